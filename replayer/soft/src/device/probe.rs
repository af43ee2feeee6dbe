//! Shades one vertex and hands back the result, which is how a raster position is found.

use super::resources::Written;
use super::{Device, Draw, Run};
use crate::geometry::{Mode, Program, Shaded, Slice, column};

/// A vertex that is inside the view volume.
pub struct Probed {
    /// Window coordinates.
    pub position: [f32; 3],
    /// They match the fragment stage's varyings.
    pub varyings: Vec<u32>,
}

impl Device {
    pub fn probe(&mut self, draw: &Draw) -> Option<Probed> {
        self.await_textures(&draw.vertex);
        let job = self.job(
            draw,
            &Run { first: 0, count: 1, offset: 0, instances: 1, base_instance: 0 },
            0,
        )?;
        let slice = Slice {
            mode: Mode::Points,
            start: 0,
            vertices: 1,
            base_vertex: 0,
            primitives: 0..1,
            instances: 0..1,
            first_id: 0,
        };
        let (regions, mut probed) = (job.vertex.regions(&Written::default()), None);
        let program = Program { constants: &job.vertex.constants, regions: &regions };
        let mut consume = |shaded: Shaded| {
            let vertex = shaded.vertices.get(0);
            let [x, y] = [column::X, column::Y].map(|at| vertex.word(at) as i32 as f32 / 256.0);
            let varyings = job
                .stages
                .outputs
                .varyings
                .iter()
                .map(|it| vertex.word(it.columns[0].into()))
                .collect();
            probed = (vertex.word(column::OUTSIDE) == 0)
                .then_some(Probed { position: [x, y, vertex.float(column::Z)], varyings });
        };
        let worker = &mut self.worker;
        let outcome = worker.geometry.run(
            (&job.stages, [program; 2]),
            (&slice, None),
            false,
            &mut worker.scratches,
            &mut consume,
        );
        let mut problems = Vec::new();
        job.vertex.report(outcome, &mut worker.scratches[0], &mut problems);
        self.take_in(problems);
        probed
    }
}

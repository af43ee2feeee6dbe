//! Runs a geometry shader, and puts what its lanes emit back in order (OpenGL 4.6, section 11.3).

use super::kernel::END_PRIMITIVE;
use super::shade::{columns, fill_groups};
use super::{Mode, Program, Shaded, Slice, Stages};
use crate::raster::Vertices;
use gltape_glsl::{Layout, Primitive, StageKind};
use gltape_shade::{Batch, Endless, Group, Host, Lanes, Scratch};

#[derive(Default)]
pub struct Amplifier {
    groups: Vec<Group>,
    inputs: Vec<Lanes>,
    emitted: Emitted,
    corners: Vec<u32>,
    strip: Vec<u32>,
}

/// What one group of invocations did.
#[derive(Default)]
struct Emitted {
    /// Each `EmitVertex` adds a group of vertices.
    vertices: Vec<Lanes>,
    /// Each call with its lanes and its group of vertices.
    calls: Vec<(u32, u16, u32)>,
}

impl Host for Emitted {
    fn call(&mut self, id: u32, _: usize, mask: u16, arguments: &[Lanes], _: &mut [Lanes]) {
        // Strips that end again and again with no new vertex would otherwise take any memory.
        let mut since_vertex =
            self.calls.iter_mut().rev().take_while(|call| call.0 >= END_PRIMITIVE);
        match since_vertex.find(|call| call.0 == id) {
            Some(call) => call.1 |= mask,
            None => {
                self.calls.push((id, mask, (self.vertices.len() / arguments.len().max(1)) as u32))
            }
        }
        self.vertices.extend_from_slice(arguments);
    }
}

impl Amplifier {
    pub fn run(
        &mut self,
        (stages, program): (&Stages, Program),
        slice: &Slice,
        input: Shaded,
        first_provokes: bool,
        scratch: &mut Scratch,
        consume: &mut dyn FnMut(Shaded),
    ) -> Result<(), Endless> {
        let Some((compiled, reads)) = &stages.geometry else { return Ok(()) };
        let layout = compiled.linked.stage(StageKind::Geometry).map(|stage| stage.layout);
        let Some(Layout::Geometry { output, invocations, .. }) = layout else { return Ok(()) };
        let mode = match output {
            Primitive::Points => Mode::Points,
            Primitive::Lines => Mode::LineStrip,
            _ => Mode::TriangleStrip,
        };
        let (size, invocations) =
            (input.primitive.vertices() as usize, invocations.max(1) as usize);
        let total = slice.primitives.len() * invocations;
        for first in (0..total).step_by(16) {
            let lanes = (total - first).min(16);
            fill_groups(&mut self.groups, lanes);
            let inputs = columns(&mut self.inputs, 2 + reads.len());
            for lane in 0..lanes {
                let primitive = (first + lane) / invocations;
                inputs[0].0[lane] =
                    slice.first_id.wrapping_add(slice.primitives.start + primitive as u32);
                inputs[1].0[lane] = ((first + lane) % invocations) as u32;
                for (to, &(column, corner)) in inputs[2..].iter_mut().zip(reads) {
                    let vertex = input.corners[primitive * size + corner % size] + input.base;
                    to.0[lane] = input.vertices.get(vertex).word(column);
                }
            }
            self.emitted.vertices.clear();
            self.emitted.calls.clear();
            let host = Some(&mut self.emitted as &mut dyn Host);
            let batch = Batch {
                groups: &self.groups,
                inputs,
                regions: program.regions,
                host,
                ..Batch::default()
            };
            compiled.kernel.run(program.constants, batch, scratch)?;
            for stream in 0..4 {
                self.corners.clear();
                (0..lanes)
                    .for_each(|lane| self.assemble(lane as u32, stream, mode, first_provokes));
                if !self.corners.is_empty() {
                    let vertices = Vertices {
                        lanes: &self.emitted.vertices,
                        columns: stages.outputs.columns(),
                    };
                    let (corners, stream) = (&self.corners[..], stream as u8);
                    consume(Shaded {
                        vertices,
                        primitive: output,
                        corners,
                        base: 0,
                        stream,
                        original: false,
                    });
                }
            }
        }
        Ok(())
    }

    /// Appends the primitives of one lane's strips.
    fn assemble(&mut self, lane: u32, stream: u32, mode: Mode, first_provokes: bool) {
        let own = self
            .emitted
            .calls
            .iter()
            .filter(|call| call.1 >> lane & 1 == 1 && call.0 % 4 == stream);
        for &(id, _, group) in own.chain(&[(END_PRIMITIVE, 0, 0)]) {
            if id < END_PRIMITIVE {
                self.strip.push(group * 16 + lane);
                continue;
            }
            let (count, size) = (self.strip.len() as u32, mode.primitive().vertices() as usize);
            for n in 0..mode.count(count) {
                let corners = mode.corners(n, count, first_provokes);
                self.corners.extend(corners[..size].iter().map(|&at| self.strip[at as usize]));
            }
            self.strip.clear();
        }
    }
}

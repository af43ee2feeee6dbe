//! Adds a draw to the scene: finds its kernels, and cuts its runs into slices.

use super::resources::Source;
use super::scene::{Command, Shading};
use super::store::clamped;
use super::task::{Job, TASK_VERTICES};
use super::{Bound, Device, Draw, Problem, Run, Runs, Values};
use crate::geometry::{Fetch, Indices, Key, Slice};
use crate::raster::{Occlusion, parameter};
use gltape_api::constants::*;
use gltape_event::Pointer;
use gltape_event::draw::Indirect;
use gltape_glsl::{Layout, StageKind};

use std::sync::Arc;

/// The most vertices, over all its instances, that one call may draw.
const MOST_VERTICES: u64 = 1 << 27;

impl Draw {
    fn stages(&self) -> impl Iterator<Item = (&Arc<Bound>, StageKind)> {
        let geometry = self.geometry.iter().map(|bound| (bound, StageKind::Geometry));
        [(&self.vertex, StageKind::Vertex), (&self.fragment, StageKind::Fragment)]
            .into_iter()
            .chain(geometry)
    }

    /// The parameter words of the vertex and the geometry kernel, up to the descriptors.
    fn header(&self, run: &Run, draw_id: u32) -> Vec<u32> {
        let rasterizer = &self.pipeline.rasterizer;
        let mut words =
            Vec::with_capacity(16 + 4 * (self.attributes.len() + self.clip_planes.len()));
        words.extend(rasterizer.scale.iter().chain(&rasterizer.center).map(|it| it.to_bits()));
        words.extend([
            if self.elements.is_some() { run.first } else { 0 },
            run.base_instance,
            draw_id,
        ]);
        for (_, values) in &self.attributes {
            words.extend(match *values {
                Values::Current(words) => words,
                Values::Array { offset, stride, divisor, format, .. } => {
                    let skipped =
                        if divisor == 0 { 0 } else { run.base_instance.wrapping_mul(stride) };
                    [
                        (offset as u32).wrapping_add(format.relative_offset).wrapping_add(skipped),
                        stride,
                        divisor,
                        0,
                    ]
                }
            });
        }
        words.extend(self.clip_planes.as_flattened().iter().map(|it| it.to_bits()));
        words
    }
}

fn fetch(values: &Values) -> Fetch {
    match *values {
        Values::Current(_) => Fetch::Current,
        Values::Array { format, stride, divisor, .. } => Fetch::array(format, stride, divisor),
    }
}

impl From<gltape_event::draw::Run<'_>> for Run {
    fn from(run: gltape_event::draw::Run) -> Run {
        let offset = if let Pointer::Address(offset) = run.indices { offset } else { 0 };
        let [first, count, instances] = [run.first, run.count, run.instances].map(|it| it as u32);
        Run { first, count, offset, instances, base_instance: run.base_instance }
    }
}

impl Device {
    pub fn draw(&mut self, draw: &Draw) {
        if let Some((bound, _)) =
            draw.stages().find(|it| self.kernels.endless.contains(&it.0.linked.id))
        {
            return self.problems.push((self.issuer, Problem::Endless(bound.linked.id)));
        }
        let writes = draw.stages().any(|(bound, kind)| bound.writes(kind));
        if writes {
            self.flush();
        }
        draw.stages().for_each(|(bound, _)| self.await_textures(bound));
        self.target(&draw.framebuffer);
        if writes {
            self.scene.written = draw.stages().flat_map(|(bound, _)| bound.writable()).collect();
        }
        match &draw.runs {
            Runs::One(run) => self.draw_runs(draw, &[*run]),
            Runs::Many(runs) => self.draw_runs(draw, runs),
            Runs::Captured { object, stream, instances } => {
                let count =
                    self.store.captured.get(object).map_or(0, |it| it.vertices[stream % 4]) as u32;
                self.draw_runs(
                    draw,
                    &[Run { first: 0, count, offset: 0, instances: *instances, base_instance: 0 }],
                )
            }
            Runs::Indirect { commands: (data, offset), count, stride, limit } => {
                let limit =
                    limit.and_then(|(key, at)| self.read_buffer(key, at, 4).try_into().ok());
                let indirect = Indirect {
                    commands: Pointer::Omitted,
                    count: limit.map_or(*count, |limit| i32::from_le_bytes(limit).min(*count)),
                    stride: *stride,
                    command_bytes: if draw.elements.is_some() { 20 } else { 16 },
                    count_offset: None,
                };
                let ty = draw
                    .elements
                    .as_ref()
                    .map(|it| [GL_UNSIGNED_BYTE, GL_UNSIGNED_SHORT, GL_UNSIGNED_INT][it.width / 2]);
                let bytes = self.store.data(data);
                let runs: Vec<Run> = indirect
                    .runs(&bytes[clamped(*offset, !0, bytes.len())], ty)
                    .map(Run::from)
                    .collect();
                self.draw_runs(draw, &runs)
            }
        };
        if writes {
            self.flush();
            self.scene.written.clear();
        } else if draw.counters.as_ref().is_some_and(|counters| counters.feedback.is_some()) {
            self.finish_geometry();
        }
    }

    fn draw_runs(&mut self, draw: &Draw, runs: &[Run]) -> Option<()> {
        let total = runs.iter().map(|run| u64::from(run.count) * u64::from(run.instances));
        if total.fold(0, u64::saturating_add) > MOST_VERTICES {
            self.refuse("a draw of more than 2^27 vertices");
            return None;
        }
        let command = self.shading(draw)?;
        for (draw_id, run) in (0..).zip(runs).filter(|(_, run)| run.count > 0 && run.instances > 0)
        {
            if draw_id > 0 {
                // An earlier run may have filled the scene, which took its images out of the store.
                let before_pixels = draw.stages().filter(|it| it.1 != StageKind::Fragment);
                before_pixels.for_each(|(bound, kind)| {
                    if bound.samples(kind) {
                        self.await_textures(bound)
                    }
                });
            }
            let job = Arc::new(self.job(draw, run, draw_id)?);
            self.slice_run(draw, run, &job, &command);
        }
        Some(())
    }

    fn shading(&mut self, draw: &Draw) -> Option<Arc<Command>> {
        let (bound, pipeline) = (&draw.fragment, &draw.pipeline);
        let query = draw.counters.as_ref().and_then(|counters| counters.samples);
        if let Some((own, own_pipeline, command)) =
            self.scene.latest.as_ref().filter(|_| query.is_none())
            && Arc::ptr_eq(own_pipeline, pipeline)
            && own.shades_like(bound)
        {
            return Some(command.clone());
        }
        let mut parameters =
            Vec::with_capacity(pipeline.parameters.len() + 32 * bound.samplers.len());
        parameters.extend_from_slice(&pipeline.parameters);
        parameters[parameter::HEIGHT] = (self.scene.target.size[1] as f32).to_bits();
        let stage = self.stage_key(bound, StageKind::Fragment, &mut parameters);
        let operations = (&pipeline.operations, self.kernels.number_pipeline(pipeline));
        let surfaces = (&self.scene.target.surfaces, self.scene.target.number);
        let compiled = self.kernels.fragment(stage, &bound.linked, operations, surfaces)?;
        let shader = bound.linked.stage(StageKind::Fragment)?;
        let occlusion = Occlusion::of(shader, &pipeline.operations, surfaces.0, &parameters);
        let fragment = self.prepare(&compiled, bound, parameters, |_| Source::Local);
        let command = Arc::new(Command::Shade(Shading {
            fragment,
            multisample: pipeline.operations.multisample,
            query,
            occlusion,
        }));
        self.scene.latest =
            query.is_none().then(|| (bound.clone(), pipeline.clone(), command.clone()));
        Some(command)
    }

    pub(super) fn job(&mut self, draw: &Draw, run: &Run, draw_id: u32) -> Option<Job> {
        let mut parameters = draw.header(run, draw_id);
        let mut next_parameters =
            if draw.geometry.is_some() { parameters.clone() } else { Vec::new() };
        let key = Key {
            vertex: self.stage_key(&draw.vertex, StageKind::Vertex, &mut parameters),
            geometry: draw
                .geometry
                .as_ref()
                .map(|it| self.stage_key(it, StageKind::Geometry, &mut next_parameters)),
            fragment: draw.fragment.linked.id,
            options: draw.pipeline.options,
            attributes: draw
                .attributes
                .iter()
                .map(|(attribute, values)| (*attribute, fetch(values)))
                .collect(),
        };
        let stages = self.kernels.geometry(&key, draw)?;
        let vertex = self.prepare(&stages.vertex, &draw.vertex, parameters, |index| {
            match &draw.attributes[index].1 {
                Values::Array { data, .. } => Source::whole(self.store.data(data)),
                Values::Current(_) => Source::Local,
            }
        });
        let next = stages.geometry.as_ref().zip(draw.geometry.as_ref());
        let geometry = next.map(|((compiled, _), bound)| {
            self.prepare(compiled, bound, next_parameters, |_| Source::Local)
        });
        let indices = draw.elements.as_ref().map(|elements| {
            let bytes = self.store.data(&elements.data);
            let range =
                clamped(run.offset, u64::from(run.count) * elements.width as u64, bytes.len());
            (bytes, range, elements.width)
        });
        Some(Job {
            stages,
            vertex,
            geometry,
            indices,
            pipeline: draw.pipeline.clone(),
            counters: draw.counters.clone(),
        })
    }

    fn slice_run(&mut self, draw: &Draw, run: &Run, job: &Arc<Job>, command: &Arc<Command>) {
        let mode = draw.mode;
        // Each part has its first position and its number of vertices.
        let mut parts = arrayvec::ArrayVec::<_, 1>::new();
        let restarted =
            job.indices().zip(draw.elements.as_ref().and_then(|elements| elements.restart));
        let restarted = restarted.map(|(indices, restart)| between_restarts(indices, restart));
        parts.push(match job.indices() {
            Some(indices) => (0, (indices.bytes.len() / indices.width) as u32),
            None => (run.first, run.count),
        });
        let parts = restarted.as_deref().unwrap_or(&parts);
        let layout = draw
            .geometry
            .as_ref()
            .and_then(|it| it.linked.stage(StageKind::Geometry))
            .map(|it| it.layout);
        let weight = match layout {
            Some(Layout::Geometry { max_vertices, invocations, .. }) => {
                max_vertices.saturating_mul(invocations).clamp(3, 1 << 20)
            }
            _ => 3,
        };
        let most = (TASK_VERTICES / weight).max(2) & !1;
        let together = match parts {
            [(_, vertices)] => (most / mode.count(*vertices).max(1)).max(1),
            _ => 1,
        };
        for instance in (0..run.instances).step_by(together as usize) {
            let (instances, mut first_id) =
                (instance..run.instances.min(instance + together), 0u32);
            for &(start, vertices) in parts {
                let count = mode.count(vertices);
                for first in (0..count).step_by(most as usize) {
                    let (primitives, instances) =
                        (first..count.min(first + most), instances.clone());
                    let cost = primitives.len() as u32 * instances.len() as u32 * weight;
                    let slice = Slice {
                        mode,
                        start,
                        vertices,
                        base_vertex: run.first,
                        primitives,
                        instances,
                        first_id,
                    };
                    self.add_slice(command, job, slice, cost);
                    if !self.kernels.endless.is_empty()
                        && draw.stages().any(|it| self.kernels.endless.contains(&it.0.linked.id))
                    {
                        return;
                    }
                }
                first_id += count.checked_sub(1).map_or(0, |last| mode.id(last) + 1);
            }
        }
    }
}

/// The position and the length of each run of indices that has no restart in it.
fn between_restarts(indices: Indices, restart: u32) -> Vec<(u32, u32)> {
    let (count, mut start) = ((indices.bytes.len() / indices.width) as u32, 0);
    let ends = (0..count).filter(|&at| indices.get(at) == restart).chain([count]);
    let parts = ends.map(|end| (start, end - std::mem::replace(&mut start, end + 1)));
    parts.filter(|part| part.1 > 0).collect()
}

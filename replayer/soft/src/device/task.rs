//! A thread's share of a scene's geometry: slices in, shapes sorted by band out.

use super::resources::{Prepared, Written};
use super::scene::Target;
use super::{Counters, Issuer, Pipeline, Problem, Worker};
use crate::geometry::{Indices, Mode, Outputs, Program, Shaded, Slice, Stages, drawn};
use crate::image::Rectangle;
use crate::raster::{BAND_ROWS, Setup, Shape, Shapes};
use crate::simd::publish;
use gltape_glsl::Primitive;
use std::ops::Range;
use std::sync::Arc;

/// About how many vertices, counting each use, a task has.
pub(super) const TASK_VERTICES: u32 = 3072;

/// What the slices of one run have in common.
pub(super) struct Job {
    pub stages: Arc<Stages>,
    pub vertex: Prepared,
    pub geometry: Option<Prepared>,
    /// With the size of one.
    pub indices: Option<(Arc<Vec<u8>>, Range<usize>, usize)>,
    pub pipeline: Arc<Pipeline>,
    pub counters: Option<Arc<Counters>>,
}

impl Job {
    pub fn indices(&self) -> Option<Indices<'_>> {
        self.indices
            .as_ref()
            .map(|(bytes, range, width)| Indices { bytes: &bytes[range.clone()], width: *width })
    }
}

pub(super) enum Piece {
    Slice(Arc<Job>, Slice),
    /// This part of each layer.
    Whole(Rectangle),
}

/// The primitives that a slice gave to one stream.
pub(super) struct Tally {
    pub counters: Arc<Counters>,
    pub stages: Arc<Stages>,
    pub stream: usize,
    pub primitives: u64,
    /// The number of vertices in each.
    pub corners: u64,
    /// By feedback buffer.
    pub words: [Vec<u32>; 4],
}

#[derive(Default)]
pub(super) struct Task {
    /// Those that are still to be run, with their commands.
    pub pieces: Vec<(u16, Piece)>,
    pub cost: u32,
    pub tallies: Vec<Tally>,
    pub problems: Vec<(Issuer, Problem)>,
    own: Shapes,
    /// If `is_published`, it starts with the task's shapes, and `own` is empty.
    published: Shapes,
    is_published: bool,
    /// The shapes of each bin from `first_bin` on, where a bin is a band of a layer.
    sorted: Vec<(u16, u32)>,
    ends: Vec<u32>,
    first_bin: usize,
}

fn tally(job: &Job, counters: &Arc<Counters>, shaded: &Shaded) -> Tally {
    let (size, corners) = (shaded.primitive.vertices() as usize, drawn(shaded.primitive));
    let mut words: [Vec<u32>; 4] = Default::default();
    for (words, (_, columns)) in
        words.iter_mut().zip(&job.stages.outputs.feedback).filter(|it| it.1.0 == shaded.stream)
    {
        for vertex in shaded.corners.chunks(size).flat_map(|all| corners.iter().map(|&at| all[at]))
        {
            let vertex = shaded.vertices.get(vertex + shaded.base);
            words.extend(
                columns.iter().map(|column| column.map_or(0, |column| vertex.word(column))),
            );
        }
    }
    let (counters, stages, primitives) =
        (counters.clone(), job.stages.clone(), (shaded.corners.len() / size) as u64);
    Tally {
        counters,
        stages,
        stream: shaded.stream.into(),
        primitives,
        corners: corners.len() as u64,
        words,
    }
}

fn set_up(
    setup: &mut Setup,
    outputs: &Outputs,
    slice: &Slice,
    shaded: &Shaded,
    first_provokes: bool,
) {
    let vertex = |corner: u32| shaded.vertices.get(corner + shaded.base);
    let id = |n: u32| slice.first_id.wrapping_add(slice.mode.id(n));
    let size = shaded.primitive.vertices() as usize;
    let primitives = (slice.primitives.start..).zip(shaded.corners.chunks_exact(size));
    match shaded.primitive {
        Primitive::Points => {
            primitives.for_each(|(n, corners)| setup.point(vertex(corners[0]), id(n)))
        }
        Primitive::Lines | Primitive::LinesAdjacency => {
            let mut last = None;
            for (n, corners) in primitives {
                let [from, to] = [corners[size / 2 - 1], corners[size / 2]];
                if last.replace(to) != Some(from) || shaded.original && slice.mode == Mode::Lines {
                    setup.stipple = 0;
                }
                setup.line([vertex(from), vertex(to)], id(n));
            }
        }
        Primitive::Triangles | Primitive::TrianglesAdjacency => {
            for (n, corners) in primitives {
                let vertices =
                    [vertex(corners[0]), vertex(corners[size / 3]), vertex(corners[size / 3 * 2])];
                setup.triangle(vertices, id(n), || {
                    let mode = if shaded.original { slice.mode } else { Mode::TriangleStrip };
                    let flags = outputs.edge_flag.filter(|_| mode.has_edge_flags());
                    let hidden = (0..3).filter(|&at| {
                        flags.is_some_and(|column| vertices[at].float(column) == 0.0)
                    });
                    hidden.fold(mode.boundary(n, slice.vertices, first_provokes), |edges, at| {
                        edges & !(1 << at)
                    })
                });
            }
        }
    }
}

impl Task {
    pub fn reset(&mut self) {
        (self.cost, self.is_published) = (0, false);
        self.own.clear();
    }

    #[inline]
    pub fn out(&self) -> &Shapes {
        if self.is_published { &self.published } else { &self.own }
    }

    /// Runs what is left of it, and sorts it. If it is to be `shared` with other cores, it is set up in the
    /// worker's memory, which they never touch, and then copied.
    pub fn finish(
        &mut self,
        worker: &mut Worker,
        target: &Target,
        written: &Written,
        shared: bool,
    ) {
        self.is_published = shared && self.own.shapes.is_empty();
        if self.is_published {
            std::mem::swap(&mut self.own, &mut worker.shapes);
        }
        self.run(worker, target, written);
        self.sort(target.bands());
        if self.is_published {
            publish(&self.own.shapes, &mut self.published.shapes);
            publish(&self.own.records, &mut self.published.records);
            self.own.clear();
            std::mem::swap(&mut self.own, &mut worker.shapes);
            self.own.clear();
        }
    }

    pub fn run(&mut self, worker: &mut Worker, target: &Target, written: &Written) {
        let Task { pieces, tallies, problems, own: out, .. } = self;
        worker.endless.clear();
        for (command, piece) in pieces.drain(..) {
            let (job, slice) = match piece {
                Piece::Slice(job, slice) => (job, slice),
                Piece::Whole(bounds) => {
                    let layers = 0..target.size[2] as u16;
                    out.shapes
                        .extend(layers.map(|layer| {
                            Shape::new(bounds, Default::default(), 0, command, layer)
                        }));
                    continue;
                }
            };
            let prepared = [&job.vertex, job.geometry.as_ref().unwrap_or(&job.vertex)];
            let regions = [
                job.vertex.regions(written),
                job.geometry.as_ref().map_or(Vec::new(), |it| it.regions(written)),
            ];
            let programs = [0, 1]
                .map(|at| Program { constants: &prepared[at].constants, regions: &regions[at] });
            let (state, outputs) = (&job.pipeline.rasterizer, &job.stages.outputs);
            let mut setup =
                Setup::new(state, outputs, (target.size, target.depth_step), command, out);
            let counted = job
                .counters
                .as_ref()
                .filter(|it| it.feedback.is_some() || it.generated != [None; 4]);
            // Where no vertex has to provoke both halves, drivers cut a quadrilateral from its first.
            let first = state.first_provokes || slice.mode == Mode::Quads && outputs.is_smooth();
            let mut consume = |shaded: Shaded| {
                tallies.extend(counted.map(|counters| tally(&job, counters, &shaded)));
                if shaded.stream == 0 && !state.discard {
                    set_up(&mut setup, outputs, &slice, &shaded, first);
                }
            };
            let Worker { geometry, scratches, endless, .. } = worker;
            let outcome = job.vertex.may_run(endless).and_then(|()| {
                geometry.run(
                    (&job.stages, programs),
                    (&slice, job.indices()),
                    first,
                    scratches,
                    &mut consume,
                )
            });
            endless.extend(outcome.err().map(|_| job.vertex.compiled.linked.id));
            prepared
                .iter()
                .zip(scratches)
                .for_each(|(prepared, scratch)| prepared.report(outcome, scratch, problems));
        }
    }

    /// Sorts the shapes into bins, keeping their order within each.
    fn sort(&mut self, bands: usize) {
        let bins = |shape: &Shape| {
            let [first, last] =
                [1, 3].map(|side| usize::from(shape.bounds[side]) / BAND_ROWS as usize);
            usize::from(shape.layer) * bands + first..usize::from(shape.layer) * bands + last + 1
        };
        let all =
            self.own.shapes.iter().map(bins).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        let all = all.unwrap_or(0..0);
        self.first_bin = all.start;
        self.ends.clear();
        self.ends.resize(all.len(), 0);
        self.own.shapes.iter().flat_map(bins).for_each(|bin| self.ends[bin - all.start] += 1);
        let mut total = 0;
        self.ends.iter_mut().for_each(|end| total += std::mem::replace(end, total));
        self.sorted.resize(total as usize, (0, 0));
        for (index, shape) in (0..).zip(&self.own.shapes) {
            for bin in bins(shape) {
                let end = &mut self.ends[bin - all.start];
                self.sorted[*end as usize] = (shape.command, index);
                *end += 1;
            }
        }
    }

    /// The bins that can have shapes.
    pub fn bins(&self) -> Range<usize> {
        self.first_bin..self.first_bin + self.ends.len()
    }

    /// The command and the index of each shape in a bin.
    #[inline]
    pub fn bin(&self, bin: usize) -> &[(u16, u32)] {
        let Some(at) = bin.checked_sub(self.first_bin).filter(|&at| at < self.ends.len()) else {
            return &[];
        };
        &self.sorted[at.checked_sub(1).map_or(0, |before| self.ends[before] as usize)
            ..self.ends[at] as usize]
    }
}

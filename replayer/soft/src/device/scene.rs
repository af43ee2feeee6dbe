//! The commands that wait for one framebuffer, and their execution.

use super::resources::{Prepared, Written};
use super::task::{Job, Piece, TASK_VERTICES, Tally, Task};
use super::{Bound, Clear, Device, Framebuffer, ImageId, Pipeline, Problem, Store, band};
use crate::geometry::Slice;
use crate::image::{Kind, Level, Rectangle, linear_to_srgb};
use crate::raster::{BAND_ROWS, Surfaces};
use gltape_state::{BufferKey, QueryKey};
use std::sync::Arc;

/// A scene is executed when it has this many tasks, so that their shapes stay in the caches.
const MOST_TASKS: usize = 32;
/// What a piece costs beyond its vertices. It bounds the number of commands.
const PIECE_COST: u32 = 48;

pub(super) struct Shading {
    pub fragment: Prepared,
    pub multisample: bool,
    pub query: Option<QueryKey>,
}

/// For one attachment, the words of a texel and the bits of them that are written.
pub(super) type Filling = (usize, [u32; 4], [u32; 4]);

pub(super) enum Command {
    Shade(Shading),
    Clear(Vec<Filling>),
}

/// A framebuffer, and what its images are now.
#[derive(Default)]
pub(super) struct Target {
    pub framebuffer: Option<Arc<Framebuffer>>,
    /// They match the attachments. One that is missing or does not fit the others is `None`.
    pub levels: Vec<Option<Level>>,
    pub size: [u32; 3],
    pub surfaces: Surfaces,
    pub number: u32,
    pub depth_step: Option<f32>,
}

#[derive(Default)]
pub(super) struct Scene {
    pub target: Target,
    pub commands: Vec<Arc<Command>>,
    /// Those from `used` on are empty, and kept for their memory.
    tasks: Vec<Task>,
    used: usize,
    /// The buffers that the scene's only draw writes to.
    pub written: Vec<BufferKey>,
    /// The last draw's command, which the next one shares if it has the same state.
    pub latest: Option<(Arc<Bound>, Arc<Pipeline>, Arc<Command>)>,
}

impl Target {
    fn new(framebuffer: &Arc<Framebuffer>, store: &Store) -> Target {
        let mut samples = None;
        let levels = framebuffer.attachments.iter().map(|attachment| {
            let attachment = attachment.as_ref()?;
            let level = store.image(attachment.image)?.level(attachment.at.level)?;
            (attachment.at.layer < level.size[2]
                && *samples.get_or_insert(level.samples) == level.samples)
                .then_some(level)
        });
        let levels: Vec<_> = levels.collect();
        let sizes =
            levels.iter().zip(&framebuffer.attachments).filter_map(|(level, attachment)| {
                let [width, height, layers] = level.as_ref()?.size;
                Some([
                    width,
                    height,
                    if framebuffer.layered { layers - attachment.as_ref()?.at.layer } else { 1 },
                ])
            });
        let size = sizes.reduce(|a, b| std::array::from_fn(|at| a[at].min(b[at])));
        let size = size.unwrap_or(framebuffer.default_size.map(|it| it.min(1 << 14)));
        let size = [size[0], size[1], size[2].max(1)];
        let attachments = levels
            .iter()
            .map(|it| it.map(|level| (level.format, level.columns() as u32 - size[0].div_ceil(4))));
        let surfaces = Surfaces {
            attachments: attachments.collect(),
            samples: samples.unwrap_or(1),
            window: framebuffer.window,
        };
        let depth = levels.first().copied().flatten().map(|level| level.format);
        let depth_step = depth
            .filter(|it| it.kind == Kind::Unorm)
            .map(|it| 0.5f32.powi(i32::from(it.bits[0]) - 1));
        Target {
            framebuffer: Some(framebuffer.clone()),
            levels,
            size,
            surfaces,
            number: 0,
            depth_step,
        }
    }

    pub fn bands(&self) -> usize {
        self.size[1].div_ceil(BAND_ROWS as u32) as usize
    }
}

impl Scene {
    pub fn draws_to(&self, image: ImageId) -> bool {
        let mut attachments =
            self.target.framebuffer.iter().flat_map(|it| it.attachments.iter().flatten());
        self.used > 0 && attachments.any(|attachment| attachment.image == image)
    }

    pub fn counts_for(&self, query: QueryKey) -> bool {
        self.commands
            .iter()
            .any(|it| matches!(&**it, Command::Shade(shading) if shading.query == Some(query)))
    }
}

impl Device {
    /// Makes the scene one for `framebuffer`.
    pub(super) fn target(&mut self, framebuffer: &Arc<Framebuffer>) {
        if self.scene.used == 0 || self.scene.target.framebuffer.as_ref() != Some(framebuffer) {
            self.flush();
            let target = Target::new(framebuffer, &self.store);
            self.scene.target = Target { number: self.kernels.number(&target.surfaces), ..target };
        }
    }

    pub(super) fn add(&mut self, command: &Arc<Command>, piece: Piece, cost: u32) {
        let scene = &self.scene;
        if scene.used == 0 || scene.tasks[scene.used - 1].cost + cost > TASK_VERTICES + PIECE_COST {
            if scene.used == MOST_TASKS {
                self.flush();
            }
            self.scene.used += 1;
            self.scene
                .tasks
                .resize_with(self.scene.tasks.len().max(self.scene.used), Task::default);
        }
        let scene = &mut self.scene;
        if scene.commands.last().is_none_or(|last| !Arc::ptr_eq(last, command)) {
            scene.commands.push(command.clone());
        }
        let task = &mut scene.tasks[scene.used - 1];
        task.cost += cost + PIECE_COST;
        task.pieces.push((scene.commands.len() as u16 - 1, piece));
    }

    pub(super) fn add_slice(
        &mut self,
        command: &Arc<Command>,
        job: &Arc<Job>,
        slice: Slice,
        cost: u32,
    ) {
        self.add(command, Piece::Slice(job.clone(), slice), cost);
    }

    pub fn clear(&mut self, clear: &Clear) {
        self.target(&clear.framebuffer);
        let target = &self.scene.target;
        let fillings = clear.attachments.iter().filter_map(|cleared| {
            let (format, mut value) =
                (target.levels.get(cleared.attachment)?.as_ref()?.format, cleared.value);
            let mut mask = format.write_mask(cleared.channels);
            if cleared.srgb && format.srgb {
                value[..3]
                    .iter_mut()
                    .for_each(|it| *it = linear_to_srgb(f32::from_bits(*it)).to_bits());
            }
            if let Some(stencil) = format.fields()[1].filter(|_| !format.is_color()) {
                mask[usize::from(stencil.word)] &= u32::from(cleared.stencil_mask) | !0xff;
            }
            Some((cleared.attachment, format.encoder()(value), mask))
        });
        let command = Arc::new(Command::Clear(fillings.collect()));
        let bounds = clear.scissor.meet(Rectangle::of_size(target.size));
        if !bounds.is_empty() {
            self.add(&command, Piece::Whole(bounds), target.size[2]);
        }
    }

    /// The count of a query, with all that was drawn for it.
    pub fn query(&mut self, key: QueryKey) -> &mut u64 {
        self.finish_geometry();
        if self.scene.counts_for(key) {
            self.flush();
        }
        self.store.queries.entry(key).or_default()
    }

    /// Runs the geometry that waits, after which the scene no longer reads vertex arrays.
    pub fn finish_geometry(&mut self) {
        self.run_geometry(false);
    }

    fn run_geometry(&mut self, sort: bool) {
        let Scene { target, tasks, used, written, .. } = &mut self.scene;
        let waiting: Vec<_> = tasks[..*used]
            .iter_mut()
            .enumerate()
            .filter(|(_, task)| sort || !task.pieces.is_empty())
            .collect();
        let shared = written.is_empty() && self.crew.is_sharing();
        let work = |worker: &mut _, task: &mut Task, written: &Written| match sort {
            true => task.finish(worker, target, written, shared),
            false => task.run(worker, target, written),
        };
        if written.is_empty() {
            self.crew.spread(waiting, |worker, task| work(worker, task, &Written::default()));
        } else {
            let worker = &mut self.crew.workers[0];
            self.store.with_written(written, |written| {
                waiting.into_iter().for_each(|(_, task)| work(worker, task, written))
            });
        }
        tasks[..*used]
            .iter_mut()
            .flat_map(|task| task.tallies.drain(..))
            .for_each(|tally| self.store.count(tally));
    }

    pub fn flush(&mut self) {
        self.scene.latest = None;
        if self.scene.used == 0 {
            return;
        }
        self.run_geometry(true);
        let Scene { target, commands, tasks, used, written, .. } = &mut self.scene;
        let tasks = &mut tasks[..std::mem::take(used)];
        band::draw(
            &mut self.store,
            &mut self.crew,
            band::Work { target, commands, tasks },
            written,
        );
        for (command, samples) in
            self.crew.workers.iter_mut().flat_map(|worker| worker.passed.drain(..))
        {
            if let Command::Shade(Shading { query: Some(query), .. }) =
                *commands[usize::from(command)]
            {
                *self.store.queries.entry(query).or_default() += samples;
            }
        }
        commands.clear();
        tasks.iter_mut().for_each(Task::reset);
        self.gather_problems();
    }

    /// Takes the workers' problems, in an order that does not depend on who found which.
    pub(super) fn gather_problems(&mut self) {
        let mut problems: Vec<_> =
            self.crew.workers.iter_mut().flat_map(|worker| worker.problems.drain(..)).collect();
        problems.sort_by(|a, b| (a.0.call, &a.1).cmp(&(b.0.call, &b.1)));
        problems.dedup();
        for (_, problem) in &problems {
            if let Problem::Endless(program) = problem {
                self.kernels.endless.insert(*program);
            }
        }
        self.problems.append(&mut problems);
    }
}

impl Store {
    /// Counts primitives, and captures as many as fit (OpenGL 4.6, section 13.3.2).
    fn count(&mut self, tally: Tally) {
        let Tally { counters, stream, primitives, corners, .. } = &tally;
        let add =
            |query: Option<QueryKey>, count: u64, queries: &mut rustc_hash::FxHashMap<_, u64>| {
                query.into_iter().for_each(|query| *queries.entry(query).or_default() += count);
            };
        add(counters.generated[*stream], *primitives, &mut self.queries);
        let Some((object, spans)) = counters.feedback else { return };
        let done = self.captured.entry(object).or_default().vertices[*stream];
        let layouts = tally.stages.outputs.feedback.iter().zip(spans).zip(&tally.words);
        let buffers = layouts
            .filter(|((layout, _), _)| usize::from(layout.0) == *stream && !layout.1.is_empty());
        let buffers: Vec<_> = buffers
            .filter_map(|((layout, span), words)| {
                Some((span?.buffer, self.range(span?), &layout.1, words))
            })
            .collect();
        let room = buffers
            .iter()
            .map(|(_, range, columns, _)| (range.len() / (4 * columns.len())) as u64)
            .min();
        let fitting = (room.unwrap_or(0).saturating_sub(done) / corners).min(*primitives);
        for (key, range, columns, words) in buffers {
            let Some(bytes) = self.buffers.get_mut(&key).filter(|_| fitting > 0) else { continue };
            let (slots, _) = Arc::make_mut(bytes)[range].as_chunks_mut();
            let slots = slots[done as usize * columns.len()..]
                [..(fitting * corners) as usize * columns.len()]
                .iter_mut();
            for ((slot, word), _) in
                slots.zip(words).zip(columns.iter().cycle()).filter(|it| it.1.is_some())
            {
                *slot = word.to_le_bytes();
            }
        }
        self.captured.entry(object).or_default().vertices[*stream] += fitting * corners;
        add(counters.written[*stream], fitting, &mut self.queries);
    }
}

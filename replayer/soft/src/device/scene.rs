//! Collects the commands for one framebuffer into scenes, and takes in their results.

use super::board::Results;
use super::canvas::Canvas;
use super::resources::{Prepared, Written};
use super::task::{Job, Piece, TASK_VERTICES, Tally, Task};
use super::{Bound, Clear, Device, Framebuffer, ImageId, Issuer, Pipeline, Problem, Store};
use crate::geometry::Slice;
use crate::image::{Kind, Level, Rectangle, linear_to_srgb};
use crate::raster::{BAND_ROWS, Occlusion, Surfaces};
use gltape_state::{BufferKey, QueryKey};
use std::sync::Arc;

/// A scene is sealed when it has this many tasks, so that their shapes stay in the caches.
const MOST_TASKS: usize = 32;
/// How many sealed scenes may be under way while the next is collected. What a scene found is taken
/// in this much later whatever the number of threads, so that no result depends on them.
const MOST_SEALED: usize = 2;
/// What a piece costs beyond its vertices. It bounds the number of commands.
const PIECE_COST: u32 = 48;

pub(super) struct Shading {
    pub fragment: Prepared,
    pub multisample: bool,
    pub query: Option<QueryKey>,
    pub occlusion: Occlusion,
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
    pub target: Arc<Target>,
    commands: Vec<Arc<Command>>,
    /// The task that is being filled, and the number of tasks with it.
    task: Task,
    used: usize,
    /// The number of earlier scenes for the same target that are under way, and what they draw to.
    sealed: usize,
    canvas: Option<Arc<Canvas>>,
    /// The queries that any of these scenes count samples for.
    queries: Vec<QueryKey>,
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
    fn is_empty(&self) -> bool {
        self.used == 0 && self.canvas.is_none()
    }

    pub fn draws_to(&self, image: ImageId) -> bool {
        let mut attachments =
            self.target.framebuffer.iter().flat_map(|it| it.attachments.iter().flatten());
        !self.is_empty() && attachments.any(|attachment| attachment.image == image)
    }
}

impl Device {
    /// Makes the scene one for `framebuffer`.
    pub(super) fn target(&mut self, framebuffer: &Arc<Framebuffer>) {
        if self.scene.is_empty() || self.scene.target.framebuffer.as_ref() != Some(framebuffer) {
            self.flush();
            let target = Target::new(framebuffer, &self.store);
            let number = self.kernels.number(&target.surfaces);
            self.scene.target = Arc::new(Target { number, ..target });
        }
    }

    pub(super) fn add(&mut self, command: &Arc<Command>, piece: Piece, cost: u32) {
        if self.scene.used == 0 || self.scene.task.cost + cost > TASK_VERTICES + PIECE_COST {
            match self.scene.used {
                0 => {}
                MOST_TASKS => self.seal(),
                _ => self.post_task(),
            }
            self.scene.used += 1;
        }
        let scene = &mut self.scene;
        if scene.commands.last().is_none_or(|last| !Arc::ptr_eq(last, command)) {
            scene.commands.push(command.clone());
            if let Command::Shade(Shading { query: Some(query), .. }) = **command
                && scene.queries.last() != Some(&query)
            {
                scene.queries.retain(|&other| other != query);
                scene.queries.push(query);
            }
        }
        scene.task.cost += cost + PIECE_COST;
        scene.task.pieces.push((scene.commands.len() as u16 - 1, piece));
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
        if self.scene.queries.contains(&key) {
            self.flush();
        }
        self.store.queries.entry(key).or_default()
    }

    fn post_task(&mut self) {
        let mut board = self.crew.board();
        board.alone = !self.scene.written.is_empty();
        board.post(&self.scene.target, &mut self.scene.task);
        drop(board);
        self.crew.bell.ring();
    }

    /// Runs the geometry that waits, after which no scene reads vertex arrays.
    pub fn finish_geometry(&mut self) {
        let Scene { target, task, .. } = &mut self.scene;
        task.run(&mut self.worker, target, &Written::default());
        let earlier = self.crew.work_until(&mut self.worker, |_| self.crew.board().tallies());
        let tallies = earlier.into_iter().flatten().chain(task.tallies.drain(..));
        tallies.for_each(|tally| self.store.count(tally));
    }

    /// Lets the scene be drawn while the next is collected.
    pub fn seal(&mut self) {
        self.scene.latest = None;
        if std::mem::take(&mut self.scene.used) == 0 {
            return;
        }
        self.post_task();
        let Device { scene, store, crew, worker, .. } = self;
        let canvas = scene.canvas.get_or_insert_with(|| Canvas::take(store, &scene.target).into());
        crew.board().seal(canvas.clone(), scene.commands.drain(..).collect());
        crew.bell.ring();
        scene.sealed += 1;
        if !scene.written.is_empty() {
            store.with_written(&scene.written, |written| while crew.work(worker, written) {});
        } else if crew.board().homes() == 1 {
            while crew.work(worker, &Written::default()) {}
        }
        self.retire(MOST_SEALED);
    }

    /// Waits until no more than `most` scenes are under way, and takes in what the others found.
    fn retire(&mut self, most: usize) {
        while self.scene.sealed > most {
            self.scene.sealed -= 1;
            let results = self.crew.work_until(&mut self.worker, |_| self.crew.board().retire());
            let Results { commands, tallies, problems, passed } = results.unwrap_or_default();
            tallies.into_iter().flatten().for_each(|tally| self.store.count(tally));
            for (command, samples) in passed {
                if let Command::Shade(Shading { query: Some(query), .. }) =
                    *commands[usize::from(command)]
                {
                    *self.store.queries.entry(query).or_default() += samples;
                }
            }
            self.take_in(problems);
        }
    }

    /// Executes all commands so far, and gives the store its images back.
    pub fn flush(&mut self) {
        self.seal();
        self.retire(0);
        self.scene.queries.clear();
        if let Some(canvas) = self.scene.canvas.take().and_then(Arc::into_inner) {
            canvas.put_back(&mut self.store);
        }
    }

    /// Notes problems, in an order that does not depend on which thread found which.
    pub(super) fn take_in(&mut self, mut problems: Vec<(Issuer, Problem)>) {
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

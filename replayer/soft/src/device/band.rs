//! Draws a scene's shapes, each band of each layer by one thread.

use super::Worker;
use super::canvas::Canvas;
use super::plane::{NO_COLUMNS, Plane, span};
use super::resources::Written;
use super::scene::{Command, Filling, Shading, Target};
use super::task::Task;
use crate::image::{Block, Rectangle};
use crate::raster::{BAND_ROWS, Bounds, Cells, Shape, sample_positions, scan};
use crate::shader::Slot;
use crate::simd::{prefetch, widest};
use gltape_shade::{Batch, Bytes};
use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

/// A kernel is run when this many blocks wait, so that they are still in the first cache.
const GROUPS_AT_A_TIME: usize = 96;

/// How many shapes are on their way into the cache.
const AHEAD: usize = 12;

/// A scene whose geometry is done.
pub(super) struct Work {
    pub target: Arc<Target>,
    pub commands: Arc<[Arc<Command>]>,
    pub tasks: Vec<Task>,
    pub canvas: Arc<Canvas>,
}

#[derive(Default)]
pub(super) struct Band<'a> {
    /// Its part of each plane of each distinct attachment.
    planes: Vec<Plane<'a>>,
    bounds: Bounds,
}

/// The shapes of one command in a band, from one task.
#[derive(Clone, Copy)]
struct Run<'a> {
    task: &'a Task,
    entries: &'a [(u16, u32)],
    command: &'a Command,
}

impl Run<'_> {
    fn shapes(&self) -> impl ExactSizeIterator<Item = &Shape> {
        self.entries.iter().map(|entry| &self.task.out().shapes[entry.1 as usize])
    }

    /// `bounds` come with the depth plane and its width in blocks. Gives the columns that it drew in.
    fn shade(
        &self,
        worker: &mut Worker,
        (target, band): (&Target, i32),
        shading: &Shading,
        regions: &[Bytes],
        mut bounds: Option<(&mut Bounds, (&[Cells], usize))>,
    ) -> Range<u32> {
        let Worker { blocks, scratches: [scratch, _], problems, endless, .. } = worker;
        let (fragment, columns) = (&shading.fragment, target.size[0].div_ceil(4));
        let (mut shapes, mut outcome) = (self.shapes(), fragment.may_run(endless));
        // Another core may have set the shapes up, so they are fetched ahead of their use.
        let (mut ahead, mut drawn) = (self.shapes(), NO_COLUMNS);
        ahead.by_ref().take(AHEAD).for_each(prefetch);
        while outcome.is_ok() && shapes.len() > 0 {
            blocks.len = 0;
            widest(
                #[inline(always)]
                || {
                    while let Some(shape) =
                        (blocks.len < GROUPS_AT_A_TIME).then(|| shapes.next()).flatten()
                    {
                        ahead.next().into_iter().for_each(prefetch);
                        let record = &self.task.out().records[shape.record as usize..];
                        record.iter().step_by(16).take(3).for_each(prefetch);
                        let shape = &mut { *shape };
                        if let Some((bounds, depth)) = &mut bounds
                            && !bounds.trim((shape, record), shading.occlusion, band, *depth)
                        {
                            continue;
                        }
                        let [left, _, right, _] = shape.bounds.map(u32::from);
                        drawn = span(&drawn, &(left..right + 1));
                        match shading.multisample {
                            true => scan(
                                shape,
                                band,
                                columns,
                                sample_positions(target.surfaces.window),
                                blocks,
                            ),
                            false => scan(shape, band, columns, [[128; 2]], blocks),
                        }
                    }
                },
            );
            let (groups, records) = (blocks.groups(), &self.task.out().records[..]);
            let batch = Batch { groups, records, regions, ..Batch::default() };
            outcome = fragment.compiled.kernel.run(&fragment.constants, batch, scratch);
        }
        endless.extend(outcome.err().map(|_| fragment.compiled.linked.id));
        fragment.report(outcome, scratch, problems);
        drawn
    }
}

impl Work {
    pub fn draw(&self, bin: usize, worker: &mut Worker, written: &Written) {
        self.canvas.with_band(bin, |band, firsts| band.draw(worker, (self, bin), firsts, written));
    }
}

impl<'a> Band<'a> {
    pub fn add_plane(&mut self, blocks: &'a mut [Block]) {
        self.planes.push(Plane::new(blocks));
    }

    fn draw(
        &mut self,
        worker: &mut Worker,
        (work, bin): (&Work, usize),
        firsts: &[usize],
        written: &Written,
    ) {
        let (target, band) = (&*work.target, (bin % work.target.bands()) as i32);
        let runs = work.tasks.iter().flat_map(|task| {
            task.bin(bin).chunk_by(|a, b| a.0 == b.0).map(move |entries| Run {
                task,
                entries,
                command: &work.commands[usize::from(entries[0].0)],
            })
        });
        let (mut runs, mut drawn) = (runs.peekable(), Vec::new());
        worker.endless.clear();
        while runs.peek().is_some() {
            while let Some(&run @ Run { command: Command::Clear(fillings), .. }) = runs.peek() {
                for (shape, filling) in
                    run.shapes().flat_map(|it| fillings.iter().map(move |own| (it, own)))
                {
                    widest(
                        #[inline(always)]
                        || self.clear((target, band), firsts, shape, filling),
                    );
                }
                runs.next();
            }
            let planes = self.planes.iter_mut();
            let planes = planes.map(|plane| Bytes::write(bytemuck::cast_slice_mut(plane.blocks)));
            let (planes, mut passed) = (planes.collect::<Vec<_>>(), Block([0; 16]));
            let counts = Cell::from_mut(bytemuck::bytes_of_mut(&mut passed)).as_slice_of_cells();
            let depth = match (firsts.first().and_then(|&at| planes.get(at)), target.levels.first())
            {
                (Some(Bytes::Write(cells)), Some(Some(it))) => {
                    Some((cells.as_chunks().0, it.columns()))
                }
                _ => None,
            };
            let plane_of = |slot: &Slot| match *slot {
                Slot::Plane { attachment, plane } => Some(firsts[attachment].saturating_add(plane)),
                _ => None,
            };
            let mut regions = Vec::with_capacity(16);
            drawn.resize(planes.len(), NO_COLUMNS);
            while let Some(&run @ Run { command: Command::Shade(shading), .. }) = runs.peek() {
                let slots = &shading.fragment.compiled.slots;
                regions.clear();
                regions.extend(slots.iter().zip(&shading.fragment.sources).map(
                    |(slot, source)| match plane_of(slot) {
                        Some(at) => planes.get(at).copied().unwrap_or(Bytes::Read(&[])),
                        None if *slot == Slot::Passed => Bytes::Write(counts),
                        None => source.bytes(written),
                    },
                ));
                let depth = depth.filter(|_| self.bounds.begin(shading.occlusion));
                let bounds = depth.map(|depth| (&mut self.bounds, depth));
                let columns = run.shade(worker, (target, band), shading, &regions, bounds);
                for at in slots.iter().filter_map(plane_of).filter(|&at| at < planes.len()) {
                    drawn[at] = span(&drawn[at], &columns);
                }
                if shading.query.is_some() {
                    let bytes = counts
                        .iter()
                        .enumerate()
                        .map(|(at, byte)| u64::from(byte.take()) << (8 * (at % 4)));
                    worker.passed.push((run.entries[0].0, bytes.sum()));
                }
                runs.next();
            }
            self.planes.iter_mut().zip(drawn.drain(..)).for_each(|(plane, it)| plane.mark(&it));
        }
    }

    #[inline(always)]
    fn clear(
        &mut self,
        (target, band): (&Target, i32),
        firsts: &[usize],
        shape: &Shape,
        &(attachment, words, masks): &Filling,
    ) {
        let Some(level) = target.levels[attachment] else { return };
        if attachment == 0 {
            self.bounds.forget();
        }
        let (start, area) = ((band * BAND_ROWS) as u32, shape.rectangle());
        let is_whole = area == Rectangle::of_size(target.size);
        let [[left, bottom], [right, top]] = [area.low, area.high].map(|at| at.map(|it| it as u32));
        // What pads an image to whole blocks may be written too.
        let [right, top] = [(right, 0), (top, 1)]
            .map(|(end, axis)| if end == level.size[axis] { end.next_multiple_of(4) } else { end });
        let rows = bottom.max(start) - start..top.min(start + BAND_ROWS as u32) - start;
        let planes = self.planes.iter_mut().skip(firsts[attachment]).take(level.planes());
        let bits = words.into_iter().zip(masks).take(level.format.words()).cycle();
        for (plane, bits) in planes.zip(bits).filter(|(_, (_, mask))| *mask != 0) {
            plane.clear(&level, ([left..right, rows.clone()], is_whole), bits);
        }
    }
}

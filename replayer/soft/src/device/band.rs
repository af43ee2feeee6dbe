//! Draws a scene's shapes, each band of each layer by one thread.

use super::resources::Written;
use super::scene::{Command, Filling, Shading, Target};
use super::task::Task;
use super::{Attachment, Crew, Store, Worker};
use crate::image::{Block, Texture, column_offset, row_offset};
use crate::raster::{BAND_ROWS, Shape, sample_positions, scan};
use crate::shader::Slot;
use crate::simd::{prefetch, widest};
use gltape_shade::{Batch, Bytes};
use gltape_state::BufferKey;
use std::cell::Cell;
use std::sync::Arc;

/// A kernel is run when this many blocks wait, so that they are still in the first cache.
const GROUPS_AT_A_TIME: usize = 96;

/// How many shapes are on their way into the cache.
const AHEAD: usize = 12;

#[derive(Clone, Copy)]
pub(super) struct Work<'a> {
    pub target: &'a Target,
    pub commands: &'a [Arc<Command>],
    pub tasks: &'a [Task],
}

struct Band<'a> {
    bin: usize,
    /// Its part of each plane of each distinct attachment.
    planes: Vec<&'a mut [Block]>,
}

/// Cuts the attached images into bands. Gives them with the first plane of each attachment.
fn split<'a>(
    work: Work,
    images: &'a mut [(super::ImageId, Arc<Texture>)],
) -> (Vec<Band<'a>>, Vec<usize>) {
    let (target, count) = (work.target, work.target.bands());
    let attachments = target.framebuffer.iter().flat_map(|it| &it.attachments).zip(&target.levels);
    let attachments: Vec<_> =
        attachments.map(|(attachment, level)| attachment.zip(*level)).collect();
    let busy = |bin: &usize| work.tasks.iter().any(|task| !task.bin(*bin).is_empty());
    let mut bands: Vec<_> = (0..count * target.size[2] as usize)
        .filter(busy)
        .map(|bin| Band { bin, planes: Vec::new() })
        .collect();
    let (mut firsts, mut planes) = (vec![usize::MAX; attachments.len()], 0);
    for (id, texture) in images {
        let start = |(attachment, level): (Attachment, crate::image::Level)| {
            level.row(0, attachment.at.layer, 0) / 16
        };
        let own = attachments
            .iter()
            .enumerate()
            .filter_map(|(at, it)| Some((at, it.filter(|it| it.0.image == *id)?)));
        let mut own: Vec<_> = own.map(|(at, it)| (start(it), at, it.1)).collect();
        own.sort_by_key(|it| it.0);
        let (mut rest, mut taken) = (&mut Arc::make_mut(texture).blocks[..], 0);
        for same in own.chunk_by(|a, b| a.0 == b.0) {
            let (start, _, level) = same[0];
            let len = level.plane_blocks() * level.planes() * target.size[2] as usize;
            // Layered attachments that overlap without being the same are left out.
            let Some(skipped) = start.checked_sub(taken) else { continue };
            let blocks;
            (blocks, rest) = rest[skipped..].split_at_mut(len);
            taken = start + len;
            same.iter().for_each(|it| firsts[it.1] = planes);
            planes += level.planes();
            for (index, plane) in blocks.chunks_mut(level.plane_blocks()).enumerate() {
                let parts = plane.chunks_mut(level.columns() * BAND_ROWS as usize / 4).take(count);
                for (bin, part) in (index / level.planes() * count..).zip(parts) {
                    if let Ok(at) = bands.binary_search_by_key(&bin, |band| band.bin) {
                        bands[at].planes.push(part);
                    }
                }
            }
        }
    }
    (bands, firsts)
}

pub(super) fn draw(store: &mut Store, crew: &mut Crew, work: Work, written: &[BufferKey]) {
    let attachments = work.target.framebuffer.iter().flat_map(|it| it.attachments.iter().flatten());
    let mut images: Vec<_> =
        attachments.filter_map(|it| store.images.remove_entry(&it.image)).collect();
    let (mut bands, firsts) = split(work, &mut images);
    if written.is_empty() {
        // The longest go first, so that no thread is left alone with one at the end.
        let shapes =
            |band: &Band| work.tasks.iter().map(|task| task.bin(band.bin).len()).sum::<usize>();
        bands.sort_by_cached_key(|band| std::cmp::Reverse(shapes(band)));
        let bands = bands.into_iter().map(|band| (band.bin, band)).collect();
        crew.spread(bands, |worker, band| band.draw(worker, work, &firsts, &Written::default()));
    } else {
        let worker = &mut crew.workers[0];
        store.with_written(written, |written| {
            bands.into_iter().for_each(|band| band.draw(worker, work, &firsts, written))
        });
    }
    store.images.extend(images);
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

    fn shade(
        &self,
        worker: &mut Worker,
        target: &Target,
        band: i32,
        shading: &Shading,
        regions: &[Bytes],
    ) {
        let Worker { blocks, scratches: [scratch, _], problems, endless, .. } = worker;
        let (fragment, columns) = (&shading.fragment, target.size[0].div_ceil(4));
        let (mut shapes, mut outcome) = (self.shapes(), fragment.may_run(endless));
        // Another core may have set the shapes up, so they are fetched ahead of their use.
        let mut ahead = self.shapes();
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
                        self.task.out().records[shape.record as usize..]
                            .iter()
                            .step_by(16)
                            .take(3)
                            .for_each(prefetch);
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
    }
}

impl Band<'_> {
    fn draw(mut self, worker: &mut Worker, work: Work, firsts: &[usize], written: &Written) {
        let (bin, band) = (self.bin, (self.bin % work.target.bands()) as i32);
        let runs = work.tasks.iter().flat_map(|task| {
            task.bin(bin).chunk_by(|a, b| a.0 == b.0).map(move |entries| Run {
                task,
                entries,
                command: &work.commands[usize::from(entries[0].0)],
            })
        });
        let mut runs = runs.peekable();
        worker.endless.clear();
        while runs.peek().is_some() {
            while let Some(&run @ Run { command: Command::Clear(fillings), .. }) = runs.peek() {
                for (shape, filling) in
                    run.shapes().flat_map(|it| fillings.iter().map(move |own| (it, own)))
                {
                    widest(
                        #[inline(always)]
                        || self.fill(work.target, firsts, shape, filling),
                    );
                }
                runs.next();
            }
            let planes =
                self.planes.iter_mut().map(|plane| Bytes::write(bytemuck::cast_slice_mut(plane)));
            let (planes, mut passed) = (planes.collect::<Vec<_>>(), Block([0; 16]));
            let counts = Cell::from_mut(bytemuck::bytes_of_mut(&mut passed)).as_slice_of_cells();
            let mut regions = Vec::with_capacity(16);
            while let Some(&run @ Run { command: Command::Shade(shading), .. }) = runs.peek() {
                let slots = shading.fragment.compiled.slots.iter().zip(&shading.fragment.sources);
                regions.clear();
                regions.extend(slots.map(|(slot, source)| {
                    match *slot {
                        Slot::Plane { attachment, plane } => planes
                            .get(firsts[attachment].saturating_add(plane))
                            .copied()
                            .unwrap_or(Bytes::Read(&[])),
                        Slot::Passed => Bytes::Write(counts),
                        _ => source.bytes(written),
                    }
                }));
                run.shade(worker, work.target, band, shading, &regions);
                if shading.query.is_some() {
                    let bytes = counts
                        .iter()
                        .enumerate()
                        .map(|(at, byte)| u64::from(byte.take()) << (8 * (at % 4)));
                    worker.passed.push((run.entries[0].0, bytes.sum()));
                }
                runs.next();
            }
        }
    }

    #[inline(always)]
    fn fill(
        &mut self,
        target: &Target,
        firsts: &[usize],
        shape: &Shape,
        &(attachment, words, masks): &Filling,
    ) {
        let Some(level) = target.levels[attachment] else { return };
        let start = (self.bin % target.bands()) as u32 * BAND_ROWS as u32;
        let ([left, bottom], [right, top]) =
            (shape.rectangle().low.map(|it| it as u32), shape.rectangle().high.map(|it| it as u32));
        // What pads an image to whole blocks may be written too.
        let [right, top] = [(right, 0), (top, 1)]
            .map(|(end, axis)| if end == level.size[axis] { end.next_multiple_of(4) } else { end });
        let rows = bottom.max(start) - start..top.min(start + BAND_ROWS as u32) - start;
        let planes = self.planes.iter_mut().skip(firsts[attachment]).take(level.planes());
        for (plane, (&word, &mask)) in
            planes.zip(words.iter().zip(&masks).take(level.format.words()).cycle())
        {
            if mask == 0 {
                continue;
            }
            let plane: &mut [u32] = bytemuck::cast_slice_mut(plane);
            let set = |stored: &mut u32| *stored = *stored & !mask | word & mask;
            for y in rows.clone() {
                let row = &mut plane[row_offset(y, level.columns())..];
                let whole = rows.start <= y & !3
                    && (y | 3) < rows.end
                    && left.next_multiple_of(4) < right & !3;
                let blocks =
                    if whole { left.next_multiple_of(4)..right & !3 } else { right..right };
                if whole && y % 4 == 0 {
                    let words = &mut row[4 * blocks.start as usize..4 * blocks.end as usize];
                    if mask == !0 { words.fill(word) } else { words.iter_mut().for_each(set) }
                }
                (left..blocks.start)
                    .chain(blocks.end..right)
                    .for_each(|x| set(&mut row[column_offset(x)]));
            }
        }
    }
}

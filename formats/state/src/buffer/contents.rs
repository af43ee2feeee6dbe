//! What a buffer holds, without its bytes: runs that each say where their bytes came from.

use crate::Origin;
use gltape_event::{Blob, Place};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// Past this many runs, the older ones are merged into [`Source::Unknown`].
const MOST_EXTENTS: usize = 4096;

/// Where bytes came from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Source {
    NeverWritten,
    Invalidated,
    /// A blob of the trace.
    Stored(Place),
    /// A blob that is too short to have a place.
    Bytes(Arc<[u8]>),
    Zeros,
    /// A shader, transform feedback, a query, a pixel read or a converting clear.
    Gpu,
    /// The program, but the model does not have the bytes.
    Unknown,
}

impl Source {
    pub(crate) fn of(blob: Blob<'_>) -> Self {
        blob.place.map_or_else(|| Self::Bytes(blob.bytes.into()), Self::Stored)
    }

    /// Whether reading it gives undefined values.
    pub fn is_undefined(&self) -> bool {
        matches!(self, Self::NeverWritten | Self::Invalidated)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Run {
    end: u64,
    source: Source,
    skip: u64,
    by: Origin,
}

/// Bytes of a buffer that came from one place.
#[derive(Clone, Debug, PartialEq)]
pub struct Extent<'c> {
    pub range: Range<u64>,
    pub source: &'c Source,
    /// Where `range` starts in the source's blob. The blob may be shorter than the range needs.
    pub skip: u64,
    pub by: Origin,
}

/// Runs by their start. They cover the buffer and do not overlap.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Contents {
    runs: BTreeMap<u64, Run>,
    /// The value of [`crate::Objects::clock`] at the last write.
    pub revision: u64,
}

impl Contents {
    /// The extents within `range`, in order and cut to it.
    pub fn extents(&self, range: Range<u64>) -> impl Iterator<Item = Extent<'_>> {
        let first = self.runs.range(..=range.start).next_back().map_or(0, |(&start, _)| start);
        self.runs.range(first..range.end.max(first)).filter_map(move |(&start, run)| {
            let cut = start.max(range.start)..run.end.min(range.end);
            let skip = run.skip.saturating_add(cut.start - start);
            (!cut.is_empty()).then_some(Extent {
                range: cut,
                source: &run.source,
                skip,
                by: run.by,
            })
        })
    }

    fn split(&mut self, at: u64) {
        if let Some((&start, run)) = self.runs.range_mut(..at).next_back()
            && run.end > at
        {
            let tail = Run { skip: run.skip.saturating_add(at - start), ..run.clone() };
            run.end = at;
            self.runs.insert(at, tail);
        }
    }

    pub(crate) fn write(&mut self, range: Range<u64>, source: Source, by: Origin) {
        self.put(range.start, Run { end: range.end, source, skip: 0, by });
    }

    fn put(&mut self, start: u64, run: Run) {
        if start >= run.end {
            return;
        }
        if let Some(same) = self.runs.get_mut(&start).filter(|old| old.end == run.end) {
            *same = run;
            return;
        }
        self.split(start);
        self.split(run.end);
        while let Some((&covered, _)) = self.runs.range(start..run.end).next() {
            self.runs.remove(&covered);
        }
        self.runs.insert(start, run);
        if self.runs.len() > MOST_EXTENTS {
            let mut ages: Vec<_> = self.runs.values().map(|run| run.by).collect();
            self.forget(*ages.select_nth_unstable(MOST_EXTENTS / 2).1);
            if self.runs.len() > MOST_EXTENTS * 3 / 4 {
                self.forget(Origin::at(u64::MAX - 1));
            }
        }
    }

    /// Merges neighbours that are no newer than `newest`.
    fn forget(&mut self, newest: Origin) {
        let mut kept: Vec<(u64, Run)> = Vec::new();
        for (start, run) in std::mem::take(&mut self.runs) {
            match kept.last_mut() {
                Some((_, last)) if last.by <= newest && run.by <= newest => {
                    *last = Run { source: Source::Unknown, by: last.by.max(run.by), ..run };
                }
                _ => kept.push((start, run)),
            }
        }
        self.runs = kept.into_iter().collect();
    }

    /// The program may write `range` through a mapping. The trace holds only the bytes that changed,
    /// so the others can no longer be called undefined.
    pub(crate) fn open(&mut self, range: Range<u64>, by: Origin) {
        let undefined = self.extents(range).filter(|extent| extent.source.is_undefined());
        for range in undefined.map(|extent| extent.range).collect::<Vec<_>>() {
            self.write(range, Source::Unknown, by);
        }
    }

    /// The part within `range`, for [`Self::paste`]. A part of many runs becomes one, or each copy
    /// would cost as much memory as all the writes before it.
    pub(crate) fn cut(&self, range: Range<u64>) -> Self {
        const MOST_COPIED: usize = 64;
        let base = range.start;
        if let Some(Extent { by, .. }) = self.extents(range.clone()).nth(MOST_COPIED) {
            let whole = Run { end: range.end - base, source: Source::Unknown, skip: 0, by };
            return Self { runs: [(0, whole)].into(), revision: 0 };
        }
        let runs = self.extents(range).map(|Extent { range, source, skip, by }| {
            (range.start - base, Run { end: range.end - base, source: source.clone(), skip, by })
        });
        Self { runs: runs.collect(), revision: 0 }
    }

    pub(crate) fn paste(&mut self, part: Self, offset: u64, by: Origin) {
        for (start, run) in part.runs {
            let end = run.end.saturating_add(offset);
            self.put(start.saturating_add(offset), Run { end, by, ..run });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spans(contents: &Contents, range: Range<u64>) -> Vec<(Range<u64>, u64, Option<u64>)> {
        contents
            .extents(range)
            .map(|extent| (extent.range, extent.skip, extent.by.call()))
            .collect()
    }

    #[test]
    fn a_write_splits_what_it_lands_in() {
        let mut contents = Contents::default();
        contents.write(0..100, Source::Stored(Place { offset: 7, len: 100 }), Origin::at(1));
        contents.write(40..50, Source::Gpu, Origin::at(2));
        let expected = [(30..40, 30, Some(1)), (40..50, 0, Some(2)), (50..60, 50, Some(1))];
        assert_eq!(spans(&contents, 30..60), expected);
        contents.paste(contents.cut(45..55), 0, Origin::at(3));
        assert_eq!(spans(&contents, 0..10), [(0..5, 5, Some(3)), (5..10, 50, Some(3))]);
    }

    #[test]
    fn many_small_writes_keep_the_newest_and_stay_bounded() {
        let mut contents = Contents::default();
        contents.write(0..1 << 20, Source::NeverWritten, Origin::at(0));
        for n in 1..50_000 {
            contents.write(n * 8..n * 8 + 4, Source::Zeros, Origin::at(n));
            assert!(contents.runs.len() <= MOST_EXTENTS);
        }
        let last = contents.extents(49_999 * 8..49_999 * 8 + 4).next().unwrap();
        assert_eq!(*last.source, Source::Zeros);
        let covered = contents.extents(0..u64::MAX).map(|e| e.range.end - e.range.start);
        assert_eq!(covered.sum::<u64>(), 1 << 20);
    }
}

//! A band's part of one plane, and its clears.
//!
//! Most of a frame's clear finds the background that the last one left. So a part remembers what it
//! was cleared to, and a clear to the same value writes only the columns that were drawn to since.

use crate::image::{Block, Level, column_offset, row_offset};
use std::ops::Range;

pub(super) struct Plane<'a> {
    pub blocks: &'a mut [Block],
    /// What all words hold that lie within the framebuffer and outside the `drawn` columns.
    cleared: Option<u32>,
    drawn: Range<u32>,
}

pub(super) const NO_COLUMNS: Range<u32> = Range { start: u32::MAX, end: 0 };

/// The columns from the first of either to the last.
#[inline]
pub(super) fn span(a: &Range<u32>, b: &Range<u32>) -> Range<u32> {
    a.start.min(b.start)..a.end.max(b.end)
}

impl<'a> Plane<'a> {
    pub fn new(blocks: &'a mut [Block]) -> Plane<'a> {
        Plane { blocks, cleared: None, drawn: NO_COLUMNS }
    }

    /// These columns may have been written.
    pub fn mark(&mut self, columns: &Range<u32>) {
        self.drawn = span(&self.drawn, columns);
    }

    /// Sets the bits of `mask`. The rectangle `is_whole` if it is all that the framebuffer has here.
    #[inline(always)]
    pub fn clear(
        &mut self,
        level: &Level,
        ([mut columns, rows], is_whole): ([Range<u32>; 2], bool),
        (word, mask): (u32, u32),
    ) {
        if self.cleared.is_some_and(|cleared| (cleared ^ word) & mask == 0) {
            let drawn = self.drawn.start & !3..self.drawn.end.next_multiple_of(4);
            columns = columns.start.max(drawn.start)..columns.end.min(drawn.end);
        } else {
            self.mark(&columns);
        }
        if is_whole && mask == !0 {
            (self.cleared, self.drawn) = (Some(word), NO_COLUMNS);
        }
        if !columns.is_empty() {
            self.fill(level, [columns, rows], (word, mask));
        }
    }

    #[inline(always)]
    fn fill(&mut self, level: &Level, [columns, rows]: [Range<u32>; 2], (word, mask): (u32, u32)) {
        let Range { start: left, end: right } = columns;
        let plane: &mut [u32] = bytemuck::cast_slice_mut(self.blocks);
        let set = |stored: &mut u32| *stored = *stored & !mask | word & mask;
        for y in rows.clone() {
            let row = &mut plane[row_offset(y, level.columns())..];
            let whole =
                rows.start <= y & !3 && (y | 3) < rows.end && left.next_multiple_of(4) < right & !3;
            let blocks = if whole { left.next_multiple_of(4)..right & !3 } else { right..right };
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::{Base, Format, Kind};

    #[test]
    fn what_a_clear_skips_already_holds_its_value() {
        let format = Format::new(Base::Rgba, Kind::Unorm, 8);
        let level = Level { format, size: [40, 8, 1], samples: 1, start: 0 };
        let (mut blocks, mut expected) = (vec![Block([7; 16]); 20], [[7u32; 40]; 8]);
        let mut plane = Plane::new(&mut blocks);
        let mut seed = 1u64;
        let mut below = |limit: u32| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) as u32 % limit
        };
        for _ in 0..5000 {
            let (kind, word) = (below(4), [0, 0, 0, 0x100, 1][below(5) as usize]);
            let mask = [!0, !0, !0, 0xff][below(4) as usize];
            let [columns, rows] = [40, 8].map(|size| {
                let start = below(size);
                if kind == 0 { 0..size } else { start..start + 1 + below(size - start) }
            });
            let area = [columns.clone(), rows.clone()];
            if kind < 2 {
                plane.clear(&level, (area, kind == 0), (word, mask));
            } else {
                plane.fill(&level, area, (word, mask));
                plane.mark(&columns);
            }
            for (y, x) in rows.flat_map(|y| columns.clone().map(move |x| (y as usize, x as usize)))
            {
                expected[y][x] = expected[y][x] & !mask | word & mask;
            }
            let words: &[u32] = bytemuck::cast_slice(plane.blocks);
            let stored: [[u32; 40]; 8] = std::array::from_fn(|y| {
                std::array::from_fn(|x| words[row_offset(y as u32, 10) + column_offset(x as u32)])
            });
            assert_eq!(stored, expected);
        }
    }
}

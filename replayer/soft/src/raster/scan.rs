//! Finds the blocks of a band that a shape covers, and the pixels within them.

use super::group;
use crate::image::Rectangle;
use bytemuck::{Pod, Zeroable};
use gltape_shade::Group;
use wide::i32x4;

/// The height of a band: the rows that one thread draws at a time.
pub const BAND_ROWS: i32 = 32;

/// The half plane where `a x + b y + c` is not negative, for x and y in 256ths of a pixel.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Edge {
    pub a: i32,
    pub b: i32,
    pub c: i64,
}

impl Edge {
    /// What is left of the line from one point to the other. Left and bottom edges own their line.
    #[inline]
    pub fn through([x0, y0]: [i32; 2], [x1, y1]: [i32; 2]) -> Edge {
        let (a, b) = (y0 - y1, x1 - x0);
        let owns = (a, b) > (0, 0);
        let c = -(i64::from(a) * i64::from(x0) + i64::from(b) * i64::from(y0)) - i64::from(!owns);
        Edge { a, b, c }
    }

    /// A number whose sign is that of the edge at this position, and which grows by `a` and `b` from
    /// pixel to pixel.
    #[inline]
    pub(super) fn at(self, [x, y]: [i32; 2]) -> i64 {
        (self.c + i64::from(self.a) * i64::from(x) + i64::from(self.b) * i64::from(y)) >> 8
    }
}

/// The pixels of a rectangle that are inside three edges. It fills a cache line.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Shape {
    pub edges: [Edge; 3],
    /// Left, bottom, right and top, all included.
    pub bounds: [u16; 4],
    pub record: u32,
    pub command: u16,
    pub layer: u16,
}

/// By the first column or row of a block that is inside, the lanes from there on.
pub(super) const FROM_COLUMN: [u32; 5] = [0xffff, 0xfafa, 0xf0f0, 0xa0a0, 0];
pub(super) const FROM_ROW: [u32; 5] = [0xffff, 0xffcc, 0xff00, 0xcc00, 0];

/// The lanes of the block that starts at `start` that lie from `low` to `high`.
#[inline]
pub(super) fn within(table: &[u32; 5], start: i32, low: i32, high: i32) -> u32 {
    table[(low - start).clamp(0, 4) as usize] & !table[(high + 1 - start).clamp(0, 4) as usize]
}

/// The edges' steps within a block.
struct Steps {
    quad: [i32x4; 3],
    right: [i32x4; 3],
    up: [i32x4; 3],
}

impl Steps {
    #[inline]
    fn new(edges: &[Edge; 3]) -> Steps {
        Steps {
            quad: edges.map(|Edge { a, b, .. }| i32x4::new([0, a, b, a + b])),
            right: edges.map(|edge| i32x4::splat(2 * edge.a)),
            up: edges.map(|edge| i32x4::splat(2 * edge.b)),
        }
    }

    /// The lanes that are inside, given the edges' values at the block's corner.
    #[inline]
    fn inside(&self, corner: [i64; 3]) -> u32 {
        let mut outside = [i32x4::splat(0); 4];
        for (edge, value) in corner.into_iter().enumerate() {
            // The steps are too small to change the sign of a value that is cut.
            let low = i32x4::splat(value.clamp(-1 << 30, 1 << 30) as i32) + self.quad[edge];
            let high = low + self.up[edge];
            let quads = [low, low + self.right[edge], high, high + self.right[edge]];
            outside = std::array::from_fn(|quad| outside[quad] | quads[quad]);
        }
        let [a, b, c, d] = outside.map(|quad| quad.move_mask() as u32);
        !(a | b << 4 | c << 8 | d << 12) & 0xffff
    }
}

impl Shape {
    pub fn rectangle(&self) -> Rectangle {
        let [left, bottom, right, top] = self.bounds.map(i32::from);
        Rectangle { low: [left, bottom], high: [right + 1, top + 1] }
    }
}

/// The groups that wait for a kernel, and memory for more.
#[derive(Default)]
pub struct Blocks {
    all: Vec<Group>,
    pub len: usize,
}

impl Blocks {
    pub fn groups(&self) -> &[Group] {
        &self.all[..self.len]
    }

    /// The memory after the groups, with room for at least `more`.
    #[inline]
    pub(super) fn room(&mut self, more: usize) -> &mut [Group] {
        if self.all.len() < self.len + more {
            self.all.resize(self.len + more, Group::default());
        }
        &mut self.all[self.len..]
    }
}

/// Appends a group for each block of band `band` that has samples of the shape. `columns` is the
/// framebuffer's width in blocks, and `samples` are positions within a pixel.
#[inline(always)]
pub fn scan<const N: usize>(
    shape: &Shape,
    band: i32,
    columns: u32,
    samples: [[i32; 2]; N],
    blocks: &mut Blocks,
) {
    #[cfg(target_arch = "x86_64")]
    if super::scan_avx2::scan(shape, band, columns, samples, blocks) {
        return;
    }
    scan_any(shape, band, columns, samples, blocks);
}

#[inline(never)]
fn scan_any<const N: usize>(
    shape: &Shape,
    band: i32,
    columns: u32,
    samples: [[i32; 2]; N],
    blocks: &mut Blocks,
) {
    let [left, bottom, right, top] = shape.bounds.map(i32::from);
    let start = band * BAND_ROWS;
    let (edges, steps) = (&shape.edges, Steps::new(&shape.edges));
    let origins = samples.map(|position| edges.map(|edge| edge.at(position)));
    let [a, b] = [edges.map(|edge| i64::from(edge.a)), edges.map(|edge| i64::from(edge.b))];
    let wide = right - left > 16;
    let mut y = bottom.max(start) & !3;
    while y <= top.min(start + BAND_ROWS - 1) {
        let rows =
            origins.map(|origin| [0, 1, 2].map(|edge| origin[edge] + b[edge] * i64::from(y)));
        let (mut first, mut last) = (left, right);
        // The blocks from `full[0]` to `full[1]` need no test.
        let mut full = [i32::MAX, 0];
        if wide {
            full = if y >= bottom && y + 3 <= top { [left, right - 3] } else { full };
            for edge in 0..3 {
                // A pixel of slack covers the other samples and the rounding.
                let (value, rise) = (
                    rows[0][edge] + 3 * b[edge] / 2,
                    b[edge].abs() * (if N > 1 { 5 } else { 3 }) / 2 + 2,
                );
                let (best, worst) = ((value + rise) as f64, (value - rise) as f64);
                let step = -(a[edge] as f64).recip();
                let crossing = |value: f64| (value * step).clamp(-1e6, 1e6) as i32;
                match a[edge] {
                    1.. => {
                        (first, full[0]) =
                            (first.max(crossing(best) - 1), full[0].max(crossing(worst) + 2))
                    }
                    ..0 => {
                        (last, full[1]) =
                            (last.min(crossing(best) + 1), full[1].min(crossing(worst) - 5))
                    }
                    0 if rows.iter().any(|row| row[edge].min(row[edge] + 3 * b[edge]) < 0) => {
                        full[0] = i32::MAX
                    }
                    0 => {}
                }
            }
        }
        let row = (y - start) as u32 / 4;
        let row_lanes = within(&FROM_ROW, y, bottom, top);
        let mut x = first & !3;
        while x <= last {
            let mut words = [0; 7];
            if (full[0]..=full[1]).contains(&x) {
                words[..2].fill(if N > 1 { !0 } else { 0xffff });
            } else {
                let lanes = row_lanes & within(&FROM_COLUMN, x, left, right);
                for (sample, row) in rows.iter().enumerate() {
                    let inside =
                        steps.inside([0, 1, 2].map(|edge| row[edge] + a[edge] * i64::from(x)));
                    words[group::COVERAGE + sample / 2] |= (inside & lanes) << (16 * (sample % 2));
                }
            }
            if words[0] | words[1] != 0 {
                words[group::X] = (x as f32).to_bits();
                words[group::Y] = (y as f32).to_bits();
                words[group::OFFSET] = (row * columns + x as u32 / 4) * 64;
                words[group::ROW] = row;
                blocks.room(1)[0] = Group { record: shape.record, words };
                blocks.len += 1;
            }
            x += 4;
        }
        y += 4;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::sample_positions;
    use std::collections::BTreeSet;

    const SIDE: i32 = 96;

    fn shape([a, b, c]: [[i32; 2]; 3]) -> Shape {
        let edges = [Edge::through(a, b), Edge::through(b, c), Edge::through(c, a)];
        Shape::new(Rectangle { low: [1, 2], high: [SIDE - 3, SIDE - 1] }, edges, 0, 0, 0)
    }

    /// The pixels and samples that `scan` finds.
    fn scanned<const N: usize>(
        shape: &Shape,
        samples: [[i32; 2]; N],
    ) -> BTreeSet<([i32; 2], usize)> {
        let (mut blocks, mut portable) = (Blocks::default(), Blocks::default());
        for band in 0..SIDE / BAND_ROWS {
            scan(shape, band, SIDE as u32 / 4, samples, &mut blocks);
            scan_any(shape, band, SIDE as u32 / 4, samples, &mut portable);
        }
        let used = |blocks: &Blocks| {
            blocks
                .groups()
                .iter()
                .map(|it| (it.words[..N.div_ceil(2)].to_vec(), it.words[2..].to_vec()))
                .collect::<Vec<_>>()
        };
        assert_eq!(used(&blocks), used(&portable));
        let bits =
            blocks.groups().iter().flat_map(|group| (0..16 * N).map(move |bit| (group.words, bit)));
        let covered = bits.filter(|(words, bit)| words[bit / 32] >> (bit % 32) & 1 == 1).map(
            |(words, bit)| {
                let within = [0, 1].map(|axis| (bit >> axis & 1 | bit >> (axis + 1) & 2) as i32);
                (
                    [0, 1].map(|axis| f32::from_bits(words[group::X + axis]) as i32 + within[axis]),
                    bit / 16,
                )
            },
        );
        covered.collect()
    }

    fn by_definition(shape: &Shape, samples: &[[i32; 2]]) -> BTreeSet<([i32; 2], usize)> {
        let Rectangle { low, high } = shape.rectangle();
        let pixels = (low[0]..high[0]).flat_map(|x| (low[1]..high[1]).map(move |y| [x, y]));
        let all = pixels.flat_map(|pixel| (0..samples.len()).map(move |sample| (pixel, sample)));
        let inside = |&(pixel, sample): &([i32; 2], usize)| {
            let [x, y] = [0, 1].map(|axis| i64::from(pixel[axis] * 256 + samples[sample][axis]));
            shape
                .edges
                .iter()
                .all(|edge| i64::from(edge.a) * x + i64::from(edge.b) * y + edge.c >= 0)
        };
        all.filter(inside).collect()
    }

    #[test]
    fn the_shortcuts_find_exactly_the_samples_inside() {
        let mut seed = 1u64;
        let mut covered = 0;
        for round in 0..300 {
            let (reach, grid) =
                [(20_000, 1), (1 << 23, 1), (20_000, 128), (20_000, 4096), (1 << 21, 1)][round % 5];
            let shape = shape([(); 3].map(|()| {
                [(); 2].map(|()| {
                    seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                    ((seed >> 33) as i32 % (2 * reach) - reach + 12_000) / grid * grid
                })
            }));
            let expected = by_definition(&shape, &[[128; 2]]);
            assert_eq!(scanned(&shape, [[128; 2]]), expected, "{shape:?}");
            assert_eq!(
                scanned(&shape, sample_positions(false)),
                by_definition(&shape, &sample_positions(false)),
                "{shape:?}"
            );
            covered += expected.len();
        }
        assert!(covered > 100_000);
    }

    #[test]
    fn triangles_that_meet_on_pixel_centres_share_no_pixel_and_leave_none() {
        let [a, b, c, d] =
            [[10, 10], [50, 10], [50, 50], [10, 50]].map(|at| at.map(|it| it * 256 + 128));
        let [first, second] =
            [[a, b, c], [a, c, d]].map(|corners| scanned(&shape(corners), [[128; 2]]));
        assert!(first.is_disjoint(&second));
        assert_eq!(first.len() + second.len(), 40 * 40);
        assert!(first.contains(&([10, 10], 0)));
    }
}

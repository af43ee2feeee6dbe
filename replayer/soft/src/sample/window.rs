//! Reads a group's texels without gathers.
//!
//! Neighbouring fragments read neighbouring texels, so all that a group needs is nearly always in
//! a few blocks. With AVX-512 a block is one register, and picking texels out of registers takes a
//! fraction of the time of a gather. Both ways give the same words.

use super::Sampler;
use super::image::{Image, tabulated};
use crate::image::{column_offset, row_offset};
use gltape_glsl::ir::{Binary, LANES, Level, Value};
use gltape_shade::Backend;

/// The lanes at the corners of a block of fragments.
const CORNERS: [u32; 4] = [0, 5, 10, 15];

impl Sampler<'_> {
    /// The words of each texel at one of `xs` and one of `ys`, row by row, in the layer at `start`.
    /// The texels are expected to span no more than `blocks` blocks each way: 2 or 3.
    pub(super) fn read(
        &self,
        image: &Image,
        start: Value,
        xs: &[Value],
        ys: &[Value],
        blocks: u32,
    ) -> Vec<Vec<Value>> {
        let (b, words) = (self.b, self.key.format.words());
        let places = || ys.iter().flat_map(|&y| xs.iter().map(move |&x| [x, y]));
        let gathered = || {
            places().flat_map(|at| self.load(image, image.offset(b, start, at))).collect::<Vec<_>>()
        };
        let varies = b.level(xs[0]).max(b.level(ys[0])) == Level::Lane;
        let all = if Backend::fastest() == Backend::Avx512 && varies && xs.len() * ys.len() > 1 {
            let origin = self.window_origin(xs[0], ys[0]);
            let within = |texels: &[Value], axis: usize| {
                texels.iter().map(|&at| b.sub(at, origin[axis])).collect::<Vec<_>>()
            };
            let (columns, rows) = (within(xs, 0), within(ys, 1));
            // Starts are multiples of 64, so a lane in another level or layer is far away too.
            let furthest = columns
                .iter()
                .chain(&rows)
                .fold(b.xor(start, b.first(start)), |most, &at| b.umax(most, at));
            let first =
                b.add(b.add(b.mul(b.shr(origin[1], 2), image.pitch), start), b.shl(origin[0], 4));
            let picked = self.pick(image, first, &columns, &rows, blocks);
            b.if_any(b.and(b.ule(4 * blocks, furthest), self.request.mask), &picked, gathered)
        } else {
            gathered()
        };
        all.chunks(words).map(<[Value]>::to_vec).collect()
    }

    /// The first texel of the block that is lowest on both axes. Over a block of fragments the
    /// mapping is close to affine, so the corners decide.
    fn window_origin(&self, x: Value, y: Value) -> [Value; 2] {
        let b = self.b;
        let both = b.or(x, b.shl(y, 16));
        let [p, q, r, s] = CORNERS.map(|lane| b.lookup(both, both, b.pattern([lane; LANES])));
        let least = |x, y| b.binary(Binary::MinU16, x, y);
        let origin = least(least(p, q), least(r, s));
        [b.and(origin, 0xfffc), b.and(b.shr(origin, 16), 0xfffc)]
    }

    /// Picks texels out of the square of blocks that starts at the offset `first`.
    fn pick(
        &self,
        image: &Image,
        first: Value,
        columns: &[Value],
        rows: &[Value],
        blocks: u32,
    ) -> Vec<Value> {
        let b = self.b;
        let mut all = Vec::new();
        for (&y, &x) in rows.iter().flat_map(|y| columns.iter().map(move |x| (y, x))) {
            let (across, up) = (
                tabulated(b, x, |x| column_offset(x % 8) as u32),
                tabulated(b, y, |y| row_offset(y, 0) as u32),
            );
            let index = b.or(across, up);
            for word in 0..self.key.format.words() as u32 {
                let block = |column: u32, row: u32| {
                    let plane = b.add(first, b.mul(image.plane, word));
                    b.load_block(
                        self.source.texels,
                        b.add(b.add(plane, b.mul(image.pitch, row)), 64 * column),
                    )
                };
                let in_row = |row: u32| {
                    let near = b.lookup(block(0, row), block(1, row), index);
                    if blocks == 2 {
                        near
                    } else {
                        b.select(b.ule(8, x), b.lookup(block(2, row), block(2, row), index), near)
                    }
                };
                all.push(
                    (1..blocks).fold(in_row(0), |lower, row| {
                        b.select(b.ule(4 * row, y), in_row(row), lower)
                    }),
                );
            }
        }
        all
    }
}

//! [`super::scan`] in AVX2, for shapes whose edges change by less than 2^30 across them: all but
//! those that reach far past the framebuffer.

use super::scan::{BAND_ROWS, Blocks, FROM_COLUMN, FROM_ROW, Shape, within};
use bytemuck::must_cast;
use gltape_shade::Group;
use std::arch::x86_64::*;

/// Gives false, and no groups, for a shape that is out of its reach.
#[inline(always)]
pub(super) fn scan<const N: usize>(
    shape: &Shape,
    band: i32,
    columns: u32,
    samples: [[i32; 2]; N],
    blocks: &mut Blocks,
) -> bool {
    #[allow(unsafe_code)]
    // SAFETY: the processor has AVX2.
    return crate::simd::has_avx2() && unsafe { with_avx2(shape, band, columns, samples, blocks) };
}

/// A bit for each lane that is negative in none of the three.
#[inline]
#[target_feature(enable = "avx2")]
fn inside(a: __m256i, b: __m256i, c: __m256i) -> u32 {
    !_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_or_si256(_mm256_or_si256(a, b), c))) as u32
        & 0xff
}

/// One edge, at the block that a row has reached.
#[derive(Clone, Copy)]
struct Walk<const N: usize> {
    a: i32,
    b: i32,
    /// What the lower eight lanes of a block add, and the upper eight.
    lanes: [__m256i; 2],
    /// What each sample adds to the first's value.
    samples: [i32; N],
    /// The greatest and the least value in each of eight blocks in a row, less the first's corner.
    extremes: [__m256i; 2],
    row: i32,
}

#[inline]
#[target_feature(enable = "avx2")]
fn plus(vector: __m256i, value: i32) -> __m256i {
    _mm256_add_epi32(vector, _mm256_set1_epi32(value))
}

#[inline]
#[target_feature(enable = "avx2")]
fn walk<const N: usize>(edge: super::Edge, [x, y]: [i32; 2], positions: [[i32; 2]; N]) -> Walk<N> {
    let (a, b, first) = (edge.a, edge.b, edge.at(positions[0]));
    let (mut samples, mut most, mut least) = ([0; N], 0, 0);
    for at in 1..N {
        samples[at] = (edge.at(positions[at]) - first) as i32;
        (most, least) = (most.max(samples[at]), least.min(samples[at]));
    }
    let times = |factor: i32, steps: [i32; 8]| {
        _mm256_mullo_epi32(_mm256_set1_epi32(factor), must_cast(steps))
    };
    let low =
        _mm256_add_epi32(times(a, [0, 1, 0, 1, 2, 3, 2, 3]), times(b, [0, 0, 1, 1, 0, 0, 1, 1]));
    let across = times(a, [0, 4, 8, 12, 16, 20, 24, 28]);
    let row = first + i64::from(a) * i64::from(x) + i64::from(b) * i64::from(y);
    Walk {
        a,
        b,
        lanes: [low, plus(low, 2 * b)],
        samples,
        extremes: [
            plus(across, 3 * (a.max(0) + b.max(0)) + most),
            plus(across, 3 * (a.min(0) + b.min(0)) + least),
        ],
        // The steps are too small to change the sign of a value that is cut.
        row: row.clamp(-1 << 30, 1 << 30) as i32,
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn with_avx2<const N: usize>(
    shape: &Shape,
    band: i32,
    columns: u32,
    samples: [[i32; 2]; N],
    blocks: &mut Blocks,
) -> bool {
    let ([left, bottom, right, top], start) = (shape.bounds, band * BAND_ROWS);
    let (left, bottom, right, top) =
        (i32::from(left), i32::from(bottom), i32::from(right), i32::from(top));
    let (first, mut y, count) = (left & !3, bottom.max(start) & !3, right / 4 - left / 4 + 1);
    let [p, q, r] = shape.edges;
    let steepest = (p.a.abs() | q.a.abs() | r.a.abs(), p.b.abs() | q.b.abs() | r.b.abs());
    if i64::from(steepest.0) * i64::from(4 * count + 36)
        + i64::from(steepest.1) * i64::from(BAND_ROWS + 8)
        >= 1 << 30
    {
        return false;
    }
    let [mut p, mut q, mut r] =
        [walk(p, [first, y], samples), walk(q, [first, y], samples), walk(r, [first, y], samples)];
    let (room, mut used) = (blocks.room(count as usize * BAND_ROWS as usize / 4), 0);
    let ends =
        [within(&FROM_COLUMN, first, left, right), within(&FROM_COLUMN, right & !3, left, right)];
    while y <= top.min(start + BAND_ROWS - 1) {
        let (row, row_lanes) = ((y - start) as u32 / 4, within(&FROM_ROW, y, bottom, top));
        let group = |at: i32, coverage: [u32; 2]| {
            let x = first + 4 * at;
            let (offset, [x, y]) =
                ((row * columns + x as u32 / 4) * 64, [(x as f32).to_bits(), (y as f32).to_bits()]);
            Group { record: shape.record, words: [coverage[0], coverage[1], x, y, offset, row, 0] }
        };
        let mut chunk = 0;
        while chunk < count {
            let corner = |edge: &Walk<N>, at: i32| edge.row + 4 * at * edge.a;
            let test = |side: usize| {
                let of = |edge: &Walk<N>| plus(edge.extremes[side], corner(edge, chunk));
                inside(of(&p), of(&q), of(&r))
            };
            let mut touched = test(0) & !(!0 << (count - chunk).min(8));
            if chunk + 8 < count
                && (chunk > 0 || ends[0] == 0xffff)
                && row_lanes == 0xffff
                && test(1) == 0xff
            {
                for (to, at) in room[used..][..8].iter_mut().zip(chunk..) {
                    *to = group(at, if N > 1 { [!0; 2] } else { [0xffff; 2] });
                }
                (used, touched) = (used + 8, 0);
            }
            while touched != 0 {
                let at = chunk + touched.trailing_zeros() as i32;
                touched &= touched - 1;
                let lanes = row_lanes
                    & if at == 0 { ends[0] } else { !0 }
                    & if at == count - 1 { ends[1] } else { !0 };
                let mut coverage = [0; 2];
                for sample in 0..N {
                    let half = |half: usize| {
                        let of = |edge: &Walk<N>| {
                            plus(edge.lanes[half], corner(edge, at) + edge.samples[sample])
                        };
                        inside(of(&p), of(&q), of(&r))
                    };
                    coverage[sample / 2] |=
                        ((half(0) | half(1) << 8) & lanes) << (16 * (sample % 2));
                }
                room[used] = group(at, coverage);
                used += usize::from(coverage != [0; 2]);
            }
            chunk += 8;
        }
        for edge in [&mut p, &mut q, &mut r] {
            edge.row += 4 * edge.b;
        }
        y += 4;
    }
    blocks.len += used;
    true
}

//! Generating a level from the one before it.

use super::{Block, Level, Texel, Texture, linear_to_srgb, srgb_to_linear};
use crate::simd::widest;

/// The two texels around the centre of texel `at` of `to`, among `from`, and the second's weight.
fn taps(at: u32, to: u32, from: u32) -> ([u32; 2], f32) {
    let centre = ((at as f32 + 0.5) * from as f32 / to as f32 - 0.5).max(0.0);
    ([centre as u32, centre as u32 + 1].map(|tap| tap.min(from - 1)), centre.fract())
}

/// The mean of each byte over a quad, which is four words in a row.
#[inline(always)]
pub(super) fn mean_of_bytes(quad: &[u32]) -> u32 {
    let sum =
        |shift: u32| quad.iter().map(|word| word >> shift & 0xff_00ff).sum::<u32>() + 0x2_0002;
    sum(0) >> 2 & 0xff_00ff | sum(8) << 6 & 0xff00_ff00
}

impl Texture {
    /// Filters level `index - 1` into level `index`. They may differ in any size by any factor.
    pub fn generate_level(&mut self, index: u32) {
        let (Some(from), Some(to)) = (self.level(index - 1), self.level(index)) else { return };
        let halved = from.size == [2 * to.size[0], 2 * to.size[1], to.size[2]];
        if halved && from.format == to.format && to.format.is_bytes() && !to.format.srgb {
            return widest(
                #[inline(always)]
                || self.halve(&from, &to),
            );
        }
        let format = from.format;
        let curve = |channel: usize, value: f32, convert: fn(f32) -> f32| {
            if format.srgb && channel < 3 { convert(value) } else { value }
        };
        let linear: [f32; 256] = std::array::from_fn(|byte| srgb_to_linear(byte as f32 / 255.0));
        let encode = to.format.encoder();
        let mut source: Vec<Texel> = vec![[0; 4]; from.size[0] as usize];
        for z in 0..to.size[2] {
            for y in 0..to.size[1] {
                let mut sums = vec![[0f32; 4]; to.size[0] as usize];
                let weighted =
                    |(taps, weight): ([u32; 2], f32)| [(taps[0], 1.0 - weight), (taps[1], weight)];
                for (slice, outer) in weighted(taps(z, to.size[2], from.size[2])) {
                    for (row, inner) in weighted(taps(y, to.size[1], from.size[1])) {
                        if outer * inner == 0.0 {
                            continue;
                        }
                        self.read_row(&from, [0, row, slice], &mut source);
                        for (x, sum) in (0..).zip(&mut sums) {
                            for (column, weight) in weighted(taps(x, to.size[0], from.size[0])) {
                                for (channel, sum) in sum.iter_mut().enumerate() {
                                    let mut value =
                                        f32::from_bits(source[column as usize][channel]);
                                    if format.srgb && channel < 3 {
                                        value = linear[(value * 255.0 + 0.5) as usize & 255];
                                    }
                                    *sum += value * weight * inner * outer;
                                }
                            }
                        }
                    }
                }
                let finish = |sum: &[f32; 4]| {
                    encode(std::array::from_fn(|at| curve(at, sum[at], linear_to_srgb).to_bits()))
                };
                self.store_row(
                    &to,
                    [0, y, z],
                    0,
                    &sums.iter().map(finish).collect::<Vec<_>>(),
                    [!0; 4],
                );
            }
        }
    }

    /// Each block of `from` becomes one quad of `to`.
    #[inline(always)]
    fn halve(&mut self, from: &Level, to: &Level) {
        let (columns, rows) = (from.columns(), from.plane_blocks() / from.columns());
        for (layer, y) in (0..from.blocks() / from.plane_blocks())
            .flat_map(|layer| (0..rows).map(move |y| (layer, y)))
        {
            let read = from.start + layer * from.plane_blocks() + y * columns;
            let written = to.start + layer * to.plane_blocks() + y / 2 * to.columns();
            for x in 0..columns {
                let Block(words) = self.blocks[read + x];
                let means = [
                    mean_of_bytes(&words[..4]),
                    mean_of_bytes(&words[4..8]),
                    mean_of_bytes(&words[8..12]),
                    mean_of_bytes(&words[12..]),
                ];
                self.blocks[written + x / 2].0[4 * (x % 2) + 8 * (y % 2)..][..4]
                    .copy_from_slice(&means);
            }
        }
    }
}

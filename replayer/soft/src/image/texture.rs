//! The storage of textures, renderbuffers and windows.
//!
//! A *plane* holds one word of each texel of one sample of one layer, in 4×4 blocks, bottom row
//! first. A block is one cache line, with its texels in the order of a shader's lanes. A level is
//! its planes, by layer, then sample, then word; a texture is its levels, in any order.

use super::Format;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Block(pub [u32; 16]);

/// What column `x` adds to the index of a word in a plane.
#[inline]
pub fn column_offset(x: u32) -> usize {
    (x + (x & !1) + 2 * (x & !3)) as usize
}

/// What row `y` adds to the index of a word in a plane with `columns` blocks in a row.
#[inline]
pub fn row_offset(y: u32, columns: usize) -> usize {
    (y >> 2) as usize * columns * 16 + ((y & 1) * 2 + (y & 2) * 4) as usize
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level {
    pub format: Format,
    /// The third counts slices, layers, or six faces for each cube. The layers of a
    /// one-dimensional array are its rows.
    pub size: [u32; 3],
    /// 1 or 4.
    pub samples: u8,
    /// Its first block in the texture.
    pub start: usize,
}

impl Level {
    /// The number of blocks in a row.
    pub fn columns(&self) -> usize {
        self.size[0].div_ceil(4) as usize
    }

    pub fn plane_blocks(&self) -> usize {
        self.columns() * self.size[1].div_ceil(4) as usize
    }

    /// The number of planes in a layer.
    pub fn planes(&self) -> usize {
        usize::from(self.samples) * self.format.words()
    }

    /// It saturates.
    pub fn blocks(&self) -> usize {
        self.plane_blocks().saturating_mul(self.planes()).saturating_mul(self.size[2] as usize)
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.blocks()
    }

    /// The index in the texture of the first word of texel 0 of a row.
    #[inline]
    pub fn row(&self, y: u32, layer: u32, sample: u8) -> usize {
        let plane = layer as usize * self.planes() + usize::from(sample) * self.format.words();
        (self.start + plane * self.plane_blocks()) * 16 + row_offset(y, self.columns())
    }

    /// Whether the box lies inside.
    pub fn holds(&self, origin: [u32; 3], size: [u32; 3]) -> bool {
        (0..3).all(|at| u64::from(origin[at]) + u64::from(size[at]) <= self.size[at].into())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Texture {
    levels: Vec<Option<Level>>,
    pub blocks: Vec<Block>,
    /// By level, the blocks that a compressed image was given as.
    pub compressed: Vec<Option<Arc<Vec<u8>>>>,
}

impl Texture {
    pub fn level(&self, level: u32) -> Option<Level> {
        *self.levels.get(level as usize)?
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.blocks)
    }

    pub fn words(&self) -> &[u32] {
        bytemuck::cast_slice(&self.blocks)
    }

    pub fn words_mut(&mut self) -> &mut [u32] {
        bytemuck::cast_slice_mut(&mut self.blocks)
    }

    /// Gives a level a new shape, whose start is ignored. A level of that shape keeps its texels.
    /// Gives false, and leaves no level, if there is no memory for it.
    pub fn define(&mut self, index: u32, shape: Level) -> bool {
        let index = index as usize;
        if index >= self.levels.len() {
            self.levels.resize(index + 1, None);
            self.compressed.resize(index + 1, None);
        }
        if let Some(old) = self.levels[index] {
            if old == (Level { start: old.start, ..shape }) {
                return true;
            }
            self.blocks.drain(old.range());
            let later = self.levels.iter_mut().flatten().filter(|level| level.start > old.start);
            later.for_each(|level| level.start -= old.blocks());
        }
        let (start, more) = (self.blocks.len(), shape.blocks());
        (self.levels[index], self.compressed[index]) = (None, None);
        // The smaller levels are likely to follow.
        let wanted = if index > 0 { more + more / 3 + 16 } else { more };
        if start + more > self.blocks.capacity() && self.blocks.try_reserve_exact(wanted).is_err() {
            return false;
        }
        self.blocks.resize(start + more, Block([0; 16]));
        self.levels[index] = (more > 0).then_some(Level { start, ..shape });
        true
    }

    /// Fills `texels` with the words of a row's texels from `[x, y, layer]` on.
    pub fn load_row(&self, level: &Level, at: [u32; 3], sample: u8, texels: &mut [[u32; 4]]) {
        for word in 0..level.format.words() {
            let start = level.row(at[1], at[2], sample) + word * level.plane_blocks() * 16;
            let row = &self.words()[start..];
            for (x, texel) in (at[0]..).zip(texels.iter_mut()) {
                texel[word] = row[column_offset(x)];
            }
        }
    }

    /// The opposite of [`Self::load_row`], for the bits in `mask`.
    pub fn store_row(
        &mut self,
        level: &Level,
        at: [u32; 3],
        sample: u8,
        texels: &[[u32; 4]],
        mask: [u32; 4],
    ) {
        for word in (0..level.format.words()).filter(|&word| mask[word] != 0) {
            let start = level.row(at[1], at[2], sample) + word * level.plane_blocks() * 16;
            let row = &mut self.words_mut()[start..];
            for (x, texel) in (at[0]..).zip(texels) {
                let stored = &mut row[column_offset(x)];
                *stored = *stored & !mask[word] | texel[word] & mask[word];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::{Base, Kind};

    #[test]
    fn redefining_a_level_keeps_the_others() {
        let shape = |side| Level {
            format: Format::new(Base::Rg, Kind::Uint, 32),
            size: [side, side, 2],
            samples: 1,
            start: 0,
        };
        let mut texture = Texture::default();
        texture.define(0, shape(9));
        texture.define(1, shape(5));
        let texels = [[1, 2, 0, 0], [3, 4, 0, 0]];
        texture.store_row(&texture.level(1).unwrap(), [3, 4, 1], 0, &texels, [!0; 4]);
        texture.define(0, shape(2));
        texture.define(1, shape(5));
        let mut read = [[0; 4]; 2];
        texture.load_row(&texture.level(1).unwrap(), [3, 4, 1], 0, &mut read);
        assert_eq!(read, texels);
        assert_eq!(texture.blocks.len(), shape(2).blocks() + shape(5).blocks());
    }
}

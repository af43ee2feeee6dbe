//! The addresses of texels in one level, and their decoding.

use super::key::Entry;
use super::{Sampler, build_srgb_to_linear};
use crate::image::{Kind, column_offset, row_offset};
use gltape_glsl::Dimension;
use gltape_glsl::ir::{Builder, Value, Width};

/// A level, which can differ from lane to lane. Offsets are in bytes.
#[derive(Clone, Copy)]
pub(super) struct Image {
    pub size: [Value; 3],
    pub start: Value,
    /// From one row of blocks to the next.
    pub pitch: Value,
    pub plane: Value,
}

/// `f` of each lane's index, where `f` repeats after 16.
pub(super) fn tabulated(b: &Builder, index: Value, f: impl Fn(u32) -> u32) -> Value {
    if let Some(index) = b.known(index) {
        return b.int(f(index % 16));
    }
    let table = b.pattern(std::array::from_fn(|index| f(index as u32)));
    b.lookup(table, table, index)
}

impl Image {
    /// The offset of the texel at `[x, y]` in the plane at `start`.
    pub fn offset(&self, b: &Builder, start: Value, [x, y]: [Value; 2]) -> Value {
        let in_block = tabulated(b, x, |x| (4 * column_offset(x) as u32).wrapping_sub(16 * x));
        let row = b.add(b.mul(b.shr(y, 2), self.pitch), start);
        let row = b.add(row, tabulated(b, y, |y| 4 * row_offset(y, 0) as u32));
        b.add(row, b.add(b.shl(x, 4), in_block))
    }
}

impl Sampler<'_> {
    /// The number of axes that are filtered, and halved from level to level.
    pub(super) fn axes(&self) -> usize {
        match self.request.ty.dimension {
            Dimension::Cube => 2,
            other => other.coordinates(),
        }
    }

    pub(super) fn level_size(&self, level: Value) -> [Value; 3] {
        std::array::from_fn(|axis| {
            let base = self.source.word(Entry::Size, axis);
            if axis < self.axes() { self.b.umax(self.b.shr(base, level), 1) } else { base }
        })
    }

    /// `level` must exist.
    pub(super) fn image(&self, level: Value) -> Image {
        let (b, source) = (self.b, self.source);
        let level = if self.key.has_levels { level } else { b.int(0) };
        let start = if b.known(level) == Some(0) {
            source.word(Entry::Starts, 0)
        } else {
            let starts = b.load_block(source.descriptor, source.offset(Entry::Starts, 0));
            b.lookup(starts, starts, level)
        };
        let size = self.level_size(level);
        let pitch = b.shl(b.and(b.add(size[0], 3), !3), 4);
        Image { size, start, pitch, plane: b.mul(pitch, b.shr(b.add(size[1], 3), 2)) }
    }

    /// The offset of the first plane of a layer, face or slice.
    pub(super) fn layer_start(&self, image: &Image, layer: Value) -> Value {
        let planes = u32::from(self.key.samples) * self.key.format.words() as u32;
        self.b.add(image.start, self.b.mul(layer, self.b.mul(image.plane, planes)))
    }

    /// The words of the texel whose first is at `offset`.
    pub(super) fn load(&self, image: &Image, offset: Value) -> Vec<Value> {
        let b = self.b;
        let word = |word: u32| {
            b.load(self.source.texels, Width::Word, b.add(offset, b.mul(image.plane, word)))
        };
        (0..self.key.format.words() as u32).map(word).collect()
    }

    pub(super) fn decode(&self, words: &[Value]) -> [Value; 4] {
        let (b, format) = (self.b, self.key.format);
        let mut texel = format.build_decode(b, words);
        if self.key.stencil {
            return [texel[1], b.int(0), b.int(0), b.int(1)];
        }
        if format.srgb {
            texel[..3].iter_mut().for_each(|channel| *channel = build_srgb_to_linear(b, *channel));
        }
        if !format.is_color() {
            texel[1] = b.int(0);
        }
        texel
    }

    /// A texel's channels after any depth comparison. It is the border where `outside` says so.
    pub(super) fn channels(&self, words: &[Value], outside: Value) -> [Value; 4] {
        let (b, key) = (self.b, self.key);
        let border = |index| self.source.word(Entry::Border, index);
        if key.is_bytes() {
            return self.decode(&[b.select(outside, border(0), words[0])]);
        }
        let decoded = self.decode(words);
        let mut texel =
            std::array::from_fn(|channel| b.select(outside, border(channel), decoded[channel]));
        if let Some(compare) = key.compare {
            let given = self.request.reference;
            let reference =
                if key.format.kind == Kind::Unorm { b.fclamp(given, 0.0, 1.0) } else { given };
            texel[0] = b.select(compare.build(b, true, reference, texel[0]), 1.0, 0.0);
        }
        texel
    }
}

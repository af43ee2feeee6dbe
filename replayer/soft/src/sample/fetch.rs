//! `texelFetch` and `textureSize`. A texel that does not exist reads as one of all zero bits.

use super::key::{Entry, buffer_channels};
use super::{Sampler, Source};
use crate::image::{Base, Field, Format};
use gltape_glsl::ir::{Value, Width};
use gltape_glsl::{Dimension, TextureOperation, TextureRequest};

impl Sampler<'_> {
    /// `which` is a level, or a sample.
    pub(super) fn fetch(&self, which: Value) -> [Value; 4] {
        let (b, request, zero) = (self.b, self.request, self.b.int(0));
        let (level, sample) = if request.ty.dimension == Dimension::Multisample {
            (zero, which)
        } else {
            (which, zero)
        };
        let last = self.source.word(Entry::LastLevel, 0);
        let image = self.image(level);
        let at: [Value; 3] = std::array::from_fn(|axis| match axis {
            _ if axis < self.axes() => b.add(request.coordinates[axis], request.offset[axis]),
            _ if axis == self.axes() => request.layer,
            _ => zero,
        });
        let chosen = b.and(b.ule(level, last), b.ult(sample, u32::from(self.key.samples)));
        let exists = (0..3).fold(chosen, |all, axis| b.and(all, b.ult(at[axis], image.size[axis])));
        let planes = b.mul(sample, self.key.format.words() as u32);
        let start = b.add(self.layer_start(&image, at[2]), b.mul(planes, image.plane));
        let words = self.load(&image, image.offset(b, start, [at[0], at[1]]));
        self.decode(&words.into_iter().map(|word| b.and(word, exists)).collect::<Vec<_>>())
    }

    pub(super) fn size(&self, level: Value) -> [Value; 4] {
        let [width, height, depth] = self.level_size(level);
        let faces = if self.request.ty.dimension == Dimension::Cube { 6 } else { 1 };
        [width, height, self.b.udiv(depth, faces), self.b.int(0)]
    }
}

pub(super) fn from_buffer(source: Source, format: Format, request: &TextureRequest) -> [Value; 4] {
    let (b, length, index) = (source.b, source.word(Entry::Size, 0), request.coordinates[0]);
    if !matches!(request.operation, TextureOperation::Fetch(_)) {
        return [length; 4];
    }
    let (count, size) = buffer_channels(format);
    let width = [Width::Byte, Width::Half].into_iter().find(|&width| width as u32 == size);
    let start = b.select(b.ult(index, length), b.mul(index, count * size), i32::MIN);
    std::array::from_fn(|channel| {
        let stored = match format.base {
            Base::Red | Base::Rg | Base::Rgb | Base::Rgba => channel as u32,
            Base::LuminanceAlpha => u32::from(channel == 3),
            _ => 0,
        };
        match format.bits[channel] {
            0 => b.int(format.absent()[channel]),
            bits => {
                let raw = b.load(
                    source.texels,
                    width.unwrap_or(Width::Word),
                    b.add(start, stored * size),
                );
                Field { kind: format.kind, word: 0, shift: 0, bits }.build_decode(b, raw)
            }
        }
    })
}

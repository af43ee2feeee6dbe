//! [`Field::decode`] and [`Field::encode`] as shader code.

use super::{Field, Format, Kind};
use gltape_glsl::ir::{Builder, Value};

impl Field {
    /// The field's bits in `word`, extended with zeros.
    pub fn build_raw(self, b: &Builder, word: Value) -> Value {
        match (self.shift, self.bits) {
            (shift, bits) if shift + bits == 32 => b.shr(word, u32::from(shift)),
            (shift @ (8 | 16), 8) => b.bytes(word, [shift / 8, 4, 4, 4]),
            (shift, _) => b.and(b.shr(word, u32::from(shift)), self.ones()),
        }
    }

    pub fn build_decode(self, b: &Builder, word: Value) -> Value {
        let (raw, spare) = (self.build_raw(b, word), u32::from(32 - self.bits));
        let signed = b.sar(b.shl(word, spare - u32::from(self.shift)), spare);
        match self.kind {
            Kind::Unorm if self.bits > 16 => b.fdiv(b.int_to_float(raw), self.ones() as f32),
            Kind::Unorm => b.fmul(b.int_to_float(raw), (self.ones() as f32).recip()),
            Kind::Snorm => {
                b.fmax(b.fmul(b.int_to_float(signed), ((self.ones() >> 1) as f32).recip()), -1.0)
            }
            Kind::Float => match self.bits {
                32 => raw,
                16 => b.half_to_float(raw),
                bits => b.half_to_float(b.shl(raw, u32::from(15 - bits))),
            },
            Kind::Uint => raw,
            Kind::Sint => signed,
        }
    }

    /// A normalized `value` must be within its range already.
    pub fn build_encode(self, b: &Builder, value: Value) -> Value {
        let most = self.ones() >> 1;
        let raw = match self.kind {
            Kind::Unorm => b.round_to_int(b.fmul(value, self.ones() as f32)),
            Kind::Snorm => b.and(b.round_to_int(b.fmul(value, most as f32)), self.ones()),
            Kind::Float => match self.bits {
                32 => value,
                16 => b.float_to_half(value),
                bits => b.shr(b.float_to_half(b.fclamp(value, 0.0, 65504.0)), u32::from(15 - bits)),
            },
            Kind::Uint => b.umin(value, self.ones()),
            Kind::Sint => b.and(b.iclamp(value, !most, most), self.ones()),
        };
        b.shl(raw, u32::from(self.shift))
    }
}

impl Format {
    /// The channels of a texel with these words.
    pub fn build_decode(self, b: &Builder, words: &[Value]) -> [Value; 4] {
        let (fields, absent) = (self.fields(), self.absent());
        std::array::from_fn(|channel| match fields[channel] {
            Some(field) => field.build_decode(b, words[usize::from(field.word)]),
            None => b.int(absent[channel]),
        })
    }

    pub fn build_encode(self, b: &Builder, color: [Value; 4]) -> Vec<Value> {
        let mut words = vec![b.int(0); self.words()];
        for (field, source) in self.fields().into_iter().zip(self.sources()) {
            if let Some(field) = field {
                let word = &mut words[usize::from(field.word)];
                *word = b.or(*word, field.build_encode(b, color[source]));
            }
        }
        words
    }
}

//! Conversions and bit counts, built from simpler operations.

use super::{Builder, Value};

const TWO_TO_31: f32 = 2_147_483_648.0;

impl Builder {
    pub fn uint_to_float(&self, a: Value) -> Value {
        self.fma(
            self.int_to_float(self.shr(a, 16)),
            65536.0,
            self.int_to_float(self.and(a, 0xffff)),
        )
    }

    /// Towards zero. Negative numbers wrap around.
    pub fn float_to_uint(&self, a: Value) -> Value {
        let large = self.xor(self.float_to_int(self.fsub(a, TWO_TO_31)), 1u32 << 31);
        self.select(self.fle(TWO_TO_31, a), large, self.float_to_int(a))
    }

    /// From the half-precision float in the low 16 bits.
    pub fn half_to_float(&self, a: Value) -> Value {
        let magnitude = self.and(a, 0x7fff);
        let bias = self.select(self.ilt(magnitude, 0x7c00), 112 << 23, 224 << 23);
        let normal = self.add(self.shl(magnitude, 13), bias);
        let subnormal = self.fmul(self.int_to_float(magnitude), 1.0 / 16_777_216.0);
        let sign = self.shl(self.and(a, 0x8000), 16);
        self.or(self.select(self.ilt(magnitude, 0x400), subnormal, normal), sign)
    }

    /// To a half-precision float in the low 16 bits, rounding to nearest even.
    pub fn float_to_half(&self, a: Value) -> Value {
        let magnitude = self.fabs(a);
        let odd = self.and(self.shr(magnitude, 13), 1);
        let rounded = self.shr(self.add(self.add(magnitude, odd), 0xfff - (112 << 23)), 13);
        let subnormal = self.round_to_int(self.fmul(magnitude, 16_777_216.0));
        let finite =
            self.select(self.ilt(magnitude, 113 << 23), subnormal, self.umin(rounded, 0x7c00));
        let sign = self.and(self.shr(a, 16), 0x8000);
        self.or(self.select(self.fne(a, a), 0x7e00, finite), sign)
    }

    pub(crate) fn bit_count(&self, a: Value) -> Value {
        let pairs = self.sub(a, self.and(self.shr(a, 1), 0x5555_5555));
        let fours =
            self.add(self.and(pairs, 0x3333_3333), self.and(self.shr(pairs, 2), 0x3333_3333));
        let bytes = self.and(self.add(fours, self.shr(fours, 4)), 0x0f0f_0f0f);
        self.shr(self.mul(bytes, 0x0101_0101), 24)
    }

    pub(crate) fn reverse_bits(&self, a: Value) -> Value {
        let swap = |a, (by, low): (u32, u32)| {
            self.or(self.and(self.shr(a, by), low), self.shl(self.and(a, low), by))
        };
        let steps = [(1, 0x5555_5555), (2, 0x3333_3333), (4, 0x0f0f_0f0f)];
        self.bytes(steps.into_iter().fold(a, swap), [3, 2, 1, 0])
    }

    /// The position of the highest bit that is set, or -1.
    pub(crate) fn highest_bit(&self, a: Value) -> Value {
        let smeared = [1, 2, 4, 8, 16].into_iter().fold(a, |a, by| self.or(a, self.shr(a, by)));
        self.sub(self.bit_count(smeared), 1)
    }

    /// The high word of the unsigned product.
    pub(crate) fn mul_high(&self, a: Value, b: Value) -> Value {
        let halves = |a| (self.and(a, 0xffff), self.shr(a, 16));
        let ((a_low, a_high), (b_low, b_high)) = (halves(a), halves(b));
        let first = self.add(self.mul(a_high, b_low), self.shr(self.mul(a_low, b_low), 16));
        let second = self.add(self.mul(a_low, b_high), self.and(first, 0xffff));
        self.add(self.add(self.mul(a_high, b_high), self.shr(first, 16)), self.shr(second, 16))
    }
}

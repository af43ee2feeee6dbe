//! Elementary functions as polynomials over exactly rounded operations, so that every processor
//! gives the same bits. The coefficients are minimax fits on the ranges named beside them.

use super::{Builder, Value};
use std::f32::consts::{FRAC_1_PI, FRAC_1_SQRT_2, FRAC_PI_2, LOG2_E, PI};

/// (2^x - 1) / x on [0, 1].
const EXP2: [f32; 5] = [0.693_151_3, 0.240_164_44, 0.055_799_916, 0.009_017_026, 0.001_867_131_5];
/// log2((1 + x) / (1 - x)) / x on [0, 0.172], in x², as are the rest.
const LOG2: [f32; 4] = [2.0 * LOG2_E, 0.961_798_85, 0.576_713_74, 0.431_750_45];
/// sin(x) / x on [0, π/2].
const SIN: [f32; 5] = [1.0, -0.166_666_6, 0.008_333_087, -1.981_105e-4, 2.608_780_8e-6];
/// cos(x) on [0, π/2].
const COS: [f32; 6] = [1.0, -0.5, 0.041_666_64, -0.001_388_840_2, 2.476_182_3e-5, -2.607_591e-7];
/// atan(x) / x on [0, 1].
const ATAN: [f32; 8] = [
    1.0,
    -0.333_324_64,
    0.199_756_03,
    -0.140_503_42,
    0.099_953_55,
    -0.060_608_26,
    0.025_034_321,
    -0.004_909_525,
];
/// asin(x) / x on [0, 1/2].
const ASIN: [f32; 6] =
    [1.0, 0.166_667_54, 0.074_952_416, 0.045_477_09, 0.024_147_648, 0.042_218_477];
/// What `f32`'s π lacks.
const PI_REST: f32 = -8.742_278e-8;

impl Builder {
    fn polynomial(&self, x: Value, coefficients: &[f32]) -> Value {
        coefficients.iter().rev().fold(self.float(0.0), |sum, &next| self.fma(sum, x, next))
    }

    fn odd_polynomial(&self, x: Value, coefficients: &[f32]) -> Value {
        self.fmul(x, self.polynomial(self.fmul(x, x), coefficients))
    }

    /// `magnitude`, negated where `sign` is negative.
    pub(crate) fn times_sign(&self, magnitude: Value, sign: Value) -> Value {
        self.xor(magnitude, self.and(sign, 1u32 << 31))
    }

    /// Exact for whole numbers. What would be subnormal is zero.
    pub fn exp2(&self, x: Value) -> Value {
        // In this order of operands, NaN passes through.
        let x = self.fmin(128.0, self.fmax(-127.0, x));
        let whole = self.floor(x);
        let fraction = self.fsub(x, whole);
        let scale = self.shl(self.add(self.float_to_int(whole), 127), 23);
        self.fmul(self.fma(self.polynomial(fraction, &EXP2), fraction, 1.0), scale)
    }

    /// For positive, finite `x`.
    fn ordinary_log2(&self, x: Value) -> Value {
        let exponent = self.sar(self.sub(x, FRAC_1_SQRT_2.to_bits()), 23);
        let mantissa = self.sub(x, self.shl(exponent, 23));
        let ratio = self.fdiv(self.fsub(mantissa, 1.0), self.fadd(mantissa, 1.0));
        self.fma(
            ratio,
            self.polynomial(self.fmul(ratio, ratio), &LOG2),
            self.int_to_float(exponent),
        )
    }

    /// Exact for powers of two.
    pub fn log2(&self, x: Value) -> Value {
        let finite = self.select(self.flt(x, f32::INFINITY), self.ordinary_log2(x), x);
        let special = self.select(self.feq(x, 0.0), f32::NEG_INFINITY, f32::NAN);
        self.select(self.flt(0.0, x), finite, special)
    }

    /// Zero for a base of zero and NaN for a negative one, but for constant exponents up to 4,
    /// which drivers also turn into products.
    pub fn pow(&self, x: Value, y: Value) -> Value {
        let negative = self.flt(x, 0.0);
        let number = |value| self.known(value).map(f32::from_bits);
        match (number(x), number(y)) {
            (Some(x), Some(y)) => self.float(f64::from(x).powf(y.into()) as f32),
            (Some(2.0), _) => self.exp2(y),
            (_, Some(0.5)) => self.sqrt(x),
            (_, Some(y)) if y.fract() == 0.0 && (0.0..=128.0).contains(&y) => {
                let product = (0..8).rev().fold(self.float(1.0), |power, bit| {
                    let square = self.fmul(power, power);
                    if y as u32 >> bit & 1 == 1 { self.fmul(square, x) } else { square }
                });
                if y <= 4.0 { product } else { self.or(product, negative) }
            }
            _ => {
                let power = self.exp2(self.fmul(self.ordinary_log2(x), y));
                self.or(self.and(power, self.flt(0.0, x)), negative)
            }
        }
    }

    /// `x` less the nearest multiple of π, and a sign bit for whether that multiple is odd.
    fn reduce_angle(&self, x: Value) -> (Value, Value) {
        let turns = self.round(self.fmul(x, FRAC_1_PI));
        let rest = self.fma(turns, -PI_REST, self.fma(turns, -PI, x));
        // The reduction fails for huge angles, whose results must still be within [-1, 1].
        (self.fmin(1.58, self.fmax(-1.58, rest)), self.shl(self.float_to_int(turns), 31))
    }

    pub fn sin(&self, x: Value) -> Value {
        let (angle, sign) = self.reduce_angle(x);
        let sine = self.odd_polynomial(self.xor(angle, sign), &SIN);
        self.fmin(1.0, self.fmax(-1.0, sine))
    }

    pub fn cos(&self, x: Value) -> Value {
        let (angle, sign) = self.reduce_angle(x);
        self.xor(self.polynomial(self.fmul(angle, angle), &COS), sign)
    }

    /// The angle of the point (`x`, `y`).
    pub(crate) fn atan2(&self, y: Value, x: Value) -> Value {
        let (across, up) = (self.fabs(x), self.fabs(y));
        let slope = self.fdiv(self.fmin(across, up), self.fmax(across, up));
        // 0/0 counts as flat, and ∞/∞ as the diagonal.
        let slope =
            self.select(self.feq(across, up), self.and(self.fne(up, 0.0), 1f32.to_bits()), slope);
        let octant = self.odd_polynomial(slope, &ATAN);
        let quadrant = self.select(self.flt(across, up), self.fsub(FRAC_PI_2, octant), octant);
        self.times_sign(self.select(self.flt(x, 0.0), self.fsub(PI, quadrant), quadrant), y)
    }

    /// Whether `|x|` is over 1/2; and asin(|x|) if not, acos(|x|) if so.
    fn arc(&self, x: Value) -> (Value, Value) {
        let magnitude = self.fabs(x);
        let large = self.flt(0.5, magnitude);
        let small = self.select(large, self.sqrt(self.fma(magnitude, -0.5, 0.5)), magnitude);
        (large, self.fmul(self.odd_polynomial(small, &ASIN), self.select(large, 2.0, 1.0)))
    }

    pub(crate) fn asin(&self, x: Value) -> Value {
        let (large, angle) = self.arc(x);
        self.times_sign(self.select(large, self.fsub(FRAC_PI_2, angle), angle), x)
    }

    pub(crate) fn acos(&self, x: Value) -> Value {
        let (large, angle) = self.arc(x);
        let positive = self.select(large, angle, self.fsub(FRAC_PI_2, angle));
        self.select(self.flt(x, 0.0), self.fsub(PI, positive), positive)
    }
}

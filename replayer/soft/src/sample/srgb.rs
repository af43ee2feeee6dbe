//! The sRGB curve as shader code. Both ways are minimax fits that are exact at 1 and within a
//! seventieth of an 8-bit step of the specification's formulas.

use gltape_glsl::ir::{Builder, Value};

/// `1 + (x - 1) * p(x)`
fn through_one(b: &Builder, x: Value, coefficients: &[f32]) -> Value {
    let slope = coefficients.iter().rev().fold(b.float(0.0), |sum, &next| b.fma(sum, x, next));
    b.fma(b.fsub(x, 1.0), slope, 1.0)
}

/// For a value from 0 to 1.
pub fn build_srgb_to_linear(b: &Builder, value: Value) -> Value {
    let curve = through_one(
        b,
        value,
        &[0.999_079_17, 0.966_473_46, 0.445_634_57, -0.215_918_44, 0.082_928_8],
    );
    b.select(b.fle(value, 0.04045), b.fmul(value, 1.0 / 12.92), curve)
}

/// For a value from 0 to 1.
pub fn build_linear_to_srgb(b: &Builder, value: Value) -> Value {
    let curve = through_one(
        b,
        b.sqrt(b.sqrt(value)),
        &[1.064_801_8, 0.866_982_04, -0.250_549_14, 0.078_467_1],
    );
    b.select(b.flt(value, 0.003_130_8), b.fmul(value, 12.92), curve)
}

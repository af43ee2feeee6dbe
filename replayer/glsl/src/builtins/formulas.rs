//! The common, geometric and matrix functions.

use crate::Scalar;
use crate::evaluate::Operand;
use crate::ir::{Binary, Builder, Value};
use std::f32::consts::{LN_2, LOG2_E};

pub(super) fn exp(b: &Builder, x: Value) -> Value {
    b.exp2(b.fmul(x, LOG2_E))
}

pub(super) fn tanh(b: &Builder, x: Value) -> Value {
    // Past 10 the result is 1, and the power would overflow.
    let power = b.exp2(b.fmul(b.fclamp(x, -10.0, 10.0), 2.0 * LOG2_E));
    b.fdiv(b.fsub(power, 1.0), b.fadd(power, 1.0))
}

pub(super) fn inverse_hyperbolic(b: &Builder, x: Value, one: f32) -> Value {
    b.fmul(b.log2(b.fadd(x, b.sqrt(b.fma(x, x, one)))), LN_2)
}

/// A NaN gives the second operand, so that is the one less likely to be NaN: shaders count on
/// `max(0.0, x)` to get rid of one.
fn extreme(b: &Builder, ops: [Binary; 3], scalar: Scalar, x: Value, y: Value) -> Value {
    let (x, y) = if b.level(x) < b.level(y) { (y, x) } else { (x, y) };
    b.binary(ops[scalar as usize], x, y)
}

pub(super) fn min(b: &Builder, scalar: Scalar, x: Value, y: Value) -> Value {
    extreme(b, [Binary::FMin, Binary::IMin, Binary::UMin], scalar, x, y)
}

pub(super) fn max(b: &Builder, scalar: Scalar, x: Value, y: Value) -> Value {
    extreme(b, [Binary::FMax, Binary::IMax, Binary::UMax], scalar, x, y)
}

pub(super) fn clamp(b: &Builder, scalar: Scalar, [x, low, high, _]: [Value; 4]) -> Value {
    min(b, scalar, max(b, scalar, x, low), high)
}

pub(super) fn smoothstep(b: &Builder, _: Scalar, [low, high, x, _]: [Value; 4]) -> Value {
    let t = b.fclamp(b.fdiv(b.fsub(x, low), b.fsub(high, low)), 0.0, 1.0);
    b.fmul(b.fmul(t, t), b.fma(t, -2.0, 3.0))
}

pub(super) fn modf(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let x = arguments[0].values.iter();
    let fraction = |&x: &Value| b.and(b.fsub(x, b.trunc(x)), b.fne(b.fabs(x), f32::INFINITY));
    x.clone().map(fraction).chain(x.map(|&x| b.trunc(x))).collect()
}

pub(super) fn length(b: &Builder, x: &[Value]) -> Value {
    if let [only] = x { b.fabs(*only) } else { b.sqrt(b.dot(x, x)) }
}

/// `f` of the first two arguments' components.
pub(super) fn pairwise(arguments: &[Operand], f: impl Fn(Value, Value) -> Value) -> Vec<Value> {
    arguments[0].values.iter().zip(&arguments[1].values).map(|(&x, &y)| f(x, y)).collect()
}

pub(super) fn distance(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    vec![length(b, &pairwise(arguments, |x, y| b.fsub(x, y)))]
}

pub(super) fn cross(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let (x, y) = (&arguments[0].values, &arguments[1].values);
    // Unfused, so that a vector's product with itself is exactly zero.
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| b.fsub(b.fmul(x[i], y[j]), b.fmul(x[j], y[i]))).to_vec()
}

pub(super) fn normalize(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let x = &arguments[0].values;
    if let [only] = x[..] {
        return vec![b.times_sign(b.float(1.0), only)];
    }
    let scale = b.fdiv(1.0, length(b, x));
    x.iter().map(|&x| b.fmul(x, scale)).collect()
}

pub(super) fn faceforward(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let facing = b.flt(b.dot(&arguments[2].values, &arguments[1].values), 0.0);
    arguments[0].values.iter().map(|&n| b.select(facing, n, b.fneg(n))).collect()
}

pub(super) fn reflect(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let scale = b.fmul(b.dot(&arguments[1].values, &arguments[0].values), -2.0);
    pairwise(arguments, |incident, normal| b.fma(scale, normal, incident))
}

pub(super) fn refract(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let (cosine, eta) = (b.dot(&arguments[1].values, &arguments[0].values), arguments[2].values[0]);
    let k = b.fsub(1.0, b.fmul(b.fmul(eta, eta), b.fsub(1.0, b.fmul(cosine, cosine))));
    let scale = b.fma(eta, cosine, b.sqrt(k));
    pairwise(arguments, |incident, normal| {
        b.select(b.flt(k, 0.0), 0.0, b.fsub(b.fmul(eta, incident), b.fmul(scale, normal)))
    })
}

pub(super) fn outer_product(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let (column, row) = (&arguments[0].values, &arguments[1].values);
    row.iter().flat_map(|&y| column.iter().map(move |&x| b.fmul(x, y))).collect()
}

pub(super) fn transpose(_: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let (matrix, rows) = (&arguments[0].values, usize::from(arguments[0].shape().rows));
    (0..rows).flat_map(|row| matrix[row..].iter().step_by(rows).copied()).collect()
}

/// The signed determinant of a square matrix without one column and one row.
fn cofactor(b: &Builder, matrix: &[Value], column: usize, row: usize) -> Value {
    let size = matrix.len().isqrt();
    let kept = (0..matrix.len()).filter(|at| at / size != column && at % size != row);
    let minor = expand(b, &kept.map(|at| matrix[at]).collect::<Vec<_>>());
    if (column + row) % 2 == 1 { b.fneg(minor) } else { minor }
}

/// The determinant, by expansion along the first column.
fn expand(b: &Builder, matrix: &[Value]) -> Value {
    if let [only] = matrix {
        return *only;
    }
    let term = |row: usize| b.fmul(matrix[row], cofactor(b, matrix, 0, row));
    (0..matrix.len().isqrt()).fold(b.float(0.0), |sum, row| b.fadd(sum, term(row)))
}

pub(super) fn determinant(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    vec![expand(b, &arguments[0].values)]
}

pub(super) fn inverse(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let matrix = &arguments[0].values;
    let (size, scale) = (matrix.len().isqrt(), b.fdiv(1.0, expand(b, matrix)));
    (0..matrix.len()).map(|at| b.fmul(cofactor(b, matrix, at % size, at / size), scale)).collect()
}

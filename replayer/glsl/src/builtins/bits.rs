//! The packing and integer functions, and those on a float's exponent.

use super::formulas::pairwise;
use crate::Scalar;
use crate::evaluate::Operand;
use crate::ir::{Builder, Value};

pub(super) fn frexp(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let x = arguments[0].values.iter();
    let normal = |x: Value| b.ne(b.and(x, 0x7f80_0000), 0);
    let significand = |&x: &Value| {
        b.select(normal(x), b.or(b.and(x, 0x807f_ffffu32), 0.5f32.to_bits()), b.and(x, i32::MIN))
    };
    let exponent = |&x: &Value| b.and(b.sub(b.shr(b.fabs(x), 23), 126), normal(x));
    x.clone().map(significand).chain(x.map(exponent)).collect()
}

pub(super) fn ldexp(b: &Builder, _: Scalar, [x, exponent, ..]: [Value; 4]) -> Value {
    // In three steps, since the whole power of two need not be a float.
    let exponent = b.iclamp(exponent, -280, 280);
    let third = b.sar(b.mul(exponent, 85), 8);
    let steps = [third, third, b.sub(exponent, b.add(third, third))];
    let product = steps.into_iter().fold(x, |x, step| b.fmul(x, b.shl(b.add(step, 127), 23)));
    // What is too small to be normal is flushed to zero, as on GPUs.
    b.select(b.flt(b.fabs(product), f32::MIN_POSITIVE), b.and(product, i32::MIN), product)
}

/// `low` is 0 for unsigned fields and -1 for signed ones.
pub(super) fn pack(b: &Builder, arguments: &[Operand], low: f32) -> Vec<Value> {
    let components = &arguments[0].values;
    let bits = 32 / components.len() as u32;
    let all = (1u32 << bits) - 1;
    let scale = (all >> u32::from(low < 0.0)) as f32;
    let field = |x: Value| b.and(b.round_to_int(b.fmul(b.fclamp(x, low, 1.0), scale)), all);
    vec![components.iter().rev().fold(b.int(0), |word, &x| b.or(b.shl(word, bits), field(x)))]
}

pub(super) fn unpack(b: &Builder, arguments: &[Operand], bits: u32, scalar: Scalar) -> Vec<Value> {
    let scale = (((1u32 << bits) - 1) >> u32::from(scalar == Scalar::Int)) as f32;
    let component = |index: u32| {
        let (word, count) = (arguments[0].values[0], b.int(bits));
        let field = extract_bits(b, scalar, [word, b.int(index * bits), count, count]);
        b.fmax(b.fdiv(b.int_to_float(field), scale), -1.0)
    };
    (0..32 / bits).map(component).collect()
}

pub(super) fn pack_half(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let half = |index: usize| b.float_to_half(arguments[0].values[index]);
    vec![b.or(half(0), b.shl(half(1), 16))]
}

pub(super) fn unpack_half(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let word = arguments[0].values[0];
    vec![b.half_to_float(word), b.half_to_float(b.shr(word, 16))]
}

pub(super) fn add_carry(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let carries = pairwise(arguments, |x, y| b.and(b.ult(b.add(x, y), x), 1));
    [pairwise(arguments, |x, y| b.add(x, y)), carries].concat()
}

pub(super) fn subtract_borrow(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let borrows = pairwise(arguments, |x, y| b.and(b.ult(x, y), 1));
    [pairwise(arguments, |x, y| b.sub(x, y)), borrows].concat()
}

pub(super) fn multiply_extended(b: &Builder, arguments: &[Operand]) -> Vec<Value> {
    let high = |x, y| match arguments[0].shape().scalar {
        Scalar::Int => {
            b.sub(b.mul_high(x, y), b.add(b.and(b.sar(x, 31), y), b.and(b.sar(y, 31), x)))
        }
        _ => b.mul_high(x, y),
    };
    [pairwise(arguments, high), pairwise(arguments, |x, y| b.mul(x, y))].concat()
}

pub(super) fn extract_bits(b: &Builder, scalar: Scalar, [x, offset, bits, _]: [Value; 4]) -> Value {
    let spare = b.sub(32, bits);
    let top = b.shl(x, b.sub(spare, offset));
    if scalar == Scalar::Int { b.and(b.sar(top, spare), b.ne(bits, 0)) } else { b.shr(top, spare) }
}

pub(super) fn insert_bits(b: &Builder, _: Scalar, [base, new, offset, bits]: [Value; 4]) -> Value {
    let field = b.shl(b.sub(b.shl(1, bits), 1), offset);
    b.or(b.and_not(base, field), b.and(b.shl(new, offset), field))
}

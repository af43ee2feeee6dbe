//! The table of built-in functions, but for those on textures.
//!
//! A pattern is the result's type and then the parameters'. `f`, `i`, `u` and `b` are scalars, or
//! vectors with a digit after them. In upper case they have any one size, which `+` makes at least
//! two. `M` is a matrix with as many columns, `T` its transpose and `R` one of its columns; `Q` is a
//! square matrix, `a` an atomic counter and `-` void. `>` marks `out` and `&` marks `inout`.

use super::Effect::*;
use super::Implementation::{self, Each, Effect, Whole};
use super::bits::*;
use super::formulas::*;
use crate::evaluate::scalar_binary;
use crate::ir::Atomic::{Add, And, CompareExchange, Exchange, IMax, IMin, Or, UMax, UMin, Xor};
use crate::language::{NEVER, Since};
use crate::tree::Operator::*;
use crate::{Scalar, StageKind};
use std::f32::consts::{LN_2, PI};

type Entry = (&'static str, Since, &'static str, Implementation);

pub(super) const TABLES: [(Option<StageKind>, &[Entry]); 4] = [
    (None, ANYWHERE),
    (Some(StageKind::Geometry), GEOMETRY),
    (Some(StageKind::Fragment), FRAGMENT),
    (Some(StageKind::Compute), COMPUTE),
];

const ALL: Since = Since::ALWAYS;
const V120: Since = Since::V120;
const V130: Since = Since::V130;
const INTEGERS: Since = Since::INTEGERS;
const DESKTOP: Since = Since(0, NEVER, "");
const BITS: Since = Since(330, 300, "ARB_shader_bit_encoding ARB_gpu_shader5");
const BIT_FIELDS: Since = Since(400, 310, "ARB_gpu_shader5 MESA_shader_integer_functions");
const PACK_16: Since = Since(400, 300, "ARB_shading_language_packing ARB_gpu_shader5");
const PACK_8: Since = Since(400, 310, "ARB_shading_language_packing ARB_gpu_shader5");
const TRINARY: Since = Since(NEVER, NEVER, "AMD_shader_trinary_minmax");
const ATOMICS: Since = Since(430, 310, "ARB_shader_storage_buffer_object ARB_compute_shader");
const COUNTER_OPS: Since = Since(460, NEVER, "ARB_shader_atomic_counter_ops");
const MEMORY: Since = Since(
    420,
    310,
    "ARB_shader_image_load_store ARB_compute_shader ARB_shader_storage_buffer_object",
);
const DERIVATIVES: Since = Since(0, 300, "OES_standard_derivatives");
const DERIVATIVE_CONTROL: Since = Since(450, NEVER, "ARB_derivative_control");

const ORDERED: &str = "B+ F F | B+ I I | B+ U U";
const ANY_VECTORS: &str = "B+ F F | B+ I I | B+ U U | B+ B B";
const THREE: &str = "F F F F | I I I I | U U U U";
const ATOMIC: &str = "i &i i | u &u u";

/// Invocations take turns, so every write is seen at once.
const FENCE: Implementation = Whole(|_, _| Vec::new());
/// Section 8.14 of GLSL 4.50 defines the noise functions to return zero.
const NOISE: Implementation = Each(|b, _, _| b.float(0.0));

#[rustfmt::skip]
const ANYWHERE: &[Entry] = &[
    ("radians", ALL, "F F", Each(|b, _, [x, ..]| b.fmul(x, PI / 180.0))),
    ("degrees", ALL, "F F", Each(|b, _, [x, ..]| b.fmul(x, 57.295_78))),
    ("sin", ALL, "F F", Each(|b, _, [x, ..]| b.sin(x))),
    ("cos", ALL, "F F", Each(|b, _, [x, ..]| b.cos(x))),
    ("tan", ALL, "F F", Each(|b, _, [x, ..]| b.fdiv(b.sin(x), b.cos(x)))),
    ("asin", ALL, "F F", Each(|b, _, [x, ..]| b.asin(x))),
    ("acos", ALL, "F F", Each(|b, _, [x, ..]| b.acos(x))),
    ("atan", ALL, "F F", Each(|b, _, [x, ..]| b.atan2(x, b.float(1.0)))),
    ("atan", ALL, "F F F", Each(|b, _, [y, x, ..]| b.atan2(y, x))),
    ("sinh", V130, "F F", Each(|b, _, [x, ..]| b.fmul(b.fsub(exp(b, x), exp(b, b.fneg(x))), 0.5))),
    ("cosh", V130, "F F", Each(|b, _, [x, ..]| b.fmul(b.fadd(exp(b, x), exp(b, b.fneg(x))), 0.5))),
    ("tanh", V130, "F F", Each(|b, _, [x, ..]| tanh(b, x))),
    ("asinh", V130, "F F", Each(|b, _, [x, ..]| b.times_sign(inverse_hyperbolic(b, b.fabs(x), 1.0), x))),
    ("acosh", V130, "F F", Each(|b, _, [x, ..]| inverse_hyperbolic(b, x, -1.0))),
    ("atanh", V130, "F F", Each(|b, _, [x, ..]| b.fmul(b.log2(b.fdiv(b.fadd(1.0, x), b.fsub(1.0, x))), LN_2 / 2.0))),
    ("pow", ALL, "F F F", Each(|b, _, [x, y, ..]| b.pow(x, y))),
    ("exp", ALL, "F F", Each(|b, _, [x, ..]| exp(b, x))),
    ("log", ALL, "F F", Each(|b, _, [x, ..]| b.fmul(b.log2(x), LN_2))),
    ("exp2", ALL, "F F", Each(|b, _, [x, ..]| b.exp2(x))),
    ("log2", ALL, "F F", Each(|b, _, [x, ..]| b.log2(x))),
    ("sqrt", ALL, "F F", Each(|b, _, [x, ..]| b.sqrt(x))),
    ("inversesqrt", ALL, "F F", Each(|b, _, [x, ..]| b.fdiv(1.0, b.sqrt(x)))),
    ("abs", ALL, "F F", Each(|b, _, [x, ..]| b.fabs(x))),
    ("abs", INTEGERS, "I I", Each(|b, _, [x, ..]| b.iabs(x))),
    ("sign", ALL, "F F", Each(|b, _, [x, ..]| b.and(b.fne(x, 0.0), b.times_sign(b.float(1.0), x)))),
    ("sign", INTEGERS, "I I", Each(|b, _, [x, ..]| b.iclamp(x, -1, 1))),
    ("floor", ALL, "F F", Each(|b, _, [x, ..]| b.floor(x))),
    ("ceil", ALL, "F F", Each(|b, _, [x, ..]| b.ceil(x))),
    ("trunc", V130, "F F", Each(|b, _, [x, ..]| b.trunc(x))),
    ("truncate", Since(NEVER, NEVER, "EXT_gpu_shader4"), "F F", Each(|b, _, [x, ..]| b.trunc(x))),
    ("round", INTEGERS, "F F", Each(|b, _, [x, ..]| b.round(x))),
    ("roundEven", V130, "F F", Each(|b, _, [x, ..]| b.round(x))),
    ("fract", ALL, "F F", Each(|b, _, [x, ..]| b.fsub(x, b.floor(x)))),
    ("mod", ALL, "F F F | F F f", Each(|b, _, [x, y, ..]| b.fsub(x, b.fmul(y, b.floor(b.fdiv(x, y)))))),
    ("modf", V130, "F F >F", Whole(modf)),
    ("min", ALL, "F F F | F F f", Each(|b, s, [x, y, ..]| min(b, s, x, y))),
    ("min", INTEGERS, "I I I | I I i | U U U | U U u", Each(|b, s, [x, y, ..]| min(b, s, x, y))),
    ("max", ALL, "F F F | F F f", Each(|b, s, [x, y, ..]| max(b, s, x, y))),
    ("max", INTEGERS, "I I I | I I i | U U U | U U u", Each(|b, s, [x, y, ..]| max(b, s, x, y))),
    ("clamp", ALL, "F F F F | F F f f", Each(clamp)),
    ("clamp", INTEGERS, "I I I I | I I i i | U U U U | U U u u", Each(clamp)),
    ("min3", TRINARY, THREE, Each(|b, s, [x, y, z, _]| min(b, s, min(b, s, x, y), z))),
    ("max3", TRINARY, THREE, Each(|b, s, [x, y, z, _]| max(b, s, max(b, s, x, y), z))),
    ("mid3", TRINARY, THREE, Each(|b, s, [x, y, z, _]| max(b, s, min(b, s, x, y), min(b, s, max(b, s, x, y), z)))),
    ("mix", ALL, "F F F F | F F F f", Each(|b, _, [x, y, a, _]| b.fma(y, a, b.fmul(x, b.fsub(1.0, a))))),
    ("mix", V130, "F F F B", Each(|b, _, [x, y, a, _]| b.select(a, y, x))),
    ("mix", Since(450, 310, "EXT_shader_integer_mix ARB_ES3_1_compatibility"), "I I I B | U U U B | B B B B", Each(|b, _, [x, y, a, _]| b.select(a, y, x))),
    ("step", ALL, "F F F | F f F", Each(|b, _, [edge, x, ..]| b.select(b.fle(edge, x), 1.0, 0.0))),
    ("smoothstep", ALL, "F F F F | F f f F", Each(smoothstep)),
    ("isnan", V130, "B F", Each(|b, _, [x, ..]| b.fne(x, x))),
    ("isinf", V130, "B F", Each(|b, _, [x, ..]| b.feq(b.fabs(x), f32::INFINITY))),
    ("floatBitsToInt", BITS, "I F", Each(|_, _, [x, ..]| x)),
    ("floatBitsToUint", BITS, "U F", Each(|_, _, [x, ..]| x)),
    ("intBitsToFloat", BITS, "F I", Each(|_, _, [x, ..]| x)),
    ("uintBitsToFloat", BITS, "F U", Each(|_, _, [x, ..]| x)),
    ("fma", Since::SHADER5, "F F F F", Each(|b, _, [x, y, z, _]| b.fma(x, y, z))),
    ("frexp", BIT_FIELDS, "F F >I", Whole(frexp)),
    ("ldexp", BIT_FIELDS, "F F I", Each(ldexp)),
    ("packUnorm2x16", PACK_16, "u f2", Whole(|b, a| pack(b, a, 0.0))),
    ("packSnorm2x16", PACK_16, "u f2", Whole(|b, a| pack(b, a, -1.0))),
    ("packUnorm4x8", PACK_8, "u f4", Whole(|b, a| pack(b, a, 0.0))),
    ("packSnorm4x8", PACK_8, "u f4", Whole(|b, a| pack(b, a, -1.0))),
    ("unpackUnorm2x16", PACK_16, "f2 u", Whole(|b, a| unpack(b, a, 16, Scalar::Uint))),
    ("unpackSnorm2x16", PACK_16, "f2 u", Whole(|b, a| unpack(b, a, 16, Scalar::Int))),
    ("unpackUnorm4x8", PACK_8, "f4 u", Whole(|b, a| unpack(b, a, 8, Scalar::Uint))),
    ("unpackSnorm4x8", PACK_8, "f4 u", Whole(|b, a| unpack(b, a, 8, Scalar::Int))),
    ("packHalf2x16", PACK_16, "u f2", Whole(pack_half)),
    ("unpackHalf2x16", PACK_16, "f2 u", Whole(unpack_half)),
    ("length", ALL, "f F", Whole(|b, a| vec![length(b, &a[0].values)])),
    ("distance", ALL, "f F F", Whole(distance)),
    ("dot", ALL, "f F F", Whole(|b, a| vec![b.dot(&a[0].values, &a[1].values)])),
    ("cross", ALL, "f3 f3 f3", Whole(cross)),
    ("normalize", ALL, "F F", Whole(normalize)),
    ("faceforward", ALL, "F F F F", Whole(faceforward)),
    ("reflect", ALL, "F F F", Whole(reflect)),
    ("refract", ALL, "F F F f", Whole(refract)),
    ("matrixCompMult", ALL, "M M M", Each(|b, _, [x, y, ..]| b.fmul(x, y))),
    ("outerProduct", V120, "M R F", Whole(outer_product)),
    ("transpose", V120, "T M", Whole(transpose)),
    ("determinant", Since(150, 300, ""), "f Q", Whole(determinant)),
    ("inverse", Since(140, 300, ""), "Q Q", Whole(inverse)),
    ("lessThan", ALL, ORDERED, Each(|b, s, [x, y, ..]| scalar_binary(b, Less, s, x, y))),
    ("lessThanEqual", ALL, ORDERED, Each(|b, s, [x, y, ..]| scalar_binary(b, LessEqual, s, x, y))),
    ("greaterThan", ALL, ORDERED, Each(|b, s, [x, y, ..]| scalar_binary(b, Greater, s, x, y))),
    ("greaterThanEqual", ALL, ORDERED, Each(|b, s, [x, y, ..]| scalar_binary(b, GreaterEqual, s, x, y))),
    ("equal", ALL, ANY_VECTORS, Each(|b, s, [x, y, ..]| scalar_binary(b, Equal, s, x, y))),
    ("notEqual", ALL, ANY_VECTORS, Each(|b, s, [x, y, ..]| scalar_binary(b, NotEqual, s, x, y))),
    ("any", ALL, "b B+", Whole(|b, a| vec![a[0].values.iter().fold(b.boolean(false), |any, &x| b.or(any, x))])),
    ("all", ALL, "b B+", Whole(|b, a| vec![a[0].values.iter().fold(b.boolean(true), |all, &x| b.and(all, x))])),
    ("not", ALL, "B+ B", Each(|b, _, [x, ..]| b.not(x))),
    ("uaddCarry", BIT_FIELDS, "U U U >U", Whole(add_carry)),
    ("usubBorrow", BIT_FIELDS, "U U U >U", Whole(subtract_borrow)),
    ("umulExtended", BIT_FIELDS, "- U U >U >U", Whole(multiply_extended)),
    ("imulExtended", BIT_FIELDS, "- I I >I >I", Whole(multiply_extended)),
    ("bitfieldExtract", BIT_FIELDS, "I I i i | U U i i", Each(extract_bits)),
    ("bitfieldInsert", BIT_FIELDS, "I I I i i | U U U i i", Each(insert_bits)),
    ("bitfieldReverse", BIT_FIELDS, "I I | U U", Each(|b, _, [x, ..]| b.reverse_bits(x))),
    ("bitCount", BIT_FIELDS, "I I | I U", Each(|b, _, [x, ..]| b.bit_count(x))),
    ("findLSB", BIT_FIELDS, "I I | I U", Each(|b, _, [x, ..]| b.highest_bit(b.and(x, b.sub(0, x))))),
    ("findMSB", BIT_FIELDS, "I I", Each(|b, _, [x, ..]| b.highest_bit(b.xor(x, b.sar(x, 31))))),
    ("findMSB", BIT_FIELDS, "I U", Each(|b, _, [x, ..]| b.highest_bit(x))),
    ("noise1", DESKTOP, "f F", NOISE),
    ("noise2", DESKTOP, "f2 F", Whole(|b, _| vec![b.float(0.0); 2])),
    ("noise3", DESKTOP, "f3 F", Whole(|b, _| vec![b.float(0.0); 3])),
    ("noise4", DESKTOP, "f4 F", Whole(|b, _| vec![b.float(0.0); 4])),
    ("atomicAdd", ATOMICS, ATOMIC, Effect(Atomic(Add))),
    ("atomicMin", ATOMICS, ATOMIC, Effect(Atomic(IMin))),
    ("atomicMax", ATOMICS, ATOMIC, Effect(Atomic(IMax))),
    ("atomicAnd", ATOMICS, ATOMIC, Effect(Atomic(And))),
    ("atomicOr", ATOMICS, ATOMIC, Effect(Atomic(Or))),
    ("atomicXor", ATOMICS, ATOMIC, Effect(Atomic(Xor))),
    ("atomicExchange", ATOMICS, ATOMIC, Effect(Atomic(Exchange))),
    ("atomicCompSwap", ATOMICS, "i &i i i | u &u u u", Effect(Atomic(CompareExchange))),
    ("atomicCounter", Since::COUNTERS, "u a", Effect(CounterRead)),
    ("atomicCounterIncrement", Since::COUNTERS, "u a", Effect(CounterIncrement)),
    ("atomicCounterDecrement", Since::COUNTERS, "u a", Effect(CounterDecrement)),
    ("atomicCounterAdd", COUNTER_OPS, "u a u", Effect(Counter(Add))),
    ("atomicCounterSubtract", COUNTER_OPS, "u a u", Effect(CounterSubtract)),
    ("atomicCounterMin", COUNTER_OPS, "u a u", Effect(Counter(UMin))),
    ("atomicCounterMax", COUNTER_OPS, "u a u", Effect(Counter(UMax))),
    ("atomicCounterAnd", COUNTER_OPS, "u a u", Effect(Counter(And))),
    ("atomicCounterOr", COUNTER_OPS, "u a u", Effect(Counter(Or))),
    ("atomicCounterXor", COUNTER_OPS, "u a u", Effect(Counter(Xor))),
    ("atomicCounterExchange", COUNTER_OPS, "u a u", Effect(Counter(Exchange))),
    ("atomicCounterCompSwap", COUNTER_OPS, "u a u u", Effect(Counter(CompareExchange))),
    ("memoryBarrier", MEMORY, "-", FENCE),
    ("memoryBarrierAtomicCounter", MEMORY, "-", FENCE),
    ("memoryBarrierBuffer", MEMORY, "-", FENCE),
    ("memoryBarrierImage", MEMORY, "-", FENCE),
];

const GEOMETRY: &[Entry] = &[
    ("EmitVertex", ALL, "-", Effect(EmitVertex)),
    ("EndPrimitive", ALL, "-", Effect(EndPrimitive)),
    ("EmitStreamVertex", Since::SHADER5, "- i", Effect(EmitVertex)),
    ("EndStreamPrimitive", Since::SHADER5, "- i", Effect(EndPrimitive)),
];

#[rustfmt::skip]
const FRAGMENT: &[Entry] = &[
    ("dFdx", DERIVATIVES, "F F", Each(|b, _, [x, ..]| b.ddx(x))),
    ("dFdy", DERIVATIVES, "F F", Each(|b, _, [x, ..]| b.ddy(x))),
    ("fwidth", DERIVATIVES, "F F", Each(|b, _, [x, ..]| b.fadd(b.fabs(b.ddx(x)), b.fabs(b.ddy(x))))),
    ("dFdxFine", DERIVATIVE_CONTROL, "F F", Each(|b, _, [x, ..]| b.ddx(x))),
    ("dFdyFine", DERIVATIVE_CONTROL, "F F", Each(|b, _, [x, ..]| b.ddy(x))),
    ("fwidthFine", DERIVATIVE_CONTROL, "F F", Each(|b, _, [x, ..]| b.fadd(b.fabs(b.ddx(x)), b.fabs(b.ddy(x))))),
    ("dFdxCoarse", DERIVATIVE_CONTROL, "F F", Each(|b, _, [x, ..]| b.ddx_coarse(x))),
    ("dFdyCoarse", DERIVATIVE_CONTROL, "F F", Each(|b, _, [x, ..]| b.ddy_coarse(x))),
    ("fwidthCoarse", DERIVATIVE_CONTROL, "F F", Each(|b, _, [x, ..]| b.fadd(b.fabs(b.ddx_coarse(x)), b.fabs(b.ddy_coarse(x))))),
    ("interpolateAtCentroid", Since::SHADER5, "F F", Effect(InterpolateAtCentroid)),
    ("interpolateAtOffset", Since::SHADER5, "F F f2", Effect(InterpolateAtOffset)),
];

const COMPUTE: &[Entry] = &[
    ("barrier", ALL, "-", Effect(Barrier)),
    ("memoryBarrierShared", ALL, "-", FENCE),
    ("groupMemoryBarrier", ALL, "-", FENCE),
];

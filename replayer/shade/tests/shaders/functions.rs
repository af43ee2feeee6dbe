//! The built-in functions.

use crate::harness::{holds, program, run};
use gltape_glsl::StageKind;
use gltape_shade::Lanes;

/// A call, what it means, its range, and its greatest error: relative, or absolute below 1.
type Bound = (&'static str, fn(f64) -> f64, [f32; 2], f64);

#[rustfmt::skip]
const BOUNDS: [Bound; 19] = [
    ("sin(x)", f64::sin, [-100.0, 100.0], 3e-7),
    ("cos(x)", f64::cos, [-100.0, 100.0], 3e-7),
    ("tan(x)", f64::tan, [-1.4, 1.4], 1e-6),
    ("asin(x)", f64::asin, [-1.0, 1.0], 3e-7),
    ("acos(x)", f64::acos, [-1.0, 1.0], 3e-7),
    ("atan(x)", f64::atan, [-20.0, 20.0], 3e-7),
    ("atan(x, -2.0)", |x| x.atan2(-2.0), [-9.0, 9.1], 3e-7),
    ("exp2(x)", f64::exp2, [-20.0, 127.9], 3e-7),
    ("exp(x)", f64::exp, [-10.0, 10.0], 1e-6),
    ("log2(x)", f64::log2, [0.001, 9.0], 3e-7),
    ("log(x)", f64::ln, [0.5, 1e9], 3e-7),
    ("pow(x, 2.2)", |x| x.powf(2.2), [0.0, 4.0], 1e-6),
    ("pow(x, 20.0)", |x| x.powi(20), [0.0, 2.0], 2e-6),
    ("sinh(x)", f64::sinh, [-5.0, 5.0], 1e-6),
    ("cosh(x)", f64::cosh, [-5.0, 5.0], 1e-6),
    ("tanh(x)", f64::tanh, [-99.0, 99.0], 3e-7),
    ("asinh(x)", f64::asinh, [-50.0, 50.0], 3e-7),
    ("acosh(x)", f64::acosh, [1.0, 50.0], 3e-7),
    ("atanh(x)", f64::atanh, [-0.9, 0.9], 3e-7),
];

#[test]
fn elementary_functions_are_within_their_bounds() {
    for (call, exact, [low, high], bound) in BOUNDS {
        let source =
            format!("#version 130\nin float x; out float y; void main() {{ y = {call}; }}");
        let program = program(StageKind::Vertex, &[&source]);
        for group in 0..32 {
            let inputs = std::array::from_fn(|lane| {
                low + (high - low) * ((16 * group + lane) as f32 / 511.0)
            });
            let outputs =
                run(&program, Lanes::from_floats(inputs), &[]).unwrap().outputs[0].floats();
            for (x, y) in inputs.into_iter().zip(outputs) {
                let expected = exact(x.into());
                assert!(
                    (f64::from(y) - expected).abs() <= bound * expected.abs().max(1.0),
                    "{call} is {y} at {x}"
                );
            }
        }
    }
}

#[test]
fn special_values_are_exact() {
    let conditions = [
        "exp2(float(i)) == float(1 << i) && log2(float(1 << i)) == float(i)",
        "sin(zero) == 0.0 && cos(zero) == 1.0 && pow(zero, 0.1) == 0.0",
        "isinf(log2(zero)) && isnan(log2(zero - 1.0)) && isinf(exp2(zero + 200.0))",
        "max(0.0, sqrt(zero - 1.0)) == 0.0 && clamp(zero / zero, 0.25, 1.0) == 0.25",
        "mix(0.1, 0.7, zero) == 0.1 && mix(0.1, 0.7, zero + 1.0) == 0.7",
        "roundEven(zero + 2.5) == 2.0 && mod(zero - 1.0, 3.0) == 2.0 && sign(zero) == 0.0",
        "uint(zero + 4e9) == 4000000000u && float(uint(i) | 0xffffff80u) == 4294967296.0",
    ];
    holds("", "float zero = float(i / 16);", &conditions);
}

#[test]
fn integer_and_packing_functions() {
    let conditions = [
        "bitCount(n) == 3 && findLSB(n) == i && findMSB(n) == i + 3 && findMSB(-1 - n) == i + 3",
        "findLSB(i - i) == -1 && bitfieldReverse(uint(n)) == 0xd0000000u >> i",
        "bitfieldExtract(n, i, 4) == -5 && bitfieldExtract(uint(n), i, 4) == 11u",
        "bitfieldInsert(-1, 0, i, 4) == ~(15 << i) && bitfieldInsert(0, n, 0, 32) == n",
        "(imulExtended(-n, 1 << 30, high, low), high == -n >> 2 && low == -n << 30)",
        "frexp(float(n), high) == 0.6875 && high == i + 4 && ldexp(11.0, i) == float(n)",
        "ldexp(3.4e38, -255 - i) == 0.0 && ldexp(exp2(-126.0), 253 - i) == exp2(float(127 - i))",
        "-n / 4 == -(n / 4) && -n % 8 == -(n % 8) && n / 11 == 1 << i",
        "packHalf2x16(vec2(n >> i, -65520)) == 0xfc004980u",
        "unpackHalf2x16(uint(i) | 0x7c000000u) == vec2(float(i) / 16777216.0, 1.0 / 0.0)",
        "packSnorm4x8(vec4(-n, n, 0.5, 0)) == 0x00407f81u",
        "unpackUnorm2x16(uint(i) | 0xffff0000u) == vec2(float(i) / 65535.0, 1)",
    ];
    holds("", "int n = 11 << i, high, low;", &conditions);
}

#[test]
fn matrix_functions() {
    let conditions = [
        "determinant(m) == 8.0 && inverse(m) * m == mat3(1)",
        "transpose(m)[2][0] == m[0][2] && vec3(1, 2, 3) * m == transpose(m) * vec3(1, 2, 3)",
        "outerProduct(vec2(1, i), vec3(2, 3, 4)) == mat3x2(2, 2 * i, 3, 3 * i, 4, 4 * i)",
        "mat4(mat2(m))[3] == vec4(0, 0, 0, 1) && (mat2x3(m) * mat3x2(1))[1] == m[1]",
    ];
    holds("", "mat3 m = mat3(1, i, 3, 0, 2, 5, 0, 0, 4);", &conditions);
}

#[test]
fn texture_arguments_reach_their_places() {
    let globals = "uniform sampler2DArray layers[2]; uniform sampler2DShadow shadow;
        struct Material { float scale; sampler1D line; }; uniform Material material;
        vec4 look(Material it) { return textureProj(it.line, vec4(i, 7, 7, 2)); }";
    let conditions = [
        "textureLod(layers[i & 1], vec3(3, 4, 5), 0.0) == vec4(i & 1, 3, 5, 0)",
        "textureGather(shadow, vec2(i), 0.5) == vec4(0, i, 0, 0.5)",
        "look(material).y == float(i) / 2.0",
    ];
    holds(globals, "", &conditions);
}

//! The parts of the language that random shaders do not reach.

use crate::harness::{holds, program, run};
use gltape_glsl::StageKind;
use gltape_shade::{Endless, Lanes};

#[test]
fn aggregates_are_indexed_swizzled_and_compared() {
    let globals = "struct S { vec3 v; mat2 m[2]; }; const int table[] = { 3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3 };
        uniform S fixed_[2] = { { vec3(1), { mat2(2), mat2(3) } }, { vec3(4), { mat2(5), mat2(6) } } };";
    let statements = "S s[2] = fixed_; s[i & 1].m[i >> 1 & 1][i >> 2 & 1].yx = vec2(8, 9); s[0].v.zx[i & 1] = 7.0;
        float grid[3][20]; grid[i % 3][i] = 2.0;";
    let conditions = [
        "s != fixed_ && s[i & 1].m[i >> 1 & 1][i >> 2 & 1] == vec2(9, 8)",
        "s[1 - (i & 1)].m == fixed_[1 - (i & 1)].m",
        "s[0].v == (i % 2 == 0 ? vec3(1, 1, 7) : vec3(7, 1, 1))",
        "grid[i % 3][i] == 2.0 && grid[(i + 1) % 3][i] == 0.0 && grid[0].length() == 20",
        "(table[i] == 9) == (i == 5 || i == 12 || i == 14)",
    ];
    holds(globals, statements, &conditions);
}

#[test]
fn arguments_are_copied_in_and_out() {
    let globals = "void swap(inout int a, inout int b) { int t = a; a = b; b = t; }
        void early(out int x) { x = 1; if (i > 7) return; x = 2; }
        int pick(float x) { return 1; } int pick(uint x) { return 2; } int pick(ivec2 x) { return 3; }";
    let statements =
        "int a[2] = int[](i, 20), k = 0; swap(a[k++], a[k++]); float wide; early(wide);";
    let conditions = [
        "a == int[](20, i) && k == 2",
        "wide == (i > 7 ? 1.0 : 2.0)",
        "pick(1u) == 2 && pick(ivec2(i)) == 3",
    ];
    holds(globals, statements, &conditions);
}

#[test]
fn the_shaders_of_a_stage_share_globals_and_functions() {
    let first =
        "float sum[]; void add(); void main() { sum[0] = 1.0; add(); gl_PointSize = sum[0]; }";
    let second = "float sum[]; void add() { sum[3] = 2.0; sum[0] += sum[3]; }";
    let outcome =
        run(&program(StageKind::Vertex, &[first, second]), Lanes::default(), &[]).unwrap();
    assert_eq!(outcome.outputs[0].floats(), [3.0; 16]);
}

#[test]
fn a_loop_that_never_ends_is_stopped() {
    let source =
        "#version 130\nout int n; void main() { n = 0; while (gl_VertexID == 9 || n < 4) n |= 4; }";
    assert_eq!(run(&program(StageKind::Vertex, &[source]), Lanes::default(), &[]), Err(Endless));
}

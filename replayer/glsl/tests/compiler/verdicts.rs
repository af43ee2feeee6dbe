//! Which shaders are valid. `glslangValidator`, the reference compiler, must agree on each.

use gltape_glsl::{Error, StageKind, compile, compile_accepted};
use std::process::Command;

/// A stage, a version, what is declared, and the body of `main`.
type Case = (&'static str, &'static str, &'static str, &'static str);

#[rustfmt::skip]
const VALID: &[Case] = &[
    ("vert", "110", "", "gl_Position = ftransform(); gl_TexCoord[1] = gl_TextureMatrix[1] * gl_MultiTexCoord1;"),
    ("vert", "110", "", "gl_FrontColor = gl_LightSource[0].diffuse * gl_FrontMaterial.shininess;"),
    ("vert", "110", "float round(float x) { return x; } float uint, flat, sample, buffer;", "sample = round(flat);"),
    ("vert", "120", "const float a[] = float[](1, 2); float b[a.length()]; uniform mat2x3 m = mat2x3(1);", "b = a;"),
    ("vert", "120", "float a[]; void f() { a[2] = 1.0; } float a[4];", "int x[int(sqrt(16.0))]; x[3] = a.length();"),
    ("vert", "130", "#define JOIN(a, b) a##b\n#define TWICE(f, x) f(f(x))\n#define xy 2", "int v = TWICE(abs, JOIN(x, y));"),
    ("vert", "130", "#if defined A || 2 * (1 - 1)\n#error\n#elif __VERSION__ == 130\nint a;\n#else\n?\n#endif", "a = 0x1e+2;"),
    ("vert", "130", "", "switch (gl_VertexID) { case 1: int a = 1; default: a = 2; } while (bool b = false) {}"),
    ("vert", "150", "out Data { flat int n; vec2 v[2]; } data; invariant gl_Position;", "data.v[1].t = data.n;"),
    ("vert", "420", "struct S { int a; vec2 b; } s[] = { { 1, { 2, 3 } }, S(4, vec2(5)), };", "const int n = s[1].a.x;"),
    ("vert", "430", "float a[2][3]; float[3] b[2];", "a = b; a[1] = float[](1, 2, 3);"),
    ("frag", "100", "precision mediump float; uniform lowp sampler2D s; varying vec2 v;", "gl_FragColor = texture2D(s, v, 1.0);"),
    ("frag", "110", "uniform sampler2DShadow s;", "gl_FragData[1] = shadow2DProj(s, gl_TexCoord[0]); discard;"),
    ("frag", "120", "#extension GL_ARB_shader_texture_lod : require\nuniform sampler2D s;", "texture2DGradARB(s, vec2(0), vec2(0), vec2(0));"),
    ("frag", "300 es", "uniform highp usampler2DArray s; layout(location = 1) out highp uvec4 o;", "o = texelFetchOffset(s, ivec3(0), 0, ivec2(1));"),
    ("frag", "400", "uniform samplerCubeArrayShadow s; layout(origin_upper_left) in vec4 gl_FragCoord;", "float f = texture(s, gl_FragCoord, 0.5);"),
    ("geom", "150", "in vec2 v[]; layout(lines) in; layout(points, max_vertices = 1) out;", "gl_Position = gl_in[v.length() - 1].gl_Position; EmitVertex();"),
    ("comp", "310 es", "layout(local_size_y = 4) in; shared uint a[gl_WorkGroupSize.y];", "atomicAdd(a[3], 1u); barrier();"),
];

#[rustfmt::skip]
const INVALID: &[Case] = &[
    ("vert", "110", "", "float f = 1;"),
    ("vert", "110", "", "int i = 1 << 2;"),
    ("vert", "110", "", "transpose(mat2(1.0));"),
    ("vert", "120", "", "int i = 1.0;"),
    ("vert", "120", "", "vec2 v; v.xx = v;"),
    ("vert", "120", "", "vec2 v; v.z;"),
    ("vert", "120", "", "vec3(1.0, 2.0);"),
    ("vert", "120", "", "vec2(1.0, 2.0, 3.0);"),
    ("vert", "120", "", "mat2x3(1.0) * vec3(1.0);"),
    ("vert", "120", "float a[2];", "a[2];"),
    ("vert", "120", "float a[]; uniform int i;", "a[i];"),
    ("vert", "120", "uniform int n; float a[n];", ""),
    ("vert", "120", "uniform float u;", "u = 1.0;"),
    ("vert", "120", "void f(out float x) {}", "f(1.0);"),
    ("vert", "120", "float f() { return; }", ""),
    ("vert", "120", "int a; float a;", ""),
    ("vert", "120", "int gl_Mine;", ""),
    ("vert", "120", "", "if (1) {}"),
    ("vert", "120", "", "break;"),
    ("vert", "120", "", "discard;"),
    ("vert", "120", "", "dFdx(1.0);"),
    ("vert", "120", "#define A 1\n#define A 2", ""),
    ("vert", "120", "#if 1", ""),
    ("vert", "130", "", "switch (1) { case 1: case 1: ; }"),
    ("vert", "130", "", "sampler2D s;"),
    ("vert", "150", "", "gl_Position = gl_Vertex;"),
    ("vert", "330", "float a[2][2];", ""),
    ("vert", "330", "", "uint u = -1;"),
    ("frag", "130", "in int i;", ""),
    ("frag", "130", "uniform samplerCube s;", "textureProj(s, vec4(1));"),
    ("frag", "300 es", "", "gl_FragColor = vec4(1);"),
    ("geom", "150", "layout(lines) in; in vec2 v[3];", ""),
    ("comp", "430", "buffer B { readonly int i; };", "i++;"),
];

fn source(&(_, version, globals, body): &Case) -> String {
    format!("#version {version}\n{globals}\nvoid main() {{ {body} }}\n")
}

fn kind(case: &Case) -> StageKind {
    match case.0 {
        "vert" => StageKind::Vertex,
        "geom" => StageKind::Geometry,
        "frag" => StageKind::Fragment,
        _ => StageKind::Compute,
    }
}

#[test]
fn verdicts_are_those_of_the_reference_compiler() {
    let folder = tempfile::tempdir().unwrap();
    for (cases, valid) in [(VALID, true), (INVALID, false)] {
        for case in cases {
            let (source, path) = (source(case), folder.path().join(format!("shader.{}", case.0)));
            let ours = compile(kind(case), &source, false);
            assert_eq!(ours.is_ok(), valid, "{source}{:?}", ours.err());
            assert!(!matches!(ours, Err(Error::Unsupported { .. })), "{source}");
            std::fs::write(&path, &source).unwrap();
            let theirs = Command::new("glslangValidator")
                .arg(&path)
                .output()
                .expect("glslangValidator is installed");
            assert_eq!(
                theirs.status.success(),
                valid,
                "{source}{}",
                String::from_utf8_lossy(&theirs.stdout)
            );
        }
    }
}

#[test]
fn what_is_not_implemented_is_named() {
    let cases = [
        ("400", "uniform dvec2 d;", "double precision"),
        ("400", "float f = float(1.0lf);", "double precision"),
        ("420", "layout(rgba8) uniform image2D i;", "image load and store"),
        ("420", "writeonly uniform iimage3D i;", "image load and store"),
        ("400", "subroutine void shade();", "subroutines"),
        ("150", "#extension GL_ARB_bindless_texture : require", "GL_ARB_bindless_texture"),
    ];
    for (version, globals, feature) in cases {
        let error =
            compile_accepted(StageKind::Vertex, &source(&("vert", version, globals, "")), false)
                .unwrap_err();
        assert_eq!(error, Error::Unsupported { line: 2, feature: feature.to_owned() });
    }
}

#[test]
fn a_shader_that_a_lax_driver_accepted_still_compiles() {
    let source = "uniform sampler2D s; void main() { float f = 1; gl_FragColor = texture(s, vec2(1 << 2)); }";
    assert!(compile(StageKind::Fragment, source, false).is_err());
    assert!(compile_accepted(StageKind::Fragment, source, false).is_ok());
}

#[test]
fn errors_have_the_lines_that_the_source_gives() {
    let message = |source| compile(StageKind::Vertex, source, false).unwrap_err().to_string();
    assert_eq!(
        message("/* one\n two */ int a = \\\n 1;\r\nint b = c;"),
        "line 4: `c` is not declared"
    );
    assert_eq!(
        message("#version 330\n#line 20\nint a = vec2(1);"),
        "line 20: expected int but found vec2"
    );
    assert_eq!(message("#version 120\n#line 20\n#error stop here"), "line 21: #error stop here");
}

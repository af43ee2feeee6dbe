//! Interfaces, layouts and reflection.

use gltape_api::constants::*;
use gltape_event::{Reflection, Resource, Variable};
use gltape_glsl::{Error, Input, LinkOptions, Port, Program, StageKind, compile, link};

fn linked(vertex: &str, fragment: &str, options: &LinkOptions) -> Result<Program, Error> {
    let sources = [(StageKind::Vertex, vertex), (StageKind::Fragment, fragment)];
    let shaders = sources.map(|(kind, source)| {
        compile(kind, &format!("#version 450 compatibility\n{source}"), false).unwrap()
    });
    link(&shaders.each_ref(), options)
}

const EMPTY: &str = "void main() {}";

/// Each member's name, offset, array stride and matrix stride.
fn offsets(variables: &[Variable]) -> Vec<(&str, i32, i32, i32)> {
    variables
        .iter()
        .map(|it| (&it.name[..], it.offset, it.array_stride, it.matrix_stride))
        .collect()
}

#[test]
fn blocks_have_the_standard_layouts() {
    let members = "float a; vec3 b; float c; float d[2]; layout(row_major) mat2x3 e; S f[2]; layout(offset = 256) vec2 g;";
    let source = format!(
        "struct S {{ vec2 x; int y; }}; layout(std140) uniform U {{ {members} }}; layout(std430) buffer B {{ {members} }} n; {EMPTY}"
    );
    let reflection = linked(&source, EMPTY, &LinkOptions::default()).unwrap().reflection();
    #[rustfmt::skip]
    assert_eq!(offsets(&reflection.uniforms), [
        ("a", 0, 0, 0), ("b", 16, 0, 0), ("c", 28, 0, 0), ("d[0]", 32, 16, 0), ("e", 64, 0, 16),
        ("f[0].x", 112, 0, 0), ("f[0].y", 120, 0, 0), ("f[1].x", 128, 0, 0), ("f[1].y", 136, 0, 0), ("g", 256, 0, 0),
    ]);
    #[rustfmt::skip]
    assert_eq!(offsets(&reflection.buffer_variables)[3..], [
        ("B.d[0]", 32, 4, 0), ("B.e", 40, 0, 8), ("B.f[0].x", 64, 0, 0), ("B.f[0].y", 72, 0, 0), ("B.g", 256, 0, 0),
    ]);
    assert_eq!(reflection.uniform_blocks[0].size, 272);
}

#[test]
fn a_recorded_driver_decides_shared_layouts_and_locations() {
    let source = "struct S { float x; mat2 m; }; uniform U { S s[2]; float list[3]; } u[2]; in vec4 p; void main() { gl_Position = p; }";
    let moved = [
        ("U.s[0].x", 8, 0, 0),
        ("U.s[0].m", 12, 0, 8),
        ("U.s[1].x", 28, 0, 0),
        ("U.s[1].m", 32, 0, 8),
        ("U.list[0]", 100, 4, 0),
    ];
    let variable = |&(name, offset, array_stride, matrix_stride): &(&str, _, _, _)| Variable {
        name: name.to_owned(),
        offset,
        array_stride,
        matrix_stride,
        ..Variable::default()
    };
    let recorded = Reflection {
        uniforms: moved.iter().map(variable).collect(),
        uniform_blocks: vec![gltape_event::Block { name: "U[0]".to_owned(), ..Default::default() }],
        attributes: vec![Resource { name: "p".to_owned(), location: 7, ..Resource::default() }],
        ..Reflection::default()
    };
    let options = LinkOptions { recorded: Some(&recorded), ..LinkOptions::default() };
    let reflection = linked(source, EMPTY, &options).unwrap().reflection();
    assert_eq!(offsets(&reflection.uniforms), moved);
    assert_eq!(
        (reflection.uniform_blocks[1].name.as_str(), reflection.attributes[0].location),
        ("U[1]", 7)
    );
}

#[test]
fn uniforms_are_listed_if_used_and_have_their_first_values() {
    let vertex = "struct S { bool on; float off; }; uniform S s[2] = S[](S(false, 1), S(true, 2)); uniform int idle;
        void main() { gl_PointSize = float(s[1].on) + gl_LightSource[2].spotCutoff; }";
    let fragment = "layout(binding = 3, location = 5) uniform sampler2D t[2]; void main() { gl_FragColor = texture(t[1], vec2(0)); }";
    let program = linked(vertex, fragment, &LinkOptions::default()).unwrap();
    let uniforms = program.reflection().uniforms;
    let listed: Vec<_> = uniforms
        .iter()
        .map(|it| (&it.name[..], it.ty, &it.locations[..], &it.initial[..]))
        .collect();
    let expected: [(_, _, &[i32], &[u8]); 3] = [
        ("s[1].on", GL_BOOL, &[7], &[1, 0, 0, 0]),
        ("gl_LightSource[2].spotCutoff", GL_FLOAT, &[], &[]),
        ("t[0]", GL_SAMPLER_2D, &[5, 6], &[3, 0, 0, 0, 4, 0, 0, 0]),
    ];
    assert_eq!(listed, expected);
    assert_eq!(program.uniform_data[program.samplers[0].offset as usize], 4);
}

#[test]
fn attributes_take_their_own_then_bound_then_free_locations() {
    let vertex = "layout(location = 1) in vec4 own; in vec4 bound; in mat2 free; void main() { gl_Position = own + bound + gl_Vertex + vec4(free); }";
    let bindings = [("own".to_owned(), 9), ("bound".to_owned(), 3)];
    let program = linked(
        vertex,
        EMPTY,
        &LinkOptions { attribute_locations: &bindings, ..LinkOptions::default() },
    )
    .unwrap();
    let locations: Vec<_> = program.attributes.iter().map(|it| it.location).collect();
    assert_eq!(locations, [Some(1), Some(3), Some(4), None]);
}

#[test]
fn a_fragment_shader_asks_only_for_what_it_needs() {
    let vertex = "layout(location = 2) out vec4 a; out Data { vec2 b; }; void main() { a = vec4(1); b = vec2(2); }";
    let fragment = "in vec4 a; in Data { vec2 b; } data; void main() { vec4 dead = a * 2.0; gl_FragData[1] = vec4(a.z, data.b.y, 0, 0); }";
    let program = linked(vertex, fragment, &LinkOptions::default()).unwrap();
    let port = |input: &Input| match input {
        Input::Varying { port, .. } => port.clone(),
        other => panic!("{other:?}"),
    };
    let fragment = program.fragment.unwrap();
    let ports: Vec<Port> = fragment.inputs.iter().map(port).collect();
    assert_eq!(
        ports,
        [
            Port::Located { location: 2, component: 2 },
            Port::Named { name: "Data.b".into(), index: 1 }
        ]
    );
    assert!(ports.iter().all(|port| program.vertex.as_ref().unwrap().outputs.contains(port)));
    assert_eq!(fragment.outputs.len(), 4);
}

#[test]
fn feedback_follows_names_markers_and_qualifiers() {
    let located = |location, component| Some(Port::Located { location, component });
    let names =
        ["list[1]", "gl_SkipComponents1", "gl_NextBuffer", "gl_PointSize"].map(str::to_owned);
    let options = LinkOptions { feedback_varyings: &names, ..LinkOptions::default() };
    let program = linked(
        "layout(location = 0) out vec2 list[2]; void main() { gl_PointSize = 1.0; }",
        EMPTY,
        &options,
    )
    .unwrap();
    assert_eq!(program.feedback[0].words, [located(1, 0), located(1, 1), None]);
    assert_eq!(program.feedback[1].words, [Some(Port::PointSize)]);
    let source = "layout(location = 3, xfb_buffer = 1, xfb_offset = 4, xfb_stride = 12) out float f; void main() {}";
    assert_eq!(
        linked(source, EMPTY, &options).unwrap().feedback[1].words,
        [None, located(3, 0), None]
    );
}

#[test]
fn stages_that_disagree_do_not_link() {
    let cases = [
        (
            "uniform int u; void main() {}",
            "uniform float u; void main() {}",
            "`u` is declared as both int and float",
        ),
        (
            "out vec2 v; void main() {}",
            "in vec3 v; void main() {}",
            "`v` is vec2 as an output but vec3 as an input",
        ),
        (
            EMPTY,
            "in float v; void main() { v; }",
            "the input `v` is not an output of the stage before",
        ),
        ("void f(); void main() { f(); }", EMPTY, "line 2: `f` is called but not defined"),
        ("void f() { f(); } void main() { f(); }", EMPTY, "line 2: `f` calls itself"),
        ("", EMPTY, "the Vertex stage has no `main`"),
    ];
    for (vertex, fragment, message) in cases {
        assert_eq!(
            linked(vertex, fragment, &LinkOptions::default()).unwrap_err().to_string(),
            message
        );
    }
}

#[test]
fn an_input_that_a_branch_first_needs_can_be_used_after_it() {
    let fragment = "in vec2 v; void main() {
        if (v.x > 0.0) gl_FragColor.xy = sin(interpolateAtOffset(v, v) + interpolateAtCentroid(v));
        gl_FragColor.zw = interpolateAtOffset(v, v.yx) + interpolateAtCentroid(v); }";
    linked("out vec2 v; void main() {}", fragment, &LinkOptions::default()).unwrap();
}

#[test]
fn a_member_that_another_shader_shortens_is_not_read_past_its_end() {
    let sources = [
        "in B { float open[]; float list[5]; } b[];
         void main() { gl_PointSize = float[1][5](b[0].list)[0][4]; }",
        "layout(points) in; layout(points, max_vertices = 1) out;
         in B { float open[1]; float list[2]; } b[];",
    ];
    let shaders = sources
        .map(|it| compile(StageKind::Geometry, &format!("#version 450\n{it}"), false).unwrap());
    let error = link(&shaders.each_ref(), &LinkOptions::default()).unwrap_err();
    assert_eq!(error.to_string(), "line 3: float[5] is shorter in another shader");
}

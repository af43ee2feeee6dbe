//! What findings say, and how options and repeats shape them.

use crate::{Session, Store};
use gltape_api::constants::*;
use gltape_check::{DrawBindings, Level, Options, Unmodelled};
use gltape_event::*;

/// A block of 48 bytes at binding 2, and an input at location 0 with three vertices.
fn scene(options: Options) -> Session {
    let mut it = Session::new(Api::Compatibility, 46, options);
    it.use_program(Reflection {
        program: 3,
        attributes: vec![Resource {
            name: "position".to_owned(),
            ty: GL_FLOAT_VEC2,
            size: 1,
            location: 0,
        }],
        uniform_blocks: vec![Block { name: "Lights".to_owned(), binding: 2, size: 48, stages: 1 }],
        ..Reflection::default()
    });
    it.run([
        call!(glBindBuffer(GL_ARRAY_BUFFER, 7)),
        call!(glObjectLabel(GL_BUFFER, 7, -1, "lights")),
        call!(glBufferData(GL_ARRAY_BUFFER, 304, [0u8; 304], GL_STATIC_DRAW)),
        call!(glVertexAttribPointer(0, 2, GL_FLOAT, 0, 12, 272)),
        call!(glEnableVertexAttribArray(0)),
        call!(glBindBufferRange(GL_UNIFORM_BUFFER, 2, 7, 256, 48)),
    ]);
    it
}

fn draw() -> OwnedCall {
    call!(glDrawArrays(GL_TRIANGLES, 0, 3))
}

#[test]
fn a_finding_has_the_values_the_label_the_causes_and_the_section() {
    let mut it = scene(Options::default());
    it.run([draw(), call!(glBindBufferRange(GL_UNIFORM_BUFFER, 2, 7, 256, 40)), draw(), draw()]);
    it.run([
        call!(glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, "sky")),
        call!(glBindVertexBuffer(0, 7, -4, 0)),
    ]);
    let text: String =
        it.findings().iter().map(|it| it.render(|_| Some("CALL".to_owned()))).collect();
    let expected = r#"undefined[block-range-too-small]  frame 0, call 11  (and 1 more)
  glDrawArrays(GL_TRIANGLES, 0, 3)
  block "Lights" of program 3 needs 48 bytes; uniform binding 2 holds 40 (buffer 7 "lights", offset 256)
  bound by call 10  CALL
  OpenGL 4.6 core, section 7.6.3
error[negative-value]  frame 0, call 14
  glBindVertexBuffer(0, 7, -4, 0)
  GL_INVALID_VALUE: offset is negative: -4
  in debug group "sky"
  OpenGL 4.6 core, section 10.3.2
"#;
    assert_eq!(text, expected);
}

#[test]
fn missing_padding_is_told_from_a_missing_member() {
    for (size, is_padding) in [(39, false), (40, true)] {
        let mut it = Session::new(Api::Compatibility, 46, Options::default());
        it.use_program(Reflection {
            program: 1,
            uniforms: vec![Variable { ty: GL_FLOAT_VEC2, offset: 32, ..Variable::default() }],
            uniform_blocks: vec![Block { size: 48, stages: 1, ..Block::default() }],
            ..Reflection::default()
        });
        it.run([
            call!(glBindBufferBase(GL_UNIFORM_BUFFER, 0, 1)),
            call!(glBufferData(GL_UNIFORM_BUFFER, size, 0, GL_STATIC_DRAW)),
            draw(),
        ]);
        assert_eq!(it.findings()[0].message.contains("padding"), is_padding);
    }
}

#[test]
fn a_lost_index_buffer_is_traced_to_its_bind() {
    let mut it = scene(Options::default());
    it.run([
        call!(glCreateVertexArrays(1, [1u32])),
        call!(glBindVertexArray(1)),
        call!(glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, 7)),
        call!(glBindVertexArray(0)),
        call!(glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_BYTE, 0)),
    ]);
    let [finding] = &it.findings()[..] else { panic!("{:?}", it.findings()) };
    assert_eq!((finding.rule, &finding.related[..]), ("no-index-buffer", &[11, 12][..]));
    assert!(finding.message.contains("while vertex array 1 was bound"), "{}", finding.message);
}

#[test]
fn a_function_that_is_not_modelled_is_named() {
    let mut it = scene(Options::default());
    it.run([draw(), call!(glShaderBinary(0)), call!(glShaderBinary(0))]);
    let expected = Unmodelled { function: "glShaderBinary", first_call: 10, count: 2 };
    assert_eq!(it.checker.unmodelled(), [expected]);
}

#[test]
fn a_call_counts_once_for_a_mistake_that_has_two_possible_errors() {
    let mut it = scene(Options::default());
    it.run([call!(glBindImageTexture(0, 0, 0, 0, 0, GL_RGBA, GL_RGBA8))]);
    assert_eq!(it.findings().iter().map(|it| it.count).collect::<Vec<_>>(), [1]);
}

#[test]
fn options_drop_raise_and_turn_on_rules() {
    let levels = |portable, allow: &[&str], deny: &[&str]| {
        let names = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
        let mut it = scene(Options { portable, allow: names(allow), deny: names(deny) });
        it.run([
            call!(glVertexAttribDivisor(0, 1)),
            draw(),
            call!(glBindBufferRange(GL_UNIFORM_BUFFER, 0, 7, 16, 4)),
        ]);
        it.findings().iter().map(|it| (it.rule, it.level)).collect::<Vec<_>>()
    };
    let (divisor, offset) = ("leftover-divisor", "unportable-offset");
    assert_eq!(levels(false, &[], &[]), [(divisor, Level::Hint)]);
    assert_eq!(levels(true, &[divisor], &[]), [(offset, Level::Hint)]);
    assert_eq!(levels(false, &[], &[offset]), [(divisor, Level::Hint), (offset, Level::Error)]);
}

#[test]
fn a_draw_resolves_to_the_bytes_that_its_indices_reach() {
    let it = scene(Options::default());
    let draw = call!(glDrawElementsBaseVertex(GL_POINTS, 2, GL_UNSIGNED_BYTE, [4u8, 3], -2));
    let bindings = DrawBindings::resolve(
        it.state.current().unwrap(),
        it.state.objects(),
        &draw.as_call(),
        &Store,
    );
    assert_eq!(bindings.vertices, Some(1..=2));
    assert_eq!(bindings.inputs[0].1, Some(284..304));
    assert_eq!((bindings.blocks[0].held(), bindings.blocks[0].needed), (256..304, 48));
}

#[test]
fn a_finding_on_es_says_that_its_section_is_of_desktop_gl() {
    let mut it = Session::new(Api::Es, 32, Options::default());
    it.run([call!(glLineWidth(-1.0))]);
    assert_eq!(
        it.findings()[0].section.as_deref(),
        Some("OpenGL 4.6 core, section 14.5 (the desktop counterpart of this ES rule)")
    );
}

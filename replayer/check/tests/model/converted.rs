//! What a trace does not say is never held against the program.

use crate::Session;
use gltape_api::constants::*;
use gltape_check::Options;
use gltape_event::*;

fn session() -> Session {
    Session::new(Api::Compatibility, 46, Options::default())
}

#[test]
fn a_missing_limit_is_never_broken() {
    let mut it = session();
    it.run([
        call!(glBindBufferRange(GL_UNIFORM_BUFFER, 500, 1, 3, 16)),
        call!(glBindBufferBase(GL_UNIFORM_BUFFER, 1 << 30, 1)),
        call!(glActiveTexture(GL_TEXTURE0 + 150)),
        call!(glEnableVertexAttribArray(100)),
        call!(glBindFramebuffer(GL_FRAMEBUFFER, 1)),
        call!(glDrawBuffer(GL_COLOR_ATTACHMENT7)),
        call!(glBindRenderbuffer(GL_RENDERBUFFER, 1)),
        call!(glRenderbufferStorageMultisample(GL_RENDERBUFFER, 16, GL_RGBA8, 32768, 1)),
    ]);
    it.run((0..2000).map(|_| call!(glPushMatrix())));
    assert_eq!(it.findings(), []);
    assert_eq!(*it.state.current().unwrap().active_texture, 150);
    let [(calls, 1, _)] = it.unmodelled()[..] else { panic!("{:?}", it.unmodelled()) };
    assert_eq!(calls, gltape_state::Skipped::UnknownBounds.calls());
}

#[test]
fn a_program_without_reflection_takes_anything() {
    let untyped = Variable { name: "u".to_owned(), locations: vec![3], ..Variable::default() };
    for reflection in
        [None, Some(Reflection { program: 1, uniforms: vec![untyped], ..Default::default() })]
    {
        let mut it = session();
        match reflection {
            Some(reflection) => it.use_program(reflection),
            None => it.run([
                call!(glCreateProgram() = 1),
                call!(glLinkProgram(1)),
                call!(glUseProgram(1)),
            ]),
        }
        it.run([
            call!(glUniform4f(3, 0.0, 0.0, 0.0, 0.0)),
            call!(glUniform1i(9, 2)),
            call!(glUniformBlockBinding(1, 5, 0)),
            call!(glGetActiveUniformBlockiv(1, 5, GL_UNIFORM_BLOCK_BINDING)),
            call!(glBeginTransformFeedback(GL_POINTS)),
            call!(glDrawArrays(GL_PATCHES, 0, 3)),
        ]);
        assert_eq!(it.findings(), []);
    }
}

#[test]
fn a_program_in_use_outlives_a_failed_link() {
    let mut it = session();
    let uniform =
        Variable { name: "u".to_owned(), ty: GL_FLOAT, locations: vec![0], ..Variable::default() };
    it.use_program(Reflection { program: 1, uniforms: vec![uniform], ..Default::default() });
    it.run([call!(glUniform1f(0, 2.0)), call!(glLinkProgram(1))]);
    it.note(Note::Linked(Box::new(Reflection { program: 1, ..Default::default() })));
    let context = it.state.current().unwrap();
    let (_, program, executable) = context.programs(it.state.objects(), false).next().unwrap();
    assert_eq!(program.uniforms.words(executable, 0), [2f32.to_bits()]);
    it.run([call!(glUseProgram(1))]);
    assert_eq!(it.rules(), ["not-linked"]);
}

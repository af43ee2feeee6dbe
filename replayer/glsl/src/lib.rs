//! The GLSL compiler and linker of the software core.
//!
//! [`compile`] checks one shader and [`link`] joins shaders into a [`Program`], which has a
//! [`Stage`] for each kind of shader. A stage is not run by itself: the pipeline starts a function
//! with an [`ir::Builder`], computes the stage's inputs, appends the shader with [`Stage::inline`],
//! and goes on with its outputs. `gltape-shade` runs the result.
//!
//! ```
//! use gltape_glsl::{Input, LinkOptions, Port, StageKind, compile, link};
//!
//! let source = "uniform float size; void main() { gl_PointSize = size * gl_Vertex.w; }";
//! let shader = compile(StageKind::Vertex, source, false)?;
//! let program = link(&[&shader], &LinkOptions::default())?;
//! let stage = program.vertex.as_ref().unwrap();
//! assert_eq!(stage.inputs, [Input::Vertex(3)]);
//! assert_eq!(stage.outputs, [Port::PointSize]);
//! assert_eq!(program.uniforms[0].name, "size");
//! # Ok::<(), gltape_glsl::Error>(())
//! ```
//!
//! Source is untrusted: time, memory and stack are bounded, and a shader beyond a bound is invalid.
#![forbid(unsafe_code)]

mod builtins;
mod error;
mod evaluate;
mod interface;
pub mod ir;
mod language;
mod link;
mod lower;
mod parse;
mod preprocess;
mod tree;
mod types;

pub use error::Error;
pub use interface::*;
pub use link::{LinkOptions, link};
pub use tree::Shader;

/// What a shader's meaning depends on, of the context that it was given to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Driver {
    /// Whether a shader without `#version` is GLSL ES.
    pub es: bool,
    /// Whether `mediump` and `lowp` floats have half precision.
    pub half_precision: bool,
}

impl From<bool> for Driver {
    /// One that is ES or not, and has full precision.
    fn from(es: bool) -> Driver {
        Driver { es, half_precision: false }
    }
}

/// Compiles a shader. `es_context` says whether one without `#version` is GLSL ES.
pub fn compile(kind: StageKind, source: &str, es_context: bool) -> Result<Shader, Error> {
    parse::parse(kind, source, es_context.into(), false)
}

/// Compiles a shader that a driver has accepted. Some drivers offer the conversions, functions and
/// variables of later versions without being asked, so if the shader needs them, it gets them.
pub fn compile_accepted(
    kind: StageKind,
    source: &str,
    driver: impl Into<Driver>,
) -> Result<Shader, Error> {
    let driver = driver.into();
    match parse::parse(kind, source, driver, false) {
        Err(Error::Invalid { .. }) => parse::parse(kind, source, driver, true),
        outcome => outcome,
    }
}

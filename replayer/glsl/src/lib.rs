//! The GLSL compiler and linker of the software core.
//!
//! A linked [`Program`] has a [`Stage`] for each kind of shader. A stage is not run by itself: the
//! pipeline starts a function with an [`ir::Builder`], computes the stage's inputs, appends the
//! shader with [`Stage::inline`], and goes on with its outputs. `gltape-shade` runs the result.
#![forbid(unsafe_code)]
#![allow(dead_code)]

mod interface;
pub mod ir;

pub use interface::*;

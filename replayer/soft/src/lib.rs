//! The software OpenGL core.
#![forbid(unsafe_code)]
#![allow(dead_code, unused_imports)]

mod image;
mod sample;

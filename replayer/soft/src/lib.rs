//! The software OpenGL core: it executes a trace with no driver, and gives the same pixels on every run.
//!
//! [`Core`] observes the state model. Its front (`gl`) reads the state at each call that does work, and
//! sends the `device` a command that says all it needs. The device holds buffers and images, and draws
//! with kernels: functions that are compiled for one shader and one state, and work on 16 vertices or
//! a 4×4 block of pixels at a time.
#![deny(unsafe_code)]

mod device;
mod fixed;
mod geometry;
mod gl;
mod image;
mod raster;
mod sample;
mod shader;
mod simd;

pub use device::{Fragments, ImageId, Issuer, OutOfRange, Problem};
pub use geometry::decode_element;
pub use gl::{Checkpoint, Core, Image, ImageKind, Missing, Outcome, Plane, Trial, link};

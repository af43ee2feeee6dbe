//! Reads apitrace's `.trace` files as gltape events.
//!
//! Such a file holds calls and nothing else. What a gltape trace says before it is needed (a
//! context's version, a window's size, a program's locations) turns up there only later, in the
//! answers to whatever the program happened to ask. So the file is read twice: a [`Survey`] collects
//! those answers, and [`translate`] makes the events.
#![forbid(unsafe_code)]

mod arguments;
mod container;
mod driver;
mod parser;
mod programs;
mod survey;
mod translate;
mod value;
mod windows;

pub use survey::Survey;
pub use translate::{Target, translate};

/// The newest version of the format that is known.
const NEWEST_VERSION: u64 = 6;

/// Why a file cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Io(std::io::Error),
    #[error("not an apitrace file")]
    NotATrace,
    #[error("the apitrace file ends before its first call")]
    CutHeader,
    #[error("the apitrace file has version {0}, and this gltape reads up to {NEWEST_VERSION}")]
    NewerVersion(u64),
    #[error("this is a Direct3D trace (it calls {0}), and gltape reads only OpenGL")]
    Direct3D(String),
    #[error("the apitrace file is damaged after {calls} calls: {cause}")]
    Damaged { calls: u64, cause: String },
}

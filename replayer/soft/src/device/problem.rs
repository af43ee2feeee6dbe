//! What goes wrong while commands execute.

use gltape_api::Id;
use gltape_glsl::StageKind;
use std::borrow::Cow;

/// The call that a command comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Issuer {
    pub call: u64,
    pub frame: u64,
    /// `None` for the window system.
    pub function: Option<Id>,
}

/// A shader's access outside the range that is bound for it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct OutOfRange {
    pub stage: StageKind,
    pub line: u32,
    pub writes: bool,
    /// Such as "storage block Lights".
    pub memory: String,
    /// The number of bytes that the shader can reach.
    pub size: u64,
    /// The call that bound them.
    pub bound_by: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Problem {
    /// The call was left out, or executed only in part.
    Unsupported(Cow<'static, str>),
    OutOfRange(OutOfRange),
    /// A shader of the program with this id used up its budget.
    Endless(u32),
}

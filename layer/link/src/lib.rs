//! The shared memory between the shim and the recorder.
//!
//! It is one anonymous file: a header, then a ring for each recorded process. An event is in the
//! recorder's reach as soon as it is written, so it outlives any death of the program. Both ends
//! come from one build, so the layout needs no version.

mod consumer;
mod cores;
mod memory;
mod producer;
mod record;
mod trigger;

pub use consumer::{Consumer, Corrupt, Link};
pub use memory::Options;
pub use producer::Producer;
pub use trigger::Trigger;

/// The environment variable that holds [`Link::address`].
pub const LINK_VARIABLE: &str = "GLTAPE_LINK";

/// A thread and its current context.
pub type Origin = (u32, gltape_event::ContextId);

/// The name of the shared file, as `/proc` shows it.
pub const LINK_NAME: &std::ffi::CStr = c"gltape-link";

/// Each trace's events lie between a beginning and an end, or the end of the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// `frame` frames have gone by. The ticket is that of the trigger, or 0.
    Begin {
        frame: u64,
        ticket: u32,
    },
    End,
}

/// The function that starts a recording in a shim that was loaded into a running program, and two of its answers.
pub const ATTACH_FUNCTION: &str = "gltape_attach";
pub const ATTACH_BUSY: &std::ffi::CStr = c"it is busy with an earlier recording";
pub const ATTACH_TAKEN: &std::ffi::CStr =
    c"it is already being recorded, by another `gltape attach`";

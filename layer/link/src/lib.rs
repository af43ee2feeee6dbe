//! The shared memory between the shim and the recorder.
//!
//! It is one anonymous file: a header, then a ring for each recorded process. An event is in the
//! recorder's reach as soon as it is written, so it outlives any death of the program. Both ends
//! come from one build, so the layout needs no version.

mod consumer;
mod memory;
mod producer;
mod record;

pub use consumer::{Consumer, Corrupt, Link};
pub use memory::Options;
pub use producer::Producer;

/// The environment variable that holds [`Link::address`].
pub const LINK_VARIABLE: &str = "GLTAPE_LINK";

/// A thread and its current context.
pub type Origin = (u32, gltape_event::ContextId);

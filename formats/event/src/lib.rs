//! What a trace is made of. The shim produces these events, the trace format stores them, and the
//! state model, the checker and the back ends consume them.
//!
//! Events borrow their data, so that a call costs no allocation on any of those paths.
#![forbid(unsafe_code)]

mod call;
pub mod draw;
mod note;
mod owned;
mod reflection;
pub mod text;

pub use call::{Blob, Blobs, Call, Place, Pointer};
pub use note::{Api, ContextInfo, Limit, Note, StackFrame, Surface, SurfaceFormat};
pub use owned::{Arg, OwnedCall};
pub use reflection::{AtomicBuffer, Block, Reflection, Resource, Variable};

/// A context, numbered from 1 in order of creation. Numbers are never reused.
pub type ContextId = u32;
/// A window or off-screen surface, numbered from 1. Numbers are never reused.
pub type SurfaceId = u32;
/// In place of a [`ContextId`] or a [`SurfaceId`]: there is none.
pub const NONE: u32 = 0;

/// When and where an event happened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    /// The number of calls before this event, which for a call is its own number.
    pub call: u64,
    /// The number of frames that ended before this event.
    pub frame: u64,
    /// Threads are numbered from 0 in order of their first call.
    pub thread: u32,
    /// The context that is current on the thread, or [`NONE`].
    pub context: ContextId,
}

/// One step of a trace.
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// The program called a function.
    Call(&'a Call<'a>),
    /// Something that no call's arguments say.
    Note(&'a Note),
    /// The program's own memory at `address`, for the thread's next call to read: client-side vertex
    /// arrays, and the index lists of a multi-draw. Only the bytes that the draw fetches are there,
    /// and overlapping arrays come as one block.
    ClientMemory { address: u64, data: Blob<'a> },
    /// The program wrote through a mapping of the buffer with this name. `offset` counts from the
    /// start of the buffer. It comes before the call that flushes, unmaps or might read the bytes.
    MapWrite { buffer: u32, offset: u64, data: Blob<'a> },
    /// Where the program made the thread's next call, in a trace recorded with `--backtrace`: a list
    /// of [`StackFrame`]s, innermost first, in their `postcard` encoding.
    Backtrace(Blob<'a>),
    /// What the driver answered, in a trace recorded with `--audit`. Only `verify` may look at it.
    Audit(Audit<'a>),
}

/// The driver's answer about the last call of the same thread.
#[derive(Clone, Copy, Debug)]
pub enum Audit<'a> {
    /// The first error that the context raised since the last such event, or 0. It follows every call
    /// made with a current context, but for those from `glBegin` up to `glEnd`, where asking is an error.
    Error(u32),
    /// A `glGet` or `glIs` call that the shim made, with its answer.
    Probe(&'a Call<'a>),
    /// What the last call mapped for reading.
    Mapped(Blob<'a>),
    /// The picture that the *next* call presents: 8-bit RGB, bottom row first.
    Picture { width: u32, height: u32, rgb: Blob<'a> },
}

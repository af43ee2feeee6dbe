//! Replays a trace on the system's GL driver, through EGL and with no window system.
//!
//! No address from the trace is ever given to the driver to read or write through. Before each call
//! the driver itself is asked how much memory it will touch, and a call whose data falls short is
//! refused. Questions that change nothing are not replayed at all.

mod arguments;
mod client;
mod contexts;
mod crash;
mod egl;
mod execute;
mod names;
mod plan;
mod programs;
mod rebuild;
mod target;

pub use crash::report_crashes;
pub use target::Target;

use contexts::Contexts;
use gltape_event::{Event, Note, Stamp, SurfaceId};
use std::borrow::Cow;

/// Why a replay cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "the host back end needs EGL, and libEGL.so.1 cannot be loaded (on Debian, install libegl1): {0}"
    )]
    NoEgl(String),
    #[error(
        "EGL has no display that works without a window system (on Debian, install libegl-mesa0 and libgl1-mesa-dri)"
    )]
    NoDisplay,
    #[error("the host's driver cannot create a context for {0}")]
    NoContext(String),
    #[error("the host's driver cannot create a surface of {width} by {height} pixels")]
    NoSurface { width: u32, height: u32 },
    #[error("the host's driver cannot make context {context} current: {cause}")]
    NotCurrent { context: u32, cause: String },
    #[error("the trace has more than {0} contexts or surfaces alive at once")]
    TooMany(usize),
}

/// Why one event was left out, or was not replayed as it was recorded.
pub type Refusal = Cow<'static, str>;

/// The system's driver, with a trace's contexts and objects.
pub struct Host {
    contexts: Contexts,
    executor: execute::Executor,
}

impl Host {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            contexts: Contexts::new(egl::Egl::open()?),
            executor: execute::Executor::default(),
        })
    }

    /// Replays the next event of the trace.
    #[inline]
    pub fn step(&mut self, stamp: Stamp, event: Event) -> Result<Result<(), Refusal>, Error> {
        let Event::Call(call) = event else { return self.other(stamp, event) };
        crash::at(stamp.call, call.function.id);
        self.executor.call(&mut self.contexts, stamp.context, call)
    }

    fn other(&mut self, stamp: Stamp, event: Event) -> Result<Result<(), Refusal>, Error> {
        match event {
            Event::Note(note @ (Note::Linked(_) | Note::Compiled { .. })) => {
                let Some(current) = self.contexts.enter(stamp.context)? else { return Ok(Ok(())) };
                Ok(programs::compare(current, note))
            }
            Event::Note(note) => self.contexts.note(stamp.context, note),
            Event::ClientMemory { address, data } => {
                Ok(self.executor.client.add(address, data.bytes))
            }
            Event::MapWrite { buffer, offset, data } => {
                let Some(current) = self.contexts.enter(stamp.context)? else { return Ok(Ok(())) };
                Ok(execute::write_mapped(current, buffer, offset, data.bytes))
            }
            Event::Call(_) | Event::Backtrace(_) | Event::Audit(_) => Ok(Ok(())),
        }
    }

    /// What a surface would present now: its width, its height, and 8-bit RGB with the bottom row first.
    pub fn picture(&mut self, surface: SurfaceId) -> Result<Option<(u32, u32, Vec<u8>)>, Error> {
        self.contexts.picture(surface)
    }

    /// The same for a colour attachment of the framebuffer object that the last call drew to.
    pub fn target(&mut self, target: Target) -> Option<Vec<u8>> {
        target::read(&self.contexts.current()?.live.driver, target)
    }

    /// What the last call read back, if the trace holds the recorded answer: the whole of that
    /// memory, with the bytes that the call does not write taken from the recorded answer.
    pub fn readback(&self) -> Option<&[u8]> {
        self.executor.readback.as_deref()
    }

    /// The bytes that the last call mapped for reading.
    pub fn mapped(&mut self) -> Option<Vec<u8>> {
        self.executor.read_mapped(&mut self.contexts)
    }

    /// The name of the driver, once a context has been current.
    pub fn renderer(&self) -> Option<&str> {
        self.contexts.renderer.as_deref()
    }

    /// Waits until the driver has done all that it was given.
    pub fn finish(&mut self) {
        self.contexts.finish();
    }
}

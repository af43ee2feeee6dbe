//! One process's events on their way into a trace, with the shadow state kept beside them.

use crate::symbols::Symbols;
use gltape_api::Id::*;
use gltape_api::Role;
use gltape_event::{Call, Event, Note, Pointer};
use gltape_link::Origin;
use gltape_state::{MODEL_REVISION, State};
use gltape_trace::{Metadata, Writer, Written};
use std::fs::File;
use std::io;
use std::time::{Duration, Instant};

/// What the recorder holds is lost if it is killed, so it reaches the file at least this often.
const FLUSH_INTERVAL: Duration = Duration::from_secs(4);
/// At this rate, compressing well would hold the program back.
const HURRIED_CALLS_PER_SECOND: f64 = 4e6;
/// This still gets a tenth of a busy core. With less, other programs' load would stall the recording.
const NICENESS: i32 = 10;

pub struct Capture {
    writer: Writer,
    state: State,
    symbols: Symbols,
    /// When the last chunk ended, and after how many calls.
    flushed: (Instant, u64),
    pub has_drawn: bool,
    pub has_gl_calls: bool,
}

/// Blobs are most of the recorder's work, and are compressed in the time that the program leaves. On
/// Linux each thread has its own niceness.
fn give_way() {
    // Where that is forbidden, the trace is the same.
    let _ = rustix::process::nice(NICENESS);
}

impl Capture {
    pub fn new(file: File, metadata: &Metadata) -> io::Result<Self> {
        Ok(Self {
            writer: Writer::with_blob_threads(file, metadata, give_way)?,
            state: State::default(),
            symbols: Symbols::default(),
            flushed: (Instant::now(), 0),
            has_drawn: false,
            has_gl_calls: false,
        })
    }

    pub fn calls(&self) -> u64 {
        self.writer.calls()
    }

    #[inline(always)]
    pub fn event(&mut self, origin: Origin, event: Event) -> io::Result<()> {
        match event {
            Event::Call(call) => {
                self.writer.write(
                    origin,
                    Event::Call(call),
                    #[inline(always)]
                    |stamp, event| self.state.apply(stamp, event),
                )?;
                self.after_call(origin, call)?;
            }
            other => self.other(origin, other)?,
        }
        if self.writer.is_between_chunks() { self.after_chunk() } else { Ok(()) }
    }

    #[inline(never)]
    fn other(&mut self, origin: Origin, event: Event) -> io::Result<()> {
        let event = match event {
            Event::Backtrace(addresses) => {
                Event::Backtrace(self.symbols.resolve(addresses.bytes).into())
            }
            other => other,
        };
        self.writer.write(origin, event, |stamp, event| self.state.apply(stamp, event))
    }

    #[inline(always)]
    fn after_call(&mut self, origin: Origin, call: &Call) -> io::Result<()> {
        let function = call.function;
        if !self.has_drawn {
            self.has_gl_calls |= !function.is_window_system();
            let draws =
                matches!(function.role, Role::Draw | Role::Swap) || function.canonical == glBegin;
            self.has_drawn = draws && self.has_gl_calls;
        }
        let reason = if function.role == Role::Foreign {
            "it depends on something outside the trace"
        } else if !call.pointers.is_empty()
            && call.pointers.contains(&Pointer::Missing)
            && self.state.faults().is_empty()
        {
            "its data could not be captured"
        } else {
            return Ok(());
        };
        let gap = Note::Gap { function: function.name.to_owned(), reason: reason.to_owned() };
        self.other(origin, Event::Note(&gap))
    }

    #[cold]
    fn after_chunk(&mut self) -> io::Result<()> {
        let (calls, time) = (self.writer.calls() - self.flushed.1, self.flushed.0.elapsed());
        self.writer.set_hurried(calls as f64 > HURRIED_CALLS_PER_SECOND * time.as_secs_f64());
        self.flushed = (Instant::now(), self.writer.calls());
        self.writer.snapshot_if_due(MODEL_REVISION, || self.state.snapshot())
    }

    pub fn flush_if_due(&mut self) -> io::Result<()> {
        if self.flushed.0.elapsed() < FLUSH_INTERVAL {
            return Ok(());
        }
        self.writer.flush()?;
        self.after_chunk()
    }

    pub fn finish(self) -> io::Result<Written> {
        self.writer.finish()
    }
}

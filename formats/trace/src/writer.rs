//! Writes a trace, event by event.

use crate::blob_writer::BlobWriter;
use crate::chunk::{Kind, MAX_CHUNK, Span};
use crate::encode::Encoder;
use crate::output::Output;
use crate::{MAX_BLOB, Metadata, Summary};
use gltape_event::{Audit, Blob, Call, ContextId, Event, Note, Pointer, Stamp};
use std::io::{self, Write};

/// An event chunk ends after this many bytes. It is the unit of seeking.
const EVENT_BYTES: usize = 1 << 20;
/// It also ends after this many bytes of blobs, which are of no use in a cut trace until it does.
const BLOB_BYTES: u64 = 32 << 20;
/// Data up to this size stays with its event.
const INLINE_BYTES: usize = 256;
/// A seek applies about this many calls at most, unless snapshots are so large that they are kept rarer.
const CALLS_PER_SNAPSHOT: u64 = 100_000;

/// What a finished trace holds.
#[derive(Clone, Debug)]
pub struct Written {
    pub calls: u64,
    pub frames: u64,
    pub bytes: u64,
    pub summary: Summary,
}

/// Writes a trace. If it is dropped before [`Writer::finish`], the file opens as one that was cut.
pub struct Writer {
    output: Output,
    blobs: BlobWriter,
    encoder: Encoder,
    /// Of the event chunk in the making.
    span: Span,
    blobs_at_flush: u64,
    next_snapshot: u64,
    summary: Summary,
}

impl Writer {
    pub fn new(file: impl Write + Send + 'static, metadata: &Metadata) -> io::Result<Self> {
        Self::with_blob_threads(file, metadata, || ())
    }

    /// The same, but each thread that compresses blobs first calls `prepare`.
    pub fn with_blob_threads(
        file: impl Write + Send + 'static,
        metadata: &Metadata,
        prepare: fn(),
    ) -> io::Result<Self> {
        let mut output = Output::new(file, prepare)?;
        output.put(Kind::Metadata, Span::default(), serde_json::to_vec(metadata)?)?;
        Ok(Self {
            output,
            blobs: BlobWriter::default(),
            encoder: Encoder::new(),
            span: Span::default(),
            blobs_at_flush: 0,
            next_snapshot: CALLS_PER_SNAPSHOT,
            summary: Summary::default(),
        })
    }

    /// The number of calls so far.
    pub fn calls(&self) -> u64 {
        self.span.first + u64::from(self.span.calls)
    }

    /// The number of frames that have ended.
    pub fn frames(&self) -> u64 {
        self.span.frame + u64::from(self.span.frames)
    }

    /// Appends an event of a thread and its current context, and shows it to `stored` as a reader
    /// will see it: with its stamp, and the places of its blobs in this trace.
    #[inline(always)]
    pub fn write(
        &mut self,
        (thread, context): (u32, ContextId),
        event: Event,
        stored: impl FnOnce(Stamp, Event),
    ) -> io::Result<()> {
        let stamp = Stamp { call: self.calls(), frame: self.frames(), thread, context };
        match event {
            Event::Call(call) if call.pointers.is_empty() => {
                self.append(stamp, Event::Call(call), stored)
            }
            // Built anew, so that the event above need not be in memory.
            Event::Call(call) => self.append_with_blobs(stamp, Event::Call(call), stored),
            _ => self.append_with_blobs(stamp, event, stored),
        }
    }

    #[inline(never)]
    fn append_with_blobs(
        &mut self,
        stamp: Stamp,
        mut event: Event,
        stored: impl FnOnce(Stamp, Event),
    ) -> io::Result<()> {
        let placed: Call;
        let mut event = match &mut event {
            Event::Call(call) => {
                placed = self.place_all(call)?;
                Event::Call(&placed)
            }
            Event::Audit(Audit::Probe(call)) => {
                placed = self.place_all(call)?;
                Event::Audit(Audit::Probe(&placed))
            }
            other => *other,
        };
        match &mut event {
            Event::ClientMemory { data, .. }
            | Event::MapWrite { data, .. }
            | Event::Backtrace(data)
            | Event::Audit(Audit::Mapped(data) | Audit::Picture { rgb: data, .. }) => {
                self.place(data)?
            }
            _ => {}
        }
        self.append(stamp, event, stored)
    }

    #[inline(always)]
    fn append(
        &mut self,
        stamp: Stamp,
        event: Event,
        stored: impl FnOnce(Stamp, Event),
    ) -> io::Result<()> {
        self.span.calls += u32::from(matches!(event, Event::Call(_)));
        self.span.frames += u32::from(matches!(event, Event::Note(Note::FrameEnd(_))));
        self.summary.observe(stamp, event);
        self.encoder.event((stamp.thread, stamp.context), event)?;
        stored(stamp, event);
        if self.encoder.len() >= EVENT_BYTES || self.blobs.end() - self.blobs_at_flush >= BLOB_BYTES
        {
            self.flush()?;
        }
        Ok(())
    }

    fn place(&mut self, blob: &mut Blob) -> io::Result<()> {
        blob.place = match blob.bytes.len() {
            ..=INLINE_BYTES => None,
            len if len as u64 <= MAX_BLOB => Some(self.blobs.store(blob.bytes, &mut self.output)?),
            len => {
                return Err(io::Error::other(format!("a blob of {len} bytes is past the limit")));
            }
        };
        Ok(())
    }

    fn place_all<'a>(&mut self, call: &Call<'a>) -> io::Result<Call<'a>> {
        let mut call = call.clone();
        for pointer in &mut call.pointers {
            if let Pointer::Data(blob) = pointer {
                self.place(blob)?;
            }
        }
        Ok(call)
    }

    /// From now on, compress events quickly rather than well, or not.
    pub fn set_hurried(&mut self, hurried: bool) {
        self.output.hurried = hurried;
    }

    /// Whether the last event ended a chunk, which makes this a good place for a snapshot.
    #[inline]
    pub fn is_between_chunks(&self) -> bool {
        self.encoder.len() == 0
    }

    /// Ends the current chunk, so that all events so far reach the file.
    pub fn flush(&mut self) -> io::Result<()> {
        if self.is_between_chunks() {
            return Ok(());
        }
        self.blobs.flush(&mut self.output)?;
        self.blobs_at_flush = self.blobs.end();
        let next = Span { first: self.calls(), frame: self.frames(), ..Span::default() };
        let span = std::mem::replace(&mut self.span, next);
        self.output.put(Kind::Events, span, self.encoder.take())
    }

    /// Stores the state after all events so far, as the state model of this revision serializes it.
    /// A snapshot only saves time, so one that is too large for a chunk is left out.
    pub fn snapshot(&mut self, revision: u64, state: Vec<u8>) -> io::Result<()> {
        self.flush()?;
        if state.len() > MAX_CHUNK / 2 {
            return Ok(());
        }
        let span = Span { first: self.calls(), frame: revision, ..Span::default() };
        self.output.put(Kind::Snapshot, span, state)
    }

    /// Stores a snapshot if a chunk has just ended and enough calls have passed since the last one.
    pub fn snapshot_if_due(
        &mut self,
        revision: u64,
        state: impl FnOnce() -> Vec<u8>,
    ) -> io::Result<()> {
        if !self.is_between_chunks() || self.calls() < self.next_snapshot {
            return Ok(());
        }
        let state = state();
        self.next_snapshot = self.calls() + CALLS_PER_SNAPSHOT.max(state.len() as u64);
        self.snapshot(revision, state)
    }

    pub fn finish(mut self) -> io::Result<Written> {
        self.flush()?;
        let (calls, frames) = (self.calls(), self.frames());
        let bytes = self.output.finish(self.summary.clone())?;
        Ok(Written { calls, frames, bytes, summary: self.summary })
    }
}

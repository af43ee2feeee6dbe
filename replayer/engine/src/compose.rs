//! Writes a trace from events that come from no running program.

use crate::{Error, Output};
use gltape_event::{ContextId, Event};
use gltape_state::{MODEL_REVISION, State};
use gltape_trace::{Metadata, Writer, Written};
use std::path::Path;

/// A trace in the making, with the snapshots that a recorded one has.
pub struct Composer {
    writer: Writer,
    state: State,
    output: Output,
}

impl Composer {
    pub fn create(path: &Path, metadata: &Metadata) -> Result<Self, Error> {
        let output = Output::create(path)?;
        let writer = output.file().try_clone().and_then(|file| Writer::new(file, metadata));
        let writer = writer.map_err(|source| output.failed(source))?;
        Ok(Self { writer, state: State::default(), output })
    }

    /// The state after the events so far.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// Appends an event of a thread and its current context.
    pub fn write(&mut self, origin: (u32, ContextId), event: Event) -> Result<(), Error> {
        let Self { writer, state, output } = self;
        writer
            .write(origin, event, |stamp, event| state.apply(stamp, event))
            .and_then(|()| writer.snapshot_if_due(MODEL_REVISION, || state.snapshot()))
            .map_err(|source| output.failed(source))
    }

    /// Until this, the file at the path is as it was.
    pub fn finish(self) -> Result<Written, Error> {
        let written = self.writer.finish().map_err(|source| self.output.failed(source))?;
        self.output.keep().map(|()| written)
    }
}

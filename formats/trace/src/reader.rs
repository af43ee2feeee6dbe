//! Opens a trace and reads its events from any chunk on.

use crate::blob_reader::BlobReader;
use crate::chunk::{self, Chunk};
use crate::index::Index;
use crate::{Error, Metadata, Summary, decode};
use gltape_event::{Blobs, Event, Place, Stamp};
use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;

/// A place where reading can start. The default is the start of the trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position(usize);

impl Position {
    pub fn previous(self) -> Option<Self> {
        self.0.checked_sub(1).map(Self)
    }

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// An open trace. Opening reads only its index, and several threads may read at once.
pub struct Trace {
    file: File,
    bytes: u64,
    version: u32,
    metadata: Metadata,
    index: Index,
    blobs: BlobReader,
}

impl Trace {
    /// Whether a file with these first bytes is meant to be a trace, of any version.
    pub fn starts_with(start: &[u8]) -> bool {
        chunk::has_signature(start)
    }

    /// A file that was cut opens up to its last whole chunk: see [`Trace::is_complete`].
    pub fn open(path: &Path) -> Result<Self, Error> {
        // Opening a pipe would wait for a writer, and a trace has to be seekable anyway.
        let kind = std::fs::metadata(path)?.file_type();
        if !kind.is_file() {
            let what = if kind.is_dir() { "it is a folder" } else { "it is not a regular file" };
            return Err(Error::NotATrace(what));
        }
        let file = File::open(path)?;
        let bytes = file.metadata()?.len();
        let mut start = Vec::new();
        (&file).take(chunk::FILE_HEADER_BYTES).read_to_end(&mut start)?;
        let version = chunk::check_file_header(&start)?;
        let mut index = Index::read(&file, bytes)?;
        let metadata = match &index.metadata {
            Some(chunk) => {
                serde_json::from_slice(&chunk.read(&file)?).map_err(|e| chunk.damaged(e))?
            }
            None => Metadata::default(),
        };
        let blobs = BlobReader::new(std::mem::take(&mut index.blobs));
        Ok(Self { file, bytes, version, metadata, index, blobs })
    }

    /// From now on, other threads decompress the blobs that a reader from the start will need next.
    pub fn read_ahead(&self) {
        self.blobs.read_ahead();
    }

    pub fn format_version(&self) -> u32 {
        self.version
    }

    /// The size of the file.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    pub fn calls(&self) -> u64 {
        self.index.calls
    }

    /// The number of frames that ended. Calls after the last one belong to a frame that did not.
    pub fn frames(&self) -> u64 {
        self.index.frames
    }

    pub fn snapshots(&self) -> usize {
        self.index.snapshots.len()
    }

    /// Whether its writer finished it and all of it is here.
    pub fn is_complete(&self) -> bool {
        self.index.summary.is_some()
    }

    /// For a trace that is not complete, this reads all events.
    pub fn summary(&self) -> Result<Summary, Error> {
        if let Some(summary) = &self.index.summary {
            return Ok(summary.clone());
        }
        let mut summary = Summary::default();
        self.read(Position::default(), |stamp, event| {
            summary.observe(stamp, event);
            ControlFlow::<()>::Continue(())
        })?;
        Ok(summary)
    }

    fn last_chunk_where(&self, starts_before: impl Fn(&Chunk) -> bool) -> Position {
        Position(self.index.events.partition_point(starts_before).saturating_sub(1))
    }

    /// The latest position before a call and the events that lead up to it.
    pub fn before_call(&self, call: u64) -> Position {
        self.last_chunk_where(|chunk| chunk.header.span.first < call)
    }

    /// The latest position before all events of a frame.
    pub fn before_frame(&self, frame: u64) -> Position {
        self.last_chunk_where(|chunk| chunk.header.span.frame < frame)
    }

    /// The position after which a call comes first.
    pub fn holding_call(&self, call: u64) -> Position {
        self.before_call(call.saturating_add(1))
    }

    /// The number of calls before a position. `None` at the end of the trace.
    pub fn calls_before(&self, position: Position) -> Option<u64> {
        self.index.events.get(position.0).map(|chunk| chunk.header.span.first)
    }

    fn snapshot(&self, call: u64, revision: u64) -> Option<&(usize, Chunk)> {
        let earlier = self.index.snapshots.partition_point(|(_, it)| it.header.span.first <= call);
        self.index.snapshots[..earlier].iter().rfind(|(_, it)| it.header.span.frame == revision)
    }

    /// The number of calls before the snapshot that [`Self::snapshot_before`] would read.
    pub fn snapshot_calls(&self, call: u64, revision: u64) -> Option<u64> {
        self.snapshot(call, revision).map(|(_, chunk)| chunk.header.span.first)
    }

    /// The latest snapshot of a state model's revision from before a call, and where to read on from.
    pub fn snapshot_before(
        &self,
        call: u64,
        revision: u64,
    ) -> Result<Option<(Position, Vec<u8>)>, Error> {
        let latest = self.snapshot(call, revision);
        latest.map(|(at, chunk)| Ok((Position(*at), chunk.read(&self.file)?))).transpose()
    }

    /// Shows `visit` each event from a position on, until it breaks with a value or the trace ends.
    pub fn read<B>(
        &self,
        from: Position,
        mut visit: impl FnMut(Stamp, Event) -> ControlFlow<B>,
    ) -> Result<Option<B>, Error> {
        for position in (from.0..self.index.events.len()).map(Position) {
            if let Some(value) = self.read_chunk(position, &mut visit)? {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }

    /// The same, up to the next position.
    pub fn read_chunk<B>(
        &self,
        position: Position,
        visit: &mut impl FnMut(Stamp, Event) -> ControlFlow<B>,
    ) -> Result<Option<B>, Error> {
        let Some(chunk) = self.index.events.get(position.0) else { return Ok(None) };
        let fetch = |place: Place| self.blobs.get(&self.file, place);
        Ok(decode::events(chunk, &chunk.read(&self.file)?, &fetch, visit)?.break_value())
    }
}

impl Blobs for Trace {
    fn read(&self, place: Place) -> Option<Vec<u8>> {
        Some(self.blobs.get(&self.file, place).ok()??.bytes().to_vec())
    }
}

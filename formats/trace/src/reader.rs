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

    /// The latest snapshot of a state model's revision from before a call, and where to read on from.
    pub fn snapshot_before(
        &self,
        call: u64,
        revision: u64,
    ) -> Result<Option<(Position, Vec<u8>)>, Error> {
        let fits =
            |chunk: &Chunk| chunk.header.span.first <= call && chunk.header.span.frame == revision;
        let latest = self.index.snapshots.iter().rfind(|(_, chunk)| fits(chunk));
        latest.map(|(at, chunk)| Ok((Position(*at), chunk.read(&self.file)?))).transpose()
    }

    /// Shows `visit` each event from a position on, until it breaks with a value or the trace ends.
    pub fn read<B>(
        &self,
        from: Position,
        mut visit: impl FnMut(Stamp, Event) -> ControlFlow<B>,
    ) -> Result<Option<B>, Error> {
        let fetch = |place: Place| self.blobs.get(&self.file, place);
        for chunk in self.index.events.iter().skip(from.0) {
            let flow = decode::events(chunk, &chunk.read(&self.file)?, &fetch, &mut visit)?;
            if let ControlFlow::Break(value) = flow {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }
}

impl Blobs for Trace {
    fn read(&self, place: Place) -> Option<Vec<u8>> {
        Some(self.blobs.get(&self.file, place).ok()??.bytes().to_vec())
    }
}

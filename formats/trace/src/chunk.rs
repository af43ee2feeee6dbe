//! The container: a file header, then chunks that each carry their own checksums.

use crate::{Error, FORMAT_VERSION, with_room};
use std::fs::File;
use std::os::unix::fs::FileExt;
use xxhash_rust::xxh3::xxh3_64;

const MAGIC: &[u8; 8] = b"\x89GLTAPE\n";
pub const FILE_HEADER_BYTES: u64 = 12;
pub const HEADER_BYTES: usize = 48;
/// The most that a chunk may hold, before or after compression.
pub const MAX_CHUNK: usize = 256 << 20;

pub fn file_header() -> Vec<u8> {
    [&MAGIC[..], &FORMAT_VERSION.to_le_bytes()].concat()
}

/// Whether a file starts with the signature, as far as it goes.
pub fn has_signature(start: &[u8]) -> bool {
    MAGIC.starts_with(&start[..start.len().min(MAGIC.len())])
}

/// Checks a file's first bytes, which may be fewer than a whole header, and gives its version.
pub fn check_file_header(start: &[u8]) -> Result<u32, Error> {
    if start.is_empty() {
        return Err(Error::NotATrace("the file is empty"));
    }
    if !has_signature(start) {
        return Err(Error::NotATrace("it does not start with the gltape signature"));
    }
    match start.get(MAGIC.len()..).and_then(<[u8]>::first_chunk).map(|v| u32::from_le_bytes(*v)) {
        None => Ok(FORMAT_VERSION),
        Some(0) => Err(Error::NotATrace("its format version is 0")),
        Some(version) if version > FORMAT_VERSION => Err(Error::NewerVersion(version)),
        Some(version) => Ok(version),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Metadata,
    Blobs,
    Events,
    Snapshot,
    Index,
}

const KINDS: [(Kind, &[u8; 4]); 5] = [
    (Kind::Metadata, b"META"),
    (Kind::Blobs, b"BLOB"),
    (Kind::Events, b"EVTS"),
    (Kind::Snapshot, b"SNAP"),
    (Kind::Index, b"INDX"),
];

/// Where a chunk belongs in the trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The number of calls before it, or for blobs their offset in the blob stream.
    pub first: u64,
    /// The number of frames before it, or for a snapshot the revision of the state model.
    pub frame: u64,
    /// The calls in it, or for blobs the entries of its filter table; and the frame ends in it.
    pub calls: u32,
    pub frames: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub kind: Kind,
    pub stored: u32,
    pub raw: u32,
    pub span: Span,
    pub checksum: u64,
}

impl Header {
    pub fn of(kind: Kind, span: Span, raw: usize, stored: &[u8]) -> Self {
        Self { kind, stored: stored.len() as u32, raw: raw as u32, span, checksum: xxh3_64(stored) }
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let mut bytes = KINDS[self.kind as usize].1.to_vec();
        for half in [self.stored, self.raw, self.span.calls, self.span.frames] {
            bytes.extend(half.to_le_bytes());
        }
        for word in [self.span.first, self.span.frame, self.checksum] {
            bytes.extend(word.to_le_bytes());
        }
        bytes.extend((xxh3_64(&bytes) as u32).to_le_bytes());
        bytes
    }

    /// `None` unless these bytes are an intact header.
    pub fn parse(bytes: &[u8; HEADER_BYTES]) -> Option<Self> {
        let half = |at: usize| u32::from_le_bytes(bytes.as_chunks().0[at]);
        let word = |at: usize| u64::from(half(at)) | u64::from(half(at + 1)) << 32;
        let header = Self {
            kind: KINDS.iter().find(|(_, tag)| bytes.starts_with(*tag))?.0,
            stored: half(1),
            raw: half(2),
            span: Span { calls: half(3), frames: half(4), first: word(5), frame: word(7) },
            checksum: word(9),
        };
        let intact = half(11) == xxh3_64(&bytes[..HEADER_BYTES - 4]) as u32;
        (intact && header.stored.max(header.raw) as usize <= MAX_CHUNK).then_some(header)
    }
}

/// A chunk in a file.
#[derive(Clone, Copy, Debug)]
pub struct Chunk {
    pub offset: u64,
    pub header: Header,
}

impl Chunk {
    /// The chunk at `offset`, if a whole header is there and intact.
    pub fn at(file: &File, offset: u64) -> Option<Self> {
        let mut bytes = [0; HEADER_BYTES];
        file.read_exact_at(&mut bytes, offset).ok()?;
        Some(Self { offset, header: Header::parse(&bytes)? })
    }

    pub fn end(&self) -> u64 {
        self.offset + HEADER_BYTES as u64 + u64::from(self.header.stored)
    }

    /// For a chunk of blobs, its part of the blob stream.
    pub fn blob_range(&self) -> std::ops::Range<u64> {
        let Span { first, calls: filters, .. } = self.header.span;
        let table = u64::from(filters) * crate::filter::ENTRY_BYTES as u64;
        first..first + u64::from(self.header.raw).saturating_sub(table)
    }

    pub fn damaged(&self, cause: impl ToString) -> Error {
        Error::Damaged { offset: self.offset, cause: cause.to_string() }
    }

    /// Its contents, checked and decompressed.
    pub fn read(&self, file: &File) -> Result<Vec<u8>, Error> {
        let mut stored = with_room(self.header.stored.into())?;
        stored.resize(self.header.stored as usize, 0);
        file.read_exact_at(&mut stored, self.offset + HEADER_BYTES as u64)?;
        if xxh3_64(&stored) != self.header.checksum {
            return Err(self.damaged("its checksum does not match"));
        }
        let mut raw = with_room(self.header.raw.into())?;
        let mut decompressor = zstd::bulk::Decompressor::new()?;
        decompressor
            .decompress_to_buffer(&stored, &mut raw)
            .map_err(|error| self.damaged(error))?;
        if raw.len() != self.header.raw as usize {
            return Err(self.damaged("it is not as long as its header says"));
        }
        if self.header.kind == Kind::Blobs
            && crate::filter::undo(&mut raw, self.header.span.calls).is_none()
        {
            return Err(self.damaged("its filter table makes no sense"));
        }
        Ok(raw)
    }
}

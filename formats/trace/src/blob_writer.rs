//! Writes the blob stream: all long data end to end, cut into chunks, with repeats left out.

use crate::chunk::{Kind, Span};
use crate::output::Output;
use crate::wire::BLOB_ALIGNMENT;
use gltape_event::Place;
use rustc_hash::FxHashMap;
use std::io;
use xxhash_rust::xxh3::xxh3_128;

const PACK_BYTES: usize = 8 << 20;
/// A small blob is stored again when its first copy lies further back than this. That bounds the
/// table here, and lets a reader serve every repeat from its cache.
pub const REACH: u64 = 48 << 20;
/// A blob of this size is worth decompressing a chunk for, however far back.
const LARGE: u64 = 1 << 20;
const MAX_LARGE_BLOBS: usize = 1 << 17;

#[derive(Default)]
pub struct BlobWriter {
    pack: Vec<u8>,
    /// Where its long blobs lie.
    long_blobs: Vec<std::ops::Range<usize>>,
    /// The offset of `pack` in the stream.
    start: u64,
    small: FxHashMap<u128, u64>,
    large: FxHashMap<u128, u64>,
    swept_at: u64,
}

impl BlobWriter {
    /// The length of the stream so far.
    pub fn end(&self) -> u64 {
        self.start + self.pack.len() as u64
    }

    pub fn store(&mut self, bytes: &[u8], output: &mut Output) -> io::Result<Place> {
        let (hash, len) = (xxh3_128(bytes), bytes.len() as u64);
        if let Some(&offset) = self.table(len).get(&hash) {
            return Ok(Place { offset, len });
        }
        // A blob that lies within one chunk is read without a copy.
        if self.pack.len() + bytes.len() > PACK_BYTES {
            self.flush(output)?;
        }
        let offset = self.end();
        for piece in bytes.chunks(PACK_BYTES) {
            if self.pack.len() == PACK_BYTES {
                self.flush(output)?;
            }
            self.pack.reserve_exact(PACK_BYTES - self.pack.len());
            if piece.len() >= crate::filter::MIN_BYTES {
                self.long_blobs.push(self.pack.len()..self.pack.len() + piece.len());
            }
            self.pack.extend_from_slice(piece);
        }
        self.pack.resize(self.pack.len().next_multiple_of(BLOB_ALIGNMENT as usize), 0);
        self.table(len).insert(hash, offset);
        Ok(Place { offset, len })
    }

    fn table(&mut self, len: u64) -> &mut FxHashMap<u128, u64> {
        if len >= LARGE { &mut self.large } else { &mut self.small }
    }

    pub fn flush(&mut self, output: &mut Output) -> io::Result<()> {
        if self.pack.is_empty() {
            return Ok(());
        }
        let span = Span { first: self.start, ..Span::default() };
        self.start = self.end();
        if self.start - self.swept_at >= PACK_BYTES as u64 {
            self.swept_at = self.start;
            self.small.retain(|_, offset| *offset + REACH >= self.start);
            if self.large.len() > MAX_LARGE_BLOBS {
                self.large.clear();
            }
        }
        output.put_blobs(
            Kind::Blobs,
            span,
            std::mem::take(&mut self.pack),
            std::mem::take(&mut self.long_blobs),
        )
    }
}

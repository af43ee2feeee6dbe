//! Reads the blob stream through a bounded cache of decompressed chunks.

use crate::chunk::Chunk;
use crate::{Error, MAX_BLOB, with_room};
use gltape_event::Place;
use rustc_hash::FxHashMap;
use std::fs::File;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// Enough for all that the writer's repeats can reach, and some large blobs beside.
const CACHE_BYTES: usize = crate::blob_writer::REACH as usize + (40 << 20);

/// A blob's bytes, kept alive while its event is looked at.
pub struct Held(Arc<Vec<u8>>, Range<usize>);

impl Held {
    pub fn bytes(&self) -> &[u8] {
        &self.0[self.1.clone()]
    }
}

#[derive(Default)]
struct Cache {
    /// By chunk: its contents, and when they were last used.
    packs: FxHashMap<usize, (Arc<Vec<u8>>, u64)>,
    bytes: usize,
    clock: u64,
}

pub struct BlobReader {
    chunks: Vec<Chunk>,
    cache: Mutex<Cache>,
}

impl BlobReader {
    pub fn new(chunks: Vec<Chunk>) -> Self {
        Self { chunks, cache: Mutex::default() }
    }

    fn pack(&self, file: &File, at: usize) -> Result<Arc<Vec<u8>>, Error> {
        let cache = &mut *self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        cache.clock += 1;
        if let Some((pack, used)) = cache.packs.get_mut(&at) {
            *used = cache.clock;
            return Ok(pack.clone());
        }
        while cache.bytes + self.chunks[at].header.raw as usize > CACHE_BYTES {
            let oldest = cache.packs.iter().min_by_key(|(_, (_, used))| *used).map(|(at, _)| *at);
            let Some((pack, _)) = oldest.and_then(|oldest| cache.packs.remove(&oldest)) else {
                break;
            };
            cache.bytes -= pack.len();
        }
        let pack = Arc::new(self.chunks[at].read(file)?);
        cache.bytes += pack.len();
        cache.packs.insert(at, (pack.clone(), cache.clock));
        Ok(pack)
    }

    /// `None` if the stream does not hold this place.
    pub fn get(&self, file: &File, place: Place) -> Result<Option<Held>, Error> {
        let range = Chunk::blob_range;
        let end = place.offset.saturating_add(place.len);
        let first = self.chunks.partition_point(|chunk| range(chunk).end <= place.offset);
        let inside = self.chunks.last().is_some_and(|last| end <= range(last).end);
        if !inside || first == self.chunks.len() || place.len > MAX_BLOB {
            return Ok(None);
        }
        let part = |chunk: &Chunk| {
            let Range { start, end: chunk_end } = range(chunk);
            (place.offset.max(start) - start) as usize..(end.min(chunk_end) - start) as usize
        };
        if end <= range(&self.chunks[first]).end {
            return Ok(Some(Held(self.pack(file, first)?, part(&self.chunks[first]))));
        }
        // A blob of several chunks goes past the cache, which it would only flush.
        let mut whole = with_room(place.len)?;
        for chunk in self.chunks[first..].iter().take_while(|chunk| range(chunk).start < end) {
            whole.extend_from_slice(&chunk.read(file)?[part(chunk)]);
        }
        Ok(Some(Held(Arc::new(whole), 0..place.len as usize)))
    }
}

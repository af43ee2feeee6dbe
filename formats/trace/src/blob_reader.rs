//! Reads the blob stream through a bounded cache of decompressed chunks.

use crate::chunk::Chunk;
use crate::{Error, MAX_BLOB, with_room};
use gltape_event::Place;
use rustc_hash::FxHashMap;
use std::fs::File;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

/// Enough for all that the writer's repeats can reach, and some large blobs beside.
const CACHE_BYTES: usize = crate::blob_writer::REACH as usize + (40 << 20);

/// How many chunks are read ahead at a time, and the greatest that is.
const AHEAD: usize = 2;
const AHEAD_BYTES: u32 = 16 << 20;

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
    /// The first chunk that no thread has been started for, if chunks are read ahead.
    unread: Option<usize>,
    ahead: Vec<(usize, Reading)>,
}

type Reading = JoinHandle<Result<Vec<u8>, Error>>;

pub struct BlobReader {
    chunks: Vec<Chunk>,
    cache: Mutex<Cache>,
}

impl BlobReader {
    pub fn new(chunks: Vec<Chunk>) -> Self {
        Self { chunks, cache: Mutex::default() }
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn read_ahead(&self) {
        self.cache().unread.get_or_insert(0);
    }

    /// A chunk's contents. New blobs are named in the order of the stream, so the next chunks follow.
    fn read(&self, cache: &mut Cache, file: &File, at: usize) -> Result<Vec<u8>, Error> {
        let own = cache.ahead.iter().position(|it| it.0 == at).map(|it| cache.ahead.remove(it).1);
        // Waiting for those that were passed over bounds the number of threads.
        cache.ahead.extract_if(.., |it| it.0 < at).for_each(|(_, reading)| drop(reading.join()));
        if let Some(unread) = &mut cache.unread {
            for next in (at + 1).max(*unread)..self.chunks.len().min(at + 1 + AHEAD) {
                let chunk = self.chunks[next];
                if chunk.header.raw.max(chunk.header.stored) <= AHEAD_BYTES
                    && let Ok(file) = file.try_clone()
                    && let Ok(reading) =
                        std::thread::Builder::new().spawn(move || chunk.read(&file))
                {
                    cache.ahead.push((next, reading));
                }
                *unread = next + 1;
            }
        }
        own.and_then(|reading| reading.join().ok()).unwrap_or_else(|| self.chunks[at].read(file))
    }

    fn pack(&self, file: &File, at: usize) -> Result<Arc<Vec<u8>>, Error> {
        let cache = &mut *self.cache();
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
        let pack = Arc::new(self.read(cache, file, at)?);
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
        for (at, chunk) in
            (first..).zip(&self.chunks[first..]).take_while(|it| range(it.1).start < end)
        {
            whole.extend_from_slice(&self.read(&mut self.cache(), file, at)?[part(chunk)]);
        }
        Ok(Some(Held(Arc::new(whole), 0..place.len as usize)))
    }
}

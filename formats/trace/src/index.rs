//! Finds a file's chunks: from the index at its end, or by scanning when that is missing.

use crate::chunk::{Chunk, FILE_HEADER_BYTES, HEADER_BYTES, Header, Kind};
use crate::{Error, Summary};
use std::fs::File;
use std::os::unix::fs::FileExt;

const END_MAGIC: &[u8; 8] = b"GLTAPEND";
const FOOTER_BYTES: u64 = 16;

/// The index chunk's contents: the number of chunks, their headers, and the summary as JSON.
pub fn encode(headers: &[Header], summary: &Summary) -> std::io::Result<Vec<u8>> {
    let mut bytes = (headers.len() as u64).to_le_bytes().to_vec();
    headers.iter().for_each(|header| bytes.extend(header.to_bytes()));
    serde_json::to_writer(&mut bytes, summary)?;
    Ok(bytes)
}

pub fn footer(index_offset: u64) -> Vec<u8> {
    [&index_offset.to_le_bytes()[..], END_MAGIC].concat()
}

fn read_index(file: &File, len: u64) -> Option<(Vec<Chunk>, Summary)> {
    let mut footer = [0; FOOTER_BYTES as usize];
    file.read_exact_at(&mut footer, len.checked_sub(FOOTER_BYTES)?).ok()?;
    let offset = u64::from_le_bytes(footer.strip_suffix(END_MAGIC)?.try_into().ok()?);
    let index = Chunk::at(file, offset).filter(|chunk| chunk.header.kind == Kind::Index)?;
    let bytes = index.read(file).ok()?;
    let (count, rest) = bytes.split_first_chunk()?;
    let count = usize::try_from(u64::from_le_bytes(*count)).ok()?;
    let (headers, summary) = rest.split_at_checked(count.checked_mul(HEADER_BYTES)?)?;
    let mut chunks = Vec::new();
    for header in headers.as_chunks().0 {
        let offset = chunks.last().map_or(FILE_HEADER_BYTES, Chunk::end);
        chunks.push(Chunk { offset, header: Header::parse(header)? });
    }
    let fits = chunks.last().map_or(FILE_HEADER_BYTES, Chunk::end) == index.offset;
    fits.then_some((chunks, serde_json::from_slice(summary).ok()?))
}

fn scan(file: &File, len: u64) -> Vec<Chunk> {
    let whole = |offset: u64| Chunk::at(file, offset).filter(|chunk| chunk.end() <= len);
    std::iter::successors(whole(FILE_HEADER_BYTES), |chunk| whole(chunk.end())).collect()
}

/// A file's chunks by kind, each list in order.
#[derive(Default)]
pub struct Index {
    pub metadata: Option<Chunk>,
    pub blobs: Vec<Chunk>,
    pub events: Vec<Chunk>,
    /// Each with the number of event chunks before it.
    pub snapshots: Vec<(usize, Chunk)>,
    pub calls: u64,
    pub frames: u64,
    /// Only a complete trace has one.
    pub summary: Option<Summary>,
}

impl Index {
    pub fn read(file: &File, len: u64) -> Result<Self, Error> {
        let (chunks, summary) = match read_index(file, len) {
            Some((chunks, summary)) => (chunks, Some(summary)),
            None => (scan(file, len), None),
        };
        let mut index = Self { summary, ..Self::default() };
        let mut blob_bytes = 0;
        for chunk in chunks {
            let span = chunk.header.span;
            match chunk.header.kind {
                Kind::Metadata => index.metadata = Some(chunk),
                Kind::Blobs if span.first == blob_bytes => {
                    blob_bytes = chunk.blob_range().end;
                    index.blobs.push(chunk);
                }
                Kind::Events if (span.first, span.frame) == (index.calls, index.frames) => {
                    index.calls += u64::from(span.calls);
                    index.frames += u64::from(span.frames);
                    index.events.push(chunk);
                }
                Kind::Snapshot if span.first == index.calls => {
                    index.snapshots.push((index.events.len(), chunk));
                }
                Kind::Index => break,
                _ => return Err(chunk.damaged("it does not follow on from the chunks before it")),
            }
        }
        Ok(index)
    }
}

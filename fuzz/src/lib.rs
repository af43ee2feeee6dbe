//! Traces in a form that a fuzzer can change: the same chunks, uncompressed and without checksums.
//! Anyone can make those right, so they must not be what stops a hostile trace.

use gltape_trace::Trace;
use std::io::Write;
use xxhash_rust::xxh3::xxh3_64;

const FILE_HEADER: usize = 12;
const HEADER: usize = 48;

/// Each chunk's header and contents, as far as they reach.
fn chunks(file: &[u8]) -> impl Iterator<Item = ([u8; HEADER], &[u8])> {
    let mut rest = file.get(FILE_HEADER..).unwrap_or_default();
    std::iter::from_fn(move || {
        let (header, after) = rest.split_first_chunk::<HEADER>()?;
        let len = u32::from_le_bytes(header.as_chunks().0[1]) as usize;
        let (contents, after) = after.split_at(len.min(after.len()));
        rest = after;
        Some((*header, contents))
    })
}

/// The index is left out, since it would repeat each header.
pub fn unpack(file: &[u8]) -> Vec<u8> {
    let mut plain = file[..FILE_HEADER].to_vec();
    for (mut header, stored) in chunks(file).filter(|(header, _)| !header.starts_with(b"INDX")) {
        let raw = zstd::decode_all(stored).expect("a seed is a good trace");
        header[4..8].copy_from_slice(&(raw.len() as u32).to_le_bytes());
        plain.extend(header.iter().chain(&raw));
    }
    plain
}

pub fn pack(plain: &[u8]) -> Vec<u8> {
    let mut file = plain[..FILE_HEADER.min(plain.len())].to_vec();
    for (mut header, raw) in chunks(plain) {
        let stored = zstd::bulk::compress(raw, -5).expect("memory");
        header[4..8].copy_from_slice(&(stored.len() as u32).to_le_bytes());
        header[8..12].copy_from_slice(&(raw.len() as u32).to_le_bytes());
        header[36..44].copy_from_slice(&xxh3_64(&stored).to_le_bytes());
        let checksum = xxh3_64(&header[..44]) as u32;
        header[44..].copy_from_slice(&checksum.to_le_bytes());
        file.extend(header.iter().chain(&stored));
    }
    file
}

pub fn open(bytes: &[u8]) -> Option<Trace> {
    let mut file = tempfile::NamedTempFile::new().expect("a temporary file");
    file.write_all(bytes).expect("room for it");
    Trace::open(file.path()).ok()
}

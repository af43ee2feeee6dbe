//! Reads and writes `.gltape` files. `docs/format.md` describes the bytes.
#![forbid(unsafe_code)]

mod blob_reader;
mod blob_writer;
mod chunk;
mod decode;
mod encode;
mod filter;
mod index;
pub mod json;
mod output;
mod reader;
mod summary;
mod wire;
mod writer;

pub use reader::{Position, Trace};
pub use summary::{ContextSummary, Gap, Metadata, Summary};
pub use writer::{Writer, Written};

/// The format version that this crate writes, and the newest that it reads.
pub const FORMAT_VERSION: u32 = 1;
/// The most bytes that one pointer or one block of memory may hold.
pub const MAX_BLOB: u64 = 4 << 30;

/// Why a trace cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("not a gltape trace: {0}")]
    NotATrace(&'static str),
    #[error(
        "the trace has format version {0}, and this gltape reads up to {FORMAT_VERSION}: upgrade gltape"
    )]
    NewerVersion(u32),
    #[error("the trace is damaged in the chunk at byte {offset}: {cause}")]
    Damaged { offset: u64, cause: String },
    #[error("not enough memory for {0} bytes of the trace")]
    OutOfMemory(u64),
}

/// An empty vector with room for `len` bytes, where `len` comes from a trace.
fn with_room(len: u64) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(len as usize).map_err(|_| Error::OutOfMemory(len))?;
    Ok(bytes)
}

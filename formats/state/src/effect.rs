//! What an accepted call does beyond the model.

use crate::BufferKey;

/// The work that a call leaves to a back end, with its bound, named and aliased forms folded into one
/// and its objects resolved. A field `data` is the position of a pointer parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Effect {
    #[default]
    None,
    /// A buffer has a new store, filled from `data` unless that is null.
    BufferStore {
        buffer: BufferKey,
        size: u64,
        data: usize,
    },
    BufferWrite {
        buffer: BufferKey,
        offset: u64,
        size: u64,
        data: usize,
    },
    BufferRead {
        buffer: BufferKey,
        offset: u64,
        size: u64,
        data: usize,
    },
    BufferCopy {
        from: BufferKey,
        from_offset: u64,
        to: BufferKey,
        to_offset: u64,
        size: u64,
    },
    /// The three parameters before `data` are the internal format, the format and the type.
    BufferClear {
        buffer: BufferKey,
        offset: u64,
        size: u64,
        data: usize,
    },
    BufferMap {
        buffer: BufferKey,
        offset: u64,
        size: u64,
        access: u32,
    },
}

//! The pieces of an event chunk that its encoder and its decoder share.

use gltape_api::{Function, Param, Scalar};

/// Blobs start at multiples of this in their stream, so that a driver can read them in place.
pub const BLOB_ALIGNMENT: u64 = 8;

/// What starts a record.
pub mod record {
    pub const SWITCH: u64 = 0;
    pub const DEFINE: u64 = 1;
    pub const NOTE: u64 = 2;
    pub const CLIENT_MEMORY: u64 = 3;
    pub const MAP_WRITE: u64 = 4;
    pub const BACKTRACE: u64 = 5;
    pub const ERROR: u64 = 6;
    pub const PROBE: u64 = 7;
    pub const MAPPED: u64 = 8;
    pub const PICTURE: u64 = 9;
    /// A call of the chunk's first defined function. The others follow on.
    pub const FIRST_CALL: u64 = 16;
}

/// What starts a pointer or a blob.
pub mod pointer {
    pub const ADDRESS: u64 = 0;
    pub const INLINE: u64 = 1;
    pub const STORED: u64 = 2;
    /// Stored right after the furthest blob that the chunk has named.
    pub const NEXT: u64 = 3;
    pub const OMITTED: u64 = 4;
    pub const MISSING: u64 = 5;
}

/// How an argument is written. The letters are those of a function's definition, and those of the
/// integers are the odd ones.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Form {
    Unsigned = b'u',
    Signed = b'i',
    Float = b'f',
    Double = b'd',
    Pointer = b'p',
}

impl Form {
    fn of(param: &Param) -> Self {
        match param.ty {
            _ if param.pointee.is_some() => Self::Pointer,
            Scalar::F32 => Self::Float,
            Scalar::F64 => Self::Double,
            ty if ty.is_signed() => Self::Signed,
            _ => Self::Unsigned,
        }
    }

    /// A `match` over all forms becomes a jump table, which costs more than the rest of an argument.
    #[inline]
    pub fn is_integer(self) -> bool {
        self as u8 & 1 != 0
    }

    /// For each parameter and then the result.
    pub fn all(function: &Function) -> impl Iterator<Item = Self> {
        function.params.iter().chain(&function.result).map(Self::of)
    }
}

/// The most bytes that a number takes.
pub const MAX_VARINT: usize = 10;

/// Writes a number at the start of `out`, and gives its length.
#[inline]
pub fn put_varint(out: &mut [u8], mut value: u64) -> usize {
    // Whether a name or an offset takes one byte or two is a toss-up, so that case has no branch.
    if value < 1 << 14 {
        let long = value >= 0x80;
        out[..2].copy_from_slice(&[value as u8 & 0x7f | u8::from(long) << 7, (value >> 7) as u8]);
        return 1 + usize::from(long);
    }
    let mut len = 0;
    while value >= 0x80 {
        (out[len], len, value) = (value as u8 | 0x80, len + 1, value >> 7);
    }
    out[len] = value as u8;
    len + 1
}

/// Signed numbers are stored zigzag, so that small negative ones are short.
#[inline]
pub fn zigzag(word: u64, signed: bool) -> u64 {
    std::hint::select_unpredictable(signed, word << 1 ^ ((word as i64) >> 63) as u64, word)
}

#[inline]
pub fn unzigzag(value: u64, signed: bool) -> u64 {
    std::hint::select_unpredictable(signed, value >> 1 ^ (value & 1).wrapping_neg(), value)
}

/// Where a blob of kind [`pointer::NEXT`] lies, given `next` so far and a blob just named.
#[inline]
pub fn advance(next: u64, offset: u64, len: u64) -> u64 {
    next.max(offset.saturating_add(len).saturating_add(BLOB_ALIGNMENT - 1) & !(BLOB_ALIGNMENT - 1))
}

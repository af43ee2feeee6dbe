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

/// Numbers under this take up to three bytes.
pub const SHORT: u64 = 1 << 21;

/// The bytes of a number under [`SHORT`], and how many of them count. Whether an offset takes two or
/// three is a toss-up, so that has no branch.
#[inline(always)]
pub fn short_varint(value: u32) -> ([u8; 4], usize) {
    if value < 0x80 {
        return (value.to_le_bytes(), 1);
    }
    let spread = [!0x7f, !0x7fff].into_iter().fold(value, |it, high| it + (it & high));
    let is_long = value >= 1 << 14;
    ((spread | 0x80 | u32::from(is_long) << 15).to_le_bytes(), 2 + usize::from(is_long))
}

/// A number and its length, without a branch on that. `None` if it goes on past these bytes.
#[inline(always)]
pub fn from_short_varint(bytes: [u8; 4]) -> Option<(u32, usize)> {
    let word = u32::from_le_bytes(bytes);
    let ends = std::num::NonZeroU32::new(!word & 0x8080_8080)?;
    let own = word & (ends.get() ^ (ends.get() - 1));
    let pairs = own & 0x7f_007f | (own & 0x7f00_7f00) >> 1;
    Some((pairs & 0x3fff | pairs >> 16 << 14, ends.trailing_zeros() as usize / 8 + 1))
}

/// Writes a number at the start of `out`, and gives its length.
#[inline]
pub fn put_varint(out: &mut [u8], mut value: u64) -> usize {
    if value < SHORT {
        let (bytes, len) = short_varint(value as u32);
        out[..4].copy_from_slice(&bytes);
        return len;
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

#[test]
fn short_numbers_have_the_bytes_of_long_ones() {
    for value in (0..28).flat_map(|bit| [(1u32 << bit) - 1, 1 << bit, 0xfed_cba9 >> bit]) {
        let count = (32 - value.leading_zeros()).div_ceil(7).max(1);
        let byte = |at| (value >> (7 * at)) as u8 & 0x7f | u8::from(at + 1 < count) << 7;
        let mut bytes = [0; 4];
        let len = put_varint(&mut bytes, value.into());
        assert_eq!(bytes[..len], (0..count).map(byte).collect::<Vec<_>>());
        bytes[len..].fill(0xa5);
        assert_eq!(from_short_varint(bytes), Some((value, len)));
    }
    assert_eq!(from_short_varint([0x80; 4]), None);
}

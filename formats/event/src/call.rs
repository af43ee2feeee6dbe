//! A call and its arguments.

use arrayvec::ArrayVec;
use gltape_api::{Function, Id, MAX_POINTERS, Scalar};
use serde::{Deserialize, Serialize};

/// Where a blob is stored in its trace. Equal places hold equal bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Place {
    pub offset: u64,
    pub len: u64,
}

/// Reads blobs again by their place.
pub trait Blobs {
    /// `None` if the trace does not hold it, or cannot be read.
    fn read(&self, place: Place) -> Option<Vec<u8>>;
}

/// Bytes that came from the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blob<'a> {
    pub bytes: &'a [u8],
    /// Where they can be read again. Short blobs are stored with their call and have no place.
    pub place: Option<Place>,
}

impl<'a> From<&'a [u8]> for Blob<'a> {
    #[inline]
    fn from(bytes: &'a [u8]) -> Self {
        Self { bytes, place: None }
    }
}

/// A pointer argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pointer<'a> {
    /// Only the value: null, an offset into a bound buffer, or the address of a vertex array.
    Address(u64),
    /// What it pointed to: before the call for an input, and after it for an output.
    Data(Blob<'a>),
    /// An output that was not stored.
    Omitted,
    /// An input that could not be captured: its size has no rule, or its memory was not readable.
    Missing,
}

/// A call to a GL, GLX or EGL function.
///
/// A trace is untrusted, so the data of a pointer may have any length, whatever the other arguments say.
#[derive(Clone, Debug)]
pub struct Call<'a> {
    pub function: &'static Function,
    /// One word for each parameter, then one for the result if there is one: see [`Scalar::word`].
    /// A pointer's word is its position in `pointers`.
    pub words: &'a [u64],
    pub pointers: ArrayVec<Pointer<'a>, MAX_POINTERS>,
}

impl<'a> Call<'a> {
    /// The function, with aliases folded.
    #[inline]
    pub fn canonical(&self) -> Id {
        self.function.canonical
    }

    /// An enum, a name, a mask or another unsigned argument.
    #[inline]
    pub fn uint(&self, at: usize) -> u32 {
        self.words[at] as u32
    }

    #[inline]
    pub fn int(&self, at: usize) -> i32 {
        self.words[at] as i32
    }

    /// An integer argument of any width.
    #[inline]
    pub fn long(&self, at: usize) -> i64 {
        self.words[at] as i64
    }

    /// A numeric argument of any type.
    #[inline]
    pub fn number(&self, at: usize) -> f64 {
        self.function.params[at].ty.number(self.words[at])
    }

    /// The result's word, or 0 if the function returns nothing.
    #[inline]
    pub fn result(&self) -> u64 {
        self.words.get(self.function.params.len()).copied().unwrap_or(0)
    }

    /// The pointer argument at a parameter position. A handle counts as an address.
    #[inline]
    pub fn pointer(&self, at: usize) -> Pointer<'a> {
        match self.function.params[at].pointee {
            Some(_) => self.pointers[self.words[at] as usize],
            None => Pointer::Address(self.words[at]),
        }
    }

    /// The data behind a pointer, if there is any.
    #[inline]
    pub fn bytes(&self, at: usize) -> Option<&'a [u8]> {
        match self.pointer(at) {
            Pointer::Data(blob) => Some(blob.bytes),
            _ => None,
        }
    }

    /// The words of the elements behind a pointer; none if there is no data.
    pub fn elements(&self, at: usize) -> impl ExactSizeIterator<Item = u64> + Clone + use<'a> {
        elements(self.function.params[at].ty, self.bytes(at).unwrap_or_default())
    }

    /// The numbers behind a pointer; none if there is no data.
    pub fn numbers(&self, at: usize) -> impl ExactSizeIterator<Item = f64> + Clone + use<'a> {
        let ty = self.function.params[at].ty;
        self.elements(at).map(move |word| ty.number(word))
    }

    /// The texts behind a pointer to several. It stops at the first that is cut short.
    pub fn texts(&self, at: usize) -> impl Iterator<Item = &'a [u8]> + Clone + use<'a> {
        let mut rest = self.bytes(at).unwrap_or_default();
        std::iter::from_fn(move || {
            let (len, after) = rest.split_first_chunk()?;
            let (text, after) = after.split_at_checked(u32::from_le_bytes(*len) as usize)?;
            rest = after;
            Some(text)
        })
    }
}

pub(crate) fn elements(ty: Scalar, bytes: &[u8]) -> impl ExactSizeIterator<Item = u64> + Clone {
    bytes.chunks_exact(ty.bytes()).map(move |element| {
        ty.word(element.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)))
    })
}

//! Captures what a call's pointers point to.

use crate::memory::{read, read_text};
use arrayvec::ArrayVec;
use gltape_api::constants::EGL_NONE;
use gltape_api::{Function, MAX_PARAMS, MAX_POINTERS, Pointee, Size};
use gltape_driver::{Driver, Extent, extent};
use gltape_event::{Call, Pointer};

/// Nothing is ever mapped below this, so an index pointer down here needs no question asked.
const LOWEST_ADDRESS: u64 = 4096;
const MAX_ATTRIBUTES: u64 = 1024;

enum Held {
    /// Borrows the program's memory until the call returns to it.
    Direct(Pointer<'static>),
    Joined(Vec<u8>),
}

/// The pointers of one call, in order.
#[derive(Default)]
pub struct Captured(ArrayVec<Held, MAX_POINTERS>);

fn pointers(function: &Function) -> impl Iterator<Item = (usize, Pointee)> {
    function.params.iter().enumerate().filter_map(|(at, param)| Some((at, param.pointee?)))
}

fn data(bytes: Option<&'static [u8]>, otherwise: Pointer<'static>) -> Held {
    Held::Direct(bytes.map_or(otherwise, |bytes| Pointer::Data(bytes.into())))
}

impl Captured {
    /// Captures the inputs, and says whether all were there. Outputs count as omitted so far.
    pub fn inputs(
        &mut self,
        driver: Option<&Driver>,
        function: &'static Function,
        words: &[u64],
    ) -> bool {
        self.0.clear();
        let unbinds = function.multi_bind_names().is_some_and(|at| words[at] == 0);
        for (at, pointee) in pointers(function) {
            let address = words[at];
            let is_offset = address < LOWEST_ADDRESS && matches!(pointee.size, Size::Indices(..));
            self.0.push(if address == 0 || unbinds || is_offset || pointee.size == Size::Array {
                Held::Direct(Pointer::Address(address))
            } else if pointee.output {
                let is_offset = driver.and_then(|driver| driver.offset_into(pointee)).is_some();
                Held::Direct(if is_offset { Pointer::Address(address) } else { Pointer::Omitted })
            } else {
                match extent(driver, function, words, at) {
                    Extent::Offset { .. } => Held::Direct(Pointer::Address(address)),
                    Extent::Memory(layout) => data(read(address, layout.end()), Pointer::Missing),
                    Extent::Open => open_ended(function, words, at, pointee.size),
                    Extent::Unknown => Held::Direct(Pointer::Missing),
                }
            });
        }
        !self.0.iter().any(|held| matches!(held, Held::Direct(Pointer::Missing)))
    }

    /// Captures the outputs.
    pub fn outputs(&mut self, driver: Option<&Driver>, function: &'static Function, words: &[u64]) {
        for (held, (at, pointee)) in self.0.iter_mut().zip(pointers(function)) {
            if !matches!(held, Held::Direct(Pointer::Omitted))
                || matches!(pointee.size, Size::Kept(_))
            {
                continue;
            }
            if let Extent::Memory(layout) = extent(driver, function, words, at) {
                let read = if matches!(pointee.size, Size::TextInto(_)) { read_text } else { read };
                *held = data(read(words[at], layout.end()), Pointer::Omitted);
            }
        }
    }

    /// Shows `then` the call with these pointers.
    #[inline]
    pub fn with_call<T>(
        &self,
        function: &'static Function,
        words: &[u64],
        then: impl FnOnce(&Call) -> T,
    ) -> T {
        let mut words: ArrayVec<u64, { MAX_PARAMS + 1 }> = words.iter().copied().collect();
        for (n, (at, _)) in pointers(function).enumerate() {
            words[at] = n as u64;
        }
        let pointers = self.0.iter().map(|held| match held {
            Held::Direct(pointer) => *pointer,
            Held::Joined(bytes) => Pointer::Data(bytes[..].into()),
        });
        then(&Call { function, words: &words, pointers: pointers.collect() })
    }
}

/// Text of a given length, or up to its NUL if that is negative.
fn text(address: u64, len: i64) -> Option<&'static [u8]> {
    u64::try_from(len).map_or_else(|_| read_text(address, u64::MAX), |len| read(address, len))
}

fn open_ended(function: &Function, words: &[u64], at: usize, size: Size) -> Held {
    let (address, word) = (words[at], |at: u8| words[usize::from(at)]);
    let joined = |count: u8, lengths: u64| {
        texts(address, word(count) as i32, lengths)
            .map_or(Held::Direct(Pointer::Missing), Held::Joined)
    };
    let bytes = match size {
        Size::Texts(count) => return joined(count, 0),
        Size::TextsOf(count, lengths) => return joined(count, word(lengths)),
        Size::TextOf(len) => text(address, word(len) as i64),
        Size::Marker(len) if word(len) as i64 > 0 => text(address, word(len) as i64),
        Size::Attributes => attributes(function, address, function.params[at].ty.bytes() as u64),
        _ => text(address, -1),
    };
    data(bytes, Pointer::Missing)
}

fn texts(address: u64, count: i32, lengths: u64) -> Option<Vec<u8>> {
    let count = count.max(0) as u64;
    let lengths = if lengths == 0 { &[] } else { read(lengths, count * 4)? }.as_chunks().0;
    let mut joined = Vec::new();
    for (n, address) in read(address, count * 8)?.as_chunks().0.iter().enumerate() {
        let len = lengths.get(n).map_or(-1, |len| i32::from_le_bytes(*len));
        let text = text(u64::from_le_bytes(*address), len.into())?;
        joined.extend((text.len() as u32).to_le_bytes());
        joined.extend(text);
    }
    Some(joined)
}

/// A list of names and values, with the mark that ends it.
fn attributes(function: &Function, address: u64, each: u64) -> Option<&'static [u8]> {
    use gltape_api::constants::{GLX_DOUBLEBUFFER, GLX_RGBA, GLX_STEREO, GLX_USE_GL};
    let mut at = 0;
    while at < MAX_ATTRIBUTES {
        let name = u32::from_le_bytes(*read(address.checked_add(at * each)?, each)?.first_chunk()?);
        if name == 0 || name == EGL_NONE {
            return read(address, (at + 1) * each);
        }
        // The one list in which some names stand alone.
        let alone = function.id == gltape_api::Id::glXChooseVisual
            && matches!(name, GLX_USE_GL | GLX_RGBA | GLX_DOUBLEBUFFER | GLX_STEREO);
        at += if alone { 1 } else { 2 };
    }
    None
}

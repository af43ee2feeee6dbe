//! Turns a recorded call's arguments into the host's: its names, and pointers to memory of ours.

use crate::Refusal;
use crate::contexts::Current;
use arrayvec::ArrayVec;
use gltape_api::Id::*;
use gltape_api::constants::GL_ARRAY_BUFFER;
use gltape_api::pixels::Layout;
use gltape_api::{Class, Function, MAX_PARAMS, MAX_POINTERS, Pointee, Size};
use gltape_driver::{Extent, extent};
use gltape_event::{Call, Pointer};

/// Zeros after each copy: they end its text, and a driver that knows a longer form of a parameter
/// than we do finds them there.
const SLACK_WORDS: usize = 16;
/// Longer data is read where it lies.
const MAX_COPIED: usize = 256;
const MAX_OUTPUT: u64 = 4 << 30;

pub type Words = ArrayVec<u64, MAX_PARAMS>;

/// The words of a call with the host's names, locations and indices. Pointers are not yet filled in.
#[inline]
pub fn translate(current: &mut Current, call: &Call, words: &mut Words) {
    for (param, &word) in call.function.params.iter().zip(call.words) {
        let own = match param.class {
            Some(class) if param.pointee.is_none() => host_word(current, call, words, class, word),
            _ => word,
        };
        words.push(param.word(own));
    }
}

fn host_word(current: &mut Current, call: &Call, words: &[u64], class: Class, word: u64) -> u64 {
    match class {
        Class::Sync => current.shared.names.syncs.get(&word).copied().unwrap_or(0),
        Class::Location | Class::UniformBlock | Class::StorageBlock => {
            let named = call.function.params[0].class == Some(Class::Program);
            let program = named.then(|| words[0] as u32);
            current.shared.programs.number(&current.live.driver, program, class, word as u32).into()
        }
        Class::ByKind(kind) => match Class::of_kind(call.uint(kind.into())) {
            Some(class) => current.host_name(class, word as u32).into(),
            None => word,
        },
        _ => current.host_name(class, word as u32).into(),
    }
}

/// Memory that the driver reads or writes during one call.
#[derive(Default)]
pub struct Scratch {
    blocks: Vec<Vec<u64>>,
    used: usize,
}

impl Scratch {
    pub fn reset(&mut self) {
        self.used = 0;
        self.blocks.retain(|block| block.capacity() <= 1 << 16);
    }

    /// Zeroed and aligned, and in place until the next reset.
    fn room(&mut self, len: u64) -> Result<&mut [u8], Refusal> {
        if self.used == self.blocks.len() {
            self.blocks.push(Vec::new());
        }
        let block = &mut self.blocks[self.used];
        self.used += 1;
        let words = len.min(MAX_OUTPUT).div_ceil(8) as usize + SLACK_WORDS;
        block.clear();
        if len > MAX_OUTPUT || block.try_reserve_exact(words).is_err() {
            return Err("it needs more memory than there is".into());
        }
        block.resize(words, 0);
        // SAFETY: the block holds at least `len` bytes.
        Ok(unsafe { std::slice::from_raw_parts_mut(block.as_mut_ptr().cast(), len as usize) })
    }

    pub fn copy(&mut self, bytes: &[u8]) -> Result<u64, Refusal> {
        let room = self.room(bytes.len() as u64)?;
        room.copy_from_slice(bytes);
        Ok(room.as_mut_ptr() as u64)
    }
}

/// Where the driver writes an output.
pub struct Output {
    pub at: usize,
    pub layout: Layout,
}

fn too_short(has: usize, needs: u64) -> Refusal {
    format!("its data is too short: {has} bytes where the driver would read {needs}").into()
}

/// Whether a null pointer means "no data" to a driver.
fn may_be_null(function: &Function, at: usize, size: Size) -> bool {
    let name = function.name;
    match size {
        Size::Image(..) | Size::Compressed(_) => name.contains("Image"),
        Size::Pixel(..) | Size::Bitmap(..) | Size::Attributes => true,
        Size::TextOf(_) | Size::Marker(_) => function.params[at].name == "label",
        _ => matches!(
            (function.canonical, function.params[at].name),
            (glBufferData | glBufferStorage | glNamedBufferData | glNamedBufferStorage, _)
                | (_, "length")
        ),
    }
}

/// Fills in the pointers of `words`, and gives the outputs among them.
pub fn point(
    current: &mut Current,
    scratch: &mut Scratch,
    call: &Call,
    words: &mut Words,
) -> Result<ArrayVec<Output, MAX_POINTERS>, Refusal> {
    let function = call.function;
    let unbinds =
        function.multi_bind_names().is_some_and(|at| call.pointer(at) == Pointer::Address(0));
    let mut outputs = ArrayVec::new();
    for (at, param) in function.params.iter().enumerate() {
        let Some(Pointee { output, size }) = param.pointee else { continue };
        let driver = &current.live.driver;
        words[at] = match (call.pointer(at), extent(Some(driver), function, words, at)) {
            _ if unbinds => 0,
            (Pointer::Address(offset), Extent::Offset { .. }) => offset,
            (Pointer::Address(value), _) if size == Size::Array => {
                let has_buffer = driver.can_ask() && driver.bound_buffer(GL_ARRAY_BUFFER) != 0;
                if has_buffer { value } else { crate::client::disarm(value) }
            }
            (Pointer::Missing, _) => return Err("its data is not in the trace".into()),
            (_, Extent::Offset { .. }) => {
                return Err("it has data where the driver expects an offset".into());
            }
            (_, Extent::Memory(layout)) if output => {
                outputs.push(Output { at, layout });
                scratch.room(layout.end())?.as_mut_ptr() as u64
            }
            (Pointer::Address(0), _) if !output && may_be_null(function, at, size) => 0,
            (_, Extent::Memory(layout)) if layout.end() == 0 => scratch.copy(&[])?,
            (Pointer::Data(blob), Extent::Memory(layout)) => {
                let bytes = blob
                    .bytes
                    .get(..layout.end() as usize)
                    .ok_or_else(|| too_short(blob.bytes.len(), layout.end()))?;
                match param.class {
                    Some(class) => {
                        let name = |bytes: &[u8; 4]| {
                            current.host_name(class, u32::from_le_bytes(*bytes)).to_le_bytes()
                        };
                        scratch
                            .copy(&bytes.as_chunks().0.iter().flat_map(name).collect::<Vec<u8>>())?
                    }
                    None if bytes.len() > MAX_COPIED
                        && bytes.as_ptr().cast::<u64>().is_aligned() =>
                    {
                        bytes.as_ptr() as u64
                    }
                    None => scratch.copy(bytes)?,
                }
            }
            (Pointer::Data(blob), Extent::Open) => open_ended(scratch, call, at, size, blob.bytes)?,
            (_, Extent::Unknown) => return Err("the size of its data is not known".into()),
            _ => return Err("it has an address where the driver would read memory".into()),
        };
    }
    Ok(outputs)
}

fn open_ended(
    scratch: &mut Scratch,
    call: &Call,
    at: usize,
    size: Size,
    bytes: &[u8],
) -> Result<u64, Refusal> {
    let check = |has: usize, needs: i64| {
        if needs > has as i64 { Err(too_short(has, needs as u64)) } else { Ok(()) }
    };
    match size {
        Size::TextOf(len) | Size::Marker(len) => check(bytes.len(), call.long(len.into()))?,
        Size::Texts(count) | Size::TextsOf(count, _) => {
            let count = call.int(count.into()).max(0) as usize;
            let texts: Vec<&[u8]> = call.texts(at).take(count).collect();
            if texts.len() < count {
                return Err(format!(
                    "it has {} texts where the driver would read {count}",
                    texts.len()
                )
                .into());
            }
            if let Size::TextsOf(_, lengths) = size {
                let mut pairs = texts.iter().zip(call.elements(lengths.into()));
                pairs.try_for_each(|(text, len)| check(text.len(), len as i64))?;
            }
            let mut next = scratch.copy(&texts.join(&0))?;
            let address = |text: &&[u8]| {
                let own = next;
                next += text.len() as u64 + 1;
                own.to_le_bytes()
            };
            return scratch.copy(&texts.iter().flat_map(address).collect::<Vec<u8>>());
        }
        Size::Array => return Err("it has data where the driver expects an address".into()),
        _ => {}
    }
    scratch.copy(bytes)
}

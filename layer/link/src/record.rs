//! How events lie in a ring: whole words, so that the shim does little more than copy registers.
//!
//! A record starts with a word that holds its length in words, its kind and its function. Numbers
//! follow, a word each, then its data, each piece padded to a word. A call has a word for each
//! argument and its result, and two for each pointer: its kind, and its address or length.

use crate::{Mark, Origin};
use arrayvec::ArrayVec;
use gltape_api::{Function, Id, MAX_PARAMS, MAX_POINTERS};
use gltape_event::{Audit, Call, Event, Pointer};
use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

pub const CALL: u64 = 0;
pub const SWITCH: u64 = 1;
const NOTE: u64 = 2;
const CLIENT_MEMORY: u64 = 3;
const MAP_WRITE: u64 = 4;
const BACKTRACE: u64 = 5;
const ERROR: u64 = 6;
const PROBE: u64 = 7;
const MAPPED: u64 = 8;
const PICTURE: u64 = 9;
const BEGIN: u64 = 10;
const END: u64 = 11;

#[inline]
pub fn head(words: usize, kind: u64, function: Option<Id>) -> u64 {
    words as u64 | kind << 40 | function.map_or(0, |id| id as u64) << 48
}

#[inline]
pub fn length(head: u64) -> usize {
    (head & ((1 << 40) - 1)) as usize
}

pub fn encode_mark(mark: Mark) -> [u64; 3] {
    match mark {
        Mark::Begin { frame, ticket } => [head(3, BEGIN, None), frame, ticket.into()],
        Mark::End => [head(3, END, None), 0, 0],
    }
}

/// The mark in a record, if that is what it holds.
#[inline]
pub fn decode_mark(record: &[u64]) -> Option<Mark> {
    match *record {
        [first, frame, ticket] if first == head(3, BEGIN, None) => {
            Some(Mark::Begin { frame, ticket: ticket as u32 })
        }
        [first, _, _] if first == head(3, END, None) => Some(Mark::End),
        _ => None,
    }
}

/// Gives `put` the words and then the pieces of data of an event's record.
pub fn encode(event: Event, put: impl FnOnce(&[u64], &[&[u8]])) {
    let mut words = ArrayVec::<u64, { 2 + MAX_PARAMS + 2 * MAX_POINTERS }>::new();
    let note: Vec<u8>;
    let mut pieces = ArrayVec::<&[u8], MAX_POINTERS>::new();
    words.push(0);
    let (kind, numbers, data) = match event {
        Event::Call(call) => (CALL, call.words, None),
        Event::Audit(Audit::Probe(call)) => (PROBE, call.words, None),
        Event::Note(value) => {
            note = postcard::to_stdvec(value).unwrap_or_default();
            (NOTE, &[][..], Some(&note[..]))
        }
        Event::ClientMemory { address, data } => (CLIENT_MEMORY, &[address][..], Some(data.bytes)),
        Event::MapWrite { buffer, offset, data } => {
            (MAP_WRITE, &[buffer.into(), offset][..], Some(data.bytes))
        }
        Event::Backtrace(data) => (BACKTRACE, &[][..], Some(data.bytes)),
        Event::Audit(Audit::Error(error)) => (ERROR, &[error.into()][..], None),
        Event::Audit(Audit::Mapped(data)) => (MAPPED, &[][..], Some(data.bytes)),
        Event::Audit(Audit::Picture { width, height, rgb }) => {
            (PICTURE, &[width.into(), height.into()][..], Some(rgb.bytes))
        }
    };
    words.extend(numbers.iter().copied());
    words.extend(data.map(|data| data.len() as u64));
    pieces.extend(data);
    let mut function = None;
    if let Event::Call(call) | Event::Audit(Audit::Probe(call)) = event {
        function = Some(call.function.id);
        for pointer in &call.pointers {
            words.extend(match *pointer {
                Pointer::Address(address) => [0, address],
                Pointer::Data(blob) => {
                    pieces.push(blob.bytes);
                    [1, blob.bytes.len() as u64]
                }
                Pointer::Omitted => [2, 0],
                Pointer::Missing => [3, 0],
            });
        }
    }
    let padded: usize = pieces.iter().map(|piece| piece.len().div_ceil(8)).sum();
    words[0] = head(words.len() + padded, kind, function);
    put(&words, &pieces);
}

/// Takes `len` bytes and their padding off the front of `words`.
fn take_bytes<'a>(words: &mut &'a [u64], len: u64) -> Option<&'a [u8]> {
    let piece = words.split_off(..len.div_ceil(8) as usize)?;
    // SAFETY: the piece holds at least `len` bytes, and any bytes are valid.
    Some(unsafe { std::slice::from_raw_parts(piece.as_ptr().cast(), len as usize) })
}

#[inline]
fn decode_call<T>(head: u64, body: &[u64], then: impl FnOnce(&Call) -> T) -> Option<T> {
    let function = Function::all().get((head >> 48) as usize)?;
    let (raw, rest) =
        body.split_at_checked(function.params.len() + usize::from(function.result.is_some()))?;
    let mut words = ArrayVec::<u64, { MAX_PARAMS + 1 }>::new();
    for (&raw, param) in raw.iter().zip(function.params) {
        words.push(param.word(raw));
    }
    if let (Some(result), Some(&raw)) = (&function.result, raw.last()) {
        words.push(result.word(raw));
    }
    if function.pointers > 0 {
        let pointers =
            words.iter_mut().zip(function.params).filter(|(_, param)| param.pointee.is_some());
        pointers.zip(0..).for_each(|((word, _), position)| *word = position);
    }
    let mut call = Call { function, words: &words, pointers: ArrayVec::new() };
    let (kinds, mut data) = rest.split_at_checked(2 * usize::from(function.pointers))?;
    for &[kind, value] in kinds.as_chunks().0 {
        call.pointers.push(match kind {
            0 => Pointer::Address(value),
            1 => Pointer::Data(take_bytes(&mut data, value)?.into()),
            2 => Pointer::Omitted,
            _ => Pointer::Missing,
        });
    }
    Some(then(&call))
}

/// Shows `visit` the calls at the start of `words` that are whole and have a few plain arguments, as
/// most do. Gives the number of their words.
#[inline(never)]
pub fn decode_plain<E>(
    words: &[u64],
    origin: Origin,
    visit: &mut impl FnMut(Origin, Event) -> Result<(), E>,
) -> Result<usize, E> {
    let (mut rest, mut own) = (words, [0; 8]);
    while let Some((&first, after)) = rest.split_first()
        && let Some((raw, after)) = after.split_at_checked(length(first).wrapping_sub(1))
        && let Some(words) = own.get_mut(..raw.len())
        && let Some(function) = Function::all().get((first >> 48) as usize)
        && first >> 40 & 0xff == CALL
        && (function.params.len(), function.pointers) == (raw.len(), 0)
        && function.result.is_none()
    {
        // SAFETY: a prefetch cannot fault. The program's core last had these lines.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(rest.as_ptr().wrapping_add(256).cast()) };
        for ((word, &raw), param) in words.iter_mut().zip(raw).zip(function.params) {
            *word = param.word(raw);
        }
        visit(origin, Event::Call(&Call { function, words, pointers: ArrayVec::new() }))?;
        rest = after;
    }
    Ok(words.len() - rest.len())
}

/// Shows `visit` the event in a record. `None` if the record makes no sense: the program can
/// write to this memory too.
pub fn decode<E>(
    record: &[u64],
    origin: &mut Origin,
    visit: &mut impl FnMut(Origin, Event) -> Result<(), E>,
) -> Option<Result<(), E>> {
    let (&head, body) = record.split_first()?;
    let data =
        |numbers: usize| take_bytes(&mut body.get(numbers + 1..)?, body[numbers]).map(Into::into);
    let number = |at: usize| body.get(at).copied();
    let note;
    let event = match head >> 40 & 0xff {
        CALL => return decode_call(head, body, |call| visit(*origin, Event::Call(call))),
        PROBE => {
            return decode_call(head, body, |call| {
                visit(*origin, Event::Audit(Audit::Probe(call)))
            });
        }
        SWITCH => {
            *origin = (number(0)? as u32, number(1)? as u32);
            return Some(Ok(()));
        }
        NOTE => {
            let blob: gltape_event::Blob = data(0)?;
            note = postcard::from_bytes(blob.bytes).ok()?;
            Event::Note(&note)
        }
        CLIENT_MEMORY => Event::ClientMemory { address: number(0)?, data: data(1)? },
        MAP_WRITE => {
            Event::MapWrite { buffer: number(0)? as u32, offset: number(1)?, data: data(2)? }
        }
        BACKTRACE => Event::Backtrace(data(0)?),
        ERROR => Event::Audit(Audit::Error(number(0)? as u32)),
        MAPPED => Event::Audit(Audit::Mapped(data(0)?)),
        PICTURE => Event::Audit(Audit::Picture {
            width: number(0)? as u32,
            height: number(1)? as u32,
            rgb: data(2)?,
        }),
        _ => return None,
    };
    Some(visit(*origin, event))
}

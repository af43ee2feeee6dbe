//! Turns events into the contents of an event chunk.

use crate::wire::{self, Form, MAX_VARINT, pointer, put_varint, record};
use gltape_api::{FUNCTION_COUNT, Function, MAX_PARAMS};
use gltape_event::{Audit, Blob, Call, ContextId, Event, Pointer};
use std::io;

/// The most that a call takes, its data aside.
const CALL_BYTES: usize = (MAX_PARAMS + 2) * MAX_VARINT;

/// The most words of a call that [`Encoder::short_call`] takes.
const SHORT_WORDS: usize = 7;

/// What a chunk knows of a function.
#[derive(Clone, Copy, Default)]
struct Defined {
    /// 1 more than its position in `forms`; 0 until it is defined.
    number: u16,
    /// Whether it has a few integers and nothing else, and a bit for each that is signed.
    is_short: bool,
    signed: u8,
}

/// Writes a number after `len` bytes, and gives the new length.
#[inline(always)]
fn put_short(out: &mut [u8; 36], len: usize, value: u64) -> Option<usize> {
    if value < 0x80 {
        out[len % 32] = value as u8;
        return Some(len + 1);
    }
    let (bytes, own) = (value < wire::SHORT).then(|| wire::short_varint(value as u32))?;
    out[len % 32..][..4].copy_from_slice(&bytes);
    Some(len + own)
}

/// One chunk in the making. A chunk needs nothing from earlier ones but blobs.
pub struct Encoder {
    /// The first `len` bytes are written. The rest is room, so that a number needs no check of its own.
    buffer: Vec<u8>,
    len: usize,
    defined: Box<[Defined]>,
    forms: Vec<[Form; MAX_PARAMS + 1]>,
    origin: (u32, ContextId),
    next_blob: u64,
}

impl Encoder {
    pub fn new() -> Self {
        Self {
            buffer: Vec::new(),
            len: 0,
            defined: vec![Defined::default(); FUNCTION_COUNT].into(),
            forms: Vec::new(),
            origin: (0, 0),
            next_blob: 0,
        }
    }

    #[inline(always)]
    pub fn event(&mut self, origin: (u32, ContextId), event: Event) -> io::Result<()> {
        if origin != self.origin {
            self.origin = origin;
            self.numbers(&[record::SWITCH, origin.0.into(), origin.1.into()]);
        }
        match event {
            Event::Call(call) if self.short_call(call).is_some() => Ok(()),
            Event::Call(call) => {
                self.call(call, None);
                Ok(())
            }
            other => self.other(other),
        }
    }

    /// Most calls, with no check for each number. `None`, and nothing is written, for the others.
    #[inline(always)]
    fn short_call(&mut self, call: &Call) -> Option<()> {
        let Defined { number, is_short, mut signed } = self.defined[call.function.id as usize];
        let out = self.buffer.get_mut(self.len..)?.first_chunk_mut::<36>().filter(|_| is_short)?;
        let mut len = put_short(out, 0, record::FIRST_CALL + u64::from(number) - 1)?;
        for &word in call.words {
            len = put_short(out, len, wire::zigzag(word, signed & 1 == 1))?;
            signed >>= 1;
        }
        self.len += len;
        Some(())
    }

    #[inline(never)]
    fn other(&mut self, event: Event) -> io::Result<()> {
        match event {
            Event::Call(call) => self.call(call, None),
            Event::Audit(Audit::Probe(call)) => self.call(call, Some(record::PROBE)),
            Event::Audit(Audit::Error(error)) => self.numbers(&[record::ERROR, error.into()]),
            Event::Note(note) => {
                self.numbers(&[record::NOTE]);
                self.counted(&postcard::to_stdvec(note).map_err(io::Error::other)?);
            }
            Event::ClientMemory { address, data } => {
                self.data(&[record::CLIENT_MEMORY, address], data)
            }
            Event::MapWrite { buffer, offset, data } => {
                self.data(&[record::MAP_WRITE, buffer.into(), offset], data);
            }
            Event::Backtrace(data) => self.data(&[record::BACKTRACE], data),
            Event::Audit(Audit::Mapped(data)) => self.data(&[record::MAPPED], data),
            Event::Audit(Audit::Picture { width, height, rgb }) => {
                self.data(&[record::PICTURE, width.into(), height.into()], rgb);
            }
        }
        Ok(())
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Gives the chunk's contents, and starts the next one.
    pub fn take(&mut self) -> Vec<u8> {
        let bytes = self.buffer[..self.len].to_vec();
        *self = Self { buffer: std::mem::take(&mut self.buffer), ..Self::new() };
        bytes
    }

    #[inline]
    fn room(&mut self, bytes: usize) -> &mut [u8] {
        if self.buffer.len() < self.len + bytes {
            self.buffer.resize((self.len + bytes).next_multiple_of(1 << 16), 0);
        }
        &mut self.buffer[self.len..]
    }

    fn numbers(&mut self, numbers: &[u64]) {
        for &number in numbers {
            self.len += put_varint(self.room(MAX_VARINT), number);
        }
    }

    fn counted(&mut self, bytes: &[u8]) {
        self.numbers(&[bytes.len() as u64]);
        self.room(bytes.len())[..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }

    fn data(&mut self, head: &[u64], blob: Blob) {
        self.numbers(head);
        let Some(place) = blob.place else {
            self.numbers(&[pointer::INLINE]);
            return self.counted(blob.bytes);
        };
        if place.offset == self.next_blob {
            self.numbers(&[pointer::NEXT, place.len]);
        } else {
            self.numbers(&[pointer::STORED, place.offset, place.len]);
        }
        self.next_blob = wire::advance(self.next_blob, place.offset, place.len);
    }

    #[cold]
    fn define(&mut self, function: &Function) {
        let forms: Vec<Form> = Form::all(function).collect();
        self.numbers(&[record::DEFINE]);
        self.counted(function.name.as_bytes());
        self.counted(&forms.iter().map(|&form| form as u8).collect::<Vec<u8>>());
        self.forms.push(std::array::from_fn(|at| forms.get(at).copied().unwrap_or(Form::Unsigned)));
        let is_short = forms.len() <= SHORT_WORDS && forms.iter().all(|form| form.is_integer());
        let signed =
            forms.iter().rfold(0, |bits, &form| bits << 1 | u8::from(form == Form::Signed));
        self.defined[function.id as usize] =
            Defined { number: self.forms.len() as u16, is_short, signed };
    }

    #[inline(never)]
    fn call(&mut self, call: &Call, prefix: Option<u64>) {
        if self.defined[call.function.id as usize].number == 0 {
            self.define(call.function);
        }
        let local = usize::from(self.defined[call.function.id as usize].number - 1);
        if let Some(prefix) = prefix {
            self.numbers(&[prefix]);
        }
        self.room(CALL_BYTES);
        let mut len =
            self.len + put_varint(&mut self.buffer[self.len..], record::FIRST_CALL + local as u64);
        for (at, &word) in call.words.iter().enumerate() {
            let form = self.forms[local][at];
            let out = &mut self.buffer[len..];
            len += if form.is_integer() {
                put_varint(out, wire::zigzag(word, form == Form::Signed))
            } else if form == Form::Pointer {
                self.len = len;
                self.pointer(call.pointers[word as usize]);
                self.len - len
            } else {
                out[..8].copy_from_slice(&word.to_le_bytes());
                if form == Form::Float { 4 } else { 8 }
            };
        }
        self.len = len;
    }

    /// It leaves room for the rest of its call.
    #[inline(never)]
    fn pointer(&mut self, pointer: Pointer) {
        match pointer {
            Pointer::Address(address) => self.numbers(&[pointer::ADDRESS, address]),
            Pointer::Data(blob) => self.data(&[], blob),
            Pointer::Omitted => self.numbers(&[pointer::OMITTED]),
            Pointer::Missing => self.numbers(&[pointer::MISSING]),
        }
        self.room(CALL_BYTES);
    }
}

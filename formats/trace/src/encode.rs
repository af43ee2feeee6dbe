//! Turns events into the contents of an event chunk.

use crate::wire::{self, Form, pointer, put_varint, record};
use gltape_api::{FUNCTION_COUNT, Function};
use gltape_event::{Audit, Blob, Call, ContextId, Event, Pointer};
use std::io;

/// One chunk in the making. A chunk needs nothing from earlier ones but blobs.
pub struct Encoder {
    pub bytes: Vec<u8>,
    /// For each function, 1 more than its position in `forms`; 0 until it is defined.
    defined: Vec<u16>,
    forms: Vec<Vec<Form>>,
    origin: (u32, ContextId),
    next_blob: u64,
}

impl Encoder {
    pub fn new(capacity: usize) -> Self {
        Self {
            bytes: Vec::with_capacity(capacity),
            defined: vec![0; FUNCTION_COUNT],
            forms: Vec::new(),
            origin: (0, 0),
            next_blob: 0,
        }
    }

    #[inline]
    pub fn event(&mut self, origin: (u32, ContextId), event: Event) -> io::Result<()> {
        if origin != self.origin {
            self.origin = origin;
            self.numbers(&[record::SWITCH, origin.0.into(), origin.1.into()]);
        }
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

    fn numbers(&mut self, numbers: &[u64]) {
        numbers.iter().for_each(|&number| put_varint(&mut self.bytes, number));
    }

    fn counted(&mut self, bytes: &[u8]) {
        put_varint(&mut self.bytes, bytes.len() as u64);
        self.bytes.extend_from_slice(bytes);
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
        self.forms.push(forms);
        self.defined[function.id as usize] = self.forms.len() as u16;
    }

    #[inline]
    fn call(&mut self, call: &Call, prefix: Option<u64>) {
        if self.defined[call.function.id as usize] == 0 {
            self.define(call.function);
        }
        let local = usize::from(self.defined[call.function.id as usize] - 1);
        if let Some(prefix) = prefix {
            put_varint(&mut self.bytes, prefix);
        }
        put_varint(&mut self.bytes, record::FIRST_CALL + local as u64);
        for (at, &word) in call.words.iter().enumerate() {
            match self.forms[local][at] {
                Form::Unsigned => put_varint(&mut self.bytes, word),
                Form::Signed => put_varint(&mut self.bytes, wire::zigzag(word)),
                Form::Float => self.bytes.extend_from_slice(&(word as u32).to_le_bytes()),
                Form::Double => self.bytes.extend_from_slice(&word.to_le_bytes()),
                Form::Pointer => match call.pointers[word as usize] {
                    Pointer::Address(address) => self.numbers(&[pointer::ADDRESS, address]),
                    Pointer::Data(blob) => self.data(&[], blob),
                    Pointer::Omitted => self.numbers(&[pointer::OMITTED]),
                    Pointer::Missing => self.numbers(&[pointer::MISSING]),
                },
            }
        }
    }
}

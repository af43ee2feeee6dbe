//! Turns the contents of an event chunk back into events.

use crate::Error;
use crate::blob_reader::Held;
use crate::chunk::Chunk;
use crate::wire::{self, Form, pointer, record};
use arrayvec::ArrayVec;
use gltape_api::{FUNCTION_COUNT, Function, MAX_PARAMS, MAX_POINTERS, Param};
use gltape_event::text::Escaped;
use gltape_event::{Audit, Blob, Call, Event, Note, Place, Pointer, Stamp};
use std::ops::ControlFlow;

/// Why decoding stopped. It is small, as every number read may return one.
enum Fault {
    Damaged(&'static str),
    Other(Box<Error>),
}

const UNKNOWN: Fault = Fault::Damaged("a record is of no known kind");
const CUT: Fault = Fault::Damaged("a record runs past its end");

/// A pointer, with the stored blob that it refers to.
enum Loaded<'a> {
    Direct(Pointer<'a>),
    Stored(Place, Held),
}

impl Loaded<'_> {
    fn pointer(&self) -> Pointer<'_> {
        match self {
            Self::Direct(pointer) => *pointer,
            Self::Stored(place, held) => {
                Pointer::Data(Blob { bytes: held.bytes(), place: Some(*place) })
            }
        }
    }

    fn blob(&self) -> Result<Blob<'_>, Fault> {
        match self.pointer() {
            Pointer::Data(blob) => Ok(blob),
            _ => Err(Fault::Damaged("a record lacks its data")),
        }
    }
}

struct Input<'a> {
    rest: &'a [u8],
    next_blob: u64,
    fetch: &'a dyn Fn(Place) -> Result<Option<Held>, Error>,
}

impl<'a> Input<'a> {
    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let (bytes, rest) = self.rest.split_first_chunk().ok_or(CUT)?;
        self.rest = rest;
        Ok(*bytes)
    }

    #[inline]
    fn varint(&mut self) -> Result<u64, Fault> {
        if let Some((value, len)) =
            self.rest.first_chunk().and_then(|&it| wire::from_short_varint(it))
        {
            self.rest = &self.rest[len..];
            return Ok(value.into());
        }
        self.long_varint()
    }

    #[inline(never)]
    fn long_varint(&mut self) -> Result<u64, Fault> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let [byte] = self.array()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Fault::Damaged("a number is too long"))
    }

    fn small(&mut self) -> Result<u32, Fault> {
        u32::try_from(self.varint()?).map_err(|_| Fault::Damaged("a number is too large"))
    }

    fn counted(&mut self) -> Result<&'a [u8], Fault> {
        let len = self.varint()?;
        let (bytes, rest) = self.rest.split_at_checked(len as usize).ok_or(CUT)?;
        self.rest = rest;
        Ok(bytes)
    }

    fn pointer(&mut self) -> Result<Loaded<'a>, Fault> {
        let offset = match self.varint()? {
            pointer::ADDRESS => return Ok(Loaded::Direct(Pointer::Address(self.varint()?))),
            pointer::INLINE => return Ok(Loaded::Direct(Pointer::Data(self.counted()?.into()))),
            pointer::OMITTED => return Ok(Loaded::Direct(Pointer::Omitted)),
            pointer::MISSING => return Ok(Loaded::Direct(Pointer::Missing)),
            pointer::STORED => self.varint()?,
            pointer::NEXT => self.next_blob,
            _ => return Err(Fault::Damaged("a pointer is of no known kind")),
        };
        let place = Place { offset, len: self.varint()? };
        self.next_blob = wire::advance(self.next_blob, place.offset, place.len);
        let held = (self.fetch)(place).map_err(|error| Fault::Other(Box::new(error)))?;
        Ok(Loaded::Stored(place, held.ok_or(Fault::Damaged("a blob lies outside the trace"))?))
    }
}

struct Defined {
    function: &'static Function,
    args: Vec<(Form, &'static Param)>,
}

fn define(input: &mut Input, chunk: &Chunk) -> Result<Defined, Fault> {
    let (name, forms) = (input.counted()?, input.counted()?);
    let known = std::str::from_utf8(name).ok().and_then(Function::by_name);
    let same =
        |function: &&Function| Form::all(function).map(|f| f as u8).eq(forms.iter().copied());
    let function = known.filter(same).ok_or_else(|| {
        let name = Escaped(&name[..name.len().min(80)]);
        Fault::Other(Box::new(
            chunk.damaged(format!("{name} is no function with these parameters")),
        ))
    })?;
    let params = function.params.iter().chain(&function.result);
    Ok(Defined { function, args: Form::all(function).zip(params).collect() })
}

#[inline]
fn call<T>(
    input: &mut Input,
    defined: &[Defined],
    tag: u64,
    then: impl FnOnce(&Call) -> T,
) -> Result<T, Fault> {
    let defined = defined.get(tag.wrapping_sub(record::FIRST_CALL) as usize);
    let defined = defined.ok_or(UNKNOWN)?;
    let mut words = ArrayVec::<u64, { MAX_PARAMS + 1 }>::new();
    let mut loaded = ArrayVec::<Loaded, MAX_POINTERS>::new();
    for &(form, param) in &defined.args {
        words.push(if form.is_integer() {
            param.word(wire::unzigzag(input.varint()?, form == Form::Signed))
        } else if form == Form::Float {
            u32::from_le_bytes(input.array()?).into()
        } else if form == Form::Double {
            u64::from_le_bytes(input.array()?)
        } else {
            loaded.push(input.pointer()?);
            loaded.len() as u64 - 1
        });
    }
    let mut call = Call { function: defined.function, words: &words, pointers: ArrayVec::new() };
    loaded.iter().for_each(|loaded| call.pointers.push(loaded.pointer()));
    Ok(then(&call))
}

fn records<B>(
    chunk: &Chunk,
    input: &mut Input,
    visit: &mut impl FnMut(Stamp, Event) -> ControlFlow<B>,
) -> Result<ControlFlow<B>, Fault> {
    let span = chunk.header.span;
    let mut stamp = Stamp { call: span.first, frame: span.frame, ..Stamp::default() };
    let mut defined = Vec::new();
    while !input.rest.is_empty() {
        let now = stamp;
        let flow = match input.varint()? {
            tag @ record::FIRST_CALL.. => {
                stamp.call += 1;
                call(input, &defined, tag, |call| visit(now, Event::Call(call)))?
            }
            record::SWITCH => {
                (stamp.thread, stamp.context) = (input.small()?, input.small()?);
                continue;
            }
            record::DEFINE if defined.len() < FUNCTION_COUNT => {
                defined.push(define(input, chunk)?);
                continue;
            }
            record::NOTE => {
                let note = postcard::from_bytes(input.counted()?);
                let note = note.map_err(|_| Fault::Damaged("a note cannot be decoded"))?;
                stamp.frame += u64::from(matches!(note, Note::FrameEnd(_)));
                visit(now, Event::Note(&note))
            }
            record::CLIENT_MEMORY => {
                let address = input.varint()?;
                visit(now, Event::ClientMemory { address, data: input.pointer()?.blob()? })
            }
            record::MAP_WRITE => {
                let (buffer, offset) = (input.small()?, input.varint()?);
                visit(now, Event::MapWrite { buffer, offset, data: input.pointer()?.blob()? })
            }
            record::BACKTRACE => visit(now, Event::Backtrace(input.pointer()?.blob()?)),
            record::ERROR => visit(now, Event::Audit(Audit::Error(input.small()?))),
            record::MAPPED => visit(now, Event::Audit(Audit::Mapped(input.pointer()?.blob()?))),
            record::PICTURE => {
                let (width, height, data) = (input.small()?, input.small()?, input.pointer()?);
                let rgb = data.blob()?;
                if rgb.bytes.len() as u128 != u128::from(width) * u128::from(height) * 3 {
                    return Err(Fault::Damaged("a picture is not of its stated size"));
                }
                visit(now, Event::Audit(Audit::Picture { width, height, rgb }))
            }
            record::PROBE => {
                let tag = input.varint()?;
                call(input, &defined, tag, |call| visit(now, Event::Audit(Audit::Probe(call))))?
            }
            _ => return Err(UNKNOWN),
        };
        if flow.is_break() {
            return Ok(flow);
        }
    }
    let counted = (stamp.call - span.first, stamp.frame - span.frame);
    if counted != (span.calls.into(), span.frames.into()) {
        return Err(Fault::Damaged("it does not hold the calls and frames that its header says"));
    }
    Ok(ControlFlow::Continue(()))
}

/// Shows `visit` each event of a chunk whose contents are `bytes`, until it breaks.
pub fn events<B>(
    chunk: &Chunk,
    bytes: &[u8],
    fetch: &dyn Fn(Place) -> Result<Option<Held>, Error>,
    visit: &mut impl FnMut(Stamp, Event) -> ControlFlow<B>,
) -> Result<ControlFlow<B>, Error> {
    let mut input = Input { rest: bytes, next_blob: 0, fetch };
    records(chunk, &mut input, visit).map_err(|fault| match fault {
        Fault::Damaged(cause) => chunk.damaged(cause),
        Fault::Other(error) => *error,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chunk::{Header, Kind, Span};
    use crate::encode::Encoder;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::with_cases(2000)
        })]

        /// Checksums catch accidents, but anyone can make them match.
        #[test]
        fn a_chunk_with_changed_bytes_gives_whole_calls_or_an_error(
            changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
        ) {
            let mut encoder = Encoder::new();
            let call = gltape_event::call!(glUniform2fv(-1, 1, [0.5f32, 2.0]));
            let note = Note::Gap { function: "f".into(), reason: "r".into() };
            for event in [Event::Call(&call.as_call()), Event::Note(&note), Event::Call(&call.as_call())] {
                encoder.event((1, 2), event).unwrap();
            }
            let mut bytes = encoder.take();
            for (at, byte) in changes {
                *at.get_mut(&mut bytes) = byte;
            }
            let span = Span { calls: 2, ..Span::default() };
            let chunk = Chunk { offset: 0, header: Header::of(Kind::Events, span, 0, &[]) };
            let mut shown = Vec::new();
            let result = events(&chunk, &bytes, &|_| Ok(None), &mut |_, event| {
                if let Event::Call(call) = event {
                    shown.push(call.to_string());
                }
                ControlFlow::<()>::Continue(())
            });
            match result {
                Ok(_) => prop_assert_eq!(shown.len(), 2),
                Err(error) => prop_assert!(error.to_string().contains("damaged")),
            }
        }
    }
}

//! A call without what differs from run to run: addresses, handles, object names and locations.

use crate::Error;
use crossbeam_channel::Sender;
use gltape_api::{Class, Id, Param, Scalar, Size};
use gltape_event::{Call, ContextId, Event, Note, Pointer, Stamp};
use gltape_state::{BufferTarget, Context, Executable, ProgramKey, State};
use gltape_trace::{Position, Trace};
use std::hash::Hasher;
use std::ops::ControlFlow;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

const BATCH: usize = 4096;

/// An object's name, and the context or share group that it is a name in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub class: Class,
    pub scope: ContextId,
    pub name: u64,
}

impl Name {
    pub fn new(class: Class, context: &Context, name: u64) -> Self {
        use Class::*;
        let own = matches!(
            class,
            VertexArray | Framebuffer | ProgramPipeline | Query | TransformFeedback
        );
        // Shaders and programs share their names.
        let class = if class == Shader { Program } else { class };
        Self { class, scope: if own { context.id } else { context.group }, name }
    }
}

pub struct Fingerprint {
    pub call: u64,
    pub frame: u64,
    pub function: Id,
    pub arguments: u64,
    /// Of the client arrays and the writes through mappings that lead up to it.
    pub memory: u64,
    /// The objects that it names, each with whether it makes the name.
    pub names: Vec<(Name, bool)>,
}

struct Taker<'a> {
    state: &'a State,
    context: Option<&'a Context>,
    call: &'a Call<'a>,
    hash: Xxh3Default,
    names: Vec<(Name, bool)>,
}

impl<'a> Taker<'a> {
    /// The program that the call's locations and indices belong to.
    fn executable(&self) -> Option<&'a Executable> {
        let (context, objects) = (self.context?, self.state.objects());
        let key = match self
            .call
            .function
            .params
            .iter()
            .position(|it| it.class == Some(Class::Program))
        {
            Some(at) => self.state.lookup::<ProgramKey>(context, self.call.uint(at)),
            None => context.uniform_program(objects),
        };
        objects.get(key?)?.executable.as_deref()
    }

    fn resource(&self, class: Class, word: u64) -> Option<(&'a str, usize)> {
        let executable = self.executable()?;
        let reflection = &executable.reflection;
        Some(match class {
            Class::UniformBlock => (&reflection.uniform_blocks.get(word as usize)?.name, 0),
            Class::StorageBlock => (&reflection.storage_blocks.get(word as usize)?.name, 0),
            _ => {
                let (index, element) = executable.locate(word as i32)?;
                (reflection.uniforms[index].name.trim_end_matches("[0]"), element)
            }
        })
    }

    fn word(&mut self, param: &Param, word: u64, made: bool) {
        let class = match param.class {
            Some(Class::ByKind(at)) => Class::of_kind(self.call.uint(at.into())),
            other => other,
        };
        match (class, self.context) {
            (Some(class @ (Class::Location | Class::UniformBlock | Class::StorageBlock)), _) => {
                let (name, element) = self.resource(class, word).unwrap_or(("", word as usize));
                self.hash.write(name.as_bytes());
                self.hash.write_usize(element);
            }
            (Some(class), Some(context)) if word != 0 => {
                self.names.push((Name::new(class, context, word), made));
                self.hash.write_u8(1);
            }
            _ if param.ty == Scalar::Handle => self.hash.write_u8(u8::from(word != 0)),
            _ => self.hash.write_u64(word),
        }
    }

    fn is_bound(&self, target: BufferTarget) -> bool {
        self.context.is_some_and(|it| it.buffer(self.state.objects(), target).is_some())
    }

    fn pointer(&mut self, at: usize, param: &Param, output: bool, size: Size) {
        match self.call.pointer(at) {
            Pointer::Data(_) if param.class.is_some() => {
                self.call.elements(at).for_each(|word| self.word(param, word, output))
            }
            // Answers are the driver's, and hold times and addresses.
            Pointer::Data(_) | Pointer::Omitted if output => {}
            Pointer::Data(_)
                if param.ty == Scalar::Handle && !self.is_bound(BufferTarget::Element) => {}
            // Whether lengths are given changes nothing about the texts.
            _ if param.name == "length" && !output => {}
            Pointer::Data(blob) => self.hash.write_u64(xxh3_64(blob.bytes)),
            Pointer::Address(1..) if size == Size::Array && !self.is_bound(BufferTarget::Array) => {
            }
            Pointer::Address(offset) => self.hash.write_u64(offset),
            Pointer::Omitted | Pointer::Missing => {}
        }
    }

    fn take(mut self, stamp: Stamp, memory: u64) -> Fingerprint {
        let function = self.call.function;
        for (at, param) in function.params.iter().enumerate() {
            match param.pointee {
                Some(pointee) => self.pointer(at, param, pointee.output, pointee.size),
                None => self.word(param, self.call.words[at], false),
            }
        }
        function.result.iter().for_each(|result| self.word(result, self.call.result(), true));
        let (arguments, names) = (self.hash.finish(), self.names);
        Fingerprint {
            call: stamp.call,
            frame: stamp.frame,
            function: function.id,
            arguments,
            memory,
            names,
        }
    }
}

/// Sends the fingerprints of the program's own calls, until nobody takes them.
pub fn send_all(trace: &Trace, batches: &Sender<Vec<Fingerprint>>) -> Result<(), Error> {
    let (mut state, mut batch) = (State::default(), Vec::new());
    let (mut memory, mut added) = (0_u64, false);
    trace.read(Position::default(), |stamp, event| {
        match event {
            // A sum, since the order of the blocks is that of their addresses.
            Event::ClientMemory { data, .. } => memory = memory.wrapping_add(xxh3_64(data.bytes)),
            Event::MapWrite { offset, data, .. } => {
                memory = memory.wrapping_add(xxh3_64(data.bytes) ^ offset)
            }
            Event::Note(Note::Added) => added = true,
            Event::Call(_) if added => added = false,
            Event::Call(call) => {
                let context = state.context(stamp.context);
                let taker = Taker {
                    state: &state,
                    context,
                    call,
                    hash: Xxh3Default::new(),
                    names: Vec::new(),
                };
                batch.push(taker.take(stamp, std::mem::take(&mut memory)));
            }
            _ => {}
        }
        state.apply(stamp, event);
        if batch.len() >= BATCH && batches.send(std::mem::take(&mut batch)).is_err() {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    })?;
    // The other end goes away only when it has seen enough.
    let _ = batches.send(batch);
    Ok(())
}

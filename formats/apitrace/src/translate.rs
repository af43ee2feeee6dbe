//! The second pass: calls to events.

use crate::arguments::{ClientMemory, argument, word};
use crate::parser::Parser;
use crate::programs::Answers;
use crate::value::{RawCall, Value};
use crate::windows::{self, Change, Thread, Windows};
use crate::{Error, Survey};
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::sizes::Component;
use gltape_api::{Function, Role, Size};
use gltape_event::draw::Draw;
use gltape_event::{
    Arg, ContextId, Event, Limit, NONE, Note, OwnedCall, Reflection, Surface, SurfaceId,
};
use gltape_state::{
    AttributeType, BufferKey, BufferTarget, Capabilities, Context, GlEnum, LinkInputs, Origin,
    ProgramKey, Stage, State,
};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::io::Read;

/// Where the events go.
pub trait Target {
    type Error: From<Error>;

    /// Takes an event of a thread and its current context, and applies it to [`Self::state`].
    fn write(&mut self, origin: (u32, ContextId), event: Event) -> Result<(), Self::Error>;

    fn state(&self) -> &State;

    /// Links a program, or gives `None`. Uniforms that are `known` are listed even if unused.
    fn reflect(
        &self,
        inputs: &LinkInputs,
        capabilities: &Capabilities,
        known: &dyn Fn(&str) -> bool,
    ) -> Option<Reflection>;
}

/// A window's size until a call shows it.
const SMALLEST: [u32; 2] = [32, 32];

struct Translator<'a, T> {
    survey: &'a Survey,
    limits: &'a [Limit],
    target: &'a mut T,
    windows: Windows,
    /// The thread of the call in hand.
    thread: Thread,
    memory: FxHashMap<u32, ClientMemory>,
    /// By address in the traced process: a buffer, and the call that mapped it.
    maps: BTreeMap<u64, (BufferKey, Origin)>,
    map_addresses: FxHashMap<BufferKey, u64>,
}

/// Reads the file of a survey again. `limits` are the driver's, as far as the user knows them.
pub fn translate<T: Target>(
    file: impl Read,
    survey: &Survey,
    limits: &[Limit],
    target: &mut T,
) -> Result<(), T::Error> {
    let mut parser = Parser::new(file)?;
    parser.unreturned.clone_from(&survey.unreturned);
    let mut translator = Translator {
        survey,
        limits,
        target,
        windows: Windows::default(),
        thread: Thread::default(),
        memory: FxHashMap::default(),
        maps: BTreeMap::new(),
        map_addresses: FxHashMap::default(),
    };
    // The file may have grown since, and the survey knows nothing of the rest.
    for _ in 0..survey.calls {
        let Some(call) = parser.next()? else { break };
        translator.call(call)?;
    }
    Ok(())
}

impl<T: Target> Translator<'_, T> {
    fn write(&mut self, event: Event) -> Result<(), T::Error> {
        self.target.write((self.thread.number, self.thread.context), event)
    }

    fn note(&mut self, note: Note) -> Result<(), T::Error> {
        self.write(Event::Note(&note))
    }

    fn gap(&mut self, function: &str, reason: &str) -> Result<(), T::Error> {
        self.note(Note::Gap {
            function: function.chars().take(80).collect(),
            reason: reason.to_owned(),
        })
    }

    fn context(&self) -> Option<&Context> {
        self.target.state().context(self.thread.context)
    }

    fn bound(&self, target: u32) -> Option<BufferKey> {
        *self.context()?.buffer(self.target.state().objects(), BufferTarget::from_gl(target)?)
    }

    fn call(&mut self, call: RawCall) -> Result<(), T::Error> {
        self.thread = *self.windows.thread(&call);
        let changes = self.windows.follow(&call);
        let after = *self.windows.thread(&call);
        let signature = call.signature.clone();
        match (signature.function, signature.name.as_str()) {
            (Some(function), _)
                if function.params.len() == signature.params || function.is_window_system() =>
            {
                self.known(function, call)?
            }
            (_, "memcpy") => self.copy(&call)?,
            (_, name) if name.starts_with("gl") && !name.starts_with("glX") => {
                self.gap(name, "gltape has no such function, and left the call out")?
            }
            (_, name @ ("wglBindTexImageARB" | "CGLTexImageIOSurface2D")) => {
                self.gap(name, "it depends on something outside the trace")?
            }
            // The other calls of WGL and CGL, and the tracer's `malloc`, matter only through `changes`.
            _ => {}
        }
        self.thread = after;
        changes.into_iter().try_for_each(|change| self.change(change))
    }

    fn change(&mut self, change: Change) -> Result<(), T::Error> {
        let survey = self.survey;
        match change {
            Change::Created(context) => {
                let group = survey.windows.context(context).map_or(context, |it| it.group);
                self.note(Note::ContextCreated { context, group })
            }
            Change::Destroyed(context) => self.note(Note::ContextDestroyed(context)),
            Change::Surface(id) => {
                let size = self.windows.pbuffer_size(id).or(survey.first_sizes.get(&id).copied());
                self.size_surface(id, size.unwrap_or(SMALLEST))
            }
            Change::SurfaceDestroyed(id) => self.note(Note::SurfaceDestroyed(id)),
            Change::Current { first, draw, read } => {
                if let Some(context) = self.windows.context(self.thread.context).filter(|_| first) {
                    let format = (draw != NONE).then(|| survey.format());
                    let info = survey.drivers[context.profile as usize].describe(
                        context,
                        format,
                        self.limits,
                    );
                    self.note(Note::ContextDescribed(Box::new(info)))?;
                }
                self.note(Note::Current { draw, read })
            }
            Change::FrameEnd(surface) => self.note(Note::FrameEnd(surface)),
        }
    }

    fn size_surface(&mut self, id: SurfaceId, [width, height]: [u32; 2]) -> Result<(), T::Error> {
        self.note(Note::Surface(Surface { id, width, height, format: self.survey.format() }))
    }

    /// The size that a window must grow to for a call that reaches beyond it.
    fn grown(&self, call: &RawCall) -> Option<[u32; 2]> {
        let ([width, height], context) = (windows::reach(call)?, self.context()?);
        let surface = self.target.state().surface(self.thread.draw)?;
        let is_window = *context.draw_framebuffer == context.defaults.framebuffer
            && self.windows.pbuffer_size(surface.id).is_none();
        (is_window && (width > surface.width || height > surface.height))
            .then_some([width.max(surface.width), height.max(surface.height)])
    }

    fn known(&mut self, function: &'static Function, mut raw: RawCall) -> Result<(), T::Error> {
        if let Some(size) = self.grown(&raw) {
            self.size_surface(self.thread.draw, size)?;
        }
        let mut added = raw.fake;
        let mut memory = self.memory.remove(&self.thread.number).unwrap_or_default();
        let mut values = std::mem::take(&mut raw.args).into_iter();
        let mut args: Vec<Arg> = Vec::with_capacity(function.params.len() + 1);
        for param in function.params {
            let (value, pointee) = (values.next().unwrap_or_default(), param.pointee);
            // Files before version 6 do not mark the calls that stand for client arrays.
            added |=
                matches!(value, Value::Blob(_)) && pointee.is_some_and(|it| it.size == Size::Array);
            let is_offset = pointee.and_then(|it| self.bound(it.offset_target()?)).is_some();
            args.push(argument(param, value, is_offset, &mut memory));
        }
        let missing = args.contains(&Arg::Missing);
        args.extend(function.result.map(|result| Arg::Word(word(result.ty, &raw.result))));
        let mut is_empty = false;
        if function.role == Role::Draw {
            for (address, bytes) in memory.take() {
                is_empty |= bytes.is_empty();
                self.write(Event::ClientMemory { address, data: bytes[..].into() })?;
            }
        }
        self.memory.insert(self.thread.number, memory);
        if !raw.backtrace.is_empty() {
            let frames: Vec<_> = raw.backtrace.iter().map(|frame| &**frame).collect();
            self.write(Event::Backtrace(
                postcard::to_stdvec(&frames).unwrap_or_default()[..].into(),
            ))?;
        }
        if added {
            self.note(Note::Added)?;
        }
        let mut id = function.id;
        if added && id == glVertexAttribPointer && self.takes_integers(&args) == Some(true) {
            id = glVertexAttribIPointer;
            args.remove(3);
        }
        let call = OwnedCall::new(id, args);
        let call = call.as_call();
        self.write(Event::Call(&call))?;
        if !self.target.state().faults().is_empty() {
            return Ok(());
        }
        let first = call.words.first().map_or(0, |&word| word as u32);
        let answers = self.survey.answers.get(&raw.number);
        match (function.canonical, answers) {
            _ if function.role == Role::Foreign => {
                self.gap(function.name, "it depends on something outside the trace")
            }
            _ if is_empty
                && Draw::of(&call).is_some_and(|it| it.runs().all(|run| run.count > 0)) =>
            {
                self.gap(function.name, "apitrace stored none of a client array")
            }
            _ if missing && !function.is_window_system() => {
                self.gap(function.name, "its data is not in the file")
            }
            (glCompileShader, Some(answers)) => {
                let compiled = answers.succeeded.unwrap_or(true);
                self.note(Note::Compiled { shader: first, compiled, log: answers.log.clone() })
            }
            (glCreateShaderProgramv, Some(answers)) => self.linked(call.result() as u32, answers),
            (_, Some(answers)) => self.linked(first, answers),
            (glMapBuffer | glMapBufferRange, _) => self.mapped(self.bound(first), call.result()),
            (glMapNamedBuffer | glMapNamedBufferRange, _) => {
                let buffer = self.context().and_then(|it| self.target.state().lookup(it, first));
                self.mapped(buffer, call.result())
            }
            _ => Ok(()),
        }
    }

    /// The tracer's stand-in for a client array always feeds floats, whatever the program's call did.
    fn takes_integers(&self, args: &[Arg]) -> Option<bool> {
        let [Arg::Word(index), _, Arg::Word(ty), Arg::Word(0), ..] = *args else { return None };
        let (_, _, executable) =
            self.context()?.stage(self.target.state().objects(), Stage::Vertex)?;
        let input =
            executable.vertex_inputs.iter().find(|it| u64::from(it.attribute.slot()) == index)?;
        Some(
            matches!(input.component, Component::Int | Component::Uint)
                && AttributeType::from_gl(ty as u32)?.is_integer(),
        )
    }

    fn reflect(&self, name: u32, answers: &Answers) -> Option<Reflection> {
        let (state, context) = (self.target.state(), self.context()?);
        let program = state.objects().get(state.lookup::<ProgramKey>(context, name)?)?;
        let mut inputs = program.pending_link()?.clone();
        for (name, location) in answers.located(GL_PROGRAM_INPUT) {
            inputs.attribute_locations.retain(|bound| bound.0 != name);
            inputs.attribute_locations.push((name.to_owned(), location as u32));
        }
        for (name, location) in answers.located(GL_PROGRAM_OUTPUT) {
            if inputs.output_locations.iter().all(|bound| bound.0 != name) {
                inputs.output_locations.push((name.to_owned(), location as u32, 0));
            }
        }
        let asked = answers.uniforms();
        let known = |name: &str| asked.get(name).is_some_and(|it| it.values().any(|&at| at >= 0));
        let mut reflection = self.target.reflect(&inputs, &context.capabilities, &known)?;
        answers.adjust(&mut reflection);
        Some(reflection)
    }

    /// A link whose status the program never asked for counts as one that worked.
    fn linked(&mut self, program: u32, answers: &Answers) -> Result<(), T::Error> {
        let reflection = match answers.succeeded {
            Some(false) => Reflection::default(),
            _ => self.reflect(program, answers).unwrap_or_else(|| answers.untyped()),
        };
        self.note(Note::Linked(Box::new(Reflection {
            program,
            log: answers.log.clone(),
            ..reflection
        })))
    }

    fn mapped(&mut self, buffer: Option<BufferKey>, address: u64) -> Result<(), T::Error> {
        let objects = self.target.state().objects();
        let Some((key, by)) = buffer.and_then(|key| Some((key, objects.get(key)?.mapping.by)))
        else {
            return Ok(());
        };
        let is_live = |&(key, by): &(BufferKey, Origin)| {
            objects.get(key).is_some_and(|it| it.mapping.by == by)
        };
        let earlier = self.map_addresses.insert(key, address);
        if let Some(earlier) =
            earlier.filter(|it| self.maps.get(it).is_some_and(|map| !is_live(map)))
        {
            self.maps.remove(&earlier);
        }
        self.maps.insert(address, (key, by));
        if self.map_addresses.len() > 2 * objects.count() {
            self.maps.retain(|_, map| is_live(map));
            self.map_addresses.retain(|&key, _| objects.get(key).is_some());
        }
        Ok(())
    }

    /// The tracer's record of a write through a mapping.
    fn copy(&mut self, call: &RawCall) -> Result<(), T::Error> {
        let (address, objects) = (call.arg(0).word(), self.target.state().objects());
        let Value::Blob(bytes) = call.arg(1) else { return Ok(()) };
        let live = self.maps.range(..=address).rev().take(windows::MOST).find_map(
            |(&start, &(key, by))| {
                let buffer = objects.get(key).filter(|buffer| buffer.mapping.by == by)?;
                Some((buffer.name, buffer.mapping.value?, address - start))
            },
        );
        match live.filter(|(_, mapping, within)| {
            within.saturating_add(bytes.len() as u64) <= mapping.length
        }) {
            Some((buffer, mapping, within)) => self.write(Event::MapWrite {
                buffer,
                offset: mapping.offset + within,
                data: bytes[..].into(),
            }),
            None => self.gap("memcpy", "it writes to memory that is no mapped buffer"),
        }
    }
}

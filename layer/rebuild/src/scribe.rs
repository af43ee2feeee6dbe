//! Asks the driver, and writes calls.

use crate::{Source, Step};
use gltape_api::Id::{self, *};
use gltape_api::constants::*;
use gltape_api::sizes::values_of;
use gltape_api::{Class, Function, Scalar};
use gltape_driver::{Driver, needs};
use gltape_event::{Arg, Note, OwnedCall};
use rustc_hash::FxHashMap;

/// The search for objects ends this far past the last one found, or at the next name that the driver
/// would hand out, whichever is later.
const SEARCH_DISTANCE: u32 = 1 << 16;
/// The name of an object that the rebuilding needs for a moment, and the first of several.
pub const TEMPORARY: u32 = 0x7f00_0000;
/// A driver that hands out higher names than this does not count them up from 1.
const MAX_SEARCHED: u32 = 1 << 24;

/// Writes a call: `emit!(scribe, glBindBuffer(target, name))`.
macro_rules! emit {
    ($scribe:expr, $function:ident($($arg:expr),* $(,)?) $(= $result:expr)?) => {{
        let args = vec![$(gltape_event::Arg::from($arg),)* $(gltape_event::Arg::from($result))?];
        $scribe.emit(gltape_api::Id::$function, args)
    }};
}
pub(crate) use emit;

/// A kind of object: how to test for one and how to generate names.
#[derive(Clone, Copy)]
pub struct Kind(pub Class, pub Id, pub Id);

pub const BUFFERS: Kind = Kind(Class::Buffer, glIsBuffer, glGenBuffers);
pub const TEXTURES: Kind = Kind(Class::Texture, glIsTexture, glGenTextures);
pub const SAMPLERS: Kind = Kind(Class::Sampler, glIsSampler, glGenSamplers);
pub const RENDERBUFFERS: Kind = Kind(Class::Renderbuffer, glIsRenderbuffer, glGenRenderbuffers);

pub const FRAMEBUFFERS: Kind = Kind(Class::Framebuffer, glIsFramebuffer, glGenFramebuffers);
pub const VERTEX_ARRAYS: Kind = Kind(Class::VertexArray, glIsVertexArray, glGenVertexArrays);
pub const PIPELINES: Kind =
    Kind(Class::ProgramPipeline, glIsProgramPipeline, glGenProgramPipelines);
pub const FEEDBACKS: Kind =
    Kind(Class::TransformFeedback, glIsTransformFeedback, glGenTransformFeedbacks);
pub const QUERIES: Kind = Kind(Class::Query, glIsQuery, glGenQueries);
pub const KINDS: [Kind; 9] = [
    BUFFERS,
    TEXTURES,
    SAMPLERS,
    RENDERBUFFERS,
    FRAMEBUFFERS,
    VERTEX_ARRAYS,
    PIPELINES,
    FEEDBACKS,
    QUERIES,
];

/// A parameter and its initial value. With no initial value it is always written.
pub type Parameter = (u32, &'static [f64]);

pub struct Scribe<'s, 'a> {
    pub source: &'s mut Source<'a>,
    put: Box<dyn FnMut(Step) + 's>,
    /// The objects that have been searched for, by the function that tests for them.
    found: FxHashMap<Id, Vec<u32>>,
}

/// Numbers as the data of a pointer to `ty`.
pub fn data(ty: Scalar, values: &[f64]) -> Arg {
    let bytes = |&value: &f64| {
        let word = match ty {
            Scalar::F32 => (value as f32).to_bits().into(),
            Scalar::F64 => value.to_bits(),
            _ => value as i64 as u64,
        };
        word.to_le_bytes().into_iter().take(ty.bytes())
    };
    Arg::Data(values.iter().flat_map(bytes).collect(), None)
}

impl<'s, 'a> Scribe<'s, 'a> {
    pub fn new(source: &'s mut Source<'a>, put: impl FnMut(Step) + 's) -> Self {
        Self { source, put: Box::new(put), found: FxHashMap::default() }
    }

    pub fn driver(&self) -> &Driver {
        self.source.driver
    }

    /// The function itself or an alias, whichever the context has.
    pub fn offered(&self, id: Id) -> Option<Id> {
        let is_alias = |other: &&Function| other.canonical == id && self.driver().offers(other.id);
        if self.driver().offers(id) {
            Some(id)
        } else {
            Function::all().iter().find(is_alias).map(|alias| alias.id)
        }
    }

    pub fn put(&mut self, step: Step) {
        if let (Step::Call(call), Some(selection)) = (&step, &mut self.source.selection) {
            selection.add(&call.as_call());
        }
        (self.put)(step);
    }

    /// Writes a call whose object names are the driver's, unless the context lacks the function.
    pub fn emit(&mut self, id: Id, mut args: Vec<Arg>) {
        let Some(id) = self.offered(id) else { return };
        let function = id.function();
        let kind = args.first().and_then(|first| {
            if let Arg::Word(kind) = *first { Class::of_kind(kind as u32) } else { None }
        });
        for (param, arg) in function.params.iter().chain(&function.result).zip(&mut args) {
            let class =
                if matches!(param.class, Some(Class::ByKind(_))) { kind } else { param.class };
            let Some(class) = class else { continue };
            let rename = |name: u32| (self.source.rename)(class, name);
            match arg {
                Arg::Word(name) if param.ty == Scalar::U32 => *name = rename(*name as u32).into(),
                Arg::Data(names, _) => {
                    names
                        .as_chunks_mut()
                        .0
                        .iter_mut()
                        .for_each(|name| *name = rename(u32::from_le_bytes(*name)).to_le_bytes());
                }
                _ => {}
            }
        }
        self.put(Step::Call(OwnedCall::new(id, args)));
    }

    /// Writes a call whose last parameters, or whose last pointer, take `values`.
    pub fn set(&mut self, setter: Id, lead: &[u32], values: &[f64]) {
        let mut args: Vec<Arg> = lead.iter().map(|&arg| arg.into()).collect();
        match setter.function().params.last().filter(|last| last.pointee.is_some()) {
            Some(last) => args.push(data(last.ty, values)),
            None => args.extend(values.iter().map(|&value| Arg::Number(value))),
        }
        self.emit(setter, args);
    }

    pub fn gap(&mut self, what: &str, reason: &str) {
        self.put(Step::Note(Note::Gap { function: what.to_owned(), reason: reason.to_owned() }));
    }

    /// Makes a call that takes no pointer, for our own purposes.
    pub fn run(&self, id: Id, args: &[u32]) -> u32 {
        let words: Vec<u64> = args.iter().map(|&arg| arg.into()).collect();
        self.offered(id).map_or(0, |id| self.driver().run(id, &words) as u32)
    }

    /// The first `count` values that a getter answers; `None` if the context refuses the question.
    pub fn get(&self, getter: Id, args: &[u32], count: usize) -> Option<Vec<f64>> {
        let (driver, getter) = (self.driver(), self.offered(getter)?);
        driver.drop_errors();
        let values: [f64; 16] = match getter.function().params.last()?.ty {
            Scalar::F32 => driver.ask::<f32, 16>(getter, args).map(f64::from),
            Scalar::F64 => driver.ask(getter, args),
            Scalar::I64 | Scalar::Handle => {
                driver.ask::<i64, 16>(getter, args).map(|value| value as f64)
            }
            Scalar::Bool => driver.ask::<u8, 16>(getter, args).map(f64::from),
            _ => driver.ask::<i32, 16>(getter, args).map(f64::from),
        };
        (!driver.drop_errors()).then(|| values[..count].to_vec())
    }

    /// One integer; 0 if the context refuses the question.
    pub fn one(&self, getter: Id, args: &[u32]) -> u32 {
        self.get(getter, args, 1).map_or(0, |values| values[0] as i64 as u32)
    }

    pub fn int(&self, pname: u32) -> u32 {
        self.one(glGetIntegerv, &[pname])
    }

    /// Writes those parameters of one thing that are not at their initial values. `lead` says which
    /// thing, to both the getter and the setter.
    pub fn parameters(
        &mut self,
        [getter, setter]: [Id; 2],
        lead: &[u32],
        parameters: &[Parameter],
    ) {
        for &(pname, initial) in parameters {
            let args = [lead, &[pname]].concat();
            let values = self
                .driver()
                .knows(pname)
                .then(|| self.get(getter, &args, values_of(pname) as usize))
                .flatten();
            if let Some(values) = values.filter(|values| differ(values, initial)) {
                self.set(setter, &args, &values);
            }
        }
    }

    /// Writes a setter whose arguments are the values of these state variables, unless they are `initial`.
    pub fn variables(&mut self, setter: Id, lead: &[u32], pnames: &[u32], initial: &[f64]) {
        let params = setter.function().params;
        let getter = if params.iter().any(|param| param.ty.is_float()) {
            glGetFloatv
        } else {
            glGetIntegerv
        };
        let get = |&pname: &u32| {
            self.driver()
                .knows(pname)
                .then(|| self.get(getter, &[pname], values_of(pname) as usize))?
        };
        let values = pnames.iter().map(get).collect::<Option<Vec<_>>>().map(|all| all.concat());
        if let Some(values) = values.filter(|values| differ(values, initial)) {
            self.set(setter, lead, &values);
        }
    }

    /// Writes each of these capabilities that is not as it is initially.
    pub fn capabilities(&mut self, capabilities: impl IntoIterator<Item = u32>, initial: bool) {
        for capability in capabilities {
            self.driver().drop_errors();
            if self.driver().knows(capability)
                && self.driver().is_enabled(capability) != initial
                && !self.driver().drop_errors()
            {
                self.set(if initial { glDisable } else { glEnable }, &[capability], &[]);
            }
        }
    }

    /// The name that the driver would hand out next, for the objects that `test` tests for.
    fn next_name(&self, test: Id) -> u32 {
        if matches!(test, glIsProgram | glIsShader) {
            let name = self.run(glCreateProgram, &[]);
            self.run(glDeleteProgram, &[name]);
            return name;
        }
        let generate =
            KINDS.iter().find(|kind| kind.1 == test).and_then(|kind| self.offered(kind.2));
        let delete =
            generate.and_then(|id| Function::by_name(&id.function().name.replace("Gen", "Delete")));
        generate.zip(delete).map_or(0, |(generate, delete)| {
            let name = self.driver().generate(generate);
            self.driver().delete(delete.id, name);
            name
        })
    }

    /// The driver's names for which `test` holds.
    pub fn existing(&mut self, test: Id) -> Vec<u32> {
        let Some(own) = self.offered(test) else { return Vec::new() };
        if !self.found.contains_key(&test) {
            let exists = |name: &u32| self.driver().run(own, &[(*name).into()]) != 0;
            let (mut names, mut name) = (Vec::new(), 0u32);
            let mut end = self.next_name(test).clamp(SEARCH_DISTANCE, MAX_SEARCHED);
            while name < end {
                name += 1;
                if exists(&name) {
                    names.push(name);
                    end = end.max(name.saturating_add(SEARCH_DISTANCE));
                }
            }
            names.extend(
                self.source.candidates.iter().filter(|name| **name > end).copied().filter(exists),
            );
            self.found.insert(test, names);
        }
        self.found[&test].clone()
    }

    pub fn is_wanted(&self, class: Class, name: u32) -> bool {
        self.source
            .selection
            .as_ref()
            .is_none_or(|selection| selection.has(class, (self.source.rename)(class, name)))
    }

    /// The objects of a kind that are to be rebuilt.
    pub fn wanted(&mut self, Kind(class, test, _): Kind) -> Vec<u32> {
        self.existing(test).into_iter().filter(|&name| self.is_wanted(class, name)).collect()
    }

    /// Generates the names of those, and gives them.
    pub fn reserve(&mut self, kind: Kind) -> Vec<u32> {
        let names = self.wanted(kind);
        if !names.is_empty() {
            let bytes = names.iter().flat_map(|name| name.to_le_bytes()).collect();
            self.emit(kind.2, vec![(names.len() as u32).into(), Arg::Data(bytes, None)]);
        }
        names
    }

    pub fn reserve_shared_names(&mut self) {
        self.texture_needs();
        [BUFFERS, TEXTURES, SAMPLERS, RENDERBUFFERS]
            .into_iter()
            .for_each(|kind| drop(self.reserve(kind)));
    }

    /// Writes the debug label of an object that has been rebuilt.
    pub fn label(&mut self, identifier: u32, name: u32) {
        if self.driver().has(&needs::DEBUG) && self.driver().offers(glGetObjectLabel) {
            let (label, []) = self.driver().ask_text(
                glGetObjectLabel,
                &[identifier, name],
                self.int(GL_MAX_LABEL_LENGTH) as usize,
            );
            if !label.is_empty() {
                emit!(self, glObjectLabel(identifier, name, -1, label.as_str()));
            }
        }
    }
}

/// Initial values are written as decimals, and come back as floats.
pub fn differ(values: &[f64], initial: &[f64]) -> bool {
    !values.iter().map(|&value| value as f32).eq(initial.iter().map(|&value| value as f32))
}

//! Replays with other source for some shaders.

use crate::Error;
use crate::calls::visit_calls;
use gltape_api::Id;
use gltape_event::{Arg, Event, Note, OwnedCall, Reflection, Stamp};
use gltape_state::{Origin, ProgramKey, ShaderKey, State};
use gltape_trace::Trace;
use std::collections::BTreeMap;

/// The calls that take the place of some that gave source, by their numbers.
#[derive(Default)]
pub struct Replacements(BTreeMap<u64, OwnedCall>);

impl Replacements {
    pub fn new(trace: &Trace, sources: &BTreeMap<u64, String>) -> Result<Self, Error> {
        let mut calls = BTreeMap::new();
        visit_calls(trace, sources.keys().copied().collect(), |stamp, event| {
            if let Event::Call(call) = event
                && matches!(call.canonical(), Id::glShaderSource | Id::glCreateShaderProgramv)
            {
                let source = sources[&stamp.call].as_bytes();
                let text =
                    Arg::Data([&(source.len() as u32).to_le_bytes()[..], source].concat(), None);
                // The fourth is the lengths of the one, which are null, and the result of the other.
                let args =
                    vec![Arg::Word(call.words[0]), Arg::Word(1), text, Arg::Word(call.result())];
                calls.insert(stamp.call, OwnedCall::new(call.function.id, args));
            }
        })?;
        match sources.keys().find(|call| !calls.contains_key(call)) {
            Some(&call) => Err(Error::NoShaderSource(call)),
            None => Ok(Self(calls)),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn call(&self, number: u64) -> Option<&OwnedCall> {
        self.0.get(&number)
    }

    /// That the recorded source did not compile or link says nothing about its replacement.
    pub fn note(&self, state: &State, stamp: Stamp, note: &Note) -> Option<Note> {
        let (context, objects) = (state.context(stamp.context)?, state.objects());
        let is_replaced = |by: Origin| by.call().is_some_and(|call| self.0.contains_key(&call));
        match *note {
            Note::Compiled { shader, compiled: false, .. } => {
                let own = objects.get(state.lookup::<ShaderKey>(context, shader)?)?;
                is_replaced(own.source.by).then_some(Note::Compiled {
                    shader,
                    compiled: true,
                    log: String::new(),
                })
            }
            Note::Linked(ref recorded) if !recorded.linked => {
                let program =
                    objects.get(state.lookup::<ProgramKey>(context, recorded.program)?)?;
                let mut shaders = program.shaders.iter().filter_map(|&key| objects.get(key));
                (is_replaced(program.created) || shaders.any(|it| is_replaced(it.source.by)))
                    .then_some(())?;
                let linked =
                    crate::reflect(program.pending_link()?, &context.capabilities, &|_| true)?;
                Some(Note::Linked(Box::new(Reflection { program: recorded.program, ..linked })))
            }
            _ => None,
        }
    }
}

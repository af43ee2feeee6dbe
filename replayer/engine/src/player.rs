//! Takes each event through the model and a back end.

use crate::backend::{Backend, BackendKind, Unsupported};
use crate::model::Model;
use crate::shaders::Replacements;
use crate::{Error, Picture, Progress};
use gltape_api::Id;
use gltape_event::{Event, Note, Stamp};
use gltape_trace::{Gap, Position, Trace};
use std::ops::ControlFlow;

/// Progress is reported after each frame, and after this many calls.
pub const PROGRESS_CALLS: u64 = 1 << 14;

pub struct Player<'a> {
    pub model: Model<'a>,
    pub backend: Box<dyn Backend>,
    pub unsupported: Vec<Gap>,
    /// The latest call, and whether it is in `unsupported` already.
    pub latest: Option<(Id, bool)>,
    pub replacements: Replacements,
}

impl<'a> Player<'a> {
    pub fn new(
        trace: &'a Trace,
        backend: BackendKind,
        check: Option<gltape_check::Options>,
    ) -> Result<Self, Error> {
        Ok(Self {
            model: Model::new(trace, check),
            backend: backend.open()?,
            unsupported: Vec::new(),
            latest: None,
            replacements: Replacements::default(),
        })
    }

    /// The first colour buffer that the last call's context draws to, unless it holds integers.
    pub fn target(&mut self) -> Result<Option<Picture>, Error> {
        self.backend.target(&self.model.state)
    }

    #[cold]
    fn step_replaced(&mut self, stamp: Stamp, event: Event) -> Result<Unsupported, Error> {
        let Self { model, backend, replacements, .. } = self;
        let (call, note) = match event {
            Event::Call(_) => (replacements.call(stamp.call).map(|call| call.as_call()), None),
            Event::Note(note) => (None, replacements.note(&model.state, stamp, note)),
            _ => (None, None),
        };
        let replaced = call.as_ref().map(Event::Call).or(note.as_ref().map(Event::Note));
        backend.step(model, stamp, replaced.unwrap_or(event))
    }

    #[inline(always)]
    pub fn step(&mut self, stamp: Stamp, event: Event) -> Result<(), Error> {
        let unsupported = match self.replacements.is_empty() {
            true => self.backend.step(&mut self.model, stamp, event)?,
            false => self.step_replaced(stamp, event)?,
        };
        if let Event::Call(call) = event {
            self.latest = Some((call.function.id, unsupported.is_some()));
        }
        if unsupported.is_some() || matches!(event, Event::Note(Note::Gap { .. })) {
            self.list_gap(stamp, event, unsupported);
        }
        Ok(())
    }

    #[cold]
    fn list_gap(&mut self, stamp: Stamp, event: Event, unsupported: Unsupported) {
        let latest = self.latest.map_or("the window system", |(id, _)| id.function().name);
        let previous = stamp.call.saturating_sub(1);
        match (event, unsupported) {
            (Event::Note(Note::Gap { function, reason }), _)
                if function != latest || self.latest.is_none_or(|(_, listed)| !listed) =>
            {
                Gap::add(&mut self.unsupported, function, reason, previous);
            }
            (_, None) => {}
            (Event::Call(_), Some(reason)) => {
                Gap::add(&mut self.unsupported, latest, &reason, stamp.call)
            }
            (Event::Note(_), Some(reason)) => {
                Gap::add(&mut self.unsupported, latest, &reason, previous)
            }
            (_, Some(reason)) => {
                Gap::add(&mut self.unsupported, "the program's memory", &reason, stamp.call)
            }
        }
    }

    /// Executes the trace from its start, and shows `after` each event once it is executed.
    pub fn play(
        &mut self,
        progress: Progress,
        mut after: impl FnMut(&mut Self, Stamp, Event) -> Result<ControlFlow<()>, Error>,
    ) -> Result<(), Error> {
        // Returning an error's worth of bytes from each event would be slow.
        let mut outcome = Ok(());
        self.model.trace.read(
            Position::default(),
            #[inline(always)]
            |stamp, event| {
                if stamp.call % PROGRESS_CALLS == 0 || matches!(event, Event::Note(_)) {
                    progress(stamp.call);
                }
                self.step(stamp, event).and_then(|()| after(self, stamp, event)).unwrap_or_else(
                    |error| {
                        outcome = Err(error);
                        ControlFlow::Break(())
                    },
                )
            },
        )?;
        outcome
    }
}

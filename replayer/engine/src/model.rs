//! The state model, with or without the checker.

use gltape_check::{Checker, Options};
use gltape_event::{Event, Note, Stamp};
use gltape_state::{Observer, State};
use gltape_trace::Trace;

pub struct Model<'a> {
    pub trace: &'a Trace,
    pub state: State,
    pub checker: Option<Checker>,
    /// The number of the latest call that a tool added, or is about to.
    added: Option<u64>,
}

impl<'a> Model<'a> {
    pub fn new(trace: &'a Trace, check: Option<Options>) -> Self {
        Self { trace, state: State::default(), checker: check.map(Checker::new), added: None }
    }

    /// Whether the call in hand is a tool's, and not the program's.
    #[inline]
    pub fn is_added(&self, stamp: Stamp) -> bool {
        self.added == Some(stamp.call)
    }

    #[inline]
    pub fn step(&mut self, stamp: Stamp, event: Event) {
        self.step_with(stamp, event, &mut ());
    }

    /// The same, in sight of a back end that executes on the state.
    #[inline]
    pub fn step_with(&mut self, stamp: Stamp, event: Event, backend: &mut impl Observer) {
        if let Event::Note(Note::Added) = event {
            self.added = Some(stamp.call);
        }
        let is_added = self.is_added(stamp) && matches!(event, Event::Call(_));
        match self.checker.as_mut().filter(|_| !is_added) {
            Some(checker) => checker.step_with(&mut self.state, stamp, event, self.trace, backend),
            None => self.state.apply_with(stamp, event, backend),
        }
    }
}

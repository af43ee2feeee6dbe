//! The state model, with or without the checker.

use gltape_check::{Checker, Options};
use gltape_event::{Event, Stamp};
use gltape_state::{Observer, State};
use gltape_trace::Trace;

pub struct Model<'a> {
    pub trace: &'a Trace,
    pub state: State,
    pub checker: Option<Checker>,
}

impl<'a> Model<'a> {
    pub fn new(trace: &'a Trace, check: Option<Options>) -> Self {
        Self { trace, state: State::default(), checker: check.map(Checker::new) }
    }

    #[inline]
    pub fn step(&mut self, stamp: Stamp, event: Event) {
        self.step_with(stamp, event, &mut ());
    }

    /// The same, in sight of a back end that executes on the state.
    #[inline]
    pub fn step_with(&mut self, stamp: Stamp, event: Event, backend: &mut impl Observer) {
        match &mut self.checker {
            Some(checker) => checker.step_with(&mut self.state, stamp, event, self.trace, backend),
            None => self.state.apply_with(stamp, event, backend),
        }
    }
}

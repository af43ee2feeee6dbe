//! The state model, with or without the checker.

use gltape_check::{Checker, Options};
use gltape_event::{Event, Stamp};
use gltape_state::State;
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
        match &mut self.checker {
            Some(checker) => checker.step(&mut self.state, stamp, event, self.trace),
            None => self.state.apply(stamp, event),
        }
    }
}

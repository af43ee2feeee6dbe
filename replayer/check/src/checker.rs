//! Runs the rules beside the state model.

use crate::finding::{Findings, Site};
use crate::{Finding, rules};
use gltape_event::{Blobs, Event, NONE, Stamp};
use gltape_state::{Observer, State, Step, Verdict, message};

/// Which rules count. Names that [`crate::rule_named`] does not know are ignored.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Also report what is legal on the recording driver but not guaranteed.
    pub portable: bool,
    /// Rules whose findings are dropped.
    pub allow: Vec<String>,
    /// Rules that are on whatever else is set, and whose hints become errors.
    pub deny: Vec<String>,
}

/// Collects the findings of a trace.
#[derive(Clone, Debug, Default)]
pub struct Checker {
    findings: Findings,
}

impl Observer for Checker {
    #[inline]
    fn after(&mut self, step: &Step<'_>, verdict: Verdict<'_>) {
        let site = Site { stamp: step.stamp, call: step.call, listed: step.listed };
        for fault in verdict.faults {
            self.findings.add(site, fault.rule.into(), Some(fault.error), &fault.message);
        }
    }
}

impl Checker {
    pub fn new(options: Options) -> Self {
        let mut checker = Self::default();
        checker.findings.options = options;
        checker
    }

    /// Checks an event and applies it.
    #[inline]
    pub fn step(&mut self, state: &mut State, stamp: Stamp, event: Event<'_>, blobs: &dyn Blobs) {
        self.step_with(state, stamp, event, blobs, &mut ());
    }

    /// The same, in sight of a back end.
    #[inline]
    pub fn step_with<O: Observer + ?Sized>(
        &mut self,
        state: &mut State,
        stamp: Stamp,
        event: Event<'_>,
        _blobs: &dyn Blobs,
        backend: &mut O,
    ) {
        if let Event::Call(call) = event
            && stamp.context == NONE
            && !call.function.is_window_system()
        {
            let message = message!("no context is current on thread {}", stamp.thread);
            self.findings.add(
                Site { stamp, call, listed: None },
                rules::NO_CONTEXT,
                None,
                &message,
            );
        }
        state.apply_with(stamp, event, &mut (self, backend));
    }

    /// In the order of their first calls.
    pub fn findings(&self) -> Vec<Finding> {
        self.findings.list.clone()
    }
}

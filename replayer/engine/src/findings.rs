//! Findings, with the calls that they refer to.

use crate::calls::visit_calls;
use crate::model::Model;
use crate::player::PROGRESS_CALLS;
use crate::{Error, Progress};
use gltape_check::{Checker, Finding, Options, Unmodelled};
use gltape_event::{Event, StackFrame};
use gltape_trace::{Position, Trace};
use std::collections::BTreeMap;
use std::ops::ControlFlow;

#[derive(Default)]
pub struct Findings {
    pub list: Vec<Finding>,
    pub unmodelled: Vec<Unmodelled>,
    /// The text of each call that a finding names.
    pub calls: BTreeMap<u64, String>,
    /// Where in the program those calls were made, if the trace says.
    pub backtraces: BTreeMap<u64, Vec<StackFrame>>,
}

impl Findings {
    pub(crate) fn gather(model: &Model) -> Result<Self, Error> {
        let mut findings = Self {
            list: model.checker.as_ref().map(Checker::findings).unwrap_or_default(),
            unmodelled: model.checker.iter().flat_map(Checker::unmodelled).copied().collect(),
            ..Self::default()
        };
        let named = findings
            .list
            .iter()
            .flat_map(|finding| finding.related.iter().copied().chain([finding.call]));
        visit_calls(model.trace, named.collect(), |stamp, event| match event {
            Event::Backtrace(frames) => {
                let frames = postcard::from_bytes(frames.bytes).unwrap_or_default();
                findings.backtraces.insert(stamp.call, frames);
            }
            Event::Call(call) => drop(findings.calls.insert(stamp.call, call.to_string())),
            _ => {}
        })?;
        for finding in findings.list.iter_mut().filter(|finding| finding.text.is_empty()) {
            finding.text = findings.calls.get(&finding.call).cloned().unwrap_or_default();
        }
        Ok(findings)
    }
}

/// Checks a whole trace, with no back end.
pub fn check(trace: &Trace, options: Options, progress: Progress) -> Result<Findings, Error> {
    let mut model = Model::new(trace, Some(options));
    trace.read(Position::default(), |stamp, event| {
        if stamp.call % PROGRESS_CALLS == 0 {
            progress(stamp.call);
        }
        model.step(stamp, event);
        ControlFlow::<()>::Continue(())
    })?;
    Findings::gather(&model)
}

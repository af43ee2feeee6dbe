//! Runs the rules beside the state model.

use crate::finding::{Findings, Site};
use crate::silent::{Look, Memory};
use crate::{Finding, rules};
use gltape_api::Id;
use gltape_event::{Api, Blobs, Event, NONE, Note, OwnedCall, Stamp, call};
use gltape_state::{
    Key, Message, Observer, ProgramKey, ShaderKey, State, Step, Verdict, log_excerpt, message,
};
use serde::Serialize;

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

/// What only running a shader shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShaderFault {
    OutOfRange,
    Endless,
}

/// Calls that the model did not follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Unmodelled {
    /// A function that it does not know, or the [`gltape_state::Skipped::calls`] of another cause.
    pub function: &'static str,
    pub first_call: u64,
    pub count: u64,
}

/// Collects the findings of a trace.
#[derive(Clone, Debug, Default)]
pub struct Checker {
    findings: Findings,
    memory: Memory,
    unmodelled: Vec<Unmodelled>,
    /// Whether all contexts so far are ES ones. The software core's faults come without a context.
    only_es: Option<bool>,
}

/// A checker during one event.
struct Pass<'a> {
    checker: &'a mut Checker,
    blobs: &'a dyn Blobs,
}

impl Pass<'_> {
    fn look<'a>(&'a mut self, step: &'a Step<'a>) -> Look<'a> {
        let Checker { findings, memory, .. } = self.checker;
        Look { step, blobs: self.blobs, memory, findings }
    }

    #[inline(never)]
    fn judge(&mut self, step: Step<'_>, verdict: Verdict<'_>) {
        for fault in verdict.faults {
            let rule = fault.rule.into();
            self.checker.findings.add(Site::of(&step), rule, Some(fault.error), &fault.message);
        }
        if !verdict.modelled {
            self.checker.pass_over(step.call.function.name, step.stamp);
        }
        match verdict.accepted {
            true => self.look(&step).accepted(verdict.effect),
            false => self.look(&step).rejected(verdict.faults),
        }
    }
}

/// Most calls need no look. The step is copied only for those that do, so that for the others it
/// is never built.
impl Observer for Pass<'_> {
    #[inline(always)]
    fn before(&mut self, step: &Step<'_>) {
        if step.call.canonical() == Id::glDeleteBuffers {
            self.look(&{ *step }).note_deletions();
        }
    }

    #[inline(always)]
    fn after(&mut self, step: &Step<'_>, verdict: Verdict<'_>) {
        let is_plain =
            verdict.faults.is_empty() && verdict.modelled && !self.checker.findings.wants_portable;
        if !is_plain || Look::watches(step.call, verdict.effect) {
            self.judge(*step, verdict);
        }
    }

    fn compiled(&mut self, step: &Step<'_>) {
        self.look(step).compiled();
    }
}

impl Checker {
    pub fn new(options: Options) -> Self {
        Self { findings: Findings::new(options), ..Self::default() }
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
        blobs: &dyn Blobs,
        backend: &mut O,
    ) {
        match event {
            Event::Call(call) if stamp.context == NONE && !call.function.is_window_system() => {
                let message = message!("no context is current on thread {}", stamp.thread);
                self.findings.add(Site::bare(stamp, call), rules::NO_CONTEXT, None, &message);
            }
            Event::Note(note) => self.note(state, stamp, note),
            _ => {}
        }
        state.apply_with(stamp, event, &mut (&mut Pass { checker: self, blobs }, backend));
        if let (Event::Call(_), Some(skipped)) = (event, state.skipped()) {
            self.pass_over(skipped.calls(), stamp);
        }
    }

    /// A failed compile or link raises no error until the program is used, and that error does not
    /// have the compiler's words.
    #[cold]
    fn note(&mut self, state: &State, stamp: Stamp, note: &Note) {
        fn key<K: Key>(state: &State, stamp: Stamp, name: u32) -> Option<K> {
            state.lookup(state.context(stamp.context)?, name)
        }
        if let Note::ContextDescribed(info) = note {
            *self.only_es.get_or_insert(true) &= info.api == Api::Es;
        }
        let objects = state.objects();
        let failure = || -> Option<(_, _, Message)> {
            Some(match note {
                Note::Compiled { shader, compiled: false, log } => {
                    let key: ShaderKey = key(state, stamp, *shader)?;
                    let it = objects.get(key)?;
                    let message = message!("{} ({}) did not compile{}", objects.named(key), it.stage, log_excerpt(log);
                        "source given" => it.source.by);
                    (call!(glCompileShader(*shader)), it.status.by, message)
                }
                Note::Linked(it) if !it.linked => {
                    let key: ProgramKey = key(state, stamp, it.program)?;
                    let program = objects.get(key)?;
                    // A driver may refuse any program binary, and a program must expect that. A shader that
                    // did not compile has a finding of its own.
                    let compiled = |&key: &ShaderKey| {
                        objects
                            .get(key)
                            .is_some_and(|it| it.status.succeeded || it.status.by.call().is_none())
                    };
                    if program.shaders.is_empty() || !program.shaders.iter().all(compiled) {
                        return None;
                    }
                    let message =
                        message!("{} did not link{}", objects.named(key), log_excerpt(&it.log));
                    (call!(glLinkProgram(it.program)), program.status.by, message)
                }
                _ => return None,
            })
        };
        if let Some((call, by, message)) = failure()
            && let Some(number) = by.call()
        {
            let call = call.as_call();
            let es = state.context(stamp.context).is_some_and(|it| it.capabilities.is_es());
            let site = Site { es, ..Site::bare(Stamp { call: number, ..stamp }, &call) };
            self.findings.add(site, rules::SHADER_FAILED, None, &message);
        }
    }

    #[cold]
    fn pass_over(&mut self, function: &'static str, stamp: Stamp) {
        match self.unmodelled.iter_mut().find(|it| it.function == function) {
            Some(known) => known.count += 1,
            None => self.unmodelled.push(Unmodelled { function, first_call: stamp.call, count: 1 }),
        }
    }

    /// The calls that were taken on trust.
    pub fn unmodelled(&self) -> &[Unmodelled] {
        &self.unmodelled
    }

    /// How many mistakes have been seen, repeats included.
    pub fn reported(&self) -> u64 {
        self.findings.added
    }

    /// The findings so far, in the order in which they were made.
    pub fn list(&self) -> &[Finding] {
        &self.findings.list
    }

    /// Adds what the software core saw, which may be some calls after the one at `stamp`. That call's
    /// arguments are gone by then, so the finding's text is empty.
    pub fn shader_fault(
        &mut self,
        fault: ShaderFault,
        stamp: Stamp,
        function: Id,
        message: &Message,
    ) {
        let rule = match fault {
            ShaderFault::OutOfRange => rules::SHADER_OUT_OF_RANGE,
            ShaderFault::Endless => rules::SHADER_ENDLESS,
        };
        let call = OwnedCall::new(function, Vec::new());
        let call = call.as_call();
        let site = Site { es: self.only_es == Some(true), ..Site::bare(stamp, &call) };
        if let Some(at) = self.findings.add(site, rule, None, message) {
            self.findings.list[at].text.clear();
        }
    }

    /// In the order of their first calls.
    pub fn findings(&self) -> Vec<Finding> {
        let mut list = self.findings.list.clone();
        list.sort_by_key(|finding| finding.call);
        list
    }
}

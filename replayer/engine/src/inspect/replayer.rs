//! The software core, taken to any call and back.

use super::images::{Shown, Source};
use super::{ObjectId, Page, Watch, watched};
use crate::Error;
use gltape_event::{Event, Stamp};
use gltape_soft::{Core, Problem, Trial};
use gltape_state::{AnyKey, State};
use gltape_trace::{Gap, Position, Trace};
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// About this much replaying lies between a call and the checkpoint before it, at first.
const CHECKPOINT_INTERVAL: Duration = Duration::from_millis(200);
const MOST_CHECKPOINTS: usize = 32;
/// The clock is looked at once in this many calls, and at each draw.
const CALLS_PER_LOOK: u64 = 1024;

/// A place between two calls: a chunk, and how many of its events are done.
#[derive(Clone, Copy, Default)]
struct Cursor {
    position: Position,
    events: usize,
}

struct Checkpoint {
    cursor: Cursor,
    state: State,
    core: gltape_soft::Checkpoint,
}

/// Is shown each call before and after it is executed.
pub(super) type Hook<'a> = &'a mut dyn FnMut(&mut Core, &State, Stamp, &gltape_event::Call, bool);

pub struct Replayer {
    pub(super) trace: Arc<Trace>,
    pub(super) core: Core,
    pub(super) state: State,
    /// The number of calls that are executed. `None` after an error.
    calls: Option<u64>,
    cursor: Cursor,
    /// By that number.
    checkpoints: BTreeMap<u64, Checkpoint>,
    /// The most calls that have been executed, and what was left out of them.
    furthest: u64,
    pub(super) unsupported: Vec<Gap>,
}

/// For what may be met again each time that the replay goes back.
fn add_once(gaps: &mut Vec<Gap>, function: &str, reason: &str, call: u64) {
    if gaps.iter().all(|gap| gap.reason != reason) {
        Gap::add(gaps, function, reason, call);
    }
}

impl Replayer {
    pub fn new(trace: Arc<Trace>) -> Result<Self, Error> {
        let (state, cursor, checkpoints, unsupported) = Default::default();
        let core = crate::soft::core(None)?;
        let mut replayer = Self {
            trace,
            core,
            state,
            calls: Some(0),
            cursor,
            checkpoints,
            furthest: 0,
            unsupported,
        };
        replayer.keep(0);
        Ok(replayer)
    }

    /// Checkpoints stay dense near the latest, and thin out with the distance from it.
    pub(super) fn keep(&mut self, calls: u64) {
        let Self { checkpoints, core, state, cursor, .. } = self;
        checkpoints.entry(calls).or_insert_with(|| Checkpoint {
            cursor: *cursor,
            state: state.clone(),
            core: core.checkpoint(),
        });
        if checkpoints.len() > MOST_CHECKPOINTS {
            let all: Vec<u64> = checkpoints.keys().copied().collect();
            let loss = |near: &&[u64]| {
                (near[2] - near[0]) as f64 / (near[1].abs_diff(calls) as f64 + 1.0).powf(0.75)
            };
            let spare = all
                .windows(3)
                .filter(|near| near[1] != calls)
                .min_by(|a, b| loss(a).total_cmp(&loss(b)));
            spare.map(|near| checkpoints.remove(&near[1]));
        }
    }

    /// Executes up to `end` calls, or for a while if that is sooner.
    fn stretch(&mut self, mut calls: u64, end: u64, hook: Hook) -> Result<u64, Error> {
        let Self { trace, core, state, cursor, furthest, unsupported, .. } = self;
        let (started, mut stop) = (Instant::now(), end);
        while trace.calls_before(cursor.position).is_some() {
            let mut seen = 0;
            let stopped =
                trace.read_chunk(cursor.position, &mut |stamp: Stamp, event: Event| {
                    seen += 1;
                    if seen <= cursor.events {
                        return ControlFlow::Continue(());
                    }
                    if stop == 0 || crate::seek::is_past(stop - 1, stamp, event) {
                        return ControlFlow::Break(());
                    }
                    let call = if let Event::Call(call) = event { Some(call) } else { None };
                    call.inspect(|call| hook(core, state, stamp, call, false));
                    state.apply_with(stamp, event, core);
                    let missing = core.end_event(state, stamp, event);
                    cursor.events = seen;
                    if let Some(call) = call {
                        hook(core, state, stamp, call, true);
                        calls = stamp.call + 1;
                        if let Some(missing) = missing.filter(|_| calls > *furthest) {
                            Gap::add(unsupported, call.function.name, &missing, stamp.call);
                        }
                        *furthest = calls.max(*furthest);
                        let looks = calls.is_multiple_of(CALLS_PER_LOOK)
                            || crate::calls::is_draw(call.function);
                        if looks && started.elapsed() > CHECKPOINT_INTERVAL {
                            stop = calls;
                        }
                    } else if let Some(missing) = missing {
                        add_once(
                            unsupported,
                            "the window system",
                            &missing,
                            stamp.call.saturating_sub(1),
                        );
                    }
                    ControlFlow::Continue(())
                })?;
            if stopped.is_some() {
                break;
            }
            *cursor = Cursor { position: cursor.position.next(), events: 0 };
        }
        for (issuer, problem) in core.problems(true) {
            let reason = match &problem {
                Problem::Unsupported(reason) => reason,
                Problem::Endless(_) => "a shader that does not end",
                Problem::OutOfRange(_) => continue,
            };
            let function = issuer.function.map_or("the window system", |id| id.function().name);
            add_once(unsupported, function, reason, issuer.call);
        }
        Ok(calls)
    }

    /// Goes on from where it is, with no jump to a checkpoint.
    pub(super) fn run_on(&mut self, end: u64, hook: Hook, watch: Watch) -> Result<(), Error> {
        let (start, end) = (self.calls.unwrap_or(0), end.min(self.trace.calls()));
        let mut calls = start;
        while calls < end {
            watched(watch, calls - start, end - start)?;
            self.calls = None;
            calls = self.stretch(calls, end, hook)?;
            self.calls = Some(calls);
            if calls < end {
                self.keep(calls);
            }
        }
        Ok(())
    }

    /// Goes back or forth to where `end` calls are executed.
    pub(super) fn go(&mut self, end: u64, watch: Watch) -> Result<(), Error> {
        if let Some((&calls, checkpoint)) = self.checkpoints.range(..=end).next_back()
            && self.calls.is_none_or(|own| !(calls..=end).contains(&own))
        {
            (self.calls, self.cursor, self.state) =
                (Some(calls), checkpoint.cursor, checkpoint.state.clone());
            self.core.restore(checkpoint.core.clone());
        }
        self.run_on(end, &mut |_, _, _, _, _| {}, watch)
    }

    /// An image as it is after a call. With `outline`, also the pixels that the call's primitives cover.
    pub fn show(
        &mut self,
        call: u64,
        source: Source,
        alpha: bool,
        outline: bool,
        watch: Watch,
    ) -> Result<Option<Shown>, Error> {
        let mut covered = None;
        if outline {
            self.go(call, watch)?;
            self.keep(call);
            self.core.start_trial(Trial::Coverage);
            let outcome = self.run_on(call + 1, &mut |_, _, _, _, _| {}, &mut |_| true);
            covered = Some(self.core.end_trial().covered);
            outcome?;
        }
        self.go(call + 1, watch)?;
        let left_out =
            self.unsupported.iter().filter(|gap| gap.first_call <= call).cloned().collect();
        Ok(Shown::new(&mut self.core, &self.state, source, alpha).map(|shown| Shown {
            covered,
            left_out,
            ..shown
        }))
    }

    /// A page of a buffer as it is after a call, whoever wrote it.
    pub fn page(
        &mut self,
        call: u64,
        object: ObjectId,
        offset: u64,
        watch: Watch,
    ) -> Result<Option<Page>, Error> {
        self.go(call + 1, watch)?;
        let Some(AnyKey::Buffer(key)) = object.find(&self.state).map(|found| found.key) else {
            return Ok(None);
        };
        let size = self.state.objects().get(key).map_or(0, |buffer| buffer.size());
        let bytes = self.core.buffer(key, offset, Page::BYTES).into_iter().map(Some).collect();
        Ok(Some(Page { size, offset, bytes, needs_replay: false }))
    }
}

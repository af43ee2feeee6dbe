//! The state at the start of any chunk, and walks from there.

use super::{Watch, watched};
use crate::Error;
use gltape_event::{Event, Stamp};
use gltape_state::{MODEL_REVISION, State};
use gltape_trace::{Position, Trace};
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

/// A walk that has gone this many calls without a snapshot leaves one.
const CALLS_PER_SNAPSHOT: u64 = 400_000;
const MOST_SNAPSHOT_BYTES: usize = 32 << 20;

/// Snapshots beside the trace's own, which another version of gltape may have written.
#[derive(Clone, Default)]
pub struct Snapshots(Arc<Mutex<BTreeMap<Position, Arc<[u8]>>>>);

impl Snapshots {
    fn latest(&self, position: Position) -> Option<(Position, Arc<[u8]>)> {
        let kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        kept.range(..=position).next_back().map(|(&at, bytes)| (at, bytes.clone()))
    }

    /// Keeps the state at a position, unless there is a snapshot not far before it.
    pub(super) fn offer(&self, trace: &Trace, position: Position, state: &State) {
        let Some(calls) = trace.calls_before(position) else { return };
        let own = self.latest(position).and_then(|(at, _)| trace.calls_before(at));
        let latest = own.max(trace.snapshot_calls(calls, MODEL_REVISION)).unwrap_or(0);
        if calls - latest < CALLS_PER_SNAPSHOT {
            return;
        }
        let snapshot = state.snapshot().into();
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        kept.insert(position, snapshot);
        while kept.values().map(|bytes| bytes.len()).sum::<usize>() > MOST_SNAPSHOT_BYTES {
            // The one that is nearest to its predecessor is missed least.
            let calls = |at: &Position| trace.calls_before(*at).unwrap_or(0);
            let gaps = kept.keys().zip(kept.keys().skip(1)).map(|(a, b)| (calls(b) - calls(a), *b));
            let spare = gaps.min().map_or(position, |(_, at)| at);
            kept.remove(&spare);
        }
    }
}

/// Reads calls and state from any place in a trace.
pub struct Seeker {
    pub(super) trace: Arc<Trace>,
    snapshots: Snapshots,
    /// The last that was asked for, since the next question is likely about the same chunk.
    latest: (Position, State),
}

impl Seeker {
    pub fn new(trace: Arc<Trace>, snapshots: Snapshots) -> Self {
        Self { trace, snapshots, latest: Default::default() }
    }

    /// A snapshot only saves time, so one that cannot be used is no error.
    fn restore(
        &self,
        position: Position,
        later_than: Option<Position>,
    ) -> Option<(Position, State)> {
        let calls = self.trace.calls_before(position)?;
        let own = self.snapshots.latest(position).filter(|own| Some(own.0) > later_than);
        let floor =
            own.as_ref().map(|own| own.0).or(later_than).and_then(|at| self.trace.calls_before(at));
        let stored = (self.trace.snapshot_calls(calls, MODEL_REVISION) > floor)
            .then(|| self.trace.snapshot_before(calls, MODEL_REVISION).ok().flatten())
            .flatten()
            .filter(|stored| stored.0 <= position);
        let (at, bytes) = stored.map(|(at, bytes)| (at, bytes.into())).or(own)?;
        Some((at, State::restore(&bytes).ok()?))
    }

    pub(super) fn state_at(&mut self, position: Position, watch: Watch) -> Result<State, Error> {
        let usable = Some(self.latest.0).filter(|&at| at <= position);
        if usable != Some(position) {
            match self.restore(position, usable) {
                Some(restored) => self.latest = restored,
                None if usable.is_none() => self.latest = Default::default(),
                None => {}
            }
        }
        let calls = |at: Position| self.trace.calls_before(at).unwrap_or(self.trace.calls());
        let (first, last) = (calls(self.latest.0), calls(position));
        while self.latest.0 < position {
            watched(watch, calls(self.latest.0) - first, last - first)?;
            // It is taken, so that a damaged chunk leaves no half-applied state behind.
            let (at, mut state) = std::mem::take(&mut self.latest);
            self.trace.read_chunk(at, &mut |stamp: Stamp, event: Event| {
                state.apply(stamp, event);
                ControlFlow::<()>::Continue(())
            })?;
            self.snapshots.offer(&self.trace, at.next(), &state);
            self.latest = (at.next(), state);
        }
        Ok(self.latest.1.clone())
    }
}

//! The state at any call, from the nearest snapshot.

use crate::player::PROGRESS_CALLS;
use crate::{Error, Progress};
use gltape_event::{Event, Stamp};
use gltape_state::{MODEL_REVISION, State};
use gltape_trace::Trace;
use std::ops::ControlFlow;

/// Whether an event belongs to a later call than `call`. Notes belong to the call before them.
#[inline]
pub(crate) fn is_past(call: u64, stamp: Stamp, event: Event) -> bool {
    stamp.call > call
        && matches!(event, Event::Call(_) | Event::MapWrite { .. } | Event::ClientMemory { .. })
}

/// The state after a call and the notes on it, with the call's stamp and text.
pub fn state_after(
    trace: &Trace,
    call: u64,
    progress: Progress,
) -> Result<(State, Stamp, String), Error> {
    if call >= trace.calls() {
        return Err(Error::OutOfRange { what: "call", wanted: call, count: trace.calls() });
    }
    // A snapshot only saves time, so one that cannot be used is no error.
    let snapshot = trace.snapshot_before(call, MODEL_REVISION).ok().flatten();
    let restored =
        snapshot.and_then(|(position, bytes)| Some((position, State::restore(&bytes).ok()?)));
    let (position, mut state) = restored.unwrap_or_default();
    let mut found = (Stamp::default(), String::new());
    trace.read(position, |stamp, event| {
        match event {
            _ if is_past(call, stamp, event) => return ControlFlow::Break(()),
            Event::Call(own) if stamp.call == call => found = (stamp, own.to_string()),
            Event::Call(_) if stamp.call % PROGRESS_CALLS == 0 => progress(stamp.call),
            _ => {}
        }
        state.apply(stamp, event);
        ControlFlow::Continue(())
    })?;
    Ok((state, found.0, found.1))
}

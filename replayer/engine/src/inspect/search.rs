//! Looks for the next or the previous call of some kind.

use super::{Watch, watched};
use crate::Error;
use crate::calls::is_draw;
use gltape_event::{Call, Event, Stamp};
use gltape_trace::Trace;
use std::ops::ControlFlow;

#[derive(Clone, Debug)]
pub enum Goal {
    Draw,
    /// A call whose text matches.
    Text(regex::Regex),
    /// The first call of a frame, wherever the search starts.
    Frame(u64),
}

fn first_of_frame(trace: &Trace, frame: u64) -> Result<Option<u64>, Error> {
    Ok(trace.read(trace.before_frame(frame), |stamp, event| match event {
        Event::Call(_) if stamp.frame >= frame => ControlFlow::Break(stamp.call),
        _ => ControlFlow::Continue(()),
    })?)
}

/// The nearest such call after `from`, or before it.
pub fn find(
    trace: &Trace,
    goal: &Goal,
    from: u64,
    forward: bool,
    watch: Watch,
) -> Result<Option<u64>, Error> {
    if let Goal::Frame(frame) = *goal {
        return first_of_frame(trace, frame);
    }
    let mut text = String::new();
    let mut matches = |call: &Call| match goal {
        Goal::Text(pattern) => {
            text.clear();
            gltape_event::text::write_call(&mut text, call, usize::MAX);
            pattern.is_match(&text)
        }
        _ => is_draw(call.function),
    };
    let mut next = Some(trace.holding_call(from));
    while let Some((position, first)) = next.and_then(|it| Some((it, trace.calls_before(it)?))) {
        watched(watch, first.abs_diff(from), if forward { trace.calls() - from } else { from })?;
        let mut found = None;
        trace.read_chunk(position, &mut |stamp: Stamp, event: Event| {
            match event {
                Event::Call(_) if !forward && stamp.call >= from => return ControlFlow::Break(()),
                Event::Call(call) if (stamp.call > from) == forward && matches(call) => {
                    found = Some(stamp.call)
                }
                _ => {}
            }
            if forward && found.is_some() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        if found.is_some() {
            return Ok(found);
        }
        next = if forward { Some(position.next()) } else { position.previous() };
    }
    Ok(None)
}

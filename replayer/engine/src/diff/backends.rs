//! Finds the draw at which two back ends part ways.

use super::{Comparison, PictureDifference};
use crate::calls::has_drawn;
use crate::player::Player;
use crate::{BackendKind, Error, Progress};
use gltape_event::Event;
use gltape_trace::Trace;
use serde::Serialize;
use std::ops::{ControlFlow, RangeInclusive};

/// The first draw after which the target's pixels differ.
#[derive(Debug, Serialize)]
pub struct Divergence {
    pub call: u64,
    pub text: String,
    #[serde(flatten)]
    pub picture: PictureDifference,
}

/// Compares the target after each draw of some frames. The earlier ones are only executed.
pub fn diff_backends(
    trace: &Trace,
    backends: [BackendKind; 2],
    frames: RangeInclusive<u64>,
    how: Comparison,
    progress: Progress,
) -> Result<Option<Divergence>, Error> {
    let (mut first, mut second) =
        (Player::new(trace, backends[0], None)?, Player::new(trace, backends[1], None)?);
    let mut found = None;
    first.play(progress, |first, stamp, event| {
        if stamp.frame > *frames.end() {
            return Ok(ControlFlow::Break(()));
        }
        second.step(stamp, event)?;
        if let Event::Call(call) = event
            && frames.contains(&stamp.frame)
            && first.model.state.current().is_some_and(|context| has_drawn(call.function, context))
            && let Some(pictures) = first.target()?.zip(second.target()?).map(<[_; 2]>::from)
            && how.differs(&pictures)
        {
            let picture = how.describe(
                stamp.frame,
                &format!("{:06}-{:010}", stamp.frame, stamp.call),
                &pictures,
            )?;
            found = Some(Divergence { call: stamp.call, text: call.to_string(), picture });
            return Ok(ControlFlow::Break(()));
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(found)
}

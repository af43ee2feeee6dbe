//! Executes a trace, with findings and pictures.

use crate::calls::has_drawn;
use crate::player::Player;
use crate::shaders::Replacements;
use crate::{BackendKind, Error, Findings, Picture, Progress};
use gltape_event::{Event, Note};
use gltape_trace::{Gap, Trace};
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::{ControlFlow, RangeInclusive};
use std::path::PathBuf;
use std::time::Instant;

/// How to replay.
#[derive(Clone)]
pub struct Replay {
    pub backend: BackendKind,
    /// The frames to count and take pictures of. Those before them are executed and checked too.
    pub frames: Option<RangeInclusive<u64>>,
    /// The folder for a PNG of each frame.
    pub snapshots: Option<PathBuf>,
    /// It also gets one of the colour target after each draw.
    pub each_draw: bool,
    /// Other source for shaders, by the numbers of the calls that gave theirs.
    pub shaders: BTreeMap<u64, String>,
    pub check: Option<gltape_check::Options>,
}

/// What came of a replay.
#[derive(Default)]
pub struct Replayed {
    /// The frames that ended within the range.
    pub frames: u64,
    pub calls: u64,
    pub seconds: f64,
    pub snapshots: u64,
    /// Draws that got no picture, as their target has only depth or integers.
    pub colorless_draws: u64,
    pub renderer: Option<String>,
    pub findings: Findings,
    pub unsupported: Vec<Gap>,
}

/// Is shown each frame with its number, and says whether to go on.
pub type Screen<'a> = &'a mut dyn FnMut(u64, &Picture) -> bool;

/// All frames, unless some are asked for.
pub(crate) fn frames_of(
    trace: &Trace,
    frames: Option<RangeInclusive<u64>>,
) -> Result<RangeInclusive<u64>, Error> {
    let range = frames.unwrap_or(0..=u64::MAX);
    if *range.start() >= trace.frames().max(1) {
        return Err(Error::OutOfRange {
            what: "frame",
            wanted: *range.start(),
            count: trace.frames(),
        });
    }
    Ok(range)
}

pub fn replay(
    trace: &Trace,
    how: Replay,
    mut screen: Option<Screen>,
    progress: Progress,
) -> Result<Replayed, Error> {
    let (range, start) = (frames_of(trace, how.frames)?, Instant::now());
    if !matches!(how.backend, BackendKind::Soft { threads: Some(NonZeroUsize::MIN) }) {
        trace.read_ahead();
    }
    let replacements = Replacements::new(trace, &how.shaders)?;
    let mut player = Player { replacements, ..Player::new(trace, how.backend, how.check)? };
    let (folder, mut done) = (how.snapshots.as_deref(), Replayed::default());
    folder.map(crate::create_folder).transpose()?;
    let save = |picture: &Picture, name: String| {
        folder.map(|it| picture.save_png(&it.join(name))).transpose()
    };
    player.play(progress, |player, stamp, event| {
        done.calls += u64::from(matches!(event, Event::Call(_)));
        match event {
            Event::Call(call)
                if how.each_draw
                    && range.contains(&stamp.frame)
                    && player
                        .model
                        .state
                        .current()
                        .is_some_and(|it| has_drawn(call.function, it)) =>
            {
                let name = format!("{:06}-{:010}.png", stamp.frame, stamp.call);
                match player.target()? {
                    Some(picture) => done.snapshots += u64::from(save(&picture, name)?.is_some()),
                    None => done.colorless_draws += 1,
                }
            }
            Event::Note(&Note::FrameEnd(surface)) if range.contains(&stamp.frame) => {
                done.frames += 1;
                let mut goes_on = stamp.frame < *range.end();
                if folder.is_some() || screen.is_some() {
                    match player.backend.picture(surface)?.filter(|picture| !picture.rgb.is_empty())
                    {
                        Some(picture) => {
                            done.snapshots += u64::from(
                                save(&picture, format!("{:06}.png", stamp.frame))?.is_some(),
                            );
                            goes_on &=
                                screen.as_mut().is_none_or(|show| show(stamp.frame, &picture));
                        }
                        None => {
                            let reason = "no context has drawn to the frame's surface";
                            Gap::add(
                                &mut player.unsupported,
                                "a snapshot",
                                reason,
                                stamp.call.saturating_sub(1),
                            )
                        }
                    }
                }
                if !goes_on {
                    return Ok(ControlFlow::Break(()));
                }
            }
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
    })?;
    let renderer = player.backend.finish(&mut player.model, &mut player.unsupported);
    let (seconds, findings) = (start.elapsed().as_secs_f64(), Findings::gather(&player.model)?);
    Ok(Replayed { seconds, renderer, findings, unsupported: player.unsupported, ..done })
}

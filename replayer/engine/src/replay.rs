//! Executes a trace, with findings and pictures.

use crate::player::Player;
use crate::{BackendKind, Error, Findings, Progress};
use gltape_event::{Event, Note};
use gltape_trace::{Gap, Trace};
use std::ops::{ControlFlow, RangeInclusive};
use std::path::PathBuf;
use std::time::Instant;

/// How to replay.
pub struct Replay {
    pub backend: BackendKind,
    /// The frames to count and take pictures of. Those before them are executed and checked too.
    pub frames: Option<RangeInclusive<u64>>,
    /// The folder for a PNG of each frame.
    pub snapshots: Option<PathBuf>,
    pub check: Option<gltape_check::Options>,
}

/// What came of a replay.
pub struct Replayed {
    /// The frames that ended within the range.
    pub frames: u64,
    pub calls: u64,
    pub seconds: f64,
    pub snapshots: u64,
    pub renderer: Option<String>,
    pub findings: Findings,
    pub unsupported: Vec<Gap>,
}

pub fn replay(trace: &Trace, how: Replay, progress: Progress) -> Result<Replayed, Error> {
    let range = how.frames.unwrap_or(0..=u64::MAX);
    if *range.start() >= trace.frames().max(1) {
        return Err(Error::OutOfRange {
            what: "frame",
            wanted: *range.start(),
            count: trace.frames(),
        });
    }
    let start = Instant::now();
    let mut player = Player::new(trace, how.backend, how.check)?;
    if let Some(path) = &how.snapshots {
        std::fs::create_dir_all(path)
            .map_err(|source| Error::Write { path: path.clone(), source })?;
    }
    let (mut frames, mut calls, mut snapshots) = (0, 0, 0);
    player.play(progress, |player, stamp, event| {
        calls += u64::from(matches!(event, Event::Call(_)));
        let Event::Note(&Note::FrameEnd(surface)) = event else {
            return Ok(ControlFlow::Continue(()));
        };
        if !range.contains(&stamp.frame) {
            return Ok(ControlFlow::Continue(()));
        }
        frames += 1;
        if let Some(folder) = &how.snapshots {
            match player.backend.picture(surface)?.filter(|picture| !picture.rgb.is_empty()) {
                Some(picture) => {
                    picture.save_png(&folder.join(format!("{:06}.png", stamp.frame)))?;
                    snapshots += 1;
                }
                None => Gap::add(
                    &mut player.unsupported,
                    "a snapshot",
                    "no context has drawn to the frame's surface",
                    stamp.call.saturating_sub(1),
                ),
            }
        }
        Ok(if stamp.frame == *range.end() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    })?;
    let renderer = player.backend.finish(&mut player.model, &mut player.unsupported);
    let seconds = start.elapsed().as_secs_f64();
    let findings = Findings::gather(&player.model)?;
    Ok(Replayed {
        frames,
        calls,
        seconds,
        snapshots,
        renderer,
        findings,
        unsupported: player.unsupported,
    })
}

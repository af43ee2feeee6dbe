//! Compares the model's and a back end's answers with those that the driver gave in an audit.

use crate::player::Player;
use crate::{BackendKind, Error, Picture, Progress};
use gltape_api::{EnumName, Id, Role};
use gltape_event::{Audit, Call, Event, Note, Pointer, Stamp, SurfaceId};
use gltape_trace::{Gap, Trace};
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::ops::ControlFlow;
use std::path::Path;

/// How many differences of each kind are described.
const DESCRIBED: usize = 20;

#[derive(Debug, Serialize)]
pub struct Difference {
    pub call: u64,
    pub frame: u64,
    pub message: String,
}

#[derive(Debug, Default, Serialize)]
pub struct Tally {
    pub compared: u64,
    pub different: u64,
    /// The first few differences.
    pub first: Vec<Difference>,
}

impl Tally {
    fn add(&mut self, at: Stamp, outcome: Result<(), String>) {
        self.compared += 1;
        if let Err(message) = outcome {
            self.different += 1;
            if self.first.len() < DESCRIBED {
                self.first.push(Difference { call: at.call, frame: at.frame, message });
            }
        }
    }
}

#[derive(Debug, Default, Serialize)]
pub struct Verified {
    pub errors: Tally,
    pub state: Tally,
    pub readbacks: Tally,
    pub frames: Tally,
    /// The lowest peak signal-to-noise ratio of a frame that was not identical, in decibels.
    pub worst_psnr: Option<f64>,
    pub unsupported: Vec<Gap>,
}

/// A thread's last call, whose audit is yet to come.
#[derive(Default)]
struct Pending {
    at: Stamp,
    function: Option<Id>,
    /// The errors that the driver may report: those of the first call that failed since its last report.
    errors: Vec<u32>,
    /// These count only if the call did not fail, as its outputs are otherwise left as they were.
    answer: Option<Result<(), String>>,
    readback: Option<Result<(), String>>,
    picture: Option<Picture>,
}

impl Pending {
    fn name(&self) -> &'static str {
        self.function.map_or("", |id| id.function().name)
    }

    fn take_call(&mut self, player: &mut Player, stamp: Stamp, call: &Call) {
        (self.at, self.function) = (stamp, Some(call.function.id));
        if self.errors.is_empty() && stamp.context != gltape_event::NONE {
            self.errors.extend(player.model.state.errors());
        }
        self.answer = (call.function.role == Role::Query)
            .then(|| compare_answer(player, stamp, call))
            .flatten();
        self.readback = match call.pointers.last() {
            Some(Pointer::Data(recorded)) if call.function.role == Role::Readback => {
                player.backend.compare_readback(recorded.bytes)
            }
            _ => None,
        };
    }

    fn compare_error(&mut self, driver: u32) -> Result<(), String> {
        let model = std::mem::take(&mut self.errors);
        let name = |error: u32| {
            if error == 0 { "no error".to_owned() } else { EnumName(error).to_string() }
        };
        match model.first() {
            None if driver == 0 => Ok(()),
            _ if model.contains(&driver) => Ok(()),
            first => Err(format!(
                "{}: the driver gave {}, the model {}",
                self.name(),
                name(driver),
                name(first.copied().unwrap_or(0))
            )),
        }
    }
}

fn compare_answer(player: &Player, stamp: Stamp, call: &Call) -> Option<Result<(), String>> {
    let outcome = player.model.state.compare_answer(stamp.context, call)?;
    Some(outcome.map_err(|mismatch| format!("{call}: {mismatch}")))
}

impl Verified {
    fn add_readback(&mut self, pending: &Pending, outcome: Result<(), String>) {
        let outcome = outcome.map_err(|how| format!("{} gives other data: {how}", pending.name()));
        self.readbacks.add(pending.at, outcome);
    }

    fn add_frame(
        &mut self,
        player: &mut Player,
        pending: &mut Pending,
        surface: SurfaceId,
        snapshots: Option<&Path>,
    ) -> Result<(), Error> {
        let Some(recorded) = pending.picture.take() else { return Ok(()) };
        let outcome = match player.backend.picture(surface)? {
            Some(own) if own == recorded => Ok(()),
            Some(own) if (own.width, own.height) == (recorded.width, recorded.height) => {
                let psnr = own.psnr(&recorded);
                self.worst_psnr = Some(self.worst_psnr.map_or(psnr, |worst| worst.min(psnr)));
                let matches = player.backend.picture_matches(&own, &recorded);
                if let Some(folder) = snapshots.filter(|_| !matches) {
                    let path = folder.join(format!("{:06}.png", pending.at.frame));
                    recorded.beside(&own).save_png(&path)?;
                }
                matches
                    .then_some(())
                    .ok_or_else(|| format!("the picture differs (PSNR {psnr:.1} dB)"))
            }
            _ => Err("the replay has no picture of that size".to_owned()),
        };
        self.frames.add(pending.at, outcome);
        Ok(())
    }
}

/// `snapshots` is a folder for a picture of each frame that differs.
pub fn verify(
    trace: &Trace,
    backend: BackendKind,
    snapshots: Option<&Path>,
    progress: Progress,
) -> Result<Verified, Error> {
    if !trace.metadata().audit {
        return Err(Error::NoAudit);
    }
    snapshots.map(crate::create_folder).transpose()?;
    // Some errors change no state, and only the checker looks for those.
    let mut player = Player::new(trace, backend, Some(gltape_check::Options::default()))?;
    let mut verified = Verified::default();
    let mut threads: FxHashMap<u32, Pending> = FxHashMap::default();
    player.play(progress, |player, stamp, event| {
        let pending = threads.entry(stamp.thread).or_default();
        match event {
            Event::Call(call) => pending.take_call(player, stamp, call),
            Event::Audit(Audit::Error(error)) => {
                verified.errors.add(pending.at, pending.compare_error(error));
                if error == 0 {
                    pending
                        .answer
                        .take()
                        .into_iter()
                        .for_each(|outcome| verified.state.add(pending.at, outcome));
                    pending
                        .readback
                        .take()
                        .into_iter()
                        .for_each(|outcome| verified.add_readback(pending, outcome));
                }
            }
            Event::Audit(Audit::Probe(probe)) => {
                if let Some(outcome) = compare_answer(player, stamp, probe) {
                    verified.state.add(
                        pending.at,
                        outcome.map_err(|text| format!("after {}, {text}", pending.name())),
                    );
                }
            }
            Event::Audit(Audit::Mapped(recorded)) => {
                verified.add_readback(pending, player.backend.compare_mapping(recorded.bytes))
            }
            Event::Audit(Audit::Picture { width, height, rgb }) => {
                pending.picture = Some(Picture { width, height, rgb: rgb.bytes.to_vec() });
            }
            Event::Note(&Note::FrameEnd(surface)) => {
                verified.add_frame(player, pending, surface, snapshots)?
            }
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
    })?;
    player.backend.finish(&mut player.model, &mut player.unsupported);
    Ok(Verified { unsupported: player.unsupported, ..verified })
}

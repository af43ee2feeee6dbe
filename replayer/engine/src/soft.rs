//! The software core as a back end.

use crate::backend::{Backend, Unsupported};
use crate::model::Model;
use crate::{Error, Picture};
use gltape_check::ShaderFault;
use gltape_event::{Event, Note, Stamp, SurfaceId};
use gltape_soft::{Core, Problem};
use gltape_state::{Origin, State, message};
use gltape_trace::Gap;
use std::num::NonZeroUsize;

/// The least peak signal-to-noise ratio at which a frame counts as the driver's, in decibels.
pub const LEAST_PSNR: f64 = 35.0;

pub struct Soft {
    core: Core,
    /// What turned out to be unsupported after its call had been handed to the core's threads.
    late: Vec<Gap>,
}

/// By default it has a thread for each processor.
pub fn core(threads: Option<NonZeroUsize>) -> Result<Core, Error> {
    let threads = threads.or_else(|| std::thread::available_parallelism().ok());
    Core::new(threads.unwrap_or(NonZeroUsize::MIN)).map_err(Error::Threads)
}

impl Soft {
    pub fn new(threads: Option<NonZeroUsize>) -> Result<Self, Error> {
        Ok(Self { core: core(threads)?, late: Vec::new() })
    }

    fn take_problems(&mut self, model: &mut Model, all: bool) {
        for (issuer, problem) in self.core.problems(all) {
            let stamp = Stamp { call: issuer.call, frame: issuer.frame, ..Stamp::default() };
            let mut gap = |reason: &str| {
                let function = issuer.function.map_or("the window system", |id| id.function().name);
                Gap::add(&mut self.late, function, reason, issuer.call);
            };
            let (fault, message) = match problem {
                Problem::Unsupported(reason) => {
                    gap(&reason);
                    continue;
                }
                Problem::Endless(_) => {
                    gap(
                        "a shader that does not end: it was stopped, and its program is not run again",
                    );
                    (
                        ShaderFault::Endless,
                        message!(
                            "a loop in one of the program's shaders did not end, and was stopped"
                        ),
                    )
                }
                Problem::OutOfRange(access) => {
                    let place = format!("line {} of the {:?} shader", access.line, access.stage)
                        .to_lowercase();
                    let verb = if access.writes { "writes" } else { "reads" };
                    let bound = access.bound_by.map_or(Origin::INITIAL, Origin::at);
                    let message = message!("{} {} outside the {} bytes that are bound for {}",
                        place, verb, access.size, access.memory; "bound" => bound);
                    (ShaderFault::OutOfRange, message)
                }
            };
            if let Some((checker, function)) = model.checker.as_mut().zip(issuer.function) {
                checker.shader_fault(fault, stamp, function, &message);
            }
        }
    }
}

impl Backend for Soft {
    fn step(
        &mut self,
        model: &mut Model,
        stamp: Stamp,
        event: Event,
    ) -> Result<Unsupported, Error> {
        model.step_with(stamp, event, &mut self.core);
        let skipped = model.state.skipped().filter(|_| matches!(event, Event::Call(_)));
        let unsupported = self.core.end_event(&model.state, stamp, event);
        let unsupported = unsupported.or_else(|| Some(skipped?.calls().into()));
        if matches!(event, Event::Note(Note::FrameEnd(_))) {
            self.take_problems(model, false);
        }
        Ok(unsupported)
    }

    fn picture(&mut self, surface: SurfaceId) -> Result<Option<Picture>, Error> {
        Ok(self.core.picture(surface).map(|(width, height, rgb)| Picture { width, height, rgb }))
    }

    fn target(&mut self, state: &State) -> Result<Option<Picture>, Error> {
        Ok(crate::inspect::color_target(&mut self.core, state))
    }

    fn wait(&mut self) {
        self.core.wait();
    }

    fn compare_readback(&mut self, recorded: &[u8]) -> Option<Result<(), String>> {
        self.core.compare_readback(recorded)
    }

    fn compare_mapping(&mut self, recorded: &[u8]) -> Result<(), String> {
        self.core.compare_readback(recorded).unwrap_or_else(|| Err("nothing is mapped".into()))
    }

    fn picture_matches(&self, own: &Picture, recorded: &Picture) -> bool {
        own.psnr(recorded) >= LEAST_PSNR
    }

    fn finish(&mut self, model: &mut Model, unsupported: &mut Vec<Gap>) -> Option<String> {
        self.take_problems(model, true);
        unsupported.append(&mut self.late);
        Some(self.core.name().to_owned())
    }
}

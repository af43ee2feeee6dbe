//! Where a trace's time and bytes go, and what it wastes.

mod binds;
mod chrome;
mod leaks;

pub use leaks::Leak;

use crate::calls::{has_drawn, is_clear_or_blit, is_dispatch};
use crate::player::{PROGRESS_CALLS, Player};
use crate::{BackendKind, Error, Progress};
use chrome::Chrome;
use gltape_api::{Id, Role, Scalar};
use gltape_event::{Call, Event, Note, Pointer, Stamp};
use gltape_state::{Context, ProgramKey, State};
use gltape_trace::{Gap, Position, Trace};
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::ops::{ControlFlow, RangeInclusive};
use std::path::PathBuf;
use std::time::Instant;

/// How to profile.
pub struct Profiling {
    pub backend: BackendKind,
    /// The frames to measure. Those before them are only executed.
    pub frames: Option<RangeInclusive<u64>>,
    /// How many of the slowest draws are kept.
    pub slowest: usize,
    /// Where to write a Chrome trace.
    pub chrome: Option<PathBuf>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct FrameCost {
    pub frame: u64,
    pub seconds: f64,
    pub calls: u64,
    pub draws: u64,
    pub uploaded: u64,
    pub redundant_binds: u64,
}

#[derive(Debug, Serialize)]
pub struct DrawCost {
    pub call: u64,
    pub frame: u64,
    pub seconds: f64,
    pub program: String,
    pub text: String,
}

#[derive(Debug, Serialize)]
pub struct ProgramCost {
    pub program: String,
    /// The call that linked it.
    pub linked: Option<u64>,
    pub draws: u64,
    pub seconds: f64,
}

/// Calls of one function that changed nothing.
#[derive(Debug, Serialize)]
pub struct RedundantBinds {
    pub function: &'static str,
    pub calls: u64,
    pub redundant: u64,
    pub first_call: Option<u64>,
}

/// Bytes that the program gave to GL.
#[derive(Debug, Default, Serialize)]
pub struct Uploads {
    pub buffers: u64,
    pub textures: u64,
    pub mappings: u64,
    pub client_arrays: u64,
    pub uniforms: u64,
}

#[derive(Debug, Default, Serialize)]
pub struct Profile {
    pub renderer: Option<String>,
    pub frames: Vec<FrameCost>,
    /// The slowest first, as with the programs.
    pub draws: Vec<DrawCost>,
    pub programs: Vec<ProgramCost>,
    pub uploaded: Uploads,
    pub redundant_binds: Vec<RedundantBinds>,
    /// Only if the trace was replayed to its end.
    pub never_deleted: Option<Vec<Leak>>,
    pub unsupported: Vec<Gap>,
}

impl Uploads {
    fn add(&mut self, event: Event) -> u64 {
        let (total, bytes) = match event {
            Event::ClientMemory { data, .. } => (&mut self.client_arrays, data.bytes.len()),
            Event::MapWrite { data, .. } => (&mut self.mappings, data.bytes.len()),
            Event::Call(call) if matches!(call.function.role, Role::Command | Role::Draw) => {
                let Some(Pointer::Data(data)) = call.pointers.last() else { return 0 };
                let function = call.function;
                let untyped = function.params.iter().any(|it| it.ty == Scalar::Byte);
                let total = match function.name {
                    _ if function.role == Role::Draw && untyped => &mut self.client_arrays,
                    name if name.contains("Uniform") => &mut self.uniforms,
                    name if untyped && name.contains("Buffer") => &mut self.buffers,
                    name if untyped && (name.contains("Tex") || name.contains("Pixels")) => {
                        &mut self.textures
                    }
                    _ => return 0,
                };
                (total, data.bytes.len())
            }
            _ => return 0,
        };
        *total += bytes as u64;
        bytes as u64
    }
}

struct Profiler {
    profile: Profile,
    frame: FrameCost,
    programs: FxHashMap<(Option<ProgramKey>, Option<u64>, &'static str), ProgramCost>,
    binds: FxHashMap<Id, RedundantBinds>,
    slowest: usize,
    /// The back end's time so far, without what the profiler itself took.
    clock: f64,
    /// The clock at the start of the frame and of the last `glBegin`.
    frame_start: f64,
    begun: f64,
    chrome: Option<Chrome>,
}

/// The program of a draw, or else what does the work.
fn worker(state: &State, context: &Context, call: &Call) -> (Option<ProgramKey>, &'static str) {
    if is_clear_or_blit(call.function) {
        return (None, "clears and blits");
    }
    let compute = is_dispatch(call.function);
    (context.programs(state.objects(), compute).last().map(|it| it.0), "fixed function")
}

impl Profiler {
    fn draw(&mut self, state: &State, context: &Context, stamp: Stamp, call: &Call, start: f64) {
        let (seconds, (key, kind)) = (self.clock - start, worker(state, context, call));
        let linked = key.and_then(|key| state.objects().get(key)?.executable.as_ref()?.link.call());
        let cost = self.programs.entry((key, linked, kind)).or_insert_with(|| {
            let program =
                key.map_or_else(|| kind.to_owned(), |key| state.objects().named(key).to_string());
            ProgramCost { program, linked, draws: 0, seconds: 0.0 }
        });
        (cost.draws, cost.seconds) = (cost.draws + 1, cost.seconds + seconds);
        self.frame.draws += 1;
        self.chrome
            .iter_mut()
            .for_each(|chrome| chrome.draw(stamp, call, &cost.program, start..self.clock));
        let draws = &mut self.profile.draws;
        let rank = draws.partition_point(|it| it.seconds >= seconds);
        if rank < self.slowest {
            let (program, text) = (cost.program.clone(), call.to_string());
            draws.insert(
                rank,
                DrawCost { call: stamp.call, frame: stamp.frame, seconds, program, text },
            );
            draws.truncate(self.slowest);
        }
    }

    fn bind(&mut self, stamp: Stamp, call: &Call, redundant: bool) {
        let function = call.canonical().function().name;
        let fresh = || RedundantBinds { function, calls: 0, redundant: 0, first_call: None };
        let binds = self.binds.entry(call.canonical()).or_insert_with(fresh);
        binds.calls += 1;
        if redundant {
            binds.first_call.get_or_insert(stamp.call);
            binds.redundant += 1;
            self.frame.redundant_binds += 1;
        }
    }

    fn end_frame(&mut self, frame: u64) {
        let seconds = self.clock - self.frame_start;
        let cost = FrameCost { frame, seconds, ..std::mem::take(&mut self.frame) };
        self.chrome.iter_mut().for_each(|chrome| chrome.frame(&cost, self.frame_start));
        self.profile.frames.push(cost);
        self.frame_start = self.clock;
    }

    /// Waiting after each draw gives it all of its own time, at the price of their overlap.
    fn step(&mut self, player: &mut Player, stamp: Stamp, event: Event) -> Result<(), Error> {
        let bound = |state: &State| match event {
            Event::Call(call) => {
                binds::binding(state.context(stamp.context)?, state.objects(), call)
            }
            _ => None,
        };
        let (before, start, started) = (bound(&player.model.state), self.clock, Instant::now());
        player.step(stamp, event)?;
        let state = &player.model.state;
        let drawn = match (event, state.current()) {
            (Event::Call(call), Some(context)) if has_drawn(call.function, context) => {
                Some((call, context))
            }
            _ => None,
        };
        let ends_frame = matches!(event, Event::Note(Note::FrameEnd(_)));
        if drawn.is_some() || ends_frame {
            player.backend.wait();
        }
        self.clock += started.elapsed().as_secs_f64();
        self.frame.uploaded += self.profile.uploaded.add(event);
        if let Event::Call(call) = event {
            self.frame.calls += 1;
            if call.canonical() == Id::glBegin {
                self.begun = start;
            }
            if before.is_some() && state.faults().is_empty() && !player.model.is_added(stamp) {
                self.bind(stamp, call, before == bound(state));
            }
            if let Some((chrome, context)) = self.chrome.as_mut().zip(state.current()) {
                chrome.groups(context, self.clock);
            }
        }
        if let Some((call, context)) = drawn {
            self.draw(
                state,
                context,
                stamp,
                call,
                if call.canonical() == Id::glEnd { self.begun } else { start },
            );
        }
        if ends_frame {
            self.end_frame(stamp.frame);
        }
        Ok(())
    }
}

pub fn profile(trace: &Trace, how: Profiling, progress: Progress) -> Result<Profile, Error> {
    let range = crate::replay::frames_of(trace, how.frames)?;
    let chrome = how.chrome.as_deref().map(Chrome::create).transpose()?;
    let (profile, frame, programs, binds) = Default::default();
    let mut profiler = Profiler {
        profile,
        frame,
        programs,
        binds,
        slowest: how.slowest,
        clock: 0.0,
        frame_start: 0.0,
        begun: 0.0,
        chrome,
    };
    let (mut player, mut leaks) = (Player::new(trace, how.backend, None)?, Vec::new());
    let stopped = trace.read(Position::default(), |stamp, event| {
        if stamp.frame > *range.end() {
            return ControlFlow::Break(Ok(()));
        }
        if stamp.call % PROGRESS_CALLS == 0 || matches!(event, Event::Note(Note::FrameEnd(_))) {
            progress(stamp.call);
        }
        if let Event::Note(&Note::ContextDestroyed(context)) = event {
            leaks::gather(&player.model.state, Some(context), &mut leaks);
        }
        let outcome = match event {
            _ if range.contains(&stamp.frame) => profiler.step(&mut player, stamp, event),
            Event::Note(Note::FrameEnd(_)) => {
                player.step(stamp, event).map(|()| player.backend.wait())
            }
            _ => player.step(stamp, event),
        };
        outcome.map_or_else(|error| ControlFlow::Break(Err(error)), ControlFlow::Continue)
    })?;
    if stopped.transpose()?.is_none() {
        leaks::gather(&player.model.state, None, &mut leaks);
        leaks.sort_by_key(|leak| (std::cmp::Reverse(leak.bytes), leak.created));
        profiler.profile.never_deleted = Some(leaks);
    }
    // Calls after the last swap count only if they drew, as those of a program that never swaps do.
    if profiler.frame.draws > 0 {
        profiler.end_frame(trace.frames());
    }
    profiler.chrome.map(|chrome| chrome.finish(profiler.clock)).transpose()?;
    let mut profile = profiler.profile;
    profile.renderer = player.backend.finish(&mut player.model, &mut player.unsupported);
    profile.unsupported = player.unsupported;
    profile.programs.extend(profiler.programs.into_values());
    profile.programs.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
    profile.redundant_binds.extend(profiler.binds.into_values().filter(|it| it.redundant > 0));
    profile.redundant_binds.sort_by_key(|it| (std::cmp::Reverse(it.redundant), it.function));
    Ok(profile)
}

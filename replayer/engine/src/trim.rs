//! Cuts a range of frames out of a trace, as a trace that replays alone.
//!
//! What the frames start from may have been drawn or computed, so it is not in any call. The trace is replayed
//! on the host up to them, and the objects that they use are read back from the driver.

use crate::player::PROGRESS_CALLS;
use crate::{Composer, Error, Progress};
use gltape_api::Class;
use gltape_event::{Call, ContextId, Event, NONE, Note, Stamp, Surface, SurfaceId};
use gltape_host::Host;
use gltape_rebuild::{Selection, Sequel, Step};
use gltape_state::State;
use gltape_trace::{Metadata, Position, Trace, Written};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::{ControlFlow, RangeInclusive};
use std::path::Path;

/// Each kind of thing that the earlier frames lack is named once, up to this many.
const MAX_GAPS: usize = 64;

/// Shows `visit` the events of some frames.
fn read(
    trace: &Trace,
    from: Position,
    frames: RangeInclusive<u64>,
    mut visit: impl FnMut(Stamp, Event) -> Result<(), Error>,
) -> Result<(), Error> {
    let stopped = trace.read(from, |stamp, event| match stamp.frame {
        frame if frame < *frames.start() => ControlFlow::Continue(()),
        frame if frame > *frames.end() => ControlFlow::Break(Ok(())),
        _ => visit(stamp, event)
            .map_or_else(|error| ControlFlow::Break(Err(error)), ControlFlow::Continue),
    })?;
    stopped.unwrap_or(Ok(()))
}

#[derive(Default)]
struct Context {
    group: ContextId,
    described: Option<Note>,
    surfaces: [SurfaceId; 2],
    /// The thread that last used it.
    thread: u32,
}

/// The contexts and surfaces that are alive, and what the trace has lacked so far.
#[derive(Default)]
struct Scene {
    contexts: BTreeMap<ContextId, Context>,
    surfaces: BTreeMap<SurfaceId, Surface>,
    gaps: BTreeSet<(String, String)>,
    /// The groups that may have objects.
    used_groups: FxHashSet<ContextId>,
}

impl Scene {
    fn note(&mut self, stamp: Stamp, note: &Note) {
        match (note, self.contexts.get_mut(&stamp.context)) {
            (&Note::ContextCreated { context, group }, _) => {
                _ = self.contexts.entry(context).or_insert(Context { group, ..Context::default() })
            }
            (Note::ContextDescribed(_), Some(context)) => {
                context.described = Some(note.clone());
                self.used_groups.insert(context.group);
            }
            (&Note::Current { draw, read }, Some(context)) => {
                (context.surfaces, context.thread) = ([draw, read], stamp.thread)
            }
            (Note::ContextDestroyed(context), _) => drop(self.contexts.remove(context)),
            (Note::Surface(surface), _) => _ = self.surfaces.insert(surface.id, *surface),
            (Note::SurfaceDestroyed(surface), _) => _ = self.surfaces.remove(surface),
            (Note::Gap { function, reason }, _) => self.gap(function, reason),
            _ => {}
        }
    }

    fn gap(&mut self, function: &str, reason: &str) {
        if self.gaps.len() < MAX_GAPS {
            self.gaps.insert((function.to_owned(), reason.to_owned()));
        }
    }
}

/// What the frames use.
#[derive(Default)]
struct Needs {
    selection: Selection,
    contexts: FxHashSet<ContextId>,
    /// The groups of the contexts that they create.
    groups: FxHashSet<ContextId>,
}

/// Replays all that precedes a frame.
fn replay_to(trace: &Trace, frame: u64, progress: Progress) -> Result<(Host, Scene, State), Error> {
    gltape_host::report_crashes();
    let (mut host, mut scene, mut state) = (Host::new()?, Scene::default(), State::default());
    let mut latest = "the window system";
    read(trace, Position::default(), 0..=frame - 1, |stamp, event| {
        state.apply(stamp, event);
        let mut is_listed = false;
        match event {
            Event::Call(call) => {
                (latest, is_listed) = (call.function.name, gltape_state::is_listed(call.function))
            }
            Event::Note(note) => scene.note(stamp, note),
            _ => {}
        }
        if stamp.call % PROGRESS_CALLS == 0 || matches!(event, Event::Note(_)) {
            progress(stamp.call);
        }
        // Leaving out a call that GL rejects loses nothing.
        let is_rejected = matches!(event, Event::Call(_)) && !state.faults().is_empty();
        if let (Err(refusal), false) =
            (host.step_with_journal(stamp, event, is_listed)?, is_rejected)
        {
            scene.gap(latest, &refusal);
        }
        Ok(())
    })?;
    Ok((host, scene, state))
}

struct Trimmer {
    composer: Composer,
    /// Threads are numbered anew, in order of their first event.
    threads: FxHashMap<u32, u32>,
    /// The group of each context, and the thread of each that was rebuilt.
    groups: FxHashMap<ContextId, ContextId>,
    origins: FxHashMap<ContextId, u32>,
    /// For each group that was rebuilt: what is known in it, and where it was rebuilt.
    sequels: FxHashMap<ContextId, (Sequel, (u32, ContextId))>,
}

impl Trimmer {
    fn write(&mut self, (thread, context): (u32, ContextId), event: Event) -> Result<(), Error> {
        let next = self.threads.len() as u32;
        self.composer.write((*self.threads.entry(thread).or_insert(next), context), event)
    }

    fn sequel(&mut self, context: ContextId) -> Option<&mut Sequel> {
        self.sequels.get_mut(self.groups.get(&context)?).map(|rebuilt| &mut rebuilt.0)
    }

    fn step(&mut self, origin: (u32, ContextId), step: &Step) -> Result<(), Error> {
        self.sequel(origin.1).into_iter().for_each(|sequel| sequel.rebuilt(origin.1, step));
        let mut outcome = Ok(());
        step.with_events(|event| {
            outcome =
                std::mem::replace(&mut outcome, Ok(())).and_then(|()| self.write(origin, event))
        });
        outcome
    }

    /// Writes the contexts that the frames use, with their state and their objects.
    fn rebuild(&mut self, host: &mut Host, scene: &Scene, mut needs: Needs) -> Result<(), Error> {
        needs.groups.extend(
            needs.contexts.iter().filter_map(|context| Some(scene.contexts.get(context)?.group)),
        );
        let members =
            || scene.contexts.iter().filter(|(_, context)| needs.groups.contains(&context.group));
        // A context's state says which shared objects are wanted, so all are read before any is written.
        let (mut rebuilt, mut served) = (Vec::new(), FxHashSet::default());
        let (used, idle): (Vec<_>, Vec<_>) =
            members().partition(|(id, _)| needs.contexts.contains(id));
        for (&id, context) in used.into_iter().chain(idle) {
            let Some(described) = &context.described else { continue };
            // An idle context is needed only if no other can reach its group's objects.
            if served.insert(context.group) || needs.contexts.contains(&id) {
                let [draw, read] = context.surfaces;
                let surface = scene.surfaces.get(&draw).filter(|_| draw == read);
                rebuilt.push((
                    id,
                    context,
                    described,
                    host.rebuild_context(id, surface, &mut needs.selection)?,
                ));
            }
        }
        let anywhere = (rebuilt.first().map_or(0, |first| first.1.thread), NONE);
        for (&context, &Context { group, .. }) in members() {
            self.groups.insert(context, group);
            self.write(anywhere, Event::Note(&Note::ContextCreated { context, group }))?;
        }
        for &surface in scene.surfaces.values() {
            self.write(anywhere, Event::Note(&Note::Surface(surface)))?;
        }
        if needs
            .groups
            .iter()
            .any(|group| scene.used_groups.contains(group) && !served.contains(group))
        {
            let reason =
                "its objects were left to a context that had not yet been current".to_owned();
            self.write(
                anywhere,
                Event::Note(&Note::Gap { function: "a share group".to_owned(), reason }),
            )?;
        }
        for (function, reason) in &scene.gaps {
            let gap = Note::Gap {
                function: function.clone(),
                reason: format!(
                    "in an earlier frame, {}",
                    reason.trim_start_matches("in an earlier frame, ")
                ),
            };
            self.write(anywhere, Event::Note(&gap))?;
        }
        for (id, context, described, steps) in rebuilt {
            let origin = (context.thread, id);
            let [draw, read] = context
                .surfaces
                .map(|surface| if scene.surfaces.contains_key(&surface) { surface } else { NONE });
            self.origins.insert(id, context.thread);
            self.write(origin, Event::Note(described))?;
            self.write(origin, Event::Note(&Note::Current { draw, read }))?;
            let Some(steps) = steps else {
                let reason =
                    "it was in a primitive or a display list when the frame began".to_owned();
                self.write(
                    origin,
                    Event::Note(&Note::Gap { function: "a context".to_owned(), reason }),
                )?;
                continue;
            };
            if let Entry::Vacant(entry) = self.sequels.entry(context.group) {
                entry.insert((Sequel::default(), origin));
                let mut outcome = Ok(());
                host.rebuild_shared(id, &mut needs.selection, |step| {
                    outcome = std::mem::replace(&mut outcome, Ok(()))
                        .and_then(|()| self.step(origin, &step));
                })?;
                outcome?;
            }
            steps.iter().try_for_each(|step| self.step(origin, step))?;
        }
        Ok(())
    }

    /// Makes what a call of the frames names, and the driver could not be asked for.
    fn introduce(&mut self, context: ContextId, call: &Call) -> Result<(), Error> {
        let Some(&(_, first)) = self.groups.get(&context).and_then(|group| self.sequels.get(group))
        else {
            return Ok(());
        };
        let origin = self.origins.get(&context).map_or(first, |&thread| (thread, context));
        let steps = self.sequel(context).map(|sequel| sequel.before(context, call, None));
        steps.iter().flatten().try_for_each(|step| self.step(origin, step))
    }
}

/// Writes those of the `frames` that the trace has to `output`, numbered from 0.
pub fn trim(
    trace: &Trace,
    frames: RangeInclusive<u64>,
    output: &Path,
    progress: Progress,
) -> Result<Written, Error> {
    let frames = crate::replay::frames_of(trace, Some(frames))?;
    let first = *frames.start();
    let metadata = Metadata {
        first_frame: trace.metadata().first_frame.map(|own| own.saturating_add(first)),
        ..trace.metadata().clone()
    };
    let composer = Composer::create(output, &metadata)?;
    let mut trimmer = Trimmer {
        composer,
        threads: FxHashMap::default(),
        groups: FxHashMap::default(),
        origins: FxHashMap::default(),
        sequels: FxHashMap::default(),
    };
    if first > 0 {
        let mut needs = Needs::default();
        read(trace, trace.before_frame(first), frames.clone(), |stamp, event| {
            needs.contexts.insert(stamp.context);
            match event {
                Event::Call(call) => needs.selection.add(call),
                Event::MapWrite { buffer, .. } => needs.selection.insert(Class::Buffer, buffer),
                Event::Note(&Note::ContextCreated { group, .. }) => _ = needs.groups.insert(group),
                _ => {}
            }
            Ok(())
        })?;
        let (mut host, scene, mut state) = replay_to(trace, first, progress)?;
        trimmer.rebuild(&mut host, &scene, needs)?;
        read(trace, trace.before_frame(first), frames.clone(), |stamp, event| {
            state.apply(stamp, event);
            match event {
                // A call that GL rejects may well name what was never made, and must be rejected again.
                Event::Call(call) if state.faults().is_empty() => {
                    trimmer.introduce(stamp.context, call)?
                }
                Event::Note(&Note::ContextCreated { context, group }) => {
                    _ = trimmer.groups.insert(context, group)
                }
                _ => {}
            }
            Ok(())
        })?;
    }

    read(trace, trace.before_frame(first), frames, |stamp, event| {
        if stamp.call % PROGRESS_CALLS == 0 {
            progress(stamp.call);
        }
        trimmer.write((stamp.thread, stamp.context), event)
    })?;
    trimmer.composer.finish()
}

//! The whole model, and how events drive it.

use crate::exec::{Exec, MOST_FAULTS};
use crate::fault::fault;
use crate::objects::SharedNames;
use crate::route::Route;
use crate::*;
use gltape_event::{Blob, Call, ContextId, Event, NONE, Note, Stamp, Surface, SurfaceId};
use serde::{Deserialize, Serialize};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

/// Contexts that share objects.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ShareGroup {
    pub id: ContextId,
    pub names: SharedNames,
    /// The sync objects by their handles, each with the call that made it.
    pub syncs: BTreeMap<u64, Origin>,
    /// Deleted programs that were still in use.
    pub(crate) doomed: Vec<ProgramKey>,
}

/// What the last call came to.
#[derive(Clone, Debug, Default)]
struct Report {
    faults: Vec<Fault>,
    /// How many of them belong to the first call that had any: a display list runs many calls.
    first: usize,
    effect: Effect,
    /// How many more calls its display lists may run.
    budget: u32,
    skipped: Option<Skipped>,
    /// See [`Exec::complete`].
    complete: Option<(FramebufferKey, u64)>,
}

/// The most calls that one `glCallList` runs. Lists that call each other twice over can ask for 2^64.
const LIST_BUDGET: u32 = 1 << 24;

/// No driver has this many at once. The calls of further ones are skipped, which bounds memory.
const MOST_CONTEXTS: usize = 1024;

/// Why the model did not follow a call, or not to its end, though GL may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Skipped {
    TooManyContexts,
    UndescribedContext,
    LongLists,
    /// It goes past what the model holds for a limit that the trace lacks, or works on an image
    /// from outside GL.
    UnknownBounds,
}

impl Skipped {
    /// Names all such calls, for the user.
    pub fn calls(self) -> &'static str {
        const { assert!(MOST_CONTEXTS == 1024 && LIST_BUDGET == 16_777_216) };
        match self {
            Self::TooManyContexts => "calls on contexts past the limit of 1024 at once",
            Self::UndescribedContext => "calls on a context that the trace does not describe",
            Self::LongLists => "display lists past the limit of 16777216 calls in one glCallList",
            Self::UnknownBounds => "calls that need a limit or an image that the trace lacks",
        }
    }
}

/// The state of all contexts of a program.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    /// The context of the last call comes first, and so does its group.
    contexts: Vec<Context>,
    groups: Vec<ShareGroup>,
    /// The share group of each context that exists, even if it has never been current.
    membership: BTreeMap<ContextId, ContextId>,
    /// The contexts that were described while [`MOST_CONTEXTS`] others were alive.
    surplus: BTreeSet<ContextId>,
    surfaces: BTreeMap<SurfaceId, Surface>,
    objects: Objects,
    /// The context of the last call.
    current: ContextId,
    /// The number of orphans that the last sweep left.
    survivors: usize,
    #[serde(skip)]
    report: Report,
}

/// A snapshot that cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("damaged state snapshot: {0}")]
pub struct SnapshotError(#[from] postcard::Error);

impl State {
    /// Applies an event. A call that GL rejects changes nothing and leaves its [`Self::faults`].
    #[inline(always)]
    pub fn apply(&mut self, stamp: Stamp, event: Event<'_>) {
        self.apply_with(stamp, event, &mut ());
    }

    /// The same, in sight of an observer.
    #[inline(always)]
    pub fn apply_with<O: Observer>(&mut self, stamp: Stamp, event: Event<'_>, observer: &mut O) {
        match event {
            Event::Call(call) => self.call(stamp, call, observer),
            Event::Note(note) => self.note(stamp, note, observer),
            Event::MapWrite { buffer, offset, data } => self.map_write(stamp, buffer, offset, data),
            _ => {}
        }
    }

    /// The rules that the last call broke, with those of the display lists that it ran.
    pub fn faults(&self) -> &[Fault] {
        &self.report.faults
    }

    /// The errors that `glGetError` may return for the last call; none if it raised no error. There
    /// are several when it broke several rules, since the driver then picks one (section 2.3.1).
    pub fn errors(&self) -> impl Iterator<Item = u32> + Clone {
        self.report.faults.iter().take(self.report.first).map(|fault| fault.error.gl())
    }

    /// Set if the model left out the last call, or a part of it, without finding a fault.
    #[inline]
    pub fn skipped(&self) -> Option<Skipped> {
        self.report.skipped
    }

    /// A context that has been current and is not destroyed.
    pub fn context(&self, id: ContextId) -> Option<&Context> {
        self.contexts.iter().find(|context| context.id == id)
    }

    /// The context of the last call.
    pub fn current(&self) -> Option<&Context> {
        self.context(self.current)
    }

    /// In no order.
    pub fn contexts(&self) -> &[Context] {
        &self.contexts
    }

    /// In no order.
    pub fn groups(&self) -> &[ShareGroup] {
        &self.groups
    }

    pub fn surface(&self, id: SurfaceId) -> Option<&Surface> {
        self.surfaces.get(&id)
    }

    #[inline]
    pub fn objects(&self) -> &Objects {
        &self.objects
    }

    /// The names of a class, as a context sees them.
    pub fn names<'s, K: Key>(&'s self, context: &'s Context) -> Option<&'s Names<K>> {
        let group = self.groups.iter().find(|group| group.id == context.group)?;
        Some(K::names(&group.names, &context.names))
    }

    /// The object that has a name in a context.
    pub fn lookup<K: Key>(&self, context: &Context, name: u32) -> Option<K> {
        self.names(context)?.get(name)
    }

    pub fn snapshot(&self) -> Vec<u8> {
        postcard::to_stdvec(self).expect("every type of the model has a postcard encoding")
    }

    /// Reads a snapshot of the same [`MODEL_REVISION`]. A damaged one that still decodes gives a state
    /// that is wrong but safe: the model never indexes by a stored number or trusts a stored key.
    pub fn restore(snapshot: &[u8]) -> Result<Self, SnapshotError> {
        Ok(postcard::from_bytes(snapshot)?)
    }

    /// Brings a context and its group to the front.
    #[inline]
    fn select(&mut self, id: ContextId) -> bool {
        let ready = |(context, group): (&Context, &ShareGroup)| {
            context.id == id && group.id == context.group
        };
        self.contexts.first().zip(self.groups.first()).is_some_and(ready)
            || self.switch(id).is_some()
    }

    #[cold]
    fn switch(&mut self, id: ContextId) -> Option<()> {
        let context = self.contexts.iter().position(|context| context.id == id)?;
        let group =
            self.groups.iter().position(|group| group.id == self.contexts[context].group)?;
        self.contexts.swap(0, context);
        self.groups.swap(0, group);
        Some(())
    }

    /// Only after [`Self::select`].
    #[inline]
    fn exec(&mut self, by: Origin) -> Exec<'_> {
        self.objects.clock = self.objects.clock.wrapping_add(1);
        self.report.effect = Effect::None;
        Exec {
            context: &mut self.contexts[0],
            group: &mut self.groups[0],
            objects: &mut self.objects,
            effect: &mut self.report.effect,
            faults: RefCell::new(&mut self.report.faults),
            failed: Cell::new(false),
            by,
            listed: false,
            shape: Default::default(),
            complete: Cell::from_mut(&mut self.report.complete),
        }
    }

    #[inline(always)]
    fn step<'s>(&'s self, stamp: Stamp, call: &'s Call<'s>, listed: Option<Listed>) -> Step<'s> {
        Step {
            state: self,
            context: &self.contexts[0],
            objects: &self.objects,
            stamp,
            call,
            listed,
        }
    }

    #[inline]
    fn call<O: Observer>(&mut self, stamp: Stamp, call: &Call<'_>, observer: &mut O) {
        if !self.report.faults.is_empty() {
            self.report.faults.clear();
            self.report.first = 0;
        }
        (self.current, self.report.skipped) = (stamp.context, None);
        if !self.select(stamp.context) {
            return self.without_context(stamp.context, call);
        }
        let route = self.contexts[0].capabilities.routes[call.function.id as usize];
        if route.is(Route::WINDOW) {
            return;
        }
        if route.is(Route::CALLS) {
            self.report.budget = LIST_BUDGET;
        }
        let mut listed = None;
        if let Some(compiling) = *self.contexts[0].compiling
            && route.is(Route::LISTED)
            && !list::asks_proxy(call)
        {
            listed = Some(Listed { list: compiling.list, call: stamp.call });
            if let Some(list) = self.objects.change(compiling.list) {
                list.append(stamp.call, call, &self.contexts[0].unpack);
            }
            observer.compiled(&self.step(stamp, call, listed));
            if !compiling.execute {
                return;
            }
        }
        if self.execute(stamp, call, route, listed, observer) && route.is(Route::CALLS) {
            self.run_lists(stamp, call, 1, observer);
        }
        if !self.groups[0].doomed.is_empty() && route.area == Area::Program {
            self.groups[0].release_programs(&self.contexts, &mut self.objects);
        }
        // A sweep visits every object, so it waits for a number of orphans that pays for that.
        let fresh = self.objects.orphans.len().saturating_sub(self.survivors);
        if fresh > 0 && fresh > self.objects.count() / 16 {
            self.sweep(observer);
        }
    }

    #[cold]
    fn without_context(&mut self, id: ContextId, call: &Call<'_>) {
        if id != NONE && !call.function.is_window_system() {
            self.report.skipped = Some(match self.surplus.contains(&id) {
                true => Skipped::TooManyContexts,
                false => Skipped::UndescribedContext,
            });
        }
    }

    #[inline]
    fn execute<O: Observer>(
        &mut self,
        stamp: Stamp,
        call: &Call<'_>,
        route: Route,
        listed: Option<Listed>,
        observer: &mut O,
    ) -> bool {
        observer.before(&self.step(stamp, call, listed));
        let known = self.report.faults.len();
        let mut x = self.exec(Origin::at(stamp.call));
        (x.listed, x.shape) = (listed.is_some(), route.shape);
        let outcome = if x.context.begun.is_some() && !route.is(Route::INSIDE) {
            Err(fault!(x => Operation InsideBeginEnd,
                "{} is not allowed between glBegin and glEnd", call.function.name;
                "begun" => x.context.begun.by))
        } else {
            (route.run)(&mut x, call).and_then(|()| x.gate())
        };
        if outcome.is_ok() {
            x.context.revisions[route.area as usize] = x.objects.clock;
        } else if self.report.faults.len() == known && known < MOST_FAULTS {
            self.report.skipped.get_or_insert(Skipped::UnknownBounds);
        }
        if known == 0 {
            self.report.first = self.report.faults.len();
        }
        let Report { faults, effect, .. } = &self.report;
        let verdict = Verdict {
            faults: &faults[known..],
            accepted: outcome.is_ok(),
            modelled: !route.is(Route::UNMODELLED),
            effect,
        };
        observer.after(&self.step(stamp, call, listed), verdict);
        outcome.is_ok()
    }

    /// Runs the lists that a call names. One that is nested too deep is skipped, as in GL.
    #[inline(never)]
    fn run_lists<O: Observer>(
        &mut self,
        stamp: Stamp,
        call: &Call<'_>,
        depth: u32,
        observer: &mut O,
    ) {
        if depth > self.contexts[0].capabilities.limits.list_nesting.value {
            return;
        }
        for name in list::called(call, *self.contexts[0].list_base) {
            let list = self.groups[0].names.lists.get(name).unwrap_or_default();
            let found = self.objects.get(list);
            let calls = found.map(|list| list.calls.clone()).unwrap_or_default();
            let cost = u32::try_from(calls.len()).unwrap_or(u32::MAX).max(1);
            if cost > self.report.budget {
                (self.report.budget, self.report.skipped) = (0, Some(Skipped::LongLists));
                return;
            }
            self.report.budget -= cost;
            let lasting = found.filter(|_| !observer.watches_lists()).map(|list| list.lasting());
            let mut next = 0;
            for n in 0..lasting.as_ref().map_or(calls.len(), |lasting| lasting.len()) {
                let at = lasting.as_ref().map_or(n, |lasting| lasting[n]);
                // A call that is left out still counts, so that snapshots do not tell.
                self.objects.clock = self.objects.clock.wrapping_add((at - next) as _);
                next = at + 1;
                let (number, call) = (&calls[at].0, calls[at].1.as_call());
                let listed = Some(Listed { list, call: *number });
                let route = self.contexts[0].capabilities.routes[call.function.id as usize];
                if self.execute(stamp, &call, route, listed, observer) && route.is(Route::CALLS) {
                    self.run_lists(stamp, &call, depth + 1, observer);
                }
            }
        }
    }

    fn map_write(&mut self, stamp: Stamp, buffer: u32, offset: u64, data: Blob<'_>) {
        if self.select(stamp.context) {
            self.exec(Origin::at(stamp.call)).mapped_write(buffer, offset, data);
        }
    }

    fn note(&mut self, stamp: Stamp, note: &Note, observer: &mut impl Observer) {
        match note {
            &Note::ContextCreated { context, group } => {
                self.membership.insert(context, group);
            }
            Note::ContextDescribed(info) if self.context(stamp.context).is_none() => {
                let id = stamp.context;
                if self.contexts.len() >= MOST_CONTEXTS {
                    self.surplus.insert(id);
                    return;
                }
                let group = *self.membership.entry(id).or_insert(id);
                if !self.groups.iter().any(|known| known.id == group) {
                    self.groups.push(ShareGroup { id: group, ..ShareGroup::default() });
                }
                self.contexts.push(Context::new(id, group, (**info).clone(), &mut self.objects));
            }
            &Note::ContextDestroyed(id) => {
                self.destroy(id);
                self.sweep(observer);
            }
            Note::Surface(surface) => {
                self.surfaces.insert(surface.id, *surface);
            }
            Note::SurfaceDestroyed(id) => {
                self.surfaces.remove(id);
            }
            &Note::Current { draw, read } if self.select(stamp.context) => {
                self.current = stamp.context;
                self.objects.clock = self.objects.clock.wrapping_add(1);
                self.contexts[0].attach(draw, read, self.surfaces.get(&draw), self.objects.clock);
            }
            Note::Compiled { shader, compiled, log } if self.select(stamp.context) => {
                self.exec(Origin::INITIAL).compiled(*shader, *compiled, log);
            }
            Note::Linked(reflection) if self.select(stamp.context) => {
                self.exec(Origin::INITIAL).link_ended(reflection);
            }
            // Orphans that a sweep left may have lost their last holder since.
            Note::FrameEnd(_) => {
                let overdue = stamp.frame.is_multiple_of(64) && self.survivors > 0;
                if overdue || self.objects.orphans.len() > self.survivors {
                    self.sweep(observer);
                }
            }
            _ => {}
        }
    }

    fn destroy(&mut self, id: ContextId) {
        self.membership.remove(&id);
        self.surplus.remove(&id);
        for context in self.contexts.extract_if(.., |context| context.id == id) {
            self.objects.orphans.extend([context.names.keys(), context.defaults.keys()].concat());
            self.objects.orphans.extend(context.compiling.map(|it| AnyKey::from(it.list)));
        }
        let deserted = |group: &mut ShareGroup| self.membership.values().all(|&id| id != group.id);
        for group in self.groups.extract_if(.., deserted) {
            self.objects.orphans.extend(group.names.keys());
        }
    }

    #[cold]
    fn sweep(&mut self, observer: &mut impl Observer) {
        let mut roots = Vec::new();
        for context in &self.contexts {
            context.holds(&mut |key| roots.push(key));
        }
        self.objects.sweep(roots, |key| observer.died(key));
        self.survivors = self.objects.orphans.len();
    }
}

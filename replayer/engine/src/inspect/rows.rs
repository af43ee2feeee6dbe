//! A window of the call list, around any call and under any filter.

use super::objects::Tracker;
use super::{ObjectId, Seeker, SharedSurvey, Watch, watched};
use crate::Error;
use crate::calls::{is_binding, is_draw, visit_calls};
use gltape_api::{Id, Role};
use gltape_event::{ContextId, Event, Note, Stamp};
use gltape_state::State;
use gltape_trace::Position;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::ControlFlow;

/// How many rows are looked for on each side.
const REACH: usize = 400;
/// How much of each text in a call is kept.
const MOST_TEXT: usize = 200;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Only {
    #[default]
    All,
    Draws,
    Bindings,
    Findings,
    /// The calls that name, change or draw with an object.
    Object(ObjectId),
}

/// Which debug groups are folded: all or none, but for the exceptions.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Folds {
    pub all: bool,
    /// By the call that pushed each.
    pub exceptions: BTreeSet<u64>,
}

impl Folds {
    pub fn has(&self, push: u64) -> bool {
        self.all != self.exceptions.contains(&push)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Filter {
    pub only: Only,
    /// These apply only to [`Only::All`].
    pub folds: Folds,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    pub call: u64,
    pub frame: u64,
    pub thread: u32,
    pub context: ContextId,
    /// The number of debug groups that it is in, and the push of the innermost.
    pub depth: usize,
    pub group: Option<u64>,
    pub opens_group: bool,
    pub draws: bool,
    pub ends_frame: bool,
    /// A tool made it, and not the program.
    pub added: bool,
    pub text: String,
}

#[derive(Clone, Debug, Default)]
pub struct Rows {
    pub rows: Vec<Row>,
    /// Whether there may be others before and after these.
    pub more: [bool; 2],
    /// Why reading stopped short.
    pub damage: Option<String>,
}

struct Scan<'a> {
    anchor: u64,
    filter: &'a Filter,
    before: VecDeque<Row>,
    after: Vec<Row>,
}

impl Scan<'_> {
    /// Adds the rows of one chunk. They are earlier or later than all that it has.
    fn chunk(
        &mut self,
        seeker: &Seeker,
        position: Position,
        state: &mut State,
    ) -> Result<(), Error> {
        let Self { anchor, filter, before, after } = self;
        let (mut earlier, mut added) = (VecDeque::new(), false);
        let mut tracker =
            if let Only::Object(id) = filter.only { Some(Tracker::new(id)) } else { None };
        let outcome = seeker.trace.read_chunk(position, &mut |stamp: Stamp, event: Event| {
            let Event::Call(call) = event else {
                added |= matches!(event, Event::Note(Note::Added));
                tracker.iter_mut().for_each(|tracker| tracker.before(state, event));
                state.apply(stamp, event);
                return ControlFlow::Continue(());
            };
            let groups = state.context(stamp.context).map_or(&[][..], |it| &it.debug_groups);
            let pushes = groups.iter().filter_map(|group| group.by.call());
            let (depth, group) = (groups.len(), pushes.clone().next_back());
            let folded = pushes.clone().any(|push| filter.folds.has(push));
            tracker.iter_mut().for_each(|tracker| tracker.before(state, event));
            state.apply(stamp, event);
            let wanted = match filter.only {
                Only::Draws => is_draw(call.function),
                Only::Bindings => is_binding(call.function),
                Only::Object(_) => {
                    tracker.as_mut().is_some_and(|it| it.touched(state, stamp, call))
                }
                Only::All | Only::Findings => !folded,
            };
            let added = std::mem::take(&mut added);
            if wanted || stamp.call == *anchor {
                let opens_group =
                    call.canonical() == Id::glPushDebugGroup && state.faults().is_empty();
                let row =
                    Row { call: stamp.call, depth, group, opens_group, added, ..Row::default() };
                if stamp.call >= *anchor {
                    after.push(row);
                } else {
                    earlier.push_back(row);
                    earlier.drain(..earlier.len().saturating_sub(REACH));
                }
            }
            if after.len() > REACH { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        earlier.into_iter().rev().take(REACH - before.len()).for_each(|row| before.push_front(row));
        Ok(outcome.map(drop)?)
    }
}

impl Seeker {
    /// Reads the calls of the rows that lack their text.
    fn fill(&self, rows: Vec<&mut Row>) -> Result<(), Error> {
        let mut rows: BTreeMap<u64, &mut Row> =
            rows.into_iter().filter(|row| row.text.is_empty()).map(|row| (row.call, row)).collect();
        visit_calls(&self.trace, rows.keys().copied().collect(), |stamp, event| {
            if let (Event::Call(call), Some(row)) = (event, rows.get_mut(&stamp.call)) {
                (row.frame, row.thread, row.context) = (stamp.frame, stamp.thread, stamp.context);
                (row.draws, row.ends_frame) =
                    (is_draw(call.function), call.function.role == Role::Swap);
                gltape_event::text::write_call(&mut row.text, call, MOST_TEXT);
            }
        })
    }

    fn finish(&self, scan: &mut Scan, more: [bool; 2], mut damage: Option<String>) -> Rows {
        if let Err(error) = self.fill(scan.before.iter_mut().chain(&mut scan.after).collect()) {
            damage.get_or_insert(error.to_string());
        }
        let rows = scan.before.iter().chain(&scan.after).filter(|row| !row.text.is_empty());
        Rows { rows: rows.cloned().collect(), more, damage }
    }

    fn marked(&self, mut scan: Scan, survey: &SharedSurvey) -> Rows {
        let survey = survey.read();
        let at = survey.marks.partition_point(|mark| mark.0 < scan.anchor);
        let range = at.saturating_sub(REACH)..survey.marks.len().min(at + REACH);
        let more = [range.start > 0, range.end < survey.marks.len()];
        let calls: BTreeSet<u64> =
            survey.marks[range].iter().map(|mark| mark.0).chain([scan.anchor]).collect();
        drop(survey);
        scan.after.extend(calls.into_iter().map(|call| Row { call, ..Row::default() }));
        self.finish(&mut scan, more, None)
    }

    /// The rows around a call, which is among them whatever the filter says. `partial` is shown what
    /// there is so far whenever a long search finds more.
    pub fn rows(
        &mut self,
        anchor: u64,
        filter: &Filter,
        survey: &SharedSurvey,
        watch: Watch,
        partial: &mut dyn FnMut(Rows),
    ) -> Result<Rows, Error> {
        let mut scan = Scan { anchor, filter, before: VecDeque::new(), after: Vec::new() };
        if filter.only == Only::Findings {
            return Ok(self.marked(scan, survey));
        }
        let (trace, home) = (self.trace.clone(), self.trace.holding_call(anchor));
        // Nothing before its creation is about an object, but for the call that generated its name.
        let floor = if let Only::Object(id) = filter.only { id.created.unwrap_or(0) } else { 0 };
        let mut state = self.state_at(home, watch)?;
        let mut damage = scan.chunk(self, home, &mut state).err();
        let (mut back, mut ahead, mut shown) = (home, home.next(), 0);
        loop {
            let calls = |position: Position| trace.calls_before(position).unwrap_or(trace.calls());
            let more = [calls(back) > floor, trace.calls_before(ahead).is_some()];
            let full = [scan.before.len() >= REACH, scan.after.len() > REACH];
            let open = [0, 1].map(|side| more[side] && !full[side] && damage.is_none());
            if open == [false; 2] {
                let more = [0, 1].map(|side| full[side] || (more[side] && damage.is_none()));
                return Ok(self.finish(&mut scan, more, damage.map(|error| error.to_string())));
            }
            if std::mem::replace(&mut shown, scan.before.len() + scan.after.len()) != shown {
                partial(self.finish(&mut scan, [false; 2], None));
            }
            watched(watch, calls(ahead) - calls(back), trace.calls() - floor.min(calls(back)))?;
            if let Some(previous) = back.previous().filter(|_| open[0]) {
                let mut earlier = self.state_at(previous, watch)?;
                (damage, back) = (scan.chunk(self, previous, &mut earlier).err(), previous);
            }
            if open[1] && damage.is_none() {
                (damage, ahead) = (scan.chunk(self, ahead, &mut state).err(), ahead.next());
            }
        }
    }
}

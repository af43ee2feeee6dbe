//! The workers, and what each does with a request.

use crate::worker::{Job, Worker};
use gltape_engine::inspect::{
    self, Goal, Item, Moment, ObjectId, Page, Replayer, Seeker, SharedSurvey, Shown, Snapshots,
    Source, Wanted, Watch,
};
use gltape_engine::{CheckOptions, Error, Trace};
use std::sync::Arc;

#[derive(Clone, PartialEq)]
pub enum Replay {
    Image { call: u64, source: Source, alpha: bool, outline: bool },
    Page { call: u64, object: ObjectId, offset: u64 },
    History { call: u64, source: Source, pixel: [u32; 2] },
}

pub enum Replayed {
    Image(Arc<Shown>),
    Page(Page),
    History(Vec<Item>),
}

#[derive(Clone)]
pub struct Search {
    pub goal: Goal,
    pub from: u64,
    pub forward: bool,
    /// For a key that was pressed again before its answer came.
    pub times: u32,
}

type Answer<T> = Result<T, String>;

pub struct Jobs {
    pub survey: Worker<(), Answer<()>>,
    pub moment: Worker<Wanted, Answer<Box<Moment>>>,
    pub search: Worker<Search, Answer<u64>>,
    pub replay: Worker<Replay, (Replay, Answer<Replayed>)>,
}

/// Work that was stopped has no answer.
fn answer<T, A>(
    job: &Job<A>,
    wrap: impl FnOnce(Answer<T>) -> A,
    work: impl FnOnce(Watch) -> Result<Answer<T>, Error>,
) {
    match work(&mut |done| job.watch(done)) {
        Err(Error::Stopped) => {}
        outcome => job.answer(wrap(outcome.unwrap_or_else(|error| Err(error.to_string())))),
    }
}

fn search(
    trace: &Trace,
    Search { goal, from, forward, times }: Search,
    watch: Watch,
) -> Result<Answer<u64>, Error> {
    let mut found = None;
    for _ in 0..times {
        let Some(next) = inspect::find(trace, &goal, found.unwrap_or(from), forward, watch)? else {
            break;
        };
        found = Some(next);
    }
    let side = if forward { "after" } else { "before" };
    Ok(found.ok_or_else(|| match goal {
        Goal::Draw => format!("there is no draw {side} this call"),
        Goal::Text(pattern) => format!("no call {side} this one matches {pattern}"),
        Goal::Frame(frame) => {
            format!("there is no frame {frame}: the trace has {}, counted from 0", trace.frames())
        }
    }))
}

fn replay(
    replayer: &mut Replayer,
    request: &Replay,
    watch: Watch,
) -> Result<Answer<Replayed>, Error> {
    Ok(match *request {
        Replay::Image { call, source, alpha, outline } => {
            let shown = replayer.show(call, source, alpha, outline, watch)?;
            shown
                .map(|it| Replayed::Image(Arc::new(it)))
                .ok_or_else(|| Error::NoImage(call).to_string())
        }
        Replay::Page { call, object, offset } => replayer
            .page(call, object, offset, watch)?
            .map(Replayed::Page)
            .ok_or_else(|| "the buffer is gone".to_owned()),
        Replay::History { call, source, pixel } => {
            Ok(Replayed::History(replayer.history(call, source, pixel, false, watch)?.items()))
        }
    })
}

impl Jobs {
    pub fn new(
        trace: &Arc<Trace>,
        check: &CheckOptions,
        survey: &SharedSurvey,
        snapshots: &Snapshots,
    ) -> std::io::Result<Self> {
        let own = (trace.clone(), check.clone(), survey.clone(), snapshots.clone());
        let mut surveyor = Worker::new("survey", move |(), job| {
            answer(
                job,
                |it| it,
                |watch| inspect::survey(&own.0, own.1.clone(), &own.2, &own.3, watch).map(Ok),
            )
        })?;
        surveyor.ask(());
        let (mut seeker, check, survey) =
            (Seeker::new(trace.clone(), snapshots.clone()), check.clone(), survey.clone());
        let moment = Worker::new("state", move |wanted, job| {
            answer(
                job,
                |it| it,
                |watch| Ok(Ok(Box::new(seeker.moment(wanted, &check, &survey, watch)?))),
            )
        })?;
        let own = trace.clone();
        let search = Worker::new("search", move |request, job| {
            answer(job, |it| it, |watch| search(&own, request, watch))
        })?;
        let (trace, mut replayer) = (trace.clone(), None);
        let replay = Worker::new("replay", move |request: Replay, job| {
            answer(
                job,
                |it| (request.clone(), it),
                |watch| {
                    let started =
                        replayer.take().map_or_else(|| Replayer::new(trace.clone()), Ok)?;
                    replay(replayer.insert(started), &request, watch)
                },
            )
        })?;
        Ok(Self { survey: surveyor, moment, search, replay })
    }

    pub fn is_busy(&self) -> bool {
        self.survey.is_busy()
            || self.moment.is_busy()
            || self.search.is_busy()
            || self.replay.is_busy()
    }

    /// What is taking a while, and its percentage.
    pub fn progress(&self) -> impl Iterator<Item = (&'static str, u32)> {
        let all = [
            ("replaying", self.replay.progress()),
            ("searching", self.search.progress()),
            ("seeking", self.moment.progress()),
            ("checking", self.survey.progress()),
        ];
        all.into_iter().filter_map(|(verb, progress)| Some((verb, progress?)))
    }
}

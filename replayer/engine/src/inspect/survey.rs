//! One pass over the whole trace, for its findings and the shape of its frames.

use super::{Item, Snapshots, Tone, Watch, watched};
use crate::model::Model;
use crate::{Error, Findings};
use gltape_check::{Checker, Finding, Level, Options};
use gltape_event::{Event, Stamp};
use gltape_trace::{Position, Trace};
use std::ops::ControlFlow;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

const MOST_BUCKETS: u64 = 4096;
/// Past this many, a mistake is marked only where it is first made.
const MOST_MARKS: usize = 1 << 19;
/// The list of findings is brought up to date about this often.
const REFRESH: Duration = Duration::from_millis(500);

/// Some consecutive frames.
#[derive(Clone, Copy, Default)]
pub struct Bucket {
    pub calls: u64,
    /// Of its gravest finding.
    pub level: Option<Level>,
}

/// What is known so far.
#[derive(Default)]
pub struct Survey {
    pub buckets: Vec<Bucket>,
    /// The calls that have findings, repeats included, in order.
    pub marks: Vec<(u64, Level)>,
    pub(super) findings: Vec<Finding>,
    /// A line for each finding, with its details below it, and then what was not checked.
    pub items: Vec<Item>,
    /// It grows whenever `items` changes.
    pub revision: u64,
}

impl Survey {
    pub fn level_at(&self, call: u64) -> Option<Level> {
        let at = self.marks.binary_search_by_key(&call, |mark| mark.0).ok()?;
        Some(self.marks[at].1)
    }

    /// The nearest marked call after or before one.
    pub fn next_mark(&self, call: u64, forward: bool) -> Option<u64> {
        let at = self.marks.partition_point(|mark| mark.0 < call + u64::from(forward));
        self.marks.get(if forward { at } else { at.checked_sub(1)? }).map(|mark| mark.0)
    }

    pub fn finding_count(&self) -> usize {
        self.findings.len()
    }
}

/// A survey that one thread fills in while others read it.
#[derive(Clone, Default)]
pub struct SharedSurvey(Arc<RwLock<Survey>>);

impl SharedSurvey {
    pub fn read(&self) -> RwLockReadGuard<'_, Survey> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut Survey)) {
        change(&mut self.0.write().unwrap_or_else(PoisonError::into_inner));
    }
}

fn item(finding: &Finding, findings: &Findings) -> Item {
    let place = findings.backtraces.get(&finding.call).into_iter().flatten().filter_map(|frame| {
        let function = frame.function.as_deref().unwrap_or("?");
        Some(Item::remark(format!("in {function} at {}:{}", frame.file.as_ref()?, frame.line?)))
    });
    let call = Item::new(&finding.text, "").at(Some(finding.call));
    let details =
        [call].into_iter().chain(place.take(4)).chain(Item::of_finding(finding, &findings.calls));
    let repeats =
        if finding.count > 1 { format!(", and {} more", finding.count - 1) } else { String::new() };
    let headline = Item::new(
        format!("{}[{}]", finding.level, finding.rule),
        format!("frame {}{repeats}", finding.frame),
    );
    Item { tone: Tone::Broken(finding.level), ..headline }
        .at(Some(finding.call))
        .with(details)
        .opened()
}

fn publish(model: &Model, shared: &SharedSurvey) -> Result<(), Error> {
    let findings = Findings::gather(model)?;
    let mut items: Vec<Item> =
        findings.list.iter().map(|finding| item(finding, &findings)).collect();
    // The gravest come first, and within a level the earliest.
    items.sort_by_key(|item| if let Tone::Broken(level) = item.tone { Some(level) } else { None });
    let gaps = model.trace.is_complete().then(|| model.trace.summary()).transpose()?;
    items.extend(gaps.into_iter().flat_map(|summary| summary.gaps).map(|gap| {
        Item::remark(format!("not captured, so not checked: {}: {}", gap.function, gap.reason))
            .at(Some(gap.first_call))
    }));
    items.extend(findings.unmodelled.iter().map(|it| {
        Item::remark(format!("not modelled, so not checked: {}", it.function))
            .at(Some(it.first_call))
    }));
    shared.change(|survey| {
        (survey.findings, survey.items) = (findings.list, items);
        survey.revision += 1;
    });
    Ok(())
}

/// Notices which findings a call adds to.
#[derive(Default)]
struct Counts {
    total: u64,
    each: Vec<u64>,
}

impl Counts {
    /// The gravest level among them, and whether any is new.
    #[inline]
    fn update(&mut self, checker: &Checker) -> Option<(Level, bool)> {
        if std::mem::replace(&mut self.total, checker.reported()) == self.total {
            return None;
        }
        let fresh = checker.list().len() > self.each.len();
        self.each.resize(checker.list().len(), 0);
        let pairs = checker.list().iter().zip(&mut self.each);
        let grown = pairs.filter_map(|(it, known)| {
            (std::mem::replace(known, it.count) != it.count).then_some(it.level)
        });
        Some((grown.min()?, fresh))
    }
}

/// Checks a trace. What was found before a damaged chunk is kept.
pub fn survey(
    trace: &Trace,
    options: Options,
    shared: &SharedSurvey,
    snapshots: &Snapshots,
    watch: Watch,
) -> Result<(), Error> {
    let (frames, mut model) = (trace.frames().max(1), Model::new(trace, Some(options)));
    let mut buckets = vec![Bucket::default(); frames.min(MOST_BUCKETS) as usize];
    let (mut counts, mut marked, mut published) = (Counts::default(), 0, (0, Instant::now()));
    let mut position = Position::default();
    while let Some(calls) = trace.calls_before(position) {
        watched(watch, calls, trace.calls())?;
        snapshots.offer(trace, position, &model.state);
        let (mut marks, mut bucket) = (Vec::new(), (u64::MAX, 0));
        let outcome = trace.read_chunk(position, &mut |stamp: Stamp, event: Event| {
            model.step(stamp, event);
            if bucket.0 != stamp.frame {
                let share = u128::from(stamp.frame) * buckets.len() as u128 / u128::from(frames);
                bucket = (stamp.frame, (share as usize).min(buckets.len() - 1));
            }
            let (bucket, is_call) = (&mut buckets[bucket.1], matches!(event, Event::Call(_)));
            bucket.calls += u64::from(is_call);
            if let Some((level, fresh)) = model.checker.as_ref().and_then(|it| counts.update(it)) {
                bucket.level = Some(bucket.level.map_or(level, |known| known.min(level)));
                marked += 1;
                // A note is about the call before it.
                marks.extend(
                    (fresh || marked < MOST_MARKS)
                        .then_some((stamp.call.saturating_sub(u64::from(!is_call)), level)),
                );
            }
            ControlFlow::<()>::Continue(())
        });
        shared.change(|survey| {
            survey.buckets.clone_from(&buckets);
            survey.marks.append(&mut marks);
        });
        if outcome.is_err()
            || (published.0 != counts.total
                && (published.0 == 0 || published.1.elapsed() > REFRESH))
        {
            let listed = publish(&model, shared);
            outcome?;
            listed?;
            published = (counts.total, Instant::now());
        }
        position = position.next();
    }
    publish(&model, shared)
}

//! Lines up the calls of two traces, frame by frame.
//!
//! Calls are matched with their objects' names left out. The matches then say which object of one
//! trace is which of the other, and a later call that breaks that pairing is a difference.

use super::fingerprint::{Fingerprint, Name, send_all};
use crate::calls::visit_calls;
use crate::{Error, Progress};
use gltape_api::Id;
use gltape_event::Event;
use gltape_trace::Trace;
use rustc_hash::FxHashMap;
use serde::Serialize;
use similar::{Algorithm, DiffOp, DiffTag};
use std::collections::BTreeMap;
use std::iter::Peekable;

/// The most calls of each trace that are lined up at once. The time grows with its square.
const WINDOW: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    /// Only the first trace has the call.
    Removed,
    /// Only the second has it.
    Added,
    Arguments,
    /// The client arrays that it reads, or what was written through a mapping before it.
    Memory,
    /// It names another object than the one that it does in the other trace.
    Object,
}

#[derive(Debug, Serialize)]
pub struct CallDifference {
    pub change: Change,
    pub frame: u64,
    /// In each trace.
    pub calls: [Option<u64>; 2],
    pub texts: [Option<String>; 2],
}

/// Which object of the first trace each of the second stands for.
#[derive(Clone, Default)]
pub struct Pairing {
    forward: FxHashMap<Name, Name>,
    backward: FxHashMap<Name, Name>,
}

impl Pairing {
    /// False if either is known to stand for another.
    fn pair(&mut self, first: Name, second: Name, made: bool) -> bool {
        if made {
            self.forward.remove(&first).map(|old| self.backward.remove(&old));
            self.backward.remove(&second).map(|old| self.forward.remove(&old));
        }
        let known = (self.forward.get(&first).copied(), self.backward.get(&second).copied());
        if known == (None, None) {
            self.forward.insert(first, second);
            self.backward.insert(second, first);
        }
        known == (None, None) || known.0 == Some(second)
    }

    pub(super) fn in_first(&self, second: Name) -> Option<u64> {
        self.backward.get(&second).map(|name| name.name)
    }
}

#[derive(Default)]
pub struct CallDifferences {
    /// Calls that are the same in both.
    pub equal: u64,
    pub different: u64,
    /// As many as were asked for.
    pub first: Vec<CallDifference>,
    /// The call of the second trace that goes with the marked one of the first, or with the nearest
    /// before it, and the pairing at that point.
    pub marked: Option<(u64, Pairing)>,
}

struct Aligner {
    found: CallDifferences,
    pairing: Pairing,
    most: usize,
    mark: Option<u64>,
    latest: u64,
}

fn line_up<K: Ord + std::hash::Hash>(
    sides: [&[Fingerprint]; 2],
    key: fn(&Fingerprint) -> K,
) -> Vec<DiffOp> {
    let [first, second] = sides.map(|side| side.iter().map(key).collect::<Vec<_>>());
    similar::capture_diff_slices(Algorithm::Myers, &first, &second)
}

impl Aligner {
    fn take(&mut self, first: Option<&Fingerprint>, second: Option<&Fingerprint>) {
        self.latest = second.map_or(self.latest, |it| it.call);
        let change = match (first, second) {
            (Some(first), Some(second)) => {
                let pairs = first.names.iter().zip(&second.names);
                let broken = pairs.filter(|(a, b)| !self.pairing.pair(a.0, b.0, a.1)).count();
                [
                    (first.arguments != second.arguments, Change::Arguments),
                    (broken > 0, Change::Object),
                    (first.memory != second.memory, Change::Memory),
                ]
                .into_iter()
                .find_map(|(differs, change)| differs.then_some(change))
            }
            (Some(_), None) => Some(Change::Removed),
            _ => Some(Change::Added),
        };
        if self.mark.take_if(|mark| first.is_some_and(|it| it.call >= *mark)).is_some() {
            self.found.marked = Some((self.latest, self.pairing.clone()));
        }
        let Some(change) = change else { return self.found.equal += 1 };
        self.found.different += 1;
        if self.found.first.len() < self.most {
            let frame = first.or(second).map_or(0, |it| it.frame);
            let calls = [first, second].map(|side| side.map(|it| it.call));
            self.found.first.push(CallDifference { change, frame, calls, texts: [None, None] });
        }
    }

    /// Within a stretch that differs, calls of the same function are taken to be one call changed.
    fn stretch(&mut self, [first, second]: [&[Fingerprint]; 2], operations: &[DiffOp], fine: bool) {
        for operation in operations {
            let (tag, old, new) = operation.as_tag_tuple();
            let sides = [&first[old], &second[new]];
            match tag {
                DiffTag::Equal => {
                    sides[0].iter().zip(sides[1]).for_each(|(a, b)| self.take(Some(a), Some(b)))
                }
                DiffTag::Replace if !fine => {
                    self.stretch(sides, &line_up(sides, |it| it.function as u16), true)
                }
                _ => {
                    sides[0].iter().for_each(|it| self.take(Some(it), None));
                    sides[1].iter().for_each(|it| self.take(None, Some(it)));
                }
            }
        }
    }

    fn run(
        &mut self,
        mut inputs: [Peekable<impl Iterator<Item = Fingerprint>>; 2],
        progress: Progress,
    ) {
        let mut windows: [Vec<Fingerprint>; 2] = Default::default();
        loop {
            let heads = windows
                .iter()
                .zip(&mut inputs)
                .filter_map(|(window, input)| window.first().or(input.peek()).map(|it| it.frame));
            let Some(frame) = heads.min() else { return };
            for (window, input) in windows.iter_mut().zip(&mut inputs) {
                let room = WINDOW - window.len();
                window.extend(
                    std::iter::from_fn(|| input.next_if(|it| it.frame == frame)).take(room),
                );
            }
            let sides = [&windows[0][..], &windows[1][..]];
            let key = |it: &Fingerprint| (it.function as u16, it.arguments, it.memory);
            let mut operations = line_up(sides, key);
            // What follows the last match may yet match calls beyond the window.
            if windows.iter().any(|window| window.len() == WINDOW)
                && let Some(last) = operations.iter().rposition(|it| it.tag() == DiffTag::Equal)
                && operations[last].old_range().end.max(operations[last].new_range().end)
                    >= WINDOW / 4
            {
                operations.truncate(last + 1);
            }
            self.stretch(sides, &operations, false);
            let used = operations.iter().fold([0, 0], |[old, new], it| {
                [old + it.old_range().len(), new + it.new_range().len()]
            });
            windows[0].last().into_iter().for_each(|it| progress(it.call));
            windows.iter_mut().zip(used).for_each(|(window, used)| drop(window.drain(..used)));
        }
    }
}

/// Describes the first `most` differences, and counts all. `mark` is a call of the first trace.
pub fn diff_calls(
    traces: [&Trace; 2],
    most: usize,
    mark: Option<u64>,
    progress: Progress,
) -> Result<CallDifferences, Error> {
    let (found, pairing) = Default::default();
    let mut aligner = Aligner { found, pairing, most, mark, latest: 0 };
    std::thread::scope(|scope| {
        let mut readers = Vec::new();
        let inputs = traces.map(|trace| {
            let (sender, receiver) = crossbeam_channel::bounded(2);
            readers.push(scope.spawn(move || send_all(trace, &sender)));
            receiver.into_iter().flatten().peekable()
        });
        aligner.run(inputs, progress);
        readers.into_iter().try_for_each(crate::joined)
    })?;
    let mut found = aligner.found;
    for (side, trace) in traces.into_iter().enumerate() {
        let mut texts = BTreeMap::new();
        visit_calls(
            trace,
            found.first.iter().filter_map(|it| it.calls[side]).collect(),
            |stamp, event| {
                if let Event::Call(call) = event {
                    // A change to a shader must not be hidden in the part that is cut off.
                    let most = if call.canonical() == Id::glShaderSource { 1 << 16 } else { 200 };
                    gltape_event::text::write_call(
                        texts.entry(stamp.call).or_default(),
                        call,
                        most,
                    );
                }
            },
        )?;
        found
            .first
            .iter_mut()
            .for_each(|it| it.texts[side] = it.calls[side].and_then(|call| texts.remove(&call)));
    }
    Ok(found)
}

//! The scenes that are under way, and which piece of them a thread should take next.
//!
//! A scene's tasks can run as soon as they are posted. One of its bands can run when all its tasks
//! have, and that band of the scenes before it. No thread waits for the end of a scene.
//!
//! A cache line that another core has touched costs several times one from a core's own cache. So a
//! band has a home, which is the same from scene to scene, and leaves it only to even out the load.

use super::band::Work;
use super::canvas::Canvas;
use super::scene::{Command, Target};
use super::task::{Tally, Task};
use super::{Issuer, Problem, Worker};
use std::collections::VecDeque;
use std::sync::Arc;

/// What is left of a scene once it is drawn.
#[derive(Default)]
pub(super) struct Results {
    pub commands: Arc<[Arc<Command>]>,
    /// By task.
    pub tallies: Vec<Vec<Tally>>,
    pub problems: Vec<(Issuer, Problem)>,
    /// Samples that passed, by command.
    pub passed: Vec<(u16, u64)>,
}

struct Flight {
    target: Arc<Target>,
    /// One that a thread has taken is empty until it is handed back.
    tasks: Vec<Task>,
    taken: usize,
    finished: usize,
    /// From when the scene is sealed until its bands can start.
    canvas: Option<Arc<Canvas>>,
    is_sealed: bool,
    /// While its bands are drawn.
    work: Option<Arc<Work>>,
    /// By home, the bins that wait.
    bins: Vec<VecDeque<usize>>,
    unfinished_bins: usize,
    results: Results,
}

impl Flight {
    fn is_drawn(&self) -> bool {
        self.is_sealed && self.canvas.is_none() && self.work.is_none()
    }
}

#[expect(clippy::large_enum_variant, reason = "a thread holds one at a time")]
pub(super) enum Piece {
    Task(usize, Task, Arc<Target>),
    Band(usize, Arc<Work>),
}

pub(super) struct Board {
    threads: usize,
    /// Set while shaders write to buffers: then the device's thread does all the work, in order.
    pub alone: bool,
    flights: VecDeque<Flight>,
    /// The number of the first flight.
    first: usize,
    /// The bins that are being drawn.
    busy: Vec<usize>,
    /// Empty, and kept for their memory.
    spare: Vec<Task>,
}

impl Board {
    pub fn new(threads: usize) -> Board {
        let (flights, busy, spare) = Default::default();
        Board { threads, alone: false, flights, first: 0, busy, spare }
    }

    /// The number of threads that take pieces.
    pub fn homes(&self) -> usize {
        if self.alone { 1 } else { self.threads }
    }

    /// Adds a task to the scene that is not yet sealed, and leaves an empty one in its place.
    pub fn post(&mut self, target: &Arc<Target>, task: &mut Task) {
        if self.flights.back().is_none_or(|flight| flight.is_sealed) {
            self.flights.push_back(Flight {
                target: target.clone(),
                tasks: Vec::new(),
                taken: 0,
                finished: 0,
                canvas: None,
                is_sealed: false,
                work: None,
                bins: Vec::new(),
                unfinished_bins: 0,
                results: Results::default(),
            });
        }
        let (last, next) = (self.flights.len() - 1, self.spare.pop().unwrap_or_default());
        self.flights[last].tasks.push(std::mem::replace(task, next));
        self.flights[last].results.tallies.push(Vec::new());
    }

    /// Says that the last scene has all its tasks.
    pub fn seal(&mut self, canvas: Arc<Canvas>, commands: Arc<[Arc<Command>]>) {
        let last = self.flights.len() - 1;
        let flight = &mut self.flights[last];
        (flight.canvas, flight.is_sealed, flight.results.commands) = (Some(canvas), true, commands);
        self.advance(last);
    }

    /// The tallies so far in their order, unless a task has yet to finish.
    pub fn tallies(&mut self) -> Option<Vec<Tally>> {
        self.flights.iter().all(|flight| flight.finished == flight.results.tallies.len()).then(
            || {
                let all = self.flights.iter_mut().flat_map(|flight| &mut flight.results.tallies);
                all.flat_map(std::mem::take).collect()
            },
        )
    }

    /// Removes the first scene, if it is drawn.
    pub fn retire(&mut self) -> Option<Results> {
        self.flights.front().filter(|flight| flight.is_drawn())?;
        self.first += 1;
        self.flights.pop_front().map(|flight| flight.results)
    }

    /// A piece for a thread, with the number of its scene.
    pub fn take(&mut self, home: usize) -> Option<(usize, Piece)> {
        if home >= self.homes() {
            return None;
        }
        let (at, piece) = self
            .take_band(Some(home))
            .or_else(|| self.take_task())
            .or_else(|| self.take_band(None))?;
        Some((self.first + at, piece))
    }

    fn take_task(&mut self) -> Option<(usize, Piece)> {
        let at = self.flights.iter().position(|flight| flight.taken < flight.tasks.len())?;
        let flight = &mut self.flights[at];
        let (index, target) = (flight.taken, flight.target.clone());
        flight.taken += 1;
        Some((at, Piece::Task(index, std::mem::take(&mut flight.tasks[index]), target)))
    }

    /// The longest of a home's bands, or else the shortest of any. As scenes are searched in order,
    /// a bin that is not busy is found in the first that has it.
    fn take_band(&mut self, home: Option<usize>) -> Option<(usize, Piece)> {
        for (at, flight) in self.flights.iter_mut().enumerate().filter(|it| !it.1.is_drawn()) {
            let (work, free) = (flight.work.as_ref()?, |bin: &usize| !self.busy.contains(bin));
            let found = match home {
                Some(home) => flight.bins[home].iter().position(free).map(|place| (home, place)),
                None => (0..flight.bins.len())
                    .filter_map(|home| Some((home, flight.bins[home].iter().rposition(free)?)))
                    .max_by_key(|found| found.1),
            };
            if let Some(bin) = found.and_then(|(home, place)| flight.bins[home].remove(place)) {
                self.busy.push(bin);
                return Some((at, Piece::Band(bin, work.clone())));
            }
        }
        None
    }

    /// Takes a finished piece back, with what the worker found in it.
    pub fn hand_back(&mut self, number: usize, piece: Piece, worker: &mut Worker) {
        let at = number - self.first;
        let flight = &mut self.flights[at];
        flight.results.problems.append(&mut worker.problems);
        flight.results.passed.append(&mut worker.passed);
        match piece {
            Piece::Task(index, mut task, _) => {
                flight.results.tallies[index] = std::mem::take(&mut task.tallies);
                flight.results.problems.append(&mut task.problems);
                flight.tasks[index] = task;
                flight.finished += 1;
            }
            Piece::Band(bin, work) => {
                drop(work);
                self.busy.retain(|&other| other != bin);
                flight.unfinished_bins -= 1;
            }
        }
        self.advance(at);
    }

    /// Lets a scene's bands start when its tasks are finished, and frees those when the bands are.
    fn advance(&mut self, at: usize) {
        let (homes, flight) = (self.homes(), &mut self.flights[at]);
        if let Some(canvas) = flight.canvas.take_if(|_| flight.finished == flight.tasks.len()) {
            let tasks = std::mem::take(&mut flight.tasks);
            let all = tasks.iter().map(Task::bins).filter(|bins| !bins.is_empty());
            let all = all.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);
            let shapes = |bin: usize| tasks.iter().map(|task| task.bin(bin).len()).sum::<usize>();
            let mut bins: Vec<_> =
                all.map(|bin| (shapes(bin), bin)).filter(|it| it.0 > 0).collect();
            if homes > 1 {
                // The longest go first, so that no thread is left alone with one at the end.
                bins.sort_by_key(|it| std::cmp::Reverse(it.0));
            }
            (flight.unfinished_bins, flight.bins) = (bins.len(), vec![VecDeque::new(); homes]);
            bins.into_iter().for_each(|(_, bin)| flight.bins[bin % homes].push_back(bin));
            let (target, commands) = (flight.target.clone(), flight.results.commands.clone());
            flight.work = Some(Arc::new(Work { target, commands, tasks, canvas }));
        }
        let drawn = flight.work.take_if(|_| flight.unfinished_bins == 0).and_then(Arc::into_inner);
        for mut task in drawn.into_iter().flat_map(|work| work.tasks).rev() {
            task.reset();
            self.spare.push(task);
        }
    }
}

//! Shares work among threads.
//!
//! A cache line that another core has touched costs several times one from a core's own cache. So an
//! item has a home, which is the same from scene to scene, and leaves it only to even out the load.

use super::Worker;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

pub(super) struct Crew {
    /// The first is the device's own thread.
    pub workers: Vec<Worker>,
    /// Set while the thread that reads the trace needs one of the workers' processors.
    crowded: Arc<AtomicBool>,
}

impl Crew {
    pub fn new(threads: usize, crowded: Arc<AtomicBool>) -> Crew {
        Crew { workers: (0..threads).map(|_| Worker::default()).collect(), crowded }
    }

    /// Whether work is likely to be shared just now.
    pub fn is_sharing(&self) -> bool {
        self.workers.len() > 1 + usize::from(self.crowded.load(Relaxed))
    }

    /// Works through `items`, each with a number that picks its home. The longest should come first.
    pub fn spread<T: Send>(
        &mut self,
        items: Vec<(usize, T)>,
        work: impl Fn(&mut Worker, T) + Sync,
    ) {
        let threads = self.workers.len().min(items.len());
        let [own, others @ .., last] = &mut self.workers[..threads] else {
            return items.into_iter().for_each(|item| work(&mut self.workers[0], item.1));
        };
        let mut homes: Vec<_> =
            (0..threads).map(|_| VecDeque::with_capacity(items.len())).collect();
        items.into_iter().for_each(|(home, item)| homes[home % threads].push_back(item));
        let homes = Mutex::new(homes);
        let next = |home: usize| {
            let mut homes = homes.lock().ok()?;
            homes[home]
                .pop_front()
                .or_else(|| homes.iter_mut().max_by_key(|it| it.len())?.pop_back())
        };
        let (work, crowded) = (&work, || self.crowded.load(Relaxed));
        rayon::in_place_scope(|scope| {
            let start = |home, worker| {
                scope.spawn(move |_| {
                    let worker: &mut Worker = worker;
                    std::iter::from_fn(|| next(home)).for_each(|item| work(worker, item));
                });
            };
            (1..).zip(others).for_each(|(home, worker)| start(home, worker));
            let mut last = Some(last);
            while let Some(item) = next(0) {
                last.take_if(|_| !crowded()).into_iter().for_each(|last| start(threads - 1, last));
                work(own, item);
            }
        });
    }
}

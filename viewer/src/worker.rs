//! A thread where the latest request wins.

use crossbeam_channel::{Receiver, Sender, unbounded};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Work that is over sooner than this is not worth a word.
const QUIET: Duration = Duration::from_millis(120);

#[derive(Default)]
struct Shared {
    latest: AtomicU64,
    /// In thousandths.
    progress: AtomicU32,
}

/// One request, as its thread sees it.
pub struct Job<'a, A> {
    number: u64,
    shared: &'a Shared,
    answers: &'a Sender<(u64, Option<A>)>,
}

impl<A> Job<'_, A> {
    /// Notes the share that is done, and says whether to go on.
    pub fn watch(&self, share: f64) -> bool {
        self.shared.progress.store((share * 1000.0) as u32, Relaxed);
        self.shared.latest.load(Relaxed) == self.number
    }

    /// A later answer to the same request replaces an earlier one.
    pub fn answer(&self, answer: A) {
        // Nobody listens once the inspector has closed.
        let _ = self.answers.send((self.number, Some(answer)));
    }
}

pub struct Worker<Q, A> {
    requests: Sender<(u64, Q)>,
    answers: Receiver<(u64, Option<A>)>,
    shared: Arc<Shared>,
    latest: Option<Q>,
    /// Since when it has been working without a break.
    busy: Option<Instant>,
}

impl<Q: Clone + Send + 'static, A: Send + 'static> Worker<Q, A> {
    /// The thread ends when the worker is dropped and its job notices.
    pub fn new(
        name: &str,
        mut serve: impl FnMut(Q, &Job<A>) + Send + 'static,
    ) -> std::io::Result<Self> {
        let ((requests, inbox), (outbox, answers)) = (unbounded::<(u64, Q)>(), unbounded());
        let shared = Arc::new(Shared::default());
        let own = shared.clone();
        std::thread::Builder::new().name(name.to_owned()).stack_size(8 << 20).spawn(move || {
            while let Ok(first) = inbox.recv() {
                let (number, request) = inbox.try_iter().last().unwrap_or(first);
                own.progress.store(0, Relaxed);
                serve(request, &Job { number, shared: &own, answers: &outbox });
                let _ = outbox.send((number, None));
            }
        })?;
        Ok(Self { requests, answers, shared, latest: None, busy: None })
    }

    /// Does nothing if this is what it was last asked.
    pub fn want(&mut self, request: Q)
    where
        Q: PartialEq,
    {
        if self.latest.as_ref() != Some(&request) {
            self.ask(request);
        }
    }

    pub fn ask(&mut self, request: Q) {
        let number = self.shared.latest.fetch_add(1, Relaxed) + 1;
        self.latest = Some(request.clone());
        if self.requests.send((number, request)).is_ok() {
            self.busy.get_or_insert_with(Instant::now);
        }
    }
}

impl<Q, A> Worker<Q, A> {
    /// Stops the job in hand, and says whether there was one.
    pub fn cancel(&mut self) -> bool {
        if self.busy.is_some() {
            self.shared.latest.fetch_add(1, Relaxed);
            self.latest = None;
        }
        self.busy.take().is_some()
    }

    /// The newest answer that has come, and whether it is to the latest request.
    pub fn poll(&mut self) -> Option<(A, bool)> {
        let (latest, mut newest) = (self.shared.latest.load(Relaxed), None);
        for (number, answer) in self.answers.try_iter() {
            match answer {
                Some(answer) => newest = Some((answer, number == latest)),
                None if number == latest => self.busy = None,
                None => {}
            }
        }
        newest
    }

    /// The request in hand.
    pub fn pending(&self) -> Option<&Q> {
        self.busy.and(self.latest.as_ref())
    }

    /// Lets the request that it last answered be asked again.
    pub fn forget(&mut self) {
        self.latest.take_if(|_| self.busy.is_none());
    }

    pub fn is_busy(&self) -> bool {
        self.busy.is_some()
    }

    /// In percent, once the work has taken long enough to mention.
    pub fn progress(&self) -> Option<u32> {
        self.busy
            .filter(|since| since.elapsed() > QUIET)
            .map(|_| self.shared.progress.load(Relaxed) / 10)
    }
}

impl<Q, A> Drop for Worker<Q, A> {
    fn drop(&mut self) {
        self.cancel();
    }
}

#[test]
fn a_new_request_stops_the_one_in_hand() {
    let mut worker = Worker::new("test", |request: u32, job: &Job<u32>| {
        while request == 0 && job.watch(0.0) {
            std::thread::yield_now();
        }
        job.answer(request);
    })
    .unwrap();
    [0, 0, 1, 0, 7].into_iter().for_each(|request| worker.want(request));
    let mut last = None;
    while worker.is_busy() {
        last = worker.poll().or(last);
    }
    assert_eq!(last, Some((7, true)));
}

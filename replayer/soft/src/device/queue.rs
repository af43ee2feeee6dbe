//! Takes commands to the device. With more than one thread, the device works on a thread of its own
//! while the trace is decoded and checked.

use super::{Crew, Device, Issuer, Problem};
use crossbeam_channel::{Receiver, bounded, unbounded};
use gltape_shade::Backend;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

type Command = (Issuer, Box<dyn FnOnce(&mut Device) + Send>);

/// Commands are sent when they weigh this much, which is about their size in bytes.
const PARCEL: usize = 256 << 10;
const COMMAND_WEIGHT: usize = 2 << 10;
/// The sender sleeps from when this much is under way, until only that much is. Waking a thread
/// takes as long as drawing a small frame, so it must not happen for each parcel.
const FULL: usize = 8 << 20;
const ROOMY: usize = 7 << 20;

const STOPPED: &str = "the software core's thread runs until its queue is dropped";

#[derive(Default)]
struct Parcels {
    waiting: VecDeque<(Vec<Command>, usize)>,
    weight: usize,
    /// Whether either end is gone.
    closed: bool,
}

#[derive(Default)]
struct Channel {
    parcels: Mutex<Parcels>,
    changed: Condvar,
}

impl Channel {
    fn lock(&self) -> MutexGuard<'_, Parcels> {
        self.parcels.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_until(&self, ready: impl Fn(&Parcels) -> bool) -> MutexGuard<'_, Parcels> {
        let waited = self.changed.wait_while(self.lock(), |it| !it.closed && !ready(it));
        waited.unwrap_or_else(PoisonError::into_inner)
    }

    fn receive(&self) -> Option<Vec<Command>> {
        let mut parcels = self.wait_until(|it| !it.waiting.is_empty());
        let (parcel, weight) = parcels.waiting.pop_front()?;
        parcels.weight -= weight;
        let became_roomy = parcels.weight <= ROOMY && parcels.weight + weight > ROOMY;
        drop(parcels);
        if became_roomy {
            self.changed.notify_one();
        }
        Some(parcel)
    }
}

/// One end of the channel. When it is dropped, by a panic too, the other stops waiting.
struct End(Arc<Channel>);

impl Drop for End {
    fn drop(&mut self) {
        *self.0.lock() = Parcels { closed: true, ..Parcels::default() };
        self.0.changed.notify_all();
    }
}

struct Thread {
    end: Option<End>,
    problems: Receiver<(Issuer, Problem)>,
    handle: Option<JoinHandle<()>>,
    /// See [`Crew`]. It stays clear if the machine has a processor to spare.
    crowded: Arc<AtomicBool>,
    fills_machine: bool,
}

impl Thread {
    fn start(threads: usize, backend: Backend) -> std::io::Result<Thread> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .stack_size(8 << 20)
            .thread_name(|at| format!("soft-{at}"));
        let pool = pool.build().map_err(std::io::Error::other)?;
        let fills_machine =
            std::thread::available_parallelism().is_ok_and(|it| it.get() <= threads);
        let (channel, crowded) =
            (Arc::<Channel>::default(), Arc::new(AtomicBool::new(fills_machine)));
        let (inbox, (outbox, problems)) = (End(channel.clone()), unbounded());
        let mut device = Device::new(Crew::new(threads, crowded.clone()), backend);
        let serve = move || {
            let inbox = inbox;
            for (issuer, command) in std::iter::from_fn(|| inbox.0.receive()).flatten() {
                device.issuer = issuer;
                command(&mut device);
                // Nobody is left to tell if the queue is gone.
                device.problems.drain(..).for_each(|problem| drop(outbox.send(problem)));
            }
        };
        let handle = Some(std::thread::Builder::new().spawn(move || pool.install(serve))?);
        Ok(Thread { end: Some(End(channel)), problems, handle, crowded, fills_machine })
    }

    /// Leaves this thread's processor to the workers while it waits.
    fn idle<R>(&self, wait: impl FnOnce() -> R) -> R {
        self.crowded.store(false, Relaxed);
        let outcome = wait();
        self.crowded.store(self.fills_machine, Relaxed);
        outcome
    }

    fn send(&self, parcel: Vec<Command>, weight: usize) {
        let Some(End(channel)) = &self.end else { return };
        let mut parcels = channel.lock();
        assert!(!parcels.closed, "{STOPPED}");
        parcels.waiting.push_back((parcel, weight));
        parcels.weight += weight;
        let (first, full) = (parcels.waiting.len() == 1, parcels.weight > FULL);
        drop(parcels);
        if first {
            channel.changed.notify_one();
        }
        if full {
            self.idle(|| drop(channel.wait_until(|it| it.weight <= ROOMY)));
        }
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        self.end = None;
        // A panic there has been printed already.
        drop(self.handle.take().map(JoinHandle::join));
    }
}

enum Link {
    Inline(Box<Device>),
    Thread(Thread),
}

pub struct Queue {
    link: Link,
    parcel: Vec<Command>,
    weight: usize,
    /// The call that the next commands belong to.
    pub issuer: Issuer,
}

impl Queue {
    pub fn new(threads: usize, backend: Backend) -> std::io::Result<Queue> {
        let link = match threads {
            1 => Link::Inline(Box::new(Device::new(Crew::new(1, Arc::default()), backend))),
            _ => Link::Thread(Thread::start(threads, backend)?),
        };
        Ok(Queue { link, parcel: Vec::new(), weight: 0, issuer: Issuer::default() })
    }

    #[inline]
    pub fn push(&mut self, command: impl FnOnce(&mut Device) + Send + 'static) {
        self.push_with(0, command);
    }

    /// For a command that holds `bytes` of data.
    pub fn push_with(&mut self, bytes: usize, command: impl FnOnce(&mut Device) + Send + 'static) {
        if let Link::Inline(device) = &mut self.link {
            device.issuer = self.issuer;
            return command(device);
        }
        self.parcel.push((self.issuer, Box::new(command)));
        self.weight += COMMAND_WEIGHT + bytes;
        if self.weight >= PARCEL {
            self.send();
        }
    }

    /// Lets the device start on the commands so far.
    pub fn send(&mut self) {
        if let Link::Thread(thread) = &self.link {
            thread.send(std::mem::take(&mut self.parcel), std::mem::take(&mut self.weight));
        }
    }

    /// Waits for the answer to a command.
    pub fn ask<R: Send + 'static>(
        &mut self,
        question: impl FnOnce(&mut Device) -> R + Send + 'static,
    ) -> R {
        let (reply, answer) = bounded(1);
        self.push(move |device| drop(reply.send(question(device))));
        self.send();
        let answer = match &self.link {
            Link::Inline(_) => answer.recv(),
            Link::Thread(thread) => thread.idle(|| answer.recv()),
        };
        answer.expect(STOPPED)
    }

    /// The problems that have come up since the last call. With `all`, it first executes all commands.
    pub fn problems(&mut self, all: bool) -> Vec<(Issuer, Problem)> {
        let late = all.then(|| {
            self.ask(|device| {
                device.flush();
                std::mem::take(&mut device.problems)
            })
        });
        let mut problems = match &mut self.link {
            Link::Inline(device) => std::mem::take(&mut device.problems),
            Link::Thread(thread) => thread.problems.try_iter().collect(),
        };
        problems.extend(late.into_iter().flatten());
        problems
    }
}

//! Takes commands to the device. With more than one thread, the device works on a thread of its own
//! while the trace is decoded and checked, and any further threads only draw.

use super::crew::{Crew, Member};
use super::{Device, Issuer, Problem, Worker};
use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use gltape_shade::Backend;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread::JoinHandle;

type Command = (Issuer, Box<dyn FnOnce(&mut Device) + Send>);

/// Commands are sent when they weigh this much, which is about their size in bytes.
const PARCEL: usize = 256 << 10;
const COMMAND_WEIGHT: usize = 2 << 10;
/// With this much under way, the sender draws if it can. That leaves it room to read on when it
/// cannot, until the queue is full.
const AMPLE: usize = 2 << 20;
const FULL: usize = 8 << 20;

const STOPPED: &str = "the software core's threads run until its queue is dropped";

struct Threads {
    /// The sender's place in the crew. It comes first, as the others end when it is dropped.
    member: Member,
    worker: Box<Worker>,
    parcels: Sender<(Vec<Command>, usize)>,
    /// That of the parcels that wait.
    weight: Arc<AtomicUsize>,
    problems: Receiver<(Issuer, Problem)>,
    others: Vec<Joined>,
}

struct Joined(Option<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        // A panic there has been printed already.
        drop(self.0.take().map(JoinHandle::join));
    }
}

impl Threads {
    fn start(count: usize, backend: Backend) -> std::io::Result<Threads> {
        let (crew, weight) = (Arc::new(Crew::new(count)), Arc::<AtomicUsize>::default());
        let ((parcels, inbox), (outbox, problems)) = (unbounded(), unbounded());
        let worker = Box::new(Worker { home: 1, ..Worker::default() });
        let (member, others) = (Member(crew.clone()), Vec::new());
        let mut threads =
            Threads { member, worker, parcels, weight: weight.clone(), problems, others };
        let mut device = Device::new(crew, backend);
        threads.spawn(0, move |crew| {
            while let Some((parcel, own)) =
                crew.work_until(&mut device.worker, |_| inbox.try_recv().ok())
            {
                weight.fetch_sub(own, SeqCst);
                crew.bell.ring();
                for (issuer, command) in parcel {
                    device.issuer = issuer;
                    command(&mut device);
                    // Nobody is left to tell if the queue is gone.
                    device.problems.drain(..).for_each(|problem| drop(outbox.send(problem)));
                }
                crew.bell.ring();
            }
        })?;
        for home in 2..count {
            threads.spawn(home, move |crew| {
                crew.work_until(&mut Worker { home, ..Worker::default() }, |_| None::<()>);
            })?;
        }
        Ok(threads)
    }

    fn spawn(
        &mut self,
        home: usize,
        run: impl FnOnce(&Crew) + Send + 'static,
    ) -> std::io::Result<()> {
        let member = Member(self.member.0.clone());
        let thread = std::thread::Builder::new().name(format!("soft-{home}")).stack_size(8 << 20);
        let handle = thread.spawn(move || run(&{ member }.0))?;
        self.others.push(Joined(Some(handle)));
        Ok(())
    }

    fn send(&mut self, parcel: Vec<Command>, weight: usize) {
        self.weight.fetch_add(weight, SeqCst);
        self.parcels.send((parcel, weight)).expect(STOPPED);
        self.member.0.bell.ring();
        let has_room = |idle| self.weight.load(SeqCst) <= if idle { FULL } else { AMPLE };
        self.member
            .0
            .work_until(&mut self.worker, |idle| has_room(idle).then_some(()))
            .expect(STOPPED);
    }
}

enum Link {
    Inline(Box<Device>),
    Threads(Threads),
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
            1 => Link::Inline(Box::new(Device::new(Arc::new(Crew::new(1)), backend))),
            _ => Link::Threads(Threads::start(threads, backend)?),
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
        if let Link::Threads(threads) = &mut self.link {
            threads.send(std::mem::take(&mut self.parcel), std::mem::take(&mut self.weight));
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
        let answer = match &mut self.link {
            Link::Inline(_) => answer.try_recv().ok(),
            Link::Threads(Threads { member, worker, .. }) => {
                member.0.work_until(worker, |_| answer.try_recv().ok())
            }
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
            Link::Threads(threads) => threads.problems.try_iter().collect(),
        };
        problems.extend(late.into_iter().flatten());
        problems
    }
}

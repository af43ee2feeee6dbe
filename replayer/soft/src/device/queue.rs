//! Takes commands to the device. With more than one thread, the device works on a thread of its own
//! while the trace is decoded and checked.

use super::Issuer;
use super::{Device, Problem};
use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use gltape_shade::Backend;
use std::thread::JoinHandle;

type Command = (Issuer, Box<dyn FnOnce(&mut Device) + Send>);

/// Commands are sent when they weigh this much, which is about their size in bytes.
const PARCEL: usize = 256 << 10;
const COMMAND_WEIGHT: usize = 2 << 10;
/// How many parcels may be under way.
const PARCELS: usize = 12;

const STOPPED: &str = "the software core's thread runs until its queue is dropped";

enum Link {
    Inline(Box<Device>),
    Thread {
        parcels: Option<Sender<Vec<Command>>>,
        problems: Receiver<(Issuer, Problem)>,
        thread: Option<JoinHandle<()>>,
    },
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
        let mut device = Box::new(Device::new(threads, backend));
        let link = if threads == 1 {
            Link::Inline(device)
        } else {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .stack_size(8 << 20)
                .thread_name(|at| format!("soft-{at}"));
            let pool = pool.build().map_err(std::io::Error::other)?;
            let ((parcels, inbox), (outbox, problems)) =
                (bounded::<Vec<Command>>(PARCELS), unbounded());
            let serve = move || {
                for (issuer, command) in inbox.iter().flatten() {
                    device.issuer = issuer;
                    command(&mut device);
                    // Nobody is left to tell if the queue is gone.
                    device.problems.drain(..).for_each(|problem| drop(outbox.send(problem)));
                }
            };
            let thread = std::thread::Builder::new().spawn(move || pool.install(serve))?;
            Link::Thread { parcels: Some(parcels), problems, thread: Some(thread) }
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
        if let Link::Thread { parcels: Some(parcels), .. } = &self.link {
            let mut sent = parcels.send(std::mem::take(&mut self.parcel)).is_ok();
            // A heavy parcel takes the room of several.
            for _ in 1..(std::mem::take(&mut self.weight) / PARCEL).min(PARCELS) {
                sent &= parcels.send(Vec::new()).is_ok();
            }
            assert!(sent, "{STOPPED}");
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
        answer.recv().expect(STOPPED)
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
            Link::Thread { problems, .. } => problems.try_iter().collect(),
        };
        problems.extend(late.into_iter().flatten());
        problems
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        if let Link::Thread { parcels, thread, .. } = &mut self.link {
            *parcels = None;
            // A panic there has been printed already.
            drop(thread.take().map(JoinHandle::join));
        }
    }
}

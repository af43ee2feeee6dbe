//! The way to the recorder, and the decision at each frame's end whether a trace begins or ends.
//!
//! Time is divided into epochs, of which the odd ones are recorded, each as a trace. A thread writes with the
//! epoch that it last joined, and what it writes with an older one is dropped. So a call that is under way
//! when a trace begins or ends needs no care of its own.

use crate::spin::SpinLock;
use gltape_link::{Mark, Options, Producer};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub type Epoch = u32;
/// The epoch of a thread that has joined none.
pub const NEVER: Epoch = 0;
const FIRST_WAIT: Epoch = 2;
/// Nothing more will be recorded.
const ENDED: Epoch = u32::MAX - 1;

pub fn is_recorded(epoch: Epoch) -> bool {
    epoch & 1 != 0
}

struct Locked {
    /// Dropped at the end, which gives the shared memory back.
    producer: Option<Producer>,
    /// The frames that the trace still lacks, or 0 if it has no set end.
    remaining: u64,
}

pub struct Outlet {
    locked: SpinLock<Locked>,
    /// It changes only under the lock.
    epoch: AtomicU32,
    options: Options,
}

impl Outlet {
    pub fn new(mut producer: Producer) -> Self {
        let options = producer.options();
        let waits = options.armed || options.skipped > 0;
        if !waits {
            producer.mark(Mark::Begin { frame: 0, ticket: 0 });
        }
        Self {
            locked: SpinLock::new(Locked { producer: Some(producer), remaining: options.count }),
            epoch: AtomicU32::new(if waits { FIRST_WAIT } else { 1 }),
            options,
        }
    }

    #[inline]
    pub fn epoch(&self) -> Epoch {
        self.epoch.load(Relaxed)
    }

    #[inline]
    pub fn has_ended(&self) -> bool {
        self.epoch() == ENDED
    }

    #[cold]
    fn end(&self, locked: &mut Locked) {
        self.epoch.store(ENDED, Relaxed);
        locked.producer = None;
    }

    /// Lets `write` put events that no other thread's come between, if `epoch` is the one being recorded.
    /// A frame that they end is counted in any case.
    #[inline(always)]
    pub fn write(&self, epoch: Epoch, ends_frame: bool, write: impl FnOnce(&mut Producer)) {
        self.locked.with(
            #[inline(always)]
            |locked| {
                let Some(producer) = &mut locked.producer else { return };
                let is_live = epoch == self.epoch();
                if is_live {
                    write(producer);
                }
                if !producer.is_open() {
                    self.end(locked);
                } else if ends_frame && !self.options.is_whole_run() {
                    self.after_frame(locked, is_live);
                }
            },
        );
    }

    #[inline(never)]
    fn after_frame(&self, locked: &mut Locked, was_recorded: bool) {
        let Some(producer) = &mut locked.producer else { return };
        if !producer.check_recorder() {
            return self.end(locked);
        }
        let frame = producer.count_frame();
        if was_recorded && locked.remaining > 0 {
            locked.remaining -= 1;
            if locked.remaining == 0 {
                producer.mark(Mark::End);
                if !self.options.armed {
                    return self.end(locked);
                }
                self.epoch.fetch_add(1, Relaxed);
            }
        }
        let wanted = match self.options {
            _ if is_recorded(self.epoch()) => None,
            Options { armed: true, .. } => producer.take_trigger(),
            Options { skipped, count, .. } => (frame == skipped).then_some((0, count)),
        };
        if let Some((ticket, count)) = wanted {
            producer.mark(Mark::Begin { frame, ticket });
            locked.remaining = count;
            self.epoch.fetch_add(1, Relaxed);
        }
    }

    /// Ends it if its recorder is gone. False if that cannot be told now, as a thread is writing.
    pub fn try_end_if_abandoned(&self) -> bool {
        self.locked.try_with(|locked| {
            if !locked.producer.as_mut().is_some_and(Producer::check_recorder) {
                self.end(locked);
            }
        })
    }
}

//! The lock that every call takes. Releasing it is a plain store, which a futex lock cannot offer, and
//! that halves its cost where only one thread calls GL.

use std::cell::UnsafeCell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

const SPINS: u32 = 200;

pub struct SpinLock<T> {
    held: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: `with` lets one thread at a time reach the value.
unsafe impl<T: Send> Sync for SpinLock<T> {}

impl<T> SpinLock<T> {
    pub fn new(value: T) -> Self {
        Self { held: AtomicBool::new(false), value: UnsafeCell::new(value) }
    }

    #[inline(always)]
    pub fn with(&self, work: impl FnOnce(&mut T)) {
        while self.held.swap(true, Acquire) {
            self.wait();
        }
        // SAFETY: this thread holds the lock.
        work(unsafe { &mut *self.value.get() });
        self.held.store(false, Release);
    }

    /// False, and nothing is done, if it is held.
    pub fn try_with(&self, work: impl FnOnce(&mut T)) -> bool {
        let is_free = !self.held.swap(true, Acquire);
        if is_free {
            // SAFETY: this thread holds the lock.
            work(unsafe { &mut *self.value.get() });
            self.held.store(false, Release);
        }
        is_free
    }

    /// A holder that takes long is copying a large blob, waiting for the recorder, or not running.
    #[cold]
    fn wait(&self) {
        for _ in 0..SPINS {
            if !self.held.load(Relaxed) {
                return;
            }
            std::hint::spin_loop();
        }
        std::thread::sleep(Duration::from_micros(20));
    }
}

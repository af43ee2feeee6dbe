//! How the core's threads wait for each other.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Waking a thread takes as long as drawing a small frame, so one stays awake for this long.
const WAKEFUL: Duration = Duration::from_micros(300);

/// Rung after each change that some thread may be waiting for.
#[derive(Default)]
pub(super) struct Bell {
    rings: AtomicU32,
    sleepers: AtomicU32,
    bed: Mutex<()>,
    wake: Condvar,
}

impl Bell {
    pub fn ring(&self) {
        self.rings.fetch_add(1, SeqCst);
        if self.sleepers.load(SeqCst) > 0 {
            drop(self.bed.lock());
            self.wake.notify_all();
        }
    }

    /// To be read before looking for what is awaited.
    pub fn rings(&self) -> u32 {
        self.rings.load(SeqCst)
    }

    /// Returns once it has rung since it counted `rings`.
    pub fn wait(&self, rings: u32) {
        let start = Instant::now();
        while self.rings() == rings && start.elapsed() < WAKEFUL {
            std::thread::yield_now();
        }
        if self.rings() == rings {
            let bed = self.bed.lock().unwrap_or_else(PoisonError::into_inner);
            self.sleepers.fetch_add(1, SeqCst);
            drop(self.wake.wait_while(bed, |_| self.rings() == rings));
            self.sleepers.fetch_sub(1, SeqCst);
        }
    }
}

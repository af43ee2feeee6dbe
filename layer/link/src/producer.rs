//! The shim's end of a ring.

use crate::memory::{Mapping, Options, RING_BYTES, RING_WORDS, Slot};
use crate::{Mark, Origin, cores, record};
use gltape_api::Id;
use gltape_event::Event;

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

/// The recorder is woken each time this much has been written.
const WAKE_WORDS: u64 = RING_WORDS as u64 / 8;

/// Writes one process's events. It holds no descriptor, so the program may close them all.
pub struct Producer {
    header: Mapping,
    ring: Mapping,
    slot: usize,
    head: u64,
    /// Up to here the ring is free and does not wrap, and the recorder needs no waking.
    clear_to: u64,
    origin: Origin,
    open: bool,
}

impl Producer {
    /// Takes a free ring of the recorder at `address`. `None` if it is gone or has none.
    pub fn connect(address: &str) -> Option<Self> {
        let (file, mapping) = Mapping::open(address).ok()?;
        let header = mapping.header();
        let claim = |slot: &Slot| {
            slot.pid.compare_exchange(0, std::process::id(), Acquire, Relaxed).is_ok()
        };
        let Some(slot) = header.slots.iter().position(claim) else {
            header.turned_away.fetch_add(1, Relaxed);
            return None;
        };
        header.ring_bell();
        let ring = Mapping::of_ring(&file, slot).ok()?;
        Some(Self { header: mapping, ring, slot, head: 0, clear_to: 0, origin: (0, 0), open: true })
    }

    pub fn options(&self) -> Options {
        self.header.header().options
    }

    /// Whether a function goes into display lists.
    pub fn is_listed(&self, id: Id) -> bool {
        self.header.header().listed[id as usize]
    }

    /// Looks at once whether the recorder is still there. Otherwise that shows only as the ring fills.
    pub fn check_recorder(&mut self) -> bool {
        self.open &= self.header.header().recorder_is_alive() && !self.slot().closed.load(Relaxed);
        self.open
    }

    /// Counts a frame, and gives the number so far.
    pub fn count_frame(&self) -> u64 {
        self.slot().frames.fetch_add(1, Relaxed) + 1
    }

    /// The ticket and the number of frames of a trigger that is waiting.
    pub fn take_trigger(&self) -> Option<(u32, u64)> {
        let word = self.slot().trigger.swap(0, Relaxed);
        (word != 0).then_some(((word >> 32) as u32, word & 0xffff_ffff))
    }

    pub fn mark(&mut self, mark: Mark) {
        self.append_words(&record::encode_mark(mark));
        self.publish();
        self.header.header().ring_bell();
    }

    /// False once the recorder has died or given up. Events are then dropped.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.open
    }

    #[inline]
    fn slot(&self) -> &Slot {
        &self.header.header().slots[self.slot]
    }

    #[inline]
    fn publish(&self) {
        self.slot().head.0.store(self.head, Release);
    }

    /// Moves `clear_to` past `head`, waiting for the recorder if the ring is full.
    #[cold]
    fn make_room(&mut self) {
        self.publish();
        while self.open {
            self.slot().core.store(cores::current(), Relaxed);
            self.header.header().ring_bell();
            self.check_recorder();
            let free_to = self.slot().tail.0.load(Acquire) + RING_WORDS as u64;
            self.clear_to = free_to.min((self.head + 1).next_multiple_of(WAKE_WORDS));
            if self.clear_to > self.head {
                return;
            }
            std::thread::sleep(Duration::from_micros(200));
        }
    }

    #[inline]
    fn at_head(&self) -> *mut u8 {
        self.ring.start.wrapping_add(self.head as usize * 8 % RING_BYTES)
    }

    /// Appends bytes, padded to a word.
    fn append(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            if self.clear_to <= self.head {
                self.make_room();
            }
            if !self.open {
                return;
            }
            let (now, later) =
                bytes.split_at(bytes.len().min((self.clear_to - self.head) as usize * 8));
            // SAFETY: the ring is free and unbroken from `head` to `clear_to`.
            unsafe { self.at_head().copy_from_nonoverlapping(now.as_ptr(), now.len()) };
            self.head += now.len().div_ceil(8) as u64;
            bytes = later;
        }
    }

    fn append_words(&mut self, words: &[u64]) {
        // SAFETY: words are plain bytes.
        self.append(unsafe {
            std::slice::from_raw_parts(words.as_ptr().cast(), size_of_val(words))
        });
    }

    #[inline(always)]
    fn switch_to(&mut self, origin: Origin) {
        if origin != self.origin {
            self.switch(origin);
        }
    }

    #[cold]
    fn switch(&mut self, origin: Origin) {
        self.origin = origin;
        self.append_words(&[
            record::head(3, record::SWITCH, None),
            origin.0.into(),
            origin.1.into(),
        ]);
    }

    pub fn put(&mut self, origin: Origin, event: Event) {
        self.switch_to(origin);
        record::encode(event, |words, pieces| {
            self.append_words(words);
            pieces.iter().for_each(|piece| self.append(piece));
        });
        self.publish();
    }

    /// The quick way to put a call that has no pointer and no result. Its words may be raw registers.
    #[inline(always)]
    pub fn put_plain(&mut self, origin: Origin, id: Id, words: impl ExactSizeIterator<Item = u64>) {
        self.switch_to(origin);
        let len = words.len();
        let head = record::head(1 + len, record::CALL, Some(id));
        if self.head + (len as u64) < self.clear_to && self.open {
            let place = self.at_head().cast::<u64>();
            // SAFETY: the ring is free and unbroken up to `clear_to`, and a prefetch cannot fault. The
            // recorder's core last had these lines, and the next lock would wait for them. Volatile
            // writes keep this from becoming a call to `memcpy`, which costs more than these few words.
            unsafe {
                std::arch::asm!("prefetchw [{0} + 1024]", in(reg) place, options(nostack, preserves_flags));
                place.write(head);
                words.enumerate().for_each(|(at, word)| place.add(1 + at).write_volatile(word));
            }
            self.head += 1 + len as u64;
        } else {
            [head].into_iter().chain(words).for_each(|word| self.append_words(&[word]));
        }
        self.publish();
    }
}

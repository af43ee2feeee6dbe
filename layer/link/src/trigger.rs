//! The way in for a third process, which asks an armed program for a trace.

use crate::memory::{Mapping, Slot};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

/// One trigger at a time has a link, as there is room for one answer.
pub struct Trigger {
    _lock: File,
    mapping: Mapping,
    /// The slot that was asked, and the ticket.
    asked: Option<(usize, u32)>,
}

impl Trigger {
    /// Waits for its turn at the link with this address.
    pub fn open(address: &str) -> io::Result<Self> {
        let (file, mapping) = Mapping::open(address)?;
        // SAFETY: the descriptor is open.
        match unsafe { libc::flock(file.as_raw_fd(), libc::LOCK_EX) } {
            0 => Ok(Self { _lock: file, mapping, asked: None }),
            _ => Err(io::Error::last_os_error()),
        }
    }

    /// The address of the link that is open at a path.
    pub fn address_of(path: &str) -> io::Result<String> {
        let mut token = [0; 8];
        io::Read::read_exact(&mut File::open(path)?, &mut token)?;
        Ok(format!("{}:{path}", u64::from_ne_bytes(token)))
    }

    pub fn is_armed(&self) -> bool {
        self.mapping.header().options.armed
    }

    pub fn recorder_is_alive(&self) -> bool {
        self.mapping.header().recorder_is_alive()
    }

    pub fn has_drawn(&self) -> bool {
        self.mapping.header().slots.iter().any(|slot| slot.frames.load(Relaxed) > 0)
    }

    /// Asks the process `pid` for a number of frames; or if that one has drawn none, the process that has
    /// drawn the most. False if there is no GL process yet.
    pub fn pull(&mut self, pid: u32, count: u32) -> bool {
        let header = self.mapping.header();
        let taken = header.slots.iter().enumerate().filter(|(_, slot)| slot.pid.load(Acquire) != 0);
        let rank = |slot: &Slot| {
            let (is_named, frames) = (slot.pid.load(Relaxed) == pid, slot.frames.load(Relaxed));
            (frames > 0, is_named, frames)
        };
        let Some((at, slot)) = taken.max_by_key(|(_, slot)| rank(slot)) else { return false };
        let ticket = header.tickets.fetch_add(1, Relaxed) + 1;
        slot.trigger.store(u64::from(ticket) << 32 | u64::from(count), Relaxed);
        self.asked = Some((at, ticket));
        true
    }

    /// A number that changes while the process that was asked is being recorded. `None` if it has ended.
    pub fn progress(&self) -> Option<u64> {
        let slot = &self.mapping.header().slots[self.asked?.0];
        (slot.pid.load(Acquire) != 0).then(|| slot.tail.0.load(Relaxed))
    }

    /// What the recorder gave to [`crate::Link::answer`].
    pub fn answer(&self) -> Option<Vec<u8>> {
        let answer = &self.mapping.header().answer;
        (answer.ticket.load(Acquire) == self.asked?.1).then(|| {
            let bytes = answer.bytes.iter().take(answer.len.load(Relaxed) as usize);
            bytes.map(|byte| byte.load(Relaxed)).collect()
        })
    }
}

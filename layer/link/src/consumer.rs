//! The recorder's end: the shared file, and a reader for each ring.

use crate::memory::{
    FILE_BYTES, HEADER_BYTES, Mapping, Options, RING_BYTES, RING_WORDS, SLOTS, Slot,
};
use crate::{LINK_NAME, Mark, Origin, cores, record};
use gltape_api::Function;
use gltape_event::Event;
use std::fs::File;
use std::hash::BuildHasher;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::fs::PermissionsExt;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

/// The producer hears of free room after this much has been read.
const RELEASE_WORDS: u64 = RING_WORDS as u64 / 16;
/// No event is longer than a few blobs of the greatest size.
const MAX_RECORD_WORDS: usize = 1 << 31;

/// The shared file. Producers take the thread that made it for the recorder: they stop when it ends.
pub struct Link {
    file: File,
    /// Never unmapped, as the thread's list of robust mutexes leads into it.
    header: &'static Mapping,
    /// Not to be sent to another thread.
    _owner: std::marker::PhantomData<*const ()>,
}

impl Link {
    /// `is_listed` says which functions go into display lists.
    pub fn new(options: Options, is_listed: fn(&Function) -> bool) -> io::Result<Self> {
        // SAFETY: the name is a C string, and the new descriptor is ours alone.
        let file = match unsafe { libc::memfd_create(LINK_NAME.as_ptr(), libc::MFD_CLOEXEC) } {
            ..0 => return Err(io::Error::last_os_error()),
            // SAFETY: as above.
            descriptor => unsafe { File::from_raw_fd(descriptor) },
        };
        Self::in_file(file, options, is_listed)
    }

    /// The same in an empty file that the recorded process has made.
    pub fn in_file(
        file: File,
        options: Options,
        is_listed: fn(&Function) -> bool,
    ) -> io::Result<Self> {
        file.set_permissions(std::fs::Permissions::from_mode(0o600))?;
        file.set_len(FILE_BYTES as u64)?;
        let header = &*Box::leak(Box::new(Mapping::of_header(&file)?));
        let fields: *mut crate::memory::Header = header.start.cast();
        // SAFETY: nobody else has the file yet, and the mutex is initialised where it will stay.
        unsafe {
            (*fields).token = std::hash::RandomState::new().hash_one(std::process::id());
            (*fields).options = options;
            (*fields).listed = std::array::from_fn(|at| is_listed(&Function::all()[at]));
            let mut attributes = std::mem::zeroed();
            libc::pthread_mutexattr_init(&mut attributes);
            libc::pthread_mutexattr_setpshared(&mut attributes, libc::PTHREAD_PROCESS_SHARED);
            libc::pthread_mutexattr_setrobust(&mut attributes, libc::PTHREAD_MUTEX_ROBUST);
            libc::pthread_mutex_init((*fields).alive.get(), &attributes);
            libc::pthread_mutex_lock((*fields).alive.get());
        }
        Ok(Self { file, header, _owner: std::marker::PhantomData })
    }

    /// What a producer connects to.
    pub fn address(&self) -> String {
        self.address_at(&format!("/proc/{}/fd/{}", std::process::id(), self.file.as_raw_fd()))
    }

    /// The same for a process that knows the file by this path.
    pub fn address_at(&self, path: &str) -> String {
        format!("{}:{path}", self.header.header().token)
    }

    /// Tells the trigger with this ticket what came of it.
    pub fn answer(&self, ticket: u32, bytes: &[u8]) {
        let answer = &self.header.header().answer;
        answer.bytes.iter().zip(bytes).for_each(|(place, &byte)| place.store(byte, Relaxed));
        answer.len.store(bytes.len() as u32, Relaxed);
        answer.ticket.store(ticket, Release);
    }

    /// Sleeps until a producer has much to say, a signal comes, or `limit` has passed.
    pub fn wait(&self, limit: Duration) {
        self.header.header().wait_for_bell(limit);
    }

    /// How many processes found every ring taken.
    pub fn turned_away(&self) -> u32 {
        self.header.header().turned_away.load(Relaxed)
    }

    /// A reader for a ring that a process has taken, and that is not among those being read.
    pub fn accept(&self, is_read: impl Fn(usize) -> bool) -> io::Result<Option<Consumer<'_>>> {
        let pid_of = |slot: usize| self.header.header().slots[slot].pid.load(Acquire);
        let Some(slot) = (0..SLOTS).find(|&slot| pid_of(slot) != 0 && !is_read(slot)) else {
            return Ok(None);
        };
        let ring = Mapping::of_ring(&self.file, slot)?;
        Ok(Some(Consumer {
            link: self,
            ring,
            slot,
            pid: pid_of(slot),
            tail: 0,
            origin: (0, 0),
            partial: Vec::new(),
        }))
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        // Unlocking would follow pointers that lie in the shared memory, and the program may be another user's.
        self.header.header().owner().store(0, Release);
    }
}

/// The program wrote over its ring.
#[derive(Debug)]
pub struct Corrupt;

impl From<Corrupt> for io::Error {
    fn from(_: Corrupt) -> Self {
        Self::other("the program wrote over the memory that it shares with the recorder")
    }
}

/// Reads one process's events.
pub struct Consumer<'a> {
    link: &'a Link,
    ring: Mapping,
    pub slot: usize,
    pub pid: u32,
    tail: u64,
    origin: Origin,
    /// The start of a record that wraps around the ring or is still being written.
    partial: Vec<u64>,
}

impl<'a> Consumer<'a> {
    fn shared(&self) -> &'a Slot {
        &self.link.header.header().slots[self.slot]
    }

    /// The frames that the process has ended, unless its whole run is recorded.
    pub fn frames(&self) -> u64 {
        self.shared().frames.load(Relaxed)
    }

    /// Shows `visit` each whole event that is there now, up to the next mark. Gives the number of bytes
    /// read, and that mark.
    pub fn drain<E: From<Corrupt>>(
        &mut self,
        mut visit: impl FnMut(Origin, Event) -> Result<(), E>,
    ) -> Result<(u64, Option<Mark>), E> {
        let (start, head) = (self.tail, self.shared().head.0.load(Acquire));
        if head.wrapping_sub(start) > RING_WORDS as u64 {
            return Err(Corrupt.into());
        }
        let (mut released, mut mark) = (start, None);
        while self.tail < head && mark.is_none() {
            let at = self.tail as usize % RING_WORDS;
            let len = ((head - self.tail) as usize).min(RING_WORDS - at);
            // SAFETY: the producer has published these words, and leaves them until they are released.
            let ready =
                unsafe { std::slice::from_raw_parts(self.ring.start.cast::<u64>().add(at), len) };
            if self.tail == released && head - self.tail >= RELEASE_WORDS {
                cores::leave(self.shared().core.load(Relaxed));
            }
            let mut taken = 0;
            if self.partial.is_empty() {
                let some = &ready[..len.min(RELEASE_WORDS as usize)];
                taken = record::decode_plain(some, self.origin, &mut visit)?;
            }
            if taken == 0 {
                (taken, mark) = self.take_record(ready, &mut visit)?;
            }
            self.tail += taken as u64;
            if self.tail - released >= RELEASE_WORDS || self.tail == head || mark.is_some() {
                released = self.tail;
                self.shared().tail.0.store(released, Release);
            }
        }
        Ok(((self.tail - start) * 8, mark))
    }

    /// Takes the record that `ready` starts or goes on with. Gives the number of words taken, and the
    /// mark if it is one.
    fn take_record<E: From<Corrupt>>(
        &mut self,
        ready: &[u64],
        visit: &mut impl FnMut(Origin, Event) -> Result<(), E>,
    ) -> Result<(usize, Option<Mark>), E> {
        let whole = record::length(*self.partial.first().unwrap_or(&ready[0]));
        if !(1..MAX_RECORD_WORDS).contains(&whole) {
            return Err(Corrupt.into());
        }
        let piece = &ready[..ready.len().min(whole - self.partial.len())];
        let joined;
        let record = if piece.len() == whole {
            Some(piece)
        } else {
            self.partial.try_reserve_exact(whole - self.partial.len()).map_err(|_| Corrupt)?;
            self.partial.extend_from_slice(piece);
            joined = (self.partial.len() == whole).then(|| std::mem::take(&mut self.partial));
            joined.as_deref()
        };
        let mark = record.and_then(record::decode_mark);
        if let (Some(record), None) = (record, mark) {
            record::decode(record, &mut self.origin, visit).ok_or(Corrupt)??;
        }
        Ok((piece.len(), mark))
    }

    /// Tells the producer to stop. The process runs on unrecorded.
    pub fn close(&self) {
        self.shared().closed.store(true, Relaxed);
    }

    /// Frees the ring for another process. Its own must be gone.
    pub fn recycle(self) {
        let (mode, offset) = (
            libc::FALLOC_FL_PUNCH_HOLE | libc::FALLOC_FL_KEEP_SIZE,
            HEADER_BYTES + self.slot * RING_BYTES,
        );
        // SAFETY: it only gives the ring's pages back.
        unsafe {
            libc::fallocate(self.link.file.as_raw_fd(), mode, offset as i64, RING_BYTES as i64)
        };
        let slot = self.shared();
        slot.head.0.store(0, Relaxed);
        slot.tail.0.store(0, Relaxed);
        slot.closed.store(false, Relaxed);
        slot.frames.store(0, Relaxed);
        slot.trigger.store(0, Relaxed);
        slot.pid.store(0, Release);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Producer;
    use gltape_api::Id;
    use gltape_event::call;

    #[test]
    fn events_of_any_size_cross_the_ring_in_order() {
        let link = Link::new(Options::default(), |_| false).unwrap();
        let mut producer = Producer::connect(&link.address()).unwrap();
        let sizes = [0, 1, 13, RING_BYTES / 3 + 5, RING_BYTES * 2 + 1, RING_BYTES / 2, 8];
        let data = |size: usize| (0..size).map(|n| (n % 251) as u8).collect::<Vec<u8>>();
        let writer = std::thread::spawn(move || {
            for size in sizes {
                producer.put(
                    (1, 2),
                    Event::Call(&call!(glBufferData(1, 2, &data(size)[..], 3)).as_call()),
                );
                producer.put_plain((3, 4), Id::glUniform1i, [0xdead_0000_ffff_ffff, 7].into_iter());
            }
        });
        let mut consumer = link.accept(|_| false).unwrap().unwrap();
        let mut seen = 0;
        while seen < 2 * sizes.len() {
            let check = |origin, event: Event| {
                let Event::Call(call) = event else { panic!("{event:?}") };
                match seen % 2 {
                    0 => {
                        assert!(origin == (1, 2) && call.bytes(2).unwrap() == data(sizes[seen / 2]))
                    }
                    _ => assert_eq!(
                        (origin, call.to_string()),
                        ((3, 4), "glUniform1i(-1, 7)".into())
                    ),
                }
                seen += 1;
                Ok::<(), Corrupt>(())
            };
            consumer.drain(check).unwrap();
            link.wait(Duration::from_millis(1));
        }
        writer.join().unwrap();
    }

    #[test]
    fn a_producer_does_not_wait_for_a_recorder_that_is_gone() {
        let link = Link::new(Options::default(), |_| false).unwrap();
        let mut producer = Producer::connect(&link.address()).unwrap();
        drop(link);
        producer.put((0, 0), Event::Backtrace(vec![0; 2 * RING_BYTES][..].into()));
        assert!(!producer.is_open());
    }
}

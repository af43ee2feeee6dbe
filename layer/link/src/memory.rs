//! The layout of the shared file, and its mappings.

use gltape_api::FUNCTION_COUNT;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64};
use std::time::Duration;

/// How many processes can be recorded at one time.
pub const SLOTS: usize = 64;
pub const RING_WORDS: usize = 2 << 20;
pub const RING_BYTES: usize = RING_WORDS * 8;
pub const HEADER_BYTES: usize = size_of::<Header>().next_multiple_of(4096);
pub const FILE_BYTES: usize = HEADER_BYTES + SLOTS * RING_BYTES;

/// The room for the answer to a trigger.
pub const ANSWER_BYTES: usize = 8192;

/// What to record. The default is every call, and nothing beside.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Options {
    pub audit: bool,
    pub backtrace: bool,
    /// Record only when triggered.
    pub armed: bool,
    /// The frames to let pass, and then the frames to record; 0 stands for all the rest.
    pub skipped: u64,
    pub count: u64,
}

impl Options {
    /// Whether there is one trace, from the first call to the last.
    pub fn is_whole_run(&self) -> bool {
        !self.armed && self.skipped == 0 && self.count == 0
    }
}

/// A counter on a cache line of its own.
#[repr(C, align(128))]
pub struct Counter(pub AtomicU64);

#[repr(C)]
pub struct Slot {
    /// The words written and the words read, ever.
    pub head: Counter,
    pub tail: Counter,
    /// The process that writes here; 0 if the slot is free.
    pub pid: AtomicU32,
    /// The core that the process last rang the bell from.
    pub core: AtomicU32,
    /// The recorder wants no more.
    pub closed: AtomicBool,
    /// The frames that the process has ended, recorded or not. Not counted for a whole run.
    pub frames: AtomicU64,
    /// A trigger that has yet to be taken up: its ticket, and in the low half its number of frames.
    pub trigger: AtomicU64,
}

/// What came of a trigger.
#[repr(C)]
pub struct Answer {
    pub ticket: AtomicU32,
    pub len: AtomicU32,
    pub bytes: [AtomicU8; ANSWER_BYTES],
}

#[repr(C)]
pub struct Header {
    /// Random, and part of the address, so that a stale address never leads to another file.
    pub token: u64,
    pub options: Options,
    /// A robust mutex that the recorder holds: the kernel marks it if the recorder dies.
    pub alive: std::cell::UnsafeCell<libc::pthread_mutex_t>,
    /// The recorder sleeps on this futex.
    pub bell: AtomicU32,
    /// Processes that found no free slot.
    pub turned_away: AtomicU32,
    pub slots: [Slot; SLOTS],
    /// Whether each function goes into display lists. The state model knows, and the shim is without it.
    pub listed: [bool; FUNCTION_COUNT],
    /// The last trigger's ticket.
    pub tickets: AtomicU32,
    pub answer: Answer,
}

impl Header {
    pub fn owner(&self) -> &AtomicU32 {
        // SAFETY: glibc's mutex starts with its futex word, which is only ever changed atomically.
        unsafe { AtomicU32::from_ptr(self.alive.get().cast()) }
    }

    pub fn recorder_is_alive(&self) -> bool {
        // The kernel clears the owner's thread id when the owner dies.
        self.owner().load(std::sync::atomic::Ordering::Relaxed) & 0x3fff_ffff != 0
    }

    pub fn ring_bell(&self) {
        // SAFETY: a wake only looks at the address.
        unsafe { libc::syscall(libc::SYS_futex, self.bell.as_ptr(), libc::FUTEX_WAKE, i32::MAX) };
    }

    pub fn wait_for_bell(&self, limit: Duration) {
        let limit =
            libc::timespec { tv_sec: limit.as_secs() as i64, tv_nsec: limit.subsec_nanos().into() };
        // SAFETY: both pointers are valid for the call.
        unsafe { libc::syscall(libc::SYS_futex, self.bell.as_ptr(), libc::FUTEX_WAIT, 0, &limit) };
    }
}

/// A shared mapping of part of the file.
pub struct Mapping {
    pub start: *mut u8,
    len: usize,
}

// SAFETY: it is only an address range; its users order their accesses through the slot's counters.
unsafe impl Send for Mapping {}
// SAFETY: as above.
unsafe impl Sync for Mapping {}

impl Mapping {
    fn new(file: &File, offset: usize, len: usize) -> io::Result<Self> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: the kernel picks a free address.
        let start = unsafe {
            libc::mmap(
                std::ptr::null_mut(),
                len,
                access,
                libc::MAP_SHARED,
                file.as_raw_fd(),
                offset as i64,
            )
        };
        if start == libc::MAP_FAILED {
            Err(io::Error::last_os_error())
        } else {
            Ok(Self { start: start.cast(), len })
        }
    }

    pub fn of_header(file: &File) -> io::Result<Self> {
        Self::new(file, 0, HEADER_BYTES)
    }

    /// The file at a [`crate::Link::address`] and its header, if its recorder is alive.
    pub fn open(address: &str) -> io::Result<(File, Self)> {
        let (token, path) = address.split_once(':').ok_or(io::ErrorKind::InvalidInput)?;
        let about = std::fs::metadata(path)?;
        if !about.is_file() || about.size() != FILE_BYTES as u64 {
            return Err(io::ErrorKind::NotFound.into());
        }
        let file =
            File::options().read(true).write(true).custom_flags(libc::O_NOCTTY).open(path)?;
        let mapping = Self::of_header(&file)?;
        let header = mapping.header();
        match token.parse().is_ok_and(|token: u64| token == header.token)
            && header.recorder_is_alive()
        {
            true => Ok((file, mapping)),
            false => Err(io::ErrorKind::NotFound.into()),
        }
    }

    pub fn of_ring(file: &File, slot: usize) -> io::Result<Self> {
        Self::new(file, HEADER_BYTES + slot * RING_BYTES, RING_BYTES)
    }

    pub fn header(&self) -> &Header {
        debug_assert_eq!(self.len, HEADER_BYTES);
        // SAFETY: the mapping is large enough and aligned, and the file starts out as a header of zeros.
        unsafe { &*self.start.cast() }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: references into the mapping borrow from `self`.
        unsafe { libc::munmap(self.start.cast(), self.len) };
    }
}

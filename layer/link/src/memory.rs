//! The layout of the shared file, and its mappings.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::time::Duration;

/// How many processes can be recorded at one time.
pub const SLOTS: usize = 64;
pub const RING_WORDS: usize = 2 << 20;
pub const RING_BYTES: usize = RING_WORDS * 8;
pub const HEADER_BYTES: usize = size_of::<Header>().next_multiple_of(4096);
pub const FILE_BYTES: usize = HEADER_BYTES + SLOTS * RING_BYTES;

/// What to record beside the calls.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Options {
    pub audit: bool,
    pub backtrace: bool,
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
    /// The recorder wants no more.
    pub closed: AtomicBool,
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
}

impl Header {
    pub fn recorder_is_alive(&self) -> bool {
        // SAFETY: glibc's mutex starts with its futex word, which is only ever changed atomically.
        let word = unsafe { AtomicU32::from_ptr(self.alive.get().cast()) };
        // The kernel clears the owner's thread id when the owner dies.
        word.load(std::sync::atomic::Ordering::Relaxed) & 0x3fff_ffff != 0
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

//! Reads the program's memory without ever faulting.
//!
//! A program may pass a bad pointer that the driver refuses unread, and the shim has no signal handler
//! to catch the fault with. So it asks the kernel about each page, and remembers the good ones.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const PAGE: u64 = 4096;
/// The trace format's limit.
const MAX_BYTES: u64 = 4 << 30;
const REMEMBERED: usize = 4096;

/// Page numbers that were readable when last asked about, by their low bits.
static READABLE: [AtomicU64; REMEMBERED] = [const { AtomicU64::new(0) }; REMEMBERED];

/// `rt_sigprocmask` reads its mask before it looks at `how`, so with a bad `how` it changes nothing
/// and fails with `EFAULT` or `EINVAL`. Unlike `process_vm_readv`, it works on device memory.
fn ask_kernel(page: u64) -> bool {
    // SAFETY: the kernel checks the pointer, and the call always fails.
    unsafe { libc::syscall(libc::SYS_rt_sigprocmask, -1, page * PAGE, 0, 8) };
    std::io::Error::last_os_error().raw_os_error() != Some(libc::EFAULT)
}

#[inline]
fn is_readable(page: u64, trust_memory: bool) -> bool {
    let known = &READABLE[page as usize % REMEMBERED];
    if page == 0 || trust_memory && known.load(Relaxed) == page {
        return page != 0;
    }
    let readable = ask_kernel(page);
    known.store(if readable { page } else { 0 }, Relaxed);
    readable
}

/// `len` bytes at `address`, if all can be read. They are good until the program runs again.
#[inline]
pub fn read<'a>(address: u64, len: u64) -> Option<&'a [u8]> {
    if len == 0 {
        return Some(&[]);
    }
    let last = address.checked_add(len - 1).filter(|_| len <= MAX_BYTES)? / PAGE;
    // What is remembered may have been freed since. Long data is worth asking about afresh, and it
    // is long data that a wrong size runs off the end of.
    let mut pages = address / PAGE..=last;
    // SAFETY: every page is readable, and the program is waiting for this call to return.
    pages
        .all(|page| is_readable(page, len <= PAGE))
        .then(|| unsafe { std::slice::from_raw_parts(address as *const u8, len as usize) })
}

/// Whether all of a range can be read now. A vertex array that no shader reads may well point to
/// memory that was freed long ago, so nothing is taken on trust.
pub fn is_there(range: &Range<u64>) -> bool {
    range.end - range.start <= MAX_BYTES
        && (range.start / PAGE..range.end.div_ceil(PAGE)).all(|page| is_readable(page, false))
}

/// The bytes of a range that [`is_there`] has passed during this call.
pub fn read_checked<'a>(range: &Range<u64>) -> &'a [u8] {
    // SAFETY: as in `read`.
    unsafe {
        std::slice::from_raw_parts(range.start as *const u8, (range.end - range.start) as usize)
    }
}

/// The text at `address`, up to its NUL or `limit` bytes.
pub fn read_text<'a>(address: u64, limit: u64) -> Option<&'a [u8]> {
    let mut len = 0;
    while len < limit {
        let at = address.checked_add(len)?;
        let piece = read(at, (PAGE - at % PAGE).min(limit - len))?;
        match piece.iter().position(|&byte| byte == 0) {
            Some(end) => return read(address, len + end as u64),
            None => len += piece.len() as u64,
        }
    }
    read(address, len)
}

/// The whole of the program's memory, for working out what a draw fetches.
pub struct Own;

impl gltape_driver::Memory for Own {
    fn get(&self, range: Range<u64>) -> Option<&[u8]> {
        read(range.start, range.end - range.start)
    }
}

#[test]
fn memory_that_ends_early_is_refused() {
    let (access, flags) =
        (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: two fresh pages, of which the first is filled and the second made inaccessible.
    let start = unsafe {
        let start = libc::mmap(std::ptr::null_mut(), 8192, access, flags, -1, 0);
        start.write_bytes(b'a', 4096);
        libc::mprotect(start.add(4096), 4096, libc::PROT_NONE);
        start as u64
    };
    assert_eq!(read(start + 4090, 6), Some(&b"aaaaaa"[..]));
    assert_eq!(read(start + 4090, 7), None);
    assert_eq!(read_text(start, u64::MAX), None);
    assert_eq!(read_text(start, 2), Some(&b"aa"[..]));
    assert_eq!(read(16, 4), None);
    assert_eq!(read(u64::MAX, 2), None);
}

//! Memory for machine code. It is writable, then executable, and never both.

use crate::Lanes;

pub(super) struct Executable {
    start: *mut u8,
    length: usize,
}

// SAFETY: the mapping is not changed after `new`, and is unmapped only by its one owner.
unsafe impl Send for Executable {}
// SAFETY: as above.
unsafe impl Sync for Executable {}

impl Executable {
    pub fn new(bytes: &[u8]) -> Option<Executable> {
        let (length, flags) =
            (bytes.len(), libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_POPULATE);
        // SAFETY: a new anonymous mapping touches no existing memory.
        let start = unsafe {
            libc::mmap(
                std::ptr::null_mut(),
                length,
                libc::PROT_READ | libc::PROT_WRITE,
                flags,
                -1,
                0,
            )
        };
        if start == libc::MAP_FAILED {
            return None;
        }
        let executable = Executable { start: start.cast(), length };
        // SAFETY: the mapping is `length` bytes long, writable, and nothing else refers to it.
        let outcome = unsafe {
            executable.start.copy_from_nonoverlapping(bytes.as_ptr(), length);
            libc::mprotect(start, length, libc::PROT_READ | libc::PROT_EXEC)
        };
        (outcome == 0).then_some(executable)
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the mapping is readable and unchanging for as long as `self` lives.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }

    /// # Safety
    /// `entry` must be an entry point of code that this processor can run, and `frame` must be as
    /// that code expects.
    pub unsafe fn call(&self, entry: usize, frame: &mut [Lanes]) -> u32 {
        // SAFETY: the code follows the System V convention, which is "C" where it is used; the
        // caller vouches for the rest.
        unsafe {
            let function: extern "C" fn(*mut Lanes) -> u32 =
                std::mem::transmute(self.start.add(entry));
            function(frame.as_mut_ptr())
        }
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and no call into it can outlive the borrow of `self`.
        unsafe { libc::munmap(self.start.cast(), self.length) };
    }
}

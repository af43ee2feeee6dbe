//! Says where the driver crashed. A trace may well hold the call that crashed the recorded program.

use gltape_api::{Function, Id};
use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The latest call's number, shifted left by 16, and its function.
static LATEST: AtomicU64 = AtomicU64::new(0);

#[inline]
pub fn at(call: u64, function: Id) {
    LATEST.store(call << 16 | function as u64, Relaxed);
}

extern "C" fn crashed(signal: libc::c_int) {
    let latest = LATEST.load(Relaxed);
    let (call, name) = (latest >> 16, Function::all()[latest as u16 as usize].name);
    // Formatting into a slice takes no lock and allocates nothing.
    let mut text = std::io::Cursor::new([0u8; 512]);
    let _ = writeln!(
        text,
        "gltape: the host's driver crashed (signal {signal}) at or before call {call}, {name}; \
         `gltape check` needs no driver and may name the cause"
    );
    // SAFETY: both calls are safe in a signal handler, and the text is that long.
    unsafe {
        libc::write(libc::STDERR_FILENO, text.get_ref().as_ptr().cast(), text.position() as usize);
        libc::_exit(2);
    }
}

/// From now on, a crash ends the process with a message that names the call, and exit status 2.
pub fn report_crashes() {
    for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGABRT] {
        // SAFETY: zeros are an empty action, and the handler does only what a handler may.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = crashed as *const () as usize;
            action.sa_flags = libc::SA_ONSTACK;
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}

//! Makes a running process call functions, and leaves it as it was.
//!
//! Its main thread is stopped with `ptrace` where it holds no lock of the C library, and sent into a few
//! instructions of ours. Those put every register and `errno` back by themselves, and no breakpoint is ever set.
//! So the process comes to no harm at whatever moment the tracer dies.

mod guest;
mod module;
mod process;
mod trampoline;

pub use guest::Guest;
pub use module::Module;
pub use process::Process;

/// Why a process cannot be entered. Each reads as the end of "cannot attach to process 12: ".
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no such process")]
    NoProcess,
    #[error("it has ended")]
    Ended,
    #[error("it is a thread of process {0}")]
    Thread(u32),
    #[error("permission denied: {0}")]
    Permission(String),
    #[error("it is a 32-bit process, and gltape records 64-bit programs only")]
    Is32Bit,
    #[error("it is stopped; continue it first, as with `kill -CONT`")]
    Stopped,
    #[error("process {0}, such as a debugger, is tracing it")]
    Traced(u32),
    #[error("{0}")]
    Unsuitable(&'static str),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

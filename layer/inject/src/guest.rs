//! Borrows the main thread of a process.

use crate::process::refusal;
use crate::trampoline::{self, RED_ZONE, VECTOR_BYTES};
use crate::{Error, Process};
use libc::{c_long, c_uint, user_regs_struct};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

/// A wait in the kernel is the safest place, so for this long nothing else will do.
const CHOOSY: Duration = Duration::from_millis(50);
/// How long the search for a safe place, or one call, may take.
const PATIENCE: Duration = Duration::from_secs(20);
/// The room for one text argument.
const TEXT_BYTES: u64 = 256;
const DIRECTION_FLAG: u64 = 1 << 10;

/// What the kernel leaves in `rax` of a system call that it would start again.
const RESTART: Range<i64> = -514..-511;
const RESTART_BLOCK: i64 = -516;

/// Neither the allocator nor the loader makes these system calls, so a thread in one holds no lock of theirs.
fn is_waiting(registers: &user_regs_struct) -> bool {
    use libc::*;
    #[allow(non_upper_case_globals)]
    match registers.orig_rax as c_long {
        // The C library's own locks wait with plain `FUTEX_WAIT`.
        SYS_futex => registers.rsi as i32 & FUTEX_CMD_MASK == FUTEX_WAIT_BITSET,
        // The loader reads files, but is not kept waiting by them.
        SYS_read => RESTART.contains(&(registers.rax as i64)),
        SYS_poll | SYS_ppoll | SYS_select | SYS_pselect6 | SYS_epoll_wait | SYS_epoll_pwait
        | SYS_nanosleep | SYS_clock_nanosleep | SYS_restart_syscall | SYS_recvmsg
        | SYS_recvfrom | SYS_pause | SYS_wait4 | SYS_ioctl => true,
        _ => false,
    }
}

/// The registers that go on from a stop, for a thread that the kernel will not restart a system call for.
fn resuming(mut registers: user_regs_struct) -> user_regs_struct {
    let (call, result) = (registers.orig_rax as c_long, registers.rax as i64);
    // These two fail at any stop, where a program expects that only with a signal.
    let is_our_fault = result == -i64::from(libc::EINTR)
        && matches!(call, libc::SYS_epoll_wait | libc::SYS_epoll_pwait);
    if call >= 0 && (RESTART.contains(&result) || result == RESTART_BLOCK || is_our_fault) {
        registers.rax =
            if result == RESTART_BLOCK { libc::SYS_restart_syscall } else { call } as u64;
        registers.rip -= 2;
    }
    registers
}

#[derive(PartialEq)]
enum Stop {
    Interrupted,
    SystemCall,
}

/// Holds back `SIGCHLD`, which each stop raises, so that it can be waited for with a time limit.
struct Stops {
    signal: libc::sigset_t,
    mask: libc::sigset_t,
}

impl Stops {
    fn hold() -> Self {
        // SAFETY: zeros are an empty set, and both sets have room.
        unsafe {
            let mut stops: Self = std::mem::zeroed();
            libc::sigaddset(&mut stops.signal, libc::SIGCHLD);
            libc::pthread_sigmask(libc::SIG_BLOCK, &stops.signal, &mut stops.mask);
            stops
        }
    }

    fn wait(&self, limit: Duration) {
        let limit = libc::timespec { tv_sec: 0, tv_nsec: limit.subsec_nanos().into() };
        // SAFETY: the details may be null, and the other two are valid.
        unsafe { libc::sigtimedwait(&self.signal, std::ptr::null_mut(), &limit) };
    }
}

impl Drop for Stops {
    fn drop(&mut self) {
        // SAFETY: it is the mask from before.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.mask, std::ptr::null_mut()) };
    }
}

/// A thread that we are the tracer of. It is let go when this is dropped, or when we end.
struct Tracee(u32, Stops);

impl Tracee {
    fn request(&self, request: c_uint, data: usize) -> Result<(), Error> {
        // SAFETY: the callers pass a number, or a pointer to the registers that the request reads or writes.
        match unsafe { libc::ptrace(request, self.0, 0usize, data) } {
            -1 => Err(refusal(self.0, io::Error::last_os_error())),
            _ => Ok(()),
        }
    }

    fn registers(&self) -> Result<user_regs_struct, Error> {
        // SAFETY: they are plain numbers.
        let mut registers: user_regs_struct = unsafe { std::mem::zeroed() };
        self.request(libc::PTRACE_GETREGS, &raw mut registers as usize).map(|()| registers)
    }

    fn set_registers(&self, registers: &user_regs_struct) -> Result<(), Error> {
        self.request(libc::PTRACE_SETREGS, std::ptr::from_ref(registers) as usize)
    }

    /// Waits for a stop of our making. A signal is passed on, with the request `resume`; `None` says so.
    fn wait(&self, resume: c_uint, deadline: Instant) -> Result<Option<Stop>, Error> {
        let mut status = 0;
        // SAFETY: the status has room.
        while unsafe { libc::waitpid(self.0 as i32, &mut status, libc::WNOHANG | libc::__WALL) }
            == 0
        {
            if Instant::now() > deadline {
                return Err(Error::Unsuitable("its main thread does not respond"));
            }
            self.1.wait(Duration::from_millis(10));
        }
        match libc::WSTOPSIG(status) {
            _ if !libc::WIFSTOPPED(status) => Err(Error::Ended),
            _ if status >> 16 == libc::PTRACE_EVENT_STOP => Ok(Some(Stop::Interrupted)),
            signal if signal == libc::SIGTRAP | 0x80 => Ok(Some(Stop::SystemCall)),
            signal => self.request(resume, signal as usize).map(|()| None),
        }
    }

    /// Stops it again and again, until it is where it may call the allocator and the loader.
    fn stop_safely(
        &self,
        process: &Process,
        unsafe_modules: &[&str],
    ) -> Result<user_regs_struct, Error> {
        let has_locks = |module: &&crate::Module| {
            ["ld-", "libpthread"]
                .iter()
                .chain(unsafe_modules)
                .any(|start| module.name.starts_with(start))
                || module.symbol(process, "malloc").is_some()
        };
        let start = Instant::now();
        loop {
            self.request(libc::PTRACE_INTERRUPT, 0)?;
            // Any other stop uses up the interruption.
            if self.wait(libc::PTRACE_CONT, start + 2 * PATIENCE)?.is_none() {
                continue;
            }
            let registers = self.registers()?;
            let is_clear = || {
                !process
                    .modules
                    .iter()
                    .filter(|module| module.range.contains(&registers.rip))
                    .any(|module| has_locks(&module))
            };
            // A fibre's or a signal handler's stack may be too small for the loader.
            let is_on_main_stack = (process.stack.start.saturating_sub(1 << 20)..process.stack.end)
                .contains(&registers.rsp);
            if is_on_main_stack
                && (is_waiting(&registers) || start.elapsed() > CHOOSY && is_clear())
            {
                return Ok(registers);
            }
            if start.elapsed() > PATIENCE {
                return Err(Error::Unsuitable(
                    "its main thread never comes to a place where a library can safely be loaded",
                ));
            }
            self.request(libc::PTRACE_CONT, 0)?;
            std::thread::sleep(Duration::from_micros(500));
        }
    }
}

impl Drop for Tracee {
    fn drop(&mut self) {
        // It fails for a thread that is running or gone, and our own end does the same.
        let _ = self.request(libc::PTRACE_DETACH, 0);
    }
}

/// A main thread that is at our service. It takes up its own work again when this is dropped.
pub struct Guest {
    tracee: Tracee,
    memory: std::fs::File,
    /// Where the trampoline waits, and its registers there.
    stop: u64,
    registers: user_regs_struct,
    text: u64,
}

impl Guest {
    /// The thread is not taken while it runs in a module whose name starts with one of `unsafe_modules`.
    pub fn borrow(process: &Process, unsafe_modules: &[&str]) -> Result<Self, Error> {
        if !std::arch::is_x86_feature_detected!("xsave") {
            return Err(Error::Unsuitable("this processor lacks XSAVE"));
        }
        let (code, stop) = trampoline::code();
        let errno = process.c_function("__errno_location")?;
        let mut slack =
            process.modules_named(&["lib", "ld-"]).filter_map(|module| module.slack(process));
        let place = slack.find(|slack| slack.end - slack.start >= code.len() as u64);
        let place = place
            .ok_or(Error::Unsuitable("it has no room for the code that loads the shim"))?
            .start;

        let tracee = Tracee(process.pid, Stops::hold());
        // With this option, a stop that its tracer does not live to see is no signal.
        tracee.request(libc::PTRACE_SEIZE, libc::PTRACE_O_TRACESYSGOOD as usize)?;
        let own = tracee.stop_safely(process, unsafe_modules)?;
        let saved = trampoline::saved(&resuming(own));
        let frame = own.rsp - RED_ZONE - saved.len() as u64;
        let text = frame - TEXT_BYTES;
        let vectors = (text - VECTOR_BYTES) & !63;
        process.memory.write_all_at(code, place)?;
        process.memory.write_all_at(&saved, frame)?;
        process.memory.write_all_at(&[0; VECTOR_BYTES as usize], vectors)?;
        // Nothing that the thread uses has changed so far, and from this one step on it finds its own way back.
        let eflags = own.eflags & !DIRECTION_FLAG;
        let registers = user_regs_struct {
            rip: place,
            rsp: vectors,
            rbp: frame,
            r15: errno,
            orig_rax: u64::MAX,
            eflags,
            ..own
        };
        tracee.set_registers(&registers)?;
        let mut guest = Self {
            tracee,
            memory: process.memory.try_clone()?,
            stop: place + stop,
            registers,
            text,
        };
        guest.run()?;
        Ok(guest)
    }

    /// Runs the thread to the end of the trampoline's system call, and gives the result that it shows there.
    fn run(&mut self) -> Result<u64, Error> {
        let (deadline, mut has_entered) = (Instant::now() + PATIENCE, false);
        loop {
            self.tracee.request(libc::PTRACE_SYSCALL, 0)?;
            let stop = loop {
                if let Some(stop) = self.tracee.wait(libc::PTRACE_SYSCALL, deadline)? {
                    break stop;
                }
            };
            self.registers = self.tracee.registers()?;
            if stop == Stop::SystemCall
                && self.registers.rip == self.stop
                && std::mem::replace(&mut has_entered, true)
            {
                return Ok(self.registers.rdi);
            }
        }
    }

    /// Calls a C function of up to three integer arguments.
    pub fn call(&mut self, function: u64, args: &[u64]) -> Result<u64, Error> {
        let [rdi, rsi, rdx] = std::array::from_fn(|at| args.get(at).copied().unwrap_or(0));
        self.tracee.set_registers(&user_regs_struct {
            rbx: function,
            rdi,
            rsi,
            rdx,
            ..self.registers
        })?;
        self.run()
    }

    /// Puts a short text in the process as a C string, in place of the last one, and gives its address.
    pub fn text(&mut self, text: &str) -> Result<u64, Error> {
        assert!(text.len() < TEXT_BYTES as usize);
        self.memory.write_all_at(&[text.as_bytes(), &[0]].concat(), self.text)?;
        Ok(self.text)
    }
}

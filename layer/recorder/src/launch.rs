//! Starts the program, stands in for it towards signals, and learns how it ended.

use crate::shim::{PREFIX, Shim};
use crate::{Error, Request};
use gltape_link::{LINK_VARIABLE, Link};
use rustix::io::Errno;
use rustix::process::{Pid, Resource, Rlimit, Signal, WaitOptions};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
use std::ffi::OsStr;
use std::io::{self, Read};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The file that running `program` would execute.
fn locate(program: &OsStr) -> Option<PathBuf> {
    if Path::new(program).components().count() > 1 {
        return Some(program.into());
    }
    std::env::split_paths(&std::env::var_os("PATH")?)
        .map(|folder| folder.join(program))
        .find(|path| path.is_file())
}

fn is_32_bit(program: &OsStr) -> bool {
    let mut start = [0; 5];
    let read = locate(program)
        .and_then(|path| std::fs::File::open(path).ok()?.read_exact(&mut start).ok());
    read.is_some() && start == *b"\x7fELF\x01"
}

/// The signals that we were started with set to be ignored, as bits. The program has to inherit those.
fn ignored_signals() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0)
}

pub struct Program {
    pid: Pid,
    pub status: Option<ExitStatus>,
    /// Whether anything that it started is still running.
    pub has_descendants: bool,
    /// The last signal that asked us to stop, or 0.
    signal: Arc<AtomicUsize>,
}

impl Program {
    pub fn start(request: &Request, shim: &Shim, link: &Link) -> Result<Self, Error> {
        let program = request.command.first().map_or(OsStr::new(""), |program| program);
        let name = program.to_string_lossy().into_owned();
        if is_32_bit(program) {
            return Err(Error::Unsuitable(
                name,
                "a 32-bit program, and gltape records 64-bit programs only",
            ));
        }
        let signal = Arc::new(AtomicUsize::new(0));
        let ignored = ignored_signals();
        for number in [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ, SIGCHLD]
            .into_iter()
            .filter(|n| ignored >> (n - 1) & 1 == 0)
        {
            // Past a limit on file size, a write just has to fail, and a child's end just ends our nap.
            let flag =
                if matches!(number, SIGXFSZ | SIGCHLD) { Arc::default() } else { signal.clone() };
            signal_hook::flag::register_usize(number, flag, number as usize)
                .map_err(Error::Setup)?;
        }
        // A launcher may leave the game behind, and then the game becomes our child.
        rustix::process::set_child_subreaper(Some(rustix::process::getpid()))
            .map_err(|error| Error::Setup(error.into()))?;

        let mut auditors = shim.path.clone().into_os_string();
        let others = std::env::var("LD_AUDIT").unwrap_or_default();
        for other in others.split(':').filter(|other| !other.is_empty() && !other.contains(PREFIX))
        {
            auditors.push(format!(":{other}"));
        }
        let mut command = Command::new(program);
        command
            .args(request.command.iter().skip(1))
            .env("LD_AUDIT", auditors)
            .env(LINK_VARIABLE, link.address());
        if request.divert_output {
            command.stdout(io::stderr());
        }
        let child = command.spawn().map_err(|source| Error::Launch { program: name, source })?;
        Ok(Self { pid: Pid::from_child(&child), status: None, has_descendants: true, signal })
    }

    /// Reaps what has ended.
    pub fn poll(&mut self) {
        loop {
            match rustix::process::wait(WaitOptions::NOHANG) {
                Ok(Some((pid, status))) if pid == self.pid => {
                    self.status = Some(ExitStatus::from_raw(status.as_raw()))
                }
                Ok(Some(_)) | Err(Errno::INTR) => {}
                Ok(None) => return,
                Err(_) => {
                    self.has_descendants = false;
                    // Where children are reaped for us, how they ended is lost.
                    self.status.get_or_insert_default();
                    return;
                }
            }
        }
    }

    /// Passes on a signal that was sent to us. True if the program is gone, so that it is for us.
    pub fn forward_signal(&self) -> bool {
        let number = self.signal.swap(0, Relaxed) as i32;
        // A terminal sends these to the program as well, and it must not get them twice.
        let from_terminal = matches!(number, SIGINT | SIGQUIT) && is_in_foreground();
        if let Some(signal) =
            Signal::from_named_raw(number).filter(|_| self.status.is_none() && !from_terminal)
        {
            // It may have ended just now.
            let _ = rustix::process::kill_process(self.pid, signal);
        }
        number != 0 && self.status.is_some()
    }
}

/// Whether our process group is the one that its terminal sends keys to.
fn is_in_foreground() -> bool {
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let fields: Vec<&str> =
        stat.rsplit(')').next().unwrap_or_default().split_whitespace().collect();
    matches!(fields[..], [_state, _parent, group, _session, _terminal, foreground, ..] if group == foreground)
}

/// Ends this process in the way that the program ended: with its code, or by its signal.
pub fn exit_as(status: ExitStatus) -> ! {
    if let Some(signal) = status.signal() {
        // The core worth having is the program's.
        let _ = rustix::process::setrlimit(
            Resource::Core,
            Rlimit { current: Some(0), maximum: Some(0) },
        );
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
    std::process::exit(status.code().unwrap_or(128 + status.signal().unwrap_or(0)))
}

//! Launches a program with the shim inside it, and turns what each of its processes does into a trace.
//!
//! The main thread drains the rings, keeps the shadow state and encodes. Compressing and writing run
//! on the trace writer's own threads.
#![forbid(unsafe_code)]

mod attach;
mod capture;
mod files;
mod launch;
mod session;
mod shim;
mod symbols;
mod trigger;

use gltape_trace::Written;
use std::ffi::OsString;
use std::io;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::time::Duration;

pub use attach::run as attach;
pub use launch::exit_as;
pub use trigger::run as trigger;

/// Which frames to record.
#[derive(Clone, Default, PartialEq)]
pub enum Frames {
    #[default]
    All,
    Range(RangeInclusive<u64>),
    /// Those that [`trigger`] asks for.
    Armed,
}

/// What to record of a running process.
pub struct Attachment {
    pub pid: u32,
    pub output: PathBuf,
    /// The number of frames, at least 1.
    pub count: u64,
    /// How long the process may draw nothing.
    pub timeout: Duration,
    pub audit: bool,
    pub backtrace: bool,
}

/// What to record.
pub struct Request {
    /// The program and its arguments.
    pub command: Vec<OsString>,
    pub output: PathBuf,
    pub frames: Frames,
    pub audit: bool,
    pub backtrace: bool,
    /// Send the program's standard output to standard error.
    pub divert_output: bool,
}

/// Why nothing could be recorded.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot run {program}: {source}")]
    Launch { program: String, source: io::Error },
    #[error("cannot write {}: {source}", path.display())]
    Output { path: PathBuf, source: io::Error },
    #[error("cannot set up the recorder: {0}")]
    Setup(io::Error),
    #[error("{0} cannot be recorded: it is {1}")]
    Unsuitable(String, &'static str),
    #[error("cannot attach to process {pid}: {why}")]
    Attach { pid: u32, why: String },
    #[error("cannot trigger process {pid}: {why}")]
    Trigger { pid: u32, why: String },
}

/// The trace of one process.
pub struct Recorded {
    pub pid: u32,
    pub path: PathBuf,
    /// If writing failed, the file holds the trace up to there, and the process ran on.
    pub written: io::Result<Written>,
}

/// What came of a recording.
pub struct Report {
    pub status: ExitStatus,
    /// One for each process that made a GL call, the one at the requested path first.
    pub traces: Vec<Recorded>,
    /// GLX and EGL calls of the processes that made no GL call.
    pub window_calls: u64,
    /// The most frames that a process drew, unless all were to be recorded.
    pub frames: u64,
    /// Processes that were not recorded because too many ran at once.
    pub turned_away: u32,
}

/// Runs the program to its end. `say` is told at once what the user should know, such as why a trace
/// cannot be written.
pub fn record(request: &Request, say: &mut dyn FnMut(&str)) -> Result<Report, Error> {
    let files = files::Files::new(&request.output)?;
    let (skipped, count) = match &request.frames {
        Frames::Range(range) if *range.end() == u64::MAX => (*range.start(), 0),
        Frames::Range(range) => (*range.start(), range.end() - range.start() + 1),
        Frames::All | Frames::Armed => (0, 0),
    };
    let armed = request.frames == Frames::Armed;
    let options = gltape_link::Options {
        audit: request.audit,
        backtrace: request.backtrace,
        armed,
        skipped,
        count,
    };
    let link = gltape_link::Link::new(options, gltape_state::is_listed).map_err(Error::Setup)?;
    let shim = shim::Shim::provide().map_err(Error::Setup)?;
    let program = launch::Program::start(request, &shim, &link)?;
    if armed {
        say(&format!("armed: `gltape trigger {}` records the next frame", std::process::id()));
    }
    let command = request.command.iter().map(|word| word.to_string_lossy().into_owned()).collect();
    session::Session::new(&link, files, options, command, None)
        .follow(program, say)
        .map_err(Error::Setup)
}

use crate::Status;
use crate::options::range;
use crate::report::gap_text;
use crate::terminal::{count, print_json, quoted, say};
use anyhow::{Result, bail};
use clap::Args;
use gltape_recorder::{Frames, Recorded, Report, Request};
use gltape_trace::Written;
use indicatif::DecimalBytes;
use serde_json::{Value, json};
use std::ffi::OsString;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// Run a program and record its GL calls
///
/// It ends as the program did, unless there is no whole trace: then the exit status is 2. If
/// several processes use GL, the first to draw gets FILE, and each other one gets FILE with its
/// process id before the extension.
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape record -- glxgears
  gltape record -o game.gltape --backtrace -- ./launch.sh --windowed
  gltape record --frames 5000-5004 -o bug.gltape -- ./game
  gltape record --armed -- ./game
  gltape record --audit -o game.gltape -- ./game && gltape verify game.gltape")]
pub struct Record {
    /// The trace to write [default: PROGRAM.gltape, numbered if that exists]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Record only these frames, after the state and the objects that they start from
    #[arg(long, value_name = "A-B", value_parser = range, allow_hyphen_values = true)]
    frames: Option<RangeInclusive<u64>>,
    /// Record nothing until `gltape trigger` asks for some frames
    #[arg(long, conflicts_with = "frames")]
    armed: bool,
    #[command(flatten)]
    recording: Recording,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    command: Vec<OsString>,
}

/// The flags that `record` and `attach` share.
#[derive(Args)]
pub struct Recording {
    /// Also store the driver's errors, state, read-backs and pictures, for `verify`
    #[arg(long)]
    pub audit: bool,
    /// Also store where in the program each call was made
    #[arg(long)]
    pub backtrace: bool,
    /// Print what was written as JSON; with `record`, the program's own output goes to standard error
    #[arg(long)]
    pub json: bool,
}

pub fn unused_name(program: &Path) -> PathBuf {
    let stem = program.file_stem().unwrap_or("trace".as_ref()).to_string_lossy();
    let name = |n: u32| {
        PathBuf::from(if n == 1 { format!("{stem}.gltape") } else { format!("{stem}-{n}.gltape") })
    };
    (1..).map(name).find(|path| !path.exists()).unwrap_or_default()
}

/// Records. `None` if a trace could not be written, which the user has been told.
pub fn record(request: &Request) -> Result<Option<Report>> {
    let report = gltape_recorder::record(request, &mut say)?;
    if report.turned_away > 0 {
        say(&format!(
            "{} ran beside too many others to be recorded",
            count(report.turned_away.into(), "GL program")
        ));
    }
    let program = request.command[0].to_string_lossy();
    if let (Frames::Range(range), [], 1..) = (&request.frames, &report.traces[..], report.frames) {
        bail!(
            "{program} drew only {}, so frame {} never came and no trace was written",
            count(report.frames, "frame"),
            range.start()
        );
    }
    if report.traces.is_empty() && report.frames == 0 {
        let did = if request.frames == Frames::All { "made no GL call" } else { "drew no frame" };
        let ended = if report.status.success() {
            String::new()
        } else {
            format!(" (it ended with {})", report.status)
        };
        let why = match report.window_calls {
            0 => "If it does use GL: 32-bit, static and set-user-ID programs cannot be recorded, nor those started with a cleared environment".to_owned(),
            calls => format!("It made {} to GLX or EGL, and probably got no context", count(calls, "call")),
        };
        bail!("{program} {did}{ended}, so no trace was written. {why}");
    }
    Ok(report.traces.iter().all(|trace| trace.written.is_ok()).then_some(report))
}

/// Says what a new trace holds, and gives the same as JSON.
pub fn report_written(path: &Path, pid: Option<u32>, written: &Written) -> Value {
    let (frames, calls) = (count(written.frames, "frame"), count(written.calls, "call"));
    say(&format!("wrote {}: {frames}, {calls}, {}", path.display(), DecimalBytes(written.bytes)));
    written.summary.gaps.iter().for_each(|gap| say(&format!("not captured: {}", gap_text(gap))));
    json!({
        "file": path.to_string_lossy(),
        "pid": pid,
        "frames": written.frames,
        "calls": written.calls,
        "bytes": written.bytes,
        "not_captured": written.summary.gaps,
    })
}

fn say_next(path: &Path, audit: bool) {
    let file = quoted(&path.to_string_lossy());
    let other =
        if audit { format!("verify {file}") } else { format!("replay {file} --snapshot frames") };
    say(&format!(
        "next: `gltape check {file}` for mistakes, `gltape view {file}` to inspect it, or `gltape {other}`"
    ));
}

/// Reports the one trace of `attach` or `trigger`, which was to have `frames`.
pub fn conclude(
    Recorded { pid, path, written }: &Recorded,
    frames: u64,
    audit: bool,
    json: bool,
) -> Result<Status> {
    let Ok(written) = written else { return Ok(Status::Failed) };
    let report = report_written(path, Some(*pid), written);
    if written.frames < frames {
        say(&format!("the recording ended before {} had been drawn", count(frames, "frame")));
    }
    say_next(path, audit);
    if json {
        print_json(&report)?;
    }
    Ok(if written.frames < frames { Status::Failed } else { Status::Fine })
}

impl Record {
    pub fn run(self) -> Result<Status> {
        let output = self.output.unwrap_or_else(|| unused_name(self.command[0].as_ref()));
        let Self { command, recording: Recording { audit, backtrace, json }, .. } = self;
        let frames =
            self.frames.map_or(if self.armed { Frames::Armed } else { Frames::All }, Frames::Range);
        let request = Request { command, output, frames, audit, backtrace, divert_output: json };
        let Some(report) = record(&request)? else { return Ok(Status::Failed) };
        let mut traces = Vec::new();
        for Recorded { pid, path, written } in &report.traces {
            traces.extend(written.iter().map(|written| report_written(path, Some(*pid), written)));
        }
        match (report.traces.first(), &request.frames) {
            (None, _) => say("no trigger came, so no trace was written"),
            (Some(first), Frames::Range(range))
                if report.frames <= *range.end() && *range.end() != u64::MAX =>
            {
                say(&format!("the program drew only {}", count(report.frames, "frame")));
                say_next(&first.path, audit);
            }
            (Some(first), _) => say_next(&first.path, audit),
        }
        if json {
            print_json(&json!({ "traces": traces, "exit_code": report.status.code() }))?;
        }
        gltape_recorder::exit_as(report.status)
    }
}

use crate::Status;
use crate::report::gap_text;
use crate::terminal::{count, print_json, quoted, say};
use anyhow::{Result, bail};
use clap::Args;
use gltape_recorder::{Recorded, Report, Request};
use indicatif::DecimalBytes;
use serde_json::json;
use std::ffi::OsString;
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
  gltape record --audit -o game.gltape -- ./game && gltape verify game.gltape")]
pub struct Record {
    /// The trace to write [default: PROGRAM.gltape, numbered if that exists]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also store the driver's errors, state, read-backs and pictures, for `verify`
    #[arg(long)]
    audit: bool,
    /// Also store where in the program each call was made
    #[arg(long)]
    backtrace: bool,
    /// Print what was written as JSON; the program's own output goes to standard error
    #[arg(long)]
    json: bool,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    command: Vec<OsString>,
}

fn unused_name(program: &Path) -> PathBuf {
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
    if report.traces.is_empty() {
        let program = request.command[0].to_string_lossy();
        let ended = if report.status.success() {
            String::new()
        } else {
            format!(" (it ended with {})", report.status)
        };
        let why = match report.window_calls {
            0 => "If it does use GL: 32-bit, static and set-user-ID programs cannot be recorded, nor those started with a cleared environment".to_owned(),
            calls => format!("It made {} to GLX or EGL, and probably got no context", count(calls, "call")),
        };
        bail!("{program} made no GL call{ended}, so no trace was written. {why}");
    }
    Ok(report.traces.iter().all(|trace| trace.written.is_ok()).then_some(report))
}

impl Record {
    pub fn run(self) -> Result<Status> {
        let output = self.output.unwrap_or_else(|| unused_name(self.command[0].as_ref()));
        let Self { command, audit, backtrace, json, .. } = self;
        let report = record(&Request { command, output, audit, backtrace, divert_output: json })?;
        let Some(report) = report else { return Ok(Status::Failed) };
        let mut traces = Vec::new();
        for Recorded { pid, path, written } in &report.traces {
            let Ok(written) = written else { continue };
            let (frames, calls) = (count(written.frames, "frame"), count(written.calls, "call"));
            say(&format!(
                "wrote {}: {frames}, {calls}, {}",
                path.display(),
                DecimalBytes(written.bytes)
            ));
            written
                .summary
                .gaps
                .iter()
                .for_each(|gap| say(&format!("not captured: {}", gap_text(gap))));
            traces.push(json!({
                "file": path.to_string_lossy(),
                "pid": pid,
                "frames": written.frames,
                "calls": written.calls,
                "bytes": written.bytes,
                "not_captured": written.summary.gaps,
            }));
        }
        let file = quoted(&report.traces[0].path.to_string_lossy());
        say(&match audit {
            true => format!("next: `gltape check {file}` for mistakes, or `gltape verify {file}`"),
            false => format!(
                "next: `gltape check {file}` for mistakes, or `gltape replay {file} --snapshot frames`"
            ),
        });
        if json {
            print_json(&json!({ "traces": traces, "exit_code": report.status.code() }))?;
        }
        gltape_recorder::exit_as(report.status)
    }
}

use super::record::{Recording, conclude, unused_name};
use crate::Status;
use crate::terminal::say;
use anyhow::Result;
use clap::{Args, value_parser};
use gltape_recorder::Attachment;
use std::path::PathBuf;
use std::time::Duration;

/// Record the next frames of a program that is already running, and let it go
///
/// The trace opens with the program's state and objects, read back from its driver. This needs the right to
/// trace the process, as a debugger does.
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape attach $(pidof game)
  gltape attach 4711 --count 5 -o bug.gltape")]
pub struct Attach {
    /// The program's process id
    pid: u32,
    /// The trace to write [default: PROGRAM.gltape, numbered if that exists]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The number of frames to record
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u64).range(1..))]
    count: u64,
    /// Give up if the program draws nothing for this long
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = value_parser!(u64).range(1..))]
    timeout: u64,
    #[command(flatten)]
    recording: Recording,
}

impl Attach {
    pub fn run(self) -> Result<Status> {
        let Self { pid, count, recording: Recording { audit, backtrace, json }, .. } = self;
        let program = || std::fs::read_link(format!("/proc/{pid}/exe")).unwrap_or_default();
        let output = self.output.unwrap_or_else(|| unused_name(&program()));
        let timeout = Duration::from_secs(self.timeout);
        let recorded = gltape_recorder::attach(
            &Attachment { pid, output, count, timeout, audit, backtrace },
            &mut say,
        )?;
        conclude(&recorded, count, audit, json)
    }
}

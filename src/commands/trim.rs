use super::record::report_written;
use crate::Status;
use crate::options::range;
use crate::terminal::{print_json, with_progress};
use anyhow::Result;
use clap::Args;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// Cut frames out of a trace, as a trace that replays alone
///
/// The new trace opens with the state and the objects that those frames use, and counts its frames from 0.
/// The earlier frames are replayed on the system's driver, so that what they drew or computed is carried over.
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape trim game.gltape --frames 5000 -o bug.gltape
  gltape trim game.gltape --frames 5000-5010 -o bug.gltape")]
pub struct Trim {
    file: PathBuf,
    /// The frames to keep
    #[arg(long, value_name = "A-B", value_parser = range, allow_hyphen_values = true)]
    frames: RangeInclusive<u64>,
    /// The trace to write
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Print what was written as JSON
    #[arg(long)]
    json: bool,
}

impl Trim {
    pub fn run(self) -> Result<Status> {
        let trace = crate::input::open(&self.file)?;
        let written = with_progress("trimming", trace.calls(), |progress| {
            gltape_engine::trim(&trace, self.frames, &self.output, progress)
        })?;
        let report = report_written(&self.output, None, &written);
        if self.json {
            print_json(&report)?;
        }
        Ok(if written.summary.gaps.is_empty() { Status::Fine } else { Status::Failed })
    }
}

use crate::Status;
use crate::options::{Backend, Rules, range};
use crate::report::{self, say_unsupported};
use crate::terminal::{count, print, print_json, say, with_progress};
use anyhow::Result;
use clap::Args;
use serde_json::json;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// Execute a trace, and report its findings
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape replay game.gltape
  gltape replay game.gltape --frames 100-102 --snapshot frames
  gltape replay game.gltape --backend host --no-check --json")]
pub struct Replay {
    file: PathBuf,
    #[command(flatten)]
    backend: Backend,
    /// Take pictures of these frames only, and stop after them; earlier ones still run and are checked
    #[arg(long, value_name = "A-B", value_parser = range, allow_hyphen_values = true)]
    frames: Option<RangeInclusive<u64>>,
    /// Write each frame's picture to this folder, as 000012.png
    #[arg(long, value_name = "DIR")]
    snapshot: Option<PathBuf>,
    /// Look for no findings
    #[arg(long)]
    no_check: bool,
    #[command(flatten)]
    rules: Rules,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Replay {
    pub fn run(self) -> Result<Status> {
        let check = Some(self.rules.options()?).filter(|_| !self.no_check);
        let trace = crate::options::open(&self.file)?;
        let how = gltape_engine::Replay {
            backend: (&self.backend).try_into()?,
            frames: self.frames,
            snapshots: self.snapshot.clone(),
            check,
        };
        let replayed = with_progress("replaying", trace.calls(), |progress| {
            gltape_engine::replay(&trace, how, progress)
        })?;
        if self.json {
            print_json(&json!({
                "frames": replayed.frames,
                "calls": replayed.calls,
                "seconds": replayed.seconds,
                "renderer": replayed.renderer,
                "snapshots": replayed.snapshots,
                "findings": report::findings_json(&replayed.findings)?,
                "unsupported": replayed.unsupported,
            }))?;
        } else {
            if !self.no_check {
                print(&report::findings_text(&replayed.findings))?;
            }
            let renderer = replayed.renderer.map(|name| format!(" on {name}")).unwrap_or_default();
            say(&format!(
                "replayed {} in {:.2} s{renderer}",
                count(replayed.frames, "frame"),
                replayed.seconds
            ));
            if let Some(folder) = self.snapshot {
                say(&format!(
                    "wrote {} to {}",
                    count(replayed.snapshots, "picture"),
                    folder.display()
                ));
            }
        }
        Ok(say_unsupported(&replayed.unsupported).max(report::status(&replayed.findings)))
    }
}

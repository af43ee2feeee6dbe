use crate::Status;
use crate::options::Backend;
use crate::report::say_unsupported;
use crate::terminal::{print, print_json, printable, with_progress};
use anyhow::Result;
use clap::Args;
use indicatif::HumanCount;
use std::path::PathBuf;

/// Compare gltape's answers with the driver's, in a trace recorded with --audit
///
/// Errors and state come from the model of the specification; read-backs and frames from a replay.
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape record --audit -o game.gltape -- ./game
  gltape verify game.gltape --snapshot differences
  gltape verify game.gltape --backend host")]
pub struct Verify {
    file: PathBuf,
    #[command(flatten)]
    backend: Backend,
    /// Write each frame that differs to this folder: the driver's picture, the replay's, and their difference
    #[arg(long, value_name = "DIR")]
    snapshot: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Verify {
    pub fn run(self) -> Result<Status> {
        let backend = self.backend.kind(false)?;
        let trace = crate::input::open(&self.file)?;
        let verified = with_progress("verifying", trace.calls(), |progress| {
            gltape_engine::verify(&trace, backend, self.snapshot.as_deref(), progress)
        })?;
        let tallies = [
            ("errors", &verified.errors),
            ("state", &verified.state),
            ("read-backs", &verified.readbacks),
            ("frames", &verified.frames),
        ];
        if self.json {
            print_json(&serde_json::to_value(&verified)?)?;
        } else {
            let mut text = String::new();
            for (name, tally) in tallies {
                let [compared, different] =
                    [tally.compared, tally.different].map(|number| HumanCount(number).to_string());
                text += &format!("{name:<10} {compared:>12} compared {different:>9} different\n");
                for difference in &tally.first {
                    text += &format!(
                        "  frame {}, call {}  {}\n",
                        difference.frame, difference.call, difference.message
                    );
                }
            }
            print(&printable(&text))?;
        }
        let differs = tallies.iter().any(|(_, tally)| tally.different > 0);
        Ok(say_unsupported(&verified.unsupported).max(if differs {
            Status::Found
        } else {
            Status::Fine
        }))
    }
}

use super::record::conclude;
use crate::Status;
use crate::terminal::{print_json, say};
use anyhow::Result;
use clap::{Args, value_parser};

/// Record the next frames of a program that `record --armed` started
///
/// It returns when the trace is written. Each trigger makes a trace of its own: the first is the FILE given to
/// `record`, and later ones are numbered from FILE-2.
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape record --armed -o game.gltape -- ./game &
  gltape trigger $! --count 5")]
pub struct Trigger {
    /// The process id of the program, or of its `gltape record`
    pid: u32,
    /// The number of frames to record
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    count: u32,
    /// Print what was written as JSON
    #[arg(long)]
    json: bool,
}

impl Trigger {
    pub fn run(self) -> Result<Status> {
        let Some(recorded) = gltape_recorder::trigger(self.pid, self.count)? else {
            say(
                "the trigger is set, but the program is not drawing; `record` will say when the trace is ready",
            );
            if self.json {
                print_json(&serde_json::json!({ "file": null }))?;
            }
            return Ok(Status::Fine);
        };
        if let Err(error) = &recorded.written {
            say(&format!("cannot write {}: {error}", recorded.path.display()));
        }
        conclude(&recorded, self.count.into(), false, self.json)
    }
}

use crate::Status;
use crate::input::{Limits, import, open_with};
use crate::report::gap_text;
use crate::terminal::{count, print_json, quoted, say, with_progress};
use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use gltape_engine::Form;
use serde_json::json;
use std::path::PathBuf;

/// Turn an apitrace file or JSON Lines into a .gltape, or any trace into JSON Lines
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape convert game.trace game.gltape
  gltape convert game.trace game.gltape --limit GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT=256
  gltape convert game.gltape game.jsonl
  jq -c 'select(.function != \"glEnable\")' game.jsonl > edited.jsonl && gltape replay edited.jsonl")]
pub struct Convert {
    /// A .trace, .jsonl or .gltape file; its contents decide which it is
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// A name that ends with .gltape or .jsonl
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The form to write, whatever OUT is called
    #[arg(long, value_enum, value_name = "FORM")]
    to: Option<Target>,
    #[command(flatten)]
    limits: Limits,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Target {
    Gltape,
    Jsonl,
}

impl Convert {
    fn target(&self) -> Result<Target> {
        let extension = self.output.extension().unwrap_or_default().to_ascii_lowercase();
        match (self.to, extension.to_str()) {
            (Some(target), _) => Ok(target),
            (None, Some("gltape")) => Ok(Target::Gltape),
            (None, Some("jsonl" | "ndjson")) => Ok(Target::Jsonl),
            (None, Some("trace")) => {
                bail!("gltape reads apitrace's files, but does not write them")
            }
            _ => bail!(
                "{} ends with neither .gltape nor .jsonl: say which with --to",
                self.output.display()
            ),
        }
    }

    pub fn run(self) -> Result<Status> {
        let target = self.target()?;
        let (calls, frames, gaps) = if target == Target::Gltape
            && Form::of(&self.input) != Form::Gltape
        {
            let written = import(&self.input, &self.output, &self.limits)?;
            (written.calls, written.frames, written.summary.gaps)
        } else {
            let trace = open_with(&self.input, &self.limits)?;
            with_progress("converting", trace.calls(), |progress| match target {
                Target::Gltape => gltape_engine::rewrite(&trace, &self.output, progress).map(drop),
                Target::Jsonl => gltape_engine::export(&trace, &self.output, progress),
            })?;
            (trace.calls(), trace.frames(), trace.summary()?.gaps)
        };
        gaps.iter().for_each(|gap| say(&format!("not captured: {}", gap_text(gap))));
        if self.json {
            print_json(
                &json!({ "output": self.output.to_string_lossy(), "calls": calls, "frames": frames, "not_captured": gaps }),
            )?;
        } else {
            let name = quoted(&self.output.to_string_lossy());
            say(&format!("wrote {name}: {}, {}", count(frames, "frame"), count(calls, "call")));
        }
        Ok(Status::Fine)
    }
}

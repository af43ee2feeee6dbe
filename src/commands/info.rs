use crate::Status;
use crate::report::gap_text;
use crate::terminal::{print, print_json, printable, quoted};
use anyhow::Result;
use clap::Args;
use gltape_event::Surface;
use indicatif::{DecimalBytes, HumanCount};
use serde_json::json;
use std::path::PathBuf;

/// Summarise a trace
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape info game.gltape
  gltape info game.gltape --json | jq .frames")]
pub struct Info {
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn surface_text(surface: &Surface) -> String {
    let gltape_event::SurfaceFormat {
        color: [red, green, blue, alpha],
        depth,
        stencil,
        samples,
        ..
    } = surface.format;
    let samples = if samples > 0 { format!(", {samples} samples") } else { String::new() };
    format!(
        "{}x{}, RGBA {red}-{green}-{blue}-{alpha}, depth {depth}, stencil {stencil}{samples}",
        surface.width, surface.height
    )
}

impl Info {
    pub fn run(self) -> Result<Status> {
        let trace = crate::input::open(&self.file)?;
        let (metadata, summary) = (trace.metadata(), trace.summary()?);
        if self.json {
            print_json(&json!({
                "frames": trace.frames(),
                "calls": trace.calls(),
                "complete": trace.is_complete(),
                "draws": summary.draws,
                "threads": summary.threads,
                "bytes": trace.bytes(),
                "format_version": trace.format_version(),
                "snapshots": trace.snapshots(),
                "producer": metadata.producer,
                "command": metadata.command,
                "first_frame": metadata.first_frame,
                "audit": metadata.audit,
                "backtrace": metadata.backtrace,
                "contexts": summary.contexts,
                "surfaces": summary.surfaces,
                "not_captured": summary.gaps,
            }))?;
            return Ok(Status::Fine);
        }
        let flags = [(metadata.audit, " --audit"), (metadata.backtrace, " --backtrace")];
        let flags: String = flags.iter().filter(|(set, _)| *set).map(|(_, flag)| *flag).collect();
        let command: Vec<String> = metadata.command.iter().map(|word| quoted(word)).collect();
        let first = metadata.first_frame.filter(|&first| first > 0);
        let first =
            first.map(|first| format!(", from frame {first} of the run")).unwrap_or_default();
        let mut rows = vec![
            ("program".to_owned(), command.join(" ")),
            ("recorded by".to_owned(), format!("{}{flags}", metadata.producer)),
            (
                "size".to_owned(),
                format!(
                    "{}, format version {}",
                    DecimalBytes(trace.bytes()),
                    trace.format_version()
                ),
            ),
            ("complete".to_owned(), if trace.is_complete() { "yes" } else { "no" }.to_owned()),
            ("frames".to_owned(), format!("{}{first}", HumanCount(trace.frames()))),
            ("calls".to_owned(), HumanCount(trace.calls()).to_string()),
            ("draws".to_owned(), HumanCount(summary.draws).to_string()),
            ("threads".to_owned(), summary.threads.to_string()),
        ];
        rows.extend(
            summary.contexts.iter().map(|c| {
                (format!("context {}", c.context), format!("{} on {}", c.api, c.renderer))
            }),
        );
        rows.extend(
            summary
                .surfaces
                .iter()
                .map(|surface| (format!("surface {}", surface.id), surface_text(surface))),
        );
        rows.extend(summary.gaps.iter().map(|gap| ("not captured".to_owned(), gap_text(gap))));
        let text: String =
            rows.iter().map(|(name, value)| format!("{name:<13} {value}\n")).collect();
        print(&printable(&text))?;
        Ok(Status::Fine)
    }
}

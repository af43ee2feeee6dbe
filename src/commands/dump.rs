use crate::Status;
use crate::options::range;
use crate::terminal::{print, with_progress};
use anyhow::Result;
use clap::Args;
use gltape_api::Scalar;
use gltape_engine::Error::OutOfRange;
use gltape_event::text::{Escaped, write_call, write_word};
use gltape_event::{Call, Event, Note, Stamp};
use std::fmt::Write;
use std::io::IsTerminal;
use std::ops::{ControlFlow, RangeInclusive};
use std::path::PathBuf;

/// Output is written in pieces of about this size.
const PIECE: usize = 1 << 16;

/// List a trace's calls
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape dump game.gltape --frames 12
  gltape dump game.gltape --calls 48100-48211 --grep 'Bind|Draw'
  gltape dump game.gltape --json | jq -r .function | sort | uniq -c")]
pub struct Dump {
    file: PathBuf,
    /// Only these calls, counted from 0, both ends included
    #[arg(long, value_name = "A-B", value_parser = range, allow_hyphen_values = true)]
    calls: Option<RangeInclusive<u64>>,
    /// Only these frames
    #[arg(long, value_name = "A-B", value_parser = range, allow_hyphen_values = true)]
    frames: Option<RangeInclusive<u64>>,
    /// Only calls whose text, from the function's name on, matches this regular expression
    #[arg(long, value_name = "RE")]
    grep: Option<regex::Regex>,
    /// Print one JSON object for each call
    #[arg(long)]
    json: bool,
}

impl Dump {
    fn write(&self, out: &mut String, stamp: Stamp, call: &Call, added: bool) {
        let line = out.len();
        if !self.json || self.grep.is_some() {
            write_word(out, Scalar::U64, stamp.call);
            out.push(' ');
            let text = out.len();
            write_call(out, call, usize::MAX);
            if self.grep.as_ref().is_some_and(|pattern| !pattern.is_match(&out[text..])) {
                return out.truncate(line);
            }
        }
        if self.json {
            out.truncate(line);
            gltape_trace::json::write_call(out, stamp, call);
            if added {
                out.insert_str(out.len() - 1, r#","added":true"#);
            }
        } else if added {
            out.push_str("  // added by the tracer");
        } else if stamp.thread > 0 || stamp.context > 1 {
            let _ = write!(out, "  // thread {}, context {}", stamp.thread, stamp.context);
        }
        out.push('\n');
    }

    pub fn run(self) -> Result<Status> {
        let trace = crate::input::open(&self.file)?;
        let [calls, frames] =
            [&self.calls, &self.frames].map(|range| range.clone().unwrap_or(0..=u64::MAX));
        if *calls.start() >= trace.calls().max(1) {
            return Err(
                OutOfRange { what: "call", wanted: *calls.start(), count: trace.calls() }.into()
            );
        }
        // The calls after the last swap are in a frame that has a number but no end.
        if *frames.start() > trace.frames() {
            return Err(OutOfRange {
                what: "frame",
                wanted: *frames.start(),
                count: trace.frames(),
            }
            .into());
        }
        let from = trace.before_call(*calls.start()).max(trace.before_frame(*frames.start()));
        let shows_progress = !std::io::stdout().is_terminal();
        let mut out = String::with_capacity(2 * PIECE);
        let mut added = None;
        let stopped = with_progress("dumping", trace.calls(), |progress| {
            trace.read(from, |stamp, event| {
                match event {
                    Event::Call(_) if stamp.call > *calls.end() || stamp.frame > *frames.end() => {
                        return ControlFlow::Break(Ok(true));
                    }
                    _ if stamp.call < *calls.start() || stamp.frame < *frames.start() => {}
                    Event::Call(call) => {
                        self.write(&mut out, stamp, call, added == Some(stamp.call))
                    }
                    Event::Note(Note::Added) => added = Some(stamp.call),
                    Event::Note(Note::Gap { function, reason })
                        if !self.json && self.grep.is_none() =>
                    {
                        let _ = writeln!(
                            out,
                            "// not captured: {}: {}",
                            Escaped(function.as_bytes()),
                            Escaped(reason.as_bytes())
                        );
                    }
                    _ => {}
                }
                if out.len() >= PIECE {
                    shows_progress.then(|| progress(stamp.call));
                    match print(&out) {
                        Ok(true) => out.clear(),
                        other => return ControlFlow::Break(other),
                    }
                }
                ControlFlow::Continue(())
            })
        });
        // What was read before a damaged chunk is still shown.
        print(&out)?;
        stopped?.transpose()?;
        Ok(Status::Fine)
    }
}

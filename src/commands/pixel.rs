use crate::Status;
use crate::report::say_unsupported;
use crate::terminal::{print, print_json, printable, with_progress};
use anyhow::Result;
use clap::Args;
use gltape_engine::Error::OutOfRange;
use gltape_engine::Trace;
use gltape_engine::inspect::{Goal, History, Replayer, Source, find};
use std::path::PathBuf;
use std::sync::Arc;

/// Show each draw that touched a pixel in a frame, and why its fragments lost
///
/// The frame is replayed on the software core.
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape pixel game.gltape 320 240 --frame 12
  gltape pixel game.gltape 320 17 --frame 12 --from-top    as an image viewer counts
  gltape pixel game.gltape 64 64 --call 48211 --json       in that call's render target")]
pub struct Pixel {
    file: PathBuf,
    /// From the left
    x: u32,
    /// From the bottom, as GL counts
    y: u32,
    /// In the window, during this frame [default: the last]
    #[arg(long, value_name = "N")]
    frame: Option<u64>,
    /// In the draw framebuffer of this call, from the start of its frame up to it
    #[arg(long, value_name = "N", conflicts_with = "frame")]
    call: Option<u64>,
    /// Count Y from the top
    #[arg(long)]
    from_top: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn text(history: &History) -> String {
    let History { x, y, target, frame, call, .. } = history;
    let value = history.value.as_ref().map(|value| format!(" is {value}")).unwrap_or_default();
    let mut text =
        format!("pixel {x},{y} of {target}{value} after call {call}, in frame {frame}\n");
    for draw in history.items() {
        text += &format!(
            "{}{}\n",
            draw.call.map(|call| format!("{call} ")).unwrap_or_default(),
            draw.label
        );
        for line in draw.children {
            let origin = line.call.map(|call| format!("  (call {call})")).unwrap_or_default();
            text += &format!("  {}: {}{origin}\n", line.label, line.value);
        }
    }
    text
}

impl Pixel {
    /// The last call to look at, and the image.
    fn subject(&self, trace: &Trace) -> Result<(u64, Source)> {
        let frame = self.frame.unwrap_or(trace.frames().saturating_sub(1));
        let last = trace.calls().saturating_sub(1);
        match self.call {
            Some(call) => Ok((call, Source::Target(0))),
            None if frame == 0 && trace.frames() == 0 => Ok((
                find(trace, &Goal::Draw, trace.calls(), false, &mut |_| true)?.unwrap_or(last),
                Source::Target(0),
            )),
            None if frame >= trace.frames() => {
                Err(OutOfRange { what: "frame", wanted: frame, count: trace.frames() }.into())
            }
            None => {
                let next = find(trace, &Goal::Frame(frame + 1), 0, true, &mut |_| true)?;
                Ok((next.map_or(last, |first| first.saturating_sub(1)), Source::Window))
            }
        }
    }

    pub fn run(self) -> Result<Status> {
        let trace = Arc::new(crate::input::open(&self.file)?);
        let ((call, source), mut replayer) = (self.subject(&trace)?, Replayer::new(trace.clone())?);
        let history = with_progress("replaying", call, |progress| {
            let watch = &mut |share: f64| {
                progress((share * call as f64) as u64);
                true
            };
            replayer.history(call, source, [self.x, self.y], self.from_top, watch)
        })?;
        if self.json {
            print_json(&serde_json::to_value(&history)?)?;
        } else {
            print(&printable(&text(&history)))?;
        }
        Ok(say_unsupported(&history.unsupported))
    }
}

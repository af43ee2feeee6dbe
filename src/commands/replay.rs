use crate::Status;
use crate::options::{Backend, Rules, range};
use crate::report::{self, say_unsupported};
use crate::terminal::{count, print, print_json, say, with_progress};
use crate::window::Window;
use anyhow::{Result, anyhow};
use clap::Args;
use gltape_engine::{Picture, Replayed, Screen, Trace};
use serde_json::json;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// Execute a trace, and report its findings
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape replay game.gltape
  gltape replay game.gltape --frames 100-102 --snapshot frames
  gltape replay game.gltape --frames 100 --snapshot draws --each-draw
  gltape replay game.gltape --window --loop --shader 4711=water.frag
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
    /// Also write the colour target after each draw, as FRAME-CALL.png
    #[arg(long, requires = "snapshot")]
    each_draw: bool,
    /// Show the frames in a window, by default from the host's driver; Space pauses, Esc closes
    #[arg(long)]
    window: bool,
    /// Start again at the end, N times in all, or with --window until it is closed
    #[arg(long = "loop", value_name = "N", require_equals = true, value_parser = clap::value_parser!(u64).range(1..))]
    rounds: Option<Option<u64>>,
    /// Take a shader's source from FILE; CALL is the number of its glShaderSource (repeatable)
    #[arg(long, value_name = "CALL=FILE", value_parser = replacement)]
    shader: Vec<(u64, PathBuf)>,
    /// Look for no findings
    #[arg(long)]
    no_check: bool,
    #[command(flatten)]
    rules: Rules,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn replacement(text: &str) -> Result<(u64, PathBuf), &'static str> {
    let parts = text
        .split_once('=')
        .and_then(|(call, file)| Some((call.trim().parse().ok()?, file.into())));
    parts.ok_or("expected CALL=FILE; `gltape dump --grep ShaderSource` gives the calls")
}

impl Replay {
    /// The shaders are read again each time, so that an edit shows in the next round of a loop.
    fn round(&self, trace: &Trace, window: &mut Option<Window>) -> Result<Replayed> {
        let source = |(call, path): &(u64, PathBuf)| {
            let text = gltape_trace::json::read_text(path)
                .map_err(|error| anyhow!("{}: {error}", path.display()))?;
            Ok((*call, text))
        };
        let how = gltape_engine::Replay {
            backend: self.backend.kind(self.window)?,
            frames: self.frames.clone(),
            snapshots: self.snapshot.clone(),
            each_draw: self.each_draw,
            shaders: self.shader.iter().map(source).collect::<Result<_>>()?,
            check: Some(self.rules.options()?).filter(|_| !self.no_check),
        };
        let mut shown = Ok(());
        let mut show = window.as_mut().map(|window| {
            |frame: u64, picture: &Picture| {
                shown = window.show(frame, picture);
                shown.is_ok() && !window.closed
            }
        });
        let replayed = with_progress("replaying", trace.calls(), |progress| {
            gltape_engine::replay(trace, how, show.as_mut().map(|show| show as Screen), progress)
        })?;
        shown.map(|()| replayed)
    }

    fn rounds(&self, trace: &Trace) -> Result<Replayed> {
        let mut window =
            self.window.then(|| Window::new(self.file.display().to_string())).transpose()?;
        let rounds = match self.rounds {
            Some(None) if !self.window => {
                return Err(anyhow!("without --window, --loop needs a number: --loop=3"));
            }
            rounds => rounds.map_or(1, |count| count.unwrap_or(u64::MAX)),
        };
        let mut all = self.round(trace, &mut window)?;
        for _ in 1..rounds {
            if window.as_ref().is_some_and(|window| window.closed || all.frames == 0) {
                break;
            }
            let next = self.round(trace, &mut window)?;
            (all.frames, all.calls, all.seconds) =
                (all.frames + next.frames, all.calls + next.calls, all.seconds + next.seconds);
            // A shader that was edited meanwhile may not compile.
            for gap in next.unsupported {
                if !all.unsupported.contains(&gap) {
                    all.unsupported.push(gap);
                }
            }
        }
        Ok(all)
    }

    pub fn run(self) -> Result<Status> {
        self.rules.options()?;
        let replayed = self.rounds(&self.rules.open(&self.file)?)?;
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
        if replayed.colorless_draws > 0 {
            say(&format!(
                "{} got no picture, having only depth or integers to draw to",
                count(replayed.colorless_draws, "draw")
            ));
        }
        Ok(say_unsupported(&replayed.unsupported).max(report::status(&replayed.findings)))
    }
}

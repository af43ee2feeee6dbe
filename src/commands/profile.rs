use crate::Status;
use crate::options::{Backend, range};
use crate::report::say_unsupported;
use crate::terminal::{count, print, print_json, printable, say, table, with_progress};
use anyhow::Result;
use clap::Args;
use gltape_engine::profile::{FrameCost, Profile as Costs, Profiling};
use indicatif::{DecimalBytes, HumanCount};
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// Show the cost of each frame, draw and program, redundant binds, and objects never deleted
///
/// The times are those of the replay, which waits for each draw so that it gets its own.
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape profile game.gltape --backend host
  gltape profile game.gltape --frames 100-199 --top 25
  gltape profile game.gltape --chrome game.json      for Perfetto")]
pub struct Profile {
    file: PathBuf,
    #[command(flatten)]
    backend: Backend,
    /// Measure only these frames; earlier ones still run
    #[arg(long, value_name = "A-B", value_parser = range, allow_hyphen_values = true)]
    frames: Option<RangeInclusive<u64>>,
    /// How many rows each table has
    #[arg(long, value_name = "N", default_value_t = 10)]
    top: u16,
    /// Also write every frame, debug group and draw as a Chrome trace, which Perfetto opens
    #[arg(long, value_name = "FILE")]
    chrome: Option<PathBuf>,
    /// Print JSON, with every frame, program and object
    #[arg(long)]
    json: bool,
}

fn milliseconds(seconds: f64) -> String {
    format!("{:.3}", seconds * 1e3)
}

fn number(value: u64) -> String {
    HumanCount(value).to_string()
}

fn call(call: Option<u64>) -> String {
    call.map(|call| call.to_string()).unwrap_or_default()
}

fn frames_text(costs: &Costs, top: usize) -> String {
    let mut frames: Vec<&FrameCost> = costs.frames.iter().collect();
    frames.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
    let total: f64 = frames.iter().map(|it| it.seconds).sum();
    let median = frames.get(frames.len() / 2).map_or(0.0, |it| it.seconds);
    let rows = frames.iter().take(top).map(|it| {
        let uploaded = DecimalBytes(it.uploaded).to_string();
        [
            it.frame.to_string(),
            milliseconds(it.seconds),
            number(it.calls),
            number(it.draws),
            uploaded,
            number(it.redundant_binds),
        ]
    });
    format!(
        "{} in {total:.2} s on {}; the median frame takes {} ms\n\nSlowest frames\n{}",
        count(frames.len() as u64, "frame"),
        costs.renderer.as_deref().unwrap_or("no renderer"),
        milliseconds(median),
        table(["frame", "ms", "calls", "draws", "uploaded", "redundant binds"], 6, rows)
    )
}

fn waste_text(costs: &Costs, top: usize) -> String {
    let uploaded = &costs.uploaded;
    let kinds = [
        (uploaded.buffers, "buffer data"),
        (uploaded.mappings, "writes through mappings"),
        (uploaded.textures, "textures and pixels"),
        (uploaded.client_arrays, "client arrays"),
        (uploaded.uniforms, "uniform arrays"),
    ];
    let kinds = kinds
        .into_iter()
        .filter(|it| it.0 > 0)
        .map(|(bytes, kind)| [DecimalBytes(bytes).to_string(), kind.to_owned()]);
    let binds = costs.redundant_binds.iter().take(top).map(|it| {
        [number(it.redundant), number(it.calls), call(it.first_call), it.function.to_owned()]
    });
    let mut text = format!(
        "\nUploaded\n{}\nRedundant binds\n{}",
        table(["bytes", "as"], 1, kinds),
        table(["redundant", "of", "first", "function"], 3, binds)
    );
    if let Some(leaks) = &costs.never_deleted {
        let bytes = leaks.iter().fold(0, |sum: u64, it| sum.saturating_add(it.bytes));
        let rows = leaks.iter().take(top).map(|it| {
            [DecimalBytes(it.bytes).to_string(), call(it.created), it.object.to_string()]
        });
        let (objects, rows) =
            (count(leaks.len() as u64, "object"), table(["bytes", "created", "object"], 2, rows));
        text += &format!("\nNever deleted: {objects}, {}\n{rows}", DecimalBytes(bytes));
    }
    text
}

fn text(costs: &Costs, top: usize) -> String {
    let draws = costs.draws.iter().map(|it| {
        [
            milliseconds(it.seconds),
            it.frame.to_string(),
            it.call.to_string(),
            it.program.clone(),
            it.text.clone(),
        ]
    });
    let total: f64 = costs.programs.iter().map(|it| it.seconds).sum();
    let programs = costs.programs.iter().take(top).map(|it| {
        let share = format!("{:.1}%", 100.0 * it.seconds / total.max(f64::MIN_POSITIVE));
        [milliseconds(it.seconds), share, number(it.draws), call(it.linked), it.program.clone()]
    });
    format!(
        "{}\nSlowest draws\n{}\nPrograms\n{}{}",
        frames_text(costs, top),
        table(["ms", "frame", "call", "program", "draw"], 3, draws),
        table(["ms", "share", "draws", "linked", "program"], 4, programs),
        waste_text(costs, top)
    )
}

impl Profile {
    pub fn run(self) -> Result<Status> {
        let trace = crate::input::open(&self.file)?;
        let (backend, slowest) = (self.backend.kind(false)?, self.top.into());
        let how = Profiling { backend, frames: self.frames, slowest, chrome: self.chrome.clone() };
        let costs = with_progress("profiling", trace.calls(), |progress| {
            gltape_engine::profile::profile(&trace, how, progress)
        })?;
        if self.json {
            print_json(&serde_json::to_value(&costs)?)?;
        } else {
            print(&printable(&text(&costs, slowest)))?;
        }
        self.chrome.iter().for_each(|path| say(&format!("wrote {}", path.display())));
        Ok(say_unsupported(&costs.unsupported))
    }
}

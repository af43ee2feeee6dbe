use crate::Status;
use crate::input::open;
use crate::options::Backend;
use crate::report::say_unsupported;
use crate::terminal::{count, print, print_json, printable, with_progress};
use anyhow::Result;
use clap::Args;
use gltape_engine::diff::{
    self, CallDifference, Change, Comparison, PictureDifference, StateDifference,
};
use gltape_engine::{BackendKind, LEAST_PSNR, state_after};
use gltape_trace::Trace;
use serde_json::{Value, json};
use std::collections::HashSet;
use std::path::PathBuf;

/// How many differences of each kind are described without `--all`.
const DESCRIBED: usize = 10;

/// Compare two traces, or one trace on the software core and on the host's driver
///
/// Object names, uniform locations and addresses that differ from run to run are no differences.
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape diff good.gltape bad.gltape                    calls and pictures
  gltape diff good.gltape bad.gltape --call 48211       and the state at that call
  gltape diff good.gltape bad.gltape --snapshot diffs   with difference images
  gltape diff game.gltape --snapshot diffs              is it my program or the driver?")]
pub struct Diff {
    a: PathBuf,
    /// Without it, A is replayed on both back ends, down to the first draw that differs
    b: Option<PathBuf>,
    /// Also compare the state after this call of A, and after the call of B that goes with it
    #[arg(long, value_name = "N", requires = "b")]
    call: Option<u64>,
    /// Compare no pictures, and so replay nothing
    #[arg(long, requires = "b", conflicts_with_all = ["snapshot", "psnr"])]
    no_pictures: bool,
    /// Write an image of each described difference to this folder: A, B, and where they differ
    #[arg(long, value_name = "DIR")]
    snapshot: Option<PathBuf>,
    /// Pictures with this signal-to-noise ratio count as equal [default: exact; for back ends, 35]
    #[arg(long, value_name = "DB")]
    psnr: Option<f64>,
    /// Describe all differences, and not only the first ten of each kind
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    backend: Backend,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// The lines that differ, of two texts whose line ends are escaped.
fn changed_lines(first: &str, second: &str) -> String {
    let [first, second] = [first, second].map(|text| text.split("\\n").collect::<Vec<_>>());
    let only = |sign: char, own: &[&str], other: &[&str]| -> String {
        let other: HashSet<_> = other.iter().collect();
        let lines = own.iter().enumerate().filter(|(_, line)| !other.contains(line));
        lines.map(|(n, line)| format!("      {sign} line {}: {line}\n", n + 1)).collect()
    };
    only('-', &first, &second) + &only('+', &second, &first)
}

fn call_text(difference: &CallDifference) -> String {
    let cause = match (difference.change, &difference.texts) {
        (Change::Removed, _) => "only in A",
        (Change::Added, _) => "only in B",
        (Change::Arguments, [first, second]) if first == second => "other data",
        (Change::Arguments, _) => "other arguments",
        (Change::Memory, _) => "other client arrays or mapped writes",
        (Change::Object, _) => "another object",
    };
    let mut text = format!("  frame {}: {cause}\n", difference.frame);
    for ((sign, call), own) in ['-', '+'].into_iter().zip(difference.calls).zip(&difference.texts) {
        if let Some((call, own)) = call.zip(own.as_deref()) {
            let start =
                own.split_once("\\n").map_or(own.to_owned(), |(start, _)| format!("{start}..."));
            text += &format!("    {sign} {call} {start}\n");
        }
    }
    match &difference.texts {
        [Some(first), Some(second)] if first.contains("\\n") => {
            text + &changed_lines(first, second)
        }
        _ => text,
    }
}

fn state_text(difference: &StateDifference) -> String {
    let side = |at: usize| {
        let value = difference.values[at].as_ref().map_or("absent".to_owned(), ToString::to_string);
        value + &difference.set_by[at].map(|call| format!("  (call {call})")).unwrap_or_default()
    };
    format!("  {}\n    - {}\n    + {}\n", difference.path.join(" > "), side(0), side(1))
}

fn picture_text(difference: &PictureDifference) -> String {
    let [[width, height], [other_width, other_height]] = difference.sizes;
    let what = match difference.pixels.zip(difference.psnr) {
        Some((pixels, psnr)) => format!("{}, PSNR {psnr:.1} dB", count(pixels, "pixel")),
        None => format!("{width}x{height} against {other_width}x{other_height}"),
    };
    let image = difference.image.as_ref().map(|path| format!(": {}", path.display()));
    format!("  frame {}: {what}{}\n", difference.frame, image.unwrap_or_default())
}

/// JSON takes only paths that are UTF-8.
fn make_path_text(difference: &mut PictureDifference) {
    difference.image = difference.image.as_ref().map(|path| path.to_string_lossy().as_ref().into());
}

/// The result so far, in both forms.
#[derive(Default)]
struct Report {
    text: String,
    json: serde_json::Map<String, Value>,
    different: u64,
}

impl Report {
    fn add<T: serde::Serialize>(
        &mut self,
        key: &str,
        title: &str,
        counts: Value,
        first: &[T],
        text: fn(&T) -> String,
    ) {
        let different = counts["different"].as_u64().unwrap_or(0);
        self.different += different;
        self.text += &format!("{title}\n{}", first.iter().map(text).collect::<String>());
        if different > first.len() as u64 {
            self.text +=
                &format!("  and {} more (--all shows them)\n", different - first.len() as u64);
        }
        self.json.entry(key).or_insert(counts)["first"] = json!(first);
    }
}

impl Diff {
    fn comparison(&self, least_psnr: f64) -> Comparison<'_> {
        let most = if self.all { usize::MAX } else { DESCRIBED };
        Comparison {
            least_psnr: self.psnr.unwrap_or(least_psnr),
            folder: self.snapshot.as_deref(),
            most,
        }
    }

    fn pictures(
        &self,
        replays: [(&Trace, BackendKind); 2],
        how: Comparison,
        until: u64,
        report: &mut Report,
    ) -> Result<(Status, Option<u64>)> {
        let mut found = with_progress("replaying", replays[0].0.calls(), |progress| {
            diff::diff_pictures(replays, how, until, progress)
        })?;
        found.first.iter_mut().for_each(make_path_text);
        let title =
            format!("pictures: {} different of {} compared", found.different, found.compared);
        let counts = json!({ "compared": found.compared, "different": found.different });
        report.add("pictures", &title, counts, &found.first, picture_text);
        report.json.insert("unsupported".into(), json!(found.unsupported));
        Ok((say_unsupported(&found.unsupported), found.first.first().map(|it| it.frame)))
    }

    fn traces(&self, traces: [&Trace; 2], report: &mut Report) -> Result<Status> {
        let (how, backend) = (self.comparison(f64::INFINITY), self.backend.kind(false)?);
        let first_state =
            self.call.map(|call| state_after(traces[0], call, &mut |_| {})).transpose()?;
        let calls = with_progress("comparing", traces[0].calls(), |progress| {
            diff::diff_calls(traces, how.most, self.call, progress)
        })?;
        let title = format!("calls: {} different, {} equal", calls.different, calls.equal);
        let counts =
            json!({ "compared": calls.different + calls.equal, "different": calls.different });
        report.add("calls", &title, counts, &calls.first, call_text);
        if let Some((first, stamp, _)) = first_state {
            let (other, pairing) = calls.marked.unwrap_or_default();
            let (second, ..) = state_after(traces[1], other, &mut |_| {})?;
            let found = diff::diff_state([&first, &second], Some(&pairing));
            let title = format!(
                "state after call {} of A and call {other} of B: {} different",
                stamp.call,
                found.len()
            );
            let counts = json!({ "calls": [stamp.call, other], "different": found.len() });
            report.add("state", &title, counts, &found[..found.len().min(how.most)], state_text);
        }
        if self.no_pictures {
            return Ok(Status::Fine);
        }
        Ok(self.pictures(traces.map(|trace| (trace, backend)), how, u64::MAX, report)?.0)
    }

    fn backends(&self, trace: &Trace, report: &mut Report) -> Result<Status> {
        let (how, backends) = (self.comparison(LEAST_PSNR), self.backend.both()?);
        report.text += "A is the software core, and B the host's driver\n";
        let until = if self.all { u64::MAX } else { 1 };
        let (status, frame) = self.pictures(backends.map(|it| (trace, it)), how, until, report)?;
        // A program that draws only off screen has no frames to go by.
        let frame = frame.or((trace.frames() == 0).then_some(0));
        let search = |frame: u64| {
            with_progress("searching", trace.calls(), |progress| {
                diff::diff_backends(trace, backends, frame..=frame, how, progress)
            })
        };
        let mut draw = frame.map(search).transpose()?.flatten();
        draw.iter_mut().for_each(|draw| make_path_text(&mut draw.picture));
        report.text += &match &draw {
            Some(draw) => format!(
                "first draw that differs: {} {}\n{}",
                draw.call,
                draw.text,
                picture_text(&draw.picture)
            ),
            None if report.different > 0 => {
                "no draw of that frame shows the difference in its first colour target\n".to_owned()
            }
            None => String::new(),
        };
        report.different += u64::from(draw.is_some());
        report.json.insert("draw".into(), json!(draw));
        Ok(status)
    }

    pub fn run(self) -> Result<Status> {
        let (first, mut report) = (open(&self.a)?, Report::default());
        let status = match &self.b {
            Some(second) => self.traces([&first, &open(second)?], &mut report)?,
            None => self.backends(&first, &mut report)?,
        };
        if self.json {
            print_json(&report.json.into())?;
        } else {
            print(&printable(&report.text))?;
        }
        Ok(status.max(if report.different > 0 { Status::Found } else { Status::Fine }))
    }
}

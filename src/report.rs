//! Findings, and what could not be done, as text and as JSON.

use crate::Status;
use crate::terminal::{count, has_color, printable, say};
use anyhow::Result;
use gltape_check::{Finding, Level};
use gltape_engine::Findings;
use gltape_trace::Gap;
use serde_json::Value;

/// How much of a backtrace is printed. JSON has all of it.
const SHOWN_FRAMES: usize = 4;

pub fn gap_text(gap: &Gap) -> String {
    let others = match gap.count.saturating_sub(1) {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    format!("{} (call {}{others}): {}", gap.function, gap.first_call, gap.reason)
}

pub fn say_unsupported(gaps: &[Gap]) -> Status {
    gaps.iter().for_each(|gap| say(&format!("unsupported: {}", gap_text(gap))));
    if gaps.is_empty() { Status::Fine } else { Status::Failed }
}

pub fn status(findings: &Findings) -> Status {
    if findings.list.iter().all(|finding| finding.level == Level::Hint) {
        Status::Fine
    } else {
        Status::Found
    }
}

/// The frames of a call's backtrace that are worth showing: those with a source line, if any has one.
fn places(findings: &Findings, call: u64) -> impl Iterator<Item = String> {
    let frames = findings.backtraces.get(&call).map_or(&[][..], Vec::as_slice);
    let has_lines = frames.iter().any(|frame| frame.line.is_some());
    frames.iter().filter(move |frame| frame.line.is_some() || !has_lines).map(|frame| {
        let function = frame.function.as_deref().unwrap_or("?");
        match (&frame.file, frame.line) {
            (Some(file), Some(line)) => format!("{function} at {file}:{line}"),
            _ => format!("{function} at {}+{:#x}", frame.module, frame.address),
        }
    })
}

pub fn findings_text(findings: &Findings) -> String {
    let mut text = String::new();
    let under = |call: u64, most: usize| -> String {
        places(findings, call).take(most).map(|place| format!("\n    in {place}")).collect()
    };
    for finding in &findings.list {
        let color = match finding.level {
            Level::Error => 31,
            Level::Undefined => 35,
            Level::Hint => 33,
        };
        text += &if has_color() {
            format!("\x1b[1;{color}m{}\x1b[0m", finding.level)
        } else {
            finding.level.to_string()
        };
        let located = Finding {
            text: finding.text.clone() + &under(finding.call, SHOWN_FRAMES),
            ..finding.clone()
        };
        let details =
            located.details(|call| Some(findings.calls.get(&call)?.clone() + &under(call, 1)));
        text += &printable(&format!("{}\n{details}\n", finding.headline()));
    }
    let of_level =
        |level: Level| findings.list.iter().filter(|finding| finding.level == level).count() as u64;
    text + &match [Level::Error, Level::Undefined, Level::Hint].map(of_level) {
        [0, 0, 0] => "no findings\n".to_owned(),
        [errors, undefined, hints] => {
            format!("{}, {undefined} undefined, {}\n", count(errors, "error"), count(hints, "hint"))
        }
    }
}

pub fn findings_json(findings: &Findings) -> Result<Vec<Value>> {
    let with_calls = |finding: &Finding| {
        let mut value = serde_json::to_value(finding)?;
        value["related_text"] =
            finding.related.iter().map(|call| findings.calls.get(call).cloned()).collect();
        if let Some(frames) = findings.backtraces.get(&finding.call) {
            value["backtrace"] = serde_json::to_value(frames)?;
            let related: Vec<_> =
                finding.related.iter().map(|call| findings.backtraces.get(call)).collect();
            value["related_backtraces"] = serde_json::to_value(related)?;
        }
        Ok(value)
    };
    findings.list.iter().map(with_calls).collect()
}

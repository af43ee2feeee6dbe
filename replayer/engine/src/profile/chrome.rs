//! A profile in Chrome's Trace Event format, which Perfetto opens.

use super::FrameCost;
use crate::{Error, Output};
use gltape_event::{Call, Stamp};
use gltape_state::{Context, Origin};
use serde_json::{Value, json};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::Path;

/// Each is shown as a thread.
#[derive(Clone, Copy)]
enum Track {
    Frames = 1,
    Groups,
    Draws,
}

pub struct Chrome {
    output: Output,
    out: BufWriter<File>,
    outcome: io::Result<()>,
    /// The debug groups that are open: each one's push, name and start.
    groups: Vec<(Origin, String, f64)>,
}

/// Whole nanoseconds, so that rounding cannot make neighbours overlap.
fn nanoseconds(seconds: f64) -> f64 {
    (seconds * 1e9).round()
}

impl Chrome {
    pub fn create(path: &Path) -> Result<Self, Error> {
        let output = Output::create(path)?;
        let mut out =
            BufWriter::new(output.file().try_clone().map_err(|source| output.failed(source))?);
        let process = json!({"ph": "M", "name": "process_name", "pid": 1, "args": {"name": "gltape profile"}});
        let outcome = write!(out, "{{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n{process}");
        let mut chrome = Self { output, out, outcome, groups: Vec::new() };
        for (track, name) in
            [(Track::Frames, "frames"), (Track::Groups, "debug groups"), (Track::Draws, "draws")]
        {
            chrome.event(&json!({"ph": "M", "name": "thread_name", "pid": 1, "tid": track as u8, "args": {"name": name}}));
        }
        Ok(chrome)
    }

    fn event(&mut self, event: &Value) {
        if self.outcome.is_ok() {
            self.outcome = write!(self.out, ",\n{event}");
        }
    }

    fn span(&mut self, track: Track, name: &str, time: Range<f64>, args: Value) {
        let [start, end] = [time.start, time.end].map(nanoseconds);
        let (ts, dur) = (start / 1e3, (end - start) / 1e3);
        self.event(&json!({"ph": "X", "name": name, "pid": 1, "tid": track as u8, "ts": ts, "dur": dur, "args": args}));
    }

    pub fn draw(&mut self, stamp: Stamp, call: &Call, program: &str, time: Range<f64>) {
        let args = json!({"call": stamp.call, "text": call.to_string(), "program": program});
        self.span(Track::Draws, call.function.name, time, args);
    }

    pub fn frame(&mut self, cost: &FrameCost, start: f64) {
        self.span(
            Track::Frames,
            &format!("frame {}", cost.frame),
            start..start + cost.seconds,
            json!(cost),
        );
        let ts = nanoseconds(start) / 1e3;
        for (name, value) in
            [("bytes uploaded", cost.uploaded), ("redundant binds", cost.redundant_binds)]
        {
            self.event(&json!({"ph": "C", "name": name, "pid": 1, "ts": ts, "args": {"in the frame": value}}));
        }
    }

    fn close_groups(&mut self, kept: usize, now: f64) {
        for (pushed, name, start) in self.groups.split_off(kept) {
            self.span(Track::Groups, &name, start..now, json!({"call": pushed.call()}));
        }
    }

    /// Follows the debug groups of the context of the last call.
    pub fn groups(&mut self, context: &Context, now: f64) {
        let kept = self
            .groups
            .iter()
            .zip(&context.debug_groups)
            .take_while(|(own, it)| own.0 == it.by)
            .count();
        self.close_groups(kept, now);
        self.groups
            .extend(context.debug_groups[kept..].iter().map(|it| (it.by, it.value.clone(), now)));
    }

    pub fn finish(mut self, now: f64) -> Result<(), Error> {
        self.close_groups(0, now);
        let ended =
            self.outcome.and_then(|()| writeln!(self.out, "\n]}}")).and_then(|()| self.out.flush());
        ended.map_err(|source| self.output.failed(source))?;
        self.output.keep()
    }
}

//! Asks a program that was started with `record --armed` for a trace.

use crate::{Error, Recorded};
use gltape_link::{LINK_NAME, LINK_VARIABLE, Trigger};
use gltape_trace::{Gap, Summary, Written};
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// How long a trigger waits for a program that does nothing.
const PATIENCE: Duration = Duration::from_secs(5);
const NAP: Duration = Duration::from_millis(5);
/// How long a recorder that has only just been started may take to set up its link.
const START_UP: Duration = Duration::from_secs(1);
/// An answer has to fit the link.
const MAX_GAPS: usize = 16;

/// A process, a path, and frames, calls, bytes and gaps; or why they could not be written.
type Answer = (u32, PathBuf, Result<([u64; 3], Vec<Gap>), String>);

pub fn encode_answer(Recorded { pid, path, written }: &Recorded) -> Vec<u8> {
    let numbers = |written: &Written| {
        let (listed, rest) =
            written.summary.gaps.split_at(written.summary.gaps.len().min(MAX_GAPS));
        let others = rest.first().map(|first| Gap {
            function: "other functions".to_owned(),
            reason: "`gltape info` lists them".to_owned(),
            count: rest.iter().map(|gap| gap.count).sum(),
            ..first.clone()
        });
        (
            [written.frames, written.calls, written.bytes],
            listed.iter().cloned().chain(others).collect(),
        )
    };
    let path =
        std::path::absolute(path).unwrap_or_else(|_| path.clone()).to_string_lossy().into_owned();
    let answer: Answer =
        (*pid, path.into(), written.as_ref().map(numbers).map_err(io::Error::to_string));
    postcard::to_stdvec(&answer).unwrap_or_default()
}

fn decode_answer(bytes: &[u8]) -> Option<Recorded> {
    let (pid, path, written): Answer = postcard::from_bytes(bytes).ok()?;
    let written = written.map(|([frames, calls, bytes], gaps)| Written {
        frames,
        calls,
        bytes,
        summary: Summary { gaps, ..Summary::default() },
    });
    Some(Recorded { pid, path, written: written.map_err(io::Error::other) })
}

/// The link of a recorder, or of a process that one started.
fn address(pid: u32) -> io::Result<Option<String>> {
    let name = format!("/memfd:{} ", LINK_NAME.to_string_lossy());
    let mut files =
        std::fs::read_dir(format!("/proc/{pid}/fd"))?.filter_map(|entry| Some(entry.ok()?.path()));
    if let Some(path) = files.find(|path| {
        path.read_link().is_ok_and(|target| target.to_string_lossy().starts_with(&name))
    }) {
        return Trigger::address_of(&path.to_string_lossy()).map(Some);
    }
    let environment = std::fs::read(format!("/proc/{pid}/environ"))?;
    let own = environment.split(|&byte| byte == 0).find_map(|entry| {
        str::from_utf8(entry).ok()?.strip_prefix(LINK_VARIABLE)?.strip_prefix('=')
    });
    Ok(own.map(str::to_owned))
}

/// Has an armed program record its next frames, and waits for the trace.
/// `None` if the program is drawing nothing just now. The trace is then written when it does.
pub fn run(pid: u32, count: u32) -> Result<Option<Recorded>, Error> {
    let refused = |why: &str| Error::Trigger { pid, why: why.to_owned() };
    let failed = |error: io::Error, absent: &str| match error.kind() {
        ErrorKind::NotFound => refused(absent),
        ErrorKind::PermissionDenied => refused("permission denied: it belongs to another user"),
        _ => refused(&error.to_string()),
    };
    let open = || {
        let address = address(pid).map_err(|error| failed(error, "there is no such process"))?;
        let address = address.ok_or_else(|| {
            refused("it was not started by `gltape record --armed`; use `gltape attach`")
        })?;
        Trigger::open(&address).map_err(|error| failed(error, "its recorder has ended"))
    };
    let start = Instant::now();
    let mut trigger = loop {
        match open() {
            Err(_) if start.elapsed() < START_UP => std::thread::sleep(NAP),
            opened => break opened?,
        }
    };
    if !trigger.is_armed() {
        return Err(refused("it is already being recorded, without --armed"));
    }
    // Until a frame is drawn, there is no telling the game from its launcher.
    while !trigger.has_drawn() && trigger.recorder_is_alive() && start.elapsed() < PATIENCE {
        std::thread::sleep(NAP);
    }
    if !trigger.pull(pid, count) {
        return Err(refused("it has made no GL call yet"));
    }
    let mut last = (trigger.progress(), Instant::now());
    while last.1.elapsed() < PATIENCE {
        // In this order, an answer that was given at the very end is seen.
        let (progress, is_alive) = (trigger.progress(), trigger.recorder_is_alive());
        match trigger.answer() {
            Some(answer) => {
                return decode_answer(&answer)
                    .map(Some)
                    .ok_or_else(|| refused("its recorder's answer is damaged"));
            }
            None if progress.is_none() || !is_alive => {
                return Err(refused("it ended before it drew another frame"));
            }
            None if progress != last.0 => last = (progress, Instant::now()),
            None => std::thread::sleep(NAP),
        }
    }
    Ok(None)
}

//! Follows the program's processes from their first GL call to their end.

use crate::capture::Capture;
use crate::files::{Files, Slot};
use crate::launch::Program;
use crate::{Recorded, Report, Request};
use gltape_link::{Consumer, Link};
use gltape_trace::{Metadata, Written};
use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::process::{Pid, PidfdFlags};
use std::io;
use std::os::fd::OwnedFd;
use std::time::{Duration, Instant};

/// A producer with much to say rings the bell, so this only bounds how late an end is noticed.
const NAP: Duration = Duration::from_millis(10);
/// With less than this read in a round, the recorder rests and leaves the cores to the program.
const BUSY_BYTES: u64 = 1 << 20;
/// How long a launcher may have been gone before the user is told what we are waiting for.
const PATIENCE: Duration = Duration::from_secs(1);

fn failure(slot: &Slot, error: &io::Error) -> String {
    format!("cannot write {}: {error}", slot.path.display())
}

/// A process that has connected.
struct Source<'a> {
    consumer: Consumer<'a>,
    watch: Option<OwnedFd>,
    /// It has called `exec`, and its new program has another ring.
    replaced: bool,
    slot: Slot,
    capture: io::Result<Capture>,
}

impl Source<'_> {
    fn has_ended(&self) -> bool {
        let exited = match &self.watch {
            Some(watch) => {
                rustix::event::poll(
                    &mut [PollFd::new(watch, PollFlags::IN)],
                    Some(&Timespec::default()),
                ) == Ok(1)
            }
            None => Pid::from_raw(self.consumer.pid as i32)
                .is_none_or(|pid| rustix::process::test_kill_process(pid).is_err()),
        };
        exited || self.replaced
    }

    /// Gives the number of bytes read.
    fn drain(&mut self, files: &mut Files, say: &mut dyn FnMut(&str)) -> u64 {
        let Ok(capture) = &mut self.capture else { return 0 };
        let drained = self.consumer.drain(|origin, event| capture.event(origin, event));
        if capture.has_drawn {
            files.award(&mut self.slot);
        }
        drained.and_then(|bytes| capture.flush_if_due().map(|()| bytes)).unwrap_or_else(|error| {
            self.consumer.close();
            say(&format!("{}; the program runs on unrecorded", failure(&self.slot, &error)));
            self.capture = Err(error);
            0
        })
    }
}

struct Session<'a> {
    files: Files,
    metadata: Metadata,
    sources: Vec<Source<'a>>,
    done: Vec<(u32, Slot, io::Result<Written>)>,
    window_calls: u64,
}

impl<'a> Session<'a> {
    fn accept(&mut self, consumer: Consumer<'a>, say: &mut dyn FnMut(&str)) {
        let pid = consumer.pid;
        self.sources.iter_mut().for_each(|source| source.replaced |= source.consumer.pid == pid);
        let watch = Pid::from_raw(pid as i32)
            .and_then(|pid| rustix::process::pidfd_open(pid, PidfdFlags::empty()).ok());
        let line = std::fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default();
        let mut metadata = self.metadata.clone();
        if let Some(line) = line.strip_suffix(&[0]) {
            metadata.command = line
                .split(|&byte| byte == 0)
                .map(|word| String::from_utf8_lossy(word).into_owned())
                .collect();
        }
        let (slot, capture) = match self.files.create(pid) {
            Ok((file, slot)) => (slot, Capture::new(file, &metadata)),
            Err(error) => {
                (Slot { path: self.files.wanted().to_owned(), is_main: false }, Err(error))
            }
        };
        if let Err(error) = &capture {
            say(&failure(&slot, error));
            consumer.close();
        }
        self.sources.push(Source { consumer, watch, replaced: false, slot, capture });
    }

    fn finish(&mut self, source: Source<'a>, ended: bool, say: &mut dyn FnMut(&str)) {
        let pid = source.consumer.pid;
        if ended {
            source.consumer.recycle()
        } else {
            source.consumer.close()
        }
        match source.capture {
            Ok(capture) if !capture.has_gl_calls => {
                self.window_calls += capture.calls();
                self.files.discard(&source.slot);
            }
            capture => {
                let written = capture.and_then(|capture| {
                    capture.finish().inspect_err(|error| say(&failure(&source.slot, error)))
                });
                self.done.push((pid, source.slot, written));
            }
        }
    }

    fn into_traces(mut self) -> Vec<Recorded> {
        // If nothing drew, the name goes to the process that did the most.
        let calls =
            |written: &io::Result<Written>| written.as_ref().map_or(0, |written| written.calls);
        if let Some((_, slot, _)) =
            self.done.iter_mut().max_by_key(|(_, _, written)| calls(written))
        {
            self.files.award(slot);
        }
        self.done.sort_by_key(|(_, slot, _)| !slot.is_main);
        let settled = self.done.into_iter().map(|(pid, mut slot, written)| {
            if written.is_ok() {
                self.files.settle(&mut slot);
            }
            Recorded { pid, path: slot.path, written }
        });
        settled.collect()
    }
}

pub fn run(
    link: &Link,
    mut program: Program,
    files: Files,
    request: &Request,
    say: &mut dyn FnMut(&str),
) -> io::Result<Report> {
    let metadata = Metadata {
        producer: format!("gltape {}", env!("CARGO_PKG_VERSION")),
        command: request.command.iter().map(|word| word.to_string_lossy().into_owned()).collect(),
        audit: request.audit,
        backtrace: request.backtrace,
    };
    let mut session =
        Session { files, metadata, sources: Vec::new(), done: Vec::new(), window_calls: 0 };
    let mut tell_at = None;
    let mut told = false;
    let status = loop {
        // In this order, all that a process wrote before it ended is seen in the same round.
        program.poll();
        let interrupted = program.forward_signal();
        while let Some(consumer) =
            link.accept(|slot| session.sources.iter().any(|source| source.consumer.slot == slot))?
        {
            session.accept(consumer, say);
        }
        let mut bytes = 0;
        for mut source in std::mem::take(&mut session.sources) {
            let ended = source.has_ended();
            bytes += source.drain(&mut session.files, say);
            if ended || interrupted {
                session.finish(source, ended, say)
            } else {
                session.sources.push(source)
            }
        }
        if let Some(status) = program.status {
            // What a launcher left running may be the game, or a daemon that will never end.
            let awaits_game = program.has_descendants && !session.files.is_awarded();
            if interrupted || session.sources.is_empty() && !awaits_game {
                break status;
            }
            if !told && Instant::now() >= *tell_at.get_or_insert(Instant::now() + PATIENCE) {
                say(
                    "the program has ended; waiting for the processes that it left running (Ctrl-C stops)",
                );
                told = true;
            }
        }
        if bytes < BUSY_BYTES {
            link.wait(NAP);
        }
    };
    let window_calls = session.window_calls;
    Ok(Report {
        status,
        traces: session.into_traces(),
        window_calls,
        turned_away: link.turned_away(),
    })
}

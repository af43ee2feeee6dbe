//! Follows the program's processes from their first GL call to their end.

use crate::capture::Capture;
use crate::files::{Files, Slot};
use crate::launch::Program;
use crate::{Recorded, Report};
use gltape_link::{Consumer, Corrupt, Link, Mark, Options};
use gltape_trace::{Metadata, Written};
use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::process::{Pid, PidfdFlags};
use std::io;
use std::os::fd::OwnedFd;
use std::time::{Duration, Instant};

/// A producer with much to say rings the bell, so this only bounds how late an end is noticed.
/// Each waking takes a core from the program for a moment.
const NAP: Duration = Duration::from_millis(50);
/// With less than this read in a round, the recorder rests and leaves the cores to the program.
const BUSY_BYTES: u64 = 1 << 20;
/// How long a launcher may have been gone before the user is told what we are waiting for.
const PATIENCE: Duration = Duration::from_secs(1);

type Say<'a> = &'a mut dyn FnMut(&str);

fn failure(slot: &Slot, error: &io::Error) -> String {
    format!("cannot write {}: {error}", slot.path.display())
}

/// A trace that has begun.
struct Open {
    slot: Slot,
    capture: io::Result<Capture>,
    /// That of the trigger that asked for it, or 0.
    ticket: u32,
}

/// A process that has connected.
struct Source<'a> {
    consumer: Consumer<'a>,
    pid: u32,
    watch: Option<OwnedFd>,
    /// It has called `exec`, and its new program has another ring.
    replaced: bool,
    command: Vec<String>,
    open: Option<Open>,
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
            None => Pid::from_raw(self.pid as i32)
                .is_none_or(|pid| rustix::process::test_kill_process(pid).is_err()),
        };
        exited || self.replaced
    }

    /// Reads up to the next mark. Gives the number of bytes read, and that mark.
    fn drain(&mut self, files: &mut Files, say: Say) -> (u64, Option<Mark>) {
        let Some(Open { slot, capture: outcome @ Ok(_), .. }) = &mut self.open else {
            // What follows a failure is of no use, but a ring that is full holds the program up.
            let drained = self.consumer.drain(|_, _| Ok::<(), Corrupt>(()));
            return drained.inspect_err(|_| self.consumer.close()).unwrap_or_default();
        };
        let Ok(capture) = outcome else { return (0, None) };
        let drained = self.consumer.drain(
            #[inline(always)]
            |origin, event| capture.event(origin, event),
        );
        if capture.has_drawn {
            files.award(slot);
        }
        drained.and_then(|drained| capture.flush_if_due().map(|()| drained)).unwrap_or_else(
            |error| {
                self.consumer.close();
                say(&format!("{}; the program runs on unrecorded", failure(slot, &error)));
                *outcome = Err(error);
                (0, None)
            },
        )
    }
}

pub struct Session<'a> {
    link: &'a Link,
    files: Files,
    options: Options,
    command: Vec<String>,
    /// The one process, if it was attached to. Its own idea of its id may be a container's.
    attached: Option<u32>,
    sources: Vec<Source<'a>>,
    done: Vec<(u32, Slot, io::Result<Written>)>,
    window_calls: u64,
    /// The most frames that a process ended, unless the whole run is recorded.
    frames: u64,
    is_busy: bool,
}

impl<'a> Session<'a> {
    pub fn new(
        link: &'a Link,
        files: Files,
        options: Options,
        command: Vec<String>,
        attached: Option<u32>,
    ) -> Self {
        Self {
            link,
            files,
            options,
            command,
            attached,
            sources: Vec::new(),
            done: Vec::new(),
            window_calls: 0,
            frames: 0,
            is_busy: false,
        }
    }

    pub fn has_trace(&self) -> bool {
        !self.done.is_empty()
    }

    /// Whether no process is connected.
    pub fn is_idle(&self) -> bool {
        self.sources.is_empty()
    }

    fn accept(&mut self, consumer: Consumer<'a>) {
        let pid = self.attached.unwrap_or(consumer.pid);
        self.sources.iter_mut().for_each(|source| source.replaced |= source.pid == pid);
        let watch = Pid::from_raw(pid as i32)
            .and_then(|pid| rustix::process::pidfd_open(pid, PidfdFlags::empty()).ok());
        let line = std::fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default();
        let words = |line: &[u8]| {
            line.split(|&byte| byte == 0)
                .map(|word| String::from_utf8_lossy(word).into_owned())
                .collect()
        };
        let command = line.strip_suffix(&[0]).map_or_else(|| self.command.clone(), words);
        self.sources.push(Source { consumer, pid, watch, replaced: false, command, open: None });
    }

    fn begin(&mut self, source: &mut Source, frame: u64, ticket: u32, say: Say) {
        let metadata = Metadata {
            producer: format!("gltape {}", env!("CARGO_PKG_VERSION")),
            command: source.command.clone(),
            audit: self.options.audit,
            backtrace: self.options.backtrace,
            first_frame: if self.attached.is_some() { None } else { Some(frame) },
        };
        let (slot, capture) = match self.files.create(source.pid) {
            Ok((file, slot)) => (slot, Capture::new(file, &metadata)),
            Err(error) => {
                (Slot { path: self.files.wanted().to_owned(), is_main: false }, Err(error))
            }
        };
        if let Err(error) = &capture {
            say(&failure(&slot, error));
            if !self.options.armed {
                source.consumer.close();
            }
        }
        source.open = Some(Open { slot, capture, ticket });
    }

    /// Finishes the source's trace, if it has one.
    fn end(&mut self, source: &mut Source, say: Say) {
        let Some(Open { mut slot, capture, ticket }) = source.open.take() else { return };
        let written = match capture {
            Ok(capture) if !capture.has_gl_calls => {
                self.window_calls += capture.calls();
                if ticket != 0 {
                    let written = Err(io::Error::other("its frames had no GL call"));
                    let recorded = Recorded { pid: source.pid, path: slot.path.clone(), written };
                    self.link.answer(ticket, &crate::trigger::encode_answer(&recorded));
                }
                return self.files.discard(&slot);
            }
            capture => capture.and_then(|capture| {
                capture.finish().inspect_err(|error| say(&failure(&slot, error)))
            }),
        };
        // The program may run for hours yet, and the trace is wanted now.
        if written.is_ok() && !self.options.is_whole_run() {
            self.files.award(&mut slot);
            self.files.settle(&mut slot);
            if ticket != 0 {
                self.files.number(&mut slot);
            }
        }
        let recorded = Recorded { pid: source.pid, path: slot.path.clone(), written };
        if ticket != 0 {
            self.link.answer(ticket, &crate::trigger::encode_answer(&recorded));
        }
        self.done.push((source.pid, slot, recorded.written));
    }

    /// Reads all that a source has written so far, and gives the number of bytes.
    fn serve(&mut self, source: &mut Source, say: Say) -> u64 {
        let mut total = 0;
        loop {
            let (bytes, mark) = source.drain(&mut self.files, say);
            total += bytes;
            let Some(mark) = mark else { break };
            let before = self.done.len();
            self.end(source, say);
            match (mark, self.done.get(before)) {
                (Mark::Begin { frame, ticket }, _) => self.begin(source, frame, ticket, say),
                (Mark::End, Some((_, slot, Ok(_)))) if self.attached.is_none() => {
                    say(&format!("{} is ready; the program runs on", slot.path.display()));
                }
                (Mark::End, _) => {}
            }
        }
        let is_broken = matches!(source.open, Some(Open { capture: Err(_), .. }));
        if is_broken && !self.options.is_whole_run() {
            self.end(source, say);
        }
        self.frames = self.frames.max(source.consumer.frames());
        total
    }

    /// Takes in what the processes have written. False if it is nothing. With
    /// `stop`, their traces end here.
    pub fn round(&mut self, stop: bool, say: Say) -> io::Result<bool> {
        while let Some(consumer) = self
            .link
            .accept(|slot| self.sources.iter().any(|source| source.consumer.slot == slot))?
        {
            self.accept(consumer);
        }
        let mut bytes = 0;
        for mut source in std::mem::take(&mut self.sources) {
            // In this order, all that a process wrote before it ended is seen in the same round.
            let ended = source.has_ended();
            bytes += self.serve(&mut source, say);
            if !ended && !stop {
                self.sources.push(source);
                continue;
            }
            source.consumer.close();
            self.end(&mut source, say);
            if ended {
                source.consumer.recycle();
            }
        }
        self.is_busy = bytes >= BUSY_BYTES;
        Ok(bytes > 0)
    }

    /// Leaves the cores to the program, unless the last round had much to read.
    pub fn rest(&self) {
        if !self.is_busy {
            self.link.wait(NAP);
        }
    }

    pub fn into_traces(mut self) -> Vec<Recorded> {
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

    /// Serves a program that we started, until it has ended.
    pub fn follow(mut self, mut program: Program, say: Say) -> io::Result<Report> {
        let (mut tell_at, mut told) = (None, false);
        let status = loop {
            program.poll();
            let interrupted = program.forward_signal();
            self.round(interrupted, say)?;
            if let Some(status) = program.status {
                // What a launcher left running may be the game, or a daemon that will never end.
                let awaits_game =
                    program.has_descendants && !self.files.is_awarded() && self.frames == 0;
                if interrupted || self.is_idle() && !awaits_game {
                    break status;
                }
                if !told && Instant::now() >= *tell_at.get_or_insert(Instant::now() + PATIENCE) {
                    say(
                        "the program has ended; waiting for the processes that it left running (Ctrl-C stops)",
                    );
                    told = true;
                }
            }
            self.rest();
        };
        let (window_calls, frames, turned_away) =
            (self.window_calls, self.frames, self.link.turned_away());
        Ok(Report { status, traces: self.into_traces(), window_calls, frames, turned_away })
    }
}

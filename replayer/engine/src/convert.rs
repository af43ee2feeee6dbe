//! Between `.gltape` and the other forms of a trace.

use crate::player::PROGRESS_CALLS;
use crate::{Composer, Error, Output, Progress};
use gltape_apitrace::{Survey, Target};
use gltape_event::{ContextId, Event, Limit, Reflection};
use gltape_state::{Capabilities, LinkInputs, State};
use gltape_trace::json::{self, JsonReader};
use gltape_trace::{Metadata, Position, Trace, Written};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::ops::ControlFlow;
use std::path::Path;

/// How much of a file is looked at to tell its form.
const SAMPLE_BYTES: u64 = 4096;

/// The forms that a trace can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Gltape,
    JsonLines,
    /// Any other file, since one of apitrace's containers has no signature.
    Apitrace,
}

impl Form {
    /// Goes by a file's first bytes, not by its name. What cannot be read counts as [`Self::Gltape`],
    /// so that opening it says why.
    pub fn of(path: &Path) -> Self {
        let mut start = Vec::new();
        let read = |file: File| file.take(SAMPLE_BYTES).read_to_end(&mut start);
        if !path.is_file() || File::open(path).and_then(read).is_err() || Trace::starts_with(&start)
        {
            Self::Gltape
        } else if json::looks_like_json(&start) {
            Self::JsonLines
        } else {
            Self::Apitrace
        }
    }
}

/// What came of an import.
pub struct Imported {
    pub written: Written,
    /// The file ended in the middle of a call.
    pub cut: bool,
}

/// Counts the bytes that are read from a file.
struct Counted<'a> {
    file: &'a File,
    done: &'a mut u64,
    progress: Progress<'a>,
}

impl Read for Counted<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(into)?;
        *self.done += len as u64;
        (self.progress)(*self.done);
        Ok(len)
    }
}

impl Target for Composer {
    type Error = Error;

    fn write(&mut self, origin: (u32, ContextId), event: Event) -> Result<(), Error> {
        Composer::write(self, origin, event)
    }

    fn state(&self) -> &State {
        Composer::state(self)
    }

    fn reflect(
        &self,
        inputs: &LinkInputs,
        capabilities: &Capabilities,
        known: &dyn Fn(&str) -> bool,
    ) -> Option<Reflection> {
        reflect(inputs, capabilities, known)
    }
}

/// What our own compiler says about a program. Uniforms that are `known` are listed even if unused.
pub fn reflect(
    inputs: &LinkInputs,
    capabilities: &Capabilities,
    known: &dyn Fn(&str) -> bool,
) -> Option<Reflection> {
    let mut program = gltape_soft::link(inputs, None, capabilities).ok()?;
    let unused = std::mem::take(&mut program.unused_uniforms);
    program.uniforms.extend(unused.into_iter().filter(|uniform| known(&uniform.name)));
    Some(program.reflection())
}

/// Writes a `.gltape` from JSON Lines or from an apitrace file, whose driver had these `limits`.
/// `progress` is told how many of the file's bytes are done.
pub fn import(
    from: &Path,
    to: &Path,
    limits: &[Limit],
    progress: Progress,
) -> Result<Imported, Error> {
    let failed = |error: io::Error| Error::Trace(error.into());
    let (mut file, mut done) = (&File::open(from).map_err(failed)?, 0);
    if Form::of(from) == Form::JsonLines {
        let mut reader =
            JsonReader::new(BufReader::new(Counted { file, done: &mut done, progress }))?;
        let mut composer = Composer::create(to, reader.metadata())?;
        while reader.next(|origin, event| composer.write(origin, event))?.transpose()?.is_some() {}
        return Ok(Imported { written: composer.finish()?, cut: false });
    }
    let progress: Progress = &mut |twice: u64| progress(twice / 2);
    let survey =
        Survey::read(Counted { file, done: &mut done, progress }).map_err(|error| match error {
            gltape_apitrace::Error::NotATrace => {
                gltape_trace::Error::NotATrace("it is no apitrace file or JSON Lines either").into()
            }
            other => Error::from(other),
        })?;
    let metadata = Metadata {
        producer: format!("apitrace (file version {})", survey.version),
        command: survey.command.clone(),
        backtrace: survey.backtraces,
        ..Metadata::default()
    };
    let mut composer = Composer::create(to, &metadata)?;
    file.rewind().map_err(failed)?;
    gltape_apitrace::translate(
        Counted { file, done: &mut done, progress },
        &survey,
        limits,
        &mut composer,
    )?;
    Ok(Imported { written: composer.finish()?, cut: survey.cut })
}

/// Writes a trace again, which gives one that was cut its index, and any the snapshots of this version.
pub fn rewrite(trace: &Trace, to: &Path, progress: Progress) -> Result<Written, Error> {
    let mut composer = Composer::create(to, trace.metadata())?;
    let failure = trace.read(Position::default(), |stamp, event| {
        if stamp.call % PROGRESS_CALLS == 0 {
            progress(stamp.call);
        }
        composer
            .write((stamp.thread, stamp.context), event)
            .map_or_else(ControlFlow::Break, ControlFlow::Continue)
    })?;
    failure.map_or_else(|| composer.finish(), Err)
}

/// Writes a trace as JSON Lines.
pub fn export(trace: &Trace, to: &Path, progress: Progress) -> Result<(), Error> {
    let output = Output::create(to)?;
    let mut text = String::new();
    json::write_header(&mut text, trace.metadata());
    let failure = trace.read(Position::default(), |stamp, event| {
        text.push('\n');
        json::write_event(&mut text, stamp, event);
        if text.len() < 1 << 16 {
            return ControlFlow::Continue(());
        }
        progress(stamp.call);
        let written = output.file().write_all(text.as_bytes());
        text.clear();
        written.map_or_else(ControlFlow::Break, ControlFlow::Continue)
    })?;
    let written = failure.map_or_else(|| writeln!(output.file(), "{text}"), Err);
    written.map_err(|source| output.failed(source))?;
    output.keep()
}

//! The first pass: everything that the file tells later than a replay needs it.

use crate::Error;
use crate::driver::Driver;
use crate::parser::Parser;
use crate::programs::Answers;
use crate::value::RawCall;
use crate::windows::{self, Windows};
use gltape_api::Id::*;
use gltape_api::Role;
use gltape_event::{ContextId, SurfaceFormat, SurfaceId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::io::Read;

/// Of all that is kept about shaders and programs.
const MOST_ANSWER_BYTES: usize = 512 << 20;

/// What a whole file says about its driver, its windows and its programs.
#[derive(Default)]
pub struct Survey {
    pub version: u64,
    /// The traced program, where the file names it.
    pub command: Vec<String>,
    pub calls: u64,
    /// The file ends in the middle of a call.
    pub cut: bool,
    pub backtraces: bool,
    pub(crate) windows: Windows,
    /// By profile.
    pub(crate) drivers: [Driver; 4],
    pub(crate) first_sizes: FxHashMap<SurfaceId, [u32; 2]>,
    /// By the number of the call that compiled or linked.
    pub(crate) answers: FxHashMap<u64, Answers>,
    pub(crate) unreturned: FxHashSet<u64>,
    accumulates: bool,
    /// That number for each name of a share group.
    latest: FxHashMap<(ContextId, u32), u64>,
    /// What the tracer has bound for the next link.
    bound: FxHashMap<u64, Vec<String>>,
    answer_bytes: usize,
}

fn is_direct3d(name: &str) -> bool {
    name.contains("::")
        || ["Direct", "D3D", "CreateDXGI", "D2D"].iter().any(|it| name.starts_with(it))
}

impl Survey {
    pub fn read(file: impl Read) -> Result<Self, Error> {
        let mut parser = Parser::new(file)?;
        let mut survey = Self { version: parser.version, ..Self::default() };
        let name = parser.properties.iter().find(|(name, _)| name == "process.name");
        survey.command.extend(name.map(|(_, value)| value.clone()));
        while let Some(call) = parser.next()? {
            if call.signature.function.is_none() && is_direct3d(&call.signature.name) {
                return Err(Error::Direct3D(call.signature.name.chars().take(80).collect()));
            }
            survey.calls += 1;
            survey.backtraces |= !call.backtrace.is_empty();
            survey.windows.follow(&call);
            survey.listen(&call);
            if survey.windows.is_too_large() {
                let most = windows::MOST;
                return Err(parser
                    .damaged(format!("it has more than {most} threads, contexts or surfaces")));
            }
            if survey.answer_bytes > MOST_ANSWER_BYTES {
                return Err(parser.damaged("it has too many shaders, programs and names in them"));
            }
        }
        (survey.cut, survey.unreturned) = (parser.cut, parser.unreturned);
        Ok(survey)
    }

    fn listen(&mut self, call: &RawCall) -> Option<()> {
        let thread = *self.windows.thread(call);
        let (context, function) = (self.windows.context(thread.context)?, call.signature.function?);
        let name = (context.group, call.arg(0).uint());
        match function.canonical {
            glAccum => self.accumulates = true,
            glBindAttribLocation if call.fake => {
                let attribute = call.arg(2).text()?;
                self.answer_bytes += attribute.len() + 64;
                self.bound.entry(call.thread).or_default().push(attribute);
            }
            glCompileShader | glLinkProgram | glProgramBinary | glCreateShaderProgramv => {
                let created = function.result.map(|_| (context.group, call.result.uint()));
                self.latest.insert(created.unwrap_or(name), call.number);
                self.answers.entry(call.number).or_default().all_attributes =
                    self.bound.remove(&call.thread);
                self.answer_bytes += 256;
            }
            _ if function.role == Role::Query => {
                self.drivers[context.profile as usize].listen(call);
                let answers = self.answers.get_mut(self.latest.get(&name)?)?;
                self.answer_bytes += answers.listen(call)?;
            }
            _ => {
                let size = windows::reach(call)?;
                self.first_sizes.entry(thread.draw).or_insert(size);
            }
        }
        Some(())
    }

    /// The file does not say what its surfaces were like. This is what apitrace replays on.
    pub(crate) fn format(&self) -> SurfaceFormat {
        let accum = if self.accumulates { 16 } else { 0 };
        SurfaceFormat {
            color: [8; 4],
            depth: 24,
            stencil: 8,
            accum,
            samples: 0,
            double_buffered: true,
            srgb: false,
        }
    }
}

//! The memory behind a kernel's regions.

use super::Issuer;
use super::{Bound, Device, OutOfRange, Problem, Sampled, Span, Store};
use crate::image::Texture;
use crate::sample::{self, View};
use crate::shader::{Compiled, Slot, StageKey};
use gltape_glsl::{Memory, StageKind};
use gltape_shade::{Bytes, Constants, Endless, Scratch};
use gltape_state::BufferKey;
use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

pub(super) enum Source {
    /// Nothing, or what only the thread that runs the kernel has.
    Local,
    Bytes(Arc<Vec<u8>>, Range<usize>),
    Words(Vec<u32>),
    Texture(Arc<Texture>),
    Written(BufferKey, Range<usize>),
}

/// The buffers that shaders write to. While there are any, one thread does all the work, in order.
#[derive(Default)]
pub(super) struct Written<'a>(Vec<(BufferKey, &'a [Cell<u8>])>);

impl Source {
    pub fn whole(bytes: Arc<Vec<u8>>) -> Source {
        let len = bytes.len();
        Source::Bytes(bytes, 0..len)
    }

    #[inline]
    pub fn bytes<'a>(&'a self, written: &Written<'a>) -> Bytes<'a> {
        match self {
            Source::Local => Bytes::Read(&[]),
            Source::Bytes(bytes, range) => Bytes::Read(&bytes[range.clone()]),
            Source::Words(words) => Bytes::Read(bytemuck::cast_slice(words)),
            Source::Texture(texture) => Bytes::Read(texture.bytes()),
            Source::Written(key, range) => {
                let cells = written.0.iter().find(|buffer| buffer.0 == *key);
                Bytes::Write(cells.and_then(|buffer| buffer.1.get(range.clone())).unwrap_or(&[]))
            }
        }
    }
}

impl Store {
    /// Runs `work` with these buffers open for writing.
    pub(super) fn with_written<R>(
        &mut self,
        keys: &[BufferKey],
        work: impl FnOnce(&Written) -> R,
    ) -> R {
        let buffers = self.buffers.iter_mut().filter(|buffer| keys.contains(buffer.0));
        let cells = buffers.map(|(&key, bytes)| {
            (key, Cell::from_mut(&mut Arc::make_mut(bytes)[..]).as_slice_of_cells())
        });
        work(&Written(cells.collect()))
    }

    fn view<'a>(&'a self, sampled: &'a Sampled) -> View<'a> {
        match sampled {
            Sampled::Image(id, state) => match self.image(*id) {
                Some(texture)
                    if (state.levels[0]..=state.levels[1])
                        .all(|at| texture.level(at).is_some()) =>
                {
                    View::Image(texture, state)
                }
                _ => View::Incomplete,
            },
            Sampled::Buffer(span, format) => {
                View::Buffer { format: *format, bytes: self.range(*span).len() }
            }
            Sampled::Incomplete => View::Incomplete,
        }
    }

    fn source(&self, span: Span) -> Source {
        let bytes = self.buffers.get(&span.buffer);
        bytes.map_or(Source::Local, |bytes| Source::Bytes(bytes.clone(), self.range(span)))
    }
}

impl Bound {
    fn span(&self, memory: Memory) -> Option<Span> {
        match memory {
            Memory::UniformBlock(index) => *self.uniform_blocks.get(index)?,
            Memory::StorageBlock(index) => *self.storage_blocks.get(index)?,
            Memory::Counters(binding) => Some(self.counters.iter().find(|it| it.0 == binding)?.1),
            Memory::Uniforms | Memory::Shared => None,
        }
    }

    /// Whether it reads the same as `other`, and no buffer.
    pub(super) fn shades_like(&self, other: &Bound) -> bool {
        let same = |pair| match pair {
            (&Sampled::Image(a, own), &Sampled::Image(b, other)) => a == b && own == other,
            pair => matches!(pair, (Sampled::Incomplete, Sampled::Incomplete)),
        };
        Arc::ptr_eq(&self.linked, &other.linked)
            && self.linked.program.sites.is_empty()
            && self.uniforms == other.uniforms
            && self.samplers.iter().zip(&other.samplers).all(same)
    }

    pub(super) fn samples(&self, kind: StageKind) -> bool {
        self.linked.stage(kind).is_some_and(|stage| !stage.samplers.is_empty())
    }

    pub(super) fn writes(&self, kind: StageKind) -> bool {
        self.linked.stage(kind).is_some_and(|stage| stage.writes_memory)
    }

    /// The buffers that its shaders could write to.
    pub(super) fn writable(&self) -> impl Iterator<Item = BufferKey> {
        self.storage_blocks
            .iter()
            .flatten()
            .chain(self.counters.iter().map(|it| &it.1))
            .map(|span| span.buffer)
    }
}

/// Runs `work` on the sources' memory. The list of it is on the stack unless it is long.
#[inline]
fn with_regions<R>(sources: &[Source], written: &Written, work: impl FnOnce(&[Bytes]) -> R) -> R {
    let regions = sources.iter().map(|source| source.bytes(written));
    match sources.len() {
        ..=16 => work(&regions.collect::<arrayvec::ArrayVec<_, 16>>()),
        _ => work(&regions.collect::<Vec<_>>()),
    }
}

/// A kernel with all that it needs for one draw.
pub(super) struct Prepared {
    pub compiled: Arc<Compiled>,
    pub constants: Constants,
    /// They match [`Compiled::slots`].
    pub sources: Vec<Source>,
    issuer: Issuer,
    /// By site, if the program has any: what is reported about it.
    ranges: Option<(Arc<Bound>, Vec<u64>)>,
}

impl Prepared {
    pub fn regions<'a>(&'a self, written: &Written<'a>) -> Vec<Bytes<'a>> {
        self.sources.iter().map(|source| source.bytes(written)).collect()
    }

    /// A program that is among the `endless` is not given another budget.
    pub fn may_run(&self, endless: &[u32]) -> Result<(), Endless> {
        if endless.contains(&self.compiled.linked.id) { Err(Endless) } else { Ok(()) }
    }

    /// Notes what a run of the kernel found.
    #[inline]
    pub fn report(
        &self,
        outcome: Result<(), Endless>,
        scratch: &mut Scratch,
        problems: &mut Vec<(Issuer, Problem)>,
    ) {
        let program = &self.compiled.linked.program;
        if outcome.is_err() {
            problems.push((self.issuer, Problem::Endless(self.compiled.linked.id)));
        }
        for index in scratch.take_reports() {
            let (Some(site), Some((bound, sizes))) =
                (program.sites.get(index as usize), &self.ranges)
            else {
                continue;
            };
            let memory = match site.memory {
                Memory::UniformBlock(at) => {
                    format!("uniform block {}", program.uniform_blocks[at].name)
                }
                Memory::StorageBlock(at) => {
                    format!("storage block {}", program.storage_blocks[at].name)
                }
                Memory::Counters(binding) => format!("atomic counter binding {binding}"),
                Memory::Uniforms | Memory::Shared => continue,
            };
            let (size, bound_by) =
                (sizes[index as usize], bound.span(site.memory).and_then(|span| span.bound_by));
            let access = OutOfRange {
                stage: site.stage,
                line: site.line,
                writes: site.writes,
                memory,
                size,
                bound_by,
            };
            problems.push((self.issuer, Problem::OutOfRange(access)));
        }
    }
}

impl Device {
    /// Executes the scene if it draws to an image that the program samples.
    pub(super) fn await_textures(&mut self, bound: &Bound) {
        if bound
            .samplers
            .iter()
            .any(|it| matches!(it, Sampled::Image(id, _) if self.scene.draws_to(*id)))
        {
            self.flush();
        }
    }

    /// Appends the descriptors of a stage's samplers to its parameters.
    pub(super) fn stage_key(
        &self,
        bound: &Bound,
        kind: StageKind,
        parameters: &mut Vec<u32>,
    ) -> StageKey {
        let used = bound.linked.stage(kind).map_or(&[][..], |stage| &stage.samplers);
        let samplers = used.iter().map(|&index| {
            let view = self.store.view(&bound.samplers[index]);
            sample::bind(view, bound.linked.program.samplers[index].ty, parameters)
        });
        StageKey { program: bound.linked.id, samplers: samplers.collect() }
    }

    /// `array` gives the memory of a vertex array.
    pub(super) fn prepare(
        &self,
        compiled: &Arc<Compiled>,
        bound: &Arc<Bound>,
        mut parameters: Vec<u32>,
        array: impl Fn(usize) -> Source,
    ) -> Prepared {
        let store = &self.store;
        let sources = compiled.slots.iter().map(|&slot| match slot {
            Slot::Parameters => Source::Words(std::mem::take(&mut parameters)),
            Slot::Memory(Memory::Uniforms) => Source::whole(bound.uniforms.clone()),
            Slot::Memory(memory) => match bound.span(memory) {
                Some(span)
                    if !matches!(memory, Memory::UniformBlock(_))
                        && self.scene.written.contains(&span.buffer) =>
                {
                    Source::Written(span.buffer, store.range(span))
                }
                span => span.map_or(Source::Local, |span| store.source(span)),
            },
            Slot::Texels(index) => match bound.samplers[index] {
                Sampled::Image(id, _) => {
                    store.image(id).cloned().map_or(Source::Local, Source::Texture)
                }
                Sampled::Buffer(span, _) => store.source(span),
                Sampled::Incomplete => Source::Local,
            },
            Slot::Array(index) => array(index),
            Slot::Plane { .. } | Slot::Passed => Source::Local,
        });
        let sites = &bound.linked.program.sites;
        let size = |memory| bound.span(memory).map_or(0, |span| store.range(span).len() as u64);
        let ranges = (!sites.is_empty())
            .then(|| (bound.clone(), sites.iter().map(|site| size(site.memory)).collect()));
        let (compiled, sources) = (compiled.clone(), sources.collect());
        let mut prepared = Prepared {
            compiled,
            constants: Constants::default(),
            sources,
            issuer: self.issuer,
            ranges,
        };
        let mut constants = Constants::default();
        with_regions(&prepared.sources, &Written::default(), |regions| {
            prepared.compiled.kernel.prepare(regions, &mut constants)
        });
        // What is not held does not have to be copied when the program next writes to it.
        for (_, source) in prepared
            .sources
            .iter_mut()
            .enumerate()
            .filter(|it| !prepared.compiled.kernel.uses_region(it.0))
        {
            *source = Source::Local;
        }
        Prepared { constants, ..prepared }
    }
}

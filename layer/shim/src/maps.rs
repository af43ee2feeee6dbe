//! Records what the program writes through mapped buffers.
//!
//! An ordinary mapping says when its writes count: at a flush, or else at the unmap. A persistent one
//! does not, and can be written by any thread or system call at any time. For those the shim keeps a
//! copy of what the trace holds, and before each call that may read the buffer it compares just the
//! ranges that the call reads. That needs no signal handler and no dirty bits, and its cost follows
//! what is used, not the size of the mapping.

use crate::memory::Own;
use crate::process::{Sink, lock};
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::sizes::index_bytes;
use gltape_api::{Class, Function, Pointee, Role, Size};
use gltape_driver::{BufferRef, Driver, Mapping};
use gltape_event::draw::{Draw, Form};
use gltape_event::{Audit, Call, Event, Pointer};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const WHOLE: Range<u64> = 0..u64::MAX;
/// A mapping up to this size is compared whole, which is quicker than finding out what a draw fetches.
const SMALL: usize = 64 << 10;
const BLOCK: usize = 256;

type Ranges = Vec<(u32, Range<u64>)>;

/// What a function does to buffers.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Map,
    Flush,
    Unmap,
    Delete,
    Copy,
    Read,
    Write,
    AttachToTexture,
    /// Runs shaders, or a display list that may.
    Shade,
    /// Has a pointer that may be an offset into a pixel or query buffer.
    Transfer,
}

fn use_of(function: &Function) -> Option<Use> {
    let transfers = |pointee: Pointee| {
        pointee.offset_target().is_some()
            && !matches!(pointee.size, Size::Indices(..) | Size::Indirect | Size::Packed)
    };
    Some(match function.canonical {
        glMapBuffer | glMapBufferRange | glMapNamedBuffer | glMapNamedBufferRange => Use::Map,
        glFlushMappedBufferRange | glFlushMappedNamedBufferRange => Use::Flush,
        glUnmapBuffer | glUnmapNamedBuffer => Use::Unmap,
        glDeleteBuffers => Use::Delete,
        glCopyBufferSubData | glCopyNamedBufferSubData | glNamedCopyBufferSubDataEXT => Use::Copy,
        glGetBufferSubData | glGetNamedBufferSubData => Use::Read,
        glBufferSubData
        | glNamedBufferSubData
        | glClearBufferData
        | glClearBufferSubData
        | glClearNamedBufferData
        | glClearNamedBufferSubData => Use::Write,
        glTexBuffer
        | glTexBufferRange
        | glTextureBuffer
        | glTextureBufferRange
        | glTextureBufferEXT
        | glTextureBufferRangeEXT
        | glMultiTexBufferEXT => Use::AttachToTexture,
        glBegin
        | glCallList
        | glCallLists
        | glDispatchCompute
        | glDispatchComputeIndirect
        | glDispatchComputeGroupSizeARB
        | glRectd
        | glRectf
        | glRecti
        | glRects
        | glRectdv
        | glRectfv
        | glRectiv
        | glRectsv
        | glEvalMesh1
        | glEvalMesh2 => Use::Shade,
        _ if function.role == Role::Draw => Use::Shade,
        _ if function.params.iter().any(|param| param.pointee.is_some_and(transfers)) => {
            Use::Transfer
        }
        _ => return None,
    })
}

pub fn concerns(function: &Function) -> bool {
    use_of(function).is_some()
}

/// A persistent mapping whose writes come with no call.
struct Watched {
    mapping: Mapping,
    /// What the trace holds for it.
    copy: Vec<u8>,
}

/// The mapped bytes of a range of a buffer; `None` unless all of it is mapped.
fn mapped<'a>(mapping: &Mapping, range: &Range<u64>) -> Option<&'a [u8]> {
    // SAFETY: the driver keeps the range mapped until a call that we see first.
    mapping
        .address_of(range)
        .map(|at| unsafe { std::slice::from_raw_parts(at, (range.end - range.start) as usize) })
}

impl Watched {
    /// The part of a range that is mapped: where it starts in the copy, and what is there now.
    fn part(&self, range: &Range<u64>) -> Option<(usize, &'static [u8])> {
        let own = &self.mapping.range;
        let part = range.start.max(own.start)..range.end.min(own.end);
        Some(((part.start - own.start) as usize, mapped(&self.mapping, &part)?))
    }

    /// Records the bytes of a range that differ from the copy.
    fn compare(&mut self, buffer: u32, range: &Range<u64>, sink: Sink) {
        let Some((start, now)) = self.part(range) else { return };
        let mut run: Option<Range<usize>> = None;
        for (n, block) in now.chunks(BLOCK).chain([&[][..]]).enumerate() {
            let at = start + (n * BLOCK).min(now.len());
            let known = &mut self.copy[at..at + block.len()];
            if block != known {
                // Another thread may be writing, so each byte is read just once from here on.
                let mut fresh = [0; BLOCK];
                let fresh = &mut fresh[..block.len()];
                fresh.copy_from_slice(block);
                let differs = |(new, old): (&u8, &u8)| new != old;
                let first = fresh.iter().zip(&*known).position(differs).unwrap_or(0);
                let last = fresh.iter().zip(&*known).rposition(differs).unwrap_or(0);
                known.copy_from_slice(fresh);
                run = Some(run.map_or(at + first, |run| run.start)..at + last + 1);
            } else if let Some(run) = run.take() {
                let offset = self.mapping.range.start + run.start as u64;
                sink.put(Event::MapWrite { buffer, offset, data: self.copy[run].into() });
            }
        }
    }
}

#[derive(Default)]
struct Tables {
    watched: FxHashMap<u32, Watched>,
    /// Buffers that a shader may read through a texture.
    in_textures: FxHashSet<u32>,
}

impl Tables {
    fn compare(&mut self, buffer: u32, range: Range<u64>, sink: Sink) {
        if let Some(watched) = self.watched.get_mut(&buffer) {
            watched.compare(buffer, &range, sink);
        }
    }

    fn attach_to_texture(&mut self, call: &Call) {
        let at = call.function.params.iter().position(|param| param.class == Some(Class::Buffer));
        self.in_textures.extend(at.map(|at| call.uint(at)));
    }

    fn before_shading(&mut self, driver: &mut Driver, call: &Call, sink: Sink) -> Ranges {
        let mut written = Ranges::new();
        for (target, _, buffer, range) in driver.indexed_bindings() {
            let Some(watched) = self.watched.get_mut(&buffer) else { continue };
            let mut range = range.unwrap_or(WHOLE);
            if target == GL_UNIFORM_BUFFER {
                range.end =
                    range.end.min(range.start + u64::from(driver.int(GL_MAX_UNIFORM_BLOCK_SIZE)));
            }
            watched.compare(buffer, &range, sink);
            // A storage buffer that the program cannot read back is taken to be input only.
            let readable = watched.mapping.access & GL_MAP_READ_BIT != 0;
            if target != GL_UNIFORM_BUFFER && (readable || target != GL_SHADER_STORAGE_BUFFER) {
                written.push((buffer, range));
            }
        }
        for (&buffer, watched) in
            self.watched.iter_mut().filter(|(name, _)| self.in_textures.contains(name))
        {
            watched.compare(buffer, &WHOLE, sink);
        }
        match (Draw::of(call), call.canonical()) {
            (Some(draw), _) => self.before_draw(driver, &draw, sink),
            (_, glDispatchComputeIndirect) => {
                self.compare(
                    driver.bound_buffer(GL_DISPATCH_INDIRECT_BUFFER),
                    from(call.words[0], 12),
                    sink,
                );
            }
            // Any element may be fetched before the matching `glEnd`.
            (_, glBegin) => {
                for array in driver.enabled_arrays().iter().flat_map(|arrays| arrays.iter()) {
                    self.compare(array.buffer, array.start..u64::MAX, sink);
                }
            }
            _ => {}
        }
        written
    }

    fn before_draw(&mut self, driver: &mut Driver, draw: &Draw, sink: Sink) {
        if let Form::Indirect(indirect) = draw.form {
            if let Pointer::Address(at) = indirect.commands {
                self.compare(
                    driver.bound_buffer(GL_DRAW_INDIRECT_BUFFER),
                    from(at, indirect.bytes()),
                    sink,
                );
            }
            if let Some(at) = indirect.count_offset {
                self.compare(driver.bound_buffer(GL_PARAMETER_BUFFER), from(at as u64, 4), sink);
            }
        }
        let arrays = driver.enabled_arrays().unwrap_or_default();
        let driver = &*driver;
        let runs = std::cell::LazyCell::new(|| driver.runs(draw));
        let is_large = |watched: &Watched| watched.copy.len() > SMALL;
        if let Some(each) = draw.index_type.and_then(index_bytes)
            && let buffer = driver.bound_buffer(GL_ELEMENT_ARRAY_BUFFER)
            && let Some(watched) = self.watched.get_mut(&buffer)
        {
            match is_large(watched).then(|| &*runs) {
                Some(Ok(runs)) => runs.iter().for_each(|run| {
                    if let Pointer::Address(at) = run.indices {
                        watched.compare(buffer, &from(at, run.count as u64 * each), sink);
                    }
                }),
                _ => watched.compare(buffer, &WHOLE, sink),
            }
        }
        let vertices = std::cell::LazyCell::new(|| {
            driver.fetch(runs.as_ref().ok()?, draw.index_type, &Own).ok()
        });
        // An array with a divisor does not depend on the indices, which may be slow to read.
        let instances = std::cell::LazyCell::new(|| {
            runs.as_ref().ok().map(|runs| gltape_driver::Fetch::of_instances(runs))
        });
        let mut ranges = Ranges::new();
        for array in arrays.iter() {
            let Some(watched) = self.watched.get(&array.buffer) else { continue };
            let fetch = is_large(watched)
                .then(|| if array.divisor == 0 { &*vertices } else { &*instances });
            let range =
                fetch.and_then(Option::as_ref).map_or(Some(WHOLE), |fetch| fetch.bytes_of(array));
            // Interleaved arrays are compared once.
            match (ranges.last_mut(), range) {
                (Some((buffer, last)), Some(range))
                    if *buffer == array.buffer
                        && range.start <= last.end
                        && last.start <= range.end =>
                {
                    *last = last.start.min(range.start)..last.end.max(range.end);
                }
                (_, range) => ranges.extend(range.map(|range| (array.buffer, range))),
            }
        }
        ranges.into_iter().for_each(|(buffer, range)| self.compare(buffer, range, sink));
    }
}

fn from(start: u64, len: u64) -> Range<u64> {
    start..start.saturating_add(len)
}

/// The mappings of one share group.
#[derive(Default)]
pub struct Maps {
    tables: Mutex<Tables>,
    any_watched: AtomicBool,
}

impl Maps {
    /// Records the writes that a call depends on. Gives the watched ranges that the call itself may write.
    pub fn before(&self, driver: &mut Driver, call: &Call, words: &[u64], sink: Sink) -> Ranges {
        let function = call.function;
        let Some(usage) = use_of(function).filter(|_| driver.can_ask()) else {
            return Ranges::new();
        };
        let needs_watched =
            !matches!(usage, Use::Flush | Use::Unmap | Use::AttachToTexture | Use::Delete);
        if needs_watched && !self.any_watched.load(Relaxed) {
            return Ranges::new();
        }
        let tables = &mut *lock(&self.tables);
        let name = |at: usize| driver.buffer_name(BufferRef::of(function, words, at));
        let named = |param: &str| function.position(param).map(|at| words[at]);
        let (mut read, mut written) = (None, None);
        match usage {
            Use::Map => {}
            Use::Flush | Use::Unmap => Self::before_release(tables, driver, call, usage, sink),
            Use::Delete => {
                for buffer in call.elements(1).map(|name| name as u32) {
                    // The buffer lives on wherever it is still attached.
                    tables.compare(buffer, WHOLE, sink);
                    tables.watched.remove(&buffer);
                    tables.in_textures.remove(&buffer);
                }
            }
            Use::AttachToTexture => tables.attach_to_texture(call),
            Use::Copy => {
                read = Some((name(0), from(words[2], words[4])));
                written = Some((name(1), from(words[3], words[4])));
            }
            Use::Read => read = Some((name(0), from(words[1], words[2]))),
            Use::Write => {
                written = Some((
                    name(0),
                    named("offset").zip(named("size")).map_or(WHOLE, |(at, len)| from(at, len)),
                ))
            }
            Use::Shade => return tables.before_shading(driver, call, sink),
            Use::Transfer => {
                for (at, param) in function.params.iter().enumerate() {
                    let Some(pointee @ Pointee { output, .. }) = param.pointee else { continue };
                    let Some(target) = driver.offset_into(pointee) else { continue };
                    let layout =
                        driver.quietly(|driver| driver.layout(function, words, at)).flatten();
                    let len = layout.map_or(u64::MAX, |layout| layout.end());
                    *if output { &mut written } else { &mut read } =
                        Some((driver.bound_buffer(target), from(words[at], len)));
                }
            }
        }
        read.iter()
            .chain(&written)
            .for_each(|(buffer, range)| tables.compare(*buffer, range.clone(), sink));
        self.any_watched.store(!tables.watched.is_empty(), Relaxed);
        written.into_iter().filter(|(buffer, _)| tables.watched.contains_key(buffer)).collect()
    }

    /// Before a rebuild: no call was followed while no trace was being written.
    pub fn forget_all(&self) {
        *lock(&self.tables) = Tables::default();
        self.any_watched.store(false, Relaxed);
    }

    /// Takes in a call of a rebuild.
    pub fn rebuilt(&self, call: &Call) {
        if use_of(call.function) == Some(Use::AttachToTexture) {
            lock(&self.tables).attach_to_texture(call);
        }
    }

    /// Takes up a buffer that was mapped before the trace began.
    pub fn adopt(&self, driver: &Driver, buffer: u32, sink: Sink) {
        if let Some(mapping) = driver.mapping(BufferRef::Named(buffer)) {
            self.watch(buffer, mapping, sink);
        }
    }

    /// Before a flush or an unmap.
    fn before_release(tables: &mut Tables, driver: &Driver, call: &Call, usage: Use, sink: Sink) {
        let reference = BufferRef::of(call.function, call.words, 0);
        let Some(mapping) = driver.mapping(reference) else { return };
        let buffer = driver.buffer_name(reference);
        let range = match usage {
            Use::Flush => from(mapping.range.start.saturating_add(call.words[1]), call.words[2]),
            _ => mapping.range.clone(),
        };
        let explicit = mapping.access & GL_MAP_FLUSH_EXPLICIT_BIT != 0;
        if tables.watched.contains_key(&buffer) {
            tables.compare(buffer, range, sink);
        } else if mapping.access & GL_MAP_WRITE_BIT != 0
            && explicit == (usage == Use::Flush)
            && let Some(bytes) = mapped(&mapping, &range)
        {
            sink.put(Event::MapWrite { buffer, offset: range.start, data: bytes.into() });
        }
        if usage == Use::Unmap {
            tables.watched.remove(&buffer);
        }
    }

    /// Starts to watch what the call has mapped, and takes in what it has `written`.
    pub fn after(
        &self,
        driver: &Driver,
        function: &Function,
        words: &[u64],
        written: &Ranges,
        sink: Sink,
    ) {
        if !written.is_empty() && driver.can_ask() {
            // What the GPU wrote must not pass for the program's doing, and must not hide a later
            // write of the old value. A replay will compute it for itself.
            driver.run(glFinish, &[]);
            let mut tables = lock(&self.tables);
            for (buffer, range) in written {
                let Some(watched) = tables.watched.get_mut(buffer) else { continue };
                if let Some((start, now)) = watched.part(range) {
                    watched.copy[start..start + now.len()].copy_from_slice(now);
                }
            }
        }
        if use_of(function) != Some(Use::Map) || words.last() == Some(&0) {
            return;
        }
        let reference = BufferRef::of(function, words, 0);
        let may_persist = words.len() == 5 && words[3] as u32 & GL_MAP_PERSISTENT_BIT != 0;
        let Some(mapping) = (may_persist || sink.process.options.audit)
            .then(|| driver.mapping(reference))
            .flatten()
        else {
            return;
        };
        if sink.process.options.audit && mapping.access & GL_MAP_READ_BIT != 0 {
            sink.put(Event::Audit(Audit::Mapped(
                mapped(&mapping, &mapping.range).unwrap_or_default().into(),
            )));
        }
        self.watch(driver.buffer_name(reference), mapping, sink);
    }

    /// Starts to watch a mapping, if its writes come with no call.
    fn watch(&self, buffer: u32, mapping: Mapping, sink: Sink) {
        let has = |bit: u32| mapping.access & bit != 0;
        if has(GL_MAP_PERSISTENT_BIT)
            && has(GL_MAP_WRITE_BIT)
            && (has(GL_MAP_COHERENT_BIT) || !has(GL_MAP_FLUSH_EXPLICIT_BIT))
        {
            // Only changes are recorded from here on, so a replay has to start from the same bytes.
            let copy = mapped(&mapping, &mapping.range).unwrap_or_default().to_vec();
            sink.put(Event::MapWrite {
                buffer,
                offset: mapping.range.start,
                data: copy[..].into(),
            });
            lock(&self.tables).watched.insert(buffer, Watched { mapping, copy });
            self.any_watched.store(true, Relaxed);
        }
    }
}

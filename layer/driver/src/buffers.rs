//! Asks about buffers and their mappings.

use crate::contents::zeros;
use crate::{Driver, needs};
use gltape_api::Function;
use gltape_api::Id::*;
use gltape_api::constants::*;
use std::ops::Range;

/// Each buffer target and the state variable of its binding.
pub const BUFFER_TARGETS: [(u32, u32); 15] = [
    (GL_ARRAY_BUFFER, GL_ARRAY_BUFFER_BINDING),
    (GL_ELEMENT_ARRAY_BUFFER, GL_ELEMENT_ARRAY_BUFFER_BINDING),
    (GL_PIXEL_PACK_BUFFER, GL_PIXEL_PACK_BUFFER_BINDING),
    (GL_PIXEL_UNPACK_BUFFER, GL_PIXEL_UNPACK_BUFFER_BINDING),
    (GL_ATOMIC_COUNTER_BUFFER, GL_ATOMIC_COUNTER_BUFFER_BINDING),
    (GL_COPY_READ_BUFFER, GL_COPY_READ_BUFFER_BINDING),
    (GL_COPY_WRITE_BUFFER, GL_COPY_WRITE_BUFFER_BINDING),
    (GL_DISPATCH_INDIRECT_BUFFER, GL_DISPATCH_INDIRECT_BUFFER_BINDING),
    (GL_DRAW_INDIRECT_BUFFER, GL_DRAW_INDIRECT_BUFFER_BINDING),
    (GL_PARAMETER_BUFFER, GL_PARAMETER_BUFFER_BINDING),
    (GL_QUERY_BUFFER, GL_QUERY_BUFFER_BINDING),
    (GL_SHADER_STORAGE_BUFFER, GL_SHADER_STORAGE_BUFFER_BINDING),
    (GL_TEXTURE_BUFFER, GL_TEXTURE_BUFFER_BINDING),
    (GL_TRANSFORM_FEEDBACK_BUFFER, GL_TRANSFORM_FEEDBACK_BUFFER_BINDING),
    (GL_UNIFORM_BUFFER, GL_UNIFORM_BUFFER_BINDING),
];

/// The state variable that holds a buffer target's binding.
pub fn binding_of(target: u32) -> Option<u32> {
    BUFFER_TARGETS.iter().find(|known| known.0 == target).map(|known| known.1)
}

/// How a call names a buffer.
#[derive(Clone, Copy)]
pub enum BufferRef {
    Bound(u32),
    Named(u32),
}

impl BufferRef {
    /// The buffer that an argument names, be it a target or a name.
    pub fn of(function: &Function, words: &[u64], at: usize) -> Self {
        match function.params[at].class {
            Some(_) => Self::Named(words[at] as u32),
            None => Self::Bound(words[at] as u32),
        }
    }
}

/// The mapped part of a buffer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mapping {
    pub address: usize,
    /// Within the buffer.
    pub range: Range<u64>,
    /// `GL_MAP_READ_BIT` and so on.
    pub access: u32,
}

impl Mapping {
    /// Where a range of the buffer lies in memory, if all of it is mapped.
    pub fn address_of(&self, range: &Range<u64>) -> Option<*mut u8> {
        let inside = self.range.start <= range.start
            && range.start <= range.end
            && range.end <= self.range.end;
        inside.then(|| (self.address as u64 + range.start - self.range.start) as *mut u8)
    }
}

impl Driver {
    /// The buffer bound to a target; 0 if the context lacks the target.
    pub fn bound_buffer(&self, target: u32) -> u32 {
        let offered = match target {
            GL_PIXEL_PACK_BUFFER | GL_PIXEL_UNPACK_BUFFER => self.has(&needs::PIXEL_BUFFERS),
            _ => self.knows(target),
        };
        binding_of(target).filter(|_| offered).map_or(0, |pname| self.int(pname))
    }

    pub fn buffer_name(&self, buffer: BufferRef) -> u32 {
        match buffer {
            BufferRef::Bound(target) => self.bound_buffer(target),
            BufferRef::Named(name) => name,
        }
    }

    /// Runs `work` with a buffer on the array binding, which belongs to no object and so is the one
    /// that can be borrowed without a trace.
    pub fn with_array_buffer<T>(&self, name: u32, work: impl FnOnce() -> T) -> T {
        let bound = self.int_if(&needs::BUFFERS, GL_ARRAY_BUFFER_BINDING);
        if bound == name {
            return work();
        }
        self.run(glBindBuffer, &[GL_ARRAY_BUFFER.into(), name.into()]);
        let result = work();
        self.run(glBindBuffer, &[GL_ARRAY_BUFFER.into(), bound.into()]);
        result
    }

    /// Runs `work` with a target that the buffer is bound to; `None` if there is no such buffer.
    fn with_target<T>(&self, buffer: BufferRef, work: impl FnOnce(u32) -> Option<T>) -> Option<T> {
        match buffer {
            _ if !self.can_ask() || !self.has(&needs::BUFFERS) => None,
            BufferRef::Bound(target) => (self.bound_buffer(target) != 0).then(|| work(target))?,
            BufferRef::Named(name) if self.run(glIsBuffer, &[name.into()]) == 0 => None,
            BufferRef::Named(name) => self.with_array_buffer(name, || work(GL_ARRAY_BUFFER)),
        }
    }

    fn buffer_parameter(&self, target: u32, pname: u32) -> u64 {
        match self.offers(glGetBufferParameteri64v) {
            true => self.ask::<u64, 1>(glGetBufferParameteri64v, &[target, pname])[0],
            false => self.ask_one(glGetBufferParameteriv, &[target, pname]).into(),
        }
    }

    pub fn buffer_size(&self, buffer: BufferRef) -> Option<u64> {
        self.with_target(buffer, |target| Some(self.buffer_parameter(target, GL_BUFFER_SIZE)))
    }

    /// `None` if the buffer is not mapped.
    pub fn mapping(&self, buffer: BufferRef) -> Option<Mapping> {
        self.with_target(buffer, |target| {
            let ask = if self.offers(glGetBufferPointerv) {
                glGetBufferPointerv
            } else {
                glGetBufferPointervOES
            };
            let [address] =
                self.has(&needs::MAPS).then(|| self.ask(ask, &[target, GL_BUFFER_MAP_POINTER]))?;
            let parameter = |pname: u32| self.buffer_parameter(target, pname);
            let (start, len, access) = match address {
                0 => return None,
                _ if self.has(&needs::MAP_RANGES) => (
                    parameter(GL_BUFFER_MAP_OFFSET),
                    parameter(GL_BUFFER_MAP_LENGTH),
                    parameter(GL_BUFFER_ACCESS_FLAGS) as u32,
                ),
                _ => (
                    0,
                    parameter(GL_BUFFER_SIZE),
                    match parameter(GL_BUFFER_ACCESS) as u32 {
                        GL_READ_ONLY => GL_MAP_READ_BIT,
                        GL_WRITE_ONLY => GL_MAP_WRITE_BIT,
                        _ => GL_MAP_READ_BIT | GL_MAP_WRITE_BIT,
                    },
                ),
            };
            Some(Mapping { address, range: start..start + len, access })
        })
    }

    /// A copy of the part of `range` that the buffer has. `None` if the context offers no way to it.
    pub fn read_buffer(&self, buffer: BufferRef, range: Range<u64>) -> Option<Vec<u8>> {
        self.with_target(buffer, |target| {
            let end = range.end.min(self.buffer_parameter(target, GL_BUFFER_SIZE));
            let len = end.saturating_sub(range.start);
            let mut bytes = zeros(len)?;
            let args = [target.into(), range.start, len];
            let mapping = self.mapping(BufferRef::Bound(target));
            let persistent =
                mapping.as_ref().map(|mapping| mapping.access & GL_MAP_PERSISTENT_BIT != 0);
            let source = match mapping {
                _ if len == 0 => return Some(bytes),
                _ if persistent != Some(false) && self.has(&needs::BUFFER_READS) => {
                    let words = [args[0], args[1], len, bytes.as_mut_ptr() as u64];
                    // SAFETY: `bytes` has room for `len` bytes.
                    unsafe { self.entries.call(glGetBufferSubData, &words) };
                    return Some(bytes);
                }
                Some(ref mapping) => mapping.address_of(&(range.start..end))?,
                None if self.may_map_for_reading(target) => self
                    .run(glMapBufferRange, &[args[0], args[1], len, GL_MAP_READ_BIT.into()])
                    as *mut u8,
                None => return None,
            };
            if source.is_null() {
                return None;
            }
            // SAFETY: the driver has mapped `len` bytes there.
            unsafe { source.copy_to_nonoverlapping(bytes.as_mut_ptr(), bytes.len()) };
            if persistent.is_none() {
                self.run(glUnmapBuffer, &[target.into()]);
            }
            Some(bytes)
        })
    }

    fn may_map_for_reading(&self, target: u32) -> bool {
        let parameter = |pname: u32| self.buffer_parameter(target, pname) as u32;
        let immutable =
            self.knows(GL_BUFFER_IMMUTABLE_STORAGE) && parameter(GL_BUFFER_IMMUTABLE_STORAGE) != 0;
        self.has(&needs::MAP_RANGES)
            && (!immutable || parameter(GL_BUFFER_STORAGE_FLAGS) & GL_MAP_READ_BIT != 0)
    }
}

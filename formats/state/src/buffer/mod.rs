//! Buffer objects (chapter 6).

mod binding;
mod contents;
mod data;
mod map;

pub use binding::{BufferBindings, BufferRange, IndexedTarget};
pub use contents::{Contents, Extent, Source};

use crate::exec::{Exec, Via};
use crate::fault::{Outcome, ensure};
use crate::route::{Route, now};
use crate::variable::gl_enum;
use crate::{Area, BufferKey, GlEnum, GlError, Rule, Set, message};
use gltape_api::constants::*;
use gltape_api::{Availability, Extension as X, Id};
use serde::{Deserialize, Serialize};
use std::ops::Range;

gl_enum! {
    /// A generic binding point (table 6.1).
    BufferTarget {
        Array = GL_ARRAY_BUFFER,
        Element = GL_ELEMENT_ARRAY_BUFFER,
        PixelPack = GL_PIXEL_PACK_BUFFER,
        PixelUnpack = GL_PIXEL_UNPACK_BUFFER,
        Feedback = GL_TRANSFORM_FEEDBACK_BUFFER,
        Uniform = GL_UNIFORM_BUFFER,
        Texture = GL_TEXTURE_BUFFER,
        CopyRead = GL_COPY_READ_BUFFER,
        CopyWrite = GL_COPY_WRITE_BUFFER,
        DrawIndirect = GL_DRAW_INDIRECT_BUFFER,
        AtomicCounter = GL_ATOMIC_COUNTER_BUFFER,
        DispatchIndirect = GL_DISPATCH_INDIRECT_BUFFER,
        Storage = GL_SHADER_STORAGE_BUFFER,
        Query = GL_QUERY_BUFFER,
        Parameter = GL_PARAMETER_BUFFER,
        Pinned = GL_EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD,
    }
}

impl BufferTarget {
    pub(crate) fn availability(self) -> Availability {
        let since = Availability::since;
        match self {
            Self::Array | Self::Element => {
                Availability { es1: 10, ..since(15, 20, &[X::ARB_vertex_buffer_object]) }
            }
            Self::PixelPack | Self::PixelUnpack => since(
                21,
                30,
                &[
                    X::ARB_pixel_buffer_object,
                    X::EXT_pixel_buffer_object,
                    X::NV_pixel_buffer_object,
                ],
            ),
            Self::Feedback => since(30, 30, &[X::EXT_transform_feedback, X::NV_transform_feedback]),
            Self::Uniform => since(31, 30, &[X::ARB_uniform_buffer_object]),
            Self::Texture => since(
                31,
                32,
                &[
                    X::ARB_texture_buffer_object,
                    X::EXT_texture_buffer_object,
                    X::EXT_texture_buffer,
                    X::OES_texture_buffer,
                ],
            ),
            Self::CopyRead | Self::CopyWrite => {
                since(31, 30, &[X::ARB_copy_buffer, X::NV_copy_buffer])
            }
            Self::DrawIndirect => since(40, 31, &[X::ARB_draw_indirect]),
            Self::AtomicCounter => since(42, 31, &[X::ARB_shader_atomic_counters]),
            Self::DispatchIndirect => since(43, 31, &[X::ARB_compute_shader]),
            Self::Storage => since(43, 31, &[X::ARB_shader_storage_buffer_object]),
            Self::Query => since(44, 0, &[X::ARB_query_buffer_object, X::AMD_query_buffer_object]),
            Self::Parameter => since(46, 0, &[X::ARB_indirect_parameters]),
            Self::Pinned => since(0, 0, &[X::AMD_pinned_memory]),
        }
    }

    /// The `glGet` name of its binding.
    pub fn binding(self) -> u32 {
        match self {
            Self::Array => GL_ARRAY_BUFFER_BINDING,
            Self::Element => GL_ELEMENT_ARRAY_BUFFER_BINDING,
            Self::PixelPack => GL_PIXEL_PACK_BUFFER_BINDING,
            Self::PixelUnpack => GL_PIXEL_UNPACK_BUFFER_BINDING,
            Self::Feedback => GL_TRANSFORM_FEEDBACK_BUFFER_BINDING,
            Self::Uniform => GL_UNIFORM_BUFFER_BINDING,
            Self::DrawIndirect => GL_DRAW_INDIRECT_BUFFER_BINDING,
            Self::AtomicCounter => GL_ATOMIC_COUNTER_BUFFER_BINDING,
            Self::DispatchIndirect => GL_DISPATCH_INDIRECT_BUFFER_BINDING,
            Self::Storage => GL_SHADER_STORAGE_BUFFER_BINDING,
            Self::Query => GL_QUERY_BUFFER_BINDING,
            Self::Parameter => GL_PARAMETER_BUFFER_BINDING,
            Self::Texture | Self::CopyRead | Self::CopyWrite | Self::Pinned => self.gl(),
        }
    }
}

gl_enum! {
    BufferUsage {
        StreamDraw = GL_STREAM_DRAW, StreamRead = GL_STREAM_READ, StreamCopy = GL_STREAM_COPY,
        StaticDraw = GL_STATIC_DRAW, StaticRead = GL_STATIC_READ, StaticCopy = GL_STATIC_COPY,
        DynamicDraw = GL_DYNAMIC_DRAW, DynamicRead = GL_DYNAMIC_READ, DynamicCopy = GL_DYNAMIC_COPY,
    }
}

/// What `glBufferData` and `glBufferStorage` decide.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Store {
    pub size: u64,
    pub usage: BufferUsage,
    pub immutable: bool,
    /// `GL_BUFFER_STORAGE_FLAGS`.
    pub flags: u32,
}

impl Default for Store {
    fn default() -> Self {
        Self { size: 0, usage: BufferUsage::StaticDraw, immutable: false, flags: 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mapping {
    pub offset: u64,
    pub length: u64,
    /// `GL_MAP_READ_BIT` and so on.
    pub access: u32,
}

/// A buffer object.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Buffer {
    pub store: Set<Store>,
    pub mapping: Set<Option<Mapping>>,
    pub contents: Contents,
}

impl Buffer {
    #[inline]
    pub fn size(&self) -> u64 {
        self.store.size
    }

    /// The part that GL may not touch because it is mapped, if any is.
    #[inline]
    pub fn locked(&self) -> Option<Range<u64>> {
        let mapping = self.mapping.filter(|mapping| mapping.access & GL_MAP_PERSISTENT_BIT == 0)?;
        Some(mapping.offset..mapping.offset.saturating_add(mapping.length))
    }
}

impl Exec<'_> {
    #[inline]
    pub(crate) fn buffer_target(&self, value: u32) -> Outcome<BufferTarget> {
        match BufferTarget::from_gl(value) {
            Some(target) if self.caps().buffer_targets >> target as u32 & 1 != 0 => Ok(target),
            Some(_) => Err(self.missing_enum("target", value)),
            None => Err(self.bad_enum("target", value)),
        }
    }

    /// The buffer of a target that must have one.
    pub(crate) fn bound_buffer(&self, target: BufferTarget) -> Outcome<BufferKey> {
        self.bound_buffer_or(GlError::Operation, target)
    }

    fn bound_buffer_or(&self, error: GlError, target: BufferTarget) -> Outcome<BufferKey> {
        let binding = self.context.buffer(self.objects, target);
        let message = || message!("no buffer is bound to {}", target; "unbound" => binding.by);
        binding.ok_or_else(|| self.raise(error, Rule::NoBufferBound, message))
    }

    /// The buffer that a call works on.
    pub(crate) fn buffer(&mut self, via: Via) -> Outcome<BufferKey> {
        match via {
            Via::Target(target) => self.bound_buffer(self.buffer_target(target)?),
            Via::Name(name) => self.existing(name),
            Via::NewName(name) => match self.names().get(name) {
                Some(key) => Ok(key),
                None => self.bindable(name, !self.caps().is_core(), Buffer::default),
            },
        }
    }

    pub(crate) fn within_buffer(&self, key: BufferKey, offset: u64, size: u64) -> Outcome {
        self.within_buffer_or(GlError::Value, key, offset, size)
    }

    /// GL itself reads or writes these bytes of a buffer.
    pub(crate) fn read_within(&self, key: BufferKey, offset: u64, size: u64) -> Outcome {
        self.within_buffer_or(GlError::Operation, key, offset, size)?;
        self.unmapped(key)
    }

    fn within_buffer_or(&self, error: GlError, key: BufferKey, offset: u64, size: u64) -> Outcome {
        let store = self.object(key)?.store;
        if offset.saturating_add(size) > store.size {
            self.raise(error, Rule::RangePastBuffer, || {
                message!("{} bytes at offset {} reach past the end of {}, which holds {}",
                    size, offset, self.named(key), store.size; "sized" => store.by)
            });
        }
        Ok(())
    }

    /// No part of `range` may be mapped.
    pub(crate) fn unmapped_in(&self, key: BufferKey, range: Range<u64>) -> Outcome {
        let buffer = self.object(key)?;
        let clear = |locked: Range<u64>| locked.end <= range.start || range.end <= locked.start;
        ensure!(self, buffer.locked().is_none_or(clear) => Operation BufferMapped,
            "{} is mapped", self.named(key); "mapped" => buffer.mapping.by);
        Ok(())
    }

    pub(crate) fn unmapped(&self, key: BufferKey) -> Outcome {
        self.unmapped_in(key, 0..u64::MAX)
    }

    /// Passes the gate, and gives a buffer's contents to change.
    pub(crate) fn contents(&mut self, key: BufferKey) -> Outcome<&mut Contents> {
        self.gate()?;
        let clock = self.objects.clock;
        let buffer = self.objects.get_mut(key).ok_or(crate::fault::Rejected)?;
        buffer.contents.revision = clock;
        Ok(&mut buffer.contents)
    }

    /// Passes the gate, and notes a write to as much of `range` as the buffer has.
    pub(crate) fn write_buffer(
        &mut self,
        key: BufferKey,
        range: Range<u64>,
        source: Source,
    ) -> Outcome {
        let (by, size) = (self.by, self.object(key)?.size());
        self.contents(key)?.write(range.start..range.end.min(size), source, by);
        Ok(())
    }
}

pub(crate) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let bind = |run| now(Area::Buffers, run);
    let object = |run| now(Area::None, run);
    Some(match id {
        glGenBuffers => object(|x, c| x.generate::<BufferKey>(c)),
        glCreateBuffers => object(|x, c| x.create_all::<BufferKey>(c, Buffer::default)),
        glDeleteBuffers => bind(|x, c| x.delete(c, binding::unbind)),
        glBindBuffer => bind(binding::bind),
        glBindBufferBase | glBindBufferRange | glBindBufferOffsetEXT => bind(binding::bind_indexed),
        glBindBuffersBase | glBindBuffersRange => bind(binding::bind_many),
        glTransformFeedbackBufferBase | glTransformFeedbackBufferRange => {
            bind(binding::bind_to_feedback)
        }
        glBufferData | glNamedBufferData => object(data::data),
        glBufferStorage | glNamedBufferStorage => object(data::storage),
        glBufferSubData | glNamedBufferSubData => object(data::sub_data),
        glGetBufferSubData | glGetNamedBufferSubData => object(data::read),
        glCopyBufferSubData | glCopyNamedBufferSubData | glNamedCopyBufferSubDataEXT => {
            object(data::copy)
        }
        glClearBufferData
        | glClearNamedBufferData
        | glClearBufferSubData
        | glClearNamedBufferSubData => object(data::clear),
        glInvalidateBufferData | glInvalidateBufferSubData => object(data::invalidate),
        glMapBuffer | glMapNamedBuffer => object(map::map),
        glMapBufferRange | glMapNamedBufferRange => object(map::map_range),
        glFlushMappedBufferRange | glFlushMappedNamedBufferRange => object(map::flush),
        glUnmapBuffer | glUnmapNamedBuffer => object(map::unmap),
        _ => return None,
    })
}

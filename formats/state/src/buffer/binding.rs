//! The generic and the indexed binding points (sections 6.1 and 6.7.1).

use super::{Buffer, BufferTarget};
use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::variable::gl_enum;
use crate::*;
use gltape_api::Id;
use gltape_event::Call;
use serde::{Deserialize, Serialize};
use std::ops::Range;

gl_enum! {
    /// A target that has an array of binding points.
    IndexedTarget {
        Uniform = GL_UNIFORM_BUFFER,
        Storage = GL_SHADER_STORAGE_BUFFER,
        AtomicCounter = GL_ATOMIC_COUNTER_BUFFER,
        Feedback = GL_TRANSFORM_FEEDBACK_BUFFER,
    }
}

impl IndexedTarget {
    #[inline]
    pub fn generic(self) -> BufferTarget {
        match self {
            Self::Uniform => BufferTarget::Uniform,
            Self::Storage => BufferTarget::Storage,
            Self::AtomicCounter => BufferTarget::AtomicCounter,
            Self::Feedback => BufferTarget::Feedback,
        }
    }

    /// The number of binding points.
    #[inline]
    pub fn limit(self, limits: &Limits) -> Limit {
        match self {
            Self::Uniform => limits.uniform_bindings,
            Self::Storage => limits.storage_bindings,
            Self::AtomicCounter => limits.atomic_bindings,
            Self::Feedback => limits.feedback_bindings,
        }
    }
}

/// What an indexed binding point or a buffer texture holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BufferRange {
    pub buffer: Option<BufferKey>,
    pub offset: u64,
    /// 0 for all of the buffer, at whatever size it has when it is used.
    pub size: u64,
}

impl BufferRange {
    /// The bytes that it stands for in a buffer of a given size.
    pub fn within(&self, buffer_size: u64) -> Range<u64> {
        let end = if self.size == 0 { u64::MAX } else { self.offset.saturating_add(self.size) };
        self.offset.min(buffer_size)..end.min(buffer_size)
    }
}

/// The bindings that belong to the context: read them with [`Context::buffer`] and
/// [`Context::indexed_buffers`], which also know those that belong to a container object.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BufferBindings {
    pub(crate) generic: [Set<Option<BufferKey>>; BufferTarget::ALL.len()],
    indexed: [Slots<Set<BufferRange>>; 3],
}

impl BufferBindings {
    pub(crate) fn holds(&self, hold: &mut dyn FnMut(AnyKey)) {
        let indexed = self.indexed.iter().flat_map(Slots::iter).map(|(_, range)| range.buffer);
        let generic = self.generic.iter().map(|binding| binding.value);
        generic.chain(indexed).flatten().for_each(|key| hold(key.into()));
    }
}

impl Context {
    /// The generic binding of a target.
    #[inline]
    pub fn buffer(&self, objects: &Objects, target: BufferTarget) -> Set<Option<BufferKey>> {
        match target {
            BufferTarget::Element => {
                objects.get(*self.vertex_array).map(|array| array.elements).unwrap_or_default()
            }
            _ => self.buffers.generic[target as usize],
        }
    }

    /// The indexed bindings of a target.
    #[inline]
    pub fn indexed_buffers<'s>(
        &'s self,
        objects: &'s Objects,
        target: IndexedTarget,
    ) -> Option<&'s Slots<Set<BufferRange>>> {
        let of_feedback = || Some(&objects.get(*self.feedback)?.buffers);
        self.buffers.indexed.get(target as usize).or_else(of_feedback)
    }

    #[inline]
    pub fn indexed_buffer(
        &self,
        objects: &Objects,
        target: IndexedTarget,
        index: u32,
    ) -> Set<BufferRange> {
        self.indexed_buffers(objects, target).map(|slots| *slots.get(index)).unwrap_or_default()
    }
}

impl Exec<'_> {
    /// Passes the gate and gives the buffer of a name, which the bind may create. Only the core
    /// profile insists on generated names.
    #[inline]
    fn buffer_to_bind(&mut self, name: u32) -> Outcome<Option<BufferKey>> {
        match name {
            0 => self.gate().map(|()| None),
            _ => self.bindable(name, !self.caps().is_core(), Buffer::default).map(Some),
        }
    }

    #[inline]
    fn indexed_target(&self, value: u32) -> Outcome<IndexedTarget> {
        let target = IndexedTarget::from_gl(value).ok_or_else(|| self.bad_enum("target", value))?;
        if self.caps().buffer_targets >> target.generic() as u32 & 1 == 0 {
            return Err(self.missing_enum("target", value));
        }
        if target == IndexedTarget::Feedback {
            self.feedback_inactive(*self.context.feedback)?;
        }
        Ok(target)
    }

    fn feedback_inactive(&self, key: TransformFeedbackKey) -> Outcome {
        let active = &self.object(key)?.active;
        ensure!(self, active.is_none() => Operation FeedbackActive,
            "the buffers of {} cannot change while it is active", self.named(key);
            "begun" => active.by);
        Ok(())
    }

    /// Checks a range against what its target demands (section 6.7.1).
    #[inline]
    fn bound_range(&self, target: IndexedTarget, offset: i64, size: Option<i64>) -> (u64, u64) {
        let offset = self.non_negative("offset", offset);
        let size = size.map_or(0, |size| self.positive("size", size));
        let unit = match target {
            IndexedTarget::Uniform => self.limits().uniform_alignment.value,
            IndexedTarget::Storage => self.limits().storage_alignment.value,
            IndexedTarget::AtomicCounter | IndexedTarget::Feedback => 4,
        };
        self.aligned("offset", offset, unit.into());
        if target == IndexedTarget::Feedback {
            self.aligned("size", size, 4);
        }
        (offset, size)
    }

    #[inline]
    fn put_range(&mut self, target: IndexedTarget, index: u32, range: BufferRange) -> Outcome {
        self.gate()?;
        let range = self.set(range);
        match self.context.buffers.indexed.get_mut(target as usize) {
            Some(slots) => *slots.at(index) = range,
            None => *self.change(*self.context.feedback)?.buffers.at(index) = range,
        }
        Ok(())
    }
}

pub(super) fn bind(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let target = x.buffer_target(c.uint(0));
    let buffer = x.buffer_to_bind(c.uint(1))?;
    let binding = x.set(buffer);
    match target? {
        BufferTarget::Element => x.change(*x.context.vertex_array)?.elements = binding,
        target => x.context.buffers.generic[target as usize] = binding,
    }
    Ok(())
}

pub(super) fn bind_indexed(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (index, name) = (c.uint(1), c.uint(2));
    let target = x.indexed_target(c.uint(0));
    let (mut offset, mut size) = (0, 0);
    if let Ok(target) = target {
        x.below("index", index, target.limit(x.limits()));
        match c.canonical() {
            Id::glBindBufferRange if name != 0 => {
                (offset, size) = x.bound_range(target, c.long(3), Some(c.long(4)));
            }
            Id::glBindBufferOffsetEXT if target != IndexedTarget::Feedback => {
                x.bad_enum("target", c.uint(0));
            }
            Id::glBindBufferOffsetEXT => (offset, size) = x.bound_range(target, c.long(3), None),
            _ => {}
        }
    }
    let buffer = x.buffer_to_bind(name)?;
    x.context.buffers.generic[target?.generic() as usize] = x.set(buffer);
    x.put_range(target?, index, BufferRange { buffer, offset, size })
}

/// Unlike the single forms, it leaves the generic binding alone and creates no object.
pub(super) fn bind_many(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (target, first) = (x.indexed_target(c.uint(0))?, c.uint(1));
    let count = x.span(first, c.int(2), target.limit(x.limits()));
    let ranged = c.canonical() == Id::glBindBuffersRange;
    let mut names = c.elements(3);
    let mut ranges = ranged.then(|| c.elements(4).zip(c.elements(5))).into_iter().flatten();
    x.each(count, |x, n| {
        let (name, range) = (names.next().unwrap_or(0) as u32, ranges.next());
        let (offset, size) = range.filter(|_| name != 0).map_or((0, 0), |(offset, size)| {
            x.bound_range(target, offset as i64, Some(size as i64))
        });
        let buffer = x.optional(name)?;
        x.put_range(target, first + n, BufferRange { buffer, offset, size })
    })
}

pub(super) fn bind_to_feedback(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let index = x.below("index", c.uint(1), x.limits().feedback_bindings);
    let (offset, size) = match c.canonical() {
        Id::glTransformFeedbackBufferBase => (0, 0),
        _ => x.bound_range(IndexedTarget::Feedback, c.long(3), Some(c.long(4))),
    };
    let buffer = match c.uint(2) {
        0 => Ok(None),
        name => x.existing_or(GlError::Value, name).map(Some),
    };
    let key = x.optional(c.uint(0))?.unwrap_or(x.context.defaults.feedback);
    x.feedback_inactive(key)?;
    let range = buffer?.map(|key| BufferRange { buffer: Some(key), offset, size });
    *x.change(key)?.buffers.at(index) = x.set(range.unwrap_or_default());
    Ok(())
}

/// Takes a deleted buffer out of the context and of the containers that are bound to it.
pub(super) fn unbind(x: &mut Exec<'_>, key: BufferKey) {
    let by = x.by;
    let clear = |slots: &mut Slots<Set<BufferRange>>| {
        for range in slots.all().filter(|range| range.buffer == Some(key)) {
            *range = by.set(BufferRange::default());
        }
    };
    x.context.buffers.indexed.iter_mut().for_each(clear);
    for binding in x.context.buffers.generic.iter_mut().filter(|it| it.value == Some(key)) {
        *binding = by.set(None);
    }
    if let Some(feedback) = x.objects.change(*x.context.feedback) {
        clear(&mut feedback.buffers);
    }
    if let Some(array) = x.objects.change(*x.context.vertex_array) {
        array.detach(key, by);
    }
    if let Some(buffer) = x.objects.change(key).filter(|buffer| buffer.mapping.is_some()) {
        buffer.mapping = by.set(None);
    }
}

//! Asks what the indexed buffer binding points hold.

use crate::{Driver, binding_of, needs};
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::{Availability, Function};
use std::ops::Range;

/// A buffer target that has indexed binding points.
pub struct IndexedTarget {
    pub target: u32,
    availability: Availability,
    limit: u32,
    /// The state variable of a range's start. That of its size is the next one.
    pub start: u32,
}

#[rustfmt::skip]
pub const INDEXED_TARGETS: [IndexedTarget; 4] = [
    IndexedTarget { target: GL_UNIFORM_BUFFER, availability: needs::UNIFORM_BLOCKS,
        limit: GL_MAX_UNIFORM_BUFFER_BINDINGS, start: GL_UNIFORM_BUFFER_START },
    IndexedTarget { target: GL_SHADER_STORAGE_BUFFER, availability: needs::STORAGE_BLOCKS,
        limit: GL_MAX_SHADER_STORAGE_BUFFER_BINDINGS, start: GL_SHADER_STORAGE_BUFFER_START },
    IndexedTarget { target: GL_ATOMIC_COUNTER_BUFFER, availability: needs::ATOMIC_COUNTERS,
        limit: GL_MAX_ATOMIC_COUNTER_BUFFER_BINDINGS, start: GL_ATOMIC_COUNTER_BUFFER_START },
    IndexedTarget { target: GL_TRANSFORM_FEEDBACK_BUFFER, availability: needs::FEEDBACK,
        limit: GL_MAX_TRANSFORM_FEEDBACK_SEPARATE_ATTRIBS, start: GL_TRANSFORM_FEEDBACK_BUFFER_START },
];

/// For each of `INDEXED_TARGETS`, one more than the highest index that may ever have been bound.
#[derive(Default)]
pub(crate) struct IndexedBindings(pub(crate) [u32; 4]);

impl IndexedBindings {
    #[inline]
    pub(crate) fn changed_by(function: &Function) -> bool {
        matches!(
            function.canonical,
            glBindBufferBase
                | glBindBufferRange
                | glBindBufferOffsetEXT
                | glBindBuffersBase
                | glBindBuffersRange
                | glTransformFeedbackBufferBase
                | glTransformFeedbackBufferRange
        )
    }

    #[inline]
    pub(crate) fn observe(&mut self, function: &Function, words: &[u64]) {
        let (target, count) = match function.canonical {
            glTransformFeedbackBufferBase | glTransformFeedbackBufferRange => {
                (GL_TRANSFORM_FEEDBACK_BUFFER, 1)
            }
            glBindBuffersBase | glBindBuffersRange => (words[0] as u32, words[2] as u32),
            _ => (words[0] as u32, 1),
        };
        if let Some(at) = INDEXED_TARGETS.iter().position(|known| known.target == target) {
            self.0[at] = self.0[at].max((words[1] as u32).saturating_add(count));
        }
    }
}

impl Driver {
    /// Each indexed binding that holds a buffer: its target, index, buffer and range. A binding of
    /// a whole buffer has no range.
    pub fn indexed_bindings(&self) -> Vec<(u32, u32, u32, Option<Range<u64>>)> {
        let mut bindings = Vec::new();
        for (known, &used) in INDEXED_TARGETS.iter().zip(&self.indexed.0) {
            let Some(binding) =
                binding_of(known.target).filter(|_| used > 0 && self.has(&known.availability))
            else {
                continue;
            };
            for index in 0..used.min(self.int(known.limit)) {
                let ask = |pname: u32| match self.offers(glGetInteger64i_v) {
                    true => self.ask::<u64, 1>(glGetInteger64i_v, &[pname, index])[0],
                    false => self.ask_one(glGetIntegeri_v, &[pname, index]).into(),
                };
                if let buffer @ 1.. = ask(binding) as u32 {
                    let (start, size) = (ask(known.start), ask(known.start + 1));
                    bindings.push((
                        known.target,
                        index,
                        buffer,
                        (size > 0).then(|| start..start.saturating_add(size)),
                    ));
                }
            }
        }
        bindings
    }
}

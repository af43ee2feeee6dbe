//! Uploads that probably land in another buffer than was meant.

use super::Look;
use crate::rules;
use gltape_api::constants::GL_ARRAY_BUFFER;
use gltape_event::ContextId;
use gltape_state::*;

/// A `glBindBuffer` of a buffer.
#[derive(Clone, Copy, Debug)]
struct Bind {
    context: ContextId,
    buffer: BufferKey,
    array: VertexArrayKey,
    by: Origin,
    clock: u64,
}

/// The last bind of each [`BufferTarget`], until an upload goes through that target.
#[derive(Clone, Debug, Default)]
pub(super) struct Binds([Option<Bind>; BufferTarget::ALL.len()]);

impl Binds {
    /// The index buffer that was bound last and its vertex array, if that is not the bound one.
    pub fn misplaced_indices(&self, context: &Context) -> Option<Set<(BufferKey, VertexArrayKey)>> {
        let bind = self.0[BufferTarget::Element as usize]?;
        let elsewhere = bind.context == context.id && bind.array != *context.vertex_array;
        elsewhere.then_some(Set { value: (bind.buffer, bind.array), by: bind.by })
    }
}

impl Look<'_> {
    #[inline]
    pub(super) fn note_bind(&mut self) {
        let Step { context, objects, call, .. } = *self.step;
        let Some(target) = BufferTarget::from_gl(call.uint(0)) else { return };
        let (Set { value, by }, array) = (context.buffer(objects, target), *context.vertex_array);
        let bind = value.map(|buffer| Bind {
            context: context.id,
            buffer,
            array,
            by,
            clock: objects.clock(),
        });
        // Programs unbind the index buffer after they unbind its vertex array.
        if bind.is_some() || target != BufferTarget::Element {
            self.memory.binds.0[target as usize] = bind;
        }
    }

    pub(super) fn upload(&mut self, key: BufferKey) {
        let call = self.step.call;
        if call.function.params[0].class.is_some() {
            return;
        }
        match IndexedTarget::from_gl(call.uint(0)) {
            Some(target) => self.upload_after_indexed_bind(target, key),
            None if call.uint(0) == GL_ARRAY_BUFFER => self.upload_after_switch(key),
            None => {}
        }
    }

    fn upload_after_indexed_bind(&mut self, target: IndexedTarget, key: BufferKey) {
        let Step { context, objects, .. } = *self.step;
        let bind = self.memory.binds.0[target.generic() as usize].take();
        let Some(bind) = bind.filter(|it| it.context == context.id && it.buffer != key) else {
            return;
        };
        let Some(meant) = objects.get(bind.buffer).filter(|it| it.deleted.is_none()) else {
            return;
        };
        let changed = meant.revision.max(meant.contents.revision) > bind.clock;
        let mut ranges = context.indexed_buffers(objects, target).into_iter().flat_map(Slots::iter);
        if changed || ranges.any(|(_, it)| it.buffer == Some(bind.buffer) && it.by > bind.by) {
            return;
        }
        let message = message!("this lands in {}, which an indexed bind also put on {}; nothing used {}, which was bound there before",
            self.named(key), target, self.named(bind.buffer);
            "replaced" => context.buffer(objects, target.generic()).by, "bound" => bind.by);
        self.report(rules::UPLOAD_AFTER_INDEXED_BIND, message);
    }

    fn upload_after_switch(&mut self, key: BufferKey) {
        let Step { context, objects, .. } = *self.step;
        let (bound, selected) =
            (context.buffer(objects, BufferTarget::Array).by, context.vertex_array);
        let Some(array) = objects.get(*selected).filter(|it| it.name != 0 && selected.by > bound)
        else {
            return;
        };
        // One that has no buffer yet is being set up.
        let Some(own) = array.buffers().next() else { return };
        if array.buffers().all(|it| it != key) {
            let message = message!("this lands in {}, which {} does not use (it reads {}): binding a vertex array leaves GL_ARRAY_BUFFER as it is",
                self.named(key), self.named(*selected), self.named(own); "bound" => bound, "vertex array bound" => selected.by);
            self.report(rules::UPLOAD_AFTER_ARRAY_SWITCH, message);
        }
    }
}

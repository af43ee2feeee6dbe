//! A deleted buffer whose name comes back, and a program that takes the new buffer for the old.

use super::Look;
use crate::rules;
use gltape_event::ContextId;
use gltape_state::*;
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_REMEMBERED: usize = 1 << 16;

/// A place where a buffer can be bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Slot {
    Generic(BufferTarget),
    Indexed(IndexedTarget, u32),
    Vertex(Attribute),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Deletions {
    /// The name that each place held when a deletion last emptied it.
    emptied: FxHashMap<(ContextId, Slot), Set<u32>>,
    /// Buffers of vertex data that have the name of a deleted one.
    refilled: FxHashSet<BufferKey>,
}

impl Look<'_> {
    #[cold]
    pub fn note_deletions(&mut self) {
        let Step { state, context, objects, call, stamp, .. } = *self.step;
        let names = call.elements(1).take(call.int(0).max(0) as usize);
        let deleted: FxHashSet<BufferKey> =
            names.filter_map(|name| state.lookup(context, name as u32)).collect();
        let mut note = |slot, held: Option<BufferKey>| {
            if let Some(buffer) =
                held.filter(|key| deleted.contains(key)).and_then(|key| objects.get(key))
            {
                let name = Set { value: buffer.name, by: Origin::at(stamp.call) };
                self.memory.deletions.emptied.insert((context.id, slot), name);
            }
        };
        for &target in BufferTarget::ALL {
            note(Slot::Generic(target), *context.buffer(objects, target));
        }
        for &target in IndexedTarget::ALL {
            for (index, range) in
                context.indexed_buffers(objects, target).into_iter().flat_map(Slots::iter)
            {
                note(Slot::Indexed(target, index), range.buffer);
            }
        }
        for (_, array, binding) in
            objects.get(*context.vertex_array).into_iter().flat_map(|it| it.arrays())
        {
            note(Slot::Vertex(*array.binding), binding.source.buffer);
        }
    }

    /// The program relies on a place that has been empty since `emptied`.
    pub(super) fn recycled(&mut self, slot: Slot, emptied: Origin) {
        let Step { state, context, objects, .. } = *self.step;
        let known = self.memory.deletions.emptied.get(&(context.id, slot));
        let (Some(&name), Some(names)) =
            (known.filter(|it| it.by == emptied), state.names::<BufferKey>(context))
        else {
            return;
        };
        let created = names.get(*name).and_then(|key| objects.get(key)).map(|it| it.created);
        let Some(again) = created.or(names.reserved(*name)) else { return };
        let place = match slot {
            Slot::Generic(target) => target.to_value().to_string(),
            Slot::Indexed(target, index) => format!("{}[{index}]", target.to_value()),
            Slot::Vertex(binding) if binding.is_generic() => {
                format!("vertex binding {}", binding.slot())
            }
            Slot::Vertex(array) => format!("the {array} array"),
        };
        let message = message!("deleting buffer {} took it off {}; the new buffer of that name was never bound there",
            *name, place; "deleted" => emptied, "name given out again" => again);
        self.report(rules::RECYCLED_BUFFER_NAME, message);
    }

    /// GL rejected the call, perhaps for want of a buffer.
    #[cold]
    pub fn rejected(&mut self, faults: &[Fault]) {
        let Step { context, objects, call, .. } = *self.step;
        for fault in faults {
            let target = match fault.rule {
                Rule::ClientArray if call.function.name.contains("Pointer") => {
                    Some(BufferTarget::Array)
                }
                Rule::NoBufferBound => BufferTarget::from_gl(call.uint(0)),
                _ => None,
            };
            if let Some(target) = target {
                self.recycled(Slot::Generic(target), context.buffer(objects, target).by);
            }
        }
    }

    /// A vertex array keeps a deleted buffer, which is a common idiom. It is a mistake if the program
    /// has filled a new buffer of that name and attached it to nothing.
    #[inline]
    pub(super) fn superseded(&mut self, key: BufferKey, buffer: &Object<Buffer>, bound: Origin) {
        if let Some(deleted) = buffer.deleted {
            self.deleted_in_use(key, buffer.name, deleted, bound);
        }
    }

    fn deleted_in_use(&mut self, key: BufferKey, name: u32, deleted: Origin, bound: Origin) {
        let Step { state, context, objects, .. } = *self.step;
        let Some(new) = state.lookup::<BufferKey>(context, name) else { return };
        let Some(store) = objects.get(new).map(|it| it.store) else { return };
        // Looking through all vertex arrays takes long, so each new buffer is judged once.
        if !self.memory.deletions.refilled.remove(&new) {
            return;
        }
        let arrays =
            context.names.vertex_arrays.sorted().into_iter().chain([context.defaults.vertex_array]);
        let holds = |it: &Object<VertexArray>| it.buffers().chain(*it.elements).any(|it| it == new);
        if !arrays.filter_map(|key| objects.get(key)).any(holds) {
            let message = message!("{} still reads {}; the new buffer of that name is another object, and is attached to nothing",
                self.named(*context.vertex_array), self.named(key); "bound" => bound, "deleted" => deleted, "new buffer filled" => store.by);
            self.report(rules::RECYCLED_BUFFER_NAME, message);
        }
    }

    /// A buffer got its store through `GL_ARRAY_BUFFER`.
    pub(super) fn note_vertex_data(&mut self, key: BufferKey) {
        let Step { state, context, objects, .. } = *self.step;
        let (names, buffer) = (state.names::<BufferKey>(context), objects.get(key));
        if names.zip(buffer).is_some_and(|(names, it)| names.deletion(it.name).is_some()) {
            let refilled = &mut self.memory.deletions.refilled;
            if refilled.len() >= MOST_REMEMBERED {
                refilled.clear();
            }
            refilled.insert(key);
        }
    }
}

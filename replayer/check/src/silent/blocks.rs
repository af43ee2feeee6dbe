//! Uniform, storage and atomic counter blocks that lack their bytes.

use super::Look;
use super::stale::Slot;
use crate::bindings::BlockBinding;
use crate::rules;
use gltape_state::*;

impl Look<'_> {
    pub(super) fn blocks(&mut self, compute: bool) {
        BlockBinding::each(self.step.context, self.step.objects, compute, |it| self.block(&it));
    }

    fn block(&mut self, it: &BlockBinding<'_>) {
        let (Step { context, objects, .. }, bound) = (*self.step, it.range.by);
        let cite = |rule: crate::RuleInfo| match it.target {
            IndexedTarget::Storage => rule.citing("7.8"),
            IndexedTarget::AtomicCounter => rule.citing("7.7.2"),
            _ => rule,
        };
        let Some((key, buffer)) = it.buffer else {
            self.report_about(cite(rules::BLOCK_WITHOUT_BUFFER), (it.name, it.target, *it.point), || { let mut message = message!("{} reads {}, which has no buffer", it.title(objects), it.place();
                "unbound" => bound, "binding point chosen" => it.point.by);
            // The usual cause: the buffer went to the generic binding point, or to another index.
            let generic = context.buffer(objects, it.target.generic());
            if generic.is_some() && generic.by > bound {
                message.causes.push(("another point of the target bound", generic.by));
            }
            message });
            return self.recycled(Slot::Indexed(it.target, *it.point), bound);
        };
        self.unmapped(|| it.title(objects), key, buffer);
        let held = it.held();
        if held.end - held.start < it.needed {
            self.report_about(cite(rules::BLOCK_RANGE_TOO_SMALL), (it.name, key), || { let note = if it.lacks_only_padding(objects) { "\nthe members fit, but a driver may demand the padding after them too" } else { "" };
let mut message = message!("{} needs {} bytes; {} holds {} ({}, offset {}){}",
                it.title(objects), it.needed, it.place(), held.end - held.start, objects.named(key), it.range.offset, note;
                "bound" => bound);
            if it.range.size == 0 || held.end - held.start < it.range.size {
                message.causes.push(("sized", buffer.store.by));
            }
            message });
        } else if it.target == IndexedTarget::Uniform {
            // Programs leave padding and the spare elements of arrays unwritten, and nothing says
            // which members a shader reads. So only a block with no written byte is blamed.
            let range = held.start..held.start + it.needed;
            if buffer.contents.extents(range.clone()).all(|it| it.source.is_undefined()) {
                self.defined(|| it.title(objects), key, range, bound);
            }
        }
    }
}

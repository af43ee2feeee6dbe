//! Vertices, instances and indices that a draw fetches from where it must not.

use super::Look;
use super::stale::Slot;
use crate::bindings::{Fetcher, Input, Span};
use crate::rules;
use gltape_api::sizes::Component;
use gltape_event::Pointer;
use gltape_event::draw::{Draw, Form};
use gltape_state::*;
use std::ops::RangeInclusive;

/// Linux maps nothing below this address, so a smaller pointer was meant as an offset.
const LOWEST_ADDRESS: u64 = 1 << 16;
/// Each unwritten hole among the vertices can cost a pass over the indices, so only the first count.
const MOST_HOLES: usize = 8;

impl Look<'_> {
    fn fetcher(&mut self) -> Fetcher<'_> {
        let Step { context, objects, .. } = *self.step;
        Fetcher { context, objects, blobs: self.blobs, cache: &mut self.memory.indices }
    }

    /// `shaded` is false for a draw that is being compiled, whose program is not known yet.
    pub(super) fn vertices(&mut self, shaded: bool) {
        let Step { context, objects, call, .. } = *self.step;
        let (Some(draw), Some(array)) = (Draw::of(call), objects.get(*context.vertex_array)) else {
            return;
        };
        let promised = if let Form::Single { range, .. } = draw.form { range } else { None };
        let scan =
            draw.index_type.is_some() && (promised.is_some() || array.buffers().next().is_some());
        let mut spans = std::mem::take(&mut self.memory.spans);
        self.fetcher().spans(&draw, scan, &mut spans);
        if let Form::Indirect(indirect) = draw.form {
            self.commands(&indirect);
        }
        if draw.index_type.is_some() && !spans.is_empty() {
            self.indices(&draw, &spans);
        }
        if let (Some((start, end)), [Span { vertices: Some(vertices), base_vertex, .. }]) =
            (promised, &spans[..])
        {
            let (low, high) = (vertices.start() - base_vertex, vertices.end() - base_vertex);
            if low < start.into() || high > end.into() {
                let message = message!("the indices run from {} to {}, outside the promised {} to {}", low, high, start, end;
                    "index buffer bound" => array.elements.by);
                self.report(rules::INDEX_OUTSIDE_RANGE, message);
            }
        }
        if !spans.is_empty() || matches!(draw.form, Form::Indirect(_)) {
            Input::each(context, objects, |input| {
                if shaded {
                    self.feeding(&input, &draw, &spans);
                }
                if *input.array.enabled {
                    self.fetching(&input, &draw, &spans);
                }
            });
        }
        self.memory.spans = spans;
    }

    fn commands(&mut self, indirect: &gltape_event::draw::Indirect<'_>) {
        let bound = |target| self.step.context.buffer(self.step.objects, target);
        let (commands, counts) =
            (bound(BufferTarget::DrawIndirect), bound(BufferTarget::Parameter));
        let reader = || "the indirect draw".to_owned();
        // With a count in a buffer, or gaps between the commands, not all bytes are read.
        let len = match indirect.step() == u64::from(indirect.command_bytes) {
            true => indirect.bytes(),
            false => indirect.bytes().min(indirect.command_bytes.into()),
        };
        let (binding, offset, len) = match (indirect.count_offset, indirect.commands) {
            (Some(offset), _) => (counts, offset as u64, 4),
            (None, Pointer::Address(offset)) => (commands, offset, len),
            _ => return,
        };
        if let Some(key) = *binding {
            self.defined(reader, key, offset..offset.saturating_add(len), binding.by);
        }
    }

    fn indices(&mut self, draw: &Draw<'_, '_>, spans: &[Span]) {
        let Step { context, objects, .. } = *self.step;
        let binding = context.buffer(objects, BufferTarget::Element);
        let Some((key, buffer)) = binding.and_then(|key| Some((key, objects.get(key)?))) else {
            return self.client_indices(draw, binding.by);
        };
        let reader = || "the draw's index fetch".to_owned();
        self.unmapped(reader, key, buffer);
        for bytes in spans.iter().filter_map(|span| span.index_bytes.clone()) {
            if bytes.end > buffer.size() {
                let message = message!("the indices take bytes {} to {} of {}, which holds {}",
                    bytes.start, bytes.end - 1, self.named(key), buffer.size(); "bound" => binding.by, "sized" => buffer.store.by);
                return self.report(rules::INDICES_PAST_BUFFER, message);
            }
            self.defined(reader, key, bytes, binding.by);
        }
    }

    fn client_indices(&mut self, draw: &Draw<'_, '_>, unbound: Origin) {
        let context = self.step.context;
        let is_multi = matches!(draw.form, Form::Multi(_));
        let lacking = draw.runs().any(|run| match run.indices {
            Pointer::Address(address) => run.count > 0 && address < LOWEST_ADDRESS,
            Pointer::Data(_) => false,
            Pointer::Missing | Pointer::Omitted => !is_multi,
        });
        if !lacking && !context.capabilities.is_core() {
            return;
        }
        let (array, selected) = (self.named(*context.vertex_array), context.vertex_array.by);
        let message = match self.memory.binds.misplaced_indices(context) {
            _ if !lacking => {
                message!("{} has no index buffer, and the core profile takes no indices from the program's memory",
                array; "vertex array bound" => selected, "unbound" => unbound)
            }
            Some(bind) if bind.by > unbound => {
                message!("{} has no index buffer; {} was bound to GL_ELEMENT_ARRAY_BUFFER while {} was bound, and belongs to that",
                array, self.named(bind.0), self.named(bind.1); "index buffer bound" => bind.by, "vertex array bound" => selected)
            }
            _ => message!("{} has no index buffer, and `indices` does not point to memory",
                array; "unbound" => unbound, "vertex array bound" => selected),
        };
        self.report(rules::NO_INDEX_BUFFER, message);
        self.recycled(Slot::Generic(BufferTarget::Element), unbound);
    }

    /// Whether the shader gets the kind of values that it expects.
    fn feeding(&mut self, it: &Input<'_>, draw: &Draw<'_, '_>, spans: &[Span]) {
        let Step { context, objects, .. } = *self.step;
        // The columns of a matrix make one mistake, and so does an input that many programs have.
        let about = it.variable.map(|it| &it.1.name);
        let (current, enabled) = (context.current.get(it.attribute), it.array.enabled);
        if !*enabled && (current.by == Origin::INITIAL || it.attribute == Attribute::POSITION) {
            // The other fixed-function attributes have initial values that programs rely on.
            if it.attribute.is_generic() || it.attribute == Attribute::POSITION {
                self.report_about(rules::ATTRIBUTE_NOT_GIVEN, about, || message!("{} is not enabled in {}, and was given no value", it.title(objects), objects.named(*context.vertex_array);
                    "disabled" => enabled.by, "pointed" => it.binding.source.by, "vertex array bound" => context.vertex_array.by));
            }
            return;
        }
        let (given, by) = match **current {
            _ if *enabled => (it.array.format.kind, it.array.format.by),
            CurrentValue::Float(_) => (AttributeKind::Float, current.by),
            CurrentValue::Int(_) | CurrentValue::Uint(_) => (AttributeKind::Integer, current.by),
            CurrentValue::Double(_) => (AttributeKind::Double, current.by),
        };
        let (given, form) = match given {
            AttributeKind::Float | AttributeKind::Normalized => ("floats", 0),
            AttributeKind::Integer => ("integers", 1),
            AttributeKind::Double => ("64-bit values", 2),
        };
        let wanted = match it.component {
            Component::Int | Component::Uint => 1,
            Component::Double | Component::Int64 | Component::Uint64 => 2,
            _ => 0,
        };
        if let Some((_, variable)) = it.variable.filter(|_| form != wanted) {
            let family = ["glVertexAttrib", "glVertexAttribI", "glVertexAttribL"][wanted];
            let message = message!("{} is a {} and is fed {}; it needs {}{}", it.title(objects), Constant(variable.ty), given, family,
                if *enabled { "Pointer or its Format form" } else { "*" }; "set" => by);
            self.report_about(rules::ATTRIBUTE_TYPE_MISMATCH, about, || message);
        }
        let (source, divisor) = (it.binding.source, it.binding.divisor);
        let is_plain = matches!(draw.form, Form::Single { instanced: false, .. } | Form::Multi(_));
        if *enabled && *divisor != 0 && is_plain {
            let message = message!("{} has divisor {} in a draw that is not instanced, so every vertex gets its first element",
                it.title(objects), *divisor; "divisor set" => divisor.by);
            self.report_about(rules::LEFTOVER_DIVISOR, about, || message);
        }
        let several = |span: &Span| span.vertices.as_ref().is_none_or(|it| it.start() != it.end());
        if *enabled && *divisor == 0 && source.stride == 0 && spans.iter().any(several) {
            let message = message!("{} has stride 0, so every vertex gets its first element; only the pointer calls take 0 to mean packed ({} here)",
                it.title(objects), it.array.format.bytes(); "bound" => source.by);
            self.report_about(rules::ZERO_STRIDE, about, || message);
        }
    }

    /// Whether an enabled array has the bytes that the draw fetches.
    fn fetching(&mut self, it: &Input<'_>, draw: &Draw<'_, '_>, spans: &[Span]) {
        let (objects, source) = (self.step.objects, it.binding.source);
        let Some((key, buffer)) = it.buffer else {
            // A first vertex far from 0 can make a small pointer a real address.
            let reaches = |span| {
                it.elements(span)
                    .is_some_and(|elements| it.bytes(&elements).start >= LOWEST_ADDRESS as i64)
            };
            if !source.client || (source.offset < LOWEST_ADDRESS && !spans.iter().any(reaches)) {
                self.without_data(it);
            }
            return;
        };
        self.unmapped(|| it.title(objects), key, buffer);
        self.superseded(key, buffer, source.by);
        for (span, elements) in spans.iter().filter_map(|span| Some((span, it.elements(span)?))) {
            let bytes = it.bytes(&elements);
            if bytes.start < 0 || bytes.end as u64 > buffer.size() {
                return self.past_buffer(it, span, &elements, key, buffer);
            }
            let undefined = buffer
                .contents
                .extents(bytes.start as u64..bytes.end as u64)
                .filter(|it| it.source.is_undefined());
            for extent in undefined.take(MOST_HOLES) {
                if self.is_fetched(it, draw, span, &extent) {
                    return self.undefined(it.title(objects), key, &extent, source.by);
                }
            }
        }
    }

    /// Whether bytes between the first and the last that a draw fetches are fetched themselves. They
    /// may lie between two elements, or in vertices that no index names.
    fn is_fetched(
        &mut self,
        it: &Input<'_>,
        draw: &Draw<'_, '_>,
        span: &Span,
        extent: &Extent<'_>,
    ) -> bool {
        let (stride, size) =
            (i64::from(it.binding.source.stride), i64::from(it.array.format.bytes()));
        if stride == 0 {
            return true;
        }
        let (start, end) =
            (extent.range.start as i64 - it.start(), extent.range.end as i64 - it.start());
        let touched = (start - size).div_euclid(stride) + 1..=(end - 1).div_euclid(stride);
        match draw.index_type.filter(|_| *it.binding.divisor == 0) {
            _ if touched.is_empty() => false,
            Some(ty) => self.fetcher().used_vertex(span, ty, &touched).is_some(),
            None => true,
        }
    }

    fn without_data(&mut self, it: &Input<'_>) {
        let (context, source) = (self.step.context, it.binding.source);
        let title = it.title(self.step.objects);
        let array = context.buffer(self.step.objects, BufferTarget::Array);
        let mut message = match source.client {
            true => {
                message!("{} is enabled, and its pointer, {}, was set while no buffer was bound to GL_ARRAY_BUFFER",
                title, source.offset; "pointed" => source.by)
            }
            false => message!("{} is enabled, and its binding point has no buffer", title;
                "unbound" => source.by, "binding point chosen" => it.array.binding.by),
        };
        message.causes.extend([
            ("enabled", it.array.enabled.by),
            ("vertex array bound", context.vertex_array.by),
        ]);
        self.report(rules::ARRAY_WITHOUT_DATA, message);
        match source.client {
            true => self.recycled(Slot::Generic(BufferTarget::Array), array.by),
            false => self.recycled(Slot::Vertex(*it.array.binding), source.by),
        }
    }

    fn past_buffer(
        &mut self,
        it: &Input<'_>,
        span: &Span,
        elements: &RangeInclusive<i64>,
        key: BufferKey,
        buffer: &Buffer,
    ) {
        let Step { context, objects, call, .. } = *self.step;
        let (bytes, source, divisor) = (it.bytes(elements), it.binding.source, it.binding.divisor);
        let (rule, kind) = match *divisor {
            0 => (rules::VERTICES_PAST_BUFFER, "vertices"),
            _ => (rules::INSTANCES_PAST_BUFFER, "per-instance elements"),
        };
        let mut message = message!("{} fetches {} {} to {}, bytes {} to {} (offset {}, stride {}); {} holds {}",
            it.title(objects), kind, *elements.start(), *elements.end(), bytes.start, bytes.end - 1, it.start(), source.stride,
            self.named(key), buffer.size(); "bound" => source.by, "sized" => buffer.store.by);
        let bound = |target| context.buffer(objects, target);
        if *divisor != 0 {
            message.causes.push(("divisor set", divisor.by));
        } else if let Some((indices, bytes)) =
            bound(BufferTarget::Element).zip(span.index_bytes.clone())
        {
            let written = objects
                .get(indices)
                .and_then(|it| it.contents.extents(bytes).map(|it| it.by).max());
            message.causes.push(("indices written", written.unwrap_or_default()));
        }
        if call.function.name.contains("Indirect") {
            message.causes.push(("commands bound", bound(BufferTarget::DrawIndirect).by));
        }
        // The attributes of one buffer run past it together.
        self.report_about(rule, objects.get(key).map(|it| it.name), || message);
    }
}

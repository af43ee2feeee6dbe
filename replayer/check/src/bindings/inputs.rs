//! From a vertex shader's inputs to arrays and buffers (sections 10.3 and 11.1.1).

use super::Span;
use gltape_api::sizes::Component;
use gltape_event::Resource;
use gltape_state::*;
use std::ops::{Range, RangeInclusive};

/// An attribute that the vertex stage reads.
#[derive(Clone, Copy, Debug)]
pub struct Input<'s> {
    /// The program and its variable; `None` for the fixed-function pipeline.
    pub variable: Option<(ProgramKey, &'s Resource)>,
    pub component: Component,
    pub attribute: Attribute,
    /// Unless this is enabled, the attribute has its current value.
    pub array: VertexAttribute,
    /// The state of the binding point `array.binding`.
    pub binding: &'s VertexBinding,
    pub buffer: Option<(BufferKey, &'s Object<Buffer>)>,
}

/// The [`Attribute::bit`] of each attribute that has an effect without a vertex shader. Drivers need
/// not fetch the others, and programs leave such arrays enabled.
fn fixed_function(context: &Context) -> u64 {
    let on = |cap| context.enables.is(cap);
    let mut mask = Attribute::POSITION.bit();
    if on(Cap::VertexProgram) {
        return mask;
    }
    if on(Cap::Lighting) {
        mask |= Attribute::NORMAL.bit();
    } else if on(Cap::ColorSum) {
        mask |= Attribute::SECONDARY_COLOR.bit();
    }
    if !on(Cap::Lighting) || on(Cap::ColorMaterial) {
        mask |= Attribute::COLOR.bit();
    }
    for (index, unit) in context.fixed_units.iter() {
        if unit.enabled.iter().any(|on| **on) && !*unit.generation[0].enabled {
            mask |= Attribute::tex_coord(index).bit();
        }
    }
    mask
}

impl<'s> Input<'s> {
    #[inline]
    pub(crate) fn each(context: &Context, objects: &'s Objects, mut visit: impl FnMut(Self)) {
        let Some(vertex_array) = objects.get(*context.vertex_array) else { return };
        let enabled = |attribute: Attribute| vertex_array.enabled() & attribute.bit() != 0;
        let mut input = |variable, component, attribute| {
            // In the compatibility profile these two are one, and the generic array comes first.
            const FIRST: Attribute = Attribute::generic(0);
            let attribute = match attribute {
                Attribute::POSITION if enabled(FIRST) => FIRST,
                FIRST if !enabled(FIRST) && enabled(Attribute::POSITION) => Attribute::POSITION,
                other => other,
            };
            let array = vertex_array.attribute(attribute);
            let binding = vertex_array.binding(*array.binding);
            let buffer = binding.source.buffer.and_then(|key| Some((key, objects.get(key)?)));
            visit(Self { variable, component, attribute, array, binding, buffer });
        };
        match context.stage(objects, Stage::Vertex) {
            Some((key, _, executable)) => {
                for it in &executable.vertex_inputs {
                    let resource = &executable.reflection.attributes[it.resource];
                    input(Some((key, resource)), it.component, it.attribute);
                }
            }
            None if context.capabilities.features.is_fixed_function() => {
                let fed = vertex_array.enabled() | Attribute::POSITION.bit();
                Attribute::in_mask(fixed_function(context) & fed)
                    .for_each(|it| input(None, Component::Float, it));
            }
            None => {}
        }
    }

    /// As in `input "normal" of program 3 (attribute 1)`.
    pub fn title(&self, objects: &Objects) -> String {
        match self.variable {
            Some((program, it)) => format!(
                "input \"{}\" of {} ({})",
                Value::text(&it.name),
                objects.named(program),
                self.attribute
            ),
            None => format!("the {} array", self.attribute),
        }
    }

    /// The first and the last element that a draw fetches from its array.
    #[inline]
    pub(crate) fn elements(&self, span: &Span) -> Option<RangeInclusive<i64>> {
        let first = i64::from(span.base_instance);
        match *self.binding.divisor {
            _ if !*self.array.enabled => None,
            0 => span.vertices.clone(),
            divisor => Some(first..=first + i64::from((span.instances - 1) / divisor)),
        }
    }

    /// Where element 0 starts: an offset into the buffer, or else an address in the program.
    #[inline]
    pub fn start(&self) -> i64 {
        let relative = self.array.format.relative_offset.into();
        i64::try_from(self.binding.source.offset.saturating_add(relative)).unwrap_or(i64::MAX)
    }

    /// The bytes from the start of one element to the end of another.
    #[inline]
    pub fn bytes(&self, elements: &RangeInclusive<i64>) -> Range<i64> {
        let stride = self.binding.source.stride.into();
        let at = |element: i64| self.start().saturating_add(element.saturating_mul(stride));
        at(*elements.start())..at(*elements.end()).saturating_add(self.array.format.bytes().into())
    }
}

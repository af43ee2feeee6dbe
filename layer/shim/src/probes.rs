//! Which questions an audit asks the driver after which call.

use crate::audit::Probe;
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_driver::{Driver, binding_of};
use gltape_event::Call;

/// More entries of a multi-bind than any driver has binding points are not asked about.
const MAX_ENTRIES: u32 = 256;

/// Errors that this raises, and probes that raise one, are dropped.
pub fn after(_driver: &Driver, call: &Call) -> Vec<Probe> {
    let entries = |first: usize| {
        (0..call.uint(first + 1).min(MAX_ENTRIES)).map(move |n| call.uint(first).wrapping_add(n))
    };
    match call.canonical() {
        glBindBuffer => generic_binding(call.uint(0)).collect(),
        glBindBufferBase | glBindBufferRange => generic_binding(call.uint(0))
            .chain(indexed_binding(call.uint(0), call.uint(1)))
            .collect(),
        glBindBuffersBase | glBindBuffersRange => generic_binding(call.uint(0))
            .chain(entries(1).flat_map(|index| indexed_binding(call.uint(0), index)))
            .collect(),
        glBindVertexBuffer | glVertexBindingDivisor => vertex_binding(call.uint(0)),
        glBindVertexBuffers => entries(0).flat_map(vertex_binding).collect(),
        glBindVertexArray => [GL_VERTEX_ARRAY_BINDING, GL_ELEMENT_ARRAY_BUFFER_BINDING]
            .map(|pname| (glGetIntegerv, vec![pname]))
            .into(),
        _ => Vec::new(),
    }
}

fn generic_binding(target: u32) -> impl Iterator<Item = Probe> {
    binding_of(target).map(|pname| (glGetIntegerv, vec![pname])).into_iter()
}

fn indexed_binding(target: u32, index: u32) -> Vec<Probe> {
    let start = match target {
        GL_UNIFORM_BUFFER => GL_UNIFORM_BUFFER_START,
        GL_SHADER_STORAGE_BUFFER => GL_SHADER_STORAGE_BUFFER_START,
        GL_ATOMIC_COUNTER_BUFFER => GL_ATOMIC_COUNTER_BUFFER_START,
        GL_TRANSFORM_FEEDBACK_BUFFER => GL_TRANSFORM_FEEDBACK_BUFFER_START,
        _ => return Vec::new(),
    };
    let name = binding_of(target).map(|pname| (glGetIntegeri_v, vec![pname, index]));
    name.into_iter()
        .chain([start, start + 1].map(|pname| (glGetInteger64i_v, vec![pname, index])))
        .collect()
}

fn vertex_binding(index: u32) -> Vec<Probe> {
    let small = [GL_VERTEX_BINDING_BUFFER, GL_VERTEX_BINDING_STRIDE, GL_VERTEX_BINDING_DIVISOR];
    let small = small.map(|pname| (glGetIntegeri_v, vec![pname, index]));
    small.into_iter().chain([(glGetInteger64i_v, vec![GL_VERTEX_BINDING_OFFSET, index])]).collect()
}

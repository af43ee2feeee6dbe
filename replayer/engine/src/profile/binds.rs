//! What a binding call may change. If that is the same after the call, the call was redundant.

use gltape_api::Id::*;
use gltape_event::Call;
use gltape_state::{
    AnyKey, Attribute, BufferKey, BufferRange, BufferTarget, Context, GlEnum, IndexedTarget,
    Objects, TextureKey, TextureTarget, VertexSource,
};

/// Multi-bind calls with more entries than any driver has binding points are not looked at.
const MOST_ENTRIES: u32 = 1024;

#[derive(PartialEq)]
pub enum Binding {
    Number(u32),
    Objects([Option<AnyKey>; 2]),
    /// With the generic binding, which most indexed binds also set.
    Range(BufferRange, Option<BufferKey>),
    Unit([TextureKey; TextureTarget::ALL.len()]),
    Source(VertexSource),
    Several(Vec<Binding>),
}

fn one(key: Option<impl Into<AnyKey>>) -> Binding {
    Binding::Objects([key.map(Into::into), None])
}

/// `None` for other calls, and for those that only go into a display list.
pub fn binding(context: &Context, objects: &Objects, call: &Call) -> Option<Binding> {
    let arg = |at: usize| call.uint(at);
    let range = |index: u32| {
        let target = IndexedTarget::from_gl(arg(0))?;
        let generic = *context.buffer(objects, target.generic());
        Some(Binding::Range(*context.indexed_buffer(objects, target, index), generic))
    };
    let unit = |unit: u32| {
        Some(Binding::Unit(std::array::from_fn(|at| {
            *context.texture(unit, TextureTarget::ALL[at])
        })))
    };
    let sampler = |unit: u32| Some(one(*context.units.get(unit).sampler));
    let source = |index: u32| {
        Some(Binding::Source(
            *objects.get(*context.vertex_array)?.binding(Attribute::generic(index)).source,
        ))
    };
    let several = |at: usize, each: &dyn Fn(u32) -> Option<Binding>| {
        let count = Some(arg(at + 1)).filter(|&count| count <= MOST_ENTRIES)?;
        (arg(at)..arg(at).checked_add(count)?)
            .map(each)
            .collect::<Option<_>>()
            .map(Binding::Several)
    };
    match call.canonical() {
        _ if context.compiling.is_some() => None,
        glBindBuffer => Some(one(*context.buffer(objects, BufferTarget::from_gl(arg(0))?))),
        glBindBufferBase | glBindBufferRange => range(arg(1)),
        glBindBuffersBase | glBindBuffersRange => several(1, &range),
        glBindVertexArray => Some(one(Some(*context.vertex_array))),
        glBindVertexBuffer => source(arg(0)),
        glBindVertexBuffers => several(0, &source),
        glActiveTexture => Some(Binding::Number(*context.active_texture)),
        glBindTexture => unit(*context.active_texture),
        glBindTextureUnit => unit(arg(0)),
        glBindTextures => several(0, &unit),
        glBindSampler => sampler(arg(0)),
        glBindSamplers => several(0, &sampler),
        glUseProgram => Some(one(*context.program)),
        glBindProgramPipeline => Some(one(*context.pipeline)),
        glBindRenderbuffer => Some(one(*context.renderbuffer)),
        glBindTransformFeedback => Some(one(Some(*context.feedback))),
        glBindFramebuffer => Some(Binding::Objects(
            [*context.draw_framebuffer, *context.read_framebuffer].map(|key| Some(key.into())),
        )),
        _ => None,
    }
}

//! Object labels and debug groups (chapter 20).

use crate::exec::Exec;
use crate::fault::{Outcome, ensure, fault};
use crate::route::{ACCEPT, Route, now};
use crate::*;
use gltape_api::constants::*;
use gltape_api::{Class, Id};
use gltape_event::Call;

fn text(x: &Exec<'_>, c: &Call<'_>, limit: Limit) -> Option<String> {
    let bytes = c.bytes(c.function.params.len() - 1)?;
    x.below("the length", bytes.len().min(u32::MAX as usize) as u32, limit);
    Some(Value::text(bytes).to_string())
}

fn label(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    fn put<K: Key>(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
        let error =
            if c.canonical() == Id::glLabelObjectEXT { GlError::Operation } else { GlError::Value };
        if c.canonical() == Id::glGetObjectLabel {
            x.non_negative("bufSize", c.int(2));
            return x.existing_or::<K>(error, c.uint(1)).map(drop);
        }
        let label = x.set(text(x, c, x.limits().label_length).filter(|label| !label.is_empty()));
        x.change::<K>(x.existing_or(error, c.uint(1))?)?.label = label;
        Ok(())
    }
    match Class::of_kind(c.uint(0)) {
        Some(Class::Buffer) => put::<BufferKey>(x, c),
        Some(Class::DisplayList) => put::<DisplayListKey>(x, c),
        Some(Class::Framebuffer) => put::<FramebufferKey>(x, c),
        Some(Class::Program) => put::<ProgramKey>(x, c),
        Some(Class::ProgramPipeline) => put::<ProgramPipelineKey>(x, c),
        Some(Class::Query) => put::<QueryKey>(x, c),
        Some(Class::Renderbuffer) => put::<RenderbufferKey>(x, c),
        Some(Class::Sampler) => put::<SamplerKey>(x, c),
        Some(Class::Shader) => put::<ShaderKey>(x, c),
        Some(Class::Texture) if c.uint(0) == GL_TEXTURE => put::<TextureKey>(x, c),
        Some(Class::TransformFeedback) => put::<TransformFeedbackKey>(x, c),
        Some(Class::VertexArray) => put::<VertexArrayKey>(x, c),
        _ => Err(x.bad_enum("identifier", c.uint(0))),
    }
}

fn push(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (groups, limit) = (&x.context.debug_groups, x.limits().debug_depth);
    let message = x.set(text(x, c, x.limits().message_length).unwrap_or_default());
    x.accept_enum(
        "source",
        c.uint(0),
        matches!(c.uint(0), GL_DEBUG_SOURCE_APPLICATION | GL_DEBUG_SOURCE_THIRD_PARTY),
    )
    .ok();
    ensure!(x, groups.len() + 1 < limit.value as usize => Overflow StackOverflow, "the debug group stack is at {}", limit;
        "last pushed" => groups.last().map(|group| group.by).unwrap_or_default());
    x.gate().map(|()| x.context.debug_groups.push(message))
}

pub(crate) fn route(id: Id) -> Option<Route> {
    use Id::*;
    Some(now(
        Area::None,
        match id {
            glObjectLabel | glLabelObjectEXT | glGetObjectLabel => label,
            glPushDebugGroup => push,
            glPopDebugGroup => |x, _| match x.context.debug_groups.pop() {
                Some(_) => Ok(()),
                None => Err(fault!(x => Underflow StackUnderflow, "no debug group was pushed")),
            },
            glDebugMessageCallback
            | glDebugMessageControl
            | glDebugMessageInsert
            | glInsertEventMarkerEXT
            | glPushGroupMarkerEXT
            | glPopGroupMarkerEXT
            | glStringMarkerGREMEDY
            | glFrameTerminatorGREMEDY => ACCEPT,
            _ => return None,
        },
    ))
}

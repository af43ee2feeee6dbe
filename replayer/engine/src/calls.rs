//! Calls by their numbers, and what kind of work each is.

use crate::Error;
use gltape_api::Id::*;
use gltape_api::{Function, Role};
use gltape_event::{Event, Stamp};
use gltape_state::Context;
use gltape_trace::Trace;
use std::collections::BTreeSet;
use std::ops::ControlFlow;

/// Whether a call of this function may change pixels or run shaders.
pub fn is_draw(function: &Function) -> bool {
    match function.canonical {
        glArrayElement => false,
        glEnd
        | glCallList
        | glCallLists
        | glEvalMesh1
        | glEvalMesh2
        | glDrawPixels
        | glBitmap
        | glCopyPixels
        | glAccum
        | glClear
        | glClearBufferfv
        | glClearBufferiv
        | glClearBufferuiv
        | glClearBufferfi
        | glClearNamedFramebufferfv
        | glClearNamedFramebufferiv
        | glClearNamedFramebufferuiv
        | glClearNamedFramebufferfi
        | glBlitFramebuffer
        | glBlitNamedFramebuffer
        | glDispatchCompute
        | glDispatchComputeIndirect => true,
        _ => function.role == Role::Draw || function.name.starts_with("glRect"),
    }
}

/// Whether a draw runs the compute stage.
pub fn is_dispatch(function: &Function) -> bool {
    function.name.starts_with("glDispatch")
}

/// Whether a draw runs no program.
pub fn is_clear_or_blit(function: &Function) -> bool {
    function.name.starts_with("glClear") || function.name.starts_with("glBlit")
}

/// Whether a call that has just been applied to a context drew, and left it ready for questions.
pub fn has_drawn(function: &Function, context: &Context) -> bool {
    is_draw(function) && context.begun.is_none() && context.compiling.is_none_or(|it| it.execute)
}

/// Whether it binds an object or selects where the next one is bound.
pub fn is_binding(function: &Function) -> bool {
    match function.canonical {
        glBindAttribLocation | glBindFragDataLocation | glBindFragDataLocationIndexed => false,
        glUseProgram
        | glUseProgramStages
        | glActiveTexture
        | glClientActiveTexture
        | glUniformBlockBinding
        | glShaderStorageBlockBinding
        | glVertexAttribBinding
        | glVertexBindingDivisor
        | glVertexAttribDivisor
        | glVertexArrayAttribBinding
        | glVertexArrayBindingDivisor
        | glVertexArrayVertexBuffer
        | glVertexArrayVertexBuffers
        | glVertexArrayElementBuffer
        | glTransformFeedbackBufferBase
        | glTransformFeedbackBufferRange => true,
        _ => {
            let points = |size| size == gltape_api::Size::Array;
            function.name.starts_with("glBind")
                || function.params.iter().any(|it| it.pointee.is_some_and(|it| points(it.size)))
        }
    }
}

/// Shows `visit` the `wanted` calls and the events that lead up to each, seeking past the rest.
pub fn visit_calls(
    trace: &Trace,
    mut wanted: BTreeSet<u64>,
    mut visit: impl FnMut(Stamp, Event),
) -> Result<(), Error> {
    while let Some(&first) = wanted.first() {
        trace.read(trace.before_call(first), |stamp, event| {
            if !wanted.contains(&stamp.call) {
                return ControlFlow::Continue(());
            }
            visit(stamp, event);
            if !matches!(event, Event::Call(_)) {
                return ControlFlow::Continue(());
            }
            wanted.remove(&stamp.call);
            // Read on only if the next one is no quicker to seek to.
            match wanted.first() {
                Some(&next) if trace.before_call(next) <= trace.before_call(stamp.call + 1) => {
                    ControlFlow::Continue(())
                }
                _ => ControlFlow::Break(()),
            }
        })?;
        wanted.remove(&first);
    }
    Ok(())
}

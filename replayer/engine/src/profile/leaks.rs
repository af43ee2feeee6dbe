//! Objects that the program never deleted.

use gltape_event::ContextId;
use gltape_state::*;
use serde::Serialize;

#[derive(Debug, Serialize)]
pub struct Leak {
    pub object: Value,
    pub created: Option<u64>,
    /// Of its storage, tightly packed.
    pub bytes: u64,
}

fn image_bytes(image: &Image) -> u64 {
    image.format.image_bytes(image.size).saturating_mul(image.samples.max(1).into())
}

fn list<K: Key>(
    state: &State,
    context: &Context,
    leaks: &mut Vec<Leak>,
    bytes: fn(&K::Data) -> u64,
) {
    let keys = state.names::<K>(context).map(Names::sorted).unwrap_or_default();
    leaks.extend(keys.into_iter().filter_map(|key| {
        let object = state.objects().get(key).filter(|object| object.deleted.is_none())?;
        Some(Leak {
            object: state.objects().named(key),
            created: object.created.call(),
            bytes: bytes(object),
        })
    }));
}

/// Lists what goes away undeleted with a context that is about to be destroyed, or with all of them.
pub fn gather(state: &State, only: Option<ContextId>, leaks: &mut Vec<Leak>) {
    for context in state.contexts().iter().filter(|it| only.is_none_or(|id| it.id == id)) {
        list::<VertexArrayKey>(state, context, leaks, |_| 0);
        list::<FramebufferKey>(state, context, leaks, |_| 0);
        list::<ProgramPipelineKey>(state, context, leaks, |_| 0);
        list::<QueryKey>(state, context, leaks, |_| 0);
        list::<TransformFeedbackKey>(state, context, leaks, |_| 0);
        let lives_on = |other: &Context| {
            if only.is_some() { other.id != context.id } else { other.id < context.id }
        };
        if state.contexts().iter().any(|other| other.group == context.group && lives_on(other)) {
            continue;
        }
        list::<BufferKey>(state, context, leaks, Buffer::size);
        list::<TextureKey>(state, context, leaks, |texture| {
            let own = texture.images().filter(|_| texture.view.is_none());
            own.fold(0, |sum, (_, _, image)| image_bytes(&image).saturating_add(sum))
        });
        list::<RenderbufferKey>(state, context, leaks, |it| {
            it.storage.as_ref().map_or(0, image_bytes)
        });
        list::<SamplerKey>(state, context, leaks, |_| 0);
        list::<ShaderKey>(state, context, leaks, |_| 0);
        list::<ProgramKey>(state, context, leaks, |_| 0);
        list::<DisplayListKey>(state, context, leaks, |_| 0);
    }
}

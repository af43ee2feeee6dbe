//! A context: everything that is not in an object.

use crate::objects::OwnNames;
use crate::*;
use gltape_event::{ContextId, ContextInfo, SurfaceId};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A part of a context that has a revision of its own: see [`Context::revision`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Area {
    /// Calls that change nothing, or only objects.
    None,
    /// The generic and the indexed buffer bindings.
    Buffers,
    /// The vertex array binding, the arrays' contents, and primitive restart.
    VertexArrays,
    Enables,
    /// Rasterization, viewports, scissors and per-fragment operations.
    Raster,
    /// The matrix stacks.
    Matrices,
    /// Lights, materials, fog, clip planes, texture environments and coordinate generation.
    FixedFunction,
    /// The current vertex attributes and the raster position. While `GL_COLOR_MATERIAL` is enabled,
    /// materials change with it.
    Current,
    /// Texture, sampler and image bindings.
    Textures,
    /// The framebuffer bindings, and the surfaces.
    Framebuffers,
    /// The program and pipeline bindings.
    Program,
    /// Pixel storage and transfer.
    Pixels,
    /// Transform feedback, queries and conditional rendering.
    Feedback,
}

const AREAS: usize = Area::Feedback as usize + 1;

/// A GL context.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Context {
    pub id: ContextId,
    /// The number of the first context of its share group.
    pub group: ContextId,
    pub capabilities: Arc<Capabilities>,
    pub names: OwnNames,
    /// [`gltape_event::NONE`] if there is none.
    pub draw_surface: SurfaceId,
    pub read_surface: SurfaceId,
    pub buffers: BufferBindings,
    pub client: ClientArrays,
    pub vertex_array: Set<VertexArrayKey>,
    pub feedback: Set<TransformFeedbackKey>,
    /// The primitive between `glBegin` and `glEnd`.
    pub begun: Set<Option<u32>>,
    pub(crate) defaults: Defaults,
    pub(crate) revisions: [u64; AREAS],
}

/// The objects named 0.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Defaults {
    pub vertex_array: VertexArrayKey,
    pub feedback: TransformFeedbackKey,
}

impl Defaults {
    fn new(objects: &mut Objects) -> Self {
        Self {
            vertex_array: objects.insert(0, Origin::INITIAL, VertexArray::default()),
            feedback: objects.insert(0, Origin::INITIAL, TransformFeedback::default()),
        }
    }

    pub fn keys(&self) -> Vec<AnyKey> {
        vec![self.vertex_array.into(), self.feedback.into()]
    }
}

impl Context {
    pub(crate) fn new(
        id: ContextId,
        group: ContextId,
        info: ContextInfo,
        objects: &mut Objects,
    ) -> Self {
        let defaults = Defaults::new(objects);
        Self {
            id,
            group,
            capabilities: Arc::new(info.into()),
            names: OwnNames::default(),
            draw_surface: gltape_event::NONE,
            read_surface: gltape_event::NONE,
            buffers: BufferBindings::default(),
            client: ClientArrays::default(),
            vertex_array: Origin::INITIAL.set(defaults.vertex_array),
            feedback: Origin::INITIAL.set(defaults.feedback),
            begun: Set::default(),
            defaults,
            revisions: [0; AREAS],
        }
    }

    /// The value of [`Objects::clock`] at the last accepted call that may have changed an area.
    #[inline]
    pub fn revision(&self, area: Area) -> u64 {
        self.revisions[area as usize]
    }

    /// The objects that it keeps alive.
    pub(crate) fn holds(&self, hold: &mut dyn FnMut(AnyKey)) {
        self.buffers.holds(hold);
        hold(self.vertex_array.value.into());
        hold(self.feedback.value.into());
    }
}

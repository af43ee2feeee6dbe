//! A context: everything that is not in an object.

use crate::fixed::{ClientFrame, Frame};
use crate::objects::OwnNames;
use crate::*;
use gltape_api::constants::{GL_BACK, GL_FRONT};
use gltape_event::{ContextId, ContextInfo, Surface, SurfaceFormat, SurfaceId};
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
    pub vertex_array: Set<VertexArrayKey>,
    pub feedback: Set<TransformFeedbackKey>,
    pub draw_framebuffer: Set<FramebufferKey>,
    pub read_framebuffer: Set<FramebufferKey>,
    pub lights: [Light; 8],
    pub buffers: BufferBindings,
    pub client: ClientArrays,
    pub current: CurrentValues,
    /// The primitive between `glBegin` and `glEnd`.
    pub begun: Set<Option<Primitive>>,
    pub active_texture: Set<u32>,
    pub units: Slots<TextureUnit>,
    pub images: Slots<Set<ImageUnit>>,
    pub renderbuffer: Set<Option<RenderbufferKey>>,
    pub program: Set<Option<ProgramKey>>,
    pub pipeline: Set<Option<ProgramPipelineKey>>,
    /// The active ones.
    pub queries: Vec<QueryKey>,
    pub condition: Set<Option<Condition>>,
    pub enables: Enables,
    pub viewports: Slots<Viewport>,
    pub scissors: Slots<Scissor>,
    pub assembly: Assembly,
    pub points: Points,
    pub lines: Lines,
    pub polygons: Polygons,
    /// Rows from the bottom, the leftmost pixel in the highest bit. `None` for all ones.
    pub stipple: Set<Option<[u32; 32]>>,
    pub multisample: Multisample,
    pub depth: Depth,
    pub stencil: Stencil,
    /// Read it with [`Self::stencil_faces`].
    pub(crate) stencil_state: [StencilFace; 3],
    /// By draw buffer.
    pub targets: Slots<ColorTarget>,
    pub colors: Colors,
    pub clear_accum: Set<[f32; 4]>,
    pub hints: Hints,
    pub pack: PixelStore,
    pub unpack: PixelStore,
    pub pixel_transfer: PixelTransfer,
    /// From `GL_PIXEL_MAP_I_TO_I` on. An empty one stands for a single 0.
    pub pixel_maps: [Set<Vec<f32>>; 10],
    pub matrices: Matrices,
    /// In eye coordinates.
    pub clip_planes: Slots<Set<[f32; 4]>>,
    pub lighting: Lighting,
    /// Front and back.
    pub materials: [Material; 2],
    pub fog: Fog,
    pub fixed_units: Slots<FixedUnit>,
    pub evaluators: Evaluators,
    pub selection: Selection,
    pub compiling: Set<Option<Compiling>>,
    pub list_base: Set<u32>,
    /// Escaped, outermost first.
    pub debug_groups: Vec<Set<String>>,
    pub(crate) attrib_stack: Vec<Frame>,
    pub(crate) client_stack: Vec<ClientFrame>,
    pub(crate) surface_format: Option<SurfaceFormat>,
    pub defaults: Defaults,
    pub(crate) revisions: [u64; AREAS],
}

/// The objects named 0.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Defaults {
    pub vertex_array: VertexArrayKey,
    pub feedback: TransformFeedbackKey,
    pub framebuffer: FramebufferKey,
    /// By [`TextureTarget`].
    pub textures: [TextureKey; TextureTarget::ALL.len()],
}

impl Defaults {
    fn new(caps: &Capabilities, objects: &mut Objects) -> Self {
        let by = Origin::INITIAL;
        let back = caps.is_es() || caps.info.format.is_some_and(|format| format.double_buffered);
        Self {
            vertex_array: objects.insert(0, by, VertexArray::default()),
            feedback: objects.insert(0, by, TransformFeedback::default()),
            framebuffer: objects.insert(
                0,
                by,
                Framebuffer::drawing_to(if back { GL_BACK } else { GL_FRONT }),
            ),
            textures: std::array::from_fn(|at| {
                objects.insert(0, by, Texture::new(TextureTarget::ALL[at], caps))
            }),
        }
    }

    pub(crate) fn keys(&self) -> Vec<AnyKey> {
        let others = [self.vertex_array.into(), self.feedback.into(), self.framebuffer.into()];
        self.textures.into_iter().map(AnyKey::from).chain(others).collect()
    }
}

impl Context {
    pub(crate) fn new(
        id: ContextId,
        group: ContextId,
        info: ContextInfo,
        objects: &mut Objects,
    ) -> Self {
        let capabilities = Arc::new(Capabilities::from(info));
        let defaults = Defaults::new(&capabilities, objects);
        Self {
            id,
            group,
            capabilities,
            names: OwnNames::default(),
            draw_surface: gltape_event::NONE,
            read_surface: gltape_event::NONE,
            vertex_array: Origin::INITIAL.set(defaults.vertex_array),
            feedback: Origin::INITIAL.set(defaults.feedback),
            draw_framebuffer: Origin::INITIAL.set(defaults.framebuffer),
            read_framebuffer: Origin::INITIAL.set(defaults.framebuffer),
            lights: Light::initial(),
            buffers: Default::default(),
            client: Default::default(),
            current: Default::default(),
            begun: Default::default(),
            active_texture: Default::default(),
            units: Default::default(),
            images: Default::default(),
            renderbuffer: Default::default(),
            program: Default::default(),
            pipeline: Default::default(),
            queries: Default::default(),
            condition: Default::default(),
            enables: Default::default(),
            viewports: Default::default(),
            scissors: Default::default(),
            assembly: Default::default(),
            points: Default::default(),
            lines: Default::default(),
            polygons: Default::default(),
            stipple: Default::default(),
            multisample: Default::default(),
            depth: Default::default(),
            stencil: Default::default(),
            stencil_state: Default::default(),
            targets: Default::default(),
            colors: Default::default(),
            clear_accum: Default::default(),
            hints: Default::default(),
            pack: Default::default(),
            unpack: Default::default(),
            pixel_transfer: Default::default(),
            pixel_maps: Default::default(),
            matrices: Default::default(),
            clip_planes: Default::default(),
            lighting: Default::default(),
            materials: Default::default(),
            fog: Default::default(),
            fixed_units: Default::default(),
            evaluators: Default::default(),
            selection: Default::default(),
            compiling: Default::default(),
            list_base: Default::default(),
            debug_groups: Default::default(),
            attrib_stack: Default::default(),
            client_stack: Default::default(),
            surface_format: Default::default(),
            defaults,
            revisions: [0; AREAS],
        }
    }

    /// The context is made current. Its first surface sizes the viewports and scissors (section 13.8.1).
    pub(crate) fn attach(
        &mut self,
        draw: SurfaceId,
        read: SurfaceId,
        surface: Option<&Surface>,
        clock: u64,
    ) {
        (self.draw_surface, self.read_surface) = (draw, read);
        self.revisions.fill(clock);
        if let Some(surface) = surface
            && self.surface_format.replace(surface.format).is_none()
        {
            let rectangle = [0, 0, surface.width as i32, surface.height as i32];
            self.viewports.each(None, |it| it.rectangle.value = rectangle.map(|side| side as f32));
            self.scissors.each(None, |it| it.rectangle.value = rectangle);
        }
    }

    /// The value of [`Objects::clock`] at the last accepted call that may have changed an area.
    #[inline]
    pub fn revision(&self, area: Area) -> u64 {
        self.revisions[area as usize]
    }

    /// The objects that it keeps alive after they are deleted.
    pub(crate) fn holds(&self, hold: &mut dyn FnMut(AnyKey)) {
        self.buffers.holds(hold);
        self.units.iter().for_each(|(_, unit)| unit.holds(hold));
        self.client_stack.iter().for_each(|frame| frame.holds(hold));
        self.images.iter().filter_map(|(_, unit)| unit.texture).for_each(|key| hold(key.into()));
        self.renderbuffer.iter().for_each(|&key| hold(key.into()));
        self.condition.iter().for_each(|condition| hold(condition.query.into()));
    }
}

//! `glEnable` and `glDisable`.

use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::route::{Route, listed};
use crate::variable::gl_enum;
use crate::*;
use gltape_api::Id;
use gltape_api::constants::*;
use serde::{Deserialize, Serialize};

/// Rows of capabilities that share an attribute group. `legacy` ones need the fixed-function pipeline.
macro_rules! capabilities {
    ($($group:ident $legacy:literal { $($variant:ident = $value:ident),* })*) => {
        gl_enum! {
            /// What can be enabled for the whole context. Blending, the scissor test, texturing and
            /// coordinate generation are enabled by index, and are kept with what they index.
            Cap { $($($variant = $value),*),* }
        }

        impl Cap {
            /// The `glPushAttrib` bit that saves it besides `GL_ENABLE_BIT`, and whether it is legacy.
            pub(crate) fn row(self) -> (u32, bool) {
                match self { $($(Self::$variant)|* => ($group, $legacy),)* }
            }
        }
    };
}

capabilities! {
    GL_COLOR_BUFFER_BIT false {
        Dither = GL_DITHER, ColorLogicOp = GL_COLOR_LOGIC_OP, FramebufferSrgb = GL_FRAMEBUFFER_SRGB,
        BlendCoherent = GL_BLEND_ADVANCED_COHERENT_KHR
    }
    GL_COLOR_BUFFER_BIT true { AlphaTest = GL_ALPHA_TEST, IndexLogicOp = GL_INDEX_LOGIC_OP }
    GL_DEPTH_BUFFER_BIT false { DepthTest = GL_DEPTH_TEST, DepthBounds = GL_DEPTH_BOUNDS_TEST_EXT }
    GL_STENCIL_BUFFER_BIT false { StencilTest = GL_STENCIL_TEST }
    GL_STENCIL_BUFFER_BIT true { StencilTwoSide = GL_STENCIL_TEST_TWO_SIDE_EXT }
    GL_POLYGON_BIT false {
        CullFace = GL_CULL_FACE, PolygonSmooth = GL_POLYGON_SMOOTH, OffsetFill = GL_POLYGON_OFFSET_FILL,
        OffsetLine = GL_POLYGON_OFFSET_LINE, OffsetPoint = GL_POLYGON_OFFSET_POINT
    }
    GL_POLYGON_BIT true { PolygonStipple = GL_POLYGON_STIPPLE }
    GL_LINE_BIT false { LineSmooth = GL_LINE_SMOOTH }
    GL_LINE_BIT true { LineStipple = GL_LINE_STIPPLE }
    GL_POINT_BIT true { PointSmooth = GL_POINT_SMOOTH, PointSprite = GL_POINT_SPRITE }
    GL_MULTISAMPLE_BIT false {
        Multisample = GL_MULTISAMPLE, AlphaToCoverage = GL_SAMPLE_ALPHA_TO_COVERAGE,
        AlphaToOne = GL_SAMPLE_ALPHA_TO_ONE, SampleCoverage = GL_SAMPLE_COVERAGE,
        SampleShading = GL_SAMPLE_SHADING
    }
    GL_TRANSFORM_BIT false {
        Clip0 = GL_CLIP_DISTANCE0, Clip1 = GL_CLIP_DISTANCE1, Clip2 = GL_CLIP_DISTANCE2,
        Clip3 = GL_CLIP_DISTANCE3, Clip4 = GL_CLIP_DISTANCE4, Clip5 = GL_CLIP_DISTANCE5,
        Clip6 = GL_CLIP_DISTANCE6, Clip7 = GL_CLIP_DISTANCE7, DepthClamp = GL_DEPTH_CLAMP,
        DepthClampNear = GL_DEPTH_CLAMP_NEAR_AMD, DepthClampFar = GL_DEPTH_CLAMP_FAR_AMD
    }
    GL_TRANSFORM_BIT true {
        Normalize = GL_NORMALIZE, RescaleNormal = GL_RESCALE_NORMAL,
        RasterUnclipped = GL_RASTER_POSITION_UNCLIPPED_IBM
    }
    GL_LIGHTING_BIT true {
        Lighting = GL_LIGHTING, ColorMaterial = GL_COLOR_MATERIAL,
        Light0 = GL_LIGHT0, Light1 = GL_LIGHT1, Light2 = GL_LIGHT2, Light3 = GL_LIGHT3,
        Light4 = GL_LIGHT4, Light5 = GL_LIGHT5, Light6 = GL_LIGHT6, Light7 = GL_LIGHT7
    }
    GL_FOG_BIT true { Fog = GL_FOG, ColorSum = GL_COLOR_SUM }
    GL_EVAL_BIT true {
        AutoNormal = GL_AUTO_NORMAL,
        Map1Color = GL_MAP1_COLOR_4, Map1Index = GL_MAP1_INDEX, Map1Normal = GL_MAP1_NORMAL,
        Map1Coord1 = GL_MAP1_TEXTURE_COORD_1, Map1Coord2 = GL_MAP1_TEXTURE_COORD_2,
        Map1Coord3 = GL_MAP1_TEXTURE_COORD_3, Map1Coord4 = GL_MAP1_TEXTURE_COORD_4,
        Map1Vertex3 = GL_MAP1_VERTEX_3, Map1Vertex4 = GL_MAP1_VERTEX_4,
        Map2Color = GL_MAP2_COLOR_4, Map2Index = GL_MAP2_INDEX, Map2Normal = GL_MAP2_NORMAL,
        Map2Coord1 = GL_MAP2_TEXTURE_COORD_1, Map2Coord2 = GL_MAP2_TEXTURE_COORD_2,
        Map2Coord3 = GL_MAP2_TEXTURE_COORD_3, Map2Coord4 = GL_MAP2_TEXTURE_COORD_4,
        Map2Vertex3 = GL_MAP2_VERTEX_3, Map2Vertex4 = GL_MAP2_VERTEX_4
    }
    GL_ENABLE_BIT false { ProgramPointSize = GL_PROGRAM_POINT_SIZE }
    GL_ENABLE_BIT true {
        VertexTwoSide = GL_VERTEX_PROGRAM_TWO_SIDE, VertexProgram = GL_VERTEX_PROGRAM_ARB,
        FragmentProgram = GL_FRAGMENT_PROGRAM_ARB, FragmentShaderAti = GL_FRAGMENT_SHADER_ATI,
        ColorTable = GL_COLOR_TABLE, PostConvolutionTable = GL_POST_CONVOLUTION_COLOR_TABLE,
        PostMatrixTable = GL_POST_COLOR_MATRIX_COLOR_TABLE, Convolution1D = GL_CONVOLUTION_1D,
        Convolution2D = GL_CONVOLUTION_2D, Separable2D = GL_SEPARABLE_2D, Histogram = GL_HISTOGRAM,
        Minmax = GL_MINMAX
    }
    GL_NONE false {
        RasterizerDiscard = GL_RASTERIZER_DISCARD, SampleMask = GL_SAMPLE_MASK,
        PrimitiveRestart = GL_PRIMITIVE_RESTART, FixedRestart = GL_PRIMITIVE_RESTART_FIXED_INDEX,
        SeamlessCubes = GL_TEXTURE_CUBE_MAP_SEAMLESS, DebugOutput = GL_DEBUG_OUTPUT,
        DebugSynchronous = GL_DEBUG_OUTPUT_SYNCHRONOUS
    }
}

impl Cap {
    /// No context has more than 8.
    pub fn light(index: u32) -> Self {
        Self::ALL[Self::Light0 as usize + index as usize % 8]
    }

    /// No context has more than 8.
    pub fn clip(index: u32) -> Self {
        Self::ALL[Self::Clip0 as usize + index as usize % 8]
    }

    pub fn bit(self) -> u128 {
        1 << self as u32
    }

    pub(crate) fn exists(self, features: &gltape_api::Features) -> bool {
        let known = gltape_api::enum_availability(self.gl()).is_some_and(|it| features.has(it));
        known && (!self.row().1 || features.is_fixed_function())
    }
}

/// Which [`Cap`]s are on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Enables {
    bits: u128,
    origins: Slots<Origin>,
}

impl Default for Enables {
    fn default() -> Self {
        Self {
            bits: Cap::Dither.bit() | Cap::Multisample.bit() | Cap::BlendCoherent.bit(),
            origins: Slots::default(),
        }
    }
}

impl Enables {
    #[inline]
    pub fn is(&self, cap: Cap) -> bool {
        self.bits & cap.bit() != 0
    }

    pub fn get(&self, cap: Cap) -> Set<bool> {
        self.origins.get(cap as u32).set(self.is(cap))
    }

    pub(crate) fn put(&mut self, cap: Cap, on: Set<bool>) {
        self.bits = self.bits & !cap.bit() | if *on { cap.bit() } else { 0 };
        *self.origins.at(cap as u32) = on.by;
    }
}

impl Context {
    /// The index that restarts a primitive, for indices of a given size.
    pub fn restart_index(&self, index_bytes: u64) -> Option<u32> {
        if self.enables.is(Cap::FixedRestart) {
            return Some(u32::MAX >> (32 - 8 * index_bytes.clamp(1, 4)));
        }
        self.enables.is(Cap::PrimitiveRestart).then_some(*self.client.restart_index)
    }
}

impl FixedUnit {
    /// Its switch for a texture target or a generated coordinate.
    pub(crate) fn switch(&mut self, name: u32) -> Option<&mut Set<bool>> {
        match name {
            GL_TEXTURE_GEN_S..=GL_TEXTURE_GEN_Q => {
                Some(&mut self.generation[(name - GL_TEXTURE_GEN_S) as usize].enabled)
            }
            _ => self.enabled.get_mut(TextureTarget::from_gl(name)? as usize),
        }
    }
}

fn switch_unit(x: &mut Exec<'_>, name: u32, unit: u32, on: Set<bool>) -> Outcome {
    let mut changed = *x.context.fixed_units.get(unit);
    let exists = x.caps().features.is_fixed_function() && x.caps().knows(name);
    match changed.switch(name) {
        Some(switch) if exists => *switch = on,
        Some(_) => return Err(x.missing_enum("cap", name)),
        None => return Err(x.bad_enum("cap", name)),
    }
    let limit = x.limits().texture_coords;
    ensure!(x, unit < limit.value || !*on => Operation PastLimit,
        "the active texture unit is {}; fixed-function texturing ends at {}", unit, limit;
        "selected" => x.context.active_texture.by);
    x.gate()?;
    if unit < limit.value {
        *x.context.fixed_units.at(unit) = changed;
    }
    x.touch(Area::FixedFunction);
    Ok(())
}

/// Whether it is a switch that only an extension has, which the model does not keep.
fn is_exotic(x: &Exec<'_>, name: u32) -> bool {
    let of_extension = gltape_api::enum_availability(name).is_some_and(|it| !it.in_a_version());
    of_extension && x.caps().knows(name)
}

fn switch(x: &mut Exec<'_>, name: u32, on: bool) -> Outcome {
    let on = x.set(on);
    match (Cap::from_gl(name), name) {
        (Some(cap), _) if x.caps().switches & cap.bit() == 0 => {
            return Err(x.missing_enum("cap", name));
        }
        (Some(cap), _) => {
            x.context.enables.put(cap, on);
            if cap == Cap::ColorMaterial {
                x.context.track_color(on.by);
            }
        }
        (_, GL_BLEND) => x.context.targets.all().for_each(|target| target.blend = on),
        (_, GL_SCISSOR_TEST) => x.context.scissors.all().for_each(|scissor| scissor.enabled = on),
        _ => match x.client_array(name, *x.context.client.texture) {
            // Drivers take the names of arrays here too.
            Some(attribute) => x.enable_array(*x.context.vertex_array, attribute, *on)?,
            None if is_exotic(x, name) => {}
            None => switch_unit(x, name, *x.context.active_texture, on)?,
        },
    }
    if matches!(name, GL_BLEND | GL_SCISSOR_TEST) {
        x.touch(Area::Raster);
    }
    Ok(())
}

fn switch_indexed(x: &mut Exec<'_>, name: u32, index: u32, on: bool) -> Outcome {
    x.touch(Area::Raster);
    match name {
        GL_BLEND => {
            x.below("index", index, x.limits().draw_buffers);
            x.put(|it| &mut it.targets.at(index).blend, on)
        }
        GL_SCISSOR_TEST => {
            x.below("index", index, x.limits().viewports);
            x.put(|it| &mut it.scissors.at(index).enabled, on)
        }
        _ => switch_unit(x, name, index, x.set(on)),
    }
}

pub(crate) fn route(id: Id) -> Option<Route> {
    Some(listed(
        Area::Enables,
        match id {
            Id::glEnable => |x, c| switch(x, c.uint(0), true),
            Id::glDisable => |x, c| switch(x, c.uint(0), false),
            Id::glEnablei => |x, c| switch_indexed(x, c.uint(0), c.uint(1), true),
            Id::glDisablei => |x, c| switch_indexed(x, c.uint(0), c.uint(1), false),
            _ => return None,
        },
    ))
}

//! Viewports, rasterization and the per-fragment operations (chapters 13, 14 and 17).

mod fragment;
mod primitive;

use crate::route::{Route, listed};
use crate::variable::{gl_enum, variables};
use crate::{Area, BorderColor, Constant};
use gltape_api::constants::*;

gl_enum! {
    Compare {
        Never = GL_NEVER, Less = GL_LESS, Equal = GL_EQUAL, LessEqual = GL_LEQUAL,
        Greater = GL_GREATER, NotEqual = GL_NOTEQUAL, GreaterEqual = GL_GEQUAL, Always = GL_ALWAYS,
    }
}

gl_enum! { Faces { Front = GL_FRONT, Back = GL_BACK, Both = GL_FRONT_AND_BACK } }

impl Faces {
    /// Positions in a pair that has the front first.
    pub fn sides(self) -> std::ops::Range<usize> {
        usize::from(self == Self::Back)..2 - usize::from(self == Self::Front)
    }
}

gl_enum! { Winding { Clockwise = GL_CW, CounterClockwise = GL_CCW } }
gl_enum! { PolygonMode { Point = GL_POINT, Line = GL_LINE, Fill = GL_FILL } }
gl_enum! { Corner { LowerLeft = GL_LOWER_LEFT, UpperLeft = GL_UPPER_LEFT } }
gl_enum! { ClipDepth { Symmetric = GL_NEGATIVE_ONE_TO_ONE, ZeroToOne = GL_ZERO_TO_ONE } }
gl_enum! { Provoking { First = GL_FIRST_VERTEX_CONVENTION, Last = GL_LAST_VERTEX_CONVENTION } }
gl_enum! { Clamp { Never = GL_FALSE, Always = GL_TRUE, FixedOnly = GL_FIXED_ONLY } }

gl_enum! {
    StencilOp {
        Keep = GL_KEEP, Zero = GL_ZERO, Replace = GL_REPLACE, Increment = GL_INCR, Decrement = GL_DECR,
        Invert = GL_INVERT, IncrementWrap = GL_INCR_WRAP, DecrementWrap = GL_DECR_WRAP,
    }
}

gl_enum! {
    BlendFactor {
        Zero = GL_ZERO, One = GL_ONE,
        SrcColor = GL_SRC_COLOR, OneMinusSrcColor = GL_ONE_MINUS_SRC_COLOR,
        DstColor = GL_DST_COLOR, OneMinusDstColor = GL_ONE_MINUS_DST_COLOR,
        SrcAlpha = GL_SRC_ALPHA, OneMinusSrcAlpha = GL_ONE_MINUS_SRC_ALPHA,
        DstAlpha = GL_DST_ALPHA, OneMinusDstAlpha = GL_ONE_MINUS_DST_ALPHA,
        ConstantColor = GL_CONSTANT_COLOR, OneMinusConstantColor = GL_ONE_MINUS_CONSTANT_COLOR,
        ConstantAlpha = GL_CONSTANT_ALPHA, OneMinusConstantAlpha = GL_ONE_MINUS_CONSTANT_ALPHA,
        SrcAlphaSaturate = GL_SRC_ALPHA_SATURATE,
        Src1Color = GL_SRC1_COLOR, OneMinusSrc1Color = GL_ONE_MINUS_SRC1_COLOR,
        Src1Alpha = GL_SRC1_ALPHA, OneMinusSrc1Alpha = GL_ONE_MINUS_SRC1_ALPHA,
    }
}

gl_enum! {
    /// Those after `Max` are the advanced equations.
    BlendEquation {
        Add = GL_FUNC_ADD, Subtract = GL_FUNC_SUBTRACT, ReverseSubtract = GL_FUNC_REVERSE_SUBTRACT,
        Min = GL_MIN, Max = GL_MAX,
        Multiply = GL_MULTIPLY, Screen = GL_SCREEN, Overlay = GL_OVERLAY, Darken = GL_DARKEN,
        Lighten = GL_LIGHTEN, ColorDodge = GL_COLORDODGE, ColorBurn = GL_COLORBURN,
        HardLight = GL_HARDLIGHT, SoftLight = GL_SOFTLIGHT, Difference = GL_DIFFERENCE,
        Exclusion = GL_EXCLUSION, Hue = GL_HSL_HUE, Saturation = GL_HSL_SATURATION,
        Color = GL_HSL_COLOR, Luminosity = GL_HSL_LUMINOSITY,
    }
}

gl_enum! {
    /// As a number, each is its own truth table.
    LogicOp {
        Clear = GL_CLEAR, And = GL_AND, AndReverse = GL_AND_REVERSE, Copy = GL_COPY,
        AndInverted = GL_AND_INVERTED, Noop = GL_NOOP, Xor = GL_XOR, Or = GL_OR, Nor = GL_NOR,
        Equiv = GL_EQUIV, Invert = GL_INVERT, OrReverse = GL_OR_REVERSE,
        CopyInverted = GL_COPY_INVERTED, OrInverted = GL_OR_INVERTED, Nand = GL_NAND, Set = GL_SET,
    }
}

variables! {
    Viewport {
        /// x, y, width and height.
        rectangle: [f32; 4] = [0.0; 4] => GL_VIEWPORT,
        depth_range: [f64; 2] = [0.0, 1.0] => GL_DEPTH_RANGE,
    }
}

variables! {
    Scissor {
        enabled: bool = false => GL_SCISSOR_TEST,
        /// x, y, width and height.
        rectangle: [i32; 4] = [0; 4] => GL_SCISSOR_BOX,
    }
}

variables! {
    /// How vertices become primitives in the window.
    Assembly {
        clip_origin: Corner = Corner::LowerLeft => GL_CLIP_ORIGIN,
        clip_depth: ClipDepth = ClipDepth::Symmetric => GL_CLIP_DEPTH_MODE,
        provoking: Provoking = Provoking::Last => GL_PROVOKING_VERTEX,
        patch_vertices: u32 = 3 => GL_PATCH_VERTICES,
        patch_outer: [f32; 4] = [1.0; 4] => GL_PATCH_DEFAULT_OUTER_LEVEL,
        patch_inner: [f32; 2] = [1.0; 2] => GL_PATCH_DEFAULT_INNER_LEVEL,
    }
}

variables! {
    Points {
        size: f32 = 1.0 => GL_POINT_SIZE,
        min_size: f32 = 0.0 => GL_POINT_SIZE_MIN,
        /// At first, as large as the implementation allows.
        max_size: f32 = f32::MAX => GL_POINT_SIZE_MAX,
        fade_size: f32 = 1.0 => GL_POINT_FADE_THRESHOLD_SIZE,
        attenuation: [f32; 3] = [1.0, 0.0, 0.0] => GL_POINT_DISTANCE_ATTENUATION,
        sprite_origin: Corner = Corner::UpperLeft => GL_POINT_SPRITE_COORD_ORIGIN,
    }
}

variables! {
    Lines {
        width: f32 = 1.0 => GL_LINE_WIDTH,
        stipple: u16 = u16::MAX => GL_LINE_STIPPLE_PATTERN,
        stipple_repeat: u32 = 1 => GL_LINE_STIPPLE_REPEAT,
    }
}

variables! {
    Polygons {
        cull: Faces = Faces::Back => GL_CULL_FACE_MODE,
        front: Winding = Winding::CounterClockwise => GL_FRONT_FACE,
        /// For front and back faces.
        mode: [PolygonMode; 2] = [PolygonMode::Fill; 2] => GL_POLYGON_MODE,
        offset_factor: f32 = 0.0 => GL_POLYGON_OFFSET_FACTOR,
        offset_units: f32 = 0.0 => GL_POLYGON_OFFSET_UNITS,
        offset_clamp: f32 = 0.0 => GL_POLYGON_OFFSET_CLAMP,
    }
}

variables! {
    Multisample {
        coverage: f32 = 1.0 => GL_SAMPLE_COVERAGE_VALUE,
        coverage_inverted: bool = false => GL_SAMPLE_COVERAGE_INVERT,
        /// The first word.
        mask: u32 = u32::MAX => GL_SAMPLE_MASK_VALUE,
        min_shading: f32 = 0.0 => GL_MIN_SAMPLE_SHADING_VALUE,
    }
}

variables! {
    Depth {
        compare: Compare = Compare::Less => GL_DEPTH_FUNC,
        write: bool = true => GL_DEPTH_WRITEMASK,
        clear: f64 = 1.0 => GL_DEPTH_CLEAR_VALUE,
    }
}

variables! {
    /// The stencil test of front or of back faces.
    StencilFace {
        compare: Compare = Compare::Always => GL_STENCIL_FUNC,
        /// Not yet clamped to the buffer's range.
        reference: i32 = 0 => GL_STENCIL_REF,
        mask: u32 = u32::MAX => GL_STENCIL_VALUE_MASK,
        write_mask: u32 = u32::MAX => GL_STENCIL_WRITEMASK,
        fail: StencilOp = StencilOp::Keep => GL_STENCIL_FAIL,
        depth_fail: StencilOp = StencilOp::Keep => GL_STENCIL_PASS_DEPTH_FAIL,
        pass: StencilOp = StencilOp::Keep => GL_STENCIL_PASS_DEPTH_PASS,
    }
}

variables! {
    /// What front and back faces share.
    Stencil {
        clear: i32 = 0 => GL_STENCIL_CLEAR_VALUE,
        active_face: Faces = Faces::Front => GL_ACTIVE_STENCIL_FACE_EXT,
    }
}

variables! {
    /// Blending and masking for one draw buffer.
    ColorTarget {
        blend: bool = false => GL_BLEND,
        src_rgb: BlendFactor = BlendFactor::One => GL_BLEND_SRC_RGB,
        dst_rgb: BlendFactor = BlendFactor::Zero => GL_BLEND_DST_RGB,
        src_alpha: BlendFactor = BlendFactor::One => GL_BLEND_SRC_ALPHA,
        dst_alpha: BlendFactor = BlendFactor::Zero => GL_BLEND_DST_ALPHA,
        equation_rgb: BlendEquation = BlendEquation::Add => GL_BLEND_EQUATION_RGB,
        equation_alpha: BlendEquation = BlendEquation::Add => GL_BLEND_EQUATION_ALPHA,
        write: [bool; 4] = [true; 4] => GL_COLOR_WRITEMASK,
    }
}

variables! {
    /// What all draw buffers share. Colors are not clamped.
    Colors {
        clear: BorderColor = BorderColor::Float([0.0; 4]) => GL_COLOR_CLEAR_VALUE,
        blend_color: [f32; 4] = [0.0; 4] => GL_BLEND_COLOR,
        alpha_compare: Compare = Compare::Always => GL_ALPHA_TEST_FUNC,
        alpha_reference: f32 = 0.0 => GL_ALPHA_TEST_REF,
        logic_op: LogicOp = LogicOp::Copy => GL_LOGIC_OP_MODE,
        clamp_fragment: Clamp = Clamp::FixedOnly => GL_CLAMP_FRAGMENT_COLOR,
        clamp_read: Clamp = Clamp::FixedOnly => GL_CLAMP_READ_COLOR,
        clear_index: f32 = 0.0 => GL_INDEX_CLEAR_VALUE,
        index_mask: u32 = u32::MAX => GL_INDEX_WRITEMASK,
    }
}

const ANY: Constant = Constant(GL_DONT_CARE);

variables! {
    Hints {
        perspective: Constant = ANY => GL_PERSPECTIVE_CORRECTION_HINT,
        point_smooth: Constant = ANY => GL_POINT_SMOOTH_HINT,
        line_smooth: Constant = ANY => GL_LINE_SMOOTH_HINT,
        polygon_smooth: Constant = ANY => GL_POLYGON_SMOOTH_HINT,
        fog: Constant = ANY => GL_FOG_HINT,
        mipmap: Constant = ANY => GL_GENERATE_MIPMAP_HINT,
        compression: Constant = ANY => GL_TEXTURE_COMPRESSION_HINT,
        derivative: Constant = ANY => GL_FRAGMENT_SHADER_DERIVATIVE_HINT,
    }
}

pub(crate) fn route(id: gltape_api::Id) -> Option<Route> {
    primitive::handler(id).or_else(|| fragment::handler(id)).map(|run| listed(Area::Raster, run))
}

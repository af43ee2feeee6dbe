//! What a sampler of a shader is bound to.

use crate::image::{Format, Texture};
use gltape_glsl::ir::{Builder, Value};

/// In the order of `GL_NEVER` to `GL_ALWAYS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Compare {
    Never,
    Less,
    Equal,
    LessEqual,
    Greater,
    NotEqual,
    GreaterEqual,
    Always,
}

impl Compare {
    pub fn from_gl(function: u32) -> Compare {
        use Compare::*;
        [Never, Less, Equal, LessEqual, Greater, NotEqual, GreaterEqual, Always]
            [function as usize & 7]
    }

    /// The mask of the lanes where `x` compares so with `y`: floats, or else signed integers.
    pub fn build(self, b: &Builder, floats: bool, x: Value, y: Value) -> Value {
        use gltape_glsl::ir::Binary::*;
        let [less, less_equal, equal, not_equal] =
            if floats { [FLt, FLe, FEq, FNe] } else { [ILt, ILe, Eq, Ne] };
        match self {
            Compare::Never => b.boolean(false),
            Compare::Less => b.binary(less, x, y),
            Compare::Equal => b.binary(equal, x, y),
            Compare::LessEqual => b.binary(less_equal, x, y),
            Compare::Greater => b.binary(less, y, x),
            Compare::NotEqual => b.binary(not_equal, x, y),
            Compare::GreaterEqual => b.binary(less_equal, y, x),
            Compare::Always => b.boolean(true),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Filter {
    Nearest,
    Linear,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wrap {
    Repeat,
    MirroredRepeat,
    ClampToEdge,
    ClampToBorder,
    Clamp,
    MirrorClampToEdge,
    MirrorClampToBorder,
    MirrorClamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Swizzle {
    Channel(u8),
    Zero,
    One,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SamplerState {
    pub wrap: [Wrap; 3],
    pub magnify: Filter,
    pub minify: Filter,
    pub mipmap: Option<Filter>,
    /// The first and the last level that may be used. All between them exist.
    pub levels: [u32; 2],
    /// The least and the greatest level of detail.
    pub lod: [f32; 2],
    /// The texture's and the unit's, summed.
    pub bias: f32,
    pub anisotropy: f32,
    /// Floats, or integers for an integer texture. Not yet clamped or cut to the base format.
    pub border: [u32; 4],
    pub compare: Option<Compare>,
    /// The depth texture mode and then the swizzle. Depth, or its comparison, is channel 0.
    pub swizzle: [Swizzle; 4],
    /// Whether a depth and stencil texture gives its stencil, as channel 0.
    pub stencil: bool,
    pub decode_srgb: bool,
    pub seamless: bool,
}

#[derive(Clone, Copy)]
pub enum View<'a> {
    /// It reads as (0, 0, 0, 1).
    Incomplete,
    /// The region is [`Texture::bytes`].
    Image(&'a Texture, &'a SamplerState),
    /// The region is the buffer's range, with texels packed as the program wrote them.
    Buffer { format: Format, bytes: usize },
}

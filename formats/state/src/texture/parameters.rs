//! Texture and sampler parameters (section 8.10).

use crate::arguments::{Arguments, Parameter};
use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::variable::{gl_enum, variables};
use crate::*;
use gltape_api::Scalar;
use gltape_api::constants::*;
use gltape_event::Call;
use serde::{Deserialize, Serialize};

gl_enum! {
    Filter {
        Nearest = GL_NEAREST, Linear = GL_LINEAR,
        NearestMipmapNearest = GL_NEAREST_MIPMAP_NEAREST, LinearMipmapNearest = GL_LINEAR_MIPMAP_NEAREST,
        NearestMipmapLinear = GL_NEAREST_MIPMAP_LINEAR, LinearMipmapLinear = GL_LINEAR_MIPMAP_LINEAR,
    }
}

impl Filter {
    pub fn uses_mipmaps(self) -> bool {
        !matches!(self, Self::Nearest | Self::Linear)
    }
}

gl_enum! {
    Wrap {
        Repeat = GL_REPEAT, MirroredRepeat = GL_MIRRORED_REPEAT, Clamp = GL_CLAMP,
        ClampToEdge = GL_CLAMP_TO_EDGE, ClampToBorder = GL_CLAMP_TO_BORDER,
        MirrorClamp = GL_MIRROR_CLAMP_EXT, MirrorClampToEdge = GL_MIRROR_CLAMP_TO_EDGE,
        MirrorClampToBorder = GL_MIRROR_CLAMP_TO_BORDER_EXT,
    }
}

gl_enum! {
    Swizzle { Red = GL_RED, Green = GL_GREEN, Blue = GL_BLUE, Alpha = GL_ALPHA, Zero = GL_ZERO, One = GL_ONE }
}

/// A border color, in the type that it was given in.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum BorderColor {
    Float([f32; 4]),
    Int([i32; 4]),
    Uint([u32; 4]),
}

impl ToValue for BorderColor {
    fn to_value(&self) -> Value {
        match self {
            Self::Float(color) => color.to_value(),
            Self::Int(color) => color.to_value(),
            Self::Uint(color) => color.to_value(),
        }
    }
}

variables! {
    /// A sampler object, or a texture's own sampling state.
    Sampler {
        min_filter: Filter = Filter::NearestMipmapLinear => GL_TEXTURE_MIN_FILTER,
        mag_filter: Filter = Filter::Linear => GL_TEXTURE_MAG_FILTER,
        wrap_s: Wrap = Wrap::Repeat => GL_TEXTURE_WRAP_S,
        wrap_t: Wrap = Wrap::Repeat => GL_TEXTURE_WRAP_T,
        wrap_r: Wrap = Wrap::Repeat => GL_TEXTURE_WRAP_R,
        border: BorderColor = BorderColor::Float([0.0; 4]) => GL_TEXTURE_BORDER_COLOR,
        min_lod: f32 = -1000.0 => GL_TEXTURE_MIN_LOD,
        max_lod: f32 = 1000.0 => GL_TEXTURE_MAX_LOD,
        lod_bias: f32 = 0.0 => GL_TEXTURE_LOD_BIAS,
        compare_mode: Constant = Constant(GL_NONE) => GL_TEXTURE_COMPARE_MODE,
        compare: Compare = Compare::LessEqual => GL_TEXTURE_COMPARE_FUNC,
        anisotropy: f32 = 1.0 => GL_TEXTURE_MAX_ANISOTROPY,
        srgb_decode: Constant = Constant(GL_DECODE_EXT) => GL_TEXTURE_SRGB_DECODE_EXT,
        seamless: bool = false => GL_TEXTURE_CUBE_MAP_SEAMLESS,
        reduction: Constant = Constant(GL_WEIGHTED_AVERAGE_ARB) => GL_TEXTURE_REDUCTION_MODE_ARB,
    }
}

impl Sampler {
    /// The comparison of a shadow lookup, if that is on.
    pub fn comparison(&self) -> Option<Compare> {
        (self.compare_mode.0 != GL_NONE).then_some(*self.compare)
    }
}

variables! {
    /// The parameters of a texture that a sampler object does not override.
    TextureParameters {
        base_level: u32 = 0 => GL_TEXTURE_BASE_LEVEL,
        max_level: u32 = 1000 => GL_TEXTURE_MAX_LEVEL,
        swizzle: [Swizzle; 4] = [Swizzle::Red, Swizzle::Green, Swizzle::Blue, Swizzle::Alpha] => GL_TEXTURE_SWIZZLE_RGBA,
        /// `Depth` or `Stencil`.
        depth_stencil_mode: BaseFormat = BaseFormat::Depth => GL_DEPTH_STENCIL_TEXTURE_MODE,
        depth_mode: BaseFormat = BaseFormat::Luminance => GL_DEPTH_TEXTURE_MODE,
        generate_mipmap: bool = false => GL_GENERATE_MIPMAP,
        priority: f32 = 1.0 => GL_TEXTURE_PRIORITY,
    }
}

impl TextureParameters {
    /// Whether sampling an image of this base format gives its stencil indices.
    pub fn samples_stencil(&self, base: BaseFormat) -> bool {
        base.has_stencil() && (!base.has_depth() || *self.depth_stencil_mode == BaseFormat::Stencil)
    }
}

impl Exec<'_> {
    /// The value of a parameter that takes one of a few enums.
    pub(crate) fn one_of(&self, p: &Parameter, values: &[u32]) -> Outcome<Set<Constant>> {
        Ok(self.set(self.accept_enum("the value", p.uint(), values.contains(&p.uint()))?))
    }

    pub(crate) fn value_of<E: GlEnum>(
        &self,
        p: &Parameter,
        suits: impl Fn(E) -> bool,
    ) -> Outcome<Set<E>> {
        let value = self.parse("the value", p.uint())?;
        if suits(value) { Ok(self.set(value)) } else { Err(self.bad_enum("the value", p.uint())) }
    }

    /// The parameter of a call, whose name the context must have.
    pub(crate) fn parameter(&self, c: &Call<'_>) -> Outcome<Parameter> {
        let p = c.parameter();
        self.accept_enum("pname", p.pname, !p.is_short()).map(|_| p)
    }
}

/// Sets a parameter if it is one of sampling. `plain` is for targets without mipmaps or repeats.
fn sample(
    x: &Exec<'_>,
    it: &mut Sampler,
    p: &Parameter,
    integer: bool,
    plain: bool,
) -> Outcome<bool> {
    let wrap = || {
        x.value_of(p, |wrap| match wrap {
            Wrap::Clamp => x.caps().is_compatibility(),
            Wrap::ClampToEdge | Wrap::ClampToBorder => true,
            _ => !plain,
        })
    };
    match p.pname {
        GL_TEXTURE_MIN_FILTER => {
            it.min_filter = x.value_of(p, |it: Filter| !(plain && it.uses_mipmaps()))?
        }
        GL_TEXTURE_MAG_FILTER => it.mag_filter = x.value_of(p, |it: Filter| !it.uses_mipmaps())?,
        GL_TEXTURE_WRAP_S => it.wrap_s = wrap()?,
        GL_TEXTURE_WRAP_T => it.wrap_t = wrap()?,
        GL_TEXTURE_WRAP_R => it.wrap_r = wrap()?,
        GL_TEXTURE_MIN_LOD => it.min_lod = x.set(p.real()),
        GL_TEXTURE_MAX_LOD => it.max_lod = x.set(p.real()),
        GL_TEXTURE_LOD_BIAS if !x.caps().is_es() => it.lod_bias = x.set(p.real()),
        GL_TEXTURE_COMPARE_MODE => {
            it.compare_mode = x.one_of(p, &[GL_NONE, GL_COMPARE_REF_TO_TEXTURE])?
        }
        GL_TEXTURE_COMPARE_FUNC => it.compare = x.value_of(p, |_| true)?,
        GL_TEXTURE_SRGB_DECODE_EXT => {
            it.srgb_decode = x.one_of(p, &[GL_DECODE_EXT, GL_SKIP_DECODE_EXT])?
        }
        GL_TEXTURE_CUBE_MAP_SEAMLESS => it.seamless = x.set(p.flag()),
        GL_TEXTURE_REDUCTION_MODE_ARB => {
            it.reduction = x.one_of(p, &[GL_WEIGHTED_AVERAGE_ARB, GL_MIN, GL_MAX])?
        }
        GL_TEXTURE_MAX_ANISOTROPY => {
            ensure!(x, p.real() >= 1.0 => Value InvalidValue, "the anisotropy is {}; it must be at least 1", p.real());
            let most = x.caps().info.limit(GL_MAX_TEXTURE_MAX_ANISOTROPY).first();
            it.anisotropy = x.set(p.real().min(most.map_or(16.0, |&most| most as f32)));
        }
        GL_TEXTURE_BORDER_COLOR => {
            it.border = x.set(match (integer, p.ty) {
                (false, _) => BorderColor::Float(p.color()),
                (true, Scalar::I32) => BorderColor::Int(p.values.map(|value| value as i32)),
                (true, _) => BorderColor::Uint(p.values.map(|value| value as u32)),
            });
        }
        _ => return Ok(false),
    }
    Ok(true)
}

pub(super) fn of_sampler(x: &mut Exec<'_>, c: &Call<'_>, integer: bool) -> Outcome {
    let (p, key) = (x.parameter(c), x.existing::<SamplerKey>(c.uint(0))?);
    let (p, mut sampler) = (p?, **x.object(key)?);
    if !sample(x, &mut sampler, &p, integer, false)? {
        return Err(x.bad_enum("pname", p.pname));
    }
    **x.change(key)? = sampler;
    Ok(())
}

fn non_sampling(
    x: &Exec<'_>,
    it: &mut TextureParameters,
    p: &Parameter,
    target: TextureTarget,
) -> Outcome {
    use BaseFormat::*;
    let legacy = x.caps().features.is_fixed_function();
    match p.pname {
        GL_TEXTURE_BASE_LEVEL => {
            ensure!(x, p.int() == 0 || target.has_mipmaps() => Operation TextureTarget,
                "the base level of a {} must be 0", target);
            it.base_level = x.set(x.non_negative("the base level", p.int()) as u32);
        }
        GL_TEXTURE_MAX_LEVEL => {
            it.max_level = x.set(x.non_negative("the last level", p.int()) as u32)
        }
        GL_TEXTURE_SWIZZLE_R..=GL_TEXTURE_SWIZZLE_A => {
            it.swizzle.value[(p.pname - GL_TEXTURE_SWIZZLE_R) as usize] =
                x.parse("the value", p.uint())?;
            it.swizzle.by = x.by;
        }
        GL_TEXTURE_SWIZZLE_RGBA => {
            let [r, g, b, a] = p.values.map(|value| x.parse("a value", value as u32));
            it.swizzle = x.set([r?, g?, b?, a?]);
        }
        GL_DEPTH_STENCIL_TEXTURE_MODE => {
            it.depth_stencil_mode = x.value_of(p, |it| matches!(it, Depth | Stencil))?
        }
        GL_DEPTH_TEXTURE_MODE if legacy => {
            it.depth_mode =
                x.value_of(p, |it| matches!(it, Red | Alpha | Luminance | Intensity))?;
        }
        GL_GENERATE_MIPMAP if legacy => it.generate_mipmap = x.set(p.flag()),
        GL_TEXTURE_PRIORITY if legacy => it.priority = x.set(p.real().clamp(0.0, 1.0)),
        GL_TEXTURE_CROP_RECT_OES
        | GL_TEXTURE_COMPARE_FAIL_VALUE_ARB
        | GL_TEXTURE_TILING_EXT
        | GL_TEXTURE_SPARSE_ARB
        | GL_VIRTUAL_PAGE_SIZE_INDEX_ARB
        | GL_TEXTURE_PROTECTED_EXT
        | GL_TEXTURE_ASTC_DECODE_PRECISION_EXT => {}
        other => return Err(x.bad_enum("pname", other)),
    }
    Ok(())
}

pub(super) fn of_texture(x: &mut Exec<'_>, c: &Call<'_>, integer: bool) -> Outcome {
    let (subject, p) = (x.subject(c), x.parameter(c));
    let (subject, p) = (subject?, p?);
    let (target, key) =
        (subject.target, subject.whole(x, subject.target != TextureTarget::Buffer)?);
    let texture = x.object(key)?;
    let (mut sampler, mut parameters) = (texture.sampler, texture.parameters);
    let plain = matches!(target, TextureTarget::Rectangle | TextureTarget::External);
    match sample(x, &mut sampler, &p, integer, plain) {
        Ok(false) => non_sampling(x, &mut parameters, &p, target)?,
        _ => subject.require(x, !target.is_multisample())?,
    }
    let texture = x.change(key)?;
    (texture.sampler, texture.parameters) = (sampler, parameters);
    Ok(())
}

//! Texture environments and coordinate generation (sections 16.1 and 12.1.3).

use super::matrix::plane_in_eye_space;
use crate::arguments::{Arguments, Parameter};
use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::route::{Route, listed};
use crate::variable::{gl_enum, variables};
use crate::{Area, GlEnum, Origin, Set, TextureTarget};
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_event::Call;
use serde::{Deserialize, Serialize};

gl_enum! {
    EnvMode {
        Replace = GL_REPLACE, Modulate = GL_MODULATE, Decal = GL_DECAL, Blend = GL_BLEND, Add = GL_ADD,
        Combine = GL_COMBINE, Combine4 = GL_COMBINE4_NV,
    }
}

gl_enum! {
    Combine {
        Replace = GL_REPLACE, Modulate = GL_MODULATE, Add = GL_ADD, AddSigned = GL_ADD_SIGNED,
        Interpolate = GL_INTERPOLATE, Subtract = GL_SUBTRACT, Dot3Rgb = GL_DOT3_RGB, Dot3Rgba = GL_DOT3_RGBA,
        Dot3RgbUnscaled = GL_DOT3_RGB_EXT, Dot3RgbaUnscaled = GL_DOT3_RGBA_EXT,
        ModulateAdd = GL_MODULATE_ADD_ATI, ModulateSignedAdd = GL_MODULATE_SIGNED_ADD_ATI,
        ModulateSubtract = GL_MODULATE_SUBTRACT_ATI,
    }
}

gl_enum! {
    /// The first eight are the textures of the units of their numbers.
    CombineSource {
        Unit0 = GL_TEXTURE0, Unit1 = GL_TEXTURE1, Unit2 = GL_TEXTURE2, Unit3 = GL_TEXTURE3,
        Unit4 = GL_TEXTURE4, Unit5 = GL_TEXTURE5, Unit6 = GL_TEXTURE6, Unit7 = GL_TEXTURE7,
        Texture = GL_TEXTURE, Constant = GL_CONSTANT, Primary = GL_PRIMARY_COLOR, Previous = GL_PREVIOUS,
        Zero = GL_ZERO, One = GL_ONE,
    }
}

gl_enum! {
    Operand {
        Color = GL_SRC_COLOR, OneMinusColor = GL_ONE_MINUS_SRC_COLOR,
        Alpha = GL_SRC_ALPHA, OneMinusAlpha = GL_ONE_MINUS_SRC_ALPHA,
    }
}

gl_enum! {
    GenMode {
        ObjectLinear = GL_OBJECT_LINEAR, EyeLinear = GL_EYE_LINEAR, SphereMap = GL_SPHERE_MAP,
        ReflectionMap = GL_REFLECTION_MAP, NormalMap = GL_NORMAL_MAP,
    }
}

variables! {
    TexEnv {
        mode: EnvMode = EnvMode::Modulate => GL_TEXTURE_ENV_MODE,
        color: [f32; 4] = [0.0; 4] => GL_TEXTURE_ENV_COLOR,
        lod_bias: f32 = 0.0 => GL_TEXTURE_LOD_BIAS,
        coord_replace: bool = false => GL_COORD_REPLACE,
    }
}

/// The color or the alpha half of a combiner. Only [`EnvMode::Combine4`] uses the fourth argument.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Combiner {
    pub function: Set<Combine>,
    pub sources: [Set<CombineSource>; 4],
    pub operands: [Set<Operand>; 4],
    pub scale: Set<f32>,
}

impl Combiner {
    fn initial(operands: [Operand; 4]) -> Self {
        use CombineSource::*;
        let by = Origin::INITIAL;
        let sources = [Texture, Previous, Constant, Zero].map(|it| by.set(it));
        Self {
            function: by.set(Combine::Modulate),
            sources,
            operands: operands.map(|it| by.set(it)),
            scale: by.set(1.0),
        }
    }
}

variables! {
    /// The generation of one coordinate. The eye plane is in eye coordinates.
    TexGen {
        enabled: bool = false => GL_TEXTURE_GEN_S,
        mode: GenMode = GenMode::EyeLinear => GL_TEXTURE_GEN_MODE,
        object_plane: [f32; 4] = [0.0; 4] => GL_OBJECT_PLANE,
        eye_plane: [f32; 4] = [0.0; 4] => GL_EYE_PLANE,
    }
}

/// The fixed-function side of a texture unit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FixedUnit {
    /// By [`TextureTarget`].
    pub enabled: [Set<bool>; 5],
    pub env: TexEnv,
    pub rgb: Combiner,
    pub alpha: Combiner,
    /// For s, t, r and q.
    pub generation: [TexGen; 4],
}

impl Default for FixedUnit {
    fn default() -> Self {
        use Operand::*;
        let mut generation = [TexGen::default(); 4];
        for (axis, it) in generation.iter_mut().enumerate().take(2) {
            (it.object_plane.value[axis], it.eye_plane.value[axis]) = (1.0, 1.0);
        }
        let rgb = Combiner::initial([Color, Color, Alpha, OneMinusColor]);
        let alpha = Combiner::initial([Alpha, Alpha, Alpha, OneMinusAlpha]);
        Self { enabled: Default::default(), env: TexEnv::default(), rgb, alpha, generation }
    }
}

impl FixedUnit {
    /// The enabled target that takes precedence, and the call that enabled it.
    pub fn target(&self) -> Option<Set<TextureTarget>> {
        let at = self.enabled.iter().rposition(|enabled| **enabled)?;
        Some(self.enabled[at].by.set(TextureTarget::ALL[at]))
    }
}

/// Changes the unit that a call names, or the active one. `change` also gets the parameter before `pname`.
fn with_unit(
    x: &mut Exec<'_>,
    c: &Call<'_>,
    limit: crate::Limit,
    change: fn(&Exec<'_>, &mut FixedUnit, u32, &Parameter) -> Outcome,
) -> Outcome {
    let unit = if c.last() == 3 { x.unit_enum(c.uint(0))? } else { *x.context.active_texture };
    ensure!(x, unit < limit.value => Operation PastLimit, "the texture unit is {}; it must be less than {}", unit, limit;
        "selected" => x.context.active_texture.by);
    let mut changed = *x.context.fixed_units.get(unit);
    change(x, &mut changed, c.uint(c.last() - 2), &x.parameter(c)?)?;
    x.gate().map(|()| *x.context.fixed_units.at(unit) = changed)
}

fn environment(x: &Exec<'_>, it: &mut FixedUnit, target: u32, p: &Parameter) -> Outcome {
    let argument = p.pname as usize % 4;
    let scale = || {
        ensure!(x, [1.0, 2.0, 4.0].contains(&p.real()) => Value InvalidValue, "the scale is {}; it must be 1, 2 or 4", p.real());
        x.set(p.real())
    };
    match (target, p.pname) {
        (GL_TEXTURE_FILTER_CONTROL, GL_TEXTURE_LOD_BIAS) => it.env.lod_bias = x.set(p.real()),
        (GL_POINT_SPRITE, GL_COORD_REPLACE) => it.env.coord_replace = x.set(p.flag()),
        (GL_TEXTURE_ENV, pname) => match pname {
            GL_TEXTURE_ENV_MODE => it.env.mode = x.value_of(p, |_| true)?,
            GL_TEXTURE_ENV_COLOR => it.env.color = x.set(p.color()),
            GL_COMBINE_RGB => it.rgb.function = x.value_of(p, |_| true)?,
            GL_COMBINE_ALPHA => {
                let dots = Combine::Dot3Rgb as u8..=Combine::Dot3RgbaUnscaled as u8;
                it.alpha.function = x.value_of(p, |it: Combine| !dots.contains(&(it as u8)))?;
            }
            GL_SRC0_RGB..=GL_SOURCE3_RGB_NV => {
                it.rgb.sources[argument] = x.value_of(p, |_| true)?
            }
            GL_SRC0_ALPHA..=GL_SOURCE3_ALPHA_NV => {
                it.alpha.sources[argument] = x.value_of(p, |_| true)?
            }
            GL_OPERAND0_RGB..=GL_OPERAND3_RGB_NV => {
                it.rgb.operands[argument] = x.value_of(p, |_| true)?
            }
            GL_OPERAND0_ALPHA..=GL_OPERAND3_ALPHA_NV => {
                it.alpha.operands[argument] =
                    x.value_of(p, |it| matches!(it, Operand::Alpha | Operand::OneMinusAlpha))?;
            }
            GL_RGB_SCALE => it.rgb.scale = scale(),
            GL_ALPHA_SCALE => it.alpha.scale = scale(),
            other => return Err(x.bad_enum("pname", other)),
        },
        (GL_TEXTURE_FILTER_CONTROL | GL_POINT_SPRITE, other) => {
            return Err(x.bad_enum("pname", other));
        }
        (other, _) => return Err(x.bad_enum("target", other)),
    }
    Ok(())
}

fn generation(x: &Exec<'_>, unit: &mut FixedUnit, coord: u32, p: &Parameter) -> Outcome {
    let it = unit
        .generation
        .get_mut(coord.wrapping_sub(GL_S) as usize)
        .ok_or_else(|| x.bad_enum("coord", coord))?;
    match p.pname {
        GL_TEXTURE_GEN_MODE => {
            it.mode = x.value_of(p, |mode| match mode {
                GenMode::SphereMap => coord <= GL_T,
                GenMode::ReflectionMap | GenMode::NormalMap => coord <= GL_R,
                _ => true,
            })?;
        }
        GL_OBJECT_PLANE => it.object_plane = x.set(p.reals()),
        GL_EYE_PLANE => {
            it.eye_plane = x.set(plane_in_eye_space(&x.context.matrices.modelview.top, p.reals()))
        }
        other => return Err(x.bad_enum("pname", other)),
    }
    Ok(())
}

pub(super) fn route(id: Id) -> Option<Route> {
    use Id::*;
    Some(listed(
        Area::FixedFunction,
        match id {
            glTexEnvf | glTexEnvfv | glTexEnvi | glTexEnviv | glTexEnvx | glTexEnvxv
            | glMultiTexEnvfEXT | glMultiTexEnvfvEXT | glMultiTexEnviEXT | glMultiTexEnvivEXT => {
                |x, c| with_unit(x, c, x.limits().texture_units, environment)
            }
            glTexGend | glTexGendv | glTexGenf | glTexGenfv | glTexGeni | glTexGeniv
            | glMultiTexGendEXT | glMultiTexGendvEXT | glMultiTexGenfEXT | glMultiTexGenfvEXT
            | glMultiTexGeniEXT | glMultiTexGenivEXT => {
                |x, c| with_unit(x, c, x.limits().texture_coords, generation)
            }
            _ => return None,
        },
    ))
}

//! The calls that set the per-fragment operations and the clear values.

use super::{BlendEquation, BlendFactor, Clamp, ColorTarget, Faces, StencilFace};
use crate::arguments::{Arguments, scale};
use crate::exec::Exec;
use crate::fault::Outcome;
use crate::route::{ACCEPT, Handler};
use crate::{Area, BorderColor, Cap, Context, GlEnum};
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_event::Call;

impl Context {
    /// The stencil state of front and back faces. `EXT_stencil_two_side` has a back of its own.
    pub fn stencil_faces(&self) -> [&StencilFace; 2] {
        [
            &self.stencil_state[0],
            &self.stencil_state[1 + usize::from(self.enables.is(Cap::StencilTwoSide))],
        ]
    }
}

/// Changes the faces of a stencil call that has `values` parameters besides the optional face.
fn stencil(
    x: &mut Exec<'_>,
    c: &Call<'_>,
    values: usize,
    change: impl Fn(&mut StencilFace),
) -> Outcome {
    let sides = match *x.context.stencil.active_face {
        _ if c.function.params.len() > values => x.parse::<Faces>("face", c.uint(0))?.sides(),
        Faces::Back => 2..3,
        _ => 0..2,
    };
    x.context.stencil_state[sides].iter_mut().for_each(change);
    Ok(())
}

fn stencil_func(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (by, at) = (x.by, c.last() - 2);
    let compare = x.parse("func", c.uint(at))?;
    stencil(x, c, 3, |face| {
        (face.compare, face.reference, face.mask) =
            (by.set(compare), by.set(c.int(at + 1)), by.set(c.uint(at + 2)));
    })
}

fn stencil_op(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let [fail, depth_fail, pass] =
        [2, 1, 0].map(|back| x.parse("an operation", c.uint(c.last() - back)));
    let all = (x.set(fail?), x.set(depth_fail?), x.set(pass?));
    stencil(x, c, 3, |face| (face.fail, face.depth_fail, face.pass) = all)
}

/// Changes the draw buffer that the first parameter gives, or all.
fn targets(
    x: &mut Exec<'_>,
    c: &Call<'_>,
    indexed: bool,
    change: impl Fn(&mut ColorTarget),
) -> Outcome {
    let index = indexed.then(|| x.below("the draw buffer", c.uint(0), x.limits().draw_buffers));
    x.gate().map(|()| x.context.targets.each(index, change))
}

fn blend_func(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (at, count) = (c.function.params.len() % 2, c.function.params.len() & !1);
    let [src_rgb, dst_rgb, src_alpha, dst_alpha] = [0, 1, 2, 3]
        .map(|n| x.parse::<BlendFactor>("a factor", c.uint(at + n % count)).map(|it| x.set(it)));
    let all = (src_rgb?, dst_rgb?, src_alpha?, dst_alpha?);
    targets(x, c, at == 1, |it| (it.src_rgb, it.dst_rgb, it.src_alpha, it.dst_alpha) = all)
}

fn blend_equation(x: &mut Exec<'_>, c: &Call<'_>, indexed: bool) -> Outcome {
    let at = usize::from(indexed);
    let [rgb, alpha] = [at, c.last()].map(|at| x.parse::<BlendEquation>("mode", c.uint(at)));
    let both = (x.set(rgb?), x.set(alpha?));
    for mode in [*both.0, *both.1]
        .into_iter()
        .filter(|&mode| at != c.last() && mode as u8 > BlendEquation::Max as u8)
    {
        x.bad_enum("a separate mode", mode.gl());
    }
    targets(x, c, indexed, |it| (it.equation_rgb, it.equation_alpha) = both)
}

fn clamp_color(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (clamp, legacy) = (x.parse::<Clamp>("clamp", c.uint(1))?, x.caps().is_compatibility());
    x.touch(Area::FixedFunction);
    match c.uint(0) {
        GL_CLAMP_READ_COLOR => x.put(|it| &mut it.colors.clamp_read, clamp),
        GL_CLAMP_FRAGMENT_COLOR if legacy => x.put(|it| &mut it.colors.clamp_fragment, clamp),
        GL_CLAMP_VERTEX_COLOR if legacy => x.put(|it| &mut it.lighting.clamp_vertex, clamp),
        other => Err(x.bad_enum("target", other)),
    }
}

pub(super) fn handler(id: Id) -> Option<Handler> {
    use Id::*;
    Some(match id {
        glDepthFunc => |x, c| x.put(|it| &mut it.depth.compare, x.parse("func", c.uint(0))?),
        glDepthMask => |x, c| x.put(|it| &mut it.depth.write, c.uint(0) != 0),
        glClearDepth | glClearDepthf | glClearDepthx => {
            |x, c| x.put(|it| &mut it.depth.clear, (c.number(0) * scale(c, 0)).clamp(0.0, 1.0))
        }
        glStencilFunc | glStencilFuncSeparate => stencil_func,
        glStencilOp | glStencilOpSeparate => stencil_op,
        glStencilMask | glStencilMaskSeparate => |x, c| {
            let mask = x.set(c.uint(c.last()));
            stencil(x, c, 1, |face| face.write_mask = mask)
        },
        glActiveStencilFaceEXT => {
            |x, c| x.put(|it| &mut it.stencil.active_face, x.parse("face", c.uint(0))?)
        }
        glClearStencil => |x, c| x.put(|it| &mut it.stencil.clear, c.int(0)),
        glBlendFunc | glBlendFunci | glBlendFuncSeparate | glBlendFuncSeparatei => blend_func,
        glBlendEquation | glBlendEquationSeparate => |x, c| blend_equation(x, c, false),
        glBlendEquationi | glBlendEquationSeparatei => |x, c| blend_equation(x, c, true),
        glBlendColor => |x, c| x.put(|it| &mut it.colors.blend_color, c.reals(0)),
        glBlendBarrier => ACCEPT,
        glColorMask | glColorMaski => |x, c| {
            let mask = x.set([3, 2, 1, 0].map(|back| c.uint(c.last() - back) != 0));
            targets(x, c, c.last() == 4, |it| it.write = mask)
        },
        glAlphaFunc | glAlphaFuncx => |x, c| {
            x.put(|it| &mut it.colors.alpha_compare, x.parse("func", c.uint(0))?)?;
            x.put(|it| &mut it.colors.alpha_reference, c.real(1))
        },
        glLogicOp => |x, c| x.put(|it| &mut it.colors.logic_op, x.parse("opcode", c.uint(0))?),
        glClampColor => clamp_color,
        glClearColor | glClearColorx => {
            |x, c| x.put(|it| &mut it.colors.clear, BorderColor::Float(c.reals(0)))
        }
        glClearColorIiEXT => |x, c| {
            x.put(|it| &mut it.colors.clear, BorderColor::Int([0, 1, 2, 3].map(|n| c.int(n))))
        },
        glClearColorIuiEXT => |x, c| {
            x.put(|it| &mut it.colors.clear, BorderColor::Uint([0, 1, 2, 3].map(|n| c.uint(n))))
        },
        glClearAccum => {
            |x, c| x.put(|it| &mut it.clear_accum, c.reals(0).map(|it| it.clamp(-1.0, 1.0)))
        }
        glClearIndex => |x, c| x.put(|it| &mut it.colors.clear_index, c.real(0)),
        glIndexMask => |x, c| x.put(|it| &mut it.colors.index_mask, c.uint(0)),
        _ => return None,
    })
}

//! The calls that set viewports, scissors and how primitives are rasterized.

use super::{Faces, PolygonMode};
use crate::arguments::Arguments;
use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::route::{ACCEPT, Handler};
use crate::{Context, Set, Slots};
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_event::Call;

/// The values of a viewport, depth range or scissor call, each with its index unless it is for all.
fn entries<const N: usize>(x: &Exec<'_>, c: &Call<'_>) -> Vec<(Option<u32>, [f64; N])> {
    let (params, limit) = (c.function.params, x.limits().viewports);
    if params[c.last()].pointee.is_none() {
        let first = params.len() - N;
        let index = (first == 1).then(|| x.below("index", c.uint(0), limit));
        let value = |n| c.number(first + n) * crate::arguments::scale(c, first + n);
        return vec![(index, std::array::from_fn(value))];
    }
    let count = if params.len() == 3 { x.non_negative("count", c.int(1)) } else { 1 };
    x.at_most("first plus count", u64::from(c.uint(0)) + count, limit);
    let numbers: Vec<_> = c.numbers(c.last()).take(N * limit.value as usize).collect();
    let indices = (c.uint(0)..limit.value).take(count as usize).map(Some);
    indices.zip(numbers.as_chunks().0.iter().copied()).collect()
}

fn put_each<T: Clone, V: Copy, const N: usize>(
    x: &mut Exec<'_>,
    c: &Call<'_>,
    slots: fn(&mut Context) -> &mut Slots<T>,
    field: fn(&mut T) -> &mut Set<V>,
    convert: impl Fn([f64; N]) -> V,
) -> Outcome {
    let entries = entries::<N>(x, c);
    for (side, length) in
        entries.iter().flat_map(|entry| ["width", "height"].iter().zip(&entry.1[2..]))
    {
        x.non_negative(side, length.floor() as i64);
    }
    x.gate()?;
    for (index, values) in entries {
        let value = x.set(convert(values));
        slots(x.context).each(index, |entry| *field(entry) = value);
    }
    Ok(())
}

fn viewport(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let pair = |pname, absent| <[f64; 2]>::try_from(x.caps().info.limit(pname)).unwrap_or(absent);
    let [low, high] = pair(GL_VIEWPORT_BOUNDS_RANGE, [f64::MIN, f64::MAX]);
    let [wide, tall] = pair(GL_MAX_VIEWPORT_DIMS, [16384.0; 2]);
    put_each(
        x,
        c,
        |it| &mut it.viewports,
        |it| &mut it.rectangle,
        |[left, bottom, width, height]| {
            [left.max(low).min(high), bottom.max(low).min(high), width.min(wide), height.min(tall)]
                .map(|it| it as f32)
        },
    )
}

fn above_zero(x: &Exec<'_>, what: &'static str, value: f32) -> f32 {
    ensure!(x, value > 0.0 || value.is_nan() => Value NegativeValue, "{} is {}; it must be positive", what, value);
    value
}

impl Exec<'_> {
    pub(crate) fn real_in(&self, value: f32, least: f32, most: f32) -> f32 {
        ensure!(self, !(value < least || value > most) => Value InvalidValue,
            "the value is {}; it must be from {} to {}", value, least, most);
        value
    }
}

fn point_parameter(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let p = x.parameter(c)?;
    let size = || x.real_in(p.real(), 0.0, f32::INFINITY);
    let mut it = x.context.points;
    match p.pname {
        GL_POINT_SIZE_MIN => it.min_size = x.set(size()),
        GL_POINT_SIZE_MAX => it.max_size = x.set(size()),
        GL_POINT_FADE_THRESHOLD_SIZE => it.fade_size = x.set(size()),
        GL_POINT_DISTANCE_ATTENUATION => it.attenuation = x.set(p.reals()),
        GL_POINT_SPRITE_COORD_ORIGIN => it.sprite_origin = x.value_of(&p, |_| true)?,
        other => return Err(x.bad_enum("pname", other)),
    }
    x.gate().map(|()| x.context.points = it)
}

fn line_width(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let width = above_zero(x, "width", c.real(0));
    let forward =
        x.caps().is_core() && x.caps().info.flags & GL_CONTEXT_FLAG_FORWARD_COMPATIBLE_BIT != 0;
    ensure!(x, !(forward && width > 1.0) => Value InvalidValue,
        "width is {}; a forward-compatible context has no wide lines", width);
    x.put(|it| &mut it.lines.width, width)
}

fn polygon_mode(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (faces, mode) =
        (x.parse::<Faces>("face", c.uint(0))?, x.parse::<PolygonMode>("mode", c.uint(1))?);
    if faces != Faces::Both && !x.caps().is_compatibility() {
        return Err(x.bad_enum("face", c.uint(0)));
    }
    let mut modes = *x.context.polygons.mode;
    modes[faces.sides()].fill(mode);
    x.put(|it| &mut it.polygons.mode, modes)
}

fn polygon_offset(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    x.put(|it| &mut it.polygons.offset_factor, c.real(0))?;
    x.put(|it| &mut it.polygons.offset_units, c.real(1))?;
    x.put(|it| &mut it.polygons.offset_clamp, if c.last() == 2 { c.real(2) } else { 0.0 })
}

fn patch(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let p = c.parameter();
    match (p.pname, p.is_vector) {
        (GL_PATCH_VERTICES, false) => {
            x.at_most("the value", x.positive("the value", p.int()), x.limits().patch_vertices);
            x.put(|it| &mut it.assembly.patch_vertices, p.uint())
        }
        (GL_PATCH_DEFAULT_OUTER_LEVEL, true) => x.put(|it| &mut it.assembly.patch_outer, p.reals()),
        (GL_PATCH_DEFAULT_INNER_LEVEL, true) => x.put(|it| &mut it.assembly.patch_inner, p.reals()),
        (other, _) => Err(x.bad_enum("pname", other)),
    }
}

fn hint(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let mode = x.accept_enum("mode", c.uint(1), (GL_DONT_CARE..=GL_NICEST).contains(&c.uint(1)))?;
    x.accept_enum("target", c.uint(0), true)?;
    let hints = &mut x.context.hints;
    *match c.uint(0) {
        GL_PERSPECTIVE_CORRECTION_HINT => &mut hints.perspective,
        GL_POINT_SMOOTH_HINT => &mut hints.point_smooth,
        GL_LINE_SMOOTH_HINT => &mut hints.line_smooth,
        GL_POLYGON_SMOOTH_HINT => &mut hints.polygon_smooth,
        GL_FOG_HINT => &mut hints.fog,
        GL_GENERATE_MIPMAP_HINT => &mut hints.mipmap,
        GL_TEXTURE_COMPRESSION_HINT => &mut hints.compression,
        GL_FRAGMENT_SHADER_DERIVATIVE_HINT => &mut hints.derivative,
        GL_MULTISAMPLE_FILTER_HINT_NV | GL_CLIP_VOLUME_CLIPPING_HINT_EXT => return Ok(()),
        other => return Err(x.bad_enum("target", other)),
    } = x.by.set(mode);
    Ok(())
}

pub(super) fn handler(id: Id) -> Option<Handler> {
    use Id::*;
    Some(match id {
        glViewport | glViewportIndexedf | glViewportIndexedfv | glViewportArrayv => viewport,
        glDepthRange
        | glDepthRangef
        | glDepthRangex
        | glDepthRangeIndexed
        | glDepthRangeArrayv
        | glDepthRangeIndexedfOES
        | glDepthRangeArrayfvOES => |x, c| {
            let clamp = |range: [f64; 2]| range.map(|it| it.clamp(0.0, 1.0));
            put_each(x, c, |it| &mut it.viewports, |it| &mut it.depth_range, clamp)
        },
        glScissor | glScissorIndexed | glScissorIndexedv | glScissorArrayv => |x, c| {
            put_each(
                x,
                c,
                |it| &mut it.scissors,
                |it| &mut it.rectangle,
                |it: [f64; 4]| it.map(|it| it as i32),
            )
        },
        glClipControl => |x, c| {
            let (origin, depth) = (x.parse("origin", c.uint(0))?, x.parse("depth", c.uint(1))?);
            x.put(|it| &mut it.assembly.clip_origin, origin)?;
            x.put(|it| &mut it.assembly.clip_depth, depth)
        },
        glProvokingVertex => {
            |x, c| x.put(|it| &mut it.assembly.provoking, x.parse("mode", c.uint(0))?)
        }
        glPatchParameteri | glPatchParameterfv => patch,
        glPrimitiveBoundingBox => ACCEPT,
        glPointSize | glPointSizex => {
            |x, c| x.put(|it| &mut it.points.size, above_zero(x, "size", c.real(0)))
        }
        glPointParameterf | glPointParameterfv | glPointParameteri | glPointParameteriv
        | glPointParameterx | glPointParameterxv => point_parameter,
        glLineWidth | glLineWidthx => line_width,
        glLineStipple => |x, c| {
            x.put(|it| &mut it.lines.stipple_repeat, c.int(0).clamp(1, 256) as u32)?;
            x.put(|it| &mut it.lines.stipple, c.uint(1) as u16)
        },
        glCullFace => |x, c| x.put(|it| &mut it.polygons.cull, x.parse("mode", c.uint(0))?),
        glFrontFace => |x, c| x.put(|it| &mut it.polygons.front, x.parse("mode", c.uint(0))?),
        glPolygonMode => polygon_mode,
        glPolygonOffset | glPolygonOffsetx | glPolygonOffsetClamp => polygon_offset,
        glSampleCoverage | glSampleCoveragex => |x, c| {
            x.put(|it| &mut it.multisample.coverage, c.real(0).clamp(0.0, 1.0))?;
            x.put(|it| &mut it.multisample.coverage_inverted, c.uint(1) != 0)
        },
        glSampleMaski => {
            |x, c| match x.below("maskNumber", c.uint(0), x.limits().sample_mask_words) {
                0 => x.put(|it| &mut it.multisample.mask, c.uint(1)),
                _ => Ok(()),
            }
        }
        glMinSampleShading => {
            |x, c| x.put(|it| &mut it.multisample.min_shading, c.real(0).clamp(0.0, 1.0))
        }
        glHint => hint,
        _ => return None,
    })
}

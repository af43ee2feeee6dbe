//! Selecting, clearing, blitting and invalidating a framebuffer's buffers (sections 17.4, 18.2.1 and 18.3.1).

use crate::arguments::Arguments;
use crate::exec::{Exec, Via};
use crate::fault::{Outcome, ensure, fault};
use crate::*;
use gltape_api::constants::*;
use gltape_api::{Group, Scalar};
use gltape_event::Call;

/// Checks that a framebuffer can select a color buffer (tables 17.4 and 17.5).
fn selectable(x: &Exec<'_>, key: FramebufferKey, buffer: u32) -> Outcome<Constant> {
    let is_default = key == x.context.defaults.framebuffer;
    let present = match (buffer, Point::of(buffer)) {
        (GL_NONE, _) => true,
        (_, Some(Point::Color(index))) => {
            x.color_attachment(index);
            !is_default
        }
        (GL_BACK, _) if x.caps().is_es() => is_default,
        (GL_FRONT_LEFT..=GL_FRONT_AND_BACK, _) if !x.caps().is_es() => {
            let right = matches!(buffer, GL_FRONT_RIGHT | GL_BACK_RIGHT | GL_RIGHT);
            let back = matches!(buffer, GL_BACK | GL_BACK_LEFT);
            is_default && !right && (!back || x.context.surface_format().double_buffered)
        }
        (GL_AUX0..=GL_AUX3, _) if x.caps().is_compatibility() => false,
        _ => return Err(x.bad_enum("the buffer", buffer)),
    };
    ensure!(x, present => Operation MissingBuffer, "{} has no buffer {}", x.named(key), Constant(buffer);
        "bound" => x.context.draw_framebuffer.by);
    Ok(Constant(buffer))
}

pub(super) fn draw_buffer(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let key = x.named_or_bound(c, GL_FRAMEBUFFER)?;
    x.change(key)?.draw_buffers = x.set(vec![selectable(x, key, c.uint(c.last()))?]);
    Ok(())
}

pub(super) fn read_buffer(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let key =
        if c.last() == 0 { *x.context.read_framebuffer } else { x.framebuffer(Via::name(c, 0))? };
    x.change(key)?.read_buffer = x.set(selectable(x, key, c.uint(c.last()))?);
    Ok(())
}

pub(super) fn draw_buffers(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let count = x.non_negative("n", c.int(c.last() - 1));
    x.at_most("n", count, x.limits().draw_buffers);
    let key = x.named_or_bound(c, GL_FRAMEBUFFER)?;
    x.gate()?;
    let is_default = key == x.context.defaults.framebuffer;
    ensure!(x, !(is_default && x.caps().is_es()) || count == 1 => Operation DrawBuffers,
        "n is {}; the default framebuffer takes 1", count);
    let mut buffers = Vec::new();
    for (n, buffer) in (0..count as u32).zip(c.elements(c.last()).map(|buffer| buffer as u32)) {
        if matches!(buffer, GL_FRONT | GL_LEFT | GL_RIGHT | GL_FRONT_AND_BACK) {
            x.bad_enum("a buffer of the list", buffer);
        }
        if buffer == GL_BACK && !x.caps().is_es() && !(is_default && x.caps().since(40, 0, &[])) {
            x.bad_enum("a buffer of the list", buffer);
        }
        ensure!(x, buffer != GL_BACK || count == 1 => Operation DrawBuffers, "GL_BACK must be the only buffer");
        let in_place = is_default || !x.caps().is_es() || buffer == GL_COLOR_ATTACHMENT0 + n;
        ensure!(x, buffer == GL_NONE || in_place => Operation DrawBuffers,
            "entry {} is {}; ES takes only the color attachment of that number", n, Constant(buffer));
        ensure!(x, buffer == GL_NONE || !buffers.contains(&Constant(buffer)) => Operation DrawBuffers,
            "{} is listed twice", Constant(buffer));
        // Here `GL_BACK` means the one buffer that a single-buffered surface has.
        let checked = if buffer == GL_BACK && is_default {
            Ok(Constant(buffer))
        } else {
            selectable(x, key, buffer)
        };
        buffers.extend(checked.ok());
    }
    x.change(key)?.draw_buffers = x.set(buffers);
    Ok(())
}

const ASPECTS: u32 = GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT;

pub(super) fn clear(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let accum = if x.caps().is_compatibility() { GL_ACCUM_BUFFER_BIT } else { 0 };
    x.only_bits("mask", Group::ClearBufferMask, c.uint(0), ASPECTS | accum);
    x.complete(x.context.draw_framebuffer);
    x.finish(Effect::Clear(c.uint(0)))
}

pub(super) fn accumulate(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    x.accept_enum("op", c.uint(0), (GL_ACCUM..=GL_ADD).contains(&c.uint(0))).ok();
    let key = *x.context.draw_framebuffer;
    ensure!(x, key == x.context.defaults.framebuffer && x.context.surface_format().accum != 0 =>
        Operation MissingBuffer, "{} has no accumulation buffer", x.named(key));
    x.finish(Effect::Accumulate)
}

pub(super) fn clear_buffer(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let framebuffer = x.named_or_bound(c, GL_FRAMEBUFFER)?;
    x.complete(x.context.draw_framebuffer.by.set(framebuffer));
    let at = usize::from(c.function.params[0].name == "framebuffer");
    let (buffer, index, last) = (c.uint(at), c.int(at + 1), &c.function.params[c.last()]);
    let values = c.parameter().values;
    let (depth, stencil) = match (buffer, last.ty, last.pointee.is_some()) {
        (GL_COLOR, ty, true) => {
            let draw_buffer = x.below("drawbuffer", index as u32, x.limits().draw_buffers);
            let color = match ty {
                Scalar::F32 => BorderColor::Float(values.map(|value| value as f32)),
                Scalar::I32 => BorderColor::Int(values.map(|value| value as i32)),
                _ => BorderColor::Uint(values.map(|value| value as u32)),
            };
            return x.finish(Effect::ClearBuffer {
                framebuffer,
                value: ClearValue::Color { draw_buffer, color },
            });
        }
        (GL_DEPTH, Scalar::F32, true) => (Some(values[0] as f32), None),
        (GL_STENCIL, Scalar::I32, true) => (None, Some(values[0] as i32)),
        (GL_DEPTH_STENCIL, _, false) => (Some(c.real(at + 2)), Some(c.int(at + 3))),
        _ => return Err(x.bad_enum("buffer", buffer)),
    };
    ensure!(x, index == 0 => Value InvalidValue, "drawbuffer is {}; for {} it must be 0", index, Constant(buffer));
    x.finish(Effect::ClearBuffer {
        framebuffer,
        value: ClearValue::DepthStencil { depth, stencil },
    })
}

/// Whether there are colors to copy.
fn blit_colors(
    x: &Exec<'_>,
    read: FramebufferKey,
    draw: FramebufferKey,
    linear: bool,
) -> Outcome<bool> {
    let Some(source) = x.color_format(read, *x.object(read)?.read_buffer) else { return Ok(false) };
    let class = |format: &Format| format.is_integer().then_some(format.encoding);
    let mut any = false;
    for target in
        x.object(draw)?.draw_buffers.iter().filter_map(|&buffer| x.color_format(draw, buffer))
    {
        any = true;
        ensure!(x, class(&source) == class(&target) => Operation BlitMismatch, "{} cannot be blitted to {}", source, target);
    }
    ensure!(x, !(any && linear && source.is_integer()) => Operation BlitMismatch, "{} cannot be filtered", source);
    Ok(any)
}

/// What must agree between two depth buffers; `None` where the driver chose the format.
fn depth_kind(format: &Format) -> Option<(Encoding, u8)> {
    match format.packing {
        Packing::Components(32) if format.encoding == Encoding::Unorm => None,
        Packing::Components(bits) => Some((format.encoding, bits)),
        Packing::Packed(bits) => Some((format.encoding, if bits == 32 { 24 } else { 32 })),
        _ => None,
    }
}

pub(super) fn blit(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let at = c.last() - 9;
    let (mut read, mut draw) = (x.context.read_framebuffer, x.context.draw_framebuffer);
    if at != 0 {
        (read, draw) = (
            x.by.set(x.framebuffer(Via::Name(c.uint(0)))?),
            x.by.set(x.framebuffer(Via::Name(c.uint(1)))?),
        );
    }
    x.complete(read);
    x.complete(draw);
    let (read, draw, mut mask, filter) = (*read, *draw, c.uint(at + 8), c.uint(at + 9));
    let [from, to] = [at, at + 4].map(|first| [0, 1, 2, 3].map(|n| c.int(first + n)));
    x.only_bits("mask", Group::ClearBufferMask, mask, ASPECTS);
    let scaled = matches!(filter, GL_SCALED_RESOLVE_FASTEST_EXT | GL_SCALED_RESOLVE_NICEST_EXT);
    x.accept_enum("filter", filter, scaled || matches!(filter, GL_NEAREST | GL_LINEAR)).ok();
    let linear = filter != GL_NEAREST;
    ensure!(x, !linear || mask & !GL_COLOR_BUFFER_BIT == 0 => Operation BlitMismatch,
        "depth and stencil can only be blitted with GL_NEAREST");
    let (resolves, spreads) = (x.samples(read) != 0, x.samples(draw) != 0);
    let span = |it: [i32; 4]| (it[2].abs_diff(it[0]), it[3].abs_diff(it[1]));
    let same = if x.caps().is_es() { from == to } else { span(from) == span(to) };
    ensure!(x, same || scaled || !(resolves || spreads) => Operation SampleCount,
        "a multisampled blit cannot go from {} to {}", from, to);
    ensure!(x, !(spreads && (scaled || x.caps().is_es())) && (resolves || !scaled) => Operation SampleCount,
        "this blit cannot go from {} samples to {}", x.samples(read), x.samples(draw));
    if mask & GL_COLOR_BUFFER_BIT != 0 && !blit_colors(x, read, draw, linear)? {
        mask &= !GL_COLOR_BUFFER_BIT;
    }
    for (bit, point) in
        [(GL_DEPTH_BUFFER_BIT, Point::Depth), (GL_STENCIL_BUFFER_BIT, Point::Stencil)]
    {
        match x.aspect(read, point).zip(x.aspect(draw, point)) {
            None => mask &= !bit,
            Some((source, target))
                if mask & bit != 0 && source.base.has_depth() && target.base.has_depth() =>
            {
                let kinds = depth_kind(&source).zip(depth_kind(&target));
                ensure!(x, kinds.is_none_or(|(ours, theirs)| ours == theirs) => Operation BlitMismatch,
                    "{} cannot be blitted to {}", source, target);
            }
            Some(_) => {}
        }
    }
    x.finish(Effect::Blit { read, draw, from, to, mask, linear })
}

pub(super) fn invalidate(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let count = x.non_negative("numAttachments", c.int(1)) as usize;
    for side in ["width", "height"] {
        x.non_negative(side, c.int_or(side, 0));
    }
    let key = x.framebuffer(Via::first(c))?;
    let is_default = key == x.context.defaults.framebuffer;
    for name in c.elements(2).take(count).map(|name| name as u32) {
        match (is_default, name, Point::of(name)) {
            (false, _, Some(Point::Color(index))) => x.color_attachment(index),
            (false, GL_DEPTH_STENCIL_ATTACHMENT, _) | (false, _, Some(_)) => {}
            (
                true,
                GL_COLOR
                | GL_DEPTH
                | GL_STENCIL
                | GL_FRONT_LEFT..=GL_BACK_RIGHT
                | GL_ACCUM
                | GL_AUX0..=GL_AUX3,
                _,
            ) => {}
            _ => {
                return Err(
                    fault!(x => Enum InvalidEnum, "{} has no attachment {}", x.named(key), Constant(name)),
                );
            }
        }
    }
    Ok(())
}

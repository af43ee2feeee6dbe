//! Binding framebuffers and renderbuffers, and attaching images (section 9.2).

use crate::arguments::Arguments;
use crate::exec::{Exec, Via};
use crate::fault::{Outcome, ensure, fault};
use crate::texture::face_of;
use crate::*;
use gltape_api::constants::*;
use gltape_event::Call;

pub(super) fn bind(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let targets = x.framebuffer_target(c.uint(0));
    let key = match c.uint(1) {
        0 => x.context.defaults.framebuffer,
        name => x.bindable(name, !x.caps().is_core(), Framebuffer::new)?,
    };
    let (draw, read) = targets?;
    if draw {
        x.context.draw_framebuffer = x.set(key);
    }
    if read {
        x.context.read_framebuffer = x.set(key);
    }
    Ok(())
}

pub(super) fn unbind(x: &mut Exec<'_>, key: FramebufferKey) {
    let default = x.set(x.context.defaults.framebuffer);
    for binding in [&mut x.context.draw_framebuffer, &mut x.context.read_framebuffer] {
        if binding.value == key {
            *binding = default;
        }
    }
}

pub(super) fn bind_renderbuffer(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    x.accept_enum("target", c.uint(0), c.uint(0) == GL_RENDERBUFFER).ok();
    let key =
        (c.uint(1) != 0).then(|| x.bindable(c.uint(1), !x.caps().is_core(), Renderbuffer::default));
    x.put(|it| &mut it.renderbuffer, key.transpose()?)
}

pub(super) fn unbind_renderbuffer(x: &mut Exec<'_>, key: RenderbufferKey) {
    if *x.context.renderbuffer == Some(key) {
        x.context.renderbuffer = x.set(None);
    }
    x.detach_everywhere(key.into());
}

impl Exec<'_> {
    pub(crate) fn renderbuffer(&mut self, via: Via) -> Outcome<RenderbufferKey> {
        let bound = self.context.renderbuffer;
        match via {
            Via::Target(GL_RENDERBUFFER) => bound.ok_or_else(|| {
                fault!(self => Operation NoSuchObject, "no renderbuffer is bound"; "unbound" => bound.by)
            }),
            Via::Target(other) => Err(self.bad_enum("target", other)),
            Via::Name(name) => self.existing(name),
            Via::NewName(name) => self.bindable(name, true, Renderbuffer::default),
        }
    }

    /// The limit for each format is not in the trace, so this checks only the one for all formats.
    pub(crate) fn sample_count(&self, samples: u32, format: &Format) {
        let limit =
            if format.is_integer() { self.limits().integer_samples } else { self.limits().samples };
        if samples > limit.value {
            // The versions of the specification differ on the error.
            fault!(self => Operation PastLimit, "samples is {}, which is more than {}", samples, limit);
            fault!(self => Value PastLimit, "samples is {}, which is more than {}", samples, limit);
        }
    }

    /// The framebuffer and the points of an attaching call, which has them as its first two parameters.
    fn points(&mut self, c: &Call<'_>) -> Outcome<(FramebufferKey, [Point; 2])> {
        let key = self.framebuffer(Via::first(c));
        let points = match (c.uint(1), Point::of(c.uint(1))) {
            (_, Some(point)) => Ok([point; 2]),
            (GL_DEPTH_STENCIL_ATTACHMENT, _) if !self.caps().is_es_before(30) => {
                Ok([Point::Depth, Point::Stencil])
            }
            (other, _) => Err(self.bad_enum("attachment", other)),
        };
        if let Ok([Point::Color(index), _]) = points {
            self.color_attachment(index);
        }
        self.framebuffer_object(key?);
        Ok((key?, points?))
    }

    pub(super) fn color_attachment(&self, index: u32) {
        let limit = self.limits().color_attachments;
        ensure!(self, index < limit.value => Operation PastLimit,
            "the color attachment is {}; it must be less than {}", index, limit);
    }

    fn framebuffer_object(&self, key: FramebufferKey) {
        ensure!(self, key != self.context.defaults.framebuffer => Operation DefaultFramebuffer,
            "the call needs a framebuffer object, and has the default framebuffer";
            "unbound" => self.context.draw_framebuffer.by);
    }
}

pub(super) fn storage(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let key = x.renderbuffer(Via::first(c));
    let [width, height] = ["width", "height"].map(|side| {
        let length = x.non_negative(side, c.int_or(side, 0));
        x.at_most(side, length, x.limits().renderbuffer_size);
        length as u32
    });
    let samples = x.non_negative("samples", c.int_or("samples", 0)) as u32;
    let internal = c.int_or("internalformat", 0) as u32;
    let renderable = |format: &Format| {
        (!format.base.is_color() || format.is_color_renderable(x.caps()))
            && format.packing != Packing::GenericCompressed
            && (format.is_sized() || !x.caps().is_es())
    };
    let format =
        Format::of(internal).filter(|it| internal > 4 && it.exists(x.caps()) && renderable(it));
    let format = format.ok_or_else(
        || fault!(x => Enum InternalFormat, "{} cannot be rendered to", Constant(internal)),
    )?;
    x.sample_count(samples, &format);
    x.change(key?)?.storage =
        x.set(Some(Image { samples, ..Image::new([width, height, 1], format) }));
    x.finish(Effect::RenderbufferStorage(key?))
}

pub(super) fn import(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let key = x.renderbuffer(Via::first(c))?;
    x.change(key)?.foreign = true;
    Ok(())
}

fn attach(
    x: &mut Exec<'_>,
    place: Outcome<(FramebufferKey, [Point; 2])>,
    image: Option<Attachment>,
) -> Outcome {
    let ((key, points), image) = (place?, x.set(image));
    let framebuffer = x.change(key)?;
    points.into_iter().for_each(|point| *framebuffer.attachments.at(point.slot()) = image);
    Ok(())
}

pub(super) fn attach_renderbuffer(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let place = x.points(c);
    x.accept_enum("the renderbuffer target", c.uint(2), c.uint(2) == GL_RENDERBUFFER).ok();
    let source = x.optional(c.uint(3))?.map(ImageSource::Renderbuffer);
    attach(x, place, source.map(|source| Attachment { source, level: 0, layer: 0, layered: false }))
}

/// Attaches the texture at parameter `at`, whose level follows it. `layer` checks the texture's
/// target and gives the layer, or `None` for all of them.
fn attach_texture(
    x: &mut Exec<'_>,
    c: &Call<'_>,
    at: usize,
    layer: impl FnOnce(&Exec<'_>, TextureKey, TextureTarget) -> Option<u32>,
) -> Outcome {
    let place = x.points(c);
    if c.uint(at) == 0 {
        return attach(x, place, None);
    }
    let error = if c.function.params.len() == 4 { GlError::Value } else { GlError::Operation };
    let key = x.existing_or::<TextureKey>(error, c.uint(at))?;
    let texture = x.object(key)?;
    let (target, level) = (texture.target, x.level(texture.target, c.int(at + 1)));
    ensure!(x, texture.immutable.is_none_or(|levels| level < levels) => Value NoImage,
        "{} has no level {}", x.named(key), level; "allocated" => texture.immutable.by);
    let layer = layer(x, key, target);
    let source = ImageSource::Texture(key);
    attach(
        x,
        place,
        Some(Attachment { source, level, layer: layer.unwrap_or(0), layered: layer.is_none() }),
    )
}

fn wrong_target(x: &Exec<'_>, key: TextureKey, target: TextureTarget, suits: bool) {
    ensure!(x, suits => Operation TextureTarget, "{} is a {}, which the call does not attach", x.named(key), target);
}

fn layer(x: &Exec<'_>, target: TextureTarget, layer: i32) -> u32 {
    let layer = x.non_negative("layer", layer) as u32;
    ensure!(x, target != TextureTarget::Cube || layer < 6 => Value InvalidValue, "a cube map has no face {}", layer);
    let limits = x.limits();
    x.below(
        "layer",
        layer,
        if target == TextureTarget::D3 { limits.texture_3d_size } else { limits.array_layers },
    )
}

pub(super) fn attach_layered(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    attach_texture(x, c, 2, |x, key, target| {
        wrong_target(x, key, target, target != TextureTarget::Buffer);
        (!target.has_layers()).then_some(0)
    })
}

pub(super) fn attach_layer(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    attach_texture(x, c, 2, |x, key, target| {
        wrong_target(x, key, target, target.has_layers());
        Some(layer(x, target, c.int(4)))
    })
}

pub(super) fn attach_image(x: &mut Exec<'_>, c: &Call<'_>, axes: usize) -> Outcome {
    attach_texture(x, c, 3, |x, key, target| {
        let (passed, face) = (c.uint(2), face_of(c.uint(2)));
        if face.is_none() && TextureTarget::from_gl(passed).is_none() {
            x.bad_enum("textarget", passed);
        }
        let matches =
            if target == TextureTarget::Cube { face.is_some() } else { passed == target.gl() };
        ensure!(x, matches => Operation TextureTarget, "{} is a {}, and textarget is {}", x.named(key), target, Constant(passed));
        wrong_target(
            x,
            key,
            target,
            target.axes() == axes && !target.is_array() && target != TextureTarget::Buffer,
        );
        Some(if axes == 3 { layer(x, target, c.int(5)) } else { face.unwrap_or(0) })
    })
}

pub(super) fn parameter(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (key, p) = (x.framebuffer(Via::first(c))?, x.parameter(c)?);
    x.framebuffer_object(key);
    let (mut it, limits) = (x.object(key)?.defaults, x.limits());
    let up_to = |limit| {
        let value = x.non_negative("the value", p.int());
        x.at_most("the value", value, limit);
        x.set(value as u32)
    };
    match p.pname {
        GL_FRAMEBUFFER_DEFAULT_WIDTH => it.width = up_to(limits.framebuffer_width),
        GL_FRAMEBUFFER_DEFAULT_HEIGHT => it.height = up_to(limits.framebuffer_height),
        GL_FRAMEBUFFER_DEFAULT_LAYERS => it.layers = up_to(limits.framebuffer_layers),
        GL_FRAMEBUFFER_DEFAULT_SAMPLES => it.samples = up_to(limits.framebuffer_samples),
        GL_FRAMEBUFFER_DEFAULT_FIXED_SAMPLE_LOCATIONS => it.fixed_locations = x.set(p.flag()),
        GL_FRAMEBUFFER_FLIP_Y_MESA => it.flip_y = x.set(p.flag()),
        GL_FRAMEBUFFER_PROGRAMMABLE_SAMPLE_LOCATIONS_ARB
        | GL_FRAMEBUFFER_SAMPLE_LOCATION_PIXEL_GRID_ARB => {}
        other => return Err(x.bad_enum("pname", other)),
    }
    x.change(key)?.defaults = it;
    Ok(())
}

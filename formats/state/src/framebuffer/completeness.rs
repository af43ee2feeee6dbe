//! Framebuffer completeness (section 9.4).

use crate::exec::{Exec, Via};
use crate::fault::{Outcome, ensure};
use crate::*;
use gltape_api::Extension as X;
use gltape_api::constants::*;
use gltape_event::{Call, NONE, SurfaceFormat};

/// Why a framebuffer cannot be used.
#[derive(Clone, Debug, PartialEq)]
pub struct Incomplete {
    /// What `glCheckFramebufferStatus` returns.
    pub status: Constant,
    pub why: Message,
}

fn incomplete<T>(status: u32, why: Message) -> Result<T, Incomplete> {
    Err(Incomplete { status: Constant(status), why })
}

/// The image of a complete attachment (section 9.4.1), unless it comes from outside GL.
fn attached_image(
    objects: &Objects,
    caps: &Capabilities,
    point: Point,
    attachment: Set<Attachment>,
) -> Result<Option<Image>, Incomplete> {
    let (found, named, by) =
        (attachment.image(objects), || attachment.named(objects), attachment.by);
    let (foreign, target) = match attachment.source {
        ImageSource::Texture(key) => objects.get(key).map(|it| (it.foreign, Some(it.target))),
        ImageSource::Renderbuffer(key) => objects.get(key).map(|it| (it.foreign, None)),
    }
    .unwrap_or_default();
    let bad = |why| incomplete(GL_FRAMEBUFFER_INCOMPLETE_ATTACHMENT, why);
    let Some(image) = found.filter(|image| !image.is_empty()) else {
        return match foreign {
            true => Ok(None),
            false => bad(
                message!("{} is {}, which has no image at level {}", point, named(), attachment.level;
                "attached" => by, "specified" => found.by),
            ),
        };
    };
    let suits = match point {
        Point::Depth => image.format.base.has_depth(),
        Point::Stencil => image.format.base.has_stencil(),
        Point::Color(_) => image.format.is_color_renderable(caps),
    };
    if !suits {
        return bad(
            message!("{} is {}, whose format {} cannot be rendered to there", point, named(), image.format;
            "attached" => by, "specified" => found.by),
        );
    }
    let layers = match target {
        Some(TextureTarget::Cube) => 6,
        Some(TextureTarget::D1Array) => image.size[1],
        _ => image.size[2],
    };
    if attachment.layer >= layers {
        return bad(
            message!("{} is layer {} of {}, which has {}", point, attachment.layer, named(), layers;
            "attached" => by, "specified" => found.by),
        );
    }
    Ok(Some(image))
}

impl Context {
    /// Checks a framebuffer, which for the default one means that the context has a surface.
    pub fn completeness(&self, objects: &Objects, key: FramebufferKey) -> Result<(), Incomplete> {
        let Some(framebuffer) = objects.get(key).filter(|_| key != self.defaults.framebuffer)
        else {
            return match self.draw_surface {
                NONE => {
                    incomplete(GL_FRAMEBUFFER_UNDEFINED, message!("the context has no surface"))
                }
                _ => Ok(()),
            };
        };
        let caps = &*self.capabilities;
        let mut first: Option<(Point, Set<Attachment>, Image)> = None;
        for (point, attachment) in framebuffer.attachments() {
            let Some(image) = attached_image(objects, caps, point, attachment)? else { continue };
            let (other, earlier, theirs) = *first.get_or_insert((point, attachment, image));
            let status = if (image.samples == 0) != (theirs.samples == 0)
                || image.fixed_locations != theirs.fixed_locations
            {
                GL_FRAMEBUFFER_INCOMPLETE_MULTISAMPLE
            } else if attachment.layered != earlier.layered {
                GL_FRAMEBUFFER_INCOMPLETE_LAYER_TARGETS
            } else if image.size[..2] != theirs.size[..2]
                && !caps.since(30, 30, &[X::ARB_framebuffer_object])
            {
                GL_FRAMEBUFFER_INCOMPLETE_DIMENSIONS
            } else {
                continue;
            };
            return incomplete(
                status,
                message!("{} ({}) does not go with {} ({})", point, image, other, theirs;
                "attached" => attachment.by, "attached" => earlier.by),
            );
        }
        let sized = *framebuffer.defaults.width != 0 && *framebuffer.defaults.height != 0;
        if framebuffer.attachments().next().is_none() && !sized {
            let emptied =
                framebuffer.attachments.iter().map(|(_, it)| it.by).max().unwrap_or_default();
            let why = message!("it has no attachment"; "detached" => emptied);
            return incomplete(GL_FRAMEBUFFER_INCOMPLETE_MISSING_ATTACHMENT, why);
        }
        if !caps.since(41, 20, &[X::ARB_ES2_compatibility]) && !caps.is_es() {
            let (draw, read) = (&framebuffer.draw_buffers, framebuffer.read_buffer);
            let drawn =
                draw.iter().map(|&buffer| (GL_FRAMEBUFFER_INCOMPLETE_DRAW_BUFFER, buffer, draw.by));
            for (status, buffer, by) in
                drawn.chain([(GL_FRAMEBUFFER_INCOMPLETE_READ_BUFFER, *read, read.by)])
            {
                if buffer.0 != GL_NONE && framebuffer.selected(buffer).is_none() {
                    return incomplete(
                        status,
                        message!("{} is selected and has no image", buffer; "selected" => by),
                    );
                }
            }
        }
        if *framebuffer.unsupported == Some(attachments_revision(objects, framebuffer)) {
            let why = message!("the driver does not take these attachments together"; "answered" => framebuffer.unsupported.by);
            return incomplete(GL_FRAMEBUFFER_UNSUPPORTED, why);
        }
        Ok(())
    }

    /// The buffers of the default framebuffer.
    pub(crate) fn surface_format(&self) -> SurfaceFormat {
        self.surface_format.or(self.capabilities.info.format).unwrap_or_default()
    }
}

/// It changes when an attachment or its image does.
fn attachments_revision(objects: &Objects, framebuffer: &Object<Framebuffer>) -> u64 {
    let newest = framebuffer
        .attachments
        .iter()
        .map(|(_, it)| it.by.max(it.map(|it| it.image(objects).by).unwrap_or_default()));
    newest.max().and_then(Origin::call).unwrap_or(0)
}

impl Exec<'_> {
    /// A framebuffer must be complete to be drawn to or read from (section 9.4.4).
    pub(crate) fn complete(&self, binding: Set<FramebufferKey>) {
        let objects = &*self.objects;
        // Completeness depends on nothing but these, so a draw after a draw costs five loads.
        let changed = [
            self.context.revision(Area::Framebuffers),
            objects.revision::<FramebufferKey>(),
            objects.revision::<TextureKey>(),
            objects.revision::<RenderbufferKey>(),
        ];
        let now = Some((*binding, changed.into_iter().fold(0, u64::max)));
        if self.complete.get() == now {
            return;
        }
        match self.context.completeness(objects, *binding) {
            Ok(()) => self.complete.set(now),
            Err(Incomplete { status, why }) => {
                self.raise(GlError::Framebuffer, Rule::FramebufferIncomplete, || {
                    why.within(
                        message!("{} is {}", self.named(*binding), status; "bound" => binding.by),
                    )
                });
            }
        }
    }

    /// The format of a framebuffer's depth or stencil buffer. A surface's is only as exact as its kind.
    pub(crate) fn aspect(&self, key: FramebufferKey, point: Point) -> Option<Format> {
        if key != self.context.defaults.framebuffer {
            return Some(
                self.objects.get(key)?.attachment(point).value?.image(self.objects).value?.format,
            );
        }
        let surface = self.context.surface_format();
        let (bits, format) = match point {
            Point::Depth => (surface.depth, GL_DEPTH_COMPONENT),
            _ => (surface.stencil, GL_STENCIL_INDEX),
        };
        Format::of(format).filter(|_| bits != 0)
    }

    /// The format of the color buffer that a draw or read buffer selects.
    pub(crate) fn color_format(&self, key: FramebufferKey, buffer: Constant) -> Option<Format> {
        if key == self.context.defaults.framebuffer {
            return Format::of(GL_RGBA).filter(|_| buffer.0 != GL_NONE);
        }
        let image = self.objects.get(key)?.selected(buffer)?.image(self.objects);
        image.map(|image| image.format).or(Format::of(GL_RGBA))
    }

    pub(crate) fn samples(&self, key: FramebufferKey) -> u32 {
        if key == self.context.defaults.framebuffer {
            return self.context.surface_format().samples.into();
        }
        let first = self.objects.get(key).and_then(|it| it.attachments().next());
        first.and_then(|(_, it)| it.image(self.objects).value).map_or(0, |image| image.samples)
    }

    /// The framebuffer must have the depth and stencil buffers that a pixel format names.
    pub(crate) fn has_aspects(&self, key: FramebufferKey, format: u32) -> Outcome {
        let base = BaseFormat::from_gl(format).unwrap_or(BaseFormat::Rgba);
        for (needed, point, name) in [
            (base.has_depth(), Point::Depth, "depth"),
            (base.has_stencil(), Point::Stencil, "stencil"),
        ] {
            ensure!(self, !needed || self.aspect(key, point).is_some() => Operation MissingBuffer,
                "{} has no {} buffer", self.named(key), name);
        }
        Ok(())
    }

    /// Checks that pixels of a format can be read, and gives the color buffer's format if they are colors.
    pub(crate) fn readable(&self, format: u32) -> Outcome<Option<Format>> {
        let binding = self.context.read_framebuffer;
        let key = *binding;
        self.complete(binding);
        ensure!(self, key == self.context.defaults.framebuffer || self.samples(key) == 0 =>
            Operation SampleCount, "{} is multisampled, and must be resolved by a blit", self.named(key);
            "bound" => binding.by);
        if BaseFormat::from_gl(format).is_some_and(|base| !base.is_color()) {
            return self.has_aspects(key, format).map(|()| None);
        }
        let buffer = self.object(key)?.read_buffer;
        let source = self.color_format(key, *buffer);
        ensure!(self, source.is_some() => Operation MissingBuffer,
            "the read buffer of {} is {}, which has no image", self.named(key), *buffer;
            "selected" => buffer.by, "bound" => binding.by);
        Ok(source)
    }
}

/// Which combinations of formats work is up to the driver, and only its answer to the program tells.
pub(super) fn status(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    if c.function.params.len() == 2 {
        x.framebuffer_target(c.uint(1)).ok();
    }
    let key = x.framebuffer(Via::first(c))?;
    let refused = !matches!(c.result() as u32, 0 | GL_FRAMEBUFFER_COMPLETE);
    if refused && x.context.completeness(x.objects, key).is_ok() {
        let revision = attachments_revision(x.objects, x.object(key)?);
        x.change(key)?.unsupported = x.set(Some(revision));
    }
    Ok(())
}

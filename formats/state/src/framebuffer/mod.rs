//! Framebuffers and renderbuffers (chapter 9).

mod completeness;
mod operations;
mod setup;

pub use completeness::Incomplete;

use crate::exec::{Exec, Via};
use crate::fault::Outcome;
use crate::route::{Route, listed, now};
use crate::variable::variables;
use crate::*;
use gltape_api::constants::*;
use gltape_api::{Extension as X, Id};
use gltape_event::Call;
use serde::{Deserialize, Serialize};

/// A renderbuffer object.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Renderbuffer {
    pub storage: Set<Option<Image>>,
    /// Its storage comes from outside GL, so the model does not know it.
    pub foreign: bool,
}

/// An object that has images.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ImageSource {
    Texture(TextureKey),
    Renderbuffer(RenderbufferKey),
}

impl From<ImageSource> for AnyKey {
    fn from(source: ImageSource) -> Self {
        match source {
            ImageSource::Texture(key) => key.into(),
            ImageSource::Renderbuffer(key) => key.into(),
        }
    }
}

/// An image that is attached to a framebuffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attachment {
    pub source: ImageSource,
    pub level: u32,
    /// The layer, or the face of a cube map.
    pub layer: u32,
    /// All layers or faces are attached.
    pub layered: bool,
}

impl Attachment {
    pub fn image(&self, objects: &Objects) -> Set<Option<Image>> {
        match self.source {
            ImageSource::Texture(key) => {
                objects.get(key).map(|it| it.image(self.layer, self.level))
            }
            ImageSource::Renderbuffer(key) => objects.get(key).map(|it| it.storage),
        }
        .unwrap_or_default()
    }

    pub fn named(&self, objects: &Objects) -> Value {
        match self.source {
            ImageSource::Texture(key) => objects.named(key),
            ImageSource::Renderbuffer(key) => objects.named(key),
        }
    }
}

/// An attachment point of a framebuffer object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Point {
    Depth,
    Stencil,
    Color(u32),
}

impl Point {
    pub fn of(value: u32) -> Option<Self> {
        match value {
            GL_DEPTH_ATTACHMENT => Some(Self::Depth),
            GL_STENCIL_ATTACHMENT => Some(Self::Stencil),
            GL_COLOR_ATTACHMENT0..=GL_COLOR_ATTACHMENT31 => {
                Some(Self::Color(value - GL_COLOR_ATTACHMENT0))
            }
            _ => None,
        }
    }

    fn slot(self) -> u32 {
        match self {
            Self::Depth => 0,
            Self::Stencil => 1,
            Self::Color(index) => index.saturating_add(2),
        }
    }
}

impl ToValue for Point {
    fn to_value(&self) -> Value {
        Constant(match *self {
            Self::Depth => GL_DEPTH_ATTACHMENT,
            Self::Stencil => GL_STENCIL_ATTACHMENT,
            Self::Color(index) => GL_COLOR_ATTACHMENT0.saturating_add(index),
        })
        .to_value()
    }
}

variables! {
    /// What stands in for the attachments of a framebuffer that has none.
    FramebufferDefaults {
        width: u32 = 0 => GL_FRAMEBUFFER_DEFAULT_WIDTH,
        height: u32 = 0 => GL_FRAMEBUFFER_DEFAULT_HEIGHT,
        layers: u32 = 0 => GL_FRAMEBUFFER_DEFAULT_LAYERS,
        samples: u32 = 0 => GL_FRAMEBUFFER_DEFAULT_SAMPLES,
        fixed_locations: bool = false => GL_FRAMEBUFFER_DEFAULT_FIXED_SAMPLE_LOCATIONS,
        flip_y: bool = false => GL_FRAMEBUFFER_FLIP_Y_MESA,
    }
}

/// A framebuffer object. The one named 0 has no attachments and stands for the context's surfaces.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Framebuffer {
    attachments: Slots<Set<Option<Attachment>>>,
    /// For each fragment output, `GL_NONE`, a color attachment, or a buffer such as `GL_BACK`.
    /// Those past the end are `GL_NONE`.
    pub draw_buffers: Set<Vec<Constant>>,
    pub read_buffer: Set<Constant>,
    pub defaults: FramebufferDefaults,
    /// The revision at which the driver told the program that it does not support these attachments.
    unsupported: Set<Option<u64>>,
}

impl Framebuffer {
    pub(crate) fn drawing_to(buffer: u32) -> Self {
        Self {
            attachments: Slots::default(),
            draw_buffers: Origin::INITIAL.set(vec![Constant(buffer)]),
            read_buffer: Origin::INITIAL.set(Constant(buffer)),
            defaults: FramebufferDefaults::default(),
            unsupported: Set::default(),
        }
    }

    pub(crate) fn new() -> Self {
        Self::drawing_to(GL_COLOR_ATTACHMENT0)
    }

    pub fn attachment(&self, point: Point) -> Set<Option<Attachment>> {
        *self.attachments.get(point.slot())
    }

    pub fn attachments(&self) -> impl Iterator<Item = (Point, Set<Attachment>)> {
        self.attachments.iter().filter_map(|(slot, attachment)| {
            let point = match slot {
                0 => Point::Depth,
                1 => Point::Stencil,
                _ => Point::Color(slot - 2),
            };
            Some((point, attachment.by.set(attachment.value?)))
        })
    }

    /// The attachment that a draw or read buffer selects.
    pub fn selected(&self, buffer: Constant) -> Option<Attachment> {
        *self.attachment(Point::of(buffer.0)?)
    }

    pub(crate) fn holds(&self, hold: &mut dyn FnMut(AnyKey)) {
        self.attachments().for_each(|(_, attachment)| hold(attachment.source.into()));
    }
}

impl Exec<'_> {
    /// Whether a target names the draw framebuffer, and whether it names the read framebuffer.
    fn framebuffer_target(&self, target: u32) -> Outcome<(bool, bool)> {
        let split = [
            X::ARB_framebuffer_object,
            X::EXT_framebuffer_blit,
            X::NV_framebuffer_blit,
            X::ANGLE_framebuffer_blit,
        ];
        let has_split =
            || self.caps().since(30, 30, &[]) || split.iter().any(|&it| self.caps().has(it));
        match target {
            GL_FRAMEBUFFER => Ok((true, true)),
            GL_DRAW_FRAMEBUFFER | GL_READ_FRAMEBUFFER if !has_split() => {
                Err(self.missing_enum("target", target))
            }
            GL_DRAW_FRAMEBUFFER => Ok((true, false)),
            GL_READ_FRAMEBUFFER => Ok((false, true)),
            _ => Err(self.bad_enum("target", target)),
        }
    }

    /// The framebuffer that a call works on, which may be the default one.
    pub(crate) fn framebuffer(&mut self, via: Via) -> Outcome<FramebufferKey> {
        match via {
            Via::Target(target) if self.framebuffer_target(target)?.0 => {
                Ok(*self.context.draw_framebuffer)
            }
            Via::Target(_) => Ok(*self.context.read_framebuffer),
            Via::Name(0) | Via::NewName(0) => Ok(self.context.defaults.framebuffer),
            Via::Name(name) => self.existing(name),
            Via::NewName(name) => self.bindable(name, true, Framebuffer::new),
        }
    }

    /// The framebuffer that the first parameter names, or else the one bound to `target`.
    fn named_or_bound(&mut self, c: &Call<'_>, target: u32) -> Outcome<FramebufferKey> {
        let named = c.function.params[0].name == "framebuffer";
        self.framebuffer(if named { Via::name(c, 0) } else { Via::Target(target) })
    }

    /// Takes a deleted texture or renderbuffer out of the bound framebuffers.
    pub(crate) fn detach_everywhere(&mut self, deleted: AnyKey) {
        let is_it =
            |it: &Set<Option<Attachment>>| it.is_some_and(|it| AnyKey::from(it.source) == deleted);
        for key in [*self.context.draw_framebuffer, *self.context.read_framebuffer] {
            if self
                .objects
                .get(key)
                .is_some_and(|it| it.attachments.iter().any(|(_, it)| is_it(it)))
                && let Some(framebuffer) = self.objects.change(key)
            {
                framebuffer
                    .attachments
                    .all()
                    .filter(|it| is_it(it))
                    .for_each(|it| *it = self.by.set(None));
            }
        }
    }
}

pub(crate) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let setup = |run| now(Area::Framebuffers, run);
    let operation = |run| listed(Area::None, run);
    Some(match id {
        glGenFramebuffers => setup(|x, c| x.generate::<FramebufferKey>(c)),
        glCreateFramebuffers => setup(|x, c| x.create_all::<FramebufferKey>(c, Framebuffer::new)),
        glDeleteFramebuffers => setup(|x, c| x.delete(c, setup::unbind)),
        glBindFramebuffer => setup(setup::bind),
        glGenRenderbuffers => setup(|x, c| x.generate::<RenderbufferKey>(c)),
        glCreateRenderbuffers => {
            setup(|x, c| x.create_all::<RenderbufferKey>(c, Renderbuffer::default))
        }
        glDeleteRenderbuffers => setup(|x, c| x.delete(c, setup::unbind_renderbuffer)),
        glBindRenderbuffer => setup(setup::bind_renderbuffer),
        glRenderbufferStorage
        | glRenderbufferStorageMultisample
        | glNamedRenderbufferStorage
        | glNamedRenderbufferStorageMultisample => setup(setup::storage),
        glEGLImageTargetRenderbufferStorageOES => setup(setup::import),
        glFramebufferRenderbuffer | glNamedFramebufferRenderbuffer => {
            setup(setup::attach_renderbuffer)
        }
        glFramebufferTexture | glNamedFramebufferTexture => setup(setup::attach_layered),
        glFramebufferTextureLayer
        | glNamedFramebufferTextureLayer
        | glFramebufferTextureMultiviewOVR => setup(setup::attach_layer),
        glFramebufferTexture1D | glNamedFramebufferTexture1DEXT => {
            setup(|x, c| setup::attach_image(x, c, 1))
        }
        glFramebufferTexture2D
        | glNamedFramebufferTexture2DEXT
        | glFramebufferTexture2DMultisampleEXT => setup(|x, c| setup::attach_image(x, c, 2)),
        glFramebufferTexture3D | glNamedFramebufferTexture3DEXT => {
            setup(|x, c| setup::attach_image(x, c, 3))
        }
        glFramebufferParameteri | glNamedFramebufferParameteri | glFramebufferParameteriMESA => {
            setup(setup::parameter)
        }
        glCheckFramebufferStatus | glCheckNamedFramebufferStatus => {
            now(Area::None, completeness::status)
        }
        glDrawBuffer => listed(Area::Framebuffers, operations::draw_buffer),
        glDrawBuffers => listed(Area::Framebuffers, operations::draw_buffers),
        glReadBuffer | glReadBufferNV => listed(Area::Framebuffers, operations::read_buffer),
        glNamedFramebufferDrawBuffer | glFramebufferDrawBufferEXT => setup(operations::draw_buffer),
        glNamedFramebufferDrawBuffers | glFramebufferDrawBuffersEXT => {
            setup(operations::draw_buffers)
        }
        glNamedFramebufferReadBuffer | glFramebufferReadBufferEXT => setup(operations::read_buffer),
        glClear => operation(operations::clear),
        glAccum => operation(operations::accumulate),
        glClearBufferiv | glClearBufferuiv | glClearBufferfv | glClearBufferfi => {
            operation(operations::clear_buffer)
        }
        glClearNamedFramebufferiv
        | glClearNamedFramebufferuiv
        | glClearNamedFramebufferfv
        | glClearNamedFramebufferfi => now(Area::None, operations::clear_buffer),
        glBlitFramebuffer => operation(operations::blit),
        glBlitNamedFramebuffer => now(Area::None, operations::blit),
        glInvalidateFramebuffer
        | glInvalidateSubFramebuffer
        | glInvalidateNamedFramebufferData
        | glInvalidateNamedFramebufferSubData
        | glDiscardFramebufferEXT => now(Area::None, operations::invalidate),
        _ => return None,
    })
}

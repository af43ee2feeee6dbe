//! The images of the software core, made visible.

use super::data::{float, tuple};
use super::{ObjectId, Slice};
use crate::Picture;
use gltape_api::constants::*;
use gltape_soft::{Core, Image, ImageId, ImageKind, Plane};
use gltape_state::{
    AnyKey, Attachment, Context, ImageSource, Point, State, TextureTarget, ToValue,
};
use gltape_trace::Gap;
use serde::Serialize;
use std::fmt;

/// Empty and larger images are not turned into pictures.
const MOST_PIXELS: u64 = 1 << 27;

/// Which image to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// Of the draw framebuffer: its colour buffers, then depth, then the window if that is none of
    /// them. The number wraps around.
    Target(usize),
    Window,
    Object(ObjectId, Slice),
}

/// The numbers that a pixel holds: colour channels, or depth and stencil.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Texel(pub Vec<f64>);

impl fmt::Display for Texel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&tuple(self.0.iter().map(|&value| float(value))))
    }
}

pub(super) struct Target {
    pub title: String,
    pub plane: Plane,
    pub is_depth: bool,
}

fn plane(attachment: Attachment) -> Plane {
    let image = match attachment.source {
        ImageSource::Texture(key) => ImageId::Texture(key),
        ImageSource::Renderbuffer(key) => ImageId::Renderbuffer(key),
    };
    Plane { image, level: attachment.level, layer: attachment.layer }
}

/// See [`Source::Target`].
pub(super) fn targets(state: &State, context: &Context) -> Vec<Target> {
    let (objects, surface) = (state.objects(), state.surface(context.draw_surface));
    let Some(framebuffer) = objects.get(*context.draw_framebuffer) else { return Vec::new() };
    let of_window = |title: &str, image: ImageId| Target {
        title: title.to_owned(),
        plane: Plane { image, level: 0, layer: 0 },
        is_depth: matches!(image, ImageId::DepthStencil(_)),
    };
    let window = surface.map(|it| {
        let front = framebuffer
            .draw_buffers
            .first()
            .is_some_and(|it| matches!(it.0, GL_FRONT | GL_FRONT_LEFT));
        of_window(
            "the window",
            if front && it.format.double_buffered {
                ImageId::Front(it.id)
            } else {
                ImageId::Back(it.id)
            },
        )
    });
    if framebuffer.name == 0 {
        let depth = surface.filter(|it| it.format.depth > 0 || it.format.stencil > 0);
        return window
            .into_iter()
            .chain(depth.map(|it| of_window("the window's depth", ImageId::DepthStencil(it.id))))
            .collect();
    }
    let colors = framebuffer.draw_buffers.iter().filter_map(|buffer| Point::of(buffer.0));
    let depth = [Point::Depth, Point::Stencil]
        .into_iter()
        .find(|&point| framebuffer.attachment(point).is_some());
    let attached = colors.chain(depth).filter_map(|point| {
        let attachment = (*framebuffer.attachment(point))?;
        let title = format!("{}: {}", point.to_value(), attachment.named(objects));
        Some(Target {
            title,
            plane: plane(attachment),
            is_depth: !matches!(point, Point::Color(_)),
        })
    });
    attached.chain(window).collect()
}

impl Source {
    pub(super) fn resolve(self, state: &State) -> Option<Target> {
        let (id, Slice { level, layer }) = match self {
            Self::Target(number) => {
                let mut targets = targets(state, state.current()?);
                return number.checked_rem(targets.len()).map(|at| targets.swap_remove(at));
            }
            Self::Window => {
                let is_window =
                    |it: &Target| matches!(it.plane.image, ImageId::Back(_) | ImageId::Front(_));
                return targets(state, state.current()?).into_iter().find(is_window);
            }
            Self::Object(id, slice) => (id, slice),
        };
        let (source, title) = match id.find(state)?.key {
            AnyKey::Renderbuffer(key) => (ImageSource::Renderbuffer(key), "its image".to_owned()),
            AnyKey::Texture(key) => {
                let texture = state.objects().get(key)?;
                let part = match texture.target {
                    TextureTarget::Cube => format!(
                        ", face {}",
                        ["+X", "-X", "+Y", "-Y", "+Z", "-Z"][layer as usize % 6]
                    ),
                    _ if texture.image(0, level).is_some_and(|it| it.size[2] > 1) => {
                        format!(", layer {layer}")
                    }
                    _ => String::new(),
                };
                (ImageSource::Texture(key), format!("level {level}{part}"))
            }
            _ => return None,
        };
        Some(Target {
            title,
            plane: plane(Attachment { source, level, layer, layered: false }),
            is_depth: false,
        })
    }
}

pub(super) fn texel(image: &Image, [x, y]: [u32; 2]) -> Option<Texel> {
    let values = image.texel(x, y)?;
    let channels = match image.kind() {
        ImageKind::Depth => 0..1,
        ImageKind::DepthStencil => 0..2,
        ImageKind::Stencil => 1..2,
        ImageKind::Color | ImageKind::Alpha | ImageKind::Integer => 0..4,
    };
    Some(Texel(values[channels].to_vec()))
}

/// An image with a picture of it.
pub struct Shown {
    pub title: String,
    /// Depths and integers are stretched over the range that they have.
    pub picture: Picture,
    /// For each pixel, whether the call's primitives cover it.
    pub covered: Option<Vec<bool>>,
    /// What the software core could not execute on its way here.
    pub left_out: Vec<Gap>,
    pub(super) image: Image,
}

fn picture(image: &Image, alpha: bool) -> Picture {
    let ([width, height], kind) = (image.size(), image.kind());
    let channels = match kind {
        ImageKind::Stencil => [1; 3],
        ImageKind::DepthStencil if alpha => [1; 3],
        ImageKind::Depth | ImageKind::DepthStencil => [0; 3],
        ImageKind::Alpha => [3; 3],
        _ if alpha => [3; 3],
        _ => [0, 1, 2],
    };
    let values =
        || (0..height).flat_map(|y| image.row(y)).flat_map(|texel| channels.map(|at| texel[at]));
    let is_depth = channels == [0; 3];
    let (low, high) = match kind {
        ImageKind::Color | ImageKind::Alpha => (0.0, 1.0),
        // The far plane would flatten all else.
        _ if is_depth => values()
            .filter(|&z| z < 1.0)
            .fold((1.0, 0.0), |(low, high): (f64, f64), z| (low.min(z), high.max(z))),
        _ => values()
            .fold((0.0, 1.0), |(low, high): (f64, f64), value| (low.min(value), high.max(value))),
    };
    let brightest = if is_depth { 220.0 } else { 255.0 };
    let byte = |value: f64| match value {
        1.0.. if is_depth => 255,
        _ => ((value - low) / (high - low).max(1e-9) * brightest + 0.5) as u8,
    };
    Picture { width, height, rgb: values().map(byte).collect() }
}

/// The first colour buffer that the current context draws to, unless it holds integers.
pub(crate) fn color_target(core: &mut Core, state: &State) -> Option<Picture> {
    let target = Source::Target(0).resolve(state).filter(|target| !target.is_depth)?;
    core.image(target.plane)
        .filter(|image| image.kind() != ImageKind::Integer)
        .map(|image| picture(&image, false))
}

impl Shown {
    /// With `alpha`, the picture is of that channel, or of the stencil values.
    pub(super) fn new(core: &mut Core, state: &State, source: Source, alpha: bool) -> Option<Self> {
        let Target { mut title, plane, .. } = source.resolve(state)?;
        let image = core.image(plane).filter(|image| {
            (1..=MOST_PIXELS).contains(&image.size().map(u64::from).iter().product())
        })?;
        title += match image.kind() {
            ImageKind::DepthStencil if alpha => ", stencil",
            ImageKind::Color | ImageKind::Integer if alpha => ", alpha",
            _ => "",
        };
        Some(Self {
            title,
            picture: picture(&image, alpha),
            covered: None,
            left_out: Vec::new(),
            image,
        })
    }

    pub fn texel(&self, pixel: [u32; 2]) -> Option<Texel> {
        texel(&self.image, pixel)
    }
}

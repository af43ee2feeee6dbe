//! Surfaces and framebuffers: what is drawn to, clears, blits and reads.

use super::pipeline::{Masks, clamps};
use super::readback::{Adjust, Download};
use super::textures::{describe, pack_buffer, within};
use super::{Core, Done, Missing};
use crate::device::{Attachment, Clear, Cleared, Framebuffer, ImageId};
use crate::image::{Base, Blit, Format, Kind, Level, Packing, Picked, Pixels, Rectangle, Region};
use gltape_api::constants::*;
use gltape_api::pixels::Layout;
use gltape_event::{Surface, SurfaceId};
use gltape_state::{
    self as state, BorderColor, ClearValue, FramebufferKey, ImageSource, Point, Step, TextureTarget,
};
use std::sync::Arc;

const FIRST: Picked = Picked { level: 0, layer: 0 };

/// A framebuffer as it is drawn to.
#[derive(PartialEq)]
pub(super) struct Drawn {
    pub framebuffer: Arc<Framebuffer>,
    /// For each colour attachment, the number of the draw buffer that selects it.
    pub buffers: Vec<u32>,
    pub size: [u32; 2],
    pub multisampled: bool,
    /// Whether no colour buffer holds floats.
    pub fixed_point: bool,
}

pub(super) fn bits(color: BorderColor) -> [u32; 4] {
    match color {
        BorderColor::Float(color) => color.map(f32::to_bits),
        BorderColor::Int(color) => color.map(|it| it as u32),
        BorderColor::Uint(color) => color,
    }
}

fn attached(step: &Step, attachment: state::Attachment) -> Result<Attachment, Missing> {
    if let ImageSource::Texture(key) = attachment.source
        && step.objects.get(key).is_some_and(|it| it.target == TextureTarget::D1Array)
    {
        return Err("a one-dimensional array texture as an attachment".into());
    }
    Ok(Attachment {
        image: attachment.source.into(),
        at: Picked { level: attachment.level, layer: attachment.layer },
    })
}

impl Core {
    pub(super) fn define_surface(&mut self, &Surface { id, width, height, format }: &Surface) {
        let base = if format.color[3] > 0 { Base::Rgba } else { Base::Rgb };
        let color = match format.color {
            [5, 6, 5, 0] | [5, 5, 5, 0 | 1] | [4, 4, 4, 0 | 4] | [10, 10, 10, 0 | 2] => {
                Format { base, kind: Kind::Unorm, bits: format.color, srgb: false }
            }
            [16, ..] => Format::new(base, Kind::Float, 16),
            _ => Format { srgb: format.srgb, ..Format::new(base, Kind::Unorm, 8) },
        };
        let depth = match (format.depth, format.stencil) {
            (0, 0) => None,
            (0, _) => Some(Format::new(Base::Stencil, Kind::Uint, 8)),
            (bits, 0) => {
                Some(Format::new(Base::Depth, Kind::Unorm, if bits > 16 { 24 } else { 16 }))
            }
            _ => Some(Format::new(Base::DepthStencil, Kind::Unorm, 24)),
        };
        let shape = move |format| Level { format, size: [width, height, 1], samples: 1, start: 0 };
        let shape =
            move |own| Level { samples: if format.samples > 1 { 4 } else { 1 }, ..shape(own) };
        self.images_revision += 1;
        let front = self.fronts.contains(&id);
        self.queue.push(move |device| {
            device.define_image(ImageId::Back(id), 0, shape(color));
            depth
                .into_iter()
                .for_each(|depth| device.define_image(ImageId::DepthStencil(id), 0, shape(depth)));
            if front {
                device.define_image(ImageId::Front(id), 0, shape(color));
            }
        });
    }

    /// Copies the back buffer to the front buffer.
    pub(super) fn present(&mut self, surface: SurfaceId) {
        self.queue.push(move |device| {
            if let Some(level) =
                device.image(ImageId::Back(surface)).and_then(|image| image.level(0))
            {
                device.define_image(ImageId::Front(surface), 0, level);
                let all = Rectangle::of_size(level.size);
                device.blit(
                    &Blit::copy(all, all),
                    (ImageId::Back(surface), FIRST),
                    (ImageId::Front(surface), FIRST),
                );
            }
        });
    }

    /// The width, the height and the pixels of what a surface would present: 8-bit RGB, bottom row
    /// first.
    pub fn picture(&mut self, surface: SurfaceId) -> Option<(u32, u32, Vec<u8>)> {
        let id = if self.front_ended { ImageId::Front(surface) } else { ImageId::Back(surface) };
        let image = self.queue.ask(move |device| device.image(id))?;
        let size @ [width, height, _] = image.level(0)?.size;
        let row = 3 * u64::from(width);
        let layout = Layout { row_stride: row, rows: height.into(), ..Layout::flat(row) };
        let pixels =
            Pixels { packing: Packing::new(GL_RGB, GL_UNSIGNED_BYTE, false)?, layout, scale: None };
        let mut rgb = vec![0; layout.end() as usize];
        image.download(Region { level: 0, origin: [0; 3], size }, &pixels, &mut rgb, None);
        Some((width, height, rgb))
    }

    /// The images of a surface that a buffer's name selects. A front buffer is made when it is
    /// first named.
    fn surface_images(
        &mut self,
        surface: &Surface,
        buffer: u32,
    ) -> impl Iterator<Item = Attachment> + use<> {
        let both = matches!(buffer, GL_LEFT | GL_FRONT_AND_BACK);
        let front =
            surface.format.double_buffered && (both || matches!(buffer, GL_FRONT | GL_FRONT_LEFT));
        if front && self.fronts.insert(surface.id) {
            self.present(surface.id);
        }
        let back = buffer != GL_NONE && (both || !front);
        let images = [
            front.then_some(ImageId::Front(surface.id)),
            back.then_some(ImageId::Back(surface.id)),
        ];
        images.into_iter().flatten().map(|image| Attachment { image, at: FIRST })
    }

    pub(super) fn drawn(
        &mut self,
        step: &Step,
        key: FramebufferKey,
    ) -> Result<Arc<Drawn>, Missing> {
        let (objects, context) = (step.objects, step.context);
        let revision = (
            context.id,
            key,
            self.images_revision,
            objects.revision::<FramebufferKey>(),
            context.revision(state::Area::Framebuffers),
        );
        if let Some(drawn) = self.last_drawn.get(&revision) {
            return Ok(drawn);
        }
        let drawn = Arc::new(self.describe_drawn(step, key)?);
        Ok(self.last_drawn.set(revision, drawn))
    }

    fn describe_drawn(&mut self, step: &Step, key: FramebufferKey) -> Result<Drawn, Missing> {
        let own = step.objects.get(key).ok_or("a framebuffer that is gone")?;
        let (mut attachments, mut buffers) = (Vec::new(), Vec::new());
        let selected = (0..).zip(own.draw_buffers.iter().take(8));
        if own.name == 0 {
            let surface = step.state.surface(step.context.draw_surface);
            let depth =
                surface.map(|it| Attachment { image: ImageId::DepthStencil(it.id), at: FIRST });
            attachments.extend([depth; 2]);
            for (index, buffer) in selected {
                attachments.extend(
                    surface.into_iter().flat_map(|it| self.surface_images(it, buffer.0)).map(Some),
                );
                buffers.resize(attachments.len() - 2, index);
            }
            let size = surface.map_or([0; 2], |it| [it.width, it.height]);
            let framebuffer = Framebuffer {
                attachments,
                layered: false,
                default_size: [size[0], size[1], 1],
                window: true,
            };
            let multisampled = surface.is_some_and(|it| it.format.samples > 1);
            return Ok(Drawn {
                framebuffer: Arc::new(framebuffer),
                buffers,
                size,
                multisampled,
                fixed_point: true,
            });
        }
        for point in [Point::Depth, Point::Stencil] {
            attachments.push(own.attachment(point).map(|it| attached(step, it)).transpose()?);
        }
        for (index, attachment) in
            selected.filter_map(|(index, &buffer)| Some((index, own.selected(buffer)?)))
        {
            attachments.push(Some(attached(step, attachment)?));
            buffers.push(index);
        }
        let images: Vec<_> =
            own.attachments().filter_map(|(_, it)| *it.image(step.objects)).collect();
        let default_size = [*own.defaults.width, *own.defaults.height, *own.defaults.layers];
        let size = [0, 1]
            .map(|axis| images.iter().map(|it| it.size[axis]).min().unwrap_or(default_size[axis]));
        let layered = own.attachments().any(|(_, it)| it.layered);
        Ok(Drawn {
            framebuffer: Arc::new(Framebuffer {
                attachments,
                layered,
                default_size,
                window: false,
            }),
            buffers,
            size,
            multisampled: images.iter().any(|it| it.samples > 0),
            fixed_point: !images.iter().any(|it| {
                it.format.base.is_color() && it.format.encoding == state::Encoding::Float
            }),
        })
    }

    /// What is read for one of `GL_COLOR_BUFFER_BIT`, `GL_DEPTH_BUFFER_BIT` and `GL_STENCIL_BUFFER_BIT`.
    pub(super) fn read_attachment(
        &mut self,
        step: &Step,
        key: FramebufferKey,
        bit: u32,
    ) -> Result<Option<Attachment>, Missing> {
        let Some(own) = step.objects.get(key) else { return Ok(None) };
        if own.name == 0 {
            return Ok(step.state.surface(step.context.read_surface).and_then(
                |surface| match bit {
                    GL_COLOR_BUFFER_BIT => self.surface_images(surface, own.read_buffer.0).next(),
                    _ => Some(Attachment { image: ImageId::DepthStencil(surface.id), at: FIRST }),
                },
            ));
        }
        let attachment = match bit {
            GL_COLOR_BUFFER_BIT => own.selected(*own.read_buffer),
            GL_DEPTH_BUFFER_BIT => *own.attachment(Point::Depth),
            _ => *own.attachment(Point::Stencil),
        };
        attachment.map(|it| attached(step, it)).transpose()
    }

    /// `color` gives the value for a draw buffer, if it is cleared.
    fn clear(
        &mut self,
        step: &Step,
        key: FramebufferKey,
        color: impl Fn(u32) -> Option<[u32; 4]>,
        depth: Option<f32>,
        stencil: Option<i32>,
    ) -> Done {
        let (drawn, masks) = (self.drawn(step, key)?, Masks::of(step));
        if masks.discard {
            return Ok(());
        }
        let cleared = |attachment, value, channels| Cleared {
            attachment,
            value,
            channels,
            stencil_mask: masks.stencil,
            srgb: masks.srgb,
        };
        let mut attachments = Vec::new();
        attachments.extend(
            depth.map(|it| cleared(0, [it.to_bits(), 0, 0, 0], [masks.depth, false, false, false])),
        );
        attachments.extend(
            stencil.map(|it| cleared(1, [0, it as u32 & 0xff, 0, 0], [false, true, false, false])),
        );
        for (at, &buffer) in drawn.buffers.iter().enumerate() {
            attachments.extend(
                color(buffer)
                    .map(|value| cleared(2 + at, value, *step.context.targets.get(buffer).write)),
            );
        }
        let clear =
            Clear { framebuffer: drawn.framebuffer.clone(), scissor: masks.scissor, attachments };
        self.render(step, 0, move |device| device.clear(&clear));
        Ok(())
    }

    pub(super) fn clear_all(&mut self, step: &Step, mask: u32) -> Done {
        let it = step.context;
        let (color, depth, stencil) =
            (bits(*it.colors.clear), *it.depth.clear as f32, *it.stencil.clear);
        let has = |bit: u32| mask & bit != 0;
        if has(GL_ACCUM_BUFFER_BIT) {
            self.clear_accumulation(step);
        }
        let color = |_| has(GL_COLOR_BUFFER_BIT).then_some(color);
        let (depth, stencil) = (
            has(GL_DEPTH_BUFFER_BIT).then_some(depth),
            has(GL_STENCIL_BUFFER_BIT).then_some(stencil),
        );
        self.clear(step, *step.context.draw_framebuffer, color, depth, stencil)
    }

    pub(super) fn clear_one(
        &mut self,
        step: &Step,
        key: FramebufferKey,
        value: ClearValue,
    ) -> Done {
        match value {
            ClearValue::Color { draw_buffer, color } => self.clear(
                step,
                key,
                |buffer| (buffer == draw_buffer).then_some(bits(color)),
                None,
                None,
            ),
            ClearValue::DepthStencil { depth, stencil } => {
                self.clear(step, key, |_| None, depth, stencil)
            }
        }
    }

    pub(super) fn blit(
        &mut self,
        step: &Step,
        [read, draw]: [FramebufferKey; 2],
        corners: [[i32; 4]; 2],
        mask: u32,
        linear: bool,
    ) -> Done {
        let (drawn, masks) = (self.drawn(step, draw)?, Masks::of(step));
        let [from, to] =
            corners.map(|[x0, y0, x1, y1]| Rectangle { low: [x0, y0], high: [x1, y1] });
        let scissor = masks.scissor.meet(Rectangle::of_size([drawn.size[0], drawn.size[1], 1]));
        for (at, target) in drawn.framebuffer.attachments.iter().enumerate() {
            let bit = [GL_DEPTH_BUFFER_BIT, GL_STENCIL_BUFFER_BIT, GL_COLOR_BUFFER_BIT][at.min(2)];
            let Some(target) = target.filter(|_| mask & bit != 0) else { continue };
            let Some(source) = self.read_attachment(step, read, bit)? else { continue };
            let channels = std::array::from_fn(|channel| at > 1 || channel == at);
            let blit = Blit { from, to, scissor, linear, srgb: masks.srgb, channels, scale: None };
            self.render(step, 0, move |device| {
                device.blit(&blit, (source.image, source.at), (target.image, target.at))
            });
        }
        Ok(())
    }

    /// The part of a rectangle that the read framebuffer has, on its way to `pixels`.
    pub(super) fn reading(
        &mut self,
        step: &Step,
        wanted: Rectangle,
        mut pixels: Pixels,
        clamp: bool,
    ) -> Result<Option<Download>, Missing> {
        let key = *step.context.read_framebuffer;
        let bit = match pixels.packing.channels() {
            _ if pixels.packing.is_color() => GL_COLOR_BUFFER_BIT,
            [true, ..] => GL_DEPTH_BUFFER_BIT,
            _ => GL_STENCIL_BUFFER_BIT,
        };
        let Some(source) = self.read_attachment(step, key, bit)? else { return Ok(None) };
        let size = match step.state.surface(step.context.read_surface) {
            Some(surface) if step.objects.get(key).is_some_and(|it| it.name == 0) => {
                [surface.width, surface.height]
            }
            _ => self.drawn(step, key)?.size,
        };
        let found = wanted.meet(Rectangle::of_size([size[0], size[1], 1]));
        let size =
            [0, 1].map(|axis| found.high[axis].saturating_sub(found.low[axis]).max(0) as u32);
        let [x, y] = [0, 1].map(|axis| found.low[axis].abs_diff(wanted.low[axis]));
        pixels.layout =
            within(pixels.layout, pixels.packing.bytes(), [x, y, 0], [size[0], size[1], 1]);
        let origin = [found.low[0] as u32, found.low[1] as u32, source.at.layer];
        let region = Region { level: source.at.level, origin, size: [size[0], size[1], 1] };
        Ok(Some(Download {
            image: source.image,
            region,
            layout: pixels.layout,
            pixels: Some(pixels),
            adjust: Adjust::Read { clamp },
        }))
    }

    pub(super) fn read_pixels(&mut self, step: &Step, given: state::Pixels) -> Done {
        if *step.context.pack.invert {
            return Err("GL_PACK_INVERT_MESA".into());
        }
        let (call, pixels) =
            (step.call, describe(step, &given, given.layout, *step.context.pack.swap_bytes)?);
        let wanted = Rectangle::new([call.int(0), call.int(1)], [call.int(2), call.int(3)]);
        let fixed_point = self.drawn(step, *step.context.read_framebuffer)?.fixed_point;
        let clamp = clamps(*step.context.colors.clamp_read, fixed_point);
        if let Some(download) = self.reading(step, wanted, pixels, clamp)? {
            self.download(download, pack_buffer(step, &given));
        }
        Ok(())
    }
}

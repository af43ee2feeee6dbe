//! The accumulation buffer (OpenGL 4.6 compatibility profile, section 17.4.5). It holds floats, and is
//! made when it is first used.

use super::pipeline::Masks;
use super::{Core, Done};
use crate::device::{Attachment, Device, ImageId};
use crate::image::{Base, Format, Kind, Level, Rectangle, Texel};
use glam::Vec4;
use gltape_api::constants::*;
use gltape_state::Step;

/// The part of an accumulation buffer that a call works on.
#[derive(Clone, Copy)]
struct Part {
    id: ImageId,
    shape: Level,
    bounds: Rectangle,
}

fn floats(texel: Texel) -> Vec4 {
    texel.map(f32::from_bits).into()
}

impl Part {
    fn of(step: &Step) -> Option<Part> {
        let surface =
            step.state.surface(step.context.draw_surface).filter(|it| it.format.accum > 0)?;
        let (masks, size) = (Masks::of(step), [surface.width, surface.height, 1]);
        let shape =
            Level { format: Format::new(Base::Rgba, Kind::Float, 32), size, samples: 1, start: 0 };
        let bounds = masks.scissor.meet(Rectangle::of_size(size));
        let is_window = step.objects.get(*step.context.draw_framebuffer)?.name == 0;
        (is_window && !masks.discard && !bounds.is_empty()).then_some(Part {
            id: ImageId::Accumulation(surface.id),
            shape,
            bounds,
        })
    }

    /// Gives each pixel of `to` what `combine` makes of it and of the pixel of `from`.
    fn update(
        self,
        device: &mut Device,
        [from, to]: [ImageId; 2],
        channels: [bool; 4],
        combine: impl Fn(Vec4, Vec4) -> Vec4,
    ) -> Option<()> {
        device.define_image(self.id, 0, self.shape);
        let (source, target) = (device.image(from)?, device.image_mut(to));
        let (read, written) = (source.level(0)?, target.level(0)?);
        let bounds =
            self.bounds.meet(Rectangle::of_size(read.size)).meet(Rectangle::of_size(written.size));
        let (encode, mask) = (written.format.encoder(), written.format.write_mask(channels));
        let mut rows = [(); 2]
            .map(|()| vec![[0; 4]; usize::try_from(bounds.high[0] - bounds.low[0]).unwrap_or(0)]);
        for y in (bounds.low[1]..bounds.high[1]).filter(|_| !bounds.is_empty()) {
            let (at, [own, other]) = ([bounds.low[0] as u32, y as u32, 0], &mut rows);
            target.read_row(&written, at, own);
            source.read_row(&read, at, other);
            for (own, other) in own.iter_mut().zip(other) {
                *own = encode(combine(floats(*own), floats(*other)).to_array().map(f32::to_bits));
            }
            (0..written.samples)
                .for_each(|sample| target.store_row(&written, at, sample, own, mask));
        }
        Some(())
    }
}

impl Core {
    fn update_part(
        &mut self,
        step: &Step,
        part: Part,
        images: [ImageId; 2],
        channels: [bool; 4],
        combine: impl Fn(Vec4, Vec4) -> Vec4 + Send + 'static,
    ) {
        self.render(step, 0, move |device| {
            part.update(device, images, channels, combine);
        });
    }

    pub(super) fn clear_accumulation(&mut self, step: &Step) {
        if let Some(part) = Part::of(step) {
            let color = Vec4::from(*step.context.clear_accum);
            self.update_part(step, part, [part.id; 2], [true; 4], move |_, _| color);
        }
    }

    pub(super) fn accumulate(&mut self, step: &Step) -> Done {
        let Some(part) = Part::of(step) else { return Ok(()) };
        let (operation, value) = (step.call.uint(0), step.call.number(1) as f32);
        if operation == GL_RETURN {
            let drawn = self.drawn(step, *step.context.draw_framebuffer)?;
            for (target, &buffer) in
                drawn.framebuffer.attachments[2..].iter().flatten().zip(&drawn.buffers)
            {
                let channels = *step.context.targets.get(buffer).write;
                self.update_part(step, part, [part.id, target.image], channels, move |_, sum| {
                    sum * value
                });
            }
            return Ok(());
        }
        let read =
            self.read_attachment(step, *step.context.read_framebuffer, GL_COLOR_BUFFER_BIT)?;
        let Some(Attachment { image, .. }) = read else { return Ok(()) };
        self.update_part(
            step,
            part,
            [image, part.id],
            [true; 4],
            move |sum, color| match operation {
                GL_ACCUM => sum + color * value,
                GL_LOAD => color * value,
                GL_MULT => sum * value,
                _ => sum + value,
            },
        );
        Ok(())
    }
}

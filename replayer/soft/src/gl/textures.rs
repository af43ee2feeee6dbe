//! The images of textures and renderbuffers.

use super::buffers::input;
use super::readback::{Adjust, Download};
use super::{Core, Done, Missing};
use crate::device::{Data, Device, ImageId};
use crate::image::{
    Blit, Compression, Format, Level, Packing, Picked, Pixels, Rectangle, Region, Scale,
};
use gltape_api::constants::*;
use gltape_api::pixels::{Dimensions, Layout};
use gltape_event::Pointer;
use gltape_state::{
    self as state, BufferKey, CopyEnd, Image, ImageSource, RenderbufferKey, Step, Texels,
    TextureKey, TextureTarget,
};
use std::sync::Arc;

/// The shape that an image is stored in. `ty` is that of the pixels that came with it.
fn shape(step: &Step, image: Image, faces: u32, ty: u32) -> Result<Level, Missing> {
    let internal = image.format.internal;
    let format = Compression::of(internal).map(|it| it.format);
    let format = format.or_else(|| Format::of(internal, ty, step.context.capabilities.is_es()));
    let format =
        format.ok_or_else(|| format!("the internal format {}", gltape_api::EnumName(internal)))?;
    let size = [image.size[0], image.size[1], image.size[2].saturating_mul(faces)];
    Ok(Level { format, size, samples: if image.samples > 0 { 4 } else { 1 }, start: 0 })
}

/// The scale and the bias for colours or for depth, unless they change nothing.
pub(super) fn scale(step: &Step, color: bool) -> Result<Option<Scale>, Missing> {
    let it = &step.context.pixel_transfer;
    if if color {
        *it.map_color
    } else {
        *it.map_stencil || (*it.index_shift, *it.index_offset) != (0, 0)
    } {
        return Err("pixel maps, and the index shift and offset".into());
    }
    let scale = match color {
        true => Scale(
            [*it.red_scale, *it.green_scale, *it.blue_scale, *it.alpha_scale],
            [*it.red_bias, *it.green_bias, *it.blue_bias, *it.alpha_bias],
        ),
        false => Scale([*it.depth_scale, 1.0, 1.0, 1.0], [*it.depth_bias, 0.0, 0.0, 0.0]),
    };
    Ok(Some(scale).filter(|&scale| scale != Scale([1.0; 4], [0.0; 4])))
}

pub(super) fn describe(
    step: &Step,
    pixels: &state::Pixels,
    layout: Layout,
    swapped: bool,
) -> Result<Pixels, Missing> {
    let packing =
        Packing::new(pixels.format, pixels.ty, swapped).ok_or("this pixel format and type")?;
    let integer = packing.is_color()
        && matches!(packing.kind(), crate::image::Kind::Uint | crate::image::Kind::Sint);
    Ok(Pixels { scale: scale(step, packing.is_color())?.filter(|_| !integer), packing, layout })
}

pub(super) fn pack_buffer(step: &Step, pixels: &state::Pixels) -> Option<(BufferKey, u64)> {
    let offset =
        if let Pointer::Address(offset) = step.call.pointer(pixels.data) { offset } else { 0 };
    Some((pixels.buffer?, offset))
}

/// The source of an upload.
pub(super) struct Unpacked {
    pub data: Data,
    /// It counts from the start of the data.
    pub layout: Layout,
    pub store: state::PixelStore,
}

impl Unpacked {
    pub fn size(&self) -> usize {
        if let Data::Bytes(bytes) = &self.data { bytes.len() } else { 0 }
    }

    /// The data, if all the rows are in it.
    pub fn bytes(&self, device: &mut Device) -> Option<Arc<Vec<u8>>> {
        let bytes =
            Some(device.data(&self.data)).filter(|bytes| self.layout.end() <= bytes.len() as u64);
        bytes.or_else(|| {
            device.refuse("pixels that are cut short in the trace");
            None
        })
    }
}

impl Core {
    /// `None` if the pointer is null. `size` is that of the image in memory.
    pub(super) fn unpack(
        &self,
        step: &Step,
        pixels: &state::Pixels,
        size: [u32; 3],
    ) -> Result<Option<Unpacked>, Missing> {
        let (data, offset, store, mut layout) = match self.saved_pixels(step) {
            Some((data, offset, store)) => {
                let depth = step.call.function.name.contains("3D").then_some(size[2]);
                let size = Dimensions { width: size[0], height: size[1], depth };
                let layout = match gltape_api::pixels::pixel_bits(pixels.format, pixels.ty) {
                    Some(bits) => store.layout().layout(bits, size),
                    None => store.layout().compressed_layout(size).unwrap_or(pixels.layout),
                };
                (data, offset, store, layout)
            }
            None => match pack_buffer(step, pixels) {
                Some((buffer, offset)) => {
                    (Data::Buffer(buffer), offset, step.context.unpack, pixels.layout)
                }
                None => (
                    Data::Bytes(Arc::new(input(step, pixels.data)?.to_vec())),
                    0,
                    step.context.unpack,
                    pixels.layout,
                ),
            },
        };
        layout.start = layout.start.saturating_add(offset);
        Ok((!matches!(&data, Data::Bytes(bytes) if bytes.is_empty())).then_some(Unpacked {
            data,
            layout,
            store,
        }))
    }

    fn define(&mut self, id: ImageId, level: u32, shape: Level) {
        self.images_revision += 1;
        self.queue.push(move |device| device.define_image(id, level, shape));
    }

    pub(super) fn texture_storage(&mut self, step: &Step, key: TextureKey) -> Done {
        let Some(texture) = step.objects.get(key) else { return Ok(()) };
        if texture.view.is_some() {
            return Err("texture views".into());
        }
        self.queue.push(move |device| device.remove_image(ImageId::Texture(key)));
        for (_, level, image) in texture.images().filter(|image| image.0 == 0) {
            self.define(
                ImageId::Texture(key),
                level,
                shape(step, *image, texture.target.faces(), GL_NONE)?,
            );
        }
        Ok(())
    }

    pub(super) fn renderbuffer_storage(&mut self, step: &Step, key: RenderbufferKey) -> Done {
        if let Some(image) = step.objects.get(key).and_then(|it| *it.storage) {
            self.define(ImageId::Renderbuffer(key), 0, shape(step, image, 1, GL_NONE)?);
        }
        Ok(())
    }

    pub(super) fn write_texture(
        &mut self,
        step: &Step,
        given: state::Region,
        texels: Texels,
        specified: bool,
    ) -> Done {
        let Some(texture) = step.objects.get(given.texture) else { return Ok(()) };
        let Some(image) = *texture.image(given.offset[2].max(0) as u32, given.level) else {
            return Ok(());
        };
        let (id, (region, skipped)) =
            (ImageId::Texture(given.texture), inside(given, image, texture.target));
        if specified {
            let ty = if let Texels::Pixels(pixels) = texels { pixels.ty } else { GL_NONE };
            self.define(id, given.level, shape(step, image, texture.target.faces(), ty)?);
        }
        match texels {
            Texels::Pixels(pixels) => {
                let Some(mut source) = self.unpack(step, &pixels, given.size)? else {
                    return Ok(());
                };
                let mut pixels = describe(step, &pixels, source.layout, *source.store.swap_bytes)?;
                source.layout = within(source.layout, pixels.packing.bytes(), skipped, region.size);
                pixels.layout = source.layout;
                self.queue.push_with(source.size(), move |device| {
                    source
                        .bytes(device)
                        .inspect(|bytes| device.image_mut(id).upload(region, &pixels, bytes));
                });
            }
            Texels::Blocks(pixels) => {
                let compression =
                    Compression::of(image.format.internal).ok_or("this compressed format")?;
                let Some(source) = self.unpack(step, &pixels, given.size)? else { return Ok(()) };
                let row = (region.size[0].div_ceil(4) as usize * compression.block_bytes()).max(1);
                self.queue.push_with(source.size(), move |device| {
                    let Some(bytes) = source.bytes(device) else { return };
                    let rows = source.layout.rows().flat_map(|range| bytes[range].chunks(row));
                    device.image_mut(id).upload_compressed(region, compression, rows);
                });
            }
            Texels::Framebuffer { x, y } => {
                let (color, read) = (image.format.base.is_color(), *step.context.read_framebuffer);
                let bit = if color { GL_COLOR_BUFFER_BIT } else { GL_DEPTH_BUFFER_BIT };
                let Some(source) = self.read_attachment(step, read, bit)? else { return Ok(()) };
                let size = [region.size[0] as i32, region.size[1] as i32];
                let corner =
                    [x.saturating_add(skipped[0] as i32), y.saturating_add(skipped[1] as i32)];
                let to = Rectangle::new([region.origin[0] as i32, region.origin[1] as i32], size);
                let blit = Blit {
                    scale: scale(step, color)?,
                    ..Blit::copy(Rectangle::new(corner, size), to)
                };
                let written = Picked { level: region.level, layer: region.origin[2] };
                self.queue.push(move |device| {
                    device.blit(&blit, (source.image, source.at), (id, written))
                });
            }
        }
        Ok(())
    }

    pub(super) fn read_texture(
        &mut self,
        step: &Step,
        given: state::Region,
        pixels: state::Pixels,
    ) -> Done {
        let described = (pixels.format != 0)
            .then(|| describe(step, &pixels, pixels.layout, *step.context.pack.swap_bytes));
        let region = Region {
            level: given.level,
            origin: given.offset.map(|it| it.max(0) as u32),
            size: given.size,
        };
        let (image, layout) = (ImageId::Texture(given.texture), pixels.layout);
        let download = Download {
            image,
            region,
            pixels: described.transpose()?,
            layout,
            adjust: Adjust::Queried,
        };
        self.download(download, pack_buffer(step, &pixels));
        Ok(())
    }

    pub(super) fn clear_texture(
        &mut self,
        step: &Step,
        given: state::Region,
        (format, ty): (u32, u32),
        data: usize,
    ) -> Done {
        let packing = Packing::new(format, ty, false).ok_or("this pixel format and type")?;
        let color =
            input(step, data)?.get(..packing.bytes()).map_or([0; 4], |pixel| packing.decode(pixel));
        let region = Region {
            level: given.level,
            origin: given.offset.map(|it| it.max(0) as u32),
            size: given.size,
        };
        self.queue.push(move |device| {
            device.image_mut(ImageId::Texture(given.texture)).fill(region, color)
        });
        Ok(())
    }

    pub(super) fn generate_mipmaps(&mut self, step: &Step, key: TextureKey) {
        let Some(texture) = step.objects.get(key) else { return };
        let ((base, last), target, id) =
            (texture.level_limits(), texture.target, ImageId::Texture(key));
        self.queue.push(move |device| {
            let Some(first) = device.image(id).and_then(|image| image.level(base)) else { return };
            for step in
                1..target.levels_of(first.size).min(last.saturating_sub(base).saturating_add(1))
            {
                device.define_image(
                    id,
                    base + step,
                    Level { size: target.shrink(first.size, step), ..first },
                );
                device.image_mut(id).generate_level(base + step);
            }
        });
    }

    pub(super) fn copy_image(&mut self, step: &Step, ends: [CopyEnd; 2], size: [u32; 3]) -> Done {
        let compressed = |end: &CopyEnd| match end.image {
            ImageSource::Texture(key) => {
                let image = step.objects.get(key).and_then(|texture| *texture.image(0, end.level));
                image.is_some_and(|image| Compression::of(image.format.internal).is_some())
            }
            ImageSource::Renderbuffer(_) => false,
        };
        if ends.iter().any(compressed) {
            return Err("glCopyImageSubData of compressed images".into());
        }
        let [from, to] = ends.map(|end| {
            (
                ImageId::from(end.image),
                Region { level: end.level, origin: end.offset.map(|it| it.max(0) as u32), size },
            )
        });
        self.queue.push(move |device| {
            let source = device.image(from.0);
            if source
                .and_then(|source| device.image_mut(to.0).copy_bits(to.1, &source, from.1))
                .is_none()
            {
                device.refuse("glCopyImageSubData between these formats");
            }
        });
        Ok(())
    }
}

impl From<ImageSource> for ImageId {
    fn from(source: ImageSource) -> ImageId {
        match source {
            ImageSource::Texture(key) => ImageId::Texture(key),
            ImageSource::Renderbuffer(key) => ImageId::Renderbuffer(key),
        }
    }
}

/// The part of a region that is not border, which is dropped as drivers do, and how far in it starts.
fn inside(given: state::Region, image: Image, target: TextureTarget) -> (Region, [u32; 3]) {
    let limits = [image.size[0], image.size[1], image.size[2].saturating_mul(target.faces())];
    let origin = given.offset.map(|it| it.max(0) as u32);
    let skipped = given.offset.map(|it| it.min(0).unsigned_abs());
    let size = std::array::from_fn(|at| {
        given.size[at].saturating_sub(skipped[at]).min(limits[at].saturating_sub(origin[at]))
    });
    (Region { level: given.level, origin, size }, skipped)
}

/// The layout of a box within an image of pixels of `bytes` each.
pub(super) fn within(layout: Layout, bytes: usize, corner: [u32; 3], size: [u32; 3]) -> Layout {
    let steps = [bytes as u64, layout.row_stride, layout.image_stride];
    let start = (0..3).fold(layout.start, |sum, at| {
        sum.saturating_add(steps[at].saturating_mul(corner[at].into()))
    });
    Layout {
        start,
        row_bytes: u64::from(size[0]) * bytes as u64,
        rows: size[1].into(),
        images: size[2].into(),
        ..layout
    }
}

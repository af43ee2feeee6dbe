//! The raster position, bitmaps and pixel rectangles (OpenGL 4.6 compatibility profile, sections
//! 14.7, 14.8 and 18.1). Their fragments are drawn as small rectangles, through the usual pipeline.

use super::arrays::Vertices;
use super::immediate::interleaved;
use super::pipeline::current;
use super::textures::describe;
use super::{Core, Done, Missing};
use crate::device::{Draw, Run, Runs, Values};
use crate::fixed::Key;
use crate::geometry::Mode;
use crate::image::{Base, Pixels, Rectangle, Region, Texel};
use crate::raster::varyings;
use gltape_api::constants::*;
use gltape_api::pixels::Layout;
use gltape_glsl::{Port, StageKind};
use gltape_state::{self as state, Attribute, Step};
use std::sync::Arc;

/// How many rectangles go into one draw.
const AT_A_TIME: usize = 1 << 12;

/// A valid raster position.
#[derive(Clone)]
pub(super) struct RasterPosition {
    window: [f32; 3],
    /// What its fragments get, by the attribute that passes it on.
    data: Vec<(Attribute, [u32; 4])>,
}

impl Default for RasterPosition {
    fn default() -> Self {
        Self { window: [0.0; 3], data: vec![(Attribute::COLOR, [1f32.to_bits(); 4])] }
    }
}

impl RasterPosition {
    fn get(&self, attribute: Attribute) -> [u32; 4] {
        self.data.iter().find(|it| it.0 == attribute).map_or([0, 0, 0, 1f32.to_bits()], |it| it.1)
    }
}

/// The attributes that a raster position holds.
fn held() -> impl Iterator<Item = Attribute> {
    [Attribute::COLOR, Attribute::SECONDARY_COLOR, Attribute::FOG_COORD]
        .into_iter()
        .chain((0..8).map(Attribute::tex_coord))
}

/// A rectangle in the window, from one corner to the other, with its depth and colour.
type Patch = ([f32; 4], f32, Texel);

impl Core {
    pub(super) fn move_raster_position(
        &mut self,
        step: &Step,
        position: [f32; 4],
        in_window: bool,
    ) -> Done {
        if in_window {
            let [near, far] = super::pipeline::depth_range(step);
            let window =
                [position[0], position[1], near + (far - near) * position[2].clamp(0.0, 1.0)];
            let data = held().map(|attribute| (attribute, current(step, attribute))).collect();
            self.own(step).raster = Some(RasterPosition { window, data });
            return Ok(());
        }
        let reader = self.generated(step, &Key::RasterPosition)?;
        let vertices = interleaved(
            Mode::Points,
            &[Attribute::POSITION],
            bytemuck::bytes_of(&position).to_vec(),
        );
        let mut shaders = self.shaders_for(step, Some(reader.clone()))?;
        shaders.geometry = None;
        let draw = self.describe_draw(step, shaders, vertices)?;
        let probed = self.queue.ask(move |device| device.probe(&draw));
        self.own(step).raster =
            probed.zip(reader.linked.stage(StageKind::Fragment)).map(|(probed, stage)| {
                let mut data: Vec<_> = held().map(|attribute| (attribute, [0; 4])).collect();
                for ((port, _), word) in varyings(stage).zip(probed.varyings) {
                    let (at, component) = match *port {
                        Port::Color { secondary, component, .. } => (secondary.into(), component),
                        Port::TexCoord { unit, component } => (3 + unit % 8, component),
                        _ => (2, 0),
                    };
                    data[usize::from(at)].1[usize::from(component % 4)] = word;
                }
                RasterPosition { window: probed.position, data }
            });
        Ok(())
    }

    fn draw_patches(
        &mut self,
        step: &Step,
        raster: &RasterPosition,
        patches: impl Iterator<Item = Patch>,
    ) -> Done {
        let mut shaders = self.shaders(step)?;
        (shaders.vertex, shaders.geometry, shaders.attributes) =
            (self.generated(step, &Key::Unchanged)?, None, 0);
        let runs = Runs::One(Run { first: 0, count: 0, offset: 0, instances: 0, base_instance: 0 });
        let mut draw = self.describe_draw(
            step,
            shaders,
            Vertices { arrays: Vec::new(), mode: Mode::Quads, elements: None, runs },
        )?;
        draw.clip_planes.clear();
        draw.counters = draw.counters.map(|it| {
            Arc::new(crate::device::Counters { samples: it.samples, ..Default::default() })
        });
        let pipeline = Arc::make_mut(&mut draw.pipeline);
        pipeline.options = crate::geometry::Options {
            clamp_colors: pipeline.options.clamp_colors,
            depth_clamp: true,
            ..Default::default()
        };
        pipeline.operations.polygon_stipple = false;
        pipeline.parameters.truncate(crate::raster::parameter::COUNT);
        pipeline.parameters[..2].copy_from_slice(&[0f32, 1.0].map(f32::to_bits));
        // Clip coordinates are window coordinates over a power of two, which loses nothing.
        const REACH: f32 = 32768.0;
        let rasterizer = &mut pipeline.rasterizer;
        (rasterizer.scale, rasterizer.center) = ([REACH, REACH, 1.0], [0.0; 3]);
        (rasterizer.cull, rasterizer.fill, rasterizer.offset.enabled) =
            ([false; 2], [state::PolygonMode::Fill; 2], [false; 3]);
        rasterizer.counterclockwise = true;
        let mut patches = patches.peekable();
        while patches.peek().is_some() {
            let mut bytes = Vec::new();
            for ([x0, y0, x1, y1], z, color) in patches.by_ref().take(AT_A_TIME) {
                let [x0, y0, x1, y1] =
                    [x0.min(x1), y0.min(y1), x0.max(x1), y0.max(y1)].map(|it| it / REACH);
                for [x, y] in [[x0, y0], [x1, y0], [x1, y1], [x0, y1]] {
                    bytes.extend_from_slice(bytemuck::bytes_of(&[
                        [x, y, z, 1.0].map(f32::to_bits),
                        color,
                    ]));
                }
            }
            let size = bytes.len();
            let Vertices { mut arrays, runs, .. } =
                interleaved(Mode::Quads, &[Attribute::POSITION, Attribute::COLOR], bytes);
            arrays.extend(
                held().skip(1).map(|attribute| (attribute, Values::Current(raster.get(attribute)))),
            );
            let draw = Draw { attributes: arrays, runs, ..draw.clone() };
            self.render(step, size, move |device| device.draw(&draw));
        }
        Ok(())
    }

    pub(super) fn bitmap(&mut self, step: &Step, pixels: state::Pixels) -> Done {
        let call = step.call;
        let Some(own) = &mut self.own(step).raster else { return Ok(()) };
        let raster = own.clone();
        (0..2).for_each(|axis| own.window[axis] += call.number(4 + axis) as f32);
        let (width, height) = (call.uint(0), call.uint(1));
        let Some(source) = self.unpack(step, &pixels, [width, height, 1])? else { return Ok(()) };
        let bytes = self.snapshot(&source.data);
        if source.layout.end() > bytes.len() as u64 {
            return Err("pixels that are cut short in the trace".into());
        }
        // A position that was meant to be whole can be a little under, after its transformation.
        let [left, bottom] =
            [0, 1].map(|axis| (raster.window[axis] + 1e-4 - call.number(2 + axis) as f32).floor());
        let (skipped, lsb_first, color) =
            (*source.store.skip_pixels % 8, *source.store.lsb_first, raster.get(Attribute::COLOR));
        let patches = source.layout.rows().enumerate().flat_map(|(y, range)| {
            let (row, y) = (&bytes[range], bottom + y as f32);
            let set = move |x: &u32| {
                let at = x + skipped;
                row[at as usize / 8] >> if lsb_first { at % 8 } else { 7 - at % 8 } & 1 == 1
            };
            (0..width).filter(set).map(move |x| {
                ([left + x as f32, y, left + x as f32 + 1.0, y + 1.0], raster.window[2], color)
            })
        });
        self.draw_patches(step, &raster, patches)
    }

    /// Draws an image of colours, or of depth or stencil values.
    fn draw_image(&mut self, step: &Step, pixels: &Pixels, bytes: &[u8]) -> Done {
        let Some(raster) = self.own(step).raster.clone() else { return Ok(()) };
        if pixels.layout.end() > bytes.len() as u64 {
            return Err("pixels that are cut short in the trace".into());
        }
        let ([left, bottom, z], transfer) = (raster.window, &step.context.pixel_transfer);
        let (zoom, packing) = ([*transfer.zoom_x, *transfer.zoom_y], &pixels.packing);
        if !packing.is_color() && packing.channels()[1] {
            return self.draw_stencil(step, [left, bottom], zoom, pixels, bytes);
        }
        let color = raster.get(Attribute::COLOR);
        let patches = pixels.layout.rows().enumerate().flat_map(|(y, range)| {
            bytes[range].chunks_exact(packing.bytes()).enumerate().map(move |(x, pixel)| {
                let [x, y] = [x as f32, y as f32];
                let corners = [
                    left + x * zoom[0],
                    bottom + y * zoom[1],
                    left + (x + 1.0) * zoom[0],
                    bottom + (y + 1.0) * zoom[1],
                ];
                match pixels.decode(pixel) {
                    texel if packing.is_color() => (corners, z, texel),
                    [depth, ..] => (corners, f32::from_bits(depth), color),
                }
            })
        });
        self.draw_patches(step, &raster, patches)
    }

    /// Stencil values, and depths that come with them, bypass the tests.
    fn draw_stencil(
        &mut self,
        step: &Step,
        corner: [f32; 2],
        zoom: [f32; 2],
        pixels: &Pixels,
        bytes: &[u8],
    ) -> Done {
        let (drawn, masks) =
            (self.drawn(step, *step.context.draw_framebuffer)?, super::pipeline::Masks::of(step));
        if masks.stencil != 0xff {
            return Err("drawing stencil values through a write mask".into());
        }
        let (Some(target), false) = (drawn.framebuffer.attachments[1], masks.discard) else {
            return Ok(());
        };
        let size = [
            (pixels.layout.row_bytes / pixels.packing.bytes() as u64) as u32,
            pixels.layout.rows as u32,
            1,
        ];
        let [low, high] = [0, 1].map(|end| {
            [0, 1].map(|axis| {
                (corner[axis] + (end * size[axis]) as f32 * zoom[axis] - 0.5).ceil() as i32
            })
        });
        let channels = [pixels.packing.channels()[0] && masks.depth, true, false, false];
        let blit = crate::image::Blit {
            scissor: masks.scissor,
            channels,
            ..crate::image::Blit::copy(Rectangle::of_size(size), Rectangle { low, high })
        };
        let (pixels, bytes) = (pixels.clone(), bytes.to_vec());
        self.render(step, bytes.len(), move |device| {
            let (mut image, format) = (
                crate::image::Texture::default(),
                crate::image::Format::new(Base::DepthStencil, crate::image::Kind::Float, 32),
            );
            image.define(0, crate::image::Level { format, size, samples: 1, start: 0 });
            image.upload(Region { level: 0, origin: [0; 3], size }, &pixels, &bytes);
            blit.run(
                &image,
                crate::image::Picked { level: 0, layer: 0 },
                device.image_mut(target.image),
                target.at,
            );
        });
        Ok(())
    }

    pub(super) fn draw_pixels(&mut self, step: &Step, given: state::Pixels) -> Done {
        let Some(source) = self.unpack(step, &given, [step.call.uint(0), step.call.uint(1), 1])?
        else {
            return Ok(());
        };
        let (pixels, bytes) = (
            describe(step, &given, source.layout, *source.store.swap_bytes)?,
            self.snapshot(&source.data),
        );
        self.draw_image(step, &pixels, &bytes)
    }

    pub(super) fn copy_pixels(&mut self, step: &Step) -> Done {
        let call = step.call;
        let (format, ty) = match call.uint(4) {
            GL_COLOR => (GL_RGBA, GL_FLOAT),
            GL_DEPTH => (GL_DEPTH_COMPONENT, GL_FLOAT),
            GL_STENCIL => (GL_STENCIL_INDEX, GL_UNSIGNED_BYTE),
            GL_DEPTH_STENCIL => (GL_DEPTH_STENCIL, GL_FLOAT_32_UNSIGNED_INT_24_8_REV),
            _ => return Err(Missing::from("copying depth and stencil to colour")),
        };
        let size = [call.int(2), call.int(3)];
        if i64::from(size[0]) * i64::from(size[1]) > 1 << 26 {
            return Err("a copy of more than 2^26 pixels".into());
        }
        let given = state::Pixels { format, ty, data: 0, buffer: None, layout: Layout::flat(0) };
        let mut pixels = describe(step, &given, given.layout, false)?;
        let row = size[0] as u64 * pixels.packing.bytes() as u64;
        pixels.layout = Layout { row_stride: row, rows: size[1] as u64, ..Layout::flat(row) };
        let wanted = Rectangle::new([call.int(0), call.int(1)], size);
        let Some(download) =
            self.reading(step, wanted, Pixels { scale: None, ..pixels.clone() }, false)?
        else {
            return Ok(());
        };
        let mut bytes = vec![0; pixels.layout.end() as usize];
        let bytes = self.queue.ask(move |device| {
            download.run(device, &mut bytes);
            bytes
        });
        self.draw_image(step, &pixels, &bytes)
    }
}

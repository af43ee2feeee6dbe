//! Pixel storage and transfer state (sections 8.4.1 and, in the compatibility profile, 8.4.3).

mod format;
mod transfer;

pub use format::{BaseFormat, Encoding, Format, Packing};
pub use transfer::Pixels;
pub(crate) use transfer::{Direction, is_integer_format};

use crate::arguments::Arguments;
use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::route::{Route, listed, now};
use crate::variable::variables;
use crate::{Area, Context, Effect};
use gltape_api::constants::*;
use gltape_api::pixels::{Dimensions, Layout};
use gltape_api::{Id, Scalar};
use gltape_event::Call;

variables! {
    /// The pack or the unpack parameters.
    PixelStore {
        swap_bytes: bool = false => GL_UNPACK_SWAP_BYTES,
        lsb_first: bool = false => GL_UNPACK_LSB_FIRST,
        row_length: u32 = 0 => GL_UNPACK_ROW_LENGTH,
        skip_rows: u32 = 0 => GL_UNPACK_SKIP_ROWS,
        skip_pixels: u32 = 0 => GL_UNPACK_SKIP_PIXELS,
        alignment: u32 = 4 => GL_UNPACK_ALIGNMENT,
        image_height: u32 = 0 => GL_UNPACK_IMAGE_HEIGHT,
        skip_images: u32 = 0 => GL_UNPACK_SKIP_IMAGES,
        block_width: u32 = 0 => GL_UNPACK_COMPRESSED_BLOCK_WIDTH,
        block_height: u32 = 0 => GL_UNPACK_COMPRESSED_BLOCK_HEIGHT,
        block_depth: u32 = 0 => GL_UNPACK_COMPRESSED_BLOCK_DEPTH,
        block_bytes: u32 = 0 => GL_UNPACK_COMPRESSED_BLOCK_SIZE,
        /// Only packing has it.
        invert: bool = false => GL_PACK_INVERT_MESA,
    }
}

impl PixelStore {
    pub fn layout(&self) -> gltape_api::pixels::PixelStore {
        gltape_api::pixels::PixelStore {
            alignment: *self.alignment,
            row_length: *self.row_length,
            image_height: *self.image_height,
            skip_pixels: *self.skip_pixels,
            skip_rows: *self.skip_rows,
            skip_images: *self.skip_images,
            block: [*self.block_width, *self.block_height, *self.block_depth],
            block_bytes: *self.block_bytes,
        }
    }

    /// The direction of a parameter, and its name among the variables.
    pub(crate) fn split(pname: u32) -> (Direction, u32) {
        let unpack = match pname {
            GL_PACK_SWAP_BYTES..=GL_PACK_ALIGNMENT => {
                pname - GL_PACK_SWAP_BYTES + GL_UNPACK_SWAP_BYTES
            }
            GL_PACK_SKIP_IMAGES | GL_PACK_IMAGE_HEIGHT => pname + 2,
            GL_PACK_COMPRESSED_BLOCK_WIDTH..=GL_PACK_COMPRESSED_BLOCK_SIZE => pname - 4,
            GL_PACK_INVERT_MESA | GL_PACK_REVERSE_ROW_ORDER_ANGLE => GL_PACK_INVERT_MESA,
            _ => return (Direction::Unpack, pname),
        };
        (Direction::Pack, unpack)
    }
}

variables! {
    /// The operations on pixels in transfer.
    PixelTransfer {
        map_color: bool = false => GL_MAP_COLOR,
        map_stencil: bool = false => GL_MAP_STENCIL,
        index_shift: i32 = 0 => GL_INDEX_SHIFT,
        index_offset: i32 = 0 => GL_INDEX_OFFSET,
        red_scale: f32 = 1.0 => GL_RED_SCALE,
        green_scale: f32 = 1.0 => GL_GREEN_SCALE,
        blue_scale: f32 = 1.0 => GL_BLUE_SCALE,
        alpha_scale: f32 = 1.0 => GL_ALPHA_SCALE,
        depth_scale: f32 = 1.0 => GL_DEPTH_SCALE,
        red_bias: f32 = 0.0 => GL_RED_BIAS,
        green_bias: f32 = 0.0 => GL_GREEN_BIAS,
        blue_bias: f32 = 0.0 => GL_BLUE_BIAS,
        alpha_bias: f32 = 0.0 => GL_ALPHA_BIAS,
        depth_bias: f32 = 0.0 => GL_DEPTH_BIAS,
        zoom_x: f32 = 1.0 => GL_ZOOM_X,
        zoom_y: f32 = 1.0 => GL_ZOOM_Y,
    }
}

impl Context {
    pub(crate) fn pixel_store(&self, direction: Direction) -> &PixelStore {
        if direction == Direction::Pack { &self.pack } else { &self.unpack }
    }
}

fn store(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let p = c.parameter();
    let (direction, pname) = PixelStore::split(p.pname);
    let (by, mut store) = (x.by, *x.context.pixel_store(direction));
    let number = || by.set(x.non_negative("the value", p.int()) as u32);
    x.accept_enum("pname", p.pname, true)?;
    match pname {
        GL_UNPACK_SWAP_BYTES => store.swap_bytes = by.set(p.flag()),
        GL_UNPACK_LSB_FIRST => store.lsb_first = by.set(p.flag()),
        GL_PACK_INVERT_MESA => store.invert = by.set(p.flag()),
        GL_UNPACK_ROW_LENGTH => store.row_length = number(),
        GL_UNPACK_SKIP_ROWS => store.skip_rows = number(),
        GL_UNPACK_SKIP_PIXELS => store.skip_pixels = number(),
        GL_UNPACK_IMAGE_HEIGHT => store.image_height = number(),
        GL_UNPACK_SKIP_IMAGES => store.skip_images = number(),
        GL_UNPACK_COMPRESSED_BLOCK_WIDTH => store.block_width = number(),
        GL_UNPACK_COMPRESSED_BLOCK_HEIGHT => store.block_height = number(),
        GL_UNPACK_COMPRESSED_BLOCK_DEPTH => store.block_depth = number(),
        GL_UNPACK_COMPRESSED_BLOCK_SIZE => store.block_bytes = number(),
        GL_UNPACK_ALIGNMENT => {
            ensure!(x, matches!(p.int(), 1 | 2 | 4 | 8) => Value InvalidValue,
                "the alignment is {}; it must be 1, 2, 4 or 8", p.int());
            store.alignment = by.set(p.uint());
        }
        _ => return Err(x.bad_enum("pname", p.pname)),
    }
    x.gate()?;
    *(if direction == Direction::Pack { &mut x.context.pack } else { &mut x.context.unpack }) =
        store;
    Ok(())
}

fn transfer(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (p, by) = (c.parameter(), x.by);
    let (it, real) = (&mut x.context.pixel_transfer, by.set(p.real()));
    match p.pname {
        GL_MAP_COLOR => it.map_color = by.set(p.flag()),
        GL_MAP_STENCIL => it.map_stencil = by.set(p.flag()),
        GL_INDEX_SHIFT => it.index_shift = by.set(p.int()),
        GL_INDEX_OFFSET => it.index_offset = by.set(p.int()),
        GL_RED_SCALE => it.red_scale = real,
        GL_GREEN_SCALE => it.green_scale = real,
        GL_BLUE_SCALE => it.blue_scale = real,
        GL_ALPHA_SCALE => it.alpha_scale = real,
        GL_DEPTH_SCALE => it.depth_scale = real,
        GL_RED_BIAS => it.red_bias = real,
        GL_GREEN_BIAS => it.green_bias = real,
        GL_BLUE_BIAS => it.blue_bias = real,
        GL_ALPHA_BIAS => it.alpha_bias = real,
        GL_DEPTH_BIAS => it.depth_bias = real,
        GL_POST_CONVOLUTION_RED_SCALE..=GL_POST_CONVOLUTION_ALPHA_BIAS
        | GL_POST_COLOR_MATRIX_RED_SCALE..=GL_POST_COLOR_MATRIX_ALPHA_BIAS => {
            x.accept_enum("pname", p.pname, true)?;
        }
        other => return Err(x.bad_enum("pname", other)),
    }
    Ok(())
}

fn map_index(x: &Exec<'_>, map: u32) -> Outcome<usize> {
    x.accept_enum("map", map, (GL_PIXEL_MAP_I_TO_I..=GL_PIXEL_MAP_A_TO_A).contains(&map))?;
    Ok((map - GL_PIXEL_MAP_I_TO_I) as usize)
}

fn map_transfer(x: &Exec<'_>, c: &Call<'_>, direction: Direction, entries: u64) -> Outcome<Pixels> {
    let bytes = entries * c.function.params[c.last()].ty.bytes() as u64;
    x.transfer(c, direction, Layout::flat(bytes), 0)
}

fn map(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let size = x.positive("mapsize", c.int(1));
    x.at_most("mapsize", size, x.limits().pixel_map_size);
    let index = map_index(x, c.uint(0))?;
    ensure!(x, c.uint(0) > GL_PIXEL_MAP_I_TO_A || size.is_power_of_two() => Value InvalidValue,
        "mapsize is {}; it must be a power of two", size);
    map_transfer(x, c, Direction::Unpack, size)?;
    let one = match c.function.params[2].ty {
        Scalar::U16 => u16::MAX.into(),
        Scalar::U32 => u32::MAX.into(),
        _ => 1.0,
    };
    let entry = |value: f64| if index < 2 { value } else { (value / one).clamp(0.0, 1.0) } as f32;
    let values = c.numbers(2).take(size as usize).map(entry).collect();
    x.put(|it| &mut it.pixel_maps[index], values)
}

const STIPPLE: Dimensions = Dimensions { width: 32, height: 32, depth: None };
const BITS: (u32, u32) = (GL_COLOR_INDEX, GL_BITMAP);

/// The rows of a stipple, with the leftmost pixel in the highest bit.
pub(crate) fn stipple_rows(c: &Call<'_>, store: &PixelStore) -> [u32; 32] {
    let (bytes, layout) = (c.bytes(0).unwrap_or_default(), store.layout().layout(1, STIPPLE));
    std::array::from_fn(|row| {
        let start = layout.start.saturating_add(layout.row_stride.saturating_mul(row as u64));
        (0..32).fold(0, |bits, column| {
            let at = *store.skip_pixels % 8 + column;
            let byte = bytes.get(start.saturating_add((at / 8).into()) as usize).unwrap_or(&0xff);
            bits << 1 | u32::from(byte >> if *store.lsb_first { at % 8 } else { 7 - at % 8 } & 1)
        })
    })
}

fn stipple(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    x.pixels(c, Direction::Unpack, BITS, STIPPLE)?;
    // A display list holds the pattern as it was unpacked when the list was compiled.
    let store = if x.listed { PixelStore::default() } else { x.context.unpack };
    x.put(|it| &mut it.stipple, Some(stipple_rows(c, &store)))
}

fn rectangle(x: &Exec<'_>, c: &Call<'_>) -> Dimensions {
    let [width, height] =
        ["width", "height"].map(|side| x.non_negative(side, c.int_or(side, 0)) as u32);
    Dimensions { width, height, depth: None }
}

fn draw_pixels(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (size, format) = (rectangle(x, c), c.uint(2));
    x.can_render();
    ensure!(x, !is_integer_format(format) => Operation PixelFormat, "integer pixels cannot be drawn");
    let pixels = x.pixels(c, Direction::Unpack, (format, c.uint(3)), size)?;
    if matches!(format, GL_STENCIL_INDEX | GL_DEPTH_STENCIL) {
        x.has_aspects(*x.context.draw_framebuffer, format)?;
    }
    x.finish(Effect::DrawPixels(pixels))
}

fn bitmap(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let size = rectangle(x, c);
    x.can_render();
    let pixels = x.pixels(c, Direction::Unpack, BITS, size)?;
    x.finish(Effect::Bitmap(pixels))
}

fn copy_pixels(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    rectangle(x, c);
    x.can_render();
    let format = match c.uint(4) {
        GL_COLOR => GL_RGBA,
        GL_DEPTH => GL_DEPTH_COMPONENT,
        GL_STENCIL => GL_STENCIL_INDEX,
        GL_DEPTH_STENCIL | GL_DEPTH_STENCIL_TO_RGBA_NV | GL_DEPTH_STENCIL_TO_BGRA_NV => {
            GL_DEPTH_STENCIL
        }
        other => return Err(x.bad_enum("type", other)),
    };
    x.readable(format)?;
    x.finish(Effect::CopyPixels)
}

fn read_pixels(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (size, format) = (rectangle(x, c), c.uint(4));
    let source = x.readable(format);
    let pixels = x.pixels(c, Direction::Pack, (format, c.uint(5)), size)?;
    if let Some(source) = source?.filter(|source| source.base.is_color()) {
        x.pixels_fit(&source, format, pixels.ty, Direction::Pack);
    }
    x.packed(c, &pixels)?;
    x.finish(Effect::ReadPixels(pixels))
}

pub(crate) fn route(id: Id) -> Option<Route> {
    use Id::*;
    Some(match id {
        glPixelStorei | glPixelStoref => now(Area::Pixels, store),
        glPixelTransferi | glPixelTransferf => listed(Area::Pixels, transfer),
        glPixelMapfv | glPixelMapuiv | glPixelMapusv => listed(Area::Pixels, map),
        glPixelZoom => listed(Area::Pixels, |x, c| {
            x.put(|it| &mut it.pixel_transfer.zoom_x, c.real(0))?;
            x.put(|it| &mut it.pixel_transfer.zoom_y, c.real(1))
        }),
        glGetPixelMapfv | glGetPixelMapuiv | glGetPixelMapusv | glGetnPixelMapfv
        | glGetnPixelMapuiv | glGetnPixelMapusv => now(Area::None, |x, c| {
            let entries = x.context.pixel_maps[map_index(x, c.uint(0))?].len().max(1);
            let pixels = map_transfer(x, c, Direction::Pack, entries as u64)?;
            x.packed(c, &pixels)
        }),
        glPolygonStipple => listed(Area::Raster, stipple),
        glGetPolygonStipple | glGetnPolygonStipple => now(Area::None, |x, c| {
            let pixels = x.pixels(c, Direction::Pack, BITS, STIPPLE)?;
            x.packed(c, &pixels)
        }),
        glDrawPixels => listed(Area::None, draw_pixels),
        glBitmap => listed(Area::None, bitmap),
        glCopyPixels => listed(Area::None, copy_pixels),
        glReadPixels | glReadnPixels => now(Area::None, read_pixels),
        _ => return None,
    })
}

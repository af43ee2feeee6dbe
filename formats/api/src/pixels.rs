//! Where the pixels of an image lie in memory (OpenGL 4.6, sections 8.4.4.1 and 8.7).

use crate::constants::*;
use std::ops::Range;

/// The number of components that a pixel format has.
pub fn components(format: u32) -> Option<u64> {
    Some(match format {
        GL_RED
        | GL_GREEN
        | GL_BLUE
        | GL_ALPHA
        | GL_LUMINANCE
        | GL_INTENSITY
        | GL_COLOR_INDEX
        | GL_STENCIL_INDEX
        | GL_DEPTH_COMPONENT
        | GL_RED_INTEGER
        | GL_GREEN_INTEGER
        | GL_BLUE_INTEGER
        | GL_ALPHA_INTEGER
        | GL_LUMINANCE_INTEGER_EXT => 1,
        GL_RG
        | GL_RG_INTEGER
        | GL_LUMINANCE_ALPHA
        | GL_LUMINANCE_ALPHA_INTEGER_EXT
        | GL_DEPTH_STENCIL
        | GL_YCBCR_MESA
        | GL_YCBCR_422_APPLE
        | GL_RGB_422_APPLE
        | GL_DUDV_ATI
        | GL_DSDT_NV
        | GL_HILO_NV => 2,
        GL_RGB | GL_BGR | GL_RGB_INTEGER | GL_BGR_INTEGER | GL_SRGB | GL_DSDT_MAG_NV => 3,
        GL_RGBA | GL_BGRA | GL_RGBA_INTEGER | GL_BGRA_INTEGER | GL_ABGR_EXT | GL_SRGB_ALPHA
        | GL_DSDT_MAG_VIB_NV => 4,
        _ => return None,
    })
}

/// The size of one component of a type that is not packed.
pub fn component_bytes(ty: u32) -> Option<u64> {
    Some(match ty {
        GL_BYTE | GL_UNSIGNED_BYTE => 1,
        GL_SHORT | GL_UNSIGNED_SHORT | GL_HALF_FLOAT | GL_HALF_FLOAT_OES => 2,
        GL_INT | GL_UNSIGNED_INT | GL_FLOAT | GL_FIXED => 4,
        GL_DOUBLE | GL_INT64_ARB | GL_UNSIGNED_INT64_ARB => 8,
        _ => return None,
    })
}

/// The size of a type that holds all components of a pixel or an attribute.
pub fn packed_bytes(ty: u32) -> Option<u64> {
    Some(match ty {
        GL_UNSIGNED_BYTE_3_3_2 | GL_UNSIGNED_BYTE_2_3_3_REV => 1,
        GL_UNSIGNED_SHORT_5_6_5
        | GL_UNSIGNED_SHORT_5_6_5_REV
        | GL_UNSIGNED_SHORT_4_4_4_4
        | GL_UNSIGNED_SHORT_4_4_4_4_REV
        | GL_UNSIGNED_SHORT_5_5_5_1
        | GL_UNSIGNED_SHORT_1_5_5_5_REV
        | GL_UNSIGNED_SHORT_8_8_MESA
        | GL_UNSIGNED_SHORT_8_8_REV_MESA => 2,
        GL_UNSIGNED_INT_8_8_8_8
        | GL_UNSIGNED_INT_8_8_8_8_REV
        | GL_UNSIGNED_INT_10_10_10_2
        | GL_UNSIGNED_INT_2_10_10_10_REV
        | GL_INT_2_10_10_10_REV
        | GL_UNSIGNED_INT_10_10_10_2_OES
        | GL_INT_10_10_10_2_OES
        | GL_UNSIGNED_INT_24_8
        | GL_UNSIGNED_INT_10F_11F_11F_REV
        | GL_UNSIGNED_INT_5_9_9_9_REV
        | GL_UNSIGNED_INT_S8_S8_8_8_NV
        | GL_UNSIGNED_INT_8_8_S8_S8_REV_NV => 4,
        GL_FLOAT_32_UNSIGNED_INT_24_8_REV => 8,
        _ => return None,
    })
}

/// The size of one pixel in bits, or `None` if no driver knows the format or the type.
pub fn pixel_bits(format: u32, ty: u32) -> Option<u64> {
    let components = components(format)?;
    if ty == GL_BITMAP {
        return Some(components);
    }
    packed_bytes(ty).or_else(|| Some(component_bytes(ty)? * components)).map(|bytes| bytes * 8)
}

/// The pack or the unpack parameters that move pixels around.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PixelStore {
    pub alignment: u32,
    pub row_length: u32,
    pub image_height: u32,
    pub skip_pixels: u32,
    pub skip_rows: u32,
    pub skip_images: u32,
    /// `COMPRESSED_BLOCK_WIDTH`, `HEIGHT` and `DEPTH`.
    pub block: [u32; 3],
    pub block_bytes: u32,
}

impl Default for PixelStore {
    fn default() -> Self {
        Self {
            alignment: 4,
            row_length: 0,
            image_height: 0,
            skip_pixels: 0,
            skip_rows: 0,
            skip_images: 0,
            block: [0; 3],
            block_bytes: 0,
        }
    }
}

/// The size of an image in pixels. A transfer without a depth ignores the image height and skip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dimensions {
    pub width: u32,
    pub height: u32,
    pub depth: Option<u32>,
}

/// The bytes that a transfer touches, counted from its pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub start: u64,
    pub row_bytes: u64,
    pub row_stride: u64,
    pub rows: u64,
    pub image_stride: u64,
    pub images: u64,
}

impl Layout {
    /// One run of bytes.
    pub fn flat(bytes: u64) -> Self {
        Self { start: 0, row_bytes: bytes, row_stride: 0, rows: 1, image_stride: 0, images: 1 }
    }

    /// The end of the last byte touched, 0 for an empty image. It saturates.
    pub fn end(&self) -> u64 {
        if self.row_bytes == 0 || self.rows == 0 || self.images == 0 {
            return 0;
        }
        self.start
            .saturating_add(self.image_stride.saturating_mul(self.images - 1))
            .saturating_add(self.row_stride.saturating_mul(self.rows - 1))
            .saturating_add(self.row_bytes)
    }

    /// Each row's bytes. Only for a layout whose end fits in memory.
    pub fn rows(self) -> impl Iterator<Item = Range<usize>> {
        let count = if self.end() == 0 { 0 } else { self.rows * self.images };
        (0..count).map(move |n| {
            let at =
                self.start + n / self.rows * self.image_stride + n % self.rows * self.row_stride;
            at as usize..(at + self.row_bytes) as usize
        })
    }
}

fn or(value: u32, default: u32) -> u64 {
    if value == 0 { default } else { value }.into()
}

impl PixelStore {
    /// The layout of an image of `bits` a pixel.
    pub fn layout(&self, bits: u64, size: Dimensions) -> Layout {
        let row = (or(self.row_length, size.width) * bits).div_ceil(8);
        let row_stride = row.next_multiple_of(or(self.alignment, 1));
        let image_stride = row_stride.saturating_mul(or(self.image_height, size.height));
        let skip_images = if size.depth.is_some() { self.skip_images } else { 0 };
        let skip_bits = u64::from(self.skip_pixels) * bits;
        Layout {
            start: image_stride
                .saturating_mul(skip_images.into())
                .saturating_add(row_stride.saturating_mul(self.skip_rows.into()))
                .saturating_add(skip_bits / 8),
            row_bytes: match size.width {
                0 => 0,
                width => (skip_bits % 8 + u64::from(width) * bits).div_ceil(8),
            },
            row_stride,
            rows: size.height.into(),
            image_stride,
            images: size.depth.unwrap_or(1).into(),
        }
    }

    /// The layout of a compressed image, if the block parameters are set. Otherwise it is flat.
    pub fn compressed_layout(&self, size: Dimensions) -> Option<Layout> {
        let [width, height, depth] = self.block;
        if self.block_bytes == 0 || self.block == [0; 3] {
            return None;
        }
        // A direction whose block size is unset ignores its parameters. No format has blocks under
        // 4 by 4, so taking that size for it can only make the layout longer.
        let blocks = |pixels: u32, block: u32, unset: u32| pixels.div_ceil(or(block, unset) as u32);
        let set = |pixels: u32, block: u32| if block == 0 { 0 } else { pixels.div_ceil(block) };
        let store = Self {
            alignment: 1,
            row_length: set(self.row_length, width),
            image_height: set(self.image_height, height),
            skip_pixels: set(self.skip_pixels, width),
            skip_rows: set(self.skip_rows, height),
            skip_images: set(self.skip_images, depth),
            ..Self::default()
        };
        let size = Dimensions {
            width: blocks(size.width, width, 4),
            height: blocks(size.height, height, 4),
            depth: size.depth.map(|pixels| blocks(pixels, depth, 1)),
        };
        Some(store.layout(u64::from(self.block_bytes.min(1 << 16)) * 8, size))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SMALL: Dimensions = Dimensions { width: 3, height: 2, depth: None };

    #[test]
    fn the_last_row_is_not_padded() {
        assert_eq!(PixelStore::default().layout(24, SMALL).end(), 12 + 9);
    }

    #[test]
    fn skips_and_lengths_move_the_rows() {
        let store = PixelStore {
            row_length: 10,
            skip_pixels: 2,
            skip_rows: 1,
            skip_images: 1,
            image_height: 4,
            ..PixelStore::default()
        };
        assert_eq!(store.layout(32, SMALL).rows().collect::<Vec<_>>(), [48..60, 88..100]);
        let volume = Dimensions { depth: Some(2), ..SMALL };
        assert_eq!(store.layout(32, volume).end(), 100 + 2 * 160);
    }

    #[test]
    fn a_bitmap_may_start_inside_a_byte() {
        let store = PixelStore { alignment: 1, skip_pixels: 14, ..PixelStore::default() };
        assert_eq!(store.layout(1, SMALL).rows().collect::<Vec<_>>(), [1..3, 2..4]);
    }

    #[test]
    fn compressed_rows_count_blocks() {
        let size = Dimensions { width: 8, height: 8, depth: None };
        assert_eq!(PixelStore::default().compressed_layout(size), None);
        let store = PixelStore {
            row_length: 16,
            skip_rows: 4,
            block: [4, 4, 0],
            block_bytes: 8,
            ..PixelStore::default()
        };
        assert_eq!(store.compressed_layout(size).unwrap().end(), 32 + 32 + 16);
    }

    #[test]
    fn absurd_sizes_saturate() {
        let huge = Dimensions { width: u32::MAX, height: u32::MAX, depth: Some(u32::MAX) };
        assert_eq!(PixelStore::default().layout(256, huge).end(), u64::MAX);
    }
}

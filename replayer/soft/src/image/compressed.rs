//! Compressed formats, which are decoded once, when they are uploaded.

use super::{Base, Format, Kind, Region, Texel, Texture};
use gltape_api::constants::*;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Scheme {
    Dxt1,
    Dxt3,
    Dxt5,
    Rgtc,
    Bptc,
    BptcFloat { signed: bool },
    Etc,
    EtcPunchThrough,
    EtcAlpha,
    Eac,
}

/// A format with blocks of 4×4 texels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Compression {
    scheme: Scheme,
    /// What its texels are stored as.
    pub format: Format,
}

impl Compression {
    pub fn of(internal: u32) -> Option<Compression> {
        use {Base::*, Kind::*, Scheme::*};
        let plain = |base| Format::new(base, Unorm, 8);
        let signed = |base| Format::new(base, Snorm, 8);
        let srgb = |base| Format { srgb: true, ..plain(base) };
        let (scheme, format) = match internal {
            GL_COMPRESSED_RGB_S3TC_DXT1_EXT | GL_RGB_S3TC | GL_RGB4_S3TC => (Dxt1, plain(Rgb)),
            GL_COMPRESSED_RGBA_S3TC_DXT1_EXT => (Dxt1, plain(Rgba)),
            GL_COMPRESSED_RGBA_S3TC_DXT3_EXT | GL_RGBA_S3TC | GL_RGBA4_S3TC => (Dxt3, plain(Rgba)),
            GL_COMPRESSED_RGBA_S3TC_DXT5_EXT => (Dxt5, plain(Rgba)),
            GL_COMPRESSED_SRGB_S3TC_DXT1_EXT => (Dxt1, srgb(Rgb)),
            GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT1_EXT => (Dxt1, srgb(Rgba)),
            GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT3_EXT => (Dxt3, srgb(Rgba)),
            GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT5_EXT => (Dxt5, srgb(Rgba)),
            GL_COMPRESSED_RED_RGTC1 => (Rgtc, plain(Red)),
            GL_COMPRESSED_SIGNED_RED_RGTC1 => (Rgtc, signed(Red)),
            GL_COMPRESSED_RG_RGTC2 => (Rgtc, plain(Rg)),
            GL_COMPRESSED_SIGNED_RG_RGTC2 => (Rgtc, signed(Rg)),
            GL_COMPRESSED_LUMINANCE_LATC1_EXT => (Rgtc, plain(Luminance)),
            GL_COMPRESSED_SIGNED_LUMINANCE_LATC1_EXT => (Rgtc, signed(Luminance)),
            GL_COMPRESSED_LUMINANCE_ALPHA_LATC2_EXT => (Rgtc, plain(LuminanceAlpha)),
            GL_COMPRESSED_SIGNED_LUMINANCE_ALPHA_LATC2_EXT => (Rgtc, signed(LuminanceAlpha)),
            GL_COMPRESSED_RGBA_BPTC_UNORM => (Bptc, plain(Rgba)),
            GL_COMPRESSED_SRGB_ALPHA_BPTC_UNORM => (Bptc, srgb(Rgba)),
            GL_COMPRESSED_RGB_BPTC_SIGNED_FLOAT | GL_COMPRESSED_RGB_BPTC_UNSIGNED_FLOAT => {
                let signed = internal == GL_COMPRESSED_RGB_BPTC_SIGNED_FLOAT;
                (BptcFloat { signed }, Format::new(Rgb, Float, 16))
            }
            GL_ETC1_RGB8_OES | GL_COMPRESSED_RGB8_ETC2 => (Etc, plain(Rgb)),
            GL_COMPRESSED_SRGB8_ETC2 => (Etc, srgb(Rgb)),
            GL_COMPRESSED_RGB8_PUNCHTHROUGH_ALPHA1_ETC2 => (EtcPunchThrough, plain(Rgba)),
            GL_COMPRESSED_SRGB8_PUNCHTHROUGH_ALPHA1_ETC2 => (EtcPunchThrough, srgb(Rgba)),
            GL_COMPRESSED_RGBA8_ETC2_EAC => (EtcAlpha, plain(Rgba)),
            GL_COMPRESSED_SRGB8_ALPHA8_ETC2_EAC => (EtcAlpha, srgb(Rgba)),
            GL_COMPRESSED_R11_EAC => (Eac, Format::new(Red, Unorm, 16)),
            GL_COMPRESSED_SIGNED_R11_EAC => (Eac, Format::new(Red, Snorm, 16)),
            GL_COMPRESSED_RG11_EAC => (Eac, Format::new(Rg, Unorm, 16)),
            GL_COMPRESSED_SIGNED_RG11_EAC => (Eac, Format::new(Rg, Snorm, 16)),
            _ => return None,
        };
        Some(Compression { scheme, format })
    }

    pub fn block_bytes(self) -> usize {
        match self.scheme {
            Scheme::Dxt1 | Scheme::Etc | Scheme::EtcPunchThrough => 8,
            Scheme::Rgtc | Scheme::Eac
                if matches!(self.format.base, Base::Red | Base::Luminance) =>
            {
                8
            }
            _ => 16,
        }
    }

    /// The words of a block's texels, row by row.
    fn decode(self, block: &[u8]) -> [[u32; 4]; 16] {
        let rgba = |decode: fn(&[u8], &mut [u8], usize)| {
            let mut words = [0u32; 16];
            decode(block, bytemuck::cast_slice_mut(&mut words), 16);
            words.map(|word| [word, 0, 0, 0])
        };
        let bgra = |decode: fn(&[u8], &mut [u32])| {
            let mut words = [0; 16];
            decode(block, &mut words);
            words.map(|word| [word.swap_bytes().rotate_right(8), 0, 0, 0])
        };
        let signed = self.format.kind == Kind::Snorm;
        let mut texels: [Texel; 16] = [[0; 4]; 16];
        match self.scheme {
            Scheme::Dxt1 => return rgba(bcdec_rs::bc1),
            Scheme::Dxt3 => return rgba(bcdec_rs::bc2),
            Scheme::Dxt5 => return rgba(bcdec_rs::bc3),
            Scheme::Bptc => return rgba(bcdec_rs::bc7),
            Scheme::Etc => return bgra(texture2ddecoder::decode_etc2_rgb_block),
            Scheme::EtcAlpha => return bgra(texture2ddecoder::decode_etc2_rgba8_block),
            Scheme::EtcPunchThrough => {
                // The decoder keeps the colour of a transparent texel, which must be black.
                let words = bgra(texture2ddecoder::decode_etc2_rgba1_block);
                return words.map(|words| if words[0] >> 24 == 0 { [0; 4] } else { words });
            }
            Scheme::BptcFloat { signed } => {
                let mut rgb = [[0f32; 3]; 16];
                bcdec_rs::bc6h_float(block, rgb.as_flattened_mut(), 12, signed);
                texels = rgb.map(|[r, g, b]| [r, g, b, 1.0].map(f32::to_bits));
            }
            Scheme::Rgtc | Scheme::Eac => {
                let second = if self.format.base == Base::Rg { 1 } else { 3 };
                for (half, channel) in block.chunks_exact(8).zip([0, second]) {
                    let mut values = [0.0; 16];
                    match self.scheme {
                        Scheme::Rgtc => bcdec_rs::bc4_float(half, &mut values, 4, signed),
                        _ => values = eac(half, signed),
                    }
                    texels
                        .iter_mut()
                        .zip(values)
                        .for_each(|(to, value)| to[channel] = value.to_bits());
                }
            }
        }
        texels.map(self.format.encoder())
    }
}

/// An 11-bit EAC block (OpenGL ES 3.0, sections C.1.5 and C.1.7). Its modifiers are those of an alpha
/// block, which the library decodes; its own decoder for these gives only eight bits.
fn eac(block: &[u8], signed: bool) -> [f32; 16] {
    let mut unit = [128, 0x10 | block[1] & 0xf, 0, 0, 0, 0, 0, 0];
    unit[2..].copy_from_slice(&block[2..]);
    let mut words = [0; 16];
    texture2ddecoder::decode_etc2_a8_block(&unit, &mut words);
    words.map(|word| {
        let step = ((word >> 24) as i32 - 128) * (i32::from(block[1] >> 4) * 8).max(1);
        if signed {
            (i32::from((block[0] as i8).max(-127)) * 8 + step).clamp(-1023, 1023) as f32 / 1023.0
        } else {
            (i32::from(block[0]) * 8 + 4 + step).clamp(0, 2047) as f32 / 2047.0
        }
    })
}

impl Region {
    /// For each row of blocks: its first texel, and where it lies among the blocks of a level.
    fn block_rows(
        self,
        level: [u32; 3],
        bytes: usize,
    ) -> impl Iterator<Item = ([u32; 3], std::ops::Range<usize>)> {
        let [columns, rows] = [level[0], level[1]].map(|size| size.div_ceil(4) as usize);
        self.rows().filter(|at| at[1] % 4 == 0).map(move |at| {
            let first = (at[2] as usize * rows + at[1] as usize / 4) * columns + at[0] as usize / 4;
            (at, first * bytes..(first + self.size[0].div_ceil(4) as usize) * bytes)
        })
    }
}

impl Texture {
    /// Decodes `rows` of blocks into the region, and keeps them for [`Self::compressed_rows`].
    pub fn upload_compressed<'a>(
        &mut self,
        region: Region,
        compression: Compression,
        rows: impl Iterator<Item = &'a [u8]>,
    ) {
        let Some(level) = self.level_of(region).filter(|it| it.format == compression.format) else {
            return;
        };
        let bytes = compression.block_bytes();
        let mut kept = self.compressed[region.level as usize].take().unwrap_or_default();
        let all = Arc::make_mut(&mut kept);
        all.resize(level.plane_blocks() * level.size[2] as usize * bytes, 0);
        let end = [0, 1].map(|axis| region.origin[axis] + region.size[axis]);
        for (([x, y, z], range), row) in region.block_rows(level.size, bytes).zip(rows) {
            all[range].iter_mut().zip(row).for_each(|(to, from)| *to = *from);
            for (x, block) in (x..end[0]).step_by(4).zip(row.chunks_exact(bytes)) {
                let width = (end[0] - x).min(4) as usize;
                for (y, texels) in (y..end[1]).zip(compression.decode(block).chunks(4)) {
                    self.store_row(&level, [x, y, z], 0, &texels[..width], [!0; 4]);
                }
            }
        }
        self.compressed[region.level as usize] = Some(kept);
    }

    /// The rows of blocks of a region, unless its level was given as plain pixels.
    pub fn compressed_rows(&self, region: Region) -> Option<impl Iterator<Item = &[u8]>> {
        let level = self.level_of(region)?;
        let all = self.compressed[region.level as usize].as_ref()?;
        let bytes = all.len() / (level.plane_blocks() * level.size[2] as usize);
        Some(region.block_rows(level.size, bytes).map(move |(_, range)| &all[range]))
    }
}

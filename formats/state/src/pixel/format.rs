//! Internal formats (tables 8.11 to 8.14, and those of the compatibility profile and extensions).

use crate::variable::gl_enum;
use crate::{Capabilities, Constant, ToValue, Value};
use gltape_api::Extension as X;
use gltape_api::constants::*;
use serde::{Deserialize, Serialize};

gl_enum! {
    /// Which components a format has.
    BaseFormat {
        Red = GL_RED, Rg = GL_RG, Rgb = GL_RGB, Rgba = GL_RGBA,
        Alpha = GL_ALPHA, Luminance = GL_LUMINANCE, LuminanceAlpha = GL_LUMINANCE_ALPHA,
        Intensity = GL_INTENSITY,
        Depth = GL_DEPTH_COMPONENT, Stencil = GL_STENCIL_INDEX, DepthStencil = GL_DEPTH_STENCIL,
    }
}

impl BaseFormat {
    pub fn has_depth(self) -> bool {
        matches!(self, Self::Depth | Self::DepthStencil)
    }

    pub fn has_stencil(self) -> bool {
        matches!(self, Self::Stencil | Self::DepthStencil)
    }

    pub fn is_color(self) -> bool {
        !self.has_depth() && !self.has_stencil()
    }

    pub fn is_legacy(self) -> bool {
        matches!(self, Self::Alpha | Self::Luminance | Self::LuminanceAlpha | Self::Intensity)
    }

    pub fn components(self) -> u8 {
        match self {
            Self::Rgba => 4,
            Self::Rgb => 3,
            Self::Rg | Self::LuminanceAlpha | Self::DepthStencil => 2,
            _ => 1,
        }
    }
}

/// How a format's components are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Encoding {
    Unorm,
    Srgb,
    Snorm,
    Float,
    Int,
    Uint,
}

/// How a format's texels lie in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Packing {
    /// The driver chooses.
    Unsized,
    /// The driver chooses, and may compress.
    GenericCompressed,
    /// Each component has this many bits.
    Components(u8),
    /// A texel has this many bits, shared unevenly.
    Packed(u8),
    Blocks {
        width: u8,
        height: u8,
        bytes: u8,
    },
}

/// An internal format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Format {
    /// As the program named it.
    pub internal: u32,
    pub base: BaseFormat,
    pub encoding: Encoding,
    pub packing: Packing,
}

impl ToValue for Format {
    fn to_value(&self) -> Value {
        if self.internal <= 4 {
            self.internal.to_value()
        } else {
            Constant(self.internal).to_value()
        }
    }
}

impl Format {
    pub fn of(internal: u32) -> Option<Self> {
        let found = plain(internal).or_else(|| legacy(internal)).or_else(|| compressed(internal));
        found.map(|(base, encoding, packing)| Self { internal, base, encoding, packing })
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.encoding, Encoding::Int | Encoding::Uint) && self.base.is_color()
    }

    pub fn is_sized(&self) -> bool {
        !matches!(self.packing, Packing::Unsized | Packing::GenericCompressed)
    }

    pub fn is_compressed(&self) -> bool {
        matches!(self.packing, Packing::Blocks { .. })
    }

    /// The width and height of a block; 1 by 1 unless it is compressed.
    pub fn block(&self) -> [u32; 2] {
        match self.packing {
            Packing::Blocks { width, height, .. } => [width, height].map(|side| side.max(1).into()),
            _ => [1, 1],
        }
    }

    /// The size of a texel or a block. A format without a size counts as 8 bits a component.
    pub fn block_bytes(&self) -> u64 {
        let components = u64::from(self.base.components());
        match self.packing {
            Packing::Unsized | Packing::GenericCompressed => components,
            Packing::Components(bits) => (u64::from(bits) * components).div_ceil(8),
            Packing::Packed(bits) => u64::from(bits) / 8,
            Packing::Blocks { bytes, .. } => bytes.into(),
        }
    }

    /// The size of a tightly packed image.
    pub fn image_bytes(&self, [width, height, depth]: [u32; 3]) -> u64 {
        let [across, down] = self.block();
        let blocks = u64::from(width.div_ceil(across)) * u64::from(height.div_ceil(down));
        blocks.saturating_mul(depth.into()).saturating_mul(self.block_bytes())
    }

    pub(crate) fn exists(&self, caps: &Capabilities) -> bool {
        let legacy = self.base.is_legacy() || self.internal <= 4;
        let bgra = matches!(self.internal, GL_BGRA | GL_BGRA8_EXT);
        caps.knows(self.internal)
            && !(legacy && caps.is_core())
            && !(self.internal <= 4 && caps.is_es())
            && (!bgra || caps.has(X::EXT_texture_format_BGRA8888))
    }

    /// Whether it can be a color attachment (section 9.4; ES 3.2, table 8.10).
    pub(crate) fn is_color_renderable(&self, caps: &Capabilities) -> bool {
        if !self.base.is_color()
            || self.is_compressed()
            || matches!(self.internal, GL_RGB9_E5 | GL_YCBCR_MESA)
        {
            return false;
        }
        if !caps.is_es() {
            return !self.base.is_legacy() || caps.is_compatibility();
        }
        let rgb = self.base == BaseFormat::Rgb;
        let floats = caps.since(0, 32, &[X::EXT_color_buffer_float]);
        !self.base.is_legacy()
            && match (self.encoding, self.packing) {
                (Encoding::Float, Packing::Components(16)) => {
                    caps.has(X::EXT_color_buffer_half_float) || (floats && !rgb)
                }
                (Encoding::Float, Packing::Packed(_)) => floats,
                (Encoding::Float, _) => floats && !rgb,
                (Encoding::Snorm, _) => !rgb && caps.has(X::EXT_render_snorm),
                (Encoding::Srgb, _) => self.base == BaseFormat::Rgba,
                (Encoding::Int | Encoding::Uint, _) | (_, Packing::Components(16)) => !rgb,
                _ => true,
            }
    }

    /// Whether a buffer texture can have it (table 8.18).
    pub(crate) fn suits_buffers(&self, caps: &Capabilities) -> bool {
        let Packing::Components(bits @ (8 | 16 | 32)) = self.packing else { return false };
        self.exists(caps)
            && self.base.is_color()
            && !matches!(self.encoding, Encoding::Srgb | Encoding::Snorm)
            && (self.base != BaseFormat::Rgb || bits == 32)
            && !(self.base.is_legacy() && caps.is_es())
    }

    /// Whether an image unit can have it (table 8.26; ES 3.2, table 8.27).
    pub(crate) fn suits_images(&self, caps: &Capabilities) -> bool {
        if caps.is_es() && !caps.has(X::NV_image_formats) {
            let wide = self.base == BaseFormat::Red && self.packing == Packing::Components(32);
            let normalized = matches!(self.encoding, Encoding::Unorm | Encoding::Snorm);
            let four = self.base == BaseFormat::Rgba
                && self.encoding != Encoding::Srgb
                && matches!(self.packing, Packing::Components(bits @ (8 | 16 | 32)) if bits == 8 || !normalized);
            return wide || four;
        }
        matches!(self.internal, GL_R11F_G11F_B10F | GL_RGB10_A2 | GL_RGB10_A2UI)
            || (matches!(self.packing, Packing::Components(8 | 16 | 32))
                && matches!(self.base, BaseFormat::Red | BaseFormat::Rg | BaseFormat::Rgba)
                && self.encoding != Encoding::Srgb)
    }

    /// Whether a view of a texture of this format may have the other (table 8.22).
    pub(crate) fn can_be_viewed_as(&self, other: &Self) -> bool {
        let same_class = match (self.packing, other.packing) {
            (Packing::Blocks { .. }, _) | (_, Packing::Blocks { .. }) => {
                let floats = |format: &Self| format.encoding == Encoding::Float;
                (self.packing, self.base, floats(self))
                    == (other.packing, other.base, floats(other))
            }
            _ => {
                let listed = |format: &Self| {
                    matches!(format.packing, Packing::Components(8 | 16 | 32) | Packing::Packed(32))
                        && format.base.is_color()
                        && !format.base.is_legacy()
                };
                listed(self) && listed(other) && self.block_bytes() == other.block_bytes()
            }
        };
        self.internal == other.internal || same_class
    }
}

type Row = (BaseFormat, Encoding, Packing);

/// Rows of a table of formats, several to a line.
macro_rules! table {
    ($value:expr; $($($name:pat_param)|+ => $base:ident $encoding:ident $packing:expr),* $(,)?) => {
        match $value {
            $($($name)|+ => Some((BaseFormat::$base, Encoding::$encoding, $packing)),)*
            _ => None,
        }
    };
}

fn plain(internal: u32) -> Option<Row> {
    use Packing::{Components as C, GenericCompressed as Generic, Packed as P, Unsized};
    table! { internal;
        GL_RED => Red Unorm Unsized, GL_RG => Rg Unorm Unsized, 3 | GL_RGB => Rgb Unorm Unsized,
        4 | GL_RGBA | GL_BGRA => Rgba Unorm Unsized,
        GL_SRGB => Rgb Srgb Unsized, GL_SRGB_ALPHA => Rgba Srgb Unsized,
        GL_COMPRESSED_RED => Red Unorm Generic, GL_COMPRESSED_RG => Rg Unorm Generic,
        GL_COMPRESSED_RGB | GL_RGB_S3TC | GL_RGB4_S3TC => Rgb Unorm Generic,
        GL_COMPRESSED_RGBA | GL_RGBA_S3TC | GL_RGBA4_S3TC => Rgba Unorm Generic,
        GL_COMPRESSED_SRGB => Rgb Srgb Generic, GL_COMPRESSED_SRGB_ALPHA => Rgba Srgb Generic,
        GL_R8 => Red Unorm C(8), GL_RG8 => Rg Unorm C(8), GL_RGB8 => Rgb Unorm C(8),
        GL_RGBA8 | GL_BGRA8_EXT => Rgba Unorm C(8),
        GL_R16 => Red Unorm C(16), GL_RG16 => Rg Unorm C(16), GL_RGB16 => Rgb Unorm C(16),
        GL_RGBA16 => Rgba Unorm C(16),
        GL_RGB4 => Rgb Unorm C(4), GL_RGB5 => Rgb Unorm C(5), GL_RGB10 => Rgb Unorm C(10),
        GL_RGB12 => Rgb Unorm C(12), GL_RGBA2 => Rgba Unorm C(2), GL_RGBA4 => Rgba Unorm C(4),
        GL_RGBA12 => Rgba Unorm C(12), GL_R3_G3_B2 => Rgb Unorm P(8), GL_RGB565 => Rgb Unorm P(16),
        GL_RGB5_A1 => Rgba Unorm P(16), GL_RGB10_A2 => Rgba Unorm P(32),
        GL_RGB10_A2UI => Rgba Uint P(32), GL_R11F_G11F_B10F | GL_RGB9_E5 => Rgb Float P(32),
        GL_YCBCR_MESA => Rgb Unorm Unsized,
        GL_SR8_EXT => Red Srgb C(8), GL_SRG8_EXT => Rg Srgb C(8), GL_SRGB8 => Rgb Srgb C(8),
        GL_SRGB8_ALPHA8 => Rgba Srgb C(8),
        GL_RED_SNORM => Red Snorm Unsized, GL_RG_SNORM => Rg Snorm Unsized,
        GL_RGB_SNORM => Rgb Snorm Unsized, GL_RGBA_SNORM => Rgba Snorm Unsized,
        GL_R8_SNORM => Red Snorm C(8), GL_RG8_SNORM => Rg Snorm C(8),
        GL_RGB8_SNORM => Rgb Snorm C(8), GL_RGBA8_SNORM => Rgba Snorm C(8),
        GL_R16_SNORM => Red Snorm C(16), GL_RG16_SNORM => Rg Snorm C(16),
        GL_RGB16_SNORM => Rgb Snorm C(16), GL_RGBA16_SNORM => Rgba Snorm C(16),
        GL_R16F => Red Float C(16), GL_RG16F => Rg Float C(16), GL_RGB16F => Rgb Float C(16),
        GL_RGBA16F => Rgba Float C(16),
        GL_R32F => Red Float C(32), GL_RG32F => Rg Float C(32), GL_RGB32F => Rgb Float C(32),
        GL_RGBA32F => Rgba Float C(32),
        GL_R8I => Red Int C(8), GL_RG8I => Rg Int C(8), GL_RGB8I => Rgb Int C(8),
        GL_RGBA8I => Rgba Int C(8),
        GL_R16I => Red Int C(16), GL_RG16I => Rg Int C(16), GL_RGB16I => Rgb Int C(16),
        GL_RGBA16I => Rgba Int C(16),
        GL_R32I => Red Int C(32), GL_RG32I => Rg Int C(32), GL_RGB32I => Rgb Int C(32),
        GL_RGBA32I => Rgba Int C(32),
        GL_R8UI => Red Uint C(8), GL_RG8UI => Rg Uint C(8), GL_RGB8UI => Rgb Uint C(8),
        GL_RGBA8UI => Rgba Uint C(8),
        GL_R16UI => Red Uint C(16), GL_RG16UI => Rg Uint C(16), GL_RGB16UI => Rgb Uint C(16),
        GL_RGBA16UI => Rgba Uint C(16),
        GL_R32UI => Red Uint C(32), GL_RG32UI => Rg Uint C(32), GL_RGB32UI => Rgb Uint C(32),
        GL_RGBA32UI => Rgba Uint C(32),
        GL_DEPTH_COMPONENT => Depth Unorm Unsized, GL_DEPTH_COMPONENT16 => Depth Unorm C(16),
        GL_DEPTH_COMPONENT24 => Depth Unorm C(24), GL_DEPTH_COMPONENT32 => Depth Unorm C(32),
        GL_DEPTH_COMPONENT32F | GL_DEPTH_COMPONENT32F_NV => Depth Float C(32),
        GL_DEPTH_STENCIL => DepthStencil Unorm Unsized,
        GL_DEPTH24_STENCIL8 => DepthStencil Unorm P(32),
        GL_DEPTH32F_STENCIL8 | GL_DEPTH32F_STENCIL8_NV => DepthStencil Float P(64),
        GL_STENCIL_INDEX => Stencil Uint Unsized, GL_STENCIL_INDEX1 => Stencil Uint C(1),
        GL_STENCIL_INDEX4 => Stencil Uint C(4), GL_STENCIL_INDEX8 => Stencil Uint C(8),
        GL_STENCIL_INDEX16 => Stencil Uint C(16),
    }
}

fn legacy(internal: u32) -> Option<Row> {
    use BaseFormat::*;
    use Packing::{Components as C, GenericCompressed as Generic, Packed as P, Unsized};
    // The extensions number their formats in runs of six: RGBA, RGB, then these four.
    let run = |first: u32| {
        let at = (internal - first) as usize;
        ([Rgba, Rgb, Alpha, Intensity, Luminance, LuminanceAlpha][at % 6], at / 6)
    };
    match internal {
        GL_RGBA32F..=GL_LUMINANCE_ALPHA16F_ARB => {
            let (base, n) = run(GL_RGBA32F);
            Some((base, Encoding::Float, C(32 >> n)))
        }
        GL_RGBA32UI..=GL_LUMINANCE_ALPHA8I_EXT => {
            let (base, n) = run(GL_RGBA32UI);
            Some((base, if n < 3 { Encoding::Uint } else { Encoding::Int }, C(32 >> (n % 3))))
        }
        GL_ALPHA_SNORM..=GL_INTENSITY16_SNORM => {
            let at = (internal - GL_ALPHA_SNORM) as usize;
            let base = [Alpha, Luminance, LuminanceAlpha, Intensity][at % 4];
            Some((base, Encoding::Snorm, [Unsized, C(8), C(16)][at / 4]))
        }
        _ => table! { internal;
            GL_ALPHA => Alpha Unorm Unsized, 1 | GL_LUMINANCE => Luminance Unorm Unsized,
            2 | GL_LUMINANCE_ALPHA => LuminanceAlpha Unorm Unsized,
            GL_INTENSITY => Intensity Unorm Unsized,
            GL_ALPHA4 => Alpha Unorm C(4), GL_ALPHA8 => Alpha Unorm C(8),
            GL_ALPHA12 => Alpha Unorm C(12), GL_ALPHA16 => Alpha Unorm C(16),
            GL_LUMINANCE4 => Luminance Unorm C(4), GL_LUMINANCE8 => Luminance Unorm C(8),
            GL_LUMINANCE12 => Luminance Unorm C(12), GL_LUMINANCE16 => Luminance Unorm C(16),
            GL_INTENSITY4 => Intensity Unorm C(4), GL_INTENSITY8 => Intensity Unorm C(8),
            GL_INTENSITY12 => Intensity Unorm C(12), GL_INTENSITY16 => Intensity Unorm C(16),
            GL_LUMINANCE4_ALPHA4 => LuminanceAlpha Unorm C(4),
            GL_LUMINANCE6_ALPHA2 => LuminanceAlpha Unorm P(8),
            GL_LUMINANCE8_ALPHA8 => LuminanceAlpha Unorm C(8),
            GL_LUMINANCE12_ALPHA4 => LuminanceAlpha Unorm P(16),
            GL_LUMINANCE12_ALPHA12 => LuminanceAlpha Unorm C(12),
            GL_LUMINANCE16_ALPHA16 => LuminanceAlpha Unorm C(16),
            GL_SLUMINANCE => Luminance Srgb Unsized, GL_SLUMINANCE8 => Luminance Srgb C(8),
            GL_SLUMINANCE_ALPHA => LuminanceAlpha Srgb Unsized,
            GL_SLUMINANCE8_ALPHA8 => LuminanceAlpha Srgb C(8),
            GL_COMPRESSED_ALPHA => Alpha Unorm Generic,
            GL_COMPRESSED_LUMINANCE => Luminance Unorm Generic,
            GL_COMPRESSED_LUMINANCE_ALPHA => LuminanceAlpha Unorm Generic,
            GL_COMPRESSED_INTENSITY => Intensity Unorm Generic,
            GL_COMPRESSED_SLUMINANCE => Luminance Srgb Generic,
            GL_COMPRESSED_SLUMINANCE_ALPHA => LuminanceAlpha Srgb Generic,
        },
    }
}

fn compressed(internal: u32) -> Option<Row> {
    const HALF: Packing = Packing::Blocks { width: 4, height: 4, bytes: 8 };
    const FULL: Packing = Packing::Blocks { width: 4, height: 4, bytes: 16 };
    const WIDE: Packing = Packing::Blocks { width: 8, height: 4, bytes: 16 };
    let astc = |first: u32| {
        let at = (internal - first) as usize;
        let width = [4, 5, 5, 6, 6, 8, 8, 8, 10, 10, 10, 10, 12, 12][at];
        let height = [4, 4, 5, 5, 6, 5, 6, 8, 5, 6, 8, 10, 10, 12][at];
        Packing::Blocks { width, height, bytes: 16 }
    };
    table! { internal;
        GL_COMPRESSED_RGB_S3TC_DXT1_EXT | GL_COMPRESSED_RGB8_ETC2 | GL_ETC1_RGB8_OES => Rgb Unorm HALF,
        GL_COMPRESSED_SRGB_S3TC_DXT1_EXT | GL_COMPRESSED_SRGB8_ETC2 => Rgb Srgb HALF,
        GL_COMPRESSED_RGBA_S3TC_DXT1_EXT | GL_COMPRESSED_RGB8_PUNCHTHROUGH_ALPHA1_ETC2 =>
            Rgba Unorm HALF,
        GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT1_EXT | GL_COMPRESSED_SRGB8_PUNCHTHROUGH_ALPHA1_ETC2 =>
            Rgba Srgb HALF,
        GL_COMPRESSED_RGBA_S3TC_DXT3_EXT | GL_COMPRESSED_RGBA_S3TC_DXT5_EXT
            | GL_COMPRESSED_RGBA_BPTC_UNORM | GL_COMPRESSED_RGBA8_ETC2_EAC => Rgba Unorm FULL,
        GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT3_EXT | GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT5_EXT
            | GL_COMPRESSED_SRGB_ALPHA_BPTC_UNORM | GL_COMPRESSED_SRGB8_ALPHA8_ETC2_EAC =>
            Rgba Srgb FULL,
        GL_COMPRESSED_RGB_BPTC_SIGNED_FLOAT | GL_COMPRESSED_RGB_BPTC_UNSIGNED_FLOAT => Rgb Float FULL,
        GL_COMPRESSED_RED_RGTC1 | GL_COMPRESSED_R11_EAC => Red Unorm HALF,
        GL_COMPRESSED_SIGNED_RED_RGTC1 | GL_COMPRESSED_SIGNED_R11_EAC => Red Snorm HALF,
        GL_COMPRESSED_RG_RGTC2 | GL_COMPRESSED_RG11_EAC => Rg Unorm FULL,
        GL_COMPRESSED_SIGNED_RG_RGTC2 | GL_COMPRESSED_SIGNED_RG11_EAC => Rg Snorm FULL,
        GL_COMPRESSED_LUMINANCE_LATC1_EXT => Luminance Unorm HALF,
        GL_COMPRESSED_SIGNED_LUMINANCE_LATC1_EXT => Luminance Snorm HALF,
        GL_COMPRESSED_LUMINANCE_ALPHA_LATC2_EXT => LuminanceAlpha Unorm FULL,
        GL_COMPRESSED_SIGNED_LUMINANCE_ALPHA_LATC2_EXT => LuminanceAlpha Snorm FULL,
        GL_COMPRESSED_RGB_FXT1_3DFX => Rgb Unorm WIDE, GL_COMPRESSED_RGBA_FXT1_3DFX => Rgba Unorm WIDE,
        GL_COMPRESSED_RGBA_ASTC_4x4..=GL_COMPRESSED_RGBA_ASTC_12x12 =>
            Rgba Unorm astc(GL_COMPRESSED_RGBA_ASTC_4x4),
        GL_COMPRESSED_SRGB8_ALPHA8_ASTC_4x4..=GL_COMPRESSED_SRGB8_ALPHA8_ASTC_12x12 =>
            Rgba Srgb astc(GL_COMPRESSED_SRGB8_ALPHA8_ASTC_4x4),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbered_runs_give_the_formats_of_their_names() {
        let row =
            |internal| Format::of(internal).map(|it| (it.base, it.encoding, it.block_bytes()));
        assert_eq!(row(GL_INTENSITY16F_ARB), Some((BaseFormat::Intensity, Encoding::Float, 2)));
        assert_eq!(row(GL_ALPHA32UI_EXT), Some((BaseFormat::Alpha, Encoding::Uint, 4)));
        assert_eq!(row(GL_LUMINANCE16I_EXT), Some((BaseFormat::Luminance, Encoding::Int, 2)));
        assert_eq!(
            row(GL_LUMINANCE8_ALPHA8_SNORM),
            Some((BaseFormat::LuminanceAlpha, Encoding::Snorm, 2))
        );
        assert_eq!(Format::of(GL_COMPRESSED_RGBA_ASTC_10x8).unwrap().image_bytes([11, 8, 1]), 32);
    }
}

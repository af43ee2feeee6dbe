//! How a texel is stored: up to four fields in one to four words.

use gltape_api::constants::*;
use half::f16;

/// Red, green, blue and alpha, or depth and stencil: the bits of floats, or integers.
pub type Texel = [u32; 4];

const ONE: u32 = 1f32.to_bits();

/// What the bits of a field mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Unorm,
    Snorm,
    /// 32 or 16 bits, or 11 or 10 with no sign.
    Float,
    Uint,
    Sint,
}

/// The base internal format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    Red,
    Rg,
    Rgb,
    Rgba,
    Alpha,
    Luminance,
    LuminanceAlpha,
    Intensity,
    Depth,
    Stencil,
    DepthStencil,
}

/// One channel within a texel's words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub kind: Kind,
    pub word: u8,
    pub shift: u8,
    pub bits: u8,
}

/// Luminance and intensity are stored in each channel that they are read in, so sampling needs no
/// swizzle for them. Depth is channel 0 and stencil channel 1, each in a word of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Format {
    pub base: Base,
    pub kind: Kind,
    /// A channel with none reads as 0, or as 1 if it is alpha, whatever the words hold.
    pub bits: [u8; 4],
    /// Whether red, green and blue are sRGB-encoded. Only the callers of `decode` convert them.
    pub srgb: bool,
}

pub fn srgb_to_linear(value: f32) -> f32 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

pub fn linear_to_srgb(value: f32) -> f32 {
    if value < 0.003_130_8 { value * 12.92 } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 }
}

impl Field {
    /// The field's bits, before the shift.
    pub fn ones(self) -> u32 {
        u32::MAX >> (32 - self.bits)
    }

    /// The channel's value in `word`.
    #[inline]
    pub fn decode(self, word: u32) -> u32 {
        let raw = word >> self.shift & self.ones();
        let signed = (raw << (32 - self.bits)) as i32 >> (32 - self.bits);
        match self.kind {
            Kind::Unorm => ((f64::from(raw) / f64::from(self.ones())) as f32).to_bits(),
            Kind::Snorm => {
                ((f64::from(signed) / f64::from(self.ones() >> 1)).max(-1.0) as f32).to_bits()
            }
            Kind::Float => match self.bits {
                32 => raw,
                16 => f16::from_bits(raw as u16).to_f32().to_bits(),
                bits => f16::from_bits((raw << (15 - bits)) as u16).to_f32().to_bits(),
            },
            Kind::Uint => raw,
            Kind::Sint => signed as u32,
        }
    }

    /// The nearest that the field can hold to `value`, in its place.
    #[inline]
    pub fn encode(self, value: u32) -> u32 {
        let (float, most) = (f32::from_bits(value), self.ones() >> 1);
        // Adding this rounds to the nearest, ties to even, and leaves the integer in the low bits.
        let round = |number: f64| (number + 6_755_399_441_055_744.0).to_bits() as u32;
        let number = if float.is_nan() { 0.0 } else { f64::from(float) };
        let raw = match self.kind {
            Kind::Unorm => round(number.clamp(0.0, 1.0) * f64::from(self.ones())),
            Kind::Snorm => round(number.clamp(-1.0, 1.0) * f64::from(most)),
            Kind::Float => match self.bits {
                32 => value,
                16 => f16::from_f32(float).to_bits().into(),
                _ if float.is_nan() => self.ones(),
                bits => {
                    let finite = if float == f32::INFINITY { float } else { float.min(65504.0) };
                    u32::from(f16::from_f32(finite.max(0.0)).to_bits()) >> (15 - bits)
                }
            },
            Kind::Uint => value.min(self.ones()),
            Kind::Sint => (value as i32).clamp(!most as i32, most as i32) as u32,
        };
        (raw & self.ones()) << self.shift
    }
}

impl Format {
    pub const fn new(base: Base, kind: Kind, size: u8) -> Format {
        let bits = match base {
            Base::Red | Base::Depth => [size, 0, 0, 0],
            Base::Rg => [size, size, 0, 0],
            Base::Rgb | Base::Luminance => [size, size, size, 0],
            Base::Rgba | Base::LuminanceAlpha | Base::Intensity => [size; 4],
            Base::Alpha => [0, 0, 0, size],
            Base::Stencil => [0, 8, 0, 0],
            Base::DepthStencil => [size, 8, 0, 0],
        };
        Format { base, kind, bits, srgb: false }
    }

    pub fn is_color(self) -> bool {
        !matches!(self.base, Base::Depth | Base::Stencil | Base::DepthStencil)
    }

    pub fn is_integer(self) -> bool {
        matches!(self.kind, Kind::Uint | Kind::Sint)
    }

    /// Whether channel `c`, if it is there, is byte `c` of one word, from 0 to 1.
    pub fn is_bytes(self) -> bool {
        self.kind == Kind::Unorm && self.bits.iter().all(|&bits| bits == 0 || bits == 8)
    }

    /// Where each channel is.
    pub fn fields(self) -> [Option<Field>; 4] {
        let small = self.bits.iter().all(|&bits| bits <= 8);
        let mut at = 0;
        std::array::from_fn(|channel| {
            let bits = self.bits[channel];
            let (kind, start) = match self.base {
                Base::DepthStencil if channel == 1 => (Kind::Uint, 32),
                Base::Stencil => (Kind::Uint, 0),
                _ if small => (self.kind, 8 * channel as u8),
                _ => (self.kind, at),
            };
            at += bits;
            (bits > 0).then_some(Field { kind, word: start / 32, shift: start % 32, bits })
        })
    }

    /// The number of words that a texel takes.
    pub fn words(self) -> usize {
        match self.base {
            Base::DepthStencil => 2,
            _ => self.bits.iter().map(|&bits| usize::from(bits)).sum::<usize>().div_ceil(32),
        }
    }

    /// What channels read as when the format lacks them.
    pub fn absent(self) -> Texel {
        [0, 0, 0, if self.is_integer() { 1 } else { ONE }]
    }

    /// A function from a texel's words to its channels.
    pub fn decoder(self) -> impl Fn([u32; 4]) -> Texel + Copy {
        let (fields, absent) = (self.fields(), self.absent());
        move |words| {
            std::array::from_fn(|channel| {
                fields[channel].map_or(absent[channel], |it| it.decode(words[it.word as usize]))
            })
        }
    }

    /// The channel of a colour that each stored channel takes (OpenGL 4.6, table 8.11).
    pub fn sources(self) -> [usize; 4] {
        match self.base {
            Base::Luminance | Base::LuminanceAlpha => [0, 0, 0, 3],
            Base::Intensity => [0; 4],
            _ => [0, 1, 2, 3],
        }
    }

    /// A function from a colour to a texel's words.
    pub fn encoder(self) -> impl Fn(Texel) -> [u32; 4] + Copy {
        let (fields, sources) = (self.fields(), self.sources());
        move |texel| {
            let mut words = [0; 4];
            for (field, source) in fields.iter().zip(sources) {
                if let Some(field) = field {
                    words[field.word as usize] |= field.encode(texel[source]);
                }
            }
            words
        }
    }

    /// For each word, the bits of the chosen channels.
    pub fn write_mask(self, channels: [bool; 4]) -> [u32; 4] {
        let mut kept = [0; 4];
        for (field, written) in self.fields().iter().zip(channels) {
            if let Some(field) = field.filter(|_| !written) {
                kept[field.word as usize] |= field.ones() << field.shift;
            }
        }
        let mut any = [false; 4];
        for (field, written) in self.fields().iter().zip(channels) {
            field.iter().for_each(|field| any[field.word as usize] |= written);
        }
        // Bits of no channel count as written, so that whole words can be stored.
        std::array::from_fn(|word| if any[word] { !kept[word] } else { 0 })
    }

    /// The storage for an internal format. Compressed images are stored decoded. `ty` is the type of
    /// the pixels that came with it, which chooses among the sizes for a format that names none.
    pub fn of(internal: u32, ty: u32, es: bool) -> Option<Format> {
        use Base::*;
        use Kind::*;
        let fields = |base, kind, bits| Format { base, kind, bits, srgb: false };
        let srgb = |base| Format { srgb: true, ..Format::new(base, Unorm, 8) };
        let plain = |base| match ty {
            GL_FLOAT if es => Format::new(base, Float, 32),
            GL_HALF_FLOAT | GL_HALF_FLOAT_OES if es => Format::new(base, Float, 16),
            _ => Format::new(base, Unorm, 8),
        };
        Some(match internal {
            GL_RGB if ty == GL_UNSIGNED_SHORT_5_6_5 => fields(Rgb, Unorm, [5, 6, 5, 0]),
            GL_RGBA if ty == GL_UNSIGNED_INT_2_10_10_10_REV => fields(Rgba, Unorm, [10, 10, 10, 2]),
            GL_RED | GL_COMPRESSED_RED => plain(Red),
            GL_RG | GL_COMPRESSED_RG => plain(Rg),
            3 | GL_RGB | GL_COMPRESSED_RGB => plain(Rgb),
            4 | GL_RGBA | GL_BGRA | GL_BGRA8_EXT | GL_COMPRESSED_RGBA => plain(Rgba),
            GL_ALPHA | GL_COMPRESSED_ALPHA => plain(Alpha),
            1 | GL_LUMINANCE | GL_COMPRESSED_LUMINANCE => plain(Luminance),
            2 | GL_LUMINANCE_ALPHA | GL_COMPRESSED_LUMINANCE_ALPHA => plain(LuminanceAlpha),
            GL_INTENSITY | GL_COMPRESSED_INTENSITY => plain(Intensity),
            GL_R3_G3_B2 => fields(Rgb, Unorm, [3, 3, 2, 0]),
            GL_RGB4 => Format::new(Rgb, Unorm, 4),
            GL_RGB5 => Format::new(Rgb, Unorm, 5),
            GL_RGB565 => fields(Rgb, Unorm, [5, 6, 5, 0]),
            GL_RGB10 => Format::new(Rgb, Unorm, 10),
            GL_RGBA2 | GL_RGBA4 => Format::new(Rgba, Unorm, 4),
            GL_RGB5_A1 => fields(Rgba, Unorm, [5, 5, 5, 1]),
            GL_RGB10_A2 => fields(Rgba, Unorm, [10, 10, 10, 2]),
            GL_RGB10_A2UI => fields(Rgba, Uint, [10, 10, 10, 2]),
            GL_R11F_G11F_B10F => fields(Rgb, Float, [11, 11, 10, 0]),
            GL_RGB9_E5 => Format::new(Rgb, Float, 16),
            GL_SR8_EXT => srgb(Red),
            GL_SRG8_EXT => srgb(Rg),
            GL_SRGB | GL_SRGB8 | GL_COMPRESSED_SRGB => srgb(Rgb),
            GL_SRGB_ALPHA | GL_SRGB8_ALPHA8 | GL_COMPRESSED_SRGB_ALPHA => srgb(Rgba),
            GL_SLUMINANCE | GL_SLUMINANCE8 | GL_COMPRESSED_SLUMINANCE => srgb(Luminance),
            GL_SLUMINANCE_ALPHA | GL_SLUMINANCE8_ALPHA8 | GL_COMPRESSED_SLUMINANCE_ALPHA => {
                srgb(LuminanceAlpha)
            }
            GL_DEPTH_COMPONENT16 => Format::new(Depth, Unorm, 16),
            GL_DEPTH_COMPONENT if ty == GL_UNSIGNED_SHORT => Format::new(Depth, Unorm, 16),
            // The specification lets a size be rounded, and a float has no more than 24 bits.
            GL_DEPTH_COMPONENT | GL_DEPTH_COMPONENT24 | GL_DEPTH_COMPONENT32 => {
                Format::new(Depth, Unorm, 24)
            }
            GL_DEPTH_COMPONENT32F => Format::new(Depth, Float, 32),
            GL_DEPTH_STENCIL | GL_DEPTH24_STENCIL8 => Format::new(DepthStencil, Unorm, 24),
            GL_DEPTH32F_STENCIL8 => Format::new(DepthStencil, Float, 32),
            GL_STENCIL_INDEX | GL_STENCIL_INDEX1 | GL_STENCIL_INDEX4 | GL_STENCIL_INDEX8
            | GL_STENCIL_INDEX16 => Format::new(Stencil, Uint, 8),
            _ => return Format::regular(internal),
        })
    }

    /// The formats whose channels are all of one size.
    fn regular(internal: u32) -> Option<Format> {
        use Base::*;
        use Kind::*;
        const BASES: [Base; 8] = [Red, Rg, Rgb, Rgba, Alpha, Luminance, LuminanceAlpha, Intensity];
        #[rustfmt::skip]
        const ROWS: [(Kind, u8, [u32; 8]); 15] = [
            (Unorm, 8, [GL_R8, GL_RG8, GL_RGB8, GL_RGBA8, GL_ALPHA8, GL_LUMINANCE8, GL_LUMINANCE8_ALPHA8, GL_INTENSITY8]),
            (Unorm, 8, [0, 0, 0, 0, GL_ALPHA4, GL_LUMINANCE4, GL_LUMINANCE4_ALPHA4, GL_INTENSITY4]),
            (Unorm, 16, [GL_R16, GL_RG16, GL_RGB16, GL_RGBA16, GL_ALPHA16, GL_LUMINANCE16, GL_LUMINANCE16_ALPHA16, GL_INTENSITY16]),
            (Unorm, 16, [0, 0, GL_RGB12, GL_RGBA12, GL_ALPHA12, GL_LUMINANCE12, GL_LUMINANCE12_ALPHA12, GL_INTENSITY12]),
            (Snorm, 8, [GL_R8_SNORM, GL_RG8_SNORM, GL_RGB8_SNORM, GL_RGBA8_SNORM, GL_ALPHA8_SNORM, GL_LUMINANCE8_SNORM, GL_LUMINANCE8_ALPHA8_SNORM, GL_INTENSITY8_SNORM]),
            (Snorm, 8, [GL_RED_SNORM, GL_RG_SNORM, GL_RGB_SNORM, GL_RGBA_SNORM, GL_ALPHA_SNORM, GL_LUMINANCE_SNORM, GL_LUMINANCE_ALPHA_SNORM, GL_INTENSITY_SNORM]),
            (Snorm, 16, [GL_R16_SNORM, GL_RG16_SNORM, GL_RGB16_SNORM, GL_RGBA16_SNORM, GL_ALPHA16_SNORM, GL_LUMINANCE16_SNORM, GL_LUMINANCE16_ALPHA16_SNORM, GL_INTENSITY16_SNORM]),
            (Float, 16, [GL_R16F, GL_RG16F, GL_RGB16F, GL_RGBA16F, GL_ALPHA16F_ARB, GL_LUMINANCE16F_ARB, GL_LUMINANCE_ALPHA16F_ARB, GL_INTENSITY16F_ARB]),
            (Float, 32, [GL_R32F, GL_RG32F, GL_RGB32F, GL_RGBA32F, GL_ALPHA32F_ARB, GL_LUMINANCE32F_ARB, GL_LUMINANCE_ALPHA32F_ARB, GL_INTENSITY32F_ARB]),
            (Uint, 8, [GL_R8UI, GL_RG8UI, GL_RGB8UI, GL_RGBA8UI, GL_ALPHA8UI_EXT, GL_LUMINANCE8UI_EXT, GL_LUMINANCE_ALPHA8UI_EXT, GL_INTENSITY8UI_EXT]),
            (Uint, 16, [GL_R16UI, GL_RG16UI, GL_RGB16UI, GL_RGBA16UI, GL_ALPHA16UI_EXT, GL_LUMINANCE16UI_EXT, GL_LUMINANCE_ALPHA16UI_EXT, GL_INTENSITY16UI_EXT]),
            (Uint, 32, [GL_R32UI, GL_RG32UI, GL_RGB32UI, GL_RGBA32UI, GL_ALPHA32UI_EXT, GL_LUMINANCE32UI_EXT, GL_LUMINANCE_ALPHA32UI_EXT, GL_INTENSITY32UI_EXT]),
            (Sint, 8, [GL_R8I, GL_RG8I, GL_RGB8I, GL_RGBA8I, GL_ALPHA8I_EXT, GL_LUMINANCE8I_EXT, GL_LUMINANCE_ALPHA8I_EXT, GL_INTENSITY8I_EXT]),
            (Sint, 16, [GL_R16I, GL_RG16I, GL_RGB16I, GL_RGBA16I, GL_ALPHA16I_EXT, GL_LUMINANCE16I_EXT, GL_LUMINANCE_ALPHA16I_EXT, GL_INTENSITY16I_EXT]),
            (Sint, 32, [GL_R32I, GL_RG32I, GL_RGB32I, GL_RGBA32I, GL_ALPHA32I_EXT, GL_LUMINANCE32I_EXT, GL_LUMINANCE_ALPHA32I_EXT, GL_INTENSITY32I_EXT]),
        ];
        match internal {
            0 => None,
            GL_LUMINANCE6_ALPHA2 => Some(Format::new(LuminanceAlpha, Unorm, 8)),
            GL_LUMINANCE12_ALPHA4 => Some(Format::new(LuminanceAlpha, Unorm, 16)),
            _ => ROWS.iter().find_map(|(kind, size, names)| {
                let column = names.iter().position(|&name| name == internal)?;
                Some(Format::new(BASES[column], *kind, *size))
            }),
        }
    }
}

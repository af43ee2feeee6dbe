//! A pixel in the program's memory (OpenGL 4.6, section 8.4.4).

use super::{Field, Kind, Texel};
use arrayvec::ArrayVec;
use gltape_api::constants::*;
use gltape_api::pixels::{component_bytes, packed_bytes};

/// Stands for a channel: luminance, which is red, green and blue at once.
const LUMINANCE: usize = 4;

#[derive(Clone, Copy, Debug)]
struct Component {
    channel: usize,
    /// Its `word` counts units.
    field: Field,
}

/// A format and a type.
#[derive(Clone, Debug)]
pub struct Packing {
    components: ArrayVec<Component, 4>,
    /// The size of the numbers that hold the components.
    unit: usize,
    bytes: usize,
    swapped: bool,
    shared_exponent: bool,
    format: u32,
}

fn channels(format: u32) -> Option<(&'static [usize], bool)> {
    let integer = (GL_RED_INTEGER..=GL_LUMINANCE_ALPHA_INTEGER_EXT).contains(&format)
        || matches!(format, GL_RG_INTEGER | GL_STENCIL_INDEX);
    let channels: &[usize] = match format {
        GL_RED | GL_RED_INTEGER | GL_DEPTH_COMPONENT => &[0],
        GL_GREEN | GL_GREEN_INTEGER | GL_STENCIL_INDEX => &[1],
        GL_BLUE | GL_BLUE_INTEGER => &[2],
        GL_ALPHA | GL_ALPHA_INTEGER => &[3],
        GL_RG | GL_RG_INTEGER | GL_DEPTH_STENCIL => &[0, 1],
        GL_RGB | GL_RGB_INTEGER | GL_SRGB => &[0, 1, 2],
        GL_BGR | GL_BGR_INTEGER => &[2, 1, 0],
        GL_RGBA | GL_RGBA_INTEGER | GL_SRGB_ALPHA => &[0, 1, 2, 3],
        GL_BGRA | GL_BGRA_INTEGER => &[2, 1, 0, 3],
        GL_ABGR_EXT => &[3, 2, 1, 0],
        GL_LUMINANCE | GL_LUMINANCE_INTEGER_EXT => &[LUMINANCE],
        GL_LUMINANCE_ALPHA | GL_LUMINANCE_ALPHA_INTEGER_EXT => &[LUMINANCE, 3],
        _ => return None,
    };
    Some((channels, integer))
}

/// The sizes of a packed type's components, and whether the first is in the lowest bits.
fn packed_fields(ty: u32) -> Option<(&'static [u8], bool)> {
    Some(match ty {
        GL_UNSIGNED_BYTE_3_3_2 => (&[3, 3, 2], false),
        GL_UNSIGNED_BYTE_2_3_3_REV => (&[3, 3, 2], true),
        GL_UNSIGNED_SHORT_5_6_5 => (&[5, 6, 5], false),
        GL_UNSIGNED_SHORT_5_6_5_REV => (&[5, 6, 5], true),
        GL_UNSIGNED_SHORT_4_4_4_4 => (&[4; 4], false),
        GL_UNSIGNED_SHORT_4_4_4_4_REV => (&[4; 4], true),
        GL_UNSIGNED_SHORT_5_5_5_1 => (&[5, 5, 5, 1], false),
        GL_UNSIGNED_SHORT_1_5_5_5_REV => (&[5, 5, 5, 1], true),
        GL_UNSIGNED_INT_8_8_8_8 => (&[8; 4], false),
        GL_UNSIGNED_INT_8_8_8_8_REV => (&[8; 4], true),
        GL_UNSIGNED_INT_10_10_10_2 => (&[10, 10, 10, 2], false),
        GL_UNSIGNED_INT_2_10_10_10_REV => (&[10, 10, 10, 2], true),
        GL_UNSIGNED_INT_24_8 => (&[24, 8], false),
        GL_UNSIGNED_INT_10F_11F_11F_REV => (&[11, 11, 10], true),
        GL_UNSIGNED_INT_5_9_9_9_REV => (&[9; 3], true),
        GL_FLOAT_32_UNSIGNED_INT_24_8_REV => (&[32, 8], true),
        _ => return None,
    })
}

impl Packing {
    /// `None` for colour indices, bitmaps and vendors' formats.
    pub fn new(format: u32, ty: u32, swapped: bool) -> Option<Packing> {
        let (channels, integer) = channels(format)?;
        let kind = match ty {
            GL_FLOAT | GL_HALF_FLOAT | GL_HALF_FLOAT_OES => Kind::Float,
            GL_UNSIGNED_INT_10F_11F_11F_REV | GL_FLOAT_32_UNSIGNED_INT_24_8_REV => Kind::Float,
            GL_UNSIGNED_INT_5_9_9_9_REV => Kind::Uint,
            GL_BYTE | GL_SHORT | GL_INT if integer => Kind::Sint,
            GL_BYTE | GL_SHORT | GL_INT => Kind::Snorm,
            _ if integer => Kind::Uint,
            _ => Kind::Unorm,
        };
        let (sizes, rising, unit, bytes) = match packed_fields(ty) {
            Some((sizes, rising)) => {
                let bytes = packed_bytes(ty)? as usize;
                (ArrayVec::<u8, 4>::try_from(sizes).ok()?, rising, bytes.min(4), bytes)
            }
            None => {
                let unit = component_bytes(ty).filter(|&unit| unit <= 4)? as usize;
                let sizes = channels.iter().map(|_| 8 * unit as u8).collect();
                (sizes, true, unit, unit * channels.len())
            }
        };
        let (mut at, unit_bits) = (0, 8 * unit as u8);
        let components = channels.iter().zip(sizes).map(|(&channel, bits)| {
            let shift = if rising { at % unit_bits } else { unit_bits - at - bits };
            let kind = if format == GL_DEPTH_STENCIL && channel == 1 { Kind::Uint } else { kind };
            let field = Field { kind, word: at / unit_bits, shift, bits };
            at += bits;
            Component { channel, field }
        });
        let shared_exponent = ty == GL_UNSIGNED_INT_5_9_9_9_REV;
        Some(Packing {
            components: components.collect(),
            unit,
            bytes,
            swapped,
            shared_exponent,
            format,
        })
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The channels that a transfer changes: a depth or a stencil image leaves the other alone.
    pub fn channels(&self) -> [bool; 4] {
        match self.format {
            GL_DEPTH_COMPONENT => [true, false, false, false],
            GL_STENCIL_INDEX => [false, true, false, false],
            _ => [true; 4],
        }
    }

    pub fn is_color(&self) -> bool {
        !matches!(self.format, GL_DEPTH_COMPONENT | GL_STENCIL_INDEX | GL_DEPTH_STENCIL)
    }

    pub fn is_luminance(&self) -> bool {
        self.components[0].channel == LUMINANCE
    }

    pub fn kind(&self) -> Kind {
        if self.shared_exponent { Kind::Float } else { self.components[0].field.kind }
    }

    /// If each component is a normalized byte: the byte of a pixel that each channel is in.
    pub fn byte_order(&self) -> Option<[Option<usize>; 4]> {
        let mut order = [None; 4];
        for Component { channel, field } in &self.components {
            if field.kind != Kind::Unorm || field.bits != 8 || self.swapped && self.unit > 1 {
                return None;
            }
            let byte = Some(usize::from(field.word + field.shift / 8));
            match *channel {
                LUMINANCE => order[..3].fill(byte),
                channel => order[channel] = byte,
            }
        }
        self.is_color().then_some(order)
    }

    fn units(&self, pixel: &[u8]) -> [u32; 4] {
        let mut units = [0; 4];
        for (unit, bytes) in units.iter_mut().zip(pixel.chunks_exact(self.unit)) {
            let join = |word: u32, byte: &u8| word << 8 | u32::from(*byte);
            *unit =
                if self.swapped { bytes.iter().fold(0, join) } else { bytes.iter().rfold(0, join) };
        }
        units
    }

    /// The channels of one pixel, with those that it lacks filled in.
    pub fn decode(&self, pixel: &[u8]) -> Texel {
        let units = self.units(pixel);
        let integer = matches!(self.kind(), Kind::Uint | Kind::Sint);
        let mut texel = [0, 0, 0, if integer { 1 } else { 1f32.to_bits() }];
        for Component { channel, field } in &self.components {
            let mut value = field.decode(units[usize::from(field.word)]);
            if self.shared_exponent {
                value = (value as f32 * 2f32.powi((units[0] >> 27) as i32 - 24)).to_bits();
            } else if self.format == GL_STENCIL_INDEX && field.kind == Kind::Float {
                value = f32::from_bits(value) as u32;
            }
            match *channel {
                LUMINANCE => texel[..3].fill(value),
                channel => texel[channel] = value,
            }
        }
        texel
    }

    /// Luminance is taken from red.
    pub fn encode(&self, mut texel: Texel, pixel: &mut [u8]) {
        let mut units = [0; 4];
        if self.shared_exponent {
            // OpenGL 4.6, section 8.5.2.
            let color = texel.map(|bits| f32::from_bits(bits).clamp(0.0, 65408.0));
            let greatest = color[0].max(color[1]).max(color[2]);
            let mantissa =
                |value: f32, exponent: i32| (value * 2f32.powi(24 - exponent) + 0.5) as u32;
            let mut exponent = ((greatest.to_bits() >> 23) as i32 - 127).max(-16) + 16;
            exponent += i32::from(mantissa(greatest, exponent) == 512);
            texel = color.map(|value| mantissa(value, exponent));
            units[0] = (exponent as u32) << 27;
        } else if self.format == GL_STENCIL_INDEX && self.kind() == Kind::Float {
            texel[1] = (texel[1] as f32).to_bits();
        }
        for Component { channel, field } in &self.components {
            units[usize::from(field.word)] |= field.encode(texel[channel % LUMINANCE]);
        }
        for (unit, bytes) in units.iter().zip(pixel.chunks_exact_mut(self.unit)) {
            bytes.copy_from_slice(&unit.to_le_bytes()[..self.unit]);
            if self.swapped {
                bytes.reverse();
            }
        }
    }

    /// Whether two pixels are the same but for `units` steps of a channel that was stored in `bits`
    /// bits as `kind`. Integers must be equal.
    pub fn near(&self, pixels: [&[u8]; 2], kind: Kind, bits: [u8; 4], units: f32) -> bool {
        let [own, other] = pixels.map(|pixel| self.decode(pixel));
        self.components.iter().all(|Component { channel, field }| {
            let channel = channel % LUMINANCE;
            let (x, y) = (f32::from_bits(own[channel]), f32::from_bits(other[channel]));
            let step = |kind: Kind, bits: u8| match kind {
                _ if bits == 0 => 0.0,
                Kind::Unorm => 0.5f32.powi(bits.into()),
                Kind::Snorm => 0.5f32.powi(i32::from(bits) - 1),
                Kind::Float => {
                    let mantissa = if bits == 32 { 23 } else { bits.min(15) - 5 };
                    x.abs().max(y.abs()).max(1.0) * 0.5f32.powi(mantissa.into())
                }
                Kind::Uint | Kind::Sint => 0.0,
            };
            let integer = !self.shared_exponent && matches!(field.kind, Kind::Uint | Kind::Sint);
            let allowed =
                units * step(kind, bits[channel]).max(step(field.kind, field.bits)) * 1.01;
            own[channel] == other[channel]
                || !integer && ((x - y).abs() <= allowed || x.is_nan() && y.is_nan())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn floats(format: u32, ty: u32, swapped: bool, pixel: &[u8]) -> [f32; 4] {
        let (packing, mut again) =
            (Packing::new(format, ty, swapped).unwrap(), vec![0; pixel.len()]);
        packing.encode(packing.decode(pixel), &mut again);
        assert_eq!(again, pixel);
        packing.decode(pixel).map(f32::from_bits)
    }

    #[test]
    fn components_come_from_their_bits_and_go_back_there() {
        assert_eq!(
            floats(GL_RGB, GL_UNSIGNED_SHORT_5_6_5, false, &[0x00, 0xf8]),
            [1.0, 0.0, 0.0, 1.0]
        );
        assert_eq!(
            floats(GL_RGB, GL_UNSIGNED_SHORT_5_6_5, true, &[0x00, 0x1f]),
            [0.0, 0.0, 1.0, 1.0]
        );
        assert_eq!(
            floats(GL_BGRA, GL_UNSIGNED_INT_8_8_8_8, false, &[0, 0, 51, 255]),
            [0.0, 0.2, 1.0, 0.0]
        );
        assert_eq!(floats(GL_LUMINANCE_ALPHA, GL_BYTE, false, &[0x81, 0]), [-1.0, -1.0, -1.0, 0.0]);
        let shared = (16u32 << 27 | 128 << 9 | 256).to_le_bytes();
        assert_eq!(
            floats(GL_RGB, GL_UNSIGNED_INT_5_9_9_9_REV, false, &shared),
            [1.0, 0.5, 0.0, 1.0]
        );
        let small = (15u32 << 6 | 16 << 17 | 14 << 27).to_le_bytes();
        assert_eq!(
            floats(GL_RGB, GL_UNSIGNED_INT_10F_11F_11F_REV, false, &small),
            [1.0, 2.0, 0.5, 1.0]
        );
    }

    #[test]
    fn nearness_counts_steps_of_the_coarser_format() {
        let near = |format, ty, own: &[u8], other: &[u8]| {
            Packing::new(format, ty, false).unwrap().near([own, other], Kind::Unorm, [8; 4], 3.0)
        };
        assert!(near(GL_RED, GL_UNSIGNED_BYTE, &[100], &[103]));
        assert!(!near(GL_RED, GL_UNSIGNED_BYTE, &[100], &[104]));
        assert!(near(GL_RED, GL_FLOAT, &0.5f32.to_le_bytes(), &0.51f32.to_le_bytes()));
        assert!(!near(GL_RED, GL_FLOAT, &0.5f32.to_le_bytes(), &0.52f32.to_le_bytes()));
        assert!(!near(GL_RED_INTEGER, GL_UNSIGNED_BYTE, &[100], &[101]));
    }
}

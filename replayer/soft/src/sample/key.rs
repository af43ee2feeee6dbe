//! Splits a sampler's state into what changes its code and what is only data.

use super::{Compare, Filter, SamplerState, Swizzle, View, Wrap};
use crate::image::{Base, Format, Kind, Level, Texture};
use gltape_glsl::{Dimension, SamplerType};

/// The most levels that a texture can have.
const LEVELS: usize = 16;

/// The positions of a descriptor's words. Levels count from the base level.
#[derive(Clone, Copy)]
pub(super) enum Entry {
    /// Three integers; for a buffer, only its number of texels.
    Size = 0,
    LastLevel = 3,
    /// The least and the greatest level of detail.
    Lod = 4,
    Bias = 6,
    Anisotropy = 7,
    /// Four channels; one texel, if it is filtered as bytes.
    Border = 8,
    /// The byte offset of each level, or of the only one.
    Starts = 12,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageKey {
    /// `srgb` is set only if it is to be decoded.
    pub(super) format: Format,
    pub(super) samples: u8,
    pub(super) wrap: [Wrap; 3],
    pub(super) magnify: Filter,
    pub(super) minify: Filter,
    pub(super) mipmap: Option<Filter>,
    pub(super) has_levels: bool,
    pub(super) anisotropic: bool,
    pub(super) compare: Option<Compare>,
    pub(super) swizzle: [Swizzle; 4],
    pub(super) stencil: bool,
    pub(super) seamless: bool,
}

/// All that a sampler's code depends on, but for its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SamplerKey {
    Incomplete,
    Buffer(Format),
    Image(ImageKey),
}

impl SamplerKey {
    /// The number of words in its descriptor.
    pub fn words(&self) -> usize {
        match self {
            SamplerKey::Incomplete => 0,
            SamplerKey::Buffer(_) => 1,
            SamplerKey::Image(key) => {
                Entry::Starts as usize + if key.has_levels { LEVELS } else { 1 }
            }
        }
    }
}

impl ImageKey {
    /// Whether its texels are filtered in fixed point, two channels at a time.
    pub(super) fn is_bytes(&self) -> bool {
        self.format.is_bytes() && !self.format.srgb
    }

    fn new(base: &Level, state: &SamplerState, ty: SamplerType) -> ImageKey {
        let format = Format { srgb: base.format.srgb && state.decode_srgb, ..base.format };
        let stencil =
            format.base == Base::Stencil || (state.stencil && format.base == Base::DepthStencil);
        let integers = stencil || format.is_integer();
        let filter = |filter| if integers { Filter::Nearest } else { filter };
        let has_levels = state.levels[1] > state.levels[0];
        let cube = ty.dimension == Dimension::Cube;
        let seamless = cube && state.seamless;
        let axes = if cube { 2 } else { ty.dimension.coordinates() };
        ImageKey {
            format,
            samples: base.samples,
            wrap: std::array::from_fn(|axis| {
                if axis < axes && !seamless { state.wrap[axis] } else { Wrap::ClampToEdge }
            }),
            magnify: filter(state.magnify),
            minify: filter(state.minify),
            mipmap: state.mipmap.filter(|_| has_levels).map(filter),
            has_levels,
            anisotropic: state.anisotropy > 1.0
                && ty.dimension == Dimension::Two
                && filter(state.minify) == Filter::Linear,
            compare: state.compare.filter(|_| ty.shadow && !format.is_color() && !stencil),
            swizzle: state.swizzle,
            stencil,
            seamless,
        }
    }

    /// The border colour as a texel of the format would give it (section 8.14.2).
    fn border(&self, color: [u32; 4]) -> [u32; 4] {
        let format = self.format;
        if self.is_bytes() {
            return format.encoder()(color);
        }
        let (fields, sources, absent) = (format.fields(), format.sources(), format.absent());
        std::array::from_fn(|channel| {
            let given = color[sources[channel]];
            match fields[channel].map(|field| (field, field.kind)) {
                _ if self.stencil && channel == 0 => given & 0xff,
                None => absent[channel],
                Some((_, Kind::Float)) => given,
                Some((_, Kind::Unorm)) => f32::from_bits(given).clamp(0.0, 1.0).to_bits(),
                Some((_, Kind::Snorm)) => f32::from_bits(given).clamp(-1.0, 1.0).to_bits(),
                Some((field, Kind::Uint | Kind::Sint)) => field.decode(field.encode(given)),
            }
        })
    }
}

/// The channels that a buffer holds for each texel, and the size of each in bytes.
pub(super) fn buffer_channels(format: Format) -> (u32, u32) {
    let count = match format.base {
        Base::Rgba => 4,
        Base::Rgb => 3,
        Base::Rg | Base::LuminanceAlpha => 2,
        _ => 1,
    };
    (count, format.bits.into_iter().max().map_or(1, |bits| u32::from(bits).div_ceil(8)))
}

/// Gives a sampler's key, and appends its descriptor for one draw to `words`.
pub fn bind(view: View, ty: SamplerType, words: &mut Vec<u32>) -> SamplerKey {
    match view {
        View::Incomplete => SamplerKey::Incomplete,
        View::Buffer { format, bytes } => {
            let (count, size) = buffer_channels(format);
            words.push(bytes.min(i32::MAX as usize) as u32 / (count * size));
            SamplerKey::Buffer(format)
        }
        View::Image(texture, state) => {
            bind_image(texture, state, ty, words).map_or(SamplerKey::Incomplete, SamplerKey::Image)
        }
    }
}

fn bind_image(
    texture: &Texture,
    state: &SamplerState,
    ty: SamplerType,
    words: &mut Vec<u32>,
) -> Option<ImageKey> {
    let [first, last] = state.levels;
    let base = texture.level(first)?;
    let key = ImageKey::new(&base, state, ty);
    words.extend(base.size);
    words.push(last.saturating_sub(first).min(LEVELS as u32 - 1));
    words.extend(
        [state.lod[0], state.lod[1], state.bias, state.anisotropy.min(16.0)].map(f32::to_bits),
    );
    words.extend(if key.wrap.iter().any(|wrap| wrap.has_border()) {
        key.border(state.border)
    } else {
        [0; 4]
    });
    let start = |level: u32| {
        texture
            .level(first + level)
            .map_or(0, |level| (level.start * 64).min(i32::MAX as usize) as u32)
    };
    words.extend((0..if key.has_levels { LEVELS as u32 } else { 1 }).map(start));
    Some(key)
}

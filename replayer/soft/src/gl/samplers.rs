//! What a texture unit gives to a sampler of a shader.

use super::Missing;
use super::framebuffers::bits;
use crate::device::{ImageId, Sampled, Span};
use crate::image::Format;
use crate::sample::{Compare, Filter, SamplerState, Swizzle, Wrap};
use gltape_api::constants::*;
use gltape_glsl::{Dimension, SamplerType};
use gltape_state::{self as state, BaseFormat, BufferRange, Cap, GlEnum, Set, Step, TextureTarget};

pub(super) fn span(range: Set<BufferRange>) -> Option<Span> {
    let size = if range.size == 0 { u64::MAX } else { range.size };
    Some(Span { buffer: range.buffer?, offset: range.offset, size, bound_by: range.by.call() })
}

pub(super) fn target(ty: SamplerType) -> TextureTarget {
    match (ty.dimension, ty.arrayed) {
        (Dimension::One, false) => TextureTarget::D1,
        (Dimension::One, true) => TextureTarget::D1Array,
        (Dimension::Two, false) => TextureTarget::D2,
        (Dimension::Two, true) => TextureTarget::D2Array,
        (Dimension::Cube, false) => TextureTarget::Cube,
        (Dimension::Cube, true) => TextureTarget::CubeArray,
        (Dimension::Multisample, false) => TextureTarget::Multisample,
        (Dimension::Multisample, true) => TextureTarget::MultisampleArray,
        (Dimension::Three, _) => TextureTarget::D3,
        (Dimension::Rectangle, _) => TextureTarget::Rectangle,
        (Dimension::Buffer, _) => TextureTarget::Buffer,
    }
}

fn wrap(mode: state::Wrap) -> Wrap {
    match mode {
        state::Wrap::Repeat => Wrap::Repeat,
        state::Wrap::MirroredRepeat => Wrap::MirroredRepeat,
        state::Wrap::Clamp => Wrap::Clamp,
        state::Wrap::ClampToEdge => Wrap::ClampToEdge,
        state::Wrap::ClampToBorder => Wrap::ClampToBorder,
        state::Wrap::MirrorClamp => Wrap::MirrorClamp,
        state::Wrap::MirrorClampToEdge => Wrap::MirrorClampToEdge,
        state::Wrap::MirrorClampToBorder => Wrap::MirrorClampToBorder,
    }
}

/// The filter within a level, and the one between levels.
fn filters(filter: state::Filter) -> (Filter, Option<Filter>) {
    use Filter::*;
    match filter {
        state::Filter::Nearest => (Nearest, None),
        state::Filter::Linear => (Linear, None),
        state::Filter::NearestMipmapNearest => (Nearest, Some(Nearest)),
        state::Filter::LinearMipmapNearest => (Linear, Some(Nearest)),
        state::Filter::NearestMipmapLinear => (Nearest, Some(Linear)),
        state::Filter::LinearMipmapLinear => (Linear, Some(Linear)),
    }
}

pub(super) fn sampled(step: &Step, unit: u32, target: TextureTarget) -> Result<Sampled, Missing> {
    let (context, key) = (step.context, *step.context.texture(unit, target));
    let Some(texture) = step.objects.get(key) else { return Ok(Sampled::Incomplete) };
    if texture.view.is_some() || texture.foreign {
        return Err(if texture.foreign { "images from outside GL" } else { "texture views" }.into());
    }
    if let Some((range, format)) = *texture.buffer {
        let bound = span(Set { value: range, by: texture.buffer.by }).zip(Format::of(
            format.internal,
            GL_NONE,
            false,
        ));
        return Ok(
            bound.map_or(Sampled::Incomplete, |(span, format)| Sampled::Buffer(span, format))
        );
    }
    let sampler = context.sampler(step.objects, unit, texture);
    let Ok(levels) = texture.completeness(sampler, &context.capabilities) else {
        return Ok(Sampled::Incomplete);
    };
    let Some(image) = *texture.image(0, *levels.start()) else { return Ok(Sampled::Incomplete) };
    if sampler.reduction.0 != GL_WEIGHTED_AVERAGE_ARB {
        return Err("minimum and maximum filters".into());
    }
    let (base, parameters) = (image.format.base, &texture.parameters);
    let stencil = parameters.samples_stencil(base);
    let (value, zero, one) = (Swizzle::Channel(0), Swizzle::Zero, Swizzle::One);
    let channels = match *parameters.depth_mode {
        _ if base.is_color() => [0, 1, 2, 3].map(Swizzle::Channel),
        BaseFormat::Luminance if !stencil => [value, value, value, one],
        BaseFormat::Intensity if !stencil => [value; 4],
        BaseFormat::Alpha if !stencil => [zero, zero, zero, value],
        _ => [value, zero, zero, one],
    };
    let (minify, mipmap) = filters(*sampler.min_filter);
    let unit_bias = if context.capabilities.is_compatibility() {
        *context.fixed_units.get(unit).env.lod_bias
    } else {
        0.0
    };
    let state = SamplerState {
        wrap: [*sampler.wrap_s, *sampler.wrap_t, *sampler.wrap_r].map(wrap),
        magnify: filters(*sampler.mag_filter).0,
        minify,
        mipmap,
        levels: [*levels.start(), *levels.end()],
        lod: [*sampler.min_lod, *sampler.max_lod],
        bias: *sampler.lod_bias + unit_bias,
        anisotropy: *sampler.anisotropy,
        border: bits(*sampler.border),
        compare: sampler
            .comparison()
            .filter(|_| base.has_depth() && !stencil)
            .map(|it| Compare::from_gl(it.gl())),
        swizzle: parameters.swizzle.map(|source| {
            [channels[0], channels[1], channels[2], channels[3], zero, one][source as usize]
        }),
        stencil,
        decode_srgb: sampler.srgb_decode.0 == GL_DECODE_EXT,
        seamless: *sampler.seamless
            || context.enables.is(Cap::SeamlessCubes)
            || context.capabilities.since(0, 30, &[]),
    };
    Ok(Sampled::Image(ImageId::Texture(key), state))
}

//! From a coordinate to the texels around it (OpenGL 4.6, table 8.20).

use super::{Sampler, Wrap};
use gltape_glsl::Dimension;
use gltape_glsl::ir::Value;

/// The two texels on one axis between which a coordinate falls.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub texels: [Value; 2],
    /// Where they are border texels.
    pub outside: [Value; 2],
    /// That of the second texel: a float, or 0.16 fixed point in each half if bytes are filtered.
    pub weight: Value,
}

impl Wrap {
    pub(super) fn has_border(self) -> bool {
        matches!(
            self,
            Wrap::Clamp | Wrap::ClampToBorder | Wrap::MirrorClamp | Wrap::MirrorClampToBorder
        )
    }
}

impl Sampler<'_> {
    /// Brings a coordinate close enough to the image that its texels can be mended by comparing.
    /// `unit` is the coordinate of the far edge.
    fn folded(&self, wrap: Wrap, coordinate: Value, unit: Value) -> Value {
        let b = self.b;
        match wrap {
            Wrap::Repeat => b.fsub(coordinate, b.floor(coordinate)),
            Wrap::MirroredRepeat => b.fma(b.floor(b.fmul(coordinate, 0.5)), -2.0, coordinate),
            Wrap::ClampToEdge | Wrap::Clamp => b.fclamp(coordinate, 0.0, unit),
            Wrap::ClampToBorder => b.fclamp(coordinate, b.fneg(unit), b.fadd(unit, unit)),
            Wrap::MirrorClampToEdge | Wrap::MirrorClamp => b.fmin(b.fabs(coordinate), unit),
            Wrap::MirrorClampToBorder => b.fmin(b.fabs(coordinate), b.fadd(unit, unit)),
        }
    }

    /// The first texel and the weight of the second, before wrapping. The lanes that are not
    /// `linear` get the nearest texel, and no weight.
    fn split(
        &self,
        coordinate: Value,
        scale: Value,
        nearest: Value,
        linear: Value,
    ) -> (Value, Value) {
        let b = self.b;
        if b.known(linear) == Some(0) {
            return (nearest, b.int(0));
        }
        let (texel, weight) = if self.key.is_bytes() {
            let fixed = b.round_to_int(b.fma(coordinate, b.fmul(scale, 256.0), -128.0));
            (b.sar(fixed, 8), b.bytes(fixed, [4, 0, 4, 0]))
        } else {
            let position = b.fma(coordinate, scale, -0.5);
            (b.float_to_int(b.floor(position)), b.fsub(position, b.floor(position)))
        };
        (b.select(linear, texel, nearest), b.and(weight, linear))
    }

    pub(super) fn span(&self, axis: usize, coordinate: Value, size: Value, linear: Value) -> Span {
        let (b, wrap) = (self.b, self.key.wrap[axis]);
        let (extent, one, last) = (b.int_to_float(size), b.float(1.0), b.sub(size, 1));
        let (scale, unit) = if self.request.ty.dimension == Dimension::Rectangle {
            (one, extent)
        } else {
            (extent, one)
        };
        let coordinate =
            b.fma(b.int_to_float(self.request.offset[axis]), b.fdiv(1.0, scale), coordinate);
        let coordinate = self.folded(wrap, coordinate, unit);
        let product = b.fmul(coordinate, scale);
        let nearest = match wrap {
            Wrap::ClampToBorder => b.float_to_int(b.floor(product)),
            Wrap::MirroredRepeat | Wrap::MirrorClampToBorder => b.float_to_int(product),
            _ => b.umin(b.float_to_int(product), last),
        };
        let (first, weight) = self.split(coordinate, scale, nearest, linear);
        let second = b.add(first, 1);
        let mirrored = |texel| b.imax(b.imin(texel, b.sub(b.add(size, last), texel)), 0);
        let texels = match wrap {
            Wrap::MirroredRepeat => [first, second].map(mirrored),
            _ if b.known(linear) == Some(0) => [first; 2],
            _ if self.key.seamless => [first, second],
            Wrap::Repeat => [b.umin(first, last), b.umin(second, b.sub(second, size))],
            Wrap::ClampToEdge | Wrap::MirrorClampToEdge => [b.imax(first, 0), b.imin(second, last)],
            Wrap::MirrorClamp | Wrap::MirrorClampToBorder => [b.imax(first, 0), second],
            Wrap::Clamp | Wrap::ClampToBorder => [first, second],
        };
        let outside = texels
            .map(|texel| if wrap.has_border() { b.ule(size, texel) } else { b.boolean(false) });
        // A border texel is never used, but a place in the image keeps its neighbours together.
        let texels =
            if wrap.has_border() { texels.map(|texel| b.iclamp(texel, 0, last)) } else { texels };
        Span { texels, outside, weight }
    }
}

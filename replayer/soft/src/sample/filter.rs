//! The level of detail, and filtering within and between levels (OpenGL 4.6, section 8.14).
//!
//! Formats of bytes are filtered in 8.8 fixed point as two values, red with blue and green with
//! alpha; the rest as four floats.

use super::cube::{Face, across_edges};
use super::key::Entry;
use super::wrap::Span;
use super::{Filter, Sampler};
use gltape_glsl::ir::{Binary, Unary, Value};
use gltape_glsl::{Dimension, Lod};

/// A position in a texture.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub coordinates: [Value; 3],
    /// An integer; for a cube map, the index of the cube's first face.
    layer: Value,
    face: Option<Face>,
}

/// The words of a texel, and where the border replaces it.
type Tap = (Vec<Value>, Value);

impl Sampler<'_> {
    fn point(&self) -> Point {
        let (b, request) = (self.b, self.request);
        let is_cube = request.ty.dimension == Dimension::Cube;
        let face = is_cube.then(|| Face::of(b, request.coordinates));
        let coordinates = face.map_or(request.coordinates, |face| {
            let [s, t] = face.coordinates(b);
            [s, t, b.float(0.0)]
        });
        let each = if is_cube { 6 } else { 1 };
        let last = b.sub(b.udiv(self.source.word(Entry::Size, self.axes().min(2)), each), 1);
        let layer = b.float_to_int(b.fclamp(b.fadd(request.layer, 0.5), 0.0, b.int_to_float(last)));
        Point {
            coordinates,
            layer: if request.ty.arrayed { b.mul(layer, each) } else { b.int(0) },
            face,
        }
    }

    /// The derivatives of the point's coordinates along x and y.
    fn gradients(&self, point: &Point, lod: Lod) -> [[Value; 3]; 2] {
        let (b, given) = (self.b, self.request.coordinates);
        let gradients = match lod {
            Lod::Gradient(x, y) => [x, y],
            _ => [given.map(|it| b.ddx_coarse(it)), given.map(|it| b.ddy_coarse(it))],
        };
        gradients.map(|gradient| point.face.map_or(gradient, |face| face.derivative(b, gradient)))
    }

    /// The square of a gradient's length in texels of the base level.
    pub(super) fn length_squared(&self, gradient: &[Value; 3]) -> Value {
        let b = self.b;
        let in_texels = |axis: usize| match self.request.ty.dimension {
            Dimension::Rectangle => gradient[axis],
            _ => b.fmul(gradient[axis], b.int_to_float(self.source.word(Entry::Size, axis))),
        };
        let texels: Vec<Value> = (0..self.axes()).map(in_texels).collect();
        b.dot(&texels, &texels)
    }

    fn scale_squared(&self, [x, y]: &[[Value; 3]; 2]) -> Value {
        self.b.fmax(self.length_squared(x), self.length_squared(y))
    }

    /// The level of detail for the square of a scale factor. A float's bits are its logarithm,
    /// exactly at powers of two and within 0.09 between them.
    pub(super) fn lod_of(&self, scale_squared: Value, bias: Value) -> Value {
        let b = self.b;
        b.fma(b.int_to_float(b.sub(scale_squared, 1f32.to_bits())), 0.5 / 8_388_608.0, bias)
    }

    fn clamped(&self, lod: Value) -> Value {
        self.b.fclamp(lod, self.source.word(Entry::Lod, 0), self.source.word(Entry::Lod, 1))
    }

    /// The level that a level of detail stands for: a float that is within the texture's.
    fn level_of(&self, lod: Value) -> Value {
        let b = self.b;
        let last = b.int_to_float(self.source.word(Entry::LastLevel, 0));
        let [low, high] = [0, 1].map(|at| b.fclamp(self.source.word(Entry::Lod, at), 0.0, last));
        match self.key.mipmap {
            None => b.float(0.0),
            Some(Filter::Nearest) => b.ceil(b.fsub(b.fclamp(lod, low, high), 0.5)),
            Some(Filter::Linear) => b.fclamp(lod, low, high),
        }
    }

    pub(super) fn query_lod(&self) -> [Value; 4] {
        let b = self.b;
        let scale = self.scale_squared(&self.gradients(&self.point(), Lod::Implicit));
        let lod = b.fma(b.log2(scale), 0.5, self.source.word(Entry::Bias, 0));
        [self.level_of(lod), lod, lod, lod]
    }

    pub(super) fn sample(&self, lod: Lod) -> [Value; 4] {
        let (b, point) = (self.b, self.point());
        let gradients = self.gradients(&point, lod);
        let bias = match lod {
            Lod::Bias(given) | Lod::Explicit(given) => {
                b.fadd(given, self.source.word(Entry::Bias, 0))
            }
            Lod::Implicit | Lod::Gradient(..) => self.source.word(Entry::Bias, 0),
        };
        match lod {
            Lod::Explicit(_) => self.filtered(&point, bias),
            _ if self.key.anisotropic => self.anisotropic(&point, &gradients, bias),
            _ => self.filtered(&point, self.lod_of(self.scale_squared(&gradients), bias)),
        }
    }

    /// The texture's channels at a point and a level of detail.
    pub(super) fn filtered(&self, point: &Point, lod: Value) -> [Value; 4] {
        let (b, key) = (self.b, self.key);
        let is_linear = |filter| b.boolean(filter == Filter::Linear);
        let linear =
            b.select(b.flt(0.0, self.clamped(lod)), is_linear(key.minify), is_linear(key.magnify));
        let level = self.level_of(lod);
        let (first, rest) = (b.float_to_int(level), b.fsub(level, b.floor(level)));
        // A fragment covers up to two texels of the finer level, and up to one of the coarser.
        let mut color =
            self.in_level(point, first, linear, if key.mipmap.is_some() { 3 } else { 2 });
        if key.mipmap == Some(Filter::Linear) {
            let weight = if key.is_bytes() {
                b.bytes(b.float_to_int(b.fmul(level, 256.0)), [4, 0, 4, 0])
            } else {
                rest
            };
            let finer = color.clone();
            color = b.if_any(b.and(b.ne(weight, 0), self.request.mask), &finer, || {
                let next = b.umin(b.add(first, 1), self.source.word(Entry::LastLevel, 0));
                self.mix(&finer, &self.in_level(point, next, linear, 2), weight)
            });
        }
        self.widened(&color)
    }

    fn mix(&self, from: &[Value], to: &[Value], weight: Value) -> Vec<Value> {
        let b = self.b;
        let part = |halves| b.binary(Binary::MulHighU16, halves, weight);
        let mix = |(&from, &to): (&Value, &Value)| match self.key.is_bytes() {
            _ if from == to => from,
            true => b.add16(b.sub16(from, part(from)), part(to)),
            false => b.fma(b.fsub(to, from), weight, from),
        };
        from.iter().zip(to).map(mix).collect()
    }

    fn widened(&self, color: &[Value]) -> [Value; 4] {
        let (b, format) = (self.b, self.key.format);
        std::array::from_fn(|channel| match *color {
            [_] | [_, _] if format.bits[channel] == 0 => b.int(format.absent()[channel]),
            [texel] => self.decode(&[texel])[channel],
            [_, _] => {
                let halves = color[channel % 2];
                let fixed = if channel < 2 { b.and(halves, 0xffff) } else { b.shr(halves, 16) };
                b.fmul(b.int_to_float(fixed), 1.0 / (255.0 * 256.0))
            }
            _ => color[channel],
        })
    }

    /// Filters one level. A lone texel of bytes that will not be mixed is left as its word.
    fn in_level(&self, point: &Point, level: Value, linear: Value, blocks: u32) -> Vec<Value> {
        let (b, key) = (self.b, self.key);
        let (taps, spans) = self.taps(point, level, linear, blocks);
        let is_final = taps.len() == 1 && key.mipmap != Some(Filter::Linear);
        let unpack = |(words, outside): &Tap| {
            if !key.is_bytes() {
                return self.channels(words, *outside).to_vec();
            }
            let texel = b.select(*outside, self.source.word(Entry::Border, 0), words[0]);
            if is_final {
                vec![texel]
            } else {
                vec![b.unary(Unary::Shl16(8), texel), b.and(texel, 0xff00_ff00u32)]
            }
        };
        let mut colors: Vec<Vec<Value>> = taps.iter().map(unpack).collect();
        for span in spans.iter().take(taps.len().ilog2() as usize) {
            colors =
                colors.chunks(2).map(|pair| self.mix(&pair[0], &pair[1], span.weight)).collect();
        }
        colors.swap_remove(0)
    }

    /// The texels around a point, the first axis changing fastest.
    fn taps(
        &self,
        point: &Point,
        level: Value,
        linear: Value,
        blocks: u32,
    ) -> (Vec<Tap>, Vec<Span>) {
        let (b, image, axes) = (self.b, self.image(level), self.axes());
        let spans: Vec<Span> = (0..axes)
            .map(|axis| self.span(axis, point.coordinates[axis], image.size[axis], linear))
            .collect();
        let count = if b.known(linear) == Some(0) { 1 } else { 2 };
        let face = point.face.map_or(b.int(0), |face| face.index(b));
        let (layer, zero) = ([b.add(point.layer, face)], [b.int(0)]);
        let xs = &spans[0].texels[..count];
        let (ys, layers): (&[Value], &[Value]) = match &spans[1..] {
            [] => (&layer, &zero),
            [y] => (&y.texels[..count], &layer),
            [y, z, ..] => (&y.texels[..count], &z.texels[..count]),
        };
        let texels: Vec<Vec<Value>> = if self.key.seamless && count == 2 {
            let places = || ys.iter().flat_map(|&y| xs.iter().map(move |&x| [x, y]));
            let beyond = b.ule(image.size[0], b.umax(b.umax(xs[0], xs[1]), b.umax(ys[0], ys[1])));
            let offset =
                |face, at| image.offset(b, self.layer_start(&image, b.add(point.layer, face)), at);
            let within: Vec<Value> = places().map(|at| offset(face, at)).collect();
            let across = |at| {
                let [x, y, face] = across_edges(b, face, at, image.size[0]);
                offset(face, [x, y])
            };
            let offsets = b.if_any(b.and(beyond, self.request.mask), &within, || {
                places().map(across).collect()
            });
            offsets.into_iter().map(|offset| self.load(&image, offset)).collect()
        } else {
            layers
                .iter()
                .flat_map(|&layer| {
                    self.read(&image, self.layer_start(&image, layer), xs, ys, blocks)
                })
                .collect()
        };
        let outside = |tap: usize| {
            (0..axes)
                .fold(b.boolean(false), |any, axis| b.or(any, spans[axis].outside[tap >> axis & 1]))
        };
        (texels.into_iter().enumerate().map(|(tap, words)| (words, outside(tap))).collect(), spans)
    }

    /// The four texels of `textureGather`, in its order.
    pub(super) fn gather(&self) -> [[Value; 4]; 4] {
        let (taps, _) = self.taps(&self.point(), self.b.int(0), self.b.boolean(true), 2);
        [2, 3, 1, 0].map(|tap| {
            let (words, outside) = &taps[tap % taps.len()];
            self.channels(words, *outside)
        })
    }
}

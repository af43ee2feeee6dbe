//! Anisotropic filtering (OpenGL 4.6, section 8.14.1).

use super::Sampler;
use super::filter::Point;
use super::key::Entry;
use gltape_glsl::ir::Value;

impl Sampler<'_> {
    /// The mean of probes along the longer axis of the fragment's footprint.
    pub(super) fn anisotropic(
        &self,
        point: &Point,
        [x, y]: &[[Value; 3]; 2],
        bias: Value,
    ) -> [Value; 4] {
        let b = self.b;
        let lengths = [x, y].map(|gradient| self.length_squared(gradient));
        let (longer, shorter) = (b.fmax(lengths[0], lengths[1]), b.fmin(lengths[0], lengths[1]));
        let ratio = b.fclamp(
            b.sqrt(b.fdiv(longer, b.fmax(shorter, 1.0))),
            1.0,
            self.source.word(Entry::Anisotropy, 0),
        );
        let (count, lod) = (b.ceil(ratio), self.lod_of(b.fdiv(longer, b.fmul(ratio, ratio)), bias));
        let (step, zero) = (b.fdiv(1.0, count), b.float(0.0));
        let carried = b.begin_loop(&[zero; 5]);
        let (done, along) = (b.fadd(carried[4], 1.0), b.fma(b.fadd(carried[4], 0.5), step, -0.5));
        let mut probe = *point;
        for axis in 0..2 {
            let major = b.select(b.flt(lengths[0], lengths[1]), y[axis], x[axis]);
            probe.coordinates[axis] = b.fma(major, along, point.coordinates[axis]);
        }
        let (color, weight) = (self.filtered(&probe, lod), b.and(step, b.flt(carried[4], count)));
        let sums: [Value; 4] =
            std::array::from_fn(|channel| b.fma(color[channel], weight, carried[channel]));
        b.end_loop(
            &carried,
            &[&sums[..], &[done]].concat(),
            b.and(b.flt(done, count), self.request.mask),
        );
        sums
    }
}

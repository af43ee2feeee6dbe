//! Blending, logic operations and write masks as shader code (OpenGL 4.6, sections 17.3.6 to 17.4.2).

use super::fragment::{Target, parameter};
use crate::image::Kind;
use crate::sample::{build_linear_to_srgb, build_srgb_to_linear};
use crate::shader::Frame;
use gltape_glsl::ir::{Builder, Value};
use gltape_state::{BlendEquation, BlendFactor};

/// For colour, then for alpha. No equation is an advanced one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Blend {
    pub equations: [BlendEquation; 2],
    pub sources: [BlendFactor; 2],
    pub destinations: [BlendFactor; 2],
}

/// How colours reach one draw buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Output {
    /// The number of the shader's output.
    pub location: u8,
    pub blend: Option<Blend>,
    /// The low four bits of the GL constant, which are the operation's truth table.
    pub logic: Option<u8>,
    pub channels: [bool; 4],
    /// Whether an sRGB buffer is converted to and from.
    pub srgb: bool,
}

impl Blend {
    fn build(
        &self,
        b: &Builder,
        [source, second, destination, constant]: [[Value; 4]; 4],
    ) -> [Value; 4] {
        std::array::from_fn(|channel| {
            let (which, own, other) = (channel / 3, source[channel], destination[channel]);
            let factor = |factor: BlendFactor| {
                use BlendFactor::*;
                let rest = |value| b.fsub(1.0, value);
                match factor {
                    Zero => b.float(0.0),
                    One => b.float(1.0),
                    SrcColor => own,
                    OneMinusSrcColor => rest(own),
                    DstColor => other,
                    OneMinusDstColor => rest(other),
                    SrcAlpha => source[3],
                    OneMinusSrcAlpha => rest(source[3]),
                    DstAlpha => destination[3],
                    OneMinusDstAlpha => rest(destination[3]),
                    ConstantColor => constant[channel],
                    OneMinusConstantColor => rest(constant[channel]),
                    ConstantAlpha => constant[3],
                    OneMinusConstantAlpha => rest(constant[3]),
                    SrcAlphaSaturate if channel == 3 => b.float(1.0),
                    SrcAlphaSaturate => b.fmin(source[3], rest(destination[3])),
                    Src1Color => second[channel],
                    OneMinusSrc1Color => rest(second[channel]),
                    Src1Alpha => second[3],
                    OneMinusSrc1Alpha => rest(second[3]),
                }
            };
            let (weight, kept) =
                (factor(self.sources[which]), b.fmul(other, factor(self.destinations[which])));
            match self.equations[which] {
                BlendEquation::Add => b.fma(own, weight, kept),
                BlendEquation::Subtract => b.fsub(b.fmul(own, weight), kept),
                BlendEquation::ReverseSubtract => b.fsub(kept, b.fmul(own, weight)),
                BlendEquation::Min => b.fmin(own, other),
                _ => b.fmax(own, other),
            }
        })
    }
}

fn logic(b: &Builder, table: u8, source: Value, destination: Value) -> Value {
    let (not_source, not_destination) = (b.not(source), b.not(destination));
    let terms = [
        (source, destination),
        (source, not_destination),
        (not_source, destination),
        (not_source, not_destination),
    ];
    let chosen = terms.into_iter().enumerate().filter(|(bit, _)| table >> bit & 1 == 1);
    chosen.fold(b.int(0), |sum, (_, (x, y))| b.or(sum, b.and(x, y)))
}

impl Output {
    /// Stores the shader's two `colors` in the `covered` lanes of one sample.
    pub(super) fn build(
        &self,
        b: &Builder,
        frame: &mut Frame,
        target: Target,
        colors: [[Value; 4]; 2],
        (sample, covered): (usize, Value),
    ) {
        let format = target.format;
        let clamp = |color: [Value; 4]| match format.kind {
            Kind::Unorm => color.map(|value| b.fclamp(value, 0.0, 1.0)),
            Kind::Snorm => color.map(|value| b.fclamp(value, -1.0, 1.0)),
            _ => color,
        };
        let curve = |[red, green, blue, alpha]: [Value; 4],
                     convert: fn(&Builder, Value) -> Value| {
            let convert = |value| if self.srgb && format.srgb { convert(b, value) } else { value };
            [convert(red), convert(green), convert(blue), alpha]
        };
        let places: Vec<_> =
            (0..format.words()).map(|word| target.place(b, frame, sample, word)).collect();
        let old: Vec<_> = places.iter().map(|place| place.load(b)).collect();
        let mut color = clamp(colors[0]);
        if let Some(blend) = self.blend.filter(|_| !format.is_integer() && self.logic.is_none()) {
            let destination = curve(format.build_decode(b, &old), build_srgb_to_linear);
            let constant =
                clamp([0, 1, 2, 3].map(|at| frame.parameter(b, parameter::BLEND_COLOR + at)));
            color = clamp(blend.build(b, [color, clamp(colors[1]), destination, constant]));
        }
        let words = format.build_encode(b, curve(color, build_linear_to_srgb));
        let table =
            self.logic.filter(|_| format.kind != Kind::Float && !(self.srgb && format.srgb));
        for (((place, new), old), mask) in
            places.iter().zip(words).zip(old).zip(format.write_mask(self.channels))
        {
            let new = table.map_or(new, |table| logic(b, table, new, old));
            if mask != 0 {
                place.store(b, b.or(b.and(new, mask), b.and(old, !mask)), covered);
            }
        }
    }
}

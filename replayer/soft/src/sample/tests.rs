//! Compares the generated code with the specification's formulas, worked out one texel at a time.

use super::*;
use crate::image::{Base, Format, Kind, Level, Texture, linear_to_srgb, srgb_to_linear};
use gltape_glsl::ir::{Access, LANES};
use gltape_glsl::{Dimension, Lod, SamplerType};
use gltape_shade::{Backend, Batch, Bytes, Constants, Group, Kernel, Lanes, Scratch};
use std::array::from_fn;

const WRAPS: [Wrap; 7] = [
    Wrap::Repeat,
    Wrap::MirroredRepeat,
    Wrap::ClampToEdge,
    Wrap::ClampToBorder,
    Wrap::Clamp,
    Wrap::MirrorClampToEdge,
    Wrap::MirrorClampToBorder,
];
const BORDER: [f32; 4] = [0.2, 0.4, 0.6, 0.8];
const RGBA8: Format = Format::new(Base::Rgba, Kind::Unorm, 8);

/// From 0 to 1, the same for the same seed.
fn noise(seed: u32) -> f32 {
    let mixed = (seed ^ seed >> 15).wrapping_mul(0x2c1b_3c6d);
    ((mixed ^ mixed >> 12).wrapping_mul(0x297a_2d39) >> 8) as f32 / (1 << 24) as f32
}

struct Case {
    texture: Texture,
    state: SamplerState,
    ty: SamplerType,
}

impl Case {
    /// A texture of noise with three levels.
    fn new(dimension: Dimension, arrayed: bool, format: Format, size: [u32; 3]) -> Case {
        let (mut texture, axes) = (
            Texture::default(),
            if dimension == Dimension::Cube { 2 } else { dimension.coordinates() },
        );
        for index in 0..3 {
            let size =
                from_fn(|axis| if axis < axes { (size[axis] >> index).max(1) } else { size[axis] });
            texture.define(index, Level { format, size, samples: 1, start: 0 });
            let level = texture.level(index).unwrap();
            for row in 0..size[1] * size[2] {
                let color = |x: u32| {
                    from_fn(|channel| {
                        noise(((index * 999 + row) * 999 + x) * 4 + channel as u32).to_bits()
                    })
                };
                let texels: Vec<_> = (0..size[0]).map(color).map(format.encoder()).collect();
                texture.store_row(&level, [0, row % size[1], row / size[1]], 0, &texels, [!0; 4]);
            }
        }
        let state = SamplerState {
            wrap: [Wrap::Repeat; 3],
            magnify: Filter::Linear,
            minify: Filter::Linear,
            mipmap: Some(Filter::Linear),
            levels: [0, 2],
            lod: [-1000.0, 1000.0],
            bias: 0.0,
            anisotropy: 1.0,
            border: BORDER.map(f32::to_bits),
            compare: None,
            swizzle: [0, 1, 2, 3].map(Swizzle::Channel),
            stencil: false,
            decode_srgb: true,
            seamless: false,
        };
        Case {
            texture,
            state,
            ty: SamplerType { dimension, arrayed, shadow: false, scalar: Scalar::Float },
        }
    }

    /// Runs a request whose inputs are three coordinates and a fourth number, which is the layer
    /// or the reference.
    fn run(
        &self,
        inputs: [[f32; 4]; LANES],
        operation: impl Fn(&Builder) -> TextureOperation,
    ) -> [[f32; 4]; LANES] {
        let (b, mut words) = (Builder::new(), Vec::new());
        let key = bind(View::Image(&self.texture, &self.state), self.ty, &mut words);
        assert_eq!(key.words(), words.len());
        let request = TextureRequest {
            sampler: 0,
            ty: self.ty,
            operation: operation(&b),
            coordinates: from_fn(|axis| b.input(axis)),
            layer: if self.ty.arrayed { b.input(3) } else { b.int(0) },
            reference: b.input(3),
            offset: [b.int(0); 3],
            mask: b.boolean(true),
        };
        let color =
            build(&b, &key, &request, b.region(0, Access::Read), b.region(1, Access::Constant), 0);
        (0..4).for_each(|channel| b.output(channel, color[channel]));
        execute(
            b,
            &[Bytes::Read(self.texture.bytes()), Bytes::Read(bytemuck::cast_slice(&words))],
            inputs,
        )
    }

    fn texel(&self, level: u32, at: [i32; 3]) -> [f32; 4] {
        let level = self.texture.level(level).unwrap();
        if !level.holds(at.map(|it| it as u32), [1; 3]) {
            return BORDER;
        }
        let mut words = [[0; 4]];
        self.texture.load_row(&level, at.map(|it| it as u32), 0, &mut words);
        let color = level.format.decoder()(words[0]).map(f32::from_bits);
        from_fn(
            |at| if level.format.srgb && at < 3 { srgb_to_linear(color[at]) } else { color[at] },
        )
    }

    fn in_level(&self, level: u32, filter: Filter, at: [f32; 4]) -> [f32; 4] {
        let (size, axes) =
            (self.texture.level(level).unwrap().size, self.ty.dimension.coordinates());
        let mut sum = [0.0; 4];
        for corner in 0..1 << axes {
            let (mut texel, mut weight) = ([0; 3], 1.0);
            for axis in 0..axes {
                let (wrap, size) = (self.state.wrap[axis], size[axis] as i32);
                let position =
                    if wrap == Wrap::Clamp { at[axis].clamp(0.0, 0.99999) } else { at[axis] }
                        * size as f32;
                let position =
                    if filter == Filter::Linear { position - 0.5 } else { position.floor() };
                let (index, rest) =
                    (position.floor() as i32 + (corner >> axis & 1), position - position.floor());
                weight *= if corner >> axis & 1 == 1 { rest } else { 1.0 - rest };
                let mirror = |index: i32| if index >= 0 { index } else { -1 - index };
                texel[axis] = match wrap {
                    Wrap::Repeat => index.rem_euclid(size),
                    Wrap::MirroredRepeat => size - 1 - mirror(index.rem_euclid(2 * size) - size),
                    Wrap::ClampToEdge => index.clamp(0, size - 1),
                    Wrap::MirrorClampToEdge => mirror(index).min(size - 1),
                    Wrap::MirrorClampToBorder | Wrap::MirrorClamp => mirror(index),
                    Wrap::ClampToBorder | Wrap::Clamp => index,
                };
            }
            if self.ty.arrayed {
                texel[axes] = ((at[3] + 0.5).floor() as i32).clamp(0, size[axes] as i32 - 1);
            }
            sum = from_fn(|channel| sum[channel] + weight * self.texel(level, texel)[channel]);
        }
        sum
    }

    fn expected(&self, at: [f32; 4], lod: f32) -> [f32; 4] {
        let level = lod.clamp(0.0, 2.0);
        match self.state.mipmap {
            _ if lod <= 0.0 => self.in_level(0, self.state.magnify, at),
            None => self.in_level(0, self.state.minify, at),
            Some(Filter::Nearest) => self.in_level(level.round() as u32, self.state.minify, at),
            Some(Filter::Linear) => {
                let [a, b] = [level.floor(), level.ceil()]
                    .map(|it| self.in_level(it as u32, self.state.minify, at));
                from_fn(|channel| a[channel] + (b[channel] - a[channel]) * level.fract())
            }
        }
    }
}

fn execute(b: Builder, regions: &[Bytes], inputs: [[f32; 4]; LANES]) -> [[f32; 4]; LANES] {
    let (function, inputs) =
        (b.finish(), [0, 1, 2, 3].map(|at| Lanes::from_floats(inputs.map(|lane| lane[at]))));
    let run = |backend| {
        let (kernel, mut constants, mut outputs) =
            (Kernel::new(function.clone(), backend), Constants::default(), [Lanes::default(); 4]);
        kernel.prepare(regions, &mut constants);
        let batch = Batch {
            groups: &[Group::default()],
            inputs: &inputs,
            outputs: &mut outputs,
            regions,
            ..Batch::default()
        };
        kernel.run(&constants, batch, &mut Scratch::default()).unwrap();
        outputs
    };
    let outputs = run(Backend::fastest());
    assert_eq!(outputs, run(Backend::Interpreter));
    from_fn(|lane| outputs.map(|column| column.floats()[lane]))
}

/// A block of fragments, each `step` from the next.
fn block(origin: [f32; 4], step: f32) -> [[f32; 4]; LANES] {
    from_fn(|lane| {
        let (x, y) = (lane & 1 | lane >> 1 & 2, lane >> 1 & 1 | lane >> 2 & 2);
        [origin[0] + step * x as f32, origin[1] + step * y as f32, origin[2], origin[3]]
    })
}

#[track_caller]
fn assert_close(actual: [f32; 4], expected: [f32; 4], context: impl std::fmt::Debug) {
    let close = actual.iter().zip(expected).all(|(a, b)| (a - b).abs() < 2.5 / 255.0);
    assert!(close, "{actual:?} is not {expected:?} for {context:?}");
}

#[test]
fn filters_and_wraps_follow_the_specification() {
    let formats = [RGBA8, Format { srgb: true, ..RGBA8 }, Format::new(Base::Rgba, Kind::Float, 16)];
    let shapes = [
        (Dimension::Two, false, [37, 24, 1]),
        (Dimension::Two, true, [16, 16, 3]),
        (Dimension::One, true, [13, 4, 1]),
        (Dimension::Three, false, [9, 8, 5]),
    ];
    for seed in 0..400u32 {
        let random = |salt: u32| noise(seed * 32 + salt);
        let pick = |salt: u32, count: usize| (random(salt) * count as f32) as usize;
        let (dimension, arrayed, size) = shapes[pick(0, 6) % 4];
        let mut case = Case::new(dimension, arrayed, formats[pick(1, 4) % 3], size);
        let filter = |salt| [Filter::Nearest, Filter::Linear, Filter::Linear][pick(salt, 3)];
        (case.state.magnify, case.state.minify) = (filter(2), filter(3));
        case.state.mipmap = (pick(4, 4) > 0).then(|| filter(5));
        case.state.wrap = [6, 7, 8].map(|salt| WRAPS[pick(salt, WRAPS.len())]);
        let (reach, lod) = (if seed % 2 == 0 { 0.4 } else { 2.0 }, random(9) * 3.5 - 1.0);
        let inputs = block(
            from_fn(|axis| 0.4 + reach * (2.0 * random(10 + axis as u32) - 1.0)),
            0.12 * random(14),
        );
        let colors = case.run(inputs, |b| TextureOperation::Sample(Lod::Explicit(b.float(lod))));
        for (at, color) in inputs.into_iter().zip(colors) {
            assert_close(color, case.expected(at, lod), (seed, at, lod, case.state));
        }
    }
}

#[test]
fn derivatives_choose_the_level() {
    let case = Case::new(Dimension::Two, false, RGBA8, [64, 64, 1]);
    for (texels, lod) in [(0.5, 0.0), (1.0, 0.0), (2f32.sqrt(), 0.5), (2.0, 1.0), (9.0, 2.0)] {
        let inputs = block([0.3, 0.2, 0.0, 0.0], texels / 64.0);
        let colors = case.run(inputs, |_| TextureOperation::Sample(Lod::Implicit));
        inputs
            .into_iter()
            .zip(colors)
            .for_each(|(at, color)| assert_close(color, case.expected(at, lod), texels));
    }
}

#[test]
fn a_cube_map_has_the_faces_of_the_specification_and_no_seams() {
    let mut case = Case::new(Dimension::Cube, false, RGBA8, [4, 4, 6]);
    case.state.seamless = true;
    // On each face, the centre of the texel (3, 1), where s is 0.75 and t is -0.25.
    let directions = [
        [1.0, 0.25, -0.75],
        [-1.0, 0.25, 0.75],
        [0.75, 1.0, -0.25],
        [0.75, -1.0, 0.25],
        [0.75, 0.25, 1.0],
        [-0.75, 0.25, -1.0],
    ];
    let sample = |[x, y, z]: [f32; 3]| {
        case.run([[x, y, z, 0.0]; LANES], |b| TextureOperation::Sample(Lod::Explicit(b.float(0.0))))
            [0]
    };
    for (face, direction) in (0..).zip(directions) {
        assert_close(sample(direction), case.texel(0, [3, 1, face]), face);
    }
    for edge in 0..24 {
        let (turn, signs) =
            (edge % 3, [edge / 3 % 2, edge / 6 % 2, edge / 12].map(|bit| 1.0 - 2.0 * bit as f32));
        let near =
            |lengths: [f32; 3]| sample(from_fn(|axis| signs[axis] * lengths[(axis + turn) % 3]));
        assert_close(near([1.0, 0.9999, 0.4]), near([0.9999, 1.0, 0.4]), edge);
    }
}

#[test]
fn gather_fetch_and_comparison_see_single_texels() {
    let mut case =
        Case::new(Dimension::Two, false, Format::new(Base::Depth, Kind::Unorm, 24), [8, 8, 1]);
    let around = [[2, 5], [3, 5], [3, 4], [2, 4]].map(|[x, y]| case.texel(0, [x, y, 0])[0]);
    let corner = [[3.0 / 8.0, 5.0 / 8.0, 0.0, 0.5]; LANES];
    assert_eq!(case.run(corner, |_| TextureOperation::Gather(0))[0], around);
    let fetch = |x: u32| {
        case.run([[x, 3, 0, 0].map(f32::from_bits); LANES], |b| TextureOperation::Fetch(b.int(1)))
            [0][0]
    };
    assert_eq!([fetch(2), fetch(4)], [case.texel(1, [2, 3, 0])[0], 0.0]);
    (case.ty.shadow, case.state.compare) = (true, Some(Compare::Less));
    let lit = around.iter().filter(|&&depth| 0.5 < depth).count() as f32 / 4.0;
    assert_eq!(case.run(corner, |_| TextureOperation::Sample(Lod::Implicit))[0][0], lit);
}

#[test]
fn the_srgb_curves_are_close_to_the_formulas() {
    for start in 0..16 {
        let b = Builder::new();
        let linear = build_srgb_to_linear(&b, b.input(0));
        b.output(0, linear);
        b.output(1, build_linear_to_srgb(&b, b.input(0)));
        let inputs = from_fn(|lane| [(16 * start + lane) as f32 / 255.0; 4]);
        for ([given, ..], [linear, encoded, ..]) in inputs.into_iter().zip(execute(b, &[], inputs))
        {
            assert!((linear_to_srgb(linear) - given).abs() * 255.0 < 0.02);
            assert!((linear_to_srgb(given) - encoded).abs() * 255.0 < 0.02);
        }
    }
}

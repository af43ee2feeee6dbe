//! The fragment kernel: interpolation, the shader, the tests and the writes, in one function.

use super::depth::Tested;
use super::{DepthStencil, Output, group, record, sample_positions};
use crate::image::{Format, Kind};
use crate::sample::Compare;
use crate::shader::{Compiled, Frame, Linked, Slot, StageKey};
use gltape_glsl::ir::{Builder, Region, Value, Width};
use gltape_glsl::{Input, Interpolation, Layout, Port, Sampling, Stage, System};
use gltape_shade::{Backend, Kernel};
use std::sync::Arc;

/// The parameter words of a fragment kernel.
pub mod parameter {
    /// The least and the greatest depth.
    pub const DEPTH_RANGE: usize = 0;
    pub const ALPHA_REFERENCE: usize = 2;
    pub const BLEND_COLOR: usize = 3;
    /// The reference, the mask and the write mask for the front, then for the back: eight bits each.
    pub const STENCIL: usize = 7;
    /// A bit for each sample that may be written.
    pub const SAMPLE_MASK: usize = 13;
    /// The framebuffer's, as a float.
    pub const HEIGHT: usize = 14;
    pub const COUNT: usize = 15;
}

/// The per-fragment state that changes the kernel's code.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Operations {
    /// They match the framebuffer's colour attachments.
    pub outputs: Vec<Output>,
    pub tests: DepthStencil,
    pub alpha_test: Option<Compare>,
    pub clamp_colors: bool,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    /// Whether samples have their own positions. It is off in a framebuffer with only one.
    pub multisample: bool,
    pub smooth: bool,
    /// Its 32 rows follow the parameters.
    pub polygon_stipple: bool,
    pub count_samples: bool,
}

/// All of a framebuffer that changes the kernel's code.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Surfaces {
    /// The depth buffer, the stencil buffer, then the colour buffers: the format, and by how many
    /// blocks each is wider than the framebuffer.
    pub attachments: Vec<Option<(Format, u32)>>,
    pub samples: u8,
    pub window: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct FragmentKey {
    pub stage: StageKey,
    /// The numbers that an [`Operations`] and a [`Surfaces`] were given, which are quicker to hash.
    pub operations: u32,
    pub surfaces: u32,
}

/// The inputs of a fragment stage that come from vertices, in the order of a record.
pub fn varyings(stage: &Stage) -> impl Iterator<Item = (&Port, Interpolation)> {
    stage.inputs.iter().filter_map(|input| match input {
        Input::Varying { port, interpolation, .. } if *port != Port::PrimitiveId => {
            Some((port, *interpolation))
        }
        _ => None,
    })
}

#[derive(Clone, Copy)]
pub(super) struct Target {
    attachment: usize,
    pub format: Format,
    wider: u32,
}

/// The group's block in one plane.
#[derive(Clone, Copy)]
pub(super) struct Place(Region, Value);

impl Place {
    pub fn load(self, b: &Builder) -> Value {
        b.load_block(self.0, self.1)
    }

    pub fn store(self, b: &Builder, value: Value, mask: Value) {
        b.store_block(self.0, self.1, value, mask);
    }
}

impl Target {
    pub fn place(self, b: &Builder, frame: &mut Frame, sample: usize, word: usize) -> Place {
        let slot =
            Slot::Plane { attachment: self.attachment, plane: sample * self.format.words() + word };
        let offset =
            b.add(b.group_word(group::OFFSET), b.mul(b.group_word(group::ROW), 64 * self.wider));
        Place(frame.slot(b, slot), offset)
    }
}

/// Each lane's column or row in its block.
fn lane_offsets(axis: usize) -> [u32; 16] {
    std::array::from_fn(|lane| (lane >> axis & 1 | lane >> (axis + 1) & 2) as u32)
}

/// A position in each pixel, from the origin of the record's planes.
#[derive(Clone, Copy)]
struct Position<'a>(&'a Builder, [Value; 2]);

impl<'a> Position<'a> {
    /// `within` is in 256ths of a pixel.
    fn new(b: &'a Builder, within: [i32; 2]) -> Position<'a> {
        let axes = [(group::X, record::X), (group::Y, record::Y)];
        Position(
            b,
            [0, 1].map(|axis| {
                let lanes = lane_offsets(axis)
                    .map(|it| (it as f32 + within[axis] as f32 / 256.0).to_bits());
                b.fadd(b.pattern(lanes), b.fsub(b.group_word(axes[axis].0), b.record(axes[axis].1)))
            }),
        )
    }

    fn plane(self, at: usize) -> Value {
        let Position(b, [x, y]) = self;
        b.fma(y, b.record(at + 2), b.fma(x, b.record(at + 1), b.record(at)))
    }

    fn weights(self, perspective: bool) -> [Value; 2] {
        let b = self.0;
        [0, 1].map(|at| {
            let w = if perspective {
                b.fdiv(1.0, self.plane(record::Q))
            } else {
                b.record(record::W + at)
            };
            b.fmul(self.plane(record::WEIGHTS[at]), w)
        })
    }
}

struct Generator<'a> {
    b: &'a Builder,
    frame: Frame<'a>,
    stage: &'a Stage,
    operations: &'a Operations,
    surfaces: &'a Surfaces,
    /// By sample.
    positions: Vec<Position<'a>>,
    center: Position<'a>,
}

impl Generator<'_> {
    fn target(&self, attachment: usize) -> Option<Target> {
        let (format, wider) = (*self.surfaces.attachments.get(attachment)?)?;
        Some(Target { attachment, format, wider })
    }

    /// The lanes that the primitive covers, for each sample.
    fn coverage(&mut self) -> Vec<Value> {
        let b = self.b;
        let mut allowed = b.boolean(true);
        if self.operations.polygon_stipple {
            let [x, y] = [(0, group::X), (1, group::Y)].map(|(axis, word)| {
                b.and(b.add(b.float_to_int(b.group_word(word)), b.pattern(lane_offsets(axis))), 31)
            });
            let rows = self.frame.slot(b, Slot::Parameters);
            let row = b.load(rows, Width::Word, b.shl(b.add(y, parameter::COUNT as u32), 2));
            allowed = b.ilt(b.shl(row, x), 0);
        }
        let sample = |sample: usize| {
            let own = if self.operations.multisample { sample } else { 0 };
            let bits = b.shr(b.group_word(group::COVERAGE + own / 2), 16 * (own as u32 % 2));
            b.and(b.mask_from_bits(bits), allowed)
        };
        (0..self.positions.len()).map(sample).collect()
    }

    /// The centre where all samples are covered, else the first that is.
    fn centroid(&self, covered: &[Value]) -> Position<'_> {
        let b = self.b;
        let all = covered.iter().fold(b.boolean(true), |all, &mask| b.and(all, mask));
        Position(
            b,
            [0, 1].map(|axis| {
                let samples = covered.iter().zip(&self.positions);
                let first = samples.rfold(self.center.1[axis], |later, (&mask, at)| {
                    b.select(mask, at.1[axis], later)
                });
                b.select(all, self.center.1[axis], first)
            }),
        )
    }

    fn system(&mut self, system: System, covered: &[Value]) -> Value {
        let b = self.b;
        let (upper_left, integer) = match self.stage.layout {
            Layout::Fragment { origin_upper_left, pixel_center_integer, .. } => {
                (origin_upper_left, pixel_center_integer)
            }
            _ => (false, false),
        };
        match system {
            System::FragCoord(axis @ (0 | 1)) => {
                let lanes = lane_offsets(axis.into()).map(|it| (it as f32 + 0.5).to_bits());
                let mut at = b.fadd(b.pattern(lanes), b.group_word(group::X + usize::from(axis)));
                if axis == 1 && upper_left {
                    at = b.fsub(self.frame.parameter(b, parameter::HEIGHT), at);
                }
                b.fsub(at, if integer { 0.5 } else { 0.0 })
            }
            System::FragCoord(2) => self.center.plane(record::Z),
            System::FragCoord(_) => self.center.plane(record::Q),
            System::FrontFacing => b.ne(b.record(record::FRONT), 0),
            System::PointCoord(axis) => self.center.weights(true)[usize::from(axis & 1)],
            System::SamplePosition(_) => b.float(0.5),
            System::SampleMaskIn => (0..)
                .zip(covered)
                .fold(b.int(0), |bits, (at, &mask)| b.or(bits, b.and(mask, 1u32 << at))),
            System::SampleCount => b.int(self.surfaces.samples.into()),
            _ => b.int(0),
        }
    }

    fn inputs(&mut self, covered: &[Value]) -> Vec<Value> {
        let (b, mut next) = (self.b, record::VARYINGS);
        let inputs = self.stage.inputs.iter().map(|input| match *input {
            Input::Varying { port: Port::PrimitiveId, .. } => b.record(record::ID),
            Input::Varying { interpolation, sampling, .. } => {
                let [value, second, third] = [0, 1, 2].map(|word| b.record(next + word));
                next += 3;
                let position =
                    if sampling == Sampling::Center { self.center } else { self.centroid(covered) };
                let weights = position.weights(interpolation != Interpolation::NoPerspective);
                let smooth = b.fma(weights[1], third, b.fma(weights[0], second, value));
                if interpolation == Interpolation::Flat { value } else { smooth }
            }
            Input::System(system) => self.system(system, covered),
            _ => b.int(0),
        });
        inputs.collect()
    }

    fn test(&mut self, depth: Option<Value>, stencil: Option<Value>) -> Vec<Tested> {
        let (b, targets) = (self.b, [self.target(0), self.target(1)]);
        let [low, high] = [0, 1].map(|at| self.frame.parameter(b, parameter::DEPTH_RANGE + at));
        let samples = self.positions.iter().enumerate().map(|(sample, position)| {
            let z = b.fclamp(depth.unwrap_or_else(|| position.plane(record::Z)), low, high);
            self.operations.tests.build(b, &mut self.frame, targets, sample, (z, stencil))
        });
        samples.collect()
    }

    /// Source `index` for the draw buffers that take output `location`, if the shader writes it.
    fn color(&self, values: &[Value], location: u8, index: u8) -> Option<[Value; 4]> {
        let (b, mut color) = (self.b, None);
        for (port, &value) in self.stage.outputs.iter().zip(values) {
            let (component, float) = match *port {
                Port::FragColor { index: own, component } if own == index => (component, true),
                Port::FragData { location: at, index: own, component, scalar }
                    if (at, own) == (location, index) =>
                {
                    (component, scalar == gltape_glsl::Scalar::Float)
                }
                _ => continue,
            };
            let value = if float && self.operations.clamp_colors {
                b.fclamp(value, 0.0, 1.0)
            } else {
                value
            };
            let one = if float { b.float(1.0) } else { b.int(1) };
            color.get_or_insert([b.int(0), b.int(0), b.int(0), one])[usize::from(component & 3)] =
                value;
        }
        let mut color = color?;
        if self.operations.smooth {
            let at = record::VARYINGS + 3 * varyings(self.stage).count();
            let distances = [self.center.plane(at), self.center.plane(at + 3)];
            let inside =
                b.fsub(b.fadd(b.record(at + 6), 0.5), b.sqrt(b.dot(&distances, &distances)));
            color[3] = b.fmul(color[3], b.fclamp(inside, 0.0, 1.0));
        }
        Some(color)
    }

    /// Takes from `covered` what the shader and the tests on alpha drop.
    fn drop_samples(&mut self, values: &[Value], mut alive: Value, covered: &mut [Value]) {
        let (b, operations) = (self.b, self.operations);
        let integer = self.target(2).is_some_and(|target| target.format.is_integer());
        let alpha = self.color(values, 0, 0).filter(|_| !integer).map(|color| color[3]);
        if operations.smooth {
            let at = record::VARYINGS + 3 * varyings(self.stage).count();
            let distances = [self.center.plane(at), self.center.plane(at + 3)];
            alive = b.and(
                alive,
                b.flt(b.sqrt(b.dot(&distances, &distances)), b.fadd(b.record(at + 6), 0.5)),
            );
        }
        if let Some((function, alpha)) = operations.alpha_test.zip(alpha) {
            let reference = self.frame.parameter(b, parameter::ALPHA_REFERENCE);
            // Both are converted to the colour buffer's precision first.
            let bytes = self.target(2).is_some_and(|target| {
                target.format.kind == Kind::Unorm && target.format.bits[0] <= 8
            });
            let stored = |value| {
                if bytes { b.round(b.fmul(b.fclamp(value, 0.0, 1.0), 255.0)) } else { value }
            };
            let alpha = if operations.alpha_to_one { b.float(1.0) } else { alpha };
            alive = b.and(alive, function.build(b, true, stored(alpha), stored(reference)));
        }
        let written = self.output(values, Port::SampleMask).unwrap_or(b.boolean(true));
        let samples = covered.len();
        for (sample, covered) in covered.iter_mut().enumerate() {
            *covered = b.and(*covered, alive);
            if operations.multisample {
                *covered = b.and(*covered, b.ne(b.and(written, 1u32 << sample), 0));
                if let Some(alpha) = alpha.filter(|_| operations.alpha_to_coverage) {
                    *covered = b.and(*covered, b.flt(sample as f32 / samples as f32, alpha));
                }
            }
        }
    }

    fn output(&self, values: &[Value], port: Port) -> Option<Value> {
        self.stage.outputs.iter().position(|own| *own == port).map(|at| values[at])
    }

    fn build(&mut self) {
        let (b, stage, operations) = (self.b, self.stage, self.operations);
        let any = |masks: &[Value]| masks.iter().fold(b.int(0), |any, &mask| b.or(any, mask));
        let passing = |covered: &[Value], tested: &[Tested]| -> Vec<Value> {
            covered.iter().zip(tested).map(|(&mask, tested)| b.and(mask, tested.passed)).collect()
        };
        let store = |covered: &[Value], tested: &[Tested]| {
            covered.iter().zip(tested).for_each(|(&mask, tested)| tested.store(b, mask));
        };
        let mut covered = self.coverage();
        let rasterized = covered.clone();
        for (sample, covered) in covered.iter_mut().enumerate().filter(|_| operations.multisample) {
            let allowed = b.and(self.frame.parameter(b, parameter::SAMPLE_MASK), 1u32 << sample);
            *covered = b.and(*covered, b.ne(allowed, 0));
        }
        let forced = matches!(stage.layout, Layout::Fragment { early_tests: true, .. });
        let exports = |port| stage.outputs.contains(&port);
        let drops = stage.discards
            || operations.alpha_test.is_some()
            || operations.alpha_to_coverage
            || operations.smooth
            || exports(Port::SampleMask);
        let late = exports(Port::FragDepth)
            || exports(Port::FragStencil)
            || stage.writes_memory
            || drops && operations.tests.writes_on_failure();
        // What the tests gave, while their writes wait for the shader.
        let mut unstored = None;
        if forced || !late {
            let tested = self.test(None, None);
            let passed = passing(&covered, &tested);
            if operations.tests.writes_on_failure() {
                store(&covered, &tested);
            }
            if passed != covered {
                b.exit_unless(any(&passed));
            }
            match operations.tests.writes_on_failure() {
                true => {}
                false if drops && !forced => unstored = Some(tested),
                false => store(&passed, &tested),
            }
            covered = passed;
        }
        let inputs = self.inputs(&rasterized);
        let shaded = stage.inline(b, &inputs, any(&covered), &mut self.frame);
        let values = shaded.outputs;
        if drops {
            self.drop_samples(&values, shaded.alive, &mut covered);
        }
        if late && !forced {
            let tested = self.test(
                self.output(&values, Port::FragDepth),
                self.output(&values, Port::FragStencil),
            );
            store(&covered, &tested);
            covered = passing(&covered, &tested);
        }
        unstored.iter().for_each(|tested| store(&covered, tested));
        if operations.count_samples {
            let counts = Place(self.frame.slot(b, Slot::Passed), b.int(0));
            counts.store(
                b,
                covered.iter().fold(counts.load(b), |sum, &mask| b.sub(sum, mask)),
                b.boolean(true),
            );
        }
        for (index, output) in operations.outputs.iter().enumerate() {
            let (Some(target), Some(mut first)) =
                (self.target(2 + index), self.color(&values, output.location, 0))
            else {
                continue;
            };
            if operations.alpha_to_one && !target.format.is_integer() {
                first[3] = b.float(1.0);
            }
            let colors = [first, self.color(&values, output.location, 1).unwrap_or([b.int(0); 4])];
            for covered in covered.iter().copied().enumerate() {
                output.build(b, &mut self.frame, target, colors, covered);
            }
        }
    }
}

impl Operations {
    /// The number of parameter words before the samplers' descriptors.
    pub fn header(&self) -> usize {
        parameter::COUNT + if self.polygon_stipple { 32 } else { 0 }
    }
}

pub fn compile(
    (linked, stage): (&Arc<Linked>, &Stage),
    key: &StageKey,
    operations: &Operations,
    surfaces: &Surfaces,
    backend: Backend,
) -> Arc<Compiled> {
    let b = Builder::new();
    let center = Position::new(&b, [128; 2]);
    let own = |within| if operations.multisample { Position::new(&b, within) } else { center };
    let positions = sample_positions(surfaces.window).map(own)[..surfaces.samples.into()].to_vec();
    let frame = Frame::new(stage, key, operations.header());
    let mut generator = Generator { b: &b, frame, stage, operations, surfaces, positions, center };
    generator.build();
    let slots = generator.frame.into_slots();
    // All blocks add to the same counts, so no two can be shaded at once.
    let kernel = match operations.count_samples {
        true => Kernel::new(b.finish(), backend),
        false => Kernel::paired(b.finish(), backend, group::OFFSET),
    };
    Compiled::of(kernel, slots, linked)
}

//! The stencil and the depth test as shader code (OpenGL 4.6, sections 17.3.3 and 17.3.4).

use super::fragment::{Place, Target, parameter};
use super::record;
use crate::image::{Field, Kind};
use crate::sample::Compare;
use crate::shader::Frame;
use gltape_glsl::ir::{Builder, Value};
use gltape_state::StencilOp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StencilFace {
    pub function: Compare,
    /// When the stencil test fails, when the depth test fails, and when both pass.
    pub operations: [StencilOp; 3],
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct DepthStencil {
    pub depth: Option<Compare>,
    pub depth_write: bool,
    /// For the front and the back.
    pub stencil: Option<[StencilFace; 2]>,
}

/// The outcome of the tests for one sample, and what is still to be stored.
pub(super) struct Tested {
    pub passed: Value,
    depth: Option<(Place, Value)>,
    stencil: Option<(Place, Value)>,
}

impl Tested {
    /// Updates the buffers for the samples in `covered`.
    pub fn store(&self, b: &Builder, covered: Value) {
        self.stencil.iter().for_each(|(place, value)| place.store(b, *value, covered));
        self.depth
            .iter()
            .for_each(|(place, value)| place.store(b, *value, b.and(covered, self.passed)));
    }
}

fn operate(b: &Builder, operation: StencilOp, stored: Value, reference: Value) -> Value {
    match operation {
        StencilOp::Keep => stored,
        StencilOp::Zero => b.int(0),
        StencilOp::Replace => reference,
        StencilOp::Increment => b.imin(b.add(stored, 1), 255),
        StencilOp::Decrement => b.imax(b.sub(stored, 1), 0),
        StencilOp::Invert => b.not(stored),
        StencilOp::IncrementWrap => b.add(stored, 1),
        StencilOp::DecrementWrap => b.sub(stored, 1),
    }
}

impl DepthStencil {
    /// Whether a fragment that fails can change the stencil buffer.
    pub(super) fn writes_on_failure(&self) -> bool {
        self.stencil.iter().flatten().any(|face| face.operations[..2] != [StencilOp::Keep; 2])
    }

    /// `exported` is the reference that the shader gave, if any.
    pub(super) fn build(
        &self,
        b: &Builder,
        frame: &mut Frame,
        [depth, stencil]: [Option<Target>; 2],
        sample: usize,
        (z, exported): (Value, Option<Value>),
    ) -> Tested {
        let mut tested = Tested { passed: b.boolean(true), depth: None, stencil: None };
        let field = |target: Option<Target>, channel: usize| -> Option<(Target, Field)> {
            target.and_then(|target| Some((target, target.format.fields()[channel]?)))
        };
        if let (Some(function), Some((target, field))) = (self.depth, field(depth, 0)) {
            let place = target.place(b, frame, sample, field.word.into());
            let own = field.build_encode(b, z);
            tested.passed = function.build(b, field.kind == Kind::Float, own, place.load(b));
            tested.depth = self.depth_write.then_some((place, own));
        }
        let (Some(faces), Some((target, field))) = (self.stencil, field(stencil, 1)) else {
            return tested;
        };
        let place = target.place(b, frame, sample, field.word.into());
        let (stored, front) = (field.build_raw(b, place.load(b)), b.record(record::FRONT));
        let [reference, mask, write_mask] = [0, 1, 2].map(|word| {
            let [own, other] =
                [0, 3].map(|face| frame.parameter(b, parameter::STENCIL + face + word));
            b.select(front, own, other)
        });
        let reference = exported.map_or(reference, |exported| b.and(exported, 255));
        let [(passed, new), (back_passed, back_new)] = faces.map(|face| {
            let passed = face.function.build(b, false, b.and(reference, mask), b.and(stored, mask));
            let [fail, depth_fail, pass] =
                face.operations.map(|it| operate(b, it, stored, reference));
            (passed, b.select(passed, b.select(tested.passed, pass, depth_fail), fail))
        });
        tested.passed = b.and(tested.passed, b.select(front, passed, back_passed));
        let changed = b.and(b.xor(b.select(front, new, back_new), stored), write_mask);
        if b.known(changed) != Some(0) {
            tested.stencil = Some((place, b.shl(b.xor(stored, changed), u32::from(field.shift))));
        }
        tested
    }
}

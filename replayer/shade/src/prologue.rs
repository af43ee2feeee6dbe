//! The values that are computed once a draw.

use crate::Bytes;
use gltape_glsl::ir::{Function, Op, fused_multiply_add, select};

/// A kernel's per-draw values. It can be reused for the next draw, with any kernel.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Constants(pub(crate) Vec<u32>);

impl Constants {
    pub(crate) fn compute(&mut self, function: &Function, regions: &[Bytes]) {
        let words = &mut self.0;
        words.clear();
        for instruction in &function.code()[..function.prologue()] {
            let operand = |index: usize| [words[instruction.operands()[index].index()]];
            let bytes = |index: usize| Bytes::of(&function.regions()[index], regions);
            let [word] = match instruction.op {
                Op::Constant(bits) => [bits],
                Op::Load(region, width) => [bytes(region.index()).load(operand(0)[0], width)],
                Op::RegionSize(region) => [bytes(region.index()).size()],
                Op::Unary(op) => op.apply(&operand(0)),
                Op::Binary(op) => op.apply(&operand(0), &operand(1)),
                Op::Fma => fused_multiply_add(&operand(0), &operand(1), &operand(2)),
                Op::Select => select(&operand(0), &operand(1), &operand(2)),
                op => unreachable!("{op:?} is never the same for a whole draw"),
            };
            words.push(word);
        }
    }
}

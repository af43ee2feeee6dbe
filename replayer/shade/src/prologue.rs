//! The values that are computed once a draw.

use crate::Bytes;
use gltape_glsl::ir::{Function, Op, Width, fused_multiply_add, select};

/// A kernel's per-draw values. It can be reused for the next draw, with any kernel.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Constants(pub(crate) Vec<u32>);

/// A function's prologue, sorted so that the common instructions need no decoding.
pub(crate) struct Prologue {
    /// A word for each instruction; those of constants are filled in.
    template: Vec<u32>,
    /// By region, the loads of words at fixed offsets: the instruction and the offset.
    uniforms: Vec<(usize, Vec<(u32, u32)>)>,
    /// The other instructions: position, operation and operands.
    rest: Vec<(u32, Op, [u32; 3])>,
}

impl Prologue {
    pub fn new(function: &Function) -> Prologue {
        let code = &function.code()[..function.prologue()];
        let (mut template, mut rest) = (vec![0; code.len()], Vec::new());
        let mut uniforms = vec![Vec::new(); function.regions().len()];
        for (instruction, at) in code.iter().zip(0..) {
            let operands = [0, 1, 2]
                .map(|index| instruction.operands().get(index).map_or(0, |it| it.index() as u32));
            match (instruction.op, code[operands[0] as usize].op) {
                (Op::Constant(bits), _) => template[at as usize] = bits,
                (Op::Load(region, Width::Word), Op::Constant(offset)) => {
                    uniforms[region.index()].push((at, offset))
                }
                (op, _) => rest.push((at, op, operands)),
            }
        }
        let uniforms = uniforms.into_iter().enumerate().filter(|it| !it.1.is_empty()).collect();
        Prologue { template, uniforms, rest }
    }

    pub fn compute(&self, function: &Function, regions: &[Bytes], constants: &mut Constants) {
        let bytes = |index: usize| Bytes::of(&function.regions()[index], regions);
        constants.0.clone_from(&self.template);
        let words = &mut constants.0[..];
        for (region, loads) in &self.uniforms {
            let bytes = bytes(*region);
            loads
                .iter()
                .for_each(|&(at, offset)| words[at as usize] = bytes.load(offset, Width::Word));
        }
        for &(at, op, operands) in &self.rest {
            let [x, y, z] = operands.map(|operand| [words[operand as usize]]);
            [words[at as usize]] = match op {
                Op::Load(region, width) => [bytes(region.index()).load(x[0], width)],
                Op::RegionSize(region) => [bytes(region.index()).size()],
                Op::Unary(op) => op.apply(&x),
                Op::Binary(op) => op.apply(&x, &y),
                Op::Fma => fused_multiply_add(&x, &y, &z),
                Op::Select => select(&x, &y, &z),
                op => unreachable!("{op:?} is never the same for a whole draw"),
            };
        }
    }
}

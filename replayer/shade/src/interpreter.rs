//! The portable executor, which defines what the machine code must do.

use crate::kernel::{BUDGET, Run};
use crate::{Constants, Endless, Lanes};
use gltape_glsl::ir::{Function, LANES, Op, Width, fused_multiply_add, select};

pub(crate) struct Interpreter {
    /// For `If`, the position of its `EndIf`; for `EndLoop`, that of its `Loop`.
    partners: Vec<usize>,
}

/// How far a group has come.
#[derive(Clone, Copy)]
struct Progress {
    group: usize,
    at: usize,
    budget: i64,
}

impl Interpreter {
    pub fn new(function: &Function) -> Interpreter {
        let mut partners = vec![0; function.code().len()];
        let mut open = Vec::new();
        for (at, instruction) in function.code().iter().enumerate() {
            match instruction.op {
                Op::If | Op::Loop => open.push(at),
                Op::EndIf => partners[open.pop().expect("an If is open")] = at,
                Op::EndLoop => partners[at] = open.pop().expect("a Loop is open"),
                _ => {}
            }
        }
        Interpreter { partners }
    }

    pub fn run(
        &self,
        run: &mut Run,
        constants: &Constants,
        frames: &mut Vec<Lanes>,
    ) -> Result<(), Endless> {
        // A frame has a slot for each instruction, then a call's arguments and results.
        let end = self.partners.len();
        let size = (end + run.needs.arguments + run.needs.results).max(1);
        if frames.len() < size * run.concurrent() {
            frames.resize(size * run.concurrent(), Lanes::default());
        }
        for frame in frames.chunks_mut(size).take(run.concurrent()) {
            frame
                .iter_mut()
                .zip(&constants.0)
                .for_each(|(slot, &word)| *slot = Lanes([word; LANES]));
        }
        let (at, budget) = (constants.0.len(), BUDGET);
        let mut groups = (0..run.batch.groups.len()).map(|group| Progress { group, at, budget });
        if !run.needs.barriers {
            return groups.try_for_each(|mut progress| self.advance(run, &mut progress, frames));
        }
        let mut groups: Vec<Progress> = groups.collect();
        while groups.iter().any(|progress| progress.at < end) {
            for (progress, frame) in groups.iter_mut().zip(frames.chunks_mut(size)) {
                self.advance(run, progress, frame)?;
            }
        }
        Ok(())
    }

    /// Runs a group up to its next barrier or its end.
    fn advance(
        &self,
        run: &mut Run,
        progress: &mut Progress,
        frame: &mut [Lanes],
    ) -> Result<(), Endless> {
        let code = run.function.code();
        let mut skipped = false;
        while let Some(instruction) = code.get(progress.at) {
            let at = progress.at;
            progress.at += 1;
            let operand = |index: usize| instruction.operands()[index].index();
            match instruction.op {
                Op::If if frame[operand(0)].bits() == 0 => {
                    (progress.at, skipped) = (self.partners[at] + 1, true);
                }
                Op::EndIf => skipped = false,
                Op::Phi => frame[at] = frame[operand(usize::from(skipped))],
                Op::Carry => frame[at] = frame[operand(0)],
                Op::Next => frame[at] = frame[operand(1)],
                Op::EndLoop if frame[operand(0)].bits() != 0 => {
                    progress.at = self.partners[at];
                    progress.budget -= (at - progress.at) as i64;
                    if progress.budget < 0 {
                        return Err(Endless);
                    }
                    for next in (0..at).rev().take_while(|&next| code[next].op == Op::Next) {
                        frame[code[next].operands()[0].index()] = frame[next];
                    }
                }
                Op::ExitUnless if frame[operand(0)].bits() == 0 => progress.at = code.len(),
                Op::Barrier => break,
                Op::If | Op::Loop | Op::EndLoop | Op::ExitUnless | Op::Nothing => {}
                Op::Argument(index) => frame[code.len() + index as usize] = frame[operand(0)],
                Op::Call { id, arguments, results } => {
                    let mask = frame[operand(0)].bits();
                    let (from, to) = frame[code.len()..].split_at_mut(run.needs.arguments);
                    let (from, to) = (&from[..arguments as usize], &mut to[..results.into()]);
                    run.call(id, progress.group, mask, from, to);
                }
                Op::Result(index) => {
                    frame[at] = frame[code.len() + run.needs.arguments + usize::from(index)];
                }
                op => frame[at] = execute(run, op, progress.group, |index| &frame[operand(index)]),
            }
        }
        Ok(())
    }
}

/// Executes an instruction that does not affect control flow.
#[inline]
pub(crate) fn execute<'a>(
    run: &mut Run,
    op: Op,
    group: usize,
    operand: impl Fn(usize) -> &'a Lanes,
) -> Lanes {
    let splat = |word: u32| Lanes([word; LANES]);
    let own = &run.batch.groups[group];
    match op {
        Op::Pattern(index) => return Lanes(run.function.patterns()[index as usize]),
        Op::Input(slot) => return run.batch.inputs[group * run.input_stride + slot as usize],
        Op::GroupWord(index) => return splat(own.words[usize::from(index)]),
        Op::Record(index) => return splat(run.batch.records[own.record as usize + index as usize]),
        Op::RegionSize(region) => return splat(run.region(region.index(), group).size()),
        Op::Unary(op) => return Lanes(op.apply(&operand(0).0)),
        Op::Binary(op) => return Lanes(op.apply(&operand(0).0, &operand(1).0)),
        Op::Fma => return Lanes(fused_multiply_add(&operand(0).0, &operand(1).0, &operand(2).0)),
        Op::Select => return Lanes(select(&operand(0).0, &operand(1).0, &operand(2).0)),
        Op::Quad(order) => {
            let from = |lane: usize| lane & !3 | usize::from(order >> (2 * (lane & 3)) & 3);
            return Lanes(std::array::from_fn(|lane| operand(0).0[from(lane)]));
        }
        Op::Lookup => {
            let word = |index: u32| operand(index as usize / LANES % 2).0[index as usize % LANES];
            return Lanes(operand(2).0.map(word));
        }
        Op::First => return splat(operand(0).0[0]),
        Op::Load(region, width) => {
            return run.region(region.index(), group).gather(width, operand(0));
        }
        Op::LoadBlock(region) => {
            let bytes = run.region(region.index(), group);
            return bytes.gather(Width::Word, &bytes.block(operand(0).0[0]));
        }
        Op::Atomic(region, op) => {
            return run.region(region.index(), group).atomic(op, [0, 1, 2, 3].map(operand));
        }
        Op::Store(region, width) => {
            run.region(region.index(), group).scatter(width, operand(0), operand(1), operand(2));
        }
        Op::StoreBlock(region) => {
            let bytes = run.region(region.index(), group);
            bytes.scatter(Width::Word, &bytes.block(operand(0).0[0]), operand(1), operand(2));
        }
        Op::Output(slot) => {
            run.batch.outputs[group * run.output_stride + slot as usize] = *operand(0)
        }
        Op::Report(site) if operand(0).bits() & operand(1).bits() != 0 => run.report(site),
        Op::Report(_) => {}
        op => unreachable!("{op:?} is control flow or part of the prologue"),
    }
    Lanes::default()
}

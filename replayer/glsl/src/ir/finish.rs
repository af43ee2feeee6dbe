//! Dead-code removal, the final uniformity analysis, and hoisting of per-draw values.

use super::builder::level_of;
use super::{Builder, Function, Instruction, Level, Op, Value};

impl Builder {
    /// # Panics
    /// If branches and loops are not properly nested and closed.
    pub fn finish(self) -> Function {
        self.take_function()
    }

    /// As [`Builder::finish`], leaving the builder empty.
    pub(crate) fn take_function(&self) -> Function {
        let draft = self.0.take();
        let live = liveness(&draft.code);
        let hoisted = |at: &usize| draft.code[*at].level <= Level::Draw;
        let all = || (0..draft.code.len()).filter(|&at| live[at]);
        let prologue = all().filter(hoisted).count();
        let order: Vec<usize> =
            all().filter(hoisted).chain(all().filter(|at| !hoisted(at))).collect();
        let mut renamed = vec![Value::NONE; draft.code.len()];
        for (new, &old) in order.iter().enumerate() {
            renamed[old] = Value(new as u32);
        }
        let rename = |value: Value| renamed.get(value.index()).copied().unwrap_or(Value::NONE);
        let moved = |&old: &usize| {
            let instruction = draft.code[old];
            Instruction { operands: instruction.operands.map(rename), ..instruction }
        };
        let code = order.iter().map(moved).collect();
        let mut function =
            Function { code, prologue, regions: draft.regions, patterns: draft.patterns };
        if function.code.iter().any(|instruction| instruction.op == Op::Carry) {
            settle_levels(&mut function);
        }
        function
    }
}

impl Function {
    /// Numbers the inputs that are used from 1, but for input 0. Gives their former slots.
    pub(crate) fn compact_inputs(&mut self) -> Vec<usize> {
        let mut slots = Vec::new();
        for instruction in &mut self.code {
            if let Op::Input(slot @ 1..) = &mut instruction.op {
                slots.push(*slot as usize);
                *slot = slots.len() as u32;
            }
        }
        slots
    }
}

/// For each instruction, the others that must be kept with it apart from its operands.
fn companions(code: &[Instruction]) -> Vec<[Value; 2]> {
    let mut companions = vec![[Value::NONE; 2]; code.len()];
    let mut open: Vec<Value> = Vec::new();
    let mut last_if = Value::NONE;
    for (at, instruction) in code.iter().enumerate() {
        let this = Value(at as u32);
        if instruction.level > Level::Draw {
            companions[at][0] = open.last().copied().unwrap_or(Value::NONE);
        }
        match instruction.op {
            Op::If | Op::Loop => open.push(this),
            Op::EndIf | Op::EndLoop => {
                let start = open.pop().expect("an end has a beginning");
                assert_eq!(code[start.index()].op == Op::If, instruction.op == Op::EndIf);
                companions[start.index()][1] = this;
                last_if = start;
            }
            Op::Phi => companions[at][1] = last_if,
            Op::Next => companions[instruction.operands[0].index()][1] = this,
            Op::Call { arguments: 1.., .. } | Op::Argument(1..) => {
                companions[at][1] = Value(this.0 - 1);
            }
            _ => {}
        }
    }
    assert!(open.is_empty(), "a branch or loop was left open");
    companions
}

fn liveness(code: &[Instruction]) -> Vec<bool> {
    let companions = companions(code);
    let mut live: Vec<bool> = code.iter().map(|instruction| instruction.op.has_effect()).collect();
    let mut pending: Vec<usize> = (0..code.len()).filter(|&at| live[at]).collect();
    while let Some(at) = pending.pop() {
        for &needed in code[at].operands.iter().chain(&companions[at]) {
            if needed != Value::NONE && !std::mem::replace(&mut live[needed.index()], true) {
                pending.push(needed.index());
            }
        }
    }
    live
}

/// Finds the carried values that are the same in all lanes, such as most loop counters, by
/// assuming that all are until shown otherwise.
fn settle_levels(function: &mut Function) {
    // Past this many rounds, a chain of carried values is simply taken to vary.
    const ROUNDS: usize = 8;
    let code = &mut function.code;
    let mut varying = vec![false; code.len()];
    for round in 0..=ROUNDS {
        let mut changed = false;
        for at in function.prologue..code.len() {
            let Instruction { op, operands, .. } = code[at];
            let levels = code[at].operands().iter().map(|operand| code[operand.index()].level);
            let highest = levels.max().unwrap_or(Level::Constant);
            code[at].level = match op {
                Op::Carry if varying[at] || round == ROUNDS => Level::Lane,
                _ => level_of(op, highest, &function.regions),
            };
            if op == Op::Next && code[operands[0].index()].level < highest {
                varying[operands[0].index()] = true;
                changed = true;
            }
        }
        if !changed {
            return;
        }
    }
}

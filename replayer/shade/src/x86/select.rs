//! Chooses machine instructions for a function's control flow.
//!
//! A value can have two *parts*, each in a register. In AVX2 they are the halves of a group, and
//! the second half of a run of lane-wise instructions is held back until the first is done, so that
//! only one half's values compete for registers at a time. In AVX-512 they can be two groups, whose
//! instructions alternate so that the processor has one's to run while the other's wait.

use super::encode::{Address, Code, Isa, Rm};
use super::frame::{self, ARGUMENTS, Describes, Layout};
use super::steps::{Kind, Listing, Operation, Reg, Step};
use crate::Lanes;
use gltape_glsl::ir::{Binary, Function, Instruction, LANES, Level, Op, Value, Width};
use std::collections::HashMap;

/// The registers that hold a value, so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Forms {
    pub parts: [Option<Reg>; 2],
    pub masks: [Option<Reg>; 2],
    /// Whether it was computed as a mask.
    pub born_mask: bool,
}

/// An `If` or a `Loop` that has not ended.
struct Open {
    step: usize,
    instruction: usize,
    conversions: usize,
}

pub(super) struct Selector<'a> {
    pub isa: Isa,
    /// Whether the parts are two groups.
    pub paired: bool,
    pub code: &'a [Instruction],
    function: &'a Function,
    pub layout: Layout,
    listing: Listing,
    /// The steps of the second half that are held back.
    later: Vec<Step>,
    /// The part that is being selected.
    pub part: usize,
    pub forms: Vec<Forms>,
    /// The values that were given another form, and what they had, to undo it after a branch.
    conversions: Vec<(Value, Forms)>,
    open: Vec<Open>,
    pool: Vec<Lanes>,
    literals: HashMap<u32, Reg>,
}

/// Gives the steps and the pool of literals that they read.
pub(super) fn select(
    function: &Function,
    isa: Isa,
    layout: Layout,
    paired: bool,
) -> (Listing, Vec<Lanes>) {
    let code = function.code();
    let mut selector = Selector {
        isa,
        paired,
        code,
        function,
        layout,
        listing: Listing::default(),
        later: Vec::new(),
        part: 0,
        forms: vec![Forms::default(); code.len()],
        conversions: Vec::new(),
        open: Vec::new(),
        pool: vec![Lanes::default()],
        literals: HashMap::new(),
    };
    (function.prologue()..code.len()).for_each(|at| selector.instruction(at));
    selector.flush();
    selector.listing.prune();
    (selector.listing, selector.pool)
}

impl Selector<'_> {
    pub fn part_count(&self) -> usize {
        if self.isa == Isa::Avx2 || self.paired { 2 } else { 1 }
    }

    /// Which half of a vector in memory the current part is.
    pub fn half(&self) -> usize {
        if self.paired { 0 } else { self.part }
    }

    /// The number of registers of a value at `level`.
    fn registers_at(&self, level: Level) -> usize {
        if level == Level::Lane || self.paired { self.part_count() } else { 1 }
    }

    pub fn register(&mut self, kind: Kind) -> Reg {
        self.listing.kinds.push(kind);
        Reg(self.listing.kinds.len() as u32 - 1)
    }

    pub fn push(&mut self, step: Step) {
        if self.half() == 0 { self.listing.steps.push(step) } else { self.later.push(step) }
    }

    /// Lets the second half catch up.
    pub fn flush(&mut self) {
        self.listing.steps.append(&mut self.later);
        self.part = 0;
    }

    pub fn define(&mut self, kind: Kind, step: impl FnOnce(Reg) -> Step) -> Reg {
        let to = self.register(kind);
        self.push(step(to));
        to
    }

    /// An instruction with `first` and `last` as its sources, which `adjust` can add to.
    pub fn operation(
        &mut self,
        kind: Kind,
        code: Code,
        first: Option<Reg>,
        last: Reg,
        adjust: impl FnOnce(&mut Operation),
    ) -> Reg {
        self.define(kind, |to| {
            let mut operation = Operation {
                code,
                to,
                tied: None,
                first,
                last,
                commutes: false,
                mask: None,
                zeroes: false,
                immediate: None,
            };
            adjust(&mut operation);
            Step::Operation(operation)
        })
    }

    pub fn pooled(&mut self, lanes: [u32; LANES]) -> Reg {
        let index = self.pool.iter().position(|known| known.0 == lanes).unwrap_or_else(|| {
            self.pool.push(Lanes(lanes));
            self.pool.len() - 1
        });
        self.register(Kind::Fixed(Rm::Memory(frame::vector(frame::POOL, index, self.half()))))
    }

    pub fn literal(&mut self, word: u32) -> Reg {
        if let Some(&known) = self.literals.get(&word) {
            return known;
        }
        self.pool.push(Lanes([word; LANES]));
        let reg = self.register(Kind::Fixed(Rm::Memory(frame::vector(
            frame::POOL,
            self.pool.len() - 1,
            0,
        ))));
        self.literals.insert(word, reg);
        reg
    }

    pub fn broadcast(&mut self, address: Address) -> Reg {
        self.register(Kind::Fixed(Rm::Broadcast(address)))
    }

    pub fn known(&self, value: Value) -> Option<u32> {
        if let Op::Constant(word) = self.code[value.index()].op { Some(word) } else { None }
    }

    /// The current part of a value, as a vector.
    pub fn vector(&mut self, value: Value) -> Reg {
        let (at, forms) = (value.index(), self.forms[value.index()]);
        if let Some(reg) = forms.parts[self.part] {
            return reg;
        }
        if let Some(mask) = forms.masks[self.part] {
            let reg = self.operation(Kind::Vector, Code::FROM_MASK, None, mask, |_| {});
            self.conversions.push((value, forms));
            self.forms[at].parts[self.part] = Some(reg);
            return reg;
        }
        let reg = match self.known(value) {
            Some(word) => self.literal(word),
            None => self.broadcast(Address(frame::CONSTANTS, 4 * at as i32)),
        };
        self.forms[at].parts = [Some(reg); 2];
        reg
    }

    /// A value as a condition of the current part: in a mask register, if there are any.
    pub fn mask(&mut self, value: Value) -> Reg {
        if let Some(mask) = self.forms[value.index()].masks[self.part] {
            return mask;
        }
        let vector = self.vector(value);
        if self.isa == Isa::Avx2 {
            return vector;
        }
        let mask = self.operation(Kind::Mask, Code::TO_MASK, None, vector, |_| {});
        self.conversions.push((value, self.forms[value.index()]));
        let is_shared = self.code[value.index()].level <= Level::Draw;
        let parts = if is_shared { 0..2 } else { self.part..self.part + 1 };
        self.forms[value.index()].masks[parts].fill(Some(mask));
        mask
    }

    /// `f` of each part in turn, with nothing held back.
    pub fn at_once<T>(&mut self, mut f: impl FnMut(&mut Self) -> T) -> Vec<T> {
        self.flush();
        let results = (0..self.part_count()).map(|half| {
            self.part = half;
            f(self)
        });
        let results = results.collect();
        self.flush();
        results
    }

    /// A register in which some lane holds if one does in any of `parts`.
    pub fn any_of(&mut self, parts: &[Reg]) -> Reg {
        match *parts {
            [low, high] if low != high => self.logic(Binary::Or, low, high),
            _ => parts[0],
        }
    }

    pub fn any(&mut self, condition: Value) -> Reg {
        if self.code[condition.index()].level <= Level::Draw {
            self.flush();
            return self.vector(condition);
        }
        let parts = self.at_once(|this| this.mask(condition));
        self.any_of(&parts)
    }

    /// Records the registers of the instruction at `at`: one for each part, or one for both.
    pub fn assign(&mut self, at: usize, registers: &[Reg]) {
        let both = [registers.first().copied(), registers.last().copied()];
        self.forms[at] = if self.listing.kinds[registers[0].index()] == Kind::Mask {
            Forms { masks: both, born_mask: true, ..Forms::default() }
        } else {
            Forms { parts: both, ..Forms::default() }
        };
    }

    /// The registers of `value` in the form that the phi or carried value at `at` has.
    fn like(&mut self, at: usize, value: Value) -> Vec<Reg> {
        let Instruction { is_mask, level, .. } = self.code[at];
        let mut parts =
            self.at_once(|this| if is_mask { this.mask(value) } else { this.vector(value) });
        parts.truncate(self.registers_at(level));
        parts
    }

    fn copies(&mut self, registers: &[Reg]) -> Vec<Reg> {
        let copy = |&from: &Reg| {
            let kind = if self.listing.kinds[from.index()] == Kind::Mask {
                Kind::Mask
            } else {
                Kind::Vector
            };
            self.define(kind, |to| Step::Copy(to, from))
        };
        registers.iter().map(copy).collect()
    }

    pub fn begin(&mut self, instruction: usize, step: Step) {
        self.open.push(Open {
            step: self.listing.steps.len(),
            instruction,
            conversions: self.conversions.len(),
        });
        self.push(step);
    }

    fn instruction(&mut self, at: usize) {
        let Instruction { op, level, .. } = self.code[at];
        let operands = self.code[at].operands();
        match op {
            Op::If => self.begin_if(at),
            Op::EndIf => self.end_if(at),
            Op::Phi | Op::Next | Op::Nothing => {}
            Op::Carry => {
                let initial = self.like(at, operands[0]);
                let carried = self.copies(&initial);
                self.assign(at, &carried);
            }
            Op::Loop => self.begin_loop(at),
            Op::EndLoop => self.end_loop(at),
            Op::ExitUnless => {
                let condition = self.any(operands[0]);
                self.push(Step::ExitUnless(condition));
            }
            Op::Report(_) => self.report(at),
            Op::Call { .. } | Op::Barrier | Op::Store(..) => drop(self.escape(at)),
            Op::Atomic(..)
            | Op::Binary(Binary::IDiv | Binary::IRem | Binary::UDiv | Binary::URem) => {
                let result = self.escape(at);
                self.assign(at, &result);
            }
            Op::Argument(index) => self.store(ARGUMENTS + index as usize, operands[0]),
            Op::Result(index) => {
                let result = self.load(self.layout.results + usize::from(index));
                self.assign(at, &result);
            }
            Op::StoreBlock(region) => self.store_block(region.index(), operands),
            Op::Load(region, width) if width != Width::Word => {
                self.narrow_load(at, region.index(), width)
            }
            Op::Output(slot) => {
                for half in 0..self.part_count() {
                    self.part = half;
                    let value = self.vector(operands[0]);
                    self.push(Step::Store(
                        frame::vector(frame::OUTPUTS, slot as usize, half),
                        value,
                    ));
                }
            }
            _ => {
                if op == Op::Lookup {
                    self.flush();
                }
                let mut registers = [Reg(0); 2];
                let count = self.registers_at(level);
                for (half, reg) in registers[..count].iter_mut().enumerate() {
                    self.part = half;
                    *reg = self.value(at);
                }
                self.assign(at, &registers[..count]);
            }
        }
        self.part = 0;
    }

    /// The current part of an instruction that only computes a value.
    fn value(&mut self, at: usize) -> Reg {
        let (half, operands) = (self.half(), self.code[at].operands());
        match self.code[at].op {
            Op::Pattern(index) => self.pooled(self.function.patterns()[index as usize]),
            Op::Input(slot) => self.register(Kind::Fixed(Rm::Memory(frame::vector(
                frame::INPUTS,
                slot as usize,
                half,
            )))),
            Op::GroupWord(index) => {
                self.broadcast(Address(frame::GROUPS[self.part - half], 4 + 4 * i32::from(index)))
            }
            Op::Record(index) => {
                self.broadcast(Address(frame::RECORDS[self.part - half], 4 * index as i32))
            }
            Op::RegionSize(region) => {
                self.broadcast(self.layout.region(region.index(), Describes::Size))
            }
            Op::Load(region, _) if self.code[at].level < Level::Lane => {
                let from = self.target(region.index(), operands[0]);
                self.define(Kind::Vector, |to| Step::LoadWord(to, from))
            }
            Op::Load(region, _) => self.gather(region.index(), operands[0]),
            Op::LoadBlock(region) => {
                let from = self.target(region.index(), operands[0]);
                self.define(Kind::Vector, |to| Step::LoadBlock { to, from, half })
            }
            _ => self.arithmetic(at),
        }
    }

    fn begin_if(&mut self, at: usize) {
        // The phis' other values must be ready before the branch.
        let mut depth = 0;
        let length = self.code[at..].iter().position(|instruction| {
            depth += i32::from(instruction.op == Op::If) - i32::from(instruction.op == Op::EndIf);
            depth == 0
        });
        let mut otherwise = Vec::new();
        for phi in self.run_after(at + length.unwrap_or(0), Op::Phi) {
            otherwise.append(&mut self.like(phi, self.code[phi].operands()[1]));
        }
        let condition = self.any(self.code[at].operands()[0]);
        self.begin(at, Step::If(condition, otherwise));
    }

    fn run_after(&self, at: usize, op: Op) -> std::ops::Range<usize> {
        at + 1..at + 1 + self.code[at + 1..].iter().take_while(|it| it.op == op).count()
    }

    fn run_before(&self, at: usize, op: Op) -> std::ops::Range<usize> {
        at - self.code[..at].iter().rev().take_while(|it| it.op == op).count()..at
    }

    fn end_if(&mut self, at: usize) {
        self.flush();
        let mut phis = Vec::new();
        for phi in self.run_after(at, Op::Phi) {
            let inner = self.like(phi, self.code[phi].operands()[0]);
            let mut copies = self.copies(&inner);
            self.assign(phi, &copies);
            phis.append(&mut copies);
        }
        self.close_if(phis);
    }

    pub fn close_if(&mut self, phis: Vec<Reg>) {
        self.push(Step::EndIf(phis));
        let open = self.open.pop().expect("an If is open");
        for (value, forms) in self.conversions.drain(open.conversions..).rev() {
            self.forms[value.index()] = forms;
        }
    }

    fn begin_loop(&mut self, at: usize) {
        self.flush();
        self.begin(at, Step::Loop(Vec::new()));
    }

    fn end_loop(&mut self, at: usize) {
        let open = self.open.pop().expect("a Loop is open");
        let (mut carried, mut next) = (Vec::new(), Vec::new());
        for pair in self.run_before(at, Op::Next).map(|it| self.code[it].operands()) {
            carried.append(&mut self.like(pair[0].index(), pair[0]));
            next.append(&mut self.like(pair[0].index(), pair[1]));
        }
        let again = self.any(self.code[at].operands()[0]);
        self.listing.steps[open.step] = Step::Loop(carried);
        self.push(Step::EndLoop { again, next, cost: (at - open.instruction) as u32 });
    }
}

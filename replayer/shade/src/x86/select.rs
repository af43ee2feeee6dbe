//! Chooses machine instructions for a function's control flow and memory accesses.
//!
//! In AVX2 a value is two registers. The second half of a run of lane-wise instructions is held
//! back until the first is done, so that only one half's values compete for registers at a time.

use super::encode::{Address, Code, Isa, Rm};
use super::frame::{self, ARGUMENTS, Describes, FRAME, Layout, OPERANDS};
use super::steps::{Kind, Listing, Operation, Reg, Step, Target};
use crate::Lanes;
use gltape_glsl::ir::{Binary, Function, Instruction, LANES, Level, Op, Value, Width};
use std::collections::HashMap;

/// The registers that hold a value, so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Forms {
    pub halves: [Option<Reg>; 2],
    pub mask: Option<Reg>,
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
    pub code: &'a [Instruction],
    function: &'a Function,
    layout: Layout,
    listing: Listing,
    /// The steps of the second half that are held back.
    later: Vec<Step>,
    /// The half that is being selected.
    pub half: usize,
    pub forms: Vec<Forms>,
    /// The values that were given another form, and what they had, to undo it after a branch.
    conversions: Vec<(Value, Forms)>,
    open: Vec<Open>,
    pool: Vec<Lanes>,
    literals: HashMap<u32, Reg>,
}

/// Gives the steps and the pool of literals that they read.
pub(super) fn select(function: &Function, isa: Isa, layout: Layout) -> (Listing, Vec<Lanes>) {
    let code = function.code();
    let mut selector = Selector {
        isa,
        code,
        function,
        layout,
        listing: Listing::default(),
        later: Vec::new(),
        half: 0,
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
    pub fn halves(&self) -> usize {
        if self.isa == Isa::Avx2 { 2 } else { 1 }
    }

    pub fn register(&mut self, kind: Kind) -> Reg {
        self.listing.kinds.push(kind);
        Reg(self.listing.kinds.len() as u32 - 1)
    }

    pub fn push(&mut self, step: Step) {
        if self.half == 0 { self.listing.steps.push(step) } else { self.later.push(step) }
    }

    /// Lets the second half catch up.
    pub fn flush(&mut self) {
        self.listing.steps.append(&mut self.later);
        self.half = 0;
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
        self.register(Kind::Fixed(Rm::Memory(frame::vector(frame::POOL, index, self.half))))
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

    fn broadcast(&mut self, address: Address) -> Reg {
        self.register(Kind::Fixed(Rm::Broadcast(address)))
    }

    pub fn known(&self, value: Value) -> Option<u32> {
        if let Op::Constant(word) = self.code[value.index()].op { Some(word) } else { None }
    }

    /// The current half of a value, as a vector.
    pub fn vector(&mut self, value: Value) -> Reg {
        let (at, forms) = (value.index(), self.forms[value.index()]);
        if let Some(reg) = forms.halves[self.half] {
            return reg;
        }
        if let Some(mask) = forms.mask {
            let reg = self.operation(Kind::Vector, Code::FROM_MASK, None, mask, |_| {});
            self.conversions.push((value, forms));
            self.forms[at].halves[0] = Some(reg);
            return reg;
        }
        let reg = match self.known(value) {
            Some(word) => self.literal(word),
            None => self.broadcast(Address(frame::CONSTANTS, 4 * at as i32)),
        };
        self.forms[at].halves = [Some(reg); 2];
        reg
    }

    /// A value as a condition of the current half: in a mask register, if there are any.
    pub fn mask(&mut self, value: Value) -> Reg {
        if let Some(mask) = self.forms[value.index()].mask {
            return mask;
        }
        let vector = self.vector(value);
        if self.isa == Isa::Avx2 {
            return vector;
        }
        let mask = self.operation(Kind::Mask, Code::TO_MASK, None, vector, |_| {});
        self.conversions.push((value, self.forms[value.index()]));
        self.forms[value.index()].mask = Some(mask);
        mask
    }

    /// `f` of each half in turn, with nothing held back.
    fn at_once<T>(&mut self, mut f: impl FnMut(&mut Self) -> T) -> Vec<T> {
        self.flush();
        let results = (0..self.halves()).map(|half| {
            self.half = half;
            f(self)
        });
        let results = results.collect();
        self.flush();
        results
    }

    /// A register in which some lane holds if one does in any of `halves`.
    fn any_of(&mut self, halves: &[Reg]) -> Reg {
        match *halves {
            [low, high] if low != high => self.binary(Binary::Or, low, high),
            _ => halves[0],
        }
    }

    fn any(&mut self, condition: Value) -> Reg {
        if self.code[condition.index()].level <= Level::Draw {
            self.flush();
            return self.vector(condition);
        }
        let halves = self.at_once(|this| this.mask(condition));
        self.any_of(&halves)
    }

    /// Records the registers of the instruction at `at`: one for each half, or one for both.
    fn assign(&mut self, at: usize, registers: &[Reg]) {
        self.forms[at] = match *registers {
            [mask] if self.listing.kinds[mask.index()] == Kind::Mask => {
                Forms { mask: Some(mask), born_mask: true, ..Forms::default() }
            }
            _ => Forms {
                halves: [registers.first().copied(), registers.last().copied()],
                ..Forms::default()
            },
        };
    }

    /// The registers of `value` in the form that the phi or carried value at `at` has.
    fn like(&mut self, at: usize, value: Value) -> Vec<Reg> {
        let Instruction { is_mask, level, .. } = self.code[at];
        let mut halves =
            self.at_once(|this| if is_mask { this.mask(value) } else { this.vector(value) });
        halves.truncate(if level == Level::Lane { 2 } else { 1 });
        halves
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

    fn begin(&mut self, instruction: usize, step: Step) {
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
            Op::Call { .. } | Op::Barrier | Op::Store(..) => self.escape(at),
            Op::Atomic(..)
            | Op::Binary(Binary::IDiv | Binary::IRem | Binary::UDiv | Binary::URem) => {
                self.escape(at);
                let result = self.load(OPERANDS);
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
                for half in 0..self.halves() {
                    self.half = half;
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
                let count = if level == Level::Lane { self.halves() } else { 1 };
                for (half, reg) in registers[..count].iter_mut().enumerate() {
                    self.half = half;
                    *reg = self.value(at);
                }
                self.assign(at, &registers[..count]);
            }
        }
        self.half = 0;
    }

    /// The current half of an instruction that only computes a value.
    fn value(&mut self, at: usize) -> Reg {
        let (half, operands) = (self.half, self.code[at].operands());
        match self.code[at].op {
            Op::Pattern(index) => self.pooled(self.function.patterns()[index as usize]),
            Op::Input(slot) => self.register(Kind::Fixed(Rm::Memory(frame::vector(
                frame::INPUTS,
                slot as usize,
                half,
            )))),
            Op::GroupWord(index) => self.broadcast(Address(frame::GROUP, 4 + 4 * i32::from(index))),
            Op::Record(index) => self.broadcast(Address(frame::RECORD, 4 * index as i32)),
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

    fn close_if(&mut self, phis: Vec<Reg>) {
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

    fn store(&mut self, index: usize, value: Value) {
        self.at_once(|this| {
            let value = this.vector(value);
            this.push(Step::Store(frame::vector(FRAME, index, this.half), value));
        });
    }

    fn load(&mut self, index: usize) -> Vec<Reg> {
        self.at_once(|this| {
            let address = frame::vector(FRAME, index, this.half);
            this.define(Kind::Vector, |to| Step::Load(to, address))
        })
    }

    /// Leaves a rare instruction to the interpreter.
    fn escape(&mut self, at: usize) {
        for (index, &operand) in self.code[at].operands().iter().enumerate() {
            self.store(OPERANDS + index, operand);
        }
        self.flush();
        self.push(Step::Yield(at as u32));
    }

    fn report(&mut self, at: usize) {
        let [condition, mask] = [0, 1].map(|index| self.code[at].operands()[index]);
        let test = if self.code[condition.index()].level <= Level::Draw {
            self.any(condition)
        } else {
            let halves = self.at_once(|this| {
                let (condition, mask) = (this.mask(condition), this.mask(mask));
                this.logic(Binary::And, condition, mask)
            });
            self.any_of(&halves)
        };
        self.begin(at, Step::If(test, Vec::new()));
        self.escape(at);
        self.close_if(Vec::new());
    }

    fn target(&mut self, region: usize, offset: Value) -> Target {
        let instruction = &self.code[offset.index()];
        let (offset, bias) = match (instruction.op, instruction.operands()) {
            (Op::Binary(Binary::Add), &[base, bias]) => {
                self.known(bias).map_or((offset, 0), |bias| (base, bias))
            }
            _ => (offset, 0),
        };
        let half = std::mem::take(&mut self.half);
        let offset = self.vector(offset);
        self.half = half;
        Target { region, offset, bias }
    }

    fn store_block(&mut self, region: usize, operands: &[Value]) {
        self.at_once(|this| {
            let (to, half) = (this.target(region, operands[0]), this.half);
            let mut value = this.vector(operands[1]);
            let mut mask = (this.known(operands[2]) != Some(!0)).then(|| this.mask(operands[2]));
            // AVX2's masked store is slow on some processors, and no other thread has this memory.
            if let Some(mask) = mask.take_if(|_| this.isa == Isa::Avx2) {
                let old =
                    this.define(Kind::Vector, |old| Step::LoadBlock { to: old, from: to, half });
                value = this.blend(mask, value, old);
            }
            this.push(Step::StoreBlock { to, half, value, mask });
        });
    }

    /// The condition that each lane's offset is below one of a region's limits.
    fn within(&mut self, offsets: Reg, region: usize, limit: Describes) -> Reg {
        let limit = self.broadcast(self.layout.region(region, limit));
        if self.isa == Isa::Avx512 {
            return self.compare(Binary::ULt, offsets, limit, false);
        }
        // No limit has its top bit set.
        let below = self.compare(Binary::ILt, offsets, limit, false);
        self.binary(Binary::AndNot, below, offsets)
    }

    fn gather(&mut self, region: usize, offsets: Value) -> Reg {
        let offsets = self.vector(offsets);
        let mask = self.within(offsets, region, Describes::WordLimit);
        self.define(Kind::Vector, |to| Step::Gather { to, region, offsets, mask })
    }

    /// Gathers words, unless some lane is among a region's last three bytes.
    fn narrow_load(&mut self, at: usize, region: usize, width: Width) {
        let offsets = self.code[at].operands()[0];
        let (limit, bits) = if width == Width::Byte {
            (Describes::Size, 0xff)
        } else {
            (Describes::HalfLimit, 0xffff)
        };
        let (gathered, near_end): (Vec<Reg>, Vec<Reg>) = self
            .at_once(|this| {
                let (words, bits, lanes) =
                    (this.gather(region, offsets), this.literal(bits), this.vector(offsets));
                let (fits, word_fits) = (
                    this.within(lanes, region, limit),
                    this.within(lanes, region, Describes::WordLimit),
                );
                (this.binary(Binary::And, words, bits), this.logic(Binary::AndNot, fits, word_fits))
            })
            .into_iter()
            .unzip();
        let test = self.any_of(&near_end);
        self.begin(at, Step::If(test, gathered));
        self.escape(at);
        let result = self.load(OPERANDS);
        self.assign(at, &result);
        self.close_if(result);
    }
}

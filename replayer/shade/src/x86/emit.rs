//! Turns steps into machine code.
//!
//! The code is a function of the frame's address. It loops over the batch's groups and touches no
//! stack. To have the caller execute an instruction, it saves every register in the frame and
//! returns; a second entry point resumes it.

use super::allocate::{Allocator, Move, Owners, machine_register};
use super::encode::{
    ADD, Accepts, Address, CMOVAE, CMOVE, CMP, Code, Gpr, Isa, LEA, Label, MOV, MOV_TO, Masking,
    Rm, When,
};
use super::frame::{self, Describes, ENDLESS, FINISHED, FRAME, Field, Layout};
use super::steps::{Listing, Operation, Reg, Step, Target};
use crate::Group;
use crate::kernel::BUDGET;
use std::collections::HashMap;

const RAX: Rm = Rm::Register(Gpr::Rax as u8);
const AT_RCX: Address = Address(Gpr::Rcx, 0);

pub(super) struct Emitted {
    pub bytes: Vec<u8>,
    /// The offset of the second entry point.
    pub resume: usize,
    /// In vectors.
    pub frame_size: usize,
}

/// A branch that has not ended, and how things were at its start.
struct Branch {
    label: Label,
    owners: Owners,
    spilled: usize,
    /// Where each phi's other value was.
    otherwise: Vec<Rm>,
}

struct Loop {
    label: Label,
    /// Where each round expects the values that can move.
    homes: Vec<(Reg, Rm)>,
    carried: Vec<Reg>,
}

struct Emitter {
    values: Allocator,
    layout: Layout,
    apart: Option<usize>,
    branches: Vec<Branch>,
    loops: Vec<Loop>,
    /// The skipped branches that need moves: their labels, the moves, and where they go on.
    detours: Vec<(Label, Vec<Move>, Label)>,
    next_group: Label,
    endless: Label,
    suspend: Option<Label>,
}

/// With `apart`, two groups run together if that word of theirs differs.
pub(super) fn emit(listing: &Listing, isa: Isa, layout: Layout, apart: Option<usize>) -> Emitted {
    let mut values = Allocator::new(listing, isa, layout.slots);
    let (next_group, endless) = (values.assembler.label(), values.assembler.label());
    let mut emitter = Emitter {
        values,
        layout,
        apart,
        branches: Vec::new(),
        loops: Vec::new(),
        detours: Vec::new(),
        next_group,
        endless,
        suspend: None,
    };
    let top = emitter.begin_group(listing.steps.iter().any(|step| matches!(step, Step::Loop(_))));
    for (step, position) in listing.steps.iter().zip(0..) {
        emitter.values.position = position;
        // Branches and loops name any number of values, and take them wherever they are.
        if !matches!(step, Step::If(..) | Step::EndLoop { .. }) {
            step.each_source(|source| emitter.values.pin(source));
        }
        emitter.step(step);
        emitter.values.settle(step);
    }
    emitter.end_group(top);
    for (label, moves, back) in std::mem::take(&mut emitter.detours) {
        emitter.values.assembler.bind(label);
        emitter.values.emit_moves(moves);
        emitter.values.assembler.jump(back);
    }
    let resume = emitter.suspension();
    Emitted {
        resume,
        frame_size: emitter.values.frame_size as usize,
        bytes: emitter.values.assembler.finish(),
    }
}

impl Emitter {
    fn pointers(&mut self, opcode: u8) {
        for (field, register) in Field::IN_REGISTERS {
            self.values.assembler.pointer(opcode, register, field.address());
        }
    }

    fn begin_group(&mut self, has_loops: bool) -> Label {
        self.pointers(MOV);
        let a = &mut self.values.assembler;
        let top = a.here();
        if let Some(word) = self.apart {
            // A group with no partner is paired with itself, and so stores the same words twice.
            let [first, second] = frame::GROUPS;
            let key = |group| Rm::Memory(Address(group, 4 + 4 * word as i32));
            a.pointer(LEA, second, Address(first, size_of::<Group>() as i32));
            a.pointer(CMP, second, Field::GroupsEnd.address());
            a.scalar(&CMOVE, true, second as u8, Rm::Register(first as u8));
            a.scalar(&[MOV], false, Gpr::Rax as u8, key(first));
            a.scalar(&[CMP], false, Gpr::Rax as u8, key(second));
            a.scalar(&CMOVE, true, second as u8, Rm::Register(first as u8));
        }
        let groups = frame::GROUPS.into_iter().zip(frame::RECORDS);
        for (group, record) in groups.take(1 + usize::from(self.apart.is_some())) {
            a.scalar(&[MOV], false, record as u8, Rm::Memory(Address(group, 0)));
            // shl record, 2
            a.scalar(&[0xc1], true, 4, Rm::Register(record as u8));
            a.raw(&[2]);
            a.pointer(ADD, record, Field::Records.address());
        }
        if has_loops {
            a.immediate(0xc7, 0, Rm::Memory(Field::Budget.address()), BUDGET as u32);
        }
        top
    }

    fn end_group(&mut self, top: Label) {
        let a = &mut self.values.assembler;
        a.bind(self.next_group);
        let last = frame::GROUPS[usize::from(self.apart.is_some())];
        a.pointer(LEA, frame::GROUP, Address(last, size_of::<Group>() as i32));
        a.pointer(ADD, frame::INPUTS, Field::InputStride.address());
        a.pointer(ADD, frame::OUTPUTS, Field::OutputStride.address());
        a.pointer(CMP, frame::GROUP, Field::GroupsEnd.address());
        a.jump_if(When::Below, top);
        a.immediate(0xc7, 0, RAX, FINISHED);
        self.leave();
        self.values.assembler.bind(self.endless);
        self.values.assembler.immediate(0xc7, 0, RAX, ENDLESS);
        self.leave();
    }

    /// `vzeroupper`, for the caller's SSE code, and `ret`.
    fn leave(&mut self) {
        self.values.assembler.raw(&[0xc5, 0xf8, 0x77, 0xc3]);
    }

    /// Emits the code that suspends and resumes, and gives the offset of the latter.
    fn suspension(&mut self) -> usize {
        let Some(suspend) = self.suspend else { return 0 };
        let (vectors, masks) =
            if self.values.assembler.isa == Isa::Avx2 { (0..15, 0..0) } else { (0..31, 1..8) };
        let vectors = vectors.map(|number| {
            (number, frame::vector(FRAME, frame::SAVED_VECTORS + usize::from(number), 0), false)
        });
        let masks = masks.map(|number| {
            (number, Address(FRAME, (64 * frame::SAVED_MASKS) as i32 + 8 * i32::from(number)), true)
        });
        let saves: Vec<Move> = vectors
            .chain(masks)
            .map(|(number, at, is_mask)| Move {
                to: Rm::Memory(at),
                from: Rm::Register(number),
                is_mask,
            })
            .collect();
        self.values.assembler.bind(suspend);
        self.values.assembler.pointer(MOV_TO, Gpr::Rcx, Field::Resume.address());
        self.pointers(MOV_TO);
        saves.iter().for_each(|&save| self.values.emit_move(save));
        self.leave();
        let resume = self.values.assembler.position();
        self.pointers(MOV);
        saves
            .iter()
            .for_each(|&save| self.values.emit_move(Move { to: save.from, from: save.to, ..save }));
        self.values.assembler.scalar(&[0xff], false, 4, Rm::Memory(Field::Resume.address()));
        resume
    }

    fn step(&mut self, step: &Step) {
        match *step {
            Step::Operation(operation) => self.operation(step, operation),
            Step::Fma(to, sources) => self.fma(to, sources),
            Step::Copy(to, from) => drop(self.values.overwritable(from, Some(to))),
            Step::Load(to, address) => self.load(step, to, Rm::Memory(address)),
            Step::Store(address, from) => {
                let from = self.values.fetch(from);
                self.values.assembler.vector(Code::STORE, from, 0, Rm::Memory(address));
            }
            Step::LoadWord(to, from) => {
                self.address(from, Describes::WordLimit);
                self.load(step, to, Rm::Broadcast(AT_RCX));
            }
            Step::LoadBlock { to, from, half } => {
                self.address(from, Describes::BlockLimit);
                self.load(step, to, Rm::Memory(frame::vector(Gpr::Rcx, 0, half)));
            }
            Step::StoreBlock { to, half, value, mask } => {
                self.address(to, Describes::StoreLimit);
                let value = self.values.fetch(value);
                let masking = Masking {
                    register: mask.map_or(0, |mask| self.values.fetch(mask)),
                    zeroes: false,
                };
                self.values.assembler.masked(
                    Code::STORE,
                    value,
                    0,
                    Rm::Memory(frame::vector(Gpr::Rcx, 0, half)),
                    masking,
                );
            }
            Step::Gather { to, region, offsets, mask } => self.gather(to, region, offsets, mask),
            Step::If(condition, ref otherwise) => self.begin_if(condition, otherwise),
            Step::EndIf(ref phis) => self.end_if(step, phis),
            Step::Loop(ref carried) => self.begin_loop(step, carried),
            Step::EndLoop { again, ref next, cost } => self.end_loop(again, next, cost),
            Step::ExitUnless(condition) => self.jump_unless(condition, self.next_group),
            Step::Yield(instruction) => {
                let a = &mut self.values.assembler;
                let (back, suspend) = (a.label(), *self.suspend.get_or_insert_with(|| a.label()));
                a.address_into_rcx(back);
                a.immediate(0xc7, 0, RAX, instruction);
                a.jump(suspend);
                a.bind(back);
            }
        }
    }

    fn load(&mut self, step: &Step, to: Reg, from: Rm) {
        let to = Rm::Register(self.values.result(step, to));
        self.values.emit_move(Move { to, from, is_mask: false });
    }

    /// A source as the last operand of an instruction.
    fn operand(&mut self, source: Reg, accepts: Accepts) -> Rm {
        match (self.values.location(source), accepts) {
            (rm @ Rm::Memory(_), Accepts::Anything | Accepts::Vector) => rm,
            (rm @ Rm::Broadcast(_), Accepts::Anything)
                if self.values.assembler.isa == Isa::Avx512 =>
            {
                rm
            }
            _ => Rm::Register(self.values.fetch(source)),
        }
    }

    fn in_register(&self, source: Reg) -> bool {
        self.values.register_of(source).is_some()
    }

    fn operation(&mut self, step: &Step, mut it: Operation) {
        if let Some(first) = it
            .first
            .filter(|&first| it.commutes && !self.in_register(first) && self.in_register(it.last))
        {
            (it.first, it.last) = (Some(it.last), first);
        }
        let first = it.first.map_or(0, |first| self.values.fetch(first));
        let mask = it.mask.map(|mask| self.values.fetch(mask));
        let last = self.operand(it.last, it.code.accepts);
        let to = match it.tied {
            Some(tied) => self.values.overwritable(tied, Some(it.to)),
            None => self.values.result(step, it.to),
        };
        let a = &mut self.values.assembler;
        let (register, fourth) =
            if a.isa == Isa::Avx512 { (mask.unwrap_or(0), None) } else { (0, mask) };
        a.masked(it.code, to, first, last, Masking { register, zeroes: it.zeroes });
        a.raw(it.immediate.or(fourth.map(|number| number << 4)).as_slice());
    }

    /// The three forms differ in which source the result overwrites, and which can be in memory.
    fn fma(&mut self, to: Reg, [mut a, mut b, c]: [Reg; 3]) {
        let spent = |source| self.in_register(source) && self.values.dies(source);
        if (spent(b) && !spent(a)) || (self.in_register(b) && !self.in_register(a)) {
            (a, b) = (b, a);
        }
        let (opcode, tied, first, last) = match () {
            () if spent(c) || !spent(a) => (0x38b8, c, a, b),
            () if self.in_register(c) => (0x3898, a, c, b),
            () => (0x38a8, a, b, c),
        };
        let (first, last) = (self.values.fetch(first), self.operand(last, Accepts::Anything));
        let to = self.values.overwritable(tied, Some(to));
        self.values.assembler.vector(Code::integer(opcode), to, first, last);
    }

    /// Puts a target's address in `rcx`; if it is out of range, that of zeros or of a dump.
    fn address(&mut self, target: Target, limit: Describes) {
        let (rax, rcx) = (Gpr::Rax as u8, Gpr::Rcx as u8);
        let offset = self
            .values
            .memory_of(target.offset)
            .unwrap_or_else(|| self.values.location(target.offset));
        let a = &mut self.values.assembler;
        match offset {
            Rm::Memory(address) | Rm::Broadcast(address) => {
                a.scalar(&[MOV], false, rax, Rm::Memory(address))
            }
            Rm::Register(number) | Rm::Indexed(number) => {
                a.vector(Code::FIRST_LANE, number, 0, RAX)
            }
        }
        if target.bias != 0 {
            a.immediate(0x81, 0, RAX, target.bias);
        }
        a.pointer(MOV, Gpr::Rcx, self.layout.region(target.region, Describes::Pointer));
        a.scalar(&[ADD], true, rcx, RAX);
        a.scalar(&[CMP], false, rax, Rm::Memory(self.layout.region(target.region, limit)));
        if matches!(limit, Describes::StoreLimit) {
            a.pointer(LEA, Gpr::Rax, frame::vector(FRAME, frame::SPARE, 0));
        }
        let elsewhere = if matches!(limit, Describes::StoreLimit) {
            RAX
        } else {
            Rm::Register(frame::POOL as u8)
        };
        a.scalar(&CMOVAE, true, rcx, elsewhere);
    }

    fn gather(&mut self, to: Reg, region: usize, offsets: Reg, mask: Reg) {
        // The instruction clears its mask, and keeps the result's lanes that it does not load.
        let (offsets, mask) = (self.values.fetch(offsets), self.values.overwritable(mask, None));
        let to = self.values.fresh(to);
        let a = &mut self.values.assembler;
        a.pointer(MOV, Gpr::Rax, self.layout.region(region, Describes::Pointer));
        a.vector(Code::XOR, to, to, Rm::Register(to));
        match a.isa {
            Isa::Avx2 => a.vector(Code::GATHER, to, mask, Rm::Indexed(offsets)),
            Isa::Avx512 => a.masked(
                Code::GATHER,
                to,
                0,
                Rm::Indexed(offsets),
                Masking { register: mask, zeroes: false },
            ),
        }
    }

    fn jump_unless(&mut self, condition: Reg, label: Label) {
        let is_mask = self.values.is_mask(condition);
        // In AVX-512, a condition that is no mask is one of the draw's constants.
        let is_word = |rm: &Rm| {
            matches!(rm, Rm::Broadcast(_)) || (!is_mask && self.values.assembler.isa == Isa::Avx512)
        };
        if let Some(Rm::Broadcast(address) | Rm::Memory(address)) =
            self.values.memory_of(condition).filter(is_word)
        {
            self.values.assembler.immediate(0x81, 7, Rm::Memory(address), 0);
            return self.values.assembler.jump_if(When::NotNegative, label);
        }
        let (number, code) = (
            self.values.fetch(condition),
            if is_mask { Code::TEST_MASK } else { Code::TEST_SIGNS },
        );
        self.values.assembler.vector(code, number, 0, Rm::Register(number));
        self.values.assembler.jump_if(When::Zero, label);
    }

    fn begin_if(&mut self, condition: Reg, otherwise: &[Reg]) {
        let label = self.values.assembler.label();
        self.jump_unless(condition, label);
        let otherwise = otherwise.iter().map(|&reg| self.values.location(reg)).collect();
        self.branches.push(Branch {
            label,
            owners: self.values.owners,
            spilled: self.values.spilled.len(),
            otherwise,
        });
    }

    /// Values stay where the body left them; if it is skipped, they are moved there.
    fn end_if(&mut self, step: &Step, phis: &[Reg]) {
        let branch = self.branches.pop().expect("an If is open");
        let values = &mut self.values;
        values.settle(step);
        let others: HashMap<u32, Rm> = phis.iter().map(|phi| phi.0).zip(branch.otherwise).collect();
        let before = |reg: Reg| {
            let held = || branch.owners.iter().position(|&owner| owner == Some(reg));
            others.get(&reg.0).copied().or_else(|| Some(machine_register(held()?).0))
        };
        let mut moves = Vec::new();
        for (number, owner) in values.owners.into_iter().enumerate() {
            let (to, is_mask) = machine_register(number);
            match owner.map(|reg| (reg, before(reg))) {
                Some((_, Some(from))) => moves.push(Move { to, from, is_mask }),
                Some((reg, None)) => values.forget(reg),
                None => {}
            }
        }
        for &reg in &values.spilled[branch.spilled..] {
            let pair = values.memory_of(reg).and_then(|to| Some((to, before(reg)?)));
            moves.extend(pair.map(|(to, from)| Move { to, from, is_mask: values.is_mask(reg) }));
        }
        moves.retain(|it| it.to != it.from);
        if moves.is_empty() {
            values.assembler.bind(branch.label);
        } else {
            self.detours.push((branch.label, moves, values.assembler.here()));
        }
    }

    fn begin_loop(&mut self, step: &Step, carried: &[Reg]) {
        let values = &mut self.values;
        values.settle(step);
        let mut homes = Vec::new();
        for (number, owner) in values.owners.into_iter().enumerate() {
            match owner {
                Some(reg) if values.is_fixed(reg) => values.forget(reg),
                Some(reg) => homes.push((reg, machine_register(number).0)),
                None => {}
            }
        }
        homes.extend(carried.iter().filter_map(|&reg| Some((reg, values.memory_of(reg)?))));
        self.loops.push(Loop { label: values.assembler.here(), homes, carried: carried.to_vec() });
    }

    /// Values stay where the last round left them; for another, they go back to where they were.
    fn end_loop(&mut self, again: Reg, next: &[Reg], cost: u32) {
        let Loop { label, homes, carried } = self.loops.pop().expect("a Loop is open");
        let exit = self.values.assembler.label();
        self.jump_unless(again, exit);
        let values = &mut self.values;
        values.assembler.immediate(0x81, 5, Rm::Memory(Field::Budget.address()), cost);
        values.assembler.jump_if(When::Negative, self.endless);
        let next: HashMap<u32, Reg> =
            carried.iter().map(|reg| reg.0).zip(next.iter().copied()).collect();
        let back = |&(reg, to): &(Reg, Rm)| Move {
            to,
            from: values.location(*next.get(&reg.0).unwrap_or(&reg)),
            is_mask: values.is_mask(reg),
        };
        let moves = homes.iter().map(back).collect();
        values.emit_moves(moves);
        values.assembler.jump(label);
        values.assembler.bind(exit);
        values.release_expired();
    }
}

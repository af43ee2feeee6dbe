//! Keeps track of where each value is while code is emitted in one pass. When registers run out,
//! the value whose next use is furthest away goes to the frame.

use super::encode::{Assembler, Code, Isa, Rm};
use super::frame::{self, FRAME, SPARE};
use super::steps::{Kind, Listing, Reg, Step};
use std::collections::HashMap;

/// Machine registers are numbered with the 32 vector registers first, then the 8 masks.
const FIRST_MASK: u8 = 32;
const REGISTERS: usize = 40;

/// Which value each machine register holds.
pub(super) type Owners = [Option<Reg>; REGISTERS];

/// A copy between registers and memory, of a mask or not.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub to: Rm,
    pub from: Rm,
    pub is_mask: bool,
}

#[derive(Clone, Copy, Default)]
struct State {
    register: Option<u8>,
    /// Where it is in the frame.
    slot: Option<u32>,
    /// The positions in `uses` of its next use, and of the end of its uses.
    next: u32,
    end: u32,
}

pub(super) struct Allocator {
    pub assembler: Assembler,
    kinds: Vec<Kind>,
    states: Vec<State>,
    /// The steps that use each value, in order.
    uses: Vec<u32>,
    /// The ends of loops and the values that must live until them, the last first.
    outliving: Vec<(u32, Reg)>,
    pub owners: Owners,
    /// The registers that the current step needs, a bit each.
    pinned: u64,
    pub position: u32,
    free_slots: Vec<u32>,
    /// Slots that the current step may still read.
    freed: Vec<u32>,
    /// The end of the frame, in vectors.
    pub frame_size: u32,
    /// The values that were stored to the frame, in order.
    pub spilled: Vec<Reg>,
}

/// Pairs of a step and a value that must live until it, in order of step. A value from outside a
/// loop that is used inside is needed until the loop's end.
fn needs(listing: &Listing) -> Vec<(u32, Reg)> {
    let mut needs = Vec::with_capacity(2 * listing.steps.len());
    let mut defined = vec![u32::MAX; listing.kinds.len()];
    let mut loops: Vec<(u32, Vec<Reg>)> = Vec::new();
    for (step, position) in listing.steps.iter().zip(0..) {
        step.each_source(|source| {
            needs.push((position, source));
            let outermost = loops.partition_point(|it| it.0 <= defined[source.index()]);
            loops.get_mut(outermost).into_iter().for_each(|it| it.1.push(source));
        });
        match step {
            Step::Loop(carried) => {
                carried.iter().for_each(|reg| defined[reg.index()] = position);
                loops.push((position, Vec::new()));
            }
            Step::EndLoop { .. } => {
                needs.extend(loops.pop().into_iter().flat_map(|it| it.1).map(|reg| (position, reg)))
            }
            _ => step.result().into_iter().for_each(|result| defined[result.index()] = position),
        }
    }
    needs
}

impl Allocator {
    pub fn new(listing: &Listing, isa: Isa, first_slot: usize) -> Allocator {
        let needs = needs(listing);
        let mut states = vec![State::default(); listing.kinds.len()];
        needs.iter().for_each(|need| states[need.1.index()].end += 1);
        let mut total = 0;
        for state in &mut states {
            (state.next, state.end, total) = (total, total, total + state.end);
        }
        let ends_loop =
            |need: &&(u32, Reg)| matches!(listing.steps[need.0 as usize], Step::EndLoop { .. });
        let outliving = needs.iter().rev().filter(ends_loop).copied().collect();
        let mut uses = vec![0; needs.len()];
        for (position, reg) in needs {
            uses[states[reg.index()].end as usize] = position;
            states[reg.index()].end += 1;
        }
        Allocator {
            assembler: Assembler::new(isa),
            kinds: listing.kinds.clone(),
            states,
            uses,
            outliving,
            owners: [None; REGISTERS],
            pinned: 0,
            position: 0,
            free_slots: Vec::new(),
            freed: Vec::new(),
            frame_size: first_slot as u32,
            spilled: Vec::new(),
        }
    }

    pub fn is_mask(&self, reg: Reg) -> bool {
        self.kinds[reg.index()] == Kind::Mask
    }

    pub fn is_fixed(&self, reg: Reg) -> bool {
        matches!(self.kinds[reg.index()], Kind::Fixed(_))
    }

    /// The register of each kind that is never allocated. Mask 0 cannot be a write mask anyway.
    fn spare(&self, is_mask: bool) -> u8 {
        match self.assembler.isa {
            _ if is_mask => 0,
            Isa::Avx2 => 15,
            Isa::Avx512 => 31,
        }
    }

    /// Its number among the registers of its kind.
    pub fn register_of(&self, reg: Reg) -> Option<u8> {
        self.states[reg.index()].register.map(|number| number % FIRST_MASK)
    }

    pub fn memory_of(&self, reg: Reg) -> Option<Rm> {
        match self.kinds[reg.index()] {
            Kind::Fixed(rm) => Some(rm),
            _ => self.states[reg.index()]
                .slot
                .map(|slot| Rm::Memory(frame::vector(FRAME, slot as usize, 0))),
        }
    }

    pub fn location(&self, reg: Reg) -> Rm {
        self.register_of(reg)
            .map(Rm::Register)
            .or_else(|| self.memory_of(reg))
            .expect("a live value is somewhere")
    }

    /// Whether no step after this one uses it.
    pub fn dies(&self, reg: Reg) -> bool {
        self.uses[self.states[reg.index()].end as usize - 1] <= self.position
    }

    pub fn emit_move(&mut self, Move { to, from, is_mask }: Move) {
        let (load, store) =
            if is_mask { (Code::LOAD_MASK, Code::STORE_MASK) } else { (Code::LOAD, Code::STORE) };
        match (to, from) {
            _ if to == from => {}
            (Rm::Register(to), Rm::Broadcast(address)) => {
                self.assembler.vector(Code::BROADCAST, to, 0, Rm::Memory(address))
            }
            (Rm::Register(to), _) => self.assembler.vector(load, to, 0, from),
            (_, Rm::Register(from)) => self.assembler.vector(store, from, 0, to),
            _ => {
                let spare = Rm::Register(self.spare(is_mask));
                self.emit_move(Move { to: spare, from, is_mask });
                self.emit_move(Move { to, from: spare, is_mask });
            }
        }
    }

    /// Emits moves so that each reads what was there before any of them.
    pub fn emit_moves(&mut self, mut moves: Vec<Move>) {
        let place = |rm: Rm, is_mask: bool| (rm, is_mask && matches!(rm, Rm::Register(_)));
        moves.retain(|it| it.to != it.from);
        let mut readers: HashMap<(Rm, bool), u32> = HashMap::new();
        moves.iter().for_each(|it| *readers.entry(place(it.from, it.is_mask)).or_default() += 1);
        let mut writers: HashMap<(Rm, bool), Move> =
            moves.iter().map(|it| (place(it.to, it.is_mask), *it)).collect();
        let spare = Rm::Memory(frame::vector(FRAME, SPARE, 0));
        // First the chains, each from the end that nothing reads.
        for start in &moves {
            let mut at = place(start.to, start.is_mask);
            while readers.get(&at).is_none_or(|&count| count == 0)
                && let Some(next) = writers.remove(&at)
            {
                self.emit_move(next);
                at = place(next.from, next.is_mask);
                readers.entry(at).and_modify(|count| *count -= 1);
            }
        }
        // What is left are cycles.
        for start in &moves {
            let Some(first) = writers.remove(&place(start.to, start.is_mask)) else { continue };
            self.emit_move(Move { to: spare, ..first });
            let mut at = place(first.from, first.is_mask);
            while let Some(next) = writers.remove(&at) {
                self.emit_move(next);
                at = place(next.from, next.is_mask);
            }
            self.emit_move(Move { from: spare, ..first });
        }
    }

    /// Frees the register of a value that is also in memory, or dead.
    pub fn forget(&mut self, reg: Reg) {
        if let Some(number) = self.states[reg.index()].register.take() {
            self.owners[usize::from(number)] = None;
        }
    }

    fn evict(&mut self, reg: Reg) {
        if self.memory_of(reg).is_none() {
            let from = self.location(reg);
            let slot = self.free_slots.pop().unwrap_or_else(|| {
                self.frame_size += 1;
                self.frame_size - 1
            });
            self.states[reg.index()].slot = Some(slot);
            self.spilled.push(reg);
            let to = Rm::Memory(frame::vector(FRAME, slot as usize, 0));
            self.emit_move(Move { to, from, is_mask: self.is_mask(reg) });
        }
        self.forget(reg);
    }

    /// A machine register that is free, and pinned.
    fn vacate(&mut self, is_mask: bool) -> u8 {
        let all = if is_mask { FIRST_MASK + 1..REGISTERS as u8 } else { 0..self.spare(false) };
        let mut candidates = all.filter(|number| self.pinned >> number & 1 == 0);
        let number = candidates
            .clone()
            .find(|&number| self.owners[usize::from(number)].is_none())
            .unwrap_or_else(|| {
                let distance = |number: &u8| {
                    let Some(reg) = self.owners[usize::from(*number)] else { return 0 };
                    let state = &self.states[reg.index()];
                    let ahead = self.uses[state.next.min(state.end - 1) as usize]
                        .saturating_sub(self.position);
                    // What is in memory already is cheaper to give up.
                    if self.memory_of(reg).is_some() { 4 * ahead } else { ahead }
                };
                candidates.by_ref().max_by_key(distance).expect("no step needs every register")
            });
        self.owners[usize::from(number)].into_iter().for_each(|reg| self.evict(reg));
        self.pinned |= 1 << number;
        number
    }

    fn own(&mut self, reg: Reg, number: u8) -> u8 {
        self.owners[usize::from(number)] = Some(reg);
        self.states[reg.index()].register = Some(number);
        self.pinned |= 1 << number;
        number % FIRST_MASK
    }

    /// Keeps a value where it is during this step.
    pub fn pin(&mut self, reg: Reg) {
        self.pinned |= self.states[reg.index()].register.map_or(0, |number| 1 << number);
    }

    /// The register of a source, which is loaded if need be.
    pub fn fetch(&mut self, reg: Reg) -> u8 {
        let number = self.states[reg.index()].register.unwrap_or_else(|| self.duplicate(reg));
        self.own(reg, number)
    }

    fn duplicate(&mut self, reg: Reg) -> u8 {
        self.pin(reg);
        let is_mask = self.is_mask(reg);
        let number = self.vacate(is_mask);
        self.emit_move(Move {
            to: Rm::Register(number % FIRST_MASK),
            from: self.location(reg),
            is_mask,
        });
        number
    }

    /// A register that holds `source` and may be overwritten. It becomes that of `result`.
    pub fn overwritable(&mut self, source: Reg, result: Option<Reg>) -> u8 {
        let number = match self.states[source.index()].register.filter(|_| self.dies(source)) {
            Some(number) => {
                self.forget(source);
                number
            }
            None => self.duplicate(source),
        };
        result.map_or(number % FIRST_MASK, |result| self.own(result, number))
    }

    /// A register for a result that is none of the sources'.
    pub fn fresh(&mut self, result: Reg) -> u8 {
        let number = self.vacate(self.is_mask(result));
        self.own(result, number)
    }

    /// A register for the result of a step whose sources are settled. It may be one of theirs.
    pub fn result(&mut self, step: &Step, result: Reg) -> u8 {
        step.each_source(|source| self.release(source));
        self.fresh(result)
    }

    /// Passes this step's uses of a value.
    pub fn release(&mut self, reg: Reg) {
        let state = &mut self.states[reg.index()];
        while state.next < state.end && self.uses[state.next as usize] <= self.position {
            state.next += 1;
        }
        if state.next == state.end {
            self.freed.extend(state.slot.take());
            self.pinned &= !state.register.map_or(0, |number| 1 << number);
            self.forget(reg);
        }
    }

    /// Frees the values that only had to outlive the loop that ends here.
    pub fn release_expired(&mut self) {
        while let Some((_, reg)) = self.outliving.pop_if(|it| it.0 == self.position) {
            self.release(reg);
        }
    }

    /// Ends a step.
    pub fn settle(&mut self, step: &Step) {
        step.each_source(|source| self.release(source));
        self.free_slots.append(&mut self.freed);
        self.pinned = 0;
    }
}

/// A machine register as an operand, and whether it is a mask.
pub(super) fn machine_register(number: usize) -> (Rm, bool) {
    (Rm::Register(number as u8 % FIRST_MASK), number >= FIRST_MASK.into())
}

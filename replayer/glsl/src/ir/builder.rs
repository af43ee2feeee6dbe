//! Appends instructions, sharing equal ones; data and memory operations.

use super::{
    Access, Atomic, Backing, Binary, GROUP_WORDS, Instruction, Integer, LANES, Level, Op, Region,
    Value, Width, Word,
};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::sync::Arc;

/// Builds a [`Function`](super::Function). Methods take `&self` so that calls can nest, and most
/// take a number wherever they take a [`Value`].
///
/// # Panics
/// If a value that was computed inside a branch is used after it. [`Builder::if_any`] hands values
/// out of a branch.
#[derive(Default)]
pub struct Builder(pub(super) RefCell<Draft>);

#[derive(Default)]
pub(super) struct Draft {
    pub code: Vec<Instruction>,
    pub regions: Vec<Backing>,
    pub patterns: Vec<[u32; LANES]>,
    known: FxHashMap<(Op, [Value; 4]), Value>,
    /// For each instruction, whether it is in a branch that has ended.
    pub hidden: Vec<bool>,
    /// The instructions that the end of a branch around them would hide.
    pub scoped: Vec<Value>,
    /// A rough count of the cycles that a group spends on the code so far.
    pub cost: usize,
}

/// The level of an instruction whose operands' highest level is `operands`.
pub(super) fn level_of(op: Op, operands: Level, regions: &[Backing]) -> Level {
    let of_region = |region: Region| match regions[region.index()].access() {
        Access::Constant => Level::Draw,
        Access::Read | Access::Write => Level::Group,
    };
    match op {
        Op::Constant(_) => Level::Constant,
        Op::Unary(_) | Op::Binary(_) | Op::Fma | Op::Select => operands.max(Level::Draw),
        Op::RegionSize(region) | Op::Load(region, _) => operands.max(of_region(region)),
        Op::GroupWord(_) | Op::Record(_) | Op::First => Level::Group,
        Op::Phi | Op::Carry | Op::Quad(_) => operands.max(Level::Group),
        _ => Level::Lane,
    }
}

impl Draft {
    pub fn append(&mut self, op: Op, operands: &[Value]) -> Value {
        let mut highest = Level::Constant;
        for operand in operands {
            assert!(op == Op::Phi || !self.hidden[operand.index()], "{op:?} uses a branch's value");
            highest = highest.max(self.code[operand.index()].level);
        }
        // What a carried value will be given is not known yet.
        let level =
            if op == Op::Carry { Level::Lane } else { level_of(op, highest, &self.regions) };
        let masks = |from: usize| operands[from..].iter().all(|it| self.code[it.index()].is_mask);
        let is_mask = match op {
            Op::Constant(bits) => bits == 0 || bits == !0,
            Op::Binary(Binary::And | Binary::AndNot | Binary::Or | Binary::Xor) => masks(0),
            Op::Binary(op) => op.is_comparison(),
            Op::Select => masks(1),
            Op::Phi | Op::Quad(_) | Op::First => masks(0),
            _ => false,
        };
        let value = Value(self.code.len() as u32);
        self.code.push(Instruction { op, operands: padded(operands), level, is_mask });
        self.hidden.push(false);
        if level > Level::Draw {
            self.scoped.push(value);
            self.cost += match op {
                Op::Load(..) | Op::Store(..) | Op::Atomic(..) if level == Level::Lane => 30,
                Op::Call { .. } | Op::Loop | Op::Barrier => 100,
                _ => 1,
            };
        }
        value
    }
}

fn padded(operands: &[Value]) -> [Value; 4] {
    std::array::from_fn(|at| operands.get(at).copied().unwrap_or(Value::NONE))
}

impl Builder {
    pub fn new() -> Builder {
        Builder::default()
    }

    pub(super) fn append(&self, op: Op, operands: &[Value]) -> Value {
        self.0.borrow_mut().append(op, operands)
    }

    /// Appends an instruction unless an equal one is in reach.
    pub(super) fn share(&self, op: Op, operands: &[Value]) -> Value {
        let draft = &mut *self.0.borrow_mut();
        let key = (op, padded(operands));
        match draft.known.get(&key) {
            Some(value) if !draft.hidden[value.index()] => *value,
            _ => {
                let value = draft.append(op, operands);
                draft.known.insert(key, value);
                value
            }
        }
    }

    pub(super) fn instruction(&self, value: Value) -> Instruction {
        self.0.borrow().code[value.index()]
    }

    /// The number of instructions so far, dead ones included.
    pub fn size(&self) -> usize {
        self.0.borrow().code.len()
    }

    pub fn level(&self, value: Value) -> Level {
        self.instruction(value).level
    }

    /// The bits of `value`, if it is a constant.
    pub fn known(&self, value: Value) -> Option<u32> {
        match self.instruction(value).op {
            Op::Constant(bits) => Some(bits),
            _ => None,
        }
    }

    pub fn int(&self, bits: u32) -> Value {
        self.share(Op::Constant(bits), &[])
    }

    pub fn float(&self, number: f32) -> Value {
        self.int(number.to_bits())
    }

    pub fn boolean(&self, truth: bool) -> Value {
        self.int(u32::from(truth).wrapping_neg())
    }

    /// A constant that differs from lane to lane.
    pub fn pattern(&self, lanes: [u32; LANES]) -> Value {
        let index = position_or_push(&mut self.0.borrow_mut().patterns, lanes);
        self.share(Op::Pattern(index as u32), &[])
    }

    /// 0 to 15.
    pub fn lane(&self) -> Value {
        self.pattern(std::array::from_fn(|lane| lane as u32))
    }

    /// The mask whose lane `i` is bit `i` of `bits`.
    pub fn mask_from_bits(&self, bits: Value) -> Value {
        self.ne(self.and(bits, self.pattern(std::array::from_fn(|lane| 1 << lane))), 0)
    }

    /// The group's input column `slot`.
    pub fn input(&self, slot: usize) -> Value {
        self.share(Op::Input(slot as u32), &[])
    }

    /// Writes every lane of the group's output column `slot`.
    pub fn output(&self, slot: usize, value: impl Word) {
        self.append(Op::Output(slot as u32), &[value.value(self)]);
    }

    /// One of the group's own [`GROUP_WORDS`] words, in every lane.
    pub fn group_word(&self, index: usize) -> Value {
        assert!(index < GROUP_WORDS);
        self.share(Op::GroupWord(index as u8), &[])
    }

    /// Word `index` of the record that the group points to, in every lane. It is as cheap as a
    /// constant, so this is the place for what belongs to a primitive, such as plane equations.
    pub fn record(&self, index: usize) -> Value {
        self.share(Op::Record(index as u32), &[])
    }

    /// Gives lane `i` of each quad the value of its lane `from[i]`.
    pub fn quad(&self, value: Value, from: [u8; 4]) -> Value {
        if self.level(value) <= Level::Group {
            return value;
        }
        let order = from.iter().rev().fold(0, |order, lane| order << 2 | lane & 3);
        self.share(Op::Quad(order), &[value])
    }

    /// Lane 0's value, in every lane.
    pub fn first(&self, value: Value) -> Value {
        if self.level(value) <= Level::Group { value } else { self.share(Op::First, &[value]) }
    }

    /// In each lane, the word that the low five bits of `index` choose from the lanes of `low`
    /// followed by those of `high`. It is one instruction in AVX-512, but 18 in AVX2.
    pub fn lookup(&self, low: Value, high: Value, index: Value) -> Value {
        self.share(Op::Lookup, &[low, high, index])
    }

    pub(super) fn add_region(&self, backing: Backing) -> Region {
        let regions = &mut self.0.borrow_mut().regions;
        if matches!(backing, Backing::Private(_)) {
            regions.push(backing);
            return Region(regions.len() as u32 - 1);
        }
        Region(position_or_push(regions, backing) as u32)
    }

    /// The memory at position `slot` in the caller's list.
    pub fn region(&self, slot: usize, access: Access) -> Region {
        self.add_region(Backing::Caller { slot, access })
    }

    /// Constant memory that is part of the function.
    pub fn table(&self, words: &[u32]) -> Region {
        let bytes: Arc<[u8]> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        self.add_region(Backing::Table(bytes))
    }

    /// Memory that the group has to itself. It must be written before it is read.
    pub fn private(&self, bytes: u32) -> Region {
        self.add_region(Backing::Private(bytes))
    }

    /// In bytes. Only the first `i32::MAX` bytes of a region can be reached.
    pub fn region_size(&self, region: Region) -> Value {
        self.share(Op::RegionSize(region), &[])
    }

    fn read(&self, op: Op, region: Region, offset: Value) -> Value {
        let changes = self.0.borrow().regions[region.index()].access() == Access::Write;
        if changes { self.append(op, &[offset]) } else { self.share(op, &[offset]) }
    }

    /// Loads at each lane's byte offset, which need not be aligned; zero where the whole of it is
    /// not inside the region. It is a gather only if the offset's level is [`Level::Lane`].
    pub fn load(&self, region: Region, width: Width, offset: impl Integer) -> Value {
        self.read(Op::Load(region, width), region, offset.value(self))
    }

    /// Loads 16 consecutive words, one a lane, from the byte offset in lane 0; zeros unless all are
    /// inside the region.
    pub fn load_block(&self, region: Region, offset: impl Integer) -> Value {
        self.read(Op::LoadBlock(region), region, offset.value(self))
    }

    fn write(&self, op: Op, region: Region, operands: &[Value]) -> Value {
        assert_eq!(self.0.borrow().regions[region.index()].access(), Access::Write);
        if self.known(operands[2]) == Some(0) { self.int(0) } else { self.append(op, operands) }
    }

    /// Stores the lanes in `mask` at their byte offsets, in the order of the lanes. What is not
    /// wholly inside the region is dropped. Much slower than [`Builder::store_block`].
    pub fn store(&self, region: Region, width: Width, offset: Value, value: Value, mask: Value) {
        self.write(Op::Store(region, width), region, &[offset, value, mask]);
    }

    /// The counterpart of [`Builder::load_block`], for the lanes in `mask`.
    pub fn store_block(&self, region: Region, offset: Value, value: Value, mask: Value) {
        self.write(Op::StoreBlock(region), region, &[offset, value, mask]);
    }

    /// Updates a word for each lane in `mask`, in the order of the lanes, and gives what it held.
    pub fn atomic(
        &self,
        region: Region,
        op: Atomic,
        offset: Value,
        [value, comparand]: [Value; 2],
        mask: Value,
    ) -> Value {
        self.write(Op::Atomic(region, op), region, &[offset, value, mask, comparand])
    }

    /// Tells the caller about `site` if `condition` holds in a lane of `mask`.
    pub fn report(&self, site: u32, condition: Value, mask: Value) {
        if self.known(condition) != Some(0) && self.known(mask) != Some(0) {
            self.share(Op::Report(site), &[condition, mask]);
        }
    }

    /// Calls the batch's host. A call with results is dropped if none is used.
    pub fn call(&self, id: u32, arguments: &[Value], results: u8, mask: Value) -> Vec<Value> {
        for (index, &argument) in arguments.iter().enumerate() {
            self.append(Op::Argument(index as u32), &[argument]);
        }
        let call =
            self.append(Op::Call { id, arguments: arguments.len() as u32, results }, &[mask]);
        (0..results).map(|index| self.append(Op::Result(index), &[call])).collect()
    }
}

fn position_or_push<T: PartialEq>(items: &mut Vec<T>, item: T) -> usize {
    items.iter().position(|known| *known == item).unwrap_or_else(|| {
        items.push(item);
        items.len() - 1
    })
}

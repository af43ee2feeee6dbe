//! The memory that generated code shares with its caller, and the registers that point to things.

use super::encode::{Address, Gpr};
use crate::kernel::Needs;

pub(super) const FRAME: Gpr = Gpr::Rdi;
pub(super) const CONSTANTS: Gpr = Gpr::Rsi;
/// The kernel's literals, a whole vector each. The first is zero.
pub(super) const POOL: Gpr = Gpr::Rdx;
pub(super) const GROUP: Gpr = Gpr::R8;
pub(super) const RECORD: Gpr = Gpr::R9;
pub(super) const INPUTS: Gpr = Gpr::R10;
pub(super) const OUTPUTS: Gpr = Gpr::R11;

/// Those of each group of a pair, which has no inputs or outputs.
pub(super) const GROUPS: [Gpr; 2] = [GROUP, INPUTS];
pub(super) const RECORDS: [Gpr; 2] = [RECORD, OUTPUTS];

/// The 64-bit fields at the start of the frame.
#[derive(Clone, Copy)]
pub(super) enum Field {
    Constants,
    Pool,
    Group,
    Record,
    Inputs,
    Outputs,
    GroupsEnd,
    Records,
    InputStride,
    OutputStride,
    Resume,
    Budget,
}

impl Field {
    /// The fields that are kept in registers while the code runs.
    pub const IN_REGISTERS: [(Field, Gpr); 6] = [
        (Field::Constants, CONSTANTS),
        (Field::Pool, POOL),
        (Field::Group, GROUP),
        (Field::Record, RECORD),
        (Field::Inputs, INPUTS),
        (Field::Outputs, OUTPUTS),
    ];

    pub fn address(self) -> Address {
        Address(FRAME, 8 * self as i32)
    }
}

/// The words that describe a region. An access of some size fits if its offset is below the limit.
#[derive(Clone, Copy)]
pub(super) enum Describes {
    Pointer = 0,
    Size = 2,
    HalfLimit,
    WordLimit,
    BlockLimit,
    /// Zero for a region that cannot be written.
    StoreLimit,
}

pub(super) const REGION_WORDS: usize = 8;

// The rest of the frame is counted in vectors of 64 bytes.
/// Takes the stores that are out of range, and a value on its way through a cycle of moves.
pub(super) const SPARE: usize = 2;
pub(super) const SAVED_MASKS: usize = 3;
pub(super) const SAVED_VECTORS: usize = 4;
/// The operands of an instruction that the caller executes. The first also takes its result.
pub(super) const OPERANDS: usize = SAVED_VECTORS + 32;
pub(super) const ARGUMENTS: usize = OPERANDS + 4;

/// What the code returns, unless it is the position of an instruction for the caller to execute.
pub(super) const FINISHED: u32 = u32::MAX;
pub(super) const ENDLESS: u32 = u32::MAX - 1;

/// Where the parts of no fixed size start.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub results: usize,
    pub regions: usize,
    pub slots: usize,
}

impl Layout {
    pub fn new(needs: &Needs, regions: usize) -> Layout {
        let results = ARGUMENTS + needs.arguments;
        let start = results + needs.results;
        Layout { results, regions: start, slots: start + (regions * REGION_WORDS).div_ceil(16) }
    }

    pub fn region(self, region: usize, part: Describes) -> Address {
        Address(FRAME, (64 * self.regions + 4 * (REGION_WORDS * region + part as usize)) as i32)
    }
}

/// The address of one half of the vector at `index`; the first half's is that of the whole.
pub(super) fn vector(base: Gpr, index: usize, half: usize) -> Address {
    Address(base, (64 * index + 32 * half) as i32)
}

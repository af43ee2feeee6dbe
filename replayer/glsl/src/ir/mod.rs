//! The intermediate representation: scalar, structured SSA over untyped 32-bit words.
//!
//! A [`Function`] describes the work of one *group* of [`LANES`] invocations. For fragments, lanes
//! `4q..4q + 4` are the 2×2 quad `q`: bit 0 of the lane is x and bit 1 is y, both growing as window
//! coordinates do.
//!
//! - A [`Value`] is one word in each lane. The operation decides whether it is a float, an integer,
//!   two 16-bit halves or four bytes.
//! - A *mask* is a value that is all ones or all zeros in each lane. Comparisons give masks, and
//!   `and`, `or` and `not` combine them. Whatever takes a condition looks at its top bit.
//! - Control flow is the same for the whole group: a branch is taken if *any* lane wants it, so it
//!   saves time but masks nothing. Stores and calls take a mask of their own.
//! - No operation traps, and no access leaves its [`Region`].
//! - Each value has a [`Level`]. What depends only on constants and on [`Access::Constant`] regions
//!   is computed once a draw, wherever it was written.
//!
//! [`Builder`] folds constants and shares equal expressions as it goes; [`Builder::finish`] removes
//! dead code. So it costs nothing at run time to compute a value and not use it.

mod builder;
mod control;
mod convert;
mod copy;
mod finish;
mod math;
mod operations;
mod shorthand;
mod simplify;

pub use builder::Builder;
pub use control::Skippable;
pub(crate) use copy::Substitute;
pub use operations::{Atomic, Binary, Unary, fused_multiply_add, select};
pub use shorthand::{Float, Integer, Word};

use std::fmt;
use std::sync::Arc;

/// The number of invocations in a group.
pub const LANES: usize = 16;

/// The number of words that a group carries for [`Builder::group_word`].
pub const GROUP_WORDS: usize = 7;

/// The result of an instruction, named by the instruction's position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(u32);

impl Value {
    const NONE: Value = Value(u32::MAX);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// How widely a value is the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Constant,
    Draw,
    Group,
    Lane,
}

/// A range of bytes that a function may access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Region(u32);

impl Region {
    /// Its position in [`Function::regions`].
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What the caller promises about one of its regions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Its size and contents stay as they were when the draw's constants were prepared.
    Constant,
    /// Nothing writes to it during a batch.
    Read,
    Write,
}

/// Where a region's bytes are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Backing {
    /// At this position in the list that the caller passes with each batch.
    Caller {
        slot: usize,
        access: Access,
    },
    Table(Arc<[u8]>),
    /// Bytes that each group has to itself. They hold anything until written.
    Private(u32),
}

impl Backing {
    pub fn access(&self) -> Access {
        match self {
            Backing::Caller { access, .. } => *access,
            Backing::Table(_) => Access::Constant,
            Backing::Private(_) => Access::Write,
        }
    }
}

/// The size of a load or store. Narrow loads are extended with zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Byte = 1,
    Half = 2,
    Word = 4,
}

/// What an instruction does. Its operands are in brackets; the [`Builder`] method of the same name
/// has the details.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Never in a finished function.
    Nothing,
    Constant(u32),
    /// One of [`Function::patterns`].
    Pattern(u32),
    Input(u32),
    GroupWord(u8),
    Record(u32),
    RegionSize(Region),
    Unary(Unary),
    Binary(Binary),
    /// `[a, b, c]`
    Fma,
    /// `[condition, then, otherwise]`
    Select,
    /// Two bits for each lane of a quad, which name the lane that it copies.
    Quad(u8),
    First,
    /// `[low, high, index]`
    Lookup,
    /// `[offset]`
    Load(Region, Width),
    /// `[offset]`
    LoadBlock(Region),
    /// `[offset, value, mask]`
    Store(Region, Width),
    /// `[offset, value, mask]`
    StoreBlock(Region),
    /// `[offset, value, mask, comparand]`
    Atomic(Region, Atomic),
    /// `[value]`
    Output(u32),
    /// `[condition, mask]`
    Report(u32),
    /// `[value]`. A call's arguments come right before it and its results right after.
    Argument(u32),
    /// `[mask]`
    Call {
        id: u32,
        arguments: u32,
        results: u8,
    },
    /// `[call]`
    Result(u8),
    /// `[condition]`: goes on after the matching `EndIf` unless some lane's condition holds.
    If,
    EndIf,
    /// `[inner, otherwise]`, right after `EndIf`: `otherwise` if the body was skipped.
    Phi,
    /// `[initial]`, right before `Loop`.
    Carry,
    Loop,
    /// `[carry, value]`, right before `EndLoop`. All take effect at once, if the loop repeats.
    Next,
    /// `[condition]`: repeats if some lane's condition holds.
    EndLoop,
    /// `[condition]`
    ExitUnless,
    Barrier,
}

impl Op {
    /// Whether the instruction matters even if nothing uses its value.
    fn has_effect(self) -> bool {
        matches!(
            self,
            Op::Store(..)
                | Op::StoreBlock(_)
                | Op::Atomic(..)
                | Op::Output(_)
                | Op::Report(_)
                | Op::Call { results: 0, .. }
                | Op::ExitUnless
                | Op::Barrier
        )
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub op: Op,
    operands: [Value; 4],
    pub level: Level,
    /// Whether the value is known to be a mask.
    pub is_mask: bool,
}

impl Instruction {
    pub fn operands(&self) -> &[Value] {
        let count = self.operands.iter().take_while(|&&value| value != Value::NONE).count();
        &self.operands[..count]
    }
}

/// A finished function. Only a [`Builder`] makes one, so it is well formed.
#[derive(Clone, Debug, Default)]
pub struct Function {
    code: Vec<Instruction>,
    prologue: usize,
    regions: Vec<Backing>,
    patterns: Vec<[u32; LANES]>,
}

impl Function {
    pub fn code(&self) -> &[Instruction] {
        &self.code
    }

    /// How many instructions at the start of the code are constant or computed once a draw.
    pub fn prologue(&self) -> usize {
        self.prologue
    }

    pub fn regions(&self) -> &[Backing] {
        &self.regions
    }

    pub fn patterns(&self) -> &[[u32; LANES]] {
        &self.patterns
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut depth = 0;
        for (at, instruction) in self.code.iter().enumerate() {
            depth -= usize::from(matches!(instruction.op, Op::EndIf | Op::EndLoop));
            write!(
                f,
                "{:>5} {:<8} {}",
                at,
                format!("{:?}", instruction.level),
                "  ".repeat(depth)
            )?;
            match instruction.op {
                Op::Constant(bits) => write!(f, "{bits:#x} ({:?})", f32::from_bits(bits))?,
                Op::Unary(op) => write!(f, "{op:?}")?,
                Op::Binary(op) => write!(f, "{op:?}")?,
                op => write!(f, "{op:?}")?,
            }
            instruction.operands().iter().try_for_each(|value| write!(f, " %{}", value.0))?;
            writeln!(f)?;
            depth += usize::from(matches!(instruction.op, Op::If | Op::Loop));
        }
        Ok(())
    }
}

//! Machine instructions on as many registers as they like.

use super::encode::{Address, Code, Rm};

/// A virtual register, which is written once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Reg(pub u32);

impl Reg {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Vector,
    /// An AVX-512 mask register.
    Mask,
    /// A vector that is never written, since it can always be read from here.
    Fixed(Rm),
}

/// One vector instruction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Operation {
    pub code: Code,
    pub to: Reg,
    /// What `to` must hold beforehand.
    pub tied: Option<Reg>,
    pub first: Option<Reg>,
    pub last: Reg,
    pub commutes: bool,
    /// A write mask in AVX-512; in AVX2, a fourth operand.
    pub mask: Option<Reg>,
    pub zeroes: bool,
    pub immediate: Option<u8>,
}

/// A checked address: the first lane of `offset`, plus `bias`, in a region.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    pub region: usize,
    pub offset: Reg,
    pub bias: u32,
}

#[derive(Clone, Debug)]
pub(super) enum Step {
    Operation(Operation),
    /// `to = a * b + c`
    Fma(Reg, [Reg; 3]),
    Copy(Reg, Reg),
    Load(Reg, Address),
    Store(Address, Reg),
    LoadWord(Reg, Target),
    LoadBlock {
        to: Reg,
        from: Target,
        half: usize,
    },
    StoreBlock {
        to: Target,
        half: usize,
        value: Reg,
        mask: Option<Reg>,
    },
    /// The mask is of the lanes that are in range.
    Gather {
        to: Reg,
        region: usize,
        offsets: Reg,
        mask: Reg,
    },
    /// The condition, and what each phi is if the body is skipped.
    If(Reg, Vec<Reg>),
    /// The phis.
    EndIf(Vec<Reg>),
    /// The carried registers, which the loop alone writes again.
    Loop(Vec<Reg>),
    EndLoop {
        again: Reg,
        next: Vec<Reg>,
        cost: u32,
    },
    ExitUnless(Reg),
    /// Lets the caller execute the instruction at this position.
    Yield(u32),
}

impl Step {
    /// The register that it writes, which is all that such a step does.
    pub fn result(&self) -> Option<Reg> {
        match *self {
            Step::Operation(Operation { to, .. })
            | Step::Fma(to, _)
            | Step::Copy(to, _)
            | Step::Load(to, _)
            | Step::LoadWord(to, _)
            | Step::LoadBlock { to, .. }
            | Step::Gather { to, .. } => Some(to),
            _ => None,
        }
    }

    #[inline]
    pub fn each_source(&self, mut visit: impl FnMut(Reg)) {
        let (one, others): (Option<Reg>, &[Reg]) = match self {
            Step::Operation(it) => {
                [it.tied, it.first, it.mask].into_iter().flatten().for_each(&mut visit);
                (Some(it.last), &[])
            }
            Step::StoreBlock { to, value, mask, .. } => {
                visit(*value);
                (Some(to.offset), mask.as_slice())
            }
            Step::Fma(_, sources) => (None, sources),
            Step::Copy(_, from) | Step::Store(_, from) | Step::ExitUnless(from) => {
                (Some(*from), &[])
            }
            Step::LoadWord(_, from) | Step::LoadBlock { from, .. } => (Some(from.offset), &[]),
            Step::Gather { offsets, mask, .. } => (Some(*offsets), std::slice::from_ref(mask)),
            Step::If(condition, others) | Step::EndLoop { again: condition, next: others, .. } => {
                (Some(*condition), others)
            }
            Step::EndIf(registers) | Step::Loop(registers) => (None, registers),
            Step::Load(..) | Step::Yield(_) => (None, &[]),
        };
        one.iter().chain(others).copied().for_each(visit);
    }
}

/// A function as steps.
#[derive(Default)]
pub(super) struct Listing {
    pub steps: Vec<Step>,
    pub kinds: Vec<Kind>,
}

impl Listing {
    /// Drops the steps whose results were folded into others.
    pub fn prune(&mut self) {
        let mut used = vec![false; self.kinds.len()];
        let mut kept = vec![false; self.steps.len()];
        for (step, kept) in self.steps.iter().zip(&mut kept).rev() {
            *kept = step.result().is_none_or(|result| used[result.index()]);
            if *kept {
                step.each_source(|source| used[source.index()] = true);
            }
        }
        let mut kept = kept.into_iter();
        self.steps.retain(|_| kept.next().unwrap_or(true));
    }
}

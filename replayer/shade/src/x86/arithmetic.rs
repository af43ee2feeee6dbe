//! Chooses machine instructions for arithmetic.

use super::encode::{Code, Isa};
use super::select::Selector;
use super::steps::{Kind, Reg, Step};
use gltape_glsl::ir::{Binary, Op, Unary, Value};

const BLEND_BY_MASK: Code = Code::integer(0x3864);
const BLEND_BY_SIGN: Code = Code::packed(0x3a4a);
const PERMUTE: Code = Code::integer(0x3836);
const PERMUTE_TWO: Code = Code::integer(0x3876);
const EQUAL: Code = Code::integer(0x76);

/// The instruction for an operation that is one on every processor.
fn code_of(op: Binary) -> Code {
    use Binary::*;
    match op {
        FAdd => Code::float(0x58),
        FMul => Code::float(0x59),
        FSub => Code::float(0x5c),
        FMin => Code::float(0x5d),
        FDiv => Code::float(0x5e),
        FMax => Code::float(0x5f),
        Add => Code::integer(0xfe),
        Sub => Code::integer(0xfa),
        Mul => Code::integer(0x3840),
        IMin => Code::integer(0x3839),
        IMax => Code::integer(0x383d),
        UMin => Code::integer(0x383b),
        UMax => Code::integer(0x383f),
        And => Code::integer(0xdb),
        AndNot => Code::integer(0xdf),
        Or => Code::integer(0xeb),
        Xor => Code::XOR,
        Shl => Code::integer(0x3847),
        Shr => Code::integer(0x3845),
        Sar => Code::integer(0x3846),
        Add16 => Code::packed(0xfd),
        Sub16 => Code::packed(0xf9),
        MulHighU16 => Code::packed(0xe4),
        MinU16 => Code::packed(0x383a),
        FEq | FNe | FLt | FLe => Code::float(0xc2),
        Eq | Ne | ILt | ILe => Code::integer(0x3a1f),
        ULt | ULe => Code::integer(0x3a1e),
        IDiv | IRem | UDiv | URem => unreachable!("the interpreter divides"),
    }
}

impl Selector<'_> {
    fn plain(&mut self, code: Code, first: Option<Reg>, last: Reg, immediate: Option<u8>) -> Reg {
        self.operation(Kind::Vector, code, first, last, |it| it.immediate = immediate)
    }

    /// On vectors.
    pub fn binary(&mut self, op: Binary, a: Reg, b: Reg) -> Reg {
        // The instruction inverts its first operand.
        let (a, b) = if op == Binary::AndNot { (b, a) } else { (a, b) };
        self.operation(Kind::Vector, code_of(op), Some(a), b, |it| it.commutes = op.commutes())
    }

    /// `And`, `AndNot`, `Or` or `Xor` on conditions.
    pub fn logic(&mut self, op: Binary, a: Reg, b: Reg) -> Reg {
        let (opcode, a, b) = match op {
            _ if self.isa == Isa::Avx2 => return self.binary(op, a, b),
            Binary::And => (0x41, a, b),
            Binary::AndNot => (0x42, b, a),
            Binary::Or => (0x45, a, b),
            _ => (0x47, a, b),
        };
        self.operation(Kind::Mask, Code::mask(opcode, 1), Some(a), b, |_| {})
    }

    /// Gives a condition. If `mirrored`, it is `a` that had better be the memory operand.
    pub fn compare(&mut self, op: Binary, a: Reg, b: Reg, mirrored: bool) -> Reg {
        use Binary::*;
        let is_float = matches!(op, FEq | FNe | FLt | FLe);
        if self.isa == Isa::Avx2 && !is_float {
            return self.compare_integers(op, a, b);
        }
        let predicate = match (op, mirrored) {
            (FEq | Eq, _) => 0,
            (FNe | Ne, _) => 4,
            (FLt | ILt | ULt, false) => 1,
            (_, false) => 2,
            (FLt, true) => 14,
            (FLe, true) => 13,
            (ILt | ULt, true) => 6,
            (_, true) => 5,
        };
        let (a, b) = if mirrored { (b, a) } else { (a, b) };
        let kind = if self.isa == Isa::Avx2 { Kind::Vector } else { Kind::Mask };
        self.operation(kind, code_of(op), Some(a), b, |it| it.immediate = Some(predicate))
    }

    /// AVX2 has only "equal" and signed "greater".
    fn compare_integers(&mut self, op: Binary, a: Reg, b: Reg) -> Reg {
        let opposite = match op {
            Binary::Eq => return self.plain(EQUAL, Some(a), b, None),
            Binary::ILt => return self.plain(Code::integer(0x66), Some(b), a, None),
            Binary::ILe | Binary::ULe => {
                let least =
                    self.binary(if op == Binary::ILe { Binary::IMin } else { Binary::UMin }, a, b);
                return self.plain(EQUAL, Some(least), a, None);
            }
            Binary::ULt => self.compare_integers(Binary::ULe, b, a),
            _ => self.compare_integers(Binary::Eq, a, b),
        };
        let ones = self.literal(!0);
        self.binary(Binary::Xor, opposite, ones)
    }

    pub fn blend(&mut self, mask: Reg, then: Reg, otherwise: Reg) -> Reg {
        let code = if self.isa == Isa::Avx2 { BLEND_BY_SIGN } else { BLEND_BY_MASK };
        self.operation(Kind::Vector, code, Some(otherwise), then, |it| it.mask = Some(mask))
    }

    /// The current part of an arithmetic instruction.
    pub fn arithmetic(&mut self, at: usize) -> Reg {
        let operands = self.code[at].operands();
        match self.code[at].op {
            Op::Unary(op) => {
                let a = self.vector(operands[0]);
                self.unary(op, a)
            }
            Op::Binary(op) => self.any_binary(op, operands[0], operands[1]),
            Op::Fma => {
                let sources = [0, 1, 2].map(|index| self.vector(operands[index]));
                self.define(Kind::Vector, |to| Step::Fma(to, sources))
            }
            Op::Select => {
                let (mask, then, otherwise) =
                    (self.mask(operands[0]), self.vector(operands[1]), self.vector(operands[2]));
                self.blend(mask, then, otherwise)
            }
            Op::Quad(order) => {
                let a = self.vector(operands[0]);
                self.plain(Code::integer(0x70), None, a, Some(order))
            }
            Op::First => {
                let a = self.vector(operands[0]);
                self.plain(Code::BROADCAST, None, a, None)
            }
            Op::Lookup => self.lookup(operands),
            op => unreachable!("{op:?} is no arithmetic"),
        }
    }

    fn unary(&mut self, op: Unary, a: Reg) -> Reg {
        // With bit 3 of its mode, rounding raises no exception.
        let round = |mode: u8| (Code::integer(0x3a08), Some(8 | mode));
        let (code, immediate) = match op {
            Unary::Sqrt => (Code::float(0x51), None),
            Unary::Round => round(0),
            Unary::Floor => round(1),
            Unary::Ceil => round(2),
            Unary::Trunc => round(3),
            Unary::IntToFloat => (Code::float(0x5b), None),
            Unary::FloatToInt => (Code::TRUNCATE_TO_INT, None),
            Unary::RoundToInt => (Code::integer(0x5b), None),
            Unary::IntAbs => (Code::integer(0x381e), None),
            Unary::Shl16(count) => (Code::shift(0x71, 6), Some(count)),
            Unary::Bytes(order) => {
                let word = |lane: usize| {
                    u32::from_le_bytes(
                        order.map(|from| if from < 4 { 4 * (lane as u8 & 3) + from } else { 0x80 }),
                    )
                };
                let table = self.pooled(std::array::from_fn(word));
                return self.plain(Code::packed(0x3800), Some(a), table, None);
            }
        };
        self.plain(code, None, a, immediate)
    }

    fn any_binary(&mut self, op: Binary, a: Value, b: Value) -> Reg {
        use Binary::*;
        if self.isa == Isa::Avx512
            && let Some(reg) = self.with_masks(op, a, b)
        {
            return reg;
        }
        let first = self.vector(a);
        if let (Shl | Shr | Sar, Some(count)) = (op, self.known(b)) {
            let extension = [6, 2, 4][op as usize - Shl as usize];
            return self.plain(
                Code::shift(0x72, extension),
                None,
                first,
                Some(count.min(32) as u8),
            );
        }
        let last = self.vector(b);
        if op.is_comparison() {
            self.compare(op, first, last, self.code[a.index()].level < self.code[b.index()].level)
        } else {
            self.binary(op, first, last)
        }
    }

    /// What is done better with AVX-512's mask registers.
    fn with_masks(&mut self, op: Binary, a: Value, b: Value) -> Option<Reg> {
        use Binary::*;
        let inner = &self.code[a.index()];
        if op == Ne && self.known(b) == Some(0) && inner.op == Op::Binary(And) {
            let [x, y] = [0, 1].map(|index| self.vector(inner.operands()[index]));
            return Some(self.operation(Kind::Mask, Code::integer(0x3827), Some(x), y, |it| {
                it.commutes = true
            }));
        }
        let born_mask = |value: Value| self.forms[value.index()].born_mask;
        let (mask, word) = if born_mask(b) { (b, a) } else { (a, b) };
        if !matches!(op, And | AndNot | Or | Xor) || !born_mask(mask) {
            return None;
        }
        if op == Xor && self.known(word) == Some(!0) {
            let mask = self.mask(mask);
            return Some(self.operation(Kind::Mask, Code::mask(0x44, 0), None, mask, |_| {}));
        }
        if self.code[word.index()].is_mask {
            let (a, b) = (self.mask(a), self.mask(b));
            return Some(self.logic(op, a, b));
        }
        let constant = match op {
            And => None,
            Or => Some(!0),
            AndNot if mask == b => Some(0),
            _ => return None,
        };
        let (mask, word) = (self.mask(mask), self.vector(word));
        Some(match constant {
            None => self.operation(Kind::Vector, Code::LOAD, None, word, |it| {
                (it.mask, it.zeroes) = (Some(mask), true)
            }),
            Some(constant) => {
                let constant = self.literal(constant);
                self.blend(mask, constant, word)
            }
        })
    }

    fn lookup(&mut self, operands: &[Value]) -> Reg {
        let index = self.vector(operands[2]);
        if self.isa == Isa::Avx512 {
            let [low, high] = [0, 1].map(|at| self.vector(operands[at]));
            return if low == high {
                self.plain(PERMUTE, Some(index), low, None)
            } else {
                self.operation(Kind::Vector, PERMUTE_TWO, Some(low), high, |it| {
                    it.tied = Some(index)
                })
            };
        }
        let half = self.part;
        let tables = [0, 1, 2, 3].map(|at| {
            self.part = at % 2;
            self.vector(operands[at / 2])
        });
        self.part = half;
        let [a, b, c, d] = tables.map(|table| self.plain(PERMUTE, Some(index), table, None));
        let [odd, upper] =
            [28, 27].map(|count| self.plain(Code::shift(0x72, 6), None, index, Some(count)));
        let (low, high) = (self.blend(odd, b, a), self.blend(odd, d, c));
        if operands[0] == operands[1] { low } else { self.blend(upper, high, low) }
    }
}

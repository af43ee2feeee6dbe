//! Arithmetic, with constant folding and algebraic identities.
//!
//! As GLSL allows, the identities ignore the sign of zero and take `x * 0` to be 0 for any `x`.

use super::{Binary, Builder, Float, Op, Unary, Value, Word, fused_multiply_add};

const ONE: u32 = 1f32.to_bits();
const SIGN: u32 = 1 << 31;

impl Builder {
    pub fn unary(&self, op: Unary, a: impl Word) -> Value {
        use Unary::*;
        let a = a.value(self);
        let inner = self.instruction(a);
        match (op, inner.op) {
            (_, Op::Constant(bits)) => self.int(op.apply(&[bits])[0]),
            (Shl16(0) | Bytes([0, 1, 2, 3]), _) => a,
            (
                Floor | Ceil | Trunc | Round,
                Op::Unary(Floor | Ceil | Trunc | Round | IntToFloat),
            ) => a,
            (FloatToInt, Op::Unary(Round)) => self.unary(RoundToInt, inner.operands[0]),
            (FloatToInt, Op::Unary(Trunc)) => self.unary(FloatToInt, inner.operands[0]),
            (Bytes(outer), Op::Unary(Bytes(first))) => {
                let order = outer.map(|from| first.get(usize::from(from)).copied().unwrap_or(4));
                self.unary(Bytes(order), inner.operands[0])
            }
            _ => self.share(Op::Unary(op), &[a]),
        }
    }

    pub fn binary(&self, op: Binary, a: impl Word, b: impl Word) -> Value {
        let (mut a, mut b) = (a.value(self), b.value(self));
        // The more uniform operand goes last, where machine code can take it from memory.
        if op.commutes() && (self.level(a), a) < (self.level(b), b) {
            (a, b) = (b, a);
        }
        let simpler = match (self.known(a), self.known(b)) {
            (Some(a), Some(b)) => Some(self.int(op.apply(&[a], &[b])[0])),
            (_, Some(constant)) => self.with_constant(op, a, constant),
            (Some(0), _) if matches!(op, Binary::AndNot | Binary::Shl | Binary::Shr) => Some(a),
            _ => self.with_variables(op, a, b),
        };
        simpler.unwrap_or_else(|| self.share(Op::Binary(op), &[a, b]))
    }

    /// `x` and `c`, if `value` is `x op c` for a constant `c`.
    fn split(&self, value: Value, op: Binary) -> Option<(Value, u32)> {
        let instruction = self.instruction(value);
        if instruction.op != Op::Binary(op) {
            return None;
        }
        Some((instruction.operands[0], self.known(instruction.operands[1])?))
    }

    /// `x`, if `value` is `x ^ bits`.
    fn flipped(&self, value: Value, bits: u32) -> Option<Value> {
        self.split(value, Binary::Xor).filter(|split| split.1 == bits).map(|split| split.0)
    }

    fn with_constant(&self, op: Binary, a: Value, c: u32) -> Option<Value> {
        use Binary::*;
        let inner = self.instruction(a);
        if matches!(op, Add | And | Or | Xor | FMin | FMax)
            && let Some((x, first)) = self.split(a, op)
            && (!matches!(op, FMin | FMax) || first == c)
        {
            return Some(self.binary(op, x, op.apply(&[first], &[c])[0]));
        }
        Some(match (op, c) {
            (FAdd | FSub, 0 | SIGN) | (FMul | FDiv, ONE) | (And | UMin, u32::MAX) => a,
            (Add | Or | Xor | Shl | Shr | Sar | UMax | Add16 | Sub16, 0) => a,
            (Mul | IDiv | UDiv, 1) => a,
            (FMul | Mul | And | MulHighU16 | UMin | ULt, 0) => self.int(0),
            (Or, u32::MAX) => self.int(!0),
            (FMul, _) if c == ONE | SIGN => self.fneg(a),
            (FDiv, _) if c << 9 == 0 && (1..254).contains(&(c << 1 >> 24)) => {
                self.fmul(a, f32::from_bits(c).recip())
            }
            (Sub, _) => self.add(a, c.wrapping_neg()),
            (AndNot, _) => self.and(a, !c),
            (Mul, _) if c.is_power_of_two() => self.shl(a, c.ilog2()),
            (UDiv, _) if c.is_power_of_two() => self.shr(a, c.ilog2()),
            (URem, _) if c.is_power_of_two() => self.and(a, c - 1),
            (IDiv, 2..SIGN) if c.is_power_of_two() => {
                self.sar(self.add(a, self.and(self.sar(a, 31), c - 1)), c.ilog2())
            }
            (IRem, 1..SIGN) if c.is_power_of_two() => self.sub(a, self.mul(self.idiv(a, c), c)),
            (Ne, 0) | (Eq, u32::MAX) if inner.is_mask => a,
            (Eq, 0) if inner.is_mask => self.not(a),
            (Xor, u32::MAX) => {
                let [x, y, ..] = inner.operands;
                match inner.op {
                    Op::Binary(Eq) => self.ne(x, y),
                    Op::Binary(Ne) => self.eq(x, y),
                    Op::Binary(FEq) => self.fne(x, y),
                    Op::Binary(FNe) => self.feq(x, y),
                    Op::Binary(ILt) => self.ile(y, x),
                    Op::Binary(ILe) => self.ilt(y, x),
                    Op::Binary(ULt) => self.ule(y, x),
                    Op::Binary(ULe) => self.ult(y, x),
                    _ => return None,
                }
            }
            _ => return None,
        })
    }

    fn with_variables(&self, op: Binary, a: Value, b: Value) -> Option<Value> {
        use Binary::*;
        match op {
            And | Or | FMin | FMax | IMin | IMax | UMin | UMax if a == b => Some(a),
            Sub | Xor | AndNot | Ne | ILt | ULt | Sub16 if a == b => Some(self.int(0)),
            Eq | ILe | ULe if a == b => Some(self.int(!0)),
            And => (self.flipped(b, !0).map(|b| self.and_not(a, b)))
                .or_else(|| self.flipped(a, !0).map(|a| self.and_not(b, a))),
            AndNot => self.flipped(b, !0).map(|b| self.and(a, b)),
            FAdd => (self.flipped(b, SIGN).map(|b| self.fsub(a, b)))
                .or_else(|| self.flipped(a, SIGN).map(|a| self.fsub(b, a))),
            FSub => self.flipped(b, SIGN).map(|b| self.fadd(a, b)),
            _ => None,
        }
    }

    /// `a * b + c`, rounded once.
    pub fn fma(&self, a: impl Float, b: impl Float, c: impl Float) -> Value {
        let (mut a, mut b, c) = (a.value(self), b.value(self), c.value(self));
        if (self.level(a), a) < (self.level(b), b) {
            (a, b) = (b, a);
        }
        match (self.known(a), self.known(b), self.known(c)) {
            (Some(a), Some(b), Some(c)) => self.int(fused_multiply_add(&[a], &[b], &[c])[0]),
            (Some(0), ..) | (_, Some(0), _) => c,
            (Some(ONE), ..) => self.fadd(b, c),
            (_, Some(ONE), _) => self.fadd(a, c),
            (.., Some(0)) => self.fmul(a, b),
            _ => self.share(Op::Fma, &[a, b, c]),
        }
    }

    /// `then` in the lanes where the top bit of `condition` is set, `otherwise` in the rest.
    pub fn select(&self, condition: Value, then: impl Word, otherwise: impl Word) -> Value {
        let (mut then, mut otherwise) = (then.value(self), otherwise.value(self));
        if let Some(bits) = self.known(condition) {
            return if bits & SIGN != 0 { then } else { otherwise };
        }
        if let Some(opposite) = self.flipped(condition, !0) {
            return self.select(opposite, otherwise, then);
        }
        for (arm, operand) in [(&mut then, 1), (&mut otherwise, 2)] {
            let inner = self.instruction(*arm);
            if inner.op == Op::Select && inner.operands[0] == condition {
                *arm = inner.operands[operand];
            }
        }
        if then == otherwise {
            return then;
        }
        let is_mask = |value| self.instruction(value).is_mask;
        if is_mask(condition) {
            match (self.known(then), self.known(otherwise)) {
                (_, Some(0)) => return self.and(condition, then),
                (Some(0), _) => return self.and_not(otherwise, condition),
                (Some(u32::MAX), _) => return self.or(condition, otherwise),
                _ if then == condition => return self.or(condition, otherwise),
                _ if otherwise == condition => return self.and(condition, then),
                _ if is_mask(then) && is_mask(otherwise) => {
                    return self.or(self.and(condition, then), self.and_not(otherwise, condition));
                }
                _ => {}
            }
        }
        self.share(Op::Select, &[condition, then, otherwise])
    }
}

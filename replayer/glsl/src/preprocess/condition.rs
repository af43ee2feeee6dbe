//! The integer expressions of `#if` and `#line`.

use super::lexer::{Kind, Token, integer};
use crate::error::{Result, invalid};
use crate::tree::Operator;

const MAX_DEPTH: usize = 128;

pub(super) struct Evaluator<'t, 'a> {
    pub tokens: &'t [Token<'a>],
    pub line: u32,
}

impl Evaluator<'_, '_> {
    fn eat(&mut self, text: &str) -> bool {
        let found = self.tokens.first().is_some_and(|token| token.text == text);
        self.tokens = &self.tokens[usize::from(found)..];
        found
    }

    pub fn expression(&mut self) -> Result<i64> {
        match self.binary(0, 0)? {
            Some(value) => Ok(value),
            None => invalid!(self.line, "division by zero in a directive"),
        }
    }

    /// `None` stands for a division by zero, which `&&` and `||` can leave out.
    fn binary(&mut self, above: u8, depth: usize) -> Result<Option<i64>> {
        let mut left = self.unary(depth)?;
        while let Some(op) = self.tokens.first().and_then(|token| Operator::named(&token.text))
            && op.precedence() > above
        {
            self.tokens = &self.tokens[1..];
            let right = self.binary(op.precedence(), depth + 1)?;
            left = match (op, left) {
                (Operator::LogicalAnd, Some(0)) => Some(0),
                (Operator::LogicalOr, Some(value)) if value != 0 => Some(1),
                _ => left.zip(right).and_then(|(left, right)| apply(op, left, right)),
            };
        }
        Ok(left)
    }

    fn unary(&mut self, depth: usize) -> Result<Option<i64>> {
        let Some(token) = self.tokens.split_off_first().filter(|_| depth < MAX_DEPTH) else {
            invalid!(self.line, "the directive's expression is incomplete or nested too deeply")
        };
        Ok(match &*token.text {
            "+" => self.unary(depth + 1)?,
            "-" => self.unary(depth + 1)?.map(i64::wrapping_neg),
            "~" => self.unary(depth + 1)?.map(|value| !value),
            "!" => self.unary(depth + 1)?.map(|value| i64::from(value == 0)),
            "(" => {
                let value = self.binary(0, depth + 1)?;
                if !self.eat(")") {
                    invalid!(self.line, "expected `)` in a directive");
                }
                value
            }
            _ if token.kind == Kind::Name => Some(0),
            text => match integer(text) {
                Some((value, _)) => Some(value as i64),
                None => invalid!(self.line, "unexpected `{text}` in a directive"),
            },
        })
    }
}

fn apply(op: Operator, a: i64, b: i64) -> Option<i64> {
    use Operator::*;
    Some(match op {
        Add => a.wrapping_add(b),
        Subtract => a.wrapping_sub(b),
        Multiply => a.wrapping_mul(b),
        Divide => a.checked_div(b)?,
        Remainder => a.checked_rem(b)?,
        ShiftLeft => a.wrapping_shl(b as u32),
        ShiftRight => a.wrapping_shr(b as u32),
        And => a & b,
        Or => a | b,
        Xor => a ^ b,
        Less => (a < b).into(),
        LessEqual => (a <= b).into(),
        Greater => (a > b).into(),
        GreaterEqual => (a >= b).into(),
        Equal => (a == b).into(),
        NotEqual => (a != b).into(),
        LogicalAnd => (a != 0 && b != 0).into(),
        LogicalOr => (a != 0 || b != 0).into(),
        LogicalXor => ((a != 0) != (b != 0)).into(),
    })
}

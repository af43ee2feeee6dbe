//! Expressions. Operands are evaluated from left to right.

use super::Lowerer;
use crate::error::{Result, invalid};
use crate::evaluate::{Operand, binary, evaluate};
use crate::ir::Value;
use crate::tree::{Action, Expression, Node, Operator};

impl Lowerer<'_> {
    /// Evaluates an expression for its effects alone.
    pub(super) fn perform(&mut self, expression: &Expression) -> Result<()> {
        if expression.is_pure { Ok(()) } else { self.value(expression).map(drop) }
    }

    pub(super) fn scalar(&mut self, expression: &Expression) -> Result<Value> {
        Ok(self.value(expression)?.values[0])
    }

    pub(super) fn value(&mut self, expression: &Expression) -> Result<Operand> {
        let values = self.deeper(|this| this.values(expression))?;
        // The link may have given a block's member the length that another shader declared.
        if values.len() < expression.ty.words() as usize {
            invalid!(expression.line, "{} is shorter in another shader", expression.ty);
        }
        Ok(Operand { ty: expression.ty.clone(), values })
    }

    pub(super) fn operands(&mut self, expressions: &[Expression]) -> Result<Vec<Operand>> {
        let mut operands = Vec::with_capacity(expressions.len());
        for expression in expressions {
            operands.push(self.value(expression)?);
        }
        Ok(operands)
    }

    fn values(&mut self, expression: &Expression) -> Result<Vec<Value>> {
        let line = expression.line;
        match &expression.node {
            Node::Constant(words) => self.constants(words),
            Node::Variable(_)
            | Node::Apply(Action::Field(_) | Action::Index | Action::Swizzle(_), _) => {
                self.part(expression)
            }
            Node::Apply(Action::Assign(op), of) => self.assign(*op, of, false),
            Node::Apply(Action::Postfix(op), of) => self.assign(Some(*op), of, true),
            Node::Apply(
                Action::Conditional | Action::Binary(Operator::LogicalAnd | Operator::LogicalOr),
                of,
            ) => self.conditional(expression, of),
            Node::Apply(Action::Call(index), of) => self.call(*index, of, line),
            Node::Apply(action @ Action::BuiltIn(implementation, signature), of) => {
                self.call_built_in(action, *implementation, signature, of, line)
            }
            Node::Apply(Action::Length, of) => self.length(&of[0]),
            Node::Apply(action, of) => {
                let operands = self.operands(of)?;
                self.combine(action, expression, operands)
            }
        }
    }

    fn constants(&mut self, words: &[u32]) -> Result<Vec<Value>> {
        self.spend(words.len())?;
        Ok(words.iter().map(|&bits| self.b.int(bits)).collect())
    }

    // These are not inlined, to keep the frames of the recursion small.
    #[inline(never)]
    fn part(&mut self, expression: &Expression) -> Result<Vec<Value>> {
        let place = self.place(expression)?;
        self.read(&place, expression.line)
    }

    #[inline(never)]
    fn length(&mut self, array: &Expression) -> Result<Vec<Value>> {
        let place = self.place(array)?;
        self.open_length(&place, array.line)
    }

    #[inline(never)]
    fn combine(
        &mut self,
        action: &Action,
        whole: &Expression,
        mut operands: Vec<Operand>,
    ) -> Result<Vec<Value>> {
        let values = match action {
            Action::Texture(function) => {
                return self.texture(function, &operands, &whole.ty, whole.line);
            }
            Action::Sequence => operands.pop().map(|last| last.values),
            _ => evaluate(self.b, action, &whole.ty, &operands),
        };
        let Some(values) = values else { invalid!(whole.line, "this expression has no value") };
        Ok(values)
    }

    #[inline(never)]
    fn assign(
        &mut self,
        op: Option<Operator>,
        of: &[Expression],
        gives_old: bool,
    ) -> Result<Vec<Value>> {
        let (place, line) = (self.place(&of[0])?, of[0].line);
        let value = self.value(&of[1])?;
        let Some(op) = op else {
            return self.write(&place, &value.values, line).map(|()| value.values);
        };
        let old = Operand { ty: of[0].ty.clone(), values: self.read(&place, line)? };
        let new = binary(self.b, op, &old, &value);
        self.write(&place, &new, line)?;
        Ok(if gives_old { old.values } else { new })
    }

    /// `?:`, `&&` and `||`.
    #[inline(never)]
    fn conditional(&mut self, whole: &Expression, of: &[Expression]) -> Result<Vec<Value>> {
        let condition = self.scalar(&of[0])?;
        let is_and = matches!(whole.node, Node::Apply(Action::Binary(Operator::LogicalAnd), _));
        self.scope(|this| {
            let cells = this.allocate(whole.ty.words() as usize)?;
            this.either(condition, &mut |this, truth| {
                let values = match of {
                    [_, then, otherwise] => {
                        this.value(if truth { then } else { otherwise })?.values
                    }
                    [_, right] if truth == is_and => this.value(right)?.values,
                    _ => vec![this.b.boolean(truth)],
                };
                cells.clone().zip(values).for_each(|(cell, value)| this.set(cell, value));
                Ok(())
            })?;
            Ok(this.cells[cells].to_vec())
        })
    }
}

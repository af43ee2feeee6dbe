//! The grammar of expressions, their leaves, and their folding.

use super::declarations::MAX_VALUE_WORDS;
use super::{Parser, Symbol};
use crate::Scalar;
use crate::error::{Result, invalid, unsupported};
use crate::evaluate::{Operand, evaluate};
use crate::language::Since;
use crate::preprocess::lexer::{Kind, integer};
use crate::tree::{Action, Expression, Node, Operator, Storage};
use crate::types::Type;
use std::sync::Arc;

const MAX_HEIGHT: u32 = 400;

pub(super) fn constant(ty: Type, words: impl Into<Arc<[u32]>>, line: u32) -> Expression {
    Expression::new(Node::Constant(words.into()), ty, line)
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        let first = self.assignment()?;
        if self.peek() != "," {
            return Ok(first);
        }
        let (mut ty, line, mut parts) = (Type::Void, first.line, vec![first]);
        while self.eat(",") {
            let next = self.assignment()?;
            ty = next.ty.clone();
            parts.push(next);
        }
        self.apply(Action::Sequence, ty, parts, line)
    }

    pub(super) fn assignment(&mut self) -> Result<Expression> {
        let target = self.conditional()?;
        let op = match self.peek().strip_suffix('=') {
            Some("") => None,
            Some(op @ ("+" | "-" | "*" | "/" | "%" | "<<" | ">>" | "&" | "|" | "^")) => {
                Operator::named(op)
            }
            _ => return Ok(target),
        };
        self.at += 1;
        let value = self.nested(Self::assignment)?;
        self.assign(op, target, value)
    }

    fn conditional(&mut self) -> Result<Expression> {
        let condition = self.binary_chain(0)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let then = self.nested(Self::expression)?;
        self.expect(":")?;
        let otherwise = self.nested(Self::assignment)?;
        self.choose(condition, then, otherwise)
    }

    fn binary_chain(&mut self, above: u8) -> Result<Expression> {
        let mut left = self.nested(Self::unary)?;
        while let Some(op) = Operator::named(self.peek()).filter(|op| op.precedence() > above) {
            self.at += 1;
            let right = self.nested(|parser| parser.binary_chain(op.precedence()))?;
            left = self.binary(op, left, right)?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expression> {
        if !matches!(self.peek(), "+" | "-" | "!" | "~" | "++" | "--") {
            let primary = self.primary()?;
            return self.postfix(primary);
        }
        let op = self.token().text.clone();
        self.at += 1;
        let operand = self.nested(Self::unary)?;
        self.prefix(&op, operand)
    }

    fn postfix(&mut self, mut value: Expression) -> Result<Expression> {
        loop {
            value = if self.eat("[") {
                let index = self.expression()?;
                self.expect("]")?;
                self.index(value, index)?
            } else if self.eat(".") {
                let name = self.token().text.clone();
                self.at += 1;
                if name == "length" && self.eat("(") {
                    self.expect(")")?;
                    self.length(value)?
                } else {
                    self.member(value, &name)?
                }
            } else if self.eat("++") {
                self.step(Operator::Add, value, true)?
            } else if self.eat("--") {
                self.step(Operator::Subtract, value, true)?
            } else {
                return Ok(value);
            };
        }
    }

    fn primary(&mut self) -> Result<Expression> {
        let line = self.line();
        if self.eat("(") {
            let inner = self.expression()?;
            return self.expect(")").map(|()| inner);
        }
        if self.peek() == "unsigned" || self.named_type()?.is_some() {
            let ty = self.type_specifier()?;
            let arguments = self.arguments()?;
            return self.construct(ty, arguments, line);
        }
        let (kind, text) = (self.token().kind, self.token().text.clone());
        self.at += 1;
        match (kind, &*text) {
            (Kind::Number, _) => self.literal(&text, line),
            (Kind::Name, "true") => Ok(constant(Type::BOOL, [!0], line)),
            (Kind::Name, "false") => Ok(constant(Type::BOOL, [0], line)),
            (Kind::Name, _) if self.peek() == "(" => {
                let arguments = self.arguments()?;
                self.call(&text, arguments, line)
            }
            (Kind::Name, _) => self.reference(&text, line),
            _ => invalid!(line, "expected an expression but found `{text}`"),
        }
    }

    fn arguments(&mut self) -> Result<Vec<Expression>> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        if self.eat("void") || self.peek() == ")" {
            return self.expect(")").map(|()| arguments);
        }
        loop {
            arguments.push(self.assignment()?);
            if !self.eat(",") {
                return self.expect(")").map(|()| arguments);
            }
        }
    }

    fn literal(&self, text: &str, line: u32) -> Result<Expression> {
        if let Some((value, unsigned)) = integer(text) {
            if (unsigned && !self.language.has(Since::INTEGERS))
                || (value > u32::MAX.into() && self.language.declares(Since::V130))
            {
                invalid!(line, "the integer {text} is not valid in this version");
            }
            return Ok(constant(
                if unsigned { Type::UINT } else { Type::INT },
                [value as u32],
                line,
            ));
        }
        if text.ends_with("lf") || text.ends_with("LF") {
            return unsupported(line, "double precision");
        }
        if text.ends_with(['l', 'L']) {
            return unsupported(line, "64-bit integers");
        }
        let digits = text.strip_suffix(['f', 'F']).filter(|_| self.language.has(Since(0, 300, "")));
        let is_float =
            text.contains(['.', 'e', 'E']) || (self.language.lenient && digits.is_some());
        match digits.unwrap_or(text).parse::<f32>() {
            Ok(number) if is_float => Ok(constant(Type::FLOAT, [number.to_bits()], line)),
            _ => invalid!(line, "`{text}` is not a number"),
        }
    }

    pub(super) fn reference(&mut self, name: &str, line: u32) -> Result<Expression> {
        let (index, member) = match self.lookup(name)? {
            Some(Symbol::Variable(index)) => (index, None),
            Some(Symbol::Member(index, member)) => (index, Some(member)),
            _ => match self.shader.local_size().filter(|_| name == "gl_WorkGroupSize") {
                Some(size) => return Ok(constant(Type::vector(Scalar::Uint, 3), size, line)),
                None => invalid!(line, "`{name}` is not declared"),
            },
        };
        let variable = &mut self.shader.variables[index];
        variable.used = true;
        let node = match &variable.value {
            Some(words) if variable.qualifiers.storage != Storage::Uniform => {
                Node::Constant(words.clone())
            }
            _ => Node::Variable(index),
        };
        let whole = Expression::new(node, variable.ty.clone(), line);
        match member {
            Some(member) => self.field(whole, member),
            None => Ok(whole),
        }
    }

    /// A constant `int` or `uint`.
    pub(super) fn constant_bits(&mut self) -> Result<u32> {
        let value = self.conditional()?;
        match value.constant() {
            Some(&[bits]) if value.ty == Type::INT || value.ty == Type::UINT => Ok(bits),
            _ => invalid!(value.line, "expected a constant integer"),
        }
    }

    pub(super) fn constant_integer(&mut self) -> Result<u32> {
        match self.constant_bits()? {
            bits @ ..0x8000_0000 => Ok(bits),
            _ => invalid!(self.line(), "this number cannot be negative"),
        }
    }

    /// Makes a node, or a constant if the operands are constants and the action allows.
    pub(super) fn apply(
        &mut self,
        action: Action,
        ty: Type,
        operands: Vec<Expression>,
        line: u32,
    ) -> Result<Expression> {
        if !matches!(action, Action::Field(_) | Action::Index | Action::Length) {
            operands.iter().try_for_each(|operand| self.check_value(operand))?;
            if ty.words() > MAX_VALUE_WORDS {
                invalid!(line, "a value of type {ty} is too large");
            }
        }
        if !operands.is_empty()
            && operands.iter().all(|operand| operand.constant().is_some())
            && let Some(words) = self.fold(&action, &ty, &operands)?
        {
            return Ok(constant(ty, words, line));
        }
        let expression = Expression::new(Node::Apply(action, operands), ty, line);
        if expression.height > MAX_HEIGHT {
            invalid!(line, "the expression is more than {MAX_HEIGHT} operations deep");
        }
        Ok(expression)
    }

    /// Checks that an expression can be used as a whole.
    pub(super) fn check_value(&self, value: &Expression) -> Result<()> {
        let is_buffer = value.root().map(|root| &self.shader.variables[root]).is_some_and(|root| {
            matches!(root.qualifiers.storage, Storage::Uniform | Storage::Buffer)
                && root.block.is_some()
                && root.ty.innermost() == value.ty.innermost()
        });
        if is_buffer || value.ty.is_unsized() || value.ty.words() > MAX_VALUE_WORDS {
            invalid!(value.line, "{} cannot be used as a whole", value.ty);
        }
        Ok(())
    }

    fn fold(&mut self, action: &Action, ty: &Type, of: &[Expression]) -> Result<Option<Vec<u32>>> {
        let words = |at: usize| of[at].constant().unwrap_or_default();
        let size = ty.words() as usize;
        self.spend(size)?;
        Ok(Some(match (action, &of[0].ty) {
            (Action::Field(at), Type::Struct(members)) => {
                words(0)[members.start(*at) as usize..][..size].to_vec()
            }
            (Action::Index, _) => words(0)[words(1)[0] as usize * size..][..size].to_vec(),
            (Action::Swizzle(order), _) => {
                order[..size].iter().map(|&at| words(0)[usize::from(at)]).collect()
            }
            (Action::Conditional, _) => words(if words(0) == [0] { 2 } else { 1 }).to_vec(),
            (Action::Sequence, _) => words(of.len() - 1).to_vec(),
            _ => {
                self.spend((0..of.len()).map(|at| words(at).len()).sum())?;
                // Constants leave nothing behind but themselves, and need not be kept.
                if self.folder.size() > 1 << 16 {
                    self.folder = Default::default();
                }
                let folder = &self.folder;
                let operand = |at: usize| Operand {
                    ty: of[at].ty.clone(),
                    values: words(at).iter().map(|&bits| folder.int(bits)).collect(),
                };
                let operands: Vec<Operand> = (0..of.len()).map(operand).collect();
                let values = evaluate(folder, action, ty, &operands);
                return Ok(
                    values.and_then(|values| values.iter().map(|&it| folder.known(it)).collect())
                );
            }
        }))
    }
}

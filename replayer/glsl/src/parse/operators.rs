//! The typing rules of operators, selectors and implicit conversions (GLSL 4.50, chapter 5).

use super::Parser;
use super::declarations::BUILT_IN_LENGTH;
use super::expressions::constant;
use crate::error::{Result, invalid};
use crate::language::{NEVER, Since};
use crate::tree::{Action, Expression, Node, Operator, Storage};
use crate::types::{Shape, Type};
use crate::{Primitive, Scalar, StageKind};

const TO_FLOAT: Since = Since(120, NEVER, "EXT_shader_implicit_conversions");
const TO_UINT: Since = Since(
    400,
    NEVER,
    "ARB_gpu_shader5 MESA_shader_integer_functions EXT_shader_implicit_conversions",
);

/// Whether `ty` is `pattern`, given lengths where that has none.
fn fills(ty: &Type, pattern: &Type) -> bool {
    match (ty, pattern) {
        (Type::Array(a, length), Type::Array(b, wanted)) => {
            (*wanted == 0 || length == wanted) && fills(a, b)
        }
        _ => ty == pattern,
    }
}

/// The result of a product that is one of linear algebra.
fn product(left: Shape, right: Shape) -> Option<Type> {
    match (left.is_matrix(), right.is_matrix()) {
        (false, _) => {
            (left.rows == right.rows).then(|| Type::vector(left.scalar, right.columns.into()))
        }
        _ => (left.columns == right.rows)
            .then_some(Type::Numeric(Shape { rows: left.rows, ..right })),
    }
}

impl Parser<'_> {
    fn converts_scalar(&self, from: Scalar, to: Scalar) -> bool {
        match (from, to) {
            (Scalar::Int | Scalar::Uint, Scalar::Float) => self.language.has(TO_FLOAT),
            (Scalar::Int, Scalar::Uint) => self.language.has(TO_UINT),
            _ => false,
        }
    }

    /// Whether there is an implicit conversion between two different types.
    pub(super) fn converts(&self, from: &Type, to: &Type) -> bool {
        from.shape().zip(to.shape()).is_some_and(|(from, to)| {
            from.of(to.scalar) == to && self.converts_scalar(from.scalar, to.scalar)
        })
    }

    pub(super) fn coerce(&mut self, value: Expression, to: &Type) -> Result<Expression> {
        self.check_value(&value)?;
        let line = value.line;
        if fills(&value.ty, to) {
            Ok(value)
        } else if self.converts(&value.ty, to) {
            self.apply(Action::Construct, to.clone(), vec![value], line)
        } else {
            invalid!(line, "expected {to} but found {}", value.ty)
        }
    }

    /// Converts `value` to the kind of scalar of `other`, if it can be.
    fn promote(&mut self, value: Expression, other: &Type) -> Result<Expression> {
        match value.ty.shape().zip(other.shape()) {
            Some((own, other)) if self.converts_scalar(own.scalar, other.scalar) => {
                self.coerce(value, &Type::Numeric(own.of(other.scalar)))
            }
            _ => Ok(value),
        }
    }

    fn result_of(&self, op: Operator, left: &Type, right: &Type) -> Option<Type> {
        use Operator::*;
        if matches!(op, Equal | NotEqual) {
            return (left == right && *left != Type::Void && !left.has_opaque())
                .then_some(Type::BOOL);
        }
        let (l, r) = (left.shape()?, right.shape()?);
        let integers = l.is_integer() && r.is_integer() && self.language.has(Since::INTEGERS);
        let numbers = l.scalar == r.scalar && l.scalar != Scalar::Bool;
        let widest = (l == r || l.is_scalar() || r.is_scalar())
            .then(|| if l.is_scalar() { right } else { left });
        match op {
            LogicalAnd | LogicalOr | LogicalXor => {
                (*left == Type::BOOL && l == r).then_some(Type::BOOL)
            }
            Less | LessEqual | Greater | GreaterEqual => {
                (numbers && l.is_scalar() && l == r).then_some(Type::BOOL)
            }
            ShiftLeft | ShiftRight => {
                (integers && (r.is_scalar() || l.rows == r.rows)).then(|| left.clone())
            }
            And | Or | Xor | Remainder => widest.filter(|_| numbers && integers).cloned(),
            Multiply
                if numbers
                    && (l.is_matrix() || r.is_matrix())
                    && !l.is_scalar()
                    && !r.is_scalar() =>
            {
                product(l, r)
            }
            _ => widest.filter(|_| numbers).cloned(),
        }
    }

    pub(super) fn binary(
        &mut self,
        op: Operator,
        mut left: Expression,
        mut right: Expression,
    ) -> Result<Expression> {
        if !matches!(op, Operator::ShiftLeft | Operator::ShiftRight) {
            left = self.promote(left, &right.ty)?;
            right = self.promote(right, &left.ty)?;
        }
        let line = right.line;
        let Some(ty) = self.result_of(op, &left.ty, &right.ty) else {
            invalid!(line, "{op:?} is not defined for {} and {}", left.ty, right.ty)
        };
        self.apply(Action::Binary(op), ty, vec![left, right], line)
    }

    pub(super) fn choose(
        &mut self,
        condition: Expression,
        then: Expression,
        otherwise: Expression,
    ) -> Result<Expression> {
        let then = self.promote(then, &otherwise.ty)?;
        let (ty, line) = (then.ty.clone(), then.line);
        let operands = vec![self.boolean(condition)?, then, self.coerce(otherwise, &ty)?];
        self.apply(Action::Conditional, ty, operands, line)
    }

    pub(super) fn prefix(&mut self, op: &str, operand: Expression) -> Result<Expression> {
        let (ty, line) = (operand.ty.clone(), operand.line);
        let number = ty.shape().filter(|shape| shape.scalar != Scalar::Bool);
        let action = match op {
            "++" => return self.step(Operator::Add, operand, false),
            "--" => return self.step(Operator::Subtract, operand, false),
            "+" if number.is_some() => Action::Construct,
            "-" if number.is_some() => Action::Negate,
            "!" if ty == Type::BOOL => Action::Not,
            "~" if number.is_some_and(Shape::is_integer) && self.language.has(Since::INTEGERS) => {
                Action::Not
            }
            _ => invalid!(line, "`{op}` is not defined for {ty}"),
        };
        self.apply(action, ty, vec![operand], line)
    }

    /// `++` and `--`.
    pub(super) fn step(
        &mut self,
        op: Operator,
        target: Expression,
        postfix: bool,
    ) -> Result<Expression> {
        let (ty, line) = (target.ty.clone(), target.line);
        let one = match ty.shape().map(|shape| shape.scalar) {
            Some(Scalar::Float) => constant(Type::FLOAT, [1f32.to_bits()], line),
            Some(scalar @ (Scalar::Int | Scalar::Uint)) => {
                constant(Type::vector(scalar, 1), [1], line)
            }
            _ => invalid!(line, "{ty} cannot be incremented or decremented"),
        };
        self.check_writable(&target)?;
        let action = if postfix { Action::Postfix(op) } else { Action::Assign(Some(op)) };
        self.apply(action, ty, vec![target, one], line)
    }

    pub(super) fn assign(
        &mut self,
        op: Option<Operator>,
        target: Expression,
        value: Expression,
    ) -> Result<Expression> {
        self.check_writable(&target)?;
        let (ty, line) = (target.ty.clone(), target.line);
        let value = match op {
            None => self.coerce(value, &ty)?,
            Some(Operator::ShiftLeft | Operator::ShiftRight) => value,
            Some(_) => self.promote(value, &ty)?,
        };
        if let Some(op) = op.filter(|&op| self.result_of(op, &ty, &value.ty).as_ref() != Some(&ty))
        {
            invalid!(line, "{op:?} of {ty} and {} does not give {ty}", value.ty);
        }
        self.apply(Action::Assign(op), ty, vec![target, value], line)
    }

    /// Checks that `target` is an l-value, and notes that its variable is assigned.
    pub(super) fn check_writable(&mut self, target: &Expression) -> Result<()> {
        let mut part = target;
        while let Node::Apply(action, operands) = &part.node {
            let writable = match (action, operands.first().map(|operand| &operand.ty)) {
                (Action::Swizzle(order), _) => {
                    (1..part.ty.words() as usize).all(|at| !order[..at].contains(&order[at]))
                }
                (Action::Field(at), Some(Type::Struct(members))) => {
                    !members.fields[*at].qualifiers.read_only
                }
                (action, _) => matches!(action, Action::Index),
            };
            if !writable {
                break;
            }
            part = &operands[0];
        }
        let Node::Variable(index) = part.node else {
            invalid!(target.line, "this cannot be assigned to")
        };
        let variable = &mut self.shader.variables[index];
        let qualifiers = &variable.qualifiers;
        if qualifiers.read_only
            || matches!(qualifiers.storage, Storage::In | Storage::Uniform)
            || target.ty.has_opaque()
        {
            invalid!(target.line, "`{}` is read-only", variable.name);
        }
        variable.assigned = true;
        Ok(())
    }

    pub(super) fn field(&mut self, of: Expression, at: usize) -> Result<Expression> {
        let line = of.line;
        let Type::Struct(members) = &of.ty else { invalid!(line, "{} has no members", of.ty) };
        self.apply(Action::Field(at), members.fields[at].ty.clone(), vec![of], line)
    }

    /// A field or a swizzle.
    pub(super) fn member(&mut self, of: Expression, name: &str) -> Result<Expression> {
        let line = of.line;
        if let Type::Struct(members) = &of.ty
            && let Some(at) = members.find(name)
        {
            self.spend(at / 16)?;
            return self.field(of, at);
        }
        let swizzles = |shape: &Shape| {
            !shape.is_matrix() && (!shape.is_scalar() || self.language.has(Since::PACK_420))
        };
        let found = of.ty.shape().filter(swizzles).filter(|_| name.len() <= 4).and_then(|shape| {
            let letters = ["xyzw", "rgba", "stpq"].map(|set| &set[..shape.rows.into()]);
            let set =
                letters.into_iter().find(|set| name.chars().all(|letter| set.contains(letter)))?;
            Some((shape.scalar, set))
        });
        let Some((scalar, set)) = found else { invalid!(line, "{} has no member `{name}`", of.ty) };
        let mut order = [0; 4];
        for (slot, letter) in order.iter_mut().zip(name.chars()) {
            *slot = set.find(letter).unwrap_or(0) as u8;
        }
        self.apply(Action::Swizzle(order), Type::vector(scalar, name.len()), vec![of], line)
    }

    pub(super) fn index(&mut self, of: Expression, index: Expression) -> Result<Expression> {
        let line = index.line;
        let Some((element, length)) = of.ty.element() else {
            invalid!(line, "{} cannot be indexed", of.ty)
        };
        if index.ty != Type::INT && index.ty != Type::UINT {
            invalid!(line, "an index must be an integer, not {}", index.ty);
        }
        let known = index.constant().map(|words| words[0]);
        if let Some(at) = known.filter(|&at| at >= if length == 0 { 1 << 28 } else { length }) {
            invalid!(line, "the index {} is outside {}", at as i32, of.ty);
        }
        if let Some(root) = of.root().filter(|_| length == 0) {
            let variable = &self.shader.variables[root];
            let member = match of.node {
                Node::Apply(Action::Field(at), _) => Some(at),
                _ => None,
            };
            let per_vertex = self.shader.kind == StageKind::Geometry
                && variable.qualifiers.storage == Storage::In;
            let needed = match known {
                Some(at) if variable.is_built_in() && at >= BUILT_IN_LENGTH => {
                    invalid!(line, "the index {at} is outside `{}`", variable.name)
                }
                _ if per_vertex && member.is_none() => Primitive::TrianglesAdjacency.vertices(),
                Some(at) => at + 1,
                None if variable.is_built_in() => BUILT_IN_LENGTH,
                None if variable.qualifiers.storage == Storage::Buffer => 1,
                None => {
                    invalid!(line, "`{}` needs a length to have a variable index", variable.name)
                }
            };
            let entry = self.needed_lengths.entry((root, member)).or_default();
            *entry = needed.max(*entry);
        }
        self.apply(Action::Index, element, vec![of, index], line)
    }

    /// `.length()`
    pub(super) fn length(&mut self, of: Expression) -> Result<Expression> {
        let line = of.line;
        let since = if of.ty.length().is_some() {
            Since::V120
        } else {
            Since(420, 310, "ARB_shading_language_420pack")
        };
        // The length of an array without one comes from its buffer, or from the link.
        let comes_later = of.root().is_some() && self.language.has(Since::STORAGE);
        match of.ty.element().filter(|_| self.language.has(since)) {
            Some((_, 0)) if comes_later => self.apply(Action::Length, Type::INT, vec![of], line),
            Some((_, length @ 1..)) => {
                let length = constant(Type::INT, [length], line);
                if of.is_pure {
                    Ok(length)
                } else {
                    self.apply(Action::Sequence, Type::INT, vec![of, length], line)
                }
            }
            _ => invalid!(line, "{} has no length()", of.ty),
        }
    }
}

//! The meaning of the expressions that touch no state, as IR. The parser folds constant
//! expressions with the same code, so they cannot differ from what a shader computes.

use crate::Scalar;
use crate::builtins::Implementation;
use crate::ir::{Binary, Builder, Value};
use crate::tree::{Action, Operator};
use crate::types::{Shape, Type};

/// A value of any type, as its scalars in order.
#[derive(Clone, Debug)]
pub(crate) struct Operand {
    pub ty: Type,
    pub values: Vec<Value>,
}

impl Operand {
    /// Its shape, given that the type checker has found it to be numeric.
    pub fn shape(&self) -> Shape {
        self.ty.shape().unwrap_or(Shape { scalar: Scalar::Uint, columns: 1, rows: 1 })
    }

    /// A component, where a scalar stands for all of them.
    pub fn component(&self, index: usize) -> Value {
        self.values[if self.values.len() == 1 { 0 } else { index }]
    }
}

/// `None` if the action needs more than its operands' values.
pub(crate) fn evaluate(
    b: &Builder,
    action: &Action,
    result: &Type,
    operands: &[Operand],
) -> Option<Vec<Value>> {
    let each = |f: &dyn Fn(Value) -> Value| operands[0].values.iter().map(|&x| f(x)).collect();
    Some(match action {
        Action::Negate if operands[0].shape().is_integer() => each(&|x| b.sub(0, x)),
        Action::Negate => each(&|x| b.fneg(x)),
        Action::Not => each(&|x| b.not(x)),
        // To nearest even. The range stays that of a float.
        Action::Narrow => each(&|x| b.and(b.add(b.add(x, 0xfff), b.and(b.shr(x, 13), 1)), !0x1fff)),
        Action::Binary(op) => binary(b, *op, &operands[0], &operands[1]),
        Action::Construct => construct(b, result, operands),
        Action::BuiltIn(Implementation::Each(function), _) => {
            let scalar = operands[0].shape().scalar;
            let arguments =
                |at| [0, 1, 2, 3].map(|n| operands[n.min(operands.len() - 1)].component(at));
            (0..result.words() as usize).map(|at| function(b, scalar, arguments(at))).collect()
        }
        Action::BuiltIn(Implementation::Whole(function), _) => function(b, operands),
        _ => return None,
    })
}

pub(crate) fn convert(b: &Builder, value: Value, from: Scalar, to: Scalar) -> Value {
    use Scalar::*;
    match (from, to) {
        (Float, Float) | (Bool, Bool) | (Int | Uint, Int | Uint) => value,
        (Float, Int) => b.float_to_int(value),
        (Float, Uint) => b.float_to_uint(value),
        (Float, Bool) => b.fne(value, 0.0),
        (Int, Float) => b.int_to_float(value),
        (Uint, Float) => b.uint_to_float(value),
        (Int | Uint, Bool) => b.ne(value, 0),
        (Bool, Float) => b.and(value, 1f32.to_bits()),
        (Bool, Int | Uint) => b.and(value, 1),
    }
}

/// Section 5.4.
pub(crate) fn construct(b: &Builder, result: &Type, arguments: &[Operand]) -> Vec<Value> {
    let Some(shape) = result.shape() else {
        return arguments.iter().flat_map(|argument| argument.values.iter().copied()).collect();
    };
    let mut given = Vec::with_capacity(shape.components());
    for argument in arguments {
        let from = argument.shape().scalar;
        given.extend(argument.values.iter().map(|&value| convert(b, value, from, shape.scalar)));
    }
    let first = arguments[0].shape();
    let component = |at: usize| {
        let (column, row) = (at as u8 / shape.rows, at as u8 % shape.rows);
        match given[..] {
            [_] if shape.is_matrix() && column != row => b.float(0.0),
            [only] => only,
            _ if !(shape.is_matrix() && first.is_matrix()) => given[at],
            _ if column < first.columns && row < first.rows => {
                given[usize::from(column * first.rows + row)]
            }
            _ => b.float(if column == row { 1.0 } else { 0.0 }),
        }
    };
    (0..shape.components()).map(component).collect()
}

/// Section 5.9.
pub(crate) fn binary(b: &Builder, op: Operator, left: &Operand, right: &Operand) -> Vec<Value> {
    if matches!(op, Operator::Equal | Operator::NotEqual) {
        let pairs = left.values.iter().zip(&right.values).zip(left.ty.scalars());
        let equal = pairs.fold(b.boolean(true), |all, ((&x, &y), scalar)| {
            b.and(all, scalar_binary(b, Operator::Equal, scalar.unwrap_or(Scalar::Uint), x, y))
        });
        return vec![if op == Operator::Equal { equal } else { b.not(equal) }];
    }
    let (l, r) = (left.shape(), right.shape());
    if op == Operator::Multiply
        && (l.is_matrix() || r.is_matrix())
        && !l.is_scalar()
        && !r.is_scalar()
    {
        // A vector on the left is one row.
        let rows = if l.is_matrix() { usize::from(l.rows) } else { 1 };
        let row = |index: usize| left.values[index..].iter().step_by(rows).copied().collect();
        let rows: Vec<Vec<Value>> = (0..rows).map(row).collect();
        let columns = right.values.chunks(r.rows.into());
        return columns.flat_map(|column| rows.iter().map(|row| b.dot(row, column))).collect();
    }
    let count = left.values.len().max(right.values.len());
    (0..count)
        .map(|at| scalar_binary(b, op, l.scalar, left.component(at), right.component(at)))
        .collect()
}

pub(crate) fn scalar_binary(
    b: &Builder,
    op: Operator,
    scalar: Scalar,
    x: Value,
    y: Value,
) -> Value {
    use Binary::*;
    let typed = |float, int, uint| match scalar {
        Scalar::Float => float,
        Scalar::Int => int,
        Scalar::Uint | Scalar::Bool => uint,
    };
    let op = match op {
        Operator::Greater => return scalar_binary(b, Operator::Less, scalar, y, x),
        Operator::GreaterEqual => return scalar_binary(b, Operator::LessEqual, scalar, y, x),
        // Larger counts are undefined; GPUs use their low bits.
        Operator::ShiftLeft => return b.shl(x, b.and(y, 31)),
        Operator::ShiftRight => return b.binary(typed(Shr, Sar, Shr), x, b.and(y, 31)),
        Operator::Equal if scalar == Scalar::Bool => return b.not(b.xor(x, y)),
        Operator::NotEqual if scalar == Scalar::Bool => Xor,
        Operator::Or | Operator::LogicalOr => Or,
        Operator::Xor | Operator::LogicalXor => Xor,
        Operator::And | Operator::LogicalAnd => And,
        Operator::Equal => typed(FEq, Eq, Eq),
        Operator::NotEqual => typed(FNe, Ne, Ne),
        Operator::Less => typed(FLt, ILt, ULt),
        Operator::LessEqual => typed(FLe, ILe, ULe),
        Operator::Add => typed(FAdd, Add, Add),
        Operator::Subtract => typed(FSub, Sub, Sub),
        Operator::Multiply => typed(FMul, Mul, Mul),
        Operator::Divide => typed(FDiv, IDiv, UDiv),
        Operator::Remainder => typed(URem, IRem, URem),
    };
    b.binary(op, x, y)
}

//! `mediump` and `lowp` on a driver that has half precision for them (GLSL ES 3.20, section 4.7).
//!
//! Half precision changes a smooth result by less than a colour buffer shows. It shows where a
//! function with steps follows, as in `fract(3.0 * x)`. So only the arguments of such functions are
//! computed with the driver's 11 significant bits, and other code pays nothing.

use super::Parser;
use crate::Scalar;
use crate::error::Result;
use crate::tree::{Action, Expression, Node};

const WITH_STEPS: [&str; 7] = ["fract", "floor", "ceil", "trunc", "round", "roundEven", "mod"];

/// An operation has the greatest precision of its operands. A constant has none.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precision {
    None,
    Half,
    Full,
}

/// Whether the action computes its value from those of its operands, and does nothing else.
fn is_arithmetic(action: &Action) -> bool {
    match action {
        Action::BuiltIn(..) => action.is_pure(),
        _ => matches!(action, Action::Negate | Action::Binary(_) | Action::Construct),
    }
}

impl Parser<'_> {
    fn precision_of(&self, expression: &Expression) -> Precision {
        match &expression.node {
            Node::Constant(_) => Precision::None,
            Node::Variable(at) if self.shader.variables[*at].qualifiers.half => Precision::Half,
            Node::Apply(Action::Index | Action::Swizzle(_) | Action::Narrow, of) => {
                self.precision_of(&of[0])
            }
            Node::Apply(action, of) if is_arithmetic(action) => self.greatest(of),
            _ => Precision::Full,
        }
    }

    fn greatest(&self, operands: &[Expression]) -> Precision {
        operands.iter().map(|it| self.precision_of(it)).max().unwrap_or(Precision::None)
    }

    fn narrow(&mut self, mut expression: Expression) -> Result<Expression> {
        if matches!(expression.node, Node::Apply(Action::Narrow, _)) {
            return Ok(expression);
        }
        let (ty, line) = (expression.ty.clone(), expression.line);
        if let Node::Apply(action, of) = &mut expression.node
            && is_arithmetic(action)
        {
            let operands = std::mem::take(of).into_iter().map(|it| self.narrow(it));
            let operands = operands.collect::<Result<_>>()?;
            expression = self.apply(action.clone(), ty.clone(), operands, line)?;
        }
        if !ty.shape().is_some_and(|shape| shape.scalar == Scalar::Float && !shape.is_matrix()) {
            return Ok(expression);
        }
        self.apply(Action::Narrow, ty, vec![expression], line)
    }

    /// The arguments of the built-in function `name`, as the driver would compute them.
    pub(super) fn narrowed(
        &mut self,
        name: &str,
        arguments: Vec<Expression>,
    ) -> Result<Vec<Expression>> {
        let applies = self.half_precision && self.language.es && WITH_STEPS.contains(&name);
        if !applies || self.greatest(&arguments) != Precision::Half {
            return Ok(arguments);
        }
        arguments.into_iter().map(|it| self.narrow(it)).collect()
    }
}

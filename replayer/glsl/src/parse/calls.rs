//! Constructors, and the choice among overloaded functions.

use super::Parser;
use crate::StageKind;
use crate::builtins::{overloads, texture_function};
use crate::error::{Result, invalid, unsupported};
use crate::language::Since;
use crate::tree::{Action, Direction, Expression, Operator, Signature};
use crate::types::Type;
use std::sync::Arc;

impl Parser<'_> {
    /// Section 5.4.
    pub(super) fn construct(
        &mut self,
        mut ty: Type,
        mut arguments: Vec<Expression>,
        line: u32,
    ) -> Result<Expression> {
        let expected: Vec<Type> = match &ty {
            Type::Array(element, length)
                if self.language.has(Since::V120) && !arguments.is_empty() =>
            {
                let element = if element.is_unsized() {
                    let first = self.coerce(arguments.remove(0), element)?;
                    arguments.insert(0, first);
                    arguments[0].ty.clone()
                } else {
                    (**element).clone()
                };
                if ![0, arguments.len()].contains(&(*length as usize)) {
                    invalid!(line, "{ty} cannot be made of {} elements", arguments.len());
                }
                ty = self.bounded(element.clone().array(arguments.len() as u32))?;
                vec![element; arguments.len()]
            }
            Type::Struct(members) if members.fields.len() == arguments.len() => {
                members.fields.iter().map(|field| field.ty.clone()).collect()
            }
            Type::Numeric(_) if self.fills_components(&ty, &arguments) => {
                return self.apply(Action::Construct, ty, arguments, line);
            }
            _ => invalid!(line, "{ty} cannot be made of ({})", list(&arguments)),
        };
        let parts = arguments.into_iter().zip(&expected).map(|(part, ty)| self.coerce(part, ty));
        let parts = parts.collect::<Result<_>>()?;
        self.apply(Action::Construct, ty, parts, line)
    }

    fn fills_components(&self, ty: &Type, arguments: &[Expression]) -> bool {
        let shapes: Option<Vec<_>> = arguments.iter().map(|argument| argument.ty.shape()).collect();
        let (Some(shapes), Some(wanted)) = (shapes, ty.shape()) else { return false };
        let given: usize = shapes.iter().map(|shape| shape.components()).sum();
        match shapes[..] {
            [] => false,
            [only] if only.is_scalar() => true,
            _ if wanted.is_matrix() && shapes.iter().any(|shape| shape.is_matrix()) => {
                shapes.len() == 1 && self.language.has(Since(120, 0, ""))
            }
            [.., last] => (given - last.components() + 1..=given).contains(&wanted.components()),
        }
    }

    /// How many conversions a call needs, if it is possible.
    fn conversions(&self, signature: &Signature, arguments: &[Expression]) -> Option<u32> {
        if signature.parameters.len() != arguments.len() {
            return None;
        }
        let cost = |((ty, direction), argument): (&(Type, Direction), &Expression)| match direction
        {
            _ if *ty == argument.ty => Some(0),
            Direction::In => self.converts(&argument.ty, ty).then_some(1),
            Direction::Out => self.converts(ty, &argument.ty).then_some(1),
            Direction::InOut => None,
        };
        signature.parameters.iter().zip(arguments).map(cost).sum()
    }

    /// The shader's own functions come first, so that they win a tie.
    fn best_overload(
        &mut self,
        name: &str,
        arguments: &[Expression],
    ) -> Result<Option<(Action, Arc<Signature>)>> {
        let own = self.overloads.get(name).cloned().unwrap_or_default();
        self.spend(own.len() * arguments.len() / 4)?;
        let signature = |index: usize| &self.shader.functions[index].signature;
        let costs =
            own.iter().filter_map(|&it| Some((self.conversions(signature(it), arguments)?, it)));
        let mut best =
            costs.min().map(|(cost, it)| (cost, Action::Call(it), Arc::new(signature(it).clone())));
        let mut offer = |signature: Signature, action: &dyn Fn(&Arc<Signature>) -> Action| {
            let cost = self.conversions(&signature, arguments);
            if let Some(cost) = cost.filter(|&cost| best.as_ref().is_none_or(|best| cost < best.0))
            {
                let signature = Arc::new(signature);
                best = Some((cost, action(&signature), signature));
            }
        };
        let (language, stage) = (&self.language, self.shader.kind);
        let types: Vec<&Type> = arguments.iter().map(|argument| &argument.ty).collect();
        if let Some((function, signature)) = texture_function(name, &types, language, stage) {
            offer(signature, &|_| Action::Texture(function));
        }
        for (signature, implementation) in overloads(name, arguments.len(), language, stage) {
            offer(signature, &|signature| Action::BuiltIn(implementation, signature.clone()));
        }
        Ok(best.map(|(_, action, signature)| (action, signature)))
    }

    pub(super) fn call(
        &mut self,
        name: &str,
        arguments: Vec<Expression>,
        line: u32,
    ) -> Result<Expression> {
        let Some((action, signature)) = self.best_overload(name, &arguments)? else {
            return match name {
                "ftransform" if arguments.is_empty() && self.shader.kind == StageKind::Vertex => {
                    let matrix = self.reference("gl_ModelViewProjectionMatrix", line)?;
                    let vertex = self.reference("gl_Vertex", line)?;
                    self.binary(Operator::Multiply, matrix, vertex)
                }
                "interpolateAtSample" => unsupported(line, name),
                "packDouble2x32" | "unpackDouble2x32" => unsupported(line, "double precision"),
                _ if name.contains("Invocation") || name.starts_with("clock") => {
                    unsupported(line, name)
                }
                _ => invalid!(line, "there is no function {name}({})", list(&arguments)),
            };
        };
        let mut operands = Vec::with_capacity(arguments.len());
        for (argument, (ty, direction)) in arguments.into_iter().zip(&signature.parameters) {
            operands.push(match direction {
                Direction::In => self.coerce(argument, ty)?,
                _ => self.check_writable(&argument).map(|()| argument)?,
            });
        }
        if matches!(action, Action::BuiltIn(..)) {
            operands = self.narrowed(name, operands)?;
        }
        self.apply(action, signature.result.clone(), operands, line)
    }
}

fn list(arguments: &[Expression]) -> String {
    arguments.iter().take(16).map(|argument| argument.ty.to_string()).collect::<Vec<_>>().join(", ")
}

//! Calls of the shader's own functions and of built-in ones.

use super::place::Place;
use super::{EMITTED, Frame, Lowerer, STOPPED};
use crate::builtins::{Effect, Implementation};
use crate::error::{Result, invalid};
use crate::evaluate::{Operand, construct, evaluate};
use crate::interface::Request;
use crate::ir::{Atomic, Value};
use crate::tree::{Action, Direction, Expression, Signature};
use crate::types::Type;
use crate::{Input, Layout, Sampling, System};

/// Where each `out` argument is, and the type of its parameter.
type Targets = Vec<(Place, Type)>;

impl Lowerer<'_> {
    /// The arguments' values, which are none for `out`, and the places of those that are written.
    fn arguments(
        &mut self,
        signature: &Signature,
        of: &[Expression],
    ) -> Result<(Vec<Operand>, Targets)> {
        let (mut operands, mut targets) = (Vec::new(), Vec::new());
        for (argument, (ty, direction)) in of.iter().zip(&signature.parameters) {
            if *direction == Direction::In {
                operands.push(self.value(argument)?);
                continue;
            }
            let place = self.place(argument)?;
            let values = if *direction == Direction::Out {
                Vec::new()
            } else {
                self.read(&place, argument.line)?
            };
            operands.push(Operand { ty: ty.clone(), values });
            targets.push((place, ty.clone()));
        }
        Ok((operands, targets))
    }

    /// Writes the values that follow a function's result to its `out` arguments.
    fn copy_out(
        &mut self,
        mut values: Vec<Value>,
        result: &Type,
        targets: Targets,
        line: u32,
    ) -> Result<Vec<Value>> {
        let mut rest = values.split_off(result.words() as usize).into_iter();
        for (place, ty) in targets {
            let values = rest.by_ref().take(ty.words() as usize).collect();
            let converted = construct(self.b, &place.ty, &[Operand { ty, values }]);
            self.write(&place, &converted, line)?;
        }
        Ok(values)
    }

    #[inline(never)]
    pub(super) fn call(
        &mut self,
        index: usize,
        of: &[Expression],
        line: u32,
    ) -> Result<Vec<Value>> {
        let declared = &self.unit.shaders[self.frame.shader].functions[index];
        let Some(callee) = self.unit.definition(self.frame.shader, index) else {
            invalid!(line, "`{}` is called but not defined", declared.name)
        };
        let (operands, targets) = self.arguments(&declared.signature, of)?;
        let values = self.inline(callee, &operands, line)?;
        self.copy_out(values, &declared.signature.result, targets, line)
    }

    /// Gives the function's result, followed by its `out` parameters.
    pub(super) fn inline(
        &mut self,
        callee: (usize, usize),
        operands: &[Operand],
        line: u32,
    ) -> Result<Vec<Value>> {
        let function = &self.unit.shaders[callee.0].functions[callee.1];
        let Some((parameters, body)) =
            function.body.as_ref().filter(|_| !self.calling.contains(&callee))
        else {
            invalid!(line, "`{}` calls itself", function.name)
        };
        self.calling.push(callee);
        self.scope(|this| {
            let result = this.allocate(function.signature.result.words() as usize)?;
            let frame = Frame { shader: callee.0, result: result.clone(), constructs: Vec::new() };
            let caller = std::mem::replace(&mut this.frame, frame);
            let mut written = Vec::new();
            for ((&variable, operand), (_, direction)) in
                parameters.iter().zip(operands).zip(&function.signature.parameters)
            {
                let place =
                    this.declare(variable, Some(&operand.values[..]).filter(|it| !it.is_empty()))?;
                written.extend((*direction != Direction::In).then_some(place));
            }
            this.deeper(|this| this.statements(body))?;
            this.set(STOPPED, this.b.boolean(false));
            this.frame = caller;
            this.calling.pop();
            let mut values = this.cells[result].to_vec();
            for place in written {
                values.append(&mut this.read(&place, line)?);
            }
            Ok(values)
        })
    }

    #[inline(never)]
    pub(super) fn call_built_in(
        &mut self,
        action: &Action,
        implementation: Implementation,
        signature: &Signature,
        of: &[Expression],
        line: u32,
    ) -> Result<Vec<Value>> {
        if let Implementation::Effect(effect) = implementation {
            return self.effect(effect, of, line);
        }
        let (operands, targets) = self.arguments(signature, of)?;
        let values = evaluate(self.b, action, &signature.result, &operands).unwrap_or_default();
        self.copy_out(values, &signature.result, targets, line)
    }

    #[inline(never)]
    fn effect(&mut self, effect: Effect, of: &[Expression], line: u32) -> Result<Vec<Value>> {
        let b = self.b;
        // The operand to store comes last, after any to compare with.
        let data =
            |operands: &[Operand]| [operands[operands.len() - 1].values[0], operands[0].values[0]];
        if let Effect::Atomic(op) = effect {
            let op = match op {
                Atomic::IMin if of[0].ty == Type::UINT => Atomic::UMin,
                Atomic::IMax if of[0].ty == Type::UINT => Atomic::UMax,
                op => op,
            };
            let (place, operands) = (self.place(&of[0])?, self.operands(&of[1..])?);
            return self.atomic(&place, op, data(&operands), line);
        }
        let operands = self.operands(of)?;
        if matches!(effect, Effect::InterpolateAtCentroid | Effect::InterpolateAtOffset) {
            self.spend(self.inputs.len())?;
        }
        let first = operands.first().map_or(b.int(0), |operand| operand.values[0]);
        let add = |this: &mut Self, amount: Value| {
            this.counter(first, Some(Atomic::Add), [amount; 2], line)
        };
        Ok(match effect {
            Effect::CounterRead => vec![self.counter(first, None, [first; 2], line)?],
            Effect::CounterIncrement => vec![add(self, b.int(1))?],
            Effect::CounterDecrement => vec![b.sub(add(self, b.int(u32::MAX))?, 1)],
            Effect::CounterSubtract => vec![add(self, b.sub(0, operands[1].values[0]))?],
            Effect::Counter(op) | Effect::Atomic(op) => {
                vec![self.counter(first, Some(op), data(&operands[1..]), line)?]
            }
            Effect::InterpolateAtCentroid => {
                operands[0].values.iter().map(|&it| self.at_centroid(it)).collect()
            }
            Effect::InterpolateAtOffset => operands[0]
                .values
                .iter()
                .map(|&it| self.at_offset(it, &operands[1].values))
                .collect(),
            Effect::Barrier => {
                b.barrier();
                Vec::new()
            }
            Effect::EmitVertex | Effect::EndPrimitive => {
                let Some(stream @ 0..4) = b.known(first) else {
                    invalid!(line, "a stream must be a constant from 0 to 3")
                };
                self.emit(effect == Effect::EmitVertex, stream as u8)?;
                Vec::new()
            }
        })
    }

    fn emit(&mut self, is_vertex: bool, stream: u8) -> Result<()> {
        let (b, id, mut mask) = (self.b, self.requests.len() as u32, self.effective());
        let mut arguments = Vec::new();
        if let (true, Layout::Geometry { max_vertices, .. }) = (is_vertex, self.unit.layout) {
            let count = self.cells[EMITTED];
            mask = b.and(mask, b.ult(count, max_vertices));
            self.set(EMITTED, b.add(count, 1));
            arguments.extend(self.outputs.iter().map(|output| self.cells[output.1]));
        }
        self.requests.push(if is_vertex {
            Request::EmitVertex(stream)
        } else {
            Request::EndPrimitive(stream)
        });
        b.call(id, &arguments, 0, mask);
        self.spend(arguments.len())
    }

    fn varying_of(&self, value: Value) -> Option<Input> {
        self.inputs.iter().find(|input| input.1 == value).map(|input| input.0.clone())
    }

    fn at_centroid(&mut self, value: Value) -> Value {
        match self.varying_of(value) {
            Some(Input::Varying { port, interpolation, .. }) => {
                self.input(Input::Varying { port, interpolation, sampling: Sampling::Centroid })
            }
            _ => value,
        }
    }

    /// A varying times `gl_FragCoord.w` is linear on the screen, so derivatives move it exactly.
    fn at_offset(&mut self, value: Value, offset: &[Value]) -> Value {
        use crate::Interpolation::{Flat, NoPerspective};
        let b = self.b;
        let moved =
            |linear| b.fma(b.ddy(linear), offset[1], b.fma(b.ddx(linear), offset[0], linear));
        match self.varying_of(value) {
            Some(Input::Varying { interpolation: Flat, .. }) => value,
            Some(Input::Varying { interpolation: NoPerspective, .. }) => moved(value),
            _ => {
                let w = self.input(Input::System(System::FragCoord(3)));
                b.fdiv(moved(b.fmul(value, w)), moved(w))
            }
        }
    }
}

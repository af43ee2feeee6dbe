//! Loops: unrolled while their condition is known and they stay small, then repeated at run time.

use super::control::Open;
use super::place::Root;
use super::{Construct, DISCARDED, EMITTED, Key, Lowerer, STOPPED};
use crate::error::Result;
use crate::ir::Value;
use crate::tree::{Action, Direction, Expression, Loop, Node, Statement};
use crate::types::Type;
use rustc_hash::FxHashSet;

const MAX_UNROLLED_ROUNDS: u32 = 64;
/// Unrolling stops when one loop, or the whole stage, has this many instructions.
const MAX_UNROLLED_SIZE: usize = 4_000;
const MAX_SIZE_TO_UNROLL: usize = 40_000;

/// Finds the variables that some code may assign.
struct Scan<'l, 'a> {
    lowerer: &'l Lowerer<'a>,
    shader: usize,
    assigned: Vec<Key>,
    /// The functions that were called and are still to be scanned, and all that were called.
    pending: Vec<(usize, usize)>,
    called: FxHashSet<(usize, usize)>,
    work: usize,
}

impl Scan<'_, '_> {
    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            self.work += 1;
            match statement {
                Statement::Expression(value)
                | Statement::Declare(_, Some(value))
                | Statement::Return(Some(value)) => {
                    self.expression(value);
                }
                Statement::Block(statements) => self.statements(statements),
                Statement::If(condition, then, otherwise) => {
                    self.expression(condition);
                    self.statements(then);
                    self.statements(otherwise);
                }
                Statement::Loop(repeated) => self.repeated(repeated),
                Statement::Switch(selector, cases) => {
                    self.expression(selector);
                    cases.iter().for_each(|case| self.statements(&case.body));
                }
                _ => {}
            }
        }
    }

    fn repeated(&mut self, repeated: &Loop) {
        repeated.condition.iter().chain(&repeated.step).for_each(|value| self.expression(value));
        self.statements(&repeated.body);
    }

    fn expression(&mut self, expression: &Expression) {
        self.work += 1;
        let Node::Apply(action, operands) = &expression.node else { return };
        let unit = self.lowerer.unit;
        for (at, operand) in operands.iter().enumerate() {
            let direction = match action {
                Action::Assign(_) | Action::Postfix(_) if at == 0 => Direction::Out,
                Action::Call(index) => {
                    unit.shaders[self.shader].functions[*index].signature.parameters[at].1
                }
                Action::BuiltIn(_, signature) => signature.parameters[at].1,
                _ => Direction::In,
            };
            let root = (direction != Direction::In).then(|| operand.root()).flatten();
            self.assigned.extend(root.map(|variable| self.lowerer.key(self.shader, variable)));
            self.expression(operand);
        }
        if let Action::Call(index) = action {
            let callee = unit.definition(self.shader, *index);
            self.pending.extend(callee.filter(|&callee| self.called.insert(callee)));
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn repeat(&mut self, repeated: &Loop, construct: Construct) -> Result<()> {
        let start = self.b.size();
        let mut guards = Vec::new();
        let mut rounds = 0;
        while self.unless(construct.done, &mut guards) {
            let room = rounds < MAX_UNROLLED_ROUNDS
                && self.b.size() < MAX_SIZE_TO_UNROLL.min(start + MAX_UNROLLED_SIZE)
                && self.work < super::MAX_WORK / 8;
            if !self.is_predictable(repeated, room)? {
                self.repeat_at_run_time(repeated, construct)?;
                break;
            }
            self.round(repeated, construct, &mut guards)?;
            rounds += 1;
        }
        self.merge(guards)
    }

    /// Whether the next round should be unrolled.
    fn is_predictable(&mut self, repeated: &Loop, room: bool) -> Result<bool> {
        let Some(condition) = repeated.condition.as_ref().filter(|it| it.is_pure) else {
            return Ok(false);
        };
        if let Some(truth) = condition.constant() {
            return Ok(truth == [0]);
        }
        if !repeated.tests_first {
            return Ok(false);
        }
        let truth = self.scalar(condition)?;
        match self.b.known(truth) {
            Some(0) => return Ok(true),
            Some(_) if room => {}
            _ => return Ok(false),
        }
        // Unrolling only the start of a long count would gain nothing.
        if let Node::Apply(Action::Binary(_), sides) = &condition.node
            && [Type::INT, Type::UINT].contains(&sides[0].ty)
        {
            let sides = [self.scalar(&sides[0])?, self.scalar(&sides[1])?];
            if let [Some(left), Some(right)] = sides.map(|side| self.b.known(side)) {
                return Ok((left as i32).abs_diff(right as i32) <= MAX_UNROLLED_ROUNDS);
            }
        }
        Ok(true)
    }

    /// One round, for lanes that are not done.
    fn round(
        &mut self,
        repeated: &Loop,
        construct: Construct,
        guards: &mut Vec<Open>,
    ) -> Result<()> {
        let test = |this: &mut Self| {
            let Some(condition) = &repeated.condition else { return Ok(()) };
            let truth = this.scalar(condition)?;
            this.set(construct.done, this.b.not(truth));
            Ok(())
        };
        if repeated.tests_first {
            test(self)?;
            if !self.unless(construct.done, guards) {
                return Ok(());
            }
        }
        self.statements(&repeated.body)?;
        self.set(STOPPED, self.b.boolean(false));
        if !self.unless(construct.done, guards) {
            return Ok(());
        }
        match &repeated.step {
            Some(step) => self.perform(step),
            None if repeated.tests_first => Ok(()),
            None => test(self),
        }
    }

    /// The cells that a loop may change, and how many of the first of them hold masks.
    fn changing_cells(&mut self, repeated: &Loop) -> Result<(Vec<usize>, usize)> {
        let (assigned, pending, called) = Default::default();
        let mut scan =
            Scan { lowerer: self, shader: self.frame.shader, assigned, pending, called, work: 0 };
        scan.repeated(repeated);
        while let Some((shader, index)) = scan.pending.pop() {
            scan.shader = shader;
            self.unit.shaders[shader].functions[index]
                .body
                .iter()
                .for_each(|body| scan.statements(&body.1));
        }
        let Scan { mut assigned, work, .. } = scan;
        assigned.sort_unstable();
        assigned.dedup();
        let mut cells = vec![DISCARDED];
        cells.extend(self.frame.constructs.iter().flat_map(|it| [it.done, it.escaped]));
        let masks = cells.len();
        cells.extend(self.frame.result.clone().chain([EMITTED]));
        for place in assigned.iter().filter_map(|key| self.places.get(key)) {
            if let Root::Cells(start, _) = place.root {
                cells.extend(start..start + place.ty.words() as usize);
            }
        }
        self.spend(work + cells.len())?;
        Ok((cells, masks))
    }

    fn repeat_at_run_time(&mut self, repeated: &Loop, construct: Construct) -> Result<()> {
        let b = self.b;
        let (cells, masks) = self.changing_cells(repeated)?;
        let current =
            |this: &Self| -> Vec<Value> { cells.iter().map(|&cell| this.cells[cell]).collect() };
        let initial = current(self);
        let carried = b.begin_loop(&initial);
        carried[..masks].iter().for_each(|&mask| b.assume_mask(mask));
        cells.iter().zip(&carried).for_each(|(&cell, &value)| self.set(cell, value));
        let mut guards = Vec::new();
        self.unless(construct.done, &mut guards);
        self.round(repeated, construct, &mut guards)?;
        self.merge(guards)?;
        let next = current(self);
        // A discarded lane may have no other way out of the loop.
        let finished = b.or(self.cells[construct.done], self.cells[DISCARDED]);
        b.end_loop(&carried, &next, b.and_not(b.and(self.path, self.running), finished));
        for (at, &cell) in cells.iter().enumerate().filter(|&(at, _)| next[at] == carried[at]) {
            self.set(cell, initial[at]);
        }
        Ok(())
    }
}

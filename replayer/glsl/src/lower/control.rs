//! Statements, branches and jumps.
//!
//! Both sides of a branch are lowered from the same cells, and what they changed is merged with
//! selects. A jump only sets masks; the statements after it go inside a branch on those.

use super::{Construct, DISCARDED, Lowerer, STOPPED};
use crate::error::Result;
use crate::ir::{Level, Skippable, Value};
use crate::tree::{Case, Expression, Statement};

/// A branch that has been entered.
pub(super) struct Open {
    branch: Skippable,
    condition: Value,
    log: usize,
    cells: usize,
    path: Value,
}

/// What a branch did to a cell.
struct Change {
    cell: usize,
    value: Value,
    /// Whether `value` is also right where the condition does not hold.
    merged: bool,
}

impl Lowerer<'_> {
    fn open(&mut self, condition: Value) -> Open {
        let b = self.b;
        let path = self.path;
        self.path = b.and(path, condition);
        let uniform = b.level(condition) < Level::Lane;
        let branch = b.begin_if(if uniform { condition } else { b.and(self.path, self.running) });
        Open { branch, condition, log: self.log.len(), cells: self.cells.len(), path }
    }

    /// Leaves a branch and undoes what it did to the cells. The changes are in order of cell.
    fn close(&mut self, open: Open) -> Result<Vec<Change>> {
        let mut touched = self.log.split_off(open.log);
        self.spend(touched.len())?;
        touched.retain(|entry| entry.0 < open.cells);
        touched.sort_by_key(|entry| entry.0);
        touched.dedup_by_key(|entry| entry.0);
        let undo =
            |&(cell, old): &(usize, Value)| (std::mem::replace(&mut self.cells[cell], old), old);
        let pairs: Vec<_> = touched.iter().map(undo).collect();
        let values = self.b.end_guard(open.branch, &pairs);
        self.path = open.path;
        let uniform = self.b.level(open.condition) < Level::Lane;
        let change = |at: usize| Change {
            cell: touched[at].0,
            value: values[at],
            merged: uniform && values[at] != pairs[at].0,
        };
        Ok((0..touched.len()).map(change).collect())
    }

    /// Leaves branches that have no other side, the last first.
    pub(super) fn merge(
        &mut self,
        branches: impl IntoIterator<Item = Open, IntoIter: DoubleEndedIterator>,
    ) -> Result<()> {
        for open in branches.into_iter().rev() {
            let condition = open.condition;
            for Change { cell, value, merged } in self.close(open)? {
                self.set(
                    cell,
                    if merged { value } else { self.b.select(condition, value, self.cells[cell]) },
                );
            }
        }
        Ok(())
    }

    /// Lowers `body` for the lanes where `condition` holds.
    pub(super) fn when(
        &mut self,
        condition: Value,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        match self.b.known(condition) {
            Some(0) => Ok(()),
            Some(_) => body(self),
            None => {
                let open = self.open(condition);
                body(self)?;
                self.merge([open])
            }
        }
    }

    /// Lowers `side(true)` for the lanes where `condition` holds, and `side(false)` for the rest.
    pub(super) fn either(
        &mut self,
        condition: Value,
        side: &mut dyn FnMut(&mut Self, bool) -> Result<()>,
    ) -> Result<()> {
        let b = self.b;
        if let Some(bits) = b.known(condition) {
            return side(self, bits != 0);
        }
        let mut changes = [Vec::new(), Vec::new()];
        for (changes, truth) in changes.iter_mut().zip([true, false]) {
            let open = self.open(if truth { condition } else { b.not(condition) });
            side(self, truth)?;
            *changes = self.close(open)?;
        }
        let mut cells: Vec<usize> = changes.iter().flatten().map(|change| change.cell).collect();
        cells.sort_unstable();
        cells.dedup();
        for cell in cells {
            let [then, otherwise] = changes.each_ref().map(|changes| {
                let found = changes.binary_search_by_key(&cell, |change| change.cell);
                found.map_or(self.cells[cell], |at| changes[at].value)
            });
            self.set(cell, b.select(condition, then, otherwise));
        }
        Ok(())
    }

    /// Goes on only for the lanes where the mask in `flag` is clear. False if there are none.
    pub(super) fn unless(&mut self, flag: usize, guards: &mut Vec<Open>) -> bool {
        let b = self.b;
        if let Some(bits) = b.known(self.cells[flag]) {
            return bits == 0;
        }
        guards.push(self.open(b.not(self.cells[flag])));
        self.set(flag, b.boolean(false));
        true
    }

    pub(super) fn statements(&mut self, statements: &[Statement]) -> Result<()> {
        self.scope(|this| {
            let mut guards = Vec::new();
            for statement in statements {
                if !this.unless(STOPPED, &mut guards) {
                    break;
                }
                this.deeper(|this| this.statement(statement))?;
            }
            this.merge(guards)
        })
    }

    fn statement(&mut self, statement: &Statement) -> Result<()> {
        match statement {
            Statement::Expression(expression) => self.perform(expression),
            Statement::Declare(variable, None) => self.declare(*variable, None).map(drop),
            Statement::Declare(variable, Some(value)) => {
                let value = self.value(value)?;
                self.declare(*variable, Some(&value.values)).map(drop)
            }
            Statement::Block(statements) => self.statements(statements),
            Statement::If(condition, then, otherwise) => {
                let condition = self.scalar(condition)?;
                if otherwise.is_empty() {
                    return self.when(condition, |this| this.statements(then));
                }
                self.either(condition, &mut |this, truth| {
                    this.statements(if truth { then } else { otherwise })
                })
            }
            Statement::Loop(repeated) => self.construct(true, |this, it| this.repeat(repeated, it)),
            Statement::Switch(selector, cases) => {
                self.construct(false, |this, _| this.switch(selector, cases))
            }
            // A discarded invocation goes on as a helper, so that derivatives stay defined.
            Statement::Discard => {
                self.set(DISCARDED, self.b.boolean(true));
                Ok(())
            }
            Statement::Break | Statement::Continue | Statement::Return(_) => self.jump(statement),
        }
    }

    fn jump(&mut self, statement: &Statement) -> Result<()> {
        if let Statement::Return(Some(value)) = statement {
            let values = self.value(value)?.values;
            self.frame.result.clone().zip(values).for_each(|(cell, value)| self.set(cell, value));
        }
        let yes = self.b.boolean(true);
        self.set(STOPPED, yes);
        for construct in self.frame.constructs.clone().into_iter().rev() {
            if construct.is_loop && matches!(statement, Statement::Continue) {
                break;
            }
            self.set(construct.done, yes);
            if matches!(statement, Statement::Break) {
                break;
            }
            self.set(construct.escaped, yes);
        }
        Ok(())
    }

    fn construct(
        &mut self,
        is_loop: bool,
        lower: impl FnOnce(&mut Self, Construct) -> Result<()>,
    ) -> Result<()> {
        self.scope(|this| {
            let done = this.allocate(2)?.start;
            let construct = Construct { is_loop, done, escaped: done + 1 };
            this.frame.constructs.push(construct);
            lower(this, construct)?;
            this.frame.constructs.pop();
            this.set(STOPPED, this.cells[construct.escaped]);
            Ok(())
        })
    }

    fn switch(&mut self, selector: &Expression, cases: &[Case]) -> Result<()> {
        let (b, selector) = (self.b, self.scalar(selector)?);
        let labels = cases.iter().filter_map(|case| case.label);
        let matched = labels.fold(b.boolean(false), |any, label| b.or(any, b.eq(selector, label)));
        let mut entered = b.boolean(false);
        for case in cases {
            self.spend(1)?;
            entered =
                b.or(entered, case.label.map_or(b.not(matched), |label| b.eq(selector, label)));
            self.when(entered, |this| this.statements(&case.body))?;
            // Those that stopped in this case do not fall through, and no later label is theirs.
            entered = b.and_not(entered, self.cells[STOPPED]);
            self.set(STOPPED, b.boolean(false));
        }
        Ok(())
    }
}

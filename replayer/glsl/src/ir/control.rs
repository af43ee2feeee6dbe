//! Branches and loops.

use super::{Builder, Level, Op, Value};

/// Code that has been begun with [`Builder::begin_if`].
#[must_use]
pub struct Skippable {
    start: Value,
    condition: Value,
    scoped: usize,
    cost: usize,
}

impl Builder {
    /// Runs `body` only if `condition` holds in some lane, and gives its values, in *all* lanes;
    /// else gives `otherwise`, which must be as many.
    pub fn if_any(
        &self,
        condition: Value,
        otherwise: &[Value],
        body: impl FnOnce() -> Vec<Value>,
    ) -> Vec<Value> {
        match self.known(condition) {
            Some(bits) if (bits as i32) < 0 => body(),
            Some(_) => otherwise.to_vec(),
            None => {
                let branch = self.begin_if(condition);
                let inner = body();
                assert_eq!(inner.len(), otherwise.len());
                self.end_if(branch, inner.into_iter().zip(otherwise.iter().copied()))
            }
        }
    }

    /// The first half of [`Builder::if_any`].
    pub fn begin_if(&self, condition: Value) -> Skippable {
        let start = self.append(Op::If, &[condition]);
        let draft = self.0.borrow();
        Skippable { start, condition, scoped: draft.scoped.len(), cost: draft.cost }
    }

    /// Ends the innermost branch. Of each pair, gives the first if the body ran, else the second.
    pub fn end_if(
        &self,
        branch: Skippable,
        pairs: impl IntoIterator<Item = (Value, Value)>,
    ) -> Vec<Value> {
        let pairs: Vec<_> = pairs.into_iter().collect();
        {
            let draft = &mut *self.0.borrow_mut();
            assert!(pairs.iter().all(|pair| !draft.hidden[pair.0.index()]));
            draft.append(Op::EndIf, &[]);
            for value in draft.scoped.drain(branch.scoped..) {
                draft.hidden[value.index()] = true;
            }
            assert!(pairs.iter().all(|pair| !draft.hidden[pair.1.index()]));
        }
        let per_draw = |value| self.level(value) <= Level::Draw;
        let merge = |(inner, otherwise)| {
            if inner == otherwise {
                inner
            } else if per_draw(branch.condition) && per_draw(inner) && per_draw(otherwise) {
                self.select(branch.condition, inner, otherwise)
            } else {
                self.append(Op::Phi, &[inner, otherwise])
            }
        };
        pairs.into_iter().map(merge).collect()
    }

    /// Ends the innermost branch, whose body must be harmless in lanes where its condition does
    /// not hold. Gives the first of each pair where it holds, and either one elsewhere. A short
    /// body is simply always run.
    pub(crate) fn end_guard(&self, branch: Skippable, pairs: &[(Value, Value)]) -> Vec<Value> {
        // A branch that is the same for a whole draw is never mispredicted.
        let worth = if self.level(branch.condition) <= Level::Draw { 3 } else { 32 };
        if self.0.borrow().cost - branch.cost < worth {
            self.0.borrow_mut().code[branch.start.index()].op = Op::Nothing;
            return pairs.iter().map(|pair| pair.0).collect();
        }
        let outside = |value: Value| value < branch.start || self.level(value) <= Level::Draw;
        let pairs: Vec<_> = pairs
            .iter()
            .map(|&pair| if outside(pair.0) { (pair.0, pair.0) } else { pair })
            .collect();
        self.end_if(branch, pairs)
    }

    /// Starts a loop, whose body runs at least once. Gives the values that it carries.
    pub fn begin_loop(&self, initial: &[Value]) -> Vec<Value> {
        let carried = initial.iter().map(|&value| self.append(Op::Carry, &[value])).collect();
        self.append(Op::Loop, &[]);
        carried
    }

    /// Promises that a carried value is only ever given masks.
    pub(crate) fn assume_mask(&self, carried: Value) {
        self.0.borrow_mut().code[carried.index()].is_mask = true;
    }

    /// Ends the innermost loop: if `again` holds in some lane, it repeats with `next` as its
    /// `carried` values. Afterwards the body's values are those of the last round.
    pub fn end_loop(&self, carried: &[Value], next: &[Value], again: Value) {
        assert_eq!(carried.len(), next.len());
        for (&carry, &value) in carried.iter().zip(next) {
            assert_eq!(self.instruction(carry).op, Op::Carry);
            self.append(Op::Next, &[carry, value]);
        }
        self.append(Op::EndLoop, &[again]);
    }

    /// Ends the group's work unless `condition` holds in some lane.
    pub fn exit_unless(&self, condition: Value) {
        if self.known(condition) != Some(!0) {
            self.share(Op::ExitUnless, &[condition]);
        }
    }

    /// Waits until each group of the batch has reached a barrier or its end.
    pub fn barrier(&self) {
        self.append(Op::Barrier, &[]);
    }
}

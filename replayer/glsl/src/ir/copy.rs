//! Copies one function into another, simplifying it with what the other knows.

use super::{Backing, Builder, Function, Op, Region, Skippable, Value};

/// Stands in for the caller of the function that is copied.
pub(crate) trait Substitute {
    fn input(&mut self, slot: usize) -> Value;
    fn output(&mut self, slot: usize, value: Value);
    fn region(&mut self, slot: usize) -> Region;
    fn call(&mut self, id: u32, arguments: &[Value], mask: Value) -> [Value; 4];
}

struct Copier<'a, S> {
    builder: &'a Builder,
    function: &'a Function,
    caller: &'a mut S,
    values: Vec<Value>,
    regions: Vec<Option<Region>>,
    /// The open branches; `None` for one that is always taken.
    branches: Vec<Option<Skippable>>,
    arguments: Vec<Value>,
    results: [Value; 4],
}

impl Builder {
    pub(crate) fn copy(&self, function: &Function, caller: &mut impl Substitute) {
        let mut copier = Copier {
            builder: self,
            function,
            caller,
            values: vec![Value::NONE; function.code.len()],
            regions: vec![None; function.regions.len()],
            branches: Vec::new(),
            arguments: Vec::new(),
            results: [Value::NONE; 4],
        };
        let mut at = 0;
        while at < function.code.len() {
            at = copier.step(at);
        }
    }
}

impl<S: Substitute> Copier<'_, S> {
    fn operand(&self, at: usize, index: usize) -> Value {
        let operand = self.function.code[at].operands[index];
        self.values.get(operand.index()).copied().unwrap_or(Value::NONE)
    }

    /// The positions of the instructions `op` that start at `from`.
    fn run(&self, from: usize, op: Op) -> std::ops::Range<usize> {
        from..from + self.function.code[from..].iter().take_while(|it| it.op == op).count()
    }

    fn region(&mut self, region: Region) -> Region {
        *self.regions[region.index()].get_or_insert_with(|| {
            match &self.function.regions[region.index()] {
                Backing::Caller { slot, .. } => self.caller.region(*slot),
                other => self.builder.add_region(other.clone()),
            }
        })
    }

    /// Copies the instruction at `at` with those that belong to it, and says where to go on.
    fn step(&mut self, at: usize) -> usize {
        let b = self.builder;
        match self.function.code[at].op {
            Op::If => {
                let condition = self.operand(at, 0);
                match b.known(condition) {
                    Some(bits) if bits as i32 >= 0 => return self.skip_branch(at),
                    Some(_) => self.branches.push(None),
                    None => self.branches.push(Some(b.begin_if(condition))),
                }
            }
            Op::EndIf => {
                let phis = self.run(at + 1, Op::Phi);
                let pairs = phis.clone().map(|phi| (self.operand(phi, 0), self.operand(phi, 1)));
                let pairs: Vec<_> = pairs.collect();
                let merged = match self.branches.pop().flatten() {
                    Some(branch) => b.end_if(branch, pairs),
                    None => pairs.into_iter().map(|pair| pair.0).collect(),
                };
                self.values[phis.clone()].copy_from_slice(&merged);
                return phis.end;
            }
            _ => self.values[at] = self.plain(at),
        }
        at + 1
    }

    fn skip_branch(&mut self, mut at: usize) -> usize {
        let mut depth = 0;
        loop {
            depth += usize::from(self.function.code[at].op == Op::If);
            depth -= usize::from(self.function.code[at].op == Op::EndIf);
            at += 1;
            if depth == 0 {
                let phis = self.run(at, Op::Phi);
                phis.clone().for_each(|phi| self.values[phi] = self.operand(phi, 1));
                return phis.end;
            }
        }
    }

    fn plain(&mut self, at: usize) -> Value {
        let b = self.builder;
        let [x, y, z, w] = std::array::from_fn(|index| self.operand(at, index));
        let instruction = &self.function.code[at];
        match instruction.op {
            Op::Constant(bits) => return b.int(bits),
            Op::Pattern(index) => return b.pattern(self.function.patterns[index as usize]),
            Op::Input(slot) => return self.caller.input(slot as usize),
            Op::RegionSize(region) => return b.region_size(self.region(region)),
            Op::Unary(op) => return b.unary(op, x),
            Op::Binary(op) => return b.binary(op, x, y),
            Op::Fma => return b.fma(x, y, z),
            Op::Select => return b.select(x, y, z),
            Op::Quad(order) => return b.quad(x, [0, 2, 4, 6].map(|shift| order >> shift)),
            Op::First => return b.first(x),
            Op::Load(region, width) => return b.load(self.region(region), width, x),
            Op::LoadBlock(region) => return b.load_block(self.region(region), x),
            Op::Atomic(region, op) => return b.atomic(self.region(region), op, x, [y, w], z),
            Op::Result(index) => return self.results[usize::from(index)],
            Op::Store(region, width) => b.store(self.region(region), width, x, y, z),
            Op::StoreBlock(region) => b.store_block(self.region(region), x, y, z),
            Op::Output(slot) => self.caller.output(slot as usize, x),
            Op::Report(site) => b.report(site, x, y),
            Op::Argument(_) => self.arguments.push(x),
            Op::Call { id, .. } => {
                self.results = self.caller.call(id, &self.arguments, x);
                self.arguments.clear();
            }
            Op::Carry => {
                let carried = b.append(Op::Carry, &[x]);
                if instruction.is_mask {
                    b.assume_mask(carried);
                }
                return carried;
            }
            op => return b.append(op, &[x, y, z, w][..instruction.operands().len()]),
        }
        Value::NONE
    }
}

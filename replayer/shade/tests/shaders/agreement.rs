//! Random IR gives the same bits on every back end.

use gltape_glsl::ir::{
    Access, Atomic, Binary, Builder, Function, LANES, Region, Unary, Value, Width,
};
use gltape_shade::{Backend, Batch, Bytes, Constants, Group, Host, Kernel, Lanes, Scratch};
use std::array::from_fn;

use crate::random::Random;

const INPUTS: usize = 6;
const OUTPUTS: usize = 40;
const GROUPS: usize = 3;

#[rustfmt::skip]
const BINARY: [Binary; 38] = {
    use Binary::*;
    [
        FAdd, FSub, FMul, FDiv, FMin, FMax, FEq, FNe, FLt, FLe, Add, Sub, Mul, IDiv, IRem, UDiv, URem,
        IMin, IMax, UMin, UMax, Eq, Ne, ILt, ILe, ULt, ULe, And, AndNot, Or, Xor, Shl, Shr, Sar, Add16,
        Sub16, MulHighU16, MinU16,
    ]
};

fn word(random: &mut Random) -> u32 {
    match random.below(5) {
        0 => random.below(40) as u32,
        1 => random.pick(&[0, !0, 1 << 31, 0x7f80_0000, 0x7fc0_0000, 0x4f00_0000, 0x8000_8000]),
        2 => (random.below(400) as f32 / 8.0 - 25.0).to_bits(),
        _ => random.word(),
    }
}

struct Generator<'a> {
    b: &'a Builder,
    random: Random,
    values: Vec<Value>,
    masks: Vec<Value>,
    readable: [Region; 4],
}

impl Generator<'_> {
    fn value(&mut self) -> Value {
        match self.random.below(12) {
            0 => self.b.int(word(&mut self.random)),
            1 => self.random.pick(&self.masks),
            2..6 => self.random.pick(&self.values[self.values.len().saturating_sub(4)..]),
            _ => self.random.pick(&self.values),
        }
    }

    fn condition(&mut self) -> Value {
        if self.random.below(5) == 0 { self.value() } else { self.random.pick(&self.masks) }
    }

    /// Mostly in range, sometimes at the very end, sometimes anywhere.
    fn offset(&mut self) -> Value {
        let (value, bits) = (self.value(), self.random.pick(&[0xff, 0xff, 0x7c, !0]));
        self.b.add(self.b.and(value, bits as u32), self.random.below(3) as u32)
    }

    /// Which NaN comes out is not defined, so it must not be seen.
    fn tamed(&self, float: Value) -> Value {
        self.b.select(self.b.feq(float, float), float, 0x7fc0_0000)
    }

    fn arithmetic(&mut self) -> Value {
        use Unary::*;
        let (b, [x, y, z]) = (self.b, from_fn(|_| self.value()));
        let small: [u8; 4] = from_fn(|_| self.random.below(18) as u8);
        match self.random.below(16) {
            0 => self.tamed_unary(&[Sqrt, Floor, Ceil, Trunc, Round], x),
            1 => b.unary(self.random.pick(&[IntToFloat, FloatToInt, RoundToInt, IntAbs]), x),
            2 => b.unary(self.random.pick(&[Shl16(small[0]), Bytes(small.map(|it| it % 5))]), x),
            3 | 4 => self.tamed(b.fma(x, y, z)),
            5 => b.select(self.condition(), x, y),
            6 => self.random.pick(&[
                b.quad(x, small),
                b.first(x),
                b.lookup(x, y, z),
                b.lookup(x, x, y),
            ]),
            7 => {
                let (region, offset) = (self.random.pick(&self.readable), self.offset());
                b.load(
                    region,
                    self.random.pick(&[Width::Byte, Width::Half, Width::Word, Width::Word]),
                    offset,
                )
            }
            8 => b.load_block(self.random.pick(&self.readable), self.offset()),
            _ => match self.random.pick(&BINARY) {
                op @ (Binary::FAdd | Binary::FSub | Binary::FMul | Binary::FDiv) => {
                    self.tamed(b.binary(op, x, y))
                }
                op => b.binary(op, x, y),
            },
        }
    }

    fn tamed_unary(&mut self, ops: &[Unary], x: Value) -> Value {
        let op = self.random.pick(ops);
        self.tamed(self.b.unary(op, x))
    }

    fn mask(&mut self) -> Value {
        let (b, [x, y]) = (self.b, from_fn(|_| self.value()));
        let [m, n] = from_fn(|_| self.random.pick(&self.masks));
        match self.random.below(6) {
            0 => b.not(m),
            1 | 2 => b.binary(self.random.pick(&BINARY[27..31]), m, n),
            3 => b.ne(b.and(x, y), 0),
            _ => b.binary(self.random.pick(&[&BINARY[6..10], &BINARY[21..27]].concat()), x, y),
        }
    }

    fn effect(&mut self) {
        let (b, target) = (self.b, self.readable[2]);
        let (offset, value, mask) = (self.offset(), self.value(), self.condition());
        match self.random.below(12) {
            0 | 1 => b.store(
                target,
                self.random.pick(&[Width::Byte, Width::Half, Width::Word]),
                offset,
                value,
                mask,
            ),
            2..5 => b.store_block(target, offset, value, mask),
            5 => {
                let op = self.random.pick(&[Atomic::Add, Atomic::IMin, Atomic::CompareExchange]);
                self.values.push(b.atomic(target, op, offset, [value, offset], mask));
            }
            6 => b.report(self.random.below(50) as u32, self.condition(), mask),
            7 => self.values.extend(b.call(3, &[value, offset], 2, mask)),
            8 => b.barrier(),
            9 => b.exit_unless(b.or(mask, self.condition())),
            _ => b.output(self.random.below(OUTPUTS), value),
        }
    }

    fn several(&mut self, count: usize) -> Vec<Value> {
        (0..count)
            .map(|at| if at % 3 == 0 { self.random.pick(&self.masks) } else { self.value() })
            .collect()
    }

    fn block(&mut self, length: usize) {
        let b = self.b;
        for _ in 0..length {
            let count = self.random.below(if length > 50 { 45 } else { 6 });
            match self.random.below(40) {
                0 | 1 => {
                    let (condition, otherwise) = (self.condition(), self.several(count));
                    let outer = (self.values.len(), self.masks.len());
                    let merged = b.if_any(condition, &otherwise, || {
                        self.block(length / 3);
                        self.several(count)
                    });
                    self.values.truncate(outer.0);
                    self.masks.truncate(outer.1);
                    self.masks.extend(merged.first());
                    self.values.extend(merged);
                }
                2 => {
                    let carried = b.begin_loop(&[vec![b.int(0)], self.several(count)].concat());
                    self.values.extend(&carried);
                    self.block(length / 3);
                    let next = [vec![b.add(carried[0], 1)], self.several(count)].concat();
                    b.end_loop(&carried, &next, b.and(b.ult(carried[0], 2), self.condition()));
                }
                3..6 => self.effect(),
                6..14 => {
                    let mask = self.mask();
                    self.masks.push(mask);
                }
                _ => {
                    let value = self.arithmetic();
                    self.values.push(value);
                }
            }
        }
    }
}

fn function(seed: u64) -> Function {
    let b = Builder::new();
    let readable = [
        b.region(0, Access::Constant),
        b.region(1, Access::Read),
        b.region(2, Access::Write),
        b.table(&[7, 8, 9]),
    ];
    let mut values: Vec<Value> = (0..INPUTS).map(|slot| b.input(slot)).collect();
    values.extend((0..3).flat_map(|at| {
        [b.load(readable[0], Width::Word, 4 * at as u32), b.record(at), b.group_word(at)]
    }));
    values.extend([b.lane(), b.region_size(readable[1])]);
    let masks = values.iter().map(|&value| b.ilt(value, 20)).collect();
    let mut generator = Generator { b: &b, random: Random::new(seed), values, masks, readable };
    generator.block(10 + seed as usize % 110);
    (0..OUTPUTS).for_each(|slot| b.output(slot, generator.value()));
    b.finish()
}

struct Mixer;

impl Host for Mixer {
    fn call(
        &mut self,
        id: u32,
        group: usize,
        mask: u16,
        arguments: &[Lanes],
        results: &mut [Lanes],
    ) {
        results[0] = Lanes(from_fn(|lane| arguments[0].0[lane] ^ arguments[1].0[LANES - 1 - lane]));
        results[1] = Lanes([id + group as u32 + u32::from(mask); LANES]);
    }
}

/// The outputs, the written region and the reports.
fn outcome(kernel: &Kernel, seed: u64) -> (Vec<Lanes>, Vec<u8>, Vec<u32>) {
    let random = &mut Random::new(!seed);
    let mut bytes = |length: usize| -> Vec<u8> {
        (0..length).flat_map(|_| word(random).to_le_bytes()).take(length).collect()
    };
    let (constant, read, mut written) = (bytes(131), bytes(seed as usize % 260), bytes(250));
    let inputs: Vec<Lanes> =
        (0..GROUPS * INPUTS).map(|_| Lanes(from_fn(|_| word(random)))).collect();
    let records: [u32; 8] = from_fn(|_| word(random));
    let groups: [Group; GROUPS] = from_fn(|at| {
        let words = from_fn(|at| if at == 6 { 64 * random.below(3) as u32 } else { word(random) });
        Group { record: 2 * at as u32, words }
    });
    let mut outputs = vec![Lanes::default(); GROUPS * OUTPUTS];
    let regions = [Bytes::Read(&constant), Bytes::Read(&read), Bytes::write(&mut written)];
    let (mut constants, mut scratch) = (Constants::default(), Scratch::default());
    kernel.prepare(&regions, &mut constants);
    let batch = Batch {
        groups: &groups,
        records: &records,
        inputs: &inputs,
        outputs: &mut outputs,
        regions: &regions,
        host: Some(&mut Mixer),
    };
    kernel.run(&constants, batch, &mut scratch).unwrap();
    (outputs, written, scratch.take_reports())
}

#[test]
fn every_back_end_agrees_with_the_interpreter() {
    for seed in crate::seeds(1000) {
        let function = function(seed);
        let expected = outcome(&Kernel::new(function.clone(), Backend::Interpreter), seed);
        for backend in Backend::available().skip(1) {
            let kernel = Kernel::new(function.clone(), backend);
            assert!(kernel.machine_code().is_some());
            let actual = outcome(&kernel, seed);
            let column = actual.0.iter().zip(&expected.0).position(|(a, b)| a != b);
            assert!(
                actual == expected,
                "{function}seed {seed} on {backend:?}, first at column {column:?}"
            );
        }
    }
}

/// Branches whose results count only where they were asked for, and updates of the block that
/// group word 6 names.
fn pairable_function(seed: u64) -> Function {
    let builder = Builder::new();
    let b = &builder;
    let (constant, read) = (b.region(0, Access::Constant), b.region(1, Access::Read));
    let mut values: Vec<Value> = (0..3).flat_map(|at| [b.record(at), b.group_word(at)]).collect();
    values.extend([
        b.load(constant, Width::Word, 0),
        b.load_block(read, b.and(values[0], 63)),
        b.lane(),
    ]);
    let masks = values.iter().map(|&value| b.ilt(value, 20)).collect();
    let readable = [constant, read, read, read];
    let mut generator = Generator { b, random: Random::new(seed), values, masks, readable };
    let compute = |generator: &mut Generator| {
        for _ in 0..seed % 20 {
            let (value, mask) = (generator.arithmetic(), generator.mask());
            generator.values.push(value);
            generator.masks.push(mask);
        }
        generator.several(4)
    };
    for _ in 0..3 {
        let (otherwise, condition) = (compute(&mut generator), generator.mask());
        let outer = (generator.values.clone(), generator.masks.clone());
        let merged = b.if_any(condition, &otherwise, || compute(&mut generator));
        (generator.values, generator.masks) = outer;
        let sum = merged
            .iter()
            .zip(otherwise)
            .fold(b.int(0), |sum, (&new, old)| b.add(sum, b.select(condition, new, old)));
        let (target, block) = (b.region(2, Access::Write), b.group_word(6));
        b.store_block(target, block, b.add(b.load_block(target, block), sum), generator.mask());
        b.report(1, generator.mask(), condition);
        generator.values.push(sum);
    }
    builder.finish()
}

#[test]
fn groups_give_the_same_in_pairs() {
    for seed in crate::seeds(500) {
        let function = pairable_function(seed);
        let expected = outcome(&Kernel::new(function.clone(), Backend::Interpreter), seed);
        let actual = outcome(&Kernel::paired(function.clone(), Backend::fastest(), 6), seed);
        assert!(actual == expected, "{function}seed {seed}");
    }
}

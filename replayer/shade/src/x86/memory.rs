//! Chooses machine instructions for memory accesses, and for what is left to the interpreter.

use super::encode::Isa;
use super::frame::{self, Describes, FRAME, OPERANDS};
use super::select::Selector;
use super::steps::{Kind, Reg, Step, Target};
use gltape_glsl::ir::{Binary, Level, Op, Value, Width};

impl Selector<'_> {
    pub fn store(&mut self, index: usize, value: Value) {
        self.at_once(|this| {
            let value = this.vector(value);
            this.push(Step::Store(frame::vector(FRAME, index, this.part), value));
        });
    }

    pub fn load(&mut self, index: usize) -> Vec<Reg> {
        self.at_once(|this| {
            let address = frame::vector(FRAME, index, this.part);
            this.define(Kind::Vector, |to| Step::Load(to, address))
        })
    }

    /// Leaves a rare instruction to the interpreter. Gives its result.
    pub fn escape(&mut self, at: usize) -> Vec<Reg> {
        let operands = (OPERANDS..).zip(self.code[at].operands());
        if !self.paired {
            operands.for_each(|(index, &operand)| self.store(index, operand));
            self.flush();
            self.push(Step::Yield(at as u32));
            return self.load(OPERANDS);
        }
        self.at_once(|this| {
            for (index, &operand) in operands.clone() {
                let value = this.vector(operand);
                this.push(Step::Store(frame::vector(FRAME, index, 0), value));
            }
            this.push(Step::Yield(at as u32));
            this.define(Kind::Vector, |to| Step::Load(to, frame::vector(FRAME, OPERANDS, 0)))
        })
    }

    pub fn report(&mut self, at: usize) {
        let [condition, mask] = [0, 1].map(|index| self.code[at].operands()[index]);
        let test = if self.code[condition.index()].level <= Level::Draw {
            self.any(condition)
        } else {
            let parts = self.at_once(|this| {
                let (condition, mask) = (this.mask(condition), this.mask(mask));
                this.logic(Binary::And, condition, mask)
            });
            self.any_of(&parts)
        };
        self.begin(at, Step::If(test, Vec::new()));
        self.escape(at);
        self.close_if(Vec::new());
    }

    pub fn target(&mut self, region: usize, offset: Value) -> Target {
        let instruction = &self.code[offset.index()];
        let (offset, bias) = match (instruction.op, instruction.operands()) {
            (Op::Binary(Binary::Add), &[base, bias]) => {
                self.known(bias).map_or((offset, 0), |bias| (base, bias))
            }
            _ => (offset, 0),
        };
        let part = self.part;
        self.part -= self.half();
        let offset = self.vector(offset);
        self.part = part;
        Target { region, offset, bias }
    }

    pub fn store_block(&mut self, region: usize, operands: &[Value]) {
        self.at_once(|this| {
            let (to, half) = (this.target(region, operands[0]), this.half());
            let mut value = this.vector(operands[1]);
            let mut mask = (this.known(operands[2]) != Some(!0)).then(|| this.mask(operands[2]));
            // AVX2's masked store is slow on some processors, and no other thread has this memory.
            if let Some(mask) = mask.take_if(|_| this.isa == Isa::Avx2) {
                let old =
                    this.define(Kind::Vector, |old| Step::LoadBlock { to: old, from: to, half });
                value = this.blend(mask, value, old);
            }
            this.push(Step::StoreBlock { to, half, value, mask });
        });
    }

    /// The condition that each lane's offset is below one of a region's limits.
    fn within(&mut self, offsets: Reg, region: usize, limit: Describes) -> Reg {
        let limit = self.broadcast(self.layout.region(region, limit));
        if self.isa == Isa::Avx512 {
            return self.compare(Binary::ULt, offsets, limit, false);
        }
        // No limit has its top bit set.
        let below = self.compare(Binary::ILt, offsets, limit, false);
        self.binary(Binary::AndNot, below, offsets)
    }

    pub fn gather(&mut self, region: usize, offsets: Value) -> Reg {
        let offsets = self.vector(offsets);
        let mask = self.within(offsets, region, Describes::WordLimit);
        self.define(Kind::Vector, |to| Step::Gather { to, region, offsets, mask })
    }

    /// Gathers words, unless some lane is among a region's last three bytes.
    pub fn narrow_load(&mut self, at: usize, region: usize, width: Width) {
        let offsets = self.code[at].operands()[0];
        let (limit, bits) = if width == Width::Byte {
            (Describes::Size, 0xff)
        } else {
            (Describes::HalfLimit, 0xffff)
        };
        let (gathered, near_end): (Vec<Reg>, Vec<Reg>) = self
            .at_once(|this| {
                let (words, bits, lanes) =
                    (this.gather(region, offsets), this.literal(bits), this.vector(offsets));
                let (fits, word_fits) = (
                    this.within(lanes, region, limit),
                    this.within(lanes, region, Describes::WordLimit),
                );
                (this.binary(Binary::And, words, bits), this.logic(Binary::AndNot, fits, word_fits))
            })
            .into_iter()
            .unzip();
        let test = self.any_of(&near_end);
        self.begin(at, Step::If(test, gathered));
        let result = self.escape(at);
        self.assign(at, &result);
        self.close_if(result);
    }
}

//! Accesses to buffers, shared variables, and variables that are kept in memory.

use super::place::{Place, Root};
use super::{Key, Lowerer, MAX_PRIVATE_WORDS};
use crate::error::{Result, invalid};
use crate::ir::{Atomic, Builder, LANES, Level, Region, Value, Width};
use crate::link::Laid;
use crate::{Memory, Scalar, Site};

/// Past the end of every region, with room for a block's offsets to be added.
const FAR: u32 = 1 << 31;

pub(super) fn load(b: &Builder, region: Region, offset: Value, scalar: Scalar) -> Value {
    let word = b.load(region, Width::Word, offset);
    if scalar == Scalar::Bool { b.ne(word, 0) } else { word }
}

/// Something done at an offset in one buffer, for the lanes in a mask.
type Access<'f> = &'f dyn Fn(Region, Value, Value) -> Vec<Value>;

/// What an access covers and gives.
#[derive(Clone, Copy)]
struct Extent {
    /// From the offset to the end of the last scalar; 0 if nothing is read or written.
    bytes: u32,
    results: usize,
    writes: bool,
    line: u32,
}

impl Extent {
    fn of(offsets: &[u32], writes: bool, line: u32) -> Extent {
        let bytes = offsets.iter().max().map_or(0, |last| last + 4);
        Extent { bytes, results: if writes { 0 } else { offsets.len() }, writes, line }
    }
}

impl Lowerer<'_> {
    pub(super) fn region(&mut self, memory: Memory) -> Region {
        let slot = self.memory.iter().position(|&known| known == memory).unwrap_or_else(|| {
            self.memory.push(memory);
            self.memory.len() - 1
        });
        self.b.region(slot, memory.access())
    }

    /// Lowers `access` once for each candidate, for the lanes whose `selector` is its number.
    pub(super) fn dispatch(
        &mut self,
        selector: Value,
        candidates: &[u32],
        results: usize,
        access: &mut dyn FnMut(&mut Self, u32) -> Result<Vec<Value>>,
    ) -> Result<Vec<Value>> {
        self.scope(|this| {
            let cells = this.allocate(results)?;
            for &candidate in candidates {
                this.spend(1 + results)?;
                this.when(this.b.eq(selector, candidate), |this| {
                    let values = access(this, candidate)?;
                    cells.clone().zip(values).for_each(|(cell, value)| this.set(cell, value));
                    Ok(())
                })?;
            }
            Ok(this.cells[cells].to_vec())
        })
    }

    fn access_one(
        &mut self,
        memory: Memory,
        offset: Value,
        extent: Extent,
        access: Access,
    ) -> Vec<Value> {
        let (b, region, mask) = (self.b, self.region(memory), self.effective());
        self.resources.use_memory(memory, self.unit.kind);
        if memory != Memory::Shared && extent.bytes > 0 {
            let site =
                Site { memory, stage: self.unit.kind, line: extent.line, writes: extent.writes };
            let outside = b.ult(b.region_size(region), b.add(offset, extent.bytes));
            b.report(self.resources.site(site), outside, mask);
            self.writes_memory |= extent.writes;
        }
        access(region, offset, mask)
    }

    fn access(&mut self, place: &Place, extent: Extent, access: Access) -> Result<Vec<Value>> {
        let b = self.b;
        match place.root {
            Root::Shared => {
                Ok(self.access_one(Memory::Shared, place.clamped_offset(b), extent, access))
            }
            Root::Block { first, count, which } => {
                // As on a GPU, an index may run past its array into the rest of the buffer.
                let mut offset = b.int(0);
                for (at, step) in place.steps.iter().enumerate() {
                    let stride = step.stride.max(1);
                    offset = b.add(offset, b.mul(b.umin(step.index, (FAR - 1) / stride), stride));
                    offset = if at == 0 { offset } else { b.umin(offset, FAR) };
                }
                let offset = b.add(offset, place.offset);
                let candidates =
                    b.known(which).map_or_else(|| (0..count).collect(), |only| vec![only]);
                self.dispatch(which, &candidates, extent.results, &mut |this, index| {
                    let memory = match first {
                        Memory::UniformBlock(first) => Memory::UniformBlock(first + index as usize),
                        Memory::StorageBlock(first) => Memory::StorageBlock(first + index as usize),
                        other => other,
                    };
                    Ok(this.access_one(memory, offset, extent, access))
                })
            }
            _ => invalid!(extent.line, "an atomic operation needs a buffer or shared variable"),
        }
    }

    pub(super) fn read_buffer(
        &mut self,
        place: &Place,
        offsets: &[u32],
        line: u32,
    ) -> Result<Vec<Value>> {
        let (b, scalars) = (self.b, place.ty.scalars());
        self.access(place, Extent::of(offsets, false, line), &|region, offset, _| {
            let scalars = offsets.iter().zip(scalars.iter().flatten());
            scalars.map(|(&at, &scalar)| load(b, region, b.add(offset, at), scalar)).collect()
        })
    }

    pub(super) fn write_buffer(
        &mut self,
        place: &Place,
        offsets: &[u32],
        values: &[Value],
        line: u32,
    ) -> Result<()> {
        let (b, scalars) = (self.b, place.ty.scalars());
        self.spend(offsets.len())?;
        let store = |region, offset, mask| {
            for ((&at, &value), scalar) in offsets.iter().zip(values).zip(&scalars) {
                let word = if *scalar == Some(Scalar::Bool) { b.and(value, 1) } else { value };
                b.store(region, Width::Word, b.add(offset, at), word, mask);
            }
            Vec::new()
        };
        self.access(place, Extent::of(offsets, true, line), &store).map(drop)
    }

    pub(super) fn atomic(
        &mut self,
        place: &Place,
        op: Atomic,
        operands: [Value; 2],
        line: u32,
    ) -> Result<Vec<Value>> {
        let (b, offsets) = (self.b, place.scalar_offsets());
        let extent = Extent { results: 1, ..Extent::of(&offsets, true, line) };
        self.access(place, extent, &|region, offset, mask| {
            vec![b.atomic(region, op, b.add(offset, offsets[0]), operands, mask)]
        })
    }

    /// Without an operation, only reads the counter.
    pub(super) fn counter(
        &mut self,
        counter: Value,
        op: Option<Atomic>,
        operands: [Value; 2],
        line: u32,
    ) -> Result<Value> {
        let b = self.b;
        let extent = Extent { bytes: 4, results: 1, writes: op.is_some(), line };
        let access = |region, offset, mask| match op {
            Some(op) => vec![b.atomic(region, op, offset, operands, mask)],
            None => vec![b.load(region, Width::Word, offset)],
        };
        let bindings = self.resources.counter_bindings.clone();
        let old = self.dispatch(b.shr(counter, 24), &bindings, 1, &mut |this, binding| {
            Ok(this.access_one(
                Memory::Counters(binding),
                b.and(counter, 0xff_ffff),
                extent,
                &access,
            ))
        })?;
        Ok(old[0])
    }

    /// The length of the array that ends a storage block.
    pub(super) fn open_length(&mut self, place: &Place, line: u32) -> Result<Vec<Value>> {
        let b = self.b;
        match (place.laid.as_deref(), place.ty.length()) {
            (Some(&Laid::Array { stride, .. }), Some(0)) => {
                let extent = Extent { bytes: 0, results: 1, writes: false, line };
                self.access(place, extent, &|region, offset, _| {
                    vec![b.udiv(b.imax(b.sub(b.region_size(region), offset), 0), stride.max(1))]
                })
            }
            (_, length) => Ok(vec![b.int(length.unwrap_or(0))]),
        }
    }

    /// Gives each variable a region, in which the lanes of each scalar are side by side.
    pub(super) fn clear_private(&mut self, variables: &[(Key, u32)]) -> Result<()> {
        let b = self.b;
        if variables.iter().map(|variable| u64::from(variable.1)).sum::<u64>()
            > MAX_PRIVATE_WORDS.into()
        {
            invalid!(0, "the shader's arrays hold more than {MAX_PRIVATE_WORDS} scalars");
        }
        for &(key, words) in variables {
            let (block, zero) = (4 * LANES as u32, b.int(0));
            let region = b.private(words * block);
            let offset = b.begin_loop(&[zero]);
            b.store_block(region, offset[0], zero, b.boolean(true));
            let next = b.add(offset[0], block);
            b.end_loop(&offset, &[next], b.ult(next, words * block));
            self.private.insert(key, region);
        }
        Ok(())
    }

    /// The offset of each lane's own copy of the scalar at `offset`.
    fn spread(&self, offset: Value) -> Value {
        self.b.add(self.b.mul(offset, LANES as u32), self.b.shl(self.b.lane(), 2))
    }

    pub(super) fn load_private(&self, region: Region, offset: Value) -> Value {
        match self.b.level(offset) {
            Level::Lane => self.b.load(region, Width::Word, self.spread(offset)),
            _ => self.b.load_block(region, self.b.mul(offset, LANES as u32)),
        }
    }

    pub(super) fn store_private(&self, region: Region, offset: Value, value: Value) {
        match self.b.level(offset) {
            Level::Lane => self.b.store(region, Width::Word, self.spread(offset), value, self.path),
            _ => self.b.store_block(region, self.b.mul(offset, LANES as u32), value, self.path),
        }
    }
}

//! Where a value is kept, and reading and writing it there.

use super::{Key, Lowerer};
use crate::error::{Result, invalid};
use crate::ir::{Builder, Region, Value, Width};
use crate::link::Laid;
use crate::tree::{Action, Expression, Node};
use crate::types::Type;
use crate::{Memory, Scalar};
use std::rc::Rc;

/// A variable whose index has more possible values than this is kept in memory.
const MAX_CHOICES: usize = 24;

#[derive(Clone)]
pub(super) enum Root {
    /// The first cell; and the variable with its size, if it could be moved to memory.
    Cells(usize, Option<(Key, u32)>),
    /// The value of an expression.
    Values(Rc<[Value]>),
    Private(Region),
    Uniforms,
    /// Atomic counters at a binding point. As a value, a counter is that and its offset.
    Counters(u32),
    Shared,
    /// One of `count` consecutive blocks, which `which` chooses.
    Block {
        first: Memory,
        count: u32,
        which: Value,
    },
}

/// An index that is not known until run time.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub index: Value,
    pub stride: u32,
    pub count: u32,
}

/// A part of a root. Offsets and strides are in bytes, at four a scalar outside blocks.
#[derive(Clone)]
pub(super) struct Place {
    pub root: Root,
    pub ty: Type,
    pub offset: u32,
    pub steps: Vec<Step>,
    /// In a block, the layout of `ty`; that of one block while `ty` is an array of them.
    pub laid: Option<Rc<Laid>>,
    pub is_block_array: bool,
    /// The components of the vector at the offset that make up `ty`.
    swizzle: Option<[u8; 4]>,
}

impl Place {
    pub fn new(root: Root, ty: Type) -> Place {
        Place {
            root,
            ty,
            offset: 0,
            steps: Vec::new(),
            laid: None,
            is_block_array: false,
            swizzle: None,
        }
    }

    fn field(&mut self, at: usize) {
        let Type::Struct(members) = self.ty.clone() else { return };
        self.ty = members.fields[at].ty.clone();
        match self.laid.take().as_deref() {
            Some(Laid::Struct(fields)) => {
                (self.offset, self.laid) = (self.offset + fields[at].0, Some(fields[at].1.clone()))
            }
            _ => self.offset += 4 * members.start(at),
        }
    }

    fn row_stride(&self) -> u32 {
        match self.laid.as_deref() {
            Some(Laid::Numeric { row_stride, .. }) => *row_stride,
            _ => 4,
        }
    }

    fn index(&mut self, b: &Builder, mut index: Value) {
        let Some((element, mut count)) = self.ty.element() else { return };
        let is_matrix = self.ty.shape().is_some_and(|shape| shape.is_matrix());
        self.ty = element;
        if let (true, Root::Block { which, .. }) = (self.is_block_array, &mut self.root) {
            *which = b.add(b.mul(*which, count), b.umin(index, count - 1));
            self.is_block_array = self.ty.length().is_some();
            return;
        }
        if let Some(order) = self.swizzle.take() {
            let order = &order[..count as usize];
            let pick =
                |rest, at: usize| b.select(b.eq(index, at as u32), u32::from(order[at]), rest);
            index = (1..order.len()).fold(b.int(order[0].into()), pick);
            count = order.iter().fold(0, |count, &at| count.max(u32::from(at) + 1));
        }
        let stride = match self.laid.clone().as_deref() {
            Some(Laid::Array { stride, element }) => {
                self.laid = Some(element.clone());
                *stride
            }
            Some(Laid::Numeric { column_stride, .. }) if is_matrix => *column_stride,
            Some(_) => self.row_stride(),
            None => 4 * self.ty.words(),
        };
        match b.known(index) {
            Some(at) if at < count => self.offset += at * stride,
            _ => self.steps.push(Step { index, stride, count }),
        }
    }

    /// The offset of each scalar from that of the place.
    pub fn scalar_offsets(&self) -> Vec<u32> {
        let count = self.ty.words();
        match (&self.swizzle, &self.laid) {
            (Some(order), _) => order[..count as usize]
                .iter()
                .map(|&at| u32::from(at) * self.row_stride())
                .collect(),
            (None, Some(laid)) => laid.scalar_offsets(&self.ty),
            (None, None) => (0..count).map(|word| 4 * word).collect(),
        }
    }

    /// Its offset, with each index kept within its array. GLSL leaves anything else undefined.
    pub fn clamped_offset(&self, b: &Builder) -> Value {
        let term = |step: &Step| b.mul(b.umin(step.index, step.count - 1), step.stride);
        b.add(self.steps.iter().fold(b.int(0), |sum, step| b.add(sum, term(step))), self.offset)
    }

    fn choice_count(&self) -> usize {
        self.steps.iter().map(|step| step.count as usize).product()
    }

    /// Each word at which the place can start, with the mask of the lanes where it does.
    fn choices(&self, b: &Builder) -> Vec<(usize, Value)> {
        self.steps.iter().fold(
            vec![(self.offset as usize / 4, b.boolean(true))],
            |choices, step| {
                let narrow = |&(word, mask): &(usize, Value)| {
                    (0..step.count).map(move |at| {
                        (word + (at * step.stride / 4) as usize, b.and(mask, b.eq(step.index, at)))
                    })
                };
                choices.iter().flat_map(narrow).collect()
            },
        )
    }
}

impl Lowerer<'_> {
    pub(super) fn place(&mut self, expression: &Expression) -> Result<Place> {
        match &expression.node {
            Node::Variable(variable) => {
                match self.places.get(&self.key(self.frame.shader, *variable)) {
                    Some(place) => Ok(place.clone()),
                    None => invalid!(expression.line, "a variable is used outside its scope"),
                }
            }
            Node::Apply(
                action @ (Action::Field(_) | Action::Index | Action::Swizzle(_)),
                operands,
            ) => {
                let mut place = self.deeper(|this| this.place(&operands[0]))?;
                match action {
                    Action::Field(at) => place.field(*at),
                    Action::Swizzle(order) => {
                        let outer = place.swizzle.unwrap_or([0, 1, 2, 3]);
                        place.swizzle = Some(order.map(|at| outer[usize::from(at)]));
                        place.ty = expression.ty.clone();
                    }
                    _ => place.index(self.b, self.scalar(&operands[1])?),
                }
                Ok(place)
            }
            _ => {
                let value = self.value(expression)?;
                Ok(Place::new(Root::Values(value.values.into()), value.ty))
            }
        }
    }

    /// Asks for a variable to be kept in memory, if that is better and still possible.
    fn wants_memory(&mut self, place: &Place) -> bool {
        let Root::Cells(_, Some(variable)) = place.root else { return false };
        let wants = self.may_restart && place.choice_count() > MAX_CHOICES;
        self.wanted.extend(wants.then_some(variable));
        wants
    }

    pub(super) fn read(&mut self, place: &Place, line: u32) -> Result<Vec<Value>> {
        let (b, offsets) = (self.b, place.scalar_offsets());
        self.spend(offsets.len())?;
        let start = place.offset as usize / 4;
        let pick =
            |values: &[Value]| offsets.iter().map(|&at| values[start + at as usize / 4]).collect();
        match &place.root {
            Root::Cells(first, _) if place.steps.is_empty() => Ok(pick(&self.cells[*first..])),
            Root::Values(values) if place.steps.is_empty() => Ok(pick(values)),
            Root::Cells(first, _) => {
                let last =
                    place.steps.iter().map(|step| (step.count - 1) * step.stride).sum::<u32>()
                        + offsets.iter().max().unwrap_or(&0);
                let values = self.cells[*first..=first + start + last as usize / 4].to_vec();
                self.choose(place, &values, &offsets)
            }
            Root::Values(values) => self.choose(place, values, &offsets),
            Root::Private(region) => {
                let offset = place.clamped_offset(b);
                Ok(offsets
                    .iter()
                    .map(|&at| self.load_private(*region, b.add(offset, at)))
                    .collect())
            }
            Root::Counters(binding) => {
                let offset = place.clamped_offset(b);
                Ok(offsets.iter().map(|&at| b.add(offset, at + (binding << 24))).collect())
            }
            Root::Uniforms => self.read_uniform(place, &offsets),
            Root::Shared | Root::Block { .. } => self.read_buffer(place, &offsets, line),
        }
    }

    /// Reads at an index that is not known, from `values`, which start at the root.
    fn choose(&mut self, place: &Place, values: &[Value], offsets: &[u32]) -> Result<Vec<Value>> {
        let b = self.b;
        self.spend(values.len())?;
        let constants: Option<Vec<u32>> = values.iter().map(|&value| b.known(value)).collect();
        if let Some(words) = constants.filter(|_| place.choice_count() > MAX_CHOICES / 2) {
            let (table, offset) = (b.table(&words), place.clamped_offset(b));
            // It was compared with each region before it.
            self.spend(table.index())?;
            return Ok(offsets
                .iter()
                .map(|&at| b.load(table, Width::Word, b.add(offset, at)))
                .collect());
        }
        if self.wants_memory(place) {
            return Ok(vec![self.active; offsets.len()]);
        }
        let choices = place.choices(b);
        let chain = |&at: &u32| {
            let value = |word: usize| values[word + at as usize / 4];
            choices
                .iter()
                .fold(value(choices[0].0), |rest, &(word, mask)| b.select(mask, value(word), rest))
        };
        Ok(offsets.iter().map(chain).collect())
    }

    fn read_uniform(&mut self, place: &Place, offsets: &[u32]) -> Result<Vec<Value>> {
        let b = self.b;
        self.spend(place.choice_count() * offsets.len() / 16)?;
        let starts = place.steps.iter().fold(vec![place.offset], |starts, step| {
            starts
                .iter()
                .flat_map(|start| (0..step.count).map(move |at| start + at * step.stride))
                .collect()
        });
        for start in starts {
            offsets.iter().for_each(|at| self.resources.use_uniform(start + at));
        }
        let (region, offset) = (self.region(Memory::Uniforms), place.clamped_offset(b));
        // As a value, a sampler is its offset among the uniforms.
        let load = |(&at, scalar): (&u32, Option<Scalar>)| match scalar {
            Some(scalar) => super::memory::load(b, region, b.add(offset, at), scalar),
            None => b.add(offset, at),
        };
        Ok(offsets.iter().zip(place.ty.scalars()).map(load).collect())
    }

    pub(super) fn write(&mut self, place: &Place, values: &[Value], line: u32) -> Result<()> {
        let (b, offsets) = (self.b, place.scalar_offsets());
        match place.root {
            Root::Cells(..) if self.wants_memory(place) => {}
            Root::Cells(first, _) => {
                self.spend(place.choice_count() * offsets.len())?;
                for (word, mask) in place.choices(b) {
                    for (&at, &value) in offsets.iter().zip(values) {
                        let cell = first + word + at as usize / 4;
                        self.set(cell, b.select(mask, value, self.cells[cell]));
                        self.written.get_mut(cell).into_iter().for_each(|written| *written = true);
                    }
                }
            }
            Root::Private(region) => {
                self.spend(offsets.len())?;
                let offset = place.clamped_offset(b);
                for (&at, &value) in offsets.iter().zip(values) {
                    self.store_private(region, b.add(offset, at), value);
                }
            }
            Root::Shared | Root::Block { .. } => {
                self.write_buffer(place, &offsets, values, line)?
            }
            Root::Values(_) | Root::Uniforms | Root::Counters(_) => {
                invalid!(line, "this cannot be assigned to")
            }
        }
        Ok(())
    }
}

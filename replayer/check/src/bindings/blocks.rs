//! From a program's blocks to buffer ranges (sections 7.6.3, 7.7.2 and 7.8).

use gltape_api::sizes::ShaderType;
use gltape_event::{Reflection, Variable};
use gltape_state::*;
use std::ops::Range;

/// An active uniform or storage block, or a buffer of atomic counters.
#[derive(Clone, Copy, Debug)]
pub struct BlockBinding<'s> {
    pub program: ProgramKey,
    pub target: IndexedTarget,
    /// Not escaped. Atomic counters have none.
    pub name: Option<&'s str>,
    /// The binding point.
    pub point: Set<u32>,
    pub range: Set<BufferRange>,
    pub buffer: Option<(BufferKey, &'s Object<Buffer>)>,
    /// The least number of bytes that the range must have.
    pub needed: u64,
}

/// Drivers round a storage block's size up to 16 bytes. No shader can reach that padding, and a
/// buffer of one counter is too common to blame.
fn without_padding(reflection: &Reflection, block: usize, size: u32) -> u64 {
    let end = |it: &Variable| {
        let last = |count: i32, stride: i32| i64::from(count.max(1) - 1) * i64::from(stride);
        let element = last(it.size, it.array_stride)
            .max(last(it.top_level_array_size, it.top_level_array_stride));
        element + i64::from(it.offset) + ShaderType::of(it.ty).bytes() as i64
    };
    let members = reflection.buffer_variables.iter().filter(|it| it.block as usize == block);
    let size = i64::from(size);
    members.map(end).max().unwrap_or(0).clamp((size - 15).max(0), size) as u64
}

impl<'s> BlockBinding<'s> {
    #[inline]
    pub(crate) fn each(
        context: &Context,
        objects: &'s Objects,
        compute: bool,
        mut visit: impl FnMut(Self),
    ) {
        for (key, program, executable) in context.programs(objects, compute) {
            let mut block = |target, name, point: Set<u32>, needed| {
                let range = context.indexed_buffer(objects, target, *point);
                let buffer = range.buffer.and_then(|key| Some((key, objects.get(key)?)));
                visit(Self { program: key, target, name, point, range, buffer, needed });
            };
            let reflection = &executable.reflection;
            for (it, &point) in reflection.uniform_blocks.iter().zip(&program.uniform_bindings) {
                if it.stages != 0 {
                    block(IndexedTarget::Uniform, Some(it.name.as_str()), point, it.size.into());
                }
            }
            let storage = reflection.storage_blocks.iter().zip(&program.storage_bindings);
            for (index, (it, &point)) in storage.enumerate().filter(|(_, it)| it.0.stages != 0) {
                let needed = without_padding(reflection, index, it.size);
                block(IndexedTarget::Storage, Some(it.name.as_str()), point, needed);
            }
            for it in &reflection.atomic_buffers {
                let point = Set { value: it.binding, by: executable.link };
                block(IndexedTarget::AtomicCounter, None, point, it.size.into());
            }
        }
    }

    /// The bytes of the buffer that the range stands for, at the buffer's present size.
    #[inline]
    pub fn held(&self) -> Range<u64> {
        self.range.within(self.buffer.map_or(0, |(_, buffer)| buffer.size()))
    }

    /// As in `block "Lights" of program 3`.
    pub fn title(&self, objects: &Objects) -> String {
        let program = objects.named(self.program);
        match self.name {
            Some(name) => format!("block \"{}\" of {program}", Value::text(name)),
            None => format!("the atomic counter block of {program}"),
        }
    }

    /// As in `uniform binding 2`.
    pub fn place(&self) -> String {
        let kind = match self.target {
            IndexedTarget::Uniform => "uniform",
            IndexedTarget::Storage => "storage",
            IndexedTarget::AtomicCounter => "atomic counter",
            IndexedTarget::Feedback => "transform feedback",
        };
        format!("{kind} binding {}", *self.point)
    }
}

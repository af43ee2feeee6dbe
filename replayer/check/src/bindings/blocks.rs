//! From a program's blocks to buffer ranges (sections 7.6.3, 7.7.2 and 7.8).

use gltape_api::sizes::ShaderType;
use gltape_event::Variable;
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

/// Where the last member of a block ends. Drivers round its size up to 16 bytes from there.
fn members_end(variables: &[Variable], block: usize) -> Option<u64> {
    let end = |it: &Variable| {
        let last = |count: i32, stride: i32| i64::from(count.max(1) - 1) * i64::from(stride);
        let element = last(it.size, it.array_stride)
            .max(last(it.top_level_array_size, it.top_level_array_stride));
        let ty = ShaderType::of(it.ty);
        let vectors = if it.row_major { ty.rows } else { ty.columns };
        let bytes = (ty.bytes() as i64).max(i64::from(vectors) * i64::from(it.matrix_stride));
        (element + i64::from(it.offset) + bytes).max(0) as u64
    };
    variables.iter().filter(|it| it.block as usize == block).map(end).max()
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
                // No shader can reach the padding, and a buffer of one counter is too common to blame.
                let (size, end) =
                    (u64::from(it.size), members_end(&reflection.buffer_variables, index));
                let needed = end.unwrap_or(size).clamp(size.saturating_sub(15), size);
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

    /// Whether a uniform block's members fit into the range, so that only its padding does not.
    pub(crate) fn lacks_only_padding(&self, objects: &Objects) -> bool {
        let end = || {
            let reflection = &objects.get(self.program)?.executable.as_ref()?.reflection;
            let index =
                reflection.uniform_blocks.iter().position(|it| Some(&*it.name) == self.name)?;
            members_end(&reflection.uniforms, index)
        };
        let held = self.held().end - self.held().start;
        self.target == IndexedTarget::Uniform
            && end().is_some_and(|end| end.max(self.needed.saturating_sub(15)) <= held)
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

//! What the kernels of all stages have in common: their regions, and a shader's resources.

use crate::sample::{self, SamplerKey};
use gltape_glsl::ir::{Access, Builder, Region, Value, Width};
use gltape_glsl::{Environment, Memory, Program, Stage, StageKind, TextureRequest};
use gltape_shade::{Backend, Kernel};
use std::sync::Arc;

/// A linked program. Kernels are cached by its `id`, which no other has.
#[derive(Debug)]
pub struct Linked {
    pub id: u32,
    pub program: Program,
}

impl Linked {
    pub fn stage(&self, kind: StageKind) -> Option<&Stage> {
        match kind {
            StageKind::Vertex => self.program.vertex.as_ref(),
            StageKind::Geometry => self.program.geometry.as_ref(),
            StageKind::Fragment => self.program.fragment.as_ref(),
            StageKind::Compute => self.program.compute.as_ref(),
        }
    }
}

/// What a kernel's region holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    /// The words that the pipeline gives each draw, then the samplers' descriptors.
    Parameters,
    Memory(Memory),
    /// The texels behind one of the program's samplers.
    Texels(usize),
    /// The memory that this one of a draw's vertex arrays is in.
    Array(usize),
    /// A band's part of one plane of an attachment.
    Plane {
        attachment: usize,
        plane: usize,
    },
    /// A block that counts the samples that pass.
    Passed,
}

/// A stage and all of its bindings that change its code.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct StageKey {
    pub program: u32,
    /// They match [`Stage::samplers`].
    pub samplers: Vec<SamplerKey>,
}

/// A kernel, and what to run it on.
pub struct Compiled {
    pub kernel: Kernel,
    pub slots: Vec<Slot>,
    pub linked: Arc<Linked>,
}

/// Builds the code around a stage.
pub struct Frame<'a> {
    stage: &'a Stage,
    key: &'a StageKey,
    /// The number of parameter words before the descriptors.
    header: usize,
    slots: Vec<Slot>,
}

impl<'a> Frame<'a> {
    pub fn new(stage: &'a Stage, key: &'a StageKey, header: usize) -> Frame<'a> {
        Frame { stage, key, header, slots: Vec::new() }
    }

    pub fn slot(&mut self, b: &Builder, slot: Slot) -> Region {
        let index = self.slots.iter().position(|&known| known == slot).unwrap_or_else(|| {
            self.slots.push(slot);
            self.slots.len() - 1
        });
        let access = match slot {
            Slot::Parameters => Access::Constant,
            Slot::Memory(memory) => memory.access(),
            Slot::Texels(_) | Slot::Array(_) => Access::Read,
            Slot::Plane { .. } | Slot::Passed => Access::Write,
        };
        b.region(index, access)
    }

    pub fn parameter(&mut self, b: &Builder, word: usize) -> Value {
        b.load(self.slot(b, Slot::Parameters), Width::Word, 4 * word as u32)
    }

    pub fn into_slots(self) -> Vec<Slot> {
        self.slots
    }
}

impl Compiled {
    pub fn new(
        b: Builder,
        slots: Vec<Slot>,
        linked: &Arc<Linked>,
        backend: Backend,
    ) -> Arc<Compiled> {
        Compiled::of(Kernel::new(b.finish(), backend), slots, linked)
    }

    pub fn of(kernel: Kernel, slots: Vec<Slot>, linked: &Arc<Linked>) -> Arc<Compiled> {
        Arc::new(Compiled { kernel, slots, linked: linked.clone() })
    }
}

impl Environment for Frame<'_> {
    fn region(&mut self, builder: &Builder, memory: Memory) -> Region {
        self.slot(builder, Slot::Memory(memory))
    }

    fn texture(&mut self, b: &Builder, request: &TextureRequest) -> [Value; 4] {
        let index = self.stage.samplers.iter().position(|&sampler| sampler == request.sampler);
        let index = index.expect("a stage lists its samplers");
        let before: usize = self.key.samplers[..index].iter().map(SamplerKey::words).sum();
        let texels = self.slot(b, Slot::Texels(request.sampler));
        let descriptor = self.slot(b, Slot::Parameters);
        let at = 4 * (self.header + before) as u32;
        sample::build(b, &self.key.samplers[index], request, texels, descriptor, at)
    }
}

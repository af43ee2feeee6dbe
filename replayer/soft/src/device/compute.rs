//! Compute shaders (OpenGL 4.6, chapter 19). Work groups run in order, so their results never vary.

use super::kernels::cached;
use super::resources::Source;
use super::{Bound, Device, Problem};
use crate::shader::{Compiled, Frame, Linked, Slot, StageKey};
use gltape_glsl::ir::Builder;
use gltape_glsl::{Input, Layout, Memory, Stage, StageKind, System};
use gltape_shade::{Backend, Batch, Bytes, Group};
use std::sync::Arc;

/// The most invocations of one dispatch, counting each work group as at least sixteen.
const MOST_INVOCATIONS: u64 = 1 << 29;

/// A group's words are its lanes, its first invocation and its work group. The parameters are the
/// numbers of work groups.
fn compile(linked: &Arc<Linked>, stage: &Stage, key: &StageKey, backend: Backend) -> Arc<Compiled> {
    let (b, mut frame) = (Builder::new(), Frame::new(stage, key, 3));
    let inputs = stage.inputs.iter().map(|input| match *input {
        Input::System(System::NumWorkGroups(axis)) => frame.parameter(&b, usize::from(axis % 3)),
        Input::System(System::WorkGroupId(axis)) => b.group_word(2 + usize::from(axis % 3)),
        Input::System(System::LocalInvocationIndex) => b.add(b.lane(), b.group_word(1)),
        _ => b.int(0),
    });
    let inputs: Vec<_> = inputs.collect();
    stage.inline(&b, &inputs, b.mask_from_bits(b.group_word(0)), &mut frame);
    Compiled::new(b, frame.into_slots(), linked, backend)
}

impl Device {
    pub fn dispatch(&mut self, bound: &Arc<Bound>, counts: [u32; 3]) {
        let Some(stage) = bound.linked.stage(StageKind::Compute) else { return };
        let Layout::Compute { local_size, shared_bytes } = stage.layout else { return };
        let product = |numbers: [u32; 3]| {
            numbers.into_iter().fold(1u64, |product, it| product.saturating_mul(it.into()))
        };
        let (size, total) = (product(local_size), product(counts));
        if total.saturating_mul(size.max(16)) > MOST_INVOCATIONS
            || size > 1 << 12
            || shared_bytes > 1 << 20
        {
            return self.refuse(
                "a dispatch of more than 2^29 invocations, or of more than 4096 in a work group",
            );
        }
        if self.kernels.endless.contains(&bound.linked.id) {
            return self.problems.push((self.issuer, Problem::Endless(bound.linked.id)));
        }
        self.flush();
        let mut parameters = counts.to_vec();
        let (key, backend) =
            (self.stage_key(bound, StageKind::Compute, &mut parameters), self.kernels.backend);
        let compiled = cached(&mut self.kernels.compute, &key, || {
            compile(&bound.linked, stage, &key, backend)
        });
        self.scene.written = bound.writable().collect();
        let prepared = self.prepare(&compiled, bound, parameters, |_| Source::Local);
        let (worker, mut shared) = (&mut self.worker, vec![0; shared_bytes as usize]);
        let outcome =
            self.store.with_written(&std::mem::take(&mut self.scene.written), |written| {
                let mut regions = prepared.regions(written);
                if let Some(at) =
                    compiled.slots.iter().position(|&slot| slot == Slot::Memory(Memory::Shared))
                {
                    regions[at] = Bytes::write(&mut shared);
                }
                (0..total as u32).try_for_each(|index| {
                    let [x, y, z] = [
                        index % counts[0],
                        index / counts[0] % counts[1],
                        index / counts[0] / counts[1],
                    ];
                    worker.groups.clear();
                    worker.groups.extend((0..size as u32).step_by(16).map(|first| Group {
                        record: 0,
                        words: [!(!0 << (size as u32 - first).min(16)), first, x, y, z, 0, 0],
                    }));
                    let batch =
                        Batch { groups: &worker.groups, regions: &regions, ..Batch::default() };
                    compiled.kernel.run(&prepared.constants, batch, &mut worker.scratches[0])
                })
            });
        let mut problems = Vec::new();
        prepared.report(outcome, &mut worker.scratches[0], &mut problems);
        self.take_in(problems);
    }
}

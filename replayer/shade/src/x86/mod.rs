//! Compiles a function to x86-64 machine code, and runs that.
//!
//! The code reads and writes only its frame, its constants and literals, the batch's arrays at
//! indices that [`Kernel::run`](crate::Kernel::run) has checked, and regions at offsets that it
//! checks itself against the limits in the frame.

mod allocate;
mod arithmetic;
mod emit;
mod encode;
mod executable;
mod frame;
mod memory;
mod select;
mod steps;

pub(crate) use encode::Isa;

use crate::interpreter::execute;
use crate::kernel::{Needs, Run};
use crate::{Backend, Bytes, Constants, Endless, Group, Lanes};
use executable::Executable;
use frame::{ARGUMENTS, Describes, Field, Layout, OPERANDS, REGION_WORDS};
use gltape_glsl::ir::{Backing, Function, GROUP_WORDS, LANES, Op};
use std::ops::Range;

impl Isa {
    /// The instruction set of a back end, if this processor has it.
    pub fn of(backend: Backend) -> Option<Isa> {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            let avx512 =
                || has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
            match backend {
                Backend::Avx2 if has!("avx2") && has!("fma") => return Some(Isa::Avx2),
                Backend::Avx512 if avx512() => return Some(Isa::Avx512),
                _ => {}
            }
        }
        let _ = backend;
        None
    }
}

pub(crate) struct Compiled {
    executable: Executable,
    resume: usize,
    pool: Vec<Lanes>,
    layout: Layout,
    frame_size: usize,
}

fn set_word(frame: &mut [Lanes], word: usize, value: u32) {
    frame[word / LANES].0[word % LANES] = value;
}

fn set_pointer(frame: &mut [Lanes], word: usize, value: usize) {
    set_word(frame, word, value as u32);
    set_word(frame, word + 1, (value as u64 >> 32) as u32);
}

/// Whether a group's only effects are block stores and reports, which can be made twice.
fn can_pair(function: &Function) -> bool {
    let is_own = |op| {
        matches!(
            op,
            Op::Input(_)
                | Op::Output(_)
                | Op::Store(..)
                | Op::Atomic(..)
                | Op::Call { .. }
                | Op::Barrier
        )
    };
    !function.code().iter().any(|instruction| is_own(instruction.op))
        && !function.regions().iter().any(|backing| matches!(backing, Backing::Private(_)))
}

impl Compiled {
    pub fn new(
        function: &Function,
        needs: &Needs,
        isa: Isa,
        apart: Option<usize>,
    ) -> Option<Compiled> {
        let apart =
            apart.filter(|&word| isa == Isa::Avx512 && word < GROUP_WORDS && can_pair(function));
        let layout = Layout::new(needs, function.regions().len());
        let (listing, pool) = select::select(function, isa, layout, apart.is_some());
        let emit::Emitted { bytes, resume, frame_size } = emit::emit(&listing, isa, layout, apart);
        Some(Compiled { executable: Executable::new(&bytes)?, resume, pool, layout, frame_size })
    }

    pub fn bytes(&self) -> &[u8] {
        self.executable.bytes()
    }

    pub fn run(
        &self,
        run: &mut Run,
        constants: &Constants,
        frames: &mut Vec<Lanes>,
    ) -> Result<(), Endless> {
        let (count, size) = (run.batch.groups.len(), self.frame_size);
        if frames.len() < size * run.concurrent() {
            frames.resize(size * run.concurrent(), Lanes::default());
        }
        let outputs = run.batch.outputs.as_mut_ptr().expose_provenance();
        if !run.needs.barriers {
            self.fill(frames, run, constants, 0..count, outputs);
            return self.advance(run, 0, frames).map(drop);
        }
        for (group, frame) in frames.chunks_mut(size).take(count).enumerate() {
            self.fill(frame, run, constants, group..group + 1, outputs);
        }
        let mut entries = vec![Some(0); count];
        while entries.iter().any(Option::is_some) {
            for (entry, frame) in entries.iter_mut().zip(frames.chunks_mut(size)) {
                *entry = entry.map_or(Ok(None), |entry| self.advance(run, entry, frame))?;
            }
        }
        Ok(())
    }

    /// Prepares a frame for running some of the groups.
    fn fill(
        &self,
        frame: &mut [Lanes],
        run: &Run,
        constants: &Constants,
        groups: Range<usize>,
        outputs: usize,
    ) {
        let batch = &run.batch;
        let strides =
            [run.input_stride, run.output_stride].map(|stride| stride * size_of::<Lanes>());
        let own = batch.groups[groups.clone()].as_ptr_range();
        let fields = [
            (Field::Constants, constants.0.as_ptr().expose_provenance()),
            (Field::Pool, self.pool.as_ptr().expose_provenance()),
            (Field::Group, own.start.expose_provenance()),
            (Field::GroupsEnd, own.end.addr()),
            (Field::Records, batch.records.as_ptr().expose_provenance()),
            (Field::Inputs, batch.inputs.as_ptr().expose_provenance() + groups.start * strides[0]),
            (Field::Outputs, outputs + groups.start * strides[1]),
            (Field::InputStride, strides[0]),
            (Field::OutputStride, strides[1]),
        ];
        for (field, value) in fields {
            set_pointer(frame, 2 * field as usize, value);
        }
        for &index in &run.needs.regions {
            let bytes = run.region(index, groups.start);
            let start = self.layout.regions * LANES + index * REGION_WORDS;
            let limit = |size: u32| bytes.size().saturating_sub(size - 1);
            let (pointer, store_limit) = match bytes {
                Bytes::Read(bytes) => (bytes.as_ptr().expose_provenance(), 0),
                Bytes::Write(cells) => (cells.as_ptr().expose_provenance(), limit(64)),
            };
            set_pointer(frame, start + Describes::Pointer as usize, pointer);
            set_word(frame, start + Describes::Size as usize, limit(1));
            set_word(frame, start + Describes::HalfLimit as usize, limit(2));
            set_word(frame, start + Describes::WordLimit as usize, limit(4));
            set_word(frame, start + Describes::BlockLimit as usize, limit(64));
            set_word(frame, start + Describes::StoreLimit as usize, store_limit);
        }
    }

    /// Runs a frame's groups. If it stops at a barrier, gives the entry point to go on at.
    fn advance(
        &self,
        run: &mut Run,
        mut entry: usize,
        frame: &mut [Lanes],
    ) -> Result<Option<usize>, Endless> {
        loop {
            // SAFETY: `Isa::of` found the instructions on this processor. `run` gave the frame its
            // size and `fill` its pointers, which `run` still borrows; see the module's invariant.
            let at = match unsafe { self.executable.call(entry, frame) } {
                frame::FINISHED => return Ok(None),
                frame::ENDLESS => return Err(Endless),
                at => at as usize,
            };
            entry = self.resume;
            // A batch is far smaller than the range of the pointer's low word.
            let current = frame[0].0[2 * Field::Group as usize];
            let group = current.wrapping_sub(run.batch.groups.as_ptr().addr() as u32) as usize
                / size_of::<Group>();
            match run.function.code()[at].op {
                Op::Barrier => return Ok(Some(entry)),
                Op::Call { id, arguments, results } => {
                    let (before, to) = frame.split_at_mut(self.layout.results);
                    let from = &before[ARGUMENTS..][..arguments as usize];
                    run.call(id, group, before[OPERANDS].bits(), from, &mut to[..results.into()]);
                }
                op => frame[OPERANDS] = execute(run, op, group, |index| &frame[OPERANDS + index]),
            }
        }
    }
}

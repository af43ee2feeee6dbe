//! A function that is ready to run.

use crate::interpreter::Interpreter;
use crate::prologue::Prologue;
use crate::x86::{Compiled, Isa};
use crate::{Batch, Bytes, Constants, Lanes};
use gltape_glsl::ir::{Backing, Function, Op};
use std::cell::Cell;
use std::sync::LazyLock;

/// How many instructions a group may spend on repeating loops.
pub(crate) const BUDGET: i64 = 1 << 27;

/// What runs a kernel. All give the same bits, but for which NaN an operation returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Interpreter,
    /// Machine code for x86-64 with AVX2 and FMA.
    Avx2,
    /// Machine code for x86-64 with AVX-512 F, BW, DQ and VL.
    Avx512,
}

impl Backend {
    /// Those that this processor can run, the fastest last.
    pub fn available() -> impl Iterator<Item = Backend> {
        let all = [Backend::Interpreter, Backend::Avx2, Backend::Avx512];
        all.into_iter()
            .filter(|&backend| backend == Backend::Interpreter || Isa::of(backend).is_some())
    }

    /// The best that this processor has, unless the environment variable `GLTAPE_SHADERS` asks for
    /// `interpreter` or `avx2`.
    pub fn fastest() -> Backend {
        static CHOICE: LazyLock<Backend> = LazyLock::new(|| {
            let wish = std::env::var("GLTAPE_SHADERS").unwrap_or_default();
            let wished =
                Backend::available().find(|it| format!("{it:?}").eq_ignore_ascii_case(&wish));
            wished.or(Backend::available().last()).unwrap_or(Backend::Interpreter)
        });
        *CHOICE
    }
}

/// A group used up its budget, so the rest of its batch was not run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a loop did not end within {BUDGET} instructions")]
pub struct Endless;

/// One thread's working memory, for any kernel.
#[derive(Default)]
pub struct Scratch {
    pub(crate) frames: Vec<Lanes>,
    pub(crate) private: Vec<u8>,
    pub(crate) reports: Vec<u32>,
}

impl Scratch {
    /// The sites that were reported since the last call, each once.
    pub fn take_reports(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.reports)
    }
}

/// What a function needs from its batch and its scratch memory.
#[derive(Default)]
pub(crate) struct Needs {
    inputs: usize,
    outputs: usize,
    record: usize,
    pub arguments: usize,
    pub results: usize,
    pub barriers: bool,
    /// The regions that are accessed after the prologue.
    pub regions: Vec<usize>,
    /// Where each private region starts, and then their total size.
    private: Vec<usize>,
}

impl Needs {
    fn of(function: &Function) -> Needs {
        let mut needs = Needs { private: vec![0], ..Needs::default() };
        for instruction in &function.code()[function.prologue()..] {
            match instruction.op {
                Op::Input(slot) => needs.inputs = needs.inputs.max(slot as usize + 1),
                Op::Output(slot) => needs.outputs = needs.outputs.max(slot as usize + 1),
                Op::Record(index) => needs.record = needs.record.max(index as usize + 1),
                Op::Call { arguments, results, .. } => {
                    needs.arguments = needs.arguments.max(arguments as usize);
                    needs.results = needs.results.max(results.into());
                }
                Op::Barrier => needs.barriers = true,
                Op::RegionSize(region)
                | Op::Load(region, _)
                | Op::LoadBlock(region)
                | Op::Store(region, _)
                | Op::StoreBlock(region)
                | Op::Atomic(region, _) => needs.regions.push(region.index()),
                _ => {}
            }
        }
        needs.regions.sort_unstable();
        needs.regions.dedup();
        let mut end = 0;
        for backing in function.regions() {
            end += if let Backing::Private(bytes) = backing { *bytes as usize } else { 0 };
            needs.private.push(end);
        }
        needs
    }
}

/// A batch while it runs.
pub(crate) struct Run<'a, 'b> {
    pub function: &'a Function,
    pub needs: &'a Needs,
    pub batch: Batch<'b>,
    pub input_stride: usize,
    pub output_stride: usize,

    private: &'a [Cell<u8>],
    reports: &'a mut Vec<u32>,
}

impl Run<'_, '_> {
    /// How many groups are under way at a time.
    pub fn concurrent(&self) -> usize {
        if self.needs.barriers { self.batch.groups.len() } else { 1 }
    }

    pub fn region(&self, index: usize, group: usize) -> Bytes<'_> {
        match &self.function.regions()[index] {
            Backing::Private(_) => {
                let bounds = &self.needs.private;
                let start = if self.needs.barriers { group * bounds[bounds.len() - 1] } else { 0 };
                Bytes::Write(&self.private[start + bounds[index]..start + bounds[index + 1]])
            }
            backing => Bytes::of(backing, self.batch.regions),
        }
    }

    pub fn report(&mut self, site: u32) {
        if !self.reports.contains(&site) {
            self.reports.push(site);
        }
    }

    pub fn call(&mut self, id: u32, group: usize, mask: u16, from: &[Lanes], to: &mut [Lanes]) {
        to.fill(Lanes::default());
        if let Some(host) = self.batch.host.as_mut().filter(|_| mask != 0) {
            host.call(id, group, mask, from, to);
        }
    }
}

enum Executor {
    Interpreter(Interpreter),
    Compiled(Compiled),
}

pub struct Kernel {
    function: Function,
    needs: Needs,
    prologue: Prologue,
    executor: Executor,
}

impl Kernel {
    /// Falls back on the interpreter if the processor lacks `backend`, or the system refuses
    /// executable memory.
    pub fn new(function: Function, backend: Backend) -> Kernel {
        Kernel::build(function, backend, None)
    }

    /// A kernel that may run two consecutive groups as one of 32 lanes, which hides much of the
    /// latency of a long shader. The results are those of [`Kernel::new`] if groups whose word
    /// `apart` differs never write what the other reads or writes, and if taking a branch, going
    /// round a loop or passing an exit does no harm to a group in which no lane asked for it.
    pub fn paired(function: Function, backend: Backend, apart: usize) -> Kernel {
        Kernel::build(function, backend, Some(apart))
    }

    fn build(function: Function, backend: Backend, apart: Option<usize>) -> Kernel {
        let needs = Needs::of(&function);
        let executor =
            match Isa::of(backend).and_then(|isa| Compiled::new(&function, &needs, isa, apart)) {
                Some(compiled) => Executor::Compiled(compiled),
                None => Executor::Interpreter(Interpreter::new(&function)),
            };
        Kernel { prologue: Prologue::new(&function), function, needs, executor }
    }

    /// The machine code, if there is any.
    pub fn machine_code(&self) -> Option<&[u8]> {
        match &self.executor {
            Executor::Compiled(compiled) => Some(compiled.bytes()),
            Executor::Interpreter(_) => None,
        }
    }

    /// Whether [`Kernel::run`] can access the caller's region in `slot`.
    pub fn uses_region(&self, slot: usize) -> bool {
        let is_it = |&index: &usize| matches!(self.function.regions()[index], Backing::Caller { slot: it, .. } if it == slot);
        self.needs.regions.iter().any(is_it)
    }

    pub fn function(&self) -> &Function {
        &self.function
    }

    /// Computes what is the same for a whole draw. Only the regions declared as
    /// `Access::Constant` are read; the others can be missing or empty.
    pub fn prepare(&self, regions: &[Bytes], constants: &mut Constants) {
        self.prologue.compute(&self.function, regions, constants);
    }

    /// # Panics
    /// If the constants are another kernel's, or the batch lacks inputs, outputs or record words
    /// that the function names.
    pub fn run(
        &self,
        constants: &Constants,
        batch: Batch,
        scratch: &mut Scratch,
    ) -> Result<(), Endless> {
        let (needs, groups) = (&self.needs, batch.groups.len());
        let Some(last_record) = batch.groups.iter().map(|group| group.record).max() else {
            return Ok(());
        };
        let stride = |columns: usize| if columns == 0 { 0 } else { columns / groups };
        let (input_stride, output_stride) =
            (stride(batch.inputs.len()), stride(batch.outputs.len()));
        assert_eq!(constants.0.len(), self.function.prologue());
        assert!(input_stride >= needs.inputs && output_stride >= needs.outputs);
        assert!(needs.record == 0 || last_record as usize + needs.record <= batch.records.len());
        let private =
            needs.private[needs.private.len() - 1] * if needs.barriers { groups } else { 1 };
        if scratch.private.len() < private {
            scratch.private.resize(private, 0);
        }
        let mut run = Run {
            function: &self.function,
            needs,
            batch,
            input_stride,
            output_stride,

            private: Cell::from_mut(&mut scratch.private[..]).as_slice_of_cells(),
            reports: &mut scratch.reports,
        };
        match &self.executor {
            Executor::Interpreter(it) => it.run(&mut run, constants, &mut scratch.frames),
            Executor::Compiled(it) => it.run(&mut run, constants, &mut scratch.frames),
        }
    }
}

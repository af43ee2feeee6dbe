//! Turns a stage's trees into IR. Every function is inlined and every variable becomes one *cell*
//! for each of its scalars, which holds that scalar's current SSA value.

mod calls;
mod control;
mod expressions;
mod interface;
mod loops;
mod memory;
mod place;
mod textures;

use crate::error::{Result, invalid};
use crate::interface::Request;
use crate::ir::{Builder, Region, Value};
use crate::link::{Resources, Unit};
use crate::types::Type;
use crate::{Input, Memory, Port, Stage, StageKind};
use place::{Place, Root};
use rustc_hash::FxHashMap;

/// Bounds the time that one stage takes, roughly in scalars handled.
const MAX_WORK: usize = 8_000_000;
const MAX_INSTRUCTIONS: usize = 400_000;
/// Bounds the recursion through statements, expressions and calls together.
const MAX_DEPTH: u32 = 450;
/// Bounds the scalars that one invocation keeps in memory.
const MAX_PRIVATE_WORDS: u32 = 1 << 16;

/// The cell of the lanes that have jumped out of the current statements.
const STOPPED: usize = 0;
const DISCARDED: usize = 1;
/// The cell that counts a geometry shader's vertices.
const EMITTED: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Key {
    /// One of [`Unit::globals`].
    Global(usize),
    /// A shader, and one of its variables.
    Local(usize, usize),
}

/// A loop or `switch` that is being lowered, by the cells of two masks.
#[derive(Clone, Copy)]
struct Construct {
    is_loop: bool,
    /// The lanes that have left it.
    done: usize,
    /// The lanes whose jump goes further than its end.
    escaped: usize,
}

/// A function that is being inlined.
#[derive(Default)]
struct Frame {
    shader: usize,
    /// The cells of its result.
    result: std::ops::Range<usize>,
    constructs: Vec<Construct>,
}

struct Lowerer<'a> {
    b: &'a Builder,
    unit: &'a Unit<'a>,
    resources: &'a mut Resources,
    cells: Vec<Value>,
    /// The cells that were set, with what they held, so that a branch can be undone.
    log: Vec<(usize, Value)>,
    /// For each cell of a global variable, whether it has been set.
    written: Vec<bool>,
    places: FxHashMap<Key, Place>,
    /// The local variables in scope.
    locals: Vec<Key>,
    frame: Frame,
    /// The functions being inlined, by shader and index.
    calling: Vec<(usize, usize)>,
    /// The lanes that the enclosing branches leave, whether real invocations or not.
    path: Value,
    active: Value,
    /// The active lanes and their helpers.
    running: Value,
    /// The variables that are kept in memory, because they are too long for chains of selects.
    private: FxHashMap<Key, Region>,
    /// Those that should have been. If there are any, lowering starts again.
    wanted: Vec<(Key, u32)>,
    may_restart: bool,
    inputs: Vec<(Input, Value)>,
    input_slots: FxHashMap<Input, usize>,
    /// Each output's port and cell, and the cells that are kept or dropped with it.
    outputs: Vec<(Port, usize, std::ops::Range<usize>)>,
    requests: Vec<Request>,
    memory: Vec<Memory>,
    writes_memory: bool,
    depth: u32,
    work: usize,
}

pub(crate) fn lower(unit: &Unit, resources: &mut Resources) -> Result<Stage> {
    const ATTEMPTS: usize = 4;
    let mut in_memory: Vec<(Key, u32)> = Vec::new();
    for attempt in 1.. {
        let builder = Builder::new();
        let mut lowerer = Lowerer::new(&builder, unit, resources, attempt < ATTEMPTS);
        lowerer.clear_private(&in_memory)?;
        lowerer.run()?;
        if lowerer.wanted.is_empty() {
            return Ok(lowerer.into_stage());
        }
        in_memory.append(&mut lowerer.wanted);
        in_memory.sort_unstable();
        in_memory.dedup();
    }
    unreachable!("the last attempt wants nothing")
}

impl<'a> Lowerer<'a> {
    fn new(
        b: &'a Builder,
        unit: &'a Unit,
        resources: &'a mut Resources,
        may_restart: bool,
    ) -> Self {
        let active = b.input(0);
        let running = if unit.kind == StageKind::Fragment {
            let row = b.or(active, b.quad(active, [1, 0, 3, 2]));
            b.or(row, b.quad(row, [2, 3, 0, 1]))
        } else {
            active
        };
        Lowerer {
            b,
            unit,
            resources,
            cells: vec![b.int(0); EMITTED + 1],
            log: Vec::new(),
            written: Vec::new(),
            places: FxHashMap::default(),
            locals: Vec::new(),
            frame: Frame::default(),
            calling: Vec::new(),
            path: b.boolean(true),
            active,
            running,
            private: FxHashMap::default(),
            wanted: Vec::new(),
            may_restart,
            inputs: Vec::new(),
            input_slots: FxHashMap::default(),
            outputs: Vec::new(),
            requests: Vec::new(),
            memory: Vec::new(),
            writes_memory: false,
            depth: 0,
            work: 0,
        }
    }

    fn run(&mut self) -> Result<()> {
        self.bind_globals()?;
        for (index, shader) in self.unit.shaders.iter().enumerate() {
            self.frame.shader = index;
            self.statements(&shader.initializers)?;
        }
        self.inline(self.unit.main, &[], 0).map(drop)
    }

    fn spend(&mut self, work: usize) -> Result<()> {
        self.work += work;
        if self.work > MAX_WORK || self.b.size() > MAX_INSTRUCTIONS {
            invalid!(0, "the shader is too large once its functions are inlined");
        }
        Ok(())
    }

    fn deeper<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            invalid!(0, "the shader is nested too deeply once its functions are inlined");
        }
        self.spend(1)?;
        self.depth += 1;
        let result = lower(self);
        self.depth -= 1;
        result
    }

    /// The lanes whose side effects count.
    fn effective(&self) -> Value {
        self.b.and(self.path, self.b.and_not(self.active, self.cells[DISCARDED]))
    }

    fn set(&mut self, cell: usize, value: Value) {
        let old = std::mem::replace(&mut self.cells[cell], value);
        if old != value {
            self.log.push((cell, old));
        }
    }

    /// Adds cells that hold zero.
    fn allocate(&mut self, count: usize) -> Result<std::ops::Range<usize>> {
        self.spend(count)?;
        let start = self.cells.len();
        self.cells.resize(start + count, self.b.int(0));
        Ok(start..start + count)
    }

    /// Frees the variables and cells that `lower` adds.
    fn scope<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (locals, cells) = (self.locals.len(), self.cells.len());
        let result = lower(self);
        for key in self.locals.drain(locals..) {
            self.places.remove(&key);
        }
        self.cells.truncate(cells);
        result
    }

    fn key(&self, shader: usize, variable: usize) -> Key {
        self.unit.global_of[shader][variable].map_or(Key::Local(shader, variable), Key::Global)
    }

    /// Gives an ordinary variable its storage.
    fn bind(&mut self, key: Key, ty: &Type) -> Result<Place> {
        let root = match self.private.get(&key) {
            Some(&region) => Root::Private(region),
            None => Root::Cells(self.allocate(ty.words() as usize)?.start, Some((key, ty.words()))),
        };
        let place = Place::new(root, ty.clone());
        self.places.insert(key, place.clone());
        Ok(place)
    }

    fn declare(&mut self, variable: usize, values: Option<&[Value]>) -> Result<Place> {
        let shader = self.frame.shader;
        let key = Key::Local(shader, variable);
        let place = self.bind(key, &self.unit.shaders[shader].variables[variable].ty)?;
        self.locals.push(key);
        values.map_or(Ok(()), |values| self.write(&place, values, 0))?;
        Ok(place)
    }
}

//! Works out which elements of its arrays a draw will fetch.

use crate::{Array, BufferRef, Driver};
use gltape_api::constants::*;
use gltape_api::sizes::index_bytes;
use gltape_api::{Availability, Extension};
use gltape_event::Pointer;
use gltape_event::draw::{Draw, Form, Run, index_range};
use std::ops::Range;

/// One call can fill a buffer with far more indirect commands than there is room to list.
const MAX_RUNS: usize = 1 << 22;

/// The program's memory, as far as it can be had.
pub trait Memory {
    fn get(&self, range: Range<u64>) -> Option<&[u8]>;
}

/// The vertices and the instances of a draw.
#[derive(Clone, Debug, Default)]
pub struct Fetch {
    /// It may start below 0, through a base vertex.
    vertices: Option<Range<i64>>,
    /// The base instance and the instance count of each run, without repeats in a row.
    instances: Vec<(u32, u32)>,
}

impl Fetch {
    /// From the least vertex to one past the greatest.
    pub fn vertices(&self) -> Option<Range<i64>> {
        self.vertices.clone()
    }

    /// Good for arrays with a divisor only.
    pub fn of_instances(runs: &[Run]) -> Self {
        let mut fetch = Self::default();
        runs.iter().for_each(|run| fetch.add(run, 0..1));
        fetch
    }

    fn add(&mut self, run: &Run, vertices: Range<i64>) {
        let all = self.vertices.take().unwrap_or(vertices.clone());
        self.vertices = Some(all.start.min(vertices.start)..all.end.max(vertices.end));
        let instances = (run.base_instance, run.instances as u32);
        if self.instances.last() != Some(&instances) {
            self.instances.push(instances);
        }
    }

    /// The addresses or offsets that are read from an array. `None` if there are none, and a range
    /// that nothing can hold if they wrap around.
    pub fn bytes_of(&self, array: &Array) -> Option<Range<u64>> {
        let elements = match array.divisor {
            0 => self.vertices.clone()?,
            divisor => {
                let end = |&(base, count): &(u32, u32)| {
                    i64::from(base) + i64::from(count.div_ceil(divisor))
                };
                let first = self.instances.iter().map(|&(base, _)| i64::from(base)).min()?;
                first..self.instances.iter().map(end).max()?
            }
        };
        let at =
            |element: i64| i128::from(array.start) + i128::from(element) * i128::from(array.step);
        let end = at(elements.end - 1) + i128::from(array.element_bytes);
        Some(match (u64::try_from(at(elements.start)), u64::try_from(end)) {
            (Ok(start), Ok(end)) => start..end,
            _ => 0..u64::MAX,
        })
    }
}

/// Those of the runs that draw something.
fn drawing<'a, 'r: 'a>(runs: impl Iterator<Item = Run<'r>>) -> Result<Vec<Run<'a>>, &'static str> {
    let runs = runs.filter(|run| run.count > 0 && run.instances > 0);
    let runs: Vec<Run> = runs.take(MAX_RUNS + 1).collect();
    if runs.len() > MAX_RUNS { Err("it has more than 4,194,304 draw commands") } else { Ok(runs) }
}

impl Driver {
    fn restart_index(&self, ty: u32) -> Option<u32> {
        let fixed = Availability::since(43, 30, &[Extension::ARB_ES3_compatibility]);
        if self.has(&fixed) && self.is_enabled(GL_PRIMITIVE_RESTART_FIXED_INDEX) {
            return Some(u32::MAX >> (32 - 8 * index_bytes(ty)?));
        }
        let forms = [
            (GL_PRIMITIVE_RESTART, GL_PRIMITIVE_RESTART_INDEX),
            (GL_PRIMITIVE_RESTART_NV, GL_PRIMITIVE_RESTART_INDEX_NV),
        ];
        let offered = |cap: u32| {
            self.knows(cap) && (cap == GL_PRIMITIVE_RESTART || self.features.is_fixed_function())
        };
        let (_, pname) =
            forms.into_iter().find(|&(cap, _)| offered(cap) && self.is_enabled(cap))?;
        Some(match self.offers(gltape_api::Id::glGetInteger64v) {
            true => self.ask::<u64, 1>(gltape_api::Id::glGetInteger64v, &[pname])[0] as u32,
            false => self.int(pname),
        })
    }

    /// The runs of a draw that draw something, with indirect commands read from their buffer.
    pub fn runs<'a>(&self, draw: &Draw<'_, 'a>) -> Result<Vec<Run<'a>>, &'static str> {
        match draw.form {
            Form::Single { .. } | Form::Multi(_) => drawing(draw.runs()),
            Form::Feedback { .. } => Err("only the driver knows how many vertices it draws"),
            Form::Indirect(indirect) => match indirect.commands {
                Pointer::Data(commands) => drawing(indirect.runs(commands.bytes, draw.index_type)),
                Pointer::Address(at) => {
                    let range = at..at.saturating_add(indirect.bytes());
                    let commands = self
                        .read_buffer(BufferRef::Bound(GL_DRAW_INDIRECT_BUFFER), range)
                        .ok_or("its commands cannot be read")?;
                    drawing(indirect.runs(&commands, draw.index_type))
                }
                _ => Err("its commands cannot be read"),
            },
        }
    }

    /// What a draw of these runs fetches, or why that cannot be known.
    pub fn fetch(
        &self,
        runs: &[Run],
        index_type: Option<u32>,
        memory: &impl Memory,
    ) -> Result<Fetch, &'static str> {
        let mut fetch = Fetch::default();
        let Some(ty) = index_type else {
            for run in runs.iter().filter(|run| run.first >= 0) {
                fetch.add(run, run.first.into()..i64::from(run.first) + i64::from(run.count));
            }
            return Ok(fetch);
        };
        // A draw with an unknown type of index is an error, and so is one inside a primitive.
        let (Some(each), true) = (index_bytes(ty), self.can_ask()) else { return Ok(fetch) };
        let restart = self.restart_index(ty);
        for run in runs {
            let copy: Vec<u8>;
            let len = run.count as u64 * each;
            let indices = match run.indices {
                Pointer::Data(blob) => blob.bytes.get(..len as usize),
                Pointer::Address(at) if self.bound_buffer(GL_ELEMENT_ARRAY_BUFFER) != 0 => {
                    let buffer = BufferRef::Bound(GL_ELEMENT_ARRAY_BUFFER);
                    copy = self.read_buffer(buffer, at..at.saturating_add(len)).unwrap_or_default();
                    copy.get(..len as usize)
                }
                Pointer::Address(at) => memory.get(at..at.saturating_add(len)),
                Pointer::Omitted | Pointer::Missing => None,
            };
            if let Some(range) =
                index_range(indices.ok_or("its indices cannot be read")?, ty, restart)
            {
                let vertex = |index: u32| i64::from(index) + i64::from(run.first);
                fetch.add(run, vertex(*range.start())..vertex(*range.end()) + 1);
            }
        }
        Ok(fetch)
    }
}

#[test]
fn endless_draw_commands_are_refused() {
    let run =
        Run { first: 0, count: 1, indices: Pointer::Address(0), instances: 1, base_instance: 0 };
    assert_eq!(drawing([Run { count: 0, ..run }, run].into_iter()), Ok(vec![run]));
    assert!(drawing(std::iter::repeat(run)).is_err());
}

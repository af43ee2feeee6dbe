//! What the program's own questions tell about a compile or a link, and the reflection that fits it.

use crate::value::{RawCall, Value};
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_event::{Block, Reflection, Resource, Variable};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// Uniforms whose locations the program never learned get them from here on.
const FIRST_UNUSED_LOCATION: i32 = 1 << 24;
const MOST_BLOCKS: i32 = 4096;

#[derive(Default)]
pub struct Answers {
    pub succeeded: Option<bool>,
    pub log: String,
    /// Locations, or for blocks indices, by interface and name. An inactive one has -1.
    numbers: BTreeMap<(u32, String), i32>,
    /// Names and locations by index, which come from separate questions.
    listed: BTreeMap<(u32, u32), (Option<String>, Option<i32>)>,
    /// The tracer bound each active attribute to its location, and so listed them all.
    pub all_attributes: Option<Vec<String>>,
}

fn stem(name: &str) -> &str {
    name.strip_suffix("[0]").unwrap_or(name)
}

/// `lights[2]` is element 2 of `lights`.
fn element(name: &str) -> Option<(&str, i32)> {
    let (array, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some((array, index.parse().ok()?))
}

impl Answers {
    /// Takes a question about this shader or program. Gives about how many bytes that added.
    pub fn listen(&mut self, call: &RawCall) -> Option<usize> {
        let (result, last) = (call.result.word() as i32, call.args.last()?);
        let (second, third) = (call.arg(1).uint(), call.arg(2).uint());
        let (interface, number) = match call.canonical()? {
            glGetShaderiv | glGetProgramiv | glGetObjectParameterivARB
                if matches!(second, GL_COMPILE_STATUS | GL_LINK_STATUS) =>
            {
                self.succeeded = Some(last.items().first()?.word() != 0);
                return None;
            }
            glGetShaderInfoLog | glGetProgramInfoLog | glGetInfoLogARB if self.log.is_empty() => {
                self.log = last.text()?;
                return Some(self.log.len());
            }
            glGetUniformLocation => (GL_UNIFORM, result),
            glGetAttribLocation => (GL_PROGRAM_INPUT, result),
            glGetFragDataLocation => (GL_PROGRAM_OUTPUT, result),
            glGetUniformBlockIndex => (GL_UNIFORM_BLOCK, result),
            glGetProgramResourceLocation => (second, result),
            glGetActiveUniformBlockName => (GL_UNIFORM_BLOCK, second as i32),
            id @ (glGetProgramResourceIndex | glGetProgramResourceName)
                if matches!(second, GL_UNIFORM_BLOCK | GL_SHADER_STORAGE_BLOCK) =>
            {
                (second, if id == glGetProgramResourceName { third as i32 } else { result })
            }
            glGetActiveUniform | glGetActiveUniformName => {
                return self.list((GL_UNIFORM, second), last.text(), None);
            }
            glGetProgramResourceName => return self.list((second, third), last.text(), None),
            glGetProgramResourceiv => {
                let at = call.arg(4).items().iter().position(|it| it.uint() == GL_LOCATION)?;
                return self.list((second, third), None, Some(last.items().get(at)?.word() as i32));
            }
            _ => return None,
        };
        (call.result != Value::Absent || call.signature.function?.result.is_none()).then_some(())?;
        self.learn(interface, last.text()?, number)
    }

    fn learn(&mut self, interface: u32, name: String, number: i32) -> Option<usize> {
        let bytes = name.len() + 64;
        self.numbers.insert((interface, name), number).is_none().then_some(bytes)
    }

    fn list(
        &mut self,
        index: (u32, u32),
        name: Option<String>,
        location: Option<i32>,
    ) -> Option<usize> {
        let entry = self.listed.entry(index).or_default();
        let fresh = (entry.0.is_none() && name.is_some()) || *entry == (None, None);
        let bytes = if fresh { name.as_ref().map_or(0, String::len) + 64 } else { 0 };
        *entry = (entry.0.take().or(name), entry.1.or(location));
        let whole = entry.0.clone().zip(entry.1);
        Some(bytes + whole.and_then(|(name, at)| self.learn(index.0, name, at)).unwrap_or(0))
    }

    fn of(&self, interface: u32) -> impl Iterator<Item = (&str, i32)> {
        let from = self.numbers.range((interface, String::new())..);
        from.take_while(move |(key, _)| key.0 == interface).map(|(key, &number)| (&*key.1, number))
    }

    /// The names that the driver has a location for.
    pub fn located(&self, interface: u32) -> impl Iterator<Item = (&str, i32)> {
        self.of(interface).filter(|(name, number)| *number >= 0 && !name.starts_with("gl_"))
    }

    /// By the names of uniforms without a final index: the locations of the elements asked about.
    pub fn uniforms(&self) -> BTreeMap<&str, BTreeMap<i32, i32>> {
        let mut uniforms: BTreeMap<&str, BTreeMap<i32, i32>> = BTreeMap::new();
        for (name, location) in self.of(GL_UNIFORM) {
            let (array, index) = element(name).unwrap_or((name, 0));
            // `x[0]` has no location if `x` is no array, and that says nothing about `x`.
            if location >= 0 || array == name {
                let known = uniforms.entry(array).or_default().entry(index).or_insert(location);
                *known = location.max(*known);
            }
        }
        uniforms
    }

    /// Gives the numbers of our compiler's reflection the values that the driver had for them.
    pub fn adjust(&self, reflection: &mut Reflection) {
        self.place_uniforms(&mut reflection.uniforms);
        let active = |input: &Resource| {
            let is_it = |name: &str| stem(name) == stem(&input.name);
            let listed =
                self.all_attributes.as_ref().is_none_or(|all| all.iter().any(|it| is_it(it)));
            let denied =
                self.of(GL_PROGRAM_INPUT).any(|(name, at)| at < 0 && name == stem(&input.name));
            input.name.starts_with("gl_") || (listed && !denied)
        };
        reflection.attributes.retain(active);
        self.order_blocks(
            GL_UNIFORM_BLOCK,
            &mut reflection.uniform_blocks,
            &mut reflection.uniforms,
        );
        let (blocks, members) = (&mut reflection.storage_blocks, &mut reflection.buffer_variables);
        self.order_blocks(GL_SHADER_STORAGE_BLOCK, blocks, members);
    }

    fn place_uniforms(&self, uniforms: &mut Vec<Variable>) {
        let asked = self.uniforms();
        let mut taken: FxHashSet<i32> = self.located(GL_UNIFORM).map(|it| it.1).collect();
        let mut unused = FIRST_UNUSED_LOCATION;
        let mut fresh = || {
            unused = unused.saturating_add(1);
            unused
        };
        uniforms.retain_mut(|uniform| {
            let elements = asked.get(stem(&uniform.name)).filter(|_| !uniform.locations.is_empty());
            let Some(elements) = elements else { return true };
            let first = elements.iter().find(|(_, location)| **location >= 0);
            let Some((&index, &location)) = first else { return false };
            let mut next = location.wrapping_sub(index);
            for (index, location) in (0..).zip(&mut uniform.locations) {
                let own = elements.get(&index).copied().unwrap_or(next);
                // A driver drops the unused end of an array, and gives its locations to others.
                let is_free = elements.contains_key(&index) || (own >= 0 && taken.insert(own));
                (*location, next) = (if is_free { own } else { fresh() }, own.wrapping_add(1));
            }
            true
        });
        // A location from the source stays, since the program need not ask for that.
        let others = uniforms.iter_mut().filter(|uniform| !asked.contains_key(stem(&uniform.name)));
        for location in others.flat_map(|uniform| &mut uniform.locations) {
            if !taken.insert(*location) {
                *location = fresh();
            }
        }
    }

    /// Blocks that the program never asked about fill the other indices.
    fn order_blocks(&self, interface: u32, blocks: &mut Vec<Block>, members: &mut [Variable]) {
        let asked: BTreeMap<&str, i32> = self.of(interface).collect();
        let (mut placed, mut rest) = (BTreeMap::new(), Vec::new());
        for (old, mut block) in std::mem::take(blocks).into_iter().enumerate() {
            match asked.get(&*block.name).or_else(|| asked.get(stem(&block.name))) {
                Some(&index @ 0..MOST_BLOCKS) if !placed.contains_key(&index) => {
                    placed.insert(index, (old, block));
                }
                found => {
                    block.stages *= u32::from(found.is_none_or(|&index| index >= 0));
                    rest.push((old, block));
                }
            }
        }
        let (mut rest, mut moves) = (rest.into_iter(), BTreeMap::new());
        while !placed.is_empty() || rest.len() > 0 {
            let index = blocks.len() as i32;
            let next = placed.remove(&index).or_else(|| rest.next());
            moves.extend(next.as_ref().map(|(old, _)| (*old as i32, index)));
            blocks.push(next.map(|(_, block)| block).unwrap_or_default());
        }
        for member in members {
            member.block = moves.get(&member.block).copied().unwrap_or(-1);
        }
    }

    /// For a program that our compiler cannot link: the names and numbers, with no types.
    pub fn untyped(&self) -> Reflection {
        let resources = |interface: u32| {
            let resource = |(name, location): (&str, i32)| Resource {
                name: name.to_owned(),
                ty: 0,
                size: 1,
                location,
            };
            self.located(interface).map(resource).collect()
        };
        let blocks = |interface: u32| {
            let block =
                |(name, _): (&str, i32)| Block { name: name.to_owned(), ..Block::default() };
            self.located(interface).map(block).collect()
        };
        let uniform = |(name, elements): (&str, BTreeMap<i32, i32>)| {
            let size = elements.keys().last().map_or(0, |last| last.clamp(&0, &4095) + 1);
            let locations = vec![-1; size as usize];
            Variable {
                name: name.to_owned(),
                size,
                locations,
                block: -1,
                atomic_buffer: -1,
                ..Variable::default()
            }
        };
        let mut reflection = Reflection {
            linked: true,
            attributes: resources(GL_PROGRAM_INPUT),
            outputs: resources(GL_PROGRAM_OUTPUT),
            uniforms: self.uniforms().into_iter().take(4096).map(uniform).collect(),
            uniform_blocks: blocks(GL_UNIFORM_BLOCK),
            storage_blocks: blocks(GL_SHADER_STORAGE_BLOCK),
            ..Reflection::default()
        };
        self.adjust(&mut reflection);
        reflection
    }
}

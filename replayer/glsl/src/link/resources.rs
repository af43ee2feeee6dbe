//! The uniforms, blocks and atomic counters that all stages share.

use super::Unit;
use super::layout::{Laid, MAX_NAME_BYTES, Packer};
use super::unit::{identity, merge};
use crate::error::{Result, invalid};
use crate::tree::{Storage, Variable};
use crate::types::{Struct, Type};
use crate::{
    Block, BlockMember, Counter, Memory, Program, Sampler, SamplerType, Scalar, Site, StageKind,
    Uniform,
};
use gltape_event::Reflection;
use rustc_hash::FxHashMap;
use std::rc::Rc;

const MAX_UNIFORM_BYTES: usize = 1 << 20;
const MAX_SAMPLERS: usize = 1024;
const MAX_BLOCKS: usize = 1024;

/// Where a uniform or a block is.
pub(crate) enum Home {
    Uniforms(u32),
    Counters {
        binding: u32,
        offset: u32,
    },
    /// The block, or the first of an array of them.
    Block(Memory, Rc<Laid>),
}

#[derive(Default)]
pub(crate) struct Resources {
    pub(super) program: Program,
    homes: FxHashMap<(Storage, bool, String), (Home, Type)>,
    /// For each word of the uniforms, whether it can be read.
    used: Vec<bool>,
    declared_samplers: Vec<Sampler>,
    pub counter_bindings: Vec<u32>,
    sites: FxHashMap<Site, u32>,
    name_bytes: usize,
}

/// Visits the parts of a variable that GL lists by name: what is no structure, and an array only
/// of what is neither array nor structure.
fn listed(name: &str, ty: &Type, visit: &mut dyn FnMut(&str, &Type) -> Result<()>) -> Result<()> {
    match ty {
        Type::Struct(members) => members
            .fields
            .iter()
            .try_for_each(|it| listed(&format!("{name}.{}", it.name), &it.ty, visit)),
        Type::Array(element, length) if element.depth() > 0 => {
            (0..*length).try_for_each(|index| listed(&format!("{name}[{index}]"), element, visit))
        }
        _ => visit(name, ty),
    }
}

impl Resources {
    pub fn new(units: &[Unit], recorded: Option<&Reflection>) -> Result<Resources> {
        let (mut variables, mut known) = (Vec::<Variable>::new(), FxHashMap::default());
        let all = units.iter().flat_map(|unit| {
            unit.with_storage(Storage::Uniform).chain(unit.with_storage(Storage::Buffer))
        });
        for variable in all {
            let index = *known.entry(identity(variable)).or_insert(variables.len());
            match variables.get_mut(index) {
                Some(known) => merge(known, variable, false)?,
                None => variables.push(variable.clone()),
            }
        }
        let (mut resources, mut packer) = (Resources::default(), Packer::default());
        for variable in variables {
            let home = match variable.ty.innermost() {
                Type::Struct(block) if variable.block.is_some() => {
                    resources.add_block(&variable, block, &mut packer, recorded)?
                }
                Type::Counter => resources.add_counters(&variable)?,
                _ => resources.add_uniform(&variable)?,
            };
            resources.homes.insert(identity(&variable), (home, variable.ty));
        }
        resources.used = vec![false; resources.program.uniform_data.len() / 4];
        Ok(resources)
    }

    fn add_uniform(&mut self, variable: &Variable) -> Result<Home> {
        let start = self.program.uniform_data.len();
        if start + 4 * variable.ty.words() as usize > MAX_UNIFORM_BYTES {
            invalid!(0, "the uniforms take more than {MAX_UNIFORM_BYTES} bytes");
        }
        let layout = &variable.qualifiers.layout;
        let (mut unit, mut location) = (layout.get("binding"), layout.get("location"));
        let mut values = variable.value.iter().flat_map(|words| words.iter().copied());
        listed(&variable.name, &variable.ty, &mut |name, ty| {
            self.name_bytes += name.len();
            let samplers = self.declared_samplers.len()
                + if ty.has_opaque() { ty.words() as usize } else { 0 };
            if self.name_bytes > MAX_NAME_BYTES
                || samplers > MAX_SAMPLERS
                || *ty.innermost() == Type::Counter
            {
                invalid!(0, "`{}` has too many members, or an atomic counter", variable.name);
            }
            let data = &mut self.program.uniform_data;
            let (offset, element_size) = (data.len() as u32, 4 * ty.innermost().words());
            let uniform = Uniform {
                name: name.to_owned(),
                ty: ty.gl_enum(),
                length: ty.length(),
                offset,
                element_size,
                location,
            };
            self.program.uniforms.push(uniform);
            location = location.map(|location| location + ty.elements());
            for _ in 0..ty.words() {
                let word = match ty.innermost() {
                    Type::Sampler(ty) => {
                        self.declared_samplers.push(Sampler { ty: *ty, offset: data.len() as u32 });
                        unit.and_then(|current| unit.replace(current + 1))
                    }
                    Type::Numeric(shape) if shape.scalar == Scalar::Bool => {
                        values.next().map(|it| it & 1)
                    }
                    _ => values.next(),
                };
                data.extend(word.unwrap_or(0).to_le_bytes());
            }
            Ok(())
        })?;
        Ok(Home::Uniforms(start as u32))
    }

    fn add_counters(&mut self, variable: &Variable) -> Result<Home> {
        let get = |name| variable.qualifiers.layout.get(name).unwrap_or(0);
        let (binding, first) = (get("binding"), get("offset"));
        let mut offset = first;
        listed(&variable.name, &variable.ty, &mut |name, ty| {
            if binding > 255
                || first > 1 << 22
                || first % 4 != 0
                || self.program.counters.len() > 1 << 14
            {
                invalid!(0, "`{name}` has a bad binding or offset, or is one counter too many");
            }
            self.program.counters.push(Counter {
                name: name.to_owned(),
                length: ty.length(),
                binding,
                offset,
            });
            offset += 4 * ty.words();
            Ok(())
        })?;
        if !self.counter_bindings.contains(&binding) {
            self.counter_bindings.push(binding);
        }
        Ok(Home::Counters { binding, offset: first })
    }

    fn add_block(
        &mut self,
        variable: &Variable,
        block: &Struct,
        packer: &mut Packer,
        recorded: Option<&Reflection>,
    ) -> Result<Home> {
        let is_storage = variable.qualifiers.storage == Storage::Buffer;
        let (laid, size) =
            packer.block(variable, block, &recorded_members(variable, is_storage, recorded))?;
        let mut members = list_members(variable, block, &laid, packer)?;
        let blocks = if is_storage {
            &mut self.program.storage_blocks
        } else {
            &mut self.program.uniform_blocks
        };
        let first = blocks.len();
        if first + variable.ty.elements() as usize > MAX_BLOCKS {
            invalid!(0, "there are more than {MAX_BLOCKS} blocks");
        }
        let mut binding = variable.qualifiers.layout.get("binding");
        let (mut names, mut ty) = (vec![variable.name.clone()], &variable.ty);
        while let Type::Array(element, length) = ty {
            let elements = |name: String| (0..*length).map(move |index| format!("{name}[{index}]"));
            (names, ty) = (names.into_iter().flat_map(elements).collect(), element);
        }
        for name in names {
            let binding = binding.and_then(|current| binding.replace(current + 1)).unwrap_or(0);
            let members = std::mem::take(&mut members);
            blocks.push(Block { name, binding, size, members, stages: Vec::new() });
        }
        Ok(Home::Block(
            if is_storage { Memory::StorageBlock(first) } else { Memory::UniformBlock(first) },
            laid,
        ))
    }

    /// Where a stage's variable is, and its type in the whole program.
    pub fn home(&self, variable: &Variable) -> &(Home, Type) {
        &self.homes[&identity(variable)]
    }

    pub fn use_uniform(&mut self, offset: u32) {
        self.used[offset as usize / 4] = true;
    }

    pub fn use_memory(&mut self, memory: Memory, stage: StageKind) {
        let block = match memory {
            Memory::UniformBlock(index) => &mut self.program.uniform_blocks[index],
            Memory::StorageBlock(index) => &mut self.program.storage_blocks[index],
            _ => return,
        };
        if !block.stages.contains(&stage) {
            block.stages.push(stage);
        }
    }

    pub fn site(&mut self, site: Site) -> u32 {
        *self.sites.entry(site).or_insert_with(|| {
            self.program.sites.push(site);
            self.program.sites.len() as u32 - 1
        })
    }

    /// The offsets of the samplers that a value of this type can be.
    pub fn samplers_like(&self, ty: SamplerType, known: Option<u32>) -> Vec<u32> {
        let possible = |it: &&Sampler| it.ty == ty && self.used[it.offset as usize / 4];
        let all = &self.declared_samplers[..];
        let among = known.map_or(all, |offset| {
            all.binary_search_by_key(&offset, |it| it.offset).map_or(&[], |at| &all[at..=at])
        });
        among.iter().filter(possible).map(|sampler| sampler.offset).collect()
    }

    /// The index of a sampler among those that the program uses.
    pub fn sampler(&mut self, ty: SamplerType, offset: u32) -> usize {
        let samplers = &mut self.program.samplers;
        samplers.iter().position(|known| known.offset == offset).unwrap_or_else(|| {
            samplers.push(Sampler { ty, offset });
            samplers.len() - 1
        })
    }

    pub fn into_program(mut self) -> Program {
        let declared = std::mem::take(&mut self.program.uniforms).into_iter();
        (self.program.uniforms, self.program.unused_uniforms) = declared.partition(|uniform| {
            let words = (uniform.element_size / 4 * uniform.length.unwrap_or(1)) as usize;
            self.used[uniform.offset as usize / 4..][..words].contains(&true)
        });
        self.program
    }
}

fn recorded_members<'r>(
    variable: &Variable,
    is_storage: bool,
    recorded: Option<&'r Reflection>,
) -> Vec<&'r gltape_event::Variable> {
    let Some(recorded) = recorded else { return Vec::new() };
    let (blocks, members) = if is_storage {
        (&recorded.storage_blocks, &recorded.buffer_variables)
    } else {
        (&recorded.uniform_blocks, &recorded.uniforms)
    };
    let is_ours = |member: &&gltape_event::Variable| {
        let block = usize::try_from(member.block).ok().and_then(|index| blocks.get(index));
        block.is_some_and(|block| block.name.split('[').next() == Some(&variable.name))
    };
    members.iter().filter(is_ours).collect()
}

fn list_members(
    variable: &Variable,
    block: &Struct,
    laid: &Laid,
    packer: &mut Packer,
) -> Result<Vec<BlockMember>> {
    let Laid::Struct(fields) = laid else { return Ok(Vec::new()) };
    let mut members = Vec::new();
    for ((offset, laid), field) in fields.iter().zip(&block.fields) {
        let name = if variable.block == Some(true) {
            format!("{}.{}", variable.name, field.name)
        } else {
            field.name.clone()
        };
        let mut member = BlockMember {
            name,
            ty: 0,
            length: 1,
            offset: *offset,
            array_stride: 0,
            matrix_stride: 0,
            row_major: false,
            top_level_array: (1, 0),
        };
        let mut ty = field.ty.clone();
        // Of a storage block's array of aggregates, only the first element is listed.
        if let (Laid::Array { stride, .. }, Type::Array(element, length)) = (&**laid, &field.ty)
            && element.depth() > 0
            && variable.qualifiers.storage == Storage::Buffer
        {
            member.top_level_array = (*length, *stride);
            ty = Type::Array(element.clone(), 1);
        }
        packer.list(laid, &ty, member, &mut members)?;
    }
    Ok(members)
}

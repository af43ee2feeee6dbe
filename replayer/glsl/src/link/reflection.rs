//! A program's interface in the form that traces record.

use crate::{Attribute, Block, Layout, Primitive, Program, StageKind};
use gltape_api::constants::*;
use gltape_event::{AtomicBuffer, Reflection, Resource, Variable};

/// A variable to which none of the numbers apply.
fn plain(name: &str, ty: u32, length: Option<u32>) -> Variable {
    Variable {
        name: listed_name(name, length),
        ty,
        size: length.unwrap_or(1) as i32,
        block: -1,
        atomic_buffer: -1,
        offset: -1,
        array_stride: -1,
        matrix_stride: -1,
        top_level_array_size: -1,
        top_level_array_stride: -1,
        ..Variable::default()
    }
}

fn listed_name(name: &str, length: Option<u32>) -> String {
    if length.is_some() { format!("{name}[0]") } else { name.to_owned() }
}

fn resource(attribute: &Attribute) -> Resource {
    Resource {
        name: listed_name(&attribute.name, attribute.length),
        ty: attribute.ty,
        size: attribute.length.unwrap_or(1) as i32,
        location: attribute.location.map_or(-1, |location| location as i32),
    }
}

fn block(block: &Block) -> gltape_event::Block {
    let bits = [
        GL_VERTEX_SHADER_BIT,
        GL_GEOMETRY_SHADER_BIT,
        GL_FRAGMENT_SHADER_BIT,
        GL_COMPUTE_SHADER_BIT,
    ];
    let stages = block.stages.iter().fold(0, |all, &stage: &StageKind| all | bits[stage as usize]);
    gltape_event::Block {
        name: block.name.clone(),
        binding: block.binding,
        size: block.size,
        stages,
    }
}

fn members(blocks: &[Block], in_storage: bool) -> impl Iterator<Item = Variable> {
    let top_level = move |number: u32| if in_storage { number as i32 } else { -1 };
    blocks.iter().enumerate().flat_map(move |(index, block)| {
        block.members.iter().map(move |member| Variable {
            size: member.length as i32,
            block: index as i32,
            offset: member.offset as i32,
            array_stride: member.array_stride as i32,
            matrix_stride: member.matrix_stride as i32,
            row_major: member.row_major,
            top_level_array_size: top_level(member.top_level_array.0),
            top_level_array_stride: top_level(member.top_level_array.1),
            ..plain(&member.name, member.ty, None)
        })
    })
}

impl Program {
    /// What a driver would say about the program. Its `program` field is 0.
    pub fn reflection(&self) -> Reflection {
        let (counters, atomic_buffers) = self.reflect_counters();
        let stages = [
            (&self.vertex, GL_VERTEX_SHADER),
            (&self.geometry, GL_GEOMETRY_SHADER),
            (&self.fragment, GL_FRAGMENT_SHADER),
            (&self.compute, GL_COMPUTE_SHADER),
        ];
        let captured = self.captured.iter();
        Reflection {
            linked: true,
            attributes: self.attributes.iter().map(resource).collect(),
            uniforms: self
                .reflect_uniforms()
                .chain(members(&self.uniform_blocks, false))
                .chain(counters)
                .collect(),
            uniform_blocks: self.uniform_blocks.iter().map(block).collect(),
            storage_blocks: self.storage_blocks.iter().map(block).collect(),
            buffer_variables: members(&self.storage_blocks, true).collect(),
            atomic_buffers,
            outputs: self.fragment_outputs.iter().map(resource).collect(),
            feedback_varyings: captured
                .map(|it| Resource {
                    name: it.name.clone(),
                    ty: it.ty,
                    size: it.length as i32,
                    location: -1,
                })
                .collect(),
            feedback_mode: if self.separate_feedback {
                GL_SEPARATE_ATTRIBS
            } else {
                GL_INTERLEAVED_ATTRIBS
            },
            stages: stages.iter().filter(|stage| stage.0.is_some()).map(|stage| stage.1).collect(),
            layout: self.reflect_geometry(),
            ..Reflection::default()
        }
    }

    /// Those without a location of their own come after all that have one.
    fn reflect_uniforms(&self) -> impl Iterator<Item = Variable> {
        let ends =
            self.uniforms.iter().filter_map(|it| Some(it.location? + it.length.unwrap_or(1)));
        let mut next = ends.max().unwrap_or(0);
        self.uniforms.iter().map(move |uniform| {
            let length = uniform.length.unwrap_or(1);
            let count = if uniform.name.starts_with("gl_") { 0 } else { length };
            let first = uniform.location.unwrap_or_else(|| {
                next += count;
                next - count
            });
            let bytes = &self.uniform_data[uniform.offset as usize..]
                [..(length * uniform.element_size) as usize];
            Variable {
                locations: (first..first + count).map(|location| location as i32).collect(),
                initial: if bytes.iter().any(|&byte| byte != 0) {
                    bytes.to_vec()
                } else {
                    Vec::new()
                },
                ..plain(&uniform.name, uniform.ty, uniform.length)
            }
        })
    }

    fn reflect_counters(&self) -> (Vec<Variable>, Vec<AtomicBuffer>) {
        let mut buffers: Vec<AtomicBuffer> = Vec::new();
        let variables = self.counters.iter().map(|counter| {
            let index = buffers
                .iter()
                .position(|it| it.binding == counter.binding)
                .unwrap_or(buffers.len());
            buffers.extend(
                (index == buffers.len())
                    .then_some(AtomicBuffer { binding: counter.binding, size: 0 }),
            );
            buffers[index].size =
                buffers[index].size.max(counter.offset + 4 * counter.length.unwrap_or(1));
            Variable {
                atomic_buffer: index as i32,
                offset: counter.offset as i32,
                array_stride: if counter.length.is_some() { 4 } else { 0 },
                matrix_stride: 0,
                ..plain(&counter.name, GL_UNSIGNED_INT_ATOMIC_COUNTER, counter.length)
            }
        });
        (variables.collect(), buffers)
    }

    fn reflect_geometry(&self) -> Vec<(u32, i32)> {
        let Some(Layout::Geometry { input, output, max_vertices, invocations }) =
            self.geometry.as_ref().map(|it| it.layout)
        else {
            return Vec::new();
        };
        let input = [GL_POINTS, GL_LINES, GL_TRIANGLES, GL_LINES_ADJACENCY, GL_TRIANGLES_ADJACENCY]
            [input as usize];
        let output = match output {
            Primitive::Points => GL_POINTS,
            Primitive::Lines => GL_LINE_STRIP,
            _ => GL_TRIANGLE_STRIP,
        };
        let pairs = [
            (GL_GEOMETRY_VERTICES_OUT, max_vertices),
            (GL_GEOMETRY_INPUT_TYPE, input),
            (GL_GEOMETRY_OUTPUT_TYPE, output),
            (GL_GEOMETRY_SHADER_INVOCATIONS, invocations),
        ];
        pairs.map(|(name, value)| (name, value as i32)).to_vec()
    }
}

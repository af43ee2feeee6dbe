//! A linked program and its resources. Types are given as GL enums, such as `GL_FLOAT_VEC3`.

use super::{Port, SamplerType, Stage, StageKind};
use crate::ir::Access;

/// Memory that a shader accesses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Memory {
    /// The default uniform block, laid out as [`Program::uniform_data`] is.
    Uniforms,
    /// The range bound for this one of [`Program::uniform_blocks`].
    UniformBlock(usize),
    /// The range bound for this one of [`Program::storage_blocks`].
    StorageBlock(usize),
    /// The range bound at this atomic counter binding point.
    Counters(u32),
    /// A work group's shared variables.
    Shared,
}

impl Memory {
    pub fn access(self) -> Access {
        match self {
            Memory::Uniforms | Memory::UniformBlock(_) => Access::Constant,
            Memory::StorageBlock(_) | Memory::Counters(_) | Memory::Shared => Access::Write,
        }
    }
}

/// A place in the source that accesses a buffer. It is reported when the access is out of range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub memory: Memory,
    pub stage: StageKind,
    pub line: u32,
    pub writes: bool,
}

/// A uniform of the default block that the program uses: a scalar, vector, matrix or sampler, or
/// an array of them. Structures are listed member by member, as GL lists them.
///
/// Fixed-function state is here too, under names such as `gl_ModelViewMatrix`, `gl_TextureMatrix`
/// (an array), `gl_LightSource[2].diffuse` and `gl_DepthRange.near`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Uniform {
    /// An array's name has no final `[0]`.
    pub name: String,
    pub ty: u32,
    /// The number of elements, if it is an array.
    pub length: Option<u32>,
    /// In bytes. The elements follow, column by column, a word a component, with no padding.
    pub offset: u32,
    /// The size of one element in bytes.
    pub element_size: u32,
    /// From a `location` qualifier.
    pub location: Option<u32>,
}

/// One sampler; an array has one for each element that can be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sampler {
    pub ty: SamplerType,
    /// The byte offset of its texture unit's number among the uniforms.
    pub offset: u32,
}

/// A uniform or storage block; an array of blocks has one for each element.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// As GL names it, such as `Lights[1]`.
    pub name: String,
    pub binding: u32,
    /// The least size of a range for it.
    pub size: u32,
    /// Empty for the elements of an array after the first.
    pub members: Vec<BlockMember>,
    pub stages: Vec<StageKind>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BlockMember {
    /// As GL names it, with the final `[0]` of an array.
    pub name: String,
    pub ty: u32,
    /// 1 if it is no array; 0 if its size is that of the buffer.
    pub length: u32,
    pub offset: u32,
    pub array_stride: u32,
    pub matrix_stride: u32,
    pub row_major: bool,
    /// The length and stride of the block's member that it is in, or (1, 0) if that is no array
    /// of aggregates.
    pub top_level_array: (u32, u32),
}

/// An atomic counter, or an array of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counter {
    pub name: String,
    pub length: Option<u32>,
    pub binding: u32,
    pub offset: u32,
}

/// A vertex input or a fragment output.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attribute {
    pub name: String,
    pub ty: u32,
    pub length: Option<u32>,
    /// `None` for a built-in one.
    pub location: Option<u32>,
}

/// A varying that transform feedback captures, or one of the markers among them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Captured {
    pub name: String,
    pub ty: u32,
    pub length: u32,
}

/// What transform feedback writes to one buffer for each vertex.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Feedback {
    pub stream: u8,
    /// One entry a word, so their number gives the stride. `None` leaves the word alone. A port
    /// that is not among the stage's outputs is never written by the shader.
    pub words: Vec<Option<Port>>,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub vertex: Option<Stage>,
    pub geometry: Option<Stage>,
    pub fragment: Option<Stage>,
    pub compute: Option<Stage>,
    pub uniforms: Vec<Uniform>,
    /// Declared, but never read. A driver may still call them active.
    pub unused_uniforms: Vec<Uniform>,
    /// The default uniform block after the link: initializers and sampler bindings, else zeros.
    pub uniform_data: Vec<u8>,
    pub samplers: Vec<Sampler>,
    pub uniform_blocks: Vec<Block>,
    pub storage_blocks: Vec<Block>,
    pub counters: Vec<Counter>,
    pub attributes: Vec<Attribute>,
    pub fragment_outputs: Vec<Attribute>,
    /// By buffer index.
    pub feedback: Vec<Feedback>,
    pub captured: Vec<Captured>,
    /// Whether each captured varying has a buffer to itself.
    pub separate_feedback: bool,
    /// What the numbers in a run's reports mean.
    pub sites: Vec<Site>,
}

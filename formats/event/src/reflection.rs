//! What the driver says about a program after linking it. Part of the trace format, as notes are.

use serde::{Deserialize, Serialize};

/// A program's interface. If the link failed, only the first three fields are filled in.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reflection {
    pub program: u32,
    pub linked: bool,
    pub log: String,
    /// The active vertex inputs, built-in ones included.
    pub attributes: Vec<Resource>,
    /// The active uniforms, block members and atomic counters included, in the order of their indices.
    pub uniforms: Vec<Variable>,
    /// In the order of their indices, as are the next three.
    pub uniform_blocks: Vec<Block>,
    pub storage_blocks: Vec<Block>,
    pub buffer_variables: Vec<Variable>,
    pub atomic_buffers: Vec<AtomicBuffer>,
    /// The last stage's outputs, where the driver has program interface queries.
    pub outputs: Vec<Resource>,
    /// The captured varyings in order, `gl_NextBuffer` and `gl_SkipComponents` included.
    pub feedback_varyings: Vec<Resource>,
    /// `GL_INTERLEAVED_ATTRIBS` or `GL_SEPARATE_ATTRIBS`; 0 without transform feedback.
    pub feedback_mode: u32,
    /// The types of the shaders that were attached. Empty for a program binary.
    pub stages: Vec<u32>,
    /// Pairs of a `glGetProgramiv` name and its value, for the layout of the geometry and
    /// tessellation stages, such as `GL_GEOMETRY_INPUT_TYPE`.
    pub layout: Vec<(u32, i32)>,
}

/// An input, an output or a captured varying.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Resource {
    pub name: String,
    /// Such as `GL_FLOAT_VEC3`.
    pub ty: u32,
    /// The number of array elements, 1 if it is no array.
    pub size: i32,
    /// -1 if it has none.
    pub location: i32,
}

/// A uniform or a buffer variable. Numbers that do not apply are -1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Variable {
    /// As the driver gives it: an array's usually ends with `[0]`.
    pub name: String,
    pub ty: u32,
    pub size: i32,
    /// Each element's location; none for a block member or a built-in.
    pub locations: Vec<i32>,
    /// The elements' values after the link, column by column with no padding; empty if all are zero.
    pub initial: Vec<u8>,
    /// The index of its uniform or storage block.
    pub block: i32,
    /// The index of its atomic counter buffer.
    pub atomic_buffer: i32,
    pub offset: i32,
    pub array_stride: i32,
    pub matrix_stride: i32,
    pub row_major: bool,
    pub top_level_array_size: i32,
    pub top_level_array_stride: i32,
}

/// A uniform or shader storage block.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Block {
    pub name: String,
    /// Its binding point right after the link.
    pub binding: u32,
    /// The least size of a range for it. An array of no declared size counts as one element.
    pub size: u32,
    /// `GL_VERTEX_SHADER_BIT` and so on, for the stages that refer to it.
    pub stages: u32,
}

/// A binding point that holds atomic counters.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AtomicBuffer {
    pub binding: u32,
    pub size: u32,
}

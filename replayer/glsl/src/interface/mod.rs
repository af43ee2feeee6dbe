//! What a linked program shows to the pipeline that runs it.

mod program;
mod stage;
mod texture;

pub use program::{
    Attribute, Block, BlockMember, Captured, Counter, Feedback, Memory, Program, Sampler, Site,
    Uniform,
};
pub(crate) use stage::Request;
pub use stage::{
    Environment, Inlined, Input, Interpolation, Layout, Port, Primitive, Sampling, Stage,
    StageKind, System,
};
pub use texture::{Dimension, Lod, SamplerType, TextureOperation, TextureRequest};

/// What the bits of a component mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Float,
    Int,
    Uint,
    /// In memory, any word but zero is true.
    Bool,
}

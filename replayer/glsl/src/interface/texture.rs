//! What a shader asks of a texture.

use super::Scalar;
use crate::ir::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dimension {
    One,
    Two,
    Three,
    Cube,
    Rectangle,
    Buffer,
    Multisample,
}

impl Dimension {
    /// How many numbers name a position, not counting a layer.
    pub fn coordinates(self) -> usize {
        match self {
            Dimension::One | Dimension::Buffer => 1,
            Dimension::Two | Dimension::Rectangle | Dimension::Multisample => 2,
            Dimension::Three | Dimension::Cube => 3,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SamplerType {
    pub dimension: Dimension,
    pub arrayed: bool,
    pub shadow: bool,
    /// What its texels are read as.
    pub scalar: Scalar,
}

/// How the level of detail is found.
#[derive(Clone, Copy, Debug)]
pub enum Lod<V = Value> {
    /// From the coordinates' derivatives. Only fragment shaders ask for this or for `Bias`.
    Implicit,
    Bias(V),
    Explicit(V),
    /// The derivatives of the coordinates along x and along y.
    Gradient([V; 3], [V; 3]),
}

#[derive(Clone, Copy, Debug)]
pub enum TextureOperation<V = Value> {
    /// With a `reference`, the result is still four components, as the depth texture mode and the
    /// swizzle make them.
    Sample(Lod<V>),
    /// `textureGather` of this component.
    Gather(u8),
    /// `texelFetch` from this level, or of this sample. Coordinates and layer are integers.
    Fetch(V),
    /// The integer sizes of this level: two for a cube map, then the number of layers if arrayed.
    Size(V),
    /// `textureQueryLevels`
    Levels,
    /// `textureSamples`
    Samples,
    /// `textureQueryLod`: the level that would be used, and the level of detail.
    QueryLod,
}

/// One texture function call. Parts that do not apply are the constant zero.
#[derive(Clone, Copy, Debug)]
pub struct TextureRequest<V = Value> {
    /// An index into [`Program::samplers`](super::Program::samplers).
    pub sampler: usize,
    pub ty: SamplerType,
    pub operation: TextureOperation<V>,
    /// Already divided, for the projective functions.
    pub coordinates: [V; 3],
    /// Neither rounded nor clamped.
    pub layer: V,
    /// The depth to compare with, if the sampler is a shadow sampler.
    pub reference: V,
    /// In texels.
    pub offset: [V; 3],
    /// The lanes whose results matter. Coordinates in the others can be anything.
    pub mask: V,
}

impl<V: Copy> TextureRequest<V> {
    /// Replaces each value, always in the same order. This turns a request into the arguments of
    /// a call, and back.
    pub fn map<U>(&self, mut f: impl FnMut(V) -> U) -> TextureRequest<U> {
        use TextureOperation::*;
        let operation = match self.operation {
            Sample(Lod::Implicit) => Sample(Lod::Implicit),
            Sample(Lod::Bias(bias)) => Sample(Lod::Bias(f(bias))),
            Sample(Lod::Explicit(lod)) => Sample(Lod::Explicit(f(lod))),
            Sample(Lod::Gradient(x, y)) => Sample(Lod::Gradient(x.map(&mut f), y.map(&mut f))),
            Gather(component) => Gather(component),
            Fetch(level) => Fetch(f(level)),
            Size(level) => Size(f(level)),
            Levels => Levels,
            Samples => Samples,
            QueryLod => QueryLod,
        };
        TextureRequest {
            sampler: self.sampler,
            ty: self.ty,
            operation,
            coordinates: self.coordinates.map(&mut f),
            layer: f(self.layer),
            reference: f(self.reference),
            offset: self.offset.map(&mut f),
            mask: f(self.mask),
        }
    }
}

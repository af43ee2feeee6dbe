//! One linked stage: its inputs and outputs, and how it becomes part of a larger function.

use super::{Memory, Scalar, TextureRequest};
use crate::ir::{Builder, Function, Region, Substitute, Value};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum StageKind {
    Vertex,
    Geometry,
    Fragment,
    Compute,
}

/// Names one scalar that a stage produces. An input is fed by the output with an equal port, also
/// across separable programs. Where the last number is not described, it is the component.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Port {
    Position(u8),
    PointSize,
    ClipVertex(u8),
    ClipDistance(u8),
    CullDistance(u8),
    Layer,
    ViewportIndex,
    /// The fragment shader's `gl_PrimitiveID`, which counts primitives if nothing writes it.
    PrimitiveId,
    /// A fragment shader reads the front colours; choosing by facing, clamping, and flat shading
    /// by `glShadeModel` are the pipeline's job.
    Color {
        back: bool,
        secondary: bool,
        component: u8,
    },
    TexCoord {
        unit: u8,
        component: u8,
    },
    FogCoord,
    /// The `index`th scalar of a varying that has no location.
    Named {
        name: Arc<str>,
        index: u32,
    },
    Located {
        location: u32,
        component: u8,
    },
    /// `gl_FragColor`, which goes to every draw buffer. `index` is 1 for the second blend source.
    FragColor {
        index: u8,
        component: u8,
    },
    /// The output for one draw buffer.
    FragData {
        location: u8,
        index: u8,
        component: u8,
        scalar: Scalar,
    },
    FragDepth,
    FragStencil,
    SampleMask,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Interpolation {
    /// No qualifier: smooth, but `glShadeModel` decides for [`Port::Color`].
    Default,
    Smooth,
    Flat,
    NoPerspective,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sampling {
    Center,
    Centroid,
    Sample,
}

/// A built-in input that no earlier stage writes. Numbers are components.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum System {
    VertexId,
    InstanceId,
    BaseVertex,
    BaseInstance,
    DrawId,
    PrimitiveIdIn,
    InvocationId,
    FragCoord(u8),
    /// A mask.
    FrontFacing,
    PointCoord(u8),
    SampleId,
    SamplePosition(u8),
    SampleMaskIn,
    /// `gl_NumSamples`
    SampleCount,
    NumWorkGroups(u8),
    WorkGroupId(u8),
    /// The local and global invocation ids are derived from this.
    LocalInvocationIndex,
}

/// One scalar that a stage reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// A generic vertex attribute.
    Attribute {
        location: u8,
        component: u8,
        scalar: Scalar,
    },
    /// `gl_Vertex`. This and the next five are the fixed-function attributes.
    Vertex(u8),
    Normal(u8),
    Color(u8),
    SecondaryColor(u8),
    FogCoord,
    MultiTexCoord {
        unit: u8,
        component: u8,
    },
    /// A fragment shader's input. Integers are always flat.
    Varying {
        port: Port,
        interpolation: Interpolation,
        sampling: Sampling,
    },
    /// A geometry shader's input.
    PerVertex {
        vertex: u8,
        port: Port,
    },
    System(System),
}

/// What a geometry shader reads or writes; it writes the first three, as points or strips.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    Points,
    Lines,
    Triangles,
    LinesAdjacency,
    TrianglesAdjacency,
}

impl Primitive {
    pub fn vertices(self) -> u32 {
        match self {
            Primitive::Points => 1,
            Primitive::Lines => 2,
            Primitive::Triangles => 3,
            Primitive::LinesAdjacency => 4,
            Primitive::TrianglesAdjacency => 6,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Vertex,
    Geometry { input: Primitive, output: Primitive, max_vertices: u32, invocations: u32 },
    Fragment { origin_upper_left: bool, pixel_center_integer: bool, early_tests: bool },
    Compute { local_size: [u32; 3], shared_bytes: u32 },
}

/// What a call in a stage's function stands for.
#[derive(Clone, Debug)]
pub(crate) enum Request {
    Texture(TextureRequest<()>),
    /// Its arguments are the stage's outputs.
    EmitVertex(u8),
    EndPrimitive(u8),
}

#[derive(Clone, Debug)]
pub struct Stage {
    pub layout: Layout,
    /// Those that can affect a result.
    pub inputs: Vec<Input>,
    /// Those that the shader writes somewhere. Where it does not, they are zero.
    pub outputs: Vec<Port>,
    /// The indices into [`Program::samplers`](super::Program::samplers) that it uses.
    pub samplers: Vec<usize>,
    pub discards: bool,
    /// Whether it writes to storage blocks or atomic counters.
    pub writes_memory: bool,
    /// Input 0 is the mask of active lanes, and output 0 the mask of those not discarded.
    pub(crate) function: Function,
    pub(crate) requests: Vec<Request>,
    /// What each of the function's caller regions is.
    pub(crate) memory: Vec<Memory>,
}

/// The pipeline's side of [`Stage::inline`].
///
/// Its methods can be called inside the shader's branches, so they must not keep a value that they
/// built for a later call. Building it again costs nothing, since equal expressions are shared.
pub trait Environment {
    /// The region that holds `memory`, with the access that [`Memory::access`] names.
    fn region(&mut self, builder: &Builder, memory: Memory) -> Region;

    /// Builds a texture function, inline or as a [`Builder::call`].
    fn texture(&mut self, builder: &Builder, request: &TextureRequest) -> [Value; 4];

    /// Builds `EmitVertex` for the lanes in `mask`; `outputs` match [`Stage::outputs`]. The shader
    /// itself stops at `max_vertices`. Only geometry shaders ask for this and the next.
    fn emit_vertex(&mut self, _builder: &Builder, _stream: u8, _outputs: &[Value], _mask: Value) {}

    fn end_primitive(&mut self, _builder: &Builder, _stream: u8, _mask: Value) {}
}

/// The results of a stage.
pub struct Inlined {
    /// They match [`Stage::outputs`]. The work behind those that are not used is removed.
    pub outputs: Vec<Value>,
    /// The active lanes that were not discarded.
    pub alive: Value,
}

impl Stage {
    /// Appends the shader to `builder`. `inputs` match [`Stage::inputs`], and `active` is the mask
    /// of real invocations. The other lanes of a fragment's quad run as helpers, without effects.
    pub fn inline(
        &self,
        builder: &Builder,
        inputs: &[Value],
        active: Value,
        environment: &mut dyn Environment,
    ) -> Inlined {
        assert_eq!(inputs.len(), self.inputs.len());
        let outputs = vec![builder.int(0); self.outputs.len()];
        let results = Inlined { outputs, alive: active };
        let mut caller = Caller { stage: self, builder, inputs, active, environment, results };
        builder.copy(&self.function, &mut caller);
        caller.results
    }
}

struct Caller<'a> {
    stage: &'a Stage,
    builder: &'a Builder,
    inputs: &'a [Value],
    active: Value,
    environment: &'a mut dyn Environment,
    results: Inlined,
}

impl Substitute for Caller<'_> {
    fn input(&mut self, slot: usize) -> Value {
        slot.checked_sub(1).map_or(self.active, |index| self.inputs[index])
    }

    fn output(&mut self, slot: usize, value: Value) {
        match slot.checked_sub(1) {
            Some(index) => self.results.outputs[index] = value,
            None => self.results.alive = value,
        }
    }

    fn region(&mut self, slot: usize) -> Region {
        self.environment.region(self.builder, self.stage.memory[slot])
    }

    fn call(&mut self, id: u32, arguments: &[Value], mask: Value) -> [Value; 4] {
        let builder = self.builder;
        match &self.stage.requests[id as usize] {
            Request::Texture(shape) => {
                let mut next = 0..;
                let request = shape.map(|()| arguments[next.next().unwrap_or_default()]);
                return self.environment.texture(builder, &request);
            }
            Request::EmitVertex(stream) => {
                self.environment.emit_vertex(builder, *stream, arguments, mask);
            }
            Request::EndPrimitive(stream) => self.environment.end_primitive(builder, *stream, mask),
        }
        [mask; 4]
    }
}

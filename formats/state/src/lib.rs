//! The shadow state: a model of GL's contexts and objects that needs no driver, knows which calls
//! GL accepts, and remembers the call that set each value.
//!
//! Feed a [`State`] the events of a trace. A back end that executes on the model implements
//! [`Observer`], reads the typed state from each [`Step`], and does what its [`Effect`] says.
//!
//! Sections are those of OpenGL 4.6 core unless they say otherwise.
#![forbid(unsafe_code)]

mod answer;
mod arguments;
mod buffer;
mod capabilities;
mod context;
mod debug;
mod describe;
mod draw;
mod effect;
mod enable;
mod exec;
mod fault;
mod feedback;
mod fixed;
mod framebuffer;
mod list;
mod objects;
mod observer;
mod pixel;
mod program;
mod query;
mod raster;
mod route;
mod rule;
mod state;
mod texture;
mod value;
mod variable;
mod vertex_array;

pub use answer::Mismatch;
pub use buffer::{
    Buffer, BufferBindings, BufferRange, BufferTarget, BufferUsage, Contents, Extent,
    IndexedTarget, Mapping, Source, Store,
};
pub use capabilities::{Capabilities, Limit, Limits};
pub use context::{Area, Context, Defaults};
pub use describe::Node;
pub use draw::Primitive;
pub use effect::*;
pub use enable::{Cap, Enables};
pub use fault::{Fault, GlError, Message};
pub use feedback::{Capture, TransformFeedback};
pub use fixed::{
    Combine, CombineSource, Combiner, CurrentValue, CurrentValues, EnvMode, EvaluatorMap,
    Evaluators, FixedUnit, Fog, FogMode, GenMode, Grid, IDENTITY, Light, Lighting, Material,
    MaterialColor, Matrices, Matrix, MatrixMode, MatrixStack, Operand, RenderMode, Selection,
    ShadeModel, TexEnv, TexGen,
};
pub use framebuffer::{
    Attachment, Framebuffer, FramebufferDefaults, ImageSource, Incomplete, Point, Renderbuffer,
};
pub use list::{Compiling, DisplayList};
pub use objects::*;
pub use observer::{Listed, Observer, Step, Verdict};
pub use pixel::{BaseFormat, Encoding, Format, Packing, PixelStore, PixelTransfer, Pixels};
pub use program::{
    Executable, LinkInputs, Program, ProgramPipeline, SamplerUniform, Shader, Stage, Status,
    Uniforms, VertexInput, log_excerpt,
};
pub use query::{Condition, Query};
pub use raster::{
    Assembly, BlendEquation, BlendFactor, Clamp, ClipDepth, ColorTarget, Colors, Compare, Corner,
    Depth, Faces, Hints, Lines, LogicOp, Multisample, Points, PolygonMode, Polygons, Provoking,
    Scissor, Stencil, StencilFace, StencilOp, Viewport, Winding,
};
pub use route::{is_listed, is_modelled};
pub use rule::Rule;
pub use state::{ShareGroup, Skipped, SnapshotError, State};
pub use texture::{
    BorderColor, Filter, Image, ImageUnit, Sampler, Swizzle, Texture, TextureParameters,
    TextureTarget, TextureUnit, View, Wrap,
};
pub use value::{Constant, Named, ToValue, Value};
pub use variable::{GlEnum, Origin, Set, Slots};
pub use vertex_array::{
    Attribute, AttributeKind, AttributeType, ClientArrays, VertexArray, VertexAttribute,
    VertexBinding, VertexFormat, VertexSource,
};

/// Changes with the model's sources. A snapshot from another revision must not be restored.
pub const MODEL_REVISION: u64 = include!(concat!(env!("OUT_DIR"), "/revision.rs"));

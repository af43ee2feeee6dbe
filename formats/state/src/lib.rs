//! The shadow state: a model of GL's contexts and objects that needs no driver, knows which calls
//! GL accepts, and remembers the call that set each value.
//!
//! Feed a [`State`] the events of a trace. A back end that executes on the model implements
//! [`Observer`], reads the typed state from each [`Step`], and does what its [`Effect`] says.
//!
//! Sections are those of OpenGL 4.6 core unless they say otherwise.
#![forbid(unsafe_code)]
#![allow(dead_code, unused)]

mod answer;
mod buffer;
mod capabilities;
mod context;
mod describe;
mod effect;
mod exec;
mod fault;
mod feedback;
mod list;
mod objects;
mod observer;
mod route;
mod rule;
mod state;
mod value;
mod variable;
mod vertex_array;

pub use answer::Mismatch;
pub use buffer::{
    Buffer, BufferBindings, BufferRange, BufferTarget, BufferUsage, Contents, Extent,
    IndexedTarget, Mapping, Source, Store,
};
pub use capabilities::{Capabilities, Limit, Limits};
pub use context::{Area, Context};
pub use describe::Node;
pub use effect::*;
pub use fault::{Fault, GlError, Message};
pub use feedback::*;
pub use list::*;
pub use objects::*;
pub use observer::{Listed, Observer, Step, Verdict};
pub use route::is_modelled;
pub use rule::Rule;
pub use state::{ShareGroup, SnapshotError, State};
pub use value::{Constant, Named, ToValue, Value};
pub use variable::{GlEnum, Origin, Set, Slots};
pub use vertex_array::{
    Attribute, AttributeKind, AttributeType, ClientArrays, VertexArray, VertexAttribute,
    VertexBinding, VertexFormat, VertexSource,
};

/// Changes with the model's sources. A snapshot from another revision must not be restored.
pub const MODEL_REVISION: u64 = include!(concat!(env!("OUT_DIR"), "/revision.rs"));

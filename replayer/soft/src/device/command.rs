//! What the device is asked to do.

use super::ImageId;
use crate::geometry::{Mode, Options};
use crate::image::{Format, Picked, Rectangle, Texel};
use crate::raster::{Operations, Rasterizer};
use crate::sample::SamplerState;
use crate::shader::Linked;
use gltape_state::{Attribute, BufferKey, QueryKey, TransformFeedbackKey, VertexFormat};
use std::sync::Arc;

/// A part of a buffer, which is cut to the buffer's size when it is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub buffer: BufferKey,
    pub offset: u64,
    pub size: u64,
    /// The call that bound it.
    pub bound_by: Option<u64>,
}

#[derive(Clone, Debug)]
pub enum Data {
    Buffer(BufferKey),
    Bytes(Arc<Vec<u8>>),
}

#[derive(Clone, Copy, Debug)]
pub enum Sampled {
    Incomplete,
    Image(ImageId, SamplerState),
    Buffer(Span, Format),
}

/// A program and all that it reads. The lists match the program's.
#[derive(Clone, Debug)]
pub struct Bound {
    pub linked: Arc<Linked>,
    pub uniforms: Arc<Vec<u8>>,
    pub samplers: Vec<Sampled>,
    pub uniform_blocks: Vec<Option<Span>>,
    pub storage_blocks: Vec<Option<Span>>,
    /// With their binding points.
    pub counters: Vec<(u32, Span)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attachment {
    pub image: ImageId,
    pub at: Picked,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Framebuffer {
    /// The depth buffer, the stencil buffer, then the colour buffers that are drawn to.
    pub attachments: Vec<Option<Attachment>>,
    pub layered: bool,
    /// Its size if it has no attachment.
    pub default_size: [u32; 3],
    pub window: bool,
}

/// The state of the stages that are not programmable.
#[derive(Clone, Debug, PartialEq)]
pub struct Pipeline {
    pub rasterizer: Rasterizer,
    pub options: Options,
    pub operations: Operations,
    /// See [`crate::raster::parameter`]. The device fills in the height.
    pub parameters: Vec<u32>,
}

#[derive(Clone, Debug)]
pub enum Values {
    Current([u32; 4]),
    /// `offset` can be negative, wrapped, if no element before the data is read.
    Array {
        data: Data,
        offset: u64,
        stride: u32,
        divisor: u32,
        format: VertexFormat,
    },
}

#[derive(Clone, Debug)]
pub struct Elements {
    pub data: Data,
    /// The size of an index.
    pub width: usize,
    pub restart: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// The first vertex, or the base vertex.
    pub first: u32,
    pub count: u32,
    /// Of the first index, in bytes.
    pub offset: u64,
    pub instances: u32,
    pub base_instance: u32,
}

#[derive(Clone, Debug)]
pub enum Runs {
    One(Run),
    Many(Vec<Run>),
    /// The commands start at an offset, as does the number that limits `count`.
    Indirect {
        commands: (Data, u64),
        count: i32,
        stride: i32,
        limit: Option<(BufferKey, u64)>,
    },
    Captured {
        object: TransformFeedbackKey,
        stream: usize,
        instances: u32,
    },
}

/// What a draw's primitives and samples are counted and captured by.
#[derive(Clone, Debug, Default)]
pub struct Counters {
    pub samples: Option<QueryKey>,
    /// By stream.
    pub generated: [Option<QueryKey>; 4],
    pub written: [Option<QueryKey>; 4],
    pub feedback: Option<(TransformFeedbackKey, [Option<Span>; 4])>,
}

#[derive(Clone, Debug)]
pub struct Draw {
    pub framebuffer: Arc<Framebuffer>,
    pub pipeline: Arc<Pipeline>,
    pub vertex: Arc<Bound>,
    pub geometry: Option<Arc<Bound>>,
    pub fragment: Arc<Bound>,
    /// Eight, if any is enabled.
    pub clip_planes: Vec<[f32; 4]>,
    pub attributes: Vec<(Attribute, Values)>,
    pub mode: Mode,
    pub elements: Option<Elements>,
    pub runs: Runs,
    pub counters: Option<Arc<Counters>>,
}

/// How one attachment is cleared.
#[derive(Clone, Copy, Debug)]
pub struct Cleared {
    pub attachment: usize,
    pub value: Texel,
    pub channels: [bool; 4],
    pub stencil_mask: u8,
    /// Whether the value is converted for an sRGB buffer.
    pub srgb: bool,
}

#[derive(Clone, Debug)]
pub struct Clear {
    pub framebuffer: Arc<Framebuffer>,
    pub scissor: Rectangle,
    pub attachments: Vec<Cleared>,
}

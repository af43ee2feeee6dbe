//! What an accepted call does beyond the model.

use crate::*;

/// The work that a call leaves to a back end, with its bound, named and aliased forms folded into one
/// and its objects resolved. A field `data` is the position of a pointer parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Effect {
    #[default]
    None,

    /// `glBegin`; the primitive is in [`Context::begun`].
    Begin,
    /// A vertex is complete. [`Context::current`] has its attributes, the position included.
    Vertex,
    /// `glPrimitiveRestartNV`.
    Restart,
    End,
    /// `glRect`, from one corner to the other.
    Rectangle([f32; 4]),
    /// `glArrayElement`: see [`gltape_event::draw::Draw`].
    ArrayElement,
    /// Any other draw from arrays: see [`gltape_event::draw::Draw`].
    Draw,
    /// `glEvalCoord`, `glEvalPoint` or `glEvalMesh`.
    Evaluate,
    Dispatch(Groups),
    /// The raster position moves. The model does not compute where it lands.
    RasterPosition {
        position: [f32; 4],
        in_window: bool,
    },

    /// A buffer has a new store, filled from `data` unless that is null.
    BufferStore {
        buffer: BufferKey,
        size: u64,
        data: usize,
    },
    BufferWrite {
        buffer: BufferKey,
        offset: u64,
        size: u64,
        data: usize,
    },
    BufferRead {
        buffer: BufferKey,
        offset: u64,
        size: u64,
        data: usize,
    },
    BufferCopy {
        from: BufferKey,
        from_offset: u64,
        to: BufferKey,
        to_offset: u64,
        size: u64,
    },
    /// The second parameter is the internal format; the two before `data` are the format and the type.
    BufferClear {
        buffer: BufferKey,
        offset: u64,
        size: u64,
        data: usize,
    },
    BufferMap {
        buffer: BufferKey,
        offset: u64,
        size: u64,
        access: u32,
    },

    /// All images of a texture are new, and undefined.
    TextureStorage(TextureKey),
    /// If `specified`, the image is new. If `mipmaps`, the levels below are then generated.
    TextureWrite {
        region: Region,
        texels: Texels,
        specified: bool,
        mipmaps: bool,
    },
    /// The data is compressed if `pixels.format` is 0.
    TextureRead {
        region: Region,
        pixels: Pixels,
    },
    TextureClear {
        region: Region,
        format: u32,
        ty: u32,
        data: usize,
    },
    GenerateMipmap(TextureKey),
    /// `size` is in the source's texels.
    CopyImage {
        from: CopyEnd,
        to: CopyEnd,
        size: [u32; 3],
    },
    RenderbufferStorage(RenderbufferKey),

    /// `glClear`, with its mask.
    Clear(u32),
    ClearBuffer {
        framebuffer: FramebufferKey,
        value: ClearValue,
    },
    /// The rectangles are x0, y0, x1 and y1. The mask lacks the buffers that either side lacks.
    Blit {
        read: FramebufferKey,
        draw: FramebufferKey,
        from: [i32; 4],
        to: [i32; 4],
        mask: u32,
        linear: bool,
    },
    ReadPixels(Pixels),
    DrawPixels(Pixels),
    Bitmap(Pixels),
    CopyPixels,
    Accumulate,

    BeginFeedback(TransformFeedbackKey),
    EndFeedback(TransformFeedbackKey),
    BeginQuery(QueryKey),
    EndQuery(QueryKey),
    /// A query's value is asked for. It goes to an offset in a buffer, or else through the last parameter.
    QueryResult {
        query: QueryKey,
        pname: u32,
        bytes: u64,
        into: Option<(BufferKey, u64)>,
    },
}

/// The number of work groups of a dispatch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Groups {
    Direct([u32; 3]),
    Indirect { buffer: BufferKey, offset: u64 },
}

/// A box in one level of a texture. The faces of a cube map lie along z, like layers. A border lies
/// at -1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Region {
    pub texture: TextureKey,
    pub level: u32,
    pub offset: [i32; 3],
    pub size: [u32; 3],
}

/// Where texels come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Texels {
    /// A null pointer without a buffer leaves them undefined.
    Pixels(Pixels),
    /// Compressed, in the image's format.
    Blocks(Pixels),
    /// The read framebuffer, from this corner.
    Framebuffer { x: i32, y: i32 },
}

/// The source or the destination of `glCopyImageSubData`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CopyEnd {
    pub image: ImageSource,
    pub level: u32,
    pub offset: [i32; 3],
}

/// What `glClearBuffer` clears, and to what.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClearValue {
    Color { draw_buffer: u32, color: BorderColor },
    DepthStencil { depth: Option<f32>, stencil: Option<i32> },
}

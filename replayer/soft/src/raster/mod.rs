//! From primitives to pixels: clipping, setup, coverage, and the fragment kernel.

mod blend;
mod bounds;
mod clip;
mod depth;
mod fragment;
mod line;
mod scan;
#[cfg(target_arch = "x86_64")]
mod scan_avx2;
mod setup;

pub use blend::{Blend, Output};
pub use bounds::{Bounds, Cells, Occlusion};
pub use depth::{DepthStencil, StencilFace};
pub use fragment::{FragmentKey, Operations, Surfaces, compile, parameter, varyings};
pub use scan::{BAND_ROWS, Blocks, Edge, Shape, scan};
pub use setup::{Offset, Rasterizer, Setup, Shapes, Vertices};

/// The words of a primitive's record. A plane is its value at the origin and its two slopes.
pub mod record {
    /// The origin of the planes, in window coordinates.
    pub const X: usize = 0;
    pub const Y: usize = 1;
    pub const Z: usize = 2;
    /// The plane of 1/w.
    pub const Q: usize = 5;
    /// The planes of the weights of the second and the third vertex, over w. A point's weights are
    /// its coordinates.
    pub const WEIGHTS: [usize; 2] = [8, 11];
    /// The w of those two vertices.
    pub const W: usize = 14;
    /// A mask.
    pub const FRONT: usize = 16;
    pub const ID: usize = 17;
    /// Each varying has its value at the first vertex, then what the other two add to that. For
    /// antialiasing, two planes of distance and a radius follow the last.
    pub const VARYINGS: usize = 18;
}

/// The words of a fragment kernel's group.
pub mod group {
    /// Sixteen bits for each of samples 0 and 1; the next word has samples 2 and 3.
    pub const COVERAGE: usize = 0;
    /// The block's corner, as floats.
    pub const X: usize = 2;
    pub const Y: usize = 3;
    /// The block's byte offset in its band, for a plane as wide as the framebuffer.
    pub const OFFSET: usize = 4;
    /// The row of blocks within the band.
    pub const ROW: usize = 5;
}

/// Where a pixel's four samples are, in 256ths: the standard pattern. A window has it upside down,
/// as windows are stored top row first by the drivers that we are compared with.
pub fn sample_positions(window: bool) -> [[i32; 2]; 4] {
    [[96, 32], [224, 96], [32, 160], [160, 224]].map(|[x, y]| [x, if window { 256 - y } else { y }])
}

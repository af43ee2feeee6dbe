//! Calls the system's GL by signature, and asks it what a call will read.
//!
//! The shim uses this to learn how much of the program's memory to store, and the host back end to
//! learn how much of the trace the driver is about to read. Asking the driver, rather than a model
//! of it, keeps both right when the two disagree. No question here raises a GL error unless it says so.

pub mod abi;
mod arrays;
mod buffers;
mod contents;
mod describe;
mod driver;
mod extent;
mod fetch;
mod indexed;
mod picture;
mod reflect;
mod textures;

pub use arrays::{Array, Slot};
pub use buffers::{BUFFER_TARGETS, BufferRef, Mapping, binding_of};
pub use driver::{Driver, Entries};
pub use extent::{Extent, extent};
pub use fetch::{Fetch, Memory};
pub use indexed::{INDEXED_TARGETS, IndexedTarget};
pub use reflect::STAGES;
pub use textures::TEXTURE_TARGETS;

/// What the questions of this crate depend on.
pub mod needs {
    use gltape_api::Availability as A;
    use gltape_api::Extension::*;

    pub const BUFFERS: A = A { es1: 11, ..A::since(15, 20, &[ARB_vertex_buffer_object]) };
    pub const BUFFER_READS: A = A::since(15, 0, &[ARB_vertex_buffer_object]);
    pub const MAPS: A = A::since(15, 30, &[ARB_vertex_buffer_object, OES_mapbuffer]);
    pub const MAP_RANGES: A = A::since(30, 30, &[ARB_map_buffer_range]);
    pub const PIXEL_BUFFERS: A = A::since(
        21,
        30,
        &[ARB_pixel_buffer_object, EXT_pixel_buffer_object, NV_pixel_buffer_object],
    );
    pub const SHADERS: A = A::since(20, 20, &[]);
    pub const GENERIC_ARRAYS: A = A::since(20, 20, &[ARB_vertex_program, ARB_vertex_shader]);
    pub const GL3: A = A::since(30, 30, &[]);
    pub const DIVISORS: A = A::since(
        33,
        30,
        &[ARB_instanced_arrays, EXT_instanced_arrays, ANGLE_instanced_arrays, NV_instanced_arrays],
    );
    pub const DOUBLE_ARRAYS: A = A::since(41, 0, &[ARB_vertex_attrib_64bit]);
    pub const VERTEX_BINDINGS: A = A::since(43, 31, &[ARB_vertex_attrib_binding]);
    pub const FRAMEBUFFERS: A =
        A::since(30, 20, &[ARB_framebuffer_object, EXT_framebuffer_object, OES_framebuffer_object]);
    pub const READ_FRAMEBUFFERS: A =
        A::since(30, 30, &[ARB_framebuffer_object, EXT_framebuffer_blit]);
    pub const UNIFORM_BLOCKS: A = A::since(31, 30, &[ARB_uniform_buffer_object]);
    pub const STORAGE_BLOCKS: A = A::since(43, 31, &[ARB_shader_storage_buffer_object]);
    pub const ATOMIC_COUNTERS: A = A::since(42, 31, &[ARB_shader_atomic_counters]);
    pub const FEEDBACK: A = A::since(30, 30, &[EXT_transform_feedback]);
    pub const INTERFACE_QUERIES: A = A::since(43, 31, &[ARB_program_interface_query]);
    pub const DEBUG: A = A::since(43, 32, &[KHR_debug]);
}

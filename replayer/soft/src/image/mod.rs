//! Texels: their formats, their storage, and their way in and out of the program's memory.

mod code;
mod format;
mod texture;

pub use format::{Base, Field, Format, Kind, Texel, linear_to_srgb, srgb_to_linear};
pub use texture::{Block, Level, Texture, column_offset, row_offset};

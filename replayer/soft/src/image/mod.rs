//! Texels: their formats, their storage, and their way in and out of the program's memory.

mod blit;
mod code;
mod compressed;
mod format;
mod mipmap;
mod packing;
mod texture;
mod transfer;

pub use blit::{Blit, Picked, Rectangle};
pub use compressed::Compression;
pub use format::{Base, Field, Format, Kind, Texel, linear_to_srgb, srgb_to_linear};
pub use packing::Packing;
pub use texture::{Block, Level, Texture, column_offset, row_offset};
pub use transfer::{Pixels, Region, Scale};

//! From a draw's indices to primitives of shaded vertices.

mod amplify;
mod assembly;
mod fetch;
mod kernel;
mod shade;

pub use assembly::{Mode, drawn};
pub use fetch::{Fetch, attribute_of, decode_element};
pub use kernel::{GUARD_BAND, Key, Options, Outputs, Sources, Stages, column, compile, outside};
pub use shade::{Indices, Program, Shaded, Slice, Workspace};

//! Texture functions as shader code, specialised by format and sampler state.

mod state;

pub use state::{Compare, Filter, SamplerState, Swizzle, View, Wrap};

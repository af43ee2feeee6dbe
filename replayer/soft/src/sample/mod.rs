//! Texture functions as shader code, specialised by format and sampler state
//! (OpenGL 4.6, sections 8.13 to 8.24).

mod anisotropy;
mod cube;
mod fetch;
mod filter;
mod image;
mod key;
mod srgb;
mod state;
#[cfg(test)]
mod tests;
mod window;
mod wrap;

pub use key::{SamplerKey, bind};
pub use srgb::{build_linear_to_srgb, build_srgb_to_linear};
pub use state::{Compare, Filter, SamplerState, Swizzle, View, Wrap};

use gltape_glsl::ir::{Builder, Region, Value, Width};
use gltape_glsl::{Scalar, TextureOperation, TextureRequest};
use key::{Entry, ImageKey};

/// Where one sampler's texels and per-draw numbers are.
#[derive(Clone, Copy)]
struct Source<'a> {
    b: &'a Builder,
    texels: Region,
    descriptor: Region,
    at: u32,
}

impl Source<'_> {
    fn offset(&self, entry: Entry, index: usize) -> u32 {
        self.at + 4 * (entry as u32 + index as u32)
    }

    fn word(&self, entry: Entry, index: usize) -> Value {
        self.b.load(self.descriptor, Width::Word, self.offset(entry, index))
    }
}

/// One request to an image while its code is built.
#[derive(Clone, Copy)]
struct Sampler<'a> {
    b: &'a Builder,
    source: Source<'a>,
    key: &'a ImageKey,
    request: &'a TextureRequest,
}

/// Builds a request. `descriptor` holds the words from [`bind`], at the byte offset `at`.
pub fn build(
    b: &Builder,
    key: &SamplerKey,
    request: &TextureRequest,
    texels: Region,
    descriptor: Region,
    at: u32,
) -> [Value; 4] {
    let source = Source { b, texels, descriptor, at };
    let (zero, one) =
        (b.int(0), if request.ty.scalar == Scalar::Float { b.float(1.0) } else { b.int(1) });
    let key = match (key, request.operation) {
        (SamplerKey::Image(key), _) => key,
        (SamplerKey::Buffer(format), _) => return fetch::from_buffer(source, *format, request),
        (_, TextureOperation::Sample(_) | TextureOperation::Fetch(_)) => {
            return [zero, zero, zero, one];
        }
        (_, TextureOperation::Gather(3)) => return [one; 4],
        _ => return [zero; 4],
    };
    let sampler = Sampler { b, source, key, request };
    let swizzled = |texel: &[Value; 4], component: usize| match key.swizzle[component] {
        Swizzle::Channel(channel) => texel[usize::from(channel)],
        Swizzle::Zero => zero,
        Swizzle::One => one,
    };
    let texel = match request.operation {
        TextureOperation::Sample(lod) => sampler.sample(lod),
        TextureOperation::Fetch(level) => sampler.fetch(level),
        TextureOperation::Gather(component) => {
            // A comparison is gathered whatever the swizzle says.
            let pick = |texel: [Value; 4]| {
                if key.compare.is_some() { texel[0] } else { swizzled(&texel, component.into()) }
            };
            return sampler.gather().map(pick);
        }
        TextureOperation::Size(level) => return sampler.size(level),
        TextureOperation::Levels => return [b.add(source.word(Entry::LastLevel, 0), 1); 4],
        TextureOperation::Samples => return [b.int(key.samples.into()); 4],
        TextureOperation::QueryLod => return sampler.query_lod(),
    };
    std::array::from_fn(|component| swizzled(&texel, component))
}

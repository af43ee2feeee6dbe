//! What a draw or a dispatch reads, followed from the programs through the bindings to the objects.
//!
//! The rules walk these without collecting them. [`DrawBindings`] collects them for people.

mod blocks;
mod inputs;
mod samplers;
mod spans;
mod tree;

pub use blocks::BlockBinding;
pub use inputs::Input;
pub use samplers::SamplerBinding;
pub(crate) use spans::{Fetcher, IndexCache, Span};

use gltape_api::Id;
use gltape_event::draw::Draw;
use gltape_event::{Blobs, Call};
use gltape_state::{BufferKey, BufferTarget, Context, Objects, Set};
use std::ops::{Range, RangeInclusive};

/// The index buffer of an indexed draw, and what the draw takes from it.
#[derive(Clone, Debug)]
pub struct Indices {
    /// `None` for indices in the program's memory.
    pub buffer: Set<Option<BufferKey>>,
    pub ty: u32,
    pub bytes: Option<Range<u64>>,
}

/// The bindings of one call. Ranges cover all draws of a multi-draw.
#[derive(Clone, Debug, Default)]
pub struct DrawBindings<'s> {
    pub indices: Option<Indices>,
    /// The least and the greatest vertex, with the base vertex added. `None` if nothing is drawn, or
    /// the trace does not hold the indices or the indirect commands.
    pub vertices: Option<RangeInclusive<i64>>,
    /// Each with the bytes that the draw fetches for it, if they are known.
    pub inputs: Vec<(Input<'s>, Option<Range<i64>>)>,
    pub blocks: Vec<BlockBinding<'s>>,
    pub samplers: Vec<SamplerBinding<'s>>,
}

fn cover<T: Ord + Copy>(all: &mut Option<Range<T>>, part: Option<Range<T>>) {
    if let Some(part) = part {
        let old = all.take().unwrap_or(part.clone());
        *all = Some(old.start.min(part.start)..old.end.max(part.end));
    }
}

impl<'s> DrawBindings<'s> {
    /// Whether a call is a draw, a `glBegin` or a dispatch.
    pub fn applies_to(call: &Call<'_>) -> bool {
        Draw::of(call).is_some() || call.canonical() == Id::glBegin || is_dispatch(call)
    }

    /// The state may be that before the call or after it. For a call that draws nothing, these are
    /// the bindings that a draw would use, without ranges.
    pub fn resolve(
        context: &'s Context,
        objects: &'s Objects,
        call: &Call<'_>,
        blobs: &dyn Blobs,
    ) -> Self {
        let (mut it, compute) = (Self::default(), is_dispatch(call));
        BlockBinding::each(context, objects, compute, |block| it.blocks.push(block));
        SamplerBinding::each(context, objects, compute, |sampler| it.samplers.push(sampler));
        if !compute && call.canonical() != Id::glBegin {
            Input::each(context, objects, |input| it.inputs.push((input, None)));
        }
        let Some(draw) = Draw::of(call) else { return it };
        let (mut cache, mut spans) = (IndexCache::default(), Vec::new());
        Fetcher { context, objects, blobs, cache: &mut cache }.spans(&draw, true, &mut spans);
        let (mut vertices, mut bytes) = (None, None);
        for span in &spans {
            cover(&mut vertices, span.vertices.as_ref().map(|it| *it.start()..it.end() + 1));
            cover(&mut bytes, span.index_bytes.clone());
            for (input, fetched) in &mut it.inputs {
                cover(fetched, input.elements(span).map(|elements| input.bytes(&elements)));
            }
        }
        it.vertices = vertices.map(|range| range.start..=range.end - 1);
        let buffer = context.buffer(objects, BufferTarget::Element);
        it.indices = draw.index_type.map(|ty| Indices { buffer, ty, bytes });
        it
    }
}

fn is_dispatch(call: &Call<'_>) -> bool {
    use Id::*;
    matches!(
        call.canonical(),
        glDispatchCompute | glDispatchComputeIndirect | glDispatchComputeGroupSizeARB
    )
}

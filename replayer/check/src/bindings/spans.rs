//! The vertices and instances that a draw really reaches, from its indices and indirect commands.
//!
//! Bytes that the GPU wrote, or that the trace lacks, are left out. So a span may be narrower than
//! the truth, and is never wider.

use gltape_api::sizes::index_bytes;
use gltape_event::draw::{Draw, Form, Indirect, Run, index_range};
use gltape_event::{Blobs, Place, Pointer};
use gltape_state::{BufferTarget, Contents, Context, Extent, Objects, Source};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::ops::{Range, RangeInclusive};

/// Indirect commands past this many bytes are not followed.
const MOST_COMMAND_BYTES: u64 = 4 << 20;
const MOST_CACHED: usize = 1 << 17;

/// One draw, of the many that a call may make. It has at least one vertex and one instance.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    /// What an indexed draw adds to its indices.
    pub base_vertex: i64,
    /// The bytes that an indexed draw takes from the index buffer.
    pub index_bytes: Option<Range<u64>>,
    /// The least and the greatest vertex.
    pub vertices: Option<RangeInclusive<i64>>,
    pub instances: u32,
    pub base_instance: u32,
}

/// The range of the indices at a place in the trace, by their type and the restart index. A mesh is
/// read from the file and scanned once, however often it is drawn.
#[derive(Clone, Debug, Default)]
pub(crate) struct IndexCache(FxHashMap<(Place, u32, Option<u32>), Option<RangeInclusive<u32>>>);

/// Reads buffers as a draw does.
pub(crate) struct Fetcher<'a> {
    pub context: &'a Context,
    pub objects: &'a Objects,
    pub blobs: &'a dyn Blobs,
    pub cache: &'a mut IndexCache,
}

/// Where the trace holds an extent's bytes.
fn place(extent: &Extent<'_>) -> Option<Place> {
    let Source::Stored(blob) = extent.source else { return None };
    let len = (extent.range.end - extent.range.start).min(blob.len.checked_sub(extent.skip)?);
    Some(Place { offset: blob.offset.checked_add(extent.skip)?, len })
}

/// The extents of `range`, cut down to whole elements of `unit` bytes.
fn whole_elements(
    contents: &Contents,
    range: Range<u64>,
    unit: u64,
) -> impl Iterator<Item = Extent<'_>> {
    let origin = range.start;
    contents.extents(range).filter_map(move |extent| {
        let lead = (unit - (extent.range.start - origin) % unit) % unit;
        let range = extent.range.start.saturating_add(lead)..extent.range.end;
        let skip = extent.skip.saturating_add(lead);
        (range.end.saturating_sub(range.start) >= unit).then_some(Extent { range, skip, ..extent })
    })
}

impl<'a> Fetcher<'a> {
    fn contents(&self, target: BufferTarget) -> Option<&'a Contents> {
        Some(&self.objects.get((*self.context.buffer(self.objects, target))?)?.contents)
    }

    /// An extent's bytes, or as many as the trace holds. Of zeros it gives at most `most_zeros`.
    fn bytes<'c>(&self, extent: &Extent<'c>, most_zeros: u64) -> Option<Cow<'c, [u8]>> {
        let len = extent.range.end - extent.range.start;
        Some(match extent.source {
            Source::Stored(_) => self.blobs.read(place(extent)?)?.into(),
            Source::Bytes(bytes) => {
                let rest = bytes.get(usize::try_from(extent.skip).ok()?..)?;
                rest[..len.min(rest.len() as u64) as usize].into()
            }
            Source::Zeros => vec![0; len.min(most_zeros) as usize].into(),
            _ => return None,
        })
    }

    /// The bytes of a bound buffer from `offset` on, up to the first that is not known.
    fn read(&self, target: BufferTarget, offset: u64, len: u64) -> Vec<u8> {
        let mut known = Vec::new();
        for extent in self
            .contents(target)
            .into_iter()
            .flat_map(|it| it.extents(offset..offset.saturating_add(len)))
        {
            known.extend_from_slice(&self.bytes(&extent, len).unwrap_or_default());
            if offset + (known.len() as u64) < extent.range.end {
                break;
            }
        }
        known
    }

    fn buffered_range(
        &mut self,
        bytes: Range<u64>,
        ty: u32,
        unit: u64,
    ) -> Option<RangeInclusive<u32>> {
        let restart = self.context.restart_index(unit);
        let mut all: Option<RangeInclusive<u32>> = None;
        for extent in whole_elements(self.contents(BufferTarget::Element)?, bytes, unit) {
            let key = place(&extent).map(|place| (place, ty, restart));
            let part = key.and_then(|key| self.cache.0.get(&key).cloned()).unwrap_or_else(|| {
                let scanned =
                    self.bytes(&extent, unit).and_then(|it| index_range(&it, ty, restart));
                if self.cache.0.len() >= MOST_CACHED {
                    self.cache.0.clear();
                }
                self.cache.0.extend(key.map(|key| (key, scanned.clone())));
                scanned
            });
            if let Some((low, high)) = part.map(RangeInclusive::into_inner) {
                all = Some(all.map_or(low..=high, |it| low.min(*it.start())..=high.max(*it.end())));
            }
        }
        all
    }

    /// A vertex within `wanted` that an indexed draw uses. One between its least and its greatest
    /// need not be used at all.
    pub fn used_vertex(&self, span: &Span, ty: u32, wanted: &RangeInclusive<i64>) -> Option<i64> {
        let ends = span.vertices.iter().flat_map(|it| [*it.start(), *it.end()]);
        ends.into_iter().find(|end| wanted.contains(end)).or_else(|| {
            let (unit, contents) = (index_bytes(ty)?, self.contents(BufferTarget::Element)?);
            let restart = self.context.restart_index(unit);
            whole_elements(contents, span.index_bytes.clone()?, unit).find_map(|extent| {
                let bytes = self.bytes(&extent, unit)?;
                let indices = bytes
                    .chunks_exact(unit as usize)
                    .map(|it| it.iter().rfold(0, |all, &byte| all << 8 | u32::from(byte)));
                indices
                    .filter(|&index| Some(index) != restart)
                    .map(|index| i64::from(index) + span.base_vertex)
                    .find(|vertex| wanted.contains(vertex))
            })
        })
    }

    fn span(&mut self, run: Run<'_>, ty: Option<u32>, scan: bool) -> Option<Span> {
        // Indirect commands hold unsigned numbers.
        let (count, instances) = (run.count as u32, run.instances as u32);
        if count == 0 || instances == 0 {
            return None;
        }
        let (base_vertex, base_instance) = (i64::from(run.first), run.base_instance);
        let mut span =
            Span { base_vertex, index_bytes: None, vertices: None, instances, base_instance };
        let Some(ty) = ty else {
            let first = i64::from(run.first as u32);
            return Some(Span { vertices: Some(first..=first + i64::from(count - 1)), ..span });
        };
        let unit = index_bytes(ty)?;
        let len = u64::from(count) * unit;
        let indices = match run.indices {
            Pointer::Address(offset) if self.contents(BufferTarget::Element).is_some() => {
                let bytes = span.index_bytes.insert(offset..offset.saturating_add(len)).clone();
                scan.then(|| self.buffered_range(bytes, ty, unit)).flatten()
            }
            Pointer::Data(blob) if scan => {
                let bytes = blob.bytes.get(..len as usize).unwrap_or(blob.bytes);
                index_range(bytes, ty, self.context.restart_index(unit))
            }
            _ => None,
        };
        span.vertices = indices
            .map(|it| i64::from(*it.start()) + base_vertex..=i64::from(*it.end()) + base_vertex);
        Some(span)
    }

    fn commands<'c>(&self, mut indirect: Indirect<'c>) -> Option<(Indirect<'c>, Cow<'c, [u8]>)> {
        if let Some(offset) = indirect.count_offset {
            let count = self.read(BufferTarget::Parameter, offset as u64, 4).try_into().ok()?;
            indirect.count = u32::from_le_bytes(count).min(indirect.count.max(0) as u32) as i32;
        }
        let bytes = match indirect.commands {
            Pointer::Data(blob) => blob.bytes.into(),
            Pointer::Address(offset) => self
                .read(BufferTarget::DrawIndirect, offset, indirect.bytes().min(MOST_COMMAND_BYTES))
                .into(),
            _ => return None,
        };
        Some((indirect, bytes))
    }

    /// Replaces `spans` with those of a call. Indices are looked at only with `scan`.
    pub fn spans(&mut self, draw: &Draw<'_, '_>, scan: bool, spans: &mut Vec<Span>) {
        spans.clear();
        let ty = draw.index_type;
        match draw.form {
            Form::Indirect(indirect) => {
                if let Some((indirect, bytes)) = self.commands(indirect) {
                    spans.extend(
                        indirect.runs(&bytes, ty).filter_map(|run| self.span(run, ty, scan)),
                    );
                }
            }
            Form::Feedback { instances: instances @ 1.., .. } => spans.push(Span {
                base_vertex: 0,
                index_bytes: None,
                vertices: None,
                instances: instances as u32,
                base_instance: 0,
            }),
            _ => {
                let valid = draw.runs().filter(|run| run.count > 0 && run.instances > 0);
                spans.extend(valid.filter_map(|run| self.span(run, ty, scan)));
            }
        }
    }
}

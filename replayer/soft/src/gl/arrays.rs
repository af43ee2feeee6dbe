//! Where a draw's vertices come from: buffers, the program's memory, or a display list.

use super::{Core, Missing};
use crate::device::{Data, Elements, Run, Runs, Values};
use crate::geometry::Mode;
use gltape_api::sizes::index_bytes;
use gltape_event::Pointer;
use gltape_event::draw::{Draw, Form};
use gltape_state::{self as state, Attribute, BufferTarget, Step, TransformFeedbackKey};
use std::sync::Arc;

/// What a draw call reads, apart from current attributes.
#[derive(Clone)]
pub(super) struct Vertices {
    pub arrays: Vec<(Attribute, Values)>,
    pub mode: Mode,
    pub elements: Option<Elements>,
    pub runs: Runs,
}

/// What a call that went into a display list read when it was compiled.
#[derive(Clone)]
pub(super) enum Saved {
    Vertices(Vertices),
    /// With the offset into the data.
    Pixels(Data, u64, Box<state::PixelStore>),
}

const NOT_HELD: &str = "vertices or indices that the trace does not hold";

impl Core {
    /// The block of the program's memory that has some of the bytes from `address` on, with the
    /// address's offset in it. Only the elements that are drawn are there, which may not include the
    /// first.
    fn client(&self, address: u64, first_element: u64) -> Option<(Data, u64)> {
        let wanted = address.wrapping_add(first_element);
        let blocks = self
            .client
            .iter()
            .filter(|(start, bytes)| start.saturating_add(bytes.len() as u64) > wanted);
        let (start, bytes) = blocks.min_by_key(|block| block.0)?;
        Some((Data::Bytes(bytes.clone()), address.wrapping_sub(*start)))
    }

    /// The arrays among `wanted` that are enabled. `first` gives the least index that is drawn.
    fn arrays(
        &self,
        step: &Step,
        wanted: u64,
        first: impl Fn() -> [u32; 2],
    ) -> Result<Vec<(Attribute, Values)>, Missing> {
        let Some(object) = step.objects.get(*step.context.vertex_array) else {
            return Ok(Vec::new());
        };
        let mut least = None;
        let arrays = Attribute::in_mask(object.enabled() & wanted).map(|attribute| {
            let array = object.attribute(attribute);
            let binding = object.binding(*array.binding);
            let (source, divisor) = (*binding.source, *binding.divisor);
            let (data, offset) = match source.buffer {
                Some(buffer) => (Data::Buffer(buffer), source.offset),
                None if self.client.is_empty() || !source.client => {
                    (Data::Bytes(Arc::default()), 0)
                }
                None => {
                    // With one block there is nothing to choose, so the indices need no scan.
                    let least = if self.client.len() > 1 {
                        *least.get_or_insert_with(&first)
                    } else {
                        [0; 2]
                    };
                    let skipped =
                        u64::from(least[usize::from(divisor > 0)]) * u64::from(source.stride);
                    self.client(source.offset, skipped).ok_or(NOT_HELD)?
                }
            };
            Ok((
                attribute,
                Values::Array {
                    data,
                    offset,
                    stride: source.stride,
                    divisor,
                    format: *array.format,
                },
            ))
        });
        arrays.collect()
    }

    /// Copies the indices of runs that lie in the program's memory into one block.
    fn client_indices(&self, draw: &Draw, width: usize) -> Result<(Data, Vec<Run>), Missing> {
        let (mut all, mut runs) = (Vec::new(), Vec::new());
        for run in draw.runs().filter(|run| run.count > 0) {
            let bytes = match run.indices {
                Pointer::Data(blob) => Some(blob.bytes),
                Pointer::Address(address) => self.client.iter().find_map(|(start, bytes)| {
                    bytes.get(address.checked_sub(*start)? as usize..).filter(|it| !it.is_empty())
                }),
                _ => None,
            };
            let bytes =
                bytes.and_then(|bytes| bytes.get(..run.count as usize * width)).ok_or(NOT_HELD)?;
            if all.len() + bytes.len() > 1 << 30 {
                return Err("a draw of more than 2^27 vertices".into());
            }
            runs.push(Run { offset: all.len() as u64, ..run.into() });
            all.extend_from_slice(bytes);
        }
        Ok((Data::Bytes(Arc::new(all)), runs))
    }

    /// The least vertex index and the least base instance of a draw from the program's memory.
    fn least(
        &self,
        step: &Step,
        runs: &Runs,
        elements: Option<&Elements>,
        index_type: Option<u32>,
    ) -> [u32; 2] {
        let runs = match runs {
            Runs::One(run) => std::slice::from_ref(run),
            Runs::Many(runs) => runs,
            _ => &[],
        };
        let least = runs.iter().filter(|run| run.count > 0).map(|run| {
            let index = match elements.zip(index_type) {
                Some((Elements { data: Data::Bytes(bytes), width, .. }, ty)) => {
                    let bytes = &bytes[run.offset as usize..][..run.count as usize * width];
                    let range = gltape_event::draw::index_range(
                        bytes,
                        ty,
                        step.context.restart_index(*width as u64),
                    );
                    range.map_or(0, |range| *range.start())
                }
                _ => 0,
            };
            [run.first.wrapping_add(index), run.base_instance]
        });
        least.reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1])]).unwrap_or([0; 2])
    }

    /// What the step's draw call reads of the `wanted` attributes.
    pub(super) fn vertices(&self, step: &Step, wanted: u64) -> Result<Vertices, Missing> {
        if let Some(Saved::Vertices(vertices)) = self.saved(step) {
            return Ok(vertices.clone());
        }
        let draw = Draw::of(step.call).ok_or("this form of draw")?;
        let mode = Mode::from_gl(draw.mode).ok_or("tessellation")?;
        let buffer = |target| *step.context.buffer(step.objects, target);
        let mut runs = match draw.form {
            Form::Single { run, .. } => Runs::One(run.into()),
            Form::Multi(_) => Runs::Many(draw.runs().map(Run::from).collect()),
            Form::Indirect(indirect) => {
                let commands = match (buffer(BufferTarget::DrawIndirect), indirect.commands) {
                    (Some(buffer), Pointer::Address(offset)) => (Data::Buffer(buffer), offset),
                    (_, Pointer::Data(blob)) => (Data::Bytes(Arc::new(blob.bytes.to_vec())), 0),
                    _ => return Err("draw commands that the trace does not hold".into()),
                };
                let limit = buffer(BufferTarget::Parameter)
                    .zip(indirect.count_offset.map(|offset| offset as u64));
                Runs::Indirect { commands, count: indirect.count, stride: indirect.stride, limit }
            }
            Form::Feedback { object, stream, instances } => {
                let object = step
                    .state
                    .lookup::<TransformFeedbackKey>(step.context, object)
                    .unwrap_or(*step.context.feedback);
                Runs::Captured { object, stream: stream as usize, instances: instances as u32 }
            }
        };
        let mut elements = None;
        if let Some(width) = draw.index_type.and_then(index_bytes).map(|width| width as usize) {
            let data = match buffer(BufferTarget::Element) {
                Some(buffer) => Data::Buffer(buffer),
                None => {
                    let (data, placed) = self.client_indices(&draw, width)?;
                    runs = Runs::Many(placed);
                    data
                }
            };
            elements =
                Some(Elements { data, width, restart: step.context.restart_index(width as u64) });
        }
        let arrays = self
            .arrays(step, wanted, || self.least(step, &runs, elements.as_ref(), draw.index_type))?;
        Ok(Vertices { arrays, mode, elements, runs })
    }

    fn saved(&self, step: &Step) -> Option<&Saved> {
        let listed = step.listed?;
        self.lists.get(&listed.list)?.get(&listed.call)
    }

    pub(super) fn saved_pixels(&self, step: &Step) -> Option<(Data, u64, state::PixelStore)> {
        match self.saved(step)? {
            Saved::Pixels(data, offset, store) => Some((data.clone(), *offset, **store)),
            Saved::Vertices(_) => None,
        }
    }

    /// The bytes that `data` has now.
    pub(super) fn snapshot(&mut self, data: &Data) -> Arc<Vec<u8>> {
        match data.clone() {
            Data::Bytes(bytes) => bytes,
            data => self.queue.ask(move |device| device.data(&data)),
        }
    }

    /// Keeps what a call reads as it goes into a display list.
    pub(super) fn save(&mut self, step: &Step) -> Result<(), Missing> {
        let (Some(listed), call) = (step.listed, step.call) else { return Ok(()) };
        let name = call.function.name;
        let saved = if Draw::of(call).is_some() {
            let mut vertices = self.vertices(step, !0)?;
            let arrays = vertices.arrays.iter_mut().filter_map(|array| match &mut array.1 {
                Values::Array { data, .. } => Some(data),
                Values::Current(_) => None,
            });
            for data in
                arrays.chain(vertices.elements.iter_mut().map(|elements| &mut elements.data))
            {
                *data = Data::Bytes(self.snapshot(data));
            }
            Saved::Vertices(vertices)
        } else if !call.pointers.is_empty()
            && ["Image", "DrawPixels", "Bitmap"].iter().any(|part| name.contains(part))
        {
            let unpack = *step.context.buffer(step.objects, BufferTarget::PixelUnpack);
            let (bytes, offset) = match (call.pointer(call.function.params.len() - 1), unpack) {
                (Pointer::Data(blob), _) => (Arc::new(blob.bytes.to_vec()), 0),
                (Pointer::Address(offset), Some(buffer)) => {
                    (self.snapshot(&Data::Buffer(buffer)), offset)
                }
                _ => (Arc::default(), 0),
            };
            Saved::Pixels(Data::Bytes(bytes), offset, Box::new(step.context.unpack))
        } else {
            return Ok(());
        };
        Arc::make_mut(self.lists.entry(listed.list).or_default()).insert(listed.call, saved);
        Ok(())
    }
}

//! Buffer objects.

use super::readback::{Produced, Readback};
use super::{Core, Done, Missing};
use crate::image::{Format, Kind, Packing};
use gltape_api::constants::*;
use gltape_event::Pointer;
use gltape_state::{BufferKey, Step};

/// The bytes behind a pointer, or none if it is null.
pub(super) fn input<'a>(step: &Step<'a>, at: usize) -> Result<&'a [u8], Missing> {
    match step.call.pointer(at) {
        Pointer::Data(blob) => Ok(blob.bytes),
        Pointer::Address(0) => Ok(&[]),
        _ => Err("data that the trace does not hold".into()),
    }
}

impl Core {
    pub(super) fn store_buffer(
        &mut self,
        step: &Step,
        buffer: BufferKey,
        size: u64,
        data: usize,
    ) -> Done {
        let given = input(step, data);
        let bytes = given
            .as_ref()
            .map_or(Vec::new(), |bytes| bytes[..bytes.len().min(size as usize)].to_vec());
        self.produced.remove(&buffer);
        self.queue.push_with(bytes.len(), move |device| device.define_buffer(buffer, size, bytes));
        given.map(drop)
    }

    pub(super) fn write_buffer(&mut self, buffer: BufferKey, offset: u64, size: u64, bytes: &[u8]) {
        let bytes = bytes[..bytes.len().min(size as usize)].to_vec();
        self.queue
            .push_with(bytes.len(), move |device| device.write_buffer(buffer, offset, &bytes));
    }

    pub(super) fn copy_buffer(&mut self, from: (BufferKey, u64), to: (BufferKey, u64), size: u64) {
        if let Some(produced) = self.produced.get(&from.0).cloned() {
            self.produced.insert(to.0, produced);
        }
        self.queue.push(move |device| {
            let bytes = device.read_buffer(from.0, from.1, size).to_vec();
            device.write_buffer(to.0, to.1, &bytes);
        });
    }

    pub(super) fn clear_buffer(
        &mut self,
        step: &Step,
        (buffer, offset, size): (BufferKey, u64, u64),
        data: usize,
    ) -> Done {
        let call = step.call;
        let format = Format::of(call.uint(1), GL_NONE, false).ok_or("this internal format")?;
        let packing = Packing::new(call.uint(data - 2), call.uint(data - 1), false)
            .ok_or("this pixel format")?;
        let texel =
            input(step, data)?.get(..packing.bytes()).map_or([0; 4], |pixel| packing.decode(pixel));
        let element = format.packed(texel);
        if format.kind == Kind::Float {
            self.produced.insert(buffer, Produced::Floats);
        }
        self.queue.push(move |device| {
            let bytes = device.buffer_mut(buffer, offset, size);
            bytes.iter_mut().zip(element.iter().cycle()).for_each(|(to, from)| *to = *from);
        });
        Ok(())
    }

    pub(super) fn read_buffer(&mut self, step: &Step, buffer: BufferKey, offset: u64, size: u64) {
        let extents = step
            .objects
            .get(buffer)
            .into_iter()
            .flat_map(|it| it.contents.extents(offset..offset.saturating_add(size)));
        let undefined =
            extents.filter(|extent| extent.source.is_undefined()).map(|extent| extent.range);
        let undefined = undefined
            .map(|range| (range.start - offset) as usize..(range.end - offset) as usize)
            .collect();
        self.readback = Some(Readback::Buffer { buffer, offset, size, undefined });
    }
}

//! Buffer bytes, texels and counts. All that is large is shared until it is written, so a copy of
//! the store is cheap, and a draw that waits in a scene keeps what it was given.

use super::{Data, Device, Span};
use crate::image::{Level, Texture};
use gltape_event::SurfaceId;
use gltape_state::{BufferKey, QueryKey, RenderbufferKey, TextureKey, TransformFeedbackKey};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// The most bytes that buffers and images may take together.
const MEMORY_CAP: usize = 4 << 30;
const PAST_CAP: &str =
    "storage past the software core's cap of 4 GiB in all and 2 GiB for one object";

const NO_MEMORY: &str = "storage that the system has no memory for";

/// A buffer up to this size is copied rather than waited for.
const SMALL_BUFFER: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ImageId {
    Texture(TextureKey),
    Renderbuffer(RenderbufferKey),
    /// The buffer that a surface presents.
    Back(SurfaceId),
    /// The other colour buffer of a double-buffered surface.
    Front(SurfaceId),
    DepthStencil(SurfaceId),
    Accumulation(SurfaceId),
}

/// How far a transform feedback object has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Captured {
    /// By stream.
    pub vertices: [u64; 4],
}

#[derive(Clone, Debug, Default)]
pub struct Store {
    pub(super) buffers: FxHashMap<BufferKey, Arc<Vec<u8>>>,
    pub(super) images: FxHashMap<ImageId, Arc<Texture>>,
    pub(super) queries: FxHashMap<QueryKey, u64>,
    pub(super) captured: FxHashMap<TransformFeedbackKey, Captured>,
    held: usize,
}

/// As much of `size` bytes at `offset` as lies within `len`.
pub fn clamped(offset: u64, size: u64, len: usize) -> Range<usize> {
    offset.min(len as u64) as usize..offset.saturating_add(size).min(len as u64) as usize
}

impl Store {
    pub fn buffer(&self, key: BufferKey) -> &[u8] {
        self.buffers.get(&key).map_or(&[], |bytes| bytes)
    }

    pub fn image(&self, id: ImageId) -> Option<&Arc<Texture>> {
        self.images.get(&id)
    }

    pub(super) fn data(&self, data: &Data) -> Arc<Vec<u8>> {
        match data {
            Data::Buffer(key) => self.buffers.get(key).cloned().unwrap_or_default(),
            Data::Bytes(bytes) => bytes.clone(),
        }
    }

    pub(super) fn range(&self, span: Span) -> Range<usize> {
        clamped(span.offset, span.size, self.buffer(span.buffer).len())
    }

    /// Whether an object of `size` bytes may be had by allocating `more`.
    fn fits(&self, size: usize, more: usize) -> bool {
        size <= i32::MAX as usize && self.held.saturating_add(more) <= MEMORY_CAP
    }
}

impl Device {
    pub fn remove_buffer(&mut self, key: BufferKey) {
        self.store.held -= self.store.buffers.remove(&key).map_or(0, |bytes| bytes.len());
    }

    /// The buffer starts with `bytes`, and has zeros after them.
    pub fn define_buffer(&mut self, key: BufferKey, size: u64, mut bytes: Vec<u8>) {
        self.remove_buffer(key);
        let size = size as usize;
        if !self.store.fits(size, size) {
            return self.refuse(PAST_CAP);
        }
        if bytes.len() != size {
            let Ok(mut all) = bytemuck::allocation::try_zeroed_vec(size) else {
                return self.refuse(NO_MEMORY);
            };
            all.iter_mut().zip(&bytes).for_each(|(to, from)| *to = *from);
            bytes = all;
        }
        self.store.held += size;
        self.store.buffers.insert(key, Arc::new(bytes));
    }

    /// No command that waits writes to a buffer, so reading one never has to.
    pub fn read_buffer(&self, key: BufferKey, offset: u64, size: u64) -> &[u8] {
        let bytes = self.store.buffer(key);
        &bytes[clamped(offset, size, bytes.len())]
    }

    /// As much of the range as the buffer has.
    pub fn buffer_mut(&mut self, key: BufferKey, offset: u64, size: u64) -> &mut [u8] {
        let in_use = |device: &Device| {
            let bytes = device.store.buffers.get(&key);
            bytes.is_some_and(|bytes| bytes.len() > SMALL_BUFFER && Arc::strong_count(bytes) > 1)
        };
        if in_use(self) {
            self.finish_geometry();
        }
        if in_use(self) {
            self.flush();
        }
        let Some(bytes) = self.store.buffers.get_mut(&key) else { return &mut [] };
        let range = clamped(offset, size, bytes.len());
        &mut Arc::make_mut(bytes)[range]
    }

    pub fn write_buffer(&mut self, key: BufferKey, offset: u64, bytes: &[u8]) {
        let to = self.buffer_mut(key, offset, bytes.len() as u64);
        to.copy_from_slice(&bytes[..to.len()]);
    }

    pub fn remove_query(&mut self, key: QueryKey) {
        self.query(key);
        self.store.queries.remove(&key);
    }

    pub fn rewind_feedback(&mut self, key: TransformFeedbackKey) {
        self.store.captured.remove(&key);
    }

    /// An image with all that was drawn to it.
    pub fn image(&mut self, id: ImageId) -> Option<Arc<Texture>> {
        if self.scene.draws_to(id) {
            self.flush();
        }
        self.store.images.get(&id).cloned()
    }

    pub fn image_mut(&mut self, id: ImageId) -> &mut Texture {
        self.scene.latest = None;
        if self.scene.draws_to(id)
            || self.store.image(id).is_some_and(|it| Arc::strong_count(it) > 1)
        {
            self.flush();
        }
        Arc::make_mut(self.store.images.entry(id).or_default())
    }

    pub fn data(&self, data: &Data) -> Arc<Vec<u8>> {
        self.store.data(data)
    }

    pub fn remove_image(&mut self, id: ImageId) {
        self.scene.latest = None;
        if self.scene.draws_to(id) {
            self.flush();
        }
        self.store.held -= self.store.images.remove(&id).map_or(0, |image| image.bytes().len());
    }

    /// See [`Texture::define`].
    pub fn define_image(&mut self, id: ImageId, level: u32, mut shape: Level) {
        let image = self.image_mut(id);
        let (before, old) = (image.bytes().len(), image.level(level).map_or(0, |old| old.blocks()));
        let more = shape.blocks().saturating_sub(old).saturating_mul(64);
        // A shape's bounds have 16 bits.
        if !self.store.fits(before.saturating_add(more), more)
            || shape.size.iter().any(|&it| it > 1 << 15)
        {
            self.refuse(PAST_CAP);
            shape.size = [0; 3];
        }
        let image = self.image_mut(id);
        let defined = image.define(level, shape);
        self.store.held = image.bytes().len() + self.store.held - before;
        if !defined {
            self.refuse(NO_MEMORY);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::{Crew, Problem};
    use crate::image::{Base, Format, Kind};

    #[test]
    fn storage_past_the_cap_is_refused_until_some_is_freed() {
        let mut device = Device::new(Arc::new(Crew::new(1)), gltape_shade::Backend::Interpreter);
        let refused = |device: &mut Device| {
            device.problems.pop().map(|it| it.1) == Some(Problem::Unsupported(PAST_CAP.into()))
        };
        let (id, format) =
            (ImageId::Texture(TextureKey::default()), Format::new(Base::Rgba, Kind::Float, 32));
        let shape = |side| Level { format, size: [side, side, 1], samples: 1, start: 0 };
        device.define_image(id, 0, shape(16384));
        assert!(refused(&mut device) && device.store.held == 0);
        device.define_buffer(BufferKey::default(), 1 << 40, Vec::new());
        assert!(refused(&mut device) && device.store.held == 0);

        device.store.held = MEMORY_CAP - 1500;
        device.define_buffer(BufferKey::default(), 1000, Vec::new());
        assert!(!refused(&mut device));
        device.define_image(id, 0, shape(8));
        assert!(refused(&mut device));
        device.remove_buffer(BufferKey::default());
        device.define_image(id, 0, shape(8));
        assert!(!refused(&mut device) && device.store.held == MEMORY_CAP - 1500 + 1024);
    }
}

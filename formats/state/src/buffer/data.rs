//! Creating, writing, copying, clearing and invalidating a buffer's store (sections 6.2, 6.5 and 6.6).

use super::{BufferUsage, Contents, Source, Store};
use crate::exec::{Exec, Via};
use crate::fault::{Outcome, ensure};
use crate::{BufferKey, Effect, GlError};
use gltape_api::constants::*;
use gltape_api::{Extension, Group};
use gltape_event::{Call, Pointer};

fn source(pointer: Pointer<'_>) -> Source {
    match pointer {
        Pointer::Data(blob) => Source::of(blob),
        _ => Source::Unknown,
    }
}

fn allocate(x: &mut Exec<'_>, c: &Call<'_>, key: BufferKey, store: Store) -> Outcome {
    let (by, old) = (x.by, x.object(key)?.store);
    ensure!(x, !old.immutable => Operation ImmutableStorage,
        "the store of {} is immutable", x.named(key); "made immutable" => old.by);
    let buffer = x.change(key)?;
    buffer.store = by.set(store);
    if buffer.mapping.is_some() {
        buffer.mapping = by.set(None);
    }
    buffer.contents = Contents::default();
    let source = match c.pointer(2) {
        Pointer::Address(0) => Source::NeverWritten,
        pointer => source(pointer),
    };
    x.write_buffer(key, 0..store.size, source)?;
    x.finish(Effect::BufferStore { buffer: key, size: store.size, data: 2 })
}

pub(super) fn data(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let size = x.non_negative("size", c.long(1));
    let usage = x.parse::<BufferUsage>("usage", c.uint(3));
    let key = x.buffer(Via::first(c))?;
    let flags = GL_MAP_READ_BIT | GL_MAP_WRITE_BIT | GL_DYNAMIC_STORAGE_BIT;
    let usage = usage.unwrap_or(BufferUsage::StaticDraw);
    allocate(x, c, key, Store { size, usage, immutable: false, flags })
}

pub(super) fn storage(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (size, flags) = (x.positive("size", c.long(1)), c.uint(3));
    let mapping = GL_MAP_READ_BIT | GL_MAP_WRITE_BIT;
    let sparse =
        if x.caps().has(Extension::ARB_sparse_buffer) { GL_SPARSE_STORAGE_BIT_ARB } else { 0 };
    let lasting = GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
    let allowed = mapping | lasting | GL_DYNAMIC_STORAGE_BIT | GL_CLIENT_STORAGE_BIT | sparse;
    x.only_bits("flags", Group::BufferStorageMask, flags, allowed);
    ensure!(x, flags & GL_MAP_PERSISTENT_BIT == 0 || flags & mapping != 0 => Value InvalidBits,
        "GL_MAP_PERSISTENT_BIT needs GL_MAP_READ_BIT or GL_MAP_WRITE_BIT");
    ensure!(x, flags & lasting != GL_MAP_COHERENT_BIT => Value InvalidBits,
        "GL_MAP_COHERENT_BIT needs GL_MAP_PERSISTENT_BIT");
    let key = x.buffer(Via::first(c))?;
    allocate(x, c, key, Store { size, usage: BufferUsage::DynamicDraw, immutable: true, flags })
}

/// The buffer, offset and size of a call that has them as its first three parameters.
fn part(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome<(BufferKey, u64, u64)> {
    let (offset, size) = (x.non_negative("offset", c.long(1)), x.non_negative("size", c.long(2)));
    let key = x.buffer(Via::first(c))?;
    x.within_buffer(key, offset, size)?;
    Ok((key, offset, size))
}

pub(super) fn sub_data(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (buffer, offset, size) = part(x, c)?;
    x.unmapped_in(buffer, offset..offset + size)?;
    let store = x.object(buffer)?.store;
    ensure!(x, !store.immutable || store.flags & GL_DYNAMIC_STORAGE_BIT != 0 => Operation StorageFlags,
        "the store of {} lacks GL_DYNAMIC_STORAGE_BIT", x.named(buffer); "allocated" => store.by);
    x.write_buffer(buffer, offset..offset + size, source(c.pointer(3)))?;
    x.finish(Effect::BufferWrite { buffer, offset, size, data: 3 })
}

pub(super) fn read(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (buffer, offset, size) = part(x, c)?;
    x.unmapped(buffer)?;
    x.finish(Effect::BufferRead { buffer, offset, size, data: 3 })
}

pub(super) fn copy(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let from_offset = x.non_negative("the read offset", c.long(2));
    let to_offset = x.non_negative("the write offset", c.long(3));
    let size = x.non_negative("size", c.long(4));
    let second = match Via::first(c) {
        Via::Target(_) => Via::Target(c.uint(1)),
        _ => Via::name(c, 1),
    };
    let (from, to) = (x.buffer(Via::first(c)), x.buffer(second));
    let (from, to) = (from?, to?);
    for (key, offset) in [(from, from_offset), (to, to_offset)] {
        x.within_buffer(key, offset, size)?;
        x.unmapped(key)?;
    }
    ensure!(x, from != to || from_offset.abs_diff(to_offset) >= size => Value OverlappingCopy,
        "the {} bytes at offsets {} and {} of {} overlap", size, from_offset, to_offset, x.named(from));
    let (by, part) = (x.by, x.object(from)?.contents.cut(from_offset..from_offset + size));
    x.contents(to)?.paste(part, to_offset, by);
    x.finish(Effect::BufferCopy { from, from_offset, to, to_offset, size })
}

pub(super) fn clear(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let data = c.function.params.len() - 1;
    let texel = x.buffer_clear_format(c.uint(1), c.uint(data - 2), c.uint(data - 1));
    let range = (data == 6)
        .then(|| (x.non_negative("offset", c.long(2)), x.non_negative("size", c.long(3))));
    let buffer = match Via::first(c) {
        // Here alone an empty target is a bad value (section 6.2.1).
        Via::Target(target) => x.bound_buffer_or(GlError::Value, x.buffer_target(target)?)?,
        via => x.buffer(via)?,
    };
    let (offset, size) = range.unwrap_or((0, x.object(buffer)?.size()));
    x.within_buffer(buffer, offset, size)?;
    x.unmapped_in(buffer, offset..offset + size)?;
    x.aligned("offset", offset, texel?);
    x.aligned("size", size, texel?);
    let source = match c.pointer(data) {
        Pointer::Address(0) => Source::Zeros,
        Pointer::Data(blob) if blob.bytes.iter().all(|&byte| byte == 0) => Source::Zeros,
        _ => Source::Gpu,
    };
    x.write_buffer(buffer, offset..offset + size, source)?;
    x.finish(Effect::BufferClear { buffer, offset, size, data })
}

pub(super) fn invalidate(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let key = x.existing_or::<BufferKey>(GlError::Value, c.uint(0))?;
    let (offset, size) = match c.function.params.len() {
        1 => (0, x.object(key)?.size()),
        _ => (x.non_negative("offset", c.long(1)), x.non_negative("length", c.long(2))),
    };
    x.within_buffer(key, offset, size)?;
    x.unmapped_in(key, offset..offset + size)?;
    x.write_buffer(key, offset..offset + size, Source::Invalidated)?;
    // The program may fill a persistent mapping again with the same bytes, and the trace would not show it.
    if let Some(it) = x.object(key)?.mapping.filter(|it| it.access & GL_MAP_WRITE_BIT != 0) {
        let by = x.by;
        x.contents(key)?.open(it.offset..it.offset.saturating_add(it.length), by);
    }
    Ok(())
}

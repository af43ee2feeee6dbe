//! Mapping (section 6.3).

use super::{Mapping, Source};
use crate::exec::{Exec, Via};
use crate::fault::{Outcome, ensure, fault};
use crate::{BufferKey, Effect, Value};
use gltape_api::constants::*;
use gltape_api::{Extension as X, Group};
use gltape_event::{Blob, Call};

const READ_WRITE: u32 = GL_MAP_READ_BIT | GL_MAP_WRITE_BIT;
const LASTING: u32 = GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
const DISCARDING: u32 =
    GL_MAP_INVALIDATE_RANGE_BIT | GL_MAP_INVALIDATE_BUFFER_BIT | GL_MAP_UNSYNCHRONIZED_BIT;

fn begin(x: &mut Exec<'_>, c: &Call<'_>, key: BufferKey, mapping: Mapping) -> Outcome {
    let Mapping { offset, length, access } = mapping;
    let (by, buffer) = (x.by, x.object(key)?);
    x.within_buffer(key, offset, length)?;
    ensure!(x, buffer.mapping.is_none() => Operation BufferMapped,
        "{} is mapped already", x.named(key); "mapped" => buffer.mapping.by);
    let lacking = access & (READ_WRITE | LASTING) & !buffer.store.flags;
    ensure!(x, lacking == 0 => Operation StorageFlags, "the store of {} lacks {}",
        x.named(key), Value::Bits(Group::MapBufferAccessMask, lacking); "allocated" => buffer.store.by);
    // A null result without a broken rule means that the driver ran out of memory.
    if c.result() == 0 {
        return Ok(());
    }
    x.change(key)?.mapping = by.set(Some(mapping));
    let range = offset..offset + length;
    if access & GL_MAP_INVALIDATE_BUFFER_BIT != 0 {
        x.write_buffer(key, 0..u64::MAX, Source::Invalidated)?;
    } else if access & GL_MAP_INVALIDATE_RANGE_BIT != 0 {
        x.write_buffer(key, range.clone(), Source::Invalidated)?;
    }
    let awaits_flush =
        access & (GL_MAP_FLUSH_EXPLICIT_BIT | GL_MAP_COHERENT_BIT) == GL_MAP_FLUSH_EXPLICIT_BIT;
    if access & GL_MAP_WRITE_BIT != 0 && !awaits_flush {
        x.contents(key)?.open(range, by);
    }
    x.finish(Effect::BufferMap { buffer: key, offset, size: length, access })
}

pub(super) fn map(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let access = match c.uint(1) {
        GL_WRITE_ONLY => Ok(GL_MAP_WRITE_BIT),
        GL_READ_ONLY if !x.caps().is_es() => Ok(GL_MAP_READ_BIT),
        GL_READ_WRITE if !x.caps().is_es() => Ok(READ_WRITE),
        other => Err(x.bad_enum("access", other)),
    };
    let key = x.buffer(Via::first(c))?;
    let store = x.object(key)?.store;
    let length = store.size;
    ensure!(x, length != 0 => Operation NegativeValue, "{} is empty", x.named(key); "sized" => store.by);
    begin(x, c, key, Mapping { offset: 0, length, access: access? })
}

pub(super) fn map_range(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (offset, length) =
        (x.non_negative("offset", c.long(1)), x.non_negative("length", c.long(2)));
    let access = c.uint(3);
    let lasting = x.caps().since(44, 0, &[X::ARB_buffer_storage, X::EXT_buffer_storage]);
    let allowed =
        READ_WRITE | DISCARDING | GL_MAP_FLUSH_EXPLICIT_BIT | if lasting { LASTING } else { 0 };
    x.only_bits("access", Group::MapBufferAccessMask, access, allowed);
    ensure!(x, c.long(2) != 0 => Operation NegativeValue, "length is 0");
    ensure!(x, access & READ_WRITE != 0 => Operation InvalidBits,
        "access has neither GL_MAP_READ_BIT nor GL_MAP_WRITE_BIT");
    ensure!(x, access & GL_MAP_READ_BIT == 0 || access & DISCARDING == 0 => Operation InvalidBits,
        "GL_MAP_READ_BIT excludes {}", Value::Bits(Group::MapBufferAccessMask, access & DISCARDING));
    ensure!(x, access & GL_MAP_FLUSH_EXPLICIT_BIT == 0 || access & GL_MAP_WRITE_BIT != 0 =>
        Operation InvalidBits, "GL_MAP_FLUSH_EXPLICIT_BIT needs GL_MAP_WRITE_BIT");
    let key = x.buffer(Via::first(c))?;
    begin(x, c, key, Mapping { offset, length, access })
}

fn mapped(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome<(BufferKey, Mapping)> {
    let key = x.buffer(Via::first(c))?;
    let mapping = x.object(key)?.mapping;
    mapping.map(|mapping| (key, mapping)).ok_or_else(|| {
        fault!(x => Operation BufferNotMapped, "{} is not mapped", x.named(key); "unmapped" => mapping.by)
    })
}

pub(super) fn flush(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (offset, length) =
        (x.non_negative("offset", c.long(1)), x.non_negative("length", c.long(2)));
    let (key, mapping) = mapped(x, c)?;
    let (by, mapped_by) = (x.by, x.object(key)?.mapping.by);
    ensure!(x, mapping.access & GL_MAP_FLUSH_EXPLICIT_BIT != 0 => Operation BufferNotMapped,
        "{} is not mapped with GL_MAP_FLUSH_EXPLICIT_BIT", x.named(key); "mapped" => mapped_by);
    ensure!(x, offset + length <= mapping.length => Value RangePastBuffer,
        "{} bytes at offset {} reach past the mapping of {}, which has {}",
        length, offset, x.named(key), mapping.length; "mapped" => mapped_by);
    let start = mapping.offset.saturating_add(offset);
    x.contents(key)?.open(start..start.saturating_add(length), by);
    Ok(())
}

pub(super) fn unmap(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (key, _) = mapped(x, c)?;
    x.change(key)?.mapping = x.set(None);
    Ok(())
}

impl Exec<'_> {
    /// The program wrote through a mapping.
    pub(crate) fn mapped_write(&mut self, name: u32, offset: u64, data: Blob<'_>) {
        if let Some(key) = self.names::<BufferKey>().get(name) {
            let end = offset.saturating_add(data.bytes.len() as u64);
            let _ = self.write_buffer(key, offset..end, Source::of(data));
        }
    }
}

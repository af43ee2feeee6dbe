//! Buffers, with their contents and mappings.

use crate::scribe::{BUFFERS, Scribe, emit};
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_driver::BufferRef;
use gltape_event::Arg;

impl Scribe<'_, '_> {
    /// Gives the buffers that are mapped.
    pub fn buffers(&mut self) -> Vec<u32> {
        let mut mapped = self.wanted(BUFFERS);
        mapped.retain(|&name| self.buffer(name));
        emit!(self, glBindBuffer(GL_ARRAY_BUFFER, 0));
        mapped
    }

    fn buffer(&mut self, name: u32) -> bool {
        let (driver, buffer) = (self.driver(), BufferRef::Named(name));
        let [usage, immutable, flags] = driver.with_array_buffer(name, || {
            [GL_BUFFER_USAGE, GL_BUFFER_IMMUTABLE_STORAGE, GL_BUFFER_STORAGE_FLAGS]
                .map(|pname| self.one(glGetBufferParameteriv, &[GL_ARRAY_BUFFER, pname]))
        });
        let (size, mapping) = (driver.buffer_size(buffer).unwrap_or(0), driver.mapping(buffer));
        let contents = driver.read_buffer(buffer, 0..size);
        emit!(self, glBindBuffer(GL_ARRAY_BUFFER, name));
        if contents.is_none() {
            self.gap("a buffer", "its contents cannot be read back from this context");
        }
        let contents = contents.map_or(Arg::Word(0), |bytes| Arg::Data(bytes, None));
        match (size, immutable) {
            (0, _) => {}
            (_, 0) => emit!(self, glBufferData(GL_ARRAY_BUFFER, size, contents, usage)),
            _ => emit!(self, glBufferStorage(GL_ARRAY_BUFFER, size, contents, flags)),
        }
        self.label(GL_BUFFER, name);
        let Some(mapping) = mapping else { return false };
        // The contents have just been put there, and must not be thrown away.
        let access = mapping.access & !(GL_MAP_INVALIDATE_BUFFER_BIT | GL_MAP_INVALIDATE_RANGE_BIT);
        let (start, len, address) =
            (mapping.range.start, mapping.range.end - mapping.range.start, mapping.address as u64);
        match self.offered(glMapBufferRange) {
            Some(_) => emit!(self, glMapBufferRange(GL_ARRAY_BUFFER, start, len, access) = address),
            None if self.driver().features.is_es() => {
                emit!(self, glMapBuffer(GL_ARRAY_BUFFER, GL_WRITE_ONLY) = address)
            }
            None => emit!(self, glMapBuffer(GL_ARRAY_BUFFER, GL_READ_WRITE) = address),
        }
        true
    }
}

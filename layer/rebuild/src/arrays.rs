//! Vertex array objects, and the default one.

use crate::scribe::{Scribe, VERTEX_ARRAYS, differ, emit};
use gltape_api::Id::*;
use gltape_api::Profile;
use gltape_api::constants::*;
use gltape_driver::{Array, Slot, needs};
use gltape_event::Arg;

impl Scribe<'_, '_> {
    pub fn vertex_arrays(&mut self) {
        let bound = self.int(GL_VERTEX_ARRAY_BINDING);
        for name in self.reserve(VERTEX_ARRAYS).into_iter().chain([0]) {
            self.run(glBindVertexArray, &[name]);
            emit!(self, glBindVertexArray(name));
            if name != 0 {
                self.label(GL_VERTEX_ARRAY, name);
            } else if self.driver().features.profile == Profile::Core {
                continue;
            }
            for (array, enabled) in self.driver().all_arrays() {
                self.array(&array, enabled, name == 0);
            }
            self.vertex_bindings();
            if let elements @ 1.. = self.live_buffer(self.int(GL_ELEMENT_ARRAY_BUFFER_BINDING)) {
                emit!(self, glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, elements));
            }
        }
        self.run(glBindVertexArray, &[bound]);
        emit!(self, glBindBuffer(GL_ARRAY_BUFFER, 0));
    }

    /// A buffer that something holds, or 0 if that is the only way left to it.
    pub fn live_buffer(&mut self, name: u32) -> u32 {
        if name != 0 && self.run(glIsBuffer, &[name]) == 0 {
            self.gap("a buffer", "it was deleted while attached, and cannot be read back");
            return 0;
        }
        name
    }

    fn array(&mut self, array: &Array, enabled: bool, is_default: bool) {
        if !enabled && array.buffer == 0 && array.start == 0 && array.divisor == 0 {
            return;
        }
        let buffer = if enabled {
            self.live_buffer(array.buffer)
        } else {
            array.buffer * self.run(glIsBuffer, &[array.buffer])
        };
        if buffer != 0 || is_default || self.driver().features.profile == Profile::Compatibility {
            let pointer =
                if array.buffer == 0 { (self.source.readdress)(array.start) } else { array.start };
            self.specify(array, buffer, pointer);
        }
        if enabled {
            self.switch_array(array.slot, true);
        }
    }

    /// Writes the calls that give an array its format, buffer, pointer and divisor.
    pub fn specify(&mut self, array: &Array, buffer: u32, pointer: u64) {
        let (setter, args) = array.specification();
        if let Slot::TexCoord(unit) = array.slot {
            emit!(self, glClientActiveTexture(GL_TEXTURE0 + unit));
        }
        emit!(self, glBindBuffer(GL_ARRAY_BUFFER, buffer));
        self.emit(setter, args.iter().map(|&arg| arg.into()).chain([Arg::Word(pointer)]).collect());
        if let (Slot::Generic(index), 1..) = (array.slot, array.divisor) {
            emit!(self, glVertexAttribDivisor(index, array.divisor));
        }
    }

    /// A texture coordinate array must have been specified last.
    pub fn switch_array(&mut self, slot: Slot, on: bool) {
        let (switch, arg) = slot.switch(on);
        self.set(switch, &[arg], &[]);
    }

    /// Puts right what the pointer calls cannot express.
    fn vertex_bindings(&mut self) {
        if !self.driver().has(&needs::VERTEX_BINDINGS) {
            return;
        }
        let mut separate = false;
        for (array, _) in self.driver().all_arrays() {
            let (Slot::Generic(index), (setter, args)) = (array.slot, array.specification()) else {
                continue;
            };
            let [binding, offset] = [GL_VERTEX_ATTRIB_BINDING, GL_VERTEX_ATTRIB_RELATIVE_OFFSET]
                .map(|pname| self.one(glGetVertexAttribiv, &[index, pname]));
            let (format, stride) = args.split_at(args.len() - 1);
            let step = if stride[0] == 0 { array.element_bytes } else { stride[0].into() };
            let has_format = differ(&[format[1].into(), format[2].into()], &[4.0, GL_FLOAT.into()]);
            if binding != index
                || offset != 0
                || (array.buffer != 0 && array.step != step)
                || (array.buffer == 0 && array.start == 0 && has_format)
            {
                let setter = match setter {
                    glVertexAttribIPointer => glVertexAttribIFormat,
                    glVertexAttribLPointer => glVertexAttribLFormat,
                    _ => glVertexAttribFormat,
                };
                if self.int(GL_VERTEX_ARRAY_BINDING) != 0 || !self.driver().features.is_es() {
                    self.set(setter, &[format, &[offset]].concat(), &[]);
                    emit!(self, glVertexAttribBinding(index, binding));
                    separate = true;
                }
            }
        }
        for index in 0..if separate { self.int(GL_MAX_VERTEX_ATTRIB_BINDINGS) } else { 0 } {
            let [buffer, stride, divisor] =
                [GL_VERTEX_BINDING_BUFFER, GL_VERTEX_BINDING_STRIDE, GL_VERTEX_BINDING_DIVISOR]
                    .map(|pname| self.one(glGetIntegeri_v, &[pname, index]));
            if buffer != 0 && self.run(glIsBuffer, &[buffer]) != 0 {
                let offset = self
                    .get(glGetInteger64i_v, &[GL_VERTEX_BINDING_OFFSET, index], 1)
                    .map_or(0.0, |offset| offset[0]);
                emit!(self, glBindVertexBuffer(index, buffer, offset, stride));
            }
            emit!(self, glVertexBindingDivisor(index, divisor));
        }
    }
}

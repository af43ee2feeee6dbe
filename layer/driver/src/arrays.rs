//! Asks which vertex arrays are enabled and where they point.

use crate::{Driver, needs};
use gltape_api::Id::{self, *};
use gltape_api::constants::*;
use gltape_api::sizes::attribute_bytes;
use gltape_api::{Class, Function, Profile, Size};
use gltape_event::ContextInfo;
use std::sync::Arc;

/// Which vertex array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    /// A fixed-function array, by its capability such as `GL_NORMAL_ARRAY`.
    Fixed(u32),
    TexCoord(u32),
    Generic(u32),
}

impl Slot {
    /// The function that enables or disables it, and its argument.
    pub fn switch(self, on: bool) -> (Id, u32) {
        let ([disable, enable], arg) = match self {
            Self::Fixed(cap) => ([glDisableClientState, glEnableClientState], cap),
            Self::TexCoord(_) => {
                ([glDisableClientState, glEnableClientState], GL_TEXTURE_COORD_ARRAY)
            }
            Self::Generic(index) => {
                ([glDisableVertexAttribArray, glEnableVertexAttribArray], index)
            }
        };
        (if on { enable } else { disable }, arg)
    }
}

/// A vertex array.
#[derive(Clone, Copy, Debug)]
pub struct Array {
    pub slot: Slot,
    /// 0 for the program's own memory.
    pub buffer: u32,
    /// The address or the offset of its first element.
    pub start: u64,
    /// The distance between elements.
    pub step: u64,
    pub element_bytes: u64,
    pub divisor: u32,
    /// The function that specifies it, and the arguments before the pointer.
    setter: Id,
    args: [u32; 5],
}

impl Array {
    /// The function that specifies it, and its arguments before the pointer.
    pub fn specification(&self) -> (Id, &[u32]) {
        (self.setter, &self.args[..self.setter.function().params.len() - 1])
    }

    /// Whether it points to the program's own memory. An array with no buffer and a null pointer, or a
    /// small offset that its buffer left behind, points nowhere.
    pub fn is_in_client_memory(&self) -> bool {
        self.buffer == 0 && self.start >= 1 << 16
    }
}

/// The state variables of a fixed-function array.
struct Fixed {
    cap: u32,
    setter: Id,
    /// Below 5, the one size that it can have.
    size: u32,
    /// 0 for the edge flag, which is a byte.
    ty: u32,
    stride: u32,
    pointer: u32,
    buffer: u32,
}

const fn fixed(cap: u32, setter: Id, [size, ty, stride, pointer, buffer]: [u32; 5]) -> Fixed {
    Fixed { cap, setter, size, ty, stride, pointer, buffer }
}

#[rustfmt::skip]
const FIXED: [Fixed; 9] = [
    fixed(GL_VERTEX_ARRAY, glVertexPointer, [GL_VERTEX_ARRAY_SIZE, GL_VERTEX_ARRAY_TYPE,
        GL_VERTEX_ARRAY_STRIDE, GL_VERTEX_ARRAY_POINTER, GL_VERTEX_ARRAY_BUFFER_BINDING]),
    fixed(GL_NORMAL_ARRAY, glNormalPointer, [3, GL_NORMAL_ARRAY_TYPE,
        GL_NORMAL_ARRAY_STRIDE, GL_NORMAL_ARRAY_POINTER, GL_NORMAL_ARRAY_BUFFER_BINDING]),
    fixed(GL_COLOR_ARRAY, glColorPointer, [GL_COLOR_ARRAY_SIZE, GL_COLOR_ARRAY_TYPE,
        GL_COLOR_ARRAY_STRIDE, GL_COLOR_ARRAY_POINTER, GL_COLOR_ARRAY_BUFFER_BINDING]),
    fixed(GL_TEXTURE_COORD_ARRAY, glTexCoordPointer, [GL_TEXTURE_COORD_ARRAY_SIZE, GL_TEXTURE_COORD_ARRAY_TYPE,
        GL_TEXTURE_COORD_ARRAY_STRIDE, GL_TEXTURE_COORD_ARRAY_POINTER, GL_TEXTURE_COORD_ARRAY_BUFFER_BINDING]),
    fixed(GL_SECONDARY_COLOR_ARRAY, glSecondaryColorPointer, [GL_SECONDARY_COLOR_ARRAY_SIZE, GL_SECONDARY_COLOR_ARRAY_TYPE,
        GL_SECONDARY_COLOR_ARRAY_STRIDE, GL_SECONDARY_COLOR_ARRAY_POINTER, GL_SECONDARY_COLOR_ARRAY_BUFFER_BINDING]),
    fixed(GL_FOG_COORD_ARRAY, glFogCoordPointer, [1, GL_FOG_COORD_ARRAY_TYPE,
        GL_FOG_COORD_ARRAY_STRIDE, GL_FOG_COORD_ARRAY_POINTER, GL_FOG_COORD_ARRAY_BUFFER_BINDING]),
    fixed(GL_INDEX_ARRAY, glIndexPointer, [1, GL_INDEX_ARRAY_TYPE,
        GL_INDEX_ARRAY_STRIDE, GL_INDEX_ARRAY_POINTER, GL_INDEX_ARRAY_BUFFER_BINDING]),
    fixed(GL_EDGE_FLAG_ARRAY, glEdgeFlagPointer, [1, 0,
        GL_EDGE_FLAG_ARRAY_STRIDE, GL_EDGE_FLAG_ARRAY_POINTER, GL_EDGE_FLAG_ARRAY_BUFFER_BINDING]),
    fixed(GL_POINT_SIZE_ARRAY_OES, glPointSizePointerOES, [1, GL_POINT_SIZE_ARRAY_TYPE_OES,
        GL_POINT_SIZE_ARRAY_STRIDE_OES, GL_POINT_SIZE_ARRAY_POINTER_OES, GL_POINT_SIZE_ARRAY_BUFFER_BINDING_OES]),
];
const TEX_COORD: usize = 3;

/// Which arrays are worth asking about, and the last answer while it holds.
#[derive(Default)]
pub(crate) struct Arrays {
    max_generic: u32,
    max_tex_coord: u32,
    /// One more than the highest of each kind that may ever have been enabled.
    generic: u32,
    tex_coord: u32,
    /// The same as bits, by position in `FIXED`.
    fixed: u32,
    enabled: Option<Arc<[Array]>>,
}

impl Arrays {
    pub(crate) fn new(info: &ContextInfo) -> Self {
        let limit = |pname: u32| info.limit(pname).first().map_or(0, |&limit| limit as u32);
        let max_tex_coord = limit(GL_MAX_TEXTURE_COORDS).max(limit(GL_MAX_TEXTURE_UNITS)).max(1);
        Self { max_generic: limit(GL_MAX_VERTEX_ATTRIBS), max_tex_coord, ..Self::default() }
    }

    pub(crate) fn changed_by(function: &Function) -> bool {
        let on_arrays = |param: &gltape_api::Param| {
            param.class == Some(Class::VertexArray)
                || param.pointee.is_some_and(|p| p.size == Size::Array)
        };
        let words =
            ["ClientState", "ClientAttrib", "VertexAttribArray", "Divisor", "BindVertexBuffer"];
        function.params.iter().any(on_arrays)
            || words.iter().any(|word| function.name.contains(word))
            || matches!(
                function.canonical,
                glClientActiveTexture
                    | glDeleteBuffers
                    | glEnable
                    | glDisable
                    | glVertexAttribBinding
                    | glVertexAttribFormat
                    | glVertexAttribIFormat
                    | glVertexAttribLFormat
            )
    }

    pub(crate) fn observe(&mut self, function: &Function, words: &[u64]) {
        let arg = |at: usize| words[at] as u32;
        let bit =
            |cap: u32| FIXED.iter().position(|fixed| fixed.cap == cap).map_or(0, |at| 1 << at);
        let one_past = |index: u32| index.saturating_add(1);
        match function.canonical {
            // Some drivers take an array's capability here too.
            glEnable | glDisable if bit(arg(0)) == 0 => return,
            glEnable | glEnableClientState => self.fixed |= bit(arg(0)),
            glClientActiveTexture => {
                self.tex_coord = self.tex_coord.max(one_past(arg(0).wrapping_sub(GL_TEXTURE0)))
            }
            glEnableVertexAttribArray => self.generic = self.generic.max(one_past(arg(0))),
            glEnableVertexArrayAttrib => self.generic = self.generic.max(one_past(arg(1))),
            glInterleavedArrays => self.fixed |= 0b1111,
            glEnableVertexArrayEXT | glEnableClientStateiEXT | glEnableClientStateIndexedEXT => {
                self.suspect_all()
            }
            _ => {}
        }
        self.enabled = None;
    }

    fn suspect_all(&mut self) {
        (self.fixed, self.generic, self.tex_coord) = (u32::MAX, u32::MAX, u32::MAX);
    }
}

impl Driver {
    /// For a context whose earlier calls were not observed.
    pub fn suspect_everything(&mut self) {
        self.indexed.0 = [u32::MAX; 4];
        self.arrays.suspect_all();
        self.arrays.enabled = None;
    }

    /// The enabled arrays. Between `glBegin` and `glEnd` it is the answer from before.
    pub fn enabled_arrays(&mut self) -> Option<Arc<[Array]>> {
        if self.arrays.enabled.is_none() && self.can_ask() {
            self.arrays.enabled =
                Some(self.ask_arrays(false).into_iter().map(|(array, _)| array).collect());
        }
        self.arrays.enabled.clone()
    }

    /// Each array of the bound vertex array object that may be in use, and whether it is enabled.
    pub fn all_arrays(&self) -> Vec<(Array, bool)> {
        self.ask_arrays(true)
    }

    fn ask_arrays(&self, all: bool) -> Vec<(Array, bool)> {
        let mut arrays = Vec::new();
        let suspects = FIXED.iter().enumerate().filter(|(at, fixed)| {
            self.arrays.fixed >> at & 1 != 0
                && self.features.is_fixed_function()
                && self.offers(fixed.setter)
        });
        for (at, fixed) in suspects {
            if at != TEX_COORD {
                arrays.extend(self.fixed_array(Slot::Fixed(fixed.cap), fixed, all));
                continue;
            }
            for unit in 0..self.arrays.tex_coord.clamp(1, self.arrays.max_tex_coord) {
                let slot = Slot::TexCoord(unit);
                arrays.extend(self.with_slot(slot, || self.fixed_array(slot, fixed, all)));
            }
        }
        // Without a vertex array object, the core profile answers no question about one.
        let no_object =
            || self.features.profile == Profile::Core && self.int(GL_VERTEX_ARRAY_BINDING) == 0;
        if self.arrays.generic > 0 && self.has(&needs::GENERIC_ARRAYS) && !no_object() {
            let indices = 0..self.arrays.generic.min(self.arrays.max_generic);
            arrays.extend(indices.filter_map(|index| self.generic_array(index, all)));
        }
        arrays
    }

    fn fixed_array(&self, slot: Slot, fixed: &Fixed, disabled_too: bool) -> Option<(Array, bool)> {
        let enabled = Some(self.is_enabled(fixed.cap)).filter(|&on| on || disabled_too)?;
        let size = if fixed.size < 5 { fixed.size } else { self.int(fixed.size) };
        let ty = if fixed.ty == 0 { GL_UNSIGNED_BYTE } else { self.int(fixed.ty) };
        let stride = self.int(fixed.stride);
        let all = [size, ty, stride, 0, 0, 0, 0];
        let skipped = 4 - fixed.setter.function().params.len();
        let element_bytes = attribute_bytes(size, ty).unwrap_or(u32::MAX.into());
        let array = Array {
            slot,
            buffer: self.int_if(&needs::BUFFERS, fixed.buffer),
            start: self.ask::<u64, 1>(glGetPointerv, &[fixed.pointer])[0],
            step: if stride == 0 { element_bytes } else { stride.into() },
            element_bytes,
            divisor: 0,
            setter: fixed.setter,
            args: std::array::from_fn(|at| all[skipped + at]),
        };
        Some((array, enabled))
    }

    fn generic_array(&self, index: u32, disabled_too: bool) -> Option<(Array, bool)> {
        let ask = |pname: u32| self.ask_one(glGetVertexAttribiv, &[index, pname]);
        let enabled =
            Some(ask(GL_VERTEX_ATTRIB_ARRAY_ENABLED) != 0).filter(|&on| on || disabled_too)?;
        let (size, ty) = (ask(GL_VERTEX_ATTRIB_ARRAY_SIZE), ask(GL_VERTEX_ATTRIB_ARRAY_TYPE));
        let stride = ask(GL_VERTEX_ATTRIB_ARRAY_STRIDE);
        let (setter, args) = if self.has(&needs::GL3) && ask(GL_VERTEX_ATTRIB_ARRAY_INTEGER) != 0 {
            (glVertexAttribIPointer, [index, size, ty, stride, 0])
        } else if ty == GL_DOUBLE
            && self.has(&needs::DOUBLE_ARRAYS)
            && ask(GL_VERTEX_ATTRIB_ARRAY_LONG) != 0
        {
            (glVertexAttribLPointer, [index, size, ty, stride, 0])
        } else {
            (
                glVertexAttribPointer,
                [index, size, ty, ask(GL_VERTEX_ATTRIB_ARRAY_NORMALIZED), stride],
            )
        };
        let element_bytes = attribute_bytes(size, ty).unwrap_or(u32::MAX.into());
        let buffer = ask(GL_VERTEX_ATTRIB_ARRAY_BUFFER_BINDING);
        let (start, step) = if buffer != 0 && self.has(&needs::VERTEX_BINDINGS) {
            let binding = ask(GL_VERTEX_ATTRIB_BINDING);
            let [offset]: [u64; 1] =
                self.ask(glGetInteger64i_v, &[GL_VERTEX_BINDING_OFFSET, binding]);
            let step = self.ask_one(glGetIntegeri_v, &[GL_VERTEX_BINDING_STRIDE, binding]);
            (offset.wrapping_add(ask(GL_VERTEX_ATTRIB_RELATIVE_OFFSET).into()), step.into())
        } else {
            let [pointer] =
                self.ask(glGetVertexAttribPointerv, &[index, GL_VERTEX_ATTRIB_ARRAY_POINTER]);
            (pointer, if stride == 0 { element_bytes } else { stride.into() })
        };
        let divisor =
            if self.has(&needs::DIVISORS) { ask(GL_VERTEX_ATTRIB_ARRAY_DIVISOR) } else { 0 };
        let array = Array {
            slot: Slot::Generic(index),
            buffer,
            start,
            step,
            element_bytes,
            divisor,
            setter,
            args,
        };
        Some((array, enabled))
    }

    /// Runs `work` with the slot's texture unit as the client's active one.
    fn with_slot<T>(&self, slot: Slot, work: impl FnOnce() -> T) -> T {
        let (Slot::TexCoord(unit), 2..) =
            (slot, self.arrays.tex_coord.min(self.arrays.max_tex_coord))
        else {
            return work();
        };
        let active = self.int(GL_CLIENT_ACTIVE_TEXTURE);
        self.run(glClientActiveTexture, &[(GL_TEXTURE0 + unit).into()]);
        let result = work();
        self.run(glClientActiveTexture, &[active.into()]);
        result
    }

    /// Points an array at client memory and keeps its format. The array binding must be 0, and
    /// [`Driver::enabled_arrays`] goes on giving the old address.
    ///
    /// # Safety
    /// No draw reads the array but within memory that `address` leads to.
    pub unsafe fn point_array(&self, array: &Array, address: u64) {
        let mut words = [address; 6];
        words.iter_mut().zip(array.specification().1).for_each(|(word, &arg)| *word = arg.into());
        // SAFETY: the caller's promise.
        self.with_slot(array.slot, || unsafe { self.entries.call(array.setter, &words) });
    }

    /// Enables or disables an array, unseen by [`Driver::enabled_arrays`].
    pub fn switch_array(&self, slot: Slot, on: bool) {
        let (switch, arg) = slot.switch(on);
        self.with_slot(slot, || self.run(switch, &[arg.into()]));
    }
}

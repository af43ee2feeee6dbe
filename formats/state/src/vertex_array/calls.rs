//! The calls that set up vertex arrays.

use super::AttributeKind::{Double, Float, Integer, Normalized};
use super::{Attribute, AttributeKind, VertexArray, VertexSource};
use crate::arguments::Arguments;
use crate::exec::{Exec, Via};
use crate::fault::{Outcome, ensure};
use crate::route::{ACCEPT, Handler, Route, now};
use crate::{Area, Buffer, BufferKey, BufferTarget, VertexArrayKey};
use gltape_api::constants::*;
use gltape_api::{Class, Id};
use gltape_event::Call;

/// The arguments of a `gl*Pointer` call.
#[derive(Clone, Copy)]
struct Layout {
    size: i32,
    ty: u32,
    kind: AttributeKind,
    stride: i32,
    pointer: u64,
}

impl Exec<'_> {
    /// The bound vertex array. The core profile has no default one.
    #[inline]
    pub(crate) fn bound_array(&self, default_allowed: bool) -> VertexArrayKey {
        let bound = self.context.vertex_array;
        ensure!(self, *bound != self.context.defaults.vertex_array || default_allowed =>
            Operation NoVertexArray, "no vertex array object is bound"; "unbound" => bound.by);
        *bound
    }

    pub(crate) fn named_array(&mut self, via: Via) -> Outcome<VertexArrayKey> {
        match via {
            Via::Name(0) if self.caps().is_compatibility() => {
                Ok(self.context.defaults.vertex_array)
            }
            Via::NewName(name) if self.names::<VertexArrayKey>().get(name).is_none() => {
                self.bindable(name, false, VertexArray::default)
            }
            Via::Name(name) | Via::NewName(name) | Via::Target(name) => self.existing(name),
        }
    }

    /// The array of a call of the separate-format family, and the position of its next parameter.
    /// A fault is noted and the bound array stands in, so that the other arguments are checked too.
    #[inline]
    fn format_array(&mut self, c: &Call<'_>) -> (VertexArrayKey, usize) {
        match c.function.params[0].class {
            Some(Class::VertexArray) => {
                (self.named_array(Via::name(c, 0)).unwrap_or(*self.context.vertex_array), 1)
            }
            _ => (self.bound_array(self.caps().is_compatibility()), 0),
        }
    }

    #[inline]
    pub(crate) fn generic_attribute(&self, index: u32) -> Attribute {
        Attribute::generic(self.below("the attribute index", index, self.limits().vertex_attribs))
    }

    #[inline]
    fn binding_point(&self, index: u32) -> Attribute {
        Attribute::generic(self.below("the binding index", index, self.limits().vertex_bindings))
    }

    #[inline]
    fn stride(&self, stride: i32) -> u32 {
        let stride = self.non_negative("stride", stride);
        self.at_most("stride", stride, self.limits().vertex_stride);
        stride as u32
    }

    /// The array that a name of `glEnableClientState` stands for.
    pub(crate) fn client_array(&self, name: u32, unit: u32) -> Option<Attribute> {
        let attribute = Attribute::of_array(name, unit)?;
        (self.caps().features.is_fixed_function() && self.caps().knows(name)).then_some(attribute)
    }

    pub(crate) fn enable_array(
        &mut self,
        key: VertexArrayKey,
        attribute: Attribute,
        on: bool,
    ) -> Outcome {
        let on = self.set(on);
        self.change(key)?.enable(attribute, on);
        Ok(())
    }

    fn point(
        &mut self,
        key: VertexArrayKey,
        buffer: Option<BufferKey>,
        attribute: Attribute,
        layout: Layout,
    ) -> Outcome {
        let stride = self.stride(layout.stride);
        let format = self.vertex_format(attribute, layout.size, layout.ty, layout.kind);
        let is_default = key == self.context.defaults.vertex_array;
        ensure!(self, is_default || buffer.is_some() || layout.pointer == 0 => Operation ClientArray,
            "no buffer is bound to GL_ARRAY_BUFFER, and {} cannot hold a client pointer", self.named(key);
            "unbound" => self.context.buffer(self.objects, BufferTarget::Array).by);
        let (by, format) = (self.by, format?);
        let array = self.change(key)?;
        let entry = array.attribute_mut(attribute);
        entry.format = by.set(format);
        entry.binding = by.set(attribute);
        entry.passed = (stride, layout.pointer);
        let stride = if stride == 0 { format.bytes() } else { stride };
        let source =
            VertexSource { buffer, offset: layout.pointer, stride, client: buffer.is_none() };
        array.binding_mut(attribute).source = by.set(source);
        Ok(())
    }

    fn point_bound(&mut self, attribute: Attribute, layout: Layout) -> Outcome {
        let key = self.bound_array(!self.caps().is_core());
        let buffer = *self.context.buffer(self.objects, BufferTarget::Array);
        self.point(key, buffer, attribute, layout)
    }

    fn client_coords(&self) -> Attribute {
        Attribute::tex_coord(*self.context.client.texture)
    }

    pub(crate) fn coord_unit(&self, texture: u32) -> Outcome<u32> {
        let unit = texture.wrapping_sub(GL_TEXTURE0);
        ensure!(self, unit < self.limits().texture_coords.value => Enum PastLimit,
            "texture is GL_TEXTURE0 + {}; the unit must be less than {}",
            unit as i32, self.limits().texture_coords);
        self.gate().map(|()| unit)
    }
}

impl Attribute {
    /// The fixed-function arrays, by their names for `glEnableClientState`.
    pub(crate) fn of_array(name: u32, unit: u32) -> Option<Self> {
        Some(match name {
            GL_VERTEX_ARRAY => Self::POSITION,
            GL_NORMAL_ARRAY => Self::NORMAL,
            GL_COLOR_ARRAY => Self::COLOR,
            GL_SECONDARY_COLOR_ARRAY => Self::SECONDARY_COLOR,
            GL_FOG_COORD_ARRAY => Self::FOG_COORD,
            GL_INDEX_ARRAY => Self::COLOR_INDEX,
            GL_EDGE_FLAG_ARRAY => Self::EDGE_FLAG,
            GL_POINT_SIZE_ARRAY_OES => Self::POINT_SIZE,
            GL_TEXTURE_COORD_ARRAY => Self::tex_coord(unit),
            _ => return None,
        })
    }
}

fn normalized(flag: u32) -> AttributeKind {
    if flag != 0 { Normalized } else { Float }
}

/// Any call that points a fixed-function array somewhere. From `at` on, its parameters are the size
/// and the type unless the array has only one, then the stride. The pointer or offset comes last.
fn fixed_layout(c: &Call<'_>, attribute: Attribute, at: usize) -> Layout {
    let (size, ty, stride) = match attribute {
        Attribute::EDGE_FLAG => (1, GL_UNSIGNED_BYTE, at),
        Attribute::NORMAL => (3, c.uint(at), at + 1),
        Attribute::FOG_COORD | Attribute::COLOR_INDEX | Attribute::POINT_SIZE => {
            (1, c.uint(at), at + 1)
        }
        _ => (c.int(at), c.uint(at + 1), at + 2),
    };
    let scaled =
        matches!(attribute, Attribute::NORMAL | Attribute::COLOR | Attribute::SECONDARY_COLOR);
    let pointer = c.address(c.last());
    Layout { size, ty, kind: normalized(scaled.into()), stride: c.int(stride), pointer }
}

fn fixed_pointer(x: &mut Exec<'_>, c: &Call<'_>, attribute: Attribute) -> Outcome {
    x.point_bound(attribute, fixed_layout(c, attribute, 0))
}

/// From `at` on, the parameters are the index, the size and the type.
fn generic_layout(c: &Call<'_>, at: usize, kind: AttributeKind) -> Layout {
    let last = c.function.params.len() - 1;
    let (stride, pointer) = (c.int(last - 1), c.address(last));
    Layout { size: c.int(at + 1), ty: c.uint(at + 2), kind, stride, pointer }
}

fn generic_pointer(x: &mut Exec<'_>, c: &Call<'_>, kind: AttributeKind) -> Outcome {
    x.point_bound(x.generic_attribute(c.uint(0)), generic_layout(c, 0, kind))
}

/// The `glVertexArray*OffsetEXT` calls, which name the array and the buffer first.
fn offset(x: &mut Exec<'_>, c: &Call<'_>, attribute: Attribute, layout: Layout) -> Outcome {
    let key = x.named_array(Via::name(c, 0))?;
    let buffer = (c.uint(1) != 0).then(|| x.buffer(Via::name(c, 1))).transpose()?;
    if buffer.is_some() {
        x.non_negative("offset", layout.pointer as i64);
    }
    x.point(key, buffer, attribute, layout)
}

fn fixed_offset(x: &mut Exec<'_>, c: &Call<'_>, attribute: Attribute) -> Outcome {
    offset(x, c, attribute, fixed_layout(c, attribute, 2))
}

fn generic_offset(x: &mut Exec<'_>, c: &Call<'_>, kind: AttributeKind) -> Outcome {
    offset(x, c, x.generic_attribute(c.uint(2)), generic_layout(c, 2, kind))
}

/// Compatibility profile, table 10.6.
fn interleaved(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    const UB: u32 = GL_UNSIGNED_BYTE;
    const F: u32 = GL_FLOAT;
    let stride = x.non_negative("stride", c.int(1)) as i32;
    let (coords, (color, color_type), normal, position) = match c.uint(0) {
        GL_V2F => (0, (0, F), 0, 2),
        GL_V3F => (0, (0, F), 0, 3),
        GL_C4UB_V2F => (0, (4, UB), 0, 2),
        GL_C4UB_V3F => (0, (4, UB), 0, 3),
        GL_C3F_V3F => (0, (3, F), 0, 3),
        GL_N3F_V3F => (0, (0, F), 3, 3),
        GL_C4F_N3F_V3F => (0, (4, F), 3, 3),
        GL_T2F_V3F => (2, (0, F), 0, 3),
        GL_T4F_V4F => (4, (0, F), 0, 4),
        GL_T2F_C4UB_V3F => (2, (4, UB), 0, 3),
        GL_T2F_C3F_V3F => (2, (3, F), 0, 3),
        GL_T2F_N3F_V3F => (2, (0, F), 3, 3),
        GL_T2F_C4F_N3F_V3F => (2, (4, F), 3, 3),
        GL_T4F_C4F_N3F_V4F => (4, (4, F), 3, 4),
        other => return Err(x.bad_enum("format", other)),
    };
    let parts = [
        (x.client_coords(), coords, F, Float),
        (Attribute::COLOR, color, color_type, Normalized),
        (Attribute::NORMAL, normal, F, Normalized),
        (Attribute::POSITION, position, F, Float),
    ];
    let bytes = |size: i32, ty: u32| if ty == UB { size } else { size * 4 };
    let packed = parts.iter().map(|&(_, size, ty, _)| bytes(size, ty)).sum();
    let (key, stride) = (*x.context.vertex_array, if stride == 0 { packed } else { stride });
    let mut pointer = c.address(2);
    for (attribute, size, ty, kind) in parts {
        if size != 0 {
            x.point_bound(attribute, Layout { size, ty, kind, stride, pointer })?;
        }
        x.enable_array(key, attribute, size != 0)?;
        pointer = pointer.wrapping_add(bytes(size, ty) as u64);
    }
    [Attribute::EDGE_FLAG, Attribute::COLOR_INDEX, Attribute::SECONDARY_COLOR, Attribute::FOG_COORD]
        .into_iter()
        .try_for_each(|attribute| x.enable_array(key, attribute, false))
}

fn bind(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let key = match c.uint(0) {
        0 => x.context.defaults.vertex_array,
        name => {
            x.bindable(name, c.function.id == Id::glBindVertexArrayAPPLE, VertexArray::default)?
        }
    };
    x.context.vertex_array = x.set(key);
    Ok(())
}

fn unbind(x: &mut Exec<'_>, key: VertexArrayKey) {
    if *x.context.vertex_array == key {
        x.context.vertex_array = x.set(x.context.defaults.vertex_array);
    }
}

fn enable_generic(x: &mut Exec<'_>, c: &Call<'_>, on: bool) -> Outcome {
    let attribute = x.generic_attribute(c.uint(c.function.params.len() - 1));
    let key = match Via::first(c) {
        Via::Target(_) => x.bound_array(!x.caps().is_core()),
        via => x.named_array(via)?,
    };
    x.enable_array(key, attribute, on)
}

fn enable_client(x: &mut Exec<'_>, key: VertexArrayKey, name: u32, unit: u32, on: bool) -> Outcome {
    if name == GL_PRIMITIVE_RESTART_NV && x.caps().knows(name) {
        return Ok(());
    }
    let attribute = x.client_array(name, unit).ok_or_else(|| x.bad_enum("array", name))?;
    x.enable_array(key, attribute, on)
}

fn enable_bound(x: &mut Exec<'_>, c: &Call<'_>, on: bool) -> Outcome {
    let unit = match c.function.params.len() {
        1 => *x.context.client.texture,
        _ if c.uint(0) != GL_TEXTURE_COORD_ARRAY => return Err(x.bad_enum("array", c.uint(0))),
        _ => x.below("index", c.uint(1), x.limits().texture_coords),
    };
    enable_client(x, *x.context.vertex_array, c.uint(0), unit, on)
}

fn enable_named(x: &mut Exec<'_>, c: &Call<'_>, on: bool) -> Outcome {
    let key = x.named_array(Via::name(c, 0))?;
    match c.uint(1) {
        GL_TEXTURE0..=GL_TEXTURE31 => {
            enable_client(x, key, GL_TEXTURE_COORD_ARRAY, x.coord_unit(c.uint(1))?, on)
        }
        name => enable_client(x, key, name, *x.context.client.texture, on),
    }
}

fn format(x: &mut Exec<'_>, c: &Call<'_>, kind: Option<AttributeKind>) -> Outcome {
    let (key, at) = x.format_array(c);
    let attribute = x.generic_attribute(c.uint(at));
    let relative_offset = c.uint(c.function.params.len() - 1);
    x.at_most("the relative offset", relative_offset.into(), x.limits().relative_offset);
    let kind = kind.unwrap_or_else(|| normalized(c.uint(at + 3)));
    let format = x.vertex_format(attribute, c.int(at + 1), c.uint(at + 2), kind)?;
    x.change(key)?.attribute_mut(attribute).format =
        x.set(super::VertexFormat { relative_offset, ..format });
    Ok(())
}

fn attribute_binding(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (key, at) = x.format_array(c);
    let (attribute, binding) = (x.generic_attribute(c.uint(at)), x.binding_point(c.uint(at + 1)));
    x.change(key)?.attribute_mut(attribute).binding = x.set(binding);
    Ok(())
}

fn vertex_buffer(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (key, at) = x.format_array(c);
    let binding = x.binding_point(c.uint(at));
    let (offset, stride) = (x.non_negative("offset", c.long(at + 2)), x.stride(c.int(at + 3)));
    let buffer = match c.uint(at + 1) {
        0 => None,
        name => Some(x.bindable(name, false, Buffer::default)?),
    };
    let source = x.set(VertexSource { buffer, offset, stride, client: false });
    x.change(key)?.binding_mut(binding).source = source;
    Ok(())
}

fn vertex_buffers(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (key, at) = x.format_array(c);
    let first = c.uint(at);
    let count = x.span(first, c.int(at + 1), x.limits().vertex_bindings);
    let mut entries = c.elements(at + 2).zip(c.elements(at + 3)).zip(c.elements(at + 4));
    x.each(count, |x, n| {
        let mut source = VertexSource::default();
        if let Some(((name, offset), stride)) = entries.next() {
            source.offset = x.non_negative("offset", offset as i64);
            source.stride = x.stride(stride as i32);
            source.buffer = x.optional(name as u32)?;
        }
        x.change(key)?.binding_mut(Attribute::generic(first + n)).source = x.set(source);
        Ok(())
    })
}

fn binding_divisor(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (key, at) = x.format_array(c);
    let binding = x.binding_point(c.uint(at));
    x.change(key)?.binding_mut(binding).divisor = x.set(c.uint(at + 1));
    Ok(())
}

fn attribute_divisor(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (key, at) = match Via::first(c) {
        Via::Target(_) => (x.bound_array(!x.caps().is_core()), 0),
        via => (x.named_array(via)?, 1),
    };
    let (by, attribute) = (x.by, x.generic_attribute(c.uint(at)));
    let array = x.change(key)?;
    array.attribute_mut(attribute).binding = by.set(attribute);
    array.binding_mut(attribute).divisor = by.set(c.uint(at + 1));
    Ok(())
}

fn element_buffer(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (key, buffer) = (x.named_array(Via::name(c, 0))?, x.optional(c.uint(1))?);
    x.change(key)?.elements = x.set(buffer);
    Ok(())
}

pub(crate) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let run: Handler = match id {
        glGenVertexArrays => |x, c| x.generate::<VertexArrayKey>(c),
        glCreateVertexArrays => |x, c| x.create_all::<VertexArrayKey>(c, VertexArray::default),
        glDeleteVertexArrays => |x, c| x.delete(c, unbind),
        glBindVertexArray => bind,
        glLockArraysEXT | glUnlockArraysEXT => ACCEPT,

        glEnableVertexAttribArray | glEnableVertexArrayAttrib => |x, c| enable_generic(x, c, true),
        glDisableVertexAttribArray | glDisableVertexArrayAttrib => {
            |x, c| enable_generic(x, c, false)
        }
        glEnableClientState | glEnableClientStateiEXT | glEnableClientStateIndexedEXT => {
            |x, c| enable_bound(x, c, true)
        }
        glDisableClientState | glDisableClientStateiEXT | glDisableClientStateIndexedEXT => {
            |x, c| enable_bound(x, c, false)
        }
        glEnableVertexArrayEXT => |x, c| enable_named(x, c, true),
        glDisableVertexArrayEXT => |x, c| enable_named(x, c, false),

        glVertexAttribPointer => |x, c| generic_pointer(x, c, normalized(c.uint(3))),
        glVertexAttribIPointer => |x, c| generic_pointer(x, c, Integer),
        glVertexAttribLPointer => |x, c| generic_pointer(x, c, Double),
        glVertexPointer | glVertexPointerEXT => |x, c| fixed_pointer(x, c, Attribute::POSITION),
        glNormalPointer | glNormalPointerEXT => |x, c| fixed_pointer(x, c, Attribute::NORMAL),
        glColorPointer | glColorPointerEXT => |x, c| fixed_pointer(x, c, Attribute::COLOR),
        glSecondaryColorPointer => |x, c| fixed_pointer(x, c, Attribute::SECONDARY_COLOR),
        glFogCoordPointer => |x, c| fixed_pointer(x, c, Attribute::FOG_COORD),
        glIndexPointer | glIndexPointerEXT => |x, c| fixed_pointer(x, c, Attribute::COLOR_INDEX),
        glEdgeFlagPointer | glEdgeFlagPointerEXT => {
            |x, c| fixed_pointer(x, c, Attribute::EDGE_FLAG)
        }
        glPointSizePointerOES => |x, c| fixed_pointer(x, c, Attribute::POINT_SIZE),
        glTexCoordPointer | glTexCoordPointerEXT => |x, c| fixed_pointer(x, c, x.client_coords()),
        glMultiTexCoordPointerEXT => |x, c| {
            let attribute = Attribute::tex_coord(x.coord_unit(c.uint(0))?);
            x.point_bound(attribute, fixed_layout(c, attribute, 1))
        },
        glInterleavedArrays => interleaved,
        glClientActiveTexture => |x, c| {
            x.context.client.texture = x.set(x.coord_unit(c.uint(0))?);
            Ok(())
        },
        glPrimitiveRestartIndex | glPrimitiveRestartIndexNV => |x, c| {
            x.context.client.restart_index = x.set(c.uint(0));
            Ok(())
        },

        glVertexArrayVertexOffsetEXT => |x, c| fixed_offset(x, c, Attribute::POSITION),
        glVertexArrayNormalOffsetEXT => |x, c| fixed_offset(x, c, Attribute::NORMAL),
        glVertexArrayColorOffsetEXT => |x, c| fixed_offset(x, c, Attribute::COLOR),
        glVertexArraySecondaryColorOffsetEXT => {
            |x, c| fixed_offset(x, c, Attribute::SECONDARY_COLOR)
        }
        glVertexArrayFogCoordOffsetEXT => |x, c| fixed_offset(x, c, Attribute::FOG_COORD),
        glVertexArrayIndexOffsetEXT => |x, c| fixed_offset(x, c, Attribute::COLOR_INDEX),
        glVertexArrayEdgeFlagOffsetEXT => |x, c| fixed_offset(x, c, Attribute::EDGE_FLAG),
        glVertexArrayTexCoordOffsetEXT => |x, c| fixed_offset(x, c, x.client_coords()),
        glVertexArrayMultiTexCoordOffsetEXT => |x, c| {
            let attribute = Attribute::tex_coord(x.coord_unit(c.uint(2))?);
            offset(x, c, attribute, fixed_layout(c, attribute, 3))
        },
        glVertexArrayVertexAttribOffsetEXT => |x, c| generic_offset(x, c, normalized(c.uint(5))),
        glVertexArrayVertexAttribIOffsetEXT => |x, c| generic_offset(x, c, Integer),
        glVertexArrayVertexAttribLOffsetEXT => |x, c| generic_offset(x, c, Double),

        glVertexAttribFormat | glVertexArrayAttribFormat | glVertexArrayVertexAttribFormatEXT => {
            |x, c| format(x, c, None)
        }
        glVertexAttribIFormat
        | glVertexArrayAttribIFormat
        | glVertexArrayVertexAttribIFormatEXT => |x, c| format(x, c, Some(Integer)),
        glVertexAttribLFormat
        | glVertexArrayAttribLFormat
        | glVertexArrayVertexAttribLFormatEXT => |x, c| format(x, c, Some(Double)),
        glVertexAttribBinding
        | glVertexArrayAttribBinding
        | glVertexArrayVertexAttribBindingEXT => attribute_binding,
        glBindVertexBuffer | glVertexArrayVertexBuffer | glVertexArrayBindVertexBufferEXT => {
            vertex_buffer
        }
        glBindVertexBuffers | glVertexArrayVertexBuffers => vertex_buffers,
        glVertexBindingDivisor
        | glVertexArrayBindingDivisor
        | glVertexArrayVertexBindingDivisorEXT => binding_divisor,
        glVertexAttribDivisor | glVertexArrayVertexAttribDivisorEXT => attribute_divisor,
        glVertexArrayElementBuffer => element_buffer,
        _ => return None,
    };
    Some(now(Area::VertexArrays, run))
}

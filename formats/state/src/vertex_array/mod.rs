//! Vertex array objects (sections 10.3 and, in the compatibility profile, 10.3.3).

mod calls;
mod format;

pub(crate) use calls::route;
pub use format::{AttributeKind, AttributeType, VertexFormat};

use crate::{AnyKey, BufferKey, Origin, Set, Slots};
use serde::{Deserialize, Serialize};
use std::fmt;

/// A vertex attribute, generic or fixed-function. It also names the binding point of the same number,
/// which for a fixed-function array is the only one that it ever uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Attribute(u8);

impl Attribute {
    pub const POSITION: Self = Self(32);
    pub const NORMAL: Self = Self(33);
    pub const COLOR: Self = Self(34);
    pub const SECONDARY_COLOR: Self = Self(35);
    pub const FOG_COORD: Self = Self(36);
    pub const COLOR_INDEX: Self = Self(37);
    pub const EDGE_FLAG: Self = Self(38);
    pub const POINT_SIZE: Self = Self(39);
    /// One more than the greatest [`Self::slot`].
    pub const COUNT: usize = 48;

    /// No context has more than 32.
    #[inline]
    pub const fn generic(index: u32) -> Self {
        Self(index as u8 % 32)
    }

    /// No context has more than 8.
    #[inline]
    pub const fn tex_coord(unit: u32) -> Self {
        Self(40 + unit as u8 % 8)
    }

    /// A dense number. A generic attribute's is its index.
    #[inline]
    pub const fn slot(self) -> u32 {
        self.0 as u32 % Self::COUNT as u32
    }

    #[inline]
    pub const fn is_generic(self) -> bool {
        self.0 < 32
    }

    #[inline]
    pub const fn bit(self) -> u64 {
        1 << self.slot()
    }

    /// The attributes whose [`Self::bit`] is in a mask.
    #[inline]
    pub fn in_mask(mut mask: u64) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let slot = (mask != 0).then(|| mask.trailing_zeros())?;
            mask &= mask - 1;
            Some(Self(slot as u8))
        })
    }
}

impl fmt::Display for Attribute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const FIXED: [&str; 8] = [
            "position",
            "normal",
            "color",
            "secondary color",
            "fog coordinate",
            "color index",
            "edge flag",
            "point size",
        ];
        match self.slot() {
            index @ ..32 => write!(f, "attribute {index}"),
            slot @ ..40 => f.write_str(FIXED[slot as usize - 32]),
            slot => write!(f, "texture coordinate {}", slot - 40),
        }
    }
}

impl crate::ToValue for Attribute {
    fn to_value(&self) -> crate::Value {
        crate::Value::Text(self.to_string())
    }
}

/// How an attribute is read.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct VertexAttribute {
    pub enabled: Set<bool>,
    pub format: Set<VertexFormat>,
    pub binding: Set<Attribute>,
    /// The stride and the pointer as the last `gl*Pointer` call passed them. Only queries use them.
    pub passed: (u32, u64),
}

impl VertexAttribute {
    pub(crate) fn initial(attribute: Attribute) -> Self {
        Self {
            enabled: Set::default(),
            format: Origin::INITIAL.set(VertexFormat::initial(attribute)),
            binding: Origin::INITIAL.set(attribute),
            passed: (0, 0),
        }
    }
}

/// Where a binding point's vertices are.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct VertexSource {
    pub buffer: Option<BufferKey>,
    /// Into the buffer, or an address in the program if `client`.
    pub offset: u64,
    /// The real distance between elements: 0 repeats the first one.
    pub stride: u32,
    /// A `gl*Pointer` call set it while no array buffer was bound.
    pub client: bool,
}

impl Default for VertexSource {
    fn default() -> Self {
        Self { buffer: None, offset: 0, stride: 16, client: false }
    }
}

/// A vertex buffer binding point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct VertexBinding {
    pub source: Set<VertexSource>,
    pub divisor: Set<u32>,
}

/// A vertex array object.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct VertexArray {
    pub elements: Set<Option<BufferKey>>,
    enabled: u64,
    attributes: Slots<Option<VertexAttribute>>,
    bindings: Slots<VertexBinding>,
}

impl VertexArray {
    /// The [`Attribute::bit`] of each enabled array.
    #[inline]
    pub fn enabled(&self) -> u64 {
        self.enabled
    }

    #[inline]
    pub fn attribute(&self, attribute: Attribute) -> VertexAttribute {
        self.attributes.get(attribute.slot()).unwrap_or_else(|| VertexAttribute::initial(attribute))
    }

    #[inline]
    pub fn binding(&self, binding: Attribute) -> &VertexBinding {
        self.bindings.get(binding.slot())
    }

    /// Each enabled array, with the binding point that it reads from.
    pub fn arrays(&self) -> impl Iterator<Item = (Attribute, VertexAttribute, &VertexBinding)> {
        Attribute::in_mask(self.enabled).map(|attribute| {
            let array = self.attribute(attribute);
            (attribute, array, self.binding(*array.binding))
        })
    }

    /// The buffers of its binding points, whether or not an enabled array reads them.
    pub fn buffers(&self) -> impl Iterator<Item = BufferKey> {
        self.bindings.iter().filter_map(|(_, binding)| binding.source.buffer)
    }

    fn attribute_mut(&mut self, attribute: Attribute) -> &mut VertexAttribute {
        self.attributes.at(attribute.slot()).get_or_insert(VertexAttribute::initial(attribute))
    }

    #[inline]
    fn binding_mut(&mut self, binding: Attribute) -> &mut VertexBinding {
        self.bindings.at(binding.slot())
    }

    fn enable(&mut self, attribute: Attribute, on: Set<bool>) {
        self.attribute_mut(attribute).enabled = on;
        self.enabled = self.enabled & !attribute.bit() | if *on { attribute.bit() } else { 0 };
    }

    pub(crate) fn detach(&mut self, key: BufferKey, by: Origin) {
        if *self.elements == Some(key) {
            self.elements = by.set(None);
        }
        for binding in self.bindings.all().filter(|binding| binding.source.buffer == Some(key)) {
            binding.source = by.set(VertexSource { buffer: None, ..*binding.source });
        }
    }

    pub(crate) fn holds(&self, hold: &mut dyn FnMut(AnyKey)) {
        self.buffers().chain(*self.elements).for_each(|key| hold(key.into()));
    }
}

/// The array state that is not in a vertex array object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ClientArrays {
    /// The unit of `glClientActiveTexture`.
    pub texture: Set<u32>,
    pub restart_index: Set<u32>,
}

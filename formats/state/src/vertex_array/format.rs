//! Vertex formats, and which of them each attribute takes (table 10.3).

use super::Attribute;
use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::variable::gl_enum;
use crate::{Capabilities, GlEnum};
use gltape_api::constants::*;
use gltape_api::sizes::attribute_bytes;
use gltape_api::{Extension as X, Profile};
use serde::{Deserialize, Serialize};

gl_enum! {
    AttributeType {
        Byte = GL_BYTE, UnsignedByte = GL_UNSIGNED_BYTE,
        Short = GL_SHORT, UnsignedShort = GL_UNSIGNED_SHORT,
        Int = GL_INT, UnsignedInt = GL_UNSIGNED_INT,
        Half = GL_HALF_FLOAT, HalfOes = GL_HALF_FLOAT_OES,
        Float = GL_FLOAT, Double = GL_DOUBLE, Fixed = GL_FIXED,
        Int2101010 = GL_INT_2_10_10_10_REV, UnsignedInt2101010 = GL_UNSIGNED_INT_2_10_10_10_REV,
        Float111110 = GL_UNSIGNED_INT_10F_11F_11F_REV,
    }
}

impl AttributeType {
    pub fn is_integer(self) -> bool {
        (GL_BYTE..=GL_UNSIGNED_INT).contains(&self.gl())
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::Byte | Self::Short | Self::Int | Self::Int2101010)
    }

    fn is_packed(self) -> bool {
        matches!(self, Self::Int2101010 | Self::UnsignedInt2101010)
    }

    fn exists(self, caps: &Capabilities) -> bool {
        match self {
            Self::Int | Self::UnsignedInt => caps.since(10, 30, &[]),
            Self::Half => caps.since(30, 30, &[X::ARB_half_float_vertex, X::NV_half_float]),
            Self::HalfOes => caps.has(X::OES_vertex_half_float),
            Self::Double => !caps.is_es(),
            Self::Fixed => caps.is_es() || caps.since(41, 0, &[X::ARB_ES2_compatibility]),
            Self::Int2101010 | Self::UnsignedInt2101010 => {
                caps.since(33, 30, &[X::ARB_vertex_type_2_10_10_10_rev])
            }
            Self::Float111110 => caps.since(44, 0, &[X::ARB_vertex_type_10f_11f_11f_rev]),
            _ => true,
        }
    }

    fn suits(self, attribute: Attribute, es1: bool) -> bool {
        use AttributeType::*;
        let real = matches!(self, Half | Float | Double) || (es1 && self == Fixed);
        match attribute {
            _ if attribute.is_generic() => true,
            Attribute::NORMAL => real || self.is_signed() || self.is_packed(),
            Attribute::COLOR | Attribute::SECONDARY_COLOR if es1 => real || self == UnsignedByte,
            Attribute::COLOR | Attribute::SECONDARY_COLOR => {
                real || self.is_integer() || self.is_packed()
            }
            Attribute::FOG_COORD | Attribute::POINT_SIZE => real,
            Attribute::COLOR_INDEX => matches!(self, UnsignedByte | Short | Int | Float | Double),
            Attribute::EDGE_FLAG => self == UnsignedByte,
            _ => real || matches!(self, Short | Int) || self.is_packed() || (es1 && self == Byte),
        }
    }
}

/// What an attribute's numbers become on their way to the shader.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum AttributeKind {
    /// Floats of the same value.
    #[default]
    Float,
    /// Floats, with integer types mapped to 0..1 or -1..1.
    Normalized,
    /// They stay integers: `glVertexAttribIPointer`.
    Integer,
    /// They stay doubles: `glVertexAttribLPointer`.
    Double,
}

/// The layout of one element of a vertex array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct VertexFormat {
    /// The number of components, from 1 to 4.
    pub size: u8,
    /// The first and the third component change places.
    pub bgra: bool,
    pub ty: AttributeType,
    pub kind: AttributeKind,
    pub relative_offset: u32,
}

impl VertexFormat {
    pub(super) fn initial(attribute: Attribute) -> Self {
        let (size, ty) = match attribute {
            Attribute::NORMAL | Attribute::SECONDARY_COLOR => (3, AttributeType::Float),
            Attribute::FOG_COORD | Attribute::COLOR_INDEX | Attribute::POINT_SIZE => {
                (1, AttributeType::Float)
            }
            Attribute::EDGE_FLAG => (1, AttributeType::UnsignedByte),
            _ => (4, AttributeType::Float),
        };
        Self { size, bgra: false, ty, kind: AttributeKind::Float, relative_offset: 0 }
    }

    #[inline]
    pub fn bytes(&self) -> u32 {
        attribute_bytes(self.size.into(), self.ty.gl()).unwrap_or(0) as u32
    }
}

impl Exec<'_> {
    pub(super) fn vertex_format(
        &self,
        attribute: Attribute,
        size: i32,
        ty: u32,
        kind: AttributeKind,
    ) -> Outcome<VertexFormat> {
        let caps = self.caps();
        let es1 = caps.features.profile == Profile::Es1;
        let is_color = matches!(attribute, Attribute::COLOR | Attribute::SECONDARY_COLOR);
        let converted = matches!(kind, AttributeKind::Float | AttributeKind::Normalized);
        let bgra = size == GL_BGRA as i32
            && converted
            && (is_color || attribute.is_generic())
            && caps.since(32, 0, &[X::ARB_vertex_array_bgra, X::EXT_vertex_array_bgra]);
        let least = match attribute {
            Attribute::COLOR if es1 => 4,
            _ if is_color => 3,
            Attribute::POSITION => 2,
            _ => 1,
        };
        ensure!(self, bgra || (least..=4).contains(&size) => Value InvalidValue,
            "size is {}; it must be from {} to 4", size, least);
        let fits = |parsed: &AttributeType| match kind {
            AttributeKind::Integer => parsed.is_integer(),
            AttributeKind::Double => *parsed == AttributeType::Double,
            _ => parsed.suits(attribute, es1),
        };
        let ty = match AttributeType::from_gl(ty).filter(fits) {
            Some(parsed) if parsed.exists(caps) => parsed,
            Some(_) => return Err(self.missing_enum("type", ty)),
            None => return Err(self.bad_enum("type", ty)),
        };
        ensure!(self, !bgra || ty == AttributeType::UnsignedByte || ty.is_packed() =>
            Operation VertexFormat, "size GL_BGRA does not go with {}", ty);
        ensure!(self, !bgra || kind == AttributeKind::Normalized => Operation VertexFormat,
            "size GL_BGRA must be normalized");
        ensure!(self, !ty.is_packed() || bgra || size == 4 || attribute == Attribute::NORMAL =>
            Operation VertexFormat, "{} needs size 4, not {}", ty, size);
        ensure!(self, ty != AttributeType::Float111110 || size == 3 => Operation VertexFormat,
            "{} needs size 3, not {}", ty, size);
        Ok(VertexFormat { size: size.clamp(1, 4) as u8, bgra, ty, kind, relative_offset: 0 })
    }
}

//! Values as they are shown: in the state tree, in messages and in JSON.

use gltape_api::{Class, Group, enum_name};
use gltape_event::text::{Escaped, write_word};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use std::fmt;

/// A typed value. Texts are escaped already.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Bool(bool),
    Int(i64),
    Float(f32),
    Double(f64),
    /// A constant and its name.
    Enum(u32, Option<&'static str>),
    Bits(Group, u32),
    Text(String),
    Object(Named),
    /// No object, or no value.
    None,
    List(Vec<Value>),
}

/// An object as the program knows it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Named {
    pub class: Class,
    pub name: u32,
    pub label: Option<String>,
    /// Its name was deleted, but something still holds it.
    pub deleted: bool,
}

/// What objects of a class are called.
pub(crate) fn noun(class: Class) -> &'static str {
    match class {
        Class::Buffer => "buffer",
        Class::DisplayList => "display list",
        Class::Framebuffer => "framebuffer",
        Class::Program => "program",
        Class::ProgramPipeline => "program pipeline",
        Class::Query => "query",
        Class::Renderbuffer => "renderbuffer",
        Class::Sampler => "sampler",
        Class::Shader => "shader",
        Class::Texture => "texture",
        Class::TransformFeedback => "transform feedback",
        Class::VertexArray => "vertex array",
        _ => "object",
    }
}

impl fmt::Display for Named {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.name, self.deleted) {
            (0, _) => write!(f, "default {}", noun(self.class))?,
            (name, true) => write!(f, "deleted {} {name}", noun(self.class))?,
            (name, false) => write!(f, "{} {name}", noun(self.class))?,
        }
        self.label.iter().try_for_each(|label| write!(f, " \"{label}\""))
    }
}

impl Value {
    /// Text from the trace.
    pub fn text(text: impl AsRef<[u8]>) -> Self {
        Self::Text(Escaped(text.as_ref()).to_string())
    }

    /// The numbers that `glGet` gives for it.
    pub(crate) fn numbers(&self) -> Vec<f64> {
        vec![match self {
            Self::Bool(value) => u8::from(*value).into(),
            Self::Int(value) => *value as f64,
            Self::Float(value) => (*value).into(),
            Self::Double(value) => *value,
            Self::Enum(value, _) | Self::Bits(_, value) => (*value).into(),
            Self::Object(object) => object.name.into(),
            Self::None | Self::Text(_) => 0.0,
            Self::List(values) => return values.iter().flat_map(Self::numbers).collect(),
        }]
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Double(value) => write!(f, "{value:?}"),
            Self::Enum(_, Some(name)) => f.write_str(name),
            Self::Enum(value, None) => write!(f, "{value:#06x}"),
            Self::Bits(group, bits) => {
                let mut text = String::new();
                write_word(&mut text, gltape_api::Scalar::Bits(*group), (*bits).into());
                f.write_str(&text)
            }
            Self::Text(text) => f.write_str(text),
            Self::Object(object) => object.fmt(f),
            Self::None => f.write_str("none"),
            Self::List(values) => {
                f.write_str("(")?;
                for (n, value) in values.iter().enumerate() {
                    write!(f, "{}{value}", if n == 0 { "" } else { ", " })?;
                }
                f.write_str(")")
            }
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Bool(value) => value.serialize(out),
            Self::Int(value) => value.serialize(out),
            // Widened through its text, so that 0.2 does not become 0.20000000298023224.
            Self::Float(value) if value.is_finite() => {
                value.to_string().parse().unwrap_or(f64::from(*value)).serialize(out)
            }
            Self::Double(value) if value.is_finite() => value.serialize(out),
            Self::None => out.serialize_none(),
            Self::List(values) => values.serialize(out),
            Self::Object(object) => {
                let mut map = out.serialize_map(Some(4))?;
                map.serialize_entry("kind", noun(object.class))?;
                map.serialize_entry("name", &object.name)?;
                map.serialize_entry("label", &object.label)?;
                map.serialize_entry("deleted", &object.deleted)?;
                map.end()
            }
            _ => out.collect_str(self),
        }
    }
}

/// Something that can be shown.
pub trait ToValue {
    fn to_value(&self) -> Value;
}

/// A GL constant that the model keeps or reports without telling its values apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, serde::Deserialize)]
pub struct Constant(pub u32);

macro_rules! to_value {
    ($($($ty:ty),*: $this:ident => $value:expr;)*) => {$($(
        impl ToValue for $ty {
            fn to_value(&self) -> Value {
                let $this = self;
                $value
            }
        }
    )*)*};
}

to_value! {
    bool: this => Value::Bool(*this);
    u8, u16, u32, i32: this => Value::Int((*this).into());
    i64: this => Value::Int(*this);
    u64, usize: this => Value::Int(i64::try_from(*this).unwrap_or(i64::MAX));
    f32: this => Value::Float(*this);
    f64: this => Value::Double(*this);
    str, String: this => Value::Text(this.to_string());
    Constant: this => Value::Enum(this.0, enum_name(Group::Any, this.0));
    Value: this => this.clone();
}

impl<T: ToValue + ?Sized> ToValue for &T {
    fn to_value(&self) -> Value {
        T::to_value(self)
    }
}

impl<T: ToValue> ToValue for Option<T> {
    fn to_value(&self) -> Value {
        self.as_ref().map_or(Value::None, T::to_value)
    }
}

impl<T: ToValue> ToValue for [T] {
    fn to_value(&self) -> Value {
        Value::List(self.iter().map(T::to_value).collect())
    }
}

impl<T: ToValue, const N: usize> ToValue for [T; N] {
    fn to_value(&self) -> Value {
        self.as_slice().to_value()
    }
}

//! Calls and their values, as the file has them.

use gltape_api::{Function, Id};
use gltape_event::StackFrame;
use std::rc::Rc;

/// Enums, masks and booleans are integers here, and structures are arrays.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value {
    /// An argument that the file lacks, such as an output of a call that never returned.
    #[default]
    Absent,
    Null,
    Int(i64),
    Float(f32),
    Double(f64),
    Text(Vec<u8>),
    Blob(Vec<u8>),
    Array(Vec<Value>),
    /// A pointer, without what it points to.
    Opaque(u64),
}

impl Value {
    /// An integer or a handle. What is neither is 0.
    pub fn word(&self) -> u64 {
        match *self {
            Self::Int(number) => number as u64,
            Self::Opaque(address) => address,
            Self::Float(_) | Self::Double(_) => self.number() as i64 as u64,
            _ => 0,
        }
    }

    pub fn uint(&self) -> u32 {
        self.word() as u32
    }

    pub fn number(&self) -> f64 {
        match *self {
            Self::Float(number) => number.into(),
            Self::Double(number) => number,
            _ => self.word() as i64 as f64,
        }
    }

    pub fn items(&self) -> &[Value] {
        if let Self::Array(items) = self { items } else { &[] }
    }

    pub fn text(&self) -> Option<String> {
        let Self::Text(bytes) = self else { return None };
        Some(String::from_utf8_lossy(bytes).into_owned())
    }

    /// The value of a name in a list of names and values.
    pub fn attribute(&self, name: u32) -> Option<u32> {
        let mut pairs = self.items().as_chunks().0.iter();
        pairs.find(|[own, _]| own.uint() == name).map(|[_, value]| value.uint())
    }
}

pub struct Signature {
    pub name: String,
    pub params: usize,
    pub function: Option<&'static Function>,
}

pub struct RawCall {
    /// In the order of entry.
    pub number: u64,
    pub thread: u64,
    pub signature: Rc<Signature>,
    pub args: Vec<Value>,
    pub result: Value,
    /// The tracer made it up.
    pub fake: bool,
    pub backtrace: Vec<Rc<StackFrame>>,
}

impl RawCall {
    pub fn arg(&self, at: usize) -> &Value {
        self.args.get(at).unwrap_or(&Value::Absent)
    }

    pub fn canonical(&self) -> Option<Id> {
        self.signature.function.map(|function| function.canonical)
    }
}

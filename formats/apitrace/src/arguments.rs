//! The file's values as the arguments of our own signatures.

use crate::value::Value;
use gltape_api::{Param, Scalar, Size};
use gltape_event::Arg;

/// Where the program's own memory is said to be. The file has the bytes but not the addresses.
const FIRST_ADDRESS: u64 = 1 << 44;
/// No blob is longer.
const SPACING: u64 = 1 << 32;
const MOST_BLOCKS: usize = 1 << 16;

/// The vertex arrays and index lists that the next draw reads.
#[derive(Default)]
pub struct ClientMemory {
    blocks: Vec<Vec<u8>>,
    bytes: u64,
}

impl ClientMemory {
    fn add(&mut self, bytes: Vec<u8>) -> u64 {
        // Arrays that no draw follows must not pile up.
        if self.blocks.len() >= MOST_BLOCKS || self.bytes > SPACING / 4 {
            *self = Self::default();
        }
        self.bytes += bytes.len() as u64;
        self.blocks.push(bytes);
        FIRST_ADDRESS + (self.blocks.len() as u64 - 1) * SPACING
    }

    /// Each block with its address, in rising order.
    pub fn take(&mut self) -> impl Iterator<Item = (u64, Vec<u8>)> + use<> {
        (0..).map(|n| FIRST_ADDRESS + n * SPACING).zip(std::mem::take(self).blocks)
    }
}

pub fn word(ty: Scalar, value: &Value) -> u64 {
    match (ty, value) {
        (Scalar::F32, Value::Float(number)) => number.to_bits().into(),
        (Scalar::F32, _) => (value.number() as f32).to_bits().into(),
        (Scalar::F64, _) => value.number().to_bits(),
        // The file has what such a pointer led to. All that is known of it is that it was not null.
        (Scalar::Handle, Value::Text(_) | Value::Blob(_) | Value::Array(_)) => 1,
        _ => value.word(),
    }
}

fn flatten(ty: Scalar, items: Vec<Value>, memory: &mut ClientMemory, out: &mut Vec<u8>) {
    for item in items {
        match item {
            Value::Array(members) => flatten(ty, members, memory, out),
            Value::Blob(bytes) if ty == Scalar::Handle => {
                out.extend(memory.add(bytes).to_le_bytes())
            }
            _ => out.extend(&word(ty, &item).to_le_bytes()[..ty.bytes()]),
        }
    }
}

/// `is_offset` says whether a buffer is bound that the pointer would be an offset into.
pub fn argument(param: &Param, value: Value, is_offset: bool, memory: &mut ClientMemory) -> Arg {
    let Some(pointee) = param.pointee else { return Arg::Word(word(param.ty, &value)) };
    match value {
        Value::Null => Arg::Word(0),
        Value::Blob(bytes) if pointee.size == Size::Array => Arg::Word(memory.add(bytes)),
        Value::Blob(bytes) | Value::Text(bytes) if !is_offset => Arg::Data(bytes, None),
        Value::Array(items) if !is_offset && !matches!(pointee.size, Size::Kept(_)) => {
            let mut bytes = Vec::new();
            if matches!(pointee.size, Size::Texts(_) | Size::TextsOf(..)) {
                for item in &items {
                    let text = if let Value::Text(text) = item { &text[..] } else { &[] };
                    bytes.extend((text.len() as u32).to_le_bytes());
                    bytes.extend(text);
                }
            } else {
                let ty = if pointee.size == Size::Indirect { Scalar::U32 } else { param.ty };
                flatten(ty, items, memory, &mut bytes);
            }
            Arg::Data(bytes, None)
        }
        Value::Opaque(_) | Value::Int(_) if is_offset || !pointee.output => Arg::Word(value.word()),
        _ if pointee.output && !is_offset => Arg::Omitted,
        _ => Arg::Missing,
    }
}

//! A call that owns its arguments: for display lists, findings and tests.

use crate::{Blob, Call, Place, Pointer};
use gltape_api::{Function, Id, Scalar};
use serde::{Deserialize, Serialize};

/// An argument for [`OwnedCall::new`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Arg {
    /// A word, or a pointer's address.
    Word(u64),
    /// A number, converted to the parameter's type.
    Number(f64),
    Data(Vec<u8>, Option<Place>),
    Omitted,
    Missing,
}

macro_rules! arg_from {
    ($($ty:ty: $value:ident => $arg:expr;)*) => {$(
        impl From<$ty> for Arg {
            fn from($value: $ty) -> Self {
                $arg
            }
        }
        impl<const N: usize> From<[$ty; N]> for Arg {
            fn from(values: [$ty; N]) -> Self {
                Self::Data(values.iter().flat_map(|value| value.to_le_bytes()).collect(), None)
            }
        }
    )*};
}

arg_from! {
    u8: value => Self::Word(value.into());
    u16: value => Self::Word(value.into());
    u32: value => Self::Word(value.into());
    u64: value => Self::Word(value);
    i32: value => Self::Word(i64::from(value) as u64);
    i64: value => Self::Word(value as u64);
    f32: value => Self::Number(value.into());
    f64: value => Self::Number(value);
}

impl From<&[u8]> for Arg {
    fn from(bytes: &[u8]) -> Self {
        Self::Data(bytes.to_vec(), None)
    }
}

impl From<&str> for Arg {
    fn from(text: &str) -> Self {
        text.as_bytes().into()
    }
}

/// Makes an [`OwnedCall`]: `call!(glBindBuffer(GL_ARRAY_BUFFER, 7))`, or `call!(glCreateProgram() = 3)`.
#[macro_export]
macro_rules! call {
    ($function:ident($($arg:expr),* $(,)?) $(= $result:expr)?) => {
        $crate::OwnedCall::new(
            gltape_api::Id::$function,
            vec![$($crate::Arg::from($arg),)* $($crate::Arg::from($result))?],
        )
    };
}

/// A [`Call`] that can be kept. It is serialized with its function's name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "(String, Vec<Arg>)", into = "(String, Vec<Arg>)")]
pub struct OwnedCall {
    id: Id,
    words: Vec<u64>,
    pointers: Vec<Arg>,
}

impl OwnedCall {
    /// Takes an argument for each parameter and then the result. Those that are left out are 0.
    pub fn new(id: Id, args: Vec<Arg>) -> Self {
        let function = id.function();
        let mut call = Self { id, words: Vec::new(), pointers: Vec::new() };
        let args = args.into_iter().chain(std::iter::repeat(Arg::Word(0)));
        for (param, arg) in function.params.iter().chain(&function.result).zip(args) {
            call.words.push(match (param.ty, arg) {
                (_, pointer) if param.pointee.is_some() => {
                    call.pointers.push(pointer);
                    call.pointers.len() as u64 - 1
                }
                (Scalar::F32, Arg::Number(number)) => (number as f32).to_bits().into(),
                (Scalar::F64, Arg::Number(number)) => number.to_bits(),
                (ty, Arg::Number(number)) => ty.word(number as i64 as u64),
                (ty, Arg::Word(word)) => ty.word(word),
                _ => 0,
            });
        }
        call
    }

    pub fn as_call(&self) -> Call<'_> {
        let (function, words) = (self.id.function(), &self.words[..]);
        // Collecting copies the room for all pointers, which costs a display list more than its calls.
        if self.pointers.is_empty() {
            return Call { function, words, pointers: Default::default() };
        }
        let pointers = self.pointers.iter().map(|pointer| match pointer {
            Arg::Word(address) => Pointer::Address(*address),
            Arg::Data(bytes, place) => Pointer::Data(Blob { bytes, place: *place }),
            Arg::Omitted => Pointer::Omitted,
            Arg::Missing | Arg::Number(_) => Pointer::Missing,
        });
        Call { function, words, pointers: pointers.collect() }
    }
}

impl From<&Call<'_>> for OwnedCall {
    fn from(call: &Call<'_>) -> Self {
        let pointers = call.pointers.iter().map(|pointer| match pointer {
            Pointer::Address(address) => Arg::Word(*address),
            Pointer::Data(blob) => Arg::Data(blob.bytes.to_vec(), blob.place),
            Pointer::Omitted => Arg::Omitted,
            Pointer::Missing => Arg::Missing,
        });
        Self { id: call.function.id, words: call.words.to_vec(), pointers: pointers.collect() }
    }
}

impl From<OwnedCall> for (String, Vec<Arg>) {
    fn from(call: OwnedCall) -> Self {
        let function = call.id.function();
        let mut pointers = call.pointers.into_iter();
        let params = function.params.iter().chain(&function.result);
        let args = params.zip(call.words).map(|(param, word)| {
            param.pointee.and_then(|_| pointers.next()).unwrap_or(Arg::Word(word))
        });
        (function.name.to_owned(), args.collect())
    }
}

impl TryFrom<(String, Vec<Arg>)> for OwnedCall {
    type Error = &'static str;

    fn try_from((name, args): (String, Vec<Arg>)) -> Result<Self, Self::Error> {
        Ok(Self::new(Function::by_name(&name).ok_or("unknown function")?.id, args))
    }
}

#[test]
fn a_call_survives_its_serialized_form() {
    let call = call!(glUniform2fv(-1, 1, [0.5f32, 2.0]));
    assert_eq!(call.as_call().int(0), -1);
    assert_eq!(call.as_call().numbers(2).collect::<Vec<_>>(), [0.5, 2.0]);
    assert_eq!(OwnedCall::try_from(<(String, Vec<Arg>)>::from(call.clone())), Ok(call));
}

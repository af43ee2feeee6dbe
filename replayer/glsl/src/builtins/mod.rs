//! The built-in variables and functions (GLSL 4.50, chapters 7 and 8).

mod bits;
mod formulas;
mod functions;
mod textures;
mod variables;

pub(crate) use textures::{Level, Purpose, TextureFunction, texture_function};
pub(crate) use variables::declaration;

use crate::evaluate::Operand;
use crate::ir::{Atomic, Builder, Value};
use crate::language::Language;
use crate::tree::{Direction, Signature};
use crate::types::Type;
use crate::{Scalar, StageKind};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Implementation {
    /// Gives one component from those of the arguments, and the first argument's kind of scalar.
    Each(fn(&Builder, Scalar, [Value; 4]) -> Value),
    /// Gives the result, followed by the `out` parameters.
    Whole(fn(&Builder, &[Operand]) -> Vec<Value>),
    Effect(Effect),
}

/// The functions that involve more than their arguments' values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    EmitVertex,
    EndPrimitive,
    Barrier,
    /// `IMin` and `IMax` stand for their unsigned forms too.
    Atomic(Atomic),
    Counter(Atomic),
    CounterRead,
    CounterIncrement,
    CounterDecrement,
    CounterSubtract,
    InterpolateAtCentroid,
    InterpolateAtOffset,
}

impl Implementation {
    pub fn is_pure(&self, signature: &Signature) -> bool {
        !matches!(self, Implementation::Effect(_))
            && signature.parameters.iter().all(|parameter| parameter.1 == Direction::In)
    }
}

/// Every overload of a built-in function that takes `count` arguments.
pub(crate) fn overloads(
    name: &str,
    count: usize,
    language: &Language,
    stage: StageKind,
) -> Vec<(Signature, Implementation)> {
    let mut found = Vec::new();
    let name =
        name.strip_suffix("ARB").filter(|_| name.starts_with("atomicCounter")).unwrap_or(name);
    let tables = functions::TABLES.iter().filter(|table| table.0.is_none_or(|only| only == stage));
    for entry in tables.flat_map(|table| table.1).filter(|it| it.0 == name && language.has(it.1)) {
        for pattern in entry.2.split(" | ").filter(|it| it.split(' ').count() == count + 1) {
            let (sizes, rows) = match pattern {
                _ if pattern.contains(['M', 'T']) => (2..=4, 2..=4),
                _ if pattern.contains(['+', 'Q']) => (2..=4, 0..=0),
                _ if pattern.contains(['F', 'I', 'U', 'B']) => (1..=4, 0..=0),
                _ => (1..=1, 0..=0),
            };
            for size in sizes {
                found.extend(rows.clone().map(|rows| (instantiate(pattern, size, rows), entry.3)));
            }
        }
    }
    found
}

/// Reads a pattern, as [`functions`] describes them.
fn instantiate(pattern: &str, size: u8, rows: u8) -> Signature {
    let mut types = pattern.split(' ').map(|word| {
        let (direction, word) = match word.as_bytes() {
            [b'>', rest @ ..] => (Direction::Out, rest),
            [b'&', rest @ ..] => (Direction::InOut, rest),
            word => (Direction::In, word),
        };
        let scalar = match word[0].to_ascii_lowercase() {
            b'i' => Scalar::Int,
            b'u' => Scalar::Uint,
            b'b' => Scalar::Bool,
            _ => Scalar::Float,
        };
        let ty = match *word {
            [b'-'] => Type::Void,
            [b'a'] => Type::Counter,
            [b'M'] => Type::matrix(size, rows),
            [b'T'] => Type::matrix(rows, size),
            [b'Q'] => Type::matrix(size, size),
            [b'R'] => Type::vector(scalar, rows.into()),
            [_, digit @ b'2'..=b'4'] => Type::vector(scalar, usize::from(digit - b'0')),
            _ if word[0].is_ascii_uppercase() => Type::vector(scalar, size.into()),
            _ => Type::vector(scalar, 1),
        };
        (ty, direction)
    });
    Signature { result: types.next().map_or(Type::Void, |it| it.0), parameters: types.collect() }
}

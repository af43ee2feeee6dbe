//! One description for all forms of draw call.

use crate::{Call, Pointer};
use gltape_api::Id::*;
use gltape_api::sizes::index_bytes;
use std::ops::RangeInclusive;

/// A draw call, with its arguments as the program passed them: they may be invalid.
#[derive(Clone, Copy, Debug)]
pub struct Draw<'c, 'a> {
    call: &'c Call<'a>,
    /// The kind of primitive. `glArrayElement` has `GL_POINTS` here.
    pub mode: u32,
    /// The type of the indices, for an indexed draw.
    pub index_type: Option<u32>,
    pub form: Form<'a>,
}

/// Where a draw's counts come from.
#[derive(Clone, Copy, Debug)]
pub enum Form<'a> {
    /// From its arguments. `range` is the `start` and `end` of `glDrawRangeElements`.
    Single {
        run: Run<'a>,
        instanced: bool,
        range: Option<(u32, u32)>,
    },
    /// From arrays with this many entries: see [`Draw::runs`].
    Multi(i32),
    Indirect(Indirect<'a>),
    /// From the vertices that a transform feedback object captured.
    Feedback {
        object: u32,
        stream: u32,
        instances: i32,
    },
}

/// Consecutive vertices or indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run<'a> {
    /// The first vertex, or for an indexed draw the base vertex.
    pub first: i32,
    pub count: i32,
    /// Null if the draw is not indexed. In a multi-draw with no element buffer it is an address in
    /// [`crate::Event::ClientMemory`].
    pub indices: Pointer<'a>,
    pub instances: i32,
    pub base_instance: u32,
}

/// Draw commands in memory.
#[derive(Clone, Copy, Debug)]
pub struct Indirect<'a> {
    pub commands: Pointer<'a>,
    /// The number of commands, or with `count_offset` the greatest number.
    pub count: i32,
    /// As passed: 0 means that the commands are packed.
    pub stride: i32,
    /// The size of one command.
    pub command_bytes: u32,
    /// Where the parameter buffer holds the number of commands.
    pub count_offset: Option<i64>,
}

impl Indirect<'_> {
    /// The distance between commands.
    pub fn step(&self) -> u64 {
        if self.stride > 0 { self.stride as u32 } else { self.command_bytes }.into()
    }

    /// The number of bytes that the commands span.
    pub fn bytes(&self) -> u64 {
        match u64::try_from(self.count) {
            Ok(count @ 1..) => (count - 1) * self.step() + u64::from(self.command_bytes),
            _ => 0,
        }
    }

    /// The runs that `commands` describe, as far as they reach.
    pub fn runs<'m>(
        &self,
        commands: &'m [u8],
        index_type: Option<u32>,
    ) -> impl Iterator<Item = Run<'static>> + use<'m> {
        let (step, size) = (self.step() as usize, self.command_bytes as usize);
        (0..self.count.max(0) as usize).map_while(move |n| {
            let (words, _) = commands.get(n * step..)?.get(..size)?.as_chunks();
            let word = |at: usize| words.get(at).map_or(0, |bytes| u32::from_le_bytes(*bytes));
            let (first, offset, base_instance) = match index_type {
                Some(ty) => (word(3), u64::from(word(2)) * index_bytes(ty)?, word(4)),
                None => (word(2), 0, word(3)),
            };
            Some(Run {
                first: first as i32,
                count: word(0) as i32,
                indices: Pointer::Address(offset),
                instances: word(1) as i32,
                base_instance,
            })
        })
    }
}

impl<'c, 'a> Draw<'c, 'a> {
    /// `None` unless the function has [`gltape_api::Role::Draw`].
    pub fn of(call: &'c Call<'a>) -> Option<Self> {
        let id = call.canonical();
        // The trailing parameters that only some forms have.
        let optional = |at: usize| (at < call.function.params.len()).then(|| call.int(at));
        let arrays = |first: i32, count: i32| Run {
            first,
            count,
            indices: Pointer::Address(0),
            instances: 1,
            base_instance: 0,
        };
        let elements = |count: usize, first: Option<i32>| Run {
            indices: call.pointer(count + 2),
            ..arrays(first.unwrap_or(0), call.int(count))
        };
        let single = |run: Run<'a>, instances: Option<i32>, base: Option<i32>| Form::Single {
            run: Run {
                instances: instances.unwrap_or(1),
                base_instance: base.unwrap_or(0) as u32,
                ..run
            },
            instanced: instances.is_some(),
            range: None,
        };
        let indirect = |at: usize, command_bytes: u32| {
            let counted = optional(at + 3).is_some();
            let count = at + 1 + usize::from(counted);
            Form::Indirect(Indirect {
                commands: call.pointer(at),
                count: optional(count).unwrap_or(1),
                stride: optional(count + 1).unwrap_or(0),
                command_bytes,
                count_offset: counted.then(|| call.long(at + 1)),
            })
        };
        let feedback = |stream: Option<i32>, instances: Option<i32>| Form::Feedback {
            object: call.uint(1),
            stream: stream.unwrap_or(0) as u32,
            instances: instances.unwrap_or(1),
        };
        let (type_at, form) = match id {
            glArrayElement => (None, single(arrays(call.int(0), 1), None, None)),
            glDrawArrays | glDrawArraysInstanced | glDrawArraysInstancedBaseInstance => {
                (None, single(arrays(call.int(1), call.int(2)), optional(3), optional(4)))
            }
            glDrawElements | glDrawElementsBaseVertex => {
                (Some(2), single(elements(1, optional(4)), None, None))
            }
            glDrawElementsInstanced | glDrawElementsInstancedBaseInstance => {
                (Some(2), single(elements(1, None), optional(4), optional(5)))
            }
            glDrawElementsInstancedBaseVertex | glDrawElementsInstancedBaseVertexBaseInstance => {
                (Some(2), single(elements(1, optional(5)), optional(4), optional(6)))
            }
            glDrawRangeElements | glDrawRangeElementsBaseVertex => {
                let range = Some((call.uint(1), call.uint(2)));
                (Some(4), Form::Single { run: elements(3, optional(6)), instanced: false, range })
            }
            glMultiDrawArrays => (None, Form::Multi(call.int(3))),
            glMultiDrawElements | glMultiDrawElementsBaseVertex => {
                (Some(2), Form::Multi(call.int(4)))
            }
            glDrawArraysIndirect | glMultiDrawArraysIndirect | glMultiDrawArraysIndirectCount => {
                (None, indirect(1, 16))
            }
            glDrawElementsIndirect
            | glMultiDrawElementsIndirect
            | glMultiDrawElementsIndirectCount => (Some(1), indirect(2, 20)),
            glDrawTransformFeedback | glDrawTransformFeedbackInstanced => {
                (None, feedback(None, optional(2)))
            }
            glDrawTransformFeedbackStream | glDrawTransformFeedbackStreamInstanced => {
                (None, feedback(optional(2), optional(3)))
            }
            _ => return None,
        };
        let mode = if id == glArrayElement { 0 } else { call.uint(0) };
        Some(Self { call, mode, index_type: type_at.map(|at| call.uint(at)), form })
    }

    /// The runs of a single or a multi-draw, as far as its arrays reach. Other forms have none.
    pub fn runs(&self) -> impl Iterator<Item = Run<'a>> + use<'c, 'a> {
        let (call, form, indexed) = (self.call, self.form, self.index_type.is_some());
        let count = match form {
            Form::Single { .. } => 1,
            Form::Multi(count) => count.max(0) as usize,
            _ => 0,
        };
        let entry = move |at: usize, n: usize| {
            let ty = call.function.params[at].ty;
            crate::call::elements(ty, call.bytes(at)?.get(n * ty.bytes()..)?).next()
        };
        (0..count).map_while(move |n| {
            let (first, count, indices) = match form {
                Form::Single { run, .. } => return Some(run),
                _ if !indexed => (entry(1, n)?, entry(2, n)?, 0),
                _ if call.function.params.len() == 5 => (0, entry(1, n)?, entry(3, n)?),
                _ => (entry(5, n)?, entry(1, n)?, entry(3, n)?),
            };
            let indices = Pointer::Address(indices);
            Some(Run {
                first: first as i32,
                count: count as i32,
                indices,
                instances: 1,
                base_instance: 0,
            })
        })
    }
}

/// The least and the greatest index, the restart index aside. `None` if there is no other.
pub fn index_range(indices: &[u8], ty: u32, restart: Option<u32>) -> Option<RangeInclusive<u32>> {
    #[inline]
    fn scan<const N: usize>(
        indices: &[u8],
        read: impl Fn([u8; N]) -> u32,
        restart: Option<u32>,
    ) -> (u32, u32) {
        let widen = |(low, high): (u32, u32), index: u32| (low.min(index), high.max(index));
        let indices = indices.as_chunks().0.iter().map(|bytes| read(*bytes));
        match restart {
            Some(restart) => indices.filter(|&index| index != restart).fold((u32::MAX, 0), widen),
            None => indices.fold((u32::MAX, 0), widen),
        }
    }
    let (low, high) = match index_bytes(ty)? {
        1 => scan(indices, |[index]| index.into(), restart),
        2 => scan(indices, |bytes| u16::from_le_bytes(bytes).into(), restart),
        _ => scan(indices, u32::from_le_bytes, restart),
    };
    (low <= high).then_some(low..=high)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{OwnedCall, call};
    use gltape_api::constants::*;
    use gltape_api::{Function, Role};

    #[test]
    fn exactly_the_draw_functions_are_described() {
        for function in Function::all() {
            let call = OwnedCall::new(function.id, Vec::new());
            assert_eq!(
                Draw::of(&call.as_call()).is_some(),
                function.role == Role::Draw,
                "{function:?}"
            );
        }
    }

    #[test]
    fn trailing_parameters_land_in_their_fields() {
        let call = call!(glDrawElementsInstancedBaseVertexBaseInstance(
            GL_LINES,
            6,
            GL_UNSIGNED_BYTE,
            12,
            3,
            -2,
            9
        ));
        let runs: Vec<_> = Draw::of(&call.as_call()).unwrap().runs().collect();
        let indices = Pointer::Address(12);
        assert_eq!(runs, [Run { first: -2, count: 6, indices, instances: 3, base_instance: 9 }]);
    }

    #[test]
    fn a_multi_draw_stops_where_its_arrays_end() {
        let call = call!(glMultiDrawArrays(GL_POINTS, [1, 5], [2, 7], 1000));
        let call = call.as_call();
        let runs: Vec<_> = Draw::of(&call).unwrap().runs().map(|r| (r.first, r.count)).collect();
        assert_eq!(runs, [(1, 2), (5, 7)]);
    }

    #[test]
    fn the_restart_index_is_no_vertex() {
        let indices = [4, 0, 0xff, 0xff, 9, 0];
        assert_eq!(index_range(&indices, GL_UNSIGNED_SHORT, Some(0xffff)), Some(4..=9));
        assert_eq!(index_range(&indices, GL_UNSIGNED_SHORT, None), Some(4..=0xffff));
        assert_eq!(index_range(&[7], GL_UNSIGNED_BYTE, Some(7)), None);
    }
}

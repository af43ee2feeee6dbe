//! What to do for each function, worked out once so that a call only looks it up.

use gltape_api::{Function, Id, MAX_PARAMS, Role, Size};
use gltape_driver::Driver;
use gltape_driver::abi::{self, REGISTERS};
use gltape_link::Producer;
use gltape_rebuild::{Journal, Sequel};
use std::sync::OnceLock;

pub struct Plan {
    /// For each parameter, its word in the stub's frame.
    slots: [u8; MAX_PARAMS],
    pub stack_words: u8,
    /// Its registers are all there is to record, and nothing else has to be done.
    pub plain: bool,
    /// The driver's bookkeeping has to see it.
    pub observed: bool,
    /// It has a result or an output, so it can be recorded only when it has returned. Any other call
    /// is recorded first: a crash in the driver then leaves it in the trace, and a deletion precedes
    /// another thread's reuse of the name.
    pub answers: bool,
    pub window_system: bool,
    /// It maps, reads or writes buffers.
    pub touches_buffers: bool,
    /// It sets the pointer of a vertex array.
    pub points_array: bool,
    /// It goes into display lists.
    pub is_listed: bool,
    /// The journal has to see it.
    pub is_journaled: bool,
    /// It needs more than passing on even while no trace is being written.
    pub is_tended: bool,
    /// It may name an object that a rebuild could not know of.
    pub names_objects: bool,
    pub may_be_in_primitive: bool,
}

/// How the names of the functions start that may be called between `glBegin` and `glEnd`.
#[rustfmt::skip]
const IN_PRIMITIVE: [&str; 14] = [
    "glArrayElement", "glCallList", "glColor", "glEdgeFlag", "glEnd", "glEval", "glFogCoord", "glIndex", "glMaterial",
    "glMultiTexCoord", "glNormal", "glSecondaryColor", "glTexCoord", "glVertex",
];

impl Plan {
    /// One for each function.
    pub fn all(producer: &Producer) -> &'static [Self] {
        static PLANS: OnceLock<Box<[Plan]>> = OnceLock::new();
        PLANS.get_or_init(|| {
            Function::all()
                .iter()
                .map(|function| Self::new(function, producer.is_listed(function.id)))
                .collect()
        })
    }

    fn new(function: &Function, is_listed: bool) -> Self {
        let (mut slots, mut stack_words) = ([0; MAX_PARAMS], 0);
        for (word, slot) in slots.iter_mut().zip(abi::slots(function)) {
            let on_stack = slot >= REGISTERS;
            *word = (slot + if on_stack { crate::stubs::FRAME_LINK_WORDS } else { 0 }) as u8;
            stack_words += u8::from(on_stack);
        }
        let pointees = || function.params.iter().filter_map(|param| param.pointee);
        let touches_buffers = crate::maps::concerns(function);
        let bare = pointees().next().is_none()
            && function.result.is_none()
            && function.role == Role::Command;
        Self {
            slots,
            stack_words,
            plain: bare && !touches_buffers && !crate::intercept::is_special(function.canonical),
            observed: Driver::observes(function),
            answers: function.result.is_some()
                || pointees().any(|pointee| pointee.output)
                || function.role == Role::Swap,
            window_system: function.is_window_system(),
            touches_buffers,
            points_array: pointees().any(|pointee| pointee.size == Size::Array),
            is_listed,
            is_journaled: Journal::follows(function),
            is_tended: Journal::follows(function)
                || function.is_window_system()
                || matches!(function.canonical, Id::glFlush | Id::glFinish | Id::glGetError),
            names_objects: Sequel::follows(function),
            may_be_in_primitive: IN_PRIMITIVE.iter().any(|start| function.name.starts_with(start)),
        }
    }

    #[inline]
    pub fn slots(&self, function: &Function) -> &[u8] {
        &self.slots[..function.params.len()]
    }
}

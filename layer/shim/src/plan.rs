//! What to do for each function, worked out once so that a call only looks it up.

use gltape_api::{Function, MAX_PARAMS, Role, Size};
use gltape_driver::Driver;
use gltape_driver::abi::{self, REGISTERS};
use gltape_link::Options;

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
}

impl Plan {
    pub fn new(function: &Function, options: Options) -> Self {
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
            plain: bare
                && !touches_buffers
                && !crate::intercept::is_special(function.canonical)
                && !options.audit
                && !options.backtrace,
            observed: Driver::observes(function),
            answers: function.result.is_some()
                || pointees().any(|pointee| pointee.output)
                || function.role == Role::Swap,
            window_system: function.is_window_system(),
            touches_buffers,
            points_array: pointees().any(|pointee| pointee.size == Size::Array),
        }
    }

    #[inline]
    pub fn slots(&self, function: &Function) -> &[u8] {
        &self.slots[..function.params.len()]
    }
}

//! The general engine: frida-gum's Interceptor, which hooks code of any shape.

use super::Engine;
use frida_gum::interceptor::Interceptor;
use frida_gum::{Gum, NativePointer};

pub struct Frida {
    interceptor: Interceptor,
    /// Changes wait in a transaction, so that no call is diverted before its stub knows where to go on.
    in_transaction: bool,
    _gum: Gum,
}

// SAFETY: the Interceptor has a lock of its own, and belongs to no thread.
unsafe impl Send for Frida {}

impl Default for Frida {
    fn default() -> Self {
        let gum = Gum::obtain();
        Self { interceptor: Interceptor::obtain(&gum), in_transaction: false, _gum: gum }
    }
}

impl Engine for Frida {
    unsafe fn divert(&mut self, function: usize, replacement: usize) -> Result<usize, String> {
        if !std::mem::replace(&mut self.in_transaction, true) {
            self.interceptor.begin_transaction();
        }
        let [function, replacement, no_data] =
            [function, replacement, 0].map(|address| NativePointer(address as *mut _));
        // The fast form refuses the shortest functions, and the other costs some hundred times as much a call.
        let fast = self.interceptor.replace_fast(function, replacement);
        let original = fast.or_else(|_| self.interceptor.replace(function, replacement, no_data));
        original
            .map(|original| original.0 as usize)
            .map_err(|error| format!("frida-gum says {error:?}"))
    }

    fn engage(&mut self) -> Result<(), String> {
        if std::mem::take(&mut self.in_transaction) {
            self.interceptor.end_transaction();
        }
        Ok(())
    }

    /// Reverting would free the moved instructions, which another thread may be about to run. So the hooks stay.
    fn release(&mut self) {}
}

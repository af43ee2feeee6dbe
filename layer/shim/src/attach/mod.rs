//! What runs when `gltape attach` has loaded the shim into a program that is already running.
//!
//! The program may have kept any address of any GL function, so it is the functions themselves that are
//! changed to lead to the stubs. An [`Engine`] does that.

#[cfg(feature = "frida")]
mod frida;
#[cfg(not(feature = "frida"))]
mod glvnd;
#[cfg(not(feature = "frida"))]
mod prologue;
mod targets;

use crate::process::Process;
use crate::stubs;
use gltape_link::{ATTACH_BUSY, ATTACH_TAKEN, Producer};
use rustc_hash::FxHashSet;
use std::ffi::{CStr, CString, c_char};
use std::sync::Mutex;

#[cfg(feature = "frida")]
type Chosen = frida::Frida;
#[cfg(not(feature = "frida"))]
type Chosen = glvnd::Glvnd;

/// Sends the calls of functions elsewhere, while other threads are making them.
trait Engine {
    /// Prepares for calls of `function` to go to `replacement`. Gives an address that does what the function
    /// did, for as long as the process lives.
    ///
    /// # Safety
    /// Both are functions of one signature, and stay loaded.
    unsafe fn divert(&mut self, function: usize, replacement: usize) -> Result<usize, String>;

    /// Puts into effect all that has ever been prepared.
    fn engage(&mut self) -> Result<(), String>;

    /// Undoes [`Engine::engage`], as far as that is safe. A call that is still diverted is just passed on.
    fn release(&mut self);
}

#[derive(Default)]
struct Attachment {
    engine: Chosen,
    diverted: FxHashSet<usize>,
    /// How many libraries those are all the functions of.
    libraries: usize,
    process: Option<&'static Process>,
    /// Why the last attempt failed.
    failure: CString,
}

static ATTACHMENT: Mutex<Option<Attachment>> = Mutex::new(None);

impl Attachment {
    fn attach(&mut self, address: &str) -> Result<(), String> {
        let libraries = targets::libraries();
        let is_known = libraries.len() == self.libraries;
        for (function, target) in if is_known { Vec::new() } else { targets::find(&libraries)? } {
            if self.diverted.contains(&target) {
                continue;
            }
            let stub = stubs::for_function(function.id, target);
            if stub == target {
                return Err(format!("{} has more addresses than can be followed", function.name));
            }
            // SAFETY: a stub takes the arguments of any function, and the libraries are never closed.
            let original = unsafe { self.engine.divert(target, stub) };
            stubs::lead(
                stub,
                original.map_err(|why| format!("{} cannot be hooked: {why}", function.name))?,
            );
            self.diverted.insert(target);
        }
        self.libraries = libraries.len();
        let producer =
            Producer::connect(address).ok_or("it cannot map the recorder's shared memory")?;
        self.engine.engage().inspect_err(|_| self.engine.release())?;
        self.process = Some(Process::attach(producer).ok_or("it has no memory left")?);
        Ok(())
    }
}

/// Starts to record to the link at `address`. Gives null, or why it cannot.
///
/// It runs on a thread that was stopped anywhere, even within the shim, so it waits for none of our locks.
///
/// # Safety
/// `address` is a C string.
#[unsafe(no_mangle)]
unsafe extern "C" fn gltape_attach(address: *const c_char) -> *const c_char {
    let Ok(mut attachment) = ATTACHMENT.try_lock() else { return ATTACH_BUSY.as_ptr() };
    let attachment = attachment.get_or_insert_default();
    match attachment.process.map(|process| &process.outlet) {
        Some(outlet) if !outlet.try_end_if_abandoned() => return ATTACH_BUSY.as_ptr(),
        Some(outlet) if !outlet.has_ended() => return ATTACH_TAKEN.as_ptr(),
        _ => {}
    }
    // SAFETY: the caller's promise.
    match attachment.attach(&unsafe { CStr::from_ptr(address) }.to_string_lossy()) {
        Ok(()) => std::ptr::null(),
        Err(why) => {
            attachment.failure = CString::new(why).unwrap_or_default();
            attachment.failure.as_ptr()
        }
    }
}

/// Takes the hooks out, unless another recording has begun since this one.
pub fn let_go(process: &'static Process) {
    if let Some(attachment) = &mut *crate::process::lock(&ATTACHMENT)
        && attachment.process.take_if(|own| std::ptr::eq(*own, process)).is_some()
    {
        attachment.engine.release();
    }
}

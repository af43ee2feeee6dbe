//! Finds every address by which a running program may reach each function.

use crate::loader::GL_LIBRARIES;
use crate::stubs;
use gltape_api::Id::{self, *};
use gltape_api::{Function, Role};
use std::ffi::{CString, c_char, c_void};

/// The window-system functions that the shim calls, and has no need to see.
const ASKED: [Id; 11] = [
    glXGetProcAddressARB,
    glXGetCurrentContext,
    glXGetCurrentDisplay,
    glXGetCurrentDrawable,
    glXGetCurrentReadDrawable,
    glXQueryDrawable,
    eglGetProcAddress,
    eglGetCurrentContext,
    eglGetCurrentDisplay,
    eglGetCurrentSurface,
    eglQuerySurface,
];

/// Of the window system, only what ends frames, waits, and switches or destroys contexts and surfaces. A new
/// context is taken up when it is first current, just as an old one is.
fn is_hooked(function: &Function) -> bool {
    !function.is_window_system()
        || function.role == Role::Swap
        || matches!(
            function.canonical,
            glXMakeCurrent
                | glXMakeContextCurrent
                | glXMakeCurrentReadSGI
                | glXDestroyContext
                | glXDestroyWindow
                | glXDestroyPbuffer
                | glXDestroyPixmap
                | glXWaitGL
                | eglMakeCurrent
                | eglReleaseThread
                | eglDestroyContext
                | eglDestroySurface
                | eglTerminate
                | eglWaitGL
                | eglWaitClient
                | eglGetError
        )
}

/// A GL library that the program has loaded. It is never closed, as our hooks live in it.
pub struct Library(*mut c_void);

impl Library {
    fn loaded(name: &str) -> Option<Self> {
        let name = CString::new(name).ok()?;
        // SAFETY: the name is a C string, and nothing new is loaded.
        let handle = unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD) };
        (!handle.is_null()).then_some(Self(handle))
    }

    fn symbol(&self, id: Id) -> Option<usize> {
        let name = CString::new(id.function().name).ok()?;
        // SAFETY: the handle is open, and the name is a C string.
        Some(unsafe { libc::dlsym(self.0, name.as_ptr()) } as usize).filter(|&address| address != 0)
    }
}

fn look_up(get_proc_address: usize, function: &Function) -> Option<usize> {
    let name = CString::new(function.name).ok()?;
    // SAFETY: both `GetProcAddress` functions have this signature.
    let address = unsafe {
        std::mem::transmute::<usize, unsafe extern "C" fn(*const c_char) -> usize>(get_proc_address)(
            name.as_ptr(),
        )
    };
    (address != 0).then_some(address)
}

pub fn libraries() -> Vec<Library> {
    GL_LIBRARIES
        .iter()
        .filter_map(|(name, version)| Library::loaded(&format!("{name}.{version}")))
        .collect()
}

/// Each function to hook, with each of its addresses. Those in [`ASKED`] are made known to [`stubs`].
pub fn find(libraries: &[Library]) -> Result<Vec<(&'static Function, usize)>, String> {
    let exports = |id: Id| libraries.iter().filter_map(move |library| library.symbol(id));
    for id in ASKED {
        exports(id).for_each(|address| _ = stubs::for_function(id, address));
    }
    let systems = [("glX", glXGetProcAddressARB), ("egl", eglGetProcAddress)];
    let systems: Vec<(&str, usize)> =
        systems.iter().filter_map(|&(prefix, id)| Some((prefix, exports(id).next()?))).collect();
    let mut targets = Vec::new();
    for function in Function::all().iter().filter(|function| is_hooked(function)) {
        // `glXGetProcAddress` makes up an address for any name, even one of EGL's.
        let askable = systems.iter().filter(|(prefix, _)| {
            !function.is_window_system() || function.name.starts_with(prefix)
        });
        let addresses = exports(function.id)
            .chain(askable.filter_map(|&(_, address)| look_up(address, function)));
        targets.extend(addresses.map(|address| (function, address)));
    }
    // SAFETY: it only clears what the failed look-ups left for the program to find.
    unsafe { libc::dlerror() };
    if systems.is_empty() {
        return Err("its GL libraries have neither GLX nor EGL".to_owned());
    }
    Ok(targets)
}

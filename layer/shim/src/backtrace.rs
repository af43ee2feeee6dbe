//! Finds where in the program a call came from. The recorder turns the addresses into names.

use crate::loader::LinkMap;
use crate::process::lock;
use arrayvec::ArrayVec;
use gltape_event::StackFrame;
use rustc_hash::FxHashMap;
use std::ffi::{CStr, c_int, c_void};
use std::sync::{Arc, Mutex};

/// Our own frames count towards this.
const MAX_DEPTH: usize = 24;
const MAX_STACKS: usize = 1 << 14;
const RTLD_DL_LINKMAP: c_int = 2;

type Addresses = ArrayVec<usize, MAX_DEPTH>;

/// Encoded stacks, by their return addresses.
#[derive(Default)]
pub struct Cache(FxHashMap<Addresses, Arc<[u8]>>);

unsafe extern "C" {
    fn _Unwind_Backtrace(
        each: extern "C" fn(*mut c_void, &mut Addresses) -> c_int,
        found: &mut Addresses,
    ) -> c_int;
    fn _Unwind_GetIP(frame: *mut c_void) -> usize;
}

extern "C" fn each(frame: *mut c_void, found: &mut Addresses) -> c_int {
    // SAFETY: the unwinder passes a valid frame.
    c_int::from(found.try_push(unsafe { _Unwind_GetIP(frame) }).is_err())
}

fn library_of(address: usize) -> Option<&'static LinkMap> {
    let mut map: *const LinkMap = std::ptr::null();
    // SAFETY: both answers have room, and a library with code on our stack stays loaded.
    unsafe {
        libc::dladdr1(
            address as *const _,
            &mut std::mem::zeroed(),
            (&raw mut map).cast(),
            RTLD_DL_LINKMAP,
        );
        map.as_ref()
    }
}

fn describe(addresses: &Addresses) -> Vec<StackFrame> {
    let own = library_of(each as *const () as usize).map(|library| library.base);
    let frame = |&address: &usize| {
        // One byte back is within the call instruction, and so on its line.
        let address = address.checked_sub(1)?;
        let library = library_of(address).filter(|library| Some(library.base) != own)?;
        // SAFETY: a link map's name is a C string, and empty for the executable.
        let name = unsafe { CStr::from_ptr(library.name) }.to_string_lossy();
        let path = if name.is_empty() { "/proc/self/exe" } else { &name };
        let module = std::fs::canonicalize(path)
            .map_or(path.to_owned(), |path| path.to_string_lossy().into_owned());
        Some(StackFrame {
            module,
            address: (address - library.base) as u64,
            function: None,
            file: None,
            line: None,
        })
    };
    addresses.iter().filter_map(frame).collect()
}

/// The data of an [`gltape_event::Event::Backtrace`] for the call in progress.
pub fn capture(cache: &Mutex<Cache>) -> Arc<[u8]> {
    let mut addresses = Addresses::new();
    // SAFETY: `each` is given the pointer that is passed here.
    unsafe { _Unwind_Backtrace(each, &mut addresses) };
    if let Some(known) = lock(cache).0.get(&addresses) {
        return known.clone();
    }
    // The loader's lock is taken here, so ours must not be held: a library's constructor may call GL.
    let encoded: Arc<[u8]> = postcard::to_stdvec(&describe(&addresses)).unwrap_or_default().into();
    let stacks = &mut lock(cache).0;
    if stacks.len() == MAX_STACKS {
        stacks.clear();
    }
    stacks.insert(addresses, encoded.clone());
    encoded
}

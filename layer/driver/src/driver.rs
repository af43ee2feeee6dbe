//! A current context, and safe ways to ask it questions.

use crate::arrays::Arrays;
use crate::indexed::IndexedBindings;
use crate::{abi, needs};
use gltape_api::Id::{self, *};
use gltape_api::constants::*;
use gltape_api::{Availability, FUNCTION_COUNT, Features, Function, Profile};
use gltape_event::ContextInfo;
use std::ffi::{CStr, CString, c_char};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// No state variable that is asked for here has more values than this.
const ANSWER_ROOM: usize = 64;

/// A driver's entry points, each looked up at its first use.
pub struct Entries {
    get_proc_address: unsafe extern "C" fn(*const c_char) -> usize,
    known: Box<[AtomicUsize]>,
}

impl Entries {
    /// # Safety
    /// `get_proc_address` is `glXGetProcAddress` or `eglGetProcAddress`, and stays loaded while
    /// this is used.
    pub unsafe fn new(get_proc_address: usize) -> Arc<Self> {
        Arc::new(Self {
            // SAFETY: both have this signature.
            get_proc_address: unsafe {
                std::mem::transmute::<usize, unsafe extern "C" fn(*const c_char) -> usize>(
                    get_proc_address,
                )
            },
            known: (0..FUNCTION_COUNT).map(|_| AtomicUsize::new(0)).collect(),
        })
    }

    /// `None` if the driver has no such function.
    #[inline]
    pub fn address(&self, id: Id) -> Option<usize> {
        match self.known[id as usize].load(Relaxed) {
            0 => self.look_up(id),
            address => Some(address),
        }
    }

    #[cold]
    fn look_up(&self, id: Id) -> Option<usize> {
        let name = CString::new(id.function().name).ok()?;
        // SAFETY: the promise made to `new`.
        let address = unsafe { (self.get_proc_address)(name.as_ptr()) };
        self.known[id as usize].store(address, Relaxed);
        (address != 0).then_some(address)
    }

    /// Calls a function, and gives its result's word; 0 if the driver lacks it.
    ///
    /// # Safety
    /// The pointers among the arguments are sound for this function.
    pub unsafe fn call(&self, id: Id, words: &[u64]) -> u64 {
        // SAFETY: the address is this function's, and the rest is the caller's promise.
        self.address(id).map_or(0, |address| unsafe { abi::invoke(address, id.function(), words) })
    }
}

/// A context of the system's driver. It must be current on the thread that uses it.
pub struct Driver {
    pub entries: Arc<Entries>,
    pub features: Features,
    pub(crate) arrays: Arrays,
    pub(crate) indexed: IndexedBindings,
    /// `GL_LIST_MODE`.
    list_mode: u32,
    /// Between `glBegin` and `glEnd`, where every question is an error.
    in_primitive: bool,
    /// The error that the program has yet to ask for, or 0.
    held_error: u32,
}

impl Driver {
    /// Takes up the current context and describes it; `None` if there is none.
    ///
    /// # Safety
    /// The context belongs to `entries`' driver, and is current whenever the result is used.
    pub unsafe fn current(entries: Arc<Entries>) -> Option<(Self, ContextInfo)> {
        let mut driver = Self {
            entries,
            features: Features::new(Profile::Compatibility, 10, []),
            arrays: Arrays::default(),
            indexed: IndexedBindings::default(),
            list_mode: 0,
            in_primitive: false,
            held_error: 0,
        };
        let info = driver.describe()?;
        driver.arrays = Arrays::new(&info);
        if driver.features.profile == Profile::Compatibility {
            driver.list_mode = driver.int(GL_LIST_MODE);
        }
        Some((driver, info))
    }

    #[inline]
    pub fn has(&self, availability: &Availability) -> bool {
        self.features.has(availability)
    }

    /// Whether the context has a function.
    pub fn offers(&self, id: Id) -> bool {
        self.has(&id.function().availability)
    }

    /// Whether the context knows an enum under some name.
    pub fn knows(&self, value: u32) -> bool {
        gltape_api::enum_availability(value).is_some_and(|availability| self.has(availability))
    }

    /// Whether questions may be asked now.
    #[inline]
    pub fn can_ask(&self) -> bool {
        !self.in_primitive
    }

    /// Whether [`Driver::observe`] needs to see calls of this function.
    pub fn observes(function: &Function) -> bool {
        matches!(function.canonical, glBegin | glEnd | glNewList | glEndList)
            || IndexedBindings::changed_by(function)
            || Arrays::changed_by(function)
    }

    /// Follows a call that has been made. The upper bits of its words do not matter.
    #[inline]
    pub fn observe(&mut self, function: &Function, words: &[u64]) {
        let has_lists = self.features.profile == Profile::Compatibility;
        match function.canonical {
            glBegin => {
                self.in_primitive |=
                    has_lists && self.list_mode != GL_COMPILE && words[0] as u32 <= GL_PATCHES;
            }
            glEnd => self.in_primitive = false,
            glNewList | glEndList if has_lists && self.can_ask() => {
                self.list_mode = self.int(GL_LIST_MODE)
            }
            _ if IndexedBindings::changed_by(function) => self.indexed.observe(function, words),
            _ => self.arrays.observe(function, words),
        }
    }

    /// While a display list is compiled, the commands that it takes would end up in it.
    pub fn is_compiling(&self) -> bool {
        self.list_mode != 0
    }

    /// Calls a function that takes no pointer.
    pub fn run(&self, id: Id, words: &[u64]) -> u64 {
        assert!(id.function().params.iter().all(|param| param.pointee.is_none()));
        // SAFETY: there is no pointer.
        unsafe { self.entries.call(id, words) }
    }

    /// Calls a function whose last parameter alone is a pointer, to a short answer. Values that the
    /// driver does not write are 0.
    pub fn ask<T: Copy + Default, const N: usize>(&self, id: Id, args: &[u32]) -> [T; N] {
        let params = id.function().params;
        assert!(params.len() == args.len() + 1 && params[args.len()].ty.bytes() == size_of::<T>());
        let mut answer = [T::default(); ANSWER_ROOM];
        let mut words = [answer.as_mut_ptr() as u64; 8];
        words.iter_mut().zip(args).for_each(|(word, &arg)| *word = arg.into());
        // SAFETY: the one pointer has room for any short answer, in elements of the right size.
        unsafe { self.entries.call(id, &words) };
        std::array::from_fn(|at| answer[at])
    }

    /// What `glGetShaderPrecisionFormat` says of `mediump` floats in a stage.
    pub(crate) fn medium_precision(&self, stage: u32) -> i32 {
        let (mut range, mut bits) = ([0i32; 2], 0i32);
        let words =
            [stage.into(), GL_MEDIUM_FLOAT.into(), range.as_mut_ptr() as u64, &raw mut bits as u64];
        // SAFETY: the function writes two integers through one pointer, and one through the other.
        unsafe { self.entries.call(glGetShaderPrecisionFormat, &words) };
        bits
    }

    /// As [`Driver::ask`], for one 32-bit integer.
    pub fn ask_one(&self, id: Id, args: &[u32]) -> u32 {
        self.ask::<u32, 1>(id, args)[0]
    }

    pub fn int(&self, pname: u32) -> u32 {
        self.ask_one(glGetIntegerv, &[pname])
    }

    /// As [`Driver::int`], or 0 if the context lacks the state.
    pub fn int_if(&self, availability: &Availability, pname: u32) -> u32 {
        if self.has(availability) { self.int(pname) } else { 0 }
    }

    pub fn is_enabled(&self, cap: u32) -> bool {
        self.run(glIsEnabled, &[cap.into()]) != 0
    }

    /// The result of `glGetString` or `glGetStringi`.
    pub(crate) fn string(&self, id: Id, words: &[u64]) -> Option<String> {
        let text = self.run(id, words) as *const c_char;
        // SAFETY: these functions return null or a static C string.
        (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
    }

    /// Takes the driver's error, and holds it for [`Driver::release_error`] unless one is held already.
    pub fn take_error(&mut self) -> u32 {
        let error = self.run(glGetError, &[]) as u32;
        if self.held_error == 0 {
            self.held_error = error;
        }
        error
    }

    /// What `glGetError` would have returned had nobody else asked, given that it returned `error`.
    pub fn release_error(&mut self, error: u32) -> u32 {
        match std::mem::take(&mut self.held_error) {
            0 => error,
            held => held,
        }
    }

    /// Raises the held error anew, for a program whose `glGetError` may not pass through us again.
    pub fn return_error(&mut self) {
        if self.held_error == 0 || !self.can_ask() || self.is_compiling() {
            return;
        }
        let debugging = self.has(&needs::DEBUG) && self.is_enabled(GL_DEBUG_OUTPUT);
        debugging.then(|| self.run(glDisable, &[GL_DEBUG_OUTPUT.into()]));
        match self.held_error {
            GL_INVALID_ENUM => self.run(glEnable, &[0]),
            GL_INVALID_VALUE => self.run(glLineWidth, &[0]),
            GL_INVALID_OPERATION if self.has(&needs::SHADERS) => {
                self.run(glUniform1i, &[i32::MAX as u64, 0])
            }
            GL_INVALID_OPERATION => self.run(glEnd, &[]),
            // No harmless call raises any other, so it stays held.
            _ => 0,
        };
        if matches!(self.held_error, GL_INVALID_ENUM..=GL_INVALID_OPERATION) {
            self.held_error = 0;
        }
        debugging.then(|| self.run(glEnable, &[GL_DEBUG_OUTPUT.into()]));
    }

    /// Runs questions that may raise errors, and keeps those from the program's error flag and debug
    /// output. `None` if that cannot be done now.
    pub fn quietly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let debugging =
            self.can_ask() && self.has(&needs::DEBUG) && self.is_enabled(GL_DEBUG_OUTPUT);
        if !self.can_ask() || debugging && self.is_compiling() {
            return None;
        }
        self.take_error();
        debugging.then(|| self.run(glDisable, &[GL_DEBUG_OUTPUT.into()]));
        let result = work(self);
        self.drop_errors();
        debugging.then(|| self.run(glEnable, &[GL_DEBUG_OUTPUT.into()]));
        Some(result)
    }

    /// Drops the errors that our own calls raised, and says whether there was one.
    pub fn drop_errors(&self) -> bool {
        // A lost context reports an error for ever.
        (0..8).take_while(|_| self.run(glGetError, &[]) != 0).count() > 0
    }
}

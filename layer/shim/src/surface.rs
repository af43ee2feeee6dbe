//! A surface, and when to ask the window system for its size.

use crate::outlet::Epoch;
use crate::process::{Sink, Thread, lock};
use gltape_api::Id::{self, *};
use gltape_api::constants::*;
use gltape_driver::{Driver, abi};
use gltape_event::{Note, SurfaceId};
use std::sync::Mutex;
use std::time::Instant;

/// Asking is a round trip to the X server, so unless there is a sign of a new size, it may take no
/// more than one part in this many of the program's time.
const TIME_SHARE: u32 = 300;
const VIEWPORTS_REMEMBERED: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum System {
    Glx,
    Egl,
}

impl System {
    /// Calls a function of the window system that the program is not to know of.
    ///
    /// # Safety
    /// The arguments are sound for it.
    pub unsafe fn call(self, id: Id, library: usize, words: &[u64]) -> Option<u64> {
        let call = |id: Id, words: &[u64]| {
            let address = crate::stubs::real_address(id, library)?;
            // SAFETY: the caller's promise, and `eglGetError` takes nothing.
            Some(unsafe { abi::invoke(address, id.function(), words) })
        };
        let egl_error = || (self == Self::Egl).then(|| call(eglGetError, &[])).flatten();
        if let Some(error) = egl_error().filter(|&error| error != EGL_SUCCESS.into()) {
            Thread::get().egl_error.set(error as u32);
        }
        let result = call(id, words);
        egl_error();
        result
    }
}

#[derive(Default)]
struct Known {
    described: Option<gltape_event::Surface>,
    /// The epoch whose trace has that description.
    announced: Epoch,
    next_question: Option<Instant>,
    /// Sizes of viewports that were not that of the surface.
    viewports: Vec<(u32, u32)>,
}

pub struct Surface {
    pub id: SurfaceId,
    /// Whether it is a window that shows what is drawn to its front buffer.
    pub shows_front: bool,
    pub system: System,
    pub display: u64,
    pub handle: u64,
    /// An address in the library that it belongs to.
    library: usize,
    known: Mutex<Known>,
}

impl Surface {
    pub fn new(
        id: SurfaceId,
        system: System,
        [display, handle]: [u64; 2],
        library: usize,
        off_screen: bool,
    ) -> Self {
        let shows_front = system == System::Glx && !off_screen;
        Self { id, shows_front, system, display, handle, library, known: Mutex::default() }
    }

    pub fn described(&self) -> Option<gltape_event::Surface> {
        lock(&self.known).described
    }

    fn ask_size(&self) -> Option<(u32, u32)> {
        let (query, names) = match self.system {
            System::Glx => (glXQueryDrawable, [GLX_WIDTH, GLX_HEIGHT]),
            System::Egl => (eglQuerySurface, [EGL_WIDTH, EGL_HEIGHT]),
        };
        let [width, height] = names.map(|name| {
            let mut value = 0u32;
            // SAFETY: the surface is current, and the one pointer has room for the one answer.
            unsafe {
                self.system.call(
                    query,
                    self.library,
                    &[self.display, self.handle, name.into(), &raw mut value as u64],
                )
            };
            value
        });
        (width > 0 && height > 0).then_some((width, height))
    }

    /// Asks for the size, and tells the recorder if it is new. The surface must be current.
    pub fn measure(&self, driver: &Driver, sink: Sink) {
        let mut known = lock(&self.known);
        let start = Instant::now();
        let size = self.ask_size();
        known.next_question = Some(start + start.elapsed() * TIME_SHARE);
        let old = known.described;
        let old_size = old.map(|old| (old.width, old.height));
        if size.is_some_and(|size| Some(size) != old_size)
            || old.is_none()
            || known.announced != sink.epoch
        {
            let (width, height) = size.or(old_size).unwrap_or_default();
            known.announced = sink.epoch;
            let format = old.map_or_else(|| driver.surface_format(), |old| old.format);
            let surface = gltape_event::Surface { id: self.id, width, height, format };
            known.described = Some(surface);
            known.viewports.clear();
            sink.note(Note::Surface(surface));
        }
    }

    pub fn is_announced(&self, sink: Sink) -> bool {
        lock(&self.known).announced == sink.epoch
    }

    /// Whether it is time to measure again. An audit has to know the size of every frame.
    pub fn is_due(&self, sink: Sink) -> bool {
        let is_time = || lock(&self.known).next_question.is_none_or(|next| Instant::now() >= next);
        sink.is_live() && (sink.process.options.audit || !self.is_announced(sink) || is_time())
    }

    pub fn is_of_size(&self, size: (u32, u32)) -> bool {
        self.described().is_some_and(|surface| (surface.width, surface.height) == size)
    }

    /// Whether a viewport of this size has not been seen lately, which is how a resize shows first.
    pub fn is_new_viewport(&self, size: (u32, u32)) -> bool {
        let viewports = &mut lock(&self.known).viewports;
        let new = !viewports.contains(&size);
        if new {
            viewports.truncate(VIEWPORTS_REMEMBERED - 1);
            viewports.insert(0, size);
        }
        new
    }
}

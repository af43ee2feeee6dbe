//! Reads a live context back from its driver, as the calls that would rebuild it in a fresh one.
//!
//! This is how a trace starts in the middle of a run: for `attach`, `record --frames` and `trim`. The
//! result is ordinary calls, so every back end and the state model take it as they are. What GL has no
//! question for comes from a [`Journal`] if one was kept, and is otherwise named in a gap.
//!
//! The context is left as it was found, but errors are raised on the way: see [`Driver::quietly`].
#![forbid(unsafe_code)]

mod arrays;
mod bindings;
mod buffers;
mod fixed;
mod framebuffers;
mod journal;
mod programs;
mod raster;
mod sampling;
mod scribe;
mod selection;
mod sequel;
mod textures;

use gltape_api::Class;
use gltape_driver::Driver;
use gltape_event::{Event, Note, OwnedCall, Surface};

use scribe::Scribe;

pub use journal::Journal;
pub use selection::Selection;
pub use sequel::Sequel;

/// An event that owns its data.
#[derive(Clone, Debug)]
pub enum Step {
    Call(OwnedCall),
    Note(Note),
    ClientMemory(u64, Vec<u8>),
}

impl Step {
    /// Shows `then` its events. A call is marked as none of the program's.
    pub fn with_events(&self, mut then: impl FnMut(Event)) {
        match self {
            Self::Call(call) => {
                then(Event::Note(&Note::Added));
                then(Event::Call(&call.as_call()));
            }
            Self::Note(note) => then(Event::Note(note)),
            Self::ClientMemory(address, bytes) => {
                then(Event::ClientMemory { address: *address, data: bytes[..].into() })
            }
        }
    }
}

/// What to rebuild from.
pub struct Source<'a> {
    pub driver: &'a mut Driver,
    pub journal: &'a Journal,
    /// From the driver's name for an object to the trace's.
    pub rename: &'a dyn Fn(Class, u32) -> u32,
    /// From the address that the driver has for a client array to the trace's.
    pub readdress: fn(u64) -> u64,
    /// If only some objects are wanted: those. What they and the context refer to is added to it.
    pub selection: Option<&'a mut Selection>,
    /// Names of the driver's to try, beside those that a search finds.
    pub candidates: &'a [u32],
}

impl<'a> Source<'a> {
    /// For all objects of the recorded program's own context, whose names and addresses are the trace's.
    pub fn new(driver: &'a mut Driver, journal: &'a Journal) -> Self {
        Self {
            driver,
            journal,
            rename: &|_, name| name,
            readdress: |address| address,
            selection: None,
            candidates: &[],
        }
    }

    /// The steps that rebuild the context's own objects and state, once the shared objects are there.
    /// `surface` is the one that it draws to and reads from.
    pub fn context(&mut self, surface: Option<&Surface>) -> Vec<Step> {
        self.driver.suspect_everything();
        // The state says which containers are wanted, so it is read first, though it is set last.
        let (mut containers, mut state) = (Vec::new(), Vec::new());
        let mut scribe = Scribe::new(self, |step| state.push(step));
        scribe.fixed_function();
        scribe.raster();
        scribe.bindings();
        drop(scribe);
        let mut scribe = Scribe::new(self, |step| containers.push(step));
        surface.into_iter().for_each(|surface| scribe.surface_contents(surface));
        scribe.vertex_arrays();
        scribe.framebuffers();
        scribe.pipelines();
        scribe.feedback_objects();
        scribe.queries();
        drop(scribe);
        containers.extend(state);
        containers
    }

    /// Gives `put` the steps that rebuild the share group's objects with their contents, in a context
    /// that is otherwise fresh. Gives the buffers that are mapped.
    pub fn shared(&mut self, put: impl FnMut(Step)) -> Vec<u32> {
        let mut scribe = Scribe::new(self, put);
        scribe.display_list_needs();
        scribe.reserve_shared_names();
        let mapped = scribe.buffers();
        scribe.textures();
        scribe.samplers();
        scribe.renderbuffers();
        scribe.programs();
        scribe.assembly_programs();
        scribe.display_lists();
        mapped
    }
}

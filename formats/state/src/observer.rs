//! How back ends and the checker watch calls execute.

use crate::objects::{AnyKey, DisplayListKey};
use crate::{Context, Effect, Fault, Objects, State};
use gltape_event::{Call, Stamp};

/// A call that a display list holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Listed {
    /// Compiling a list again gives it a new key.
    pub list: DisplayListKey,
    /// The call's own number in the trace, from when it was compiled.
    pub call: u64,
}

/// A call and the state around it.
#[derive(Clone, Copy)]
pub struct Step<'s> {
    pub state: &'s State,
    pub context: &'s Context,
    pub objects: &'s Objects,
    /// For a call that runs from a display list, the stamp of the outermost `glCallList`.
    pub stamp: Stamp,
    pub call: &'s Call<'s>,
    /// Set if the call runs from a display list, or is being compiled into one.
    pub listed: Option<Listed>,
}

/// What became of a call.
#[derive(Clone, Copy, Debug)]
pub struct Verdict<'s> {
    /// An accepted multi-bind has the faults of its bad entries here.
    pub faults: &'s [Fault],
    pub accepted: bool,
    /// See [`crate::is_modelled`].
    pub modelled: bool,
    /// [`Effect::None`] unless the call was accepted.
    pub effect: &'s Effect,
}

/// Sees each GL call that executes in a context, those that run from display lists included.
/// A pair of observers is an observer, so that a checker and a back end can share one pass.
#[allow(unused_variables)]
pub trait Observer {
    #[inline]
    fn before(&mut self, step: &Step<'_>) {}

    /// For `glCallList` this comes before the calls of the list.
    #[inline]
    fn after(&mut self, step: &Step<'_>, verdict: Verdict<'_>) {}

    /// A call went into a display list. What it reads from vertex arrays, buffers or pixels is read
    /// now, and the model keeps no pixels: save them under `step.listed`. With
    /// `GL_COMPILE_AND_EXECUTE` the call then runs from the list.
    fn compiled(&mut self, step: &Step<'_>) {}

    /// An object is gone for good. This may be some calls after its last use, at the latest when the
    /// frame ends in which it was deleted.
    fn died(&mut self, key: AnyKey) {}

    /// If not, the calls of a display list that leave no mark on the state are not run.
    #[inline]
    fn watches_lists(&self) -> bool {
        true
    }
}

impl Observer for () {
    #[inline]
    fn watches_lists(&self) -> bool {
        false
    }
}

impl<A: Observer + ?Sized, B: Observer + ?Sized> Observer for (&mut A, &mut B) {
    #[inline(always)]
    fn before(&mut self, step: &Step<'_>) {
        self.0.before(step);
        self.1.before(step);
    }

    #[inline(always)]
    fn after(&mut self, step: &Step<'_>, verdict: Verdict<'_>) {
        self.0.after(step, verdict);
        self.1.after(step, verdict);
    }

    fn compiled(&mut self, step: &Step<'_>) {
        self.0.compiled(step);
        self.1.compiled(step);
    }

    fn died(&mut self, key: AnyKey) {
        self.0.died(key);
        self.1.died(key);
    }
}

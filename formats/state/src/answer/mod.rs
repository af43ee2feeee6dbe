//! What the model answers to `glGet` and `glIs` calls.

use crate::{BufferTarget, GlEnum, State, Value};
use gltape_api::Id;
use gltape_event::{Call, ContextId};
use std::fmt;

/// The model and the driver gave different answers.
#[derive(Clone, Debug, PartialEq)]
pub struct Mismatch {
    pub model: Value,
    pub driver: Vec<f64>,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let driver: Vec<_> = self.driver.iter().map(f64::to_string).collect();
        write!(f, "the model has {}, the driver answered {}", self.model, driver.join(", "))
    }
}

impl State {
    /// Compares the stored answer of a query with the model's. `None` where the model does not hold
    /// the value, or the query is an error.
    pub fn compare_answer(
        &self,
        context: ContextId,
        call: &Call<'_>,
    ) -> Option<Result<(), Mismatch>> {
        let context = self.context(context).filter(|_| call.canonical() == Id::glGetIntegerv)?;
        let target = BufferTarget::ALL.iter().find(|target| target.binding() == call.uint(0))?;
        let model =
            self.objects().named::<crate::BufferKey>(*context.buffer(self.objects(), *target));
        let driver: Vec<_> = call.numbers(1).collect();
        Some(if model.numbers() == driver { Ok(()) } else { Err(Mismatch { model, driver }) })
    }
}

//! What the model answers to `glGet` and `glIs` calls, and which of them GL rejects (chapter 22).

mod context;
mod errors;
mod interface;
mod objects;

pub(crate) use context::back_stencil_names;
pub(crate) use errors::route;

use crate::{Context, Objects, State, Value};
use gltape_api::Scalar;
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

/// A context's view of the state.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'s> {
    pub state: &'s State,
    pub context: &'s Context,
    pub objects: &'s Objects,
}

impl State {
    pub(crate) fn reader<'s>(&'s self, context: &'s Context) -> Reader<'s> {
        Reader { state: self, context, objects: self.objects() }
    }

    /// Compares the stored answer of a query with the model's. `None` where the model does not hold
    /// the value, or the query is an error.
    pub fn compare_answer(
        &self,
        context: ContextId,
        call: &Call<'_>,
    ) -> Option<Result<(), Mismatch>> {
        let reader = self.reader(self.context(context)?);
        let last = call.function.params.len().checked_sub(1)?;
        let (ty, driver) = match call.function.result {
            Some(result) => (result.ty, vec![result.ty.number(call.result())]),
            None => (
                call.function.params[last].ty,
                call.bytes(last).map(|_| call.numbers(last).collect())?,
            ),
        };
        let model = reader.context_answer(call).or_else(|| reader.object_answer(call))?;
        let parts = match &model {
            Value::List(parts) => parts.as_slice(),
            single => std::slice::from_ref(single),
        };
        // Integer queries of real values round or scale them, in ways that drivers differ on.
        if !ty.is_float()
            && parts.iter().any(|part| matches!(part, Value::Float(_) | Value::Double(_)))
        {
            return None;
        }
        let ours = model.numbers();
        // A matrix is off by the rounding of its largest terms.
        let largest = ours.iter().fold(1.0, |most: f64, it| most.max(it.abs()));
        let agree = |(&ours, &theirs): (&f64, &f64)| match ty {
            Scalar::Bool => (ours != 0.0) == (theirs != 0.0),
            _ if ty.is_float() => {
                ours == theirs || (ours - theirs).abs() <= largest * 1e-4 || !ours.is_finite()
            }
            // A value too large for the type is either clamped or cut.
            Scalar::I32 | Scalar::U32 => {
                ours.min(i32::MAX.into()) == theirs || ours as i64 as u32 == theirs as i64 as u32
            }
            _ => ours == theirs,
        };
        Some(if ours.iter().zip(&driver).all(agree) {
            Ok(())
        } else {
            Err(Mismatch { model, driver })
        })
    }
}

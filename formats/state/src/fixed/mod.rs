//! The fixed-function pipeline. Sections here are those of the compatibility profile.

mod evaluator;
mod immediate;
mod lighting;
mod matrix;
mod stack;
mod texturing;

pub use evaluator::{EvaluatorMap, Evaluators, Grid, RenderMode, Selection};
pub(crate) use immediate::Shape;
pub use immediate::{CurrentValue, CurrentValues};
pub use lighting::{Fog, FogMode, Light, Lighting, Material, MaterialColor, ShadeModel};
pub(crate) use matrix::transposed;
pub use matrix::{IDENTITY, Matrices, Matrix, MatrixMode, MatrixStack};
pub(crate) use stack::{ClientFrame, Frame};
pub use texturing::{
    Combine, CombineSource, Combiner, EnvMode, FixedUnit, GenMode, Operand, TexEnv, TexGen,
};

use crate::route::Route;

pub(crate) fn route(id: gltape_api::Id) -> Option<Route> {
    [
        matrix::route,
        lighting::route,
        texturing::route,
        evaluator::route,
        stack::route,
        immediate::route,
    ]
    .iter()
    .find_map(|topic| topic(id))
}

//! The linker (OpenGL 4.6, sections 7.3 and 7.4).

mod feedback;
mod layout;
mod locations;
mod ports;
mod reflection;
mod resources;
mod unit;

pub(crate) use layout::Laid;
pub(crate) use ports::{fragment_ports, varyings};
pub(crate) use resources::{Home, Resources};
pub(crate) use unit::Unit;

use crate::error::{Result, invalid};
use crate::lower::lower;
use crate::{Program, Shader, StageKind};
use gltape_event::Reflection;

/// The program's state that affects a link.
#[derive(Clone, Copy, Debug, Default)]
pub struct LinkOptions<'a> {
    /// From `glBindAttribLocation`.
    pub attribute_locations: &'a [(String, u32)],
    /// From `glBindFragDataLocationIndexed`: a name, its location and its index.
    pub output_locations: &'a [(String, u32, u32)],
    /// From `glTransformFeedbackVaryings`.
    pub feedback_varyings: &'a [String],
    pub separate_feedback: bool,
    /// What a driver made of the same program. The choices that GL leaves to the implementation
    /// follow it: locations, and the offsets in `shared` and `packed` blocks. It also supplies the
    /// feedback varyings if none are given.
    pub recorded: Option<&'a Reflection>,
}

/// Links any combination of graphics stages, or compute shaders alone.
pub fn link(
    shaders: &[&Shader],
    options: &LinkOptions,
) -> std::result::Result<Program, crate::Error> {
    let mut units = Vec::new();
    for kind in [StageKind::Vertex, StageKind::Geometry, StageKind::Fragment, StageKind::Compute] {
        let own: Vec<&Shader> =
            shaders.iter().copied().filter(|shader| shader.kind == kind).collect();
        if !own.is_empty() {
            units.push(Unit::new(kind, own)?);
        }
    }
    if units.len() > 1 && units.iter().any(|unit| unit.kind == StageKind::Compute) {
        invalid!(0, "a compute shader cannot be linked with other stages");
    }
    let mut resources = Resources::new(&units, options.recorded)?;
    connect(&mut units, options, &mut resources.program)?;
    for unit in &units {
        let stage = Some(lower(unit, &mut resources)?);
        let program = &mut resources.program;
        match unit.kind {
            StageKind::Vertex => program.vertex = stage,
            StageKind::Geometry => program.geometry = stage,
            StageKind::Fragment => program.fragment = stage,
            StageKind::Compute => program.compute = stage,
        }
    }
    Ok(resources.into_program())
}

/// Settles where each input comes from and where each output goes.
fn connect(units: &mut [Unit], options: &LinkOptions, program: &mut Program) -> Result<()> {
    for at in 1..units.len() {
        let (before, after) = units.split_at_mut(at);
        ports::match_varyings(&before[at - 1], &mut after[0], options.recorded.is_some())?;
    }
    for unit in units.iter_mut() {
        match unit.kind {
            StageKind::Vertex => program.attributes = locations::place_attributes(unit, options)?,
            StageKind::Fragment => {
                program.fragment_outputs = locations::place_outputs(unit, options)?
            }
            StageKind::Geometry | StageKind::Compute => {}
        }
    }
    feedback::capture(units.iter().rfind(|unit| unit.kind <= StageKind::Geometry), options, program)
}

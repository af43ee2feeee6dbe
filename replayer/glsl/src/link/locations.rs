//! The locations of vertex attributes and fragment outputs.

use super::{LinkOptions, Unit};
use crate::Attribute;
use crate::error::{Result, invalid};
use crate::tree::{Storage, Variable};
use gltape_event::Resource;

const MAX_LOCATIONS: u32 = 32;

/// Whether GL's `name` means the whole of `variable`.
fn names(name: &str, variable: &Variable) -> bool {
    name.strip_prefix(&variable.name).is_some_and(|rest| rest.split("[0]").all(str::is_empty))
}

fn recorded_location(resources: Option<&Vec<Resource>>, variable: &Variable) -> Option<u32> {
    resources?
        .iter()
        .find(|it| names(&it.name, variable))
        .and_then(|it| it.location.try_into().ok())
}

/// Gives locations to the variables in use: their own, else those `chosen` for them, else the
/// first that are free.
fn place(
    unit: &mut Unit,
    storage: Storage,
    mut taken: u64,
    chosen: impl Fn(&mut Variable) -> Option<u32>,
    must_fit: bool,
) -> Result<Vec<Attribute>> {
    let mut variables: Vec<&mut Variable> =
        unit.globals.iter_mut().filter(|it| it.qualifiers.storage == storage && it.used).collect();
    let span = |variable: &Variable, location: u32| {
        let count = variable.ty.locations();
        (u64::from(location) + u64::from(count) <= MAX_LOCATIONS.into())
            .then(|| ((1u64 << count) - 1) << location)
    };
    let mut unplaced = Vec::new();
    for variable in variables.iter_mut().filter(|variable| !variable.is_built_in()) {
        let Some(location) =
            variable.qualifiers.layout.get("location").or_else(|| chosen(variable))
        else {
            unplaced.push(variable);
            continue;
        };
        let Some(bits) = span(variable, location) else {
            invalid!(0, "`{}` does not fit at location {location}", variable.name)
        };
        variable.qualifiers.layout.set("location", location);
        taken |= bits;
    }
    for variable in unplaced {
        let free =
            |location| Some((location, span(variable, location).filter(|bits| bits & taken == 0)?));
        match (0..MAX_LOCATIONS).find_map(free) {
            Some((location, bits)) => {
                variable.qualifiers.layout.set("location", location);
                taken |= bits;
            }
            None if must_fit => invalid!(0, "there is no location left for `{}`", variable.name),
            None => {}
        }
    }
    let describe = |variable: &mut Variable| Attribute {
        name: variable.name.clone(),
        ty: variable.ty.gl_enum(),
        length: variable.ty.length(),
        location: variable.qualifiers.layout.get("location"),
    };
    Ok(variables.into_iter().map(describe).collect())
}

pub(super) fn place_attributes(unit: &mut Unit, options: &LinkOptions) -> Result<Vec<Attribute>> {
    // Generic attribute 0 is the same thing as `gl_Vertex`.
    let taken = unit.globals.iter().any(|variable| variable.name == "gl_Vertex" && variable.used);
    let chosen = |variable: &mut Variable| {
        let bound = options.attribute_locations.iter().rfind(|it| names(&it.0, variable));
        recorded_location(options.recorded.map(|it| &it.attributes), variable)
            .or(bound.map(|it| it.1))
    };
    place(unit, Storage::In, taken.into(), chosen, options.recorded.is_none())
}

pub(super) fn place_outputs(unit: &mut Unit, options: &LinkOptions) -> Result<Vec<Attribute>> {
    let assigned = |name: &str| unit.globals.iter().any(|it| it.name == name && it.assigned);
    if assigned("gl_FragColor") && assigned("gl_FragData") {
        invalid!(0, "a shader cannot write both gl_FragColor and gl_FragData");
    }
    let chosen = |variable: &mut Variable| {
        let bound = options.output_locations.iter().rfind(|it| names(&it.0, variable));
        bound.into_iter().for_each(|it| variable.qualifiers.layout.set("index", it.2));
        recorded_location(options.recorded.map(|it| &it.outputs), variable).or(bound.map(|it| it.1))
    };
    place(unit, Storage::Out, 0, chosen, true)
}

//! Names the scalars that pass between stages, and checks that the stages agree.

use super::Unit;
use crate::error::{Result, invalid};
use crate::tree::{LayoutList, Qualifiers, Storage, Variable};
use crate::types::Type;
use crate::{Interpolation, Port, Sampling, Scalar, StageKind};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// One scalar of an input or output.
pub(crate) struct Varying {
    pub port: Port,
    pub interpolation: Interpolation,
    pub sampling: Sampling,
}

fn built_in_port(name: &str, index: u32) -> Option<Port> {
    let component = index as u8;
    let color = |back, secondary| Port::Color { back, secondary, component };
    Some(match name.strip_prefix("gl_")? {
        "Position" => Port::Position(component),
        "PointSize" => Port::PointSize,
        "ClipVertex" => Port::ClipVertex(component),
        "ClipDistance" => Port::ClipDistance(component),
        "CullDistance" => Port::CullDistance(component),
        "Layer" => Port::Layer,
        "ViewportIndex" => Port::ViewportIndex,
        "PrimitiveID" => Port::PrimitiveId,
        "Color" | "FrontColor" => color(false, false),
        "SecondaryColor" | "FrontSecondaryColor" => color(false, true),
        "BackColor" => color(true, false),
        "BackSecondaryColor" => color(true, true),
        "TexCoord" => Port::TexCoord { unit: component / 4, component: component % 4 },
        "FogFragCoord" => Port::FogCoord,
        _ => return None,
    })
}

/// Appends the scalars of a variable, or of a block's member, that takes the next `location`.
fn push_scalars(
    name: &str,
    ty: &Type,
    qualifiers: [&Qualifiers; 2],
    location: &mut Option<u32>,
    into: &mut Vec<Varying>,
) {
    let name: Arc<str> = name.into();
    let interpolation = qualifiers[0].interpolation.or(qualifiers[1].interpolation);
    let sampling = qualifiers[0].sampling.or(qualifiers[1].sampling).unwrap_or(Sampling::Center);
    let (first_component, start) = (qualifiers[0].layout.get("component").unwrap_or(0), into.len());
    ty.leaves(&mut |leaf| {
        let Some(shape) = leaf.shape() else { return };
        let interpolation =
            if shape.scalar == Scalar::Float { interpolation } else { Some(Interpolation::Flat) };
        for _ in 0..shape.columns {
            for row in 0..u32::from(shape.rows) {
                let index = (into.len() - start) as u32;
                let port = built_in_port(&name, index).unwrap_or_else(|| match *location {
                    Some(location) => {
                        Port::Located { location, component: (first_component + row).min(3) as u8 }
                    }
                    None => Port::Named { name: name.clone(), index },
                });
                into.push(Varying {
                    port,
                    interpolation: interpolation.unwrap_or(Interpolation::Default),
                    sampling,
                });
            }
            *location = location.map(|location| location + 1);
        }
    });
}

/// The scalars of an input or output whose type for one vertex is `ty`.
pub(crate) fn varyings(variable: &Variable, ty: &Type) -> Vec<Varying> {
    let (outer, mut all) = (&variable.qualifiers, Vec::new());
    let mut location = outer.layout.get("location");
    let (Type::Struct(block), Some(_)) = (ty.innermost(), variable.block) else {
        push_scalars(&variable.name, ty, [outer; 2], &mut location, &mut all);
        return all;
    };
    for element in 0..ty.elements() {
        for field in &block.fields {
            let name = match element {
                _ if variable.is_built_in() => field.name.clone(),
                0 => format!("{}.{}", variable.name, field.name),
                _ => format!("{}[{element}].{}", variable.name, field.name),
            };
            location =
                field.qualifiers.layout.get("location").filter(|_| element == 0).or(location);
            push_scalars(&name, &field.ty, [&field.qualifiers, outer], &mut location, &mut all);
        }
    }
    all
}

/// The ports of a fragment shader's output, which has been given its location.
pub(crate) fn fragment_ports(variable: &Variable) -> Vec<Port> {
    let get = |name| variable.qualifiers.layout.get(name).unwrap_or(0);
    let Some(shape) = variable.ty.innermost().shape() else { return Vec::new() };
    let name = variable.name.strip_prefix("gl_").unwrap_or("");
    let index = if name.starts_with("Secondary") { 1 } else { get("index").min(1) as u8 };
    let port = |at: u32| {
        let (element, component) = (
            at / u32::from(shape.rows),
            (at % u32::from(shape.rows) + get("component")).min(3) as u8,
        );
        match name {
            "FragColor" | "SecondaryFragColorEXT" => Port::FragColor { index, component },
            "FragDepth" | "FragDepthEXT" => Port::FragDepth,
            "FragStencilRefARB" | "FragStencilRefAMD" => Port::FragStencil,
            "SampleMask" => Port::SampleMask,
            _ => Port::FragData {
                location: (get("location") + element) as u8,
                index,
                component,
                scalar: shape.scalar,
            },
        }
    };
    (0..variable.ty.words()).map(port).collect()
}

/// Whether two stages' types are the same but for the names of structures.
fn alike(a: &Type, b: &Type, any_length: bool) -> bool {
    match (a, b) {
        (Type::Array(x, m), Type::Array(y, n)) => (m == n || any_length) && alike(x, y, any_length),
        (Type::Struct(x), Type::Struct(y)) => {
            x.fields.len() == y.fields.len()
                && x.fields
                    .iter()
                    .zip(&y.fields)
                    .all(|(x, y)| x.name == y.name && alike(&x.ty, &y.ty, any_length))
        }
        _ => a == b,
    }
}

fn copy_location(from: &LayoutList, to: &mut LayoutList) {
    let names = ["location", "component"];
    to.0.retain(|entry| !names.contains(&entry.0));
    to.0.extend(from.0.iter().filter(|entry| names.contains(&entry.0)));
}

/// Gives an input that matches an output by name that output's ports. If a driver has `accepted`
/// the program, an input with no output is left to read zeros.
pub(super) fn match_varyings(producer: &Unit, consumer: &mut Unit, accepted: bool) -> Result<()> {
    let outputs: FxHashMap<_, _> = producer
        .with_storage(Storage::Out)
        .map(|it| ((&it.name, it.block.is_some()), it))
        .collect();
    let location = |variable: &Variable| variable.qualifiers.layout.get("location");
    let is_input = |it: &&mut Variable| it.qualifiers.storage == Storage::In && !it.is_built_in();
    for input in consumer.globals.iter_mut().filter(is_input) {
        let named = outputs.get(&(&input.name, input.block.is_some())).copied();
        let Some(output) =
            named.filter(|output| location(input).is_none() || location(output).is_none())
        else {
            let has_located_members = matches!(input.ty.innermost(), Type::Struct(block) if block.fields[0].qualifiers.layout.get("location").is_some());
            if input.used && location(input).is_none() && !has_located_members && !accepted {
                invalid!(0, "the input `{}` is not an output of the stage before", input.name);
            }
            continue;
        };
        let ty = match input.ty.element() {
            Some((element, _)) if consumer.kind == StageKind::Geometry => element,
            _ => input.ty.clone(),
        };
        if !alike(&output.ty, &ty, input.implicit_length || output.implicit_length) && !accepted {
            invalid!(0, "`{}` is {} as an output but {ty} as an input", input.name, output.ty);
        }
        copy_location(&output.qualifiers.layout, &mut input.qualifiers.layout);
    }
    Ok(())
}

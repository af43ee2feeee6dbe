//! Reads the state that the fixed-function shaders are generated from.

use super::Missing;
use super::samplers::sampled;
use crate::device::Sampled;
use crate::fixed::{Combiner, Environment, FragmentKey, Light, Lighting, Texturing, VertexKey};
use gltape_api::constants::*;
use gltape_state::{
    self as state, BaseFormat, Cap, Combine, Context, EnvMode, IDENTITY, MaterialColor, Step,
};

fn separate_specular(context: &Context) -> bool {
    context.enables.is(Cap::Lighting)
        && context.lighting.color_control.0 == GL_SEPARATE_SPECULAR_COLOR
}

fn lighting(context: &Context, vertex_materials: bool) -> Lighting {
    let (model, tracks) = (&context.lighting, context.enables.is(Cap::ColorMaterial));
    let colors = match *model.tracked {
        MaterialColor::AmbientAndDiffuse => [false, true, true, false],
        one => std::array::from_fn(|at| at == one as usize),
    };
    let tracked = [0, 1].map(|side| {
        if tracks && model.tracked_faces.sides().contains(&side) { colors } else { [false; 4] }
    });
    let shines = |color: &[f32; 4]| color[..3] != [0.0; 3];
    let shiny = vertex_materials
        || tracks && colors[3]
        || context.materials.iter().any(|material| shines(&material.specular));
    let lights = (0..)
        .zip(&context.lights)
        .filter(|(index, _)| context.enables.is(Cap::light(u32::from(*index))));
    let lights = lights.map(|(index, light)| {
        let positional = light.position[3] != 0.0;
        let attenuated =
            positional && [*light.constant, *light.linear, *light.quadratic] != [1.0, 0.0, 0.0];
        Light {
            index,
            positional,
            attenuated,
            spot: *light.spot_cutoff != 180.0,
            specular: shiny && shines(&light.specular),
        }
    });
    Lighting {
        lights: lights.collect(),
        vertex_materials,
        two_sided: *model.two_sided,
        local_viewer: *model.local_viewer,
        separate_specular: separate_specular(context),
        tracked,
    }
}

/// `units` has a bit for each set of texture coordinates that a later stage reads.
pub(super) fn vertex_key(context: &Context, units: u8, vertex_materials: bool) -> VertexKey {
    let coordinates = (0..8).filter(|unit| units >> unit & 1 == 1).map(|unit| {
        let modes = context
            .fixed_units
            .get(unit.into())
            .generation
            .each_ref()
            .map(|it| it.enabled.then_some(*it.mode));
        (unit, modes, *context.matrices.texture.get(unit.into()).top != IDENTITY)
    });
    VertexKey {
        lighting: context.enables.is(Cap::Lighting).then(|| lighting(context, vertex_materials)),
        normalize: context.enables.is(Cap::Normalize),
        rescale: context.enables.is(Cap::RescaleNormal),
        coordinates: coordinates.collect(),
        fog_coordinate: context.fog.source.0 == GL_FOG_COORD,
        attenuate_points: *context.points.attenuation != [1.0, 0.0, 0.0],
    }
}

fn combiner(own: &state::Combiner) -> Combiner {
    let unscaled = matches!(*own.function, Combine::Dot3RgbUnscaled | Combine::Dot3RgbaUnscaled);
    let arguments = [0, 1, 2].map(|at| (*own.sources[at], *own.operands[at]));
    Combiner {
        function: *own.function,
        arguments,
        scale: if unscaled { 1 } else { *own.scale as u8 },
    }
}

pub(super) fn fragment_key(step: &Step) -> Result<FragmentKey, Missing> {
    let (context, mut units) = (step.context, Vec::new());
    for (unit, own) in context.fixed_units.iter().take(8) {
        let Some(target) = own.target().map(|target| *target) else { continue };
        let Sampled::Image(_, sampler) = sampled(step, unit, target)? else { continue };
        let Some(texture) = step.objects.get(*context.texture(unit, target)) else { continue };
        let base =
            texture.image(0, sampler.levels[0]).map_or(BaseFormat::Rgba, |image| image.format.base);
        let environment = match *own.env.mode {
            EnvMode::Combine => Environment::Combine([combiner(&own.rgb), combiner(&own.alpha)]),
            EnvMode::Combine4 => return Err("GL_COMBINE4_NV".into()),
            mode => Environment::Function(
                mode,
                if base.is_color() { base } else { *texture.parameters.depth_mode },
            ),
        };
        units.push(Texturing {
            unit: unit as u8,
            target,
            shadow: sampler.compare.is_some(),
            environment,
        });
    }
    let color_sum = context.enables.is(Cap::ColorSum) && !context.enables.is(Cap::Lighting)
        || separate_specular(context);
    Ok(FragmentKey {
        units,
        color_sum,
        fog: context.enables.is(Cap::Fog).then_some(*context.fog.mode),
    })
}

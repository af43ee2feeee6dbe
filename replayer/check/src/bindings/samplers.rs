//! From a program's samplers, or the enabled fixed-function units, to textures (section 11.1.3.5).

use gltape_state::*;
use std::ops::RangeInclusive;

/// A sampler, an element of an array of them, or an enabled fixed-function unit.
#[derive(Clone, Copy, Debug)]
pub struct SamplerBinding<'s> {
    /// The program, the uniform's name (not escaped) and its type; `None` for a fixed-function unit.
    pub variable: Option<(ProgramKey, &'s str, &'s SamplerUniform)>,
    /// With the call that set the uniform, or that enabled the unit.
    pub unit: Set<u32>,
    pub key: Set<TextureKey>,
    pub texture: &'s Object<Texture>,
    pub sampler_object: Set<Option<SamplerKey>>,
    /// The sampler object's state, or else the texture's own.
    pub sampler: &'s Sampler,
}

impl<'s> SamplerBinding<'s> {
    #[inline]
    pub(crate) fn each(
        context: &Context,
        objects: &'s Objects,
        compute: bool,
        mut visit: impl FnMut(Self),
    ) {
        let mut sample = |variable, unit: Set<u32>, target| {
            let key = context.texture(*unit, target);
            let Some(texture) = objects.get(*key) else { return };
            let sampler_object = context.units.get(*unit).sampler;
            let sampler = context.sampler(objects, *unit, texture);
            visit(Self { variable, unit, key, texture, sampler_object, sampler });
        };
        for (key, program, executable) in context.programs(objects, compute) {
            if executable.has_handles(&context.capabilities) {
                continue;
            }
            for (it, unit) in program.uniforms.units(executable) {
                let name = executable.reflection.uniforms[it.uniform].name.as_str();
                let unit = Set { value: unit, by: program.uniforms.origin(it.uniform) };
                sample(Some((key, name, it)), unit, it.target);
            }
        }
        let assembled =
            [Cap::FragmentProgram, Cap::FragmentShaderAti].map(|cap| context.enables.is(cap));
        if compute || assembled.contains(&true) || context.stage(objects, Stage::Fragment).is_some()
        {
            return;
        }
        for (index, unit) in context.fixed_units.iter() {
            if let Some(target) = unit.target() {
                sample(None, Set { value: index, by: target.by }, *target);
            }
        }
    }

    /// The levels that it samples, or why the texture is incomplete.
    pub fn completeness(&self, context: &Context) -> Result<RangeInclusive<u32>, Message> {
        self.texture.completeness(self.sampler, &context.capabilities)
    }

    /// As in `sampler "albedo" of program 3`.
    pub fn title(&self, objects: &Objects) -> String {
        match self.variable {
            Some((program, name, _)) => {
                format!("sampler \"{}\" of {}", Value::text(name), objects.named(program))
            }
            None => "fixed-function texturing".to_owned(),
        }
    }
}

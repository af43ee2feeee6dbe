//! The texture functions. Their names and parameters are regular, so they are derived, not listed.

use crate::language::{Language, NEVER, Since};
use crate::tree::{Direction, Signature};
use crate::types::{Type, sampler_row};
use crate::{Dimension, SamplerType, Scalar, StageKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Sample,
    Gather,
    Fetch,
    Size,
    Levels,
    Samples,
    QueryLod,
}

/// What the arguments say about the level of detail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Level {
    Unsaid,
    /// One argument: a level or a sample.
    Given,
    /// Two arguments.
    Gradient,
}

/// The arguments are: the sampler; the position; a reference, if it is apart; the level; the
/// offset; and then maybe a bias, or the component to gather.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TextureFunction {
    pub sampler: SamplerType,
    pub purpose: Purpose,
    pub projective: bool,
    pub reference_apart: bool,
    pub level: Level,
    /// 0, 1, or 4 for `textureGatherOffsets`.
    pub offsets: u32,
}

const PURPOSES: [(&str, Purpose, Since); 9] = [
    ("textureSize", Purpose::Size, Since::INTEGERS),
    ("textureQueryLevels", Purpose::Levels, Since(430, NEVER, "ARB_texture_query_levels")),
    ("textureQueryLod", Purpose::QueryLod, Since(400, NEVER, "ARB_texture_query_lod")),
    ("textureQueryLOD", Purpose::QueryLod, Since(NEVER, NEVER, "ARB_texture_query_lod")),
    ("textureSamples", Purpose::Samples, Since(450, NEVER, "ARB_shader_texture_image_samples")),
    ("textureGather", Purpose::Gather, Since(400, 310, "ARB_texture_gather ARB_gpu_shader5")),
    ("texelFetch", Purpose::Fetch, Since::INTEGERS),
    ("texture", Purpose::Sample, Since::ALWAYS),
    ("shadow", Purpose::Sample, Since::ALWAYS),
];

/// The function of that name for these arguments, if there may be one. The caller checks the
/// arguments against the signature.
pub(crate) fn texture_function(
    name: &str,
    arguments: &[&Type],
    language: &Language,
    stage: StageKind,
) -> Option<(TextureFunction, Signature)> {
    let &&Type::Sampler(sampler) = arguments.first()? else { return None };
    let &(prefix, purpose, since) = PURPOSES.iter().find(|entry| name.starts_with(entry.0))?;
    let mut rest = &name[prefix.len()..];
    let mut eat = |part: &str| rest.strip_prefix(part).map(|after| rest = after).is_some();
    // Before GLSL 1.30, the name says the target, and `shadow` gives four components.
    let old_style = eat(sampler_row(sampler)?.0);
    let sampling = purpose == Purpose::Sample;
    let projective = sampling && eat("Proj");
    let has_levels = !matches!(sampler.dimension, Dimension::Rectangle | Dimension::Buffer);
    let multisample = sampler.dimension == Dimension::Multisample;
    let level = match purpose {
        Purpose::Sample if eat("Lod") => Level::Given,
        Purpose::Sample if eat("Grad") => Level::Gradient,
        Purpose::Fetch if has_levels => Level::Given,
        Purpose::Size if has_levels && !multisample => Level::Given,
        _ => Level::Unsaid,
    };
    let offsets =
        if purpose == Purpose::Gather && eat("Offsets") { 4 } else { eat("Offset").into() };
    let from_extension = eat("ARB") || eat("EXT");
    let filters = matches!(purpose, Purpose::Sample | Purpose::Gather | Purpose::QueryLod);
    let cube = sampler.dimension == Dimension::Cube;
    let exists = rest.is_empty()
        && language.has(since)
        && if old_style {
            (!sampling || (prefix == "shadow") == sampler.shadow)
                && (!language.es || language.version < 300 || language.lenient)
        } else {
            prefix != "shadow" && !from_extension && (!sampling || language.has(Since::V130))
        }
        && !(filters && (multisample || sampler.dimension == Dimension::Buffer))
        && !(projective && (cube || sampler.arrayed))
        && !(cube && (offsets > 0 || purpose == Purpose::Fetch))
        && (purpose != Purpose::QueryLod || stage == StageKind::Fragment);
    let filled = sampler.dimension.coordinates() + usize::from(sampler.arrayed) == 4;
    let reference_apart = sampler.shadow && (purpose == Purpose::Gather || (sampling && filled));
    let function =
        TextureFunction { sampler, purpose, projective, reference_apart, level, offsets };
    let result = function.result(old_style && !language.es);
    let parameters =
        function.parameters(arguments, stage == StageKind::Fragment || language.lenient);
    let parameters = parameters.into_iter().map(|ty| (ty, Direction::In)).collect();
    exists.then_some((function, Signature { result, parameters }))
}

impl TextureFunction {
    fn result(&self, wide_shadow: bool) -> Type {
        let sampler = self.sampler;
        match self.purpose {
            Purpose::Sample if sampler.shadow && !wide_shadow => Type::FLOAT,
            Purpose::Sample | Purpose::Gather | Purpose::Fetch => Type::vector(sampler.scalar, 4),
            Purpose::Levels | Purpose::Samples => Type::INT,
            Purpose::QueryLod => Type::vector(Scalar::Float, 2),
            Purpose::Size => {
                let axes = sampler.dimension.coordinates()
                    - usize::from(sampler.dimension == Dimension::Cube);
                Type::vector(Scalar::Int, axes + usize::from(sampler.arrayed))
            }
        }
    }

    fn parameters(&self, arguments: &[&Type], takes_bias: bool) -> Vec<Type> {
        let (sampler, purpose) = (self.sampler, self.purpose);
        let axes = sampler.dimension.coordinates();
        let floats = |count| Type::vector(Scalar::Float, count);
        let mut count = axes + usize::from(sampler.arrayed);
        if sampler.shadow && !self.reference_apart {
            count = (count + 1).max(3);
        }
        if self.projective {
            count = if arguments.get(1).is_some_and(|ty| ty.words() == 4) { 4 } else { count + 1 };
        }
        let mut parameters = vec![Type::Sampler(sampler)];
        parameters.extend(match purpose {
            Purpose::Sample | Purpose::Gather => Some(floats(count)),
            Purpose::Fetch => Some(Type::vector(Scalar::Int, count)),
            Purpose::QueryLod => Some(floats(axes)),
            Purpose::Size | Purpose::Levels | Purpose::Samples => None,
        });
        parameters.extend(self.reference_apart.then_some(Type::FLOAT));
        match self.level {
            Level::Unsaid => {}
            Level::Given => {
                parameters.push(if purpose == Purpose::Sample { Type::FLOAT } else { Type::INT })
            }
            Level::Gradient => parameters.extend([floats(axes), floats(axes)]),
        }
        let offset = Type::vector(Scalar::Int, axes);
        parameters.extend(
            (self.offsets > 0).then(|| if self.offsets == 4 { offset.array(4) } else { offset }),
        );
        if arguments.len() > parameters.len() {
            match purpose {
                Purpose::Sample if self.level == Level::Unsaid && takes_bias => {
                    parameters.push(Type::FLOAT)
                }
                Purpose::Gather if !sampler.shadow => parameters.push(Type::INT),
                _ => {}
            }
        }
        parameters
    }
}

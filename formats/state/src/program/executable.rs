//! What a link made.

use crate::{Attribute, Capabilities, Encoding, GlEnum, Origin, Stage, TextureTarget};
use gltape_api::constants::*;
use gltape_api::sizes::{Component, ShaderType};
use gltape_api::{Extension, Group, enum_name};
use gltape_event::Reflection;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// What goes into a link. Its texts are not escaped.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LinkInputs {
    /// Each shader's source as it was compiled.
    pub shaders: Vec<(Stage, Arc<str>)>,
    pub attribute_locations: Vec<(String, u32)>,
    /// Name, location and index.
    pub output_locations: Vec<(String, u32, u32)>,
    pub feedback_varyings: Vec<String>,
    pub separate_feedback: bool,
    pub separable: bool,
}

/// A uniform of a sampler type, or an array of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SamplerUniform {
    /// Its index among the reflection's uniforms.
    pub uniform: usize,
    pub ty: u32,
    pub target: TextureTarget,
    pub shadow: bool,
    /// `Float`, `Int` or `Uint`.
    pub returns: Encoding,
}

impl SamplerUniform {
    /// The names of the sampler types spell out all of this.
    fn of(uniform: usize, ty: u32) -> Option<Self> {
        use TextureTarget::*;
        const TARGETS: [(&str, TextureTarget); 12] = [
            ("1D_ARRAY", D1Array),
            ("1D", D1),
            ("2D_ARRAY", D2Array),
            ("2D_RECT", Rectangle),
            ("2D_MULTISAMPLE_ARRAY", MultisampleArray),
            ("2D_MULTISAMPLE", Multisample),
            ("2D", D2),
            ("3D", D3),
            ("CUBE_MAP_ARRAY", CubeArray),
            ("CUBE", Cube),
            ("BUFFER", Buffer),
            ("EXTERNAL", External),
        ];
        let (prefix, rest) = enum_name(Group::Any, ty)?.split_once("SAMPLER_")?;
        let target = TARGETS.iter().find(|target| rest.starts_with(target.0))?.1;
        let returns = match prefix {
            "GL_INT_" => Encoding::Int,
            "GL_UNSIGNED_INT_" => Encoding::Uint,
            _ => Encoding::Float,
        };
        Some(Self { uniform, ty, target, shadow: rest.contains("SHADOW"), returns })
    }
}

/// An attribute that a vertex shader reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VertexInput {
    /// Its index among the reflection's attributes.
    pub resource: usize,
    pub attribute: Attribute,
    pub component: Component,
}

impl VertexInput {
    fn all(reflection: &Reflection) -> Vec<Self> {
        let mut all = Vec::new();
        for (resource, input) in reflection.attributes.iter().enumerate() {
            let ShaderType { component, columns, .. } = ShaderType::of(input.ty);
            let mut add = |attribute| all.push(Self { resource, attribute, component });
            match (input.name.strip_prefix("gl_"), u32::try_from(input.location)) {
                (Some(name), _) => Self::built_in(name).into_iter().for_each(add),
                (None, Ok(first)) => {
                    let count = input.size.clamp(1, 32) as usize * usize::from(columns);
                    (first..32).take(count).for_each(|index| add(Attribute::generic(index)));
                }
                (None, Err(_)) => {}
            }
        }
        all.sort_by_key(|input| input.attribute);
        all.dedup_by_key(|input| input.attribute);
        all
    }

    fn built_in(name: &str) -> Option<Attribute> {
        Some(match name {
            "Vertex" => Attribute::POSITION,
            "Normal" => Attribute::NORMAL,
            "Color" => Attribute::COLOR,
            "SecondaryColor" => Attribute::SECONDARY_COLOR,
            "FogCoord" => Attribute::FOG_COORD,
            _ => Attribute::tex_coord(name.strip_prefix("MultiTexCoord")?.parse().ok()?),
        })
    }
}

/// Where a uniform's values are.
#[derive(Clone, Copy, Debug)]
pub(super) struct Storage {
    pub shape: ShaderType,
    /// In words.
    pub offset: usize,
    pub elements: usize,
    pub is_array: bool,
    pub is_sampler: bool,
}

/// A linked program. It never changes. A snapshot holds the first three fields; the rest is derived.
#[derive(Debug, Deserialize)]
#[serde(from = "(Origin, LinkInputs, Reflection)")]
pub struct Executable {
    /// The call that made it, which tells it from every other.
    pub link: Origin,
    pub inputs: LinkInputs,
    pub reflection: Reflection,
    pub samplers: Vec<SamplerUniform>,
    /// The indices of the uniforms of an image type.
    pub images: Vec<usize>,
    /// Each attribute that the vertex stage reads. A matrix or an array has several.
    pub vertex_inputs: Vec<VertexInput>,
    stages: u32,
    reflected: bool,
    bindless: bool,
    pub(super) storage: Vec<Storage>,
    /// The uniform and the element of each location.
    pub(super) locations: FxHashMap<i32, (usize, usize)>,
}

impl Serialize for Executable {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        (&self.link, &self.inputs, &self.reflection).serialize(out)
    }
}

impl From<(Origin, LinkInputs, Reflection)> for Executable {
    fn from((link, inputs, reflection): (Origin, LinkInputs, Reflection)) -> Self {
        let (mut samplers, mut images, mut storage) = (Vec::new(), Vec::new(), Vec::new());
        let (mut locations, mut offset) = (FxHashMap::default(), 0);
        // A converted trace may know names and locations, and no types.
        let mut types = reflection
            .uniforms
            .iter()
            .map(|it| it.ty)
            .chain(reflection.attributes.iter().map(|it| it.ty));
        let reflected = reflection.linked && types.all(|ty| ty != 0);
        for (index, uniform) in reflection.uniforms.iter().enumerate().filter(|_| reflected) {
            let (shape, elements) = (ShaderType::of(uniform.ty), uniform.locations.len());
            let sampler = SamplerUniform::of(index, uniform.ty);
            samplers.extend(sampler);
            if sampler.is_none() && shape.component == Component::Opaque && elements > 0 {
                images.push(index);
            }
            let is_array = uniform.size > 1 || uniform.name.ends_with(']');
            storage.push(Storage {
                shape,
                offset,
                elements,
                is_array,
                is_sampler: sampler.is_some(),
            });
            offset += elements * shape.bytes() / 4;
            locations.extend(
                uniform.locations.iter().enumerate().map(|(element, &at)| (at, (index, element))),
            );
        }
        let attached = reflection.stages.iter().filter_map(|&stage| Stage::from_gl(stage));
        let stages =
            attached.chain(inputs.shaders.iter().map(|it| it.0)).fold(0, |all, it| all | it.bit());
        let vertex_inputs = if reflected { VertexInput::all(&reflection) } else { Vec::new() };
        let is_bindless =
            |line: &str| line.contains("extension") && line.contains("_bindless_texture");
        let bindless = inputs.shaders.iter().any(|it| it.1.lines().any(is_bindless));
        Self {
            bindless,
            reflected,
            link,
            inputs,
            reflection,
            vertex_inputs,
            samplers,
            images,
            stages,
            storage,
            locations,
        }
    }
}

impl Executable {
    /// A program binary does not tell its stages, and is taken to have all but the optional ones.
    #[inline]
    pub fn has(&self, stage: Stage) -> bool {
        let assumed = GL_VERTEX_SHADER_BIT | GL_FRAGMENT_SHADER_BIT | GL_COMPUTE_SHADER_BIT;
        (if self.stages == 0 { assumed } else { self.stages }) & stage.bit() != 0
    }

    /// Whether the trace says what it has. If not, it takes any uniform or block.
    #[inline]
    pub fn is_reflected(&self) -> bool {
        self.reflected
    }

    /// Whether its samplers may hold handles in place of units. The model does not follow those.
    #[inline]
    pub fn has_handles(&self, caps: &Capabilities) -> bool {
        self.bindless
            && caps.since(0, 0, &[Extension::ARB_bindless_texture, Extension::NV_bindless_texture])
    }

    /// Whether the model knows its stages.
    pub fn has_sources(&self) -> bool {
        self.stages != 0
    }

    /// A value such as `GL_GEOMETRY_INPUT_TYPE`.
    pub fn layout(&self, pname: u32) -> Option<u32> {
        self.reflection.layout.iter().find(|entry| entry.0 == pname).map(|entry| entry.1 as u32)
    }

    /// The index of the uniform at a location, and the element.
    pub fn locate(&self, location: i32) -> Option<(usize, usize)> {
        self.locations.get(&location).copied()
    }

    /// The bytes that a vertex takes in each transform feedback buffer.
    pub fn feedback_strides(&self) -> Vec<u64> {
        let mut strides = vec![0_u64];
        for (n, varying) in self.reflection.feedback_varyings.iter().enumerate() {
            if varying.name == "gl_NextBuffer"
                || (n > 0 && self.reflection.feedback_mode == GL_SEPARATE_ATTRIBS)
            {
                strides.push(0);
            }
            let bytes = ShaderType::of(varying.ty).bytes() as u64 * varying.size.max(0) as u64;
            if let Some(stride) = strides.last_mut() {
                *stride = stride.saturating_add(bytes);
            }
        }
        strides
    }
}

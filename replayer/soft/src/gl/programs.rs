//! Programs: each is compiled when it is first drawn with, since many never are.

use super::builtins::Builtin;
use super::samplers::{sampled, span, target};
use super::{Core, Latest, Missing, fixed};
use crate::device::Bound;
use crate::fixed::Key;
use crate::geometry::attribute_of;
use crate::shader::Linked;
use gltape_api::constants::GL_MEDIUM_FLOAT;
use gltape_event::ContextId;
use gltape_glsl::{
    self as glsl, Input, Layout, LinkOptions, Port, Primitive, Sampling, StageKind, System,
};
use gltape_state::{
    AnyKey, Area, Cap, Capabilities, Executable, IndexedTarget, Origin, Program, ProgramKey, Set,
    Stage, Step,
};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// The table of generated programs is emptied when it has this many.
const MOST_GENERATED: usize = 1024;

/// A compiled program, and how the model's values get into it.
struct Loaded {
    linked: Arc<Linked>,
    builtins: Vec<Builtin>,
    /// For each uniform, its index in the reflection and its bytes in the default block.
    uniforms: Vec<(usize, Range<usize>)>,
    /// For each uniform block and each storage block, its index in the reflection.
    blocks: [Vec<Option<usize>>; 2],
    /// The bits of the attributes that it reads, and of the texture coordinates that it is passed.
    attributes: u64,
    coordinates: u8,
    /// The default block, by the revisions of the program's uniforms and of the built-in ones.
    values: Latest<(u64, ContextId, u64), Arc<Vec<u8>>>,
}

#[derive(Default)]
pub(super) struct Programs {
    /// With the link that each is from.
    linked: FxHashMap<ProgramKey, (Origin, Result<Loaded, Missing>)>,
    generated: FxHashMap<Key, Loaded>,
    count: u32,
}

/// The programs of a draw.
pub(super) struct Shaders {
    pub vertex: Arc<Bound>,
    pub geometry: Option<Arc<Bound>>,
    pub fragment: Arc<Bound>,
    /// The bits of the attributes that the vertex stage reads.
    pub attributes: u64,
    pub fixed_vertex: bool,
}

impl Shaders {
    pub fn geometry_output(&self) -> Option<Primitive> {
        match self.geometry.as_ref()?.linked.stage(StageKind::Geometry)?.layout {
            Layout::Geometry { output, .. } => Some(output),
            _ => None,
        }
    }

    /// What the shaders ask for that the draw does without.
    pub fn ignored(&self, multisample: bool) -> Option<&'static str> {
        let per_sample = |input: &Input| {
            matches!(
                input,
                Input::Varying { sampling: Sampling::Sample, .. }
                    | Input::System(System::SampleId | System::SamplePosition(_))
            )
        };
        let program = &self.geometry.as_ref().unwrap_or(&self.vertex).linked.program;
        if program
            .geometry
            .as_ref()
            .or(program.vertex.as_ref())?
            .outputs
            .contains(&Port::ViewportIndex)
        {
            return Some("more than one viewport");
        }
        (multisample
            && self.fragment.linked.program.fragment.as_ref()?.inputs.iter().any(per_sample))
        .then_some("shading each sample")
    }
}

fn reason(error: glsl::Error) -> Missing {
    match error {
        glsl::Error::Unsupported { feature, .. } => feature.into(),
        error => format!("a shader that the core cannot compile: {error}").into(),
    }
}

/// Compiles and links a program. What GL leaves to the implementation follows `recorded`.
pub fn link(
    inputs: &gltape_state::LinkInputs,
    recorded: Option<&gltape_event::Reflection>,
    capabilities: &Capabilities,
) -> Result<glsl::Program, Missing> {
    if inputs.shaders.is_empty() {
        return Err("a program binary".into());
    }
    let shaders = inputs.shaders.iter().map(|(stage, source)| {
        let kind = match stage {
            Stage::Vertex => StageKind::Vertex,
            Stage::Geometry => StageKind::Geometry,
            Stage::Fragment => StageKind::Fragment,
            Stage::Compute => StageKind::Compute,
            Stage::TessControl | Stage::TessEvaluation => return Err("tessellation".into()),
        };
        let bits =
            capabilities.info.limit(GL_MEDIUM_FLOAT).get(usize::from(kind == StageKind::Fragment));
        let half_precision = bits.is_some_and(|&bits| bits <= 10.0);
        glsl::compile_accepted(
            kind,
            source,
            glsl::Driver { es: capabilities.is_es(), half_precision },
        )
        .map_err(reason)
    });
    let shaders = shaders.collect::<Result<Vec<_>, _>>()?;
    let options = LinkOptions {
        attribute_locations: &inputs.attribute_locations,
        output_locations: &inputs.output_locations,
        feedback_varyings: &inputs.feedback_varyings,
        separate_feedback: inputs.separate_feedback,
        recorded,
    };
    glsl::link(&shaders.iter().collect::<Vec<_>>(), &options).map_err(reason)
}

impl Loaded {
    fn new(id: u32, program: glsl::Program, reflection: &gltape_event::Reflection) -> Loaded {
        let plain = |name: &str| name.strip_suffix("[0]").unwrap_or(name).to_owned();
        let indices: FxHashMap<_, _> =
            reflection.uniforms.iter().enumerate().map(|(at, it)| (plain(&it.name), at)).collect();
        let uniforms = program.uniforms.iter().filter(|it| !it.name.starts_with("gl_")).filter_map(
            |uniform| {
                let start = uniform.offset as usize;
                Some((
                    *indices.get(&uniform.name)?,
                    start
                        ..start
                            + uniform.element_size as usize * uniform.length.unwrap_or(1) as usize,
                ))
            },
        );
        let blocks = [
            (&program.uniform_blocks, &reflection.uniform_blocks),
            (&program.storage_blocks, &reflection.storage_blocks),
        ];
        let blocks = blocks.map(|(own, recorded)| {
            own.iter().map(|own| recorded.iter().position(|it| it.name == own.name)).collect()
        });
        let inputs = [&program.vertex, &program.geometry, &program.fragment]
            .into_iter()
            .flatten()
            .flat_map(|stage| &stage.inputs);
        let coordinates = inputs.clone().fold(0, |bits, input| match input {
            Input::Varying { port: Port::TexCoord { unit, .. }, .. }
            | Input::PerVertex { port: Port::TexCoord { unit, .. }, .. } => bits | 1 << (unit % 8),
            _ => bits,
        });
        Loaded {
            builtins: program.uniforms.iter().filter_map(Builtin::of).collect(),
            uniforms: uniforms.collect(),
            blocks,
            attributes: inputs.filter_map(attribute_of).fold(0, |bits, it| bits | it.0.bit()),
            coordinates,
            values: Latest(None),
            linked: Arc::new(Linked { id, program }),
        }
    }

    fn values(&mut self, step: &Step, own: Option<(&Program, &Executable)>) -> Arc<Vec<u8>> {
        let context = step.context;
        let colors =
            if context.enables.is(Cap::ColorMaterial) { Area::Current } else { Area::Enables };
        let areas = [Area::Matrices, Area::FixedFunction, Area::Raster, Area::Enables, colors];
        let fixed = areas
            .iter()
            .filter(|_| !self.builtins.is_empty())
            .map(|&area| context.revision(area))
            .max();
        let revisions =
            (own.map_or(0, |own| own.0.uniforms.revision), context.id, fixed.unwrap_or(0));
        if let Some(values) = self.values.get(&revisions) {
            return values;
        }
        let mut block = self.linked.program.uniform_data.clone();
        for ((index, range), (program, executable)) in
            self.uniforms.iter().zip(own.into_iter().cycle())
        {
            let given: &[u8] = bytemuck::cast_slice(program.uniforms.words(executable, *index));
            let len = given.len().min(range.len());
            block[range.start..][..len].copy_from_slice(&given[..len]);
        }
        self.builtins.iter().for_each(|builtin| builtin.write(context, &mut block));
        self.values.set(revisions, Arc::new(block))
    }

    fn bind(
        &mut self,
        step: &Step,
        own: Option<(&Program, &Executable)>,
    ) -> Result<Arc<Bound>, Missing> {
        let (uniforms, program) = (self.values(step, own), &self.linked.program);
        let samplers = program.samplers.iter().map(|sampler| {
            let unit = bytemuck::pod_read_unaligned(&uniforms[sampler.offset as usize..][..4]);
            sampled(step, unit, target(sampler.ty))
        });
        let bound = |target, binding| {
            span(*step.context.indexed_buffers(step.objects, target)?.get(binding))
        };
        let blocks = |target,
                      blocks: &[glsl::Block],
                      indices: &[Option<usize>],
                      bindings: Option<&Vec<Set<u32>>>| {
            let binding = |index: &Option<usize>| Some(**bindings?.get((*index)?)?);
            blocks
                .iter()
                .zip(indices)
                .map(|(block, index)| bound(target, binding(index).unwrap_or(block.binding)))
                .collect()
        };
        let counters = program
            .counters
            .iter()
            .filter_map(|it| Some((it.binding, bound(IndexedTarget::AtomicCounter, it.binding)?)));
        Ok(Arc::new(Bound {
            linked: self.linked.clone(),
            samplers: samplers.collect::<Result<_, _>>()?,
            uniforms,
            uniform_blocks: blocks(
                IndexedTarget::Uniform,
                &program.uniform_blocks,
                &self.blocks[0],
                own.map(|it| &it.0.uniform_bindings),
            ),
            storage_blocks: blocks(
                IndexedTarget::Storage,
                &program.storage_blocks,
                &self.blocks[1],
                own.map(|it| &it.0.storage_bindings),
            ),
            counters: counters.collect(),
        }))
    }
}

/// A bound program, with the attributes and the texture coordinates that it reads.
type Ready = (Arc<Bound>, u64, u8);

impl Programs {
    pub fn forget(&mut self, key: AnyKey) {
        if let AnyKey::Program(key) = key {
            self.linked.remove(&key);
        }
    }

    pub fn forget_revisions(&mut self) {
        let linked = self.linked.values_mut().filter_map(|it| it.1.as_mut().ok());
        linked.chain(self.generated.values_mut()).for_each(|loaded| loaded.values = Latest(None));
    }

    fn own(
        &mut self,
        step: &Step,
        key: ProgramKey,
        program: &Program,
        executable: &Executable,
    ) -> Result<Ready, Missing> {
        let known = self.linked.entry(key).or_insert((Origin::INITIAL, Err("".into())));
        if known.0 != executable.link {
            self.count += 1;
            let linked =
                link(&executable.inputs, Some(&executable.reflection), &step.context.capabilities);
            *known = (
                executable.link,
                linked.map(|program| Loaded::new(self.count, program, &executable.reflection)),
            );
        }
        let loaded = known.1.as_mut().map_err(|missing| missing.clone())?;
        Ok((loaded.bind(step, Some((program, executable)))?, loaded.attributes, loaded.coordinates))
    }

    fn generated(&mut self, step: &Step, key: &Key) -> Result<Ready, Missing> {
        if let Some(loaded) = self.generated.get_mut(key) {
            return Ok((loaded.bind(step, None)?, loaded.attributes, loaded.coordinates));
        }
        if self.generated.len() >= MOST_GENERATED {
            self.generated.clear();
        }
        let (kind, source) = key.source();
        let shader = glsl::compile(kind, &source, false).map_err(reason)?;
        let program = glsl::link(&[&shader], &LinkOptions::default()).map_err(reason)?;
        self.count += 1;
        self.generated.insert(key.clone(), Loaded::new(self.count, program, &Default::default()));
        self.generated(step, key)
    }
}

impl Core {
    pub(super) fn generated(&mut self, step: &Step, key: &Key) -> Result<Arc<Bound>, Missing> {
        Ok(self.programs.generated(step, key)?.0)
    }

    pub(super) fn compute_shader(&mut self, step: &Step) -> Result<Option<Arc<Bound>>, Missing> {
        let stage = step.context.stage(step.objects, Stage::Compute);
        stage
            .map(|(key, program, executable)| {
                Ok(self.programs.own(step, key, program, executable)?.0)
            })
            .transpose()
    }

    pub(super) fn shaders(&mut self, step: &Step) -> Result<Shaders, Missing> {
        self.shaders_for(step, None)
    }

    /// `reader` takes the place of the fragment stage.
    pub(super) fn shaders_for(
        &mut self,
        step: &Step,
        reader: Option<Arc<Bound>>,
    ) -> Result<Shaders, Missing> {
        let context = step.context;
        if context.stage(step.objects, Stage::TessEvaluation).is_some() {
            return Err("tessellation".into());
        }
        let mut last: Option<(ProgramKey, Ready)> = None;
        let mut stage = |stage| -> Result<Option<Ready>, Missing> {
            let Some((key, program, executable)) = context.stage(step.objects, stage) else {
                return Ok(None);
            };
            if last.as_ref().is_none_or(|last| last.0 != key) {
                last = Some((key, self.programs.own(step, key, program, executable)?));
            }
            Ok(last.as_ref().map(|last| last.1.clone()))
        };
        let (vertex, geometry) = (stage(Stage::Vertex)?, stage(Stage::Geometry)?);
        let fragment = match (reader, stage(Stage::Fragment)?) {
            (Some(reader), _) => (reader, 0, !0),
            (None, Some(own)) => own,
            (None, None) => {
                self.programs.generated(step, &Key::Fragment(fixed::fragment_key(step)?))?
            }
        };
        let (fixed_vertex, coordinates) =
            (vertex.is_none(), geometry.as_ref().unwrap_or(&fragment).2);
        let (vertex, attributes, _) = match vertex {
            Some(own) => own,
            None => self.programs.generated(
                step,
                &Key::Vertex(fixed::vertex_key(context, coordinates, self.vertex_materials)),
            )?,
        };
        Ok(Shaders {
            vertex,
            geometry: geometry.map(|it| it.0),
            fragment: fragment.0,
            attributes,
            fixed_vertex,
        })
    }
}

//! Shaders, programs and pipelines (chapter 7).
//!
//! The model compiles nothing. Whether a shader compiled, and what a linked program has, come from the
//! notes that the recorder took from the driver.

mod executable;
mod lifetime;
mod pipeline;
mod uniform;

pub use executable::{Executable, LinkInputs, SamplerUniform, VertexInput};
pub use pipeline::ProgramPipeline;
pub use uniform::Uniforms;

use crate::exec::Exec;
use crate::fault::{Outcome, ensure, fault};
use crate::route::{ACCEPT, Route, listed, now};
use crate::variable::gl_enum;
use crate::*;
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_event::{Call, Reflection};
use serde::{Deserialize, Serialize};
use std::mem::take;
use std::sync::Arc;

gl_enum! {
    /// In the order of the pipeline.
    Stage {
        Vertex = GL_VERTEX_SHADER, TessControl = GL_TESS_CONTROL_SHADER,
        TessEvaluation = GL_TESS_EVALUATION_SHADER, Geometry = GL_GEOMETRY_SHADER,
        Fragment = GL_FRAGMENT_SHADER, Compute = GL_COMPUTE_SHADER,
    }
}

impl Stage {
    /// `GL_VERTEX_SHADER_BIT` and so on.
    pub fn bit(self) -> u32 {
        match self {
            Self::Vertex => GL_VERTEX_SHADER_BIT,
            Self::TessControl => GL_TESS_CONTROL_SHADER_BIT,
            Self::TessEvaluation => GL_TESS_EVALUATION_SHADER_BIT,
            Self::Geometry => GL_GEOMETRY_SHADER_BIT,
            Self::Fragment => GL_FRAGMENT_SHADER_BIT,
            Self::Compute => GL_COMPUTE_SHADER_BIT,
        }
    }
}

/// What the driver said about a compile or a link. The log is not escaped.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub succeeded: bool,
    pub log: String,
}

/// A shader object.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shader {
    pub stage: Stage,
    /// Not escaped.
    pub source: Set<Arc<str>>,
    /// The source as of the last compile.
    pub compiled: Arc<str>,
    pub status: Set<Status>,
    /// The number of programs that have it attached. A deleted shader keeps its name until that is 0.
    attachments: u32,
}

/// A program object.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Program {
    pub shaders: Vec<ShaderKey>,
    /// What the next link takes, but for the shaders.
    pub inputs: LinkInputs,
    /// Of the last link.
    pub status: Set<Status>,
    /// From the last link that succeeded. A program that is in use keeps it after one that fails.
    pub executable: Option<Arc<Executable>>,
    pub uniforms: Uniforms,
    /// The binding point of each block, by its index.
    pub uniform_bindings: Vec<Set<u32>>,
    pub storage_bindings: Vec<Set<u32>>,
    /// A link whose note has not come yet.
    linking: Option<Box<Linking>>,
}

/// A link is taken to succeed until its note says otherwise, since a converted trace may have none.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Linking {
    inputs: LinkInputs,
    /// These are what the program falls back on if the link fails.
    executable: Option<Arc<Executable>>,
    uniforms: Uniforms,
    bindings: [Vec<Set<u32>>; 2],
}

impl Program {
    /// What went into a link whose outcome has not been told yet.
    pub fn pending_link(&self) -> Option<&LinkInputs> {
        self.linking.as_ref().map(|linking| &linking.inputs)
    }

    pub(crate) fn holds(&self, hold: &mut dyn FnMut(AnyKey)) {
        self.shaders.iter().for_each(|&key| hold(key.into()));
    }
}

/// The first lines of a driver's log, escaped.
pub fn log_excerpt(log: &str) -> String {
    let lines = log.lines().map(str::trim).filter(|line| !line.is_empty()).take(4);
    lines.map(|line| format!("\n{}", Value::text(line))).collect()
}

impl Exec<'_> {
    /// Shaders and programs share their names, and each kind is an error of its own in the other's place.
    fn one_kind<K: Key, Other: Key>(&self, name: u32) -> Outcome<K> {
        match self.names::<Other>().get(name) {
            Some(other) => Err(
                fault!(self => Operation NoSuchObject, "{} is not a {}", self.named(other), crate::value::noun(K::CLASS)),
            ),
            None => self.existing_or(GlError::Value, name),
        }
    }

    #[inline]
    pub(crate) fn program(&self, name: u32) -> Outcome<ProgramKey> {
        self.names().get(name).map_or_else(|| self.one_kind::<ProgramKey, ShaderKey>(name), Ok)
    }

    pub(crate) fn shader(&self, name: u32) -> Outcome<ShaderKey> {
        self.one_kind::<ShaderKey, ProgramKey>(name)
    }

    /// The executable of a program whose last link succeeded.
    #[inline]
    pub(crate) fn linked(&self, key: ProgramKey) -> Outcome<&Executable> {
        let program = self.object(key)?;
        let status = &program.status;
        program.executable.as_deref().filter(|_| status.succeeded).ok_or_else(|| match status.by.call() {
            None => fault!(self => Operation NotLinked, "{} was never linked", self.named(key); "created" => program.created),
            Some(_) => fault!(self => Operation NotLinked, "{} failed to link{}", self.named(key), log_excerpt(&status.log);
                "linked" => status.by),
        })
    }

    /// The outcome of a compile.
    pub(crate) fn compiled(&mut self, name: u32, succeeded: bool, log: &str) {
        if let Some(shader) =
            self.names::<ShaderKey>().get(name).and_then(|key| self.objects.change(key))
        {
            shader.status.value = Status { succeeded, log: log.to_owned() };
        }
    }

    fn link_begun(&mut self, key: ProgramKey) -> Outcome {
        let (by, program) = (self.by, self.object(key)?);
        let mut inputs = program.inputs.clone();
        let attached = program.shaders.iter().filter_map(|&key| self.objects.get(key));
        inputs.shaders.extend(attached.map(|shader| (shader.stage, shader.compiled.clone())));
        let assumed = Arc::new(Executable::from((by, inputs.clone(), Reflection::default())));
        let program: &mut Program = self.change(key)?;
        program.inputs.shaders.clear();
        program.status = by.set(Status { succeeded: true, log: String::new() });
        let bindings = [&mut program.uniform_bindings, &mut program.storage_bindings].map(take);
        let (executable, uniforms) =
            (program.executable.replace(assumed), take(&mut program.uniforms));
        program.linking = Some(Box::new(Linking { inputs, executable, uniforms, bindings }));
        Ok(())
    }

    /// The outcome of a link.
    pub(crate) fn link_ended(&mut self, reflection: &Reflection) -> Option<()> {
        let key = self.names::<ProgramKey>().get(reflection.program)?;
        let clock = self.objects.clock;
        let program: &mut Program = self.objects.change(key)?;
        let (linking, by) = (*program.linking.take()?, program.status.by);
        program.status.value = Status { succeeded: reflection.linked, log: reflection.log.clone() };
        if reflection.linked {
            let executable = Executable::from((by, linking.inputs, reflection.clone()));
            let bindings = |blocks: &[gltape_event::Block]| {
                blocks.iter().map(|block| by.set(block.binding)).collect()
            };
            program.uniform_bindings = bindings(&reflection.uniform_blocks);
            program.storage_bindings = bindings(&reflection.storage_blocks);
            program.uniforms = Uniforms::initial(&executable, clock);
            program.executable = Some(Arc::new(executable));
        } else {
            (program.executable, program.uniforms) = (linking.executable, linking.uniforms);
            [program.uniform_bindings, program.storage_bindings] = linking.bindings;
        }
        Some(())
    }
}

fn text(parts: impl Iterator<Item = impl AsRef<[u8]>>) -> String {
    parts.map(|part| String::from_utf8_lossy(part.as_ref()).into_owned()).collect()
}

fn create_shader(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (stage, (source, compiled, status)) = (x.parse("type", c.uint(0))?, Default::default());
    if c.result() != 0 {
        x.create::<ShaderKey>(
            c.result() as u32,
            Shader { stage, source, compiled, status, attachments: 0 },
        );
    }
    Ok(())
}

fn create_program(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let mut program = Program::default();
    if c.canonical() == Id::glCreateShaderProgramv {
        x.non_negative("count", c.int(1));
        program.inputs.shaders.push((x.parse("type", c.uint(0))?, text(c.texts(2)).into()));
        program.inputs.separable = true;
    }
    x.gate()?;
    if c.result() != 0 {
        let key = x.create::<ProgramKey>(c.result() as u32, program);
        if c.canonical() == Id::glCreateShaderProgramv {
            x.link_begun(key)?;
        }
    }
    Ok(())
}

fn source(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    x.non_negative("count", c.int(1));
    x.change(x.shader(c.uint(0))?)?.source = x.set(text(c.texts(2)).into());
    Ok(())
}

fn compile(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let by = x.by;
    let shader = x.change(x.shader(c.uint(0))?)?;
    shader.compiled = shader.source.value.clone();
    shader.status = by.set(Status { succeeded: true, log: String::new() });
    Ok(())
}

fn link(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let key = x.program(c.uint(0))?;
    let capturing = &x.object(*x.context.feedback)?.active;
    ensure!(x, capturing.is_none_or(|it| it.program != key) => Operation FeedbackActive,
        "{} is in use by transform feedback", x.named(key); "begun" => capturing.by);
    x.link_begun(key)
}

fn location_name(x: &Exec<'_>, c: &Call<'_>, at: usize) -> String {
    let name = text(c.bytes(at).into_iter());
    ensure!(x, !name.starts_with("gl_") => Operation InvalidValue, "{} is a reserved name", Value::text(&name));
    name
}

fn bind_attribute(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (index, name) = (x.generic_attribute(c.uint(1)).slot(), location_name(x, c, 2));
    let bound = &mut x.change(x.program(c.uint(0))?)?.inputs.attribute_locations;
    bound.retain(|old| old.0 != name);
    bound.push((name, index));
    Ok(())
}

fn bind_output(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let last = c.function.params.len() - 1;
    let (index, name) = (if last == 3 { c.uint(2) } else { 0 }, location_name(x, c, last));
    ensure!(x, index < 2 => Value InvalidValue, "index is {}; it must be 0 or 1", index);
    let location = x.below(
        "colorNumber",
        c.uint(1),
        if index == 0 { x.limits().draw_buffers } else { x.limits().dual_source_buffers },
    );
    let bound = &mut x.change(x.program(c.uint(0))?)?.inputs.output_locations;
    bound.retain(|old| old.0 != name);
    bound.push((name, location, index));
    Ok(())
}

fn varyings(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (count, separate) = (x.non_negative("count", c.int(1)), c.uint(3) == GL_SEPARATE_ATTRIBS);
    x.accept_enum("bufferMode", c.uint(3), separate || c.uint(3) == GL_INTERLEAVED_ATTRIBS).ok();
    let names: Vec<_> = c.texts(2).map(|name| text([name].into_iter())).collect();
    let breaks = names.iter().filter(|name| *name == "gl_NextBuffer").count();
    if separate {
        x.at_most("count", count, x.limits().feedback_attribs);
        ensure!(x, breaks == 0 && !names.iter().any(|name| name.starts_with("gl_SkipComponents")) =>
            Operation InvalidValue, "gl_NextBuffer and gl_SkipComponents need GL_INTERLEAVED_ATTRIBS");
    }
    ensure!(x, breaks < x.limits().feedback_bindings.value as usize => Operation PastLimit,
        "{} buffers are more than {}", breaks + 1, x.limits().feedback_bindings);
    let inputs = &mut x.change(x.program(c.uint(0))?)?.inputs;
    (inputs.feedback_varyings, inputs.separate_feedback) = (names, separate);
    Ok(())
}

fn parameter(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (key, pname) = (x.program(c.uint(0))?, c.uint(1));
    let flag = matches!(pname, GL_PROGRAM_SEPARABLE | GL_PROGRAM_BINARY_RETRIEVABLE_HINT);
    x.accept_enum(
        "pname",
        pname,
        flag || (GL_GEOMETRY_VERTICES_OUT_ARB..=GL_GEOMETRY_OUTPUT_TYPE_ARB).contains(&pname),
    )?;
    ensure!(x, !flag || c.uint(2) < 2 => Value InvalidValue, "the value is {}; it must be GL_TRUE or GL_FALSE", c.int(2));
    if pname == GL_PROGRAM_SEPARABLE {
        x.change(key)?.inputs.separable = c.uint(2) != 0;
    }
    Ok(())
}

fn bind_block(x: &mut Exec<'_>, c: &Call<'_>, target: IndexedTarget) -> Outcome {
    let binding = x.set(x.below("the binding", c.uint(2), target.limit(x.limits())));
    let (key, index, storage) =
        (x.program(c.uint(0))?, c.uint(1) as usize, target == IndexedTarget::Storage);
    let program = x.object(key)?;
    if program.executable.as_ref().is_some_and(|it| !it.is_reflected()) {
        return Ok(());
    }
    let blocks =
        if storage { program.storage_bindings.len() } else { program.uniform_bindings.len() };
    ensure!(x, index < blocks && program.status.succeeded => Value NoSuchResource,
        "the block index is {}; {} has {} such blocks", c.int(1), x.named(key), blocks; "linked" => program.status.by);
    let program: &mut Program = x.change(key)?;
    (if storage { &mut program.storage_bindings } else { &mut program.uniform_bindings })[index] =
        binding;
    Ok(())
}

pub(crate) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let object = |run| now(Area::None, run);
    Some(match id {
        glCreateShader => object(create_shader),
        glCreateProgram | glCreateShaderProgramv => object(create_program),
        glShaderSource => object(source),
        glCompileShader | glCompileShaderIncludeARB | glSpecializeShader => object(compile),
        glLinkProgram | glProgramBinary => now(Area::Program, link),
        glAttachShader => object(lifetime::attach),
        glDetachShader => object(lifetime::detach),
        glDeleteShader => object(|x, c| lifetime::delete_shader(x, c.uint(0))),
        glDeleteProgram => now(Area::Program, |x, c| lifetime::delete_program(x, c.uint(0))),
        glDeleteObjectARB => {
            now(Area::Program, |x, c| match x.names::<ShaderKey>().get(c.uint(0)) {
                Some(_) => lifetime::delete_shader(x, c.uint(0)),
                None => lifetime::delete_program(x, c.uint(0)),
            })
        }
        glBindAttribLocation => object(bind_attribute),
        glBindFragDataLocation | glBindFragDataLocationIndexed => object(bind_output),
        glTransformFeedbackVaryings => object(varyings),
        glProgramParameteri => object(parameter),
        glUniformBlockBinding => {
            listed(Area::None, |x, c| bind_block(x, c, IndexedTarget::Uniform))
        }
        glShaderStorageBlockBinding => object(|x, c| bind_block(x, c, IndexedTarget::Storage)),
        glValidateProgram => object(|x, c| x.program(c.uint(0)).map(drop)),
        glReleaseShaderCompiler | glMaxShaderCompilerThreadsKHR => object(ACCEPT),
        _ => return pipeline::route(id).or_else(|| uniform::route(id)),
    })
}

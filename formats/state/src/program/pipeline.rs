//! Putting programs to use, alone or in a pipeline (sections 7.3 and 7.4).

use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::route::{Route, listed, now};
use crate::*;
use gltape_api::constants::GL_ALL_SHADER_BITS;
use gltape_api::{Group, Id};
use gltape_event::Call;
use serde::{Deserialize, Serialize};

/// A program pipeline object.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ProgramPipeline {
    /// By [`Stage`].
    pub stages: [Set<Option<ProgramKey>>; 6],
    /// The one that `glUniform` sets.
    pub active: Set<Option<ProgramKey>>,
}

impl ProgramPipeline {
    pub(crate) fn programs(&self) -> impl Iterator<Item = ProgramKey> {
        self.stages.iter().chain([&self.active]).filter_map(|program| program.value)
    }
}

impl Context {
    /// The program that runs a stage, from `glUseProgram` or else from the pipeline.
    #[inline]
    pub fn stage<'s>(
        &self,
        objects: &'s Objects,
        stage: Stage,
    ) -> Option<(ProgramKey, &'s Object<Program>, &'s Executable)> {
        let key =
            self.program.or_else(|| *objects.get((*self.pipeline)?)?.stages[stage as usize])?;
        let program = objects.get(key)?;
        Some((key, program, program.executable.as_deref().filter(|it| it.has(stage))?))
    }

    /// The programs that a dispatch runs, or else those of a draw; each once.
    pub fn programs<'s>(
        &self,
        objects: &'s Objects,
        compute: bool,
    ) -> impl Iterator<Item = (ProgramKey, &'s Object<Program>, &'s Executable)> {
        let (draw, dispatch) = Stage::ALL.split_at(Stage::Compute as usize);
        let most = if self.program.is_some() { 1 } else { draw.len() };
        let mut last = None;
        let used = (if compute { dispatch } else { draw })
            .iter()
            .filter_map(|&stage| self.stage(objects, stage));
        used.filter(move |it| last.replace(it.0) != Some(it.0)).take(most)
    }

    /// The program that `glUniform` sets.
    #[inline]
    pub fn uniform_program(&self, objects: &Objects) -> Option<ProgramKey> {
        self.program.or_else(|| *objects.get((*self.pipeline)?)?.active)
    }
}

fn usable(x: &Exec<'_>, name: u32) -> Outcome<Option<ProgramKey>> {
    let key = (name != 0).then(|| x.program(name)).transpose()?;
    key.map(|key| x.linked(key).map(|_| key)).transpose()
}

fn pipeline(x: &mut Exec<'_>, name: u32) -> Outcome<ProgramPipelineKey> {
    x.bindable(name, false, ProgramPipeline::default)
}

fn use_stages(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (mask, program) = (c.uint(1), usable(x, c.uint(2)));
    if mask != GL_ALL_SHADER_BITS {
        let known = Stage::ALL.iter().filter(|stage| x.caps().knows(stage.gl()));
        x.only_bits(
            "stages",
            Group::UseProgramStageMask,
            mask,
            known.map(|stage| stage.bit()).sum(),
        );
    }
    let executable = program.ok().flatten().and_then(|key| x.objects.get(key)?.executable.clone());
    ensure!(x, executable.as_ref().is_none_or(|it| it.inputs.separable || !it.has_sources()) => Operation InvalidPipeline,
        "program {} was not linked as separable", c.uint(2));
    if x.names::<ProgramPipelineKey>().get(c.uint(0)) == *x.context.pipeline
        && x.context.program.is_none()
    {
        x.not_capturing()?;
    }
    let (key, by) = (pipeline(x, c.uint(0))?, x.by);
    for &stage in Stage::ALL.iter().filter(|stage| mask & stage.bit() != 0) {
        let runs = executable.as_ref().is_some_and(|it| it.has(stage));
        x.change(key)?.stages[stage as usize] = by.set(program?.filter(|_| runs));
    }
    Ok(())
}

impl Exec<'_> {
    /// Checks that the programs in use can run (section 11.1.3.11).
    pub(crate) fn valid_programs(&self, compute: bool) {
        for (key, program, executable) in self.context.programs(self.objects, compute) {
            if let Some((one, other, unit)) =
                program.uniforms.clash.filter(|_| !executable.has_handles(self.caps()))
            {
                let name = |index: usize| {
                    executable.reflection.uniforms.get(index).map(|it| Value::text(&it.name))
                };
                crate::fault::fault!(self => Operation SamplerClash,
                    "the samplers \"{}\" and \"{}\" of {} are of different types, and both read unit {}",
                    name(one), name(other), self.named(key), unit;
                    "set" => program.uniforms.origin(one), "set" => program.uniforms.origin(other));
            }
            if self.context.program.is_none() && executable.has_sources() {
                let runs =
                    |stage| self.context.stage(self.objects, stage).is_some_and(|it| it.0 == key);
                ensure!(self, executable.inputs.separable && Stage::ALL.iter().all(|&it| runs(it) || !executable.has(it)) =>
                    Operation InvalidPipeline, "{} is in the pipeline, but not separable or not for all of its stages",
                    self.named(key); "bound" => self.context.pipeline.by);
            }
        }
        if let Some(key) =
            self.context.pipeline.filter(|_| self.context.program.is_none() && !compute)
        {
            let has = |stage| self.context.stage(self.objects, stage).is_some();
            let needs_vertex =
                has(Stage::Geometry) || has(Stage::TessControl) || has(Stage::TessEvaluation);
            let any = Stage::ALL.iter().any(|&stage| has(stage));
            ensure!(self, any && (has(Stage::Vertex) || !needs_vertex) => Operation InvalidPipeline,
                "{} has no vertex stage", self.named(key); "bound" => self.context.pipeline.by);
        }
    }
}

pub(super) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let at_once = |run| now(Area::Program, run);
    Some(match id {
        glUseProgram => listed(Area::Program, |x, c| {
            x.not_capturing()?;
            x.put(|it| &mut it.program, usable(x, c.uint(0))?)
        }),
        glGenProgramPipelines => at_once(|x, c| x.generate::<ProgramPipelineKey>(c)),
        glCreateProgramPipelines => {
            at_once(|x, c| x.create_all::<ProgramPipelineKey>(c, ProgramPipeline::default))
        }
        glDeleteProgramPipelines => at_once(|x, c| {
            x.delete(c, |x, key: ProgramPipelineKey| {
                if *x.context.pipeline == Some(key) {
                    x.context.pipeline = x.set(None);
                }
            })
        }),
        glBindProgramPipeline => at_once(|x, c| {
            x.not_capturing()?;
            let key = (c.uint(0) != 0).then(|| pipeline(x, c.uint(0))).transpose()?;
            x.put(|it| &mut it.pipeline, key)
        }),
        glUseProgramStages => listed(Area::Program, use_stages),
        glActiveShaderProgram => at_once(|x, c| {
            let (program, key) = (usable(x, c.uint(1)), pipeline(x, c.uint(0))?);
            x.change(key)?.active = x.set(program?);
            Ok(())
        }),
        glValidateProgramPipeline | glGetProgramPipelineiv => {
            at_once(|x, c| pipeline(x, c.uint(0)).map(drop))
        }
        _ => return None,
    })
}

//! Shaders, programs with their uniforms, pipelines, and assembly programs.

use crate::Step;
use crate::journal::Linked;
use crate::scribe::{Kind, PIPELINES, Scribe, TEMPORARY, emit};
use gltape_api::Id::{self, *};
use gltape_api::constants::*;
use gltape_api::sizes::{Component, ShaderType};
use gltape_api::{Class, Function};
use gltape_driver::STAGES;
use gltape_event::{Arg, Note, Reflection, Variable};
use std::collections::BTreeSet;

fn texts<'t>(texts: impl Iterator<Item = &'t [u8]>) -> Arg {
    Arg::Data(
        texts
            .flat_map(|text| {
                (text.len() as u32).to_le_bytes().into_iter().chain(text.iter().copied())
            })
            .collect(),
        None,
    )
}

fn uniform_setter(ShaderType { component, columns, rows }: ShaderType) -> Option<Id> {
    let suffix = match component {
        Component::Float => "fv",
        Component::Double => "dv",
        Component::Uint => "uiv",
        Component::Int | Component::Bool | Component::Opaque => "iv",
        Component::Int64 => "i64vARB",
        Component::Uint64 => "ui64vARB",
    };
    let shape = match columns {
        1 => rows.to_string(),
        _ if columns == rows => format!("Matrix{rows}"),
        _ => format!("Matrix{columns}x{rows}"),
    };
    Function::by_name(&format!("glUniform{shape}{suffix}")).map(|function| function.id)
}

impl Scribe<'_, '_> {
    fn shader(&mut self, name: u32, (ty, source): &(u32, Vec<u8>), compiled: bool) {
        emit!(self, glCreateShader(*ty) = name);
        emit!(self, glShaderSource(name, 1, texts([&source[..]].into_iter()), 0));
        if compiled {
            emit!(self, glCompileShader(name));
            let shader = (self.source.rename)(Class::Shader, name);
            self.put(Step::Note(Note::Compiled { shader, compiled, log: String::new() }));
        }
    }

    pub fn programs(&mut self) {
        let programs = self.wanted(Kind(Class::Program, glIsProgram, glCreateProgram));
        let attached: Vec<u32> =
            programs.iter().flat_map(|&program| self.driver().attached_shaders(program)).collect();
        let mut shaders = self.existing(glIsShader);
        shaders
            .retain(|shader| self.is_wanted(Class::Shader, *shader) || attached.contains(shader));
        for &shader in &shaders {
            self.shader(
                shader,
                &self.driver().shader_source(shader),
                self.one(glGetShaderiv, &[shader, GL_COMPILE_STATUS]) != 0,
            );
            self.label(GL_SHADER, shader);
        }
        for &program in &programs {
            emit!(self, glCreateProgram() = program);
            self.program(program);
            self.label(GL_PROGRAM, program);
        }
        emit!(self, glUseProgram(0));
        for shader in shaders {
            if self.one(glGetShaderiv, &[shader, GL_DELETE_STATUS]) != 0 {
                emit!(self, glDeleteShader(shader));
            }
        }
    }

    fn program(&mut self, name: u32) {
        let attached = self.driver().attached_shaders(name);
        let attach = |scribe: &mut Self| {
            attached.iter().for_each(|&shader| emit!(scribe, glAttachShader(name, shader)))
        };
        let Some(now) = self.driver().reflect(name, true).filter(|now| now.linked) else {
            return attach(self);
        };
        let program = (self.source.rename)(Class::Program, name);
        let kept = self.source.journal.program(program);
        let then = kept
            .map_or_else(|| Reflection { program, ..now.clone() }, |kept| kept.reflection.clone());
        self.parameters(
            [glGetProgramiv, glProgramParameteri],
            &[name],
            &[(GL_PROGRAM_SEPARABLE, &[0.0])],
        );
        let present = self.driver().attached_sources(name);
        let others =
            kept.map(|Linked { shaders, .. }| shaders).filter(|shaders| **shaders != present);
        match others {
            // It was linked from shaders that have been changed or detached since.
            Some(shaders) if !shaders.is_empty() => {
                for (temporary, shader) in (TEMPORARY..).zip(shaders) {
                    self.shader(temporary, shader, true);
                    emit!(self, glAttachShader(name, temporary));
                }
                self.link(name, &then);
                for temporary in (TEMPORARY..).take(shaders.len()) {
                    emit!(self, glDetachShader(name, temporary));
                    emit!(self, glDeleteShader(temporary));
                }
                attach(self);
            }
            None if kept.is_some() && !attached.is_empty()
                || self.may_have_made(name, &attached) =>
            {
                attach(self);
                self.link(name, &then);
            }
            _ => {
                let Some((format, binary)) = self.driver().program_binary(name) else {
                    return self.gap(
                        "a program",
                        "its shaders are gone, and the driver gives no binary of it",
                    );
                };
                emit!(self, glProgramBinary(name, format, &binary[..], binary.len() as u32));
                self.put(Step::Note(Note::Linked(Box::new(then.clone()))));
                attach(self);
            }
        }
        self.uniforms(name, &then, &now);
    }

    /// Whether a program's shaders could be all that it was linked from. Some are often detached afterwards.
    fn may_have_made(&self, program: u32, attached: &[u32]) -> bool {
        let ask = |pname: u32| {
            attached.iter().map(move |&shader| self.one(glGetShaderiv, &[shader, pname]))
        };

        let has_sources =
            ask(GL_COMPILE_STATUS).chain(ask(GL_SHADER_SOURCE_LENGTH)).all(|value| value != 0);
        !attached.is_empty() && has_sources && self.links_alike(program, attached)
    }

    /// Links the shaders anew, and compares the names of the inputs and uniforms with a program's.
    fn links_alike(&self, program: u32, shaders: &[u32]) -> bool {
        let trial = self.run(glCreateProgram, &[]);
        shaders.iter().for_each(|&shader| _ = self.run(glAttachShader, &[trial, shader]));
        self.run(
            glProgramParameteri,
            &[
                trial,
                GL_PROGRAM_SEPARABLE,
                self.one(glGetProgramiv, &[program, GL_PROGRAM_SEPARABLE]),
            ],
        );
        self.run(glLinkProgram, &[trial]);
        let [own, again] =
            [program, trial].map(|name| self.driver().reflect(name, true).unwrap_or_default());
        self.run(glDeleteProgram, &[trial]);
        let names = |reflection: &Reflection| -> BTreeSet<String> {
            let inputs = reflection.attributes.iter().map(|input| input.name.clone());
            inputs.chain(reflection.uniforms.iter().map(|uniform| uniform.name.clone())).collect()
        };
        // Captured varyings keep alive what the trial has no use for.
        again.linked && (names(&own) == names(&again) || !own.feedback_varyings.is_empty())
    }

    fn link(&mut self, name: u32, reflection: &Reflection) {
        let has_fragments =
            reflection.stages.contains(&GL_FRAGMENT_SHADER) && !self.driver().features.is_es();
        let outputs = if has_fragments { &reflection.outputs[..] } else { &[] };
        for (bind, resources) in
            [(glBindAttribLocation, &reflection.attributes[..]), (glBindFragDataLocation, outputs)]
        {
            for resource in resources
                .iter()
                .filter(|resource| resource.location >= 0 && !resource.name.starts_with("gl_"))
            {
                let stem = resource.name.strip_suffix("[0]").unwrap_or(&resource.name);
                let asks =
                    bind == glBindFragDataLocation && self.driver().offers(glGetFragDataIndex);
                match asks && self.driver().with_name(glGetFragDataIndex, &[name], stem) == 1 {
                    true => {
                        emit!(self, glBindFragDataLocationIndexed(name, resource.location, 1, stem))
                    }
                    false => {
                        self.emit(bind, vec![name.into(), resource.location.into(), stem.into()])
                    }
                }
            }
        }
        if let varyings @ [_, ..] = &reflection.feedback_varyings[..] {
            let names = texts(varyings.iter().map(|varying| varying.name.as_bytes()));
            emit!(
                self,
                glTransformFeedbackVaryings(
                    name,
                    varyings.len() as u32,
                    names,
                    reflection.feedback_mode
                )
            );
        }
        emit!(self, glLinkProgram(name));
        self.put(Step::Note(Note::Linked(Box::new(reflection.clone()))));
    }

    /// The values are those of `now`, and the locations and indices those of `then`.
    fn uniforms(&mut self, name: u32, then: &Reflection, now: &Reflection) {
        emit!(self, glUseProgram(name));
        for uniform in then.uniforms.iter().filter(|uniform| !uniform.locations.is_empty()) {
            let Some(Variable { initial: value, size, .. }) =
                now.uniforms.iter().find(|own| own.name == uniform.name)
            else {
                continue;
            };
            let shape = ShaderType::of(uniform.ty);
            let is_image =
                (GL_IMAGE_1D..=GL_UNSIGNED_INT_IMAGE_2D_MULTISAMPLE_ARRAY).contains(&uniform.ty);
            let mut bytes = value.clone();
            bytes.resize(shape.bytes() * *size as usize, 0);
            // In ES, only the shader says which unit an image is on.
            if let Some(setter) =
                uniform_setter(shape).filter(|_| !(is_image && self.driver().features.is_es()))
            {
                let transpose = (shape.columns > 1).then_some(Arg::Word(0));
                self.emit(
                    setter,
                    [uniform.locations[0].into(), (*size).into()]
                        .into_iter()
                        .chain(transpose)
                        .chain([Arg::Data(bytes, None)])
                        .collect(),
                );
            }
        }
        let blocks = [
            (glUniformBlockBinding, &then.uniform_blocks, &now.uniform_blocks),
            (glShaderStorageBlockBinding, &then.storage_blocks, &now.storage_blocks),
        ];
        for (bind, then, now) in blocks {
            for (index, block) in (0..).zip(then) {
                now.iter()
                    .filter(|own| own.name == block.name)
                    .for_each(|own| self.set(bind, &[name, index, own.binding], &[]));
            }
        }
    }

    pub fn pipelines(&mut self) {
        for name in self.reserve(PIPELINES) {
            for (stage, bit, ..) in STAGES {
                if let program @ 1.. = self.one(glGetProgramPipelineiv, &[name, stage]) {
                    emit!(self, glUseProgramStages(name, bit, program));
                }
            }
            emit!(
                self,
                glActiveShaderProgram(
                    name,
                    self.one(glGetProgramPipelineiv, &[name, GL_ACTIVE_PROGRAM])
                )
            );
        }
    }

    pub fn assembly_programs(&mut self) {
        for name in self.existing(glIsProgramARB) {
            for target in [GL_VERTEX_PROGRAM_ARB, GL_FRAGMENT_PROGRAM_ARB] {
                let ask =
                    |scribe: &Self, pname: u32| scribe.one(glGetProgramivARB, &[target, pname]);
                let bound = ask(self, GL_PROGRAM_BINDING_ARB);
                self.run(glBindProgramARB, &[target, name]);
                if ask(self, GL_PROGRAM_BINDING_ARB) == name {
                    let text = self.driver().assembly_text(target);
                    emit!(self, glBindProgramARB(target, name));
                    if !text.is_empty() {
                        emit!(
                            self,
                            glProgramStringARB(
                                target,
                                GL_PROGRAM_FORMAT_ASCII_ARB,
                                text.len() as u32,
                                &text[..]
                            )
                        );
                    }
                    self.assembly_parameters(
                        target,
                        GL_MAX_PROGRAM_LOCAL_PARAMETERS_ARB,
                        [glGetProgramLocalParameterfvARB, glProgramLocalParameter4fvARB],
                    );
                }
                self.run(glBindProgramARB, &[target, bound]);
            }
        }
    }

    pub fn assembly_parameters(&mut self, target: u32, limit: u32, [getter, setter]: [Id; 2]) {
        for index in 0..self.one(glGetProgramivARB, &[target, limit]) {
            if let Some(values) =
                self.get(getter, &[target, index], 4).filter(|values| values != &[0.0; 4])
            {
                self.set(setter, &[target, index], &values);
            }
        }
    }
}

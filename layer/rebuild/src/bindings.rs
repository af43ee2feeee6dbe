//! What is bound where, transform feedback objects, and queries.

use crate::scribe::{FEEDBACKS, QUERIES, Scribe, emit};
use gltape_api::Id::*;
use gltape_api::constants::*;

use gltape_driver::{BUFFER_TARGETS, TEXTURE_TARGETS, needs};

const QUERY_TARGETS: [u32; 6] = [
    GL_SAMPLES_PASSED,
    GL_ANY_SAMPLES_PASSED,
    GL_ANY_SAMPLES_PASSED_CONSERVATIVE,
    GL_PRIMITIVES_GENERATED,
    GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN,
    GL_TIME_ELAPSED,
];

impl Scribe<'_, '_> {
    /// Runs `work` for each of `count` texture units with that unit active. Its first call that is written
    /// is preceded by one that activates the unit.
    pub fn for_each_unit(&mut self, count: u32, work: impl Fn(&mut Scribe, u32)) {
        let active = self.int(GL_ACTIVE_TEXTURE);
        for unit in 0..count.max(1) {
            self.run(glActiveTexture, &[GL_TEXTURE0 + unit]);
            let mut steps = Vec::new();
            work(&mut Scribe::new(self.source, |step| steps.push(step)), unit);
            if !steps.is_empty() {
                emit!(self, glActiveTexture(GL_TEXTURE0 + unit));
            }
            steps.into_iter().for_each(|step| self.put(step));
        }
        self.run(glActiveTexture, &[active]);
    }

    fn indexed_buffers(&mut self, feedback: bool) {
        for (target, index, buffer, range) in self.driver().indexed_bindings() {
            match (
                range,
                (target == GL_TRANSFORM_FEEDBACK_BUFFER) == feedback
                    && self.live_buffer(buffer) != 0,
            ) {
                (_, false) => {}
                (Some(range), _) => emit!(
                    self,
                    glBindBufferRange(target, index, buffer, range.start, range.end - range.start)
                ),
                (None, _) => emit!(self, glBindBufferBase(target, index, buffer)),
            }
        }
    }

    pub fn bindings(&mut self) {
        self.for_each_unit(
            self.int(GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS).max(self.int(GL_MAX_TEXTURE_UNITS)),
            |scribe, unit| {
                for (target, binding) in TEXTURE_TARGETS {
                    if let texture @ 1.. =
                        if scribe.driver().knows(target) { scribe.int(binding) } else { 0 }
                    {
                        emit!(scribe, glBindTexture(target, texture));
                    }
                }
                if let sampler @ 1.. = scribe.int(GL_SAMPLER_BINDING) {
                    emit!(scribe, glBindSampler(unit, sampler));
                }
            },
        );
        self.variables(glActiveTexture, &[], &[GL_ACTIVE_TEXTURE], &[]);
        self.variables(glClientActiveTexture, &[], &[GL_CLIENT_ACTIVE_TEXTURE], &[]);
        for unit in 0..self.int(GL_MAX_IMAGE_UNITS) {
            let names = [
                GL_IMAGE_BINDING_NAME,
                GL_IMAGE_BINDING_LEVEL,
                GL_IMAGE_BINDING_LAYERED,
                GL_IMAGE_BINDING_LAYER,
                GL_IMAGE_BINDING_ACCESS,
                GL_IMAGE_BINDING_FORMAT,
            ];
            let values = names.map(|pname| self.one(glGetIntegeri_v, &[pname, unit]));
            if values[0] != 0 {
                self.set(glBindImageTexture, &[&[unit], &values[..]].concat(), &[]);
            }
        }
        let objects = [
            (glBindVertexArray, &[][..], GL_VERTEX_ARRAY_BINDING),
            (glBindTransformFeedback, &[GL_TRANSFORM_FEEDBACK], GL_TRANSFORM_FEEDBACK_BINDING),
            (glBindProgramPipeline, &[], GL_PROGRAM_PIPELINE_BINDING),
            (glUseProgram, &[], GL_CURRENT_PROGRAM),
            (glBindRenderbuffer, &[GL_RENDERBUFFER], GL_RENDERBUFFER_BINDING),
            (glBindFramebuffer, &[GL_FRAMEBUFFER], GL_DRAW_FRAMEBUFFER_BINDING),
        ];
        for (bind, lead, pname) in objects {
            if let name @ 1.. = self.int(pname) {
                self.set(bind, &[lead, &[name]].concat(), &[]);
            }
        }
        let read = self.int(GL_READ_FRAMEBUFFER_BINDING);
        if self.driver().has(&needs::READ_FRAMEBUFFERS)
            && read != self.int(GL_DRAW_FRAMEBUFFER_BINDING)
        {
            emit!(self, glBindFramebuffer(GL_READ_FRAMEBUFFER, read));
        }
        self.indexed_buffers(false);
        // The indexed bindings have changed the generic ones, so each is set even if it is 0.
        for (target, _) in
            BUFFER_TARGETS.into_iter().filter(|known| known.0 != GL_ELEMENT_ARRAY_BUFFER)
        {
            if self.driver().knows(target) {
                let buffer = self.live_buffer(self.driver().bound_buffer(target));
                emit!(self, glBindBuffer(target, buffer));
            }
        }
        for target in QUERY_TARGETS {
            if let query @ 1.. = self.one(glGetQueryiv, &[target, GL_CURRENT_QUERY]) {
                emit!(self, glBeginQuery(target, query));
            }
        }
    }

    pub fn feedback_objects(&mut self) {
        if self.int(GL_TRANSFORM_FEEDBACK_ACTIVE) != 0 {
            return self.gap("transform feedback", "it was active when the trace began");
        }

        let (bound, generic) = (
            self.int(GL_TRANSFORM_FEEDBACK_BINDING),
            self.driver().bound_buffer(GL_TRANSFORM_FEEDBACK_BUFFER),
        );
        for name in self.reserve(FEEDBACKS).into_iter().chain([0]) {
            self.run(glBindTransformFeedback, &[GL_TRANSFORM_FEEDBACK, name]);
            emit!(self, glBindTransformFeedback(GL_TRANSFORM_FEEDBACK, name));
            self.indexed_buffers(true);
        }
        self.run(glBindTransformFeedback, &[GL_TRANSFORM_FEEDBACK, bound]);
        self.run(glBindBuffer, &[GL_TRANSFORM_FEEDBACK_BUFFER, generic]);
    }

    /// Each query is run once over nothing, so that its result may be asked for.
    pub fn queries(&mut self) {
        let buffer = self.driver().bound_buffer(GL_QUERY_BUFFER);
        self.run(glBindBuffer, &[GL_QUERY_BUFFER, 0]);
        for name in self.reserve(QUERIES) {
            match self.one(glGetQueryObjectuiv, &[name, GL_QUERY_TARGET]) {
                0 => {}
                GL_TIMESTAMP => emit!(self, glQueryCounter(name, GL_TIMESTAMP)),
                target => {
                    emit!(self, glBeginQuery(target, name));
                    emit!(self, glEndQuery(target));
                }
            }
        }
        self.run(glBindBuffer, &[GL_QUERY_BUFFER, buffer]);
    }
}

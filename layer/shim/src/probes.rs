//! Which questions an audit asks the driver after which call.
//!
//! No question may make an object, as those of `EXT_direct_state_access` and of pipelines do.

use crate::audit::Probe;
use gltape_api::Id::{self, *};
use gltape_api::constants::*;
use gltape_driver::{INDEXED_TARGETS, IndexedTarget, TEXTURE_TARGETS, binding_of};
use gltape_event::Call;

/// More entries of a multi-bind than any driver has binding points are not asked about.
const MAX_ENTRIES: u32 = 256;
/// A deletion may empty any binding point. This many of each kind are asked about.
const AFTER_DELETION: u32 = 4;

/// The bindings that are asked about when a call may have changed any of a unit's.
const UNIT: [u32; 5] = [
    GL_TEXTURE_BINDING_2D,
    GL_TEXTURE_BINDING_3D,
    GL_TEXTURE_BINDING_CUBE_MAP,
    GL_TEXTURE_BINDING_1D,
    GL_TEXTURE_BINDING_BUFFER,
];
const STORE: &[u32] =
    &[GL_BUFFER_SIZE, GL_BUFFER_USAGE, GL_BUFFER_IMMUTABLE_STORAGE, GL_BUFFER_MAPPED];
const MAPPING: &[u32] =
    &[GL_BUFFER_MAPPED, GL_BUFFER_MAP_OFFSET, GL_BUFFER_MAP_LENGTH, GL_BUFFER_ACCESS_FLAGS];
#[rustfmt::skip]
const ATTRIBUTE: &[u32] = &[
    GL_VERTEX_ATTRIB_ARRAY_SIZE, GL_VERTEX_ATTRIB_ARRAY_TYPE, GL_VERTEX_ATTRIB_ARRAY_STRIDE,
    GL_VERTEX_ATTRIB_ARRAY_INTEGER, GL_VERTEX_ATTRIB_ARRAY_DIVISOR, GL_VERTEX_ATTRIB_RELATIVE_OFFSET,
    GL_VERTEX_ATTRIB_ARRAY_BUFFER_BINDING, GL_VERTEX_ATTRIB_BINDING,
];
const IMAGE: &[u32] =
    &[GL_TEXTURE_WIDTH, GL_TEXTURE_HEIGHT, GL_TEXTURE_DEPTH, GL_TEXTURE_INTERNAL_FORMAT];
const FRAMEBUFFERS: &[u32] = &[GL_DRAW_FRAMEBUFFER_BINDING, GL_READ_FRAMEBUFFER_BINDING];
const VERTEX_ARRAY: &[u32] = &[GL_VERTEX_ARRAY_BINDING, GL_ELEMENT_ARRAY_BUFFER_BINDING];

#[derive(Default)]
struct Probes(Vec<Probe>);

impl Probes {
    /// Asks for each name, after the same leading arguments.
    fn ask(&mut self, id: Id, leading: &[u32], pnames: &[u32]) {
        self.0.extend(pnames.iter().map(|&pname| (id, [leading, &[pname]].concat())));
    }

    fn get(&mut self, pnames: &[u32]) {
        self.ask(glGetIntegerv, &[], pnames);
    }

    fn get_at(&mut self, id: Id, pnames: &[u32], index: u32) {
        self.0.extend(pnames.iter().map(|&pname| (id, vec![pname, index])));
    }

    fn generic_binding(&mut self, target: u32) {
        self.get(binding_of(target).as_slice());
    }

    fn indexed_binding(&mut self, target: u32, index: u32) {
        if let Some(&IndexedTarget { start, .. }) =
            INDEXED_TARGETS.iter().find(|it| it.target == target)
        {
            self.get_at(glGetIntegeri_v, binding_of(target).as_slice(), index);
            self.get_at(glGetInteger64i_v, &[start, start + 1], index);
        }
    }

    fn vertex_binding(&mut self, index: u32) {
        let small = [GL_VERTEX_BINDING_BUFFER, GL_VERTEX_BINDING_STRIDE, GL_VERTEX_BINDING_DIVISOR];
        self.get_at(glGetIntegeri_v, &small, index);
        self.get_at(glGetInteger64i_v, &[GL_VERTEX_BINDING_OFFSET], index);
    }

    fn unit(&mut self, unit: u32) {
        self.get_at(glGetIntegeri_v, &UNIT, unit);
    }

    fn buffers(&mut self, call: &Call, entries: impl Iterator<Item = u32>) -> Option<()> {
        let first = call.uint(0);
        match call.canonical() {
            glBindBuffer => {
                self.generic_binding(first);
                self.ask(glIsBuffer, &[], &[call.uint(1)]);
            }
            glBindBufferBase | glBindBufferRange | glBindBufferOffsetEXT => {
                self.generic_binding(first);
                self.indexed_binding(first, call.uint(1));
            }
            glBindBuffersBase | glBindBuffersRange => {
                self.generic_binding(first);
                entries.for_each(|index| self.indexed_binding(first, index));
            }
            glTransformFeedbackBufferBase | glTransformFeedbackBufferRange => {
                let ask = |id, pname| (id, vec![first, pname, call.uint(1)]);
                self.0.push(ask(glGetTransformFeedbacki_v, GL_TRANSFORM_FEEDBACK_BUFFER_BINDING));
                self.0.push(ask(glGetTransformFeedbacki64_v, GL_TRANSFORM_FEEDBACK_BUFFER_START));
            }
            glDeleteBuffers => {
                self.get(&[GL_ARRAY_BUFFER_BINDING, GL_ELEMENT_ARRAY_BUFFER_BINDING]);
                INDEXED_TARGETS.iter().for_each(|it| self.generic_binding(it.target));
                for index in 0..AFTER_DELETION {
                    self.get_at(
                        glGetIntegeri_v,
                        &INDEXED_TARGETS.map(|it| binding_of(it.target).unwrap_or(0)),
                        index,
                    );
                    self.get_at(glGetIntegeri_v, &[GL_VERTEX_BINDING_BUFFER], index);
                }
            }
            glBufferData | glBufferStorage => self.ask(glGetBufferParameteriv, &[first], STORE),
            glNamedBufferData | glNamedBufferStorage => {
                self.ask(glGetNamedBufferParameteriv, &[first], STORE)
            }
            glMapBuffer | glMapBufferRange | glUnmapBuffer => {
                self.ask(glGetBufferParameteriv, &[first], MAPPING)
            }
            glMapNamedBuffer | glMapNamedBufferRange | glUnmapNamedBuffer => {
                self.ask(glGetNamedBufferParameteriv, &[first], MAPPING)
            }
            _ => return None,
        }
        Some(())
    }

    fn vertex_arrays(&mut self, call: &Call, entries: impl Iterator<Item = u32>) -> Option<()> {
        let first = call.uint(0);
        match call.canonical() {
            glBindVertexArray | glDeleteVertexArrays => self.get(VERTEX_ARRAY),
            glBindVertexBuffer | glVertexBindingDivisor => self.vertex_binding(first),
            glBindVertexBuffers => entries.for_each(|index| self.vertex_binding(index)),
            glEnableVertexAttribArray | glDisableVertexAttribArray => {
                self.ask(glGetVertexAttribiv, &[first], &[GL_VERTEX_ATTRIB_ARRAY_ENABLED]);
            }
            glVertexAttribPointer
            | glVertexAttribIPointer
            | glVertexAttribLPointer
            | glVertexAttribFormat
            | glVertexAttribIFormat
            | glVertexAttribLFormat
            | glVertexAttribBinding
            | glVertexAttribDivisor => {
                self.ask(glGetVertexAttribiv, &[first], ATTRIBUTE);
            }
            glEnableVertexArrayAttrib | glDisableVertexArrayAttrib => {
                self.ask(
                    glGetVertexArrayIndexediv,
                    &[first, call.uint(1)],
                    &[GL_VERTEX_ATTRIB_ARRAY_ENABLED],
                );
            }
            glVertexArrayAttribFormat
            | glVertexArrayAttribIFormat
            | glVertexArrayAttribLFormat
            | glVertexArrayAttribBinding
            | glVertexArrayBindingDivisor => {
                self.ask(glGetVertexArrayIndexediv, &[first, call.uint(1)], &ATTRIBUTE[..6]);
            }
            glVertexArrayVertexBuffer => {
                self.ask(
                    glGetVertexArrayIndexed64iv,
                    &[first, call.uint(1)],
                    &[GL_VERTEX_BINDING_OFFSET],
                );
            }
            glVertexArrayElementBuffer => {
                self.ask(glGetVertexArrayiv, &[first], &VERTEX_ARRAY[1..])
            }
            glVertexPointer => self.get(&[GL_VERTEX_ARRAY_BUFFER_BINDING, GL_VERTEX_ARRAY_STRIDE]),
            glTexCoordPointer => self.get(&[GL_TEXTURE_COORD_ARRAY_BUFFER_BINDING]),
            _ => return None,
        }
        Some(())
    }

    fn textures(&mut self, call: &Call, entries: impl Iterator<Item = u32>) -> Option<()> {
        let first = call.uint(0);
        match call.canonical() {
            glBindTexture => self.get(&[TEXTURE_TARGETS.iter().find(|it| it.0 == first)?.1]),
            glDeleteTextures => self.get(&UNIT),
            glBindTextureUnit => self.unit(first),
            glBindTextures => entries.for_each(|unit| self.unit(unit)),
            glBindSampler | glBindSamplers | glDeleteSamplers => self.get(&[GL_SAMPLER_BINDING]),
            glBindImageTexture => {
                let all = [GL_IMAGE_BINDING_NAME, GL_IMAGE_BINDING_LEVEL, GL_IMAGE_BINDING_FORMAT];
                self.get_at(glGetIntegeri_v, &all, first);
            }
            glBindImageTextures => entries
                .for_each(|unit| self.get_at(glGetIntegeri_v, &[GL_IMAGE_BINDING_NAME], unit)),
            glTexParameteri | glTexParameterf => {
                self.ask(glGetTexParameterfv, &[first], &[call.uint(1)])
            }
            glTextureParameteri | glTextureParameterf => {
                self.ask(glGetTextureParameterfv, &[first], &[call.uint(1)])
            }
            glSamplerParameteri | glSamplerParameterf => {
                self.ask(glGetSamplerParameterfv, &[first], &[call.uint(1)])
            }
            glTexImage1D
            | glTexImage2D
            | glTexImage3D
            | glCompressedTexImage2D
            | glCopyTexImage2D => {
                self.ask(glGetTexLevelParameteriv, &[first, call.uint(1)], IMAGE);
            }
            glTexStorage2D | glTexStorage3D | glGenerateMipmap => {
                self.ask(glGetTexLevelParameteriv, &[first, 1], IMAGE)
            }
            glFramebufferTexture
            | glFramebufferTexture2D
            | glFramebufferTextureLayer
            | glFramebufferRenderbuffer => {
                let asked = [GL_FRAMEBUFFER_ATTACHMENT_OBJECT_NAME];
                self.ask(glGetFramebufferAttachmentParameteriv, &[first, call.uint(1)], &asked);
            }
            _ => return None,
        }
        Some(())
    }

    fn context(&mut self, call: &Call) {
        match call.canonical() {
            // The audit turns this off while it asks.
            glEnable | glDisable if call.uint(0) == GL_DEBUG_OUTPUT => {}
            glEnable | glDisable | glEnableClientState | glDisableClientState => {
                self.ask(glIsEnabled, &[], &[call.uint(0)])
            }
            glPixelStorei | glHint => self.get(&[call.uint(0)]),
            glUniformBlockBinding => self.ask(
                glGetActiveUniformBlockiv,
                &[call.uint(0), call.uint(1)],
                &[GL_UNIFORM_BLOCK_BINDING],
            ),
            glDeleteProgram => self.ask(glIsProgram, &[], &[call.uint(0)]),
            glDeleteShader => self.ask(glIsShader, &[], &[call.uint(0)]),
            id => self.ask(glGetFloatv, &[], variables(id)),
        }
    }
}

/// The state variables that a function sets, whatever its arguments.
#[rustfmt::skip]
fn variables(id: Id) -> &'static [u32] {
    match id {
        glActiveTexture => &[GL_ACTIVE_TEXTURE, GL_TEXTURE_BINDING_2D, GL_SAMPLER_BINDING],
        glClientActiveTexture => &[GL_CLIENT_ACTIVE_TEXTURE],
        glBindFramebuffer | glDeleteFramebuffers => FRAMEBUFFERS,
        glBindRenderbuffer | glDeleteRenderbuffers => &[GL_RENDERBUFFER_BINDING],
        glUseProgram => &[GL_CURRENT_PROGRAM],
        glBindProgramPipeline | glDeleteProgramPipelines => &[GL_PROGRAM_PIPELINE_BINDING],
        glBindTransformFeedback | glDeleteTransformFeedbacks => &[GL_TRANSFORM_FEEDBACK_BINDING],
        glBeginTransformFeedback | glEndTransformFeedback | glPauseTransformFeedback | glResumeTransformFeedback => {
            &[GL_TRANSFORM_FEEDBACK_ACTIVE, GL_TRANSFORM_FEEDBACK_PAUSED]
        }
        glDrawBuffer | glDrawBuffers => &[GL_DRAW_BUFFER0, GL_DRAW_BUFFER1],
        glReadBuffer => &[GL_READ_BUFFER],
        glViewport => &[GL_VIEWPORT],
        glScissor => &[GL_SCISSOR_BOX],
        glBlendFunc | glBlendFuncSeparate => &[GL_BLEND_SRC_RGB, GL_BLEND_DST_ALPHA],
        glBlendEquation | glBlendEquationSeparate => &[GL_BLEND_EQUATION_RGB, GL_BLEND_EQUATION_ALPHA],
        glColorMask => &[GL_COLOR_WRITEMASK],
        glClearColor => &[GL_COLOR_CLEAR_VALUE],
        glDepthFunc => &[GL_DEPTH_FUNC],
        glDepthMask => &[GL_DEPTH_WRITEMASK],
        glDepthRange | glDepthRangef => &[GL_DEPTH_RANGE],
        glStencilFunc | glStencilFuncSeparate => &[GL_STENCIL_FUNC, GL_STENCIL_BACK_FUNC],
        glStencilOp | glStencilOpSeparate => &[GL_STENCIL_FAIL, GL_STENCIL_BACK_PASS_DEPTH_PASS],
        glCullFace => &[GL_CULL_FACE_MODE],
        glFrontFace => &[GL_FRONT_FACE],
        glPolygonOffset => &[GL_POLYGON_OFFSET_FACTOR, GL_POLYGON_OFFSET_UNITS],
        glAlphaFunc => &[GL_ALPHA_TEST_FUNC, GL_ALPHA_TEST_REF],
        glPopMatrix => &[GL_MODELVIEW_STACK_DEPTH, GL_MODELVIEW_MATRIX],
        glOrtho | glFrustum => &[GL_PROJECTION_MATRIX],
        glPopAttrib | glEndList | glCallList | glCallLists => {
            &[GL_ATTRIB_STACK_DEPTH, GL_MATRIX_MODE, GL_TEXTURE_BINDING_2D, GL_BLEND, GL_DEPTH_TEST]
        }
        glPopClientAttrib => &[GL_ARRAY_BUFFER_BINDING, GL_VERTEX_ARRAY, GL_UNPACK_ALIGNMENT],
        _ => &[],
    }
}

/// Errors that this raises, and probes that raise one, are dropped.
pub fn after(call: &Call) -> Vec<Probe> {
    let mut probes = Probes::default();
    // A multi-bind has `first` and `count`, after the target if it has one.
    let entries = || {
        let at = usize::from(matches!(call.canonical(), glBindBuffersBase | glBindBuffersRange));
        let word = |at: usize| call.words.get(at).map_or(0, |&word| word as u32);
        let first = word(at);
        (0..word(at + 1).min(MAX_ENTRIES)).map(move |n| first.wrapping_add(n))
    };
    let asked = !call.function.params.is_empty()
        && (probes.buffers(call, entries()))
            .or_else(|| probes.vertex_arrays(call, entries()))
            .or_else(|| probes.textures(call, entries()))
            .is_some();
    if !asked {
        probes.context(call);
    }
    probes.0
}

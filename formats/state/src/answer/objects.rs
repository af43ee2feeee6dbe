//! Answers about objects.

use super::Reader;
use crate::arguments::Arguments;
use crate::texture::face_of;
use crate::variable::Variables;
use crate::*;
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_event::Call;

impl<'s> Reader<'s> {
    fn key<K: Key>(&self, name: u32) -> Option<K> {
        self.state.lookup(self.context, name)
    }

    fn by_name<K: Key>(&self, name: u32) -> Option<&'s Object<K::Data>> {
        self.objects.get(self.key::<K>(name)?)
    }

    /// The object that the first parameter names, or that `bound` finds for it as a target.
    fn first<K: Key>(
        &self,
        c: &Call<'_>,
        bound: impl Fn(u32) -> Option<K>,
    ) -> Option<&'s Object<K::Data>> {
        match c.function.params[0].class {
            Some(_) => self.by_name::<K>(c.uint(0)),
            None => self.objects.get(bound(c.uint(0))?),
        }
    }

    fn texture(&self, c: &Call<'_>) -> Option<&'s Object<Texture>> {
        self.first(c, |target| {
            let target =
                face_of(target).map(|_| TextureTarget::Cube).or(TextureTarget::from_gl(target))?;
            Some(*self.context.texture(*self.context.active_texture, target))
        })
    }

    pub(super) fn object_answer(&self, c: &Call<'_>) -> Option<Value> {
        use Id::*;
        let (it, pname) = (self.context, c.uint(c.last().saturating_sub(1)));
        let exists = |found: bool| Some(found.to_value());
        match c.canonical() {
            glIsBuffer => exists(self.key::<BufferKey>(c.uint(0)).is_some()),
            glIsTexture => exists(self.key::<TextureKey>(c.uint(0)).is_some()),
            glIsSampler => exists(self.key::<SamplerKey>(c.uint(0)).is_some()),
            glIsVertexArray => exists(self.key::<VertexArrayKey>(c.uint(0)).is_some()),
            glIsFramebuffer => exists(self.key::<FramebufferKey>(c.uint(0)).is_some()),
            glIsRenderbuffer => exists(self.key::<RenderbufferKey>(c.uint(0)).is_some()),
            glIsShader => exists(self.key::<ShaderKey>(c.uint(0)).is_some()),
            glIsProgram => exists(self.key::<ProgramKey>(c.uint(0)).is_some()),
            glIsProgramPipeline => exists(self.key::<ProgramPipelineKey>(c.uint(0)).is_some()),
            glIsTransformFeedback => exists(self.key::<TransformFeedbackKey>(c.uint(0)).is_some()),
            glIsQuery => exists(self.key::<QueryKey>(c.uint(0)).is_some()),
            glIsList => exists(self.key::<DisplayListKey>(c.uint(0)).is_some()),
            glGetBufferParameteriv
            | glGetBufferParameteri64v
            | glGetNamedBufferParameteriv
            | glGetNamedBufferParameteri64v => buffer(
                self.first(c, |target| *it.buffer(self.objects, BufferTarget::from_gl(target)?))?,
                pname,
            ),
            glGetVertexAttribiv
            | glGetVertexAttribfv
            | glGetVertexAttribdv
            | glGetVertexAttribIiv
            | glGetVertexAttribIuiv => {
                self.attribute(*it.vertex_array, Attribute::generic(c.uint(0)), pname)
            }
            glGetVertexArrayIndexediv | glGetVertexArrayIndexed64iv => {
                self.attribute(self.key(c.uint(0))?, Attribute::generic(c.uint(1)), pname)
            }
            glGetVertexArrayiv => Some(
                self.objects
                    .named::<BufferKey>(*self.by_name::<VertexArrayKey>(c.uint(0))?.elements),
            ),
            glGetTransformFeedbacki_v | glGetTransformFeedbacki64_v => {
                let feedback =
                    self.objects.get(self.key(c.uint(0)).unwrap_or(it.defaults.feedback))?;
                Some(
                    self.range(
                        feedback.buffers.get(c.uint(2)),
                        IndexedTarget::of_query(c.uint(1))?.1,
                    ),
                )
            }
            glGetTexParameteriv
            | glGetTexParameterfv
            | glGetTextureParameteriv
            | glGetTextureParameterfv => texture(self.texture(c)?, pname),
            glGetSamplerParameteriv | glGetSamplerParameterfv => {
                sampler(self.by_name::<SamplerKey>(c.uint(0))?, pname)
            }
            glGetTexLevelParameteriv | glGetTextureLevelParameteriv => {
                self.level(self.texture(c)?, face_of(c.uint(0)).unwrap_or(0), c.uint(1), pname)
            }
            glGetRenderbufferParameteriv | glGetNamedRenderbufferParameteriv => {
                let image = (*self.first(c, |_| *it.renderbuffer)?.storage)?;
                let all = [
                    (GL_RENDERBUFFER_WIDTH, image.size[0]),
                    (GL_RENDERBUFFER_HEIGHT, image.size[1]),
                    (GL_RENDERBUFFER_INTERNAL_FORMAT, image.format.internal),
                ];
                all.iter().find(|answer| answer.0 == pname).map(|answer| answer.1.to_value())
            }
            glGetFramebufferAttachmentParameteriv | glGetNamedFramebufferAttachmentParameteriv => {
                let framebuffer = self
                    .first(c, |target| Some(self.framebuffer(target)))
                    .filter(|it| it.name != 0)?;
                let attachment = *framebuffer.attachment(Point::of(c.uint(1))?);
                match pname {
                    GL_FRAMEBUFFER_ATTACHMENT_OBJECT_NAME => {
                        Some(attachment.map(|it| it.named(self.objects)).to_value())
                    }
                    GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_LEVEL => Some(attachment?.level.to_value()),
                    _ => None,
                }
            }
            glCheckFramebufferStatus => {
                let complete = it.completeness(self.objects, self.framebuffer(c.uint(0))).is_ok();
                // Of several reasons, the driver may give any.
                let refused = Constant(c.result() as u32);
                Some(match complete || refused.0 != GL_FRAMEBUFFER_COMPLETE {
                    true => refused.to_value(),
                    false => Value::Text("an incomplete framebuffer".to_owned()),
                })
            }
            glGetProgramiv => {
                let program = self.by_name::<ProgramKey>(c.uint(0))?;
                match pname {
                    GL_DELETE_STATUS => Some(program.deleted.is_some().to_value()),
                    GL_ATTACHED_SHADERS => Some(program.shaders.len().to_value()),
                    _ => None,
                }
            }
            glGetActiveUniformBlockiv if pname == GL_UNIFORM_BLOCK_BINDING => Some(
                self.by_name::<ProgramKey>(c.uint(0))?
                    .uniform_bindings
                    .get(c.uint(1) as usize)?
                    .to_value(),
            ),
            glGetUniformfv | glGetUniformiv | glGetUniformuiv | glGetUniformdv => {
                let program = self.by_name::<ProgramKey>(c.uint(0))?;
                let executable = program.executable.as_ref()?;
                let (uniform, element) = executable.locate(c.int(1))?;
                program.uniforms.values(executable, uniform).into_iter().nth(element)
            }
            _ => None,
        }
    }

    fn framebuffer(&self, target: u32) -> FramebufferKey {
        *if target == GL_READ_FRAMEBUFFER {
            self.context.read_framebuffer
        } else {
            self.context.draw_framebuffer
        }
    }

    pub(super) fn attribute(
        &self,
        array: VertexArrayKey,
        attribute: Attribute,
        pname: u32,
    ) -> Option<Value> {
        let array = self.objects.get(array)?;
        let (it, own) = (array.attribute(attribute), array.binding(attribute));
        let used = array.binding(*it.binding);
        Some(match pname {
            GL_VERTEX_ATTRIB_ARRAY_ENABLED => it.enabled.to_value(),
            GL_VERTEX_ATTRIB_ARRAY_SIZE if it.format.bgra => Constant(GL_BGRA).to_value(),
            GL_VERTEX_ATTRIB_ARRAY_SIZE => it.format.size.to_value(),
            GL_VERTEX_ATTRIB_ARRAY_TYPE => it.format.ty.to_value(),
            GL_VERTEX_ATTRIB_ARRAY_STRIDE => it.passed.0.to_value(),
            GL_VERTEX_ATTRIB_ARRAY_NORMALIZED => {
                (it.format.kind == AttributeKind::Normalized).to_value()
            }
            GL_VERTEX_ATTRIB_ARRAY_INTEGER => (it.format.kind == AttributeKind::Integer).to_value(),
            GL_VERTEX_ATTRIB_ARRAY_LONG => (it.format.kind == AttributeKind::Double).to_value(),
            GL_VERTEX_ATTRIB_RELATIVE_OFFSET => it.format.relative_offset.to_value(),
            GL_VERTEX_ATTRIB_BINDING => it.binding.slot().to_value(),
            GL_VERTEX_ATTRIB_ARRAY_DIVISOR => used.divisor.to_value(),
            GL_VERTEX_ATTRIB_ARRAY_BUFFER_BINDING => {
                self.objects.named::<BufferKey>(used.source.buffer)
            }
            GL_VERTEX_BINDING_BUFFER => self.objects.named::<BufferKey>(own.source.buffer),
            GL_VERTEX_BINDING_OFFSET => own.source.offset.to_value(),
            GL_VERTEX_BINDING_STRIDE => own.source.stride.to_value(),
            GL_VERTEX_BINDING_DIVISOR => own.divisor.to_value(),
            _ => return None,
        })
    }

    fn level(&self, texture: &Texture, face: u32, level: u32, pname: u32) -> Option<Value> {
        if let Some((range, _)) = *texture.buffer {
            return match pname {
                GL_TEXTURE_BUFFER_DATA_STORE_BINDING => Some(self.range(&range, 0)),
                GL_TEXTURE_BUFFER_OFFSET => Some(self.range(&range, 1)),
                _ => None,
            };
        }
        // A driver may drop a border.
        let image =
            texture.image(face, level).filter(|image| image.border == 0 && !image.is_empty())?;
        Some(match pname {
            GL_TEXTURE_WIDTH => image.size[0].to_value(),
            GL_TEXTURE_HEIGHT => image.size[1].to_value(),
            GL_TEXTURE_DEPTH => image.size[2].to_value(),
            GL_TEXTURE_INTERNAL_FORMAT
                if image.format.is_sized() && !self.context.capabilities.is_es() =>
            {
                image.format.to_value()
            }
            _ => return None,
        })
    }
}

fn buffer(buffer: &Object<Buffer>, pname: u32) -> Option<Value> {
    let mapping = buffer.mapping.unwrap_or(Mapping { offset: 0, length: 0, access: 0 });
    Some(match pname {
        GL_BUFFER_SIZE => buffer.size().to_value(),
        GL_BUFFER_USAGE => buffer.store.usage.to_value(),
        GL_BUFFER_IMMUTABLE_STORAGE => buffer.store.immutable.to_value(),
        GL_BUFFER_STORAGE_FLAGS => buffer.store.flags.to_value(),
        GL_BUFFER_MAPPED => buffer.mapping.is_some().to_value(),
        GL_BUFFER_MAP_OFFSET => mapping.offset.to_value(),
        GL_BUFFER_MAP_LENGTH => mapping.length.to_value(),
        GL_BUFFER_ACCESS_FLAGS => mapping.access.to_value(),
        _ => return None,
    })
}

/// A border color reads back clamped or converted.
fn sampler(sampler: &Sampler, pname: u32) -> Option<Value> {
    sampler.value(pname).filter(|_| pname != GL_TEXTURE_BORDER_COLOR)
}

fn texture(texture: &Object<Texture>, pname: u32) -> Option<Value> {
    Some(match pname {
        GL_TEXTURE_TARGET => texture.target.to_value(),
        GL_TEXTURE_IMMUTABLE_FORMAT => texture.immutable.is_some().to_value(),
        GL_TEXTURE_IMMUTABLE_LEVELS if texture.view.is_none() => texture.immutable.to_value(),
        GL_TEXTURE_VIEW_MIN_LEVEL => texture.view.map(|view| view.first_level).to_value(),
        GL_TEXTURE_VIEW_MIN_LAYER => texture.view.map(|view| view.first_layer).to_value(),
        // Drivers clamp these when they are set, and the specification when they are used.
        GL_TEXTURE_BASE_LEVEL | GL_TEXTURE_MAX_LEVEL if texture.immutable.is_some() => return None,
        GL_TEXTURE_SWIZZLE_R..=GL_TEXTURE_SWIZZLE_A => {
            texture.parameters.swizzle[(pname - GL_TEXTURE_SWIZZLE_R) as usize].to_value()
        }
        _ => return texture.parameters.value(pname).or_else(|| sampler(&texture.sampler, pname)),
    })
}

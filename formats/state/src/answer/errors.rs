//! The errors of queries: their objects and indices in full, and of their `pname` at least that the
//! context knows it.

use super::interface;
use crate::arguments::Arguments;
use crate::exec::{Exec, Via};
use crate::fault::{Outcome, ensure, fault};
use crate::route::{Handler, Route, now};
use crate::variable::Variables;
use crate::*;
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_event::{Call, Reflection};

/// Checks the parameter before the last.
fn pname(x: &Exec<'_>, c: &Call<'_>, valid: impl Fn(u32) -> bool) -> Outcome {
    let pname = c.uint(c.last() - 1);
    x.accept_enum("pname", pname, valid(pname)).map(drop)
}

fn known(x: &Exec<'_>, c: &Call<'_>) -> Outcome {
    pname(x, c, |pname| pname >= 256)
}

fn indexed(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (pname, limits) = (x.accept_enum("pname", c.uint(0), c.uint(0) >= 256)?.0, x.limits());
    let limit = match pname {
        GL_VERTEX_BINDING_DIVISOR..=GL_VERTEX_BINDING_STRIDE | GL_VERTEX_BINDING_BUFFER => {
            limits.vertex_bindings
        }
        GL_IMAGE_BINDING_NAME..=GL_IMAGE_BINDING_ACCESS | GL_IMAGE_BINDING_FORMAT => {
            limits.image_units
        }
        GL_VIEWPORT | GL_DEPTH_RANGE | GL_SCISSOR_BOX | GL_SCISSOR_TEST => limits.viewports,
        GL_SAMPLE_MASK_VALUE => limits.sample_mask_words,
        GL_MAX_COMPUTE_WORK_GROUP_COUNT | GL_MAX_COMPUTE_WORK_GROUP_SIZE => {
            ensure!(x, c.uint(1) < 3 => Value InvalidValue, "index is {}; there are 3 dimensions", c.uint(1));
            return Ok(());
        }
        _ if ColorTarget::default().value(pname).is_some() => limits.draw_buffers,
        _ if TextureTarget::ALL.iter().any(|target| target.binding() == pname) => {
            limits.texture_units
        }
        _ => match IndexedTarget::of_query(pname) {
            Some((target, _)) => target.limit(limits),
            None if BufferTarget::ALL.iter().any(|target| target.binding() == pname)
                || x.caps().info.limit(pname).len() == 1 =>
            {
                return Err(x.bad_enum("pname", pname));
            }
            None => return Ok(()),
        },
    };
    x.below("index", c.uint(1), limit);
    Ok(())
}

fn is_of_attribute(pname: u32) -> bool {
    matches!(pname, GL_VERTEX_ATTRIB_ARRAY_ENABLED..=GL_VERTEX_ATTRIB_ARRAY_TYPE | GL_VERTEX_ATTRIB_ARRAY_NORMALIZED
        | GL_VERTEX_ATTRIB_ARRAY_INTEGER | GL_VERTEX_ATTRIB_ARRAY_DIVISOR | GL_VERTEX_ATTRIB_ARRAY_LONG
        | GL_VERTEX_ATTRIB_BINDING..=GL_VERTEX_BINDING_STRIDE | GL_VERTEX_BINDING_BUFFER
        | GL_VERTEX_ATTRIB_ARRAY_BUFFER_BINDING | GL_CURRENT_VERTEX_ATTRIB | GL_VERTEX_ATTRIB_ARRAY_POINTER)
}

fn attribute(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    x.generic_attribute(c.uint(0));
    ensure!(x, (c.uint(0), c.uint(1)) != (0, GL_CURRENT_VERTEX_ATTRIB) || !x.caps().is_compatibility() =>
        Operation InvalidValue, "attribute 0 is the position, and has no current value");
    pname(x, c, is_of_attribute)
}

fn texture(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let subject = x.subject(c)?;
    subject.whole(x, subject.target != TextureTarget::Buffer || subject.by_name)?;
    pname(x, c, |pname| {
        !matches!(
            pname,
            ..256
                | GL_TEXTURE_WIDTH
                | GL_TEXTURE_HEIGHT
                | GL_TEXTURE_INTERNAL_FORMAT
                | GL_TEXTURE_1D
                | GL_TEXTURE_2D
        )
    })
}

fn level(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let subject = x.subject(c)?;
    let whole_cube =
        subject.target == TextureTarget::Cube && subject.face.is_none() && subject.key.is_some();
    subject.require(x, subject.by_name || !whole_cube)?;
    x.level(subject.target, c.int(c.last() - 2));
    pname(x, c, |pname| pname >= 256 && Sampler::default().value(pname).is_none())
}

fn attachment(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (key, name) = (x.framebuffer(Via::first(c))?, c.uint(1));
    known(x, c)?;
    let (framebuffer, both) = (x.object(key)?, name == GL_DEPTH_STENCIL_ATTACHMENT);
    let attached = match (framebuffer.name, Point::of(name).or(both.then_some(Point::Depth))) {
        (0, None) => return Ok(()),
        (0, Some(_)) | (_, None) => {
            // The versions of the specification differ on the error.
            fault!(x => Operation InvalidEnum, "{} has no attachment {}", x.named(key), Constant(name));
            return Err(x.bad_enum("attachment", name));
        }
        (_, Some(point)) => *framebuffer.attachment(point),
    };
    if let Some(Point::Color(index)) = Point::of(name) {
        x.below("the color attachment", index, x.limits().color_attachments);
        ensure!(x, index < x.limits().color_attachments.value => Operation PastLimit, "there is no {}", Constant(name));
    }
    ensure!(x, !both || attached == *framebuffer.attachment(Point::Stencil) => Operation MissingBuffer,
        "the depth and stencil attachments of {} differ", x.named(key));
    let of_any = matches!(
        c.uint(2),
        GL_FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE | GL_FRAMEBUFFER_ATTACHMENT_OBJECT_NAME
    );
    ensure!(x, attached.is_some() || of_any => Operation MissingBuffer, "{} of {} is empty", Constant(name), x.named(key));
    let of_texture = (GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_LEVEL
        ..=GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_LAYER)
        .contains(&c.uint(2));
    pname(x, c, |_| {
        !of_texture
            || !matches!(attached, Some(Attachment { source: ImageSource::Renderbuffer(_), .. }))
    })
}

pub(super) fn room(x: &Exec<'_>, c: &Call<'_>) {
    for name in ["bufSize", "maxLength", "maxCount", "uniformCount"] {
        x.non_negative(name, c.int_or(name, 0));
    }
}

/// Checks indices into a list of a program's resources. `count` gives its length, if the model knows it.
pub(super) fn resources(
    x: &Exec<'_>,
    c: &Call<'_>,
    indices: impl IntoIterator<Item = u32>,
    count: impl Fn(&Reflection) -> Option<usize>,
) -> Outcome {
    room(x, c);
    let key = x.program(c.uint(0))?;
    let program = x.object(key)?;
    let linked = program.executable.as_ref().filter(|_| program.status.succeeded);
    // A link that failed may leave the driver with lists of any length.
    let count = linked.map_or((program.status.by == Origin::INITIAL).then_some(0), |it| {
        count(&it.reflection).filter(|_| it.is_reflected())
    });
    let past =
        indices.into_iter().find(|&index| count.is_some_and(|count| index as usize >= count));
    ensure!(x, past.is_none() => Value NoSuchResource, "the index is {}; {} has {} of these", past, x.named(key), count;
        "linked" => program.status.by);
    Ok(())
}

fn uniform_value(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let key = x.program(c.uint(0))?;
    let executable = x.linked(key)?;
    ensure!(x, !executable.is_reflected() || executable.locate(c.int(1)).is_some() => Operation NoSuchResource,
        "{} has no uniform at location {}", x.named(key), c.int(1));
    Ok(())
}

fn feedback(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    x.optional::<TransformFeedbackKey>(c.uint(0)).ok();
    let valid = match c.canonical() {
        Id::glGetTransformFeedbackiv => {
            [GL_TRANSFORM_FEEDBACK_PAUSED, GL_TRANSFORM_FEEDBACK_ACTIVE]
        }
        Id::glGetTransformFeedbacki_v => [GL_TRANSFORM_FEEDBACK_BUFFER_BINDING; 2],
        _ => [GL_TRANSFORM_FEEDBACK_BUFFER_START, GL_TRANSFORM_FEEDBACK_BUFFER_SIZE],
    };
    x.below("index", c.int_or("index", 0) as u32, x.limits().feedback_bindings);
    x.accept_enum("pname", c.uint(1), valid.contains(&c.uint(1))).map(drop)
}

pub(crate) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let run: Handler = match id {
        glGetIntegerv | glGetInteger64v | glGetFloatv | glGetDoublev | glGetBooleanv => {
            |x, c| known(x, c)
        }
        glIsEnabled => |x, c| match Cap::from_gl(c.uint(0)) {
            Some(cap) if x.caps().switches & cap.bit() == 0 => {
                Err(x.missing_enum("cap", c.uint(0)))
            }
            _ => x.accept_enum("cap", c.uint(0), c.uint(0) >= 256).map(drop),
        },
        glGetString => |x, c| {
            let listed = c.uint(0) == GL_EXTENSIONS && x.caps().is_core();
            x.accept_enum("name", c.uint(0), c.uint(0) >= 256 && !listed).map(drop)
        },
        glGetIntegeri_v | glGetInteger64i_v | glGetFloati_v | glGetDoublei_v | glGetBooleani_v
        | glIsEnabledi => indexed,
        glGetBufferParameteriv
        | glGetBufferParameteri64v
        | glGetNamedBufferParameteriv
        | glGetNamedBufferParameteri64v => |x, c| {
            pname(x, c, |pname| {
                matches!(
                    pname,
                    GL_BUFFER_SIZE
                        | GL_BUFFER_USAGE
                        | GL_BUFFER_ACCESS
                        | GL_BUFFER_MAPPED
                        | GL_BUFFER_ACCESS_FLAGS
                        ..=GL_BUFFER_MAP_OFFSET
                            | GL_BUFFER_IMMUTABLE_STORAGE
                            | GL_BUFFER_STORAGE_FLAGS
                )
            })
            .ok();
            x.buffer(Via::first(c)).map(drop)
        },
        glGetBufferPointerv | glGetNamedBufferPointerv => |x, c| {
            pname(x, c, |pname| pname == GL_BUFFER_MAP_POINTER).ok();
            x.buffer(Via::first(c)).map(drop)
        },
        glGetVertexAttribiv
        | glGetVertexAttribfv
        | glGetVertexAttribdv
        | glGetVertexAttribIiv
        | glGetVertexAttribIuiv
        | glGetVertexAttribLdv
        | glGetVertexAttribPointerv => attribute,
        glGetVertexArrayiv => |x, c| {
            x.named_array(Via::name(c, 0))?;
            pname(x, c, |pname| pname == GL_ELEMENT_ARRAY_BUFFER_BINDING)
        },
        glGetVertexArrayIndexediv | glGetVertexArrayIndexed64iv => |x, c| {
            x.generic_attribute(c.uint(1));
            x.named_array(Via::name(c, 0))?;
            let wide = c.canonical() == glGetVertexArrayIndexed64iv;
            pname(x, c, |pname| {
                if wide { pname == GL_VERTEX_BINDING_OFFSET } else { is_of_attribute(pname) }
            })
        },
        glGetTexParameteriv
        | glGetTexParameterfv
        | glGetTexParameterIiv
        | glGetTexParameterIuiv
        | glGetTextureParameteriv
        | glGetTextureParameterfv
        | glGetTextureParameterIiv
        | glGetTextureParameterIuiv
        | glGetTextureParameterivEXT
        | glGetTextureParameterfvEXT => texture,
        glGetTexLevelParameteriv
        | glGetTexLevelParameterfv
        | glGetTextureLevelParameteriv
        | glGetTextureLevelParameterfv
        | glGetTextureLevelParameterivEXT
        | glGetTextureLevelParameterfvEXT => level,
        glGetSamplerParameteriv
        | glGetSamplerParameterfv
        | glGetSamplerParameterIiv
        | glGetSamplerParameterIuiv => |x, c| {
            x.existing::<SamplerKey>(c.uint(0))?;
            pname(x, c, |pname| Sampler::default().value(pname).is_some())
        },
        glGetRenderbufferParameteriv | glGetNamedRenderbufferParameteriv => |x, c| {
            x.renderbuffer(Via::first(c))?;
            pname(x, c, |pname| {
                matches!(pname, GL_RENDERBUFFER_WIDTH..=GL_RENDERBUFFER_INTERNAL_FORMAT
                | GL_RENDERBUFFER_RED_SIZE..=GL_RENDERBUFFER_STENCIL_SIZE | GL_RENDERBUFFER_SAMPLES)
            })
        },
        glGetFramebufferAttachmentParameteriv | glGetNamedFramebufferAttachmentParameteriv => {
            attachment
        }
        glGetFramebufferParameteriv | glGetNamedFramebufferParameteriv => |x, c| {
            let key = x.framebuffer(Via::first(c))?;
            ensure!(x, key != x.context.defaults.framebuffer || FramebufferDefaults::default().value(c.uint(1)).is_none() =>
                Operation DefaultFramebuffer, "the default framebuffer has no {}", Constant(c.uint(1)));
            known(x, c)
        },
        glGetTransformFeedbackiv | glGetTransformFeedbacki_v | glGetTransformFeedbacki64_v => {
            feedback
        }
        glGetQueryiv | glGetQueryIndexediv => |x, c| {
            if c.uint(0) != GL_TIMESTAMP {
                x.query_target(c.uint(0), c.int_or("index", 0) as u32)?;
            }
            pname(x, c, |pname| matches!(pname, GL_CURRENT_QUERY | GL_QUERY_COUNTER_BITS))
        },
        glGetShaderiv => |x, c| x.shader(c.uint(0)).and(known(x, c)),
        glGetShaderInfoLog | glGetShaderSource => |x, c| x.shader(c.uint(0)).map(|_| room(x, c)),
        glGetProgramiv => interface::program_value,
        glGetProgramInfoLog
        | glGetAttachedShaders
        | glGetUniformIndices
        | glGetUniformBlockIndex => |x, c| x.program(c.uint(0)).map(|_| room(x, c)),
        glGetUniformLocation | glGetAttribLocation | glGetFragDataLocation | glGetFragDataIndex => {
            |x, c| x.linked(x.program(c.uint(0))?).map(drop)
        }
        glGetUniformfv | glGetUniformiv | glGetUniformuiv | glGetUniformdv | glGetnUniformfv
        | glGetnUniformiv | glGetnUniformuiv | glGetnUniformdv => uniform_value,
        glGetActiveAttrib => |x, c| resources(x, c, [c.uint(1)], |it| Some(it.attributes.len())),
        glGetActiveUniform | glGetActiveUniformName => {
            |x, c| resources(x, c, [c.uint(1)], |it| Some(it.uniforms.len()))
        }
        glGetActiveUniformsiv => |x, c| {
            let indices = c.elements(2).map(|index| index as u32);
            pname(x, c, |pname| {
                matches!(
                    pname,
                    GL_UNIFORM_TYPE
                        ..=GL_UNIFORM_IS_ROW_MAJOR | GL_UNIFORM_ATOMIC_COUNTER_BUFFER_INDEX
                )
            })
            .ok();
            resources(x, c, indices, |it| Some(it.uniforms.len()))
        },
        glGetActiveUniformBlockName => {
            |x, c| resources(x, c, [c.uint(1)], |it| Some(it.uniform_blocks.len()))
        }
        glGetActiveUniformBlockiv => |x, c| {
            pname(x, c, |pname| {
                matches!(
                    pname,
                    GL_UNIFORM_BLOCK_BINDING
                        ..=GL_UNIFORM_BLOCK_REFERENCED_BY_FRAGMENT_SHADER
                            | GL_UNIFORM_BLOCK_REFERENCED_BY_TESS_CONTROL_SHADER
                            | GL_UNIFORM_BLOCK_REFERENCED_BY_TESS_EVALUATION_SHADER
                            | GL_UNIFORM_BLOCK_REFERENCED_BY_COMPUTE_SHADER
                )
            })
            .ok();
            resources(x, c, [c.uint(1)], |it| Some(it.uniform_blocks.len()))
        },
        glGetActiveAtomicCounterBufferiv => {
            |x, c| known(x, c).and(resources(x, c, [c.uint(1)], |it| Some(it.atomic_buffers.len())))
        }
        glGetTransformFeedbackVarying => {
            |x, c| resources(x, c, [c.uint(1)], |it| Some(it.feedback_varyings.len()))
        }
        glGetProgramInterfaceiv
        | glGetProgramResourceIndex
        | glGetProgramResourceName
        | glGetProgramResourceiv
        | glGetProgramResourceLocation
        | glGetProgramResourceLocationIndex => interface::query,
        glGetProgramBinary => |x, c| {
            room(x, c);
            x.linked(x.program(c.uint(0))?).map(drop)
        },
        glGetInternalformativ | glGetInternalformati64v => |x, c| {
            x.non_negative("count", c.int(3));
            let is_target =
                c.uint(0) == GL_RENDERBUFFER || TextureTarget::from_gl(c.uint(0)).is_some();
            if !is_target {
                x.bad_enum("target", c.uint(0));
            }
            if c.uint(2) < 256 {
                x.bad_enum("pname", c.uint(2));
            }
            Ok(())
        },
        _ => return None,
    };
    Some(now(Area::None, run))
}

//! Answers about a context's own state.

use super::Reader;
use crate::fixed::transposed;

use crate::variable::Variables;
use crate::*;
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_event::Call;

/// Pairs of a front face's name and the back face's.
pub(crate) fn back_stencil_names() -> [(u32, u32); 7] {
    [
        (GL_STENCIL_FUNC, GL_STENCIL_BACK_FUNC),
        (GL_STENCIL_REF, GL_STENCIL_BACK_REF),
        (GL_STENCIL_VALUE_MASK, GL_STENCIL_BACK_VALUE_MASK),
        (GL_STENCIL_WRITEMASK, GL_STENCIL_BACK_WRITEMASK),
        (GL_STENCIL_FAIL, GL_STENCIL_BACK_FAIL),
        (GL_STENCIL_PASS_DEPTH_FAIL, GL_STENCIL_BACK_PASS_DEPTH_FAIL),
        (GL_STENCIL_PASS_DEPTH_PASS, GL_STENCIL_BACK_PASS_DEPTH_PASS),
    ]
}

impl IndexedTarget {
    /// The target that an indexed query is about, and 0, 1 or 2 for its buffer, start or size.
    pub(crate) fn of_query(pname: u32) -> Option<(Self, usize)> {
        Self::ALL.iter().find_map(|&target| {
            let start = match target {
                Self::Uniform => GL_UNIFORM_BUFFER_START,
                Self::Storage => GL_SHADER_STORAGE_BUFFER_START,
                Self::AtomicCounter => GL_ATOMIC_COUNTER_BUFFER_START,
                Self::Feedback => GL_TRANSFORM_FEEDBACK_BUFFER_START,
            };
            Some((
                target,
                [target.generic().binding(), start, start + 1]
                    .iter()
                    .position(|&it| it == pname)?,
            ))
        })
    }
}

/// The array that a query such as `GL_COLOR_ARRAY_TYPE` is about, and the generic name for the same.
fn fixed_array(pname: u32, unit: u32) -> Option<(Attribute, u32)> {
    const ASKED: [u32; 4] = [
        GL_VERTEX_ATTRIB_ARRAY_BUFFER_BINDING,
        GL_VERTEX_ATTRIB_ARRAY_TYPE,
        GL_VERTEX_ATTRIB_ARRAY_STRIDE,
        GL_VERTEX_ATTRIB_ARRAY_SIZE,
    ];
    let rows: [(Attribute, &[u32]); 4] = [
        (
            Attribute::POSITION,
            &[
                GL_VERTEX_ARRAY_BUFFER_BINDING,
                GL_VERTEX_ARRAY_TYPE,
                GL_VERTEX_ARRAY_STRIDE,
                GL_VERTEX_ARRAY_SIZE,
            ],
        ),
        (
            Attribute::NORMAL,
            &[GL_NORMAL_ARRAY_BUFFER_BINDING, GL_NORMAL_ARRAY_TYPE, GL_NORMAL_ARRAY_STRIDE],
        ),
        (
            Attribute::COLOR,
            &[GL_COLOR_ARRAY_BUFFER_BINDING, GL_COLOR_ARRAY_TYPE, GL_COLOR_ARRAY_STRIDE],
        ),
        (
            Attribute::tex_coord(unit),
            &[
                GL_TEXTURE_COORD_ARRAY_BUFFER_BINDING,
                GL_TEXTURE_COORD_ARRAY_TYPE,
                GL_TEXTURE_COORD_ARRAY_STRIDE,
                GL_TEXTURE_COORD_ARRAY_SIZE,
            ],
        ),
    ];
    let enabled = Attribute::of_array(pname, unit)
        .map(|attribute| (attribute, GL_VERTEX_ATTRIB_ARRAY_ENABLED));
    enabled.or_else(|| {
        rows.iter().find_map(|row| Some((row.0, ASKED[row.1.iter().position(|&it| it == pname)?])))
    })
}

impl Reader<'_> {
    pub(super) fn context_answer(&self, c: &Call<'_>) -> Option<Value> {
        use Id::*;
        let (it, unit) = (self.context, self.context.fixed_units.get(*self.context.active_texture));
        match c.canonical() {
            glGetIntegerv | glGetInteger64v | glGetFloatv | glGetDoublev | glGetBooleanv
            | glIsEnabled => self.plain(c.uint(0)),
            glGetIntegeri_v | glGetInteger64i_v | glGetFloati_v | glGetDoublei_v
            | glGetBooleani_v | glIsEnabledi => self.indexed(c.uint(0), c.uint(1)),
            glGetLightfv => {
                it.lights.get(c.uint(0).wrapping_sub(GL_LIGHT0) as usize)?.value(c.uint(1))
            }
            glGetMaterialfv => it.materials[usize::from(c.uint(0) == GL_BACK)].value(c.uint(1)),
            glGetTexGenfv | glGetTexGeniv => {
                unit.generation.get(c.uint(0).wrapping_sub(GL_S) as usize)?.value(c.uint(1))
            }
            glGetClipPlane => {
                Some(it.clip_planes.get(c.uint(0).wrapping_sub(GL_CLIP_PLANE0)).to_value())
            }
            glGetTexEnvfv | glGetTexEnviv => Some(match (c.uint(1), c.uint(1) as usize % 4) {
                (GL_COMBINE_RGB, _) => unit.rgb.function.to_value(),
                (GL_COMBINE_ALPHA, _) => unit.alpha.function.to_value(),
                (GL_SRC0_RGB..=GL_SRC2_RGB, n) => unit.rgb.sources[n].to_value(),
                (GL_SRC0_ALPHA..=GL_SRC2_ALPHA, n) => unit.alpha.sources[n].to_value(),
                (GL_OPERAND0_RGB..=GL_OPERAND2_RGB, n) => unit.rgb.operands[n].to_value(),
                (GL_OPERAND0_ALPHA..=GL_OPERAND2_ALPHA, n) => unit.alpha.operands[n].to_value(),
                (GL_RGB_SCALE, _) => unit.rgb.scale.to_value(),
                (GL_ALPHA_SCALE, _) => unit.alpha.scale.to_value(),
                (pname, _) => unit.env.value(pname).filter(in_unit_range)?,
            }),
            _ => None,
        }
    }

    fn binding(&self, pname: u32) -> Option<Value> {
        let (it, objects) = (self.context, self.objects);
        if let Some(&target) = BufferTarget::ALL.iter().find(|target| target.binding() == pname) {
            return Some(objects.named::<BufferKey>(*it.buffer(objects, target)));
        }
        let feedback = objects.get(*it.feedback)?;
        Some(match pname {
            GL_VERTEX_ARRAY_BINDING => objects.named(*it.vertex_array),
            GL_DRAW_FRAMEBUFFER_BINDING => objects.named(*it.draw_framebuffer),
            GL_READ_FRAMEBUFFER_BINDING => objects.named(*it.read_framebuffer),
            GL_RENDERBUFFER_BINDING => objects.named::<RenderbufferKey>(*it.renderbuffer),
            GL_CURRENT_PROGRAM => objects.named::<ProgramKey>(*it.program),
            GL_PROGRAM_PIPELINE_BINDING => objects.named::<ProgramPipelineKey>(*it.pipeline),
            GL_TRANSFORM_FEEDBACK_BINDING => objects.named(*it.feedback),
            GL_TRANSFORM_FEEDBACK_ACTIVE => feedback.active.is_some().to_value(),
            GL_TRANSFORM_FEEDBACK_PAUSED => feedback.active.is_some_and(|it| it.paused).to_value(),
            GL_ACTIVE_TEXTURE => Constant(GL_TEXTURE0.wrapping_add(*it.active_texture)).to_value(),
            GL_CLIENT_ACTIVE_TEXTURE => {
                Constant(GL_TEXTURE0.wrapping_add(*it.client.texture)).to_value()
            }
            _ => return self.unit_binding(pname, *it.active_texture),
        })
    }

    fn unit_binding(&self, pname: u32, unit: u32) -> Option<Value> {
        if pname == GL_SAMPLER_BINDING {
            return Some(self.objects.named::<SamplerKey>(*self.context.units.get(unit).sampler));
        }
        let &target = TextureTarget::ALL.iter().find(|target| target.binding() == pname)?;
        Some(self.objects.named(*self.context.texture(unit, target)))
    }

    fn plain(&self, pname: u32) -> Option<Value> {
        let (it, matrices) = (self.context, &self.context.matrices);
        let texture_matrix = matrices.texture.get(*it.active_texture);
        let framebuffer = |key| self.objects.get::<FramebufferKey>(key).filter(|it| it.name != 0);
        if let Some((attribute, asked)) = fixed_array(pname, *it.client.texture) {
            return self.attribute(*it.vertex_array, attribute, asked);
        }
        Some(match pname {
            // These are clamped to what the driver's buffers or limits allow.
            GL_STENCIL_REF | GL_STENCIL_BACK_REF | GL_POINT_SIZE_MAX => return None,
            GL_COLOR_CLEAR_VALUE | GL_BLEND_COLOR | GL_ALPHA_TEST_REF | GL_FOG_COLOR => {
                return it.colors.value(pname).or(it.fog.value(pname)).filter(in_unit_range);
            }
            GL_BLEND_SRC => it.targets.get(0).src_rgb.to_value(),
            GL_BLEND_DST => it.targets.get(0).dst_rgb.to_value(),
            GL_POLYGON_MODE if !it.capabilities.is_compatibility() => {
                it.polygons.mode[0].to_value()
            }
            GL_PRIMITIVE_RESTART_INDEX => it.client.restart_index.to_value(),
            GL_MATRIX_MODE => matrices.mode.to_value(),
            GL_MODELVIEW_MATRIX => matrices.modelview.top.to_value(),
            GL_PROJECTION_MATRIX => matrices.projection.top.to_value(),
            GL_TEXTURE_MATRIX => texture_matrix.top.to_value(),
            GL_TRANSPOSE_MODELVIEW_MATRIX => transposed(&matrices.modelview.top).to_value(),
            GL_TRANSPOSE_PROJECTION_MATRIX => transposed(&matrices.projection.top).to_value(),
            GL_MODELVIEW_STACK_DEPTH => (matrices.modelview.below.len() + 1).to_value(),
            GL_PROJECTION_STACK_DEPTH => (matrices.projection.below.len() + 1).to_value(),
            GL_TEXTURE_STACK_DEPTH => (texture_matrix.below.len() + 1).to_value(),
            GL_ATTRIB_STACK_DEPTH => it.attrib_stack.len().to_value(),
            GL_CLIENT_ATTRIB_STACK_DEPTH => it.client_stack.len().to_value(),
            GL_DEBUG_GROUP_STACK_DEPTH => (it.debug_groups.len() + 1).to_value(),
            GL_LIST_BASE => it.list_base.to_value(),
            GL_LIST_INDEX => self.objects.named::<DisplayListKey>(it.compiling.map(|it| it.list)),
            GL_ACCUM_CLEAR_VALUE => it.clear_accum.to_value(),
            GL_READ_BUFFER => framebuffer(*it.read_framebuffer)?.read_buffer.to_value(),
            GL_DRAW_BUFFER | GL_DRAW_BUFFER0..=GL_DRAW_BUFFER15 => {
                let index = pname.saturating_sub(GL_DRAW_BUFFER0) as usize;
                framebuffer(*it.draw_framebuffer)?.draw_buffers.get(index).to_value()
            }
            GL_CURRENT_COLOR => it.current.get(Attribute::COLOR).to_value(),
            // A debug context starts with it on, and drivers' options can turn it on too.
            GL_DEBUG_OUTPUT if it.enables.get(Cap::DebugOutput).by == Origin::INITIAL => {
                return None;
            }
            _ => return self.binding(pname).or_else(|| self.variable(pname)),
        })
    }

    fn variable(&self, pname: u32) -> Option<Value> {
        let it = self.context;
        let (direction, stored) = PixelStore::split(pname);
        let back = back_stencil_names().into_iter().find(|names| names.1 == pname);
        let front = &it.stencil_state[if *it.stencil.active_face == Faces::Back { 2 } else { 0 }];
        let mut unit = *it.fixed_units.get(*it.active_texture);
        let sets: [&dyn Variables; 18] = [
            it.viewports.get(0),
            it.scissors.get(0),
            it.targets.get(0),
            &it.assembly,
            &it.points,
            &it.lines,
            &it.polygons,
            &it.multisample,
            &it.depth,
            &it.stencil,
            front,
            &it.colors,
            &it.hints,
            &it.pixel_transfer,
            &it.lighting,
            &it.fog,
            &it.evaluators.grid,
            &it.selection,
        ];
        (Cap::from_gl(pname).map(|cap| it.enables.is(cap).to_value()))
            .or_else(|| unit.switch(pname).map(|on| on.to_value()))
            .or_else(|| it.pixel_store(direction).value(stored))
            .or_else(|| it.stencil_state[1].value(back?.0))
            .or_else(|| sets.iter().find_map(|set| set.value(pname)))
    }

    pub(super) fn range(&self, range: &BufferRange, part: usize) -> Value {
        match part {
            0 => self.objects.named::<BufferKey>(range.buffer),
            1 => range.offset.to_value(),
            _ => range.size.to_value(),
        }
    }

    fn indexed(&self, pname: u32, index: u32) -> Option<Value> {
        let (it, image) = (self.context, self.context.images.get(index));
        if let Some((target, part)) = IndexedTarget::of_query(pname) {
            return Some(self.range(&it.indexed_buffer(self.objects, target, index), part));
        }
        Some(match pname {
            GL_VERTEX_BINDING_DIVISOR..=GL_VERTEX_BINDING_STRIDE | GL_VERTEX_BINDING_BUFFER => {
                return self.attribute(*it.vertex_array, Attribute::generic(index), pname);
            }
            GL_IMAGE_BINDING_NAME => self.objects.named::<TextureKey>(image.texture),
            // What an empty unit holds besides is not specified alike in all versions.
            GL_IMAGE_BINDING_LEVEL => image.texture.map(|_| image.level)?.to_value(),
            GL_IMAGE_BINDING_ACCESS => image.texture.map(|_| image.access)?.to_value(),
            GL_IMAGE_BINDING_FORMAT => image.texture.map(|_| image.format)?.to_value(),
            _ => {
                let sets: [&dyn Variables; 3] =
                    [it.viewports.get(index), it.scissors.get(index), it.targets.get(index)];
                return sets
                    .iter()
                    .find_map(|set| set.value(pname))
                    .or_else(|| self.unit_binding(pname, index));
            }
        })
    }
}

/// Whether a color reads back the same whether or not the driver clamps it.
fn in_unit_range(value: &Value) -> bool {
    matches!(value, Value::Enum(..)) || value.numbers().iter().all(|it| (0.0..=1.0).contains(it))
}

//! The state that every profile has: rasterization, per-fragment operations, pixel storage.

use crate::scribe::{Parameter, Scribe, differ, emit};
use gltape_api::Id::{self, *};
use gltape_api::constants::*;

#[rustfmt::skip]
const OFF: [u32; 26] = [
    GL_BLEND, GL_COLOR_LOGIC_OP, GL_CULL_FACE, GL_DEPTH_CLAMP, GL_DEPTH_TEST, GL_LINE_SMOOTH,
    GL_POLYGON_OFFSET_FILL, GL_POLYGON_OFFSET_LINE, GL_POLYGON_OFFSET_POINT, GL_POLYGON_SMOOTH, GL_PRIMITIVE_RESTART,
    GL_PRIMITIVE_RESTART_FIXED_INDEX, GL_PROGRAM_POINT_SIZE, GL_RASTERIZER_DISCARD, GL_SAMPLE_ALPHA_TO_COVERAGE,
    GL_SAMPLE_ALPHA_TO_ONE, GL_SAMPLE_COVERAGE, GL_SAMPLE_MASK, GL_SAMPLE_SHADING, GL_SCISSOR_TEST, GL_STENCIL_TEST,
    GL_TEXTURE_CUBE_MAP_SEAMLESS, GL_DEPTH_BOUNDS_TEST_EXT, GL_STENCIL_TEST_TWO_SIDE_EXT, GL_VERTEX_PROGRAM_ARB,
    GL_FRAGMENT_PROGRAM_ARB,
];

const ALWAYS: f64 = GL_ALWAYS as f64;
const KEEP: [f64; 3] = [GL_KEEP as f64; 3];

/// A setter, its leading arguments, the state variables that make up the rest, and their initial values.
pub type Variables = (Id, &'static [u32], &'static [u32], &'static [f64]);

const BLEND_FACTORS: [u32; 4] =
    [GL_BLEND_SRC_RGB, GL_BLEND_DST_RGB, GL_BLEND_SRC_ALPHA, GL_BLEND_DST_ALPHA];
const BLEND_EQUATIONS: [u32; 2] = [GL_BLEND_EQUATION_RGB, GL_BLEND_EQUATION_ALPHA];

#[rustfmt::skip]
const VARIABLES: &[Variables] = &[
    (glViewport, &[], &[GL_VIEWPORT], &[]),
    (glScissor, &[], &[GL_SCISSOR_BOX], &[]),
    (glDepthRangef, &[], &[GL_DEPTH_RANGE], &[0.0, 1.0]),
    (glClipControl, &[], &[GL_CLIP_ORIGIN, GL_CLIP_DEPTH_MODE], &[GL_LOWER_LEFT as f64, GL_NEGATIVE_ONE_TO_ONE as f64]),
    (glClearColor, &[], &[GL_COLOR_CLEAR_VALUE], &[0.0; 4]),
    (glClearDepthf, &[], &[GL_DEPTH_CLEAR_VALUE], &[1.0]),
    (glClearStencil, &[], &[GL_STENCIL_CLEAR_VALUE], &[0.0]),
    (glColorMask, &[], &[GL_COLOR_WRITEMASK], &[1.0; 4]),
    (glDepthMask, &[], &[GL_DEPTH_WRITEMASK], &[1.0]),
    (glDepthFunc, &[], &[GL_DEPTH_FUNC], &[GL_LESS as f64]),
    (glDepthBoundsEXT, &[], &[GL_DEPTH_BOUNDS_EXT], &[0.0, 1.0]),
    (glCullFace, &[], &[GL_CULL_FACE_MODE], &[GL_BACK as f64]),
    (glFrontFace, &[], &[GL_FRONT_FACE], &[GL_CCW as f64]),
    (glLineWidth, &[], &[GL_LINE_WIDTH], &[1.0]),
    (glPointSize, &[], &[GL_POINT_SIZE], &[1.0]),
    (glPolygonOffset, &[], &[GL_POLYGON_OFFSET_FACTOR, GL_POLYGON_OFFSET_UNITS], &[0.0; 2]),
    (glPolygonOffsetClamp, &[], &[GL_POLYGON_OFFSET_FACTOR, GL_POLYGON_OFFSET_UNITS, GL_POLYGON_OFFSET_CLAMP], &[0.0; 3]),
    (glProvokingVertex, &[], &[GL_PROVOKING_VERTEX], &[GL_LAST_VERTEX_CONVENTION as f64]),
    (glPrimitiveRestartIndex, &[], &[GL_PRIMITIVE_RESTART_INDEX], &[0.0]),
    (glSampleCoverage, &[], &[GL_SAMPLE_COVERAGE_VALUE, GL_SAMPLE_COVERAGE_INVERT], &[1.0, 0.0]),
    (glMinSampleShading, &[], &[GL_MIN_SAMPLE_SHADING_VALUE], &[0.0]),
    (glLogicOp, &[], &[GL_LOGIC_OP_MODE], &[GL_COPY as f64]),
    (glBlendColor, &[], &[GL_BLEND_COLOR], &[0.0; 4]),
    (glBlendFunc, &[], &[GL_BLEND_SRC, GL_BLEND_DST], &[1.0, 0.0]),
    (glBlendFuncSeparate, &[], &BLEND_FACTORS, &[1.0, 0.0, 1.0, 0.0]),
    (glBlendEquationSeparate, &[], &BLEND_EQUATIONS, &[GL_FUNC_ADD as f64; 2]),
    (glStencilFunc, &[], &[GL_STENCIL_FUNC, GL_STENCIL_REF, GL_STENCIL_VALUE_MASK], &[ALWAYS, 0.0, -1.0]),
    (glStencilOp, &[], &[GL_STENCIL_FAIL, GL_STENCIL_PASS_DEPTH_FAIL, GL_STENCIL_PASS_DEPTH_PASS], &KEEP),
    (glStencilMask, &[], &[GL_STENCIL_WRITEMASK], &[-1.0]),
    (glStencilFuncSeparate, &[GL_BACK], &[GL_STENCIL_BACK_FUNC, GL_STENCIL_BACK_REF, GL_STENCIL_BACK_VALUE_MASK], &[]),
    (glStencilOpSeparate, &[GL_BACK], &[GL_STENCIL_BACK_FAIL, GL_STENCIL_BACK_PASS_DEPTH_FAIL, GL_STENCIL_BACK_PASS_DEPTH_PASS], &[]),
    (glStencilMaskSeparate, &[GL_BACK], &[GL_STENCIL_BACK_WRITEMASK], &[]),
    (glPatchParameteri, &[GL_PATCH_VERTICES], &[GL_PATCH_VERTICES], &[3.0]),
    (glClampColor, &[GL_CLAMP_READ_COLOR], &[GL_CLAMP_READ_COLOR], &[GL_FIXED_ONLY as f64]),
];

#[rustfmt::skip]
const PIXEL_STORE_ZEROS: [u32; 14] = [
    GL_PACK_SWAP_BYTES, GL_PACK_LSB_FIRST, GL_PACK_ROW_LENGTH, GL_PACK_SKIP_ROWS, GL_PACK_SKIP_PIXELS,
    GL_PACK_SKIP_IMAGES, GL_PACK_IMAGE_HEIGHT, GL_UNPACK_SWAP_BYTES, GL_UNPACK_LSB_FIRST, GL_UNPACK_ROW_LENGTH,
    GL_UNPACK_SKIP_ROWS, GL_UNPACK_SKIP_PIXELS, GL_UNPACK_SKIP_IMAGES, GL_UNPACK_IMAGE_HEIGHT,
];

/// The pixel-store parameters, each with its initial value.
fn pixel_store() -> impl Iterator<Item = (u32, u32)> {
    let blocks = GL_UNPACK_COMPRESSED_BLOCK_WIDTH..=GL_PACK_COMPRESSED_BLOCK_SIZE;
    PIXEL_STORE_ZEROS
        .into_iter()
        .chain(blocks)
        .map(|pname| (pname, 0))
        .chain([(GL_PACK_ALIGNMENT, 4), (GL_UNPACK_ALIGNMENT, 4)])
}

impl Scribe<'_, '_> {
    pub fn raster(&mut self) {
        self.capabilities(OFF, false);
        self.capabilities(
            (0..self.int(GL_MAX_CLIP_DISTANCES)).map(|n| GL_CLIP_DISTANCE0 + n),
            false,
        );
        self.capabilities([GL_DITHER, GL_MULTISAMPLE], true);
        self.capabilities([GL_FRAMEBUFFER_SRGB], self.driver().features.is_es());
        for &(setter, lead, pnames, initial) in VARIABLES {
            // Older contexts have only the forms of these two that take doubles.
            let setter = match setter {
                glDepthRangef if !self.driver().features.is_es() => glDepthRange,
                glClearDepthf if !self.driver().features.is_es() => glClearDepth,
                other => other,
            };
            self.variables(setter, lead, pnames, initial);
        }
        match self
            .get(glGetIntegerv, &[GL_POLYGON_MODE], 2)
            .filter(|modes| differ(modes, &[GL_FILL.into(); 2]))
        {
            Some(modes) if self.driver().features.is_fixed_function() => {
                [GL_FRONT, GL_BACK]
                    .into_iter()
                    .zip(modes)
                    .for_each(|(face, mode)| self.set(glPolygonMode, &[face], &[mode]));
            }
            Some(modes) => self.set(glPolygonMode, &[GL_FRONT_AND_BACK], &modes[..1]),
            None => {}
        }
        let hints = [
            GL_PERSPECTIVE_CORRECTION_HINT,
            GL_FOG_HINT,
            GL_GENERATE_MIPMAP_HINT,
            GL_TEXTURE_COMPRESSION_HINT,
            GL_FRAGMENT_SHADER_DERIVATIVE_HINT,
        ];
        self.parameters(
            [glGetIntegerv, glHint],
            &[],
            &hints.map(|hint| -> Parameter { (hint, &[GL_DONT_CARE as f64]) }),
        );
        let points: [Parameter; 2] = [
            (GL_POINT_FADE_THRESHOLD_SIZE, &[1.0]),
            (GL_POINT_SPRITE_COORD_ORIGIN, &[GL_UPPER_LEFT as f64]),
        ];
        self.parameters([glGetFloatv, glPointParameterfv], &[], &points);
        let patches: [Parameter; 2] =
            [(GL_PATCH_DEFAULT_OUTER_LEVEL, &[1.0; 4]), (GL_PATCH_DEFAULT_INNER_LEVEL, &[1.0; 2])];
        self.parameters([glGetFloatv, glPatchParameterfv], &[], &patches);
        self.indexed_raster();
        // Their texts cannot be read back, but the program will pop them.
        for _ in 1..self.int(GL_DEBUG_GROUP_STACK_DEPTH) {
            emit!(self, glPushDebugGroup(GL_DEBUG_SOURCE_THIRD_PARTY, 0, -1, "before the trace"));
        }
        for index in 0..self.int(GL_MAX_VERTEX_ATTRIBS) {
            if let Some(value) = self
                .get(glGetVertexAttribfv, &[index, GL_CURRENT_VERTEX_ATTRIB], 4)
                .filter(|value| differ(value, &[0.0, 0.0, 0.0, 1.0]))
            {
                self.set(glVertexAttrib4fv, &[index], &value);
            }
        }
        for (pname, initial) in pixel_store() {
            self.variables(glPixelStorei, &[pname], &[pname], &[initial.into()]);
        }
    }

    /// What other draw buffers and viewports have that the first has not.
    fn indexed_raster(&mut self) {
        let (buffers, viewports) = (self.int(GL_MAX_DRAW_BUFFERS), self.int(GL_MAX_VIEWPORTS));
        let variables: [(u32, Id, Id, &[u32]); 6] = [
            (buffers, glGetBooleani_v, glColorMaski, &[GL_COLOR_WRITEMASK]),
            (buffers, glGetIntegeri_v, glBlendFuncSeparatei, &BLEND_FACTORS),
            (buffers, glGetIntegeri_v, glBlendEquationSeparatei, &BLEND_EQUATIONS),
            (viewports, glGetFloati_v, glViewportIndexedf, &[GL_VIEWPORT]),
            (viewports, glGetIntegeri_v, glScissorIndexed, &[GL_SCISSOR_BOX]),
            (viewports, glGetDoublei_v, glDepthRangeIndexed, &[GL_DEPTH_RANGE]),
        ];
        for (count, getter, setter, pnames) in variables {
            let get = |scribe: &Self, index: u32| {
                let values = pnames.iter().map(|&pname| {
                    scribe.get(
                        getter,
                        &[pname, index],
                        gltape_api::sizes::values_of(pname) as usize,
                    )
                });
                values.collect::<Option<Vec<_>>>().map(|values| values.concat())
            };
            for index in 1..count {
                if let Some(values) =
                    get(self, index).filter(|values| Some(values) != get(self, 0).as_ref())
                {
                    self.set(setter, &[index], &values);
                }
            }
        }
        for (capability, count) in [(GL_BLEND, buffers), (GL_SCISSOR_TEST, viewports)] {
            let first = self.run(glIsEnabledi, &[capability, 0]);
            for index in 1..count {
                if self.run(glIsEnabledi, &[capability, index]) != first {
                    self.set(
                        if first == 0 { glEnablei } else { glDisablei },
                        &[capability, index],
                        &[],
                    );
                }
            }
        }
        if let Some(mask) =
            self.get(glGetIntegeri_v, &[GL_SAMPLE_MASK_VALUE, 0], 1).filter(|mask| mask[0] != -1.0)
        {
            self.set(glSampleMaski, &[0], &mask);
        }
    }
}

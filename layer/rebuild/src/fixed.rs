//! The fixed-function pipeline.

use crate::raster::Variables;
use crate::scribe::{Parameter, Scribe, differ, emit};
use gltape_api::Id::*;
use gltape_api::constants::*;

const ORIGIN: &[f64] = &[0.0, 0.0, 0.0, 1.0];
const IDENTITY: [f64; 16] =
    [1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0];

#[rustfmt::skip]
const OFF: [u32; 13] = [
    GL_ALPHA_TEST, GL_AUTO_NORMAL, GL_COLOR_MATERIAL, GL_COLOR_SUM, GL_FOG, GL_LIGHTING, GL_LINE_STIPPLE, GL_NORMALIZE,
    GL_POINT_SMOOTH, GL_POINT_SPRITE, GL_POLYGON_STIPPLE, GL_RESCALE_NORMAL, GL_VERTEX_PROGRAM_TWO_SIDE,
];

#[rustfmt::skip]
const VARIABLES: &[Variables] = &[
    (glShadeModel, &[], &[GL_SHADE_MODEL], &[GL_SMOOTH as f64]),
    (glAlphaFunc, &[], &[GL_ALPHA_TEST_FUNC, GL_ALPHA_TEST_REF], &[GL_ALWAYS as f64, 0.0]),
    (glColorMaterial, &[], &[GL_COLOR_MATERIAL_FACE, GL_COLOR_MATERIAL_PARAMETER], &[GL_FRONT_AND_BACK as f64, GL_AMBIENT_AND_DIFFUSE as f64]),
    (glLineStipple, &[], &[GL_LINE_STIPPLE_REPEAT, GL_LINE_STIPPLE_PATTERN], &[1.0, 65535.0]),
    (glListBase, &[], &[GL_LIST_BASE], &[0.0]),
    (glPixelZoom, &[], &[GL_ZOOM_X, GL_ZOOM_Y], &[1.0; 2]),
    (glClearAccum, &[], &[GL_ACCUM_CLEAR_VALUE], &[0.0; 4]),
    (glClampColor, &[GL_CLAMP_VERTEX_COLOR], &[GL_CLAMP_VERTEX_COLOR], &[1.0]),
    (glClampColor, &[GL_CLAMP_FRAGMENT_COLOR], &[GL_CLAMP_FRAGMENT_COLOR], &[GL_FIXED_ONLY as f64]),
    (glColor4f, &[], &[GL_CURRENT_COLOR], &[]),
    (glSecondaryColor3f, &[], &[GL_CURRENT_SECONDARY_COLOR], ORIGIN),
    (glNormal3f, &[], &[GL_CURRENT_NORMAL], &[0.0, 0.0, 1.0]),
    (glFogCoordf, &[], &[GL_CURRENT_FOG_COORD], &[0.0]),
    (glEdgeFlag, &[], &[GL_EDGE_FLAG], &[1.0]),
];

#[rustfmt::skip]
const LIGHT: [Parameter; 10] = [
    (GL_AMBIENT, ORIGIN), (GL_DIFFUSE, &[]), (GL_SPECULAR, &[]), (GL_POSITION, &[0.0, 0.0, 1.0, 0.0]),
    (GL_SPOT_DIRECTION, &[0.0, 0.0, -1.0]), (GL_SPOT_EXPONENT, &[0.0]), (GL_SPOT_CUTOFF, &[180.0]),
    (GL_CONSTANT_ATTENUATION, &[1.0]), (GL_LINEAR_ATTENUATION, &[0.0]), (GL_QUADRATIC_ATTENUATION, &[0.0]),
];
#[rustfmt::skip]
const MATERIAL: [Parameter; 5] = [
    (GL_AMBIENT, &[0.2, 0.2, 0.2, 1.0]), (GL_DIFFUSE, &[0.8, 0.8, 0.8, 1.0]), (GL_SPECULAR, ORIGIN), (GL_EMISSION, ORIGIN),
    (GL_SHININESS, &[0.0]),
];
#[rustfmt::skip]
const LIGHT_MODEL: [Parameter; 4] = [
    (GL_LIGHT_MODEL_AMBIENT, &[0.2, 0.2, 0.2, 1.0]), (GL_LIGHT_MODEL_LOCAL_VIEWER, &[0.0]), (GL_LIGHT_MODEL_TWO_SIDE, &[0.0]),
    (GL_LIGHT_MODEL_COLOR_CONTROL, &[GL_SINGLE_COLOR as f64]),
];
#[rustfmt::skip]
const FOG: [Parameter; 6] = [
    (GL_FOG_MODE, &[GL_EXP as f64]), (GL_FOG_DENSITY, &[1.0]), (GL_FOG_START, &[0.0]), (GL_FOG_END, &[1.0]),
    (GL_FOG_COLOR, &[0.0; 4]), (GL_FOG_COORD_SRC, &[GL_FRAGMENT_DEPTH as f64]),
];
const POINTS: [Parameter; 3] = [
    (GL_POINT_SIZE_MIN, &[0.0]),
    (GL_POINT_SIZE_MAX, &[]),
    (GL_POINT_DISTANCE_ATTENUATION, &[1.0, 0.0, 0.0]),
];
#[rustfmt::skip]
const ENVIRONMENT: [Parameter; 18] = [
    (GL_TEXTURE_ENV_MODE, &[GL_MODULATE as f64]), (GL_TEXTURE_ENV_COLOR, &[0.0; 4]),
    (GL_COMBINE_RGB, &[GL_MODULATE as f64]), (GL_COMBINE_ALPHA, &[GL_MODULATE as f64]), (GL_RGB_SCALE, &[1.0]), (GL_ALPHA_SCALE, &[1.0]),
    (GL_SRC0_RGB, &[GL_TEXTURE as f64]), (GL_SRC1_RGB, &[GL_PREVIOUS as f64]), (GL_SRC2_RGB, &[GL_CONSTANT as f64]),
    (GL_SRC0_ALPHA, &[GL_TEXTURE as f64]), (GL_SRC1_ALPHA, &[GL_PREVIOUS as f64]), (GL_SRC2_ALPHA, &[GL_CONSTANT as f64]),
    (GL_OPERAND0_RGB, &[GL_SRC_COLOR as f64]), (GL_OPERAND1_RGB, &[GL_SRC_COLOR as f64]), (GL_OPERAND2_RGB, &[GL_SRC_ALPHA as f64]),
    (GL_OPERAND0_ALPHA, &[GL_SRC_ALPHA as f64]), (GL_OPERAND1_ALPHA, &[GL_SRC_ALPHA as f64]), (GL_OPERAND2_ALPHA, &[GL_SRC_ALPHA as f64]),
];
const PLANES: [&[f64]; 4] = [&[1.0, 0.0, 0.0, 0.0], &[0.0, 1.0, 0.0, 0.0], &[0.0; 4], &[0.0; 4]];

impl Scribe<'_, '_> {
    /// Positions and planes are read in eye coordinates, so they are set before any matrix is.
    pub fn fixed_function(&mut self) {
        self.default_textures();
        if !self.driver().features.is_fixed_function() {
            return;
        }
        self.raster_position();
        for light in (0..self.int(GL_MAX_LIGHTS)).map(|n| GL_LIGHT0 + n) {
            self.parameters([glGetLightfv, glLightfv], &[light], &LIGHT);
            self.capabilities([light], false);
        }
        self.materials();
        self.parameters([glGetFloatv, glLightModelfv], &[], &LIGHT_MODEL);
        self.parameters([glGetFloatv, glFogfv], &[], &FOG);
        self.parameters([glGetFloatv, glPointParameterfv], &[], &POINTS);
        let [get_plane, set_plane] = if self.driver().features.is_es() {
            [glGetClipPlanef, glClipPlanef]
        } else {
            [glGetClipPlane, glClipPlane]
        };
        for plane in (0..self.int(GL_MAX_CLIP_PLANES)).map(|n| GL_CLIP_PLANE0 + n) {
            if let Some(equation) =
                self.get(get_plane, &[plane], 4).filter(|equation| differ(equation, &[0.0; 4]))
            {
                self.set(set_plane, &[plane], &equation);
            }
        }
        VARIABLES.iter().for_each(|&(setter, lead, pnames, initial)| {
            self.variables(setter, lead, pnames, initial)
        });
        self.capabilities(OFF, false);
        let mode = self.int(GL_MATRIX_MODE);
        self.for_each_unit(
            self.int(GL_MAX_TEXTURE_COORDS).max(self.int(GL_MAX_TEXTURE_UNITS)),
            |scribe, unit| scribe.unit(unit),
        );
        self.matrix_stack(GL_PROJECTION, GL_PROJECTION_STACK_DEPTH, GL_PROJECTION_MATRIX);
        self.matrix_stack(GL_MODELVIEW, GL_MODELVIEW_STACK_DEPTH, GL_MODELVIEW_MATRIX);
        self.run(glMatrixMode, &[mode]);
        emit!(self, glMatrixMode(mode));
        for scale in [GL_RED_SCALE, GL_GREEN_SCALE, GL_BLUE_SCALE, GL_ALPHA_SCALE, GL_DEPTH_SCALE] {
            self.parameters(
                [glGetFloatv, glPixelTransferf],
                &[],
                &[(scale, &[1.0]), (scale + 1, &[0.0])],
            );
        }
        if let Some(pattern) = self
            .driver()
            .read_back(glGetPolygonStipple, &[])
            .filter(|pattern| pattern.iter().any(|&bits| bits != 0xff))
        {
            emit!(self, glPolygonStipple(&pattern[..]));
        }
        for target in [GL_VERTEX_PROGRAM_ARB, GL_FRAGMENT_PROGRAM_ARB] {
            self.assembly_parameters(
                target,
                GL_MAX_PROGRAM_ENV_PARAMETERS_ARB,
                [glGetProgramEnvParameterfvARB, glProgramEnvParameter4fvARB],
            );
            if let program @ 1.. = self.one(glGetProgramivARB, &[target, GL_PROGRAM_BINDING_ARB]) {
                emit!(self, glBindProgramARB(target, program));
            }
        }
        self.name_the_rest();
    }

    fn name_the_rest(&mut self) {
        if self.int(GL_ATTRIB_STACK_DEPTH) + self.int(GL_CLIENT_ATTRIB_STACK_DEPTH) > 0 {
            self.gap("glPopAttrib", "what was pushed before the trace began cannot be read back");
        }
        let maps = (GL_MAP1_COLOR_4..=GL_MAP1_VERTEX_4).chain(GL_MAP2_COLOR_4..=GL_MAP2_VERTEX_4);
        if maps.into_iter().any(|map| self.int(map) != 0) {
            self.gap("evaluators", "the maps that were set before the trace began are not rebuilt");
        }
        if self.int(GL_MAP_COLOR) + self.int(GL_MAP_STENCIL) > 0 {
            self.gap("glPixelMap", "the maps that were set before the trace began are not rebuilt");
        }
    }

    fn raster_position(&mut self) {
        let position = self
            .get(glGetFloatv, &[GL_CURRENT_RASTER_POSITION], 4)
            .filter(|position| differ(position, ORIGIN));
        if let Some(position) = position {
            self.variables(glColor4f, &[], &[GL_CURRENT_RASTER_COLOR], &[]);
            self.set(glWindowPos3f, &[], &position[..3]);
        }
    }

    fn materials(&mut self) {
        if !self.driver().features.is_es() {
            return [GL_FRONT, GL_BACK].into_iter().for_each(|face| {
                self.parameters([glGetMaterialfv, glMaterialfv], &[face], &MATERIAL)
            });
        }
        // ES sets both faces at once, but is asked about one.
        for (pname, _) in MATERIAL {
            let values = self.get(
                glGetMaterialfv,
                &[GL_FRONT, pname],
                gltape_api::sizes::values_of(pname) as usize,
            );
            values
                .into_iter()
                .for_each(|values| self.set(glMaterialfv, &[GL_FRONT_AND_BACK, pname], &values));
        }
    }

    fn unit(&mut self, unit: u32) {
        self.capabilities(
            [
                GL_TEXTURE_1D,
                GL_TEXTURE_2D,
                GL_TEXTURE_3D,
                GL_TEXTURE_CUBE_MAP,
                GL_TEXTURE_RECTANGLE,
            ],
            false,
        );
        self.capabilities(GL_TEXTURE_GEN_S..=GL_TEXTURE_GEN_Q, false);
        let environment = [glGetTexEnvfv, glTexEnvfv];
        self.parameters(environment, &[GL_TEXTURE_ENV], &ENVIRONMENT);
        self.parameters(
            environment,
            &[GL_TEXTURE_FILTER_CONTROL],
            &[(GL_TEXTURE_LOD_BIAS, &[0.0])],
        );
        self.parameters(environment, &[GL_POINT_SPRITE], &[(GL_COORD_REPLACE, &[0.0])]);
        for (coordinate, plane) in (GL_S..).zip(PLANES) {
            let generation: [Parameter; 3] = [
                (GL_TEXTURE_GEN_MODE, &[GL_EYE_LINEAR as f64]),
                (GL_OBJECT_PLANE, plane),
                (GL_EYE_PLANE, plane),
            ];
            self.parameters([glGetTexGenfv, glTexGenfv], &[coordinate], &generation);
        }
        self.variables(
            glMultiTexCoord4f,
            &[GL_TEXTURE0 + unit],
            &[GL_CURRENT_TEXTURE_COORDS],
            ORIGIN,
        );
        self.matrix_stack(GL_TEXTURE, GL_TEXTURE_STACK_DEPTH, GL_TEXTURE_MATRIX);
    }

    /// Only the top of a stack can be read, so it is taken apart and put together again.
    fn matrix_stack(&mut self, mode: u32, depth: u32, matrix: u32) {
        self.run(glMatrixMode, &[mode]);
        let mut stack: Vec<Vec<f64>> = Vec::new();
        for level in (0..self.int(depth)).rev() {
            stack.extend(self.get(glGetFloatv, &[matrix], 16));
            (level > 0).then(|| self.run(glPopMatrix, &[]));
        }
        if stack == [IDENTITY] {
            return;
        }
        emit!(self, glMatrixMode(mode));
        for (level, matrix) in stack.iter().rev().enumerate() {
            if level > 0 {
                self.run(glPushMatrix, &[]);
                self.driver().load_matrix(&std::array::from_fn(|at| matrix[at] as f32));
                emit!(self, glPushMatrix());
            }
            self.set(glLoadMatrixf, &[], matrix);
        }
    }
}

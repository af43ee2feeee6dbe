//! Reads the state of the stages that are not programmable.

use super::Missing;
use super::framebuffers::Drawn;
use super::programs::Shaders;
use crate::device::{Counters, Pipeline};
use crate::geometry::{Mode, Options};
use crate::image::Rectangle;
use crate::raster::{
    Blend, DepthStencil, Offset, Operations, Output, Rasterizer, StencilFace, parameter,
};
use crate::sample::Compare;
use gltape_api::constants::*;
use gltape_glsl::Primitive;
use gltape_state::{
    Attribute, BlendEquation, Cap, Clamp, ClipDepth, Context, Corner, CurrentValue, GlEnum,
    PolygonMode, Provoking, RenderMode, ShadeModel, Step, Winding,
};

/// What the core lacks, by the switches that ask for it.
const LACKING: [(&[Cap], &str); 5] = [
    (&[Cap::VertexProgram, Cap::FragmentProgram, Cap::FragmentShaderAti], "assembly programs"),
    (&[Cap::DepthBounds], "the depth bounds test"),
    (&[Cap::DepthClampNear, Cap::DepthClampFar], "clamping depth at one end only"),
    (
        &[
            Cap::ColorTable,
            Cap::PostConvolutionTable,
            Cap::PostMatrixTable,
            Cap::Histogram,
            Cap::Minmax,
        ],
        "the imaging subset",
    ),
    (&[Cap::Convolution1D, Cap::Convolution2D, Cap::Separable2D], "the imaging subset"),
];

/// What limits clears and blits as well as draws.
pub(super) struct Masks {
    pub scissor: Rectangle,
    pub depth: bool,
    pub stencil: u8,
    pub srgb: bool,
    pub discard: bool,
}

impl Masks {
    pub fn of(step: &Step) -> Masks {
        let (context, scissor) = (step.context, step.context.scissors.get(0));
        let [x, y, width, height] = *scissor.rectangle;
        Masks {
            scissor: if *scissor.enabled {
                Rectangle::new([x, y], [width, height])
            } else {
                Rectangle::EVERYTHING
            },
            depth: *context.depth.write,
            stencil: *context.stencil_faces()[0].write_mask as u8,
            srgb: context.enables.is(Cap::FramebufferSrgb) || context.capabilities.is_es(),
            discard: context.enables.is(Cap::RasterizerDiscard)
                || *context.selection.mode != RenderMode::Render,
        }
    }
}

pub(super) fn clamps(setting: Clamp, fixed_point: bool) -> bool {
    setting == Clamp::Always || setting == Clamp::FixedOnly && fixed_point
}

#[inline]
pub(super) fn current(step: &Step, attribute: Attribute) -> [u32; 4] {
    match **step.context.current.get(attribute) {
        CurrentValue::Int(values) => values.map(|it| it as u32),
        CurrentValue::Uint(values) => values,
        value => value.floats().map(f32::to_bits),
    }
}

pub(super) fn depth_range(step: &Step) -> [f32; 2] {
    step.context.viewports.get(0).depth_range.map(|it| it as f32)
}

fn compare(function: gltape_state::Compare) -> Compare {
    Compare::from_gl(function.gl())
}

/// What a pipeline takes from the draw and its shaders rather than from the context.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Use {
    /// What reaches the rasterizer.
    pub primitive: Primitive,
    pub quadrilaterals: bool,
    pub fixed_vertex: bool,
    pub feedback: bool,
    pub count_samples: bool,
}

impl Use {
    pub fn new(shaders: &Shaders, mode: Mode, counters: Option<&Counters>) -> Use {
        let (primitive, quadrilaterals) =
            (mode.primitive(), matches!(mode, Mode::Quads | Mode::QuadStrip));
        let primitive = match (shaders.geometry_output(), primitive) {
            (Some(output), _) => output,
            (_, Primitive::LinesAdjacency) => Primitive::Lines,
            (_, Primitive::TrianglesAdjacency) => Primitive::Triangles,
            _ => primitive,
        };
        let (feedback, count_samples) =
            counters.map_or((false, false), |it| (it.feedback.is_some(), it.samples.is_some()));
        Use {
            primitive,
            quadrilaterals,
            fixed_vertex: shaders.fixed_vertex,
            feedback,
            count_samples,
        }
    }

    /// Whether some primitives are drawn as `mode`.
    fn draws(self, context: &Context, mode: PolygonMode) -> bool {
        match self.primitive {
            Primitive::Points => mode == PolygonMode::Point,
            Primitive::Lines => mode == PolygonMode::Line,
            _ => context.polygons.mode.contains(&mode),
        }
    }
}

fn rasterizer(step: &Step, masks: &Masks, used: Use, multisample: bool) -> Rasterizer {
    let (context, caps) = (step.context, &step.context.capabilities);
    let (on, polygons) = (|cap| context.enables.is(cap), &context.polygons);
    let ([x, y, width, height], [near, far]) =
        (*context.viewports.get(0).rectangle, depth_range(step));
    let flipped = *context.assembly.clip_origin == Corner::UpperLeft;
    let zero_to_one = *context.assembly.clip_depth == ClipDepth::ZeroToOne;
    let depth =
        if zero_to_one { [far - near, near] } else { [(far - near) / 2.0, (far + near) / 2.0] };
    let limit = |pname, at: usize, absent: f32| {
        caps.info.limit(pname).get(at).map_or(absent, |&it| it as f32)
    };
    let sprites = on(Cap::PointSprite) || !caps.features.is_fixed_function();
    let smooth_points =
        on(Cap::PointSmooth) && !multisample && !sprites && used.draws(context, PolygonMode::Point);
    let smallest =
        if smooth_points || multisample { 0.0 } else { limit(GL_ALIASED_POINT_SIZE_RANGE, 0, 1.0) };
    let largest = limit(GL_ALIASED_POINT_SIZE_RANGE, 1, limit(GL_POINT_SIZE_RANGE, 1, 255.0));
    Rasterizer {
        scale: [width / 2.0, if flipped { -height } else { height } / 2.0, depth[0]],
        center: [x + width / 2.0, y + height / 2.0, depth[1]],
        scissor: masks.scissor,
        discard: masks.discard,
        counterclockwise: (*polygons.front == Winding::CounterClockwise) != flipped,
        cull: [0, 1].map(|side| on(Cap::CullFace) && polygons.cull.sides().contains(&side)),
        fill: *polygons.mode,
        offset: Offset {
            enabled: [Cap::OffsetPoint, Cap::OffsetLine, Cap::OffsetFill].map(on),
            factor: *polygons.offset_factor,
            units: *polygons.offset_units,
            clamp: *polygons.offset_clamp,
        },
        first_provokes: *context.assembly.provoking == Provoking::First
            && (!used.quadrilaterals
                || limit(GL_QUADS_FOLLOW_PROVOKING_VERTEX_CONVENTION, 0, 0.0) != 0.0),
        zero_to_one,
        multisample,
        point_size: *context.points.size,
        point_range: [context.points.min_size.max(smallest), context.points.max_size.min(largest)],
        sprites,
        sprite_from_top: (*context.points.sprite_origin == Corner::UpperLeft) != flipped,
        clip_points: !caps.is_es(),
        smooth_points,
        line_width: context.lines.width.min(limit(GL_ALIASED_LINE_WIDTH_RANGE, 1, 255.0)),
        smooth_lines: on(Cap::LineSmooth) && !multisample && used.draws(context, PolygonMode::Line),
        stipple: on(Cap::LineStipple)
            .then_some((*context.lines.stipple_repeat, *context.lines.stipple)),
    }
}

fn options(context: &Context, drawn: &Drawn, used: Use) -> Options {
    let (on, points) = (|cap| context.enables.is(cap), used.draws(context, PolygonMode::Point));
    let bits =
        |set: &dyn Fn(u32) -> bool| (0..8).fold(0, |bits, at| bits | u8::from(set(at)) << at);
    let sized_by_shader = match used.fixed_vertex {
        true => *context.points.attenuation != [1.0, 0.0, 0.0],
        false => on(Cap::ProgramPointSize) || context.capabilities.is_es(),
    };
    Options {
        clip_distances: bits(&|plane| on(Cap::clip(plane))),
        depth_clamp: on(Cap::DepthClamp),
        zero_to_one: *context.assembly.clip_depth == ClipDepth::ZeroToOne,
        clamp_colors: clamps(*context.lighting.clamp_vertex, drawn.fixed_point),
        two_sided: if used.fixed_vertex {
            on(Cap::Lighting) && *context.lighting.two_sided
        } else {
            on(Cap::VertexTwoSide)
        },
        flat_colors: *context.lighting.shade_model == ShadeModel::Flat,
        program_point_size: points && sized_by_shader,
        sprite_units: if points && on(Cap::PointSprite) {
            bits(&|unit| *context.fixed_units.get(unit).env.coord_replace)
        } else {
            0
        },
        edge_flags: context.capabilities.is_compatibility()
            && *context.polygons.mode != [PolygonMode::Fill; 2],
        feedback: used.feedback,
    }
}

fn output(step: &Step, buffer: u32, srgb: bool) -> Result<Output, Missing> {
    let (context, target) = (step.context, step.context.targets.get(buffer));
    let blend = Blend {
        equations: [*target.equation_rgb, *target.equation_alpha],
        sources: [*target.src_rgb, *target.src_alpha],
        destinations: [*target.dst_rgb, *target.dst_alpha],
    };
    if *target.blend && blend.equations[0] as u8 > BlendEquation::Max as u8 {
        return Err("advanced blend equations".into());
    }
    Ok(Output {
        location: buffer as u8,
        blend: target.blend.then_some(blend),
        logic: context
            .enables
            .is(Cap::ColorLogicOp)
            .then_some(context.colors.logic_op.gl() as u8 & 15),
        channels: *target.write,
        srgb,
    })
}

fn tests(context: &Context) -> DepthStencil {
    let depth = context.enables.is(Cap::DepthTest).then(|| compare(*context.depth.compare));
    let faces = context.stencil_faces().map(|face| StencilFace {
        function: compare(*face.compare),
        operations: [*face.fail, *face.depth_fail, *face.pass],
    });
    let stencil = context.enables.is(Cap::StencilTest).then_some(faces);
    DepthStencil { depth, depth_write: depth.is_some() && *context.depth.write, stencil }
}

fn parameters(step: &Step, operations: &Operations) -> Vec<u32> {
    let (context, [near, far]) = (step.context, depth_range(step));
    let mut words = vec![0; parameter::COUNT];
    let mut put = |at: usize, values: &[u32]| words[at..][..values.len()].copy_from_slice(values);
    let range = if context.enables.is(Cap::DepthClamp) {
        [near.min(far), near.max(far)]
    } else {
        [0.0, 1.0]
    };
    put(parameter::DEPTH_RANGE, &range.map(f32::to_bits));
    put(parameter::ALPHA_REFERENCE, &[context.colors.alpha_reference.to_bits()]);
    put(parameter::BLEND_COLOR, &context.colors.blend_color.map(f32::to_bits));
    let faces = context.stencil_faces().map(|face| {
        [face.reference.clamp(0, 255) as u32, *face.mask & 255, *face.write_mask & 255]
    });
    put(parameter::STENCIL, faces.as_flattened());
    let (sampling, mut mask) = (&context.multisample, !0);
    if context.enables.is(Cap::SampleCoverage) {
        mask = !(!0 << (sampling.coverage.clamp(0.0, 1.0) * 4.0) as u32)
            ^ u32::from(*sampling.coverage_inverted).wrapping_neg();
    }
    put(
        parameter::SAMPLE_MASK,
        &[if context.enables.is(Cap::SampleMask) { mask & *sampling.mask } else { mask }],
    );
    words.extend(context.stipple.iter().flatten().filter(|_| operations.polygon_stipple));
    words
}

/// The pipeline, and what it leaves out of the state without making the draw pointless.
pub(super) fn read(
    step: &Step,
    drawn: &Drawn,
    used: Use,
) -> Result<(Pipeline, Option<&'static str>), Missing> {
    let (context, masks) = (step.context, Masks::of(step));
    let on = |cap| context.enables.is(cap);
    if let Some((_, what)) = LACKING.iter().find(|lacking| lacking.0.iter().copied().any(on)) {
        return Err((*what).into());
    }

    let (multisample, filled) =
        (drawn.multisampled && on(Cap::Multisample), used.draws(context, PolygonMode::Fill));
    let rasterizer = rasterizer(step, &masks, used, multisample);
    let alpha_test = (on(Cap::AlphaTest)
        && *context.colors.alpha_compare != gltape_state::Compare::Always)
        .then_some(*context.colors.alpha_compare);
    let operations = Operations {
        outputs: drawn
            .buffers
            .iter()
            .map(|&buffer| output(step, buffer, masks.srgb))
            .collect::<Result<_, _>>()?,
        tests: tests(context),
        alpha_test: alpha_test.map(compare),
        clamp_colors: context.capabilities.is_compatibility()
            && clamps(*context.colors.clamp_fragment, drawn.fixed_point),
        alpha_to_coverage: multisample && on(Cap::AlphaToCoverage),
        alpha_to_one: multisample && on(Cap::AlphaToOne),
        multisample,
        smooth: rasterizer.smooth_lines || rasterizer.smooth_points,
        polygon_stipple: on(Cap::PolygonStipple) && filled && context.stipple.is_some(),
        count_samples: used.count_samples,
    };
    let ignored = match () {
        _ if multisample && on(Cap::SampleShading) && *context.multisample.min_shading > 0.25 => {
            Some("shading each sample")
        }
        _ if on(Cap::PolygonSmooth) && filled && !multisample => Some("polygon antialiasing"),
        _ => None,
    };
    let (options, parameters) = (options(context, drawn, used), parameters(step, &operations));
    Ok((Pipeline { rasterizer, options, operations, parameters }, ignored))
}

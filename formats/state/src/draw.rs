//! Which draws and dispatches GL accepts, and what they write (sections 10.4 and 19).

use crate::arguments::Arguments;
use crate::exec::Exec;
use crate::fault::{Outcome, Rejected, ensure, fault};
use crate::route::{Route, listed, now};
use crate::variable::gl_enum;
use crate::*;
use gltape_api::constants::*;
use gltape_api::{Extension as X, Id, Role};
use gltape_event::Call;
use gltape_event::draw::{Draw, Form, Indirect};

gl_enum! {
    Primitive {
        Points = GL_POINTS, Lines = GL_LINES, LineLoop = GL_LINE_LOOP, LineStrip = GL_LINE_STRIP,
        Triangles = GL_TRIANGLES, TriangleStrip = GL_TRIANGLE_STRIP, TriangleFan = GL_TRIANGLE_FAN,
        Quads = GL_QUADS, QuadStrip = GL_QUAD_STRIP, Polygon = GL_POLYGON,
        LinesAdjacency = GL_LINES_ADJACENCY, LineStripAdjacency = GL_LINE_STRIP_ADJACENCY,
        TrianglesAdjacency = GL_TRIANGLES_ADJACENCY, TriangleStripAdjacency = GL_TRIANGLE_STRIP_ADJACENCY,
        Patches = GL_PATCHES,
    }
}

impl Primitive {
    /// Points, lines or triangles.
    pub fn reduced(self) -> Self {
        use Primitive::*;
        match self {
            Points => Points,
            Lines | LineLoop | LineStrip | LinesAdjacency | LineStripAdjacency => Lines,
            _ => Triangles,
        }
    }

    /// The input type of a geometry shader that takes it.
    fn as_input(self) -> Self {
        use Primitive::*;
        match self {
            LineLoop | LineStrip => Lines,
            TriangleStrip | TriangleFan => Triangles,
            LineStripAdjacency => LinesAdjacency,
            TriangleStripAdjacency => TrianglesAdjacency,
            other => other,
        }
    }
}

const GEOMETRY: &[X] = &[X::ARB_geometry_shader4, X::EXT_geometry_shader, X::OES_geometry_shader];

impl Exec<'_> {
    #[inline]
    pub(crate) fn primitive(&self, mode: u32) -> Outcome<Primitive> {
        let primitive = Primitive::from_gl(mode).ok_or_else(|| self.bad_enum("mode", mode))?;
        let exists = match mode {
            ..GL_QUADS => true,
            GL_QUADS..=GL_POLYGON => self.caps().is_compatibility(),
            GL_PATCHES => self.caps().since(
                40,
                32,
                &[
                    X::ARB_tessellation_shader,
                    X::EXT_tessellation_shader,
                    X::OES_tessellation_shader,
                ],
            ),
            _ => self.caps().since(32, 32, GEOMETRY),
        };
        ensure!(self, exists => Enum MissingEnum, "mode is {}, which this {} context does not have",
            primitive, self.caps().features.to_string());
        Ok(primitive)
    }

    /// What all commands that make fragments need.
    pub(crate) fn can_render(&self) {
        self.complete(self.context.draw_framebuffer);
        self.valid_programs(false);
    }

    /// Follows a primitive through the stages, each of which must take what the one before gives.
    pub(crate) fn can_draw(&self, mode: Primitive) {
        self.can_render();
        let (stage, chosen) =
            (|stage| self.context.stage(self.objects, stage), self.context.program.by);
        if self.context.programs(self.objects, false).any(|it| !it.2.is_reflected()) {
            return;
        }
        let mut flowing = mode;
        if let Some((key, _, it)) = stage(Stage::TessEvaluation).or(stage(Stage::TessControl)) {
            ensure!(self, mode == Primitive::Patches => Operation PrimitiveMismatch,
                "{} tessellates, and takes only GL_PATCHES", self.named(key); "put in use" => chosen);
            flowing = match (it.layout(GL_TESS_GEN_POINT_MODE), it.layout(GL_TESS_GEN_MODE)) {
                (Some(1..), _) => Primitive::Points,
                (_, Some(GL_ISOLINES)) => Primitive::Lines,
                _ => Primitive::Triangles,
            };
        } else if mode == Primitive::Patches {
            ensure!(self, stage(Stage::Vertex).is_some_and(|it| !it.2.has_sources()) => Operation PrimitiveMismatch,
                "GL_PATCHES needs a tessellation shader"; "put in use" => chosen);
        }
        if let Some((key, _, it)) = stage(Stage::Geometry) {
            let input = it.layout(GL_GEOMETRY_INPUT_TYPE).and_then(Primitive::from_gl);
            ensure!(self, input.is_none_or(|input| input == flowing.as_input()) => Operation PrimitiveMismatch,
                "the geometry shader of {} takes {}, not {}", self.named(key), input, flowing; "put in use" => chosen);
            flowing =
                it.layout(GL_GEOMETRY_OUTPUT_TYPE).and_then(Primitive::from_gl).unwrap_or(flowing);
        }
        if let Some(capture) = self.context.capture(self.objects) {
            let captured = if self.captures_strictly() { flowing } else { flowing.reduced() };
            ensure!(self, captured == capture.primitive => Operation PrimitiveMismatch,
                "transform feedback captures {}, not {}", capture.primitive, flowing; "begun" => capture.by);
        }
    }

    /// ES without geometry shaders captures only plain, direct draws that fit (ES 3.0, section 2.15.2).
    fn captures_strictly(&self) -> bool {
        self.caps().is_es() && !self.caps().since(0, 32, GEOMETRY)
    }

    /// Passes the gate, and notes that the GPU may have written every buffer that the programs can.
    pub(crate) fn drawn(&mut self, effect: Effect) -> Outcome {
        self.finish(effect)?;
        let (context, objects, compute) =
            (&*self.context, &*self.objects, matches!(effect, Effect::Dispatch(_)));
        let mut written = Vec::new();
        for (_, program, executable) in context.programs(objects, compute) {
            let bound = |target, index| *context.indexed_buffer(objects, target, index);
            if !executable.is_reflected() {
                let all = [IndexedTarget::Storage, IndexedTarget::AtomicCounter]
                    .into_iter()
                    .filter_map(|target| context.indexed_buffers(objects, target));
                written.extend(all.flat_map(Slots::iter).map(|(_, range)| **range));
            }
            written.extend(
                program.storage_bindings.iter().map(|index| bound(IndexedTarget::Storage, **index)),
            );
            written.extend(
                executable
                    .reflection
                    .atomic_buffers
                    .iter()
                    .map(|it| bound(IndexedTarget::AtomicCounter, it.binding)),
            );
            let units = executable
                .images
                .iter()
                .flat_map(|&image| program.uniforms.words(executable, image));
            written.extend(units.filter_map(|&unit| {
                Some(objects.get(context.images.get(unit).texture?)?.buffer.value?.0)
            }));
        }
        if !compute && context.capture(objects).is_some() {
            written
                .extend(self.object(*context.feedback)?.buffers.iter().map(|(_, range)| **range));
        }
        for (key, range) in written.into_iter().filter_map(|range| Some((range.buffer?, range))) {
            self.write_buffer(key, range.within(u64::MAX), Source::Gpu)?;
        }
        Ok(())
    }
}

fn indirect(x: &Exec<'_>, commands: &Indirect<'_>, offset: u64, indexed: bool) -> Outcome {
    x.non_negative("drawcount", commands.count);
    x.aligned("stride", x.non_negative("stride", commands.stride), 4);
    x.aligned("indirect", offset, 4);
    if indexed {
        x.bound_buffer(BufferTarget::Element).ok();
    }
    if x.caps().is_es() {
        let key = x.bound_array(false);
        for (attribute, _, binding) in x.object(key)?.arrays() {
            ensure!(x, binding.source.buffer.is_some() => Operation ClientArray,
                "{} is enabled and has no buffer", attribute; "set" => binding.source.by);
        }
    }
    if let Some(offset) = commands.count_offset {
        x.aligned("drawcount", offset as u64, 4);
        x.read_within(x.bound_buffer(BufferTarget::Parameter)?, offset as u64, 4)?;
    }
    // Only the compatibility profile reads commands from the program's memory.
    if x.context.buffer(x.objects, BufferTarget::DrawIndirect).is_some()
        || !x.caps().is_compatibility()
        || commands.count_offset.is_some()
    {
        x.read_within(x.bound_buffer(BufferTarget::DrawIndirect)?, offset, commands.bytes())?;
    }
    Ok(())
}

fn draw(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let draw = Draw::of(c).ok_or(Rejected)?;
    if let Ok(mode) = x.primitive(draw.mode) {
        x.can_draw(mode);
    }
    x.bound_array(!x.caps().is_core());
    match draw.index_type {
        None | Some(GL_UNSIGNED_BYTE | GL_UNSIGNED_SHORT) => {}
        Some(GL_UNSIGNED_INT) if x.caps().since(10, 30, &[X::OES_element_index_uint]) => {}
        Some(GL_UNSIGNED_INT) => drop(x.missing_enum("type", GL_UNSIGNED_INT)),
        Some(other) => drop(x.bad_enum("type", other)),
    }
    let mut vertices = 0_u64;
    for run in draw.runs() {
        let (count, instances) = (
            x.non_negative("count", run.count),
            x.non_negative("the instance count", run.instances),
        );
        vertices = vertices.saturating_add(count * instances);
        if draw.index_type.is_none() {
            x.non_negative("first", run.first);
        }
    }
    match draw.form {
        Form::Single { range: Some((start, end)), .. } => {
            ensure!(x, start <= end => Value InvalidValue, "end ({}) is less than start ({})", end, start);
        }
        Form::Single { .. } => {}
        Form::Multi(count) => drop(x.non_negative("drawcount", count)),
        Form::Indirect(commands) => {
            let indexed = draw.index_type.is_some();
            indirect(x, &commands, c.address(1 + usize::from(indexed)), indexed)?;
        }
        Form::Feedback { object, stream, instances } => {
            x.non_negative("the instance count", instances);
            x.below("stream", stream, x.limits().vertex_streams);
            let key = if object == 0 {
                x.context.defaults.feedback
            } else {
                x.existing_or(GlError::Value, object)?
            };
            ensure!(x, x.object(key)?.ended => Operation FeedbackSetup, "{} has never been ended", x.named(key));
        }
    }
    if let Some(capture) = x.context.capture(x.objects).filter(|_| x.captures_strictly()) {
        let vertices = vertices - vertices % [1, 2, 3][capture.primitive.gl().min(2) as usize];
        ensure!(x, draw.index_type.is_none() && !matches!(draw.form, Form::Indirect(_)) && vertices <= capture.room =>
            Operation FeedbackActive, "this version of ES captures only direct, unindexed draws, and {} more vertices fit",
            capture.room; "begun" => capture.by);
        let room = capture.room.saturating_sub(vertices);
        x.change(*x.context.feedback)?.active.value = Some(Capture { room, ..*capture });
    }
    x.drawn(Effect::Draw)
}

fn dispatch(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    ensure!(x, x.context.stage(x.objects, Stage::Compute).is_some() => Operation NoProgram,
        "no compute shader is in use"; "chosen" => x.context.program.by);
    x.valid_programs(true);
    let groups = if c.last() == 0 {
        let offset = x.non_negative("indirect", c.long(0));
        x.aligned("indirect", offset, 4);
        let buffer = x.bound_buffer(BufferTarget::DispatchIndirect)?;
        x.read_within(buffer, offset, 12)?;
        Groups::Indirect { buffer, offset }
    } else {
        let (counts, pname) = ([0, 1, 2].map(|axis| c.uint(axis)), GL_MAX_COMPUTE_WORK_GROUP_COUNT);
        for (count, &most) in counts.into_iter().zip(x.caps().info.limit(pname)) {
            x.at_most(
                "a group count",
                count.into(),
                Limit { pname, value: most as u32, unknown: false },
            );
        }
        Groups::Direct(counts)
    };
    x.drawn(Effect::Dispatch(groups))
}

pub(crate) fn route(id: Id) -> Option<Route> {
    use Id::*;
    Some(match id {
        glDispatchCompute | glDispatchComputeGroupSizeARB => listed(Area::None, dispatch),
        glDispatchComputeIndirect => now(Area::None, dispatch),
        glArrayElement => return None,
        _ if id.function().role != Role::Draw => return None,
        _ if id.function().name.contains("Indirect") => now(Area::None, draw),
        // Section 21.4 of the compatibility profile forbids compiling these.
        _ if id.function().name.contains("Instanced")
            && !id.function().name.contains("Feedback") =>
        {
            now(Area::None, |x, c| match x.context.compiling.is_some() {
                true => Err(
                    fault!(x => Operation NotListable, "an instanced draw cannot go into a display list"; "begun" => x.context.compiling.by),
                ),
                false => draw(x, c),
            })
        }
        _ => listed(Area::None, draw),
    })
}

//! The kernels of the vertex and the geometry stage, and the columns that they write.

use super::fetch::{self, ATTRIBUTE_WORDS, Fetch, attribute_of};
use crate::raster::varyings;
use crate::shader::{Compiled, Frame, Linked, StageKey};
use gltape_glsl::ir::{Builder, Region, Value};
use gltape_glsl::{Environment, Input, Interpolation, Memory, Port, Stage, System, TextureRequest};
use gltape_shade::Backend;
use gltape_state::Attribute;
use std::sync::Arc;

/// The columns that the last stage starts with.
pub mod column {
    /// Four clip coordinates.
    pub const CLIP: usize = 0;
    /// See [`super::outside`].
    pub const OUTSIDE: usize = 4;
    /// In 256ths of a pixel. It and the next three mean nothing if the vertex needs clipping.
    pub const X: usize = 5;
    pub const Y: usize = 6;
    pub const Z: usize = 7;
    /// The reciprocal of w.
    pub const Q: usize = 8;
    pub const COUNT: usize = 9;
}

/// The planes that a vertex is outside of.
pub mod outside {
    /// Left, right, bottom and top of the view volume.
    pub const SIDES: u32 = 0xf;
    /// Near and far.
    pub const DEPTH: u32 = 0x30;
    /// The first of eight clip distances.
    pub const USER: u32 = 6;
    /// Too far to a side for integer coordinates, or behind the eye.
    pub const GUARD: u32 = 1 << 14;
    /// The first of eight cull distances.
    pub const CULL: u32 = 16;
    /// The planes that a triangle is really cut by.
    pub const CUTS: u32 = DEPTH | 0xff << USER | GUARD;
}

/// The parameter words of both kernels, before the attributes'.
pub mod parameter {
    pub const SCALE: usize = 0;
    pub const CENTER: usize = 3;
    pub const BASE_VERTEX: usize = 6;
    pub const BASE_INSTANCE: usize = 7;
    pub const DRAW_ID: usize = 8;
    pub const COUNT: usize = 9;
}

/// How far from the origin window coordinates may lie, in pixels.
pub const GUARD_BAND: f32 = 65536.0;

/// The calls that a geometry kernel makes, plus the stream.
pub const EMIT_VERTEX: u32 = 0;
pub const END_PRIMITIVE: u32 = 4;

/// The state that changes the code of the last stage before the rasterizer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    pub clip_distances: u8,
    pub depth_clamp: bool,
    pub zero_to_one: bool,
    pub clamp_colors: bool,
    pub two_sided: bool,
    pub flat_colors: bool,
    pub program_point_size: bool,
    /// The texture units whose coordinates a point replaces.
    pub sprite_units: u8,
    pub edge_flags: bool,
    pub feedback: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    pub vertex: StageKey,
    pub geometry: Option<StageKey>,
    pub fragment: u32,
    pub options: Options,
    pub attributes: Vec<(Attribute, Fetch)>,
}

impl Key {
    pub fn header(&self) -> usize {
        parameter::COUNT + ATTRIBUTE_WORDS * self.attributes.len()
    }
}

/// Where one of the fragment stage's inputs comes from.
#[derive(Clone, Copy, Debug)]
pub struct Varying {
    /// For a primitive that faces the front, and for one that does not.
    pub columns: [u16; 2],
    pub flat: bool,
    /// The component of the point's coordinate that replaces it on a point.
    pub sprite: Option<u8>,
}

/// The vertex kernel's column and the corner for each input of a geometry kernel after the first two,
/// which are the primitive's number and the invocation's.
pub type Reads = Vec<(usize, usize)>;

pub struct Stages {
    pub vertex: Arc<Compiled>,
    /// The number of columns that the vertex kernel writes.
    pub vertex_columns: usize,
    pub geometry: Option<(Arc<Compiled>, Reads)>,
    pub outputs: Outputs,
}

/// The columns of the last stage.
#[derive(Default)]
pub struct Outputs {
    /// For each column after the fixed ones. `None` is the edge flag.
    ports: Vec<Option<Port>>,
    pub varyings: Vec<Varying>,
    pub clip_distances: Vec<usize>,
    pub point_size: Option<usize>,
    pub layer: Option<usize>,
    pub primitive_id: Option<usize>,
    pub edge_flag: Option<usize>,
    /// For each feedback buffer, its stream and the column of each word.
    pub feedback: Vec<(u8, Vec<Option<usize>>)>,
}

impl Outputs {
    pub fn columns(&self) -> usize {
        column::COUNT + self.ports.len()
    }

    /// Whether nothing depends on the provoking vertex or on the order of a primitive's vertices.
    pub fn is_smooth(&self) -> bool {
        self.feedback.is_empty() && self.layer.is_none() && !self.varyings.iter().any(|it| it.flat)
    }

    fn column(&mut self, port: Option<Port>) -> usize {
        let known = self.ports.iter().position(|known| *known == port);
        column::COUNT
            + known.unwrap_or_else(|| {
                self.ports.push(port);
                self.ports.len() - 1
            })
    }

    fn new(last: &Stage, linked: &Linked, fragment: &Stage, options: Options) -> Outputs {
        let mut outputs = Outputs::default();
        for (port, interpolation) in varyings(fragment) {
            let front = outputs.column(Some(port.clone()));
            let mut varying = Varying {
                columns: [front as u16; 2],
                flat: interpolation == Interpolation::Flat,
                sprite: None,
            };
            match *port {
                Port::Color { secondary, component, .. } => {
                    let back = Port::Color { back: true, secondary, component };
                    if options.two_sided && last.outputs.contains(&back) {
                        varying.columns[1] = outputs.column(Some(back)) as u16;
                    }
                    varying.flat |= options.flat_colors && interpolation == Interpolation::Default;
                }
                Port::TexCoord { unit, component }
                    if options.sprite_units >> (unit & 7) & 1 == 1 =>
                {
                    varying.sprite = Some(component);
                }
                _ => {}
            }
            outputs.varyings.push(varying);
        }
        for plane in (0..8).filter(|plane| options.clip_distances >> plane & 1 == 1) {
            let column = outputs.column(Some(Port::ClipDistance(plane)));
            outputs.clip_distances.push(column);
        }
        let mut written =
            |port: Port| last.outputs.contains(&port).then(|| outputs.column(Some(port)));
        let point_size = options.program_point_size.then(|| written(Port::PointSize)).flatten();
        let (layer, primitive_id) = (written(Port::Layer), written(Port::PrimitiveId));
        let edge_flag = options.edge_flags.then(|| outputs.column(None));
        for buffer in linked.program.feedback.iter().filter(|_| options.feedback) {
            let words =
                buffer.words.iter().map(|port| port.clone().map(|port| outputs.column(Some(port))));
            let words = words.collect();
            outputs.feedback.push((buffer.stream, words));
        }
        Outputs { point_size, layer, primitive_id, edge_flag, ..outputs }
    }
}

/// What a stage gave for a port, or what stands in for it.
fn output(b: &Builder, stage: &Stage, values: &[Value], port: &Port, options: Options) -> Value {
    let value = stage.outputs.iter().position(|known| known == port).map(|at| values[at]);
    match (port, value) {
        (Port::Color { .. }, Some(value)) if options.clamp_colors => b.fclamp(value, 0.0, 1.0),
        (_, Some(value)) => value,
        (Port::Color { component: 3, .. } | Port::TexCoord { component: 3, .. }, None) => {
            b.float(1.0)
        }
        (_, None) => b.int(0),
    }
}

/// The number of parameter words that the user clip planes take, after the attributes, if any is on.
pub const CLIP_PLANE_WORDS: usize = 32;

/// Builds the columns of the last stage.
struct Finisher<'a> {
    frame: Frame<'a>,
    stage: &'a Stage,
    outputs: &'a Outputs,
    options: Options,
    /// The parameter word of the first user clip plane.
    planes: usize,
}

impl Finisher<'_> {
    fn port(&mut self, b: &Builder, values: &[Value], port: &Port) -> Value {
        let read = |port: &Port| output(b, self.stage, values, port, self.options);
        match *port {
            Port::ClipDistance(plane) if !writes_distances(self.stage) => {
                let source =
                    if writes_clip_vertex(self.stage) { Port::ClipVertex } else { Port::Position };
                let vertex = [0, 1, 2, 3].map(|component| read(&source(component)));
                let at = self.planes + 4 * usize::from(plane);
                b.dot(&vertex, &[0, 1, 2, 3].map(|word| self.frame.parameter(b, at + word)))
            }
            _ => read(port),
        }
    }

    fn columns(&mut self, b: &Builder, values: &[Value], edge_flag: Value) -> Vec<Value> {
        let clip = [0, 1, 2, 3].map(|component| self.port(b, values, &Port::Position(component)));
        let [x, y, z, w] = clip;
        let q = b.fdiv(1.0, w);
        let window = [0, 1, 2].map(|axis| {
            let scale = self.frame.parameter(b, parameter::SCALE + axis);
            b.fma(b.fmul(clip[axis], q), scale, self.frame.parameter(b, parameter::CENTER + axis))
        });
        let mut planes = vec![(b.fneg(w), x), (x, w), (b.fneg(w), y), (y, w)];
        if !self.options.depth_clamp {
            planes.extend([
                (if self.options.zero_to_one { b.float(0.0) } else { b.fneg(w) }, z),
                (z, w),
            ]);
        }
        let mut code = b.int(0);
        let mut mark = |inside: Value, bit: u32| code = b.or(code, b.and_not(bit, inside));
        (0..).zip(planes).for_each(|(at, (low, high))| mark(b.fle(low, high), 1 << at));
        let near = |value: Value| b.flt(b.fabs(value), GUARD_BAND);
        mark(b.and(b.and(near(window[0]), near(window[1])), b.flt(0.0, w)), outside::GUARD);
        for plane in 0..8 {
            if self.options.clip_distances >> plane & 1 == 1 {
                let distance = self.port(b, values, &Port::ClipDistance(plane));
                mark(b.fle(0.0, distance), 1 << (outside::USER + u32::from(plane)));
            }
            let distance = self.port(b, values, &Port::CullDistance(plane));
            mark(b.fle(0.0, distance), 1 << (outside::CULL + u32::from(plane)));
        }
        let fixed = |value: Value| b.round_to_int(b.fmul(value, 256.0));
        let mut columns = vec![x, y, z, w, code, fixed(window[0]), fixed(window[1]), window[2], q];
        for port in &self.outputs.ports {
            columns.push(port.as_ref().map_or(edge_flag, |port| self.port(b, values, port)));
        }
        columns
    }
}

impl Environment for Finisher<'_> {
    fn region(&mut self, b: &Builder, memory: Memory) -> Region {
        self.frame.region(b, memory)
    }

    fn texture(&mut self, b: &Builder, request: &TextureRequest) -> [Value; 4] {
        self.frame.texture(b, request)
    }

    fn emit_vertex(&mut self, b: &Builder, stream: u8, outputs: &[Value], mask: Value) {
        let columns = self.columns(b, outputs, b.float(1.0));
        b.call(EMIT_VERTEX + u32::from(stream & 3), &columns, 0, mask);
    }

    fn end_primitive(&mut self, b: &Builder, stream: u8, mask: Value) {
        b.call(END_PRIMITIVE + u32::from(stream & 3), &[], 0, mask);
    }
}

fn writes_distances(stage: &Stage) -> bool {
    stage.outputs.iter().any(|port| matches!(port, Port::ClipDistance(_)))
}

fn writes_clip_vertex(stage: &Stage) -> bool {
    stage.outputs.iter().any(|port| matches!(port, Port::ClipVertex(_)))
}

/// The programs that the stages come from, and the stages.
pub struct Sources<'a> {
    pub vertex: (&'a Arc<Linked>, &'a Stage),
    pub geometry: Option<(&'a Arc<Linked>, &'a Stage)>,
    pub fragment: &'a Stage,
}

/// A vertex kernel's inputs are the vertex's index and the instance; group word 0 has its lanes.
pub fn compile(key: &Key, sources: &Sources, backend: Backend) -> Stages {
    let (options, (linked, stage)) = (key.options, sources.vertex);
    let last = sources.geometry.unwrap_or(sources.vertex);
    let outputs = Outputs::new(last.1, last.0, sources.fragment, options);
    let planes = key.header();
    let header = planes + if options.clip_distances != 0 { CLIP_PLANE_WORDS } else { 0 };

    let b = Builder::new();
    let mut frame = Frame::new(stage, &key.vertex, header);
    let indices = [b.input(0), b.input(1)];
    let mut fetched = vec![None; key.attributes.len()];
    let mut attribute = |frame: &mut Frame, wanted: Attribute| {
        let index = key.attributes.iter().position(|known| known.0 == wanted);
        index.map_or([b.int(0); 4], |index| {
            let at = parameter::COUNT + ATTRIBUTE_WORDS * index;
            *fetched[index].get_or_insert_with(|| {
                fetch::build(&b, frame, (index, key.attributes[index].1), at, indices)
            })
        })
    };
    let inputs = stage.inputs.iter().map(|input| match (input, attribute_of(input)) {
        (_, Some((wanted, component))) => attribute(&mut frame, wanted)[usize::from(component & 3)],
        (Input::System(System::VertexId), _) => indices[0],
        (Input::System(System::InstanceId), _) => indices[1],
        (Input::System(System::BaseVertex), _) => frame.parameter(&b, parameter::BASE_VERTEX),
        (Input::System(System::BaseInstance), _) => frame.parameter(&b, parameter::BASE_INSTANCE),
        (Input::System(System::DrawId), _) => frame.parameter(&b, parameter::DRAW_ID),
        _ => b.int(0),
    });
    let inputs: Vec<_> = inputs.collect();
    let values = stage.inline(&b, &inputs, b.mask_from_bits(b.group_word(0)), &mut frame).outputs;
    let mut passed: Vec<&Port> = Vec::new();
    let mut columns = Vec::new();
    let geometry =
        sources.geometry.zip(key.geometry.as_ref()).map(|((linked, next), stage_key)| {
            let g = Builder::new();
            let mut reads = Vec::new();
            let inputs = next.inputs.iter().map(|input| match input {
                Input::PerVertex { vertex, port } => {
                    let column =
                        passed.iter().position(|&known| known == port).unwrap_or_else(|| {
                            passed.push(port);
                            columns.push(output(&b, stage, &values, port, options));
                            passed.len() - 1
                        });
                    reads.push((column, usize::from(*vertex)));
                    g.input(1 + reads.len())
                }
                Input::System(System::PrimitiveIdIn) => g.input(0),
                Input::System(System::InvocationId) => g.input(1),
                _ => g.int(0),
            });
            let inputs: Vec<_> = inputs.collect();
            let frame = Frame::new(next, stage_key, header);
            let mut finisher = Finisher { frame, stage: next, outputs: &outputs, options, planes };
            next.inline(&g, &inputs, g.mask_from_bits(g.group_word(0)), &mut finisher);
            (Compiled::new(g, finisher.frame.into_slots(), linked, backend), reads)
        });
    if geometry.is_none() {
        let edge_flag = attribute(&mut frame, Attribute::EDGE_FLAG)[0];
        let mut finisher = Finisher { frame, stage, outputs: &outputs, options, planes };
        columns = finisher.columns(&b, &values, edge_flag);
        frame = finisher.frame;
    }
    columns.iter().enumerate().for_each(|(slot, &value)| b.output(slot, value));
    let vertex = Compiled::new(b, frame.into_slots(), linked, backend);
    Stages { vertex, vertex_columns: columns.len(), geometry, outputs }
}

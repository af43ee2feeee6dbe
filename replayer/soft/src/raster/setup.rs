//! Turns shaded vertices into shapes and their records (OpenGL 4.6, sections 14.4 and 14.6).

use super::{Edge, Shape, record};
use crate::geometry::{Outputs, column, outside};
use crate::image::Rectangle;

use gltape_shade::Lanes;
use gltape_state::PolygonMode;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Offset {
    /// By [`PolygonMode`].
    pub enabled: [bool; 3],
    pub factor: f32,
    pub units: f32,
    pub clamp: f32,
}

/// The state that setup reads. Pairs are for the front, then the back.
#[derive(Clone, Debug, PartialEq)]
pub struct Rasterizer {
    /// From normalized device coordinates to the window's.
    pub scale: [f32; 3],
    pub center: [f32; 3],
    pub scissor: Rectangle,
    pub discard: bool,
    pub counterclockwise: bool,
    pub cull: [bool; 2],
    pub fill: [PolygonMode; 2],
    pub offset: Offset,
    pub first_provokes: bool,
    pub zero_to_one: bool,
    pub multisample: bool,
    pub point_size: f32,
    pub point_range: [f32; 2],
    /// Whether points keep their exact size and position.
    pub sprites: bool,
    pub sprite_from_top: bool,
    /// Whether a point whose centre is past a side of the view volume is dropped.
    pub clip_points: bool,
    pub smooth_points: bool,
    pub line_width: f32,
    pub smooth_lines: bool,
    /// The factor and the pattern.
    pub stipple: Option<(u32, u16)>,
}

/// Shaded vertices, sixteen to a group, each group with all its columns.
#[derive(Clone, Copy)]
pub struct Vertices<'a> {
    pub lanes: &'a [Lanes],
    pub columns: usize,
}

/// A group's columns, and a lane.
#[derive(Clone, Copy)]
pub struct Vertex<'a>(&'a [Lanes], usize);

impl<'a> Vertices<'a> {
    #[inline]
    pub fn get(self, index: u32) -> Vertex<'a> {
        let index = index as usize;
        Vertex(&self.lanes[index / 16 * self.columns..][..self.columns], index % 16)
    }
}

impl Vertex<'_> {
    #[inline]
    pub fn word(self, column: usize) -> u32 {
        self.0[column].0[self.1 % 16]
    }

    #[inline]
    pub fn float(self, column: usize) -> f32 {
        f32::from_bits(self.word(column))
    }

    #[inline]
    fn at(self) -> [i32; 2] {
        [self.word(column::X) as i32, self.word(column::Y) as i32]
    }

    /// As vertex `index` of its primitive.
    #[inline]
    pub(super) fn corner(self, index: usize) -> Corner {
        let q = self.float(column::Q);
        let weights = [if index == 1 { q } else { 0.0 }, if index == 2 { q } else { 0.0 }];
        Corner { at: self.at(), z: self.float(column::Z), q, weights }
    }
}

/// A point of a primitive in the window.
#[derive(Clone, Copy, Debug)]
pub(super) struct Corner {
    /// In 256ths of a pixel.
    pub at: [i32; 2],
    pub z: f32,
    pub q: f32,
    /// Those of the primitive's second and third vertex, over w.
    pub weights: [f32; 2],
}

impl Corner {
    pub fn position(&self) -> [f32; 2] {
        [self.at[0] as f32 / 256.0, self.at[1] as f32 / 256.0]
    }

    /// In the order of a record's planes.
    pub fn values(&self) -> [f32; 4] {
        [self.z, self.q, self.weights[0], self.weights[1]]
    }
}

/// What a primitive's fragments take their inputs from.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub vertices: [Vertex<'a>; 3],
    pub provoking: Vertex<'a>,
    pub front: bool,
    pub id: u32,
    /// The polygon offset of a triangle that is drawn as lines or points.
    pub bias: f32,
}

/// The planes of a record, in its order.
pub(super) type Planes = [[f32; 3]; 4];

/// The two planes of distance and the radius, for what is not antialiased.
pub(super) const SOLID: [f32; 7] = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];

#[derive(Default)]
pub struct Shapes {
    pub shapes: Vec<Shape>,
    pub records: Vec<u32>,
}

impl Shapes {
    pub fn clear(&mut self) {
        self.shapes.clear();
        self.records.clear();
    }
}

pub struct Setup<'a> {
    pub(super) state: &'a Rasterizer,
    pub(super) outputs: &'a Outputs,
    pub(super) out: &'a mut Shapes,
    /// The scissor, within the framebuffer.
    pub(super) bounds: Rectangle,
    /// The same, within the viewport, which triangles are not cut to by clipping.
    viewport: Rectangle,
    /// The depth buffer's resolution; `None` if it holds floats.
    depth_step: Option<f32>,
    layers: u32,
    command: u16,
    /// The position in the line stipple.
    pub stipple: u32,
}

/// Twice the signed area.
#[inline]
fn area([a, b, c]: [[i32; 2]; 3]) -> i64 {
    i64::from(b[0] - a[0]) * i64::from(c[1] - a[1])
        - i64::from(c[0] - a[0]) * i64::from(b[1] - a[1])
}

#[inline(always)]
fn planes(corners: &[Corner; 3], area: i64) -> Planes {
    let scale = 256.0 / area as f32;
    let step = |at: usize, axis: usize| (corners[at].at[axis] - corners[0].at[axis]) as f32 * scale;
    let (x1, y1, x2, y2) = (step(1, 0), step(1, 1), step(2, 0), step(2, 1));
    let (first, second, third) = (corners[0].values(), corners[1].values(), corners[2].values());
    let plane = |at: usize| {
        let (d1, d2) = (second[at] - first[at], third[at] - first[at]);
        [first[at], d1 * y2 - d2 * y1, d2 * x1 - d1 * x2]
    };
    [plane(0), plane(1), plane(2), plane(3)]
}

impl<'a> Setup<'a> {
    /// `size` is the framebuffer's, with its layers.
    pub fn new(
        state: &'a Rasterizer,
        outputs: &'a Outputs,
        (size, depth_step): ([u32; 3], Option<f32>),
        command: u16,
        out: &'a mut Shapes,
    ) -> Setup<'a> {
        let bounds = state.scissor.meet(Rectangle::of_size(size));
        let side = |sign: f32| {
            [0, 1].map(|axis| (state.center[axis] + sign * state.scale[axis].abs() + 0.499) as i32)
        };
        let viewport = bounds.meet(Rectangle { low: side(-1.0), high: side(1.0) });
        Setup {
            state,
            outputs,
            out,
            bounds,
            viewport,
            depth_step,
            layers: size[2],
            command,
            stipple: 0,
        }
    }

    pub(super) fn source<'v>(&self, vertices: [Vertex<'v>; 3], last: usize, id: u32) -> Source<'v> {
        let provoking = vertices[if self.state.first_provokes { 0 } else { last }];
        Source { vertices, provoking, front: true, id, bias: 0.0 }
    }

    /// Appends a record, and gives its place. On a `point`, sprite coordinates are replaced.
    #[inline(always)]
    pub(super) fn record(
        &mut self,
        source: &Source,
        origin: [f32; 2],
        planes: &Planes,
        point: bool,
        smooth: [f32; 7],
    ) -> u32 {
        let (records, varyings) = (&mut self.out.records, &self.outputs.varyings);
        let (start, [v0, v1, v2]) = (records.len(), source.vertices);

        let mut header = [0; record::VARYINGS];
        header[..2].copy_from_slice(&origin.map(f32::to_bits));
        header[record::Z..record::W].copy_from_slice(bytemuck::cast_slice(planes));
        header[record::W] = v1.word(column::CLIP + 3);
        header[record::W + 1] = v2.word(column::CLIP + 3);
        header[record::FRONT] = u32::from(source.front).wrapping_neg();
        header[record::ID] =
            self.outputs.primitive_id.map_or(source.id, |at| source.provoking.word(at));
        records.extend_from_slice(&header);
        records.resize(start + record::VARYINGS + 3 * varyings.len(), 0);
        let (rest, _) = records[start + record::VARYINGS..].as_chunks_mut();
        for (words, varying) in rest.iter_mut().zip(varyings) {
            let column = usize::from(varying.columns[usize::from(!source.front)]);
            *words = match varying.sprite {
                Some(component) if point => {
                    [[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0; 3], [1.0, 0.0, 0.0]]
                        [usize::from(component & 3)]
                    .map(f32::to_bits)
                }
                _ if varying.flat => [source.provoking.word(column), 0, 0],
                _ => {
                    let first = v0.float(column);
                    bytemuck::must_cast([first, v1.float(column) - first, v2.float(column) - first])
                }
            };
        }
        if self.state.smooth_lines || self.state.smooth_points {
            records.extend(smooth.map(f32::to_bits));
        }
        start as u32
    }

    /// `bounds` must not be empty, nor reach past the framebuffer.
    #[inline]
    pub(super) fn push(
        &mut self,
        source: &Source,
        bounds: Rectangle,
        edges: [Edge; 3],
        record: u32,
    ) {
        let layer =
            self.outputs.layer.map_or(0, |at| source.provoking.word(at).min(self.layers - 1));

        self.out.shapes.push(Shape::new(bounds, edges, record, self.command, layer as u16));
    }

    /// The pixels that have samples within the box around some points.
    #[inline]
    pub(super) fn around<const N: usize>(&self, points: [[i32; 2]; N]) -> Rectangle {
        let [first, last] = if self.state.multisample { [32, 224] } else { [128; 2] };
        let (mut low, mut high) = (points[0], points[0]);
        for point in points {
            low = [low[0].min(point[0]), low[1].min(point[1])];
            high = [high[0].max(point[0]), high[1].max(point[1])];
        }
        let pixels =
            |[x, y]: [i32; 2], sample: i32| [(x - sample + 255) >> 8, (y - sample + 255) >> 8];
        Rectangle { low: pixels(low, last), high: pixels(high, first) }
    }

    fn bias(&self, fill: PolygonMode, corners: &[Corner; 3], depth: [f32; 3]) -> f32 {
        let offset = &self.state.offset;
        if !offset.enabled[fill as usize] {
            return 0.0;
        }
        let step = self.depth_step.unwrap_or_else(|| {
            let greatest = corners.iter().fold(0f32, |most, corner| most.max(corner.z.abs()));
            f32::from_bits(greatest.to_bits() & 0xff << 23) * f32::EPSILON
        });
        let bias = offset.factor * depth[1].abs().max(depth[2].abs()) + offset.units * step;
        match offset.clamp {
            clamp if clamp > 0.0 => bias.min(clamp),
            clamp if clamp < 0.0 => bias.max(clamp),
            _ => bias,
        }
    }

    /// Whether a polygon of this signed area faces the front, unless it is culled.
    #[inline]
    fn facing(&self, area: i64) -> Option<bool> {
        let front = (area > 0) == self.state.counterclockwise;
        (!self.state.cull[usize::from(!front)]).then_some(front)
    }

    #[inline]
    fn fill(
        &mut self,
        source: &Source,
        corners: impl FnOnce() -> [Corner; 3],
        at: [[i32; 2]; 3],
        area: i64,
    ) {
        let bounds = self.around(at).meet(self.viewport);
        if area == 0 || bounds.is_empty() {
            return;
        }
        let [a, b, c] = if area > 0 { at } else { [at[0], at[2], at[1]] };
        let edges = [Edge::through(a, b), Edge::through(b, c), Edge::through(c, a)];
        // Most triangles of a fine mesh have a few pixel centres in their box, and many cover none of them.
        let ([x, y], [right, top]) = (bounds.low, [bounds.high[0] - 1, bounds.high[1] - 1]);
        if !self.state.multisample && (right - x) | (top - y) <= 1 {
            let outside = |x: i32, y: i32| {
                let at = [256 * x + 128, 256 * y + 128];
                edges[0].at(at) | edges[1].at(at) | edges[2].at(at)
            };
            if outside(x, y) & outside(right, y) & outside(x, top) & outside(right, top) < 0 {
                return;
            }
        }
        let corners = corners();
        let mut planes = planes(&corners, area);
        planes[0][0] += self.bias(PolygonMode::Fill, &corners, planes[0]);
        let record = self.record(source, corners[0].position(), &planes, false, SOLID);
        self.push(source, bounds, edges, record);
    }

    /// `boundary` gives a bit for each edge that is drawn if the triangle is not filled.
    #[inline]
    pub fn triangle(&mut self, vertices: [Vertex; 3], id: u32, boundary: impl FnOnce() -> u8) {
        let [p, q, r] = vertices;
        let [a, b, c] = [p.word(column::OUTSIDE), q.word(column::OUTSIDE), r.word(column::OUTSIDE)];
        if a & b & c & !outside::GUARD != 0 {
            return;
        }
        if (a | b | c) & outside::CUTS != 0 || self.state.fill != [PolygonMode::Fill; 2] {
            return self.polygon(vertices, a | b | c, id, boundary());
        }
        let at = [p.at(), q.at(), r.at()];
        let area = area(at);
        if let Some(front) = self.facing(area) {
            let source = Source { front, ..self.source(vertices, 2, id) };
            self.fill(&source, || [p.corner(0), q.corner(1), r.corner(2)], at, area);
        }
    }

    /// A triangle that may need clipping, or is drawn as lines or points.
    #[inline(never)]
    fn polygon(&mut self, vertices: [Vertex; 3], outside: u32, id: u32, boundary: u8) {
        let corners = self.clip_triangle(vertices, outside);
        let fan = (2..corners.len()).map(|at| [corners[0], corners[at - 1], corners[at]]);
        let fan = fan.map(|corners| (corners, area(corners.map(|corner| corner.at))));
        let total: i64 = fan.clone().map(|triangle| triangle.1).sum();
        let (Some(front), Some(largest)) =
            (self.facing(total), fan.clone().max_by_key(|it| it.1.abs()))
        else {
            return;
        };
        let mut source = Source { front, ..self.source(vertices, 2, id) };
        let fill = self.state.fill[usize::from(!front)];
        if fill == PolygonMode::Fill {
            for (corners, area) in fan.filter(|triangle| (triangle.1 > 0) == (total > 0)) {
                self.fill(&source, || corners, corners.map(|corner| corner.at), area);
            }
            return;
        }
        if largest.1 != 0 {
            source.bias = self.bias(fill, &largest.0, planes(&largest.0, largest.1)[0]);
        }
        for at in (0..3).filter(|at| boundary >> at & 1 == 1) {
            let (from, to) = (vertices[at], vertices[(at + 1) % 3]);
            match fill {
                PolygonMode::Line => self.segment(&Source { vertices: [from, to, from], ..source }),
                _ => self.dot(&Source { vertices: [from; 3], ..source }),
            }
        }
    }

    pub fn point(&mut self, vertex: Vertex, id: u32) {
        self.dot(&self.source([vertex; 3], 0, id));
    }

    fn dot(&mut self, source: &Source) {
        let (state, vertex) = (self.state, source.vertices[0]);
        if vertex.word(column::OUTSIDE) & if state.clip_points { !0 } else { !outside::SIDES } != 0
        {
            return;
        }
        let size = self.outputs.point_size.map_or(state.point_size, |at| vertex.float(at));
        let mut size =
            size.max(state.point_range[0]).min(state.point_range[1]).clamp(1.0 / 256.0, 8192.0);
        let corner = vertex.corner(0);
        let (mut center, smooth) = (corner.at, state.smooth_points && !state.sprites);
        if !(state.sprites || state.multisample || smooth) {
            size = size.round().max(1.0);
            let odd = size as i32 % 2 * 128;
            center = center.map(|it| ((it + 128 - odd) & !255) + odd);
        }
        let reach = (size * 128.0 + 0.5) as i32 + if smooth { 128 } else { 0 };
        let [low, high] = [-reach, reach].map(|reach| center.map(|it| it + reach));
        let bounds = self.around([low, high]).meet(self.bounds);
        if bounds.is_empty() {
            return;
        }
        let (q, slope) = (corner.q, corner.q / size);
        let rise = if state.sprite_from_top { -slope } else { slope };
        let planes = [
            [corner.z + source.bias, 0.0, 0.0],
            [q, 0.0, 0.0],
            [q / 2.0, slope, 0.0],
            [q / 2.0, 0.0, rise],
        ];
        let round = if smooth { [0.0, 1.0, 0.0, 0.0, 0.0, 1.0, size / 2.0] } else { SOLID };
        let record =
            self.record(source, Corner { at: center, ..corner }.position(), &planes, true, round);
        match state.multisample {
            true => self.quadrilateral(
                source,
                [low, [high[0], low[1]], high, [low[0], high[1]]],
                bounds,
                record,
            ),
            false => self.push(source, bounds, Default::default(), record),
        }
    }

    /// Covers a convex figure whose corners go counterclockwise.
    pub(super) fn quadrilateral(
        &mut self,
        source: &Source,
        [a, b, c, d]: [[i32; 2]; 4],
        bounds: Rectangle,
        record: u32,
    ) {
        for [a, b, c] in [[a, b, c], [a, c, d]] {
            let bounds = bounds.meet(self.around([a, b, c]));
            if area([a, b, c]) > 0 && !bounds.is_empty() {
                self.push(
                    source,
                    bounds,
                    [Edge::through(a, b), Edge::through(b, c), Edge::through(c, a)],
                    record,
                );
            }
        }
    }
}

impl Shape {
    #[inline]
    pub fn new(
        Rectangle { low, high }: Rectangle,
        edges: [Edge; 3],
        record: u32,
        command: u16,
        layer: u16,
    ) -> Shape {
        let bounds = [low[0] as u16, low[1] as u16, (high[0] - 1) as u16, (high[1] - 1) as u16];
        Shape { edges, bounds, record, command, layer }
    }
}

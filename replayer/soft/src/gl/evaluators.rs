//! Evaluators (OpenGL 4.6 compatibility profile, section 21.1). Their vertices go the way of `glVertex`.

use super::{Core, Done};
use glam::{Vec3, Vec4};
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_state::{Attribute, Cap, Context, EvaluatorMap, GlEnum, Step};

/// The most grid points of one mesh.
const MOST_POINTS: u64 = 1 << 22;

/// The maps of one and of two dimensions for each attribute. The first that is enabled counts.
const MAPS: [([Cap; 2], Attribute); 8] = [
    ([Cap::Map1Vertex4, Cap::Map2Vertex4], Attribute::POSITION),
    ([Cap::Map1Vertex3, Cap::Map2Vertex3], Attribute::POSITION),
    ([Cap::Map1Color, Cap::Map2Color], Attribute::COLOR),
    ([Cap::Map1Normal, Cap::Map2Normal], Attribute::NORMAL),
    ([Cap::Map1Coord4, Cap::Map2Coord4], Attribute::tex_coord(0)),
    ([Cap::Map1Coord3, Cap::Map2Coord3], Attribute::tex_coord(0)),
    ([Cap::Map1Coord2, Cap::Map2Coord2], Attribute::tex_coord(0)),
    ([Cap::Map1Coord1, Cap::Map2Coord1], Attribute::tex_coord(0)),
];

/// A Bézier curve's value and derivative, by de Casteljau's steps.
fn curve(mut points: Vec<Vec4>, t: f32) -> [Vec4; 2] {
    let (degree, mut slope) = (points.len().saturating_sub(1), Vec4::ZERO);
    for last in (1..=degree).rev() {
        slope = (points[1] - points[0]) * degree as f32;
        (0..last).for_each(|at| points[at] = points[at] * (1.0 - t) + points[at + 1] * t);
    }
    [points.first().copied().unwrap_or(Vec4::W), slope]
}

/// The value, and its derivatives along u and v.
fn surface(map: &EvaluatorMap, at: [f32; 2]) -> [Vec4; 3] {
    let [across, down] = map.order.map(|it| it.max(1) as usize);
    let spans = [map.domain[1] - map.domain[0], map.domain[3] - map.domain[2]];
    let [u, v] = [0, 1].map(|axis| (at[axis] - map.domain[2 * axis]) / spans[axis]);
    let point = |values: &[f32]| {
        Vec4::from_array(std::array::from_fn(|at| *values.get(at).unwrap_or(&Vec4::W[at])))
    };
    let points: Vec<_> =
        map.points.chunks((map.points.len() / (across * down)).max(1)).map(point).collect();
    let (values, slopes) = points.chunks(down).map(|row| curve(row.to_vec(), v).into()).unzip();
    let [value, along] = curve(values, u);
    [value, along / spans[0], curve(slopes, u)[0] / spans[1]]
}

fn evaluate(context: &Context, axes: usize, attribute: Attribute, at: [f32; 2]) -> Option<Vec4> {
    let enabled = |attribute| {
        let caps = MAPS.iter().filter(|map| map.1 == attribute).map(|map| map.0[axes - 1]);
        let cap = caps.into_iter().find(|&cap| context.enables.is(cap))?;
        Some(context.evaluators.maps.get(&cap.gl()).map(|map| surface(map, at)))
    };
    if attribute == Attribute::NORMAL && axes == 2 && context.enables.is(Cap::AutoNormal) {
        let [point, along, down] = enabled(Attribute::POSITION)??;
        let projected = |slope: Vec4| slope.truncate() * point.w - point.truncate() * slope.w;
        return Some(projected(along).cross(projected(down)).normalize_or_zero().extend(1.0));
    }
    Some(match (enabled(attribute)?, attribute) {
        (Some([value, ..]), _) => value,
        (None, Attribute::COLOR) => Vec4::ONE,
        (None, Attribute::NORMAL) => Vec3::Z.extend(1.0),
        (None, _) => Vec4::W,
    })
}

fn grid_point(context: &Context, axes: usize, at: [i32; 2]) -> [f32; 2] {
    let grid = &context.evaluators.grid;
    let (segments, domain) = match axes {
        1 => ([*grid.segments_1, 1], [grid.domain_1[0], grid.domain_1[1], 0.0, 0.0]),
        _ => (*grid.segments_2, *grid.domain_2),
    };
    [0, 1].map(|axis| {
        let t = at[axis] as f32 / segments[axis] as f32;
        domain[2 * axis] * (1.0 - t) + domain[2 * axis + 1] * t
    })
}

impl Core {
    fn evaluated_vertex(&mut self, step: &Step, axes: usize, at: [f32; 2]) -> Done {
        let value = |attribute| {
            evaluate(step.context, axes, attribute, at).map(|it| it.to_array().map(f32::to_bits))
        };
        self.vertex_with(step, value)
    }

    fn evaluated_primitive(
        &mut self,
        step: &Step,
        (axes, mode): (usize, u32),
        mut points: impl Iterator<Item = [i32; 2]>,
    ) -> Done {
        self.begin(step, mode)?;
        let given = points.try_for_each(|at| {
            self.evaluated_vertex(step, axes, grid_point(step.context, axes, at))
        });
        given.and(self.end(step, true))
    }

    fn mesh(&mut self, step: &Step, axes: usize) -> Done {
        let call = step.call;
        let (columns, rows) =
            (call.int(1)..=call.int(2), if axes == 2 { call.int(3)..=call.int(4) } else { 0..=0 });
        if columns.is_empty() || rows.is_empty() {
            return Ok(());
        }
        let [across, down] =
            [&columns, &rows].map(|it| u64::from(it.end().abs_diff(*it.start())) + 1);
        if across.saturating_mul(down) > MOST_POINTS {
            return Err("an evaluated mesh of more than 2^22 points".into());
        }
        let row = |j| columns.clone().map(move |i| [i, j]);
        match call.uint(0) {
            GL_POINT => self.evaluated_primitive(step, (axes, GL_POINTS), rows.flat_map(row)),
            GL_LINE => {
                let mode = (axes, GL_LINE_STRIP);
                rows.clone().try_for_each(|j| self.evaluated_primitive(step, mode, row(j)))?;
                columns.filter(|_| axes == 2).try_for_each(|i| {
                    self.evaluated_primitive(step, mode, rows.clone().map(|j| [i, j]))
                })
            }
            _ => (*rows.start()..*rows.end()).try_for_each(|j| {
                let strip = row(j).flat_map(|[i, j]| [[i, j], [i, j + 1]]);
                self.evaluated_primitive(step, (axes, GL_TRIANGLE_STRIP), strip)
            }),
        }
    }

    pub(super) fn evaluate(&mut self, step: &Step) -> Done {
        let (call, mut at) = (step.call, [0.0; 2]);
        let axes = if call.function.name.contains('2') { 2 } else { 1 };
        match call.canonical() {
            Id::glEvalMesh1 | Id::glEvalMesh2 => return self.mesh(step, axes),
            Id::glEvalPoint1 | Id::glEvalPoint2 => {
                at = grid_point(step.context, axes, [call.int(0), call.int(axes - 1)])
            }
            _ if call.pointers.is_empty() => at = [0, axes - 1].map(|at| call.number(at) as f32),
            _ => at.iter_mut().zip(call.numbers(0)).for_each(|(to, from)| *to = from as f32),
        }
        self.evaluated_vertex(step, axes, at)
    }
}

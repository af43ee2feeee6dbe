//! Clipping (OpenGL 4.6, section 13.7). Only positions are clipped: a new corner is a set of weights
//! of the primitive's vertices, and its varyings are never computed.

use super::Setup;
use super::setup::{Corner, Vertex};
use crate::geometry::{GUARD_BAND, column, outside};
use arrayvec::ArrayVec;

/// Each plane adds at most one corner to a convex polygon. Rounding can add more, which are dropped.
const MOST_CORNERS: usize = 24;

/// The weights of the three vertices.
type Point = [f64; 3];

const VERTICES: [Point; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

fn dot(point: Point, values: [f64; 3]) -> f64 {
    point[0] * values[0] + point[1] * values[1] + point[2] * values[2]
}

/// Where the plane cuts the edge. Going from the inside makes neighbours agree.
fn cut((inside, near): (Point, f64), (outside, far): (Point, f64)) -> Point {
    let t = near / (near - far);
    std::array::from_fn(|at| inside[at] + t * (outside[at] - inside[at]))
}

fn values(vertices: [Vertex; 3], column: usize) -> [f64; 3] {
    vertices.map(|vertex| vertex.float(column).into())
}

impl Setup<'_> {
    /// The vertices' distances from each plane that some are `outside` of. Unless `exact`, the sides
    /// are those of the guard band.
    fn planes(&self, vertices: [Vertex; 3], outside: u32, exact: bool) -> ArrayVec<[f64; 3], 14> {
        let [x, y, z, w] = [0, 1, 2, 3].map(|axis| values(vertices, column::CLIP + axis));
        let mut planes = ArrayVec::new();
        let mut plane = |along: [f64; 3], sign: f64, reach: f64| {
            planes.push(std::array::from_fn(|at| reach * w[at] + sign * along[at]));
        };
        if outside & outside::DEPTH != 0 {
            plane(z, 1.0, if self.state.zero_to_one { 0.0 } else { 1.0 });
            plane(z, -1.0, 1.0);
        }
        if outside & (outside::GUARD | outside::SIDES) != 0 {
            for (axis, along) in [x, y].into_iter().enumerate() {
                // Planes are most precise near their origin, so the band is kept narrow.
                let room = (2048.0 / self.state.scale[axis].abs()).clamp(1.0, 4.0);
                [1.0, -1.0]
                    .into_iter()
                    .for_each(|sign| plane(along, sign, if exact { 1.0 } else { room.into() }));
            }
        }
        if outside >> outside::USER & 0xff != 0 {
            planes.extend(self.outputs.clip_distances.iter().map(|&at| values(vertices, at)));
        }
        planes
    }

    fn project(&self, vertices: [Vertex; 3], point: Point) -> Option<Corner> {
        let own = VERTICES.iter().position(|&vertex| vertex == point);
        if let Some(index) =
            own.filter(|&at| vertices[at].word(column::OUTSIDE) & outside::GUARD == 0)
        {
            return Some(vertices[index].corner(index));
        }
        let [x, y, z, w] =
            [0, 1, 2, 3].map(|axis| dot(point, values(vertices, column::CLIP + axis)));
        let window = |axis: usize, value: f64| {
            value / w * f64::from(self.state.scale[axis]) + f64::from(self.state.center[axis])
        };
        let at = [window(0, x), window(1, y)];
        (w > 0.0 && at.iter().all(|it| it.abs() <= GUARD_BAND.into())).then(|| Corner {
            at: at.map(|it| (it * 256.0).round() as i32),
            z: window(2, z) as f32,
            q: w.recip() as f32,
            weights: [point[1], point[2]].map(|weight| (weight / w) as f32),
        })
    }

    pub(super) fn clip_triangle(
        &self,
        vertices: [Vertex; 3],
        outside: u32,
    ) -> ArrayVec<Corner, MOST_CORNERS> {
        let mut points: ArrayVec<Point, MOST_CORNERS> = VERTICES.into_iter().collect();
        for plane in self.planes(vertices, outside, false) {
            if plane.iter().all(|&distance| distance >= 0.0) {
                continue;
            }
            let old = points.take();
            for (at, &point) in old.iter().enumerate() {
                let [from, to] = [point, old[(at + 1) % old.len()]].map(|it| (it, dot(it, plane)));
                let crossing = match (from.1 >= 0.0, to.1 >= 0.0) {
                    (true, false) => Some(cut(from, to)),
                    (false, true) => Some(cut(to, from)),
                    _ => None,
                };
                let kept = (from.1 >= 0.0).then_some(point).into_iter().chain(crossing);
                points.extend(kept.take(points.remaining_capacity()));
            }
        }
        points.into_iter().filter_map(|point| self.project(vertices, point)).collect()
    }

    /// Clips the line between the first two vertices.
    pub(super) fn clip_line(&self, vertices: [Vertex; 3]) -> Option<[Corner; 2]> {
        let [from, to, _] = vertices.map(|vertex| vertex.word(column::OUTSIDE));
        if from & to & !outside::GUARD != 0 {
            return None;
        }
        let mut ends = [VERTICES[0], VERTICES[1]];
        if from | to == 0 {
            return Some([0, 1].map(|index| vertices[index].corner(index)));
        }
        for plane in self.planes(vertices, from | to, true) {
            let [from, to] = ends.map(|end| (end, dot(end, plane)));
            match (from.1 >= 0.0, to.1 >= 0.0) {
                (true, true) => {}
                (true, false) => ends[1] = cut(from, to),
                (false, true) => ends[0] = cut(to, from),
                (false, false) => return None,
            }
        }
        Some([self.project(vertices, ends[0])?, self.project(vertices, ends[1])?])
    }
}

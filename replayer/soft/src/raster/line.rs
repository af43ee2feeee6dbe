//! Line segments (OpenGL 4.6 compatibility profile, section 14.5).

use super::setup::{Planes, SOLID, Source, Vertex};
use super::{Edge, Setup};
use crate::image::Rectangle;

/// The first pixel along the major axis whose diamond a line has not yet left at `point`.
fn first_not_left(point: [i32; 2], major: usize, direction: i32) -> i32 {
    let [along, across] = [point[major], point[1 - major]].map(|it| (it & 255) - 128);
    let left = along.abs() + across.abs() >= 128 && along * direction > 0;
    (point[major] >> 8) + if left { direction } else { 0 }
}

impl Setup<'_> {
    pub fn line(&mut self, [from, to]: [Vertex; 2], id: u32) {
        self.segment(&self.source([from, to, from], 1, id));
    }

    pub(super) fn segment(&mut self, source: &Source) {
        let Some([from, to]) = self.clip_line(source.vertices) else { return };
        let (state, delta) = (self.state, [to.at[0] - from.at[0], to.at[1] - from.at[1]]);
        if delta == [0; 2] {
            return;
        }
        let [dx, dy] = delta.map(|it| it as f32 / 256.0);
        let (squared, first, last) = (dx * dx + dy * dy, from.values(), to.values());
        let mut planes: Planes = std::array::from_fn(|at| {
            let slope = (last[at] - first[at]) / squared;
            [first[at], slope * dx, slope * dy]
        });
        planes[0][0] += source.bias;
        let (width, normal) =
            (state.line_width.min(8192.0), [-dy, dx].map(|it| it / squared.sqrt()));
        let smooth = [0.0, normal[0], normal[1], 0.0, 0.0, 0.0, width / 2.0];
        let smooth = if state.smooth_lines { smooth } else { SOLID };

        let major = usize::from(delta[1].abs() > delta[0].abs());
        let direction = delta[major].signum();
        let exact = state.multisample || state.smooth_lines;
        let reach = match exact {
            true => normal.map(|it| {
                (it * (width + f32::from(u8::from(state.smooth_lines))) * 128.0).round() as i32
            }),
            false => {
                let half = width.round().max(1.0) as i32 * 128 * direction;
                if major == 0 { [0, half] } else { [-half, 0] }
            }
        };
        let beside = |at: [i32; 2], side: i32| [at[0] + side * reach[0], at[1] + side * reach[1]];
        let corners =
            [beside(from.at, -1), beside(to.at, -1), beside(to.at, 1), beside(from.at, 1)];
        let [start, end] = [from.at, to.at].map(|point| first_not_left(point, major, direction));
        let (count, stipple) = ((end - start) * direction, self.stipple);
        self.stipple = stipple.wrapping_add(count.max(0) as u32);

        let Rectangle { low, high } = self.around(corners);
        let bounds =
            Rectangle { low: low.map(|it| it - 1), high: high.map(|it| it + 1) }.meet(self.bounds);
        if bounds.is_empty() {
            return;
        }
        let record = self.record(source, from.position(), &planes, false, smooth);
        let mut dash = |first: i32, last: i32| {
            let (mut within, ends) =
                (Rectangle::EVERYTHING, [first, last].map(|it| start + it * direction));
            (within.low[major], within.high[major]) =
                (ends[0].min(ends[1]), ends[0].max(ends[1]) + 1);
            let bounds =
                if exact && state.stipple.is_none() { bounds } else { bounds.meet(within) };
            if exact {
                self.quadrilateral(source, corners, bounds, record);
            } else if !bounds.is_empty() && first <= last {
                let [a, b, c, d] = corners;
                self.push(
                    source,
                    bounds,
                    [Edge::through(a, b), Edge::through(c, d), Edge::default()],
                    record,
                );
            }
        };
        let Some((factor, pattern)) = state.stipple else { return dash(0, count - 1) };
        let lit = |at: i32| {
            at < count && pattern >> (stipple.wrapping_add(at as u32) / factor.max(1) % 16) & 1 == 1
        };
        let mut begun = None;
        for at in 0..=count {
            if lit(at) {
                begun.get_or_insert(at);
            } else if let Some(first) = begun.take() {
                dash(first, at - 1);
            }
        }
    }
}

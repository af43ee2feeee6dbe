//! Which part of a picture is on screen, and that part as pixels of the screen.

use gltape_engine::inspect::Shown;
use image::{Rgb, RgbImage};

/// It is bright as a shade of grey too.
const OUTLINE: [u8; 3] = [255, 255, 0];

/// A canvas has its origin at the upper left, and a picture at the lower left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewport {
    pub canvas: [u32; 2],
    /// Picture pixels for each canvas pixel.
    pub step: f64,
    /// The picture's coordinates at the canvas's upper left corner.
    corner: [f64; 2],
    pub cursor: Option<[u32; 2]>,
}

impl Viewport {
    /// The picture fits `room` at zoom 0, and each further level doubles it around the cursor.
    pub fn new(size: [u32; 2], room: [u32; 2], zoom: u8, cursor: Option<[u32; 2]>) -> Self {
        let (size, room) = (size.map(f64::from), room.map(|side| f64::from(side.max(1))));
        let step = (size[0] / room[0]).max(size[1] / room[1]) / f64::from(1_u32 << zoom);
        // Magnified pixels are all of one size.
        let step = if step < 1.0 { 1.0 / (1.0 / step).floor() } else { step };
        let canvas = [0, 1].map(|axis| (size[axis] / step).round().clamp(1.0, room[axis]));
        let low = [0, 1].map(|axis| {
            let (seen, middle) = (
                canvas[axis] * step,
                cursor.map_or(size[axis] / 2.0, |it| f64::from(it[axis]) + 0.5),
            );
            // It moves by a quarter at a time, so that the picture keeps still under the cursor.
            let quarter = (seen / 4.0).floor().max(1.0);
            (((middle - seen / 2.0) / quarter).round() * quarter).min(size[axis] - seen).max(0.0)
        });
        Self {
            canvas: canvas.map(|side| side as u32),
            step,
            corner: [low[0], low[1] + canvas[1] * step],
            cursor,
        }
    }

    pub fn pixel_at(&self, [x, y]: [f64; 2]) -> [u32; 2] {
        [self.corner[0] + x * self.step, self.corner[1] - y * self.step].map(|it| it as u32)
    }

    /// The average of a canvas pixel, and whether the draw covers any of it.
    fn sample(&self, shown: &Shown, x: u32, y: u32) -> ([u8; 3], bool) {
        let (picture, taps) = (&shown.picture, (self.step.ceil() as u32).clamp(1, 6));
        let (mut sum, mut covered) = ([0; 3], false);
        for tap in 0..taps * taps {
            let within = [tap % taps, tap / taps].map(|at| (f64::from(at) + 0.5) / f64::from(taps));
            let [px, py] = self.pixel_at([f64::from(x) + within[0], f64::from(y) + within[1]]);
            let (px, py) = (px.min(picture.width - 1), py.min(picture.height - 1));
            let color = picture.pixel(px, py).unwrap_or_default();
            (0..3).for_each(|at| sum[at] += u32::from(color[at]));
            let at = py as usize * picture.width as usize + px as usize;
            covered |= shown.covered.as_ref().is_some_and(|it| it.get(at) == Some(&true));
        }
        (sum.map(|it| (it / (taps * taps)) as u8), covered)
    }

    /// `line` is how thick the outline and the cursor are drawn.
    pub fn render(&self, shown: &Shown, line: u32) -> RgbImage {
        let [width, height] = self.canvas;
        let samples: Vec<_> =
            (0..width * height).map(|at| self.sample(shown, at % width, at / width)).collect();
        let covers =
            |x: u32, y: u32| x < width && y < height && samples[(y * width + x) as usize].1;
        let middle = self.cursor.map(|[x, y]| {
            [f64::from(x) + 0.5 - self.corner[0], self.corner[1] - f64::from(y) - 0.5]
                .map(|it| it / self.step)
        });
        let (gap, line_half) =
            ((0.5 / self.step).max(f64::from(line) / 2.0), f64::from(line) / 2.0);
        RgbImage::from_fn(width, height, |x, y| {
            let (color, covered) = samples[(y * width + x) as usize];
            let on_cursor = middle.is_some_and(|middle| {
                let [across, down] =
                    [0, 1].map(|axis| (f64::from([x, y][axis]) + 0.5 - middle[axis] - 1e-6).abs());
                across.min(down) < line_half
                    && (gap..gap + 4.0 * line_half).contains(&across.max(down))
            });
            let near = [
                (x.wrapping_sub(line), y),
                (x + line, y),
                (x, y.wrapping_sub(line)),
                (x, y + line),
            ];
            Rgb(match shown.covered {
                _ if on_cursor && color.iter().all(|&it| it > 150) => [255, 0, 0],
                _ if on_cursor => [255; 3],
                Some(_) if !covered => color.map(|it| it / 2),
                Some(_) if near.iter().any(|&(x, y)| !covers(x, y)) => OUTLINE,
                _ => color,
            })
        })
    }
}

#[test]
fn the_cursor_stays_in_view_at_every_zoom() {
    for (zoom, cursor) in
        (0..10).flat_map(|zoom| [[0, 0], [639, 479], [321, 77]].map(|cursor| (zoom, cursor)))
    {
        let view = Viewport::new([640, 480], [78, 24], zoom, Some(cursor));
        let [left, top] = view.pixel_at([0.0, 0.001]);
        let [right, bottom] = view.pixel_at(view.canvas.map(|side| f64::from(side) - 0.001));
        assert!(
            (left..=right).contains(&cursor[0]) && (bottom..=top).contains(&cursor[1]),
            "{view:?}"
        );
    }
}

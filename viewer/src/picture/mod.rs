//! A picture with zoom and a cursor: of the framebuffer, or of a texture.

mod graphics;
mod viewport;

pub use graphics::{Graphics, GraphicsChoice};

use crate::keys::{Key, Motion};
use crate::text::{paragraph, put, span};
use crate::theme::Theme;
use crate::worker::Worker;
use gltape_engine::inspect::{Level, Shown};
use graphics::Encoded;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use std::sync::Arc;
use viewport::Viewport;

/// A pixel is never magnified to more than this part of the view.
const LEAST_PIXELS_IN_VIEW: f64 = 6.0;

#[derive(Clone)]
struct Request(Arc<Shown>, Viewport);

impl PartialEq for Request {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) && self.1 == other.1
    }
}

pub struct PictureView {
    /// Sixels take long enough to make that a key would wait for them.
    encoder: Worker<Request, Result<Encoded, String>>,
    encoded: Option<Result<Encoded, String>>,
    cell: [u32; 2],
    /// What to say if there is none.
    shown: Result<Arc<Shown>, String>,
    pub alpha: bool,
    zoom: u8,
    cursor: Option<[u32; 2]>,
    /// As last drawn.
    placed: Option<(Rect, Viewport)>,
}

impl PictureView {
    pub fn new(graphics: Graphics) -> std::io::Result<Self> {
        let cell = graphics.cell();
        let encoder = Worker::new("encode", move |Request(shown, viewport), job| {
            job.answer(graphics.encode(&viewport.render(&shown, cell[0].min(2))))
        })?;
        Ok(Self {
            encoder,
            encoded: None,
            cell,
            shown: Err("replaying…".to_owned()),
            alpha: false,
            zoom: 0,
            cursor: None,
            placed: None,
        })
    }

    pub fn show(&mut self, shown: Result<Arc<Shown>, String>) {
        // The cursor stays on the same spot of a picture of another size.
        if let (Ok(old), Ok(new), Some(cursor)) = (&self.shown, &shown, &mut self.cursor) {
            let scaled = |axis: usize| {
                u64::from(cursor[axis]) * u64::from(new.picture.size()[axis])
                    / u64::from(old.picture.size()[axis])
            };
            *cursor = [0, 1].map(|axis| scaled(axis) as u32);
        }
        self.shown = shown;
        self.cursor.into_iter().for_each(|cursor| self.pick(cursor));
    }

    pub fn reset(&mut self) {
        (self.shown, self.encoded) = (Err("replaying…".to_owned()), None);
        (self.zoom, self.cursor, self.alpha) = (0, None, false);
    }

    pub fn shown(&self) -> Option<&Shown> {
        self.shown.as_deref().ok()
    }

    /// The cursor, which starts in the middle.
    pub fn pixel(&mut self) -> Option<[u32; 2]> {
        let middle = self.shown()?.picture.size().map(|side| side / 2);
        Some(*self.cursor.get_or_insert(middle))
    }

    pub fn pick(&mut self, pixel: [u32; 2]) {
        let size = self.shown().map_or([u32::MAX; 2], |shown| shown.picture.size());
        self.cursor = Some([0, 1].map(|axis| pixel[axis].min(size[axis] - 1)));
    }

    fn shift(&mut self, by: [isize; 2], in_cells: bool) {
        let step = self
            .placed
            .filter(|_| in_cells)
            .map_or(1.0, |(_, view)| (view.step * f64::from(self.cell[0])).max(1.0));
        if let Some(pixel) = self.pixel() {
            self.pick(
                [0, 1].map(|axis| (f64::from(pixel[axis]) + by[axis] as f64 * step.floor()) as u32),
            );
        }
    }

    /// Whether it took the key.
    pub fn key(&mut self, key: Key) -> bool {
        match key {
            Key::Left => self.shift([-1, 0], true),
            Key::Right => self.shift([1, 0], true),
            Key::Move(Motion::Lines(lines)) => self.shift([0, -lines], true),
            Key::Move(Motion::HalfPages(halves)) => self.shift([0, -5 * halves], true),
            Key::Char('H') => self.shift([-1, 0], false),
            Key::Char('J') => self.shift([0, -1], false),
            Key::Char('K') => self.shift([0, 1], false),
            Key::Char('L') => self.shift([1, 0], false),
            Key::Char('+' | '=') => {
                let has_room = |(_, view): (Rect, Viewport)| {
                    f64::from(view.canvas[0].max(view.canvas[1])) * view.step
                        > 2.0 * LEAST_PIXELS_IN_VIEW
                };
                self.zoom += u8::from(self.placed.is_some_and(has_room) && self.zoom < 14);
                self.pixel();
            }
            Key::Char('-') => self.zoom = self.zoom.saturating_sub(1),
            Key::Char('0') => self.zoom = 0,
            Key::Char('a') => self.alpha ^= true,
            _ => return false,
        }
        true
    }

    pub fn contains(&self, at: Position) -> bool {
        self.placed.is_some_and(|(area, _)| area.contains(at))
    }

    /// True for a click where the cursor was already.
    pub fn click(&mut self, at: Position) -> bool {
        let Some((area, view)) = self.placed.filter(|_| self.contains(at)) else { return false };
        let (old, cell) = (self.cursor, [at.x - area.x, at.y - area.y]);
        self.pick(view.pixel_at(
            [0, 1].map(|axis| (f64::from(cell[axis]) + 0.49) * f64::from(self.cell[axis])),
        ));
        old == self.cursor
    }

    pub fn update(&mut self) -> bool {
        self.encoder.poll().map(|(encoded, _)| self.encoded = Some(encoded)).is_some()
    }

    pub fn is_busy(&self) -> bool {
        self.encoder.is_busy()
    }

    fn caption(&self, shown: &Shown, theme: Theme) -> Line<'static> {
        let [width, height] = shown.picture.size();
        let zoom = if self.zoom > 0 { format!(" ×{}", 1 << self.zoom) } else { String::new() };
        let mut line =
            Line::from(span(&format!("{} {width}x{height}{zoom}", shown.title), Style::new()));
        if let Some(count) =
            shown.covered.as_ref().map(|it| it.iter().filter(|&&covered| covered).count())
        {
            line.push_span(span(&format!("  covers {count}"), Theme::STRONG));
        }
        if let Some(([x, y], value)) =
            self.cursor.and_then(|pixel| Some((pixel, shown.texel(pixel)?)))
        {
            line.push_span(span(&format!("  {x},{y} = {value}"), theme.accent()));
        }
        line
    }

    pub fn draw(&mut self, buffer: &mut Buffer, mut area: Rect, theme: Theme) {
        self.placed = None;
        let shown = match &self.shown {
            Ok(shown) => shown.clone(),
            Err(why) => return paragraph(buffer, area, why, Theme::FAINT),
        };
        let left_out = shown.left_out.first().map(|gap| {
            let text = format!(
                "? may be wrong: the software core lacks {} (call {})",
                gap.reason, gap.first_call
            );
            Line::from(span(&text, theme.level(Level::Hint)))
        });
        for line in [Some(self.caption(&shown, theme)), left_out].into_iter().flatten() {
            put(buffer, area, 0, &line);
            area = Rect { y: area.y + 1, height: area.height.saturating_sub(1), ..area };
        }
        if area.is_empty() {
            return;
        }
        let room = [u32::from(area.width) * self.cell[0], u32::from(area.height) * self.cell[1]];
        let view = Viewport::new(shown.picture.size(), room, self.zoom, self.cursor);
        let [width, height] = [0, 1].map(|axis| view.canvas[axis].div_ceil(self.cell[axis]) as u16);
        let place = Rect { x: area.x + (area.width - width) / 2, width, height, ..area };
        self.placed = Some((place, view));
        self.encoder.want(Request(shown, view));
        match &self.encoded {
            Some(Ok(encoded)) => encoded.draw(buffer, place),
            Some(Err(error)) => paragraph(buffer, area, error, theme.level(Level::Error)),
            None => {}
        }
    }
}

//! One object: its contents, its state and its history.

mod bytes;
mod source;

use crate::calls::CallList;
use crate::keys::{Hint, Key};
use crate::picture::PictureView;
use crate::text::{paragraph, put, span};
use crate::theme::Theme;
use crate::tree::Tree;
use bytes::BytesView;
use gltape_engine::inspect::{Contents, Detail, ObjectId, Only, Slice, Survey};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use source::SourceView;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Bytes,
    Source,
    Image,
    State,
    History,
}

pub struct ObjectView {
    pub id: Option<ObjectId>,
    pub title: String,
    /// Whether the selected call has it. `None` until that is known.
    exists: Option<bool>,
    /// The part for its contents, if it has any.
    contents: Option<Part>,
    pub part: Part,
    /// Each level with its number of layers, and the positions of the two that are shown.
    levels: Vec<(u32, u32)>,
    picked: [usize; 2],
    pub bytes: BytesView,
    pub source: SourceView,
    pub picture: PictureView,
    pub state: Tree,
    pub history: CallList,
}

impl ObjectView {
    pub fn new(picture: PictureView, history: CallList) -> Self {
        let (title, levels, picked, bytes, source, state) = Default::default();
        Self {
            id: None,
            title,
            exists: None,
            contents: None,
            part: Part::State,
            levels,
            picked,
            bytes,
            source,
            picture,
            state,
            history,
        }
    }

    /// `call` is where its history is looked at from.
    pub fn open(&mut self, id: ObjectId, title: String, call: u64) {
        if self.id != Some(id) {
            (self.id, self.title, self.exists, self.contents, self.part) =
                (Some(id), title, None, None, Part::State);
            (self.picked, self.bytes, self.state) = Default::default();
            self.picture.reset();
            (self.history.filter.only, self.history.cursor) = (Only::Object(id), call);
            self.history.reload();
        }
    }

    pub fn show(&mut self, detail: Option<Detail>, theme: Theme) {
        let known = self.exists.replace(detail.is_some()).is_some();
        let Some(detail) = detail else { return };
        self.title = detail.title;
        self.state.show(detail.properties, false);
        self.contents = match detail.contents {
            Contents::None => None,
            Contents::Bytes(page) => {
                self.bytes.page = page;
                Some(Part::Bytes)
            }
            Contents::Sources(sources) => {
                self.source.show(&sources, theme);
                Some(Part::Source)
            }
            Contents::Images(levels) => {
                self.levels = levels;
                Some(Part::Image)
            }
        };
        self.part = self.contents.filter(|_| !known).unwrap_or(self.part);
    }

    /// The part in view, if the object is there to have it.
    pub fn showing(&self) -> Option<Part> {
        self.id
            .and(Some(self.part))
            .filter(|&part| part == Part::History || self.exists == Some(true))
    }

    pub fn slice(&self) -> Slice {
        let (level, layers) =
            self.levels.get(self.picked[0]).or(self.levels.last()).copied().unwrap_or_default();
        Slice { level, layer: (self.picked[1] as u32).min(layers.saturating_sub(1)) }
    }

    fn parts(&self) -> Vec<Part> {
        self.contents.into_iter().chain([Part::State, Part::History]).collect()
    }

    /// Whether it took the key.
    pub fn key(&mut self, key: Key, calls: u64) -> bool {
        let layers = self.levels.get(self.picked[0]).map_or(1, |level| level.1 as usize);
        let turn = |at: &mut usize, count: usize, forward: bool| {
            *at = (*at + if forward { 1 } else { count.max(1) - 1 }) % count.max(1)
        };
        match (key, self.part) {
            (Key::Char('w'), _) => {
                let parts = self.parts();
                self.part = parts[parts
                    .iter()
                    .position(|&it| it == self.part)
                    .map_or(0, |at| (at + 1) % parts.len())];
            }
            (Key::Char(c @ ('t' | 'T')), Part::Image) => {
                turn(&mut self.picked[0], self.levels.len(), c == 't')
            }
            (Key::Char(c @ ('y' | 'Y')), Part::Image) => {
                turn(&mut self.picked[1], layers, c == 'y')
            }
            (Key::Move(motion), Part::History) => self.history.go(motion, calls),
            (_, Part::Image) => return self.picture.key(key),
            (_, Part::Bytes) => return self.bytes.key(key),
            (_, Part::Source) => return self.source.key(key),
            (_, Part::State) => return self.state.key(key),
            (_, Part::History) => return false,
        }
        true
    }

    pub fn hints(&self) -> &'static [Hint] {
        match self.part {
            Part::Bytes => &[("t", "type"), ("w", "state"), ("F", "its calls"), ("Esc", "list")],
            Part::Source => &[("/", "search"), ("w", "state"), ("Esc", "list")],
            Part::Image => &[
                ("t", "level"),
                ("y", "layer"),
                ("+-", "zoom"),
                ("s", "save"),
                ("w", "state"),
                ("Esc", "list"),
            ],
            Part::State => {
                &[("Enter", "go to #call"), ("o", "open"), ("w", "history"), ("Esc", "list")]
            }
            Part::History => &[("Enter", "go there"), ("w", "contents"), ("Esc", "list")],
        }
    }

    pub fn draw(
        &mut self,
        buffer: &mut Buffer,
        area: Rect,
        focused: bool,
        survey: &Survey,
        theme: Theme,
    ) {
        let mut title = Line::from(span(&self.title, Theme::STRONG));
        for part in self.parts() {
            let name = match part {
                Part::State => "state",
                Part::History => "history",
                _ => "contents",
            };
            title.push_span(Span::raw("  "));
            title.push_span(if part == self.part {
                Span::styled(format!("[{name}]"), theme.accent())
            } else {
                Span::styled(name, Theme::FAINT)
            });
        }
        put(buffer, area, 0, &title);
        let area = Rect { y: area.y + 1, height: area.height.saturating_sub(1), ..area };
        match self.showing() {
            Some(Part::Bytes) => self.bytes.draw(buffer, area, theme),
            Some(Part::Source) => self.source.draw(buffer, area),
            Some(Part::Image) => self.picture.draw(buffer, area, theme),
            Some(Part::State) => self.state.draw(buffer, area, focused, theme),
            Some(Part::History) => self.history.draw(buffer, area, focused, (survey, None), theme),
            None if self.exists.is_some() => paragraph(
                buffer,
                area,
                "It does not exist at this call. w leads to its history.",
                Theme::FAINT,
            ),
            None => {}
        }
    }
}

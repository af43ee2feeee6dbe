//! A tree that keeps its folds and its cursor while its items change.

use crate::keys::{Key, Motion};
use crate::text::{put, span, wrap};
use crate::theme::Theme;
use gltape_engine::inspect::{Item, Tone};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};
use regex::Regex;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

const MOST_LINES: usize = 6;

struct Entry {
    /// Positions from the root down.
    path: Vec<usize>,
    /// Of the labels on that path, which stay the same from call to call.
    id: u64,
    open: Option<bool>,
}

#[derive(Default)]
pub struct Tree {
    items: Vec<Item>,
    pub hides_initial: bool,
    /// What the user folded or unfolded.
    choices: FxHashMap<u64, bool>,
    entries: Vec<Entry>,
    cursor: usize,
    top: usize,
    /// Where it was last drawn, and the entry in each row.
    area: Rect,
    rows: Vec<usize>,
}

impl Tree {
    /// With `to_notable`, the cursor goes to the first item that asks for it, if there is one.
    pub fn show(&mut self, items: Vec<Item>, to_notable: bool) {
        self.items = items;
        self.flatten();
        if to_notable
            && let Some(found) = self.walk(true).into_iter().find(|it| self.item(it).notable)
        {
            self.reveal(&found);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    fn item(&self, entry: &Entry) -> &Item {
        entry.path[1..].iter().fold(&self.items[entry.path[0]], |item, &at| &item.children[at])
    }

    pub fn selected(&self) -> Option<&Item> {
        self.entries.get(self.cursor).map(|entry| self.item(entry))
    }

    /// The selected item, and then those that it is in.
    pub fn lineage(&self) -> impl Iterator<Item = &Item> {
        let path = self.entries.get(self.cursor).map_or(&[][..], |entry| &entry.path);
        (1..=path.len())
            .rev()
            .map(|len| self.item(&Entry { path: path[..len].to_vec(), id: 0, open: None }))
    }

    fn id(parent: u64, siblings: &[Item], at: usize) -> u64 {
        // Neighbours may share a label, as findings of one rule do.
        let repeats = siblings[..at]
            .iter()
            .rev()
            .take(16)
            .filter(|it| it.label == siblings[at].label)
            .count();
        FxBuildHasher.hash_one((parent, siblings[at].label.trim_end_matches(" (current)"), repeats))
    }

    fn descend(
        &self,
        items: &[Item],
        (path, parent): (&[usize], u64),
        all: bool,
        entries: &mut Vec<Entry>,
    ) {
        let is_shown = |item: &Item| !(self.hides_initial && item.initial);
        for (at, item) in items.iter().enumerate().filter(|(_, item)| is_shown(item)) {
            let (id, path) = (Self::id(parent, items, at), [path, &[at]].concat());
            let open = item
                .children
                .iter()
                .any(is_shown)
                .then(|| *self.choices.get(&id).unwrap_or(&item.open));
            entries.push(Entry { path: path.clone(), id, open });
            if all || open == Some(true) {
                self.descend(&item.children, (&path, id), all, entries);
            }
        }
    }

    /// With `all`, the entries in folded items too.
    fn walk(&self, all: bool) -> Vec<Entry> {
        let mut entries = Vec::new();
        self.descend(&self.items, (&[], 0), all, &mut entries);
        entries
    }

    pub fn flatten(&mut self) {
        // A cursor at the top stays there when items come in above it.
        let id = self.entries.get(self.cursor).filter(|_| self.cursor > 0).map(|entry| entry.id);
        self.entries = self.walk(false);
        let kept = self.entries.iter().position(|entry| Some(entry.id) == id);
        self.cursor = kept.unwrap_or(self.cursor.min(self.entries.len().saturating_sub(1)));
    }

    fn reveal(&mut self, entry: &Entry) {
        let (mut items, mut id) = (&self.items[..], 0);
        for &at in &entry.path[..entry.path.len() - 1] {
            id = Self::id(id, items, at);
            if !self.choices.get(&id).unwrap_or(&items[at].open) {
                self.choices.insert(id, true);
            }
            items = &items[at].children;
        }
        self.flatten();
        self.cursor = self.entries.iter().position(|it| it.path == entry.path).unwrap_or(0);
    }

    /// It wraps around, and looks into folded items too.
    pub fn search(&mut self, pattern: &Regex, forward: bool) -> bool {
        let mut all = self.walk(true);
        let here = self
            .entries
            .get(self.cursor)
            .and_then(|own| all.iter().position(|it| it.path == own.path));
        let Some(here) = here else { return false };
        all.rotate_left(here + usize::from(forward));
        let matches = |entry: &&Entry| {
            pattern.is_match(&format!("{} {}", self.item(entry).label, self.item(entry).value))
        };
        let found = if forward { all.iter().find(matches) } else { all.iter().rfind(matches) };
        found.inspect(|entry| self.reveal(entry)).is_some()
    }

    fn set_open(&mut self, open: bool) {
        self.choices.extend(self.entries.get(self.cursor).map(|entry| (entry.id, open)));
        self.flatten();
    }

    pub fn toggle(&mut self) {
        self.entries
            .get(self.cursor)
            .and_then(|entry| entry.open)
            .into_iter()
            .for_each(|open| self.set_open(!open));
    }

    /// Whether it took the key.
    pub fn key(&mut self, key: Key) -> bool {
        let Some(entry) = self.entries.get(self.cursor) else { return false };
        match (key, entry.open) {
            (Key::Move(motion), _) => {
                self.cursor = motion.apply(self.cursor, self.entries.len(), self.area.height.into())
            }
            (Key::Left, Some(true)) | (Key::Right, Some(false)) | (Key::Char(' '), _) => {
                self.toggle()
            }
            (Key::Left, _) => {
                let parent = self.entries[..self.cursor]
                    .iter()
                    .rposition(|it| it.path.len() < entry.path.len());
                self.cursor = parent.unwrap_or(self.cursor);
            }
            (Key::Right, Some(true)) => return self.key(Key::Move(Motion::Lines(1))),
            _ => return false,
        }
        true
    }

    /// A click selects, and on the fold mark it folds. True for one on the selected item.
    pub fn click(&mut self, at: Position) -> bool {
        let row = self
            .area
            .contains(at)
            .then(|| self.rows.get(usize::from(at.y - self.area.y)))
            .flatten();
        let Some((&row, entry)) = row.and_then(|row| Some((row, self.entries.get(*row)?))) else {
            return false;
        };
        let on_mark =
            entry.open.is_some() && usize::from(at.x - self.area.x) <= 2 * entry.path.len();
        let again = std::mem::replace(&mut self.cursor, row) == row;
        if on_mark {
            self.toggle();
        }
        again && !on_mark
    }

    fn lines(&self, at: usize, theme: Theme) -> Vec<Line<'static>> {
        let (entry, width) = (&self.entries[at], usize::from(self.area.width));
        let (item, indent) = (self.item(entry), 2 * (entry.path.len() - 1));
        let (style, fold) =
            (theme.tone(item.tone), entry.open.map_or("  ", |open| if open { "▾ " } else { "▸ " }));
        let sign = match item.tone {
            Tone::Changed => "* ".to_owned(),
            Tone::Broken(level) => format!("{} ", Theme::symbol(level)),
            _ => String::new(),
        };
        let value_style = if item.tone == Tone::Plain { theme.accent() } else { style };
        let value: String = item.value.chars().take(MOST_LINES * width).collect();
        let line = Line::from(vec![
            Span::raw(" ".repeat(indent) + fold),
            span(&(sign + &item.label), style),
            span(
                if value.is_empty() {
                    ""
                } else if value.starts_with('→') {
                    " "
                } else {
                    ": "
                },
                style,
            ),
            span(&value, value_style),
        ]);
        // The lines of a finding's message lead to the same call as the line above them.
        let above = at.checked_sub(1).map(|above| self.item(&self.entries[above]).call);
        let is_prose = item.value.is_empty() && item.children.is_empty();
        let call = item.call.filter(|_| !is_prose || above != Some(item.call));
        let call = call.map(|call| format!(" #{call}")).unwrap_or_default();
        let room = width.saturating_sub(call.len());
        let most = if at == self.cursor || is_prose || matches!(item.tone, Tone::Broken(_)) {
            MOST_LINES
        } else {
            1
        };
        let mut lines = wrap(&line, room, indent + 4, most);
        if let Some(first) = lines.first_mut() {
            first.push_span(Span::styled(
                " ".repeat(room.saturating_sub(first.width())) + &call,
                Theme::FAINT,
            ));
        }
        lines
    }

    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect, focused: bool, theme: Theme) {
        self.area = area;
        self.rows.clear();
        let Some(last) = self.entries.len().checked_sub(1) else { return };
        // The first entry that can be on top with `end` in view.
        let highest = |end: usize| {
            let mut room = usize::from(area.height);
            let fits = |at: &usize| {
                room.checked_sub(self.lines(*at, theme).len()).map(|left| room = left).is_some()
            };
            (0..=end).rev().take_while(fits).last().unwrap_or(end)
        };
        let margin = usize::from(area.height / 5).min(2);
        let least = highest((self.cursor + margin).min(last)).min(self.cursor);
        self.top = self.top.min(self.cursor.saturating_sub(margin)).min(highest(last)).max(least);
        for at in self.top..=last {
            for line in self.lines(at, theme) {
                let Some(row) = area.rows().nth(self.rows.len()) else { return };
                put(buffer, row, 0, &line);
                if at == self.cursor {
                    buffer.set_style(row, Theme::selected(focused));
                }
                self.rows.push(at);
            }
        }
    }
}

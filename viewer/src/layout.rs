//! The screen: a title, the timeline, the calls beside or above a pane, and the keys.

use crate::app::{App, Areas, Pane};
use crate::keys::Hint;
use crate::text::{grouped, paragraph, put, span};
use crate::theme::Theme;
use crate::{help, timeline};
use gltape_engine::inspect::Level;
use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

/// From this width on, the calls are beside the pane.
const WIDE: u16 = 140;
const SMALLEST: [u16; 2] = [30, 9];

/// Draws a rule with a title in the first row, and gives the rest of the area.
fn ruled(buffer: &mut Buffer, area: Rect, title: Line, focused: bool, theme: Theme) -> Rect {
    let (stroke, style) = if focused { ("━", theme.accent()) } else { ("─", Theme::FAINT) };
    let [rule, rest] = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area);
    put(buffer, rule, 0, &span(&stroke.repeat(area.width.into()), style).into());
    let place = Rect {
        x: rule.x + 1,
        width: (title.width() as u16).min(rule.width.saturating_sub(1)),
        ..rule
    };
    buffer.set_style(place, Style::reset());
    put(buffer, place, 0, &title);
    rest
}

impl App {
    fn title(&self, buffer: &mut Buffer, area: Rect) {
        let origin = self
            .calls
            .row()
            .filter(|_| area.width >= WIDE)
            .map(|row| format!("  thread {}  context {}", row.thread, row.context));
        let place = format!(
            "  frame {} of {}  call {} of {}{}",
            self.frame(),
            grouped(self.trace.frames()),
            self.call(),
            grouped(self.trace.calls()),
            origin.unwrap_or_default()
        );
        let warning = match &self.damage {
            Some(_) => " (damaged)",
            None if !self.trace.is_complete() => " (cut short)",
            None => "",
        };
        let right = Line::from(vec![
            Span::styled(warning, self.theme.level(Level::Error)),
            Span::raw(place),
        ]);
        let [name, rest] =
            Layout::horizontal([Constraint::Fill(1), Constraint::Length(right.width() as u16)])
                .areas(area);
        put(buffer, name, 0, &span(&self.name, Theme::STRONG).into());
        put(buffer, rest, 0, &right);
    }

    fn tabs(&mut self, area: Rect) -> Line<'static> {
        let count = self.survey.read().finding_count();
        let state = self
            .mark
            .filter(|_| self.comparing)
            .map_or("State".to_owned(), |mark| format!("Since #{mark}"));
        let findings =
            if count > 0 { format!("Findings ({count})") } else { "Findings".to_owned() };
        let mut line = Line::default();
        for (at, name) in
            [&state, "Bindings", "Objects", "Picture", &findings].into_iter().enumerate()
        {
            let is_shown = Pane::ALL[at] == self.pane;
            let name =
                if is_shown || area.width >= 70 { format!(" {name}") } else { String::new() };
            let tab = match is_shown {
                true => Span::styled(format!("[{}{name}]", at + 1), self.theme.accent().bold()),
                false => Span::raw(format!(" {}{name} ", at + 1)),
            };
            self.areas.tabs[at] =
                Rect::new(area.x + 1 + line.width() as u16, area.y, tab.width() as u16, 1);
            line.push_span(tab);
        }
        line
    }

    fn draw_picture(&mut self, buffer: &mut Buffer, area: Rect) {
        let Some((_, has_come)) = self.pixel else {
            return self.picture.draw(buffer, area, self.theme);
        };
        let halves = [Constraint::Fill(2), Constraint::Fill(3)];
        let layout = if area.width > 4 * area.height {
            Layout::horizontal(halves).spacing(1)
        } else {
            Layout::vertical([Constraint::Fill(1); 2])
        };
        let [picture, history] = layout.areas(area);
        self.picture.draw(buffer, picture, self.theme);
        let history = ruled(buffer, history, Line::raw(" Pixel history "), false, self.theme);
        match has_come {
            true => self.history.draw(buffer, history, !self.in_calls, self.theme),
            false => paragraph(buffer, history, "replaying the frame…", Theme::FAINT),
        }
    }

    fn draw_pane(&mut self, buffer: &mut Buffer, mut area: Rect) {
        let (focused, theme) = (!self.in_calls, self.theme);
        let trouble = if self.pane == Pane::Findings { &self.damage } else { &self.trouble };
        if let Some(why) = trouble.as_ref().filter(|_| self.pane != Pane::Picture) {
            let [top, rest] =
                Layout::vertical([Constraint::Length(2), Constraint::Fill(1)]).areas(area);
            paragraph(buffer, top, why, theme.level(Level::Error));
            area = if self.pane == Pane::Findings { rest } else { return };
        }
        let nothing = match self.pane {
            Pane::Picture => return self.draw_picture(buffer, area),
            Pane::Objects if self.in_object => {
                return self.object.draw(buffer, area, focused, &self.survey.read(), theme);
            }
            Pane::Findings if self.jobs.survey.is_busy() => "checking…",
            Pane::Findings if self.damage.is_some() => "No findings before that.",
            Pane::Findings => "No findings.",
            _ if self.jobs.moment.is_busy() => "reading…",
            Pane::State if self.comparing => "The state is the same as at the mark.",
            Pane::Objects => "There are no objects at this call.",
            Pane::State | Pane::Bindings => "No context exists yet. d goes to the first draw.",
        };
        match self.tree().filter(|tree| !tree.is_empty()) {
            Some(tree) => tree.draw(buffer, area, focused, theme),
            None => paragraph(buffer, area, nothing, Theme::FAINT),
        }
    }

    fn hints(&self) -> &'static [Hint] {
        match self.pane {
            _ if self.in_calls => &[
                ("d", "draw"),
                ("e", "finding"),
                ("]", "frame"),
                ("/", "search"),
                ("f", "filter"),
                ("Tab", "pane"),
                (":", "go to"),
                ("b", "back"),
                ("m", "mark"),
            ],
            Pane::State if self.comparing => &[
                ("Enter", "go to #call"),
                ("c", "whole state"),
                ("m", "mark here"),
                ("b", "back"),
                ("Tab", "calls"),
            ],
            Pane::State => &[
                ("Enter", "go to #call"),
                ("b", "back"),
                ("v", "defaults"),
                ("/", "search"),
                ("Tab", "calls"),
                ("m", "mark"),
                ("c", "compare"),
                ("o", "open"),
            ],
            Pane::Bindings => &[
                ("Enter", "go to #call"),
                ("b", "back"),
                ("→", "unfold"),
                ("o", "open"),
                ("d", "draw"),
                ("Tab", "calls"),
                ("e", "finding"),
                ("z", "maximise"),
            ],
            Pane::Objects if self.in_object => self.object.hints(),
            Pane::Objects => &[
                ("Enter", "open"),
                ("F", "its calls"),
                ("/", "search"),
                ("b", "back"),
                ("Tab", "calls"),
            ],
            Pane::Picture if self.pixel.is_some() => {
                &[("Enter", "go to #call"), ("b", "back"), ("o", "outline"), ("Esc", "close")]
            }
            Pane::Picture => &[
                ("Enter", "history"),
                ("d", "draw"),
                ("o", "outline"),
                ("+-", "zoom"),
                ("t", "target"),
                ("z", "maximise"),
                ("s", "save"),
                ("a", "alpha"),
                ("x", "pixel"),
            ],
            Pane::Findings => &[
                ("Enter", "go to the call"),
                ("e", "next finding"),
                ("1-5", "panes"),
                ("Tab", "calls"),
            ],
        }
    }

    /// The key bar, or what takes its place.
    fn footer(&self, buffer: &mut Buffer, area: Rect) {
        let (theme, lists) = (self.theme, self.calls.progress().or(self.object.history.progress()));
        let hint = |(key, what): Hint| {
            [Span::styled(key, theme.accent().bold()), Span::raw(format!(" {what}  "))]
        };
        let progress = self.jobs.progress().chain(lists.map(|it| ("reading", it))).next();
        let mut right: Line = progress
            .map(|(verb, done)| Span::styled(format!("{verb} {done}%  "), Theme::STRONG))
            .into_iter()
            .collect();
        right.extend([("?", "help"), ("q", "quit")].into_iter().flat_map(hint));
        let [left, rest] =
            Layout::horizontal([Constraint::Fill(1), Constraint::Length(right.width() as u16 - 2)])
                .areas(area);
        if let Some(prompt) = &self.prompt {
            let (label, cursor) = (
                Span::styled(prompt.label(), theme.accent()),
                Span::styled(" ", Theme::selected(true)),
            );
            let hidden =
                (prompt.text.chars().count() + label.width() + 1).saturating_sub(area.width.into());
            let text = span(&prompt.text.chars().skip(hidden).collect::<String>(), Style::new());
            return put(buffer, area, 0, &Line::from(vec![label, text, cursor]));
        }
        if let Some(message) =
            self.message.as_deref().or(self.calls.damage().filter(|_| self.in_calls))
        {
            return put(buffer, area, 0, &span(message, Theme::STRONG).into());
        }
        let mut line = Line::default();
        for spans in if self.help.is_some() { &[("Esc", "close")] } else { self.hints() }
            .iter()
            .copied()
            .map(hint)
        {
            if line.width() + spans[0].width() + spans[1].width() <= left.width.into() {
                line.extend(spans);
            }
        }
        put(buffer, left, 0, &line);
        buffer.set_line(rest.x, rest.y, &right, rest.width);
    }

    pub fn draw(&mut self, frame: &mut Frame) {
        let (area, buffer, theme) = (frame.area(), frame.buffer_mut(), self.theme);
        self.areas = Areas::default();
        if area.width < SMALLEST[0] || area.height < SMALLEST[1] {
            return paragraph(buffer, area, "The terminal is too small. q quits.", Style::new());
        }
        let one = Constraint::Length(1);
        let [title, frames, body, footer] =
            Layout::vertical([one, one, Constraint::Fill(1), one]).areas(area);
        self.title(buffer, title);
        self.footer(buffer, footer);
        if let Some(scroll) = self.help {
            let page = ruled(
                buffer,
                frames.union(body),
                Line::styled(" Keys ", Theme::STRONG),
                true,
                theme,
            );
            return self.help = Some(help::draw(buffer, page, scroll, theme));
        }
        timeline::draw(
            buffer,
            frames,
            &self.survey.read(),
            [self.frame(), self.trace.frames()],
            theme,
        );
        let shares = match self.in_calls {
            true if self.maximised => [1, 0],
            false if self.maximised => [0, 1],
            _ if area.width >= WIDE => [45, 55],
            true => [1, 1],
            false => [3, 7],
        };
        let shares = shares
            .map(|share| if share == 0 { Constraint::Length(0) } else { Constraint::Fill(share) });
        let layout = if area.width >= WIDE && !self.maximised {
            Layout::horizontal(shares).spacing(2)
        } else {
            Layout::vertical(shares)
        };
        let [calls, pane] = layout.areas(body);
        (self.areas.timeline, self.areas.calls, self.areas.pane) = (frames, calls, pane);
        if !calls.is_empty() {
            let title = span(
                &format!(" {} ", self.filter_title()),
                if self.in_calls { theme.accent().bold() } else { Style::new() },
            );
            let list = ruled(buffer, calls, title.into(), self.in_calls, theme);
            self.calls.draw(buffer, list, self.in_calls, (&self.survey.read(), self.mark), theme);
        }
        if !pane.is_empty() {
            let tabs = self.tabs(pane);
            let inside = ruled(buffer, pane, tabs, !self.in_calls, theme);
            self.draw_pane(buffer, inside);
        }
    }
}

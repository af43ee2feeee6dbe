//! A list of calls. It holds only a window of them, and asks for another as the cursor nears its edge.

use crate::keys::Motion;
use crate::text::{paragraph, put, span};
use crate::theme::Theme;
use crate::worker::Worker;
use gltape_engine::Error;
use gltape_engine::inspect::{Filter, Only, Row, Rows, Seeker, SharedSurvey, Survey};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

/// With fewer rows than this left on a side, the window moves.
const MARGIN: usize = 150;

pub struct CallList {
    /// The number is that of the survey's revision, under the filter that depends on it.
    worker: Worker<(u64, Filter, u64), Rows>,
    pub filter: Filter,
    pub cursor: u64,
    /// The call that the window was asked for around.
    anchor: u64,
    window: Rows,
    /// The call in the first row.
    top: u64,
    area: Rect,
    /// Whether rows say their thread and context.
    pub origins: bool,
    digits: [usize; 2],
}

impl CallList {
    pub fn new(
        mut seeker: Seeker,
        survey: SharedSurvey,
        [calls, frames]: [u64; 2],
    ) -> std::io::Result<Self> {
        let worker = Worker::new("calls", move |(anchor, filter, _), job| {
            match seeker.rows(anchor, &filter, &survey, &mut |done| job.watch(done), &mut |rows| {
                job.answer(rows)
            }) {
                Ok(rows) => job.answer(rows),
                Err(Error::Stopped) => {}
                Err(error) => {
                    job.answer(Rows { damage: Some(error.to_string()), ..Rows::default() })
                }
            }
        })?;
        let (filter, window, area) = Default::default();
        let digits = [calls, frames].map(|count| count.to_string().len());
        Ok(Self {
            worker,
            filter,
            cursor: 0,
            anchor: 0,
            window,
            top: 0,
            area,
            origins: false,
            digits,
        })
    }

    fn position(&self, call: u64) -> Result<usize, usize> {
        self.window.rows.binary_search_by_key(&call, |row| row.call)
    }

    pub fn row(&self) -> Option<&Row> {
        self.window.rows.get(self.position(self.cursor).ok()?)
    }

    pub fn damage(&self) -> Option<&str> {
        self.window.damage.as_deref()
    }

    /// The filter or the folds are about to change.
    pub fn reload(&mut self) {
        self.anchor = self.cursor;
    }

    /// Takes what has come, and asks for what is missing. True if there is something new to draw.
    pub fn update(&mut self, survey_revision: u64) -> bool {
        let answer = self
            .worker
            .poll()
            .filter(|(rows, latest)| *latest || rows.rows.iter().any(|it| it.call == self.cursor));
        let fresh = answer.map(|(rows, _)| self.window = rows).is_some();
        self.origins |=
            fresh && self.window.rows.iter().any(|row| row.thread > 0 || row.context > 1);
        let near_edge = |at: usize| {
            let left = [at, self.window.rows.len() - at];
            (0..2).any(|side| self.window.more[side] && left[side] < MARGIN)
        };
        if self.position(self.cursor).map_or(true, |at| near_edge(at) && !self.worker.is_busy()) {
            self.anchor = self.cursor;
        }
        let revision = if self.filter.only == Only::Findings { survey_revision } else { 0 };
        self.worker.want((self.anchor, self.filter.clone(), revision));
        fresh
    }

    pub fn is_busy(&self) -> bool {
        self.worker.is_busy()
    }

    pub fn progress(&self) -> Option<u32> {
        self.worker.progress()
    }

    pub fn go(&mut self, motion: Motion, calls: u64) {
        let (rows, unfiltered) = (&self.window.rows, self.filter == Filter::default());
        self.cursor = match (motion, self.position(self.cursor)) {
            // With nothing hidden, the cursor need not wait for the window.
            _ if unfiltered => {
                motion.apply(self.cursor as usize, calls as usize, self.area.height.into()) as u64
            }
            (Motion::First, _) if self.window.more[0] => 0,
            (Motion::Last, _) if self.window.more[1] => calls - 1,
            (_, Ok(at)) => rows[motion.apply(at, rows.len(), self.area.height.into())].call,
            _ => self.cursor,
        };
    }

    /// Folds or unfolds the group that the cursor opens, or folds the one that it is in.
    pub fn fold(&mut self, fold: Option<bool>) {
        let Some(row) = self.row().filter(|_| self.filter.only == Only::All) else { return };
        let own = row
            .opens_group
            .then_some(row.call)
            .filter(|&push| fold != Some(true) || !self.filter.folds.has(push));
        let Some(push) = own.or(row.group.filter(|_| fold != Some(false))) else { return };
        let folds = &mut self.filter.folds;
        if fold != Some(folds.has(push)) && !folds.exceptions.remove(&push) {
            folds.exceptions.insert(push);
        }
        self.cursor = push;
        self.reload();
    }

    /// True for a click on the row that was selected already.
    pub fn click(&mut self, at: Position) -> bool {
        let first = self.position(self.top).unwrap_or_else(|next| next);
        let row = self
            .area
            .contains(at)
            .then(|| self.window.rows.get(first + usize::from(at.y - self.area.y)));
        row.flatten().is_some_and(|row| std::mem::replace(&mut self.cursor, row.call) == row.call)
    }

    fn line(&self, row: &Row, survey: &Survey, mark: Option<u64>, theme: Theme) -> Line<'static> {
        let sign = match survey.level_at(row.call) {
            _ if mark == Some(row.call) => Span::styled("m", Theme::STRONG),
            Some(level) => Span::styled(Theme::symbol(level), theme.level(level)),
            None => Span::raw(" "),
        };
        let [calls, frames] = self.digits;
        let origin =
            if self.origins { format!(" t{} c{}", row.thread, row.context) } else { String::new() };
        let fold = match (
            row.opens_group,
            self.filter.folds.has(row.call) && self.filter.only == Only::All,
        ) {
            (false, _) => "",
            (true, folded) => {
                if folded {
                    "▸ "
                } else {
                    "▾ "
                }
            }
        };
        let (name, rest) = row.text.split_at(row.text.find('(').unwrap_or(0));
        let style = match survey.level_at(row.call) {
            Some(level) => theme.level(level),
            None if row.added => Theme::FAINT,
            None if row.draws || row.ends_frame => theme.accent().bold(),
            None => Style::new(),
        };
        Line::from(vec![
            sign,
            Span::styled(
                format!("{:>calls$} f{:<frames$}{origin} ", row.call, row.frame),
                Theme::FAINT,
            ),
            Span::raw("  ".repeat(row.depth.min(8)) + fold),
            span(name, style),
            span(rest, if row.added { Theme::FAINT } else { Style::new() }),
            Span::styled(if row.added { "  (added by the tracer)" } else { "" }, Theme::FAINT),
        ])
    }

    pub fn draw(
        &mut self,
        buffer: &mut Buffer,
        area: Rect,
        focused: bool,
        (survey, mark): (&Survey, Option<u64>),
        theme: Theme,
    ) {
        self.area = area;
        let (rows, height) = (&self.window.rows, usize::from(area.height));
        if rows.is_empty() {
            return paragraph(buffer, area, self.damage().unwrap_or("reading…"), Theme::FAINT);
        }
        let mut top = self.position(self.top).unwrap_or_else(|next| next);
        if let Ok(at) = self.position(self.cursor) {
            let margin = (height / 4).min(3);
            let is_far = at + 2 < top || at > top + height + 2;
            top = if is_far {
                at.saturating_sub(height / 2)
            } else {
                top.min(at.saturating_sub(margin)).max((at + margin + 1).saturating_sub(height))
            };
        }
        top = top.min(rows.len().saturating_sub(height.max(1)));
        self.top = rows[top].call;
        for (row, place) in rows[top..].iter().zip(area.rows()) {
            put(buffer, place, 0, &self.line(row, survey, mark, theme));
            if row.call == self.cursor {
                buffer.set_style(place, Theme::selected(focused));
            }
        }
    }
}

//! A buffer as hexadecimal bytes or as typed values.

use crate::keys::Key;
use crate::text::put;
use crate::theme::Theme;
use gltape_engine::inspect::{Element, Page};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

#[derive(Default)]
pub struct BytesView {
    pub page: Page,
    /// A position in [`Element::ALL`].
    element: usize,
    /// The offset of the first row, and as last drawn the bytes in a row and the number of rows.
    top: u64,
    row_bytes: u64,
    height: usize,
}

impl BytesView {
    /// The offset of the page that holds the rows in view.
    pub fn page_offset(&self) -> u64 {
        self.top - self.top % (Page::BYTES / 4)
    }

    pub fn key(&mut self, key: Key) -> bool {
        let (row_bytes, kinds) = (self.row_bytes.max(1), Element::ALL.len());
        match key {
            Key::Move(motion) => {
                let rows =
                    (self.page.size.div_ceil(row_bytes) as usize + 1).saturating_sub(self.height);
                self.top = motion.apply((self.top / row_bytes) as usize, rows, self.height) as u64
                    * row_bytes;
            }
            Key::Char('t') => self.element = (self.element + 1) % kinds,
            Key::Char('T') => self.element = (self.element + kinds - 1) % kinds,
            _ => return false,
        }
        true
    }

    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect, theme: Theme) {
        let (element, page) = (Element::ALL[self.element], &self.page);
        let (each, width, digits) = (element.bytes(), element.width(), page.size.to_string().len());
        let cost = width + 1 + usize::from(element == Element::Hex);
        let columns =
            1 << (usize::from(area.width).saturating_sub(digits + 3) / cost).clamp(1, 32).ilog2();
        (self.row_bytes, self.height) =
            ((columns * each) as u64, usize::from(area.height).saturating_sub(1));
        self.top -= self.top % self.row_bytes;
        let unknown =
            if page.bytes.contains(&None) { "; -- is undefined or not known" } else { "" };
        let title =
            format!("{} bytes as {}{unknown}", page.size, format!("{element:?}").to_lowercase());
        put(buffer, area, 0, &Line::styled(title, Theme::FAINT));
        for (row, start) in
            (1..=self.height).zip((self.top..page.size).step_by(self.row_bytes as usize))
        {
            let offsets =
                (start..page.size.min(start.saturating_add(self.row_bytes))).step_by(each);
            let values: Vec<_> = offsets.map(|at| page.get(at, each)).collect();
            let text = |value: &Option<Vec<u8>>| {
                format!(
                    " {:>width$}",
                    value.as_ref().map_or("--".to_owned(), |it| element.text(it))
                )
            };
            let letter = |value: &Option<Vec<u8>>| {
                value
                    .iter()
                    .flatten()
                    .next()
                    .filter(|it| it.is_ascii_graphic())
                    .map_or('.', |&it| it.into())
            };
            let letters: String =
                values.iter().filter(|_| element == Element::Hex).map(letter).collect();
            let line = Line::from(vec![
                Span::styled(format!("{start:>digits$} "), theme.accent()),
                Span::raw(format!(
                    "{:<1$}",
                    values.iter().map(text).collect::<String>(),
                    columns * (width + 1)
                )),
                Span::styled(format!("  {letters}"), Theme::FAINT),
            ]);
            put(buffer, area, row, &line);
        }
    }
}

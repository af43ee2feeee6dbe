//! Text on its way to the screen.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthChar;

/// Text that may come from a trace. Control characters, and those that turn the direction of the
/// writing, are spelled out.
pub fn span(text: &str, style: Style) -> Span<'static> {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => shown.extend(c.escape_unicode()),
            _ if c.is_control() => shown.extend(c.escape_debug()),
            _ => shown.push(c),
        }
    }
    Span::styled(shown, style)
}

/// Breaks a line at spaces where it can. All lines but the first are indented, and there are at
/// most `most`.
pub fn wrap(line: &Line, width: usize, indent: usize, most: usize) -> Vec<Line<'static>> {
    let cells = line.spans.iter().flat_map(|span| span.content.chars().map(|c| (c, span.style)));
    let (mut cells, mut lines) = (cells.peekable(), Vec::new());
    let (indent, mut row) = (indent.min(width / 2), Vec::<(char, Style)>::new());
    let columns =
        |row: &[(char, Style)]| row.iter().map(|cell| cell.0.width().unwrap_or(0)).sum::<usize>();
    while lines.len() < most && (lines.is_empty() || cells.peek().is_some() || row.len() > indent) {
        let mut used = columns(&row);
        while let Some(cell) = cells.next_if(|cell| used + cell.0.width().unwrap_or(0) <= width) {
            used += cell.0.width().unwrap_or(0);
            row.push(cell);
        }
        let space =
            row.iter().rposition(|cell| cell.0 == ' ').filter(|&at| at > indent.max(width / 3));
        let rest = match cells.peek() {
            Some(_) if lines.len() + 1 == most => {
                row.last_mut().into_iter().for_each(|cell| cell.0 = '…');
                Vec::new()
            }
            Some(_) => row.split_off(space.map_or(row.len(), |at| at + 1)),
            None => Vec::new(),
        };
        let runs = row.chunk_by(|a, b| a.1 == b.1);
        lines.push(
            runs.map(|run| {
                Span::styled(run.iter().map(|cell| cell.0).collect::<String>(), run[0].1)
            })
            .collect(),
        );
        row = std::iter::repeat_n((' ', Style::new()), indent).chain(rest).collect();
    }
    lines
}

/// Writes a line in a row of an area, with an ellipsis if it is too long.
pub fn put(buffer: &mut Buffer, area: Rect, row: usize, line: &Line) {
    if let Some(y) = u16::try_from(row).ok().filter(|&row| row < area.height)
        && let Some(line) = wrap(line, area.width.into(), 0, 1).first()
    {
        buffer.set_line(area.x, area.y + y, line, area.width);
    }
}

/// Some lines of prose.
pub fn paragraph(buffer: &mut Buffer, area: Rect, text: &str, style: Style) {
    let lines = wrap(&span(text, style).into(), area.width.into(), 0, area.height.into());
    lines.iter().enumerate().for_each(|(row, line)| put(buffer, area, row, line));
}

/// As in "12,000".
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

#[test]
fn lines_break_at_spaces_and_hide_no_control_character() {
    let line = Line::from(span("one two three\u{1b}[2J four", Style::new()));
    let texts =
        |most| wrap(&line, 16, 2, most).iter().map(|line| line.to_string()).collect::<Vec<_>>();
    assert_eq!(texts(9), ["one two ", "  three\\u{1b}[2J", "   four"]);
    assert_eq!(texts(1), ["one two three\\u…"]);
}

//! All keys, on one page.

use crate::keys::Hint;
use crate::text::put;
use crate::theme::Theme;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

const COLUMN: u16 = 39;

const SECTIONS: [(&str, &[Hint]); 6] = [
    (
        "Anywhere",
        &[
            ("1 to 5", "show a pane"),
            ("Tab", "between calls and pane"),
            ("z", "maximise, and undo that"),
            ("↑↓ j k", "move; also PgUp PgDn g G"),
            ("←→ h l", "fold and unfold; also Space"),
            ("Enter", "go to the line's #call"),
            ("b Bksp", "back to before a jump"),
            ("o", "open the line's object"),
            ("? q", "help, quit"),
        ],
    ),
    (
        "Calls, from anywhere",
        &[
            (". ,", "next, previous call"),
            ("d D", "next, previous draw"),
            ("e E", "next, previous finding"),
            ("] [", "next, previous frame"),
            (": @", "go to a call, to a frame"),
            ("/ n N", "search, next, previous"),
            ("f", "only draws, binds, findings"),
            ("F", "only the line's object"),
            ("Z", "fold all debug groups"),
        ],
    ),
    ("State", &[("v", "show or hide defaults"), ("m c", "mark a call, compare with it")]),
    (
        "Objects",
        &[
            ("w", "contents, state, history"),
            ("t T", "next type, or texture level"),
            ("y Y", "next face or layer"),
            ("Esc", "back to the list"),
        ],
    ),
    (
        "Pictures",
        &[
            ("←↓↑→ x", "pick a pixel; HJKL by one"),
            ("Enter", "its history in this frame"),
            ("+ - 0", "zoom in, out, to fit"),
            ("t T", "next target: colour, depth"),
            ("a", "alpha or stencil"),
            ("o", "outline this draw"),
            ("s", "save as PNG"),
        ],
    ),
    ("Mouse", &[("click", "select; again for Enter"), ("wheel", "scroll, or zoom a picture")]),
];

/// Gives the scroll position, kept within the page.
pub fn draw(buffer: &mut Buffer, area: Rect, scroll: usize, theme: Theme) -> usize {
    let section = |(title, keys): &(&'static str, &[Hint])| {
        let key = |&(key, what): &Hint| {
            Line::from(vec![Span::styled(format!(" {key:<8}"), theme.accent()), Span::raw(what)])
        };
        [Line::styled(*title, Theme::STRONG)]
            .into_iter()
            .chain(keys.iter().map(key))
            .collect::<Vec<_>>()
    };
    let split = if area.width >= 2 * COLUMN { 2 } else { SECTIONS.len() };
    let columns: [Vec<Line>; 2] =
        [&SECTIONS[..split], &SECTIONS[split..]].map(|it| it.iter().flat_map(section).collect());
    let scroll = scroll.min(columns[0].len().saturating_sub(area.height.into()));
    for (column, lines) in (0..).zip(&columns) {
        let place = Rect { x: area.x + column * COLUMN, width: COLUMN, ..area }.intersection(area);
        lines.iter().skip(scroll).enumerate().for_each(|(row, line)| put(buffer, place, row, line));
    }
    scroll
}

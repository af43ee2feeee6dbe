//! The frames of the whole trace in one row: their numbers of calls, and where the findings are.

use crate::theme::Theme;
use gltape_engine::inspect::Survey;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

const BARS: [&str; 7] = ["▁", "▂", "▃", "▄", "▅", "▆", "▇"];

/// Of `count` things, the first that a column stands for.
pub fn first_in(column: u16, width: u16, count: u64) -> u64 {
    (u128::from(column) * u128::from(count) / u128::from(width.max(1))) as u64
}

pub fn draw(
    buffer: &mut Buffer,
    area: Rect,
    survey: &Survey,
    [frame, frames]: [u64; 2],
    theme: Theme,
) {
    let part = |column: u16, count: u64| {
        let first = first_in(column, area.width, count);
        first..first_in(column + 1, area.width, count).max(first + 1)
    };
    let buckets = |column: u16| {
        let range = part(column, survey.buckets.len() as u64);
        survey.buckets.get(range.start as usize..range.end as usize).unwrap_or_default().iter()
    };
    let heights: Vec<u64> = (0..area.width)
        .map(|column| buckets(column).map(|it| it.calls).max().unwrap_or(0))
        .collect();
    // A loading frame would flatten all the others.
    let mut sorted = heights.clone();
    sorted.sort_unstable();
    let tallest = sorted.get(sorted.len() * 9 / 10).map_or(1, |&height| height.max(1));
    for ((column, height), place) in (0..).zip(heights).zip(area.positions()) {
        let cell = &mut buffer[place];
        let bar = if height == 0 { "·" } else { BARS[(height * 5 / tallest).min(6) as usize] };
        // A frame that is several columns wide has its mark in the first.
        let count = survey.buckets.len() as u64;
        let is_first = column == 0 || part(column - 1, count) != part(column, count);
        match buckets(column).filter_map(|it| it.level).min() {
            Some(level) if is_first => {
                cell.set_symbol(Theme::symbol(level)).set_style(theme.level(level))
            }
            Some(level) => cell.set_symbol(bar).set_style(theme.level(level)),
            None => cell.set_symbol(bar).set_style(Theme::FAINT),
        };
        if part(column, frames.max(1)).contains(&frame.min(frames.max(1) - 1)) {
            cell.set_style(ratatui::style::Style::new().not_dim().reversed());
        }
    }
}

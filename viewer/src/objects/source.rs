//! Shader source, highlighted.

use crate::keys::Key;
use crate::text::{put, span, wrap};
use crate::theme::Theme;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use regex::Regex;
use std::sync::{Arc, LazyLock};

/// Its groups are comments, directives, keywords, types, and constants.
static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?mx) (//[^\n]* | /\*(?s:.*?)(?:\*/|\z)) | (^[\ \t]*\#[\ \t]*\w+)
        | \b(attribute|break|buffer|case|centroid|coherent|const|continue|default|discard|do|else|flat|for
            |highp|if|in|inout|invariant|layout|lowp|mediump|noperspective|out|patch|precision|readonly
            |restrict|return|sample|shared|smooth|struct|switch|uniform|varying|volatile|while|writeonly)\b
        | \b(void|bool|u?int|float|double|atomic_uint|[biud]?vec[234]|d?mat[234](?:x[234])?|[iu]?(?:sampler|image)[123BC]\w*)\b
        | \b(true|false|gl_\w+|\d[\w.]*)";
    Regex::new(pattern).expect("the pattern is fixed, and a test uses it")
});

#[derive(Default)]
pub struct SourceView {
    sources: Vec<(String, Arc<str>)>,
    lines: Vec<Line<'static>>,
    top: usize,
    height: usize,
}

fn highlight(source: &str, theme: Theme, lines: &mut Vec<Line<'static>>) {
    let styles = [
        Theme::FAINT.italic(),
        theme.colored(Color::Magenta),
        Theme::STRONG,
        theme.colored(Color::Green),
        theme.accent(),
    ];
    let numbered = |number: usize| Line::from(Span::styled(format!("{number:>4} "), Theme::FAINT));
    let (first, mut done) = (lines.len(), 0);
    lines.push(numbered(1));
    let mut add = |text: &str, style: Style| {
        for (n, part) in text.split('\n').enumerate() {
            lines.extend((n > 0).then(|| numbered(lines.len() - first + 1)));
            let part = span(&part.trim_end_matches('\r').replace('\t', "    "), style);
            lines.last_mut().into_iter().for_each(|line| line.push_span(part.clone()));
        }
    };
    for token in TOKEN.captures_iter(source) {
        let Some((style, found)) =
            styles.iter().zip(token.iter().skip(1)).find_map(|(style, it)| Some((style, it?)))
        else {
            continue;
        };
        add(&source[done..found.start()], Style::new());
        add(found.as_str(), *style);
        done = found.end();
    }
    add(source[done..].trim_end(), Style::new());
}

impl SourceView {
    pub fn show(&mut self, sources: &[(String, Arc<str>)], theme: Theme) {
        if self.sources != sources {
            *self = Self { sources: sources.to_vec(), ..Self::default() };
            for (title, source) in sources {
                self.lines.push(span(title, Theme::STRONG.underlined()).into());
                highlight(source, theme, &mut self.lines);
            }
        }
    }

    pub fn key(&mut self, key: Key) -> bool {
        let Key::Move(motion) = key else { return false };
        self.top =
            motion.apply(self.top, self.lines.len().saturating_sub(self.height / 2), self.height);
        true
    }

    pub fn search(&mut self, pattern: &Regex, forward: bool) -> bool {
        let count = self.lines.len();
        let mut order =
            (1..=count).map(|step| (self.top + if forward { step } else { count - step }) % count);
        order
            .find(|&at| pattern.is_match(&self.lines[at].to_string()))
            .map(|at| self.top = at)
            .is_some()
    }

    pub fn draw(&mut self, buffer: &mut Buffer, area: Rect) {
        self.height = area.height.into();
        let lines = self
            .lines
            .iter()
            .skip(self.top)
            .flat_map(|line| wrap(line, area.width.into(), 7, self.height));
        lines.take(self.height).enumerate().for_each(|(row, line)| put(buffer, area, row, &line));
    }
}

#[test]
fn a_comment_is_one_over_several_lines() {
    let mut lines = Vec::new();
    highlight("/* a\r\nfloat */ float\tx;\u{1b}", Theme { color: true }, &mut lines);
    let words: Vec<_> = lines[1]
        .spans
        .iter()
        .filter(|it| it.content.contains("float"))
        .map(|it| it.style.fg)
        .collect();
    assert_eq!(words, [None, Some(Color::Green)]);
    assert_eq!(lines[1].to_string(), "   2 float */ float    x;\\u{1b}");
}

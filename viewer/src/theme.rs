//! Styles. They keep the terminal's own background, with colours that can be read on a light one and
//! on a dark one, which its cyan, blue and yellow cannot. No colour says anything that a
//! character or a weight does not say too.

use gltape_engine::inspect::{Level, Tone};
use ratatui::style::{Color, Style};

#[derive(Clone, Copy)]
pub struct Theme {
    pub color: bool,
}

impl Theme {
    pub const FAINT: Style = Style::new().dim();
    pub const STRONG: Style = Style::new().bold();

    pub fn colored(self, color: Color) -> Style {
        if self.color { Style::new().fg(color) } else { Style::new() }
    }

    pub fn accent(self) -> Style {
        self.colored(Color::Indexed(32))
    }

    pub fn level(self, level: Level) -> Style {
        let color = match level {
            Level::Error => Color::Red,
            Level::Undefined => Color::Magenta,
            Level::Hint => Color::Indexed(166),
        };
        self.colored(color).bold()
    }

    pub fn tone(self, tone: Tone) -> Style {
        match tone {
            Tone::Plain => Style::new(),
            Tone::Faint => Self::FAINT,
            Tone::Changed => self.colored(Color::Green).bold(),
            Tone::Broken(level) => self.level(level),
        }
    }

    /// The row of the cursor.
    pub fn selected(focused: bool) -> Style {
        if focused {
            Style::new().fg(Color::Reset).not_dim().reversed()
        } else {
            Style::new().bold().underlined()
        }
    }

    pub fn symbol(level: Level) -> &'static str {
        if level == Level::Hint { "?" } else { "!" }
    }
}

//! Keys, as the panes understand them.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Move(Motion),
    Left,
    Right,
    Enter,
    Escape,
    Back,
    Tab,
    Quit,
    Char(char),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    /// Downwards if positive.
    Lines(isize),
    HalfPages(isize),
    First,
    Last,
}

impl Motion {
    /// Where it leads in a list of `len` lines, of which `height` are visible.
    pub fn apply(self, at: usize, len: usize, height: usize) -> usize {
        let at = match self {
            Self::Lines(lines) => at.saturating_add_signed(lines),
            Self::HalfPages(halves) => {
                at.saturating_add_signed(halves * (height as isize / 2).max(1))
            }
            Self::First => 0,
            Self::Last => len,
        };
        at.min(len.saturating_sub(1))
    }
}

impl Key {
    pub fn of(event: KeyEvent) -> Option<Self> {
        let control = event.modifiers.contains(KeyModifiers::CONTROL);
        Some(match (event.code, control) {
            (KeyCode::Char('c'), true) | (KeyCode::Char('q'), false) => Self::Quit,
            (KeyCode::Up, _) | (KeyCode::Char('k'), false) => Self::Move(Motion::Lines(-1)),
            (KeyCode::Down, _) | (KeyCode::Char('j'), false) => Self::Move(Motion::Lines(1)),
            (KeyCode::Char('u'), true) => Self::Move(Motion::HalfPages(-1)),
            (KeyCode::Char('d'), true) => Self::Move(Motion::HalfPages(1)),
            (KeyCode::PageUp, _) | (KeyCode::Char('b'), true) => Self::Move(Motion::HalfPages(-2)),
            (KeyCode::PageDown, _) | (KeyCode::Char('f'), true) => Self::Move(Motion::HalfPages(2)),
            (KeyCode::Home, _) | (KeyCode::Char('g'), false) => Self::Move(Motion::First),
            (KeyCode::End, _) | (KeyCode::Char('G'), false) => Self::Move(Motion::Last),
            (KeyCode::Left, _) | (KeyCode::Char('h'), false) => Self::Left,
            (KeyCode::Right, _) | (KeyCode::Char('l'), false) => Self::Right,
            (KeyCode::Enter, _) => Self::Enter,
            (KeyCode::Esc, _) => Self::Escape,
            (KeyCode::Backspace, _)
            | (KeyCode::Char('b'), false)
            | (KeyCode::Char('o' | 'h'), true) => Self::Back,
            (KeyCode::Tab | KeyCode::BackTab, _) => Self::Tab,
            (KeyCode::Char(c), false) => Self::Char(c),
            _ => return None,
        })
    }
}

/// A key and what it does, for the key bar.
pub type Hint = (&'static str, &'static str);

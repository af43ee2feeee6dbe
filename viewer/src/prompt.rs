//! A line of input at the bottom of the screen.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    SearchCalls,
    SearchTree,
    Call,
    Frame,
    Pixel,
    Save,
}

pub struct Prompt {
    pub question: Question,
    pub text: String,
}

impl Prompt {
    pub fn label(&self) -> &'static str {
        match self.question {
            Question::SearchCalls => "search the calls: ",
            Question::SearchTree => "search this pane: ",
            Question::Call => "go to call: ",
            Question::Frame => "go to frame: ",
            Question::Pixel => "go to pixel (x y, from the lower left): ",
            Question::Save => "save as: ",
        }
    }

    /// `Some` when it is over, and then whether it was answered.
    pub fn key(&mut self, event: KeyEvent) -> Option<bool> {
        match (event.code, event.modifiers.contains(KeyModifiers::CONTROL)) {
            (KeyCode::Enter, _) => return Some(true),
            (KeyCode::Esc, _) | (KeyCode::Char('c' | 'g'), true) => return Some(false),
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => {
                return self.text.pop().is_none().then_some(false);
            }
            (KeyCode::Char('u' | 'w'), true) => self.text.clear(),
            (KeyCode::Char(c), false) => self.text.push(c),
            _ => {}
        }
        None
    }
}

/// A number as people type or paste it: `48,211` and `#48211` do too.
pub fn number(text: &str) -> Result<u64, String> {
    let digits: String = text
        .trim()
        .trim_start_matches(['#', 'f'])
        .chars()
        .filter(|c| !matches!(c, ',' | '_'))
        .collect();
    digits.parse().map_err(|_| format!("{text} is not a number"))
}

/// A regular expression, or else plain text. Case matters only if it has capitals.
pub fn pattern(text: &str) -> Result<regex::Regex, String> {
    let build = |text: &str| {
        regex::RegexBuilder::new(text).case_insensitive(!text.contains(char::is_uppercase)).build()
    };
    build(text).or_else(|_| build(&regex::escape(text))).map_err(|error| error.to_string())
}

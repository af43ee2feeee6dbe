//! Where the specifications say what.

use std::fmt;

/// A section of a specification.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Section {
    document: &'static str,
    number: &'static str,
}

const CORE: &str = "OpenGL 4.6 core";

impl Section {
    /// A number, after `c` for the compatibility profile or `e` for ES.
    pub fn parse(text: &'static str) -> Option<Self> {
        let (document, number) = match text.split_at_checked(1)? {
            ("c", number) => ("OpenGL 4.6 compatibility", number),
            ("e", number) => ("OpenGL ES 3.2", number),
            _ => (CORE, text),
        };
        Some(Self { document, number })
    }

    pub fn brief(self) -> String {
        match self.document {
            CORE => self.number.to_owned(),
            other => format!(
                "{}, {}",
                other.trim_start_matches("OpenGL ").trim_start_matches("4.6 "),
                self.number
            ),
        }
    }
}

impl fmt::Display for Section {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, section {}", self.document, self.number)
    }
}

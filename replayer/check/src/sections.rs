//! Where the specifications say what.

use gltape_api::Function;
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

    /// Where a command is defined, with its errors.
    pub fn of_command(function: &Function) -> Option<Self> {
        let name = function.canonical.function().name.strip_prefix("gl")?;
        let rows =
            include_str!("commands.txt").lines().skip(1).filter_map(|line| line.split_once(' '));
        let stems =
            rows.flat_map(|(section, stems)| stems.split(' ').map(move |stem| (stem, section)));
        let (_, section) = stems.filter(|it| name.starts_with(it.0)).max_by_key(|it| it.0.len())?;
        Self::parse(section)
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

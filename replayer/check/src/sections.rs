//! Where the specifications say what.

use gltape_api::Function;

/// A section of OpenGL 4.6.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Section {
    compatibility: bool,
    number: &'static str,
}

impl Section {
    /// A number, after `c` for the compatibility profile.
    pub fn parse(text: &'static str) -> Option<Self> {
        let number = text.trim_start_matches('c');
        (!number.is_empty()).then_some(Self { compatibility: number != text, number })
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
        format!("{}{}", if self.compatibility { "compatibility, " } else { "" }, self.number)
    }

    /// The specifications of ES number their sections otherwise, and may differ in detail.
    pub fn cite(self, for_es: bool) -> String {
        let profile = if self.compatibility { "compatibility" } else { "core" };
        let remark = if for_es { " (the desktop counterpart of this ES rule)" } else { "" };
        format!("OpenGL 4.6 {profile}, section {}{remark}", self.number)
    }
}

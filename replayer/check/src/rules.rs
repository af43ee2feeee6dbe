//! The table of all rules.

use crate::sections::Section;
use serde::Serialize;
use std::fmt::{self, Write};

/// How bad a finding is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// GL rejects the call.
    Error,
    /// GL says nothing, and may do anything.
    Undefined,
    /// It is legal, and probably not what was meant.
    Hint,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Error => "error",
            Self::Undefined => "undefined",
            Self::Hint => "hint",
        })
    }
}

/// A row of the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RuleInfo {
    pub name: &'static str,
    pub level: Level,
    /// It is checked only with [`crate::Options::portable`].
    pub portable: bool,
    pub summary: &'static str,
    section: &'static str,
}

impl RuleInfo {
    /// `None` for a rule that the specification states anew with each command.
    pub fn section(&self) -> Option<String> {
        Section::parse(self.section).map(|section| section.to_string())
    }
}

impl From<gltape_state::Rule> for RuleInfo {
    fn from(rule: gltape_state::Rule) -> Self {
        let (name, summary, section) = (rule.name(), rule.summary(), rule.section());
        Self { name, level: Level::Error, portable: false, summary, section }
    }
}

macro_rules! rules {
    ($($level:ident $portable:literal { $($constant:ident $name:literal $section:literal $summary:literal)* })*) => {
        $($(pub(crate) const $constant: RuleInfo = RuleInfo {
            name: $name, level: Level::$level, portable: $portable, summary: $summary, section: $section,
        };)*)*
        const OWN: &[RuleInfo] = &[$($($constant,)*)*];
    };
}

rules! {
    Undefined false {
        NO_CONTEXT "no-context" "2.1" "A GL call is made on a thread that has no current context."
    }
}

/// All rules, the errors first.
pub fn rules() -> impl Iterator<Item = RuleInfo> {
    gltape_state::Rule::ALL.iter().map(|&rule| rule.into()).chain(OWN.iter().copied())
}

pub fn rule_named(name: &str) -> Option<RuleInfo> {
    rules().find(|rule| rule.name == name)
}

/// The text of `docs/rules.md`.
pub fn rules_markdown() -> String {
    let mut out = String::from(
        "<!-- Written by `UPDATE_RULES=1 cargo test -p gltape-check rules_page`. Do not edit. -->\n\
         # Rules\n\n\
         `--allow RULE` drops a rule's findings. `--deny RULE` raises a hint to an error, so that it \
         fails the check, and turns on a portability rule.\n\n\
         Sections are those of OpenGL 4.6 core unless they say otherwise. Where none is given, the \
         finding cites the section of its command.\n",
    );
    let parts = [
        ("Errors", "GL rejects the call and `glGetError` says so.", Level::Error, false),
        ("Undefined", "GL raises no error, and the result is undefined.", Level::Undefined, false),
        ("Hints", "Legal, but probably a mistake. Hints do not fail a check.", Level::Hint, false),
        (
            "Portability",
            "Legal on the recording driver, but not guaranteed on others. Hints, shown with `--portable`.",
            Level::Hint,
            true,
        ),
    ];
    for (title, about, level, portable) in parts {
        let _ =
            write!(out, "\n## {title}\n\n{about}\n\n| Rule | Meaning | Section |\n|---|---|---|\n");
        for rule in rules().filter(|rule| rule.level == level && rule.portable == portable) {
            let section = Section::parse(rule.section).map(Section::brief).unwrap_or_default();
            let _ = writeln!(out, "| `{}` | {} | {section} |", rule.name, rule.summary);
        }
    }
    out
}

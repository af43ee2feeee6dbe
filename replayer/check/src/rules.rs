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
    /// The same rule, for a case that another section states.
    pub(crate) fn citing(self, section: &'static str) -> Self {
        Self { section, ..self }
    }

    /// `None` for a rule that the specification states anew with each command.
    pub(crate) fn section(&self) -> Option<Section> {
        Section::parse(self.section)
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
        NO_VERTEX_SHADER "no-vertex-shader" "7.3" "A core or ES context draws with no vertex shader in use."
        VERTICES_PAST_BUFFER "vertices-past-buffer" "6.4" "A draw fetches vertices outside their buffer, going by its real indices, restart index, base vertex and indirect commands."
        INSTANCES_PAST_BUFFER "instances-past-buffer" "6.4" "A draw fetches a per-instance attribute past its buffer, going by the instance count, base instance and divisor."
        INDICES_PAST_BUFFER "indices-past-buffer" "6.4" "A draw fetches indices past the end of the index buffer."
        INDEX_OUTSIDE_RANGE "index-outside-range" "10.4" "An index of `glDrawRangeElements` lies outside the range that the call promised."
        ARRAY_WITHOUT_DATA "array-without-data" "10.3.9" "An enabled array that the vertex stage reads has neither a buffer nor client memory."
        NO_INDEX_BUFFER "no-index-buffer" "10.3.10" "An indexed draw has no indices, as when its index buffer went to another vertex array."
        ATTRIBUTE_TYPE_MISMATCH "attribute-type-mismatch" "10.2.1" "An integer or double input is fed through the float calls, or the reverse."
        BLOCK_WITHOUT_BUFFER "block-without-buffer" "7.6.3" "An active uniform, storage or atomic counter block has no buffer."
        BLOCK_RANGE_TOO_SMALL "block-range-too-small" "7.6.3" "The range bound for such a block is smaller than the block, at the buffer's present size."
        READS_UNWRITTEN_BUFFER "reads-unwritten-buffer" "6.2" "A draw reads vertices, indices, commands or a whole uniform block that were never written, or were invalidated since."
        USES_MAPPED_BUFFER "uses-mapped-buffer" "6.3.2" "A draw uses a buffer that is mapped, and not persistently."
        FEEDBACK_LOOP "feedback-loop" "9.3.1" "A draw samples the texture image that it renders to."
        SAMPLER_TYPE_MISMATCH "sampler-type-mismatch" "11.1.3.5" "A float, integer or shadow sampler reads a texture of another kind."
        SHADER_OUT_OF_RANGE "shader-out-of-range" "6.4" "A shader reads or writes outside the range that is bound for a block. Only a replay on the software core sees it."
        SHADER_ENDLESS "shader-endless" "2.3.2" "A shader does not end. Only a replay on the software core sees it."
    }
    Hint false {
        UPLOAD_AFTER_INDEXED_BIND "upload-after-indexed-bind" "6.1.1" "An upload lands in a buffer that an indexed bind put on the generic point, after a bind of another buffer that nothing used."
        UPLOAD_AFTER_ARRAY_SWITCH "upload-after-array-switch" "10.3.9" "An upload follows a vertex array switch, and lands in a buffer that this vertex array does not use."
        RECYCLED_BUFFER_NAME "recycled-buffer-name" "5.1.2" "A deleted buffer's name was given out again, and the program acts as if it were still bound."
        LEFTOVER_DIVISOR "leftover-divisor" "10.3.4" "An attribute has a divisor in a draw that is not instanced."
        ZERO_STRIDE "zero-stride" "10.3.2" "A per-vertex attribute has stride 0 from `glBindVertexBuffer`, where 0 does not mean packed."
        INCOMPLETE_TEXTURE "incomplete-texture" "8.17" "An incomplete texture, or none, is sampled. A shader reads black."
        ATTRIBUTE_NOT_GIVEN "attribute-not-given" "10.2.1" "The vertex stage reads an attribute that is neither enabled nor given a value."
        SHADER_FAILED "shader-failed" "7.1" "A shader did not compile or a program did not link. The finding has the driver's log."
    }
    Hint true {
        UNPORTABLE_OFFSET "unportable-offset" "6.7.1" "The offset of a uniform, storage or texture buffer range is no multiple of 256."
        UNPORTABLE_LIMIT "unportable-limit" "23" "An index, a size or a count is past the least limit that a driver may have."
        UNALIGNED_DATA "unaligned-data" "6.2" "Vertices or indices lie at offsets that are no multiple of the size of their type."
        UNPORTABLE_ENTRY_POINT "unportable-entry-point" "2.2" "The context has the function only under another name, as a core context has `glBindBufferARB`."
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
        "<!-- Written by `UPDATE_RULES=1 cargo test --test e2e rules_page`. Do not edit. -->\n\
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
            let section = rule.section().map(Section::brief).unwrap_or_default();
            let _ = writeln!(out, "| `{}` | {} | {section} |", rule.name, rule.summary);
        }
    }
    out
}

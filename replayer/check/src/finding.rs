//! Findings, and how repeats fold into one.

use crate::sections::Section;
use crate::{Level, Options, RuleInfo};
use gltape_api::{EnumName, Id};
use gltape_event::{Call, NONE, Stamp};
use gltape_state::{GlEnum, GlError, Listed, Message, Set, Step, Value};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};
use serde::Serialize;
use std::fmt::Write;
use std::hash::{BuildHasher, Hash, Hasher};

/// A finding keeps this many debug groups, and this many characters of each.
const MOST_GROUPS: usize = 8;
const LONGEST_GROUP: usize = 100;

/// A mistake, where it was first made.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Finding {
    pub rule: &'static str,
    pub level: Level,
    pub call: u64,
    pub frame: u64,
    pub function: &'static str,
    /// A name such as `GL_INVALID_VALUE`.
    pub gl_error: Option<String>,
    pub message: String,
    /// How often it was made.
    pub count: u64,
    /// The calls that set the state at fault.
    pub related: Vec<u64>,
    /// What each of those did, such as "bound".
    pub roles: Vec<&'static str>,
    /// The call with its arguments. If a display list ran it, `call` is the `glCallList`.
    pub text: String,
    pub section: Option<String>,
    /// The debug groups that were open, outermost first.
    pub groups: Vec<String>,
}

impl Finding {
    /// The first line, without the level that starts it: for callers that colour the level.
    pub fn headline(&self) -> String {
        let mut line = format!("[{}]  frame {}, call {}", self.rule, self.frame, self.call);
        if self.count > 1 {
            let _ = write!(line, "  (and {} more)", self.count - 1);
        }
        line
    }

    /// The lines after the first, indented. `call_text` gives the text of a related call.
    pub fn details(&self, mut call_text: impl FnMut(u64) -> Option<String>) -> String {
        let mut out = format!("  {}\n  ", self.text);
        if let Some(error) = &self.gl_error {
            let _ = write!(out, "{error}: ");
        }
        let _ = writeln!(out, "{}", self.message.replace('\n', "\n    "));
        for (&call, role) in self.related.iter().zip(&self.roles) {
            let text = call_text(call).map(|text| format!("  {text}")).unwrap_or_default();
            let _ = writeln!(out, "  {role} by call {call}{text}");
        }
        if !self.groups.is_empty() {
            let _ = writeln!(out, "  in debug group \"{}\"", self.groups.join("\" > \""));
        }
        if let Some(section) = &self.section {
            let _ = writeln!(out, "  {section}");
        }
        out
    }

    /// The whole finding, each line ended.
    pub fn render(&self, call_text: impl FnMut(u64) -> Option<String>) -> String {
        format!("{}{}\n{}", self.level, self.headline(), self.details(call_text))
    }
}

/// Where a mistake was made.
#[derive(Clone, Copy)]
pub(crate) struct Site<'s> {
    pub stamp: Stamp,
    pub call: &'s Call<'s>,
    pub listed: Option<Listed>,
    pub groups: &'s [Set<String>],
    /// The context is known to be an ES one.
    pub es: bool,
}

impl<'s> Site<'s> {
    #[inline]
    pub fn of(step: &Step<'s>) -> Self {
        let Step { stamp, call, listed, context, .. } = *step;
        Self {
            stamp,
            call,
            listed,
            groups: &context.debug_groups,
            es: context.capabilities.is_es(),
        }
    }

    /// A call whose context is not at hand.
    pub fn bare(stamp: Stamp, call: &'s Call<'s>) -> Self {
        Self { stamp, call, listed: None, groups: &[], es: false }
    }
}

/// A finding of some [`Kind`].
#[derive(Clone, Copy, Debug)]
struct Seen {
    subject: u64,
    /// Its position in the list.
    at: usize,
    /// A call counts once, however many of its attributes or entries are at fault.
    last_call: u64,
}

/// The findings so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    options: Options,
    /// Some portability rule is on.
    pub wants_portable: bool,
    /// How many mistakes have been counted.
    pub added: u64,
    pub list: Vec<Finding>,

    seen: FxHashMap<Kind, Vec<Seen>>,
}

/// Two messages are about the same mistake if they differ only in numbers.
fn subject(message: &Message) -> u64 {
    let mut hasher = FxHasher::default();
    message.template.hash(&mut hasher);
    for value in &message.values {
        match value {
            Value::Enum(value, _) | Value::Bits(_, value) => value.hash(&mut hasher),
            Value::Text(text) => text.hash(&mut hasher),
            Value::Object(object) => object.name.hash(&mut hasher),
            _ => {}
        }
    }
    hasher.finish()
}

/// A rule's name and a function.
type Kind = (&'static str, Option<Id>);

/// Repeats fold only within one function, unless the function has no part in the mistake.
fn kind(site: Site<'_>, rule: RuleInfo) -> Kind {
    (rule.name, (site.stamp.context != NONE).then_some(site.call.function.id))
}

impl Findings {
    pub fn new(options: Options) -> Self {
        let mut it = Self { options, ..Self::default() };
        it.wants_portable = crate::rules().any(|rule| rule.portable && it.wants(rule));
        it
    }

    fn wants(&self, rule: RuleInfo) -> bool {
        let listed = |names: &[String]| names.iter().any(|name| name == rule.name);
        listed(&self.options.deny)
            || (!listed(&self.options.allow) && (self.options.portable || !rule.portable))
    }

    /// Gives the position of the finding that counts it, unless its rule is off.
    pub fn add(
        &mut self,
        site: Site<'_>,
        rule: RuleInfo,
        error: Option<GlError>,
        message: &Message,
    ) -> Option<usize> {
        let subject = subject(message);
        self.repeat(site, rule, subject).or_else(|| self.first(site, rule, subject, error, message))
    }

    /// The same, where `about` tells one mistake from another. A repeat costs no message.
    pub fn add_about(
        &mut self,
        site: Site<'_>,
        rule: RuleInfo,
        about: impl Hash,
        message: impl FnOnce() -> Message,
    ) {
        let subject = FxBuildHasher.hash_one(about);
        if self.repeat(site, rule, subject).is_none() && self.wants(rule) {
            self.first(site, rule, subject, None, &message());
        }
    }

    fn repeat(&mut self, site: Site<'_>, rule: RuleInfo, subject: u64) -> Option<usize> {
        /// A program that makes one mistake with ever new objects gets this many findings for it.
        const MOST_SUBJECTS: usize = 8;
        let seen = self.seen.get_mut(&kind(site, rule))?;
        let same = seen.iter().position(|known| known.subject == subject);
        let known = seen.get_mut(same.unwrap_or(MOST_SUBJECTS - 1))?;
        self.list[known.at].count += u64::from(known.last_call != site.stamp.call);
        known.last_call = site.stamp.call;
        self.added += 1;
        Some(known.at)
    }

    fn first(
        &mut self,
        site: Site<'_>,
        rule: RuleInfo,
        subject: u64,
        error: Option<GlError>,
        message: &Message,
    ) -> Option<usize> {
        if !self.wants(rule) {
            return None;
        }
        let function = site.call.function;
        self.added += 1;
        let seen = Seen { subject, at: self.list.len(), last_call: site.stamp.call };
        self.seen.entry(kind(site, rule)).or_default().push(seen);
        let (mut related, mut roles) = (Vec::new(), Vec::new());
        let causes = message.causes.iter().filter_map(|&(role, by)| Some((role, by.call()?)));
        for (role, call) in
            site.listed.map(|listed| ("compiled", listed.call)).into_iter().chain(causes)
        {
            if call != site.stamp.call && !related.contains(&call) {
                related.push(call);
                roles.push(role);
            }
        }
        let innermost = &site.groups[site.groups.len().saturating_sub(MOST_GROUPS)..];
        let denied =
            rule.level == Level::Hint && self.options.deny.iter().any(|name| name == rule.name);
        self.list.push(Finding {
            rule: rule.name,
            level: if denied { Level::Error } else { rule.level },
            call: site.stamp.call,
            frame: site.stamp.frame,
            function: function.name,
            gl_error: error.map(|error| EnumName(error.gl()).to_string()),
            message: message.to_string(),
            count: 1,
            related,
            roles,
            text: site.call.to_string(),
            groups: innermost
                .iter()
                .map(|group| group.chars().take(LONGEST_GROUP).collect())
                .collect(),
            section: rule
                .section()
                .or_else(|| Section::of_command(function))
                .map(|it| it.cite(site.es)),
        });
        Some(self.list.len() - 1)
    }
}

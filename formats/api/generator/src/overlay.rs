//! Reads `overlay.txt`, whose head describes its form.

use crate::Result;
use regex::Regex;
use std::cell::Cell;

struct Line {
    number: usize,
    directive: String,
    subject: Regex,
    params: Option<Regex>,
    value: String,
    used: Cell<bool>,
}

pub struct Overlay(Vec<Line>);

impl Overlay {
    pub fn parse(text: &str) -> Result<Self> {
        let whole = |pattern: &str| Regex::new(&format!("^(?:{pattern})$"));
        let mut lines = Vec::new();
        for (number, line) in (1..).zip(text.lines()) {
            let words: Vec<&str> = line.split_whitespace().collect();
            let (directive, subject, params, value) = match words[..] {
                [] => continue,
                [first, ..] if first.starts_with('#') => continue,
                [directive, subject, value] => (directive, subject, None, value),
                [directive, subject, params, value] => (directive, subject, Some(params), value),
                _ => return Err(format!("overlay.txt:{number}: expected 3 or 4 words").into()),
            };
            lines.push(Line {
                number,
                directive: directive.to_owned(),
                subject: whole(subject)?,
                params: params.map(whole).transpose()?,
                value: value.to_owned(),
                used: Cell::new(false),
            });
        }
        Ok(Self(lines))
    }

    /// The value of the first `directive` line that matches one of `names`, and `param`.
    pub fn find(&self, directive: &str, names: &[&str], param: &str) -> Option<&str> {
        let line = self.0.iter().find(|line| {
            line.directive == directive
                && line.params.as_ref().is_none_or(|params| params.is_match(param))
                && names.iter().any(|name| line.subject.is_match(name))
        })?;
        line.used.set(true);
        Some(&line.value)
    }

    pub fn check_all_used(&self) -> Result<()> {
        match self.0.iter().find(|line| !line.used.get()) {
            Some(line) => Err(format!("overlay.txt:{}: matches nothing", line.number).into()),
            None => Ok(()),
        }
    }
}

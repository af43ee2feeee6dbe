//! Arguments that several commands share.

use crate::input::{Limits, open_with};
use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use gltape_engine::BackendKind;
use gltape_trace::Trace;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::Path;

/// Parses `A-B`, `A-`, `-B` or `A`.
pub fn range(text: &str) -> Result<RangeInclusive<u64>, String> {
    let number = |part: &str, default: u64| match part.trim() {
        "" if text.contains('-') => Ok(default),
        part => part
            .parse()
            .map_err(|_| "expected a number, or a range such as 10-20 or 10-".to_owned()),
    };
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (number(first, 0)?, number(last, u64::MAX)?) {
        (first, last) if first > last => Err("the range ends before it starts".to_owned()),
        (first, last) => Ok(first..=last),
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Renderer {
    /// gltape's own software GL, which needs no driver
    Soft,
    /// The system's GL driver, through EGL
    Host,
}

/// What executes a trace.
#[derive(Args)]
pub struct Backend {
    /// What to replay on [default: soft]
    #[arg(long, value_enum)]
    backend: Option<Renderer>,
    /// How many threads the software core draws with [default: one for each processor]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
}

impl Backend {
    fn soft(&self) -> BackendKind {
        BackendKind::Soft {
            threads: self.threads.and_then(|count| NonZeroUsize::new(count.into())),
        }
    }

    /// `prefers_host` says which it is if the user named none.
    pub fn kind(&self, prefers_host: bool) -> Result<BackendKind> {
        match (self.backend, self.threads) {
            (Some(Renderer::Host), Some(_)) => {
                bail!("--threads is for the software core; llvmpipe reads LP_NUM_THREADS")
            }
            (Some(Renderer::Host), None) => Ok(BackendKind::Host),
            (None, None) if prefers_host => Ok(BackendKind::Host),
            _ => Ok(self.soft()),
        }
    }

    pub fn both(&self) -> Result<[BackendKind; 2]> {
        if self.backend.is_some() {
            bail!("one trace is compared on both back ends, so --backend needs a second trace");
        }
        Ok([self.soft(), BackendKind::Host])
    }
}

/// Which findings count.
#[derive(Args)]
pub struct Rules {
    /// Also report what this driver allows but the specification does not guarantee
    #[arg(long)]
    portable: bool,
    /// Do not report this rule (repeatable; docs/rules.md lists them)
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<String>,
    /// Fail on this rule even if it is only a hint (repeatable)
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    deny: Vec<String>,
    #[command(flatten)]
    limits: Limits,
}

impl Rules {
    pub fn open(&self, path: &Path) -> Result<Trace> {
        open_with(path, &self.limits)
    }

    pub fn options(&self) -> Result<gltape_check::Options> {
        if let Some(name) = self
            .allow
            .iter()
            .chain(&self.deny)
            .find(|name| gltape_check::rule_named(name).is_none())
        {
            let known: Vec<&str> = gltape_check::rules().map(|rule| rule.name).collect();
            bail!("there is no rule named {name}; the rules are {}", known.join(", "));
        }
        Ok(gltape_check::Options {
            portable: self.portable,
            allow: self.allow.clone(),
            deny: self.deny.clone(),
        })
    }
}

#[test]
fn ranges_include_both_ends_and_may_be_open() {
    assert_eq!(range("3-5"), Ok(3..=5));
    assert_eq!(range("7"), Ok(7..=7));
    assert_eq!(range("7-"), Ok(7..=u64::MAX));
    assert_eq!(range("-7"), Ok(0..=7));
    assert!(["", "5-3", "a", "1-2-3"].iter().all(|text| range(text).is_err()));
}

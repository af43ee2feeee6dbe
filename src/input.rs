//! Opens a trace in any of its forms.

use crate::terminal::{count, say, with_byte_progress};
use anyhow::{Result, anyhow, bail};
use clap::Args;
use gltape_engine::{Error, Form};
use gltape_event::Limit;
use gltape_trace::{Trace, Written};
use std::path::Path;

/// What the user knows about the driver of an apitrace file.
#[derive(Args, Default)]
pub struct Limits {
    /// For an apitrace file: a limit of its driver, such as GL_MAX_VERTEX_ATTRIBS=16 (repeatable)
    #[arg(long = "limit", value_name = "NAME=VALUE", value_parser = limit)]
    given: Vec<Limit>,
}

fn limit(text: &str) -> Result<Limit, String> {
    let (name, values) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    let name = format!("GL_{}", name.trim().to_uppercase().trim_start_matches("GL_"));
    let is_limit = |pname: &u32| gltape_api::LIMITS.iter().any(|limit| limit.0 == *pname);
    let pname = gltape_api::enum_value(&name).filter(is_limit);
    let number = |text: &str| text.trim().parse().ok().filter(|it: &f64| it.is_finite());
    Ok(Limit {
        pname: pname.ok_or_else(|| format!("{name} is no limit of GL"))?,
        values: values
            .split(',')
            .map(number)
            .collect::<Option<_>>()
            .ok_or("its value is no number")?,
    })
}

impl Limits {
    fn suit(&self, path: &Path, form: Form) -> Result<()> {
        if !self.given.is_empty() && form != Form::Apitrace {
            bail!("--limit is for apitrace's files, and {} holds its own limits", path.display());
        }
        Ok(())
    }
}

/// Converts an apitrace file or JSON Lines, and says so if it was cut.
pub fn import(from: &Path, to: &Path, limits: &Limits) -> Result<Written> {
    limits.suit(from, Form::of(from))?;
    let bytes = from.metadata().map_or(0, |found| found.len());
    let imported = with_byte_progress("converting", bytes, |progress| {
        gltape_engine::import(from, to, &limits.given, progress)
    });
    let imported = imported.map_err(|error| match error {
        Error::Write { .. } => anyhow!(error),
        _ => anyhow!("{}: {error}", from.display()),
    })?;
    if imported.cut {
        let calls = count(imported.written.calls, "call");
        say(&format!(
            "{} is incomplete: it was cut short, and is read as far as it goes ({calls})",
            from.display()
        ));
    }
    Ok(imported.written)
}

/// Opens a trace, and says so if it was cut.
pub fn open(path: &Path) -> Result<Trace> {
    open_with(path, &Limits::default())
}

pub fn open_with(path: &Path, limits: &Limits) -> Result<Trace> {
    let form = Form::of(path);
    if form != Form::Gltape {
        // The converted file loses its name here, and lasts as long as it is open.
        let converted = tempfile::Builder::new().prefix("gltape").tempfile();
        let converted =
            converted.map_err(|error| anyhow!("cannot create a temporary file: {error}"))?;
        import(path, converted.path(), limits)?;
        return Ok(Trace::open(converted.path())?);
    }
    let trace = Trace::open(path).map_err(|error| anyhow!("{}: {error}", path.display()))?;
    limits.suit(path, form)?;
    if !trace.is_complete() {
        say(&format!(
            "{} is incomplete: it was cut short, and is read up to its last whole chunk ({})",
            path.display(),
            count(trace.calls(), "call")
        ));
    }
    Ok(trace)
}

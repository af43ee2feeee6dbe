use crate::Status;
use crate::options::Rules;
use crate::report;
use crate::terminal::{print, print_json, say, with_progress};
use anyhow::{Result, anyhow};
use clap::{ArgGroup, Args};
use gltape_recorder::Request;
use serde_json::json;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// Report where a program broke the GL specification, and which calls set that up
///
/// Checking a trace needs no GL driver.
#[derive(Args)]
#[command(group = ArgGroup::new("subject").required(true), after_help = "\
Examples:
  gltape check game.gltape
  gltape check --backtrace -- ./game --level 3
  gltape check game.gltape --portable --allow incomplete-texture --json")]
pub struct Check {
    /// The trace to check
    #[arg(group = "subject")]
    file: Option<PathBuf>,
    #[command(flatten)]
    rules: Rules,
    /// With a program: keep its trace in this file
    #[arg(short, long, value_name = "FILE", conflicts_with = "file")]
    output: Option<PathBuf>,
    /// With a program: show where in it each reported call was made
    #[arg(long, conflicts_with = "file")]
    backtrace: bool,
    /// Print JSON; a program's own output goes to standard error
    #[arg(long)]
    json: bool,
    /// A program to record and check, and its arguments
    #[arg(last = true, group = "subject", value_name = "PROGRAM")]
    command: Vec<OsString>,
}

impl Check {
    pub fn run(self) -> Result<Status> {
        let options = self.rules.options()?;
        if let Some(file) = &self.file {
            return self.check(&[file], &options);
        }
        let folder = tempfile::tempdir()
            .map_err(|error| anyhow!("cannot create a temporary folder: {error}"))?;
        let report = super::record::record(&Request {
            command: self.command.clone(),
            output: self.output.clone().unwrap_or_else(|| folder.path().join("check.gltape")),
            frames: gltape_recorder::Frames::All,
            audit: false,
            backtrace: self.backtrace,
            divert_output: self.json,
        })?;
        let Some(report) = report else { return Ok(Status::Failed) };
        if !report.status.success() {
            say(&format!("the program ended with {}", report.status));
        }
        let files: Vec<&Path> = report.traces.iter().map(|trace| trace.path.as_path()).collect();
        self.check(&files, &options)
    }

    /// There is a file for each process that used GL.
    fn check(&self, files: &[&Path], options: &gltape_check::Options) -> Result<Status> {
        let (mut status, mut all, mut gaps) = (Status::Fine, Vec::new(), Vec::new());
        let mut unmodelled = Vec::new();
        for file in files {
            let trace = self.rules.open(file)?;
            let findings = with_progress("checking", trace.calls(), |progress| {
                gltape_engine::check(&trace, options.clone(), progress)
            })?;
            status = status.max(report::status(&findings));
            gaps.extend(trace.summary()?.gaps);
            unmodelled.extend_from_slice(&findings.unmodelled);
            if self.json {
                all.extend(report::findings_json(&findings)?.into_iter().map(|mut finding| {
                    if files.len() > 1 {
                        finding["command"] = trace.metadata().command.clone().into();
                    }
                    finding
                }));
                continue;
            }
            if files.len() > 1 {
                print(&crate::terminal::printable(&format!(
                    "== {}\n",
                    trace.metadata().command.join(" ")
                )))?;
            }
            print(&report::findings_text(&findings))?;
        }
        gaps.iter().for_each(|gap| {
            say(&format!("not captured, so not checked: {}", report::gap_text(gap)))
        });
        if !unmodelled.is_empty() {
            let names: Vec<_> = unmodelled.iter().map(|it| it.function).collect();
            say(&format!("not modelled, so not checked: {}", names.join(", ")));
        }
        if self.json {
            print_json(
                &json!({ "findings": all, "not_captured": gaps, "not_modelled": unmodelled }),
            )?;
        }
        Ok(status)
    }
}

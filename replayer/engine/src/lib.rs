//! Drives a trace through the state model, the checker and a back end.
#![forbid(unsafe_code)]

mod backend;
mod compose;
mod findings;
mod model;
mod output;
mod picture;
mod player;
mod replay;
mod seek;
mod soft;
mod trim;
mod verify;

pub use backend::BackendKind;
pub use compose::Composer;
pub use findings::{Findings, check};
pub use output::Output;
pub use picture::Picture;
pub use replay::{Replay, Replayed, replay};
pub use seek::state_after;
pub use trim::trim;
pub use verify::{Difference, Tally, Verified, verify};

/// Told now and then how many calls have been gone through.
pub type Progress<'a> = &'a mut dyn FnMut(u64);

/// Why a job could not be done.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Trace(#[from] gltape_trace::Error),
    #[error(transparent)]
    Host(#[from] gltape_host::Error),
    #[error("cannot start the software core's threads: {0}")]
    Threads(std::io::Error),
    #[error("cannot write {}: {source}", path.display())]
    Write { path: std::path::PathBuf, source: std::io::Error },
    #[error("there is no {what} {wanted}: the trace has {count} {what}s, counted from 0")]
    OutOfRange { what: &'static str, wanted: u64, count: u64 },
    #[error("the trace holds no answers of the driver to compare with: record it with --audit")]
    NoAudit,
}

//! Drives a trace through the state model, the checker and a back end.
#![forbid(unsafe_code)]

mod backend;
mod calls;
mod compose;
mod convert;
pub mod diff;
mod findings;
pub mod inspect;
mod model;
mod output;
mod picture;
mod player;
pub mod profile;
mod replay;
mod seek;
mod shaders;
mod soft;
mod trim;
mod verify;

pub use backend::BackendKind;
pub use convert::{Form, Imported, export, import, reflect, rewrite};
pub use findings::{Findings, check};
pub use gltape_check::Options as CheckOptions;
pub use gltape_trace::Trace;
pub use output::{Output, create_folder};
pub use picture::Picture;
pub use replay::{Replay, Replayed, Screen, replay};
pub use seek::state_after;
pub use soft::LEAST_PSNR;
pub use trim::trim;
pub use verify::{Difference, Tally, Verified, verify};

use compose::Composer;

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
    #[error(transparent)]
    Json(#[from] gltape_trace::json::JsonError),
    #[error(transparent)]
    Apitrace(#[from] gltape_apitrace::Error),
    #[error("call {0} is no glShaderSource: `gltape dump --grep ShaderSource` lists those")]
    NoShaderSource(u64),
    #[error("there is no image to show after call {0}")]
    NoImage(u64),
    #[error("there is no pixel {},{}: the image is {} by {}", pixel[0], pixel[1], size[0], size[1])]
    NoPixel { pixel: [u32; 2], size: [u32; 2] },
    #[error("the job was no longer wanted")]
    Stopped,
}

/// The result of a thread. Its panic goes on in this one.
fn joined<T>(thread: std::thread::ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

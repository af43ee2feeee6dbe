//! Everything that the inspector shows, in a form that takes no knowledge of GL to show.
//!
//! Each kind of question has its own reader, so that each can run on a thread of its own: a
//! [`Seeker`] for calls and state, a [`Replayer`] for what only execution can tell, and [`survey`] for
//! the findings.

mod data;
mod history;
mod images;
mod item;
mod links;
mod moment;
mod objects;
mod replayer;
mod rows;
mod search;
mod seeker;
mod survey;

pub use data::{Element, Page};
pub use gltape_check::Level;
pub use history::{History, Touch};
pub(crate) use images::color_target;
pub use images::{Shown, Source, Texel};
pub use item::{Item, Tone};
pub use moment::{Moment, Wanted};
pub use objects::{Contents, Detail, ObjectId, ObjectName, Slice};
pub use replayer::Replayer;
pub use rows::{Filter, Folds, Only, Row, Rows};
pub use search::{Goal, find};
pub use seeker::{Seeker, Snapshots};
pub use survey::{Bucket, SharedSurvey, Survey, survey};

use crate::Error;

/// Is told which share of some work is done, and says whether it is still wanted.
pub type Watch<'a> = &'a mut dyn FnMut(f64) -> bool;

fn watched(watch: Watch, done: u64, total: u64) -> Result<(), Error> {
    if watch(done as f64 / total.max(1) as f64) { Ok(()) } else { Err(Error::Stopped) }
}

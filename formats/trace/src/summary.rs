//! What can be said about a trace without reading its events. Both parts are stored as JSON, so
//! that fields can be added without a new format version.

use gltape_api::Role;
use gltape_event::{ContextId, Event, Note, Stamp, Surface};
use serde::{Deserialize, Serialize};

/// Each list keeps its first entries only, so that a summary stays small.
const MAX_LISTED: usize = 256;

/// How a trace was made.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Metadata {
    /// The tool and its version.
    pub producer: String,
    /// The command line of the recorded process.
    pub command: Vec<String>,
    pub audit: bool,
    pub backtrace: bool,
    /// The number that its frame 0 had in the program's run, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_frame: Option<u64>,
}

/// A context that was made current.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ContextSummary {
    pub context: ContextId,
    /// As in "OpenGL 4.5 core".
    pub api: String,
    pub renderer: String,
    pub version: String,
}

/// Calls of one function that are not whole in the trace, or could not be replayed, for one reason.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gap {
    pub function: String,
    pub reason: String,
    pub first_call: u64,
    pub count: u64,
}

impl Gap {
    /// Counts one more in a list of gaps.
    pub fn add(gaps: &mut Vec<Self>, function: &str, reason: &str, call: u64) {
        let is_listed = || gaps.iter().any(|gap| gap.function == function && gap.reason == reason);
        let (function, reason) = match gaps.len() < MAX_LISTED || is_listed() {
            true => (function, reason),
            false => ("other functions", "too many kinds to list"),
        };
        match gaps.iter_mut().find(|gap| gap.function == function && gap.reason == reason) {
            Some(gap) => gap.count += 1,
            None => gaps.push(Self {
                function: function.to_owned(),
                reason: reason.to_owned(),
                first_call: call,
                count: 1,
            }),
        }
    }
}

/// What a trace holds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub threads: u32,
    /// Calls that draw from vertex arrays.
    pub draws: u64,
    pub contexts: Vec<ContextSummary>,
    /// Each at its last size.
    pub surfaces: Vec<Surface>,
    pub gaps: Vec<Gap>,
}

impl Summary {
    #[inline(always)]
    pub(crate) fn observe(&mut self, stamp: Stamp, event: Event) {
        self.threads = self.threads.max(stamp.thread.saturating_add(1));
        match event {
            Event::Call(call) => self.draws += u64::from(call.function.role == Role::Draw),
            Event::Note(note) => self.note(stamp, note),
            _ => {}
        }
    }

    fn note(&mut self, stamp: Stamp, note: &Note) {
        match note {
            Note::ContextDescribed(info) if self.contexts.len() < MAX_LISTED => {
                self.contexts.push(ContextSummary {
                    context: stamp.context,
                    api: info.features().to_string(),
                    renderer: info.renderer.clone(),
                    version: info.version_text.clone(),
                });
            }
            Note::Surface(surface) => {
                match self.surfaces.iter().position(|known| known.id == surface.id) {
                    Some(at) => self.surfaces[at] = *surface,
                    None if self.surfaces.len() < MAX_LISTED => self.surfaces.push(*surface),
                    None => {}
                }
            }
            Note::Gap { function, reason } => {
                Gap::add(&mut self.gaps, function, reason, stamp.call.saturating_sub(1));
            }
            _ => {}
        }
    }
}

#[test]
fn a_full_list_still_counts_the_gaps_that_it_has() {
    let mut gaps = Vec::new();
    for n in (0..MAX_LISTED + 2).chain([0]) {
        Gap::add(&mut gaps, &n.to_string(), "", 0);
    }
    assert_eq!((gaps.len(), gaps[0].count, gaps[MAX_LISTED].count), (MAX_LISTED + 1, 2, 2));
}

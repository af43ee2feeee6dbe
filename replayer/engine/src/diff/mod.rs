//! What differs between two traces, or between two back ends on one trace.

mod backends;
mod calls;
mod fingerprint;
mod pictures;
mod state;

pub use backends::{Divergence, diff_backends};
pub use calls::{CallDifference, CallDifferences, Change, Pairing, diff_calls};
pub use pictures::{Comparison, PictureDifference, PictureDifferences, diff_pictures};
pub use state::{StateDifference, diff_state};

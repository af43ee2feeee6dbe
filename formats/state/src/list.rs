//! Display lists.

use serde::{Deserialize, Serialize};

/// A display list.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct DisplayList {}

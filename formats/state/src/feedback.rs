//! Transform feedback.

use crate::{AnyKey, BufferRange, Set, Slots};
use serde::{Deserialize, Serialize};

/// A transform feedback object.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TransformFeedback {
    pub buffers: Slots<Set<BufferRange>>,
    pub active: Set<Option<u32>>,
}

impl TransformFeedback {
    pub(crate) fn holds(&self, hold: &mut dyn FnMut(AnyKey)) {
        self.buffers.iter().filter_map(|(_, range)| range.buffer).for_each(|key| hold(key.into()));
    }
}

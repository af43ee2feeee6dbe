//! The work that is handed to a kernel.

use crate::Bytes;
use gltape_glsl::ir::{GROUP_WORDS, LANES};

/// One word for each lane of a group.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Lanes(pub [u32; LANES]);

impl Lanes {
    pub fn from_floats(floats: [f32; LANES]) -> Lanes {
        Lanes(floats.map(f32::to_bits))
    }

    pub fn floats(&self) -> [f32; LANES] {
        self.0.map(f32::from_bits)
    }

    /// Bit `i` is set if lane `i`, as a condition, holds.
    pub fn bits(&self) -> u16 {
        self.0.iter().enumerate().fold(0, |bits, (lane, word)| bits | ((word >> 31) as u16) << lane)
    }
}

/// What one group knows about itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Group {
    /// The index in [`Batch::records`] of the word that `Builder::record(0)` reads.
    pub record: u32,
    /// For `Builder::group_word`: whatever suits, such as a coverage mask and a position.
    pub words: [u32; GROUP_WORDS],
}

/// Serves `Builder::call`.
pub trait Host {
    /// `group` is an index into [`Batch::groups`], and `mask` has a bit for each lane. It is not
    /// called with an empty mask. `results` start as zeros.
    fn call(
        &mut self,
        id: u32,
        group: usize,
        mask: u16,
        arguments: &[Lanes],
        results: &mut [Lanes],
    );
}

/// Groups are run one after the other, in order, so a later one sees what an earlier one stored.
/// If the kernel has a barrier, the batch is one work group, and they take turns between barriers.
#[derive(Default)]
pub struct Batch<'a> {
    pub groups: &'a [Group],
    pub records: &'a [u32],
    /// All the first group's input columns, then the second's, and so on; as many for each.
    pub inputs: &'a [Lanes],
    /// Laid out as `inputs` are.
    pub outputs: &'a mut [Lanes],
    /// By the slots given to `Builder::region`. One that is missing is empty.
    pub regions: &'a [Bytes<'a>],
    /// Without one, calls give zeros.
    pub host: Option<&'a mut dyn Host>,
}

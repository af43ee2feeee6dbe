//! Bounds-checked access to regions.

use crate::Lanes;
use gltape_glsl::ir::{Atomic, Backing, LANES, Width};
use std::cell::Cell;

/// The memory of a region. Cells let one buffer be bound in several places.
#[derive(Clone, Copy, Debug)]
pub enum Bytes<'a> {
    /// Stores to it are dropped.
    Read(&'a [u8]),
    Write(&'a [Cell<u8>]),
}

impl<'a> Bytes<'a> {
    pub fn write(bytes: &'a mut [u8]) -> Bytes<'a> {
        Bytes::Write(Cell::from_mut(bytes).as_slice_of_cells())
    }

    /// The memory behind a region that is not private.
    pub(crate) fn of(backing: &'a Backing, regions: &[Bytes<'a>]) -> Bytes<'a> {
        match backing {
            Backing::Caller { slot, .. } => regions.get(*slot).copied().unwrap_or(Bytes::Read(&[])),
            Backing::Table(bytes) => Bytes::Read(bytes),
            Backing::Private(_) => Bytes::Read(&[]),
        }
    }

    pub(crate) fn size(self) -> u32 {
        let size = match self {
            Bytes::Read(bytes) => bytes.len(),
            Bytes::Write(cells) => cells.len(),
        };
        size.min(i32::MAX as usize) as u32
    }

    fn holds(self, offset: u32, size: usize) -> bool {
        u64::from(offset) + size as u64 <= self.size().into()
    }

    #[inline]
    pub(crate) fn load(self, offset: u32, width: Width) -> u32 {
        if !self.holds(offset, width as usize) {
            return 0;
        }
        let range = offset as usize..offset as usize + width as usize;
        let join = |word: u32, byte: u8| word << 8 | u32::from(byte);
        match self {
            Bytes::Read(bytes) => match <[u8; 4]>::try_from(&bytes[range.clone()]) {
                Ok(word) => u32::from_le_bytes(word),
                Err(_) => bytes[range].iter().copied().rfold(0, join),
            },
            Bytes::Write(cells) => cells[range].iter().map(Cell::get).rfold(0, join),
        }
    }

    #[inline]
    fn store(self, offset: u32, width: Width, word: u32) {
        if let Bytes::Write(cells) = self
            && self.holds(offset, width as usize)
        {
            let cells = &cells[offset as usize..][..width as usize];
            cells.iter().zip(word.to_le_bytes()).for_each(|(cell, byte)| cell.set(byte));
        }
    }

    pub(crate) fn gather(self, width: Width, offsets: &Lanes) -> Lanes {
        Lanes(offsets.0.map(|offset| self.load(offset, width)))
    }

    pub(crate) fn scatter(self, width: Width, offsets: &Lanes, words: &Lanes, mask: &Lanes) {
        for lane in active(mask) {
            self.store(offsets.0[lane], width, words.0[lane]);
        }
    }

    /// The offsets of a block's words, all out of range unless the whole of it is inside.
    pub(crate) fn block(self, offset: u32) -> Lanes {
        let inside = self.holds(offset, 4 * LANES);
        Lanes(std::array::from_fn(|lane| if inside { offset + 4 * lane as u32 } else { u32::MAX }))
    }

    pub(crate) fn atomic(
        self,
        op: Atomic,
        [offsets, words, mask, comparands]: [&Lanes; 4],
    ) -> Lanes {
        let mut old = Lanes::default();
        for lane in active(mask) {
            old.0[lane] = self.load(offsets.0[lane], Width::Word);
            let new = op.apply(old.0[lane], words.0[lane], comparands.0[lane]);
            self.store(offsets.0[lane], Width::Word, new);
        }
        old
    }
}

fn active(mask: &Lanes) -> impl Iterator<Item = usize> {
    (0..LANES).filter(|&lane| mask.0[lane] >> 31 == 1)
}

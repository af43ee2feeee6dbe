//! Bounds on the depths of each tile of a band, which spare hidden shapes their scan.
//!
//! The kernel tests each block anyway, so a bound need only be safe. It is found when a shape asks
//! for it, and holds for as long as depths can only get smaller.

use super::{BAND_ROWS, Operations, Shape, Surfaces, parameter, record};
use crate::image::{Block, Kind};
use crate::sample::Compare;
use gltape_glsl::{Port, Stage};

/// The width of a tile, in pixels.
const TILE: u32 = 32;

/// The kernel's depths are off by a few parts in 2^24 of each term.
const SLACK: f64 = 1.0 / (1 << 21) as f64;
/// A test costs about as much as scanning this many hidden pixels.
const LEAST_PIXELS: u32 = 512;
/// While tests hide fewer pixels than that each, only one shape in so many is tested.
const SAMPLED: u32 = 32;

/// What a draw has to do with the bounds.
#[derive(Clone, Copy, Default)]
pub struct Occlusion {
    /// If its fragments have no effect behind the stored depth: their greatest depth, and what 1 is
    /// stored as.
    hides: Option<[f64; 2]>,
    /// Whether it can make a stored depth greater.
    raises: bool,
}

impl Occlusion {
    pub fn of(stage: &Stage, own: &Operations, surfaces: &Surfaces, parameters: &[u32]) -> Self {
        use Compare::*;
        let keeps_near = matches!(own.tests.depth, Some(Never | Less | LessEqual | Equal));
        let hides = keeps_near
            && surfaces.samples == 1
            && !own.tests.writes_on_failure()
            && !stage.writes_memory
            && !stage.outputs.contains(&Port::FragDepth);
        let format = surfaces.attachments.first().copied().flatten();
        let field = format.and_then(|(format, _)| format.fields()[0]);
        let greatest = f32::from_bits(parameters[parameter::DEPTH_RANGE + 1]);
        Occlusion {
            hides: field
                .filter(|field| hides && field.kind == Kind::Unorm)
                .map(|field| [greatest.into(), field.ones().into()]),
            raises: own.tests.depth_write && !keeps_near,
        }
    }
}

#[derive(Clone, Copy)]
struct Tile {
    /// No depth in it is greater.
    farthest: u32,
    /// The block that last showed it not to hide a shape, and likely will again.
    witness: usize,
}

/// One band's.
#[derive(Default)]
pub struct Bounds {
    tiles: Vec<Tile>,
    /// What recent tests have gained, in pixels, and the shapes to let pass before the next.
    gain: i32,
    untested: u32,
}

impl Bounds {
    pub fn forget(&mut self) {
        self.tiles.clear();
    }

    /// Comes before each draw, and says whether [`Self::trim`] is of any use to it.
    pub fn begin(&mut self, occlusion: Occlusion) -> bool {
        if occlusion.raises {
            self.forget();
        }
        occlusion.hides.is_some()
    }

    /// Whether all depths in a tile are under `depth`. The plane has `columns` blocks in a row.
    #[inline]
    fn hides(&mut self, tile: u32, depth: u32, plane: &[Cells], columns: usize) -> bool {
        const WIDTH: usize = TILE as usize / 4;
        const BLOCKS: usize = WIDTH * BAND_ROWS as usize / 4;
        let (first, tile) = (tile as usize * WIDTH, &mut self.tiles[tile as usize]);
        if tile.farthest >= depth {
            let mut farthest = 0;
            for at in (tile.witness..tile.witness + BLOCKS).map(|at| at % BLOCKS) {
                let column = (first + at % WIDTH).min(columns - 1);
                farthest =
                    farthest.max(plane.get(at / WIDTH * columns + column).map_or(0, greatest));
                if farthest >= depth {
                    tile.witness = at;
                    return false;
                }
            }
            tile.farthest = farthest;
        }
        true
    }

    /// Takes the hidden tiles off both ends of a shape's part of a band. False if nothing is left.
    #[inline(always)]
    pub fn trim(
        &mut self,
        (shape, record): (&mut Shape, &[u32]),
        occlusion: Occlusion,
        band: i32,
        depths: (&[Cells], usize),
    ) -> bool {
        let [left, bottom, right, top] = shape.bounds.map(u32::from);
        let start = (band * BAND_ROWS) as u32;
        let rows = [bottom.max(start), (top + 1).min(start + BAND_ROWS as u32)];
        let is_large = (right + 1 - left) * (rows[1] - rows[0]) >= LEAST_PIXELS;
        let Some(range) = occlusion.hides.filter(|_| is_large) else { return true };
        if self.untested > 0 {
            self.untested -= 1;
            return true;
        }
        let shown = self.shown(([left, right], rows), record, range, depths);
        let hidden = right + 1 - left - shown.map_or(0, |[left, right]| right + 1 - left);
        let gain = (hidden * (rows[1] - rows[0])) as i32 - LEAST_PIXELS as i32;
        self.gain = (self.gain + gain).clamp(-1 << 10, 1 << 13);
        self.untested = if self.gain < 0 { SAMPLED - 1 } else { 0 };
        let Some([left, right]) = shown else { return false };
        (shape.bounds[0], shape.bounds[2]) = (left as u16, right as u16);
        true
    }

    /// The first and the last column that may show, of a plane's part within these columns and rows.
    fn shown(
        &mut self,
        ([left, right], rows): ([u32; 2], [u32; 2]),
        record: &[u32],
        [greatest, scale]: [f64; 2],
        (plane, columns): (&[Cells], usize),
    ) -> Option<[u32; 2]> {
        let number = |at: usize| f64::from(f32::from_bits(record[at]));
        let least = |ends: [u32; 2], axis: usize| {
            let (origin, slope) = (number(record::X + axis), number(record::Z + 1 + axis));
            let [a, b] = ends.map(|end| (f64::from(end) - origin) * slope);
            (if a < b { a } else { b }) - (a.abs() + b.abs() + slope.abs()) * SLACK
        };
        let base = number(record::Z) - (number(record::Z).abs() + 1.0) * SLACK + least(rows, 1);
        let unknown = Tile { farthest: u32::MAX, witness: 0 };
        self.tiles.resize((4 * columns).div_ceil(TILE as usize), unknown);
        let mut shows = |tile: &u32| {
            let z = base + least([left.max(tile * TILE), (right + 1).min((tile + 1) * TILE)], 0);
            // What is not a number becomes 0, which nothing hides.
            let z = if z > greatest - SLACK { greatest - SLACK } else { z };
            !self.hides(*tile, (z * scale) as u32, plane, columns)
        };
        let mut tiles = left / TILE..right / TILE + 1;
        let first = tiles.find(&mut shows)?;
        let last = tiles.rfind(shows).unwrap_or(first);
        Some([left.max(first * TILE), right.min(last * TILE + TILE - 1)])
    }
}

/// A block that kernels are writing to.
pub type Cells = [std::cell::Cell<u8>; size_of::<Block>()];

#[inline]
fn greatest(block: &Cells) -> u32 {
    let words: [u32; 16] = bytemuck::must_cast(block.each_ref().map(std::cell::Cell::get));
    words.into_iter().fold(0, u32::max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::Rectangle;
    use std::cell::Cell;

    /// What is left of a band-wide shape whose depth goes from `left` to `right`.
    fn trimmed(
        bounds: &mut Bounds,
        plane: &mut [Block],
        [left, right]: [f32; 2],
    ) -> Option<[u16; 2]> {
        let mut shape = Shape::new(Rectangle::new([0, 0], [128, 32]), Default::default(), 0, 0, 0);
        let record = [0.0, 0.0, left, (right - left) / 128.0, 0.0].map(f32::to_bits);
        let cells = Cell::from_mut(bytemuck::cast_slice_mut(plane)).as_slice_of_cells();
        let occlusion = Occlusion { hides: Some([1.0, 1000.0]), raises: false };
        bounds.untested = 0;
        let shows = bounds.trim((&mut shape, &record), occlusion, 0, (cells.as_chunks().0, 32));
        shows.then_some([shape.bounds[0], shape.bounds[2]])
    }

    #[test]
    fn only_tiles_that_are_wholly_in_front_are_taken_off() {
        let (bounds, plane) = (&mut Bounds::default(), &mut [Block([500; 16]); 32 * 8]);
        assert_eq!(trimmed(bounds, plane, [0.5, 0.5]), Some([0, 127]));
        assert_eq!(trimmed(bounds, plane, [0.502, 0.6]), None);
        assert_eq!(trimmed(bounds, plane, [0.4, 0.7]), Some([0, 63]));
        assert_eq!(trimmed(bounds, plane, [0.7, 0.4]), Some([64, 127]));
        assert_eq!(trimmed(bounds, plane, [f32::NAN, 0.9]), Some([0, 127]));

        plane[7 * 32 + 15].0[15] = 900;
        bounds.begin(Occlusion { hides: None, raises: true });
        assert_eq!(trimmed(bounds, plane, [0.6, 0.6]), Some([32, 63]));
    }
}

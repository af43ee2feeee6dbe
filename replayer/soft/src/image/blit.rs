//! Copying between images, with scaling, mirroring and conversion (OpenGL 4.6, section 18.3.1).

use super::{Level, Region, Scale, Texel, Texture, column_offset, linear_to_srgb, srgb_to_linear};

/// Pixels from `low` up to but not including `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rectangle {
    pub low: [i32; 2],
    pub high: [i32; 2],
}

impl Rectangle {
    pub const EVERYTHING: Rectangle = Rectangle { low: [0; 2], high: [i32::MAX; 2] };

    pub fn new([x, y]: [i32; 2], [width, height]: [i32; 2]) -> Rectangle {
        Rectangle { low: [x, y], high: [x.saturating_add(width), y.saturating_add(height)] }
    }

    pub fn of_size(size: [u32; 3]) -> Rectangle {
        Rectangle { low: [0; 2], high: [size[0] as i32, size[1] as i32] }
    }

    #[inline]
    pub fn meet(self, other: Rectangle) -> Rectangle {
        Rectangle {
            low: [self.low[0].max(other.low[0]), self.low[1].max(other.low[1])],
            high: [self.high[0].min(other.high[0]), self.high[1].min(other.high[1])],
        }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.low[0] >= self.high[0] || self.low[1] >= self.high[1]
    }
}

/// One layer of one level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Picked {
    pub level: u32,
    pub layer: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Blit {
    /// Opposite corners. Swapping them in one of the two mirrors the image.
    pub from: Rectangle,
    pub to: Rectangle,
    pub scissor: Rectangle,
    pub linear: bool,
    /// Whether sRGB images are decoded when read and encoded when written.
    pub srgb: bool,
    pub channels: [bool; 4],
    pub scale: Option<Scale>,
}

/// The texels that a pixel is taken from along one axis, and the second's weight.
type Taps = ([u32; 2], f32);

impl Blit {
    /// A plain copy.
    pub fn copy(from: Rectangle, to: Rectangle) -> Blit {
        let (scissor, channels) = (Rectangle::EVERYTHING, [true; 4]);
        Blit { from, to, scissor, linear: false, srgb: false, channels, scale: None }
    }

    /// Along an axis, the slope and the offset that take a position in the target to the source.
    pub fn map(&self, axis: usize) -> (f64, f64) {
        let ends = |it: Rectangle| [it.low[axis], it.high[axis]].map(f64::from);
        let ([s0, s1], [d0, d1]) = (ends(self.from), ends(self.to));
        let slope = (s1 - s0) / (d1 - d0);
        (slope, s0 - d0 * slope)
    }

    /// The pixels that are written, and whether some mix several texels.
    pub fn written(&self, from: &Level, to: &Level) -> (Rectangle, bool) {
        let ((x, columns), (y, rows)) = (self.axis(0, from, to), self.axis(1, from, to));
        let bounds =
            Rectangle::new([x as i32, y as i32], [columns.len() as i32, rows.len() as i32]);
        (bounds, columns.iter().chain(&rows).any(|taps| taps.1 != 0.0))
    }

    /// The first pixel that is written along an axis, and the taps of each. Pixels whose source is
    /// outside the image are left alone.
    fn axis(&self, axis: usize, from: &Level, to: &Level) -> (u32, Vec<Taps>) {
        let ends = |it: Rectangle| [it.low[axis], it.high[axis]].map(f64::from);
        let ([s0, s1], [d0, d1]) = (ends(self.from), ends(self.to));
        let bounds = self.scissor.meet(Rectangle::of_size(to.size));
        let pixels =
            (d0.min(d1) as i32).max(bounds.low[axis])..(d0.max(d1) as i32).min(bounds.high[axis]);
        let (size, mut first) = (f64::from(from.size[axis]), None);
        let taps = pixels.filter_map(|pixel| {
            let centre = s0 + (f64::from(pixel) + 0.5 - d0) * (s1 - s0) / (d1 - d0);
            (0.0..size).contains(&centre).then(|| {
                first.get_or_insert(pixel as u32);
                let start = if self.linear { (centre - 0.5).max(0.0) } else { centre.floor() };
                ([start, (start + 1.0).min(size - 1.0)].map(|tap| tap as u32), start.fract() as f32)
            })
        });
        let taps = taps.collect();
        (first.unwrap_or(0), taps)
    }

    pub fn run(&self, source: &Texture, read: Picked, target: &mut Texture, written: Picked) {
        let holds = |texture: &Texture, at: Picked| {
            texture.level(at.level).filter(|it| at.layer < it.size[2])
        };
        let (Some(from), Some(to)) = (holds(source, read), holds(target, written)) else { return };
        let ((x, columns), (y, rows)) = (self.axis(0, &from, &to), self.axis(1, &from, &to));
        let filtered = columns.iter().chain(&rows).any(|taps| taps.1 != 0.0);
        let mask = to.format.write_mask(self.channels);
        let (decodes, encodes) = (self.srgb && from.format.srgb, self.srgb && to.format.srgb);
        // Bytes that the source lacks are filled in with `absent`.
        let bytes =
            from.format.is_bytes() && to.format.is_bytes() && to.format.sources() == [0, 1, 2, 3];
        let same = bytes || from.format == to.format;
        let plain = same && !filtered && decodes == encodes && self.scale.is_none();
        let averaged =
            from.samples > to.samples && from.format.is_color() && !from.format.is_integer();
        if plain && (!averaged || bytes && !decodes) {
            let lacking = from.format.bits.map(|bits| if bytes && bits == 0 { 0xff } else { 0 });
            let lacking = u32::from_le_bytes(lacking);
            let offsets: Vec<_> = (x..)
                .zip(&columns)
                .map(|(x, taps)| (column_offset(x), column_offset(taps.0[0])))
                .collect();
            for ((y, taps), sample) in
                (y..).zip(&rows).flat_map(|row| (0..to.samples).map(move |it| (row, it)))
            {
                for word in (0..to.format.words()).filter(|&word| mask[word] != 0) {
                    let start = |level: &Level, y, at: Picked, sample: u8| {
                        level.row(y, at.layer, sample.min(level.samples - 1))
                            + word * level.plane_blocks() * 16
                    };
                    let samples = [sample, 1, 2, 3]
                        .map(|it| &source.words()[start(&from, taps.0[0], read, it)..]);
                    let row = &mut target.words_mut()[start(&to, y, written, sample)..];
                    for &(to, from) in &offsets {
                        let value = match averaged {
                            true => super::mipmap::mean_of_bytes(&samples.map(|row| row[from])),
                            false => samples[0][from],
                        };
                        let value = value & !lacking | 0xff00_0000 & lacking;
                        row[to] = row[to] & !mask[word] | value & mask[word];
                    }
                }
            }
            return;
        }
        let curve = |texel: Texel, applies: bool, convert: fn(f32) -> f32| -> Texel {
            let convert = |at: usize| convert(f32::from_bits(texel[at])).to_bits();
            if applies { [convert(0), convert(1), convert(2), texel[3]] } else { texel }
        };
        let mix = |a: Texel, b: Texel, weight: f32| -> Texel {
            let (x, y) = (a.map(f32::from_bits), b.map(f32::from_bits));
            if weight == 0.0 {
                a
            } else {
                std::array::from_fn(|at| (x[at] + (y[at] - x[at]) * weight).to_bits())
            }
        };
        let encode = to.format.encoder();
        let first = columns.iter().map(|taps| taps.0[0]).min().unwrap_or(0);
        let last = columns.iter().map(|taps| taps.0[1]).max().unwrap_or(0);
        let mut lines = [(); 2].map(|()| vec![[0; 4]; (last + 1 - first) as usize]);
        for (y, &(taps, weight)) in (y..).zip(&rows) {
            for (line, tap) in lines.iter_mut().zip(taps).take(1 + usize::from(weight != 0.0)) {
                source.read_row(&from, [first, tap, read.layer], line);
                line.iter_mut().for_each(|texel| *texel = curve(*texel, decodes, srgb_to_linear));
            }
            let words = columns.iter().map(|&(taps, across)| {
                let [left, right] = taps.map(|tap| (tap - first) as usize);
                let [low, high] =
                    [0, 1].map(|line| mix(lines[line][left], lines[line][right], across));
                let texel = mix(low, high, weight);
                encode(curve(
                    self.scale.map_or(texel, |scale| scale.apply(texel)),
                    encodes,
                    linear_to_srgb,
                ))
            });
            let words: Vec<_> = words.collect();
            (0..to.samples).for_each(|sample| {
                target.store_row(&to, [x, y, written.layer], sample, &words, mask)
            });
        }
    }
}

impl Texture {
    /// Copies texels without converting them. `None` if their bits do not lie alike in both.
    pub fn copy_bits(&mut self, to: Region, source: &Texture, from: Region) -> Option<()> {
        let (read, written) = (source.level_of(from)?, self.level_of(to)?);
        let size =
            |level: &Level| level.format.bits.iter().map(|&bits| u32::from(bits)).sum::<u32>();
        (size(&read) == size(&written) && read.samples == written.samples).then_some(())?;
        let mut row = vec![[0; 4]; from.size[0] as usize];
        for (from, to) in from.rows().zip(to.rows()) {
            for sample in 0..read.samples {
                source.load_row(&read, from, sample, &mut row);
                self.store_row(&written, to, sample, &row, [!0; 4]);
            }
        }
        Some(())
    }
}

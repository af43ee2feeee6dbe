//! Moving images between textures and the program's memory.

use super::{Base, Format, Kind, Level, Packing, Texel, Texture, column_offset};
use gltape_api::pixels::Layout;

/// A box within a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region {
    pub level: u32,
    pub origin: [u32; 3],
    pub size: [u32; 3],
}

/// The scale and the bias of `glPixelTransfer`, by channel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale(pub [f32; 4], pub [f32; 4]);

impl Scale {
    pub fn apply(self, texel: Texel) -> Texel {
        std::array::from_fn(|at| match (self.0[at], self.1[at]) {
            (1.0, 0.0) => texel[at],
            (scale, bias) => (f32::from_bits(texel[at]) * scale + bias).to_bits(),
        })
    }
}

/// How an image lies in memory.
#[derive(Clone, Debug)]
pub struct Pixels {
    pub packing: Packing,
    pub layout: Layout,
    pub scale: Option<Scale>,
}

/// Brings integers of one sign into the range of the other.
fn between(from: Kind, to: Kind, texel: Texel) -> Texel {
    match (from, to) {
        (Kind::Uint, Kind::Sint) => texel.map(|value| value.min(i32::MAX as u32)),
        (Kind::Sint, Kind::Uint) => texel.map(|value| (value as i32).max(0) as u32),
        _ => texel,
    }
}

impl Region {
    /// The position of each row's first texel.
    pub fn rows(self) -> impl Iterator<Item = [u32; 3]> {
        let ([x, y, z], [_, height, depth]) = (self.origin, self.size);
        (z..z + depth).flat_map(move |z| (y..y + height).map(move |y| [x, y, z]))
    }
}

impl Pixels {
    /// The colour of a pixel, after the scale and the bias.
    pub fn decode(&self, pixel: &[u8]) -> Texel {
        let texel = self.packing.decode(pixel);
        self.scale.map_or(texel, |scale| scale.apply(texel))
    }
}

/// The texel for a pixel. `shifts` say where each channel is, unless they are in order.
#[inline(always)]
fn packed<const N: usize>(pixel: &[u8; N], shifts: Option<[u32; 4]>, present: u32) -> u32 {
    let mut bytes = [0; 4];
    bytes[..N].copy_from_slice(pixel);
    let mut word = u32::from_le_bytes(bytes);
    if let Some([r, g, b, a]) = shifts {
        word = word >> r & 0xff
            | (word >> g & 0xff) << 8
            | (word >> b & 0xff) << 16
            | (word >> a) << 24;
    }
    word & present | 0xff00_0000 & !present
}

/// Stores pixels of `N` bytes in a row, each channel from the byte that `order` names.
fn store_bytes<const N: usize>(row: &mut [u32], x: u32, pixels: &[u8], order: [Option<usize>; 4]) {
    let shifts = order.map(|byte| 8 * byte.unwrap_or(0) as u32);
    let present = u32::from_le_bytes(order.map(|byte| if byte.is_some() { 0xff } else { 0 }));
    let in_order = (0..4).all(|channel| order[channel].is_none_or(|byte| byte == channel));

    let pixels = pixels.as_chunks::<N>().0;
    let (before, rest) = pixels.split_at(pixels.len().min(x.wrapping_neg() as usize % 4));
    let ((fours, after), start) = (rest.as_chunks::<4>(), x + before.len() as u32);
    for (x, pixel) in (x..).zip(before).chain((start + 4 * fours.len() as u32..).zip(after)) {
        row[column_offset(x)] = packed(pixel, Some(shifts), present);
    }
    // A block holds a row's four texels as two pairs.
    let blocks = row.get_mut(4 * start as usize..).unwrap_or_default().chunks_mut(16).zip(fours);
    let shifts = (!in_order).then_some(shifts);
    for (block, [a, b, c, d]) in blocks {
        let block = &mut block[..6];
        (block[0], block[1]) = (packed(a, shifts, present), packed(b, shifts, present));
        (block[4], block[5]) = (packed(c, shifts, present), packed(d, shifts, present));
    }
}

impl Texture {
    /// The region's level, if the region lies inside it.
    pub fn level_of(&self, region: Region) -> Option<Level> {
        self.level(region.level).filter(|level| level.holds(region.origin, region.size))
    }

    /// `data` must reach the end of the layout.
    pub fn upload(&mut self, region: Region, pixels: &Pixels, data: &[u8]) {
        let Some(level) = self.level_of(region) else { return };
        let (format, packing) = (level.format, &pixels.packing);
        let rows = region.rows().zip(pixels.layout.rows().map(|range| &data[range]));
        if let Some(order) =
            packing.byte_order().filter(|_| format.is_bytes() && pixels.scale.is_none())
        {
            let mut order = format.sources().map(|source| order[source]);
            if format.base == Base::Intensity && order[3].is_none() {
                return self.fill(region, [0; 4]);
            }
            (0..4).filter(|&at| format.bits[at] == 0).for_each(|at| order[at] = None);
            let store = [store_bytes::<1>, store_bytes::<2>, store_bytes::<3>, store_bytes::<4>];
            for ([x, y, z], row) in rows {
                store[packing.bytes() - 1](
                    &mut self.words_mut()[level.row(y, z, 0)..],
                    x,
                    row,
                    order,
                );
            }
            return;
        }
        let (encode, mask) = (format.encoder(), format.write_mask(packing.channels()));
        let mut words = Vec::new();
        for (at, row) in rows {
            words.clear();
            words.extend(row.chunks_exact(packing.bytes()).map(|pixel| {
                let mut texel = between(packing.kind(), format.kind, pixels.decode(pixel));
                if !packing.is_color() {
                    texel[1] &= 0xff;
                }
                encode(texel)
            }));
            self.store_row(&level, at, 0, &words, mask);
        }
    }

    /// Sets every sample of the region to one colour.
    pub fn fill(&mut self, region: Region, color: Texel) {
        let Some(level) = self.level_of(region) else { return };
        let row = vec![level.format.encoder()(color); region.size[0] as usize];
        for at in region.rows() {
            (0..level.samples).for_each(|sample| self.store_row(&level, at, sample, &row, [!0; 4]));
        }
    }

    /// Gives the channels of a row's texels. Normalized and floating-point colours are averaged over
    /// the samples; others are those of the first.
    pub fn read_row(&self, level: &Level, at: [u32; 3], texels: &mut [Texel]) {
        let (format, decode) = (level.format, level.format.decoder());
        self.load_row(level, at, 0, texels);
        texels.iter_mut().for_each(|texel| *texel = decode(*texel));
        if level.samples > 1 && format.is_color() && !format.is_integer() {
            let mut more = vec![[0; 4]; texels.len()];
            for sample in 1..level.samples {
                self.load_row(level, at, sample, &mut more);
                let share =
                    if sample + 1 == level.samples { f32::from(level.samples) } else { 1.0 };
                for (sum, words) in texels.iter_mut().zip(&more) {
                    for (sum, value) in sum.iter_mut().zip(decode(*words)) {
                        *sum = ((f32::from_bits(*sum) + f32::from_bits(value)) / share).to_bits();
                    }
                }
            }
        }
    }

    /// Writes the region to `data`, which must reach the end of the layout. `adjust` sees each texel.
    pub fn download(
        &self,
        region: Region,
        pixels: &Pixels,
        data: &mut [u8],
        adjust: Option<&dyn Fn(Texel) -> Texel>,
    ) {
        let Some(level) = self.level_of(region) else { return };
        let (format, packing) = (level.format, &pixels.packing);
        let plain = format.is_bytes() && level.samples == 1 && pixels.scale.is_none();
        let order =
            packing.byte_order().filter(|_| plain && adjust.is_none() && !packing.is_luminance());
        let present = u32::from_le_bytes(format.bits.map(|bits| if bits > 0 { 0xff } else { 0 }));
        let mut texels = vec![[0; 4]; region.size[0] as usize];
        for (at, range) in region.rows().zip(pixels.layout.rows()) {
            let row = data[range].chunks_exact_mut(packing.bytes());
            if let Some(order) = order {
                let words = &self.words()[level.row(at[1], at[2], 0)..];
                for (x, pixel) in (at[0]..).zip(row) {
                    let word = words[column_offset(x)] & present | 0xff00_0000 & !present;
                    for (byte, value) in order.iter().zip(word.to_le_bytes()) {
                        byte.iter().for_each(|&byte| pixel[byte] = value);
                    }
                }
                continue;
            }
            self.read_row(&level, at, &mut texels);
            for (&texel, pixel) in texels.iter().zip(row) {
                let texel = pixels.scale.map_or(texel, |scale| scale.apply(texel));
                let texel = adjust.map_or(texel, |adjust| adjust(texel));
                packing.encode(between(format.kind, packing.kind(), texel), pixel);
            }
        }
    }
}

impl Format {
    /// What `glGetTexImage` gives for a texel: luminance and intensity only as red (OpenGL 4.6
    /// compatibility profile, table 8.26).
    pub fn as_queried(self, texel: Texel) -> Texel {
        match self.base {
            Base::Luminance | Base::LuminanceAlpha => [texel[0], 0, 0, texel[3]],
            Base::Intensity => [texel[0], 0, 0, self.absent()[3]],
            _ => texel,
        }
    }
}

impl Format {
    /// A colour as the bytes that a buffer holds it in: the components of the base format, in order.
    pub fn packed(self, texel: Texel) -> Vec<u8> {
        let channels: &[usize] = match self.base {
            Base::Luminance | Base::Intensity => &[0],
            Base::LuminanceAlpha => &[0, 3],
            _ => &[0, 1, 2, 3],
        };
        let fields =
            channels.iter().filter_map(|&channel| Some((self.fields()[channel]?, texel[channel])));
        let bytes = fields.flat_map(|(field, value)| {
            (field.encode(value) >> field.shift)
                .to_le_bytes()
                .into_iter()
                .take(usize::from(field.bits).div_ceil(8))
        });
        bytes.collect()
    }
}

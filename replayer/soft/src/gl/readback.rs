//! What the program reads back, and how near it must be to what a driver gave.
//!
//! A read into the program's own memory has no effect on a replay, so it is only described when it is
//! called, and executed when it is compared.

use super::Core;
use crate::device::{Device, ImageId};
use crate::image::{Format, Kind, Packing, Pixels, Region, Texel};
use gltape_api::pixels::Layout;
use gltape_state::BufferKey;
use std::ops::Range;

/// How many steps of the stored format a value that GL computed may be off by. A float's step is that
/// of its own magnitude, or of 1 if it is smaller.
pub const TOLERANCE: f32 = 3.0;

/// How a texel is changed on its way out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Adjust {
    /// As `glGetTexImage` does.
    Queried,
    /// As `glReadPixels` does: luminance is the sum of the colours.
    Read { clamp: bool },
}

/// Pixels on their way out of an image.
#[derive(Clone, Debug)]
pub(super) struct Download {
    pub image: ImageId,
    pub region: Region,
    /// `None` for compressed blocks.
    pub pixels: Option<Pixels>,
    pub layout: Layout,
    pub adjust: Adjust,
}

#[derive(Clone, Debug)]
pub(super) enum Readback {
    /// `undefined` counts from `offset`.
    Buffer {
        buffer: BufferKey,
        offset: u64,
        size: u64,
        undefined: Vec<Range<usize>>,
    },
    Image(Box<Download>),
}

/// What GL has computed into a buffer, which says what its bytes mean.
#[derive(Clone, Debug)]
pub(super) enum Produced {
    /// Words, of which some may be floats.
    Floats,
    Pixels(Packing, ImageId, u32),
}

impl Download {
    /// Writes the pixels to `data`, if they fit.
    pub fn run(&self, device: &mut Device, data: &mut [u8]) -> Option<Format> {
        let image = device.image(self.image).filter(|_| self.layout.end() <= data.len() as u64)?;
        let format = image.level_of(self.region)?.format;
        let Some(pixels) = &self.pixels else {
            let Some(rows) = image.compressed_rows(self.region) else {
                device.refuse("reading the blocks of an image that was not given as blocks");
                return None;
            };
            let places = self.layout.rows().flatten();
            places.zip(rows.flatten()).for_each(|(at, byte)| data[at] = *byte);
            return Some(format);
        };
        let floats = format.is_color() && !format.is_integer();
        let sums = floats && pixels.packing.is_luminance();
        let read = |texel: Texel| {
            let mut color = texel.map(f32::from_bits);
            color[0] += if sums { color[1] + color[2] } else { 0.0 };
            let clamp = self.adjust == Adjust::Read { clamp: true };
            color.map(|value| if clamp { value.clamp(0.0, 1.0) } else { value }.to_bits())
        };
        let queried = |texel| format.as_queried(texel);
        let adjust: Option<&dyn Fn(Texel) -> Texel> = match self.adjust {
            _ if format.sources() != [0, 1, 2, 3] && !sums => Some(&queried),
            Adjust::Read { .. }
                if sums || floats && (format.kind != Kind::Unorm || pixels.scale.is_some()) =>
            {
                Some(&read)
            }
            _ => None,
        };
        image.download(self.region, pixels, data, adjust);
        Some(format)
    }
}

/// Compares units of `size` bytes. Gives where the first that are not `near` start, and how many are not.
fn compare(
    size: usize,
    own: &[u8],
    recorded: &[u8],
    near: impl Fn(&[u8], &[u8]) -> bool,
) -> Option<(usize, usize)> {
    if own == recorded {
        return None;
    }
    let pairs = own.chunks(size).zip(recorded.chunks(size)).enumerate();
    let mut far = pairs.filter(|(_, (own, recorded))| own != recorded && !near(own, recorded));
    Some((far.next()?.0 * size, 1 + far.count()))
}

fn compare_pixels(
    packing: &Packing,
    format: Format,
    own: &[u8],
    recorded: &[u8],
) -> Result<(), String> {
    let near = |own: &[u8], recorded: &[u8]| {
        packing.near([own, recorded], format.kind, format.bits, TOLERANCE)
    };
    let Some((at, _)) = compare(packing.bytes(), own, recorded, near) else { return Ok(()) };
    let [own, recorded] = [own, recorded].map(|bytes| {
        let texel = packing.decode(&bytes[at..]);
        match packing.kind() {
            Kind::Uint | Kind::Sint => format!("{:?}", texel.map(|it| it as i32)),
            _ => format!("{:?}", texel.map(f32::from_bits)),
        }
    });
    Err(format!("pixel {} is {own}, and the driver's {recorded}", at / packing.bytes()))
}

/// Small integers are subnormal as floats, and small negative ones are NaN: both must be equal.
fn floats_near(own: &[u8], recorded: &[u8]) -> bool {
    let float = |bytes: &[u8]| {
        bytes.try_into().map(f32::from_le_bytes).ok().filter(|it| it.is_normal() || *it == 0.0)
    };
    float(own).zip(float(recorded)).is_some_and(|(x, y)| {
        (x - y).abs() <= TOLERANCE * f32::EPSILON * x.abs().max(y.abs()).max(1.0)
    })
}

fn compare_words(own: &[u8], recorded: &[u8], floats: bool) -> Result<(), String> {
    let near = |own: &[u8], recorded: &[u8]| floats && floats_near(own, recorded);
    let Some((at, count)) = compare(4, own, recorded, near) else { return Ok(()) };
    let [own, recorded] = [own, recorded].map(|bytes| {
        bytes[at..].iter().take(4).rfold(0u32, |word, &byte| word << 8 | u32::from(byte))
    });
    Err(format!(
        "the word at byte {at} is {own:#x}, and the driver's {recorded:#x} ({count} differ)"
    ))
}

impl Readback {
    fn compare(
        self,
        device: &mut Device,
        produced: Option<Produced>,
        recorded: &[u8],
    ) -> Result<(), String> {
        const MISSING: &str = "the core does not hold it";
        match self {
            Readback::Buffer { buffer, offset, size, undefined } => {
                let mut own = device.read_buffer(buffer, offset, size).to_vec();
                if own.len() != recorded.len() {
                    return Err(MISSING.into());
                }
                for range in undefined.into_iter().filter(|range| range.end <= recorded.len()) {
                    own[range.clone()].copy_from_slice(&recorded[range]);
                }
                match produced {
                    Some(Produced::Pixels(packing, image, level)) if own != recorded => {
                        let level = device.image(image).and_then(|image| image.level(level));
                        compare_pixels(&packing, level.ok_or(MISSING)?.format, &own, recorded)
                    }
                    _ => compare_words(&own, recorded, matches!(produced, Some(Produced::Floats))),
                }
            }
            Readback::Image(download) if download.layout.end() == 0 => Ok(()),
            Readback::Image(download) => {
                // What lies between the rows is the program's own.
                let mut own = recorded.to_vec();
                let format = download.run(device, &mut own).ok_or(MISSING)?;
                let Some(pixels) = &download.pixels else {
                    return compare_words(&own, recorded, false);
                };
                download.layout.rows().enumerate().try_for_each(|(y, row)| {
                    compare_pixels(&pixels.packing, format, &own[row.clone()], &recorded[row])
                        .map_err(|difference| format!("in row {y}, {difference}"))
                })
            }
        }
    }
}

impl Core {
    /// Compares what the last call read back, or mapped for reading, with `recorded`, and describes
    /// the first difference past [`TOLERANCE`]. `None` if it read nothing that the core holds.
    pub fn compare_readback(&mut self, recorded: &[u8]) -> Option<Result<(), String>> {
        let (readback, recorded) = (self.readback.take()?, recorded.to_vec());
        let produced = match &readback {
            Readback::Buffer { buffer, .. } => self.produced.get(buffer).cloned(),
            _ => None,
        };
        Some(self.queue.ask(move |device| readback.compare(device, produced, &recorded)))
    }

    /// Executes a read into a pack buffer, or describes one into the program's memory.
    pub(super) fn download(&mut self, download: Download, into: Option<(BufferKey, u64)>) {
        let Some((buffer, offset)) = into else {
            self.readback = Some(Readback::Image(Box::new(download)));
            return;
        };
        if let Some(pixels) = &download.pixels {
            self.produced.insert(
                buffer,
                Produced::Pixels(pixels.packing.clone(), download.image, download.region.level),
            );
        }
        self.queue.push(move |device| {
            let mut bytes = device.read_buffer(buffer, offset, download.layout.end()).to_vec();
            download.run(device, &mut bytes);
            device.write_buffer(buffer, offset, &bytes);
        });
    }
}

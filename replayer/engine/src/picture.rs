//! A frame's picture.

use crate::{Error, Output};
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// 8-bit RGB, bottom row first, as GL has it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    pub rgb: Vec<u8>,
}

impl Picture {
    pub fn size(&self) -> [u32; 2] {
        [self.width, self.height]
    }

    /// `None` outside the picture.
    pub fn pixel(&self, x: u32, y: u32) -> Option<[u8; 3]> {
        let at = y as usize * self.width as usize + x as usize;
        self.rgb.as_chunks().0.get(at).copied().filter(|_| x < self.width)
    }

    /// This picture, the other, and a faint copy in which each pixel that differs is red: the
    /// brighter, the greater the difference.
    pub fn beside(&self, other: &Self) -> Self {
        let (width, height) =
            (self.width.max(other.width).max(1), self.height.max(other.height).max(1));
        // A wide picture beside a tall one is cut, as it would take far more memory than both.
        let most_rows = (self.rgb.len() + other.rgb.len()) / width as usize;
        let height = most_rows.clamp(1, height as usize) as u32;
        let marked = |x: u32, y: u32| match (self.pixel(x, y), other.pixel(x, y)) {
            (Some(own), Some(other)) if own == other => [own[0] / 16 + own[1] / 8 + own[2] / 16; 3],
            (Some(own), Some(other)) => {
                let distance = (0..3).map(|at| own[at].abs_diff(other[at])).max().unwrap_or(0);
                [distance.saturating_mul(4).saturating_add(112), 0, 0]
            }
            _ => [255, 0, 0],
        };
        let pixel = |x: u32, y: u32| match x / width {
            0 => self.pixel(x, y).unwrap_or_default(),
            1 => other.pixel(x % width, y).unwrap_or_default(),
            _ => marked(x % width, y),
        };
        let rgb = (0..height).flat_map(|y| (0..3 * width).flat_map(move |x| pixel(x, y))).collect();
        Self { width: 3 * width, height, rgb }
    }

    /// Replaces the file only once all of the new one is written.
    pub fn save_png(&self, path: &Path) -> Result<(), Error> {
        let output = Output::create(path)?;
        self.write_png(output.file()).map_err(|source| output.failed(source))?;
        output.keep()
    }

    fn write_png(&self, file: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(file);
        let mut encoder = png::Encoder::new(&mut out, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let rows: Vec<&[u8]> = self.rgb.chunks(self.width.max(1) as usize * 3).rev().collect();
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&rows.concat())?;
        writer.finish()?;
        out.flush()
    }

    /// The peak signal-to-noise ratio against a picture of the same size, in decibels. Infinite if
    /// they are equal.
    pub fn psnr(&self, other: &Self) -> f64 {
        let squares =
            self.rgb.iter().zip(&other.rgb).map(|(&a, &b)| u64::from(a.abs_diff(b)).pow(2));
        10.0 * (255.0 * 255.0 * self.rgb.len().max(1) as f64 / squares.sum::<u64>() as f64).log10()
    }
}

#[test]
fn a_wide_picture_beside_a_tall_one_stays_small() {
    let black = |width: u32, height: u32| Picture {
        width,
        height,
        rgb: vec![0; (3 * width * height) as usize],
    };
    assert_eq!(black(640, 480).beside(&black(480, 640)).size(), [1920, 640]);
    assert_eq!(black(32768, 1).beside(&black(1, 32768)).size(), [98304, 6]);
}

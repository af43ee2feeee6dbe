//! A frame's picture.

use crate::{Error, Output};
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// 8-bit RGB, bottom row first, as GL has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    pub rgb: Vec<u8>,
}

impl Picture {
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

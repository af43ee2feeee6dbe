//! A frame's picture.

use crate::Error;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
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
        self.write_png(path).map_err(|source| Error::Write { path: path.to_owned(), source })
    }

    fn write_png(&self, path: &Path) -> io::Result<()> {
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let file = tempfile::Builder::new()
            .permissions(std::fs::Permissions::from_mode(0o666))
            .tempfile_in(folder)?;
        let mut out = BufWriter::new(file.as_file());
        let mut encoder = png::Encoder::new(&mut out, self.width, self.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let rows: Vec<&[u8]> = self.rgb.chunks(self.width.max(1) as usize * 3).rev().collect();
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&rows.concat())?;
        writer.finish()?;
        out.flush()?;
        drop(out);
        file.persist(path)?;
        Ok(())
    }

    /// The peak signal-to-noise ratio against a picture of the same size, in decibels. Infinite if
    /// they are equal.
    pub fn psnr(&self, other: &Self) -> f64 {
        let squares =
            self.rgb.iter().zip(&other.rgb).map(|(&a, &b)| u64::from(a.abs_diff(b)).pow(2));
        10.0 * (255.0 * 255.0 * self.rgb.len().max(1) as f64 / squares.sum::<u64>() as f64).log10()
    }
}

//! What a debugger asks of the core, and no GL call does.

use super::{Core, Done};
use crate::device::{Draw, Fragments, ImageId};
use crate::fixed::Key;
use crate::image::{Base, Kind, Level, Texture};
use gltape_state::{BufferKey, Step};
use std::sync::{Arc, Mutex, PoisonError};

/// One layer of one level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plane {
    pub image: ImageId,
    pub level: u32,
    pub layer: u32,
}

/// What the channels of an [`Image`] are. Depth is the first, and stencil the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageKind {
    Color,
    Alpha,
    Integer,
    Depth,
    Stencil,
    DepthStencil,
}

/// The texels of a plane at one moment. Samples are resolved, and sRGB stays encoded.
pub struct Image {
    texture: Arc<Texture>,
    level: Level,
    layer: u32,
}

impl Image {
    pub fn size(&self) -> [u32; 2] {
        [self.level.size[0], self.level.size[1]]
    }

    pub fn kind(&self) -> ImageKind {
        match self.level.format.base {
            Base::Depth => ImageKind::Depth,
            Base::Stencil => ImageKind::Stencil,
            Base::DepthStencil => ImageKind::DepthStencil,
            _ if self.level.format.is_integer() => ImageKind::Integer,
            Base::Alpha => ImageKind::Alpha,
            _ => ImageKind::Color,
        }
    }

    fn read(&self, x: u32, y: u32, count: u32) -> impl Iterator<Item = [f64; 4]> + use<> {
        let (mut texels, format) = (vec![[0; 4]; count as usize], self.level.format);
        self.texture.read_row(&self.level, [x, y, self.layer], &mut texels);
        let number = move |channel: usize, word: u32| match format.kind {
            _ if channel == 1 && !format.is_color() => f64::from(word),
            Kind::Uint => f64::from(word),
            Kind::Sint => f64::from(word as i32),
            _ => f64::from(f32::from_bits(word)),
        };
        texels.into_iter().map(move |texel| std::array::from_fn(|at| number(at, texel[at])))
    }

    /// Rows count from the bottom. One that the image lacks is empty.
    pub fn row(&self, y: u32) -> impl Iterator<Item = [f64; 4]> + use<> {
        let [width, height] = self.size();
        self.read(0, y.min(height - 1), if y < height { width } else { 0 })
    }

    pub fn texel(&self, x: u32, y: u32) -> Option<[f64; 4]> {
        self.level.holds([x, y, self.layer], [1; 3]).then(|| self.read(x, y, 1).next())?
    }
}

/// What to find out about draws.
#[derive(Clone, Copy, Debug)]
pub enum Trial {
    /// Which pixels they cover.
    Coverage,
    /// What becomes of their fragments at a pixel of a plane.
    Pixel(Plane, [u32; 2]),
}

#[derive(Debug, Default)]
pub struct Outcome {
    /// Row by row from the bottom, for the draw framebuffer. Empty if nothing was drawn.
    pub covered: Vec<bool>,
    pub fragments: Fragments,
}

pub(super) type Running = (Trial, Arc<Mutex<Outcome>>);

impl Core {
    /// Returns once every call so far is executed.
    pub fn wait(&mut self) {
        self.queue.ask(crate::device::Device::flush);
    }

    pub fn image(&mut self, plane: Plane) -> Option<Image> {
        let texture = self.queue.ask(move |device| device.image(plane.image))?;
        let level = texture.level(plane.level).filter(|level| plane.layer < level.size[2])?;
        Some(Image { texture, level, layer: plane.layer })
    }

    /// As much of the range as the buffer has.
    pub fn buffer(&mut self, key: BufferKey, offset: u64, size: u64) -> Vec<u8> {
        self.queue.ask(move |device| {
            device.flush();
            device.read_buffer(key, offset, size).to_vec()
        })
    }

    /// It lasts until [`Self::end_trial`], and changes nothing about what is drawn.
    pub fn start_trial(&mut self, trial: Trial) {
        self.trial = Some((trial, Arc::default()));
    }

    pub fn end_trial(&mut self) -> Outcome {
        let outcome = self.trial.take().unwrap_or((Trial::Coverage, Arc::default())).1;
        self.queue.ask(move |_| {
            std::mem::take(&mut *outcome.lock().unwrap_or_else(PoisonError::into_inner))
        })
    }

    /// Comes before the draw itself.
    #[cold]
    pub(super) fn try_out(&mut self, step: &Step, draw: &Draw) -> Done {
        let Some((trial, outcome)) = self.trial.clone() else { return Ok(()) };
        let planes = draw.framebuffer.attachments.iter().flatten();
        let mut planes =
            planes.map(|it| Plane { image: it.image, level: it.at.level, layer: it.at.layer });
        if matches!(trial, Trial::Pixel(plane, _) if !planes.any(|own| own == plane)) {
            return Ok(());
        }
        let plain = self.generated(step, &Key::Fragment(Default::default()))?;
        let (size, draw) = (self.drawn(step, *step.context.draw_framebuffer)?.size, draw.clone());
        self.render(step, 0, move |device| {
            let outcome = &mut *outcome.lock().unwrap_or_else(PoisonError::into_inner);
            match trial {
                Trial::Coverage => device.mark_coverage(&draw, &plain, size, &mut outcome.covered),
                Trial::Pixel(_, pixel) => {
                    device.count_fragments(&draw, &plain, pixel, &mut outcome.fragments)
                }
            }
        });
        Ok(())
    }
}

//! Reads the picture that a surface is about to present.

use crate::{Driver, needs};
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::{Availability, Extension, Profile};

impl Driver {
    /// Runs `work` with tightly packed pixels going to client memory, unchanged on their way.
    pub(crate) fn with_plain_packing<T>(&self, work: impl FnOnce() -> T) -> T {
        let store = self.pixel_store(true);
        let desktop = Availability::since(10, 0, &[]);
        let inverts = Availability::since(0, 0, &[Extension::MESA_pack_invert]);
        let settings = [
            (GL_PACK_ALIGNMENT, store.alignment, 1),
            (GL_PACK_ROW_LENGTH, store.row_length, 0),
            (GL_PACK_SKIP_PIXELS, store.skip_pixels, 0),
            (GL_PACK_SKIP_ROWS, store.skip_rows, 0),
            (GL_PACK_IMAGE_HEIGHT, store.image_height, 0),
            (GL_PACK_SKIP_IMAGES, store.skip_images, 0),
            (GL_PACK_COMPRESSED_BLOCK_SIZE, store.block_bytes, 0),
            (GL_PACK_SWAP_BYTES, self.int_if(&desktop, GL_PACK_SWAP_BYTES), 0),
            (GL_PACK_INVERT_MESA, self.int_if(&inverts, GL_PACK_INVERT_MESA), 0),
        ];
        let transfers = self.pixel_transfers();
        let buffer = self.bound_buffer(GL_PIXEL_PACK_BUFFER);
        let set = |plain: bool| {
            for &(pname, own, default) in settings.iter().filter(|(_, own, default)| own != default)
            {
                self.run(glPixelStorei, &[pname.into(), if plain { default } else { own }.into()]);
            }
            for &(pname, own, default) in &transfers {
                self.run(
                    glPixelTransferf,
                    &[pname.into(), if plain { default } else { own }.to_bits().into()],
                );
            }
            if buffer != 0 {
                self.run(
                    glBindBuffer,
                    &[GL_PIXEL_PACK_BUFFER.into(), if plain { 0 } else { buffer.into() }],
                );
            }
        };
        set(true);
        let result = work();
        set(false);
        result
    }

    /// Whether drawing goes straight to the front buffer of the surface.
    pub fn draws_to_front(&self) -> bool {
        !self.features.is_es()
            && self.int_if(&needs::FRAMEBUFFERS, GL_DRAW_FRAMEBUFFER_BINDING) == 0
            && matches!(self.int(GL_DRAW_BUFFER), GL_FRONT | GL_FRONT_LEFT)
    }

    /// The pixel transfer settings that are not at their default: name, value, default.
    fn pixel_transfers(&self) -> Vec<(u32, f32, f32)> {
        if self.features.profile != Profile::Compatibility || self.is_compiling() {
            return Vec::new();
        }
        let scales = [GL_RED_SCALE, GL_GREEN_SCALE, GL_BLUE_SCALE, GL_ALPHA_SCALE, GL_DEPTH_SCALE];
        let defaults = scales.into_iter().flat_map(|scale| [(scale, 1.0), (scale + 1, 0.0)]);
        let with_value = |(pname, default): (u32, f32)| {
            (pname, self.ask::<f32, 1>(glGetFloatv, &[pname])[0], default)
        };
        let all = defaults.chain([(GL_MAP_COLOR, 0.0)]).map(with_value);
        all.filter(|(_, own, default)| own != default).collect()
    }

    /// The current read surface's back buffer, or the front one if drawing goes there:
    /// 8-bit RGB, bottom row first.
    pub fn picture(&self, width: u32, height: u32) -> Vec<u8> {
        let pixels = self.with_default_framebuffer(false, || {
            let selects = (!self.features.is_es() || self.has(&needs::GL3)) && !self.is_compiling();
            let selected = selects.then(|| self.int(GL_READ_BUFFER));
            let single = !self.features.is_es() && self.int(GL_DOUBLEBUFFER) == 0;
            let wanted = if single || self.draws_to_front() { GL_FRONT } else { GL_BACK };
            let select = |buffer: u32| self.run(glReadBuffer, &[buffer.into()]);
            let selected = selected.filter(|&selected| selected != wanted);
            selected.map(|_| select(wanted));
            let pixels =
                self.read_plainly(glReadPixels, &[0, 0, width, height, GL_RGBA, GL_UNSIGNED_BYTE]);
            selected.map(select);
            pixels
        });
        let mut pixels = pixels.unwrap_or_default();
        let count = pixels.len() / 4;
        for pixel in 0..count {
            pixels.copy_within(pixel * 4..pixel * 4 + 3, pixel * 3);
        }
        pixels.truncate(count * 3);
        pixels
    }
}

//! Reads the colour buffer that is being drawn to, and leaves the state as it was.

use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_driver::Driver;

/// A colour attachment of the bound framebuffer object.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// Such as `GL_COLOR_ATTACHMENT0`.
    pub attachment: u32,
    pub size: [u32; 2],
    /// Its internal format, if it has several samples.
    pub multisampled: Option<u32>,
    pub is_float: bool,
}

/// Makes a new framebuffer the read framebuffer, with the samples of the present one resolved.
fn resolve(driver: &Driver, format: u32, [width, height]: [u64; 2]) -> [u32; 2] {
    let run = |id, words: &[u32]| {
        driver.run(id, &words.iter().map(|&it| it.into()).collect::<Vec<u64>>())
    };
    let [framebuffer, renderbuffer] =
        [glGenFramebuffers, glGenRenderbuffers].map(|id| driver.generate(id));
    let (bound, scissors) =
        (driver.int(GL_RENDERBUFFER_BINDING), driver.is_enabled(GL_SCISSOR_TEST));
    run(glBindRenderbuffer, &[GL_RENDERBUFFER, renderbuffer]);
    driver.run(glRenderbufferStorage, &[GL_RENDERBUFFER.into(), format.into(), width, height]);
    run(glBindRenderbuffer, &[GL_RENDERBUFFER, bound]);
    run(glBindFramebuffer, &[GL_DRAW_FRAMEBUFFER, framebuffer]);
    run(
        glFramebufferRenderbuffer,
        &[GL_DRAW_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, renderbuffer],
    );
    scissors.then(|| run(glDisable, &[GL_SCISSOR_TEST]));
    driver.run(
        glBlitFramebuffer,
        &[0, 0, width, height, 0, 0, width, height, GL_COLOR_BUFFER_BIT.into(), GL_NEAREST.into()],
    );
    scissors.then(|| run(glEnable, &[GL_SCISSOR_TEST]));
    run(glBindFramebuffer, &[GL_READ_FRAMEBUFFER, framebuffer]);
    [framebuffer, renderbuffer]
}

/// 8-bit RGB, bottom row first. `None` if the driver cannot be asked now.
pub fn read(driver: &Driver, target: Target) -> Option<Vec<u8>> {
    if !driver.can_ask() || driver.is_compiling() || !driver.offers(glBlitFramebuffer) {
        return None;
    }
    let bind =
        |target: u32, name: u32| driver.run(glBindFramebuffer, &[target.into(), name.into()]);
    let [draw, read] =
        [GL_DRAW_FRAMEBUFFER_BINDING, GL_READ_FRAMEBUFFER_BINDING].map(|pname| driver.int(pname));
    bind(GL_READ_FRAMEBUFFER, draw);
    let selected = driver.int(GL_READ_BUFFER);
    driver.run(glReadBuffer, &[target.attachment.into()]);
    let made =
        target.multisampled.map(|format| resolve(driver, format, target.size.map(u64::from)));
    // GL ES gives a float buffer's pixels only as floats.
    let ty = if target.is_float { GL_FLOAT } else { GL_UNSIGNED_BYTE };
    let pixels =
        driver.read_back(glReadPixels, &[0, 0, target.size[0], target.size[1], GL_RGBA, ty]);
    bind(GL_READ_FRAMEBUFFER, draw);
    driver.run(glReadBuffer, &[selected.into()]);
    bind(GL_DRAW_FRAMEBUFFER, draw);
    bind(GL_READ_FRAMEBUFFER, read);
    if let Some([framebuffer, renderbuffer]) = made {
        driver.delete(glDeleteFramebuffers, framebuffer);
        driver.delete(glDeleteRenderbuffers, renderbuffer);
    }
    let mut rgba = pixels?;
    if target.is_float {
        rgba = rgba
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| (f32::from_le_bytes(bytes) * 255.0 + 0.5) as u8)
            .collect();
    }
    Some(rgba.as_chunks().0.iter().flat_map(|&[red, green, blue, _]| [red, green, blue]).collect())
}

//! Renderbuffers, framebuffers, and the pixels that only a framebuffer can get at.

use crate::scribe::{FRAMEBUFFERS, RENDERBUFFERS, Scribe, TEMPORARY, emit};
use crate::textures::{Level, Pixels};

use gltape_api::Id::{self, *};
use gltape_api::constants::*;
use gltape_driver::needs;
use gltape_event::Surface;

/// These change what a blit does.
const BLIT_CAPABILITIES: [u32; 3] = [GL_SCISSOR_TEST, GL_FRAMEBUFFER_SRGB, GL_RASTERIZER_DISCARD];

/// The call that attaches a renderbuffer, or a level of a texture.
pub fn attachment(to: u32, point: u32, target: u32, name: u32, level: u32) -> (Id, Vec<u32>) {
    match target {
        GL_RENDERBUFFER => (glFramebufferRenderbuffer, vec![to, point, target, name]),
        _ => (glFramebufferTexture2D, vec![to, point, target, name, level]),
    }
}

impl Scribe<'_, '_> {
    /// Runs `work`, and then puts the framebuffer bindings back.
    fn keeping_framebuffers<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let [draw, read] =
            [GL_DRAW_FRAMEBUFFER_BINDING, GL_READ_FRAMEBUFFER_BINDING].map(|pname| self.int(pname));
        let result = work(self);
        self.run(glBindFramebuffer, &[GL_FRAMEBUFFER, draw]);
        if self.driver().has(&needs::READ_FRAMEBUFFERS) {
            self.run(glBindFramebuffer, &[GL_READ_FRAMEBUFFER, read]);
        }
        result
    }

    /// Runs `work` with the default framebuffer bound.
    fn with_surface<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.keeping_framebuffers(|scribe| {
            scribe.run(glBindFramebuffer, &[GL_FRAMEBUFFER, 0]);
            work(scribe)
        })
    }

    /// Runs `work` with a framebuffer of our own on a target, and one image attached to it.
    pub fn with_attached<T>(
        &mut self,
        (attach, args): (Id, Vec<u32>),
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let framebuffer = self.driver().generate(glGenFramebuffers);
        let result = self.keeping_framebuffers(|scribe| {
            scribe.run(glBindFramebuffer, &[args[0], framebuffer]);
            scribe.run(attach, &args);
            work(scribe)
        });
        self.driver().delete(glDeleteFramebuffers, framebuffer);
        result
    }

    /// Runs `work` with those of these capabilities that are on switched off.
    pub fn without<T>(&mut self, capabilities: &[u32], work: impl FnOnce(&mut Self) -> T) -> T {
        let on: Vec<u32> = capabilities
            .iter()
            .copied()
            .filter(|&own| self.run(glIsEnabled, &[own]) != 0)
            .collect();
        on.iter().for_each(|&capability| _ = self.run(glDisable, &[capability]));
        let result = work(self);
        on.iter().for_each(|&capability| _ = self.run(glEnable, &[capability]));
        result
    }

    /// Carries over the pixels of a renderbuffer or a multisample texture. The samples of a pixel all become
    /// their mean.
    pub fn drawn_contents(&mut self, target: u32, name: u32, format: u32, size: [u32; 2]) {
        if !self.carry(Some((target, name)), format, size) {
            self.unreadable(format);
        }
    }

    /// A swap leaves a window's contents undefined, but drivers keep them and programs rely on that. A pbuffer's
    /// and a front buffer's do stay.
    pub fn surface_contents(&mut self, &Surface { width, height, format, .. }: &Surface) {
        let color = match format.color {
            [8, 8, 8, 8] => Some(GL_RGBA8),
            [8, 8, 8, 0] => Some(GL_RGB8),
            [5, 6, 5, 0] => Some(GL_RGB565),
            [10, 10, 10, _] => Some(GL_RGB10_A2),
            _ => None,
        };
        let depth = match (format.depth, format.stencil) {
            (16, 0) => Some(GL_DEPTH_COMPONENT16),
            (24, 0) => Some(GL_DEPTH_COMPONENT24),
            (24, 8) => Some(GL_DEPTH24_STENCIL8),
            _ => None,
        };
        emit!(self, glPixelStorei(GL_UNPACK_ALIGNMENT, 1));
        // What is carried over is the buffer that is drawn to, be it the front one.
        let (drawn, read) = self
            .with_surface(|scribe| (scribe.driver().draws_to_front(), scribe.int(GL_READ_BUFFER)));
        if drawn {
            emit!(self, glDrawBuffer(GL_FRONT));
        }
        self.with_surface(|scribe| {
            scribe.run(glReadBuffer, &[if drawn { GL_FRONT } else { GL_BACK }])
        });
        for own in color.into_iter().chain(depth).filter(|_| format.samples <= 1) {
            self.carry(None, own, [width, height]);
        }
        self.with_surface(|scribe| scribe.run(glReadBuffer, &[read]));
        emit!(self, glPixelStorei(GL_UNPACK_ALIGNMENT, 4));
    }

    /// Blits an image, or else the surface, to a plain texture here and back from one in the replay.
    fn carry(&mut self, image: Option<(u32, u32)>, format: u32, [width, height]: [u32; 2]) -> bool {
        let (point, mask) = match format {
            GL_DEPTH_COMPONENT
            | GL_DEPTH_COMPONENT16..=GL_DEPTH_COMPONENT32
            | GL_DEPTH_COMPONENT32F => (GL_DEPTH_ATTACHMENT, GL_DEPTH_BUFFER_BIT),
            GL_DEPTH_STENCIL | GL_DEPTH24_STENCIL8 | GL_DEPTH32F_STENCIL8 => {
                (GL_DEPTH_STENCIL_ATTACHMENT, GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT)
            }
            GL_STENCIL_INDEX | GL_STENCIL_INDEX8 => (GL_STENCIL_ATTACHMENT, GL_STENCIL_BUFFER_BIT),
            _ => (GL_COLOR_ATTACHMENT0, GL_COLOR_BUFFER_BIT),
        };
        let sized = match format {
            GL_RGBA => GL_RGBA8,
            GL_RGB => GL_RGB8,
            GL_DEPTH_COMPONENT => GL_DEPTH_COMPONENT24,
            GL_DEPTH_STENCIL => GL_DEPTH24_STENCIL8,
            sized => sized,
        };
        if self.offered(glBlitFramebuffer).is_none() || self.offered(glTexStorage2D).is_none() {
            return false;
        }
        let blit = [0, 0, width, height, 0, 0, width, height, mask, GL_NEAREST];
        let level =
            Level { target: GL_TEXTURE_2D, level: 0, format: sized, size: [width, height, 1] };
        let plain = self.driver().generate(glGenTextures);
        let copy = |scribe: &mut Self| {
            scribe.with_attached(
                attachment(GL_DRAW_FRAMEBUFFER, point, GL_TEXTURE_2D, plain, 0),
                |scribe| {
                    scribe.driver().drop_errors();
                    scribe.run(glBlitFramebuffer, &blit);
                    !scribe.driver().drop_errors()
                },
            )
        };
        let pixels = self.with_texture(GL_TEXTURE_2D, plain, |scribe| {
            scribe.run(glTexStorage2D, &[GL_TEXTURE_2D, 1, sized, width, height]);
            let copied = scribe.without(&BLIT_CAPABILITIES, |scribe| match image {
                Some((target, name)) => scribe
                    .with_attached(attachment(GL_READ_FRAMEBUFFER, point, target, name, 0), copy),
                None => scribe.with_surface(copy),
            });
            copied.then(|| scribe.pixels(level, plain)).flatten()
        });
        self.driver().delete(glDeleteTextures, plain);
        if !matches!(pixels, Some(Pixels::Plain { bytes: Some(_), .. })) {
            return false;
        }
        emit!(self, glGenTextures(1, [TEMPORARY]));
        emit!(self, glBindTexture(GL_TEXTURE_2D, TEMPORARY));
        self.upload(level, pixels, false);
        emit!(self, glGenFramebuffers(2, [TEMPORARY, TEMPORARY + 1]));
        let ends =
            [(GL_READ_FRAMEBUFFER, Some((GL_TEXTURE_2D, TEMPORARY))), (GL_DRAW_FRAMEBUFFER, image)];
        for (framebuffer, (to, image)) in (TEMPORARY..).zip(ends) {
            let Some((target, name)) = image else { continue };
            emit!(self, glBindFramebuffer(to, framebuffer));
            let (attach, args) = attachment(to, point, target, name, 0);
            self.set(attach, &args, &[]);
        }
        self.set(glBlitFramebuffer, &blit, &[]);
        emit!(self, glDeleteFramebuffers(2, [TEMPORARY, TEMPORARY + 1]));
        emit!(self, glDeleteTextures(1, [TEMPORARY]));
        true
    }

    pub fn renderbuffers(&mut self) {
        let (bound, names) = (self.int(GL_RENDERBUFFER_BINDING), self.wanted(RENDERBUFFERS));
        if names.is_empty() {
            return;
        }
        emit!(self, glPixelStorei(GL_UNPACK_ALIGNMENT, 1));
        for name in names {
            self.run(glBindRenderbuffer, &[GL_RENDERBUFFER, name]);
            let [format, width, height, samples] = [
                GL_RENDERBUFFER_INTERNAL_FORMAT,
                GL_RENDERBUFFER_WIDTH,
                GL_RENDERBUFFER_HEIGHT,
                GL_RENDERBUFFER_SAMPLES,
            ]
            .map(|pname| self.one(glGetRenderbufferParameteriv, &[GL_RENDERBUFFER, pname]));
            emit!(self, glBindRenderbuffer(GL_RENDERBUFFER, name));
            self.label(GL_RENDERBUFFER, name);
            match samples {
                _ if width == 0 || height == 0 => continue,
                0 => emit!(self, glRenderbufferStorage(GL_RENDERBUFFER, format, width, height)),
                _ => emit!(
                    self,
                    glRenderbufferStorageMultisample(
                        GL_RENDERBUFFER,
                        samples,
                        format,
                        width,
                        height
                    )
                ),
            }
            match samples > 0 && self.driver().features.is_es() {
                true => self
                    .gap("a multisample renderbuffer", "GL ES has no way to put its pixels back"),
                false => self.drawn_contents(GL_RENDERBUFFER, name, format, [width, height]),
            }
        }
        self.run(glBindRenderbuffer, &[GL_RENDERBUFFER, bound]);
        emit!(self, glBindRenderbuffer(GL_RENDERBUFFER, 0));
        emit!(self, glPixelStorei(GL_UNPACK_ALIGNMENT, 4));
    }

    pub fn framebuffers(&mut self) {
        self.keeping_framebuffers(|scribe| {
            for name in scribe.reserve(FRAMEBUFFERS).into_iter().chain([0]) {
                scribe.run(glBindFramebuffer, &[GL_FRAMEBUFFER, name]);
                emit!(scribe, glBindFramebuffer(GL_FRAMEBUFFER, name));
                scribe.framebuffer(name);
            }
        });
    }

    fn framebuffer(&mut self, name: u32) {
        let es = self.driver().features.is_es();
        if name != 0 {
            let colors =
                (0..self.int(GL_MAX_COLOR_ATTACHMENTS).max(1)).map(|n| GL_COLOR_ATTACHMENT0 + n);
            colors
                .chain([GL_DEPTH_ATTACHMENT, GL_STENCIL_ATTACHMENT])
                .for_each(|point| self.attachment(point));
            let defaults = (GL_FRAMEBUFFER_DEFAULT_WIDTH..=GL_FRAMEBUFFER_DEFAULT_SAMPLES)
                .map(|pname| (pname, &[0.0][..]));
            self.parameters(
                [glGetFramebufferParameteriv, glFramebufferParameteri],
                &[GL_FRAMEBUFFER],
                &defaults.collect::<Vec<_>>(),
            );
            self.label(GL_FRAMEBUFFER, name);
        }
        let mut buffers: Vec<f64> = (0..self.int(GL_MAX_DRAW_BUFFERS))
            .map(|n| self.int(GL_DRAW_BUFFER0 + n).into())
            .collect();
        buffers
            .truncate(buffers.iter().rposition(|&buffer| buffer != 0.0).map_or(1, |last| last + 1));
        let initial = f64::from(if name == 0 { GL_BACK } else { GL_COLOR_ATTACHMENT0 });
        match buffers.len() {
            _ if buffers == [initial] => {}
            ..=1 if !es => self.variables(glDrawBuffer, &[], &[GL_DRAW_BUFFER], &[initial]),
            0 => {}
            count => self.set(glDrawBuffers, &[count as u32], &buffers),
        }
        self.variables(glReadBuffer, &[], &[GL_READ_BUFFER], &[initial]);
    }

    fn attachment(&mut self, point: u32) {
        let ask = |pname: u32| {
            self.one(glGetFramebufferAttachmentParameteriv, &[GL_FRAMEBUFFER, point, pname])
        };
        let (name, level) = (
            ask(GL_FRAMEBUFFER_ATTACHMENT_OBJECT_NAME),
            ask(GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_LEVEL),
        );
        let target = match ask(GL_FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE) {
            GL_RENDERBUFFER => {
                (self.run(glIsRenderbuffer, &[name]) != 0).then_some(GL_RENDERBUFFER)
            }
            GL_TEXTURE => (self.run(glIsTexture, &[name]) != 0)
                .then(|| self.driver().texture_target(name))
                .flatten(),
            _ => return,
        };
        let (attach, args) = match target {
            None => {
                return self.gap(
                    "a framebuffer",
                    "it holds an image that was deleted, and cannot be read back",
                );
            }
            Some(
                GL_TEXTURE_CUBE_MAP
                | GL_TEXTURE_3D
                | GL_TEXTURE_1D_ARRAY
                | GL_TEXTURE_2D_ARRAY
                | GL_TEXTURE_CUBE_MAP_ARRAY
                | GL_TEXTURE_2D_MULTISAMPLE_ARRAY,
            ) if ask(GL_FRAMEBUFFER_ATTACHMENT_LAYERED) != 0 => {
                (glFramebufferTexture, vec![GL_FRAMEBUFFER, point, name, level])
            }
            Some(GL_TEXTURE_CUBE_MAP) => attachment(
                GL_FRAMEBUFFER,
                point,
                ask(GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_CUBE_MAP_FACE),
                name,
                level,
            ),
            Some(GL_TEXTURE_1D) => {
                (glFramebufferTexture1D, vec![GL_FRAMEBUFFER, point, GL_TEXTURE_1D, name, level])
            }
            Some(
                target @ (GL_RENDERBUFFER
                | GL_TEXTURE_2D
                | GL_TEXTURE_RECTANGLE
                | GL_TEXTURE_2D_MULTISAMPLE),
            ) => attachment(GL_FRAMEBUFFER, point, target, name, level),
            Some(_) => (
                glFramebufferTextureLayer,
                vec![
                    GL_FRAMEBUFFER,
                    point,
                    name,
                    level,
                    ask(GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_LAYER),
                ],
            ),
        };
        self.set(attach, &args, &[]);
    }
}

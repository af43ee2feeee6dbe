//! Asks a context for its version, extensions and limits, and a surface for its format.

use crate::{Driver, needs};
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::sizes::values_of;
use gltape_api::{Availability, Extension, Features, LIMITS, Profile};
use gltape_event::{Api, ContextInfo, Limit, SurfaceFormat};

/// "4.5 (Core Profile) Mesa" is 45, and "OpenGL ES-CM 1.1" is 11.
fn parse_version(text: &str) -> Option<u8> {
    let start = text.find(|c: char| c.is_ascii_digit())?;
    match text.as_bytes()[start..] {
        [major, b'.', minor @ b'0'..=b'9', ..] => Some((major - b'0') * 10 + minor - b'0'),
        _ => None,
    }
}

impl Driver {
    pub(crate) fn describe(&mut self) -> Option<ContextInfo> {
        let text = |name: u32| self.string(glGetString, &[name.into()]);
        let version_text = text(GL_VERSION)?;
        let version = parse_version(&version_text)?;
        let es = version_text.starts_with("OpenGL ES");
        let extensions: Vec<String> = if version >= 30 {
            let name = |n: u32| self.string(glGetStringi, &[GL_EXTENSIONS.into(), n.into()]);
            (0..self.int(GL_NUM_EXTENSIONS)).filter_map(name).collect()
        } else {
            text(GL_EXTENSIONS)?.split_whitespace().map(str::to_owned).collect()
        };
        let core = match version {
            _ if es => false,
            32.. => self.int(GL_CONTEXT_PROFILE_MASK) & GL_CONTEXT_CORE_PROFILE_BIT != 0,
            31 => !extensions.iter().any(|name| name == "GL_ARB_compatibility"),
            30 => self.int(GL_CONTEXT_FLAGS) & GL_CONTEXT_FLAG_FORWARD_COMPATIBLE_BIT != 0,
            _ => false,
        };
        let shading_language = (version >= 20).then(|| text(GL_SHADING_LANGUAGE_VERSION)).flatten();
        let mut info = ContextInfo {
            api: if es {
                Api::Es
            } else if core {
                Api::Core
            } else {
                Api::Compatibility
            },
            version,
            flags: if version >= if es { 32 } else { 30 } { self.int(GL_CONTEXT_FLAGS) } else { 0 },
            vendor: text(GL_VENDOR).unwrap_or_default(),
            renderer: text(GL_RENDERER).unwrap_or_default(),
            shading_language: shading_language.unwrap_or_default(),
            version_text,
            extensions,
            limits: Vec::new(),
            format: None,
        };
        self.features = info.features();
        info.limits = self.quietly(|driver| driver.limits())?;
        Some(info)
    }

    /// The registry does not say exactly which limits a context answers, so this may raise errors.
    fn limits(&self) -> Vec<Limit> {
        let offered = LIMITS.iter().filter(|(_, availability)| self.has(availability));
        let mut limits: Vec<Limit> = offered.filter_map(|&(pname, _)| self.limit(pname)).collect();
        if self.has(&Availability::since(43, 31, &[Extension::ARB_compute_shader])) {
            for pname in [GL_MAX_COMPUTE_WORK_GROUP_COUNT, GL_MAX_COMPUTE_WORK_GROUP_SIZE] {
                let values =
                    (0..3).map(|axis| self.ask_one(glGetIntegeri_v, &[pname, axis]).into());
                limits.push(Limit { pname, values: values.collect() });
            }
        }
        if self.features.profile != Profile::Es1 && self.has(&Availability::since(41, 20, &[])) {
            // The bits of a `mediump` float's fraction, in the vertex and in the fragment stage.
            let bits = [GL_VERTEX_SHADER, GL_FRAGMENT_SHADER]
                .map(|stage| self.medium_precision(stage).into());
            limits.push(Limit { pname: GL_MEDIUM_FLOAT, values: bits.into() });
        }
        limits.sort_by_key(|limit| limit.pname);
        limits
    }

    fn limit(&self, pname: u32) -> Option<Limit> {
        let floats: [f32; 2] = self.ask(glGetFloatv, &[pname]);
        if self.drop_errors() {
            return None;
        }
        let mut values: Vec<f64> =
            floats.iter().take(values_of(pname) as usize).map(|&f| f.into()).collect();
        // A float cannot hold every integer past this.
        if values[0] >= f64::from(1 << 24) {
            values[0] = match self.offers(glGetInteger64v) {
                true => self.ask::<i64, 1>(glGetInteger64v, &[pname])[0] as f64,
                false => self.int(pname).into(),
            };
        }
        Some(Limit { pname, values })
    }

    /// Runs `work` with the default framebuffer bound for drawing, or else for reading.
    pub(crate) fn with_default_framebuffer<T>(&self, draw: bool, work: impl FnOnce() -> T) -> T {
        let (target, binding) = match (self.has(&needs::READ_FRAMEBUFFERS), draw) {
            (true, true) => (GL_DRAW_FRAMEBUFFER, GL_DRAW_FRAMEBUFFER_BINDING),
            (true, false) => (GL_READ_FRAMEBUFFER, GL_READ_FRAMEBUFFER_BINDING),
            (false, _) => (GL_FRAMEBUFFER, GL_FRAMEBUFFER_BINDING),
        };
        let bound = self.int_if(&needs::FRAMEBUFFERS, binding);
        if bound == 0 {
            return work();
        }
        let bind = if self.features.profile == Profile::Es1 {
            glBindFramebufferOES
        } else {
            glBindFramebuffer
        };
        self.run(bind, &[target.into(), 0]);
        let result = work();
        self.run(bind, &[target.into(), bound.into()]);
        result
    }

    /// The format of the current draw surface, which must exist.
    pub fn surface_format(&self) -> SurfaceFormat {
        self.with_default_framebuffer(true, || {
            let Features { profile, .. } = self.features;
            let double_buffered = self.features.is_es() || self.int(GL_DOUBLEBUFFER) != 0;
            let color = match (self.features.is_es(), double_buffered) {
                (true, _) => GL_BACK,
                (false, true) => GL_BACK_LEFT,
                (false, false) => GL_FRONT_LEFT,
            };
            let attachment = |point: u32, pname: u32| {
                let ask = |pname: u32| {
                    self.ask_one(
                        glGetFramebufferAttachmentParameteriv,
                        &[GL_DRAW_FRAMEBUFFER, point, pname],
                    )
                };
                let exists =
                    self.has(&needs::GL3) && ask(GL_FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE) != GL_NONE;
                if exists { ask(pname) } else { 0 }
            };
            // The old queries and the attachment ones name the six sizes in the same order.
            let bits = |n: u32, point: u32| match profile {
                Profile::Core => attachment(point, GL_FRAMEBUFFER_ATTACHMENT_RED_SIZE + n) as u8,
                _ => self.int(GL_RED_BITS + n) as u8,
            };
            SurfaceFormat {
                color: [0, 1, 2, 3].map(|n| bits(n, color)),
                depth: bits(4, GL_DEPTH),
                stencil: bits(5, GL_STENCIL),
                accum: if profile == Profile::Compatibility {
                    self.int(GL_ACCUM_RED_BITS) as u8
                } else {
                    0
                },
                samples: if self.knows(GL_SAMPLES) { self.int(GL_SAMPLES) as u8 } else { 0 },
                double_buffered,
                srgb: attachment(color, GL_FRAMEBUFFER_ATTACHMENT_COLOR_ENCODING) == GL_SRGB,
            }
        })
    }
}

#[test]
fn versions_are_read_from_any_vendors_text() {
    assert_eq!(parse_version("4.6.0 NVIDIA 550.54"), Some(46));
    assert_eq!(parse_version("OpenGL ES-CM 1.1 Mesa 22.3.6"), Some(11));
    assert_eq!(parse_version("OpenGL ES 3.2 Mesa"), Some(32));
    assert_eq!(parse_version("unknown"), None);
}

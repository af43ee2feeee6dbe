//! Textures and samplers, with every level's pixels.

use crate::Step;
use crate::scribe::{Parameter, SAMPLERS, Scribe, TEXTURES, emit};
use gltape_api::Class;
use gltape_api::Id::{self, *};
use gltape_api::constants::*;
use gltape_driver::TEXTURE_TARGETS;
use gltape_event::Arg;

const MAX_LEVELS: u32 = 18;

/// What textures and samplers both have. The initial filter and wrapping depend on the target.
const SAMPLING: [Parameter; 13] = [
    (GL_TEXTURE_MIN_FILTER, &[]),
    (GL_TEXTURE_MAG_FILTER, &[GL_LINEAR as f64]),
    (GL_TEXTURE_WRAP_S, &[]),
    (GL_TEXTURE_WRAP_T, &[]),
    (GL_TEXTURE_WRAP_R, &[GL_REPEAT as f64]),
    (GL_TEXTURE_MIN_LOD, &[-1000.0]),
    (GL_TEXTURE_MAX_LOD, &[1000.0]),
    (GL_TEXTURE_LOD_BIAS, &[0.0]),
    (GL_TEXTURE_BORDER_COLOR, &[0.0; 4]),
    (GL_TEXTURE_COMPARE_MODE, &[0.0]),
    (GL_TEXTURE_COMPARE_FUNC, &[GL_LEQUAL as f64]),
    (GL_TEXTURE_MAX_ANISOTROPY, &[1.0]),
    (GL_TEXTURE_SRGB_DECODE_EXT, &[GL_DECODE_EXT as f64]),
];

const OWN: [Parameter; 8] = [
    (GL_TEXTURE_BASE_LEVEL, &[0.0]),
    (GL_TEXTURE_MAX_LEVEL, &[1000.0]),
    (GL_TEXTURE_SWIZZLE_R, &[GL_RED as f64]),
    (GL_TEXTURE_SWIZZLE_G, &[GL_GREEN as f64]),
    (GL_TEXTURE_SWIZZLE_B, &[GL_BLUE as f64]),
    (GL_TEXTURE_SWIZZLE_A, &[GL_ALPHA as f64]),
    (GL_DEPTH_STENCIL_TEXTURE_MODE, &[GL_DEPTH_COMPONENT as f64]),
    (GL_GENERATE_MIPMAP, &[0.0]),
];

/// One level of a texture, or of a cube map's face.
#[derive(Clone, Copy)]
pub struct Level {
    pub target: u32,
    pub level: u32,
    pub format: u32,
    pub size: [u32; 3],
}

/// A level's pixels, tightly packed.
pub enum Pixels {
    Plain { format: u32, ty: u32, bytes: Option<Vec<u8>> },
    Compressed(Vec<u8>),
}

fn dimensions(target: u32) -> usize {
    match target {
        GL_TEXTURE_1D => 1,
        GL_TEXTURE_3D
        | GL_TEXTURE_2D_ARRAY
        | GL_TEXTURE_CUBE_MAP_ARRAY
        | GL_TEXTURE_2D_MULTISAMPLE_ARRAY => 3,
        _ => 2,
    }
}

impl Scribe<'_, '_> {
    /// Runs `work` with a texture bound on the active unit.
    pub fn with_texture<T>(
        &mut self,
        target: u32,
        name: u32,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let bound = TEXTURE_TARGETS
            .iter()
            .find(|known| known.0 == target)
            .map_or(0, |known| self.int(known.1));
        self.run(glBindTexture, &[target, name]);
        let result = work(self);
        self.run(glBindTexture, &[target, bound]);
        result
    }

    pub fn level_value(&self, target: u32, level: u32, pname: u32) -> u32 {
        self.one(glGetTexLevelParameteriv, &[target, level, pname])
    }

    /// A view makes the texture that it views wanted, and a buffer texture its buffer.
    pub fn texture_needs(&mut self) {
        for (view, original, _) in self.source.journal.views().rev() {
            if let Some(selection) = self
                .source
                .selection
                .as_mut()
                .filter(|selection| selection.has(Class::Texture, view))
            {
                selection.insert(Class::Texture, original);
            }
        }
        for name in if self.source.selection.is_some() { self.wanted(TEXTURES) } else { Vec::new() }
        {
            if self.driver().texture_target(name) == Some(GL_TEXTURE_BUFFER) {
                let store = |scribe: &mut Self| {
                    scribe.level_value(GL_TEXTURE_BUFFER, 0, GL_TEXTURE_BUFFER_DATA_STORE_BINDING)
                };
                let buffer = self.with_texture(GL_TEXTURE_BUFFER, name, store);
                let buffer = (self.source.rename)(Class::Buffer, buffer);
                self.source
                    .selection
                    .iter_mut()
                    .for_each(|selection| selection.insert(Class::Buffer, buffer));
            }
        }
    }

    pub fn textures(&mut self) {
        emit!(self, glPixelStorei(GL_UNPACK_ALIGNMENT, 1));
        let (journal, rename) = (self.source.journal, self.source.rename);
        let view = |name: u32| {
            journal
                .views()
                .enumerate()
                .find(|(_, (view, ..))| *view == rename(Class::Texture, name))
        };
        let mut names = self.wanted(TEXTURES);
        names.sort_by_key(|&name| view(name).map(|(age, _)| age));
        for name in names {
            match self.driver().texture_target(name) {
                Some(target) => {
                    let made = view(name).map(|(_, (.., call))| self.put(Step::Call(call.clone())));
                    self.texture(target, name, made.is_some());
                    self.label(GL_TEXTURE, name);
                    emit!(self, glBindTexture(target, 0));
                }
                None => self.gap("a texture", "it is an external image, or of an unknown kind"),
            }
        }
        emit!(self, glPixelStorei(GL_UNPACK_ALIGNMENT, 4));
    }

    /// The textures named 0 belong to the context. Few programs put an image in one.
    pub fn default_textures(&mut self) {
        for (target, _) in TEXTURE_TARGETS.iter().take_while(|known| known.0 != GL_TEXTURE_BUFFER) {
            let face = if *target == GL_TEXTURE_CUBE_MAP {
                GL_TEXTURE_CUBE_MAP_POSITIVE_X
            } else {
                *target
            };
            if self.driver().knows(*target)
                && self.with_texture(*target, 0, |scribe| scribe.level(face, 0)).is_some()
            {
                emit!(self, glPixelStorei(GL_UNPACK_ALIGNMENT, 1));
                self.texture(*target, 0, false);
                emit!(self, glPixelStorei(GL_UNPACK_ALIGNMENT, 4));
            }
        }
    }

    fn texture(&mut self, target: u32, name: u32, is_view: bool) {
        emit!(self, glBindTexture(target, name));
        if self.offered(glGetTexLevelParameteriv).is_none() {
            return self.gap("a texture", "this version of GL ES cannot say what images it has");
        }
        if !is_view && self.with_texture(target, name, |scribe| scribe.is_partial_view(target)) {
            self.gap("a texture view", "it is rebuilt as a copy, and no longer shares its pixels");
        }
        self.with_texture(target, name, |scribe| match target {
            GL_TEXTURE_BUFFER => scribe.buffer_texture(),
            GL_TEXTURE_2D_MULTISAMPLE | GL_TEXTURE_2D_MULTISAMPLE_ARRAY if is_view => {}
            GL_TEXTURE_2D_MULTISAMPLE | GL_TEXTURE_2D_MULTISAMPLE_ARRAY => {
                scribe.multisample_texture(target, name)
            }
            _ => {
                if !is_view {
                    scribe.images(target, name);
                }
                let functions = [glGetTexParameterfv, glTexParameterfv];
                scribe.parameters(functions, &[target], &SAMPLING);
                scribe.parameters(functions, &[target], &OWN);
                if scribe.driver().features.is_fixed_function() {
                    scribe.parameters(
                        functions,
                        &[target],
                        &[(GL_DEPTH_TEXTURE_MODE, &[GL_LUMINANCE as f64])],
                    );
                }
            }
        });
    }

    /// Whether the bound texture is a view that skips levels or first layers. It inherits its original's number
    /// of immutable levels (OpenGL 4.6, section 8.18). Any other view answers as an ordinary texture does.
    fn is_partial_view(&self, target: u32) -> bool {
        let own = |pname: u32| self.one(glGetTexParameteriv, &[target, pname]);
        own(GL_TEXTURE_VIEW_MIN_LAYER) != 0
            || own(GL_TEXTURE_VIEW_MIN_LEVEL) != 0
            || (1..own(GL_TEXTURE_IMMUTABLE_LEVELS)).contains(&own(GL_TEXTURE_VIEW_NUM_LEVELS))
    }

    pub fn level(&self, target: u32, level: u32) -> Option<Level> {
        let value = |pname: u32| self.level_value(target, level, pname);
        (value(GL_TEXTURE_WIDTH) > 0).then(|| Level {
            target,
            level,
            format: value(GL_TEXTURE_INTERNAL_FORMAT),
            size: [GL_TEXTURE_WIDTH, GL_TEXTURE_HEIGHT, GL_TEXTURE_DEPTH]
                .map(|pname| value(pname).max(1)),
        })
    }

    fn buffer_texture(&mut self) {
        let names = [
            GL_TEXTURE_BUFFER_DATA_STORE_BINDING,
            GL_TEXTURE_INTERNAL_FORMAT,
            GL_TEXTURE_BUFFER_OFFSET,
            GL_TEXTURE_BUFFER_SIZE,
        ];
        let [buffer, format, offset, size] =
            names.map(|pname| self.level_value(GL_TEXTURE_BUFFER, 0, pname));
        let buffer = self.live_buffer(buffer);
        let whole = self.driver().buffer_size(gltape_driver::BufferRef::Named(buffer));
        match whole {
            None => {}
            Some(whole) if size == 0 || whole == size.into() => {
                emit!(self, glTexBuffer(GL_TEXTURE_BUFFER, format, buffer))
            }
            Some(_) => {
                emit!(self, glTexBufferRange(GL_TEXTURE_BUFFER, format, buffer, offset, size))
            }
        }
    }

    fn multisample_texture(&mut self, target: u32, name: u32) {
        let Some(Level { format, size, .. }) = self.level(target, 0) else { return };
        let [samples, fixed] = [GL_TEXTURE_SAMPLES, GL_TEXTURE_FIXED_SAMPLE_LOCATIONS]
            .map(|pname| self.level_value(target, 0, pname));
        let immutable = self.one(glGetTexParameteriv, &[target, GL_TEXTURE_IMMUTABLE_FORMAT]) != 0;
        let allocate = [
            [glTexImage2DMultisample, glTexImage3DMultisample],
            [glTexStorage2DMultisample, glTexStorage3DMultisample],
        ];
        let args = [&[target, samples, format], &size[..dimensions(target)], &[fixed]].concat();
        self.set(allocate[usize::from(immutable)][dimensions(target) - 2], &args, &[]);
        match target {
            GL_TEXTURE_2D_MULTISAMPLE => {
                self.drawn_contents(target, name, format, [size[0], size[1]])
            }
            _ => self.gap("a multisample array texture", "its contents cannot be read back"),
        }
    }

    fn images(&mut self, target: u32, name: u32) {
        let faces = match target {
            GL_TEXTURE_CUBE_MAP => GL_TEXTURE_CUBE_MAP_POSITIVE_X..=GL_TEXTURE_CUBE_MAP_NEGATIVE_Z,
            _ => target..=target,
        };
        let all = (0..MAX_LEVELS).flat_map(|level| faces.clone().map(move |face| (face, level)));
        let mut levels: Vec<Level> =
            all.filter_map(|(face, level)| self.level(face, level)).collect();
        let original = levels.clone();
        if self.driver().features.is_es() {
            levels.iter_mut().for_each(|level| level.format = self.format_in_es(*level));
        }
        let immutable = self.one(glGetTexParameteriv, &[target, GL_TEXTURE_IMMUTABLE_FORMAT]) != 0;
        if let (Some(first), Some(last), true) = (levels.first(), levels.last(), immutable) {
            let args = [&[target, last.level + 1, first.format], &first.size[..dimensions(target)]]
                .concat();
            self.set(
                [glTexStorage1D, glTexStorage2D, glTexStorage3D][dimensions(target) - 1],
                &args,
                &[],
            );
        }
        for (level, original) in levels.into_iter().zip(original) {
            let pixels = self.pixels(original, name);
            self.upload(level, pixels, immutable);
        }
    }

    /// A format and a type that carry a level's texels without loss.
    fn transfer_of(&self, Level { target, level, .. }: Level) -> (u32, u32) {
        let value = |pname: u32| self.level_value(target, level, pname);
        let sizes = (GL_TEXTURE_RED_SIZE..=GL_TEXTURE_INTENSITY_SIZE).map(value);
        let kind =
            (GL_TEXTURE_RED_TYPE..=GL_TEXTURE_DEPTH_TYPE).map(value).find(|&kind| kind != GL_NONE);
        match (
            value(GL_TEXTURE_DEPTH_SIZE),
            value(GL_TEXTURE_STENCIL_SIZE),
            kind.unwrap_or(0),
            sizes.max().unwrap_or(0),
        ) {
            (1.., 1.., GL_FLOAT, _) => (GL_DEPTH_STENCIL, GL_FLOAT_32_UNSIGNED_INT_24_8_REV),
            (1.., 1.., ..) => (GL_DEPTH_STENCIL, GL_UNSIGNED_INT_24_8),
            (1.., 0, GL_FLOAT, _) => (GL_DEPTH_COMPONENT, GL_FLOAT),
            (1.., 0, ..) => (GL_DEPTH_COMPONENT, GL_UNSIGNED_INT),
            (0, 1.., ..) => (GL_STENCIL_INDEX, GL_UNSIGNED_BYTE),
            (.., GL_FLOAT, _) => (GL_RGBA, GL_FLOAT),
            (.., ty @ (GL_INT | GL_UNSIGNED_INT), _) => (GL_RGBA_INTEGER, ty),
            (.., GL_SIGNED_NORMALIZED, bits) => {
                (GL_RGBA, if bits > 8 { GL_SHORT } else { GL_BYTE })
            }
            (.., bits) => (GL_RGBA, if bits > 8 { GL_UNSIGNED_SHORT } else { GL_UNSIGNED_BYTE }),
        }
    }

    /// The pixels of a level of the bound texture, whose name is given. `None` if the level cannot even
    /// be made anew.
    pub fn pixels(&mut self, level: Level, name: u32) -> Option<Pixels> {
        let compressed = self.level_value(level.target, level.level, GL_TEXTURE_COMPRESSED) != 0;
        let read = |id: Id, args: &[u32]| {
            self.driver().read_back(id, &[&[level.target, level.level], args].concat())
        };
        match (self.driver().features.is_es(), compressed) {
            (true, _) => self.pixels_in_es(level, name),
            (false, true) => read(glGetCompressedTexImage, &[]).map(Pixels::Compressed),
            (false, false) => {
                let (format, ty) = self.transfer_of(level);
                Some(Pixels::Plain { format, ty, bytes: read(glGetTexImage, &[format, ty]) })
            }
        }
    }

    pub fn unreadable(&mut self, format: u32) {
        let format = gltape_api::EnumName(format);
        self.gap(
            "a texture or renderbuffer",
            &format!("its {format} pixels cannot be read back from this context"),
        );
    }

    pub fn upload(
        &mut self,
        Level { target, level, format: internal, size }: Level,
        pixels: Option<Pixels>,
        allocated: bool,
    ) {
        if matches!(pixels, None | Some(Pixels::Plain { bytes: None, .. })) {
            self.unreadable(internal);
        }
        let count = dimensions(target);
        let place = match allocated {
            true => [&[target, level], &[0; 3][..count], &size[..count]].concat(),
            false => [&[target, level, internal], &size[..count], &[0]].concat(),
        };
        let (functions, rest, bytes) = match (pixels, allocated) {
            (None, _) | (Some(Pixels::Plain { bytes: None, .. }), true) => return,
            (Some(Pixels::Plain { format, ty, bytes }), false) => {
                ([glTexImage1D, glTexImage2D, glTexImage3D], vec![format, ty], bytes)
            }
            (Some(Pixels::Plain { format, ty, bytes }), true) => {
                ([glTexSubImage1D, glTexSubImage2D, glTexSubImage3D], vec![format, ty], bytes)
            }
            (Some(Pixels::Compressed(bytes)), false) => (
                [glCompressedTexImage1D, glCompressedTexImage2D, glCompressedTexImage3D],
                vec![bytes.len() as u32],
                Some(bytes),
            ),
            (Some(Pixels::Compressed(bytes)), true) => (
                [glCompressedTexSubImage1D, glCompressedTexSubImage2D, glCompressedTexSubImage3D],
                vec![internal, bytes.len() as u32],
                Some(bytes),
            ),
        };
        let numbers = place.into_iter().chain(rest).map(Arg::from);
        self.emit(
            functions[count - 1],
            numbers.chain(bytes.map(|bytes| Arg::Data(bytes, None))).collect(),
        );
    }

    pub fn samplers(&mut self) {
        for name in self.wanted(SAMPLERS) {
            self.parameters([glGetSamplerParameterfv, glSamplerParameterfv], &[name], &SAMPLING);
            self.label(GL_SAMPLER, name);
        }
    }
}

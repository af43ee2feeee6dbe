//! Textures, samplers and image units (chapter 8).

mod binding;
mod completeness;
mod image;
mod parameters;
mod storage;

pub use binding::{ImageUnit, TextureUnit};
pub use parameters::{BorderColor, Filter, Sampler, Swizzle, TextureParameters, Wrap};

use crate::exec::Exec;
use crate::fault::{Outcome, ensure, fault};
use crate::route::{ACCEPT, Route, listed, now};
use crate::variable::gl_enum;
use crate::*;
use gltape_api::constants::*;
use gltape_api::{Availability, Extension as X, Id};
use gltape_event::Call;
use serde::{Deserialize, Serialize};

gl_enum! {
    /// The first five can be enabled for fixed-function texturing, in rising precedence.
    TextureTarget {
        D1 = GL_TEXTURE_1D, D2 = GL_TEXTURE_2D, Rectangle = GL_TEXTURE_RECTANGLE,
        D3 = GL_TEXTURE_3D, Cube = GL_TEXTURE_CUBE_MAP,
        D1Array = GL_TEXTURE_1D_ARRAY, D2Array = GL_TEXTURE_2D_ARRAY,
        CubeArray = GL_TEXTURE_CUBE_MAP_ARRAY, Buffer = GL_TEXTURE_BUFFER,
        Multisample = GL_TEXTURE_2D_MULTISAMPLE, MultisampleArray = GL_TEXTURE_2D_MULTISAMPLE_ARRAY,
        External = GL_TEXTURE_EXTERNAL_OES,
    }
}

impl TextureTarget {
    pub(crate) fn availability(self) -> Availability {
        let since = Availability::since;
        match self {
            Self::D1 => since(10, 0, &[]),
            Self::D2 => Availability { es1: 10, ..since(10, 20, &[]) },
            Self::D3 => since(12, 30, &[X::EXT_texture3D, X::OES_texture_3D]),
            Self::Cube => since(13, 20, &[X::ARB_texture_cube_map, X::OES_texture_cube_map]),
            Self::Rectangle => since(31, 0, &[X::ARB_texture_rectangle, X::NV_texture_rectangle]),
            Self::D1Array => since(30, 0, &[X::EXT_texture_array]),
            Self::D2Array => since(30, 30, &[X::EXT_texture_array]),
            Self::CubeArray => since(
                40,
                32,
                &[
                    X::ARB_texture_cube_map_array,
                    X::EXT_texture_cube_map_array,
                    X::OES_texture_cube_map_array,
                ],
            ),
            Self::Buffer => BufferTarget::Texture.availability(),
            Self::Multisample => since(32, 31, &[X::ARB_texture_multisample]),
            Self::MultisampleArray => since(
                32,
                32,
                &[X::ARB_texture_multisample, X::OES_texture_storage_multisample_2d_array],
            ),
            Self::External => since(0, 0, &[X::OES_EGL_image_external]),
        }
    }

    /// The `glGet` name of its binding.
    pub fn binding(self) -> u32 {
        match self {
            Self::D1 => GL_TEXTURE_BINDING_1D,
            Self::D2 => GL_TEXTURE_BINDING_2D,
            Self::D3 => GL_TEXTURE_BINDING_3D,
            Self::Cube => GL_TEXTURE_BINDING_CUBE_MAP,
            Self::Rectangle => GL_TEXTURE_BINDING_RECTANGLE,
            Self::D1Array => GL_TEXTURE_BINDING_1D_ARRAY,
            Self::D2Array => GL_TEXTURE_BINDING_2D_ARRAY,
            Self::CubeArray => GL_TEXTURE_BINDING_CUBE_MAP_ARRAY,
            Self::Buffer => GL_TEXTURE_BINDING_BUFFER,
            Self::Multisample => GL_TEXTURE_BINDING_2D_MULTISAMPLE,
            Self::MultisampleArray => GL_TEXTURE_BINDING_2D_MULTISAMPLE_ARRAY,
            Self::External => GL_TEXTURE_BINDING_EXTERNAL_OES,
        }
    }

    pub(crate) fn of_proxy(value: u32) -> Option<Self> {
        Some(match value {
            GL_PROXY_TEXTURE_1D => Self::D1,
            GL_PROXY_TEXTURE_2D => Self::D2,
            GL_PROXY_TEXTURE_3D => Self::D3,
            GL_PROXY_TEXTURE_CUBE_MAP => Self::Cube,
            GL_PROXY_TEXTURE_RECTANGLE => Self::Rectangle,
            GL_PROXY_TEXTURE_1D_ARRAY => Self::D1Array,
            GL_PROXY_TEXTURE_2D_ARRAY => Self::D2Array,
            GL_PROXY_TEXTURE_CUBE_MAP_ARRAY => Self::CubeArray,
            GL_PROXY_TEXTURE_2D_MULTISAMPLE => Self::Multisample,
            GL_PROXY_TEXTURE_2D_MULTISAMPLE_ARRAY => Self::MultisampleArray,
            _ => return None,
        })
    }

    /// How many of width, height and depth shrink from level to level. The next counts layers.
    pub fn axes(self) -> usize {
        match self {
            Self::D1 | Self::D1Array | Self::Buffer => 1,
            Self::D3 => 3,
            _ => 2,
        }
    }

    pub fn is_array(self) -> bool {
        matches!(self, Self::D1Array | Self::D2Array | Self::CubeArray | Self::MultisampleArray)
    }

    /// Whether a level has several layers, slices or faces.
    pub fn has_layers(self) -> bool {
        self.is_array() || matches!(self, Self::D3 | Self::Cube)
    }

    /// The number in the name of the calls that specify its images.
    fn dimensions(self) -> usize {
        self.axes() + usize::from(self.is_array())
    }

    pub fn is_multisample(self) -> bool {
        matches!(self, Self::Multisample | Self::MultisampleArray)
    }

    pub fn has_mipmaps(self) -> bool {
        !self.is_multisample() && !matches!(self, Self::Rectangle | Self::Buffer | Self::External)
    }

    /// 6 for a cube map. The faces of a cube map array are its layers.
    pub fn faces(self) -> u32 {
        if self == Self::Cube { 6 } else { 1 }
    }

    pub(crate) fn size_limit(self, limits: &Limits) -> Limit {
        match self {
            Self::D3 => limits.texture_3d_size,
            Self::Cube | Self::CubeArray => limits.cube_size,
            Self::Rectangle => limits.rectangle_size,
            _ => limits.texture_size,
        }
    }

    /// The size of the image `steps` levels further down.
    pub fn shrink(self, size: [u32; 3], steps: u32) -> [u32; 3] {
        let halved = |side: u32| side.checked_shr(steps).unwrap_or(0).max(1);
        std::array::from_fn(|axis| if axis < self.axes() { halved(size[axis]) } else { size[axis] })
    }

    /// The number of levels from an image of this size down to one texel.
    pub fn levels_of(self, size: [u32; 3]) -> u32 {
        let longest = size.into_iter().take(self.axes()).fold(1, u32::max);
        if self.has_mipmaps() { longest.ilog2() + 1 } else { 1 }
    }
}

/// A level of a texture or of a cube map's face, or the storage of a renderbuffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Image {
    /// Width, height and depth, without the border. Those that the target lacks are 1.
    pub size: [u32; 3],
    pub border: u8,
    pub format: Format,
    /// As requested; 0 unless it is multisampled.
    pub samples: u32,
    pub fixed_locations: bool,
}

impl Image {
    pub(crate) fn new(size: [u32; 3], format: Format) -> Self {
        Self { size, border: 0, format, samples: 0, fixed_locations: true }
    }

    pub fn is_empty(&self) -> bool {
        self.size.contains(&0)
    }
}

impl ToValue for Image {
    fn to_value(&self) -> Value {
        let [width, height, depth] = self.size;
        let depth = if depth == 1 { String::new() } else { format!("x{depth}") };
        let samples =
            if self.samples == 0 { String::new() } else { format!(", {} samples", self.samples) };
        Value::Text(format!("{width}x{height}{depth} {}{samples}", self.format.to_value()))
    }
}

/// The part of another texture's storage that a view shares.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct View {
    /// The texture that owns the storage, which is no view itself.
    pub of: TextureKey,
    pub first_level: u32,
    pub first_layer: u32,
}

/// A texture object. The model holds no texels.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Texture {
    pub target: TextureTarget,
    pub sampler: Sampler,
    pub parameters: TextureParameters,
    /// The number of levels, if the storage is immutable.
    pub immutable: Set<Option<u32>>,
    pub view: Option<View>,
    /// What a buffer texture reads.
    pub buffer: Set<Option<(BufferRange, Format)>>,
    /// Its images come from outside GL, as an EGL image's do, so the model does not know them.
    pub foreign: bool,
    images: Slots<Set<Option<Image>>>,
}

/// No texture has more levels than this.
const MOST_LEVELS: u32 = 18;

impl Texture {
    pub(crate) fn new(target: TextureTarget, caps: &Capabilities) -> Self {
        let (mut sampler, mut parameters) = (Sampler::default(), TextureParameters::default());
        if matches!(target, TextureTarget::Rectangle | TextureTarget::External) {
            let clamped = Origin::INITIAL.set(Wrap::ClampToEdge);
            (sampler.wrap_s, sampler.wrap_t, sampler.wrap_r) = (clamped, clamped, clamped);
            sampler.min_filter.value = Filter::Linear;
        }
        if caps.is_core() || (caps.is_es() && !caps.is_es_before(30)) {
            parameters.depth_mode.value = BaseFormat::Red;
        }
        let (immutable, buffer, images) = Default::default();
        Self { target, sampler, parameters, immutable, view: None, buffer, foreign: false, images }
    }

    fn slot(&self, face: u32, level: u32) -> u32 {
        level.min(MOST_LEVELS) * self.target.faces() + face % self.target.faces()
    }

    /// `face` is 0 unless it is a cube map.
    pub fn image(&self, face: u32, level: u32) -> Set<Option<Image>> {
        *self.images.get(self.slot(face, level))
    }

    /// The face, level and image of each that is specified.
    pub fn images(&self) -> impl Iterator<Item = (u32, u32, Set<Image>)> {
        let faces = self.target.faces();
        let specified = move |(slot, image): (u32, &Set<Option<Image>>)| {
            Some((slot % faces, slot / faces, image.by.set(image.value?)))
        };
        self.images.iter().filter_map(specified)
    }

    fn specify(&mut self, face: u32, level: u32, image: Set<Option<Image>>) {
        *self.images.at(self.slot(face, level)) = image;
    }

    /// Specifies `levels` of every face, as the mipmaps of `base`.
    fn specify_chain(
        &mut self,
        base: Image,
        base_level: u32,
        levels: std::ops::RangeInclusive<u32>,
        by: Origin,
    ) {
        for level in levels.take_while(|&level| level < MOST_LEVELS) {
            let image = Image { size: self.target.shrink(base.size, level - base_level), ..base };
            for face in 0..self.target.faces() {
                if *self.image(face, level) != Some(image) {
                    self.specify(face, level, by.set(Some(image)));
                }
            }
        }
    }

    pub(crate) fn holds(&self, hold: &mut dyn FnMut(AnyKey)) {
        self.view.iter().for_each(|view| hold(view.of.into()));
        self.buffer.iter().filter_map(|(range, _)| range.buffer).for_each(|key| hold(key.into()));
    }
}

/// The texture that a call works on, whichever of its four forms the call has.
#[derive(Clone, Copy)]
pub(crate) struct Subject {
    /// `None` for a proxy target.
    pub key: Option<TextureKey>,
    pub target: TextureTarget,
    /// Set if the call named a face of a cube map.
    pub face: Option<u32>,
    /// The target came from the object, as in `glTextureSubImage2D`.
    pub by_name: bool,
    /// The target as passed.
    passed: u32,
}

impl Subject {
    /// The target must suit the call. The error is another when the object gave the target.
    pub fn require(&self, x: &Exec<'_>, suits: bool) -> Outcome {
        match self.key {
            _ if suits => Ok(()),
            Some(key) if self.by_name => Err(fault!(x => Operation TextureTarget,
                "{} is a {}, which the call does not take", x.named(key), self.target;
                "created" => x.object(key).map(|it| it.created).unwrap_or_default())),
            _ => Err(x.bad_enum("target", self.passed)),
        }
    }

    /// The texture of a call that takes neither proxies nor faces.
    pub fn whole(&self, x: &Exec<'_>, suits: bool) -> Outcome<TextureKey> {
        self.require(x, suits && self.face.is_none())?;
        self.key.ok_or_else(|| x.bad_enum("target", self.passed))
    }
}

/// The face that a target names, if it names one.
pub(crate) fn face_of(target: u32) -> Option<u32> {
    Some(target.wrapping_sub(GL_TEXTURE_CUBE_MAP_POSITIVE_X)).filter(|&face| face < 6)
}

impl Exec<'_> {
    #[inline]
    pub(crate) fn texture_target(&self, value: u32) -> Outcome<TextureTarget> {
        match TextureTarget::from_gl(value) {
            Some(target) if self.caps().texture_targets >> target as u32 & 1 != 0 => Ok(target),
            Some(_) => Err(self.missing_enum("target", value)),
            None => Err(self.bad_enum("target", value)),
        }
    }

    pub(crate) fn subject(&mut self, c: &Call<'_>) -> Outcome<Subject> {
        let params = c.function.params;
        let at = usize::from(params.get(1).is_some_and(|second| second.name == "target"));
        let is_name = params[0].class.is_some();
        if is_name && at == 0 {
            let key: TextureKey = self.existing(c.uint(0))?;
            let target = self.object(key)?.target;
            return Ok(Subject {
                key: Some(key),
                target,
                face: None,
                by_name: true,
                passed: target.gl(),
            });
        }
        let passed = c.uint(at);
        let (face, proxied) =
            (face_of(passed), TextureTarget::of_proxy(passed).filter(|_| !self.caps().is_es()));
        let plain = face.map(|_| TextureTarget::Cube).or(proxied).map_or(passed, GlEnum::gl);
        let target = self.texture_target(plain)?;
        ensure!(self, proxied.is_none() || !is_name || c.uint(0) == 0 => Operation TextureTarget,
"a proxy target goes only with texture 0, not {}", c.uint(0));
        let key = match at {
            _ if proxied.is_some() => None,
            0 => Some(*self.context.texture(*self.context.active_texture, target)),
            _ if is_name => Some(self.texture_for(c.uint(0), target)?),
            _ => Some(*self.context.texture(self.unit_enum(c.uint(0))?, target)),
        };
        Ok(Subject { key, target, face, by_name: false, passed })
    }

    /// Checks a level against what the target can have.
    pub(crate) fn level(&self, target: TextureTarget, level: i32) -> u32 {
        let level = self.non_negative("level", level) as u32;
        let levels = target.levels_of([target.size_limit(self.limits()).value; 3]);
        ensure!(self, level < levels => Value PastLimit,
            "level is {}; a {} has at most {}", level, target, levels);
        level.min(MOST_LEVELS)
    }
}

pub(crate) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let bind = |run| listed(Area::Textures, run);
    let object = |run| listed(Area::None, run);
    let at_once = |run| now(Area::None, run);
    Some(match id {
        glGenTextures => at_once(|x, c| x.generate::<TextureKey>(c)),
        glCreateTextures => at_once(binding::create),
        glDeleteTextures => now(Area::Textures, |x, c| x.delete(c, binding::unbind)),
        glGenSamplers | glCreateSamplers => {
            at_once(|x, c| x.create_all::<SamplerKey>(c, Sampler::default))
        }
        glDeleteSamplers => now(Area::Textures, |x, c| x.delete(c, binding::unbind_sampler)),
        glActiveTexture => listed(Area::None, binding::activate),
        glBindTexture => {
            bind(|x, c| binding::bind(x, *x.context.active_texture, c.uint(0), c.uint(1)))
        }
        glBindMultiTextureEXT => {
            bind(|x, c| binding::bind(x, x.unit_enum(c.uint(0))?, c.uint(1), c.uint(2)))
        }
        glBindTextureUnit => now(Area::Textures, binding::bind_unit),
        glBindTextures => now(Area::Textures, binding::bind_many),
        glBindSampler => bind(binding::bind_sampler),
        glBindSamplers => now(Area::Textures, binding::bind_samplers),
        glBindImageTexture => now(Area::Textures, binding::bind_image),
        glBindImageTextures => now(Area::Textures, binding::bind_images),

        glTexParameteri
        | glTexParameterf
        | glTexParameterx
        | glTexParameteriv
        | glTexParameterfv
        | glTexParameterxv
        | glTextureParameteri
        | glTextureParameterf
        | glTextureParameteriv
        | glTextureParameterfv
        | glTextureParameteriEXT
        | glTextureParameterfEXT
        | glTextureParameterivEXT
        | glTextureParameterfvEXT
        | glMultiTexParameteriEXT
        | glMultiTexParameterfEXT
        | glMultiTexParameterivEXT
        | glMultiTexParameterfvEXT => object(|x, c| parameters::of_texture(x, c, false)),
        glTexParameterIiv
        | glTexParameterIuiv
        | glTextureParameterIiv
        | glTextureParameterIuiv
        | glTextureParameterIivEXT
        | glTextureParameterIuivEXT
        | glMultiTexParameterIivEXT
        | glMultiTexParameterIuivEXT => object(|x, c| parameters::of_texture(x, c, true)),
        glSamplerParameteri | glSamplerParameterf | glSamplerParameteriv | glSamplerParameterfv => {
            object(|x, c| parameters::of_sampler(x, c, false))
        }
        glSamplerParameterIiv | glSamplerParameterIuiv => {
            object(|x, c| parameters::of_sampler(x, c, true))
        }
        glPrioritizeTextures | glTextureBarrier | glTextureBarrierNV => object(ACCEPT),

        glTexImage1D | glTexImage2D | glTexImage3D | glTextureImage1DEXT | glTextureImage2DEXT
        | glTextureImage3DEXT | glMultiTexImage1DEXT | glMultiTexImage2DEXT
        | glMultiTexImage3DEXT => object(|x, c| image::specify(x, c, image::Fill::Pixels)),
        glCompressedTexImage1D
        | glCompressedTexImage2D
        | glCompressedTexImage3D
        | glCompressedTextureImage1DEXT
        | glCompressedTextureImage2DEXT
        | glCompressedTextureImage3DEXT
        | glCompressedMultiTexImage1DEXT
        | glCompressedMultiTexImage2DEXT
        | glCompressedMultiTexImage3DEXT => {
            object(|x, c| image::specify(x, c, image::Fill::Blocks))
        }
        glCopyTexImage1D
        | glCopyTexImage2D
        | glCopyTextureImage1DEXT
        | glCopyTextureImage2DEXT
        | glCopyMultiTexImage1DEXT
        | glCopyMultiTexImage2DEXT => object(|x, c| image::specify(x, c, image::Fill::Framebuffer)),
        glTexSubImage1D
        | glTexSubImage2D
        | glTexSubImage3D
        | glTextureSubImage1D
        | glTextureSubImage2D
        | glTextureSubImage3D
        | glTextureSubImage1DEXT
        | glTextureSubImage2DEXT
        | glTextureSubImage3DEXT
        | glMultiTexSubImage1DEXT
        | glMultiTexSubImage2DEXT
        | glMultiTexSubImage3DEXT => object(|x, c| image::update(x, c, image::Fill::Pixels)),
        glCompressedTexSubImage1D
        | glCompressedTexSubImage2D
        | glCompressedTexSubImage3D
        | glCompressedTextureSubImage1D
        | glCompressedTextureSubImage2D
        | glCompressedTextureSubImage3D
        | glCompressedTextureSubImage1DEXT
        | glCompressedTextureSubImage2DEXT
        | glCompressedTextureSubImage3DEXT
        | glCompressedMultiTexSubImage1DEXT
        | glCompressedMultiTexSubImage2DEXT
        | glCompressedMultiTexSubImage3DEXT => {
            object(|x, c| image::update(x, c, image::Fill::Blocks))
        }
        glCopyTexSubImage1D
        | glCopyTexSubImage2D
        | glCopyTexSubImage3D
        | glCopyTextureSubImage1D
        | glCopyTextureSubImage2D
        | glCopyTextureSubImage3D
        | glCopyTextureSubImage1DEXT
        | glCopyTextureSubImage2DEXT
        | glCopyTextureSubImage3DEXT
        | glCopyMultiTexSubImage1DEXT
        | glCopyMultiTexSubImage2DEXT
        | glCopyMultiTexSubImage3DEXT => {
            object(|x, c| image::update(x, c, image::Fill::Framebuffer))
        }
        glGetTexImage
        | glGetnTexImage
        | glGetTextureImage
        | glGetTextureSubImage
        | glGetMultiTexImageEXT => at_once(|x, c| image::read(x, c, false)),
        glGetCompressedTexImage
        | glGetnCompressedTexImage
        | glGetCompressedTextureImage
        | glGetCompressedTextureSubImage
        | glGetCompressedMultiTexImageEXT => at_once(|x, c| image::read(x, c, true)),
        glClearTexImage | glClearTexSubImage => object(image::clear),
        glInvalidateTexImage | glInvalidateTexSubImage => at_once(image::invalidate),
        glCopyImageSubData | glCopyImageSubDataNV => object(image::copy),

        glTexStorage1D
        | glTexStorage2D
        | glTexStorage3D
        | glTextureStorage1D
        | glTextureStorage2D
        | glTextureStorage3D
        | glTextureStorage1DEXT
        | glTextureStorage2DEXT
        | glTextureStorage3DEXT => at_once(storage::allocate),
        glTexImage2DMultisample | glTexImage3DMultisample => {
            at_once(|x, c| storage::multisample(x, c, false))
        }
        glTexStorage2DMultisample
        | glTexStorage3DMultisample
        | glTextureStorage2DMultisample
        | glTextureStorage3DMultisample
        | glTextureStorage2DMultisampleEXT
        | glTextureStorage3DMultisampleEXT => at_once(|x, c| storage::multisample(x, c, true)),
        glTextureView => at_once(storage::view),
        glTexBuffer
        | glTexBufferRange
        | glTextureBuffer
        | glTextureBufferRange
        | glTextureBufferEXT
        | glTextureBufferRangeEXT
        | glMultiTexBufferEXT => at_once(storage::attach_buffer),
        glGenerateMipmap
        | glGenerateTextureMipmap
        | glGenerateTextureMipmapEXT
        | glGenerateMultiTexMipmapEXT => at_once(storage::generate_mipmap),
        glEGLImageTargetTexture2DOES
        | glEGLImageTargetTexStorageEXT
        | glEGLImageTargetTextureStorageEXT
        | glTexStorageMem2DEXT
        | glTexStorageMem3DEXT
        | glTextureStorageMem2DEXT
        | glTextureStorageMem3DEXT => at_once(storage::import),
        _ => return None,
    })
}

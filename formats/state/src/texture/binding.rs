//! Texture units and image units (sections 8.1, 8.2 and 8.26).

use crate::exec::Exec;
use crate::fault::{Outcome, ensure, fault};
use crate::*;
use gltape_api::constants::*;
use gltape_event::Call;
use serde::{Deserialize, Serialize};

/// What a texture unit has bound. Read its textures with [`Context::texture`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TextureUnit {
    /// `None` for the default texture.
    pub(crate) textures: [Set<Option<TextureKey>>; TextureTarget::ALL.len()],
    pub sampler: Set<Option<SamplerKey>>,
}

impl TextureUnit {
    pub(crate) fn holds(&self, hold: &mut dyn FnMut(AnyKey)) {
        self.textures.iter().filter_map(|binding| binding.value).for_each(|key| hold(key.into()));
        self.sampler.iter().for_each(|&key| hold(key.into()));
    }
}

/// What an image unit has bound.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ImageUnit {
    pub texture: Option<TextureKey>,
    pub level: u32,
    pub layered: bool,
    pub layer: u32,
    pub access: Constant,
    pub format: Constant,
}

impl Default for ImageUnit {
    fn default() -> Self {
        let (access, format) = (Constant(GL_READ_ONLY), Constant(GL_R8));
        Self { texture: None, level: 0, layered: false, layer: 0, access, format }
    }
}

impl Context {
    /// The texture of a unit and target, which may be the default one.
    #[inline]
    pub fn texture(&self, unit: u32, target: TextureTarget) -> Set<TextureKey> {
        let binding = self.units.get(unit).textures[target as usize];
        binding.by.set(binding.unwrap_or(self.defaults.textures[target as usize]))
    }

    /// The sampling state that a unit applies to a texture: its sampler object's, or the texture's own.
    pub fn sampler<'s>(
        &self,
        objects: &'s Objects,
        unit: u32,
        texture: &'s Texture,
    ) -> &'s Sampler {
        self.units
            .get(unit)
            .sampler
            .and_then(|key| objects.get(key))
            .map_or(&texture.sampler, |it| it)
    }
}

impl Exec<'_> {
    /// A unit that is given as `GL_TEXTURE0` and so on.
    #[inline]
    pub(crate) fn unit_enum(&self, texture: u32) -> Outcome<u32> {
        let (unit, limit) = (texture.wrapping_sub(GL_TEXTURE0), self.limits().texture_units);
        if unit < limit.value.max(self.limits().texture_coords.value) {
            return Ok(unit);
        }
        Err(match texture {
            ..GL_TEXTURE0 => {
                fault!(self => Enum InvalidEnum, "texture is {}; it must be GL_TEXTURE0 plus the unit", texture)
            }
            _ => {
                fault!(self => Enum PastLimit, "texture is GL_TEXTURE0 + {}; the unit must be less than {}", unit, limit)
            }
        })
    }

    /// Passes the gate and gives the texture of a name, which gets its target from its first use.
    #[inline]
    pub(crate) fn texture_for(&mut self, name: u32, target: TextureTarget) -> Outcome<TextureKey> {
        let Some(key) = self.names::<TextureKey>().get(name) else {
            if name == 0 {
                return self.gate().map(|()| self.context.defaults.textures[target as usize]);
            }
            let texture = Texture::new(target, self.caps());
            return self.bindable(name, !self.caps().is_core(), || texture);
        };
        let texture = self.object(key)?;
        ensure!(self, texture.target == target => Operation TextureTarget,
            "{} is a {}, not a {}", self.named(key), texture.target, target; "created" => texture.created);
        self.gate().map(|()| key)
    }
}

pub(super) fn create(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    x.non_negative("n", c.int(1));
    let texture = Texture::new(x.texture_target(c.uint(0))?, x.caps());
    x.create_all::<TextureKey>(c, || texture.clone())
}

pub(super) fn activate(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    x.put(|it| &mut it.active_texture, x.unit_enum(c.uint(0))?)
}

pub(super) fn bind(x: &mut Exec<'_>, unit: u32, target: u32, name: u32) -> Outcome {
    let target = x.texture_target(target)?;
    let key = x.texture_for(name, target)?;
    let unit = unit.min(x.limits().texture_units.value.max(8));
    x.put(|it| &mut it.units.at(unit).textures[target as usize], (name != 0).then_some(key))
}

/// Binds a texture to its own target, or with 0 clears all targets.
fn bind_by_name(x: &mut Exec<'_>, unit: u32, name: u32) -> Outcome {
    let Some(key) = x.optional::<TextureKey>(name)? else {
        x.gate()?;
        x.context.units.at(unit).textures.fill(x.by.set(None));
        return Ok(());
    };
    let target = x.object(key)?.target;
    x.put(|it| &mut it.units.at(unit).textures[target as usize], Some(key))
}

pub(super) fn bind_unit(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    bind_by_name(x, x.below("unit", c.uint(0), x.limits().texture_units), c.uint(1))
}

/// A multi-bind that has only `first`, `count` and names.
fn each_name(
    x: &mut Exec<'_>,
    c: &Call<'_>,
    limit: Limit,
    bind: fn(&mut Exec<'_>, u32, u32) -> Outcome,
) -> Outcome {
    let (first, mut names) = (c.uint(0), c.elements(2));
    x.each(x.span(first, c.int(1), limit), |x, n| {
        bind(x, first + n, names.next().unwrap_or(0) as u32)
    })
}

pub(super) fn bind_many(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    each_name(x, c, x.limits().texture_units, bind_by_name)
}

fn put_sampler(x: &mut Exec<'_>, unit: u32, name: u32) -> Outcome {
    x.put(|it| &mut it.units.at(unit).sampler, x.optional(name)?)
}

pub(super) fn bind_sampler(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    put_sampler(x, x.below("unit", c.uint(0), x.limits().texture_units), c.uint(1))
}

pub(super) fn bind_samplers(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    each_name(x, c, x.limits().texture_units, put_sampler)
}

pub(super) fn bind_image(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let unit = x.below("unit", c.uint(0), x.limits().image_units);
    let level = x.non_negative("level", c.int(2)) as u32;
    let layer = x.non_negative("layer", c.int(4)) as u32;
    let (access, format) = (Constant(c.uint(5)), Constant(c.uint(6)));
    // The specification names no error for a bad access; drivers take it as a bad value or enum.
    if !matches!(access.0, GL_READ_ONLY | GL_WRITE_ONLY | GL_READ_WRITE) {
        x.bad_enum("access", access.0);
        fault!(x => Value InvalidEnum, "{} may not be {}", "access", access);
    }
    ensure!(x, Format::of(format.0).is_some_and(|it| it.suits_images(x.caps())) => Value InvalidEnum,
        "format may not be {}", format);
    let texture = (c.uint(1) != 0)
        .then(|| x.existing_or::<TextureKey>(GlError::Value, c.uint(1)))
        .transpose()?;
    if let Some(key) = texture.filter(|_| x.caps().is_es()) {
        let it = x.object(key)?;
        ensure!(x, it.immutable.is_some() || it.foreign || it.target == TextureTarget::Buffer =>
            Operation MutableTexture, "{} has no immutable storage", x.named(key));
    }
    let image = ImageUnit { texture, level, layered: c.uint(3) != 0, layer, access, format };
    x.put(|it| it.images.at(unit), image)
}

pub(super) fn bind_images(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    each_name(x, c, x.limits().image_units, |x, unit, name| {
        let Some(key) = x.optional::<TextureKey>(name)? else {
            return x.put(|it| it.images.at(unit), ImageUnit::default());
        };
        let texture = x.object(key)?;
        let image = texture.image(0, 0).filter(|image| !image.is_empty());
        let format = texture.buffer.map(|buffer| buffer.1).or(image.map(|image| image.format));
        let format = format
            .ok_or_else(|| fault!(x => Operation NoImage, "{} has no level 0", x.named(key)))?;
        ensure!(x, format.suits_images(x.caps()) => Operation InternalFormat,
            "{} is {}, which an image unit does not take", x.named(key), format);
        let layered = texture.target.has_layers();
        let (access, format) = (Constant(GL_READ_WRITE), Constant(format.internal));
        x.put(
            |it| it.images.at(unit),
            ImageUnit { texture: Some(key), level: 0, layered, layer: 0, access, format },
        )
    })
}

pub(super) fn unbind(x: &mut Exec<'_>, key: TextureKey) {
    let by = x.by;
    let bindings = x.context.units.all().flat_map(|unit| &mut unit.textures);
    bindings
        .filter(|binding| binding.value == Some(key))
        .for_each(|binding| *binding = by.set(None));
    for unit in x.context.images.all().filter(|unit| unit.texture == Some(key)) {
        *unit = by.set(ImageUnit::default());
    }
    x.detach_everywhere(key.into());
}

pub(super) fn unbind_sampler(x: &mut Exec<'_>, key: SamplerKey) {
    for unit in x.context.units.all().filter(|unit| *unit.sampler == Some(key)) {
        unit.sampler = x.by.set(None);
    }
}

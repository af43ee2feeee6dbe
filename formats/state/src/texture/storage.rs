//! Immutable storage, multisample textures, views, buffer textures and mipmap generation (sections
//! 8.8, 8.9, 8.14.4, 8.18 and 8.19).

use super::image::dimensions;
use super::{Subject, View};
use crate::arguments::Arguments;
use crate::exec::Exec;
use crate::fault::{Outcome, ensure, fault};
use crate::objects::Entry;
use crate::*;
use TextureTarget::{
    Cube, CubeArray, D1, D1Array, D2, D2Array, D3, Multisample, MultisampleArray, Rectangle,
};
use gltape_event::Call;

fn positive_size(x: &Exec<'_>, c: &Call<'_>) -> [u32; 3] {
    ["width", "height", "depth"].map(|side| x.positive(side, c.int_or(side, 1)) as u32)
}

fn internal_format(x: &Exec<'_>, c: &Call<'_>, suits: impl Fn(&Format) -> bool) -> Outcome<Format> {
    let internal = c.int_or("internalformat", 0) as u32;
    let format = Format::of(internal).filter(|format| format.exists(x.caps()) && suits(format));
    format.ok_or_else(|| fault!(x => Enum InternalFormat, "the internal format may not be {}", Constant(internal)))
}

/// Replaces all of a texture's images.
fn store(
    x: &mut Exec<'_>,
    subject: &Subject,
    image: Image,
    levels: u32,
    immutable: bool,
) -> Outcome {
    x.image_size(subject, 0, image.size);
    let Some(key) = subject.key else { return Ok(()) };
    x.mutable(key)?;
    ensure!(x, !immutable || x.object(key)?.name != 0 => Operation NoSuchObject,
        "no texture is bound to {}, and the default one cannot have immutable storage", subject.target);
    let by = x.by;
    let texture = x.change(key)?;
    texture.images = Slots::default();
    texture.specify_chain(image, 0, 0..=levels - 1, by);
    if immutable {
        texture.immutable = by.set(Some(levels));
    }
    x.finish(Effect::TextureStorage(key))
}

pub(super) fn allocate(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let subject = x.subject(c)?;
    let (size, levels) = (positive_size(x, c), x.positive("levels", c.int_or("levels", 1)) as u32);
    let (target, format) = (subject.target, internal_format(x, c, Format::is_sized));
    let suits = target.has_mipmaps() || target == Rectangle;
    subject.require(x, suits && target.dimensions() == dimensions(c) && subject.face.is_none())?;
    ensure!(x, levels <= target.levels_of(size) => Operation InvalidValue,
        "levels is {}; a {} of {} by {} has at most {}", levels, target, size[0], size[1], target.levels_of(size));
    x.format_suits(&format?, target);
    store(x, &subject, Image::new(size, format?), levels.max(1), true)
}

pub(super) fn multisample(x: &mut Exec<'_>, c: &Call<'_>, immutable: bool) -> Outcome {
    let subject = x.subject(c)?;
    let size = if immutable { positive_size(x, c) } else { super::image::size(x, c) };
    let samples = x.positive("samples", c.int_or("samples", 1)) as u32;
    let format = internal_format(x, c, |format| {
        (format.is_sized() || (!immutable && format.packing == Packing::Unsized))
            && (!format.base.is_color() || format.is_color_renderable(x.caps()))
    });
    subject.require(
        x,
        subject.target.is_multisample() && subject.target.dimensions() == dimensions(c),
    )?;
    if subject.key.is_some() {
        x.sample_count(samples, &format?);
    }
    let fixed_locations = c.uint(c.last()) != 0;
    store(
        x,
        &subject,
        Image { samples, fixed_locations, ..Image::new(size, format?) },
        1,
        immutable,
    )
}

/// Table 8.21.
fn can_view(original: TextureTarget, view: TextureTarget) -> bool {
    match original {
        D1 | D1Array => matches!(view, D1 | D1Array),
        D2 => matches!(view, D2 | D2Array),
        Cube | D2Array | CubeArray => matches!(view, D2 | D2Array | Cube | CubeArray),
        Multisample | MultisampleArray => view.is_multisample(),
        _ => view == original && matches!(view, D3 | Rectangle),
    }
}

pub(super) fn view(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (name, first_level, first_layer) = (c.uint(0), c.uint(4), c.uint(6));
    ensure!(x, name != 0 => Value NoSuchObject, "a view cannot be texture 0");
    ensure!(x, matches!(x.names::<TextureKey>().entry(name), Some(Entry::Reserved(_))) =>
        Operation NameNotGenerated, "texture {} must be generated and never bound to become a view", name);
    let key = x.existing_or::<TextureKey>(GlError::Value, c.uint(2))?;
    let original = x.object(key)?;
    let (Some(levels), Some(base)) = (*original.immutable, *original.image(0, 0)) else {
        return Err(
            fault!(x => Operation MutableTexture, "{} has no immutable storage", x.named(key)),
        );
    };
    let from = original.target;
    let target = TextureTarget::from_gl(c.uint(1)).filter(|&target| can_view(from, target)).ok_or_else(|| {
        fault!(x => Operation TextureTarget, "a {} cannot be viewed as {}", from, Constant(c.uint(1)))
    });
    let format = Format::of(c.uint(3)).filter(|format| base.format.can_be_viewed_as(format)).ok_or_else(|| {
        fault!(x => Operation InternalFormat, "{} cannot be viewed as {}", base.format, Constant(c.uint(3)))
    });
    let layers = if from.is_array() { base.size[from.axes()] } else { from.faces() };
    ensure!(x, first_level < levels && first_layer < layers => Value RegionPastImage,
        "level {} and layer {} are not in {}, which has {} and {}", first_level, first_layer, x.named(key), levels, layers);
    let (target, format) = (target?, format?);
    let levels = c.uint(5).min(levels.saturating_sub(first_level));
    let layers = c.uint(7).min(layers.saturating_sub(first_layer));
    let mut size = from.shrink(base.size, first_level);
    size[target.axes()..].fill(1);
    match target {
        _ if target.is_array() => size[target.axes()] = layers,
        Cube => {
            ensure!(x, layers == 6 => Value InvalidValue, "a cube map needs 6 layers, not {}", layers)
        }
        _ => {
            ensure!(x, c.uint(7) == 1 => Value InvalidValue, "a {} has 1 layer, not {}", target, c.uint(7))
        }
    }
    if target == CubeArray {
        x.aligned("the number of layers", layers.into(), 6);
    }
    ensure!(x, size[0] == size[1] || !matches!(target, Cube | CubeArray) => Operation InvalidValue,
        "a cube map's faces must be square, not {} by {}", size[0], size[1]);
    x.gate()?;
    let mut texture = Texture::new(target, x.caps());
    let outer = original.view.unwrap_or(View { of: key, first_level: 0, first_layer: 0 });
    texture.view = Some(View {
        of: outer.of,
        first_level: outer.first_level.saturating_add(first_level),
        first_layer: outer.first_layer.saturating_add(first_layer),
    });
    texture.immutable = x.set(Some(levels));
    texture.specify_chain(Image { size, format, ..base }, 0, 0..=levels.saturating_sub(1), x.by);
    x.create::<TextureKey>(name, texture);
    Ok(())
}

pub(super) fn attach_buffer(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let subject = x.subject(c)?;
    let key = subject.whole(x, subject.target == TextureTarget::Buffer);
    let format = x.buffer_format(c.int_or("internalformat", 0) as u32);
    let mut range =
        BufferRange { buffer: x.optional(c.int_or("buffer", 0) as u32)?, offset: 0, size: 0 };
    if let (Some(buffer), Some(at)) = (range.buffer, c.find("offset")) {
        (range.offset, range.size) =
            (x.non_negative("offset", c.long(at)), x.positive("size", c.long(at + 1)));
        x.aligned("offset", range.offset, x.limits().texture_buffer_alignment.value.into());
        x.within_buffer(buffer, range.offset, range.size)?;
    }
    x.change(key?)?.buffer = x.set(Some((range, format?)));
    Ok(())
}

pub(super) fn generate_mipmap(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let subject = x.subject(c)?;
    let key = subject.whole(x, subject.target.has_mipmaps())?;
    let texture = x.object(key)?;
    let (level, last) = texture.level_limits();
    let Some((base, levels)) = texture.chain() else {
        ensure!(x, texture.foreign || texture.image(0, level).is_some() || level >= last => Operation NoImage,
            "the base level of {} has no image", x.named(key));
        return Ok(());
    };
    ensure!(x, texture.faces_agree(level) => Operation NoImage,
        "the faces of {} do not all have the same image", x.named(key));
    let format = base.format;
    let renderable = !format.is_sized() || format.is_color_renderable(x.caps());
    let suits = !format.is_integer()
        && !format.base.has_stencil()
        && (!x.caps().is_es() || (renderable && format.base.is_color()));
    ensure!(x, suits => Operation InternalFormat, "mipmaps of {} cannot be generated", format;
        "specified" => texture.image(0, level).by);
    let by = x.by;
    x.change(key)?.specify_chain(base, level, level.saturating_add(1)..=*levels.end(), by);
    x.finish(Effect::GenerateMipmap(key))
}

pub(super) fn import(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let key = x.subject(c)?.whole(x, true)?;
    x.change(key)?.foreign = true;
    Ok(())
}

//! Specifying, updating, copying and reading texture images (sections 8.5 to 8.7, 8.11.4, 8.21 and 18.3.2).

use super::Subject;
use crate::arguments::Arguments;
use crate::exec::Exec;
use crate::fault::{Outcome, ensure, fault};
use crate::pixel::Direction;
use crate::*;
use TextureTarget::{Cube, CubeArray, D2, D2Array, D3, Rectangle};
use gltape_api::Extension as X;
use gltape_api::constants::*;
use gltape_api::pixels::{Dimensions, Layout};
use gltape_event::Call;

/// Where a call's texels come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fill {
    Pixels,
    Blocks,
    Framebuffer,
}

const SIDES: [&str; 3] = ["width", "height", "depth"];
const OFFSETS: [&str; 3] = ["xoffset", "yoffset", "zoffset"];

/// The number in the call's name.
pub(super) fn dimensions(c: &Call<'_>) -> usize {
    (0..3).filter(|&axis| c.find(SIDES[axis]).or(c.find(OFFSETS[axis])).is_some()).count()
}

pub(super) fn size(x: &Exec<'_>, c: &Call<'_>) -> [u32; 3] {
    SIDES.map(|side| x.non_negative(side, c.int_or(side, 1)) as u32)
}

fn uint(c: &Call<'_>, name: &str) -> u32 {
    c.int_or(name, 0) as u32
}

fn level_of(c: &Call<'_>) -> i32 {
    c.int_or("level", c.int_or("lod", 0))
}

fn shape([width, height, depth]: [u32; 3], dimensions: usize) -> Dimensions {
    Dimensions { width, height, depth: (dimensions == 3).then_some(depth) }
}

fn has_texels(target: TextureTarget) -> bool {
    !target.is_multisample() && !matches!(target, TextureTarget::Buffer | TextureTarget::External)
}

impl Exec<'_> {
    /// Checks the size of a new image against the limits. A proxy only asks, and so may exceed them.
    pub(super) fn image_size(&self, subject: &Subject, level: u32, size: [u32; 3]) {
        let target = subject.target;
        if subject.key.is_none() {
            return;
        }
        let limit = target.size_limit(self.limits());
        for axis in 0..target.axes() {
            ensure!(self, size[axis] <= limit.value >> level => Value PastLimit,
                "{} is {}, which is too much for level {} under {}", SIDES[axis], size[axis], level, limit);
        }
        if target.is_array() {
            self.at_most(
                "the number of layers",
                size[target.axes()].into(),
                self.limits().array_layers,
            );
        }
        ensure!(self, size[0] == size[1] || !matches!(target, Cube | CubeArray) => Value InvalidValue,
            "a cube map's faces must be square, not {} by {}", size[0], size[1]);
        if target == CubeArray {
            self.aligned("depth", size[2].into(), 6);
        }
    }

    /// Not every format goes with every target (sections 8.5 and 8.7).
    pub(super) fn format_suits(&self, format: &Format, target: TextureTarget) {
        ensure!(self, format.base.is_color() || target != D3 => Operation InternalFormat,
            "a {} cannot be {}", target, format);
        if format.is_compressed() && !matches!(target, D2 | Cube | D2Array | CubeArray) {
            let bptc = (GL_COMPRESSED_RGBA_BPTC_UNORM..=GL_COMPRESSED_RGB_BPTC_UNSIGNED_FLOAT)
                .contains(&format.internal);
            let astc = format.internal >= GL_COMPRESSED_RGBA_ASTC_4x4
                && self.caps().since(
                    0,
                    0,
                    &[
                        X::KHR_texture_compression_astc_hdr,
                        X::KHR_texture_compression_astc_sliced_3d,
                    ],
                );
            if !(target == D3 && (bptc || astc)) {
                // The extensions that define the formats differ on the error.
                fault!(self => Operation InternalFormat, "a {} cannot be {}", target, format);
                fault!(self => Enum InternalFormat, "a {} cannot be {}", target, format);
            }
        }
    }

    pub(super) fn mutable(&self, key: TextureKey) -> Outcome {
        let immutable = self.object(key)?.immutable;
        ensure!(self, immutable.is_none() => Operation ImmutableStorage,
            "the storage of {} is immutable", self.named(key); "made immutable" => immutable.by);
        Ok(())
    }

    fn blocks(
        &self,
        c: &Call<'_>,
        format: &Format,
        size: [u32; 3],
        direction: Direction,
    ) -> Outcome<Pixels> {
        let bytes = format.image_bytes(size);
        if let Some(passed) = c.find("imageSize").map(|at| c.int(at)) {
            ensure!(self, u64::try_from(passed) == Ok(bytes) => Value CompressedSize,
                "imageSize is {}; {} by {} by {} texels of {} take {}", passed, size[0], size[1], size[2], format, bytes);
        }
        let dimensions = if size[2] > 1 { 3 } else { dimensions(c) };
        let store = self.context.pixel_store(direction).layout();
        let layout =
            store.compressed_layout(shape(size, dimensions)).unwrap_or(Layout::flat(bytes));
        self.transfer(c, direction, layout, 0)
    }

    /// Checks where the texels for an image of `format` come from.
    fn texels(&self, c: &Call<'_>, fill: Fill, format: &Format, size: [u32; 3]) -> Outcome<Texels> {
        Ok(match fill {
            Fill::Blocks => Texels::Blocks(self.blocks(c, format, size, Direction::Unpack)?),
            Fill::Pixels => {
                let layout = (uint(c, "format"), uint(c, "type"));
                let pixels = self.pixels(c, Direction::Unpack, layout, shape(size, dimensions(c)));
                self.pixels_fit(format, layout.0, layout.1, Direction::Unpack);
                Texels::Pixels(pixels?)
            }
            Fill::Framebuffer => {
                if let Some(source) =
                    self.readable(format.base.gl())?.filter(|it| it.base.is_color())
                {
                    ensure!(self, source.is_integer() == format.is_integer() => Operation PixelFormat,
                        "a read buffer of {} cannot be copied to {}", source, format);
                }
                Texels::Framebuffer { x: c.int_or("x", 0), y: c.int_or("y", 0) }
            }
        })
    }

    /// The image that a call works on. A cube map that is named whole counts as six layers.
    fn existing_image(
        &self,
        key: TextureKey,
        face: Option<u32>,
        level: u32,
    ) -> Outcome<Set<Image>> {
        let texture = self.object(key)?;
        let found = texture.image(face.unwrap_or(0), level);
        let mut image = found.ok_or_else(|| match texture.foreign {
            true => crate::fault::Rejected,
            false => fault!(self => Operation NoImage, "level {} of {} has no image", level, self.named(key)),
        })?;
        if texture.target == Cube && face.is_none() {
            ensure!(self, texture.faces_agree(level) => Operation NoImage,
                "the faces of level {} of {} do not all have the same image", level, self.named(key));
            image.size[2] = 6;
        }
        Ok(found.by.set(image))
    }

    /// Checks that a region lies within an image, and on the edges of its blocks.
    fn within(
        &self,
        error: GlError,
        image: &Set<Image>,
        axes: usize,
        offset: [i32; 3],
        size: [u32; 3],
    ) {
        let block = image.format.block();
        for axis in 0..3 {
            let border = if axis < axes { image.border.into() } else { 0 };
            let (start, side) = (i64::from(offset[axis]), i64::from(image.size[axis]));
            let end = start + i64::from(size[axis]);
            let unit = block.get(axis).map_or(1, |&unit| i64::from(unit));
            if start < -border || end > side + border {
                self.raise(error, Rule::RegionPastImage, || {
                    message!(
                    "{} {} and {} {} reach outside the image, which is {}",
                    OFFSETS[axis], start, SIDES[axis], size[axis], **image; "specified" => image.by)
                });
            }
            if start % unit != 0 || (end % unit != 0 && end != side) {
                for error in [GlError::Operation, GlError::Value] {
                    self.raise(error, Rule::Misaligned, || {
                        message!(
                            "{} {} and {} {} cut through the blocks of {}",
                            OFFSETS[axis],
                            start,
                            SIDES[axis],
                            size[axis],
                            image.format
                        )
                    });
                }
            }
        }
    }

    /// The region of a call that has offsets, or else all of the image.
    fn region(
        &self,
        c: &Call<'_>,
        error: GlError,
        key: TextureKey,
        face: Option<u32>,
    ) -> Outcome<(Region, Image)> {
        let target = self.object(key)?.target;
        let level = self.level(target, level_of(c));
        let part =
            c.find("xoffset").map(|_| (OFFSETS.map(|name| c.int_or(name, 0)), size(self, c)));
        let image = self.existing_image(key, face, level)?;
        let (mut offset, size) = part.unwrap_or(([0; 3], image.size));
        self.within(error, &image, target.axes(), offset, size);
        offset[2] = offset[2].saturating_add(face.unwrap_or(0) as i32);
        Ok((Region { texture: key, level, offset, size }, *image))
    }

    /// Passes the gate, and follows `GL_GENERATE_MIPMAP`.
    fn written(&mut self, region: Region, texels: Texels, specified: bool) -> Outcome {
        let texture = self.object(region.texture)?;
        let automatic =
            *texture.parameters.generate_mipmap && region.level == texture.level_limits().0;
        let chain = texture.chain().filter(|_| automatic);
        if let Some((base, levels)) = chain.clone() {
            let by = self.by;
            self.change(region.texture)?.specify_chain(
                base,
                region.level,
                region.level + 1..=*levels.end(),
                by,
            );
        }
        self.finish(Effect::TextureWrite { region, texels, specified, mipmaps: chain.is_some() })
    }
}

fn internal_format(x: &Exec<'_>, internal: u32, fill: Fill) -> Outcome<Format> {
    let format = Format::of(internal).filter(|format| match fill {
        Fill::Pixels => true,
        Fill::Blocks => format.is_compressed(),
        Fill::Framebuffer => internal > 4,
    });
    format.filter(|format| format.exists(x.caps())).ok_or_else(|| {
        let error = if fill == Fill::Pixels { GlError::Value } else { GlError::Enum };
        x.raise(error, Rule::InternalFormat, || {
            message!(
                "this {} context does not take the internal format {} here",
                x.caps().features.to_string(),
                Constant(internal)
            )
        })
    })
}

pub(super) fn specify(x: &mut Exec<'_>, c: &Call<'_>, fill: Fill) -> Outcome {
    let subject = x.subject(c)?;
    // One call brings all levels of a paletted texture, and the model does not follow them.
    let (internal, is_blocks) = (uint(c, "internalformat"), fill == Fill::Blocks);
    if is_blocks
        && (GL_PALETTE4_RGB8_OES..=GL_PALETTE8_RGB5_A1_OES).contains(&internal)
        && x.caps().knows(internal)
    {
        return super::storage::import(x, c);
    }
    let target = subject.target;
    let whole_cube = target == Cube && subject.face.is_none() && subject.key.is_some();
    let suits = has_texels(target) && target.dimensions() == dimensions(c) && !whole_cube;
    subject.require(x, suits && (fill != Fill::Framebuffer || subject.key.is_some()))?;
    let (level, outer, border) = (x.level(target, level_of(c)), size(x, c), c.int_or("border", 0));
    let may_have_border =
        x.caps().is_compatibility() && target != Rectangle && fill != Fill::Blocks;
    ensure!(x, border == 0 || (border == 1 && may_have_border) => Value InvalidValue, "border may not be {}", border);
    let border = u8::from(border == 1);
    let inner = std::array::from_fn(|axis| match axis < target.axes() {
        true => outer[axis].wrapping_sub(2 * u32::from(border)),
        false => outer[axis],
    });
    x.image_size(&subject, level, inner);
    subject.key.map(|key| x.mutable(key)).transpose()?;
    let format = internal_format(x, internal, fill);
    if format.is_err() && fill == Fill::Pixels {
        x.pixel_format(uint(c, "format"), uint(c, "type"))?;
    }
    let mut format = format?;
    x.format_suits(&format, target);
    let Some(key) = subject.key else { return Ok(()) };
    let texels = x.texels(c, fill, &format, outer)?;
    if x.caps().is_es() {
        format = format.as_uploaded_in_es(uint(c, "type"));
    }
    let (face, image) =
        (subject.face.unwrap_or(0), x.set(Some(Image { border, ..Image::new(inner, format) })));
    x.change(key)?.specify(face, level, image);
    let mut offset =
        std::array::from_fn(|axis| if axis < target.axes() { -i32::from(border) } else { 0 });
    offset[2] += face as i32;
    x.written(Region { texture: key, level, offset, size: outer }, texels, true)
}

pub(super) fn update(x: &mut Exec<'_>, c: &Call<'_>, fill: Fill) -> Outcome {
    let subject = x.subject(c)?;
    let dimensions_wanted = match subject.target {
        Cube if subject.by_name => 3,
        Cube if subject.face.is_none() => 0,
        target => target.dimensions(),
    };
    let suits = has_texels(subject.target) && dimensions_wanted == dimensions(c);
    subject.require(x, suits && subject.key.is_some())?;
    let key = subject.key.ok_or(crate::fault::Rejected)?;
    if x.object(key)?.foreign {
        return Ok(());
    }
    if fill == Fill::Pixels {
        x.pixel_format(uint(c, "format"), uint(c, "type")).ok();
    }
    let (region, image) = x.region(c, GlError::Value, key, subject.face)?;
    if fill == Fill::Blocks {
        let passed = internal_format(x, uint(c, "format"), fill);
        ensure!(x, passed.is_ok_and(|it| it == image.format) => Operation InternalFormat,
            "format is {}, and the image is {}", Constant(uint(c, "format")), image.format);
    }
    let texels = x.texels(c, fill, &image.format, region.size)?;
    x.written(region, texels, false)
}

pub(super) fn read(x: &mut Exec<'_>, c: &Call<'_>, compressed: bool) -> Outcome {
    let subject = x.subject(c)?;
    let target = subject.target;
    let whole_cube = target == Cube && subject.face.is_none();
    subject.require(
        x,
        has_texels(target) && subject.key.is_some() && (subject.by_name || !whole_cube),
    )?;
    let key = subject.key.ok_or(crate::fault::Rejected)?;
    let layout = (uint(c, "format"), uint(c, "type"));
    let level = x.level(target, level_of(c));
    if !compressed {
        x.pixel_format(layout.0, layout.1)?;
    }
    // A level without an image has no pixels to give, which is no error.
    if x.object(key)?.image(subject.face.unwrap_or(0), level).is_none() && !whole_cube {
        let size = size(x, c);
        ensure!(x, c.find("xoffset").is_none() || size.contains(&0) => Value RegionPastImage,
            "level {} of {} has no image", level, x.named(key));
        ensure!(x, !compressed => Operation NoImage, "level {} of {} has no image", level, x.named(key));
        return Ok(());
    }
    let (region, image) = x.region(c, GlError::Value, key, subject.face)?;
    let pixels = if compressed {
        ensure!(x, image.format.is_compressed() || image.format.packing == Packing::GenericCompressed =>
            Operation InternalFormat, "{} is {}, which is not compressed", x.named(key), image.format);
        if !image.format.is_compressed() {
            return Ok(());
        }
        x.blocks(c, &image.format, region.size, Direction::Pack)?
    } else {
        x.pixels_fit(&image.format, layout.0, layout.1, Direction::Pack);
        x.pixels(
            c,
            Direction::Pack,
            layout,
            shape(region.size, if whole_cube { 3 } else { target.dimensions() }),
        )?
    };
    x.packed(c, &pixels)?;
    x.finish(Effect::TextureRead { region, pixels })
}

pub(super) fn clear(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let key = x.existing::<TextureKey>(c.uint(0))?;
    let (format, ty) = (uint(c, "format"), uint(c, "type"));
    x.pixel_format(format, ty).ok();
    ensure!(x, c.int(1) >= 0 => Operation NoImage, "level is negative: {}", c.int(1));
    let (region, image) = x.region(c, GlError::Operation, key, None)?;
    ensure!(x, !image.format.is_compressed() => Operation InternalFormat,
        "{} is compressed, and cannot be cleared", x.named(key));
    x.pixels_convert(&image.format, (format, ty), Direction::Unpack, false);
    x.finish(Effect::TextureClear { region, format, ty, data: c.last() })
}

pub(super) fn invalidate(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let key = x.existing_or::<TextureKey>(GlError::Value, c.uint(0))?;
    let texture = x.object(key)?;
    if texture.image(0, x.level(texture.target, c.int(1))).is_some() {
        x.region(c, GlError::Value, key, None)?;
    }
    Ok(())
}

/// One end of `glCopyImageSubData`: a name, a target, a level and three offsets.
fn copy_end(x: &Exec<'_>, c: &Call<'_>, at: usize) -> Outcome<(CopyEnd, Set<Image>, usize)> {
    let (name, target, level) = (c.uint(at), c.uint(at + 1), c.int(at + 2));
    let offset = [3, 4, 5].map(|n| c.int(at + n));
    let no_level = || fault!(x => Value NoImage, "level {} has no image", level);
    if target == GL_RENDERBUFFER {
        let key = x.existing_or::<RenderbufferKey>(GlError::Value, name)?;
        let storage = x.object(key)?.storage;
        let image = storage.filter(|_| level == 0).ok_or_else(no_level)?;
        return Ok((
            CopyEnd { image: ImageSource::Renderbuffer(key), level: 0, offset },
            storage.by.set(image),
            2,
        ));
    }
    let target = x.texture_target(target)?;
    x.accept_enum("a target", target.gl(), target != TextureTarget::Buffer)?;
    let key = x.existing_or::<TextureKey>(GlError::Value, name)?;
    let texture = x.object(key)?;
    ensure!(x, texture.target == target => Enum TextureTarget, "{} is a {}, not a {}", x.named(key), texture.target, target);
    if let Err(why) = texture.completeness(&texture.sampler, x.caps()) {
        x.raise(GlError::Operation, Rule::NoImage, || {
            why.within(message!("{} is incomplete", x.named(key)))
        });
    }
    let level = u32::try_from(level)
        .ok()
        .filter(|&level| texture.image(0, level).is_some())
        .ok_or_else(no_level)?;
    let end = CopyEnd { image: ImageSource::Texture(key), level, offset };
    Ok((end, x.existing_image(key, None, level)?, target.axes()))
}

pub(super) fn copy(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let size = [0, 1, 2].map(|axis| x.non_negative(SIDES[axis], c.int(12 + axis)) as u32);
    let (from, to) = (copy_end(x, c, 0), copy_end(x, c, 6));
    let ((from, source, source_axes), (to, target, target_axes)) = (from?, to?);
    let (ours, theirs) = (source.format, target.format);
    let compatible = match ours.is_compressed() == theirs.is_compressed() {
        true => ours.can_be_viewed_as(&theirs) || !ours.is_sized() || !theirs.is_sized(),
        false => {
            ours.block_bytes() == theirs.block_bytes()
                && ours.base.is_color()
                && theirs.base.is_color()
        }
    };
    ensure!(x, compatible => Operation InternalFormat, "{} cannot be copied to {}", ours, theirs);
    ensure!(x, (source.samples == 0) == (target.samples == 0) => Operation SampleCount,
        "an image of {} samples cannot be copied to one of {}", source.samples, target.samples);
    // A block becomes a texel, or the reverse.
    let mut landed = size;
    for axis in (0..2).filter(|_| ours.block() != theirs.block()) {
        let texels = size[axis].div_ceil(ours.block()[axis]).saturating_mul(theirs.block()[axis]);
        let room = target.size[axis].saturating_sub(to.offset[axis].max(0) as u32);
        landed[axis] = if texels.saturating_sub(room) < theirs.block()[axis] {
            texels.min(room)
        } else {
            texels
        };
    }
    x.within(GlError::Value, &source, source_axes, from.offset, size);
    x.within(GlError::Value, &target, target_axes, to.offset, landed);
    x.finish(Effect::CopyImage { from, to, size })
}

//! Texture completeness (section 8.17).

use crate::*;
use gltape_api::Extension as X;
use std::ops::RangeInclusive;

impl Texture {
    /// The base level and the last level that may be used, as immutable storage clamps them.
    pub fn level_limits(&self) -> (u32, u32) {
        let (base, max) = (*self.parameters.base_level, *self.parameters.max_level);
        match *self.immutable {
            Some(levels) => {
                let base = base.min(levels.saturating_sub(1));
                (base, max.min(levels.saturating_sub(1)).max(base))
            }
            None => (base, max),
        }
    }

    /// The levels from the base down to the last mipmap, if the base level has an image.
    pub(crate) fn chain(&self) -> Option<(Image, RangeInclusive<u32>)> {
        let (base, max) = self.level_limits();
        let image = self.image(0, base).filter(|image| !image.is_empty())?;
        Some((image, base..=max.min(base.saturating_add(self.target.levels_of(image.size) - 1))))
    }

    /// Whether all faces of a level have the same image.
    pub(crate) fn faces_agree(&self, level: u32) -> bool {
        (1..self.target.faces()).all(|face| *self.image(face, level) == *self.image(0, level))
    }

    /// The levels that sampling uses, or why the texture is incomplete and samples as black.
    pub fn completeness(
        &self,
        sampler: &Sampler,
        caps: &Capabilities,
    ) -> Result<RangeInclusive<u32>, Message> {
        if self.target == TextureTarget::Buffer || self.foreign {
            return Ok(0..=0);
        }
        let (base, max) = self.level_limits();
        let Some((image, levels)) = self.chain() else {
            return Err(message!("its base level, {}, has no image", base;
                "base level set" => self.parameters.base_level.by));
        };
        if self.target.is_multisample() {
            return Ok(0..=0);
        }
        let (min, mag, specified) =
            (sampler.min_filter, sampler.mag_filter, self.image(0, base).by);
        if !self.faces_agree(base) {
            return Err(
                message!("its six faces do not all have an image of {}", image; "specified" => specified),
            );
        }
        let stencil = self.parameters.samples_stencil(image.format.base);
        let unfiltered_in_es = match (image.format.encoding, image.format.packing) {
            _ if image.format.base.has_depth() => {
                image.format.is_sized() && sampler.comparison().is_none()
            }
            (Encoding::Float, Packing::Components(32)) => !caps.has(X::OES_texture_float_linear),
            _ => false,
        };
        let filters = *mag != Filter::Nearest
            || !matches!(*min, Filter::Nearest | Filter::NearestMipmapNearest);
        if filters && (stencil || image.format.is_integer() || (caps.is_es() && unfiltered_in_es)) {
            return Err(
                message!("{} cannot be filtered, and the filters are {} and {}", image.format, *min, *mag;
                "specified" => specified, "filter set" => min.by.max(mag.by)),
            );
        }
        let clamped = [*sampler.wrap_s, *sampler.wrap_t] == [Wrap::ClampToEdge; 2];
        if caps.is_es_before(30)
            && !caps.has(X::OES_texture_npot)
            && !image.size.iter().all(|side| side.is_power_of_two())
            && (min.uses_mipmaps() || !clamped)
        {
            return Err(
                message!("{} is no power of two, so it may neither repeat nor have mipmaps", image;
                "specified" => specified),
            );
        }
        if !min.uses_mipmaps() {
            return Ok(base..=base);
        }
        if base > max || !self.target.has_mipmaps() {
            return Err(
                message!("the filter {} needs mipmaps, and its levels run from {} to {}", *min, base, max;
                "filter set" => min.by, "last level set" => self.parameters.max_level.by),
            );
        }
        for level in levels.clone().skip(1) {
            let wanted = Image { size: self.target.shrink(image.size, level - base), ..image };
            let mut faces = (0..self.target.faces()).map(|face| self.image(face, level));
            match faces.find(|found| **found != Some(wanted)) {
                None => {}
                Some(Set { value: None, .. }) => {
                    return Err(
                        message!("the filter {} needs mipmaps, and level {} has no image", *min, level;
                        "specified" => specified, "filter set" => min.by),
                    );
                }
                Some(found) => {
                    return Err(
                        message!("level {} is {}, where the base level calls for {}", level, *found, wanted;
                        "specified" => found.by, "filter set" => min.by),
                    );
                }
            }
        }
        Ok(levels)
    }
}

//! Moving pixels between GL and memory: formats, types and pixel buffers (sections 8.4 and 18.2).

use super::{BaseFormat, Encoding, Format, Packing};
use crate::arguments::Arguments;
use crate::exec::Exec;
use crate::fault::{Outcome, ensure, fault};
use crate::{BufferKey, BufferTarget, Constant, GlEnum, Source};
use gltape_api::constants::*;
use gltape_api::pixels::{
    Dimensions, Layout, component_bytes, components, packed_bytes, pixel_bits,
};
use gltape_event::Call;

/// The program's side of a pixel transfer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pixels {
    /// Both are 0 for compressed data.
    pub format: u32,
    pub ty: u32,
    /// The position of the pointer parameter. It holds the data, or an offset into `buffer`.
    pub data: usize,
    pub buffer: Option<BufferKey>,
    /// Where the rows lie, counted from the pointer. Not meaningful for a call that runs from a
    /// display list, which was unpacked when it was compiled.
    pub layout: Layout,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Unpack,
    Pack,
}

pub(crate) fn is_integer_format(format: u32) -> bool {
    matches!(format, GL_RED_INTEGER..=GL_LUMINANCE_ALPHA_INTEGER_EXT | GL_RG_INTEGER)
}

/// Table 8.5.
fn packing_fits(format: u32, ty: u32) -> bool {
    match ty {
        GL_UNSIGNED_BYTE_3_3_2
        | GL_UNSIGNED_BYTE_2_3_3_REV
        | GL_UNSIGNED_SHORT_5_6_5
        | GL_UNSIGNED_SHORT_5_6_5_REV => matches!(format, GL_RGB | GL_RGB_INTEGER),
        GL_UNSIGNED_INT_10F_11F_11F_REV | GL_UNSIGNED_INT_5_9_9_9_REV => format == GL_RGB,
        GL_UNSIGNED_INT_24_8 | GL_FLOAT_32_UNSIGNED_INT_24_8_REV => format == GL_DEPTH_STENCIL,
        GL_UNSIGNED_SHORT_8_8_MESA | GL_UNSIGNED_SHORT_8_8_REV_MESA => format == GL_YCBCR_MESA,
        _ => components(format) == Some(4),
    }
}

/// The base format that a pixel format is named after.
fn base_of(format: u32) -> Option<BaseFormat> {
    BaseFormat::from_gl(match format {
        GL_RED_INTEGER => GL_RED,
        GL_RG_INTEGER => GL_RG,
        GL_RGB_INTEGER | GL_SRGB => GL_RGB,
        GL_RGBA_INTEGER | GL_BGRA | GL_SRGB_ALPHA => GL_RGBA,
        other => other,
    })
}

/// ES converts next to nothing (ES 3.2, tables 8.2 and 8.3).
fn es_combination(internal: &Format, format: u32, ty: u32) -> bool {
    use Encoding::*;
    let half = matches!(ty, GL_HALF_FLOAT | GL_HALF_FLOAT_OES);
    let type_fits = match (internal.internal, internal.encoding, internal.packing) {
        (GL_BGRA, ..) => ty == GL_UNSIGNED_BYTE,
        // The extensions that bring these formats to ES let the driver compress.
        (_, _, Packing::Blocks { .. }) => {
            return !(GL_COMPRESSED_R11_EAC..=GL_COMPRESSED_SRGB8_ALPHA8_ASTC_12x12)
                .contains(&internal.internal);
        }
        (_, _, Packing::Unsized) => !matches!(ty, GL_BYTE | GL_SHORT | GL_INT),
        (GL_RGB565, ..) => matches!(ty, GL_UNSIGNED_BYTE | GL_UNSIGNED_SHORT_5_6_5),
        (GL_RGBA4, ..) => matches!(ty, GL_UNSIGNED_BYTE | GL_UNSIGNED_SHORT_4_4_4_4),
        (GL_RGB5_A1, ..) => {
            matches!(
                ty,
                GL_UNSIGNED_BYTE | GL_UNSIGNED_SHORT_5_5_5_1 | GL_UNSIGNED_INT_2_10_10_10_REV
            )
        }
        (GL_RGB10_A2 | GL_RGB10_A2UI | GL_RGB10, ..) => ty == GL_UNSIGNED_INT_2_10_10_10_REV,
        (GL_R11F_G11F_B10F, ..) => half || matches!(ty, GL_FLOAT | GL_UNSIGNED_INT_10F_11F_11F_REV),
        (GL_RGB9_E5, ..) => half || matches!(ty, GL_FLOAT | GL_UNSIGNED_INT_5_9_9_9_REV),
        (GL_DEPTH_COMPONENT16, ..) => matches!(ty, GL_UNSIGNED_SHORT | GL_UNSIGNED_INT),
        (GL_DEPTH24_STENCIL8, ..) => ty == GL_UNSIGNED_INT_24_8,
        (GL_DEPTH32F_STENCIL8, ..) => ty == GL_FLOAT_32_UNSIGNED_INT_24_8_REV,
        (_, Float, Packing::Components(bits)) => ty == GL_FLOAT || (half && bits == 16),
        (_, encoding, Packing::Components(bits)) => {
            let signed =
                [GL_BYTE, GL_SHORT, GL_INT][usize::from(bits > 8) + usize::from(bits > 16)];
            ty == signed + u32::from(!matches!(encoding, Snorm | Int))
        }
        _ => false,
    };
    type_fits && base_of(format) == Some(internal.base)
}

impl Format {
    /// In ES, the type of the pixels decides what an unsized format stores.
    pub(crate) fn as_uploaded_in_es(self, ty: u32) -> Self {
        let bits = match ty {
            GL_FLOAT => 32,
            GL_HALF_FLOAT | GL_HALF_FLOAT_OES => 16,
            _ => return self,
        };
        if self.is_sized() {
            self
        } else {
            Self { encoding: Encoding::Float, packing: Packing::Components(bits), ..self }
        }
    }
}

impl Exec<'_> {
    /// Checks a pixel format and type, and gives the bits of a pixel.
    pub(crate) fn pixel_format(&self, format: u32, ty: u32) -> Outcome<u64> {
        let caps = self.caps();
        let legacy =
            matches!(format, GL_COLOR_INDEX | GL_LUMINANCE | GL_LUMINANCE_ALPHA) && caps.is_core();
        let srgb = matches!(format, GL_SRGB | GL_SRGB_ALPHA) && !caps.is_es();
        let is_format = components(format).is_some() && format != GL_INTENSITY && !legacy && !srgb;
        let is_type = pixel_bits(GL_RED, ty).is_some()
            && !matches!(ty, GL_DOUBLE | GL_FIXED | GL_INT_2_10_10_10_REV)
            && (ty != GL_BITMAP || matches!(format, GL_COLOR_INDEX | GL_STENCIL_INDEX));
        let known =
            (self.accept_enum("format", format, is_format), self.accept_enum("type", ty, is_type));
        let (shown_format, shown_type) = (Constant(format), Constant(ty));
        let packed = packed_bytes(ty).is_some();
        let rgb10 = caps.is_es() && (format, ty) == (GL_RGB, GL_UNSIGNED_INT_2_10_10_10_REV);
        // For these two, the versions of the specification differ on the error.
        let disputed = (format == GL_DEPTH_STENCIL && !packing_fits(format, ty))
            || (is_integer_format(format) && matches!(ty, GL_FLOAT | GL_HALF_FLOAT));
        if disputed || (packed && !packing_fits(format, ty) && !rgb10) {
            let rejected = fault!(self => Operation PixelFormat,
                "format {} does not go with type {}", shown_format, shown_type);
            if disputed {
                fault!(self => Enum PixelFormat, "format {} does not go with type {}", shown_format, shown_type);
            }
            return Err(rejected);
        }
        known.0.and(known.1).map(|_| pixel_bits(format, ty).unwrap_or(0))
    }

    /// Checks that pixels of a format can go into an image, or come out of it (section 8.5).
    pub(crate) fn pixels_fit(&self, internal: &Format, format: u32, ty: u32, direction: Direction) {
        let exact = direction == Direction::Unpack && self.caps().is_es();
        self.pixels_convert(internal, (format, ty), direction, exact);
    }

    /// The same, where only with `exact` must the pixels need no conversion.
    pub(crate) fn pixels_convert(
        &self,
        internal: &Format,
        (format, ty): (u32, u32),
        direction: Direction,
        exact: bool,
    ) {
        let (base, theirs) = (internal.base, base_of(format).unwrap_or(BaseFormat::Rgba));
        let same_aspect = match direction {
            Direction::Unpack => {
                base.has_depth() == theirs.has_depth()
                    && (base == BaseFormat::Stencil) == (theirs == BaseFormat::Stencil)
            }
            Direction::Pack => {
                base.is_color() == theirs.is_color()
                    && (base.has_depth() || !theirs.has_depth())
                    && (base.has_stencil() || !theirs.has_stencil())
            }
        };
        let fits = same_aspect
            && internal.is_integer() == is_integer_format(format)
            && (!exact || es_combination(internal, format, ty));
        ensure!(self, fits => Operation PixelFormat,
            "format {} and type {} do not go with the internal format {}",
            Constant(format), Constant(ty), internal);
    }

    /// Checks the format of a buffer texture, or of a buffer clear.
    pub(crate) fn buffer_format(&self, internal: u32) -> Outcome<Format> {
        let format = Format::of(internal).filter(|format| format.suits_buffers(self.caps()));
        format.ok_or_else(|| self.bad_enum("the internal format", internal))
    }

    /// Checks the formats of a buffer clear, and gives the size of an element (section 6.2.1).
    pub(crate) fn buffer_clear_format(&self, internal: u32, format: u32, ty: u32) -> Outcome<u64> {
        let valid = pixel_bits(format, ty).is_some()
            && base_of(format).is_none_or(BaseFormat::is_color)
            && (packed_bytes(ty).is_none() || packing_fits(format, ty));
        ensure!(self, valid => Value PixelFormat,
            "format {} and type {} do not describe a color", Constant(format), Constant(ty));
        let internal = self.buffer_format(internal)?;
        Ok(internal.block_bytes())
    }

    /// The pixels of an uncompressed transfer, whose pointer is the call's last parameter.
    pub(crate) fn pixels(
        &self,
        c: &Call<'_>,
        direction: Direction,
        (format, ty): (u32, u32),
        size: Dimensions,
    ) -> Outcome<Pixels> {
        let bits = self.pixel_format(format, ty)?;
        let layout = self.context.pixel_store(direction).layout().layout(bits, size);
        Ok(Pixels { format, ty, ..self.transfer(c, direction, layout, ty)? })
    }

    /// Checks the memory of a transfer against the pixel buffer, or against `bufSize`.
    pub(crate) fn transfer(
        &self,
        c: &Call<'_>,
        direction: Direction,
        layout: Layout,
        ty: u32,
    ) -> Outcome<Pixels> {
        let target = match direction {
            Direction::Pack => BufferTarget::PixelPack,
            Direction::Unpack => BufferTarget::PixelUnpack,
        };
        let (data, binding, bytes) =
            (c.last(), self.context.buffer(self.objects, target), layout.end());
        let buffer = binding.filter(|_| !self.listed);
        if let Some(key) = buffer {
            let (offset, size) = (c.address(data), self.object(key)?.size());
            self.unmapped(key)?;
            ensure!(self, bytes == 0 || offset.saturating_add(bytes) <= size => Operation RangePastBuffer,
                "the pointer is an offset into {}, which holds {} bytes; the pixels take {} from offset {}",
                self.named(key), size, bytes, offset; "bound" => binding.by);
            let unit = packed_bytes(ty).or(component_bytes(ty)).unwrap_or(1).min(4);
            ensure!(self, offset % unit == 0 => Operation Misaligned,
                "the offset into {} is {}, which is no multiple of the size of {}",
                self.named(key), offset, Constant(ty); "bound" => binding.by);
        } else if let Some(room) = c.find("bufSize").map(|at| c.int(at)) {
            ensure!(self, bytes <= room.max(0) as u64 => Operation RangePastBuffer,
                "the pixels take {} bytes, and bufSize is {}", bytes, room);
        }
        Ok(Pixels { format: 0, ty: 0, data, buffer, layout })
    }

    /// Passes the gate, and notes what a read wrote into the pack buffer.
    pub(crate) fn packed(&mut self, c: &Call<'_>, pixels: &Pixels) -> Outcome {
        let Some(key) = pixels.buffer else { return self.gate() };
        let at = |bytes: u64| c.address(pixels.data).saturating_add(bytes);
        self.write_buffer(key, at(pixels.layout.start)..at(pixels.layout.end()), Source::Gpu)
    }
}

//! How much memory a call will touch through one of its pointers.

use crate::Driver;
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::pixels::{Dimensions, Layout, PixelStore, pixel_bits};
use gltape_api::sizes::{control_point_values, index_bytes, list_name_bytes, values_of};
use gltape_api::{ABSENT, Availability, Extension, Function, Id, Pointee, Size};
use gltape_event::draw::{Draw, Form};
use gltape_event::{Call, Pointer};

/// What a pointer argument stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// Memory of this shape.
    Memory(Layout),
    /// An offset into the buffer on this target.
    Offset { target: u32 },
    /// Text or a list that ends with a mark, or a vertex array: the arguments alone do not say.
    Open,
    /// There is no rule for it, or an enum in the call is unknown.
    Unknown,
}

const FAILED: Layout =
    Layout { start: 0, row_bytes: 0, row_stride: 0, rows: 0, image_stride: 0, images: 0 };

/// The extent of the pointer at position `at`. Only the words of plain arguments are read.
///
/// Finding the size of a read-back may raise errors: see [`Driver::quietly`].
pub fn extent(
    driver: Option<&Driver>,
    function: &'static Function,
    words: &[u64],
    at: usize,
) -> Extent {
    let Some(pointee @ Pointee { size, output }) = function.params[at].pointee else {
        return Extent::Unknown;
    };
    let driver = driver.filter(|driver| driver.can_ask());
    match (size, driver.and_then(|driver| driver.offset_into(pointee))) {
        (
            Size::Text
            | Size::TextOf(_)
            | Size::Marker(_)
            | Size::Texts(_)
            | Size::TextsOf(..)
            | Size::Attributes
            | Size::Array,
            _,
        ) => Extent::Open,
        (_, Some(target)) => Extent::Offset { target },
        _ if driver.is_none() && pointee.offset_target().is_some() => Extent::Unknown,
        _ => Question { driver, function, words, at, size, output }
            .layout()
            .map_or(Extent::Unknown, Extent::Memory),
    }
}

impl Driver {
    /// The target of the buffer that such a pointer is now an offset into, if it is one.
    pub fn offset_into(&self, pointee: Pointee) -> Option<u32> {
        pointee.offset_target().filter(|&target| self.can_ask() && self.bound_buffer(target) != 0)
    }

    /// The bytes that a pointer stands for, be it an offset or not. Questions must be allowed.
    pub fn layout(&self, function: &'static Function, words: &[u64], at: usize) -> Option<Layout> {
        let pointee = function.params[at].pointee?;
        Question {
            driver: Some(self),
            function,
            words,
            at,
            size: pointee.size,
            output: pointee.output,
        }
        .layout()
    }

    /// The pack or the unpack parameters.
    pub fn pixel_store(&self, pack: bool) -> PixelStore {
        use Extension::*;
        let rows = match pack {
            true => Availability::since(10, 30, &[]),
            false => Availability::since(10, 30, &[EXT_unpack_subimage]),
        };
        let images = Availability::since(12, if pack { 0 } else { 30 }, &[]);
        let blocks = Availability::since(42, 0, &[ARB_compressed_texture_pixel_storage]);
        let pick = |for_pack: u32, for_unpack: u32| if pack { for_pack } else { for_unpack };
        let block = pick(GL_PACK_COMPRESSED_BLOCK_WIDTH, GL_UNPACK_COMPRESSED_BLOCK_WIDTH);
        let block_bytes = self.int_if(&blocks, block + 3);
        PixelStore {
            alignment: self.int(pick(GL_PACK_ALIGNMENT, GL_UNPACK_ALIGNMENT)),
            row_length: self.int_if(&rows, pick(GL_PACK_ROW_LENGTH, GL_UNPACK_ROW_LENGTH)),
            skip_pixels: self.int_if(&rows, pick(GL_PACK_SKIP_PIXELS, GL_UNPACK_SKIP_PIXELS)),
            skip_rows: self.int_if(&rows, pick(GL_PACK_SKIP_ROWS, GL_UNPACK_SKIP_ROWS)),
            image_height: self.int_if(&images, pick(GL_PACK_IMAGE_HEIGHT, GL_UNPACK_IMAGE_HEIGHT)),
            skip_images: self.int_if(&images, pick(GL_PACK_SKIP_IMAGES, GL_UNPACK_SKIP_IMAGES)),
            block: [0, 1, 2].map(|axis| if block_bytes == 0 { 0 } else { self.int(block + axis) }),
            block_bytes,
        }
    }
}

struct Question<'a> {
    driver: Option<&'a Driver>,
    function: &'static Function,
    words: &'a [u64],
    at: usize,
    size: Size,
    output: bool,
}

impl Question<'_> {
    fn uint(&self, at: u8) -> u32 {
        self.words[usize::from(at)] as u32
    }

    /// A negative count is an error, and nothing is read.
    fn count(&self, at: u8) -> u64 {
        let word = self.words[usize::from(at)];
        if self.function.params[usize::from(at)].ty.is_signed() && (word as i64) < 0 {
            0
        } else {
            word
        }
    }

    fn named(&self, name: &str) -> Option<u8> {
        self.function.position(name).map(|at| at as u8)
    }

    fn dimensions(&self, width: u8, height: u8, depth: u8) -> Dimensions {
        let side = |at: u8| (at != ABSENT).then(|| self.count(at) as u32);
        Dimensions {
            width: side(width).unwrap_or(1),
            height: side(height).unwrap_or(1),
            depth: side(depth),
        }
    }

    fn store(&self) -> Option<PixelStore> {
        Some(self.driver?.pixel_store(self.output))
    }

    fn layout(&self) -> Option<Layout> {
        let element = self.function.params[self.at].ty.bytes() as u64;
        let elements = |count: u64| Some(Layout::flat(count.saturating_mul(element)));
        let bytes =
            |count: u8, each: u64| Some(Layout::flat(self.count(count).saturating_mul(each)));
        let span = |stride: u8, order: u8| self.count(stride) * self.count(order).saturating_sub(1);
        match self.size {
            Size::Fixed(count) => elements(count.into()),
            Size::Count(count, times) => elements(self.count(count).saturating_mul(times.into())),
            Size::Kept(count) | Size::TextInto(count) | Size::Transfer(count) => {
                elements(self.count(count))
            }
            Size::ByName(pname) => elements(values_of(self.uint(pname))),
            Size::QueryResult => elements(1),
            Size::ClearValue(buffer) => elements(if self.uint(buffer) == GL_COLOR { 4 } else { 1 }),
            Size::Pixel(format, ty) => {
                Some(Layout::flat(pixel_bits(self.uint(format), self.uint(ty))?.div_ceil(8)))
            }
            Size::Indices(count, ty) => bytes(count, index_bytes(self.uint(ty))?),
            Size::Lists(count, ty) => bytes(count, list_name_bytes(self.uint(ty))?),
            Size::Curve(target, stride, order) => {
                elements(span(stride, order) + control_point_values(self.uint(target))?)
            }
            Size::Patch(target, u_stride, u_order, v_stride, v_order) => elements(
                span(u_stride, u_order)
                    + span(v_stride, v_order)
                    + control_point_values(self.uint(target))?,
            ),
            Size::Indirect => self.commands(),
            Size::Image(_, _, _, _, _) | Size::Compressed(_) if self.is_proxy() => Some(FAILED),
            Size::Image(format, ty, width, height, depth) => {
                let bits = pixel_bits(self.uint(format), self.uint(ty))?;
                self.bounded(self.store()?.layout(bits, self.dimensions(width, height, depth)))
            }
            Size::Bitmap(width, height) => {
                Some(self.store()?.layout(1, self.dimensions(width, height, ABSENT)))
            }
            Size::Stipple => self.bounded(
                self.store()?.layout(1, Dimensions { width: 32, height: 32, depth: None }),
            ),
            Size::Compressed(size) => {
                let [width, height, depth] =
                    ["width", "height", "depth"].map(|name| self.named(name).unwrap_or(ABSENT));
                let spread = self.store()?.compressed_layout(self.dimensions(width, height, depth));
                Some(Layout::flat(spread.map_or(0, |layout| layout.end()).max(self.count(size))))
            }
            Size::Level(format, ty) => {
                let bits = pixel_bits(self.uint(format), self.uint(ty))?;
                self.bounded(self.store()?.layout(bits, self.level_dimensions()?.0))
            }
            Size::CompressedLevel => {
                let (size, faces) = self.level_dimensions()?;
                (self.level_parameter(GL_TEXTURE_COMPRESSED)? != 0).then_some(())?;
                let flat =
                    u64::from(self.level_parameter(GL_TEXTURE_COMPRESSED_IMAGE_SIZE)?) * faces;
                self.bounded(self.store()?.compressed_layout(size).unwrap_or(Layout::flat(flat)))
            }
            Size::PixelMap(map) => match self.uint(map) {
                map @ GL_PIXEL_MAP_I_TO_I..=GL_PIXEL_MAP_A_TO_A if self.driver?.knows(map) => {
                    let size =
                        self.driver?.int(map - GL_PIXEL_MAP_I_TO_I + GL_PIXEL_MAP_I_TO_I_SIZE);
                    self.bounded(elements(size.into())?)
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// A robust read-back fails, and writes nothing, if its buffer is too small.
    fn bounded(&self, layout: Layout) -> Option<Layout> {
        let room = self.output.then(|| self.named("bufSize")).flatten();
        Some(if room.is_some_and(|room| layout.end() > self.count(room)) { FAILED } else { layout })
    }

    /// A proxy target only asks whether the image would fit, and reads no pixels.
    fn is_proxy(&self) -> bool {
        let name = self
            .named("target")
            .and_then(|at| gltape_api::enum_name(gltape_api::Group::Any, self.uint(at)));
        name.is_some_and(|name| name.starts_with("GL_PROXY_"))
    }

    fn commands(&self) -> Option<Layout> {
        let mut words = self.words.to_vec();
        words[self.at] = 0;
        let call = Call {
            function: self.function,
            words: &words,
            pointers: [Pointer::Omitted].into_iter().collect(),
        };
        match Draw::of(&call)?.form {
            Form::Indirect(indirect) => Some(Layout::flat(indirect.bytes())),
            _ => None,
        }
    }

    /// The target that a texture read-back reads from, if its arguments are good enough to ask about.
    fn level_target(&self) -> Option<u32> {
        let driver = self.driver?;
        let level = self.words[usize::from(self.named("level").or(self.named("lod"))?)];
        let target = match (self.named("target"), self.named("texture")) {
            (Some(target), _) => self.uint(target),
            (None, Some(texture)) if driver.run(glIsTexture, &[self.uint(texture).into()]) != 0 => {
                driver.texture_target(self.uint(texture))?
            }
            _ => return None,
        };
        let largest = match target {
            GL_TEXTURE_1D | GL_TEXTURE_2D | GL_TEXTURE_1D_ARRAY | GL_TEXTURE_2D_ARRAY => {
                GL_MAX_TEXTURE_SIZE
            }
            GL_TEXTURE_3D => GL_MAX_3D_TEXTURE_SIZE,
            GL_TEXTURE_CUBE_MAP if self.named("target").is_some() => return None,
            GL_TEXTURE_CUBE_MAP
            | GL_TEXTURE_CUBE_MAP_ARRAY
            | GL_TEXTURE_CUBE_MAP_POSITIVE_X..=GL_TEXTURE_CUBE_MAP_NEGATIVE_Z => {
                GL_MAX_CUBE_MAP_TEXTURE_SIZE
            }
            GL_TEXTURE_RECTANGLE if level == 0 => GL_MAX_TEXTURE_SIZE,
            _ => return None,
        };
        let offered = !driver.features.is_es() && driver.knows(target);
        (offered && level <= driver.int(largest).checked_ilog2()?.into()).then_some(target)
    }

    fn level_parameter(&self, pname: u32) -> Option<u32> {
        // Each form of read-back has a form of this question, with the same leading parameters.
        let leading = usize::from(self.named("level").or(self.named("lod"))?) + 1;
        let ask: Id = match (self.function.params[0].name, leading) {
            ("target", _) => glGetTexLevelParameteriv,
            ("texunit", _) => glGetMultiTexLevelParameterivEXT,
            (_, 2) => glGetTextureLevelParameteriv,
            _ => glGetTextureLevelParameterivEXT,
        };
        let args: Vec<u32> =
            self.words[..leading].iter().map(|&word| word as u32).chain([pname]).collect();
        self.driver.filter(|driver| driver.offers(ask)).map(|driver| driver.ask_one(ask, &args))
    }

    /// The size of the level, and the number of cube faces that are read together.
    fn level_dimensions(&self) -> Option<(Dimensions, u64)> {
        let target = self.level_target()?;
        let depth = match target {
            GL_TEXTURE_CUBE_MAP => Some(6),
            GL_TEXTURE_3D | GL_TEXTURE_2D_ARRAY | GL_TEXTURE_CUBE_MAP_ARRAY => {
                Some(self.level_parameter(GL_TEXTURE_DEPTH)?)
            }
            _ => None,
        };
        let (width, height) =
            (self.level_parameter(GL_TEXTURE_WIDTH)?, self.level_parameter(GL_TEXTURE_HEIGHT)?);
        Some((
            Dimensions { width, height, depth },
            if target == GL_TEXTURE_CUBE_MAP { 6 } else { 1 },
        ))
    }
}

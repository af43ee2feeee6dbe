//! What the table says about a function and its parameters.

use crate::generated::functions::FUNCTIONS;
use crate::{Availability, Group, Id};
use std::fmt;

/// The most parameters that any function has.
pub const MAX_PARAMS: usize = 23;
/// The most data pointers that any function has.
pub const MAX_POINTERS: usize = 8;
/// In a [`Size`], the position of a parameter that the function lacks.
pub const ABSENT: u8 = u8::MAX;

/// The type of a value, or of the elements behind a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Bool,
    Char,
    /// What a `void *` points to.
    Byte,
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
    Enum(Group),
    Bits(Group),
    /// A pointer-sized value that is passed around and never read through.
    Handle,
}

impl Scalar {
    /// Its size in memory.
    pub const fn bytes(self) -> usize {
        match self {
            Self::Bool | Self::Char | Self::Byte | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 | Self::Enum(_) | Self::Bits(_) => 4,
            Self::I64 | Self::U64 | Self::F64 | Self::Handle => 8,
        }
    }

    pub const fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    pub const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// The *word* of a value whose upper bits are unspecified, as in a register: signed integers are
    /// sign-extended, and everything else, floats' bits included, is zero-extended.
    #[inline]
    pub const fn word(self, raw: u64) -> u64 {
        let unused = 64 - 8 * self.bytes() as u32;
        if self.is_signed() {
            ((raw << unused) as i64 >> unused) as u64
        } else {
            raw << unused >> unused
        }
    }

    /// The number that a word of this type stands for.
    #[inline]
    pub fn number(self, word: u64) -> f64 {
        match self {
            Self::F32 => f32::from_bits(word as u32).into(),
            Self::F64 => f64::from_bits(word),
            _ if self.is_signed() => word as i64 as f64,
            _ => word as f64,
        }
    }
}

/// What kind of thing a number names. Such numbers differ from driver to driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Buffer,
    DisplayList,
    Framebuffer,
    Program,
    ProgramPipeline,
    Query,
    Renderbuffer,
    Sampler,
    Shader,
    Sync,
    Texture,
    TransformFeedback,
    VertexArray,
    /// A uniform location, of the `program` parameter or else of the program in use.
    Location,
    UniformBlock,
    StorageBlock,
    /// An object whose kind the parameter at this position gives: see [`Class::of_kind`].
    ByKind(u8),
}

impl Class {
    /// The class that an object identifier or an image target stands for.
    pub fn of_kind(kind: u32) -> Option<Self> {
        use crate::constants::*;
        Some(match kind {
            GL_BUFFER | GL_BUFFER_OBJECT_EXT | GL_BUFFER_OBJECT_APPLE => Self::Buffer,
            GL_DISPLAY_LIST => Self::DisplayList,
            GL_FRAMEBUFFER => Self::Framebuffer,
            GL_PROGRAM | GL_PROGRAM_OBJECT_EXT => Self::Program,
            GL_PROGRAM_PIPELINE | GL_PROGRAM_PIPELINE_OBJECT_EXT => Self::ProgramPipeline,
            GL_QUERY | GL_QUERY_OBJECT_EXT => Self::Query,
            GL_RENDERBUFFER => Self::Renderbuffer,
            GL_SAMPLER => Self::Sampler,
            GL_SHADER | GL_SHADER_OBJECT_EXT => Self::Shader,
            GL_TRANSFORM_FEEDBACK => Self::TransformFeedback,
            GL_VERTEX_ARRAY | GL_VERTEX_ARRAY_OBJECT_EXT => Self::VertexArray,
            GL_TEXTURE
            | GL_TEXTURE_1D
            | GL_TEXTURE_1D_ARRAY
            | GL_TEXTURE_2D
            | GL_TEXTURE_2D_ARRAY
            | GL_TEXTURE_2D_MULTISAMPLE
            | GL_TEXTURE_2D_MULTISAMPLE_ARRAY
            | GL_TEXTURE_3D
            | GL_TEXTURE_CUBE_MAP
            | GL_TEXTURE_CUBE_MAP_ARRAY
            | GL_TEXTURE_RECTANGLE => Self::Texture,
            _ => return None,
        })
    }
}

/// How much memory lies behind a pointer. Fields of type `u8` are parameter positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// This many elements.
    Fixed(u16),
    /// A parameter times a factor, in elements.
    Count(u8, u16),
    /// As many elements as the `pname` at this position has.
    ByName(u8),
    /// Text that ends with a NUL. Stored without it, as all text is.
    Text,
    /// Text of a given length, or up to a NUL if that is negative.
    TextOf(u8),
    /// Text of a given length, or up to a NUL if that is not positive.
    Marker(u8),
    /// Text that the driver writes into a buffer of a given size.
    TextInto(u8),
    /// A count of texts that end with a NUL. Each is stored after its length, a little-endian `u32`.
    Texts(u8),
    /// The same with an array of lengths: count, lengths.
    TextsOf(u8, u8),
    /// Name and value pairs up to 0 or `EGL_NONE`.
    Attributes,
    /// Pixels under the pixel-store state, or an offset into the pixel buffer: format, type, width,
    /// height, depth.
    Image(u8, u8, u8, u8, u8),
    /// An image of one bit a pixel: width, height.
    Bitmap(u8, u8),
    /// A 32 by 32 bitmap.
    Stipple,
    /// A compressed image of a given size, or an offset into the unpack buffer.
    Compressed(u8),
    /// A given number of elements, or an offset into the pixel buffer.
    Transfer(u8),
    /// A whole texture level, or an offset into the pack buffer: format, type.
    Level(u8, u8),
    CompressedLevel,
    /// The pixel map named at this position, or an offset into the pack buffer.
    PixelMap(u8),
    /// An answer of the imaging subset, which is not stored, or an offset into the pack buffer.
    Packed,
    /// One pixel, whatever the pixel-store state: format, type.
    Pixel(u8, u8),
    /// The value for the `glClearBuffer` buffer named at this position.
    ClearValue(u8),
    /// Vertex indices, or an offset into the element buffer: count, type.
    Indices(u8, u8),
    /// Draw commands, or an offset into the indirect buffer.
    Indirect,
    /// A vertex array: an offset, or an address that is read only by later draws.
    Array,
    /// Display list names: count, type.
    Lists(u8, u8),
    /// Evaluator control points: target, stride, order.
    Curve(u8, u8, u8),
    /// The same in two dimensions: target, then stride and order twice.
    Patch(u8, u8, u8, u8, u8),
    /// One element, or an offset into the query buffer.
    QueryResult,
    /// A given number of elements that the driver keeps and writes later.
    Kept(u8),
    /// The value of a uniform, whose size only the program's reflection gives.
    Uniform,
    /// An answer that is not stored, and that nothing in a replay depends on.
    Answer,
    /// No rule. A call that passes such a pointer is reported as not captured.
    Unknown,
}

/// The memory behind a pointer parameter.
#[derive(Clone, Copy, Debug)]
pub struct Pointee {
    /// The driver writes it.
    pub output: bool,
    pub size: Size,
}

impl Pointee {
    /// The target whose buffer, if there is one, turns the pointer into an offset.
    pub fn offset_target(self) -> Option<u32> {
        use crate::constants::*;
        match self.size {
            Size::Indices(..) => Some(GL_ELEMENT_ARRAY_BUFFER),
            Size::Indirect => Some(GL_DRAW_INDIRECT_BUFFER),
            Size::QueryResult => Some(GL_QUERY_BUFFER),
            Size::Image(..)
            | Size::Bitmap(..)
            | Size::Stipple
            | Size::Compressed(_)
            | Size::Transfer(_)
            | Size::Level(..)
            | Size::CompressedLevel
            | Size::PixelMap(_)
            | Size::Packed => {
                Some(if self.output { GL_PIXEL_PACK_BUFFER } else { GL_PIXEL_UNPACK_BUFFER })
            }
            _ => None,
        }
    }
}

/// A parameter or a result.
#[derive(Clone, Copy, Debug)]
pub struct Param {
    pub name: &'static str,
    /// For a pointer, the type of its elements.
    pub ty: Scalar,
    pub class: Option<Class>,
    pub pointee: Option<Pointee>,
    /// Of the argument itself: the bits of its word that count, and its sign bit if it has one.
    mask: u64,
    sign: u64,
}

impl Param {
    /// The type of the argument itself.
    #[inline]
    pub const fn passed_as(&self) -> Scalar {
        if self.pointee.is_some() { Scalar::Handle } else { self.ty }
    }

    /// [`Scalar::word`] for the argument itself, without a branch.
    #[inline]
    pub const fn word(&self, raw: u64) -> u64 {
        (raw & self.mask ^ self.sign).wrapping_sub(self.sign)
    }

    pub(crate) const fn of(self, class: Class) -> Self {
        Self { class: Some(class), ..self }
    }
}

/// What a function is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Any GL function that is none of the others.
    Command,
    /// Draws from vertex arrays.
    Draw,
    /// Answers a question and changes nothing, unless it writes to the query buffer.
    Query,
    /// Copies pixels or buffer contents out.
    Readback,
    /// Ends a frame.
    Swap,
    /// Any other GLX or EGL function.
    Window,
    /// Depends on something that a trace cannot hold, such as another API's memory or a GPU address.
    Foreign,
}

/// An entry point.
pub struct Function {
    pub name: &'static str,
    pub id: Id,
    /// The function that this one is an `ARB`, `EXT` or other alias of, with the same parameters in
    /// the same order; else `id`.
    pub canonical: Id,
    pub role: Role,
    pub params: &'static [Param],
    pub result: Option<Param>,
    /// Empty for GLX and EGL.
    pub availability: Availability,
    /// How many of its parameters point to data, and how many are floats.
    pub pointers: u8,
    pub floats: u8,
}

impl Function {
    /// Every function, sorted by name; a function's position is its `id`.
    pub fn all() -> &'static [Function] {
        &FUNCTIONS
    }

    pub fn by_name(name: &str) -> Option<&'static Function> {
        FUNCTIONS.binary_search_by(|function| function.name.cmp(name)).ok().map(|at| &FUNCTIONS[at])
    }

    /// The position of the parameter with this name.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.params.iter().position(|param| param.name == name)
    }

    /// For a multi-bind function, the position of its names. If they are null, no array is read.
    #[inline]
    pub fn multi_bind_names(&self) -> Option<usize> {
        match self.canonical {
            Id::glBindVertexBuffers
            | Id::glBindTextures
            | Id::glBindSamplers
            | Id::glBindImageTextures => Some(2),
            Id::glBindBuffersBase | Id::glBindBuffersRange | Id::glVertexArrayVertexBuffers => {
                Some(3)
            }
            _ => None,
        }
    }

    /// Whether it belongs to GLX or EGL, and so needs no current context.
    pub fn is_window_system(&self) -> bool {
        self.name.starts_with("glX") || self.name.starts_with("egl")
    }
}

impl Id {
    #[inline]
    pub fn function(self) -> &'static Function {
        &FUNCTIONS[self as usize]
    }
}

impl fmt::Debug for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.function().name)
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

// The generated table is written in terms of these.

pub(crate) const fn value(name: &'static str, ty: Scalar) -> Param {
    let mask = u64::MAX >> (64 - 8 * ty.bytes());
    Param {
        name,
        ty,
        class: None,
        pointee: None,
        mask,
        sign: if ty.is_signed() { mask / 2 + 1 } else { 0 },
    }
}

pub(crate) const fn input(name: &'static str, ty: Scalar, size: Size) -> Param {
    Param { pointee: Some(Pointee { output: false, size }), ty, ..value(name, Scalar::Handle) }
}

pub(crate) const fn output(name: &'static str, ty: Scalar, size: Size) -> Param {
    Param { pointee: Some(Pointee { output: true, size }), ty, ..value(name, Scalar::Handle) }
}

pub(crate) const fn function(
    name: &'static str,
    id: Id,
    canonical: Id,
    role: Role,
    params: &'static [Param],
    result: Option<Param>,
    availability: Availability,
) -> Function {
    let (mut at, mut pointers, mut floats) = (0, 0, 0);
    while at < params.len() {
        pointers += params[at].pointee.is_some() as u8;
        floats += params[at].passed_as().is_float() as u8;
        at += 1;
    }
    Function { name, id, canonical, role, params, result, availability, pointers, floats }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pointees(function: &Function) -> impl Iterator<Item = Pointee> {
        function.params.iter().filter_map(|param| param.pointee)
    }

    #[test]
    fn the_table_is_sorted_and_within_its_bounds() {
        for (position, function) in Function::all().iter().enumerate() {
            assert_eq!(function.id as usize, position);
            assert_eq!(Function::by_name(function.name).unwrap().id, function.id);
            assert!(function.params.len() <= MAX_PARAMS, "{function:?}");
            assert!(pointees(function).count() <= MAX_POINTERS, "{function:?}");
        }
    }

    #[test]
    fn every_pointer_of_a_gl_or_es_version_or_arb_or_khr_extension_has_a_size() {
        let unsized_names: Vec<_> = Function::all()
            .iter()
            .filter(|f| {
                f.availability.in_a_version() || f.name.ends_with("ARB") || f.name.ends_with("KHR")
            })
            .filter(|f| pointees(f).any(|pointee| pointee.size == Size::Unknown))
            .map(|f| f.name)
            .collect();
        // The two arrays of vertex blending, which no driver for Linux offers.
        assert_eq!(unsized_names, ["glMatrixIndexPointerARB", "glWeightPointerARB"]);
    }

    #[test]
    fn a_vector_is_as_long_as_its_name_says() {
        for function in Function::all().iter().filter(|function| function.role == Role::Command) {
            let digits: Vec<u16> = function
                .name
                .replace("64", "")
                .chars()
                .filter_map(|c| Some(c.to_digit(10)? as u16))
                .collect();
            let expected = match digits[..] {
                [n] if function.name.contains("UniformMatrix") => n * n,
                [columns, rows] if function.name.contains("UniformMatrix") => columns * rows,
                [n] if function.name.contains("Uniform")
                    || function.name.starts_with("glVertexAttrib") =>
                {
                    n
                }
                _ => continue,
            };
            if let Some(Size::Fixed(n) | Size::Count(_, n)) =
                pointees(function).last().map(|p| p.size)
            {
                assert!(n == expected || function.name.contains("AttribP"), "{function:?}: {n}");
            }
        }
    }

    #[test]
    fn aliases_fold_but_namesakes_do_not() {
        assert_eq!(Id::glBindBufferARB.function().canonical, Id::glBindBuffer);
        assert_eq!(Id::glBindFramebufferOES.function().canonical, Id::glBindFramebuffer);
        assert_eq!(Id::glGetProgramivARB.function().canonical, Id::glGetProgramivARB);
        assert_eq!(Id::glVertexPointerEXT.function().canonical, Id::glVertexPointerEXT);
    }

    #[test]
    fn a_word_ignores_the_upper_bits_of_a_register() {
        assert_eq!(Scalar::I32.word(0xdead_beef_ffff_ffff) as i64, -1);
        assert_eq!(value("", Scalar::I16).word(0x1234_8000) as i64, -32768);
        assert_eq!(value("", Scalar::I64).word(u64::MAX), u64::MAX);
        assert_eq!(input("", Scalar::I8, Size::Text).word(1 << 40), 1 << 40);
        assert_eq!(Scalar::U8.word(0x1234), 0x34);
        assert_eq!(Scalar::Handle.word(u64::MAX), u64::MAX);
    }
}

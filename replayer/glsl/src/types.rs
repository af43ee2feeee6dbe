//! GLSL's types.

use crate::tree::Qualifiers;
use crate::{Dimension, SamplerType, Scalar};
use gltape_api::constants as gl;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::sync::{Arc, LazyLock};

/// A scalar, a vector (one column) or a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    pub scalar: Scalar,
    pub columns: u8,
    pub rows: u8,
}

impl Shape {
    pub fn components(self) -> usize {
        usize::from(self.columns * self.rows)
    }

    pub fn is_scalar(self) -> bool {
        self.rows == 1
    }

    pub fn is_matrix(self) -> bool {
        self.columns > 1
    }

    pub fn is_integer(self) -> bool {
        matches!(self.scalar, Scalar::Int | Scalar::Uint)
    }

    pub fn of(self, scalar: Scalar) -> Shape {
        Shape { scalar, ..self }
    }
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) enum Type {
    Void,
    Numeric(Shape),
    Sampler(SamplerType),
    Counter,
    /// A length of 0 is one that was not given.
    Array(Arc<Type>, u32),
    /// A structure or an interface block.
    Struct(Arc<Struct>),
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub name: String,
    pub ty: Type,
    pub qualifiers: Qualifiers,
}

#[derive(Debug)]
pub(crate) struct Struct {
    pub name: String,
    pub fields: Vec<Field>,
    /// Where each field starts, in words, and then the size of the whole.
    starts: Vec<u32>,
    depth: u32,
    opaque: bool,
    open_ended: bool,
    /// Of its name and members. A walk over nested structures could take exponential time.
    digest: u64,
}

impl Struct {
    pub fn new(name: String, fields: Vec<Field>) -> Arc<Struct> {
        let mut starts = vec![0u32];
        for field in &fields {
            starts.push(starts[starts.len() - 1].saturating_add(field.ty.words()));
        }
        let depth = 1 + fields.iter().map(|field| field.ty.depth()).max().unwrap_or(0);
        let opaque = fields.iter().any(|field| field.ty.has_opaque());
        let open_ended = fields.iter().any(|field| field.ty.is_unsized());
        // The key is random, so that no source can aim at a collision.
        static KEY: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        let members: Vec<_> = fields.iter().map(|field| (&field.name, &field.ty)).collect();
        let digest = KEY.hash_one((&name, members));
        Arc::new(Struct { name, fields, starts, depth, opaque, open_ended, digest })
    }

    pub fn start(&self, field: usize) -> u32 {
        self.starts[field]
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| field.name == name)
    }
}

/// Structures are equal across shaders if their names and members are.
impl PartialEq for Struct {
    fn eq(&self, other: &Struct) -> bool {
        self.digest == other.digest
    }
}

impl Hash for Struct {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.digest);
    }
}

impl Type {
    pub const BOOL: Type = Type::vector(Scalar::Bool, 1);
    pub const INT: Type = Type::vector(Scalar::Int, 1);
    pub const UINT: Type = Type::vector(Scalar::Uint, 1);
    pub const FLOAT: Type = Type::vector(Scalar::Float, 1);

    pub const fn vector(scalar: Scalar, rows: usize) -> Type {
        Type::Numeric(Shape { scalar, columns: 1, rows: rows as u8 })
    }

    pub fn matrix(columns: u8, rows: u8) -> Type {
        Type::Numeric(Shape { scalar: Scalar::Float, columns, rows })
    }

    pub fn array(self, length: u32) -> Type {
        Type::Array(Arc::new(self), length)
    }

    pub fn shape(&self) -> Option<Shape> {
        match self {
            Type::Numeric(shape) => Some(*shape),
            _ => None,
        }
    }

    pub fn length(&self) -> Option<u32> {
        match self {
            Type::Array(_, length) => Some(*length),
            _ => None,
        }
    }

    /// What indexing gives, and how many of them there are.
    pub fn element(&self) -> Option<(Type, u32)> {
        match *self {
            Type::Array(ref element, length) => Some(((**element).clone(), length)),
            Type::Numeric(Shape { scalar, columns: 1, rows: rows @ 2.. }) => {
                Some((Type::vector(scalar, 1), rows.into()))
            }
            Type::Numeric(Shape { scalar, columns: columns @ 2.., rows }) => {
                Some((Type::vector(scalar, rows.into()), columns.into()))
            }
            _ => None,
        }
    }

    /// The type without any of its array dimensions.
    pub fn innermost(&self) -> &Type {
        match self {
            Type::Array(element, _) => element.innermost(),
            other => other,
        }
    }

    /// The same arrays around another type.
    pub fn with_innermost(&self, inner: Type) -> Type {
        match self {
            Type::Array(element, length) => element.with_innermost(inner).array(*length),
            _ => inner,
        }
    }

    /// How many of its innermost type it holds.
    pub fn elements(&self) -> u32 {
        self.with_innermost(Type::INT).words()
    }

    /// The number of scalars, saturated. An array of no length counts as one element.
    pub fn words(&self) -> u32 {
        match self {
            Type::Void => 0,
            Type::Numeric(shape) => shape.components() as u32,
            Type::Sampler(_) | Type::Counter => 1,
            Type::Array(element, length) => element.words().saturating_mul((*length).max(1)),
            Type::Struct(members) => members.start(members.fields.len()),
        }
    }

    pub fn depth(&self) -> u32 {
        match self {
            Type::Array(element, _) => 1 + element.depth(),
            Type::Struct(members) => members.depth,
            _ => 0,
        }
    }

    pub fn has_opaque(&self) -> bool {
        match self.innermost() {
            Type::Struct(members) => members.opaque,
            other => matches!(other, Type::Sampler(_) | Type::Counter),
        }
    }

    pub fn is_unsized(&self) -> bool {
        match self {
            Type::Array(element, length) => *length == 0 || element.is_unsized(),
            Type::Struct(members) => members.open_ended,
            _ => false,
        }
    }

    /// Visits the types without members or elements that it is made of, in order.
    pub fn leaves(&self, visit: &mut impl FnMut(&Type)) {
        match self {
            Type::Array(element, length) => {
                (0..(*length).max(1)).for_each(|_| element.leaves(visit))
            }
            Type::Struct(members) => members.fields.iter().for_each(|field| field.ty.leaves(visit)),
            leaf => visit(leaf),
        }
    }

    /// The kind of each scalar in it; `None` for a sampler or a counter.
    pub fn scalars(&self) -> Vec<Option<Scalar>> {
        let mut scalars = Vec::new();
        self.leaves(&mut |leaf| {
            let scalar = leaf.shape().map(|shape| shape.scalar);
            scalars.extend(std::iter::repeat_n(scalar, leaf.words() as usize));
        });
        scalars
    }

    /// How many locations it takes as an input or output.
    pub fn locations(&self) -> u32 {
        let mut count = 0;
        self.leaves(&mut |leaf| count += leaf.shape().map_or(1, |shape| u32::from(shape.columns)));
        count
    }

    /// The GL enum of its innermost type.
    pub fn gl_enum(&self) -> u32 {
        match self.innermost() {
            Type::Numeric(shape) if shape.is_matrix() => {
                MATRICES[usize::from(shape.columns) - 2][usize::from(shape.rows) - 2]
            }
            Type::Numeric(shape) => VECTORS[shape.scalar as usize][usize::from(shape.rows) - 1],
            Type::Sampler(ty) => {
                sampler_row(*ty).map_or(gl::GL_NONE, |row| row.3[sampler_column(*ty)])
            }
            Type::Counter => gl::GL_UNSIGNED_INT_ATOMIC_COUNTER,
            _ => gl::GL_NONE,
        }
    }
}

const VECTORS: [[u32; 4]; 4] = [
    [gl::GL_FLOAT, gl::GL_FLOAT_VEC2, gl::GL_FLOAT_VEC3, gl::GL_FLOAT_VEC4],
    [gl::GL_INT, gl::GL_INT_VEC2, gl::GL_INT_VEC3, gl::GL_INT_VEC4],
    [
        gl::GL_UNSIGNED_INT,
        gl::GL_UNSIGNED_INT_VEC2,
        gl::GL_UNSIGNED_INT_VEC3,
        gl::GL_UNSIGNED_INT_VEC4,
    ],
    [gl::GL_BOOL, gl::GL_BOOL_VEC2, gl::GL_BOOL_VEC3, gl::GL_BOOL_VEC4],
];

const MATRICES: [[u32; 3]; 3] = [
    [gl::GL_FLOAT_MAT2, gl::GL_FLOAT_MAT2x3, gl::GL_FLOAT_MAT2x4],
    [gl::GL_FLOAT_MAT3x2, gl::GL_FLOAT_MAT3, gl::GL_FLOAT_MAT3x4],
    [gl::GL_FLOAT_MAT4x2, gl::GL_FLOAT_MAT4x3, gl::GL_FLOAT_MAT4],
];

/// A target's name in GLSL, its dimension, whether it is arrayed, and the enums of its float,
/// signed, unsigned and shadow samplers.
type SamplerRow = (&'static str, Dimension, bool, [u32; 4]);

#[rustfmt::skip]
pub(crate) const SAMPLERS: [SamplerRow; 11] = {
    use gl::*;
    use Dimension::*;
    [
        ("1D", One, false, [GL_SAMPLER_1D, GL_INT_SAMPLER_1D, GL_UNSIGNED_INT_SAMPLER_1D, GL_SAMPLER_1D_SHADOW]),
        ("2D", Two, false, [GL_SAMPLER_2D, GL_INT_SAMPLER_2D, GL_UNSIGNED_INT_SAMPLER_2D, GL_SAMPLER_2D_SHADOW]),
        ("3D", Three, false, [GL_SAMPLER_3D, GL_INT_SAMPLER_3D, GL_UNSIGNED_INT_SAMPLER_3D, GL_NONE]),
        ("Cube", Cube, false, [GL_SAMPLER_CUBE, GL_INT_SAMPLER_CUBE, GL_UNSIGNED_INT_SAMPLER_CUBE, GL_SAMPLER_CUBE_SHADOW]),
        ("2DRect", Rectangle, false, [GL_SAMPLER_2D_RECT, GL_INT_SAMPLER_2D_RECT, GL_UNSIGNED_INT_SAMPLER_2D_RECT, GL_SAMPLER_2D_RECT_SHADOW]),
        ("Buffer", Buffer, false, [GL_SAMPLER_BUFFER, GL_INT_SAMPLER_BUFFER, GL_UNSIGNED_INT_SAMPLER_BUFFER, GL_NONE]),
        ("2DMS", Multisample, false, [GL_SAMPLER_2D_MULTISAMPLE, GL_INT_SAMPLER_2D_MULTISAMPLE, GL_UNSIGNED_INT_SAMPLER_2D_MULTISAMPLE, GL_NONE]),
        ("1DArray", One, true, [GL_SAMPLER_1D_ARRAY, GL_INT_SAMPLER_1D_ARRAY, GL_UNSIGNED_INT_SAMPLER_1D_ARRAY, GL_SAMPLER_1D_ARRAY_SHADOW]),
        ("2DArray", Two, true, [GL_SAMPLER_2D_ARRAY, GL_INT_SAMPLER_2D_ARRAY, GL_UNSIGNED_INT_SAMPLER_2D_ARRAY, GL_SAMPLER_2D_ARRAY_SHADOW]),
        ("CubeArray", Cube, true, [GL_SAMPLER_CUBE_MAP_ARRAY, GL_INT_SAMPLER_CUBE_MAP_ARRAY, GL_UNSIGNED_INT_SAMPLER_CUBE_MAP_ARRAY, GL_SAMPLER_CUBE_MAP_ARRAY_SHADOW]),
        ("2DMSArray", Multisample, true, [GL_SAMPLER_2D_MULTISAMPLE_ARRAY, GL_INT_SAMPLER_2D_MULTISAMPLE_ARRAY, GL_UNSIGNED_INT_SAMPLER_2D_MULTISAMPLE_ARRAY, GL_NONE]),
    ]
};

pub(crate) fn sampler_row(ty: SamplerType) -> Option<&'static SamplerRow> {
    SAMPLERS.iter().find(|row| (row.1, row.2) == (ty.dimension, ty.arrayed))
}

fn sampler_column(ty: SamplerType) -> usize {
    if ty.shadow { 3 } else { ty.scalar as usize }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix = |scalar: Scalar| ["", "i", "u", "b"][scalar as usize];
        match self {
            Type::Void => f.write_str("void"),
            Type::Counter => f.write_str("atomic_uint"),
            Type::Struct(members) => f.write_str(&members.name),
            Type::Numeric(Shape { scalar, rows: 1, .. }) => {
                f.write_str(["float", "int", "uint", "bool"][*scalar as usize])
            }
            Type::Numeric(Shape { scalar, columns: 1, rows }) => {
                write!(f, "{}vec{rows}", prefix(*scalar))
            }
            Type::Numeric(Shape { columns, rows, .. }) if columns == rows => write!(f, "mat{rows}"),
            Type::Numeric(Shape { columns, rows, .. }) => write!(f, "mat{columns}x{rows}"),
            Type::Sampler(ty) => {
                let target = sampler_row(*ty).map_or("", |row| row.0);
                write!(
                    f,
                    "{}sampler{target}{}",
                    prefix(ty.scalar),
                    if ty.shadow { "Shadow" } else { "" }
                )
            }
            Type::Array(..) => {
                write!(f, "{}", self.innermost())?;
                let mut ty = self;
                while let Type::Array(element, length) = ty {
                    if *length == 0 {
                        f.write_str("[]")?
                    } else {
                        write!(f, "[{length}]")?
                    }
                    ty = element;
                }
                Ok(())
            }
        }
    }
}

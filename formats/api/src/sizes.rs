//! Element counts and sizes that depend on an enum.

use crate::constants::*;
use crate::pixels::{component_bytes, packed_bytes};

/// How many values a state variable or parameter has. Lists whose length is another state variable,
/// such as `GL_COMPRESSED_TEXTURE_FORMATS`, count as empty.
pub fn values_of(pname: u32) -> u64 {
    match pname {
        GL_COMPRESSED_TEXTURE_FORMATS
        | GL_PROGRAM_BINARY_FORMATS
        | GL_SHADER_BINARY_FORMATS
        | GL_UNIFORM_BLOCK_ACTIVE_UNIFORM_INDICES
        | GL_ATOMIC_COUNTER_BUFFER_ACTIVE_ATOMIC_COUNTER_INDICES
        | GL_COMPATIBLE_SUBROUTINES => 0,

        GL_ALIASED_LINE_WIDTH_RANGE
        | GL_ALIASED_POINT_SIZE_RANGE
        | GL_DEPTH_BOUNDS_EXT
        | GL_DEPTH_RANGE
        | GL_LINE_WIDTH_RANGE
        | GL_MAP1_GRID_DOMAIN
        | GL_MAP2_GRID_SEGMENTS
        | GL_MAX_VIEWPORT_DIMS
        | GL_PATCH_DEFAULT_INNER_LEVEL
        | GL_POINT_SIZE_RANGE
        | GL_POLYGON_MODE
        | GL_SAMPLE_POSITION
        | GL_VIEWPORT_BOUNDS_RANGE => 2,

        GL_COLOR_INDEXES
        | GL_COMPUTE_WORK_GROUP_SIZE
        | GL_CURRENT_NORMAL
        | GL_POINT_DISTANCE_ATTENUATION
        | GL_SPOT_DIRECTION => 3,

        GL_ACCUM_CLEAR_VALUE
        | GL_AMBIENT
        | GL_AMBIENT_AND_DIFFUSE
        | GL_BLEND_COLOR
        | GL_BUMP_ROT_MATRIX_ATI
        | GL_COLOR_CLEAR_VALUE
        | GL_COLOR_TABLE_BIAS
        | GL_COLOR_TABLE_SCALE
        | GL_COLOR_WRITEMASK
        | GL_CONSTANT_COLOR0_NV
        | GL_CONSTANT_COLOR1_NV
        | GL_CONVOLUTION_BORDER_COLOR
        | GL_CONVOLUTION_FILTER_BIAS
        | GL_CONVOLUTION_FILTER_SCALE
        | GL_CULL_MODES_NV
        | GL_CURRENT_COLOR
        | GL_CURRENT_RASTER_COLOR
        | GL_CURRENT_RASTER_POSITION
        | GL_CURRENT_RASTER_SECONDARY_COLOR
        | GL_CURRENT_RASTER_TEXTURE_COORDS
        | GL_CURRENT_SECONDARY_COLOR
        | GL_CURRENT_TEXTURE_COORDS
        | GL_CURRENT_VERTEX_ATTRIB
        | GL_DIFFUSE
        | GL_EMISSION
        | GL_EYE_PLANE
        | GL_FOG_COLOR
        | GL_LIGHT_MODEL_AMBIENT
        | GL_MAP2_GRID_DOMAIN
        | GL_OBJECT_PLANE
        | GL_OFFSET_TEXTURE_MATRIX_NV
        | GL_PATCH_DEFAULT_OUTER_LEVEL
        | GL_POSITION
        | GL_SCISSOR_BOX
        | GL_SPECULAR
        | GL_TEXTURE_BORDER_COLOR
        | GL_TEXTURE_CROP_RECT_OES
        | GL_TEXTURE_ENV_COLOR
        | GL_TEXTURE_SWIZZLE_RGBA
        | GL_VIEWPORT
        | GL_WINDOW_RECTANGLE_EXT => 4,

        GL_PRIMITIVE_BOUNDING_BOX => 8,

        GL_COLOR_MATRIX
        | GL_CURRENT_MATRIX_ARB
        | GL_MODELVIEW_MATRIX
        | GL_PROJECTION_MATRIX
        | GL_TEXTURE_MATRIX
        | GL_TRANSPOSE_COLOR_MATRIX
        | GL_TRANSPOSE_CURRENT_MATRIX_ARB
        | GL_TRANSPOSE_MODELVIEW_MATRIX
        | GL_TRANSPOSE_PROJECTION_MATRIX
        | GL_TRANSPOSE_TEXTURE_MATRIX => 16,

        _ => 1,
    }
}

/// The size of a vertex index.
pub fn index_bytes(ty: u32) -> Option<u64> {
    matches!(ty, GL_UNSIGNED_BYTE | GL_UNSIGNED_SHORT | GL_UNSIGNED_INT)
        .then(|| component_bytes(ty))?
}

/// The size of a vertex attribute of `size` components, which may be `GL_BGRA`.
pub fn attribute_bytes(size: u32, ty: u32) -> Option<u64> {
    let components = if size == GL_BGRA { 4 } else { size.into() };
    packed_bytes(ty).or_else(|| Some(component_bytes(ty)? * components))
}

/// The size of a name in the array of `glCallLists`.
pub fn list_name_bytes(ty: u32) -> Option<u64> {
    match ty {
        GL_2_BYTES => Some(2),
        GL_3_BYTES => Some(3),
        GL_4_BYTES => Some(4),
        GL_BYTE..=GL_FLOAT => component_bytes(ty),
        _ => None,
    }
}

/// The number of components of an evaluator's control point.
pub fn control_point_values(target: u32) -> Option<u64> {
    Some(match target {
        GL_MAP1_INDEX | GL_MAP2_INDEX | GL_MAP1_TEXTURE_COORD_1 | GL_MAP2_TEXTURE_COORD_1 => 1,
        GL_MAP1_TEXTURE_COORD_2 | GL_MAP2_TEXTURE_COORD_2 => 2,
        GL_MAP1_VERTEX_3
        | GL_MAP2_VERTEX_3
        | GL_MAP1_NORMAL
        | GL_MAP2_NORMAL
        | GL_MAP1_TEXTURE_COORD_3
        | GL_MAP2_TEXTURE_COORD_3 => 3,
        GL_MAP1_VERTEX_4
        | GL_MAP2_VERTEX_4
        | GL_MAP1_COLOR_4
        | GL_MAP2_COLOR_4
        | GL_MAP1_TEXTURE_COORD_4
        | GL_MAP2_TEXTURE_COORD_4 => 4,
        _ => return None,
    })
}

/// What the components of a GLSL type are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Component {
    Float,
    Double,
    Int,
    Uint,
    Int64,
    Uint64,
    Bool,
    /// A sampler, an image or an atomic counter.
    Opaque,
}

/// A GLSL type, as reflection names it. A vector has one column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShaderType {
    pub component: Component,
    pub columns: u8,
    pub rows: u8,
}

impl ShaderType {
    pub fn of(ty: u32) -> Self {
        use Component::*;
        let from = |first: u32| (ty - first) as u8 + 2;
        let oblong =
            |first: u32| [(2, 3), (2, 4), (3, 2), (3, 4), (4, 2), (4, 3)][(ty - first) as usize];
        let (component, (columns, rows)) = match ty {
            GL_FLOAT => (Float, (1, 1)),
            GL_DOUBLE => (Double, (1, 1)),
            GL_INT => (Int, (1, 1)),
            GL_UNSIGNED_INT => (Uint, (1, 1)),
            GL_INT64_ARB => (Int64, (1, 1)),
            GL_UNSIGNED_INT64_ARB => (Uint64, (1, 1)),
            GL_BOOL..=GL_BOOL_VEC4 => (Bool, (1, from(GL_BOOL) - 1)),
            GL_FLOAT_VEC2..=GL_FLOAT_VEC4 => (Float, (1, from(GL_FLOAT_VEC2))),
            GL_DOUBLE_VEC2..=GL_DOUBLE_VEC4 => (Double, (1, from(GL_DOUBLE_VEC2))),
            GL_INT_VEC2..=GL_INT_VEC4 => (Int, (1, from(GL_INT_VEC2))),
            GL_UNSIGNED_INT_VEC2..=GL_UNSIGNED_INT_VEC4 => (Uint, (1, from(GL_UNSIGNED_INT_VEC2))),
            GL_INT64_VEC2_ARB..=GL_INT64_VEC4_ARB => (Int64, (1, from(GL_INT64_VEC2_ARB))),
            GL_UNSIGNED_INT64_VEC2_ARB..=GL_UNSIGNED_INT64_VEC4_ARB => {
                (Uint64, (1, from(GL_UNSIGNED_INT64_VEC2_ARB)))
            }
            GL_FLOAT_MAT2..=GL_FLOAT_MAT4 => (Float, (from(GL_FLOAT_MAT2), from(GL_FLOAT_MAT2))),
            GL_DOUBLE_MAT2..=GL_DOUBLE_MAT4 => {
                (Double, (from(GL_DOUBLE_MAT2), from(GL_DOUBLE_MAT2)))
            }
            GL_FLOAT_MAT2x3..=GL_FLOAT_MAT4x3 => (Float, oblong(GL_FLOAT_MAT2x3)),
            GL_DOUBLE_MAT2x3..=GL_DOUBLE_MAT4x3 => (Double, oblong(GL_DOUBLE_MAT2x3)),
            _ => (Opaque, (1, 1)),
        };
        Self { component, columns, rows }
    }

    /// The size of a value with no padding. An opaque value and a boolean take 4 bytes.
    pub fn bytes(self) -> usize {
        let wide =
            matches!(self.component, Component::Double | Component::Int64 | Component::Uint64);
        usize::from(self.columns * self.rows) * if wide { 8 } else { 4 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn attributes_may_be_packed_or_swizzled() {
        assert_eq!(attribute_bytes(3, GL_SHORT), Some(6));
        assert_eq!(attribute_bytes(GL_BGRA, GL_UNSIGNED_BYTE), Some(4));
        assert_eq!(attribute_bytes(4, GL_INT_2_10_10_10_REV), Some(4));
        assert_eq!(attribute_bytes(4, GL_RED), None);
    }

    #[test]
    fn shader_types_have_their_shape() {
        let shape = |ty| (ShaderType::of(ty).columns, ShaderType::of(ty).rows);
        assert_eq!(shape(GL_FLOAT_MAT4x2), (4, 2));
        assert_eq!(shape(GL_BOOL_VEC3), (1, 3));
        assert_eq!(ShaderType::of(GL_DOUBLE_MAT3x4).bytes(), 96);
        assert_eq!(ShaderType::of(GL_SAMPLER_2D).component, Component::Opaque);
    }
}

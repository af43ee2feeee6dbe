//! The version and extensions that a shader is written in.

/// The extensions of desktop GLSL that are implemented, without their `GL_`.
const DESKTOP: &str = "AMD_conservative_depth AMD_shader_stencil_export AMD_shader_trinary_minmax
    AMD_vertex_shader_layer AMD_vertex_shader_viewport_index ARB_ES3_1_compatibility
    ARB_arrays_of_arrays ARB_compatibility ARB_compute_shader ARB_conservative_depth
    ARB_cull_distance ARB_derivative_control ARB_draw_buffers ARB_draw_instanced
    ARB_enhanced_layouts ARB_explicit_attrib_location ARB_explicit_uniform_location
    ARB_fragment_coord_conventions ARB_fragment_layer_viewport ARB_gpu_shader5 ARB_sample_shading
    ARB_separate_shader_objects ARB_shader_atomic_counter_ops ARB_shader_atomic_counters
    ARB_shader_bit_encoding ARB_shader_draw_parameters ARB_shader_precision
    ARB_shader_stencil_export
    ARB_shader_storage_buffer_object ARB_shader_texture_image_samples ARB_shader_texture_lod
    ARB_shader_viewport_layer_array ARB_shading_language_420pack ARB_shading_language_packing
    ARB_texture_cube_map_array ARB_texture_gather ARB_texture_multisample ARB_texture_query_levels
    ARB_texture_query_lod ARB_texture_rectangle ARB_uniform_buffer_object ARB_viewport_array
    EXT_draw_instanced EXT_gpu_shader4 EXT_shader_integer_mix EXT_texture_array
    EXT_texture_shadow_lod MESA_shader_integer_functions";

/// The same for GLSL ES.
const ES: &str = "EXT_blend_func_extended EXT_clip_cull_distance EXT_draw_buffers EXT_frag_depth
    EXT_geometry_point_size EXT_geometry_shader EXT_gpu_shader5 EXT_separate_shader_objects
    EXT_shader_implicit_conversions EXT_shader_integer_mix EXT_shader_io_blocks
    EXT_shader_texture_lod EXT_shadow_samplers EXT_texture_buffer EXT_texture_cube_map_array
    EXT_texture_shadow_lod MESA_shader_integer_functions OES_geometry_point_size
    OES_geometry_shader OES_gpu_shader5 OES_sample_variables OES_shader_io_blocks
    OES_standard_derivatives OES_texture_3D OES_texture_buffer OES_texture_cube_map_array
    OES_texture_storage_multisample_2d_array";

/// The first desktop and ES versions with a feature, and the extensions that bring it sooner.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Since(pub u16, pub u16, pub &'static str);

pub(crate) const NEVER: u16 = u16::MAX;

impl Since {
    pub const ALWAYS: Since = Since(0, 0, "");
    pub const V120: Since = Since(120, 300, "");
    pub const V130: Since = Since(130, 300, "");
    pub const INTEGERS: Since = Since(130, 300, "EXT_gpu_shader4");
    pub const PACK_420: Since = Since(420, NEVER, "ARB_shading_language_420pack");
    pub const SHADER5: Since = Since(400, 320, "ARB_gpu_shader5 EXT_gpu_shader5 OES_gpu_shader5");
    pub const COUNTERS: Since = Since(420, 310, "ARB_shader_atomic_counters");
    pub const COMPUTE: Since = Since(430, 310, "ARB_compute_shader");
    pub const STORAGE: Since = Since(430, 310, "ARB_shader_storage_buffer_object");
}

#[derive(Clone, Debug)]
pub(crate) struct Language {
    pub version: u16,
    pub es: bool,
    pub compatibility: bool,
    /// Offers the features of every version and extension, as some drivers do.
    pub lenient: bool,
    /// Those that were enabled, implemented or not.
    pub extensions: Vec<String>,
}

impl Language {
    pub fn implemented(&self) -> impl Iterator<Item = &'static str> + use<> {
        (if self.es { ES } else { DESKTOP }).split_ascii_whitespace()
    }

    /// Whether the shader itself asked for the feature. This decides what is a keyword.
    pub fn declares(&self, Since(desktop, es, extensions): Since) -> bool {
        self.version >= if self.es { es } else { desktop }
            || self.extensions.iter().any(|name| extensions.split(' ').any(|known| known == name))
    }

    pub fn has(&self, since: Since) -> bool {
        self.lenient || self.declares(since)
    }
}

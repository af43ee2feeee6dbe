//! The built-in variables, constants and structures, as GLSL that is parsed when a name is first
//! used.

use crate::StageKind;
use crate::language::{Language, NEVER, Since};

#[derive(Clone, Copy)]
enum Needs {
    Version(Since),
    Compatibility,
    /// What GLSL ES 3.00 dropped, and drivers keep in desktop core profiles.
    Legacy,
}

use Needs::{Compatibility, Legacy, Version};

const ALL: Needs = Version(Since::ALWAYS);
const CLIP: Needs = Version(Since(130, NEVER, "EXT_clip_cull_distance"));
const CULL: Needs = Version(Since(450, NEVER, "ARB_cull_distance EXT_clip_cull_distance"));
const SAMPLES: Needs =
    Version(Since(400, 320, "ARB_sample_shading ARB_gpu_shader5 OES_sample_variables"));
const LAYERS: Needs = Version(Since(
    NEVER,
    NEVER,
    "AMD_vertex_shader_layer AMD_vertex_shader_viewport_index ARB_shader_viewport_layer_array",
));
const GEOMETRY: Needs =
    Version(Since(150, 320, "EXT_gpu_shader4 EXT_geometry_shader OES_geometry_shader"));
const FRAGMENT_LAYERS: Needs =
    Version(Since(430, 320, "ARB_fragment_layer_viewport EXT_geometry_shader OES_geometry_shader"));

/// The stages by their initials, when they exist, the qualifiers and type, and the declarators
/// without their `gl_`.
#[rustfmt::skip]
const VARIABLES: &[(&str, Needs, &str, &str)] = &[
    ("v", Version(Since::INTEGERS), "in int", "VertexID"),
    ("v", Version(Since(140, 300, "ARB_draw_instanced EXT_draw_instanced EXT_gpu_shader4")), "in int", "InstanceID InstanceIDARB InstanceIDEXT"),
    ("v", Version(Since(460, NEVER, "ARB_shader_draw_parameters")), "in int", "BaseVertex BaseInstance DrawID BaseVertexARB BaseInstanceARB DrawIDARB"),
    ("v", Compatibility, "in vec4", "Vertex Color SecondaryColor MultiTexCoord0 MultiTexCoord1 MultiTexCoord2 MultiTexCoord3 MultiTexCoord4 MultiTexCoord5 MultiTexCoord6 MultiTexCoord7"),
    ("v", Compatibility, "in vec3", "Normal"),
    ("v", Compatibility, "in float", "FogCoord"),
    ("v", LAYERS, "out int", "Layer ViewportIndex"),
    ("vg", ALL, "out vec4", "Position"),
    ("vg", ALL, "out float", "PointSize"),
    ("vg", CLIP, "out float", "ClipDistance[]"),
    ("vg", CULL, "out float", "CullDistance[]"),
    ("vg", Compatibility, "out vec4", "ClipVertex FrontColor BackColor FrontSecondaryColor BackSecondaryColor TexCoord[]"),
    ("vg", Compatibility, "out float", "FogFragCoord"),
    ("g", Compatibility, "in gl_PerVertex { vec4 gl_Position; float gl_PointSize, gl_ClipDistance[], gl_CullDistance[], gl_FogFragCoord; vec4 gl_ClipVertex, gl_FrontColor, gl_BackColor, gl_FrontSecondaryColor, gl_BackSecondaryColor, gl_TexCoord[]; }", "in[]"),
    ("g", ALL, "in gl_PerVertex { vec4 gl_Position; float gl_PointSize, gl_ClipDistance[], gl_CullDistance[]; }", "in[]"),
    ("g", ALL, "in int", "PrimitiveIDIn InvocationID"),
    ("g", ALL, "out int", "PrimitiveID Layer ViewportIndex"),
    ("f", ALL, "in vec4", "FragCoord"),
    ("f", ALL, "in bool", "FrontFacing"),
    ("f", ALL, "in vec2", "PointCoord"),
    ("f", CLIP, "in float", "ClipDistance[]"),
    ("f", CULL, "in float", "CullDistance[]"),
    ("f", GEOMETRY, "in int", "PrimitiveID"),
    ("f", FRAGMENT_LAYERS, "in int", "Layer ViewportIndex"),
    ("f", SAMPLES, "in int", "SampleID SampleMaskIn[1] NumSamples"),
    ("f", SAMPLES, "in vec2", "SamplePosition"),
    ("f", SAMPLES, "out int", "SampleMask[1]"),
    ("f", Version(Since(450, 310, "ARB_ES3_1_compatibility")), "in bool", "HelperInvocation"),
    ("f", Compatibility, "in vec4", "Color SecondaryColor TexCoord[]"),
    ("f", Compatibility, "in float", "FogFragCoord"),
    ("f", Legacy, "out vec4", "FragColor FragData[8]"),
    ("f", Version(Since(NEVER, NEVER, "EXT_blend_func_extended")), "out vec4", "SecondaryFragColorEXT SecondaryFragDataEXT[1]"),
    ("f", Version(Since(0, 300, "")), "out float", "FragDepth"),
    ("f", Version(Since(NEVER, NEVER, "EXT_frag_depth")), "out float", "FragDepthEXT"),
    ("f", Version(Since(NEVER, NEVER, "ARB_shader_stencil_export AMD_shader_stencil_export")), "out int", "FragStencilRefARB FragStencilRefAMD"),
    ("c", ALL, "in uvec3", "NumWorkGroups WorkGroupID LocalInvocationID GlobalInvocationID"),
    ("c", ALL, "in uint", "LocalInvocationIndex"),
    ("", ALL, "uniform gl_DepthRangeParameters", "DepthRange"),
    ("", Compatibility, "uniform mat4", "ModelViewMatrix ModelViewMatrixInverse ModelViewMatrixTranspose ModelViewMatrixInverseTranspose ProjectionMatrix ProjectionMatrixInverse ProjectionMatrixTranspose ProjectionMatrixInverseTranspose ModelViewProjectionMatrix ModelViewProjectionMatrixInverse ModelViewProjectionMatrixTranspose ModelViewProjectionMatrixInverseTranspose TextureMatrix[8] TextureMatrixInverse[8] TextureMatrixTranspose[8] TextureMatrixInverseTranspose[8]"),
    ("", Compatibility, "uniform mat3", "NormalMatrix"),
    ("", Compatibility, "uniform float", "NormalScale"),
    ("", Compatibility, "uniform vec4", "ClipPlane[8] TextureEnvColor[8] EyePlaneS[8] EyePlaneT[8] EyePlaneR[8] EyePlaneQ[8] ObjectPlaneS[8] ObjectPlaneT[8] ObjectPlaneR[8] ObjectPlaneQ[8]"),
    ("", Compatibility, "uniform gl_PointParameters", "Point"),
    ("", Compatibility, "uniform gl_MaterialParameters", "FrontMaterial BackMaterial"),
    ("", Compatibility, "uniform gl_LightSourceParameters", "LightSource[8]"),
    ("", Compatibility, "uniform gl_LightModelParameters", "LightModel"),
    ("", Compatibility, "uniform gl_LightModelProducts", "FrontLightModelProduct BackLightModelProduct"),
    ("", Compatibility, "uniform gl_LightProducts", "FrontLightProduct[8] BackLightProduct[8]"),
    ("", Compatibility, "uniform gl_FogParameters", "Fog"),
];

#[rustfmt::skip]
const STRUCTURES: &[(&str, &str)] = &[
    ("DepthRangeParameters", "float near, far, diff;"),
    ("PointParameters", "float size, sizeMin, sizeMax, fadeThresholdSize, distanceConstantAttenuation, distanceLinearAttenuation, distanceQuadraticAttenuation;"),
    ("MaterialParameters", "vec4 emission, ambient, diffuse, specular; float shininess;"),
    ("LightSourceParameters", "vec4 ambient, diffuse, specular, position, halfVector; vec3 spotDirection; float spotExponent, spotCutoff, spotCosCutoff, constantAttenuation, linearAttenuation, quadraticAttenuation;"),
    ("LightModelParameters", "vec4 ambient;"),
    ("LightModelProducts", "vec4 sceneColor;"),
    ("LightProducts", "vec4 ambient, diffuse, specular;"),
    ("FogParameters", "vec4 color; float density, start, end, scale;"),
];

/// The limits, without their `gl_Max`. They are those that llvmpipe reports.
#[rustfmt::skip]
const LIMITS: &[(i32, &str)] = &[
    (1, "DualSourceDrawBuffersEXT"),
    (4, "Samples TransformFeedbackBuffers"),
    (7, "ProgramTexelOffset"),
    (8, "Lights ClipPlanes ClipDistances CullDistances CombinedClipAndCullDistances TextureUnits TextureCoords DrawBuffers"),
    (16, "VertexAttribs Viewports VertexAtomicCounterBuffers GeometryAtomicCounterBuffers FragmentAtomicCounterBuffers ComputeAtomicCounterBuffers TessControlAtomicCounterBuffers TessEvaluationAtomicCounterBuffers"),
    (32, "TextureImageUnits VertexTextureImageUnits GeometryTextureImageUnits ComputeTextureImageUnits TessControlTextureImageUnits TessEvaluationTextureImageUnits VaryingVectors VertexOutputVectors FragmentInputVectors PatchVertices"),
    (48, "AtomicCounterBindings CombinedAtomicCounterBuffers"),
    (64, "ImageUnits VertexImageUniforms GeometryImageUniforms FragmentImageUniforms ComputeImageUniforms TessControlImageUniforms TessEvaluationImageUniforms TessGenLevel"),
    (120, "TessPatchComponents"),
    (128, "VaryingFloats VaryingComponents VertexOutputComponents GeometryInputComponents GeometryOutputComponents GeometryVaryingComponents FragmentInputComponents TransformFeedbackInterleavedComponents TessControlInputComponents TessControlOutputComponents TessEvaluationInputComponents TessEvaluationOutputComponents"),
    (192, "CombinedTextureImageUnits CombinedImageUniforms CombinedImageUnitsAndFragmentOutputs CombinedShaderOutputResources"),
    (0, "ImageSamples"),
    (1024, "GeometryOutputVertices GeometryTotalOutputComponents"),
    (4096, "VertexUniformVectors FragmentUniformVectors VertexAtomicCounters GeometryAtomicCounters FragmentAtomicCounters ComputeAtomicCounters CombinedAtomicCounters TessControlAtomicCounters TessEvaluationAtomicCounters TessControlTotalOutputComponents"),
    (16384, "VertexUniformComponents GeometryUniformComponents FragmentUniformComponents ComputeUniformComponents TessControlUniformComponents TessEvaluationUniformComponents AtomicCounterBufferSize"),
];

/// The declaration of `gl_{name}`, if this shader has such a built-in.
pub(crate) fn declaration(name: &str, language: &Language, stage: StageKind) -> Option<String> {
    let constant = |ty: &str, value: &str| Some(format!("const {ty} gl_{name} = {ty}({value});"));
    match name {
        "MinProgramTexelOffset" => return constant("int", "-8"),
        "MaxComputeWorkGroupCount" => return constant("ivec3", "65535"),
        "MaxComputeWorkGroupSize" => return constant("ivec3", "1024"),
        _ => {}
    }
    if let Some(limit) = name.strip_prefix("Max") {
        let found = LIMITS.iter().find(|entry| entry.1.split(' ').any(|known| known == limit))?;
        return constant("int", &found.0.to_string());
    }
    if let Some((_, members)) = STRUCTURES.iter().find(|entry| entry.0 == name) {
        return Some(format!("struct gl_{name} {{ {members} }};"));
    }
    let initial = ['v', 'g', 'f', 'c'][stage as usize];
    let exists = |needs: Needs| match needs {
        Version(since) => language.has(since),
        Compatibility => language.compatibility || language.lenient,
        Legacy => !language.es || language.version < 300 || language.lenient,
    };
    VARIABLES.iter().find_map(|&(stages, needs, ty, declarators)| {
        let is_it = |it: &&str| {
            it.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
        };
        let here = (stages.is_empty() || stages.contains(initial)) && declarators.contains(name);
        let declarator = declarators.split(' ').filter(|_| here).find(is_it)?;
        exists(needs).then(|| format!("{ty} gl_{declarator};"))
    })
}

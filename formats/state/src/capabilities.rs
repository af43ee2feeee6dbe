//! What a context has: its features, limits and entry points, in a form that is quick to ask.

use crate::buffer::BufferTarget;
use crate::route::{self, Route};
use crate::{Cap, GlEnum, TextureTarget, ToValue, Value};
use gltape_api::constants::*;
use gltape_api::{Availability, EnumName, Extension, Features, Function, Profile, Version};
use gltape_event::ContextInfo;
use serde::{Deserialize, Serialize};
use std::fmt;

/// An implementation limit, with its name for messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit {
    pub pname: u32,
    pub value: u32,
    /// The trace lacks it, and `value` is only as far as the model can follow.
    pub unknown: bool,
}

/// An unknown limit has no value, which keeps it out of findings: see `Exec::raise`.
impl ToValue for Limit {
    fn to_value(&self) -> Value {
        if self.unknown {
            return Value::None;
        }
        Value::Text(format!("{} ({})", EnumName(self.pname), self.value))
    }
}

impl Limit {
    fn absent(pnames: &[u32], fallback: u32, most: u32, features: &Features) -> Self {
        let pname = pnames[0];
        let is_alignment = matches!(
            pname,
            GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT
                | GL_SHADER_STORAGE_BUFFER_OFFSET_ALIGNMENT
                | GL_TEXTURE_BUFFER_OFFSET_ALIGNMENT
        );
        let exists =
            |&pname: &u32| gltape_api::enum_availability(pname).is_some_and(|it| features.has(it));
        let unknown = !is_alignment && pnames.iter().any(exists);
        Self { pname, value: if unknown { most } else { fallback }, unknown }
    }
}

macro_rules! limits {
    ($($field:ident: $($pname:ident)|+, $fallback:expr, $most:expr;)*) => {
        /// The recorded limits. One that the context does not have gets a value that suits its absence,
        /// and one that it has but the trace lacks gets the most generous.
        /// Each is capped, since it bounds allocations.
        #[derive(Clone, Debug)]
        pub struct Limits { $(pub $field: Limit,)* }

        impl Limits {
            fn of(info: &ContextInfo, features: &Features) -> Self {
                let limit = |pnames: &[u32], fallback: u32, most: u32| {
                    let found = pnames.iter().find_map(|&pname| {
                        let value = (*info.limit(pname).first()? as u32).min(most);
                        Some(Limit { pname, value, unknown: false })
                    });
                    found.unwrap_or_else(|| Limit::absent(pnames, fallback, most, features))
                };
                Self { $($field: limit(&[$($pname),+], $fallback, $most),)* }
            }
        }
    };
}

const ANY: u32 = i32::MAX as u32;

limits! {
    vertex_attribs: GL_MAX_VERTEX_ATTRIBS, 16, 32;
    vertex_bindings: GL_MAX_VERTEX_ATTRIB_BINDINGS, 16, 32;
    vertex_stride: GL_MAX_VERTEX_ATTRIB_STRIDE, ANY, ANY;
    relative_offset: GL_MAX_VERTEX_ATTRIB_RELATIVE_OFFSET, 2047, ANY;
    uniform_bindings: GL_MAX_UNIFORM_BUFFER_BINDINGS, 84, 1024;
    storage_bindings: GL_MAX_SHADER_STORAGE_BUFFER_BINDINGS, 8, 1024;
    atomic_bindings: GL_MAX_ATOMIC_COUNTER_BUFFER_BINDINGS, 1, 1024;
    feedback_bindings: GL_MAX_TRANSFORM_FEEDBACK_BUFFERS | GL_MAX_TRANSFORM_FEEDBACK_SEPARATE_ATTRIBS, 4, 64;
    feedback_attribs: GL_MAX_TRANSFORM_FEEDBACK_SEPARATE_ATTRIBS, 4, 64;
    vertex_streams: GL_MAX_VERTEX_STREAMS, 1, 16;
    uniform_alignment: GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT, 1, ANY;
    storage_alignment: GL_SHADER_STORAGE_BUFFER_OFFSET_ALIGNMENT, 1, ANY;
    texture_buffer_alignment: GL_TEXTURE_BUFFER_OFFSET_ALIGNMENT, 1, ANY;
    texture_units: GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS | GL_MAX_TEXTURE_UNITS, 80, 1024;
    texture_coords: GL_MAX_TEXTURE_COORDS | GL_MAX_TEXTURE_UNITS, 8, 8;
    fixed_texture_units: GL_MAX_TEXTURE_UNITS, 8, 8;
    image_units: GL_MAX_IMAGE_UNITS, 8, 1024;
    texture_size: GL_MAX_TEXTURE_SIZE, 16384, 1 << 17;
    texture_3d_size: GL_MAX_3D_TEXTURE_SIZE, 2048, 1 << 17;
    cube_size: GL_MAX_CUBE_MAP_TEXTURE_SIZE, 16384, 1 << 17;
    rectangle_size: GL_MAX_RECTANGLE_TEXTURE_SIZE, 16384, 1 << 17;
    array_layers: GL_MAX_ARRAY_TEXTURE_LAYERS, 2048, 1 << 17;
    renderbuffer_size: GL_MAX_RENDERBUFFER_SIZE, 16384, 1 << 17;
    samples: GL_MAX_SAMPLES, 4, 256;
    integer_samples: GL_MAX_INTEGER_SAMPLES | GL_MAX_SAMPLES, 4, 256;
    sample_mask_words: GL_MAX_SAMPLE_MASK_WORDS, 1, 8;
    color_attachments: GL_MAX_COLOR_ATTACHMENTS, 1, 32;
    draw_buffers: GL_MAX_DRAW_BUFFERS, 1, 32;
    dual_source_buffers: GL_MAX_DUAL_SOURCE_DRAW_BUFFERS, 1, 32;
    framebuffer_width: GL_MAX_FRAMEBUFFER_WIDTH, 16384, 1 << 17;
    framebuffer_height: GL_MAX_FRAMEBUFFER_HEIGHT, 16384, 1 << 17;
    framebuffer_layers: GL_MAX_FRAMEBUFFER_LAYERS, 2048, 1 << 17;
    framebuffer_samples: GL_MAX_FRAMEBUFFER_SAMPLES, 4, 256;
    viewports: GL_MAX_VIEWPORTS, 1, 32;
    clip_planes: GL_MAX_CLIP_DISTANCES, 8, 8;
    lights: GL_MAX_LIGHTS, 8, 8;
    patch_vertices: GL_MAX_PATCH_VERTICES, 32, ANY;
    modelview_depth: GL_MAX_MODELVIEW_STACK_DEPTH, 32, 1024;
    projection_depth: GL_MAX_PROJECTION_STACK_DEPTH, 32, 1024;
    texture_depth: GL_MAX_TEXTURE_STACK_DEPTH, 10, 1024;
    attrib_depth: GL_MAX_ATTRIB_STACK_DEPTH, 16, 256;
    client_attrib_depth: GL_MAX_CLIENT_ATTRIB_STACK_DEPTH, 16, 256;
    name_depth: GL_MAX_NAME_STACK_DEPTH, 64, 1024;
    list_nesting: GL_MAX_LIST_NESTING, 64, 64;
    eval_order: GL_MAX_EVAL_ORDER, 30, 64;
    pixel_map_size: GL_MAX_PIXEL_MAP_TABLE, 256, 1 << 16;
    label_length: GL_MAX_LABEL_LENGTH, 256, 1 << 16;
    message_length: GL_MAX_DEBUG_MESSAGE_LENGTH, 4096, 1 << 20;
    debug_depth: GL_MAX_DEBUG_GROUP_STACK_DEPTH, 64, 1024;
}

/// What a context has. A snapshot holds only `info`; the rest is derived again.
#[derive(Clone, Deserialize)]
#[serde(from = "ContextInfo")]
pub struct Capabilities {
    pub info: ContextInfo,
    pub features: Features,
    pub limits: Limits,
    /// By function id.
    pub(crate) routes: Box<[Route]>,
    /// A bit for each [`BufferTarget`] that the context has.
    pub(crate) buffer_targets: u32,
    pub(crate) texture_targets: u32,
    /// The [`Cap::bit`] of each that the context has.
    pub(crate) switches: u128,
}

/// A bit for each variant of an enum that `has` accepts.
fn mask<E: GlEnum>(has: impl Fn(E) -> bool) -> u32 {
    E::ALL.iter().enumerate().map(|(bit, &variant)| u32::from(has(variant)) << bit).sum()
}

impl From<ContextInfo> for Capabilities {
    fn from(info: ContextInfo) -> Self {
        let features = info.features();
        Self {
            limits: Limits::of(&info, &features),
            routes: route::table(&features),
            buffer_targets: mask(|target: BufferTarget| features.has(&target.availability())),
            texture_targets: mask(|target: TextureTarget| features.has(&target.availability())),
            switches: Cap::ALL
                .iter()
                .filter(|cap| cap.exists(&features))
                .map(|cap| cap.bit())
                .sum(),
            features,
            info,
        }
    }
}

impl Serialize for Capabilities {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        self.info.serialize(out)
    }
}

impl fmt::Debug for Capabilities {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.features)
    }
}

impl Capabilities {
    #[inline]
    pub fn is_core(&self) -> bool {
        self.features.profile == Profile::Core
    }

    #[inline]
    pub fn is_compatibility(&self) -> bool {
        self.features.profile == Profile::Compatibility
    }

    #[inline]
    pub fn is_es(&self) -> bool {
        self.features.is_es()
    }

    /// Whether it is ES, and older than `version`.
    #[inline]
    pub fn is_es_before(&self, version: Version) -> bool {
        self.is_es() && self.features.version < version
    }

    /// Whether it is at least desktop `gl` or ES `es` (0 for never), or has one of `extensions`.
    #[inline]
    pub fn since(&self, gl: Version, es: Version, extensions: &'static [Extension]) -> bool {
        self.features.has(&Availability::since(gl, es, extensions))
    }

    #[inline]
    pub fn has(&self, extension: Extension) -> bool {
        self.features.has_extension(extension)
    }

    /// Whether an enum exists in this context, whatever it is good for.
    pub fn knows(&self, value: u32) -> bool {
        value < 256
            || gltape_api::enum_availability(value).is_some_and(|known| self.features.has(known))
    }

    /// Whether the context has the function only under another name, as a core context has
    /// `glBindBufferARB`. Drivers share one entry point among the names, so the call works.
    #[inline]
    pub fn borrows(&self, function: &Function) -> bool {
        self.routes[function.id as usize].is(Route::BORROWED)
    }
}

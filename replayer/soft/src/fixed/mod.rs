//! The fixed-function stages, written as GLSL so that they are compiled like any other shader.

mod fragment;
mod vertex;

pub use fragment::{Combiner, Environment, FragmentKey, Texturing};
pub use vertex::{Light, Lighting, VertexKey};

use gltape_glsl::StageKind;

/// Everything that one generated shader depends on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Vertex(VertexKey),
    Fragment(FragmentKey),
    /// Passes its attributes on unchanged: for pixel rectangles and bitmaps.
    Unchanged,
    /// Reads all that a raster position holds.
    RasterPosition,
}

const UNCHANGED: &str = "void main() {
    gl_Position = gl_Vertex;
    gl_FrontColor = gl_Color;
    gl_FrontSecondaryColor = gl_SecondaryColor;
    gl_FogFragCoord = gl_FogCoord;
    gl_TexCoord[0] = gl_MultiTexCoord0; gl_TexCoord[1] = gl_MultiTexCoord1;
    gl_TexCoord[2] = gl_MultiTexCoord2; gl_TexCoord[3] = gl_MultiTexCoord3;
    gl_TexCoord[4] = gl_MultiTexCoord4; gl_TexCoord[5] = gl_MultiTexCoord5;
    gl_TexCoord[6] = gl_MultiTexCoord6; gl_TexCoord[7] = gl_MultiTexCoord7;
}";

const RASTER_POSITION: &str = "void main() {
    gl_FragColor = gl_Color + gl_SecondaryColor + gl_FogFragCoord
        + gl_TexCoord[0] + gl_TexCoord[1] + gl_TexCoord[2] + gl_TexCoord[3]
        + gl_TexCoord[4] + gl_TexCoord[5] + gl_TexCoord[6] + gl_TexCoord[7];
}";

impl Key {
    pub fn source(&self) -> (StageKind, String) {
        let (kind, body) = match self {
            Key::Vertex(key) => (StageKind::Vertex, key.source()),
            Key::Fragment(key) => (StageKind::Fragment, key.source()),
            Key::Unchanged => (StageKind::Vertex, UNCHANGED.to_owned()),
            Key::RasterPosition => (StageKind::Fragment, RASTER_POSITION.to_owned()),
        };
        (kind, format!("#version 420 compatibility\n{body}"))
    }
}

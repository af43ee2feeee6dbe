//! Facts that the shim adds to the calls.
//!
//! These types are part of the trace format, in their `postcard` encoding. A new variant goes at the
//! end, and any change needs a new format version.

use crate::{ContextId, Reflection, SurfaceId};
use gltape_api::{Features, Profile};
use serde::{Deserialize, Serialize};

/// Something that no call's arguments say. GLX and EGL calls mean nothing to a replay but through these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Note {
    /// Contexts with the same `group`, which is the first one's number, share objects.
    ContextCreated {
        context: ContextId,
        group: ContextId,
    },
    /// The stamp's context is current for the first time. It comes before its `Current`.
    ContextDescribed(Box<ContextInfo>),
    /// A context is gone: destroyed, and no longer current.
    ContextDestroyed(ContextId),
    /// A surface is used for the first time, or has a new size.
    Surface(Surface),
    SurfaceDestroyed(SurfaceId),
    /// The stamp's context became current with these surfaces, which may be [`crate::NONE`].
    Current {
        draw: SurfaceId,
        read: SurfaceId,
    },
    /// The thread's last call presented this surface, and was the last call of its frame.
    FrameEnd(SurfaceId),
    /// The outcome of the thread's last call, which compiled a shader.
    Compiled {
        shader: u32,
        compiled: bool,
        log: String,
    },
    /// The outcome of the thread's last call, which linked a program or loaded its binary.
    Linked(Box<Reflection>),
    /// Something of a call near this point is not in the trace.
    Gap {
        function: String,
        reason: String,
    },
    /// The thread's next call is a tool's and not the program's, so no finding may blame it.
    Added,
}

/// The kind of API that a context implements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Api {
    Compatibility,
    Core,
    Es,
}

/// An implementation limit, as the driver gave it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Limit {
    pub pname: u32,
    /// Most limits have one value. Those that `glGetIntegeri_v` answers have one for each index.
    pub values: Vec<f64>,
}

/// What a context says about itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ContextInfo {
    pub api: Api,
    /// Ten times the major version plus the minor.
    pub version: u8,
    /// `GL_CONTEXT_FLAGS`, or 0 where the context has none.
    pub flags: u32,
    pub vendor: String,
    pub renderer: String,
    pub version_text: String,
    pub shading_language: String,
    pub extensions: Vec<String>,
    /// Sorted by `pname`.
    pub limits: Vec<Limit>,
    /// The format of the surfaces that it was made for, if it had one when first current.
    pub format: Option<SurfaceFormat>,
}

impl ContextInfo {
    pub fn features(&self) -> Features {
        let profile = match self.api {
            Api::Compatibility => Profile::Compatibility,
            Api::Core => Profile::Core,
            Api::Es if self.version < 20 => Profile::Es1,
            Api::Es => Profile::Es,
        };
        Features::new(profile, self.version, self.extensions.iter().map(String::as_str))
    }

    /// The values of a limit; none if the context does not have it.
    pub fn limit(&self, pname: u32) -> &[f64] {
        let at = self.limits.binary_search_by_key(&pname, |limit| limit.pname);
        at.map_or(&[], |at| &self.limits[at].values)
    }
}

/// The buffers of a surface.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SurfaceFormat {
    /// The bits of red, green, blue and alpha.
    pub color: [u8; 4],
    pub depth: u8,
    pub stencil: u8,
    /// The bits of red in the accumulation buffer.
    pub accum: u8,
    pub samples: u8,
    pub double_buffered: bool,
    pub srgb: bool,
}

/// A window, pixmap or pbuffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Surface {
    pub id: SurfaceId,
    pub width: u32,
    pub height: u32,
    pub format: SurfaceFormat,
}

/// A place in the recorded program.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StackFrame {
    /// The executable or library, and the address within it.
    pub module: String,
    pub address: u64,
    /// These need symbols and debug information.
    pub function: Option<String>,
    pub file: Option<String>,
    pub line: Option<u32>,
}

//! From the object names in the trace to those of the host's driver.

use crate::contexts::Current;
use gltape_api::Class;
use rustc_hash::FxHashMap;

/// How far above the highest name so far a made-up name is put, when its own number is taken.
const SPARE_DISTANCE: u32 = 1024;

/// One name space. A name that is not listed is the same on the host, which for a replay on the
/// recording driver is all of them.
#[derive(Default)]
pub struct Names {
    to_host: FxHashMap<u32, u32>,
    to_trace: FxHashMap<u32, u32>,
    highest: u32,
}

impl Names {
    #[inline]
    pub fn host(&mut self, name: u32) -> u32 {
        self.highest = self.highest.max(name);
        if self.to_host.is_empty() { name } else { self.look_up(name) }
    }

    fn look_up(&mut self, name: u32) -> u32 {
        match self.to_host.get(&name) {
            Some(&host) => host,
            // The program made this name up, and here it is another object's.
            None if self.to_trace.contains_key(&name) => {
                let spare = self.highest.wrapping_add(SPARE_DISTANCE);
                self.pair(name, spare);
                spare
            }
            None => name,
        }
    }

    pub fn pair(&mut self, name: u32, host: u32) {
        if name == 0 || host == 0 {
            return;
        }
        self.highest = self.highest.max(host);
        self.forget(name);
        if let Some(stale) = self.to_trace.remove(&host) {
            self.to_host.remove(&stale);
        }
        if name != host {
            self.to_host.insert(name, host);
            self.to_trace.insert(host, name);
        }
    }

    pub fn forget(&mut self, name: u32) {
        if let Some(host) = self.to_host.remove(&name) {
            self.to_trace.remove(&host);
        }
    }
}

#[derive(Default)]
pub struct SharedNames {
    buffers: Names,
    /// Shaders are in the same space.
    programs: Names,
    renderbuffers: Names,
    samplers: Names,
    textures: Names,
    pub syncs: FxHashMap<u64, u64>,
}

/// Containers and queries are not shared (OpenGL 4.6, section 5.1).
#[derive(Default)]
pub struct ContextNames {
    framebuffers: Names,
    pipelines: Names,
    queries: Names,
    feedbacks: Names,
    vertex_arrays: Names,
}

/// The name space of a class, borrowed as `$borrow` says.
macro_rules! space {
    ($class:expr, $shared:expr, $own:expr, $($borrow:tt)+) => {
        match $class {
            Class::Buffer => Some($($borrow)+ $shared.buffers),
            Class::Program | Class::Shader => Some($($borrow)+ $shared.programs),
            Class::Renderbuffer => Some($($borrow)+ $shared.renderbuffers),
            Class::Sampler => Some($($borrow)+ $shared.samplers),
            Class::Texture => Some($($borrow)+ $shared.textures),
            Class::Framebuffer => Some($($borrow)+ $own.framebuffers),
            Class::ProgramPipeline => Some($($borrow)+ $own.pipelines),
            Class::Query => Some($($borrow)+ $own.queries),
            Class::TransformFeedback => Some($($borrow)+ $own.feedbacks),
            Class::VertexArray => Some($($borrow)+ $own.vertex_arrays),
            _ => None,
        }
    };
}

/// The trace's name for an object of the host's.
pub fn in_trace(shared: &SharedNames, own: &ContextNames, class: Class, name: u32) -> u32 {
    space!(class, shared, own, &)
        .and_then(|names| names.to_trace.get(&name).copied())
        .unwrap_or(name)
}

impl Current<'_> {
    /// Display lists have none: any number can be a list's name, and `glCallLists` computes with them.
    #[inline]
    pub fn names(&mut self, class: Class) -> Option<&mut Names> {
        space!(class, self.shared.names, self.live.names, &mut)
    }

    #[inline]
    pub fn host_name(&mut self, class: Class, name: u32) -> u32 {
        // Buffers are what most names are, and a test for them is cheaper than the jump in `names`.
        if class == Class::Buffer {
            return self.shared.names.buffers.host(name);
        }
        self.names(class).map_or(name, |names| names.host(name))
    }
}

#[test]
fn a_made_up_name_never_lands_on_another_object() {
    let mut names = Names::default();
    names.pair(5, 1);
    assert_eq!([names.host(5), names.host(2), names.host(0)], [1, 2, 0]);
    let spare = names.host(1);
    assert!(spare > 5);
    assert_eq!(names.host(1), spare);
    // The host deletes its 1 and hands it out again.
    names.pair(9, 1);
    assert_eq!([names.host(9), names.host(5)], [1, 5]);
}

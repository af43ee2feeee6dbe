//! Follows the calls of GLX, EGL, WGL and CGL to contexts, surfaces and frames.

use crate::value::{RawCall, Value};
use gltape_api::constants::*;
use gltape_api::{Profile, Role};
use gltape_event::{ContextId, NONE, SurfaceId};
use rustc_hash::FxHashMap;

/// Of threads, of contexts and of surfaces, over a whole trace.
pub const MOST: usize = 1 << 16;

#[derive(Clone, Copy)]
pub struct Context {
    /// What the program asked for.
    pub profile: Profile,
    pub forward_compatible: bool,
    pub group: ContextId,
    has_been_current: bool,
    doomed: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Thread {
    pub number: u32,
    pub context: ContextId,
    pub draw: SurfaceId,
    /// `eglBindAPI` chose desktop GL.
    desktop: bool,
}

/// What a call did.
#[derive(Clone, Copy)]
pub enum Change {
    Created(ContextId),
    Destroyed(ContextId),
    /// A surface is used for the first time.
    Surface(SurfaceId),
    SurfaceDestroyed(SurfaceId),
    Current {
        first: bool,
        draw: SurfaceId,
        read: SurfaceId,
    },
    FrameEnd(SurfaceId),
}

#[derive(Default)]
pub struct Windows {
    /// By their numbers less one.
    contexts: Vec<Context>,
    /// The same. Only a pbuffer's size is known.
    sizes: Vec<Option<[u32; 2]>>,
    context_handles: FxHashMap<u64, ContextId>,
    surface_handles: FxHashMap<u64, SurfaceId>,
    pbuffers: FxHashMap<u64, [u32; 2]>,
    threads: FxHashMap<u64, Thread>,
    changes: Vec<Change>,
}

/// The attributes have the same values in GLX and WGL.
fn desktop_request(attributes: &Value) -> (Profile, bool) {
    let get = |name: u32, default: u32| attributes.attribute(name).unwrap_or(default);
    let version = (get(GLX_CONTEXT_MAJOR_VERSION_ARB, 1), get(GLX_CONTEXT_MINOR_VERSION_ARB, 0));
    let profile = match get(GLX_CONTEXT_PROFILE_MASK_ARB, GLX_CONTEXT_CORE_PROFILE_BIT_ARB) {
        GLX_CONTEXT_ES_PROFILE_BIT_EXT if version.0 == 1 => Profile::Es1,
        GLX_CONTEXT_ES_PROFILE_BIT_EXT => Profile::Es,
        GLX_CONTEXT_CORE_PROFILE_BIT_ARB if version >= (3, 2) => Profile::Core,
        _ => Profile::Compatibility,
    };
    (profile, get(GLX_CONTEXT_FLAGS_ARB, 0) & GLX_CONTEXT_FORWARD_COMPATIBLE_BIT_ARB != 0)
}

fn egl_request(attributes: &Value, desktop: bool) -> (Profile, bool) {
    let get = |name: u32, default: u32| attributes.attribute(name).unwrap_or(default);
    let version = (get(EGL_CONTEXT_MAJOR_VERSION, 1), get(EGL_CONTEXT_MINOR_VERSION, 0));
    let core = EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT;
    let profile = match desktop {
        false if version.0 == 1 => Profile::Es1,
        false => Profile::Es,
        true if version >= (3, 2) && get(EGL_CONTEXT_OPENGL_PROFILE_MASK, core) == core => {
            Profile::Core
        }
        true => Profile::Compatibility,
    };
    let flag = get(EGL_CONTEXT_FLAGS_KHR, 0) & EGL_CONTEXT_OPENGL_FORWARD_COMPATIBLE_BIT_KHR;
    (profile, flag | get(EGL_CONTEXT_OPENGL_FORWARD_COMPATIBLE, 0) != 0)
}

impl Windows {
    pub fn context(&self, id: ContextId) -> Option<&Context> {
        self.contexts.get((id as usize).checked_sub(1)?)
    }

    pub fn pbuffer_size(&self, id: SurfaceId) -> Option<[u32; 2]> {
        *self.sizes.get((id as usize).checked_sub(1)?)?
    }

    pub fn is_too_large(&self) -> bool {
        let sizes =
            [self.contexts.len(), self.sizes.len(), self.threads.len(), self.pbuffers.len()];
        sizes.into_iter().any(|len| len > MOST)
    }

    pub fn thread(&mut self, call: &RawCall) -> &mut Thread {
        let number = self.threads.len() as u32;
        self.threads.entry(call.thread).or_insert(Thread { number, ..Thread::default() })
    }

    pub fn follow(&mut self, call: &RawCall) -> Vec<Change> {
        if call.signature.function.is_none_or(|it| matches!(it.role, Role::Window | Role::Swap)) {
            self.act(call);
        }
        std::mem::take(&mut self.changes)
    }

    fn act(&mut self, call: &RawCall) {
        let (word, result) = (|at: usize| call.arg(at).word(), call.result.word());
        let plain = (Profile::Compatibility, false);
        let size = |width: &Value, height: &Value| [width.uint(), height.uint()];
        let listed = |names: [u32; 2]| names.map(|name| call.arg(2).attribute(name).unwrap_or(0));
        match call.signature.name.as_str() {
            "glXCreateContext" => self.create(result, word(2), plain),
            "glXCreateNewContext" | "glXCreateContextWithConfigSGIX" => {
                self.create(result, word(3), plain)
            }
            "glXCreateContextAttribsARB" => {
                self.create(result, word(2), desktop_request(call.arg(4)))
            }
            "wglCreateContext" | "wglCreateLayerContext" => self.create(result, 0, plain),
            "wglCreateContextAttribsARB" => {
                self.create(result, word(1), desktop_request(call.arg(2)))
            }
            "CGLCreateContext" => {
                self.create(call.arg(2).items().first().map_or(0, Value::word), word(1), plain)
            }
            "eglCreateContext" => {
                let request = egl_request(call.arg(3), self.thread(call).desktop);
                self.create(result, word(2), request);
            }
            "eglBindAPI" => self.thread(call).desktop = word(0) == EGL_OPENGL_API.into(),
            "wglShareLists" if result != 0 => self.share(word(0), word(1)),
            "glXDestroyContext" | "eglDestroyContext" => self.destroy(word(1)),
            "wglDeleteContext" | "CGLDestroyContext" => self.destroy(word(0)),

            "glXMakeCurrent" if result != 0 => self.make_current(call, word(2), [word(1); 2]),
            "glXMakeContextCurrent" | "glXMakeCurrentReadSGI" | "eglMakeCurrent" if result != 0 => {
                self.make_current(call, word(3), [word(1), word(2)])
            }
            "wglMakeCurrent" if result != 0 => self.make_current(call, word(1), [word(0); 2]),
            "wglMakeContextCurrentARB" | "wglMakeContextCurrentEXT" if result != 0 => {
                self.make_current(call, word(2), [word(0), word(1)])
            }
            // In CGL a context has one surface, so its own handle does for that.
            "CGLSetCurrentContext" if result == 0 => self.make_current(call, word(0), [word(0); 2]),
            "eglReleaseThread" => self.make_current(call, 0, [0; 2]),

            "glXCreatePbuffer" => {
                self.pbuffer(result, listed([GLX_PBUFFER_WIDTH, GLX_PBUFFER_HEIGHT]))
            }
            "eglCreatePbufferSurface" => self.pbuffer(result, listed([EGL_WIDTH, EGL_HEIGHT])),
            "glXCreateGLXPbufferSGIX" | "wglCreatePbufferARB" => {
                self.pbuffer(result, size(call.arg(2), call.arg(3)))
            }
            "wglGetPbufferDCARB" => self
                .pbuffers
                .get(&word(0))
                .copied()
                .into_iter()
                .for_each(|it| self.pbuffer(result, it)),
            "eglDestroySurface" | "glXDestroyPbuffer" | "glXDestroyWindow" | "glXDestroyPixmap" => {
                self.destroy_surface(word(1))
            }

            "wglSwapBuffers" | "wglSwapLayerBuffers" | "CGLFlushDrawable" => {
                self.swap(call, word(0))
            }
            _ if call.signature.function.is_some_and(|it| it.role == Role::Swap) => {
                self.swap(call, word(1))
            }
            _ => {}
        }
    }

    fn create(&mut self, handle: u64, share: u64, (profile, forward_compatible): (Profile, bool)) {
        if handle == 0 {
            return;
        }
        let id = self.contexts.len() as ContextId + 1;
        let shared = self.context_handles.get(&share).and_then(|&share| self.context(share));
        let group = shared.map_or(id, |shared| shared.group);
        let (has_been_current, doomed) = (false, false);
        self.contexts.push(Context {
            profile,
            forward_compatible,
            group,
            has_been_current,
            doomed,
        });
        self.context_handles.insert(handle, id);
        self.changes.push(Change::Created(id));
    }

    fn share(&mut self, source: u64, joining: u64) {
        let [source, joining] = [source, joining].map(|handle| self.context_handles.get(&handle));
        if let (Some(&source), Some(&joining)) = (source, joining) {
            self.contexts[joining as usize - 1].group = self.contexts[source as usize - 1].group;
        }
    }

    fn destroy(&mut self, handle: u64) {
        if let Some(id) = self.context_handles.remove(&handle) {
            self.contexts[id as usize - 1].doomed = true;
            self.reap(id);
        }
    }

    /// A destroyed context lasts while it is current.
    fn reap(&mut self, id: ContextId) {
        let doomed = self.context(id).is_some_and(|context| context.doomed);
        if doomed && self.threads.values().all(|thread| thread.context != id) {
            self.changes.push(Change::Destroyed(id));
        }
    }

    fn pbuffer(&mut self, handle: u64, size: [u32; 2]) {
        self.surface_handles.remove(&handle);
        self.pbuffers.insert(handle, size);
    }

    fn destroy_surface(&mut self, handle: u64) {
        self.pbuffers.remove(&handle);
        let id = self.surface_handles.remove(&handle);
        let unused = |id: &SurfaceId| self.threads.values().all(|thread| thread.draw != *id);
        self.changes.extend(id.filter(unused).map(Change::SurfaceDestroyed));
    }

    fn surface(&mut self, handle: u64) -> SurfaceId {
        if handle == 0 {
            return NONE;
        }
        *self.surface_handles.entry(handle).or_insert_with(|| {
            self.sizes.push(self.pbuffers.get(&handle).copied());
            self.changes.push(Change::Surface(self.sizes.len() as SurfaceId));
            self.sizes.len() as SurfaceId
        })
    }

    fn make_current(&mut self, call: &RawCall, handle: u64, surfaces: [u64; 2]) {
        // A trimmed file may lack the call that made it.
        if !self.context_handles.contains_key(&handle) {
            let es = call.signature.name.starts_with("egl") && !self.thread(call).desktop;
            self.create(handle, 0, (if es { Profile::Es } else { Profile::Compatibility }, false));
        }
        let id = self.context_handles.get(&handle).copied().unwrap_or(NONE);
        let [draw, read] = surfaces.map(|it| if id == NONE { NONE } else { self.surface(it) });
        let thread = self.thread(call);
        let previous = std::mem::replace(&mut thread.context, id);
        thread.draw = draw;
        if id != NONE {
            let known =
                std::mem::replace(&mut self.contexts[id as usize - 1].has_been_current, true);
            self.changes.push(Change::Current { first: !known, draw, read });
        }
        self.reap(previous);
    }

    fn swap(&mut self, call: &RawCall, handle: u64) {
        let surface = self.surface_handles.get(&handle).copied();
        let surface = surface.unwrap_or_else(|| self.thread(call).draw);
        self.changes.push(Change::FrameEnd(surface));
    }
}

/// How far into the draw framebuffer a call shows that it reaches. The file has no other sign of a
/// window's size.
pub fn reach(call: &RawCall) -> Option<[u32; 2]> {
    use gltape_api::Id::*;
    let numbers = |values: &[Value]| Some(values.first_chunk::<4>()?.each_ref().map(Value::number));
    let [x, y, width, height] = match call.canonical()? {
        glViewport => numbers(&call.args)?,
        glViewportIndexedf if call.arg(0).word() == 0 => numbers(call.args.get(1..)?)?,
        glViewportIndexedfv if call.arg(0).word() == 0 => numbers(call.arg(1).items())?,
        glViewportArrayv if call.arg(0).word() == 0 => numbers(call.arg(2).items())?,
        glBlitFramebuffer => {
            let [x0, y0, x1, y1] = numbers(call.args.get(4..)?)?;
            [0.0, 0.0, x0.max(x1), y0.max(y1)]
        }
        _ => return None,
    };
    let size = [x + width, y + height].map(|side| side as u32);
    // No window is larger, but programs that draw in tiles have viewports that are.
    size.iter().all(|side| (1..=16384).contains(side)).then_some(size)
}

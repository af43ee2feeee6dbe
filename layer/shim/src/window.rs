//! Turns GLX and EGL calls into notes on contexts, surfaces and frames.

use crate::maps::Maps;
use crate::process::{Context, Current, Group, Recorder, Sink, lock};
use crate::surface::{Surface, System};
use crate::{memory, stubs};
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::{Function, Role};
use gltape_driver::abi::Returned;
use gltape_driver::{Driver, Entries, needs};
use gltape_event::{Audit, Event, NONE, Note, SurfaceId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

type Key = (System, u64);

/// The live contexts and surfaces, by their handles.
#[derive(Default)]
pub struct Windows {
    /// Each with its display.
    contexts: FxHashMap<Key, (Arc<Context>, u64)>,
    surfaces: FxHashMap<Key, Arc<Surface>>,
    off_screen: FxHashSet<u64>,
    last_context: u32,
    last_surface: u32,
}

impl Windows {
    fn create_context(&mut self, key: Key, display: u64, share: u64, sink: Sink) -> Arc<Context> {
        self.last_context += 1;
        let id = self.last_context;
        let shared = self.contexts.get(&(key.0, share)).map(|(context, _)| context.group.clone());
        let group = shared.unwrap_or_else(|| Arc::new(Group { id, maps: Maps::default() }));
        sink.note(Note::ContextCreated { context: id, group: group.id });
        let context = Context::new(id, group);
        release_context(
            self.contexts.insert(key, (context.clone(), display)).map(|old| old.0),
            sink,
        );
        context
    }

    fn surface(&mut self, key: Key, display: u64, library: usize) -> Option<Arc<Surface>> {
        let create = || {
            self.last_surface += 1;
            Arc::new(Surface::new(
                self.last_surface,
                key.0,
                [display, key.1],
                library,
                self.off_screen.contains(&key.1),
            ))
        };
        (key.1 != 0).then(|| self.surfaces.entry(key).or_insert_with(create).clone())
    }
}

/// A context or a surface is gone once it is destroyed and no longer current.
fn release_context(context: Option<Arc<Context>>, sink: Sink) {
    if let Some(context) = context.and_then(Arc::into_inner) {
        sink.note(Note::ContextDestroyed(context.id));
    }
}

fn release_surface(surface: Option<Arc<Surface>>, sink: Sink) {
    if let Some(surface) = surface.and_then(Arc::into_inner) {
        sink.note(Note::SurfaceDestroyed(surface.id));
    }
}

fn system_of(function: &Function) -> System {
    if function.name.starts_with('e') { System::Egl } else { System::Glx }
}

fn audit_picture(current: &Current, surface: &Surface, sink: Sink) {
    let visible =
        sink.process.options.audit && current.reads_what_it_draws && current.driver.can_ask();
    if let Some(gltape_event::Surface { width, height, .. }) =
        surface.described().filter(|_| visible)
    {
        let rgb = current.driver.picture(width, height);
        sink.put(Event::Audit(Audit::Picture { width, height, rgb: rgb[..].into() }));
    }
}

/// Gives the surface whose frame the call ends. What the call destroys is forgotten first, as
/// another thread may be given its handle at once.
pub fn before(recorder: &mut Recorder, function: &Function, words: &[u64]) -> Option<SurfaceId> {
    let (system, sink) = (system_of(function), recorder.sink());
    let windows = || lock(&sink.process.windows);
    match function.canonical {
        glXDestroyContext | eglDestroyContext => {
            release_context(windows().contexts.remove(&(system, words[1])).map(|old| old.0), sink);
        }
        glXDestroyWindow
        | glXDestroyPbuffer
        | glXDestroyPixmap
        | glXDestroyGLXPixmap
        | glXDestroyGLXPbufferSGIX
        | eglDestroySurface => {
            let mut windows = windows();
            windows.off_screen.remove(&words[1]);
            release_surface(windows.surfaces.remove(&(system, words[1])), sink);
        }
        eglTerminate => {
            let mut windows = windows();
            for (_, (context, _)) in
                windows.contexts.extract_if(|_, (_, display)| *display == words[0])
            {
                release_context(Some(context), sink);
            }
            for (_, surface) in
                windows.surfaces.extract_if(|_, surface| surface.display == words[0])
            {
                release_surface(Some(surface), sink);
            }
        }
        _ if function.role == Role::Swap => {
            let surface = windows().surfaces.get(&(system, words[1])).cloned();
            if let (Some(surface), Some((current, ..))) = (&surface, recorder.current())
                && current.draw.as_ref().is_some_and(|draw| draw.id == surface.id)
            {
                audit_picture(current, surface, sink);
            }
            return Some(surface.map_or(NONE, |surface| surface.id));
        }
        _ => {}
    }
    None
}

/// A program that draws to the front buffer ends its frames by flushing.
pub fn before_flush(recorder: &mut Recorder) -> Option<SurfaceId> {
    let (current, _, sink) = recorder.current()?;
    let surface = current.draw.as_ref().filter(|surface| surface.shows_front)?;
    (current.driver.can_ask() && current.driver.draws_to_front()).then(|| {
        audit_picture(current, surface, sink);
        surface.id
    })
}

pub fn before_viewport(recorder: &mut Recorder, size: (u32, u32)) {
    if let Some((Current { driver, draw: Some(surface), .. }, _, sink)) = recorder.current()
        && !surface.is_of_size(size)
        && driver.can_ask()
        && driver.int_if(&needs::FRAMEBUFFERS, GL_DRAW_FRAMEBUFFER_BINDING) == 0
        && (surface.is_new_viewport(size) || surface.is_due(sink))
    {
        surface.measure(driver, sink);
    }
}

/// Gives the program stubs in place of addresses, and the EGL error that our own calls cleared.
pub fn adjust_result(
    recorder: &Recorder,
    function: &Function,
    words: &[u64],
    returned: &mut Returned,
) {
    let held =
        if system_of(function) == System::Egl { recorder.thread.egl_error.take() } else { 0 };
    match function.canonical {
        eglGetError if held != 0 => returned.integer = held.into(),
        glXGetProcAddress | eglGetProcAddress => {
            if let Some(Ok(name)) = memory::read_text(words[0], u64::MAX).map(str::from_utf8) {
                returned.integer = stubs::for_name(name, returned.integer as usize) as u64;
            }
        }
        _ => {}
    }
}

/// `words` ends with the result, and `library` is the address that the call went to.
pub fn after(recorder: &mut Recorder, function: &Function, words: &[u64], library: usize) {
    let (system, sink) = (system_of(function), recorder.sink());
    let result = words.last().copied().unwrap_or(0);
    let create = |share: u64| {
        lock(&sink.process.windows).create_context((system, result), words[0], share, sink)
    };
    let mut switch = |handles: [u64; 4]| make_current(recorder, system, handles, library);
    match function.canonical {
        _ if function.role == Role::Swap => {
            if let Some((Current { driver, draw: Some(surface), .. }, ..)) = recorder.current()
                && surface.handle == words[1]
                && surface.is_due(sink)
            {
                surface.measure(driver, sink);
            }
        }
        _ if result == 0 => {}
        glXCreateContext | glXCreateContextAttribsARB | eglCreateContext => drop(create(words[2])),
        glXCreateNewContext | glXCreateContextWithConfigSGIX => drop(create(words[3])),
        glXCreatePbuffer
        | glXCreatePixmap
        | glXCreateGLXPixmap
        | glXCreateGLXPbufferSGIX
        | glXCreateGLXPixmapWithConfigSGIX
        | glXCreateGLXPixmapMESA => {
            lock(&sink.process.windows).off_screen.insert(result);
        }
        glXMakeCurrent => switch([words[0], words[1], words[1], words[2]]),
        glXMakeContextCurrent | glXMakeCurrentReadSGI | eglMakeCurrent => {
            switch([words[0], words[1], words[2], words[3]])
        }
        eglReleaseThread => switch([0; 4]),
        _ => {}
    }
}

fn make_current(
    recorder: &mut Recorder,
    system: System,
    [display, draw, read, handle]: [u64; 4],
    library: usize,
) {
    let sink = recorder.sink();
    let mut windows = lock(&sink.process.windows);
    let context = (handle != 0).then(|| match windows.contexts.get(&(system, handle)) {
        Some((context, _)) => context.clone(),
        None => windows.create_context((system, handle), display, 0, sink),
    });
    let [draw, read] =
        [draw, read].map(|surface| windows.surface((system, surface), display, library));
    let [draw, read] = [draw, read].map(|surface| surface.filter(|_| context.is_some()));
    let old_surface = recorder.current().and_then(|(current, ..)| current.draw.take());
    let old_context = recorder.replace_context(context);
    drop(windows);

    let sink = recorder.sink();
    let id = |surface: &Option<Arc<Surface>>| surface.as_ref().map_or(NONE, |surface| surface.id);
    let note = Note::Current { draw: id(&draw), read: id(&read) };
    if let Some((slot, ..)) = recorder.parts() {
        if slot.is_none() {
            *slot = describe(system, library, draw.is_some(), sink);
        }
        if let Some(current) = slot {
            let unknown_or_due =
                |surface: &&Arc<Surface>| surface.described().is_none() || surface.is_due(sink);
            let distinct = read.iter().filter(|_| id(&read) != id(&draw));
            draw.iter()
                .chain(distinct)
                .filter(unknown_or_due)
                .for_each(|surface| surface.measure(&current.driver, sink));
            current.reads_what_it_draws = id(&draw) == id(&read);
            current.draw = draw;
        }
    }
    sink.note(note);
    release_surface(old_surface, sink);
    release_context(old_context, sink);
}

/// Takes up a context that is current for the first time.
fn describe(system: System, library: usize, has_surface: bool, sink: Sink) -> Option<Current> {
    let look_up = if system == System::Egl { eglGetProcAddress } else { glXGetProcAddressARB };
    // SAFETY: the library stays loaded while it has contexts, and `Current` is used only while current.
    let described = stubs::real_address(look_up, library)
        .and_then(|address| unsafe { Driver::current(Entries::new(address)) });
    sink.report_missed();
    let Some((driver, mut info)) = described else {
        sink.gap("a context", "it does not say what version of GL it is");
        return None;
    };
    info.format = has_surface.then(|| driver.surface_format());
    sink.note(Note::ContextDescribed(Box::new(info)));
    Some(Current { driver, draw: None, reads_what_it_draws: true, has_client_arrays: false })
}

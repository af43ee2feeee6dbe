//! Turns GLX and EGL calls into notes on contexts, surfaces and frames.

use crate::maps::Maps;
use crate::midrun::Books;
use crate::outlet::NEVER;
use crate::process::{Context, Current, Group, Recorder, Sink, lock};
use crate::surface::{Surface, System};
use crate::{memory, stubs};
use gltape_api::Id::{self, *};
use gltape_api::constants::*;
use gltape_api::{Function, Role};
use gltape_driver::abi::Returned;
use gltape_driver::{Driver, Entries, needs};
use gltape_event::{Audit, Event, NONE, Note, SurfaceId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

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
    /// `fence` is for a new group, which the context is the first of unless it has one to `share`.
    fn create_context(
        &mut self,
        key: Key,
        display: u64,
        share: Option<Arc<Group>>,
        fence: u64,
        sink: Sink,
    ) -> Arc<Context> {
        self.last_context += 1;
        let id = self.last_context;
        let group = share.unwrap_or_else(|| {
            let mut books = Books::default();
            match sink.process.is_attached {
                true => books.is_doubtful = fence == 0 && !self.contexts.is_empty(),
                // It starts out empty.
                false => books.rebuilt = sink.epoch,
            }
            Arc::new(Group { id, maps: Maps::default(), books: books.into(), fence })
        });
        let context = Context::new(id, group);
        announce_context(&context, sink);
        release_context(
            self.contexts.insert(key, (context.clone(), display)).map(|old| old.0),
            sink,
        );
        context
    }

    /// Takes up the current context, which was made unseen. GL does not say which contexts share objects, but
    /// a fence is a name that only its own group knows.
    fn adopt_context(
        &mut self,
        key: Key,
        display: u64,
        driver: Option<&Driver>,
        sink: Sink,
    ) -> Arc<Context> {
        let driver = driver.filter(|driver| sink.process.is_attached && driver.offers(glFenceSync));
        let is_member = |group: &&Arc<Group>| {
            driver
                .is_some_and(|driver| group.fence != 0 && driver.run(glIsSync, &[group.fence]) != 0)
        };
        let share =
            self.contexts.values().map(|(context, _)| &context.group).find(is_member).cloned();
        let fence = driver
            .filter(|_| share.is_none())
            .map(|driver| driver.run(glFenceSync, &[GL_SYNC_GPU_COMMANDS_COMPLETE.into(), 0]));
        self.create_context(key, display, share, fence.unwrap_or(0), sink)
    }

    /// Tells a trace of the contexts that are older than it, and gives them all. Even one that is never current
    /// keeps its group's objects alive.
    pub fn announce_contexts(&self, sink: Sink) -> Vec<Arc<Context>> {
        let mut contexts: Vec<Arc<Context>> =
            self.contexts.values().map(|(context, _)| context.clone()).collect();
        contexts.sort_by_key(|context| context.id);
        contexts.iter().for_each(|context| announce_context(context, sink));
        contexts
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

fn announce_context(context: &Context, sink: Sink) {
    if sink.is_live() && context.announced.swap(sink.epoch, Relaxed) != sink.epoch {
        sink.note(Note::ContextCreated { context: context.id, group: context.group.id });
    }
}

/// A context or a surface is gone once it is destroyed and no longer current.
fn release_context(context: Option<Arc<Context>>, sink: Sink) {
    if let Some(context) = context.and_then(Arc::into_inner) {
        sink.note(Note::ContextDestroyed(context.id));
    }
}

fn release_surface(surface: Option<Arc<Surface>>, sink: Sink) {
    if let Some(surface) =
        surface.and_then(Arc::into_inner).filter(|surface| surface.is_announced(sink))
    {
        sink.note(Note::SurfaceDestroyed(surface.id));
    }
}

fn system_of(function: &Function) -> System {
    if function.name.starts_with('e') { System::Egl } else { System::Glx }
}

fn audit_picture(current: &Current, surface: &Surface, sink: Sink) {
    let visible = sink.process.options.audit
        && sink.is_live()
        && current.read.is_none()
        && current.driver.can_ask();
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
    if let Some((Current { driver, draw: Some(surface), awaits_size, .. }, _, sink)) =
        recorder.current()
        && sink.is_live()
        && !surface.is_of_size(size)
        && driver.can_ask()
        && driver.int_if(&needs::FRAMEBUFFERS, GL_DRAW_FRAMEBUFFER_BINDING) == 0
        && (surface.is_new_viewport(size) || surface.is_due(sink))
    {
        surface.measure(driver, sink);
        *awaits_size = surface.system == System::Egl && !surface.is_of_size(size);
    }
}

/// Whether a call may be the one that gives the surface its new size. It then has to be recorded after
/// [`after_resizing`].
pub fn may_resize(recorder: &mut Recorder, function: &Function) -> bool {
    let draws = || {
        function.role == Role::Draw
            || matches!(function.canonical, glClear | glClearBufferfv | glBlitFramebuffer)
    };
    recorder.current().is_some_and(|(Current { driver, awaits_size, .. }, ..)| {
        *awaits_size
            && draws()
            && driver.can_ask()
            && driver.int_if(&needs::FRAMEBUFFERS, GL_DRAW_FRAMEBUFFER_BINDING) == 0
    })
}

pub fn after_resizing(recorder: &mut Recorder) {
    if let Some((Current { driver, draw: Some(surface), awaits_size, .. }, _, sink)) =
        recorder.current()
    {
        surface.measure(driver, sink);
        *awaits_size = false;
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
        let mut windows = lock(&sink.process.windows);
        let share =
            windows.contexts.get(&(system, share)).map(|(context, _)| context.group.clone());
        windows.create_context((system, result), words[0], share, 0, sink)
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
    let mut described = None;
    let context = (handle != 0).then(|| match windows.contexts.get(&(system, handle)) {
        Some((context, _)) => context.clone(),
        None => {
            described = describe(system, library, draw != 0, sink);
            windows.adopt_context(
                (system, handle),
                display,
                described.as_ref().map(|current| &current.driver),
                sink,
            )
        }
    });
    let [draw, read] = [draw, if read == draw { 0 } else { read }]
        .map(|surface| windows.surface((system, surface), display, library));
    let [draw, read] = [draw, read].map(|surface| surface.filter(|_| context.is_some()));
    let old_surfaces =
        recorder.current().map(|(current, ..)| [current.draw.take(), current.read.take()]);
    let old_context = recorder.replace_context(context);
    drop(windows);

    if let Some((slot, ..)) = recorder.parts() {
        if slot.is_none() {
            *slot = described.or_else(|| describe(system, library, draw.is_some(), sink));
        }
        if let Some(current) = slot {
            (current.draw, current.read) = (draw, read);
        }
    }
    announce(recorder);
    let sink = recorder.sink();
    old_surfaces.into_iter().flatten().for_each(|surface| release_surface(surface, sink));
    release_context(old_context, sink);
}

/// Tells the trace which context and surfaces the thread has, and what it does not know of them yet.
pub fn announce(recorder: &mut Recorder) {
    let sink = recorder.sink();
    if !sink.is_live() {
        return;
    }
    recorder.context().into_iter().for_each(|context| announce_context(context, sink));
    let Some((current, ..)) = recorder.current() else {
        if recorder.context().is_some() {
            sink.gap("a context", "it does not say what version of GL it is");
        }
        return sink.note(Note::Current { draw: NONE, read: NONE });
    };
    if std::mem::replace(&mut current.described, sink.epoch) != sink.epoch {
        sink.report_missed();
        sink.note(Note::ContextDescribed(current.info.clone()));
    }
    // A surface may have changed its size while nothing was recorded.
    let surfaces = current.draw.iter().chain(&current.read);
    surfaces
        .filter(|surface| surface.is_due(sink))
        .for_each(|surface| surface.measure(&current.driver, sink));
    let draw = current.draw.as_ref().map_or(NONE, |surface| surface.id);
    sink.note(Note::Current {
        draw,
        read: current.read.as_ref().map_or(draw, |surface| surface.id),
    });
}

/// Takes up a context that is current for the first time, as far as we know.
fn describe(system: System, library: usize, has_surface: bool, sink: Sink) -> Option<Current> {
    let look_up = if system == System::Egl { eglGetProcAddress } else { glXGetProcAddressARB };
    // SAFETY: the library stays loaded while it has contexts, and `Current` is used only while current.
    let (mut driver, mut info) =
        unsafe { Driver::current(Entries::new(stubs::real_address(look_up, library)?)) }?;
    info.format = has_surface.then(|| driver.surface_format());
    let is_old = sink.process.is_attached;
    if is_old {
        driver.suspect_everything();
        driver.return_error();
    }
    let (info, born) = (Box::new(info), if is_old { NEVER } else { sink.epoch });
    Some(Current {
        driver,
        info,
        draw: None,
        read: None,
        born,
        described: NEVER,
        joined: NEVER,
        awaits_size: false,
        has_client_arrays: false,
    })
}

/// Takes up the context that a thread had before the shim was attached.
pub fn adopt(recorder: &mut Recorder) {
    let questions: [(System, [(Id, u32); 4]); 2] = [
        (
            System::Glx,
            [
                glXGetCurrentDisplay,
                glXGetCurrentDrawable,
                glXGetCurrentReadDrawable,
                glXGetCurrentContext,
            ]
            .map(|id| (id, 0)),
        ),
        (
            System::Egl,
            [
                (eglGetCurrentDisplay, 0),
                (eglGetCurrentSurface, EGL_DRAW),
                (eglGetCurrentSurface, EGL_READ),
                (eglGetCurrentContext, 0),
            ],
        ),
    ];
    for (system, questions) in questions {
        // SAFETY: none of them takes a pointer.
        let handles =
            questions.map(|(id, arg)| unsafe { system.call(id, 0, &[arg.into()]) }.unwrap_or(0));
        if handles[3] != 0 {
            return make_current(recorder, system, handles, 0);
        }
    }
}

/// At the end of an attachment: frees what was kept, and what can be of our fences.
pub fn forget_all(recorder: &mut Recorder) {
    let windows = std::mem::take(&mut *lock(&recorder.process.windows));
    if let Some((current, group, _)) = recorder.current().filter(|(_, group, _)| group.fence != 0)
        && !windows.contexts.is_empty()
        && current.driver.can_ask()
    {
        current.driver.run(glDeleteSync, &[group.fence]);
    }
    recorder.replace_context(None);
}

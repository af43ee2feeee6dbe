//! The trace's contexts and surfaces. All of its threads are replayed on one, which switches contexts.

use crate::client::Primitive;
use crate::egl::Egl;
use crate::names::{ContextNames, SharedNames};
use crate::plan::Targets;
use crate::programs::Programs;
use crate::{Error, Refusal};
use gltape_api::Id;
use gltape_driver::Driver;
use gltape_event::{ContextId, ContextInfo, NONE, Note, SurfaceId};
use rustc_hash::FxHashMap;

/// Real programs have a few dozen at most, and each costs the driver megabytes.
const MAX_ALIVE: usize = 1024;

/// What a share group has.
#[derive(Default)]
pub struct Shared {
    pub names: SharedNames,
    pub programs: Programs,
    /// Kept only for a rebuild.
    pub journal: gltape_rebuild::Journal,
}

struct Group {
    shared: Shared,
    /// One of its contexts, which outlives its recorded self so that the objects last while any
    /// member does.
    keeper: Option<khronos_egl::Context>,
    members: usize,
}

/// A context that has been current.
pub struct Live {
    handle: khronos_egl::Context,
    pub driver: Driver,
    pub targets: Targets,
    pub names: ContextNames,
    pub primitive: Primitive,
    /// The feedback and the selection buffer, which the driver writes long after it is given them.
    pub kept: Vec<Vec<u64>>,
    /// The recorded format of its draw surface.
    pub format: gltape_event::SurfaceFormat,
    /// Whether the pbuffer that stands for that has a back buffer.
    pub has_back_buffer: bool,
    /// Whether the trace draws to the front buffer, and whether it reads from it.
    pub uses_front: [bool; 2],
}

struct Context {
    group: usize,
    info: Option<Box<ContextInfo>>,
    surfaces: [SurfaceId; 2],
    live: Option<Live>,
}

struct Surface {
    described: gltape_event::Surface,
    handle: khronos_egl::Surface,
    /// The context that last drew to it.
    drawer: ContextId,
}

/// The context that is current on the replaying thread.
pub struct Current<'a> {
    pub live: &'a mut Live,
    pub shared: &'a mut Shared,
}

pub struct Contexts {
    egl: Egl,
    /// A slot is free when it has no member.
    groups: Vec<Group>,
    group_slots: FxHashMap<ContextId, usize>,
    contexts: FxHashMap<ContextId, Context>,
    surfaces: FxHashMap<SurfaceId, Surface>,
    /// The context that is current, with its present surfaces.
    current: ContextId,
    pub renderer: Option<String>,
}

impl Contexts {
    pub fn new(egl: Egl) -> Self {
        Self {
            egl,
            groups: Vec::new(),
            group_slots: FxHashMap::default(),
            contexts: FxHashMap::default(),
            surfaces: FxHashMap::default(),
            current: NONE,
            renderer: None,
        }
    }

    /// Makes a context current. `None` if the trace has described no such context.
    #[inline]
    pub fn enter(&mut self, id: ContextId) -> Result<Option<Current<'_>>, Error> {
        if id != self.current {
            self.switch(id)?;
        }
        Ok(self.current())
    }

    #[inline]
    pub fn current(&mut self) -> Option<Current<'_>> {
        let context = self.contexts.get_mut(&self.current)?;
        Some(Current {
            live: context.live.as_mut()?,
            shared: &mut self.groups[context.group].shared,
        })
    }

    #[cold]
    fn switch(&mut self, id: ContextId) -> Result<(), Error> {
        self.current = NONE;
        let Some(Context { group, info: Some(info), surfaces, live }) = self.contexts.get_mut(&id)
        else {
            return Ok(());
        };
        let keeper = &mut self.groups[*group].keeper;
        let handle = match live {
            Some(live) => live.handle,
            None => self.egl.create_context(info, *keeper)?,
        };
        keeper.get_or_insert(handle);
        let [draw, read] = surfaces.map(|surface| self.surfaces.get(&surface));
        let handles =
            [draw, draw.and(read.or(draw))].map(|surface| surface.map(|surface| surface.handle));
        let failed = |cause: String| Error::NotCurrent { context: id, cause };
        self.egl
            .make_current(info.api, handle, handles)
            .map_err(|error| failed(error.to_string()))?;
        let live = match live {
            Some(live) => live,
            None => {
                // SAFETY: the context is current now, and `enter` makes it so before each use.
                let described = unsafe { Driver::current(self.egl.entries.clone()) };
                let (driver, own) =
                    described.ok_or_else(|| failed("it has no version".to_owned()))?;
                self.renderer.get_or_insert(own.renderer);
                live.insert(Live {
                    handle,
                    driver,
                    targets: Targets::new(info.features()),
                    names: ContextNames::default(),
                    primitive: Primitive::default(),
                    kept: Vec::new(),
                    format: gltape_event::SurfaceFormat::default(),
                    has_back_buffer: true,
                    uses_front: [false; 2],
                })
            }
        };
        if let Some(surface) = self.surfaces.get_mut(&surfaces[0]) {
            if live.format != surface.described.format && live.driver.can_ask() {
                live.format = surface.described.format;
                live.has_back_buffer = live.driver.surface_format().double_buffered;
            }
            surface.drawer = id;
        }
        self.current = id;
        Ok(())
    }

    pub fn note(&mut self, id: ContextId, note: &Note) -> Result<Result<(), Refusal>, Error> {
        match *note {
            Note::ContextCreated { context, group }
                if context != NONE && !self.contexts.contains_key(&context) =>
            {
                self.create_context(context, group)?;
            }
            Note::ContextDescribed(ref info) => {
                if let Some(context) =
                    self.contexts.get_mut(&id).filter(|context| context.live.is_none())
                {
                    context.info = Some(info.clone());
                }
            }
            Note::Current { draw, read } => {
                if let Some(context) =
                    self.contexts.get_mut(&id).filter(|context| context.surfaces != [draw, read])
                {
                    context.surfaces = [draw, read];
                    self.current = NONE;
                }
                // A context takes its viewport from the first surface that it is current with.
                self.enter(id)?;
            }
            Note::ContextDestroyed(context) => self.destroy_context(context),
            Note::Surface(described) => return self.create_surface(described),
            Note::SurfaceDestroyed(surface) => self.destroy_surface(surface),
            _ => {}
        }
        Ok(Ok(()))
    }

    fn create_context(&mut self, id: ContextId, group: ContextId) -> Result<(), Error> {
        if self.contexts.len() == MAX_ALIVE {
            return Err(Error::TooMany(MAX_ALIVE));
        }
        let group = *self.group_slots.entry(group).or_insert_with(|| {
            self.groups.iter().position(|group| group.members == 0).unwrap_or_else(|| {
                self.groups.push(Group { shared: Shared::default(), keeper: None, members: 0 });
                self.groups.len() - 1
            })
        });
        self.groups[group].members += 1;
        self.contexts.insert(id, Context { group, info: None, surfaces: [NONE; 2], live: None });
        Ok(())
    }

    fn destroy_context(&mut self, id: ContextId) {
        let Some(context) = self.contexts.remove(&id) else { return };
        self.egl.release();
        self.current = NONE;
        let group = &mut self.groups[context.group];
        group.members -= 1;
        if let Some(live) = context.live.filter(|live| Some(live.handle) != group.keeper) {
            self.egl.destroy_context(live.handle);
        }
        if group.members == 0 {
            group.keeper.take().into_iter().for_each(|keeper| self.egl.destroy_context(keeper));
            group.shared = Shared::default();
            self.group_slots.retain(|_, slot| *slot != context.group);
        }
    }

    /// A new size means a new pbuffer. As with a window, the contents are then undefined.
    fn create_surface(
        &mut self,
        described: gltape_event::Surface,
    ) -> Result<Result<(), Refusal>, Error> {
        let drawer = self.surfaces.get(&described.id).map_or(NONE, |old| old.drawer);
        self.destroy_surface(described.id);
        if self.surfaces.len() == MAX_ALIVE {
            return Err(Error::TooMany(MAX_ALIVE));
        }
        let (handle, whole) = self.egl.create_surface(&described)?;
        self.surfaces.insert(described.id, Surface { described, handle, drawer });
        self.current = NONE;
        Ok(if whole {
            Ok(())
        } else {
            Err("the host has no surface with as many bits or samples".into())
        })
    }

    fn destroy_surface(&mut self, id: SurfaceId) {
        if let Some(surface) = self.surfaces.remove(&id) {
            self.egl.destroy_surface(surface.handle);
            self.current = NONE;
        }
    }

    pub fn picture(&mut self, id: SurfaceId) -> Result<Option<(u32, u32, Vec<u8>)>, Error> {
        let Some(&Surface { described, drawer, .. }) = self.surfaces.get(&id) else {
            return Ok(None);
        };
        let Some(context) = self.contexts.get_mut(&drawer) else { return Ok(None) };
        let own = std::mem::replace(&mut context.surfaces, [id; 2]);
        if own != [id; 2] {
            self.current = NONE;
        }
        let current = self.enter(drawer)?.filter(|current| current.live.driver.can_ask());
        let rgb =
            current.map(|current| current.live.driver.picture(described.width, described.height));
        if let Some(context) = self.contexts.get_mut(&drawer).filter(|_| own != [id; 2]) {
            context.surfaces = own;
            self.current = NONE;
        }
        Ok(rgb.map(|rgb| (described.width, described.height, rgb)))
    }

    pub fn finish(&mut self) {
        if let Some(current) = self.current() {
            current.live.driver.run(Id::glFinish, &[]);
        }
    }
}

impl Drop for Contexts {
    fn drop(&mut self) {
        for id in self.contexts.keys().copied().collect::<Vec<ContextId>>() {
            self.destroy_context(id);
        }
        self.surfaces.values().for_each(|surface| self.egl.destroy_surface(surface.handle));
    }
}

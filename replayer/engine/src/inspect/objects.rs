//! Objects: their identity across readers, the calls that concern one, and what one holds.

use super::{Item, Page};
use crate::calls::{is_clear_or_blit, is_dispatch, is_draw};
use gltape_api::Class;
use gltape_check::DrawBindings;
use gltape_event::{Blobs, Call, ContextId, Event, Place, Stamp};
use gltape_state::*;
use std::fmt;

/// Runs an expression with `$key` as the key type of a class.
macro_rules! by_class {
    ($class:expr, $key:ident => $then:expr) => {
        by_class!(@ $class, $key, $then, Buffer BufferKey Texture TextureKey Sampler SamplerKey
            Renderbuffer RenderbufferKey Shader ShaderKey Program ProgramKey DisplayList DisplayListKey
            VertexArray VertexArrayKey Framebuffer FramebufferKey ProgramPipeline ProgramPipelineKey
            Query QueryKey TransformFeedback TransformFeedbackKey)
    };
    (@ $class:expr, $key:ident, $then:expr, $($variant:ident $ty:ident)*) => {
        match $class {
            $(Class::$variant => { type $key = $ty; $then })*
            _ => None,
        }
    };
}

/// An object as a state names it.
#[derive(Clone, Debug, PartialEq)]
pub struct ObjectName(pub(super) Named);

impl fmt::Display for ObjectName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One object of the whole trace. Keys would not do: two readers may give an object different ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ObjectId {
    class: Class,
    name: u32,
    pub(super) created: Option<u64>,
}

/// What is the same for objects of all classes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Found {
    pub key: AnyKey,
    id: ObjectId,
    revisions: [u64; 2],
}

fn look_up(state: &State, context: &Context, class: Class, name: u32) -> Option<Found> {
    let (key, created, revision) = by_class!(class, K => {
        let key: K = state.lookup(context, name)?;
        state.objects().get(key).map(|it| (key.into(), it.created.call(), it.revision))
    })?;
    let inner = match key {
        AnyKey::Buffer(key) => state.objects().get(key)?.contents.revision,
        AnyKey::Program(key) => state.objects().get(key)?.uniforms.revision,
        _ => 0,
    };
    Some(Found { key, id: ObjectId { class, name, created }, revisions: [revision, inner] })
}

impl ObjectName {
    /// `created` tells apart the objects that several contexts have under one name. `None` for an
    /// object that has lost its name.
    pub(super) fn identify(&self, state: &State, created: Option<u64>) -> Option<ObjectId> {
        let contexts = state.current().into_iter().chain(state.contexts());
        let mut found =
            contexts.filter_map(|it| Some(look_up(state, it, self.0.class, self.0.name)?.id));
        let is_alive = !self.0.deleted || matches!(self.0.class, Class::Shader | Class::Program);
        found.clone().find(|id| id.created == created).or(found.next()).filter(|_| is_alive)
    }
}

impl ObjectId {
    pub(super) fn find(&self, state: &State) -> Option<Found> {
        let mut found =
            state.contexts().iter().filter_map(|it| look_up(state, it, self.class, self.name));
        found.find(|found| found.id == *self)
    }
}

/// Draws are followed to their objects without reading any indices.
struct NoBlobs;

impl Blobs for NoBlobs {
    fn read(&self, _: Place) -> Option<Vec<u8>> {
        None
    }
}

fn uses(context: &Context, objects: &Objects, call: &Call, key: AnyKey) -> bool {
    let framebuffer = objects.get(*context.draw_framebuffer);
    let mut attachments = framebuffer.into_iter().flat_map(|it| it.attachments());
    if key == (*context.draw_framebuffer).into()
        || attachments.any(|(_, it)| key == it.source.into())
    {
        return true;
    }
    if is_clear_or_blit(call.function) {
        return false;
    }
    let bindings = || DrawBindings::resolve(context, objects, call, &NoBlobs);
    match key {
        AnyKey::VertexArray(key) => *context.vertex_array == key,
        AnyKey::Program(key) => {
            context.programs(objects, is_dispatch(call.function)).any(|it| it.0 == key)
        }
        AnyKey::Texture(key) => bindings().samplers.iter().any(|it| *it.key == key),
        AnyKey::Sampler(key) => {
            bindings().samplers.iter().any(|it| *it.sampler_object == Some(key))
        }
        AnyKey::Buffer(key) => {
            let it = bindings();
            let inputs = it
                .inputs
                .iter()
                .filter(|it| *it.0.array.enabled)
                .map(|it| it.0.binding.source.buffer);
            let others =
                it.blocks.iter().map(|it| it.range.buffer).chain(it.indices.map(|it| *it.buffer));
            inputs.chain(others).any(|buffer| buffer == Some(key))
        }
        _ => false,
    }
}

/// Tells which calls concern one object.
pub(super) struct Tracker {
    id: ObjectId,
    /// The object before the first event that leads up to the next call.
    before: Option<Option<Found>>,
}

impl Tracker {
    pub fn new(id: ObjectId) -> Self {
        Self { id, before: None }
    }

    pub fn before(&mut self, state: &State, event: Event) {
        if matches!(event, Event::Call(_) | Event::MapWrite { .. }) && self.before.is_none() {
            self.before = Some(self.id.find(state));
        }
    }

    fn is_named(&self, call: &Call) -> bool {
        let is_shader = |class: Class| matches!(class, Class::Shader | Class::Program);
        call.function.params.iter().enumerate().any(|(at, param)| {
            let class = match param.class {
                Some(Class::ByKind(kind)) => Class::of_kind(call.uint(kind.into())),
                other => other,
            };
            let name = u64::from(self.id.name);
            class.is_some_and(|it| {
                it == self.id.class || (is_shader(it) && is_shader(self.id.class))
            }) && if param.pointee.is_some() {
                call.elements(at).any(|it| it == name)
            } else {
                call.words[at] == name
            }
        })
    }

    pub fn touched(&mut self, state: &State, stamp: Stamp, call: &Call) -> bool {
        let (before, after) = (self.before.take().flatten(), self.id.find(state));
        let in_reach = |context: ContextId| {
            let context = state.context(context)?;
            look_up(state, context, self.id.class, self.id.name)
                .filter(|it| it.id == self.id)
                .map(|it| (context, it.key))
        };
        before != after
            || after.and_then(|_| in_reach(stamp.context)).is_some_and(|(context, key)| {
                self.is_named(call)
                    || (is_draw(call.function) && uses(context, state.objects(), call, key))
            })
    }
}

/// One picture of a texture or a renderbuffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Slice {
    pub level: u32,
    /// The layer, the slice of a volume, or the face of a cube map.
    pub layer: u32,
}

#[derive(Clone, Debug, Default)]
pub enum Contents {
    #[default]
    None,
    Bytes(Page),
    /// Each with its title.
    Sources(Vec<(String, std::sync::Arc<str>)>),
    /// The levels that it has, each with its number of layers.
    Images(Vec<(u32, u32)>),
}

/// An object at one call.
#[derive(Clone, Debug)]
pub struct Detail {
    pub id: ObjectId,
    pub title: String,
    pub properties: Vec<Item>,
    pub contents: Contents,
}

fn contents(objects: &Objects, key: AnyKey, offset: u64, blobs: &dyn Blobs) -> Option<Contents> {
    Some(match key {
        AnyKey::Buffer(key) => Contents::Bytes(Page::read(objects.get(key)?, offset, blobs)),
        AnyKey::Shader(key) => {
            let shader = objects.get(key)?;
            Contents::Sources(vec![(
                shader.stage.to_value().to_string(),
                shader.source.value.clone(),
            )])
        }
        AnyKey::Program(key) => {
            let program = objects.get(key)?;
            let attached = program.shaders.iter().filter_map(|&key| objects.get(key));
            let shaders = match program.executable.as_ref().filter(|_| program.status.succeeded) {
                Some(executable) => executable.inputs.shaders.clone(),
                None => attached.map(|it| (it.stage, it.source.value.clone())).collect(),
            };
            Contents::Sources(
                shaders
                    .into_iter()
                    .map(|(stage, text)| (stage.to_value().to_string(), text))
                    .collect(),
            )
        }
        AnyKey::Texture(key) => {
            let texture = objects.get(key)?;
            let mut levels: Vec<_> = texture
                .images()
                .map(|(_, level, it)| (level, it.size[2] * texture.target.faces()))
                .collect();
            levels.dedup_by_key(|level| level.0);
            Contents::Images(levels)
        }
        AnyKey::Renderbuffer(key) => {
            Contents::Images(objects.get(key)?.storage.iter().map(|_| (0, 1)).collect())
        }
        _ => return None,
    })
}

fn item_of(items: &[Item], id: ObjectId) -> Option<&Item> {
    items.iter().find_map(|item| match &item.object {
        Some(ObjectName(named)) if item.value.is_empty() => Some(item)
            .filter(|_| (named.class, named.name, item.call) == (id.class, id.name, id.created)),
        _ => item_of(&item.children, id),
    })
}

impl Detail {
    /// `tree` is the whole state's. Of a buffer it has the page at `offset`.
    pub(super) fn of(
        state: &State,
        tree: &[Item],
        id: ObjectId,
        offset: u64,
        blobs: &dyn Blobs,
    ) -> Option<Self> {
        let (key, item) = (id.find(state)?.key, item_of(tree, id)?);
        let contents = contents(state.objects(), key, offset, blobs).unwrap_or_default();
        Some(Self { id, title: item.label.clone(), properties: item.children.clone(), contents })
    }
}

/// The objects of a state tree by class, each with a few words on what it holds.
pub(super) fn list(state: &State, tree: &[Item]) -> Vec<Item> {
    let summary = |item: &Item| {
        let objects = state.objects();
        Some(match item.object.as_ref()?.identify(state, item.call)?.find(state)?.key {
            AnyKey::Buffer(key) => format!("{} bytes", objects.get(key)?.size()),
            AnyKey::Texture(key) => {
                let texture = objects.get(key)?;
                let image = texture.images().next().map(|it| it.2.value);
                format!("{} {}", texture.target.to_value(), image.to_value())
            }
            AnyKey::Renderbuffer(key) => objects.get(key)?.storage.to_value().to_string(),
            AnyKey::Shader(key) => objects.get(key)?.stage.to_value().to_string(),
            AnyKey::Program(key) if !objects.get(key)?.status.succeeded => "not linked".to_owned(),
            _ => return None,
        })
    };
    let several = state.contexts().len() > 1;
    let mut classes = Vec::new();
    for (root, class) in
        tree.iter().rev().flat_map(|root| root.children.iter().map(move |it| (root, it)))
    {
        let objects = class.children.iter().filter(|it| it.object.is_some() && it.value.is_empty());
        let rows: Vec<Item> = objects
            .map(|it| Item {
                object: it.object.clone(),
                ..Item::new(&it.label, summary(it).unwrap_or_default()).at(it.call)
            })
            .collect();
        let label = if several {
            format!("{} of {}", class.label, root.label.trim_end_matches(" (current)"))
        } else {
            class.label.clone()
        };
        let open = rows.len() <= 12;
        classes.extend(
            (!rows.is_empty()).then(|| Item { open, ..Item::new(label, rows.len()).with(rows) }),
        );
    }
    classes
}

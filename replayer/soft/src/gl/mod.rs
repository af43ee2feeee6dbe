//! The half of the core that follows the state model. It turns each call that executes into commands
//! for the device, and keeps only what the model does not: compiled programs, the vertices between
//! `glBegin` and `glEnd`, the raster position, and the data that display lists were compiled with.

mod accumulation;
mod arrays;
mod buffers;
mod builtins;
mod draw;
mod evaluators;
mod fixed;
mod framebuffers;
mod immediate;
mod inspect;
mod pipeline;
mod pixels;
mod programs;
mod queries;
mod readback;
mod samplers;
mod textures;

pub use inspect::{Image, ImageKind, Outcome, Plane, Trial};
pub use programs::link;

use crate::device::{Device, ImageId, Issuer, Pipeline, Problem, Queue, Store};
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_event::{ContextId, Event, Note, Stamp, SurfaceId};
use gltape_shade::Backend;
use gltape_state::{
    AnyKey, BufferKey, DisplayListKey, Effect, FramebufferKey, Observer, State, Step, Verdict,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;
use std::num::NonZeroUsize;
use std::sync::Arc;

/// What a call needs that the core does not have.
pub type Missing = Cow<'static, str>;
type Done = Result<(), Missing>;

/// The last value that was derived from the state, with the revisions that it was derived at.
struct Latest<K, V>(Option<(K, V)>);

impl<K: PartialEq, V: Clone> Latest<K, V> {
    #[inline]
    fn get(&self, key: &K) -> Option<V> {
        self.0.as_ref().filter(|known| known.0 == *key).map(|known| known.1.clone())
    }

    fn set(&mut self, key: K, value: V) -> V {
        self.0.insert((key, value)).1.clone()
    }
}

/// What the model leaves out of a context.
#[derive(Clone)]
struct Own {
    begun: Option<immediate::Begun>,
    /// `None` if it is not valid.
    raster: Option<pixels::RasterPosition>,
}

type Lists = FxHashMap<DisplayListKey, Arc<FxHashMap<u64, arrays::Saved>>>;
type PipelineKey = (ContextId, [u64; 4], pipeline::Use, Arc<framebuffers::Drawn>);

/// All that a [`Core`] holds at one call. It shares buffers and images with the core until either is
/// written, so it costs little more than what changes afterwards.
#[derive(Clone)]
pub struct Checkpoint {
    store: Store,
    contexts: FxHashMap<ContextId, Own>,
    lists: Lists,
    fronts: FxHashSet<SurfaceId>,
}

/// The software GL. Show it each event of a trace: as the [`Observer`] of the model's step, and then
/// with [`Core::end_event`].
pub struct Core {
    queue: Queue,
    backend: Backend,
    programs: programs::Programs,
    contexts: FxHashMap<ContextId, Own>,
    lists: Lists,
    /// The surfaces whose front buffer has been named.
    fronts: FxHashSet<SurfaceId>,
    /// Whether the latest call was the window system's. A frame that another ends is not swapped.
    swapping: bool,
    /// Whether a frame has just ended that was drawn to a front buffer.
    front_ended: bool,
    /// The program's memory for the next call, by address.
    client: Vec<(u64, Arc<Vec<u8>>)>,
    /// Whether the draw at hand has a material for each vertex.
    vertex_materials: bool,
    /// It grows whenever an image gets a new shape.
    images_revision: u64,
    last_drawn: Latest<(ContextId, FramebufferKey, u64, u64, u64), Arc<framebuffers::Drawn>>,
    last_pipeline: Latest<PipelineKey, (Arc<Pipeline>, Option<&'static str>)>,
    readback: Option<readback::Readback>,
    produced: FxHashMap<BufferKey, readback::Produced>,
    missing: Option<Missing>,
    trial: Option<inspect::Running>,
}

impl Core {
    /// With one thread, everything happens on the caller's. With more, the caller is one of them,
    /// and draws whenever it is ahead.
    pub fn new(threads: NonZeroUsize) -> std::io::Result<Core> {
        let backend = Backend::fastest();
        Ok(Core {
            queue: Queue::new(threads.get(), backend)?,
            backend,
            programs: programs::Programs::default(),
            contexts: FxHashMap::default(),
            lists: FxHashMap::default(),
            fronts: FxHashSet::default(),
            swapping: false,
            front_ended: false,
            client: Vec::new(),
            vertex_materials: false,
            images_revision: 0,
            last_drawn: Latest(None),
            last_pipeline: Latest(None),
            readback: None,
            produced: FxHashMap::default(),
            missing: None,
            trial: None,
        })
    }

    /// What `GL_RENDERER` would say.
    pub fn name(&self) -> String {
        format!(
            "gltape's software core ({})",
            format!("{:?}", self.backend).to_uppercase().replace("INTERPRETER", "interpreter")
        )
    }

    /// Finishes an event that the model has applied, and says what the core lacks for it.
    #[inline]
    pub fn end_event(&mut self, state: &State, stamp: Stamp, event: Event) -> Option<Missing> {
        if let Event::Call(call) = event {
            self.client.clear();
            (self.swapping, self.front_ended) = (call.function.is_window_system(), false);
        } else {
            self.queue.issuer = Issuer { call: stamp.call, frame: stamp.frame, function: None };
            self.take_other(state, stamp, event);
        }
        self.missing.take()
    }

    fn take_other(&mut self, state: &State, stamp: Stamp, event: Event) {
        match event {
            Event::ClientMemory { address, data } => {
                self.client.push((address, Arc::new(data.bytes.to_vec())))
            }
            Event::MapWrite { buffer, offset, data } => {
                if let Some(key) =
                    state.context(stamp.context).and_then(|context| state.lookup(context, buffer))
                {
                    self.write_buffer(key, offset, u64::MAX, data.bytes);
                }
            }
            Event::Note(Note::Surface(surface)) => self.define_surface(surface),
            Event::Note(&Note::SurfaceDestroyed(id)) => {
                self.fronts.remove(&id);
                let images =
                    [ImageId::Back, ImageId::Front, ImageId::DepthStencil, ImageId::Accumulation]
                        .map(|image| image(id));
                self.queue.push(move |device| {
                    images.into_iter().for_each(|image| device.remove_image(image))
                });
            }
            Event::Note(Note::ContextDestroyed(id)) => drop(self.contexts.remove(id)),
            Event::Note(&Note::FrameEnd(surface)) => {
                match self.fronts.contains(&surface) {
                    true if self.swapping => self.present(surface),
                    has_front => self.front_ended = has_front,
                }
                self.queue.push(Device::seal);
                self.queue.send();
            }
            _ => {}
        }
    }

    /// What has gone wrong on the core's threads since this was last asked. With `all`, it first
    /// waits until every call so far is executed.
    pub fn problems(&mut self, all: bool) -> Vec<(Issuer, Problem)> {
        self.queue.problems(all)
    }

    /// It goes with a snapshot of the model at the same event.
    pub fn checkpoint(&mut self) -> Checkpoint {
        let store = self.queue.ask(|device| device.store().clone());
        Checkpoint {
            store,
            contexts: self.contexts.clone(),
            lists: self.lists.clone(),
            fronts: self.fronts.clone(),
        }
    }

    /// Goes back or forth to a checkpoint of the same trace.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        let Checkpoint { store, contexts, lists, fronts } = checkpoint;
        self.queue.push(move |device| *device.store() = store);
        (self.contexts, self.lists, self.fronts) = (contexts, lists, fronts);
        // The revisions of a restored model say nothing about those of the old one.
        (self.last_drawn, self.last_pipeline) = (Latest(None), Latest(None));
        self.programs.forget_revisions();
    }

    fn own(&mut self, step: &Step) -> &mut Own {
        self.contexts
            .entry(step.context.id)
            .or_insert_with(|| Own { begun: None, raster: Some(Default::default()) })
    }

    fn refuse(&mut self, missing: Missing) {
        self.missing.get_or_insert(missing);
    }

    fn execute(&mut self, step: &Step, effect: Effect) -> Done {
        let call = step.call;
        self.queue.issuer = Issuer {
            call: step.stamp.call,
            frame: step.stamp.frame,
            function: Some(call.function.id),
        };
        self.readback = None;
        match effect {
            Effect::None => {}
            Effect::Begin => self.begin(step, call.uint(0))?,
            Effect::Vertex => self.vertex(step)?,
            Effect::Restart => self.end(step, false)?,
            Effect::End => self.end(step, true)?,
            Effect::Rectangle(corners) => self.rectangle(step, corners)?,
            Effect::ArrayElement => self.array_element(step)?,
            Effect::Draw => self.draw(step, |core, wanted| core.vertices(step, wanted))?,
            Effect::Evaluate => self.evaluate(step)?,
            Effect::Dispatch(groups) => self.dispatch(step, groups)?,
            Effect::RasterPosition { position, in_window } => {
                self.move_raster_position(step, position, in_window)?
            }

            Effect::BufferStore { buffer, size, data } => {
                self.store_buffer(step, buffer, size, data)?
            }
            Effect::BufferWrite { buffer, offset, size, data } => {
                self.write_buffer(buffer, offset, size, buffers::input(step, data)?)
            }
            Effect::BufferRead { buffer, offset, size, .. } => {
                self.read_buffer(step, buffer, offset, size)
            }
            Effect::BufferCopy { from, from_offset, to, to_offset, size } => {
                self.copy_buffer((from, from_offset), (to, to_offset), size)
            }
            Effect::BufferClear { buffer, offset, size, data } => {
                self.clear_buffer(step, (buffer, offset, size), data)?
            }
            Effect::BufferMap { access, .. } if access & GL_MAP_READ_BIT == 0 => {}
            Effect::BufferMap { buffer, offset, size, .. } => {
                self.read_buffer(step, buffer, offset, size)
            }

            Effect::TextureStorage(texture) => self.texture_storage(step, texture)?,
            Effect::TextureWrite { region, texels, specified, mipmaps } => {
                self.write_texture(step, region, texels, specified)?;
                if mipmaps {
                    self.generate_mipmaps(step, region.texture);
                }
            }
            Effect::TextureRead { region, pixels } => self.read_texture(step, region, pixels)?,
            Effect::TextureClear { region, format, ty, data } => {
                self.clear_texture(step, region, (format, ty), data)?
            }
            Effect::GenerateMipmap(texture) => self.generate_mipmaps(step, texture),
            Effect::CopyImage { from, to, size } => self.copy_image(step, [from, to], size)?,
            Effect::RenderbufferStorage(renderbuffer) => {
                self.renderbuffer_storage(step, renderbuffer)?
            }

            Effect::Clear(mask) => self.clear_all(step, mask)?,
            Effect::ClearBuffer { framebuffer, value } => {
                self.clear_one(step, framebuffer, value)?
            }
            Effect::Blit { read, draw, from, to, mask, linear } => {
                self.blit(step, [read, draw], [from, to], mask, linear)?
            }
            Effect::ReadPixels(pixels) => self.read_pixels(step, pixels)?,
            Effect::DrawPixels(pixels) => self.draw_pixels(step, pixels)?,
            Effect::Bitmap(pixels) => self.bitmap(step, pixels)?,
            Effect::CopyPixels => self.copy_pixels(step)?,
            Effect::Accumulate => self.accumulate(step)?,

            Effect::BeginFeedback(object) => self.begin_feedback(step, object),
            Effect::BeginQuery(query) => self.queue.push(move |device| *device.query(query) = 0),
            Effect::EndFeedback(_) | Effect::EndQuery(_) => {}
            Effect::QueryResult { query, pname, bytes, into } => {
                self.query_result(step, query, (pname, bytes), into)?
            }
        }
        Ok(())
    }
}

impl Observer for Core {
    #[inline]
    fn before(&mut self, step: &Step) {
        if step.context.begun.is_some()
            && matches!(
                step.call.canonical(),
                Id::glMaterialf | Id::glMaterialfv | Id::glMateriali | Id::glMaterialiv
            )
        {
            self.before_material(step);
        }
    }

    #[inline]
    fn after(&mut self, step: &Step, verdict: Verdict) {
        match *verdict.effect {
            Effect::None => self.readback = None,
            effect => self.execute(step, effect).unwrap_or_else(|missing| self.refuse(missing)),
        }
    }

    fn compiled(&mut self, step: &Step) {
        self.save(step).unwrap_or_else(|missing| self.refuse(missing));
    }

    fn died(&mut self, key: AnyKey) {
        match key {
            AnyKey::Buffer(key) => {
                self.produced.remove(&key);
                self.queue.push(move |device| device.remove_buffer(key));
            }
            AnyKey::Texture(key) => {
                self.queue.push(move |device| device.remove_image(ImageId::Texture(key)))
            }
            AnyKey::Renderbuffer(key) => {
                self.queue.push(move |device| device.remove_image(ImageId::Renderbuffer(key)))
            }
            AnyKey::Query(key) => self.queue.push(move |device| device.remove_query(key)),
            AnyKey::TransformFeedback(key) => {
                self.queue.push(move |device| device.rewind_feedback(key))
            }
            AnyKey::DisplayList(key) => drop(self.lists.remove(&key)),
            key => self.programs.forget(key),
        }
    }
}

//! What executes a trace.

use crate::model::Model;
use crate::soft::Soft;
use crate::{Error, Picture};
use gltape_event::{Event, Stamp, SurfaceId};
use gltape_host::{Host, Target};
use gltape_state::{Constant, Encoding, Image, State};
use gltape_trace::Gap;
use std::borrow::Cow;
use std::num::NonZeroUsize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BackendKind {
    /// The software core, by default with a thread for each processor.
    Soft { threads: Option<NonZeroUsize> },
    /// The system's driver.
    Host,
}

impl BackendKind {
    pub(crate) fn open(self) -> Result<Box<dyn Backend>, Error> {
        match self {
            Self::Soft { threads } => Ok(Box::new(Soft::new(threads)?)),
            Self::Host => {
                gltape_host::report_crashes();
                Ok(Box::new(Host::new()?))
            }
        }
    }
}

/// Why one event was left out, or not executed as it was recorded.
pub type Unsupported = Option<Cow<'static, str>>;

pub trait Backend {
    /// Takes the model through the next event, and executes it.
    fn step(&mut self, model: &mut Model, stamp: Stamp, event: Event)
    -> Result<Unsupported, Error>;

    /// What a surface would present now.
    fn picture(&mut self, surface: SurfaceId) -> Result<Option<Picture>, Error>;

    /// The first colour buffer that the current context draws to, unless it holds integers.
    fn target(&mut self, state: &State) -> Result<Option<Picture>, Error>;

    /// Returns once all that was started is done.
    fn wait(&mut self);

    /// Compares the read-back that was just executed with the `recorded` data of its call, and says
    /// how they differ. `None` if the back end has no answer of its own.
    fn compare_readback(&mut self, recorded: &[u8]) -> Option<Result<(), String>>;

    /// The same for the buffer range that was just mapped.
    fn compare_mapping(&mut self, recorded: &[u8]) -> Result<(), String>;

    /// Whether a picture is as near to the recorded one, of the same size, as this back end promises.
    fn picture_matches(&self, own: &Picture, recorded: &Picture) -> bool;

    /// Waits until all that was started is done, reports what that brought to light, and gives the
    /// renderer's name.
    fn finish(&mut self, model: &mut Model, unsupported: &mut Vec<Gap>) -> Option<String>;
}

fn same_bytes(own: Option<&[u8]>, recorded: &[u8]) -> Result<(), String> {
    let own = own.filter(|own| own.len() == recorded.len()).ok_or("the sizes differ")?;
    let first = own.iter().zip(recorded).position(|(own, recorded)| own != recorded);
    first.map_or(Ok(()), |at| Err(format!("byte {at} is {}, and was {}", own[at], recorded[at])))
}

fn color_attachment(state: &State) -> Option<Target> {
    let framebuffer = state.objects().get(*state.current()?.draw_framebuffer)?;
    let selected = |buffer: &Constant| Some((buffer.0, framebuffer.selected(*buffer)?));
    let (attachment, image) = framebuffer.draw_buffers.iter().find_map(selected)?;
    let Image { size: [width, height, _], format, samples, .. } = (*image.image(state.objects()))?;
    let multisampled = (samples > 0).then_some(format.internal);
    let is_float = format.encoding == Encoding::Float;
    (!format.is_integer()).then_some(Target {
        attachment,
        size: [width, height],
        multisampled,
        is_float,
    })
}

impl Backend for Host {
    fn step(
        &mut self,
        model: &mut Model,
        stamp: Stamp,
        event: Event,
    ) -> Result<Unsupported, Error> {
        model.step(stamp, event);
        let refusal = Host::step(self, stamp, event)?.err();
        // Leaving out a call that GL rejects loses nothing.
        let rejected = || matches!(event, Event::Call(_)) && !model.state.faults().is_empty();
        Ok(refusal.filter(|_| !rejected()))
    }

    fn picture(&mut self, surface: SurfaceId) -> Result<Option<Picture>, Error> {
        Ok(Host::picture(self, surface)?.map(|(width, height, rgb)| Picture { width, height, rgb }))
    }

    fn target(&mut self, state: &State) -> Result<Option<Picture>, Error> {
        match state.current() {
            Some(context) if *context.draw_framebuffer == context.defaults.framebuffer => {
                Backend::picture(self, context.draw_surface)
            }
            _ => Ok(color_attachment(state).and_then(|target| {
                let [width, height] = target.size;
                Some(Picture { width, height, rgb: Host::target(self, target)? })
            })),
        }
    }

    fn wait(&mut self) {
        Host::finish(self);
    }

    fn compare_readback(&mut self, recorded: &[u8]) -> Option<Result<(), String>> {
        Some(same_bytes(self.readback(), recorded))
    }

    fn compare_mapping(&mut self, recorded: &[u8]) -> Result<(), String> {
        same_bytes(self.mapped().as_deref(), recorded)
    }

    fn picture_matches(&self, own: &Picture, recorded: &Picture) -> bool {
        own == recorded
    }

    fn finish(&mut self, _: &mut Model, _: &mut Vec<Gap>) -> Option<String> {
        Host::finish(self);
        self.renderer().map(str::to_owned)
    }
}

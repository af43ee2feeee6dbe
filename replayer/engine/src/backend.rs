//! What executes a trace.

use crate::model::Model;
use crate::{Error, Picture};
use gltape_event::{Call, Event, Stamp, SurfaceId};
use gltape_host::Host;
use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BackendKind {
    /// The system's driver.
    Host,
}

impl BackendKind {
    pub(crate) fn open(self) -> Result<Box<dyn Backend>, Error> {
        match self {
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

    /// Whether the read-back that was just executed gave the `recorded` data of its call.
    fn readback_matches(&mut self, call: &Call, recorded: &[u8]) -> bool;

    /// Whether the buffer range that was just mapped holds the `recorded` bytes.
    fn mapping_matches(&mut self, recorded: &[u8]) -> bool;

    /// Whether a picture is as near to the recorded one, of the same size, as this back end promises.
    fn picture_matches(&self, own: &Picture, recorded: &Picture) -> bool;

    /// Waits until all that was started is done, and gives the renderer's name.
    fn finish(&mut self) -> Option<String>;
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

    fn readback_matches(&mut self, _: &Call, recorded: &[u8]) -> bool {
        self.readback() == Some(recorded)
    }

    fn mapping_matches(&mut self, recorded: &[u8]) -> bool {
        self.mapped().is_some_and(|own| own == recorded)
    }

    fn picture_matches(&self, own: &Picture, recorded: &Picture) -> bool {
        own == recorded
    }

    fn finish(&mut self) -> Option<String> {
        Host::finish(self);
        self.renderer().map(str::to_owned)
    }
}

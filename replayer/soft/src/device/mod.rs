//! The half of the core that holds bulk data and draws. It knows nothing of GL's state: each command
//! says all that it needs.
//!
//! Draws and clears are collected into a [`Scene`] for one framebuffer. Threads run its geometry a task
//! at a time, and then its pixels a band at a time, while the next scene is collected. Neither cut
//! depends on the number of threads, so no result does.

mod band;
mod bell;
mod blit;
mod board;
mod canvas;
mod command;
mod compute;
mod crew;
mod draw;
mod kernels;
mod plane;
mod probe;
mod problem;
mod queue;
mod resources;
mod scene;
mod store;
mod task;
mod trial;

pub use command::*;
pub use problem::{Issuer, OutOfRange, Problem};
pub use queue::Queue;
pub use store::{ImageId, Store};
pub use trial::Fragments;

use crew::Crew;
use gltape_shade::{Backend, Group, Scratch};
use kernels::Kernels;
use scene::Scene;
use std::sync::Arc;

/// What one thread works with.
#[derive(Default)]
struct Worker {
    /// Which bands are its own. The device's thread has 0.
    home: usize,
    geometry: crate::geometry::Workspace,
    scratches: [Scratch; 2],
    groups: Vec<Group>,
    blocks: crate::raster::Blocks,
    shapes: crate::raster::Shapes,
    problems: Vec<(Issuer, Problem)>,
    /// The programs that used up their budget in the band or the task at hand.
    endless: Vec<u32>,
    /// Samples that passed, by command.
    passed: Vec<(u16, u64)>,
}

pub struct Device {
    store: Store,
    scene: Scene,
    /// The programs that blit, by [`blit::Reading`].
    blitters: [Option<Arc<crate::shader::Linked>>; 3],
    kernels: Kernels,
    crew: Arc<Crew>,
    worker: Worker,
    /// The call that is being executed.
    pub issuer: Issuer,
    pub problems: Vec<(Issuer, Problem)>,
}

impl Device {
    fn new(crew: Arc<Crew>, backend: Backend) -> Device {
        Device {
            store: Store::default(),
            scene: Scene::default(),
            blitters: Default::default(),
            kernels: Kernels::new(backend),
            crew,
            worker: Worker::default(),
            issuer: Issuer::default(),
            problems: Vec::new(),
        }
    }

    /// All the bulk data, with every command so far executed.
    pub fn store(&mut self) -> &mut Store {
        self.flush();
        &mut self.store
    }

    pub fn refuse(&mut self, what: &'static str) {
        self.problems.push((self.issuer, Problem::Unsupported(what.into())));
    }
}

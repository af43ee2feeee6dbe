//! The kernels that have been compiled, by all that their code depends on.

use super::{Draw, Pipeline};
use crate::geometry::{self, Stages};
use crate::raster::{self, FragmentKey, Operations, Surfaces};
use crate::shader::{Compiled, Linked, StageKey};
use gltape_glsl::StageKind;
use gltape_shade::Backend;
use rustc_hash::{FxHashMap, FxHashSet};
use std::hash::Hash;
use std::sync::Arc;

/// A table that grows past this many entries is emptied.
const MOST_ENTRIES: usize = 4096;

pub(super) struct Kernels {
    pub backend: Backend,
    geometry: FxHashMap<geometry::Key, Arc<Stages>>,
    fragment: FxHashMap<FragmentKey, Arc<Compiled>>,
    pub compute: FxHashMap<StageKey, Arc<Compiled>>,
    operations: FxHashMap<Operations, u32>,
    surfaces: FxHashMap<Surfaces, u32>,
    numbers: std::ops::RangeFrom<u32>,
    /// The last pipeline, with the number of its operations.
    last: Option<(Arc<Pipeline>, u32)>,
    /// The programs that used up their budget, and are not run again.
    pub endless: FxHashSet<u32>,
}

pub(super) fn cached<K: Hash + Eq + Clone, V: Clone>(
    table: &mut FxHashMap<K, V>,
    key: &K,
    make: impl FnOnce() -> V,
) -> V {
    if let Some(value) = table.get(key) {
        return value.clone();
    }
    if table.len() >= MOST_ENTRIES {
        table.clear();
    }
    table.entry(key.clone()).or_insert(make()).clone()
}

impl Kernels {
    pub fn new(backend: Backend) -> Kernels {
        Kernels {
            backend,
            geometry: FxHashMap::default(),
            fragment: FxHashMap::default(),
            compute: FxHashMap::default(),
            operations: FxHashMap::default(),
            surfaces: FxHashMap::default(),
            numbers: 0..,
            last: None,
            endless: FxHashSet::default(),
        }
    }

    pub fn number(&mut self, surfaces: &Surfaces) -> u32 {
        cached(&mut self.surfaces, surfaces, || self.numbers.next().unwrap_or(0))
    }

    /// `None` if a program lacks its stage.
    pub fn geometry(&mut self, key: &geometry::Key, draw: &Draw) -> Option<Arc<Stages>> {
        let vertex = (&draw.vertex.linked, draw.vertex.linked.stage(StageKind::Vertex)?);
        let geometry = draw
            .geometry
            .as_ref()
            .and_then(|it| Some((&it.linked, it.linked.stage(StageKind::Geometry)?)));
        let sources = geometry::Sources {
            vertex,
            geometry,
            fragment: draw.fragment.linked.stage(StageKind::Fragment)?,
        };
        Some(cached(&mut self.geometry, key, || {
            Arc::new(geometry::compile(key, &sources, self.backend))
        }))
    }

    pub fn number_operations(&mut self, operations: &Operations) -> u32 {
        cached(&mut self.operations, operations, || self.numbers.next().unwrap_or(0))
    }

    /// The same for a pipeline's, which is quick if it is the last one.
    pub fn number_pipeline(&mut self, pipeline: &Arc<Pipeline>) -> u32 {
        if let Some((_, number)) = self.last.as_ref().filter(|last| Arc::ptr_eq(&last.0, pipeline))
        {
            return *number;
        }
        let number = self.number_operations(&pipeline.operations);
        self.last.insert((pipeline.clone(), number)).1
    }

    /// The operations and the surfaces come with their numbers.
    pub fn fragment(
        &mut self,
        stage: StageKey,
        linked: &Arc<Linked>,
        operations: (&Operations, u32),
        surfaces: (&Surfaces, u32),
    ) -> Option<Arc<Compiled>> {
        let key = FragmentKey { stage, operations: operations.1, surfaces: surfaces.1 };
        let source = (linked, linked.stage(StageKind::Fragment)?);
        Some(cached(&mut self.fragment, &key, || {
            raster::compile(source, &key.stage, operations.0, surfaces.0, self.backend)
        }))
    }
}

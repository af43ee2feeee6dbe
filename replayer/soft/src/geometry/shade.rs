//! Runs the vertex stage on a slice of a draw, each distinct vertex once.

use super::amplify::Amplifier;
use super::{Mode, Stages};
use crate::raster::Vertices;
use gltape_glsl::Primitive;
use gltape_shade::{Batch, Bytes, Constants, Endless, Group, Lanes, Scratch};
use std::ops::Range;

/// The number of recent indices that are remembered.
const CACHE: usize = 2048;

/// Some primitives of one run of vertices, for some instances.
#[derive(Clone, Debug)]
pub struct Slice {
    pub mode: Mode,
    /// The run's first vertex, or the position of its first index.
    pub start: u32,
    pub vertices: u32,
    pub base_vertex: u32,
    pub primitives: Range<u32>,
    pub instances: Range<u32>,
    /// The `gl_PrimitiveID` of the run's first primitive.
    pub first_id: u32,
}

#[derive(Clone, Copy)]
pub struct Indices<'a> {
    pub bytes: &'a [u8],
    /// 1, 2 or 4.
    pub width: usize,
}

impl Indices<'_> {
    /// 0 past the end.
    #[inline]
    pub fn get(self, position: u32) -> u32 {
        let position = position as usize;
        match self.width {
            1 => self.bytes.get(position).map_or(0, |&index| index.into()),
            2 => self
                .bytes
                .as_chunks()
                .0
                .get(position)
                .map_or(0, |&it| u16::from_le_bytes(it).into()),
            _ => self.bytes.as_chunks().0.get(position).map_or(0, |&it| u32::from_le_bytes(it)),
        }
    }
}

/// A kernel's part of a draw.
#[derive(Clone, Copy)]
pub struct Program<'a> {
    pub constants: &'a Constants,
    pub regions: &'a [Bytes<'a>],
}

/// Primitives of one stream.
pub struct Shaded<'a> {
    pub vertices: Vertices<'a>,
    pub primitive: Primitive,
    /// Each primitive's vertices, to which `base` is added.
    pub corners: &'a [u32],
    pub base: u32,
    pub stream: u8,
    /// Whether they are the slice's own, rather than a geometry shader's.
    pub original: bool,
}

/// One thread's memory for geometry.
#[derive(Default)]
pub struct Workspace {
    cache: Vec<u32>,
    distinct: Vec<u32>,
    corners: Vec<u32>,
    groups: Vec<Group>,
    inputs: Vec<Lanes>,
    outputs: Vec<Lanes>,
    amplifier: Amplifier,
}

/// Makes `groups` those for `count` invocations, with each one's lanes in word 0.
pub(super) fn fill_groups(groups: &mut Vec<Group>, count: usize) {
    groups.clear();
    groups.extend((0..count).step_by(16).map(|first| Group {
        record: 0,
        words: [!(!0 << (count - first).min(16)), 0, 0, 0, 0, 0, 0],
    }));
}

/// At least `len` columns, holding anything.
pub(super) fn columns(lanes: &mut Vec<Lanes>, len: usize) -> &mut [Lanes] {
    if lanes.len() < len {
        lanes.resize(len, Lanes::default());
    }
    &mut lanes[..len]
}

impl Workspace {
    fn assemble(&mut self, slice: &Slice, indices: Option<Indices>, first_provokes: bool) {
        let (mode, size) = (slice.mode, slice.mode.primitive().vertices());
        let Workspace { cache, distinct, corners, .. } = self;
        corners.clear();
        distinct.clear();
        if matches!(mode, Mode::Points | Mode::Lines | Mode::Triangles) {
            corners.extend(slice.primitives.start * size..slice.primitives.end * size);
        } else {
            for n in slice.primitives.clone() {
                corners.extend_from_slice(
                    &mode.corners(n, slice.vertices, first_provokes)[..size as usize],
                );
            }
        }
        if indices.is_none() && !matches!(mode, Mode::LineLoop | Mode::TriangleFan | Mode::Polygon)
        {
            let (low, high) =
                corners.iter().fold((!0, 0), |(low, high), &at| (at.min(low), at.max(high)));
            distinct.extend((low..=high).map(|at| at.wrapping_add(slice.start)));
            corners.iter_mut().for_each(|corner| *corner -= low);
            return;
        }
        // An entry counts only if `distinct` confirms it, so the cache is never cleared.
        cache.resize(CACHE, 0);
        let (cache, mut count) = (&mut cache[..CACHE], 0);
        distinct.resize(corners.len() + 1, 0);
        for corner in corners {
            let position = corner.wrapping_add(slice.start);
            let index =
                indices.map_or(position, |it| it.get(position).wrapping_add(slice.base_vertex));
            let entry = &mut cache[index as usize % CACHE];
            // Hits and misses follow no pattern, so there is no branch on them.
            distinct[count as usize] = index;
            let known = count.min(*entry);
            *entry =
                std::hint::select_unpredictable(distinct[known as usize] == index, known, count);
            count += u32::from(*entry == count);
            *corner = *entry;
        }
        distinct.truncate(count as usize);
    }

    /// Shades the slice, and hands its primitives to `consume` in order. `scratches` and `programs`
    /// are for the vertex and the geometry stage.
    pub fn run(
        &mut self,
        (stages, programs): (&Stages, [Program; 2]),
        (slice, indices): (&Slice, Option<Indices>),
        first_provokes: bool,
        [scratch, next_scratch]: &mut [Scratch; 2],
        consume: &mut dyn FnMut(Shaded),
    ) -> Result<(), Endless> {
        self.assemble(slice, indices, first_provokes);
        let each = self.distinct.len();
        fill_groups(&mut self.groups, each * slice.instances.len());
        let (inputs, _) = columns(&mut self.inputs, 2 * self.groups.len()).as_chunks_mut::<2>();
        if slice.instances.len() == 1 {
            for ([vertex, instance], indices) in inputs.iter_mut().zip(self.distinct.chunks(16)) {
                *vertex = Lanes(
                    indices
                        .try_into()
                        .unwrap_or_else(|_| std::array::from_fn(|at| indices[at % indices.len()])),
                );
                *instance = Lanes([slice.instances.start; 16]);
            }
        } else {
            let all = slice
                .instances
                .clone()
                .flat_map(|instance| self.distinct.iter().map(move |&it| (it, instance)));
            for (at, (index, instance)) in all.enumerate() {
                let [vertices, instances] = &mut inputs[at / 16];
                (vertices.0[at % 16], instances.0[at % 16]) = (index, instance);
            }
        }
        let (groups, inputs) = (&self.groups[..], inputs.as_flattened());
        let outputs = columns(&mut self.outputs, stages.vertex_columns * groups.len());
        let batch =
            Batch { groups, inputs, outputs, regions: programs[0].regions, ..Batch::default() };
        stages.vertex.kernel.run(programs[0].constants, batch, scratch)?;
        let vertices = Vertices { lanes: &self.outputs, columns: stages.vertex_columns };
        for instance in 0..slice.instances.len() {
            let (primitive, base) = (slice.mode.primitive(), (instance * each) as u32);
            let shaded = Shaded {
                vertices,
                primitive,
                corners: &self.corners,
                base,
                stream: 0,
                original: true,
            };
            match stages.geometry {
                Some(_) => self.amplifier.run(
                    (stages, programs[1]),
                    slice,
                    shaded,
                    first_provokes,
                    next_scratch,
                    consume,
                )?,
                None => consume(shaded),
            }
        }
        Ok(())
    }
}

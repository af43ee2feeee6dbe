//! `glBegin` and `glEnd`: vertices are collected, and drawn as an array.

use super::arrays::Vertices;
use super::{Core, Done};
use crate::device::{Data, Run, Runs, Values};
use crate::geometry::{Mode, decode_element};
use arrayvec::ArrayVec;
use gltape_state::{
    Attribute, AttributeKind, AttributeType, Cap, PolygonMode, Stage, Step, VertexFormat,
};
use std::sync::Arc;

/// The most bytes of vertices between one `glBegin` and its `glEnd`.
const MOST_BYTES: usize = 1 << 30;
const TOO_MANY: &str = "more than 1 GiB of vertices in one primitive";

/// The primitive that is being given.
#[derive(Clone)]
pub(super) struct Begun {
    mode: Mode,
    /// The bits of the attributes that the vertex stage reads. Each vertex has four words for each.
    attributes: u64,
    bytes: Vec<u8>,
    /// The materials that have been replaced, each with the number of vertices by then.
    materials: Vec<(usize, Materials)>,
}

/// See [`crate::fixed::Lighting::vertex_materials`].
type Materials = [[[f32; 4]; 5]; 2];

fn materials(step: &Step) -> Materials {
    step.context
        .materials
        .each_ref()
        .map(|it| [*it.emission, *it.ambient, *it.diffuse, *it.specular, [*it.shininess; 4]])
}

/// Vertices with four words for each of `attributes`, in order.
pub(super) fn interleaved(mode: Mode, attributes: &[Attribute], bytes: Vec<u8>) -> Vertices {
    let stride = 16 * attributes.len() as u32;
    let count = (bytes.len() / stride.max(1) as usize) as u32;
    let data = Data::Bytes(Arc::new(bytes));
    let format = VertexFormat {
        size: 4,
        bgra: false,
        ty: AttributeType::Float,
        kind: AttributeKind::Float,
        relative_offset: 0,
    };
    let array = |(at, &attribute): (u64, _)| {
        (
            attribute,
            Values::Array { data: data.clone(), offset: 16 * at, stride, divisor: 0, format },
        )
    };
    let runs = Runs::One(Run { first: 0, count, offset: 0, instances: 1, base_instance: 0 });
    Vertices { arrays: (0..).zip(attributes).map(array).collect(), mode, elements: None, runs }
}

impl Begun {
    fn vertices(&self) -> usize {
        self.bytes.len() / (16 * self.attributes.count_ones() as usize)
    }

    fn push(&mut self, value: impl Fn(Attribute) -> [u32; 4]) -> Done {
        if self.bytes.len() >= MOST_BYTES {
            return Err(TOO_MANY.into());
        }
        for attribute in Attribute::in_mask(self.attributes) {
            self.bytes.extend_from_slice(&bytemuck::must_cast::<_, [u8; 16]>(value(attribute)));
        }
        Ok(())
    }
}

impl Core {
    pub(super) fn begin(&mut self, step: &Step, mode: u32) -> Done {
        let mode = Mode::from_gl(mode).ok_or("tessellation")?;
        // Generic attribute 0 is the position by another name.
        let attributes = self.shaders(step)?.attributes & !Attribute::generic(0).bit()
            | Attribute::POSITION.bit();
        let outlined = *step.context.polygons.mode != [PolygonMode::Fill; 2];
        let attributes = attributes | if outlined { Attribute::EDGE_FLAG.bit() } else { 0 };
        self.own(step).begun = Some(Begun {
            mode,
            attributes,
            bytes: Vec::with_capacity(1000),
            materials: Vec::new(),
        });
        Ok(())
    }

    #[inline]
    pub(super) fn vertex(&mut self, step: &Step) -> Done {
        let Some(begun) = &mut self.own(step).begun else { return Ok(()) };
        begun.push(|attribute| super::pipeline::current(step, attribute))
    }

    pub(super) fn array_element(&mut self, step: &Step) -> Done {
        let Vertices { arrays, runs: Runs::One(run), .. } = self.vertices(step, !0)? else {
            return Ok(());
        };
        let mut values = Vec::new();
        for (attribute, array) in arrays {
            if let Values::Array { data, offset, stride, divisor, format } = array {
                let element = if divisor == 0 { run.first } else { 0 };
                let start = offset.wrapping_add(
                    u64::from(element) * u64::from(stride) + u64::from(format.relative_offset),
                );
                let bytes = self.snapshot(&data);
                values.push((
                    attribute,
                    decode_element(format, bytes.get(start as usize..).unwrap_or_default()),
                ));
            }
        }
        let find = |attribute: Attribute| {
            super::draw::aliases(attribute)
                .find_map(|it| Some(values.iter().find(|own| own.0 == it)?.1))
        };
        self.vertex_with(step, find)
    }

    /// Adds a vertex if `given` has its position. What it does not have is current.
    pub(super) fn vertex_with(
        &mut self,
        step: &Step,
        given: impl Fn(Attribute) -> Option<[u32; 4]>,
    ) -> Done {
        match &mut self.own(step).begun {
            Some(begun) if given(Attribute::POSITION).is_some() => begun.push(|attribute| {
                given(attribute).unwrap_or_else(|| super::pipeline::current(step, attribute))
            }),
            _ => Ok(()),
        }
    }

    /// Draws the vertices so far. If `ends` is false, the primitive goes on as a new one.
    pub(super) fn end(&mut self, step: &Step, ends: bool) -> Done {
        let own = self.own(step);
        let Some(begun) = own.begun.take() else { return Ok(()) };
        let (count, Begun { mode, attributes, bytes, materials: mut changes }) =
            (begun.vertices(), begun);
        own.begun =
            (!ends).then_some(Begun { mode, attributes, bytes: Vec::new(), materials: Vec::new() });
        if count == 0 {
            return Ok(());
        }
        let mut vertices = interleaved(
            mode,
            &Attribute::in_mask(attributes).collect::<ArrayVec<_, { Attribute::COUNT }>>(),
            bytes,
        );
        if !changes.is_empty() {
            if count > MOST_BYTES / size_of::<Materials>() {
                return Err(TOO_MANY.into());
            }
            changes.push((count, materials(step)));
            let mut each = Vec::new();
            changes.into_iter().for_each(|(end, materials)| each.resize(end, materials));
            let attributes: [_; 10] = std::array::from_fn(|at| Attribute::generic(1 + at as u32));
            vertices.arrays.extend(
                interleaved(mode, &attributes, bytemuck::cast_slice(&each).to_vec()).arrays,
            );
            self.vertex_materials = true;
        }
        let drawn = self.draw(step, |_, _| Ok(vertices));
        self.vertex_materials = false;
        drawn
    }

    /// A material is about to change, and the vertices so far keep the old one.
    pub(super) fn before_material(&mut self, step: &Step) {
        let lit = step.context.enables.is(Cap::Lighting)
            && step.context.stage(step.objects, Stage::Vertex).is_none();
        if let Some(begun) = self.own(step).begun.as_mut().filter(|_| lit)
            && begun.vertices() > begun.materials.last().map_or(0, |last| last.0)
        {
            begun.materials.push((begun.vertices(), materials(step)));
        }
    }

    pub(super) fn rectangle(&mut self, step: &Step, [x0, y0, x1, y1]: [f32; 4]) -> Done {
        let corners = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]].map(|[x, y]| [x, y, 0.0, 1.0]);
        let bytes = bytemuck::bytes_of(&corners).to_vec();
        self.draw(step, |_, _| Ok(interleaved(Mode::Polygon, &[Attribute::POSITION], bytes)))
    }
}

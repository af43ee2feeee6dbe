//! `glBegin` and `glEnd`: vertices are collected, and drawn as an array.

use super::arrays::Vertices;
use super::{Core, Done};
use crate::device::{Data, Run, Runs, Values};
use crate::geometry::{Mode, decode_element};
use gltape_state::{Attribute, AttributeKind, AttributeType, Step, VertexFormat};
use std::sync::Arc;

/// The most bytes of vertices between one `glBegin` and its `glEnd`.
const MOST_BYTES: usize = 1 << 30;

/// The primitive that is being given.
#[derive(Clone)]
pub(super) struct Begun {
    mode: Mode,
    /// The bits of the attributes that the vertex stage reads. Each vertex has four words for each.
    attributes: u64,
    bytes: Vec<u8>,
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
            return Err("more than 1 GiB of vertices in one primitive".into());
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
        self.own(step).begun = Some(Begun { mode, attributes, bytes: Vec::with_capacity(1000) });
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
        match &mut self.own(step).begun {
            Some(begun) if find(Attribute::POSITION).is_some() => begun.push(|attribute| {
                find(attribute).unwrap_or_else(|| super::pipeline::current(step, attribute))
            }),
            _ => Ok(()),
        }
    }

    /// Draws the vertices so far. If `ends` is false, the primitive goes on as a new one.
    pub(super) fn end(&mut self, step: &Step, ends: bool) -> Done {
        let own = self.own(step);
        let Some(Begun { mode, attributes, bytes }) = own.begun.take() else { return Ok(()) };
        own.begun = (!ends).then_some(Begun { mode, attributes, bytes: Vec::new() });
        if bytes.is_empty() {
            return Ok(());
        }
        let attributes: Vec<_> = Attribute::in_mask(attributes).collect();
        self.draw(step, |_, _| Ok(interleaved(mode, &attributes, bytes)))
    }

    /// A material is about to change. Materials are uniforms here, so what has the old one is drawn.
    pub(super) fn before_material(&mut self, step: &Step) -> Done {
        let Some(begun) = self.own(step).begun.as_ref().filter(|begun| begun.vertices() > 0) else {
            return Ok(());
        };
        let each = match begun.mode {
            Mode::Points => 1,
            Mode::Lines => 2,
            Mode::Triangles => 3,
            Mode::Quads => 4,
            _ => usize::MAX,
        };
        match begun.vertices() % each {
            0 => self.end(step, false),
            _ => Err("a material that changes within a primitive".into()),
        }
    }

    pub(super) fn rectangle(&mut self, step: &Step, [x0, y0, x1, y1]: [f32; 4]) -> Done {
        let corners = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]].map(|[x, y]| [x, y, 0.0, 1.0]);
        let bytes = bytemuck::bytes_of(&corners).to_vec();
        self.draw(step, |_, _| Ok(interleaved(Mode::Polygon, &[Attribute::POSITION], bytes)))
    }
}

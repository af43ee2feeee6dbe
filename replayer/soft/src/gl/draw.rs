//! Puts a draw or a dispatch together from the state.

use super::arrays::Vertices;
use super::pipeline::{self, Use, current};
use super::programs::Shaders;
use super::readback::Produced;
use super::{Core, Done, Missing};
use crate::device::{Bound, Data, Draw, Values};

use gltape_state::{Area, Attribute, Groups, Step};
use std::sync::Arc;

/// The arrays that can feed an attribute, the first that is enabled: generic attribute 0 and the
/// position are the same in the compatibility profile.
pub(super) fn aliases(attribute: Attribute) -> impl Iterator<Item = Attribute> {
    let both = [Attribute::generic(0), Attribute::POSITION];
    let (names, count) = if both.contains(&attribute) { (both, 2) } else { ([attribute; 2], 1) };
    names.into_iter().take(count)
}

impl Core {
    pub(super) fn describe_draw(
        &mut self,
        step: &Step,
        shaders: Shaders,
        vertices: Vertices,
    ) -> Result<Draw, Missing> {
        let (context, counters) = (step.context, self.counters(step));
        let (drawn, used) = (
            self.drawn(step, *context.draw_framebuffer)?,
            Use::new(&shaders, vertices.mode, counters.as_deref()),
        );
        let revisions = [Area::Enables, Area::Raster, Area::FixedFunction, Area::Framebuffers]
            .map(|area| context.revision(area));
        let key = (context.id, revisions, used, drawn);
        let (pipeline, ignored) = match self.last_pipeline.get(&key) {
            Some(known) => known,
            None => {
                let (pipeline, ignored) = pipeline::read(step, &key.3, used)?;
                self.last_pipeline.set(key.clone(), (Arc::new(pipeline), ignored))
            }
        };
        if let Some(ignored) = ignored.or(shaders.ignored(pipeline.operations.multisample)) {
            self.refuse(ignored.into());
        }
        let wanted = shaders.attributes
            | if pipeline.options.edge_flags { Attribute::EDGE_FLAG.bit() } else { 0 };
        let attributes = Attribute::in_mask(wanted).map(|attribute| {
            let array = aliases(attribute)
                .find_map(|name| vertices.arrays.iter().find(|array| array.0 == name));
            (
                attribute,
                array.map_or_else(
                    || Values::Current(current(step, attribute)),
                    |array| array.1.clone(),
                ),
            )
        });
        // A shader that gives no `gl_ClipVertex` is clipped by its position, as drivers do.
        let planes = (0..8)
            .filter(|_| pipeline.options.clip_distances != 0)
            .map(|at| **context.clip_planes.get(at));
        Ok(Draw {
            framebuffer: key.3.framebuffer.clone(),
            clip_planes: planes.collect(),
            pipeline,
            attributes: attributes.collect(),
            vertex: shaders.vertex,
            geometry: shaders.geometry,
            fragment: shaders.fragment,
            mode: vertices.mode,
            elements: vertices.elements,
            runs: vertices.runs,
            counters,
        })
    }

    /// `vertices` is told which arrays may be needed.
    pub(super) fn draw(
        &mut self,
        step: &Step,
        vertices: impl FnOnce(&Core, u64) -> Result<Vertices, Missing>,
    ) -> Done {
        let shaders = self.shaders(step)?;
        let position = Attribute::POSITION.bit() | Attribute::generic(0).bit();
        let wanted = shaders.attributes
            | Attribute::EDGE_FLAG.bit()
            | if shaders.attributes & position != 0 { position } else { 0 };
        let vertices = vertices(self, wanted)?;
        if shaders.fixed_vertex
            && !vertices.arrays.iter().any(|array| array.0.bit() & position != 0)
        {
            return Ok(());
        }
        let draw = self.describe_draw(step, shaders, vertices)?;
        [Some(&draw.vertex), draw.geometry.as_ref(), Some(&draw.fragment)]
            .into_iter()
            .flatten()
            .for_each(|it| self.may_write(it));
        let own = draw.attributes.iter().map(|array| match &array.1 {
            Values::Array { data: Data::Bytes(bytes), .. } => bytes.len(),
            _ => 0,
        });
        if self.trial.is_some() {
            self.try_out(step, &draw)?;
        }
        self.render(step, own.max().unwrap_or(0), move |device| device.draw(&draw));
        Ok(())
    }

    fn may_write(&mut self, bound: &Bound) {
        for span in bound.storage_blocks.iter().flatten() {
            self.produced.insert(span.buffer, Produced::Floats);
        }
    }

    pub(super) fn dispatch(&mut self, step: &Step, groups: Groups) -> Done {
        let Some(bound) = self.compute_shader(step)? else { return Ok(()) };
        self.may_write(&bound);
        self.render(step, 0, move |device| {
            let counts = match groups {
                Groups::Direct(counts) => counts,
                Groups::Indirect { buffer, offset } => {
                    bytemuck::try_pod_read_unaligned(device.read_buffer(buffer, offset, 12))
                        .unwrap_or([0; 3])
                }
            };
            device.dispatch(&bound, counts);
        });
        Ok(())
    }
}

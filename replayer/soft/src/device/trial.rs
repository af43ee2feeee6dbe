//! Experiments on a draw, which tell where its fragments go and what becomes of them.
//!
//! The draw is repeated with more and more of its tests switched on, under an occlusion query, and the
//! store is put back each time. So the kernels need no code for this, and the answers are theirs.

use super::{Attachment, Bound, Counters, Device, Draw, Framebuffer, ImageId, Pipeline};
use crate::image::{Base, Format, Kind, Level, Picked, Rectangle};
use crate::raster::{DepthStencil, Operations, Output};
use gltape_state::{QueryKey, RenderbufferKey};
use std::sync::Arc;

/// The logic operation that sets every bit.
const SET: u8 = 15;

/// What became of the fragments at one pixel. With multisampling, they are samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fragments {
    pub rasterizer_discard: u64,
    pub culled: u64,
    pub scissor: u64,
    pub discard: u64,
    pub alpha: u64,
    pub stencil: u64,
    pub depth: u64,
    pub passed: u64,
}

/// The same draw with no test on its fragments, and no write.
fn untested(draw: &Draw) -> Pipeline {
    let own = &draw.pipeline.operations;
    let outputs = own.outputs.iter().map(|&output| Output { channels: [false; 4], ..output });
    let operations = Operations {
        outputs: outputs.collect(),
        tests: DepthStencil::default(),
        alpha_test: None,
        alpha_to_coverage: false,
        count_samples: true,
        ..own.clone()
    };
    let mut pipeline = Pipeline { operations, ..(*draw.pipeline).clone() };
    pipeline.options.feedback = false;
    pipeline
}

impl Device {
    /// Draws, gives what `read` makes of the result, and undoes the draw.
    fn attempt<T>(&mut self, draw: impl FnOnce(&mut Self), read: impl FnOnce(&mut Self) -> T) -> T {
        let (saved, problems) = (self.store().clone(), self.problems.len());
        draw(self);
        let result = read(self);
        *self.store() = saved;
        self.problems.truncate(problems);
        result
    }

    fn count(&mut self, draw: &Draw, pipeline: &Pipeline, fragment: &Arc<Bound>) -> u64 {
        let query = QueryKey::default();
        let counters = Some(Arc::new(Counters { samples: Some(query), ..Counters::default() }));
        let draw = Draw {
            pipeline: Arc::new(pipeline.clone()),
            fragment: fragment.clone(),
            counters,
            ..draw.clone()
        };
        self.attempt(|device| device.draw(&draw), |device| *device.query(query))
    }

    /// `plain` is a fragment stage that discards nothing.
    pub fn count_fragments(
        &mut self,
        draw: &Draw,
        plain: &Arc<Bound>,
        [x, y]: [u32; 2],
        sum: &mut Fragments,
    ) {
        let (own, mut pipeline) = (&draw.pipeline, untested(draw));
        let pixel = Rectangle::new([x as i32, y as i32], [1, 1]);
        let rasterizer = &mut pipeline.rasterizer;
        (rasterizer.scissor, rasterizer.discard, rasterizer.cull) = (pixel, false, [false; 2]);
        let mut left = self.count(draw, &pipeline, plain);
        if own.rasterizer.discard {
            sum.rasterizer_discard += std::mem::take(&mut left);
        }
        let mut stage = |lost: &mut u64, fragment: &Arc<Bound>, change: &dyn Fn(&mut Pipeline)| {
            change(&mut pipeline);
            let kept = if left == 0 { 0 } else { self.count(draw, &pipeline, fragment).min(left) };
            *lost += std::mem::replace(&mut left, kept) - kept;
        };
        let operations = &own.operations;
        stage(&mut sum.culled, plain, &|it| it.rasterizer.cull = own.rasterizer.cull);
        stage(&mut sum.scissor, plain, &|it| {
            it.rasterizer.scissor = pixel.meet(own.rasterizer.scissor)
        });
        stage(&mut sum.discard, &draw.fragment, &|_| {});
        stage(&mut sum.alpha, &draw.fragment, &|it| {
            it.operations.alpha_test = operations.alpha_test;
            it.operations.alpha_to_coverage = operations.alpha_to_coverage;
        });
        stage(&mut sum.stencil, &draw.fragment, &|it| {
            it.operations.tests.stencil = operations.tests.stencil
        });
        stage(&mut sum.depth, &draw.fragment, &|it| it.operations.tests = operations.tests);
        sum.passed += left;
    }

    /// Marks the pixels that a draw rasterizes in a framebuffer of this size, whatever the tests say.
    pub fn mark_coverage(
        &mut self,
        draw: &Draw,
        plain: &Arc<Bound>,
        [width, height]: [u32; 2],
        covered: &mut Vec<bool>,
    ) {
        let (image, mut pipeline) =
            (ImageId::Renderbuffer(RenderbufferKey::default()), untested(draw));
        let output =
            Output { location: 0, blend: None, logic: Some(SET), channels: [true; 4], srgb: false };
        pipeline.operations = Operations {
            outputs: vec![output],
            multisample: false,
            count_samples: false,
            ..pipeline.operations
        };
        pipeline.rasterizer.multisample = false;
        let attachments =
            vec![None, None, Some(Attachment { image, at: Picked { level: 0, layer: 0 } })];
        let framebuffer =
            Arc::new(Framebuffer { attachments, layered: false, ..(*draw.framebuffer).clone() });
        let draw = Draw {
            framebuffer,
            pipeline: Arc::new(pipeline),
            fragment: plain.clone(),
            counters: None,
            ..draw.clone()
        };
        let format = Format::new(Base::Rgba, Kind::Unorm, 8);
        let paint = |device: &mut Self| {
            device.define_image(
                image,
                0,
                Level { format, size: [width, height, 1], samples: 1, start: 0 },
            );
            device.draw(&draw);
        };
        let Some(painted) = self.attempt(paint, |device| device.image(image)) else { return };
        let (Some(level), mut row) = (painted.level(0), vec![[0; 4]; width as usize]) else {
            return;
        };
        covered.resize(width as usize * height as usize, false);
        for (y, marks) in (0..).zip(covered.chunks_mut(width as usize)) {
            painted.read_row(&level, [0, y, 0], &mut row);
            marks.iter_mut().zip(&row).for_each(|(mark, texel)| *mark |= texel[0] != 0);
        }
    }
}

//! Blits of colour are drawn, which makes them as wide and as parallel as any draw.

use super::resources::Source;
use super::scene::{Command, Shading};
use super::task::Piece;
use super::{Attachment, Bound, Device, Framebuffer, ImageId, Sampled};
use crate::image::{Blit, Level, Picked};
use crate::raster::{Occlusion, Operations, Output, parameter};
use crate::sample::{Filter, SamplerState, Swizzle, Wrap};
use crate::shader::Linked;
use gltape_glsl::{LinkOptions, StageKind};
use std::sync::Arc;

/// A blit of fewer pixels is not worth a kernel.
const LEAST_PIXELS: i64 = 1 << 12;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    Nearest,
    Linear,
    Resolve,
}

impl Reading {
    /// `map[0]` takes a pixel to its texel, and `map[1]` has the source's size and layer.
    fn link(self) -> Option<Arc<Linked>> {
        let (ty, color) = match self {
            Reading::Nearest => ("", "texelFetch(source, texel, 0)"),
            Reading::Linear => ("", "textureLod(source, vec3(at / map[1].xy, map[1].z), 0.0)"),
            Reading::Resolve => (
                "MS",
                "0.25 * (texelFetch(source, texel, 0) + texelFetch(source, texel, 1)
                + texelFetch(source, texel, 2) + texelFetch(source, texel, 3))",
            ),
        };
        let source = format!(
            "#version 420\nuniform vec4 map[2]; uniform sampler2D{ty}Array source; out vec4 color;
            void main() {{
                vec2 at = gl_FragCoord.xy * map[0].xy + map[0].zw;
                ivec3 texel = ivec3(min(at, map[1].xy - 0.5), map[1].z);
                color = {color};
            }}"
        );
        let shader = gltape_glsl::compile(StageKind::Fragment, &source, false).ok()?;
        let program = gltape_glsl::link(&[&shader], &LinkOptions::default()).ok()?;
        Some(Arc::new(Linked { id: u32::MAX - self as u32, program }))
    }
}

fn sampler(level: u32, decode_srgb: bool) -> SamplerState {
    SamplerState {
        wrap: [Wrap::ClampToEdge; 3],
        magnify: Filter::Linear,
        minify: Filter::Linear,
        mipmap: None,
        levels: [level; 2],
        lod: [0.0; 2],
        bias: 0.0,
        anisotropy: 1.0,
        border: [0; 4],
        compare: None,
        swizzle: [0, 1, 2, 3].map(Swizzle::Channel),
        stencil: false,
        decode_srgb,
        seamless: false,
    }
}

impl Device {
    pub fn blit(&mut self, blit: &Blit, from: (ImageId, Picked), to: (ImageId, Picked)) {
        let Some(source) = self.image(from.0) else { return };
        if self.draw_blit(blit, from, to).is_none() {
            blit.run(&source, from.1, self.image_mut(to.0), to.1);
        }
    }

    /// `None` if it is not one that is drawn.
    fn draw_blit(
        &mut self,
        blit: &Blit,
        from: (ImageId, Picked),
        to: (ImageId, Picked),
    ) -> Option<()> {
        if self.scene.draws_to(to.0) {
            self.flush();
        }
        let level = |(id, at): (ImageId, Picked)| {
            let fits = |it: &Level| {
                at.layer < it.size[2] && it.format.is_color() && !it.format.is_integer()
            };
            self.store.image(id)?.level(at.level).filter(fits)
        };
        let (read, written) = (level(from)?, level(to)?);
        let (bounds, filtered) = blit.written(&read, &written);
        let pixels =
            i64::from(bounds.high[0] - bounds.low[0]) * i64::from(bounds.high[1] - bounds.low[1]);
        let reading = match read.samples {
            _ if pixels < LEAST_PIXELS || from.0 == to.0 || blit.scale.is_some() => return None,
            1 if filtered => Reading::Linear,
            1 => Reading::Nearest,
            _ if written.samples == 1 && !filtered => Reading::Resolve,
            _ => return None,
        };
        let known = &mut self.blitters[reading as usize];
        let linked = known.clone().or_else(|| Some(known.insert(reading.link()?).clone()))?;
        let [(x, left), (y, bottom)] = [0, 1].map(|axis| blit.map(axis));
        let map = [
            x,
            y,
            left,
            bottom,
            read.size[0].into(),
            read.size[1].into(),
            from.1.layer.into(),
            0.0,
        ];
        let mut uniforms = linked.program.uniform_data.clone();
        let offset = linked.program.uniforms.iter().find(|it| it.name == "map")?.offset as usize;
        uniforms[offset..][..32].copy_from_slice(bytemuck::bytes_of(&map.map(|it| it as f32)));
        // Texels that are only copied need not go through the curve and back.
        let srgb =
            blit.srgb && (reading != Reading::Nearest || read.format.srgb != written.format.srgb);
        let bound = Arc::new(Bound {
            linked,
            uniforms: Arc::new(uniforms),
            samplers: vec![Sampled::Image(from.0, sampler(from.1.level, srgb))],
            uniform_blocks: Vec::new(),
            storage_blocks: Vec::new(),
            counters: Vec::new(),
        });
        let attachments = vec![None, None, Some(Attachment { image: to.0, at: to.1 })];
        self.target(&Arc::new(Framebuffer { attachments, ..Framebuffer::default() }));
        let output =
            Output { location: 0, blend: None, logic: None, channels: blit.channels, srgb };
        let operations = Operations { outputs: vec![output], ..Operations::default() };
        let mut parameters = vec![0; parameter::COUNT];
        let stage = self.stage_key(&bound, StageKind::Fragment, &mut parameters);
        let operations = (&operations, self.kernels.number_operations(&operations));
        let surfaces = (&self.scene.target.surfaces, self.scene.target.number);
        let compiled = self.kernels.fragment(stage, &bound.linked, operations, surfaces)?;
        let fragment = self.prepare(&compiled, &bound, parameters, |_| Source::Local);
        let occlusion = Occlusion::default();
        let command =
            Command::Shade(Shading { fragment, multisample: false, query: None, occlusion });
        self.add(&Arc::new(command), Piece::Whole(bounds), 1);
        Some(())
    }
}

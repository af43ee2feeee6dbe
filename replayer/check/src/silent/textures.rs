//! Textures that cannot be sampled as they are.

use super::Look;
use crate::bindings::SamplerBinding;
use crate::rules;
use gltape_api::Extension as X;
use gltape_event::ContextId;
use gltape_state::*;
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;

const MOST_REMEMBERED: usize = 1 << 16;

#[derive(Clone, Debug, Default)]
pub(super) struct Memory {
    /// The last draw or dispatch whose textures were all well, with its [`Look::texture_revision`].
    sound: Option<(ContextId, bool, u64)>,
    /// The levels of complete textures, each with the revision at which it was found complete.
    complete: FxHashMap<(TextureKey, Option<SamplerKey>), (u64, RangeInclusive<u32>)>,
    /// The program calls `glTextureBarrier`, so it may sample its render target on purpose.
    pub has_barriers: bool,
}

impl Look<'_> {
    /// It grows with each change to anything that these rules read.
    fn texture_revision(&self) -> u64 {
        let Step { context, objects, .. } = *self.step;
        let areas = [
            Area::Textures,
            Area::Program,
            Area::Framebuffers,
            Area::Enables,
            Area::Raster,
            Area::FixedFunction,
        ];
        let classes = [
            objects.revision::<TextureKey>(),
            objects.revision::<SamplerKey>(),
            objects.revision::<ProgramKey>(),
            objects.revision::<FramebufferKey>(),
        ];
        areas.map(|area| context.revision(area)).into_iter().chain(classes).fold(0, u64::max)
    }

    pub(super) fn textures(&mut self, compute: bool) {
        let Step { context, objects, .. } = *self.step;
        let now = Some((context.id, compute, self.texture_revision()));
        if self.memory.textures.sound != now {
            let before = self.findings.added;
            SamplerBinding::each(context, objects, compute, |it| self.texture(&it, compute));
            self.memory.textures.sound = now.filter(|_| self.findings.added == before);
        }
    }

    fn levels(&mut self, it: &SamplerBinding<'_>) -> Result<RangeInclusive<u32>, Message> {
        let sampler = it.sampler_object.and_then(|key| self.step.objects.get(key));
        let revision = it.texture.revision.max(sampler.map_or(0, |it| it.revision));
        let (known, key) = (&mut self.memory.textures.complete, (*it.key, *it.sampler_object));
        if let Some((_, levels)) = known.get(&key).filter(|known| known.0 == revision) {
            return Ok(levels.clone());
        }
        let levels = it.completeness(self.step.context)?;
        if known.len() >= MOST_REMEMBERED {
            known.clear();
        }
        known.insert(key, (revision, levels.clone()));
        Ok(levels)
    }

    fn texture(&mut self, it: &SamplerBinding<'_>, compute: bool) {
        let objects = self.step.objects;
        let is_empty = || it.texture.name == 0 && it.texture.images().next().is_none();
        match self.levels(it) {
            Ok(levels) => {
                self.sampler_type(it, *levels.start());
                if !compute {
                    self.feedback_loop(it, &levels);
                }
            }
            // Binding 0 is a common way to turn fixed-function texturing off.
            Err(_) if is_empty() && it.variable.is_none() => {}
            Err(_) if is_empty() => {
                let about = (it.variable.map(|it| it.1), *it.unit);
                self.report_about(rules::INCOMPLETE_TEXTURE, about, || message!("{} reads unit {}, which has no {} bound", it.title(objects), *it.unit, it.texture.target;
                    "unbound" => it.key.by, "unit chosen" => it.unit.by));
            }
            Err(why) => {
                self.report_about(rules::INCOMPLETE_TEXTURE, *it.key, || why.within(message!("{} reads {}, which is incomplete", it.title(objects), objects.named(*it.key);
                    "bound" => it.key.by, "sampler object bound" => it.sampler_object.by)));
            }
        }
    }

    fn sampler_type(&mut self, it: &SamplerBinding<'_>, base: u32) {
        let image = it.texture.image(0, base);
        let buffer = it.texture.buffer.map(|(_, format)| format);
        let (Some((_, _, uniform)), Some(format)) =
            (it.variable, buffer.or(image.map(|it| it.format)))
        else {
            return;
        };
        let stencil = it.texture.parameters.samples_stencil(format.base);
        let gives = match format.encoding {
            _ if stencil => Encoding::Uint,
            encoding if format.is_integer() => encoding,
            _ => Encoding::Float,
        };
        let compares = format.base.has_depth()
            && !stencil
            && it.sampler.comparison().is_some()
            && !it.texture.target.is_multisample();
        let detail = match (uniform.shadow, compares) {
            (true, false) => " without a depth comparison",
            (false, true) => " with a depth comparison",
            _ if gives != uniform.returns => "",
            _ => return,
        };
        let message = message!("{} is a {}, and {} is {}{}",
            it.title(self.step.objects), Constant(uniform.ty), self.named(*it.key), format, detail;
            "bound" => it.key.by, "specified" => image.by.max(it.texture.buffer.by), "comparison set" => it.sampler.compare_mode.by);
        self.report(rules::SAMPLER_TYPE_MISMATCH, message);
    }

    /// Whether a draw can change the image at an attachment point.
    fn writes(&self, framebuffer: &Framebuffer, point: Point) -> bool {
        let context = self.step.context;
        match point {
            _ if context.enables.is(Cap::RasterizerDiscard) => false,
            Point::Depth => context.enables.is(Cap::DepthTest) && *context.depth.write,
            Point::Stencil => false,
            Point::Color(_) => (0..).zip(framebuffer.draw_buffers.iter()).any(|(index, buffer)| {
                Point::of(buffer.0) == Some(point)
                    && context.targets.get(index).write.contains(&true)
            }),
        }
    }

    fn feedback_loop(&mut self, it: &SamplerBinding<'_>, levels: &RangeInclusive<u32>) {
        let Step { context, objects, .. } = *self.step;
        let Some(framebuffer) = objects.get(*context.draw_framebuffer) else { return };
        for (point, attachment) in framebuffer.attachments() {
            if attachment.source != ImageSource::Texture(*it.key)
                || self.memory.textures.has_barriers
            {
                continue;
            }
            // Since texture barriers, only the same texels count. A shader may well keep to another
            // layer or a larger level, and the trace does not tell.
            let has_layers = it.texture.target.has_layers();
            let overlaps = match context.capabilities.since(
                45,
                0,
                &[X::ARB_texture_barrier, X::NV_texture_barrier],
            ) {
                true => attachment.level == *levels.start() && (attachment.layered || !has_layers),
                false => levels.contains(&attachment.level),
            };
            if overlaps && self.writes(framebuffer, point) {
                let message = message!("{} reads {} on unit {} while the draw writes its level {} as {} of {}",
                    it.title(objects), self.named(*it.key), *it.unit, attachment.level, point, self.named(*context.draw_framebuffer);
                    "bound" => it.key.by, "attached" => attachment.by, "framebuffer bound" => context.draw_framebuffer.by);
                self.report(rules::FEEDBACK_LOOP, message);
            }
        }
    }
}

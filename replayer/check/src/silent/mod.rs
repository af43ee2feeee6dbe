//! The rules for mistakes that raise no GL error.

mod blocks;
mod portable;
mod stale;
mod textures;
mod uploads;
mod vertices;

use crate::bindings::{IndexCache, Span};
use crate::finding::{Findings, Site};
use crate::{RuleInfo, rules};
use gltape_api::Id;
use gltape_api::constants::{GL_ARRAY_BUFFER, GL_MAP_WRITE_BIT};
use gltape_event::{Blobs, Call};
use gltape_state::*;
use std::hash::Hash;
use std::ops::Range;

/// What the rules remember beside the model. Starting with none of it loses only some hints.
#[derive(Clone, Debug, Default)]
pub(crate) struct Memory {
    indices: IndexCache,
    /// Kept for its room.
    spans: Vec<Span>,
    textures: textures::Memory,
    binds: uploads::Binds,
    deletions: stale::Deletions,
}

/// The rules' look at one call.
pub(crate) struct Look<'a> {
    pub step: &'a Step<'a>,
    pub blobs: &'a dyn Blobs,
    pub memory: &'a mut Memory,
    pub findings: &'a mut Findings,
}

impl Look<'_> {
    #[cold]
    fn report(&mut self, rule: RuleInfo, message: Message) {
        self.findings.add(Site::of(self.step), rule, None, &message);
    }

    /// For a mistake that a game may make in every draw, with many programs.
    fn report_about(
        &mut self,
        rule: RuleInfo,
        about: impl Hash,
        message: impl FnOnce() -> Message,
    ) {
        self.findings.add_about(Site::of(self.step), rule, about, message);
    }

    fn named<K: Key>(&self, key: impl Into<Option<K>>) -> Value {
        self.step.objects.named(key)
    }

    /// Whether [`Self::accepted`] has anything to do, portability aside.
    #[inline(always)]
    pub fn watches(call: &Call<'_>, effect: &Effect) -> bool {
        match call.canonical() {
            Id::glBindBuffer => call.uint(0) != GL_ARRAY_BUFFER,
            Id::glTextureBarrier | Id::glTextureBarrierNV => true,
            _ => !matches!(effect, Effect::None | Effect::Vertex),
        }
    }

    /// GL accepted the call.
    pub fn accepted(&mut self, effect: &Effect) {
        match effect {
            Effect::None => match self.step.call.canonical() {
                Id::glBindBuffer => self.note_bind(),
                Id::glTextureBarrier | Id::glTextureBarrierNV => {
                    self.memory.textures.has_barriers = true
                }
                _ => {}
            },
            _ => self.effect(effect),
        }
        if self.findings.wants_portable {
            self.portability(effect);
        }
    }

    fn effect(&mut self, effect: &Effect) {
        match *effect {
            Effect::Draw => {
                // A display list took its vertices when it was compiled.
                if self.step.listed.is_none() {
                    self.vertices(true);
                }
                self.resources(false);
            }
            Effect::Begin | Effect::Rectangle(_) => self.resources(false),
            Effect::Dispatch(groups) => {
                if let Groups::Indirect { buffer, offset } = groups {
                    self.defined(
                        || "the dispatch".to_owned(),
                        buffer,
                        offset..offset + 12,
                        Origin::INITIAL,
                    );
                }
                self.resources(true);
            }
            Effect::BufferStore { buffer, .. } => {
                if self.step.call.uint(0) == GL_ARRAY_BUFFER {
                    self.note_vertex_data(buffer);
                }
                self.upload(buffer);
            }
            Effect::BufferWrite { buffer, .. } | Effect::BufferClear { buffer, .. } => {
                self.upload(buffer)
            }
            Effect::BufferMap { buffer, access, .. } if access & GL_MAP_WRITE_BIT != 0 => {
                self.upload(buffer)
            }
            _ => {}
        }
    }

    /// The call went into a display list.
    pub fn compiled(&mut self) {
        self.vertices(false);
    }

    fn resources(&mut self, compute: bool) {
        let Step { context, objects, .. } = *self.step;
        if !compute
            && !context.capabilities.features.is_fixed_function()
            && context.stage(objects, Stage::Vertex).is_none()
        {
            let message = message!("no vertex shader is in use, and this {} context has no fixed-function pipeline",
                context.capabilities.features.to_string(); "chosen" => context.program.by.max(context.pipeline.by));
            self.report(rules::NO_VERTEX_SHADER, message);
        }
        self.blocks(compute);
        self.textures(compute);
    }

    /// `reader` may not fetch from a buffer while the program has it mapped.
    #[inline]
    fn unmapped(&mut self, reader: impl FnOnce() -> String, key: BufferKey, buffer: &Buffer) {
        if buffer.locked().is_some() {
            let message = message!("{} uses {}, which is still mapped", reader(), self.named(key); "mapped" => buffer.mapping.by);
            self.report_about(
                rules::USES_MAPPED_BUFFER,
                self.step.objects.get(key).map(|it| it.name),
                || message,
            );
        }
    }

    /// `reader` reads every byte of `range`.
    fn defined(
        &mut self,
        reader: impl FnOnce() -> String,
        key: BufferKey,
        range: Range<u64>,
        bound: Origin,
    ) {
        let Some(buffer) = self.step.objects.get(key) else { return };
        if let Some(extent) = buffer.contents.extents(range).find(|it| it.source.is_undefined()) {
            self.undefined(reader(), key, &extent, bound);
        }
    }

    fn undefined(&mut self, reader: String, key: BufferKey, extent: &Extent<'_>, bound: Origin) {
        let (first, last, buffer) = (extent.range.start, extent.range.end - 1, self.named(key));
        let message = match extent.source {
            Source::Invalidated => {
                message!("{} reads bytes {} to {} of {}, which were invalidated and not written since",
                reader, first, last, buffer; "invalidated" => extent.by, "bound" => bound)
            }
            _ => message!("{} reads bytes {} to {} of {}, which were never written",
                reader, first, last, buffer; "allocated" => extent.by, "bound" => bound),
        };
        self.report_about(
            rules::READS_UNWRITTEN_BUFFER,
            self.step.objects.get(key).map(|it| it.name),
            || message,
        );
    }
}

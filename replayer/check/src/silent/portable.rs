//! What the recording driver takes, and the specification does not make every driver take.

use super::Look;
use crate::bindings::{BlockBinding, Input};
use crate::rules;
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::sizes::index_bytes;
use gltape_event::Pointer;
use gltape_event::draw::Draw;
use gltape_state::*;

/// No driver may ask for offsets that are aligned further than this.
const WIDEST_ALIGNMENT: u64 = 256;

/// The least value of a limit in OpenGL 4.6, ES 3.2, ES 3.0 and ES 2.0. Another version is held to
/// the next newer of these, which never promises less.
fn guaranteed(pname: u32) -> [u64; 4] {
    match pname {
        GL_MAX_UNIFORM_BUFFER_BINDINGS => [84, 72, 24, 24],
        GL_MAX_SHADER_STORAGE_BUFFER_BINDINGS => [8, 4, 4, 4],
        GL_MAX_ATOMIC_COUNTER_BUFFER_BINDINGS => [1; 4],
        GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS => [80, 96, 32, 8],
        GL_MAX_IMAGE_UNITS => [8, 4, 4, 4],
        GL_MAX_VERTEX_ATTRIBS | GL_MAX_VERTEX_ATTRIB_BINDINGS => [16, 16, 16, 8],
        GL_MAX_VERTEX_ATTRIB_STRIDE => [2048; 4],
        GL_MAX_UNIFORM_BLOCK_SIZE => [16384; 4],
        GL_MAX_TEXTURE_SIZE => [16384, 2048, 2048, 64],
        GL_MAX_CUBE_MAP_TEXTURE_SIZE => [16384, 2048, 2048, 16],
        // ES 2.0 promises a single pixel, which no program can keep to.
        GL_MAX_RENDERBUFFER_SIZE => [16384, 2048, 2048, 2048],
        GL_MAX_3D_TEXTURE_SIZE | GL_MAX_ARRAY_TEXTURE_LAYERS => [2048, 256, 256, 256],
        GL_MAX_DRAW_BUFFERS | GL_MAX_COLOR_ATTACHMENTS => [8, 4, 4, 4],
        GL_MAX_SAMPLES | GL_MAX_TRANSFORM_FEEDBACK_BUFFERS => [4; 4],
        _ => [u64::MAX; 4],
    }
}

impl Look<'_> {
    /// The program needs a limit to be at least `needed`.
    fn needs(&mut self, pname: u32, needed: impl Into<u64>, by: Origin) {
        let (caps, needed) = (&self.step.context.capabilities, needed.into());
        let column = [true, caps.is_es(), caps.is_es_before(31), caps.is_es_before(30)];
        let least = guaranteed(pname)[column.iter().rposition(|&it| it).unwrap_or(0)];
        if needed > least {
            let message = message!("this needs {} to be at least {}; {} guarantees no more than {}",
                Constant(pname), needed, caps.features.to_string(), least; "set" => by);
            self.report(rules::UNPORTABLE_LIMIT, message);
        }
    }

    fn needs_index(&mut self, pname: u32, index: u32, by: Origin) {
        self.needs(pname, u64::from(index) + 1, by);
    }

    fn widely_aligned(&mut self, offset: u64, pname: u32, buffer: Option<BufferKey>) {
        if buffer.is_some() && !offset.is_multiple_of(WIDEST_ALIGNMENT) {
            let message = message!(
                "offset {} into {} is no multiple of {}, which another driver's {} may be",
                offset,
                self.named::<BufferKey>(buffer),
                WIDEST_ALIGNMENT,
                Constant(pname)
            );
            self.report(rules::UNPORTABLE_OFFSET, message);
        }
    }

    #[inline(never)]
    pub(super) fn portability(&mut self, effect: &Effect) {
        let Step { context, objects, call, stamp, .. } = *self.step;
        let caps = &context.capabilities;
        if caps.borrows(call.function) {
            let message = message!(
                "this {} context has {} only under another name, such as {}",
                caps.features.to_string(),
                call.function.name,
                call.canonical().function().name
            );
            self.report(rules::UNPORTABLE_ENTRY_POINT, message);
        }
        match *effect {
            Effect::Draw | Effect::Dispatch(_) => {
                self.portable_draw(matches!(effect, Effect::Dispatch(_)))
            }
            Effect::TextureStorage(key)
            | Effect::TextureWrite {
                region: Region { texture: key, .. }, specified: true, ..
            } => {
                objects.get(key).into_iter().for_each(|it| self.portable_texture(it));
            }
            Effect::RenderbufferStorage(key) => {
                if let Some(image) = objects.get(key).and_then(|it| *it.storage) {
                    self.needs(
                        GL_MAX_RENDERBUFFER_SIZE,
                        image.size[0].max(image.size[1]),
                        Origin::INITIAL,
                    );
                    self.needs(GL_MAX_SAMPLES, image.samples, Origin::INITIAL);
                }
            }
            _ => {}
        }
        let (now, none) = (Origin::at(stamp.call), Origin::INITIAL);
        match call.canonical() {
            glBindBufferBase | glBindBufferRange | glBindBuffersBase | glBindBuffersRange => {
                let Some(target) = IndexedTarget::from_gl(call.uint(0)) else { return };
                let ranges =
                    context.indexed_buffers(objects, target).into_iter().flat_map(Slots::iter);
                for (index, range) in ranges.filter(|(_, it)| it.by == now && it.buffer.is_some()) {
                    self.needs_index(target.limit(&caps.limits).pname, index, none);
                    match target {
                        IndexedTarget::Uniform => self.widely_aligned(
                            range.offset,
                            GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT,
                            range.buffer,
                        ),
                        IndexedTarget::Storage => self.widely_aligned(
                            range.offset,
                            GL_SHADER_STORAGE_BUFFER_OFFSET_ALIGNMENT,
                            range.buffer,
                        ),
                        _ => {}
                    }
                }
            }
            glTexBufferRange | glTextureBufferRange | glTextureBufferRangeEXT => {
                let at = call.function.params.len() - 3;
                let buffer = self.step.state.lookup(context, call.uint(at));
                self.widely_aligned(call.words[at + 1], GL_TEXTURE_BUFFER_OFFSET_ALIGNMENT, buffer);
            }
            // Programs unbind all the units that the driver has, so binding 0 does not count.
            glBindTexture if call.uint(1) != 0 => self.needs_index(
                GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS,
                *context.active_texture,
                context.active_texture.by,
            ),
            glBindTextureUnit | glBindSampler if call.uint(1) != 0 => {
                self.needs_index(GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS, call.uint(0), none)
            }
            glBindImageTexture if call.uint(1) != 0 => {
                self.needs_index(GL_MAX_IMAGE_UNITS, call.uint(0), none)
            }
            _ => {}
        }
    }

    fn portable_texture(&mut self, texture: &Texture) {
        let now = Origin::at(self.step.stamp.call);
        let Some((_, _, image)) = texture.images().find(|it| it.2.by == now) else { return };
        let (target, none) = (texture.target, Origin::INITIAL);
        let pname = match target {
            TextureTarget::D3 => GL_MAX_3D_TEXTURE_SIZE,
            TextureTarget::Cube | TextureTarget::CubeArray => GL_MAX_CUBE_MAP_TEXTURE_SIZE,
            _ => GL_MAX_TEXTURE_SIZE,
        };
        self.needs(pname, image.size.into_iter().take(target.axes()).fold(0, u32::max), none);
        if target.is_array() {
            self.needs(GL_MAX_ARRAY_TEXTURE_LAYERS, image.size[target.axes()], none);
        }
        self.needs(GL_MAX_SAMPLES, image.samples, none);
    }

    fn portable_draw(&mut self, compute: bool) {
        let Step { context, objects, call, listed, .. } = *self.step;
        BlockBinding::each(context, objects, compute, |it| {
            if it.target == IndexedTarget::Uniform {
                self.needs(GL_MAX_UNIFORM_BLOCK_SIZE, it.needed, it.point.by);
            }
        });
        let Some(draw) = Draw::of(call).filter(|_| listed.is_none()) else { return };
        if let Some(framebuffer) = objects.get(*context.draw_framebuffer) {
            let buffers = &framebuffer.draw_buffers;
            self.needs(GL_MAX_DRAW_BUFFERS, buffers.len() as u64, buffers.by);
            for (point, attachment) in framebuffer.attachments() {
                if let Point::Color(index) = point {
                    self.needs_index(GL_MAX_COLOR_ATTACHMENTS, index, attachment.by);
                }
            }
        }
        Input::each(context, objects, |it| self.portable_input(&it));
        let (indices, unit) =
            (context.buffer(objects, BufferTarget::Element), draw.index_type.and_then(index_bytes));
        for (run, unit) in
            draw.runs().filter(|_| indices.is_some()).filter_map(|run| Some((run, unit?)))
        {
            if let Pointer::Address(offset) = run.indices
                && !offset.is_multiple_of(unit)
            {
                let message = message!("the indices start at offset {} of {}, which is no multiple of their size, {}",
                    offset, self.named::<BufferKey>(*indices), unit; "bound" => indices.by);
                return self.report(rules::UNALIGNED_DATA, message);
            }
        }
    }

    fn portable_input(&mut self, it: &Input<'_>) {
        if !*it.array.enabled {
            return;
        }
        let (source, format) = (it.binding.source, it.array.format);
        if it.attribute.is_generic() {
            self.needs_index(GL_MAX_VERTEX_ATTRIBS, it.attribute.slot(), it.array.enabled.by);
            self.needs_index(
                GL_MAX_VERTEX_ATTRIB_BINDINGS,
                it.array.binding.slot(),
                it.array.binding.by,
            );
        }
        self.needs(GL_MAX_VERTEX_ATTRIB_STRIDE, source.stride, source.by);
        let unit = i64::from(VertexFormat { size: 1, ..*format }.bytes().max(1));
        if it.buffer.is_some() && (it.start() % unit != 0 || i64::from(source.stride) % unit != 0) {
            let message = message!("{} has offset {} and stride {}; both should be multiples of {}, the size of a {}",
                it.title(self.step.objects), it.start(), source.stride, unit, format.ty; "bound" => source.by, "format set" => format.by);
            self.report(rules::UNALIGNED_DATA, message);
        }
    }
}

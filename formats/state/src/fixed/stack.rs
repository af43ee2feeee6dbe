//! The attribute stacks (section 21.6). A popped value again names the call that first set it.

use crate::exec::Exec;
use crate::fault::{Outcome, ensure, fault};
use crate::route::{Route, listed, now};
use crate::*;
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_event::Call;
use serde::{Deserialize, Serialize};

/// Declares [`Frame`]: the fields of a context that each bit saves whole.
macro_rules! frame {
    ($($bit:ident: $($field:ident: $ty:ty),*;)*) => {
        /// What one `glPushAttrib` saved.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        pub(crate) struct Frame {
            pub mask: Set<u32>,
            $($($field: Option<Box<$ty>>,)*)*
            scattered: Scattered,
        }

        impl Frame {
            fn of(context: &Context, mask: Set<u32>, scattered: Scattered) -> Self {
                Self { mask, scattered, $($($field: (*mask & $bit != 0).then(|| Box::new(context.$field.clone())),)*)* }
            }

            fn restore(self, context: &mut Context) -> Scattered {
                $($(if let Some(saved) = self.$field { context.$field = *saved; })*)*
                self.scattered
            }
        }
    };
}

frame! {
    GL_CURRENT_BIT: current: CurrentValues;
    GL_POINT_BIT: points: Points;
    GL_LINE_BIT: lines: Lines;
    GL_POLYGON_BIT: polygons: Polygons;
    GL_POLYGON_STIPPLE_BIT: stipple: Set<Option<[u32; 32]>>;
    GL_PIXEL_MODE_BIT: pixel_transfer: PixelTransfer;
    GL_LIGHTING_BIT: lighting: Lighting, lights: [Light; 8], materials: [Material; 2];
    GL_FOG_BIT: fog: Fog;
    GL_DEPTH_BUFFER_BIT: depth: Depth;
    GL_ACCUM_BUFFER_BIT: clear_accum: Set<[f32; 4]>;
    GL_STENCIL_BUFFER_BIT: stencil: Stencil, stencil_state: [StencilFace; 3];
    GL_VIEWPORT_BIT: viewports: Slots<Viewport>;
    GL_TRANSFORM_BIT: clip_planes: Slots<Set<[f32; 4]>>;
    GL_COLOR_BUFFER_BIT: colors: Colors;
    GL_HINT_BIT: hints: Hints;
    GL_LIST_BIT: list_base: Set<u32>;
    GL_MULTISAMPLE_BIT: multisample: Multisample;
    GL_TEXTURE_BIT: active_texture: Set<u32>, units: Slots<TextureUnit>;
}

/// State that two bits share, or that lives in objects.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Scattered {
    enables: Enables,
    targets: Slots<ColorTarget>,
    scissors: Slots<Scissor>,
    fixed_units: Slots<FixedUnit>,
    matrix_mode: Set<MatrixMode>,
    assembly: Assembly,
    grid: Grid,
    draw_buffers: Option<(FramebufferKey, Set<Vec<Constant>>)>,
    read_buffer: Option<(FramebufferKey, Set<Constant>)>,
    textures: Vec<(TextureKey, Sampler, TextureParameters)>,
}

fn push(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (it, objects, mask) = (&*x.context, &*x.objects, x.set(c.uint(0)));
    ensure!(x, it.attrib_stack.len() < x.limits().attrib_depth.value as usize => Overflow StackOverflow,
        "the attribute stack is at {}", x.limits().attrib_depth;
        "last pushed" => it.attrib_stack.last().map(|frame| frame.mask.by).unwrap_or_default());
    x.gate()?;
    let mut bound = Vec::new();
    if *mask & GL_TEXTURE_BIT != 0 {
        bound.extend(
            it.units.iter().flat_map(|(_, unit)| unit.textures.iter().filter_map(|key| key.value)),
        );
        bound.extend(it.defaults.textures);
    }
    let (draw, read) = (*it.draw_framebuffer, *it.read_framebuffer);
    let scattered = Scattered {
        enables: it.enables.clone(),
        targets: it.targets.clone(),
        scissors: it.scissors.clone(),
        fixed_units: it.fixed_units.clone(),
        matrix_mode: it.matrices.mode,
        assembly: it.assembly,
        grid: it.evaluators.grid,
        draw_buffers: objects
            .get(draw)
            .filter(|_| *mask & GL_COLOR_BUFFER_BIT != 0)
            .map(|it| (draw, it.draw_buffers.clone())),
        read_buffer: objects
            .get(read)
            .filter(|_| *mask & GL_PIXEL_MODE_BIT != 0)
            .map(|it| (read, it.read_buffer)),
        textures: bound
            .into_iter()
            .filter_map(|key| objects.get(key).map(|it| (key, it.sampler, it.parameters)))
            .collect(),
    };
    let frame = Frame::of(it, mask, scattered);
    x.context.attrib_stack.push(frame);
    Ok(())
}

/// Restores indexed state whole, or only its switches.
fn restore<T: Clone>(
    now: &mut Slots<T>,
    saved: Slots<T>,
    (whole, switches): (bool, bool),
    copy: fn(&mut T, &T),
) {
    if whole {
        *now = saved;
    } else if switches {
        now.merge(&saved, copy);
    }
}

fn pop(x: &mut Exec<'_>, _: &Call<'_>) -> Outcome {
    let Some(frame) = x.context.attrib_stack.pop() else {
        return Err(fault!(x => Underflow StackUnderflow, "the attribute stack is empty"));
    };
    let (mask, it) = (*frame.mask, &mut *x.context);
    let saved = frame.restore(it);
    let (has, switches) = (|bit: u32| mask & bit != 0, mask & GL_ENABLE_BIT != 0);
    for &cap in Cap::ALL.iter().filter(|cap| cap.row().0 != 0 && (switches || has(cap.row().0))) {
        it.enables.put(cap, saved.enables.get(cap));
    }
    restore(&mut it.targets, saved.targets, (has(GL_COLOR_BUFFER_BIT), switches), |now, saved| {
        now.blend = saved.blend
    });
    restore(&mut it.scissors, saved.scissors, (has(GL_SCISSOR_BIT), switches), |now, saved| {
        now.enabled = saved.enabled
    });
    restore(
        &mut it.fixed_units,
        saved.fixed_units,
        (has(GL_TEXTURE_BIT), switches),
        |now, saved| {
            now.enabled = saved.enabled;
            now.generation
                .iter_mut()
                .zip(&saved.generation)
                .for_each(|(now, saved)| now.enabled = saved.enabled);
        },
    );
    if has(GL_TRANSFORM_BIT) {
        it.matrices.mode = saved.matrix_mode;
        (it.assembly.clip_origin, it.assembly.clip_depth) =
            (saved.assembly.clip_origin, saved.assembly.clip_depth);
    }
    if has(GL_LIGHTING_BIT) {
        it.assembly.provoking = saved.assembly.provoking;
    }
    if has(GL_EVAL_BIT) {
        it.evaluators.grid = saved.grid;
    }
    // A texture that was deleted in between does not come back.
    for binding in
        it.units.all().flat_map(|unit| &mut unit.textures).filter(|_| has(GL_TEXTURE_BIT))
    {
        binding.value =
            binding.filter(|&key| x.objects.get(key).is_some_and(|it| it.deleted.is_none()));
    }
    for (key, sampler, parameters) in saved.textures {
        if x.objects.get(key).is_some_and(|it| (it.sampler, it.parameters) != (sampler, parameters))
        {
            let texture = x.change(key)?;
            (texture.sampler, texture.parameters) = (sampler, parameters);
        }
    }
    if let Some((key, buffers)) =
        saved.draw_buffers.filter(|saved| saved.0 == *x.context.draw_framebuffer)
    {
        x.change(key)?.draw_buffers = buffers;
    }
    if let Some((key, buffer)) =
        saved.read_buffer.filter(|saved| saved.0 == *x.context.read_framebuffer)
    {
        x.change(key)?.read_buffer = buffer;
    }
    x.context.revisions.fill(x.objects.clock);
    Ok(())
}

/// What one `glPushClientAttrib` saved.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ClientFrame {
    pub mask: Set<u32>,
    stores: [PixelStore; 2],
    /// Of [`ClientFrame::TARGETS`].
    buffers: [Set<Option<BufferKey>>; 3],
    client: ClientArrays,
    vertex_array: Set<VertexArrayKey>,
    arrays: VertexArray,
}

impl ClientFrame {
    const TARGETS: [(u32, BufferTarget); 3] = [
        (GL_CLIENT_PIXEL_STORE_BIT, BufferTarget::PixelPack),
        (GL_CLIENT_PIXEL_STORE_BIT, BufferTarget::PixelUnpack),
        (GL_CLIENT_VERTEX_ARRAY_BIT, BufferTarget::Array),
    ];

    pub fn holds(&self, hold: &mut dyn FnMut(AnyKey)) {
        self.arrays.holds(hold);
    }
}

fn push_client(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let it = &*x.context;
    ensure!(x, it.client_stack.len() < x.limits().client_attrib_depth.value as usize => Overflow StackOverflow,
        "the client attribute stack is at {}", x.limits().client_attrib_depth;
        "last pushed" => it.client_stack.last().map(|frame| frame.mask.by).unwrap_or_default());
    let frame = ClientFrame {
        mask: x.set(c.uint(0)),
        stores: [it.pack, it.unpack],
        buffers: ClientFrame::TARGETS.map(|(_, target)| it.buffer(x.objects, target)),
        client: it.client,
        vertex_array: it.vertex_array,
        arrays: (**x.object(*it.vertex_array)?).clone(),
    };
    x.gate().map(|()| x.context.client_stack.push(frame))
}

fn restore_client(x: &mut Exec<'_>, frame: ClientFrame) -> Outcome {
    for ((bit, target), saved) in ClientFrame::TARGETS.into_iter().zip(frame.buffers) {
        let alive = saved.filter(|&key| x.objects.get(key).is_some_and(|it| it.deleted.is_none()));
        if *frame.mask & bit != 0 {
            x.context.buffers.generic[target as usize] = saved.by.set(alive);
        }
    }
    if *frame.mask & GL_CLIENT_PIXEL_STORE_BIT != 0 {
        [x.context.pack, x.context.unpack] = frame.stores;
    }
    let alive = x.objects.get(*frame.vertex_array).is_some_and(|it| it.deleted.is_none());
    if *frame.mask & GL_CLIENT_VERTEX_ARRAY_BIT != 0 && alive {
        (x.context.client, x.context.vertex_array) = (frame.client, frame.vertex_array);
        **x.change(*frame.vertex_array)? = frame.arrays;
    }
    x.context.revisions.fill(x.objects.clock);
    Ok(())
}

fn reset_client(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (stores, buffers, client, arrays) = Default::default();
    let (mask, vertex_array) = (x.set(c.uint(0)), x.context.vertex_array);
    restore_client(x, ClientFrame { mask, stores, buffers, client, vertex_array, arrays })
}

pub(super) fn route(id: Id) -> Option<Route> {
    Some(match id {
        Id::glPushAttrib => listed(Area::None, push),
        Id::glPopAttrib => listed(Area::None, pop),
        Id::glPushClientAttrib => now(Area::None, push_client),
        Id::glPopClientAttrib => now(Area::None, |x, _| match x.context.client_stack.pop() {
            Some(frame) => restore_client(x, frame),
            None => {
                Err(fault!(x => Underflow StackUnderflow, "the client attribute stack is empty"))
            }
        }),
        Id::glClientAttribDefaultEXT => now(Area::None, reset_client),
        Id::glPushClientAttribDefaultEXT => {
            now(Area::None, |x, c| push_client(x, c).and_then(|()| reset_client(x, c)))
        }
        _ => return None,
    })
}

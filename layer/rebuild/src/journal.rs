//! What GL cannot be asked for, kept as the calls go by: the contents of display lists, texture views, and the
//! sources that programs were linked from. It holds only what live objects need.

use crate::scribe::{Scribe, emit};
use crate::{Source, Step};
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::sizes::index_bytes;
use gltape_api::{Class, Function, Size};
use gltape_driver::{Array, BufferRef, Driver, Memory};
use gltape_event::draw::{Draw, Form};
use gltape_event::{Arg, Call, ContextId, OwnedCall, Pointer, Reflection};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// A program as it was last linked.
pub struct Linked {
    /// Each shader's type and source. None, if it came from a binary.
    pub shaders: Vec<(u32, Vec<u8>)>,
    pub reflection: Reflection,
}

/// The journal of one share group. Its names are the trace's.
#[derive(Default)]
pub struct Journal {
    /// For each context, the shaders of the link that is about to be reported.
    linking: FxHashMap<ContextId, Vec<(u32, Vec<u8>)>>,
    programs: FxHashMap<u32, Linked>,
    /// Programs that were deleted while in use, and the driver's names for them.
    doomed: Vec<(u32, u32)>,
    /// The call that made each texture view, while the texture that it views has its name.
    views: Vec<OwnedCall>,
    lists: BTreeMap<u32, Vec<Step>>,
    compiling: FxHashMap<ContextId, (u32, Vec<Step>)>,
}

/// Where the copies of a listed draw's arrays pretend to be, each this far from the last.
const LISTED_ARRAYS: u64 = 1 << 40;

impl Journal {
    /// Whether calls of this function matter outside a display list.
    pub fn follows(function: &Function) -> bool {
        matches!(
            function.canonical,
            glNewList
                | glEndList
                | glDeleteLists
                | glLinkProgram
                | glProgramBinary
                | glCreateShaderProgramv
                | glDeleteProgram
                | glDeleteObjectARB
                | glTextureView
                | glDeleteTextures
        )
    }

    pub(crate) fn program(&self, name: u32) -> Option<&Linked> {
        self.programs.get(&name)
    }

    /// Each view, the texture that it views, and the call that made it; the oldest first.
    pub(crate) fn views(&self) -> impl DoubleEndedIterator<Item = (u32, u32, &OwnedCall)> {
        self.views.iter().map(|view| (view.as_call().uint(0), view.as_call().uint(2), view))
    }

    /// Takes in a call that is about to go into a display list. `memory` has the client arrays, at the
    /// addresses that the driver has.
    pub fn listed(
        &mut self,
        context: ContextId,
        driver: &mut Driver,
        call: &Call,
        memory: &impl Memory,
    ) {
        if let Some((_, steps)) = self.compiling.get_mut(&context) {
            let empty = Journal::default();
            let mut source = Source::new(driver, &empty);
            Scribe::new(&mut source, |step| steps.push(step)).listed(call, memory);
        }
    }

    /// Takes in the outcome of the context's last link.
    pub fn linked(&mut self, context: ContextId, reflection: &Reflection) {
        let shaders = self.linking.remove(&context).unwrap_or_default();
        if reflection.linked {
            self.doomed.retain(|doomed| doomed.0 != reflection.program);
            self.programs
                .insert(reflection.program, Linked { shaders, reflection: reflection.clone() });
        }
    }

    /// Takes in a call that [`Journal::follows`], once it is made. `program` is the driver's name for the
    /// program that it names.
    pub fn called(&mut self, context: ContextId, driver: &Driver, call: &Call, program: u32) {
        let exists = |program: u32| driver.run(glIsProgram, &[program.into()]) != 0;
        match call.canonical() {
            _ if !driver.can_ask() => {}
            glLinkProgram if exists(program) => {
                drop(self.linking.insert(context, driver.attached_sources(program)))
            }
            glCreateShaderProgramv => {
                self.linking.insert(
                    context,
                    vec![(call.uint(0), call.texts(2).flatten().copied().collect())],
                );
            }
            glDeleteProgram | glDeleteObjectARB => {
                self.doomed.extend(
                    Some((call.uint(0), program)).filter(|doomed| !self.doomed.contains(doomed)),
                );
                for (name, _) in self.doomed.extract_if(.., |(_, program)| !exists(*program)) {
                    self.programs.remove(&name);
                }
            }
            glNewList if driver.is_compiling() => {
                _ = self.compiling.entry(context).or_insert((call.uint(0), Vec::new()))
            }
            glEndList if !driver.is_compiling() => {
                self.lists.extend(self.compiling.remove(&context))
            }
            glTextureView => self.views.push(call.into()),
            glDeleteTextures => self.views.retain(|view| {
                !call
                    .elements(1)
                    .any(|name| [0, 2].map(|at| view.as_call().words[at]).contains(&name))
            }),
            glDeleteLists => {
                let doomed =
                    u64::from(call.uint(0))..u64::from(call.uint(0)) + call.int(1).max(0) as u64;
                let names: Vec<u32> = self
                    .lists
                    .range(call.uint(0)..)
                    .map(|(&name, _)| name)
                    .take_while(|&name| doomed.contains(&name.into()))
                    .collect();
                names.iter().for_each(|name| drop(self.lists.remove(name)));
            }
            _ => {}
        }
    }
}

impl Scribe<'_, '_> {
    /// Writes a call that goes into a display list, so that it needs no state from outside the list.
    fn listed(&mut self, call: &Call, memory: &impl Memory) {
        let is_image = |size: Size| {
            matches!(size, Size::Image(..) | Size::Bitmap(..) | Size::Stipple | Size::Compressed(_))
        };
        let image = call
            .function
            .params
            .iter()
            .filter_map(|param| param.pointee)
            .find(|pointee| is_image(pointee.size));
        let written = match Draw::of(call) {
            Some(draw) => self.listed_draw(call, &draw, memory),
            None if image.is_some_and(|image| self.driver().offset_into(image).is_some()) => None,
            None if image.is_some() && self.driver().can_ask() => {
                let store = self.driver().pixel_store(false);
                let settings = [
                    (GL_UNPACK_ALIGNMENT, store.alignment, 4),
                    (GL_UNPACK_ROW_LENGTH, store.row_length, 0),
                    (GL_UNPACK_SKIP_PIXELS, store.skip_pixels, 0),
                    (GL_UNPACK_SKIP_ROWS, store.skip_rows, 0),
                    (GL_UNPACK_IMAGE_HEIGHT, store.image_height, 0),
                    (GL_UNPACK_SKIP_IMAGES, store.skip_images, 0),
                    (GL_UNPACK_LSB_FIRST, self.driver().int(GL_UNPACK_LSB_FIRST), 0),
                    (GL_UNPACK_SWAP_BYTES, self.driver().int(GL_UNPACK_SWAP_BYTES), 0),
                ];
                let changed = settings.iter().filter(|(_, own, initial)| own != initial);
                changed.clone().for_each(|&(pname, own, _)| emit!(self, glPixelStorei(pname, own)));
                self.put(Step::Call(call.into()));
                changed.for_each(|&(pname, _, initial)| emit!(self, glPixelStorei(pname, initial)));
                Some(())
            }
            None => return self.put(Step::Call(call.into())),
        };
        if written.is_none() {
            self.gap(
                call.function.name,
                "it went into a display list before the trace began, and its data was not kept",
            );
        }
    }

    /// A list keeps the vertices that a draw fetched, so they are kept here as client arrays.
    fn listed_draw(&mut self, call: &Call, draw: &Draw, memory: &impl Memory) -> Option<()> {
        let arrays = self.source.driver.enabled_arrays()?;
        let driver = self.driver();
        let runs = driver.runs(draw).ok().filter(|_| {
            matches!(draw.form, Form::Single { instanced: false, .. } | Form::Multi(_))
        })?;
        let read = |buffer: u32, range: std::ops::Range<u64>| match buffer {
            0 => memory.get(range).map(<[u8]>::to_vec),
            _ => driver.read_buffer(BufferRef::Named(buffer), range),
        };
        let sources =
            arrays.iter().filter(|array| array.buffer != 0 || array.is_in_client_memory());
        let copies: Vec<(&Array, u64)> = sources.zip((1..).map(|n| n * LISTED_ARRAYS)).collect();
        let mut steps = Vec::new();
        'runs: for run in runs {
            let fetch = driver.fetch(&[run], draw.index_type, memory).ok()?;
            for &(array, base) in &copies {
                let Some(range) = fetch.bytes_of(array) else { continue 'runs };
                let address = base.wrapping_add(range.start.wrapping_sub(array.start));
                steps.push(Step::ClientMemory(address, read(array.buffer, range)?));
            }
            steps.push(Step::Call(match (draw.index_type, run.indices) {
                (None, _) if call.canonical() == glArrayElement => call.into(),
                (None, _) => gltape_event::call!(glDrawArrays(draw.mode, run.first, run.count)),
                (Some(ty), indices) => {
                    let indices = match indices {
                        Pointer::Data(blob) => blob.bytes.to_vec(),
                        Pointer::Address(at) => read(
                            driver.bound_buffer(GL_ELEMENT_ARRAY_BUFFER),
                            at..at.checked_add(run.count as u64 * index_bytes(ty)?)?,
                        )?,
                        _ => return None,
                    };
                    let id = if run.first == 0 { glDrawElements } else { glDrawElementsBaseVertex };
                    OwnedCall::new(
                        id,
                        vec![
                            draw.mode.into(),
                            run.count.into(),
                            ty.into(),
                            Arg::Data(indices, None),
                            run.first.into(),
                        ],
                    )
                }
            }));
        }
        for &(array, base) in &copies {
            self.specify(array, 0, base);
            self.switch_array(array.slot, true);
        }
        steps.into_iter().for_each(|step| self.put(step));
        for (array, ..) in &copies {
            self.specify(array, 0, 0);
            self.switch_array(array.slot, false);
        }
        Some(())
    }

    /// What a wanted list names is wanted too, be it another list.
    pub fn display_list_needs(&mut self) {
        let Some(selection) = &mut self.source.selection else { return };
        let mut rest: Vec<_> = self.source.journal.lists.iter().collect();
        loop {
            let wanted: Vec<_> = rest
                .extract_if(.., |(name, _)| selection.has(Class::DisplayList, **name))
                .collect();
            if wanted.is_empty() {
                return;
            }
            for step in wanted.into_iter().flat_map(|(_, steps)| steps) {
                if let Step::Call(call) = step {
                    selection.add(&call.as_call());
                }
            }
        }
    }

    pub fn display_lists(&mut self) {
        for (&name, steps) in &self.source.journal.lists {
            if self.is_wanted(Class::DisplayList, name) {
                emit!(self, glNewList(name, GL_COMPILE));
                steps.iter().for_each(|step| self.put(step.clone()));
                emit!(self, glEndList());
            }
        }
    }
}

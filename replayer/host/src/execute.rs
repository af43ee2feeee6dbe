//! Makes one call on the host's driver.

use crate::arguments::{self, Output, Scratch, Words};
use crate::client::Client;
use crate::contexts::{Contexts, Current, Live};
use crate::plan::{Plan, selects_color_buffer};
use crate::{Error, Refusal};
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::pixels::Layout;
use gltape_api::{Class, Role, Size};
use gltape_driver::{BufferRef, abi};
use gltape_event::{Call, ContextId, Pointer};

/// How long to wait for a fence that had been signalled in the recording, in nanoseconds.
const FENCE_PATIENCE: u64 = 10_000_000_000;
/// The driver may still point to a feedback or selection buffer that a failed call was to replace.
const MAX_KEPT_BYTES: usize = 1 << 30;

#[derive(Default)]
pub struct Executor {
    pub client: Client,
    scratch: Scratch,
    pub readback: Option<Vec<u8>>,
    last_mapped: Option<BufferRef>,
}

impl Executor {
    #[inline]
    pub fn call(
        &mut self,
        contexts: &mut Contexts,
        context: ContextId,
        call: &Call,
    ) -> Result<Result<(), Refusal>, Error> {
        (self.readback, self.last_mapped) = (None, None);
        let Some(mut current) = contexts.enter(context)? else {
            self.client.clear();
            return Ok(Ok(()));
        };
        let live = &mut *current.live;
        let mut words = Words::new();
        let plan = live.targets.plan(&live.driver, call.function);
        if let Plan::Plain { address, observed } = *plan {
            arguments::translate(&mut current, call, &mut words);
            // SAFETY: the function takes no pointer, and a sync object is one of the driver's own.
            unsafe { abi::invoke(address, call.function, &words) };
            if observed {
                current.live.driver.observe(call.function, &words);
            }
            self.client.clear();
            return Ok(Ok(()));
        }
        let mut outcome = Ok(());
        match *plan {
            Plan::General { address, observed } => {
                arguments::translate(&mut current, call, &mut words);
                outcome = self.general(&mut current, call, &mut words, address, observed);
                self.scratch.reset();
            }
            Plan::Finish => drop(live.driver.run(glFinish, &[])),
            Plan::Flush => drop(live.driver.run(glFlush, &[])),
            Plan::Refuse(reason) => outcome = Err(reason.into()),
            Plan::Skip | Plan::Undecided | Plan::Plain { .. } => {}
        }
        self.client.clear();
        Ok(outcome)
    }

    #[inline(never)]
    fn general(
        &mut self,
        current: &mut Current,
        call: &Call,
        words: &mut Words,
        address: usize,
        observed: bool,
    ) -> Result<(), Refusal> {
        let function = call.function;
        if matches!(function.role, Role::Query | Role::Readback) && !has_effect(current, call) {
            return Ok(());
        }
        match function.canonical {
            glClientWaitSync
                if !matches!(
                    call.result() as u32,
                    GL_ALREADY_SIGNALED | GL_CONDITION_SATISFIED
                ) =>
            {
                return Ok(());
            }
            glClientWaitSync | glGetSynciv => {
                current.live.driver.run(
                    glClientWaitSync,
                    &[words[0], GL_SYNC_FLUSH_COMMANDS_BIT.into(), FENCE_PATIENCE],
                );
                return Ok(());
            }
            glAccum if current.live.format.accum > 0 => {
                return Err("EGL has no accumulation buffers".into());
            }
            _ => {}
        }
        let outputs = arguments::point(current, &mut self.scratch, call, words)?;
        if selects_color_buffer(function) {
            self.choose_color_buffers(current, call, words)?;
        }
        if let [Output { at, layout }] = outputs[..]
            && matches!(
                function.params[at].pointee.map(|pointee| pointee.size),
                Some(Size::Kept(_))
            )
        {
            words[at] = keep(&mut current.live.kept, layout.end() as usize)?;
        }
        let Live { driver, primitive, .. } = &mut *current.live;
        let borrowed = self.client.prepare(driver, primitive, &mut self.scratch, call, words)?;
        if function.canonical == glBegin && driver.can_ask() {
            primitive.stage(driver);
        }

        // SAFETY: `point` and `prepare` have given each pointer all the memory that the driver touches.
        let result = unsafe { abi::invoke(address, function, words) };

        if observed {
            driver.observe(function, words);
        }
        if driver.can_ask() {
            primitive.borrowed.take().unwrap_or(borrowed).restore(driver);
        }
        self.take_answers(current, call, words, &outputs, result);
        Ok(())
    }

    /// A pbuffer has one colour buffer, which stands for both the front and the back one.
    fn choose_color_buffers(
        &mut self,
        current: &mut Current,
        call: &Call,
        words: &mut Words,
    ) -> Result<(), Refusal> {
        let last = words.len() - 1;
        let first = if call.function.params[last].pointee.is_some() {
            call.elements(last).next()
        } else {
            Some(words[last])
        };
        if let Some(buffer @ (GL_FRONT | GL_FRONT_LEFT | GL_BACK | GL_BACK_LEFT)) =
            first.map(|word| word as u32)
        {
            current.live.uses_front[usize::from(call.function.name.contains("Read"))] =
                matches!(buffer, GL_FRONT | GL_FRONT_LEFT);
        }
        let (recorded, host) = (current.live.format.double_buffered, current.live.has_back_buffer);
        let choose = |buffer: u32| match buffer {
            GL_BACK if recorded && !host => GL_FRONT,
            GL_BACK_LEFT if recorded && !host => GL_FRONT_LEFT,
            GL_FRONT if host && !current.live.driver.features.is_es() => GL_BACK,
            GL_FRONT_LEFT if host && !current.live.driver.features.is_es() => GL_BACK_LEFT,
            other => other,
        };
        words[last] = match call.pointer(last) {
            _ if call.function.params[last].pointee.is_none() => choose(words[last] as u32).into(),
            Pointer::Data(_) => {
                // A list takes only names of single buffers.
                let single = |buffer: u64| {
                    if buffer == GL_BACK.into() && recorded && !host {
                        GL_BACK_LEFT
                    } else {
                        buffer as u32
                    }
                };
                let chosen =
                    call.elements(last).flat_map(|buffer| choose(single(buffer)).to_le_bytes());
                self.scratch.copy(&chosen.collect::<Vec<u8>>())?
            }
            _ => words[last],
        };
        Ok(())
    }

    /// Pairs the names that the call made, forgets those that it deleted, and keeps what it read back.
    fn take_answers(
        &mut self,
        current: &mut Current,
        call: &Call,
        words: &Words,
        outputs: &[Output],
        result: u64,
    ) {
        let function = call.function;
        for &Output { at, layout } in outputs {
            // SAFETY: `point` made this much room there, and the scratch memory is not yet reset.
            let answer = unsafe {
                std::slice::from_raw_parts(words[at] as *const u8, layout.end() as usize)
            };
            if let Some(names) = function.params[at].class.and_then(|class| current.names(class)) {
                let own = answer.as_chunks().0.iter().map(|bytes| u32::from_le_bytes(*bytes));
                call.elements(at).zip(own).for_each(|(name, own)| names.pair(name as u32, own));
            } else if let Some(recorded) =
                call.bytes(at).filter(|_| function.role == Role::Readback)
            {
                self.readback = Some(merge(recorded, answer, layout));
            }
        }
        match (function.result.and_then(|result| result.class), function.canonical) {
            (Some(Class::Sync), _) => {
                current.shared.names.syncs.insert(call.result(), result);
            }
            (Some(class), _) => current
                .names(class)
                .into_iter()
                .for_each(|names| names.pair(call.result() as u32, result as u32)),
            (_, glDeleteSync) => drop(current.shared.names.syncs.remove(&call.words[0])),
            (_, glMapBuffer | glMapBufferRange | glMapNamedBuffer | glMapNamedBufferRange) => {
                self.last_mapped = Some(BufferRef::of(function, words, 0));
            }
            // Programs and shaders, which keep their names while in use, are not deleted by the list.
            _ if function.name.starts_with("glDelete") && function.params.len() == 2 => {
                if let Some(names) = function.params[1].class.and_then(|class| current.names(class))
                {
                    call.elements(1).for_each(|name| names.forget(name as u32));
                }
            }
            _ => {}
        }
    }

    pub fn read_mapped(&self, contexts: &mut Contexts) -> Option<Vec<u8>> {
        let mapping = contexts.current()?.live.driver.mapping(self.last_mapped?)?;
        let len = (mapping.range.end - mapping.range.start) as usize;
        (mapping.access & GL_MAP_READ_BIT != 0).then_some(())?;
        // SAFETY: the driver has just said that this much is mapped there.
        Some(unsafe { std::slice::from_raw_parts(mapping.address as *const u8, len) }.to_vec())
    }
}

/// The rows that the driver wrote, and the recorded bytes between them.
fn merge(recorded: &[u8], answer: &[u8], layout: Layout) -> Vec<u8> {
    let mut merged = recorded.to_vec();
    merged.resize(answer.len(), 0);
    // Rows may overlap, and then there is no bound on their number.
    if layout.row_bytes.saturating_mul(layout.rows).saturating_mul(layout.images) > layout.end() {
        let start = layout.start as usize;
        merged[start..].copy_from_slice(&answer[start..]);
    } else {
        layout.rows().for_each(|row| merged[row.clone()].copy_from_slice(&answer[row]));
    }
    merged
}

/// Whether a question matters: it writes to a buffer, has a recorded answer to compare with, or waited.
fn has_effect(current: &Current, call: &Call) -> bool {
    let last = call.function.params.len() - 1;
    let driver = &current.live.driver;
    let to_buffer = |target: u32| driver.can_ask() && driver.bound_buffer(target) != 0;
    match call.function.role {
        _ if call.canonical() == glGetSynciv => {
            call.uint(1) == GL_SYNC_STATUS && call.elements(last).next() == Some(GL_SIGNALED.into())
        }
        Role::Readback => {
            call.pointers.iter().any(|pointer| matches!(pointer, Pointer::Data(_)))
                || to_buffer(GL_PIXEL_PACK_BUFFER)
                    && matches!(call.pointer(last), Pointer::Address(_))
        }
        _ => to_buffer(GL_QUERY_BUFFER),
    }
}

/// Memory that the driver may write to for the rest of the context's life. What it writes is never
/// read, so any block that is large enough will do.
fn keep(kept: &mut Vec<Vec<u64>>, bytes: usize) -> Result<u64, Refusal> {
    if bytes > MAX_KEPT_BYTES {
        return Err("its buffer is larger than 1 GB".into());
    }
    if kept.last().is_none_or(|block| block.len() * 8 < bytes) {
        kept.push(vec![0; bytes.div_ceil(8).next_power_of_two()]);
    }
    Ok(kept.last_mut().map_or(0, |block| block.as_mut_ptr() as u64))
}

/// Writes into a buffer's mapping, as the program did.
pub fn write_mapped(
    mut current: Current,
    buffer: u32,
    offset: u64,
    bytes: &[u8],
) -> Result<(), Refusal> {
    let buffer = BufferRef::Named(current.host_name(Class::Buffer, buffer));
    let mapping = current
        .live
        .driver
        .mapping(buffer)
        .filter(|mapping| mapping.access & GL_MAP_WRITE_BIT != 0);
    let range = offset..offset.saturating_add(bytes.len() as u64);
    let place = mapping.and_then(|mapping| mapping.address_of(&range));
    // SAFETY: the driver has just said that this range is mapped for writing there.
    unsafe {
        place
            .ok_or("it writes to a range that is not mapped on the host")?
            .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
    };
    Ok(())
}

#[test]
fn a_read_back_takes_time_in_proportion_to_its_memory() {
    let apart = Layout { start: 1, row_stride: 2, rows: 2, ..Layout::flat(1) };
    assert_eq!(merge(&[7; 4], &[0, 1, 0, 2], apart), [7, 1, 7, 2]);
    let many = 1 << 20;
    let piled =
        Layout { row_stride: 1, rows: many, image_stride: 1, images: many, ..Layout::flat(1) };
    let answer = vec![1; piled.end() as usize];
    assert!(merge(&[], &answer, piled) == answer);
}

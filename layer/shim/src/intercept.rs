//! The path of a call, from its stub to the driver and back.

use crate::plan::Plan;
use crate::pointers::Captured;
use crate::process::{Process, Recorder, Thread};
use crate::stubs::{self, Frame};
use crate::{audit, backtrace, client, midrun, window};
use arrayvec::ArrayVec;
use gltape_api::Id::{self, *};
use gltape_api::constants::GL_ARRAY_BUFFER;
use gltape_api::{Function, MAX_PARAMS, Role};
use gltape_driver::abi::{self, INTEGER_REGISTERS, Returned};
use gltape_event::{Event, Note, SurfaceId};
use std::ops::Range;

type Words = ArrayVec<u64, { MAX_PARAMS + 1 }>;

/// A call as the program made it.
#[derive(Clone, Copy)]
pub struct Incoming {
    frame: *const Frame,
    real: usize,
}

impl Incoming {
    #[inline]
    fn word(self, slot: u8) -> u64 {
        // SAFETY: a plan's slots lie in the frame, or among the stack arguments that follow it.
        unsafe { *self.frame.cast::<u64>().add(slot.into()) }
    }

    #[inline]
    fn integers(&self) -> &[u64] {
        // SAFETY: the frame is there until the call returns.
        unsafe { &(&(*self.frame).registers)[..INTEGER_REGISTERS] }
    }

    /// As `pass_on`, without the cost of the floating-point registers where there is nothing in them.
    #[inline(always)]
    pub fn pass_on_plain(self, function: &Function, plan: &Plan) -> Returned {
        if function.floats > 0 || plan.stack_words > 0 {
            return self.pass_on(plan.stack_words.into());
        }
        // SAFETY: these are the program's own arguments, for the function that it meant to call.
        let integer = unsafe { abi::invoke(self.real, function, self.integers()) };
        Returned { integer, float: f64::from_bits(integer) }
    }

    /// Makes the call, with this many of its stack words.
    #[inline]
    fn pass_on(self, stack_words: usize) -> Returned {
        // SAFETY: these are the program's own arguments, for the function that it meant to call.
        unsafe {
            let stack = std::slice::from_raw_parts(self.frame.add(1).cast(), stack_words);
            abi::call(self.real, &(*self.frame).registers, stack)
        }
    }
}

/// Every stub leads here.
pub extern "C" fn intercept(stub: u32, frame: *const Frame) -> Returned {
    let (stub, thread) = (stub as usize, Thread::get());
    let incoming = Incoming { frame, real: stubs::target(stub) };
    let function = stubs::function(stub);
    // A call from deeper in the stack than one in progress is the GL library calling itself. Going by
    // addresses, not by a flag, survives an exception thrown through us from a debug callback.
    let nested = (frame as usize) < thread.inside.get();
    let Some(process) = (!nested).then(Process::get).flatten() else {
        return pass_on_unseen(incoming, function);
    };
    thread.inside.set(frame as usize);
    let mut recorder = Recorder::new(process, thread);
    let returned = match function.map(|function| (function, &process.plans[function.id as usize])) {
        Some((function, plan)) if !process.is_whole_run => {
            midrun::call(&mut recorder, incoming, function, plan)
        }
        Some((function, plan)) if plan.plain && !process.is_thorough => {
            record_plain(&mut recorder, incoming, function, plan)
        }
        Some((function, plan)) => record(&mut recorder, incoming, function, plan),
        None => {
            recorder.sink().gap(
                &stubs::spare_name(stub),
                "it is not in the Khronos registries that gltape knows",
            );
            pass_on_unseen(incoming, None)
        }
    };
    thread.inside.set(0);
    returned
}

#[inline(always)]
pub fn record_plain(
    recorder: &mut Recorder,
    incoming: Incoming,
    function: &Function,
    plan: &Plan,
) -> Returned {
    let sink = recorder.sink();
    let words = plan.slots(function).iter().map(|&slot| incoming.word(slot));
    sink.process.outlet.write(
        sink.epoch,
        false,
        #[inline(always)]
        |producer| producer.put_plain(sink.origin, function.id, words),
    );
    // It has no result, and not looking for one saves time.
    incoming.pass_on_plain(function, plan);
    observe(recorder, incoming, function, plan);
    Returned::default()
}

/// Shows the driver's bookkeeping a call that has been made.
#[inline(always)]
pub fn observe(recorder: &mut Recorder, incoming: Incoming, function: &Function, plan: &Plan) {
    // What is observed has no floats among its first arguments, so those are in order.
    if let Some((current, ..)) = recorder.current().filter(|_| plan.observed) {
        current.driver.observe(function, incoming.integers());
    }
}

#[inline(never)]
fn pass_on_unseen(incoming: Incoming, function: Option<&Function>) -> Returned {
    let params = function.map_or(MAX_PARAMS, |function| function.params.len());
    // Never fewer words than the function has on the stack. More do no harm.
    incoming.pass_on(params.saturating_sub(INTEGER_REGISTERS))
}

/// Whether a function needs more than its arguments recorded, though its signature does not say so.
pub fn is_special(id: Id) -> bool {
    matches!(
        id,
        glBegin
            | glClear
            | glBlitFramebuffer
            | glViewport
            | glFlush
            | glFinish
            | glCompileShader
            | glLinkProgram
    )
}

/// What goes into the trace together with a call.
#[derive(Default)]
struct Company {
    client_memory: Vec<Range<u64>>,
    /// Why some of the client memory is not there.
    gap: Option<&'static str>,
    frame_end: Option<SurfaceId>,
}

#[inline(never)]
pub fn record(
    recorder: &mut Recorder,
    incoming: Incoming,
    function: &'static Function,
    plan: &Plan,
) -> Returned {
    let args = plan.slots(function).iter().zip(function.params);
    let mut words: Words = args.map(|(&slot, param)| param.word(incoming.word(slot))).collect();
    let mut captured = Captured::default();
    let driver = recorder.current().map(|(current, ..)| &current.driver);
    let readable = captured.inputs(driver, function, &words);
    let mut company = Company::default();
    let written = before(recorder, function, plan, &words, &captured, &mut company);

    let may_resize = window::may_resize(recorder, function);
    // Memory that cannot be read yet may be there afterwards, if the program handles the fault.
    let late = plan.answers || !readable || company.frame_end.is_some() || may_resize;
    if !late {
        commit(recorder, function, plan, &words, &captured, &company);
    }
    let mut returned = incoming.pass_on(plan.stack_words.into());
    if let Some((current, ..)) = recorder.current().filter(|_| function.canonical == glGetError)
        && current.driver.can_ask()
    {
        returned.integer = current.driver.release_error(returned.integer as u32).into();
    }
    if plan.window_system {
        window::adjust_result(recorder, function, &words, &mut returned);
    }
    if may_resize {
        window::after_resizing(recorder);
    }
    words.extend(function.result.map(|_| returned.word(function)));
    let audit = recorder.process.options.audit && recorder.sink().is_live();
    let mut driver =
        recorder.current().map(|(current, ..)| &mut current.driver).filter(|_| !plan.window_system);
    let mut error = None;
    if let Some(driver) = &mut driver {
        plan.observed.then(|| driver.observe(function, &words));
        error = (audit && driver.can_ask()).then(|| driver.take_error());
    }
    if late {
        if !readable {
            captured.inputs(driver.as_deref(), function, &words);
        }
        // Read-backs are large and of no use to a replay, so only an audit has them.
        if function.role != Role::Readback {
            captured.outputs(driver.as_deref(), function, &words);
        } else if let Some(driver) = driver.filter(|_| audit) {
            driver.quietly(|driver| captured.outputs(Some(driver), function, &words));
        }
        commit(recorder, function, plan, &words, &captured, &company);
    }

    if plan.window_system {
        window::after(recorder, function, &words, incoming.real);
    } else if let Some((current, group, sink)) = recorder.current() {
        let driver = &mut current.driver;
        if let Some(error) = error {
            captured.with_call(function, &words, |call| audit::after(driver, call, error, sink));
        }
        if plan.points_array && !current.has_client_arrays && driver.can_ask() {
            current.has_client_arrays =
                words.last() != Some(&0) && driver.bound_buffer(GL_ARRAY_BUFFER) == 0;
        }
        if plan.touches_buffers && sink.is_live() {
            group.maps.after(driver, function, &words, &written, sink);
        }
        let outcome = describe_outcome(driver, function.canonical, &words);
        if plan.is_journaled && !sink.process.is_whole_run {
            captured.with_call(function, &words, |call| {
                midrun::journal(driver, group, call, outcome.as_ref(), sink)
            });
        }
        outcome.into_iter().for_each(|note| sink.note(note));
    }
    returned
}

/// Records what the call is about to read beside its arguments. Gives the mapped ranges that it may write.
fn before(
    recorder: &mut Recorder,
    function: &'static Function,
    plan: &Plan,
    words: &[u64],
    captured: &Captured,
    company: &mut Company,
) -> Vec<(u32, Range<u64>)> {
    match function.canonical {
        _ if plan.window_system => company.frame_end = window::before(recorder, function, words),
        glFlush | glFinish => company.frame_end = window::before_flush(recorder),
        glViewport => window::before_viewport(recorder, (words[2] as u32, words[3] as u32)),
        _ => {}
    }
    let is_listed = !recorder.process.is_whole_run && plan.is_listed && recorder.is_compiling();
    if is_listed {
        captured.with_call(function, words, |call| midrun::listed(recorder, call));
    }
    let Some((current, group, sink)) = recorder.current() else { return Vec::new() };
    if function.canonical == glBegin && (current.has_client_arrays || is_listed) {
        // `glArrayElement` may follow, and it will be too late to ask.
        current.driver.enabled_arrays();
    }
    if !plan.touches_buffers || !sink.is_live() {
        return Vec::new();
    }
    captured.with_call(function, words, |call| {
        if function.role == Role::Draw {
            (company.client_memory, company.gap) = client::ranges(current, call);
        }
        group.maps.before(&mut current.driver, call, words, sink)
    })
}

fn commit(
    recorder: &mut Recorder,
    function: &'static Function,
    plan: &Plan,
    words: &[u64],
    captured: &Captured,
    company: &Company,
) {
    let sink = recorder.sink();
    if plan.names_objects && !sink.process.is_whole_run && sink.is_live() {
        captured.with_call(function, words, |call| midrun::introduce(recorder, call));
    }
    let has_stack = sink.process.options.backtrace && sink.is_live();
    let stack = has_stack.then(|| backtrace::capture(&sink.process.backtraces));
    sink.process.outlet.write(sink.epoch, company.frame_end.is_some(), |producer| {
        let mut put = |event: Event| producer.put(sink.origin, event);
        if let Some(stack) = &stack {
            put(Event::Backtrace(stack[..].into()));
        }
        for range in &company.client_memory {
            put(Event::ClientMemory {
                address: range.start,
                data: crate::memory::read_checked(range).into(),
            });
        }
        captured.with_call(function, words, |call| put(Event::Call(call)));
        if let Some(reason) = company.gap {
            put(Event::Note(&Note::Gap {
                function: function.name.to_owned(),
                reason: reason.to_owned(),
            }));
        }
        if let Some(surface) = company.frame_end {
            put(Event::Note(&Note::FrameEnd(surface)));
        }
    });
}

/// What came of a call that compiles or links.
fn describe_outcome(driver: &gltape_driver::Driver, id: Id, words: &[u64]) -> Option<Note> {
    let linked =
        |program: u64, from_source: bool| driver.reflect(program as u32, from_source).map(Box::new);
    match id {
        glCompileShader | glCompileShaderIncludeARB | glSpecializeShader => {
            driver.compiled(words[0] as u32)
        }
        glLinkProgram => linked(words[0], true).map(Note::Linked),
        glProgramBinary => linked(words[0], false).map(Note::Linked),
        glCreateShaderProgramv | glCreateShaderProgramEXT => {
            let mut reflection = linked(*words.last()?, false)?;
            reflection.stages.extend(reflection.linked.then_some(words[0] as u32));
            Some(Note::Linked(reflection))
        }
        _ => None,
    }
}

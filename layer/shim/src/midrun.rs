//! The path of a call when only some frames are recorded.
//!
//! While it waits, the shim follows contexts and surfaces, and keeps a journal of what cannot be read back.
//! Once a trace has begun, each context joins it with its next call: the driver is asked for all that the
//! context and its share group hold, and that goes into the trace as calls.

use crate::intercept::{self, Incoming};
use crate::memory::Own;
use crate::outlet::{Epoch, NEVER, is_recorded};
use crate::plan::Plan;
use crate::process::{Context, Current, Group, Recorder, Sink, lock};
use crate::{attach, window};
use gltape_api::constants::GL_INVALID_OPERATION;
use gltape_api::{Function, Id, Profile};
use gltape_driver::Driver;
use gltape_driver::abi::Returned;
use gltape_event::{Call, Note};
use gltape_rebuild::{Journal, Sequel, Source, Step};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release, SeqCst};
use std::sync::atomic::compiler_fence;
use std::time::{Duration, Instant};

/// How long a rebuild waits for a call that another thread began before the trace did.
const PATIENCE: Duration = Duration::from_secs(2);

/// What a share group keeps for starting a trace.
#[derive(Default)]
pub struct Books {
    journal: Journal,
    sequel: Sequel,
    /// The epoch whose trace has its objects.
    pub rebuilt: Epoch,
    /// It is not known whether it is really part of another group.
    pub is_doubtful: bool,
}

/// Most calls come while the shim waits, and only have to be passed on.
#[inline(always)]
pub fn call(
    recorder: &mut Recorder,
    incoming: Incoming,
    function: &'static Function,
    plan: &Plan,
) -> Returned {
    if !plan.is_tended
        && let Some(context) = recorder.context()
    {
        context.is_busy.store(true, Release);
        compiler_fence(SeqCst);
        if !is_recorded(recorder.process.outlet.epoch()) && !recorder.is_compiling() {
            let returned = incoming.pass_on_plain(function, plan);
            context.is_busy.store(false, Release);
            intercept::observe(recorder, incoming, function, plan);
            return returned;
        }
    }
    call_with_care(recorder, incoming, function, plan)
}

#[inline(never)]
fn call_with_care(
    recorder: &mut Recorder,
    incoming: Incoming,
    function: &'static Function,
    plan: &Plan,
) -> Returned {
    if !recorder.process.is_attached {
        return follow(recorder, incoming, function, plan);
    }
    // An attached shim has the program's own C library, and so its `errno`.
    let errno = errno::get();
    // No question may be asked between `glBegin` and `glEnd`, and it is not known whether the thread is there.
    if !recorder.thread.has_looked.get() && !plan.may_be_in_primitive {
        recorder.thread.has_looked.set(true);
        window::adopt(recorder);
    }
    let returned = match recorder.thread.has_looked.get() {
        true => follow(recorder, incoming, function, plan),
        false => incoming.pass_on_plain(function, plan),
    };
    errno::set(errno);
    returned
}

mod errno {
    pub fn get() -> i32 {
        // SAFETY: each thread has one.
        unsafe { *libc::__errno_location() }
    }

    pub fn set(value: i32) {
        // SAFETY: as above.
        unsafe { *libc::__errno_location() = value }
    }
}

#[inline(always)]
fn follow(
    recorder: &mut Recorder,
    incoming: Incoming,
    function: &'static Function,
    plan: &Plan,
) -> Returned {
    let set_busy = |recorder: &Recorder, busy: bool| {
        // A call to the window system may change the context, and changes no object.
        if let Some(context) = recorder.context().filter(|_| !plan.window_system) {
            context.is_busy.store(busy, Release);
        }
    };
    set_busy(recorder, true);
    compiler_fence(SeqCst);
    let epoch = recorder.process.outlet.epoch();
    if is_recorded(epoch)
        && (recorder.thread.epoch.get() != epoch
            || recorder.current().is_some_and(|(current, ..)| current.joined != epoch))
    {
        set_busy(recorder, false);
        join(recorder, epoch);
        set_busy(recorder, true);
    }
    let needs_care = plan.is_tended
        || plan.names_objects
        || recorder.process.is_thorough
        || recorder.is_compiling();
    let returned = if plan.plain && !needs_care {
        intercept::record_plain(recorder, incoming, function, plan)
    } else {
        intercept::record(recorder, incoming, function, plan)
    };
    set_busy(recorder, false);
    if recorder.process.outlet.epoch() != epoch {
        after_epoch(recorder);
    }
    returned
}

#[cold]
fn after_epoch(recorder: &mut Recorder) {
    if let Some((current, ..)) = recorder.current() {
        current.driver.return_error();
    }
    if recorder.process.is_attached && recorder.process.outlet.has_ended() {
        window::forget_all(recorder);
        attach::let_go(recorder.process);
    }
}

/// Brings the thread and its context into the trace, unless the context is in no state for that yet.
#[cold]
fn join(recorder: &mut Recorder, epoch: Epoch) {
    let process = recorder.process;
    let _one_at_a_time = lock(&process.joining);
    if process.outlet.epoch() != epoch {
        return;
    }
    recorder.enter(epoch);
    let contexts = lock(&process.windows).announce_contexts(recorder.sink());
    if recorder.current().is_none_or(|(current, ..)| current.joined == epoch) {
        return;
    }
    if let Some((Current { driver, .. }, _, sink)) = recorder.current()
        && (!driver.can_ask() || driver.is_compiling())
    {
        sink.gap(
            "a thread's first calls",
            "it was in a primitive or a display list when the trace began",
        );
        return recorder.thread.epoch.set(NEVER);
    }
    window::announce(recorder);
    let Some((current, group, sink)) = recorder.current() else { return };
    if lock(&group.books).rebuilt != epoch {
        wait_for_calls(&contexts, group, sink);
        rebuild_shared(&mut current.driver, group, sink);
    }
    if current.born != epoch {
        rebuild_context(current, group, sink);
    }
    current.joined = epoch;
    // An audit would take it for the next call's.
    if !process.options.audit {
        current.driver.return_error();
    }
}

/// What another thread is uploading just now would be neither read back nor recorded.
fn wait_for_calls(contexts: &[Arc<Context>], group: &Group, sink: Sink) {
    let members = || contexts.iter().filter(|context| context.group.id == group.id);
    let start = Instant::now();
    // Calls take no fence, so the first sleep is also the time for their flags to become visible.
    while members().count() > 1 {
        std::thread::sleep(Duration::from_millis(1));
        if !members().any(|context| context.is_busy.load(Acquire)) {
            return;
        }
        if start.elapsed() > PATIENCE {
            return sink.gap("a call of another thread", "it was under way when the trace began");
        }
    }
}

fn put(step: &Step, sink: Sink) {
    step.with_events(|event| sink.put(event));
}

fn rebuild_shared(driver: &mut Driver, group: &Group, sink: Sink) {
    let Books { journal, sequel, rebuilt, is_doubtful } = &mut *lock(&group.books);
    (*rebuilt, *sequel) = (sink.epoch, Sequel::new(sink.process.is_attached));
    if *is_doubtful {
        sink.gap(
            "a context",
            "it has no fences, so there is no telling whether it shares its objects",
        );
    }
    group.maps.forget_all();
    let mapped = driver.quietly(|driver| {
        Source::new(driver, journal).shared(|step| {
            if let Step::Call(call) = &step {
                group.maps.rebuilt(&call.as_call());
            }
            sequel.rebuilt(sink.origin.1, &step);
            put(&step, sink);
        })
    });
    for buffer in mapped.unwrap_or_default() {
        group.maps.adopt(driver, buffer, sink);
    }
}

fn rebuild_context(current: &mut Current, group: &Group, sink: Sink) {
    let Books { journal, sequel, .. } = &mut *lock(&group.books);
    let surface = current
        .draw
        .as_ref()
        .filter(|_| current.read.is_none())
        .and_then(|surface| surface.described());
    let steps =
        current.driver.quietly(|driver| Source::new(driver, journal).context(surface.as_ref()));
    for step in steps.unwrap_or_default() {
        sequel.rebuilt(sink.origin.1, &step);
        put(&step, sink);
    }
    current.has_client_arrays = current.driver.features.profile != Profile::Core;
}

/// Before a call goes into the trace: makes what it names and the rebuild could not know of.
pub fn introduce(recorder: &mut Recorder, call: &Call) {
    if let Some((current, group, sink)) = recorder.current() {
        let steps = lock(&group.books).sequel.before(sink.origin.1, call, Some(&current.driver));
        if !steps.is_empty() && !binds_in_vain(&mut current.driver, call) {
            steps.iter().for_each(|step| put(step, sink));
        }
    }
}

/// Whether a call binds a name that was never generated or has been deleted, which must stay a mistake in the
/// trace. Only trying tells, and a binding can be made twice.
fn binds_in_vain(driver: &mut Driver, call: &Call) -> bool {
    let function = call.function;
    let attempt = |driver: &mut Driver| {
        driver.run(function.id, call.words);
        driver.run(Id::glGetError, &[]) == GL_INVALID_OPERATION.into()
    };
    let is_binding =
        function.name.starts_with("glBind") && function.pointers == 0 && function.result.is_none();
    is_binding && !driver.is_compiling() && driver.quietly(attempt) == Some(true)
}

/// Before a call that goes into a display list.
pub fn listed(recorder: &mut Recorder, call: &Call) {
    if let Some((current, group, sink)) = recorder.current() {
        lock(&group.books).journal.listed(sink.origin.1, &mut current.driver, call, &Own);
    }
}

/// After a call that the journal follows, with the note on its outcome.
pub fn journal(driver: &Driver, group: &Group, call: &Call, outcome: Option<&Note>, sink: Sink) {
    let journal = &mut lock(&group.books).journal;
    journal.called(sink.origin.1, driver, call, call.words.first().map_or(0, |&word| word as u32));
    if let Some(Note::Linked(reflection)) = outcome {
        journal.linked(sink.origin.1, reflection);
    }
}

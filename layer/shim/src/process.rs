//! What the shim keeps for the process, for each thread and for each context.

use crate::maps::Maps;
use crate::plan::Plan;
use crate::spin::SpinLock;
use crate::surface::Surface;
use crate::window::Windows;
use gltape_api::Function;
use gltape_driver::Driver;
use gltape_event::{ContextId, Event, Note};
use gltape_link::{LINK_VARIABLE, Options, Origin, Producer};
use std::cell::{Cell, UnsafeCell};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Where the recorder is, and a page that holds this process's connection to it. A child of `fork`
/// finds that page zeroed, and so connects anew, whatever locks its parent held.
static LINK: OnceLock<(String, &'static ProcessCell)> = OnceLock::new();
/// Why some calls may pass unseen. The recorder hears of it with the next context.
static MISSED: OnceLock<&'static str> = OnceLock::new();

struct ProcessCell {
    /// 0 is "not yet". The once-cell beside it is written before this becomes `READY`.
    stage: AtomicU32,
    process: UnsafeCell<Option<&'static Process>>,
}

// SAFETY: `process` is written once, before `stage` is released.
unsafe impl Sync for ProcessCell {}

const CONNECTING: u32 = 1;
const READY: u32 = 2;

/// Reads the environment before the program has had a chance to change it.
pub fn remember_link() {
    let Ok(address) = std::env::var(LINK_VARIABLE) else { return };
    let (access, flags) =
        (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: a fresh page is never unmapped, and zeros are a valid `ProcessCell`.
    unsafe {
        let page = libc::mmap(std::ptr::null_mut(), 4096, access, flags, -1, 0);
        if page != libc::MAP_FAILED && libc::madvise(page, 4096, libc::MADV_WIPEONFORK) == 0 {
            LINK.get_or_init(|| (address, &*page.cast()));
        }
    }
}

pub fn missed(reason: &'static str) {
    MISSED.get_or_init(|| reason);
}

pub struct Process {
    producer: SpinLock<Producer>,
    stopped: AtomicBool,
    threads: AtomicU32,
    pub options: Options,
    pub plans: Box<[Plan]>,
    pub windows: Mutex<Windows>,
    pub backtraces: Mutex<crate::backtrace::Cache>,
}

impl Process {
    /// `None` while nothing is being recorded.
    #[inline]
    pub fn get() -> Option<&'static Self> {
        let (address, cell) = LINK.get()?;
        if cell.stage.load(std::sync::atomic::Ordering::Acquire) != READY {
            Self::connect(address, cell);
        }
        // SAFETY: it is not written again once the stage is `READY`.
        unsafe { *cell.process.get() }.filter(|process| !process.stopped.load(Relaxed))
    }

    #[cold]
    fn connect(address: &str, cell: &ProcessCell) {
        use std::sync::atomic::Ordering::{Acquire, Release};
        if cell.stage.compare_exchange(0, CONNECTING, Acquire, Acquire).is_err() {
            while cell.stage.load(Acquire) != READY {
                std::thread::yield_now();
            }
            return;
        }
        let process = Producer::connect(address).map(|producer| {
            let options = producer.options();
            &*Box::leak(Box::new(Self {
                producer: SpinLock::new(producer),
                stopped: AtomicBool::new(false),
                threads: AtomicU32::new(0),
                options,
                plans: Function::all()
                    .iter()
                    .map(|function| Plan::new(function, options))
                    .collect(),
                windows: Mutex::default(),
                backtraces: Mutex::default(),
            }))
        });
        // SAFETY: this thread won the exchange, and nobody reads before the stage is `READY`.
        unsafe { *cell.process.get() = process };
        cell.stage.store(READY, Release);
    }

    /// Lets `write` put events that no other thread's come between.
    #[inline]
    pub fn write(&self, write: impl FnOnce(&mut Producer)) {
        self.producer.with(|producer| {
            write(producer);
            if !producer.is_open() {
                self.stopped.store(true, Relaxed);
            }
        });
    }
}

/// Thread-local, and all zeros at first. It owns nothing that needs a destructor: the two C
/// libraries in the process cannot share those.
#[repr(C)]
pub struct Thread {
    /// The stack address of the GL call that this thread is in, or 0.
    pub inside: Cell<usize>,
    /// The process that the other fields belong to: a child of `fork` inherits its parent's.
    process: Cell<Option<&'static Process>>,
    id: Cell<u32>,
    /// From `Arc::into_raw`.
    context: Cell<*const Context>,
    /// An EGL error that the program has yet to ask for, and that our own EGL calls cleared.
    pub egl_error: Cell<u32>,
}

// Rust's own thread-locals go through `__tls_get_addr` in a library, which can be slow and can allocate.
std::arch::global_asm!(
    ".pushsection .tbss.gltape_thread, \"awT\", @nobits",
    ".balign 8",
    ".globl gltape_thread",
    ".hidden gltape_thread",
    "gltape_thread: .zero {size}",
    ".popsection",
    size = const size_of::<Thread>(),
);

impl Thread {
    /// `Thread` is not `Sync`, so the reference cannot leave its thread.
    #[inline]
    pub fn get() -> &'static Self {
        let thread: *const Self;
        // SAFETY: this is the initial-exec sequence for the variable above, and zeros are valid for it.
        unsafe {
            std::arch::asm!(
                "mov {0}, qword ptr [rip + gltape_thread@gottpoff]",
                "add {0}, qword ptr fs:[0]",
                out(reg) thread,
                options(pure, readonly, nostack),
            );
            &*thread
        }
    }
}

/// A context, as the window system knows it.
pub struct Context {
    pub id: ContextId,
    pub group: Arc<Group>,
    /// Only the thread that the context is current on touches this.
    current: UnsafeCell<Option<Current>>,
}

// SAFETY: GL lets a context be current on one thread at a time, and the handover goes through the
// lock on `Windows`.
unsafe impl Sync for Context {}

impl Context {
    pub fn new(id: ContextId, group: Arc<Group>) -> Arc<Self> {
        Arc::new(Self { id, group, current: UnsafeCell::new(None) })
    }
}

/// Contexts that share objects.
pub struct Group {
    pub id: ContextId,
    pub maps: Maps,
}

/// What is known of a context once it has been current.
pub struct Current {
    pub driver: Driver,
    pub draw: Option<Arc<Surface>>,
    pub reads_what_it_draws: bool,
    /// Whether a vertex array has ever pointed into the program's own memory.
    pub has_client_arrays: bool,
}

/// One thread's way to the recorder, for the time of one call.
pub struct Recorder {
    pub process: &'static Process,
    pub thread: &'static Thread,
}

impl Recorder {
    #[inline]
    pub fn new(process: &'static Process, thread: &'static Thread) -> Self {
        if !thread.process.get().is_some_and(|own| std::ptr::eq(own, process)) {
            thread.process.set(Some(process));
            thread.id.set(process.threads.fetch_add(1, Relaxed));
            thread.context.set(std::ptr::null());
        }
        Self { process, thread }
    }

    #[inline]
    pub fn context(&self) -> Option<&Context> {
        // SAFETY: the thread holds a count on it, which only `replace_context` gives up.
        unsafe { self.thread.context.get().as_ref() }
    }

    pub fn replace_context(&mut self, context: Option<Arc<Context>>) -> Option<Arc<Context>> {
        let old = self.thread.context.replace(context.map_or(std::ptr::null(), Arc::into_raw));
        // SAFETY: it came from `Arc::into_raw` here.
        (!old.is_null()).then(|| unsafe { Arc::from_raw(old) })
    }

    /// The current context's state, and a way to write beside it.
    #[inline]
    pub fn parts(&mut self) -> Option<(&mut Option<Current>, &Group, Sink)> {
        let context = self.context()?;
        // SAFETY: the context is current on this thread, and `self` is borrowed for as long.
        Some((unsafe { &mut *context.current.get() }, &context.group, self.sink()))
    }

    #[inline]
    pub fn current(&mut self) -> Option<(&mut Current, &Group, Sink)> {
        let (current, group, sink) = self.parts()?;
        Some((current.as_mut()?, group, sink))
    }

    #[inline]
    pub fn sink(&self) -> Sink {
        Sink {
            process: self.process,
            origin: (self.thread.id.get(), self.context().map_or(0, |context| context.id)),
        }
    }
}

/// Writes events of one thread and context.
#[derive(Clone, Copy)]
pub struct Sink {
    pub process: &'static Process,
    pub origin: Origin,
}

impl Sink {
    pub fn put(self, event: Event) {
        self.process.write(|producer| producer.put(self.origin, event));
    }

    pub fn note(self, note: Note) {
        self.put(Event::Note(&note));
    }

    pub fn gap(self, function: &str, reason: &str) {
        self.note(Note::Gap { function: function.to_owned(), reason: reason.to_owned() });
    }

    pub fn report_missed(self) {
        if let Some(reason) = MISSED.get() {
            self.gap("unknown functions", reason);
        }
    }
}

//! What the shim keeps for the process, for each thread and for each context.

use crate::maps::Maps;
use crate::midrun::Books;
use crate::outlet::{Epoch, NEVER, Outlet};
use crate::plan::Plan;
use crate::surface::Surface;
use crate::window::Windows;

use gltape_driver::Driver;
use gltape_event::{ContextId, ContextInfo, Event, Note};
use gltape_link::{LINK_VARIABLE, Options, Origin, Producer};
use std::cell::{Cell, UnsafeCell};
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Where the recorder is that launched the program, and a page that holds this process's connection. A child
/// of `fork` finds that page zeroed, and so connects anew, whatever locks its parent held.
static LINK: OnceLock<(Option<String>, &'static ProcessCell)> = OnceLock::new();
/// Why some calls may pass unseen. The recorder hears of it with the next context.
static MISSED: OnceLock<&'static str> = OnceLock::new();

struct ProcessCell {
    /// 0 is "not yet". The process beside it is written before this becomes `READY`.
    stage: AtomicU32,
    process: AtomicPtr<Process>,
}

const CONNECTING: u32 = 1;
const READY: u32 = 2;

fn prepare_link(address: Option<String>) -> Option<&'static ProcessCell> {
    let (access, flags) =
        (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    if LINK.get().is_none() {
        // SAFETY: a fresh page is never unmapped, and zeros are a valid `ProcessCell`.
        unsafe {
            let page = libc::mmap(std::ptr::null_mut(), 4096, access, flags, -1, 0);
            if page != libc::MAP_FAILED && libc::madvise(page, 4096, libc::MADV_WIPEONFORK) == 0 {
                LINK.get_or_init(|| (address, &*page.cast()));
            }
        }
    }
    LINK.get().map(|link| link.1)
}

/// Reads the environment before the program has had a chance to change it.
pub fn remember_link() {
    if let Ok(address) = std::env::var(LINK_VARIABLE) {
        prepare_link(Some(address));
    }
}

pub fn missed(reason: &'static str) {
    MISSED.get_or_init(|| reason);
}

/// One connection to a recorder. It is never freed, as any thread may still be using it.
pub struct Process {
    pub outlet: Outlet,
    pub options: Options,
    /// Every call is recorded, from the first to the last.
    pub is_whole_run: bool,
    /// No call is recorded as its registers alone.
    pub is_thorough: bool,
    /// The shim came into a program that was already running.
    pub is_attached: bool,
    pub plans: &'static [Plan],
    /// The epoch in which threads were last numbered, and how many were.
    threads: Mutex<(Epoch, u32)>,
    /// Held while a context is brought into a trace.
    pub joining: Mutex<()>,
    pub windows: Mutex<Windows>,
    pub backtraces: Mutex<crate::backtrace::Cache>,
}

impl Process {
    /// `None` if nothing more is to be recorded.
    #[inline]
    pub fn get() -> Option<&'static Self> {
        let (address, cell) = LINK.get()?;
        if cell.stage.load(Acquire) != READY {
            Self::connect(address.as_deref(), cell);
        }
        // SAFETY: it is null, or was leaked.
        unsafe { cell.process.load(Acquire).as_ref() }.filter(|process| !process.outlet.has_ended())
    }

    #[cold]
    fn connect(address: Option<&str>, cell: &ProcessCell) {
        if cell.stage.compare_exchange(0, CONNECTING, Acquire, Acquire).is_err() {
            while cell.stage.load(Acquire) != READY {
                std::thread::yield_now();
            }
            return;
        }
        if let Some(producer) = address.and_then(Producer::connect) {
            Self::install(producer, false, cell);
        }
        cell.stage.store(READY, Release);
    }

    /// Takes the place of any earlier connection.
    pub fn attach(producer: Producer) -> Option<&'static Self> {
        Some(Self::install(producer, true, prepare_link(None)?))
    }

    fn install(producer: Producer, is_attached: bool, cell: &ProcessCell) -> &'static Self {
        let options = producer.options();
        let process = &*Box::leak(Box::new(Self {
            plans: Plan::all(&producer),
            outlet: Outlet::new(producer),
            options,
            is_whole_run: options.is_whole_run(),
            is_thorough: options.audit || options.backtrace,
            is_attached,
            threads: Mutex::default(),
            joining: Mutex::default(),
            windows: Mutex::default(),
            backtraces: Mutex::default(),
        }));
        cell.process.store(std::ptr::from_ref(process).cast_mut(), Release);
        process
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
    /// Its number, and the epoch of the trace in which it has that.
    id: Cell<(u32, Epoch)>,
    /// The epoch that it writes with.
    pub epoch: Cell<Epoch>,
    /// In an attached process: whether it has been asked what context it had.
    pub has_looked: Cell<bool>,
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
    /// The epoch whose trace knows of it.
    pub announced: AtomicU32,
    /// A call is under way on it. Not kept up when the whole run is recorded.
    pub is_busy: AtomicBool,
    /// Only the thread that the context is current on touches this.
    current: UnsafeCell<Option<Current>>,
}

// SAFETY: GL lets a context be current on one thread at a time, and the handover goes through the
// lock on `Windows`.
unsafe impl Sync for Context {}

impl Context {
    pub fn new(id: ContextId, group: Arc<Group>) -> Arc<Self> {
        Arc::new(Self {
            id,
            group,
            announced: AtomicU32::new(NEVER),
            is_busy: AtomicBool::new(false),
            current: UnsafeCell::new(None),
        })
    }
}

/// Contexts that share objects.
pub struct Group {
    pub id: ContextId,
    pub maps: Maps,
    pub books: Mutex<Books>,
    /// In an attached process, a fence of ours by which its contexts are recognised; or 0.
    pub fence: u64,
}

/// What is known of a context once it has been current.
pub struct Current {
    pub driver: Driver,
    pub info: Box<ContextInfo>,
    pub draw: Option<Arc<Surface>>,
    /// The surface that it reads from, if that is not the one it draws to.
    pub read: Option<Arc<Surface>>,
    /// The epoch whose trace has all of its calls, the one whose trace has its description, and the one
    /// whose trace has its state.
    pub born: Epoch,
    pub described: Epoch,
    pub joined: Epoch,
    /// The surface may take a new size when it is next drawn to, as one on Wayland does.
    pub awaits_size: bool,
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
            Self { process, thread }.start_afresh();
        }
        Self { process, thread }
    }

    #[cold]
    fn start_afresh(mut self) {
        let Self { process, thread } = self;
        let inherited = self.replace_context(None);
        // A child of `fork` has only a copy, which another thread may have been changing.
        if !process.is_attached {
            std::mem::forget(inherited);
        }
        thread.process.set(Some(process));
        thread.id.set((0, NEVER));
        thread.epoch.set(NEVER);
        thread.has_looked.set(false);
        if process.is_whole_run {
            self.enter(process.outlet.epoch());
        }
    }

    /// From now on the thread writes to the trace of this epoch.
    pub fn enter(&self, epoch: Epoch) {
        if self.thread.id.get().1 != epoch {
            let threads = &mut *lock(&self.process.threads);
            let number = if threads.0 == epoch { threads.1 } else { 0 };
            *threads = (epoch, number + 1);
            self.thread.id.set((number, epoch));
        }
        self.thread.epoch.set(epoch);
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

    /// Whether calls go into a display list.
    #[inline]
    pub fn is_compiling(&self) -> bool {
        // SAFETY: the context is current on this thread, and what `parts` gives borrows `self` mutably.
        let current =
            self.context().and_then(|context| unsafe { &*context.current.get() }.as_ref());
        current.is_some_and(|current| current.driver.is_compiling())
    }

    #[inline]
    pub fn sink(&self) -> Sink {
        Sink {
            process: self.process,
            epoch: self.thread.epoch.get(),
            origin: (self.thread.id.get().0, self.context().map_or(0, |context| context.id)),
        }
    }
}

/// Writes events of one thread and context.
#[derive(Clone, Copy)]
pub struct Sink {
    pub process: &'static Process,
    pub epoch: Epoch,
    pub origin: Origin,
}

impl Sink {
    /// Whether what is put goes into a trace.
    #[inline]
    pub fn is_live(self) -> bool {
        self.epoch == self.process.outlet.epoch()
    }

    pub fn put(self, event: Event) {
        self.process.outlet.write(self.epoch, false, |producer| producer.put(self.origin, event));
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

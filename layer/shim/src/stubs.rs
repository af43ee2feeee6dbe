//! A pool of tiny functions that each stand for one address of one GL function.
//!
//! A function can have several addresses at once: an export of each GL library, and what
//! `GetProcAddress` gives. Each gets a stub of its own, from its own bank, so that a call goes on to
//! exactly where the program sent it.

use gltape_api::{FUNCTION_COUNT, Function, Id};
use gltape_driver::abi::REGISTERS;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const BANKS: usize = 8;
const KNOWN: usize = BANKS * FUNCTION_COUNT;
/// For functions that the registries do not list.
const SPARE: usize = 1024;
const STUB_BYTES: usize = 16;
/// Marks an address whose library was closed. Libraries are also closed at exit, while threads
/// still call them, so the address stays until its stub is needed for another.
const RETIRED: usize = 1 << 63;

static TARGETS: [AtomicUsize; KNOWN + SPARE] = [const { AtomicUsize::new(0) }; KNOWN + SPARE];
static SPARE_NAMES: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// What the entry code leaves on the stack. The caller's stack arguments follow it.
#[repr(C)]
pub struct Frame {
    pub registers: [u64; REGISTERS],
    saved_base: u64,
    return_address: u64,
}

/// The distance from a frame's registers to its stack arguments, in words.
pub const FRAME_LINK_WORDS: usize = 2;

std::arch::global_asm!(
    ".pushsection .text.gltape_stubs, \"ax\"",
    ".balign 16",
    ".Lgltape_enter:",
    ".cfi_startproc",
    "push rbp",
    ".cfi_def_cfa_offset 16",
    ".cfi_offset rbp, -16",
    "mov rbp, rsp",
    ".cfi_def_cfa_register rbp",
    "sub rsp, 112",
    "mov [rsp], rdi",
    "mov [rsp + 8], rsi",
    "mov [rsp + 16], rdx",
    "mov [rsp + 24], rcx",
    "mov [rsp + 32], r8",
    "mov [rsp + 40], r9",
    ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
    "movq qword ptr [rsp + 48 + 8 * \\n], xmm\\n",
    ".endr",
    "mov edi, r11d",
    "mov rsi, rsp",
    "and rsp, -16",
    "call {intercept}",
    "leave",
    ".cfi_def_cfa rsp, 8",
    "ret",
    ".cfi_endproc",
    ".balign 16",
    ".globl gltape_stubs",
    ".hidden gltape_stubs",
    "gltape_stubs:",
    ".cfi_startproc",
    ".set .Lgltape_stub, 0",
    ".rept {count}",
    // endbr64; mov r11d, number; jmp enter; int3. As bytes, so that each is of the same size.
    ".byte 0xf3, 0x0f, 0x1e, 0xfa, 0x41, 0xbb",
    ".long .Lgltape_stub",
    ".byte 0xe9",
    ".long .Lgltape_enter - . - 4",
    ".byte 0xcc",
    ".set .Lgltape_stub, .Lgltape_stub + 1",
    ".endr",
    ".cfi_endproc",
    ".popsection",
    intercept = sym crate::intercept::intercept,
    count = const KNOWN + SPARE,
);

unsafe extern "C" {
    static gltape_stubs: u8;
}

fn address_of(stub: usize) -> usize {
    &raw const gltape_stubs as usize + stub * STUB_BYTES
}

fn is_stub(address: usize) -> bool {
    (address_of(0)..address_of(KNOWN + SPARE)).contains(&address)
}

/// Where a stub leads.
#[inline]
pub fn target(stub: usize) -> usize {
    TARGETS[stub].load(Relaxed) & !RETIRED
}

/// The function that a stub stands for, unless the registries do not list it.
#[inline]
pub fn function(stub: usize) -> Option<&'static Function> {
    (stub < KNOWN).then(|| &Function::all()[stub % FUNCTION_COUNT])
}

pub fn spare_name(stub: usize) -> String {
    crate::process::lock(&SPARE_NAMES)[stub - KNOWN].clone()
}

fn stubs_of(id: Id) -> impl Iterator<Item = usize> {
    (id as usize..KNOWN).step_by(FUNCTION_COUNT)
}

/// The address to give the program in place of `real`.
pub fn for_function(id: Id, real: usize) -> usize {
    let claim = |wanted: &dyn Fn(usize) -> bool| {
        stubs_of(id).find(|&stub| {
            TARGETS[stub].fetch_update(Relaxed, Relaxed, |old| wanted(old).then_some(real)).is_ok()
        })
    };
    if real == 0 || is_stub(real) {
        return real;
    }
    match claim(&|old| old == 0 || old & !RETIRED == real)
        .or_else(|| claim(&|old| old & RETIRED != 0))
    {
        Some(stub) => address_of(stub),
        None => {
            crate::process::missed("a function has more addresses than can be followed");
            real
        }
    }
}

/// Makes the stub at an address lead elsewhere.
pub fn lead(stub: usize, real: usize) {
    TARGETS[(stub - address_of(0)) / STUB_BYTES].store(real, Relaxed);
}

/// As [`for_function`], for the answer of `GetProcAddress`.
pub fn for_name(name: &str, real: usize) -> usize {
    if let Some(function) = Function::by_name(name) {
        return for_function(function.id, real);
    }
    // A window-system function that we do not know is of no account to a replay.
    if real == 0 || is_stub(real) || !name.starts_with("gl") || name.starts_with("glX") {
        return real;
    }
    let mut names = crate::process::lock(&SPARE_NAMES);
    let spare = names.iter().position(|known| known == name).unwrap_or(names.len());
    if spare == SPARE {
        crate::process::missed("too many functions are not in the registries");
        return real;
    }
    if spare == names.len() {
        names.push(name.to_owned());
    }
    TARGETS[KNOWN + spare].store(real, Relaxed);
    address_of(KNOWN + spare)
}

/// Lets the stubs that lead into a closed library be used again.
pub fn retire(library: Range<usize>) {
    for target in TARGETS[..KNOWN].iter().filter(|target| library.contains(&target.load(Relaxed))) {
        target.fetch_or(RETIRED, Relaxed);
    }
}

/// The real address of a function, from the library nearest to `beside`: the same, if it has one.
pub fn real_address(id: Id, beside: usize) -> Option<usize> {
    let live = stubs_of(id)
        .map(|stub| TARGETS[stub].load(Relaxed))
        .filter(|&real| real != 0 && real & RETIRED == 0);
    live.min_by_key(|real| real.abs_diff(beside))
}

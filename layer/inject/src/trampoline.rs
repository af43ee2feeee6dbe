//! The code that a borrowed thread runs.
//!
//! It starts with `rsp` at room for the vector registers, `rbp` at the thread's saved registers, and `r15` at
//! `__errno_location`. Then it loops: a `getpid` shows the tracer the last result in `rdi`, and lets it put a
//! function in `rbx`, and arguments. With no function there, as when the tracer is gone, the thread goes back.

use libc::user_regs_struct;

/// Code may use this much below its stack pointer without moving it.
pub const RED_ZONE: u64 = 128;
/// For `xsave` of the x87, SSE, AVX and AVX-512 registers. Its header must start out as zeros.
pub const VECTOR_BYTES: u64 = 2752;

std::arch::global_asm!(
    ".pushsection .rodata.gltape_trampoline, \"a\"",
    ".irp name, gltape_trampoline, gltape_trampoline_stop, gltape_trampoline_end",
    ".globl \\name",
    ".hidden \\name",
    ".endr",
    "gltape_trampoline:",
    "mov eax, 0xe7",
    "xor edx, edx",
    "xsave64 [rsp]",
    "fninit",
    "call r15",
    "mov r14, rax",
    "mov r15d, [rax]",
    "2:",
    "xor ebx, ebx",
    "mov rdi, rax",
    "mov eax, {getpid}",
    "syscall",
    "gltape_trampoline_stop:",
    "test rbx, rbx",
    "jz 3f",
    "call rbx",
    "jmp 2b",
    "3:",
    "mov [r14], r15d",
    "mov eax, 0xe7",
    "xor edx, edx",
    "xrstor64 [rsp]",
    "mov rsp, rbp",
    ".irp register, rax, rbx, rcx, rdx, rsi, rdi, rbp, r8, r9, r10, r11, r12, r13, r14, r15",
    "pop \\register",
    ".endr",
    "popfq",
    "ret {red_zone}",
    "gltape_trampoline_end:",
    ".popsection",
    getpid = const libc::SYS_getpid,
    red_zone = const RED_ZONE,
);

unsafe extern "C" {
    static gltape_trampoline: u8;
    static gltape_trampoline_stop: u8;
    static gltape_trampoline_end: u8;
}

/// The code, and the place in it just after its system call.
pub fn code() -> (&'static [u8], u64) {
    let start = &raw const gltape_trampoline;
    let [stop, end] = [&raw const gltape_trampoline_stop, &raw const gltape_trampoline_end]
        .map(|at| at as usize - start as usize);
    // SAFETY: the labels lie in this order in constant data.
    (unsafe { std::slice::from_raw_parts(start, end) }, stop as u64)
}

/// What the code pops. It has to end where the red zone starts.
pub fn saved(r: &user_regs_struct) -> Vec<u8> {
    let words = [
        r.rax, r.rbx, r.rcx, r.rdx, r.rsi, r.rdi, r.rbp, r.r8, r.r9, r.r10, r.r11, r.r12, r.r13,
        r.r14, r.r15, r.eflags, r.rip,
    ];
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

//! The engine that needs no devkit: it writes a jump over the start of each function.
//!
//! libglvnd's GL functions are stubs whose first instruction is longer than that jump, so one store replaces
//! it, and no thread can be in the middle. Its GLX and EGL functions start with ordinary prologues. Code that
//! starts in any other way is refused, and none of libglvnd's private data is touched.

use super::Engine;
use super::prologue::{self, JUMP_BYTES};

const PAGE: usize = 4096;
/// Each hook has this much for the relay to its replacement and for the moved instructions.
const CELL_BYTES: usize = 64;
const RELAY_BYTES: usize = 16;
const ARENA_BYTES: usize = 256 << 10;
/// Half of what a 32-bit displacement spans, which leaves the other half for those in the moved instructions.
const REACH: usize = 1 << 30;
const READ_EXECUTE: i32 = libc::PROT_READ | libc::PROT_EXEC;

/// Memory for code, which is never freed: a thread may be in it at any time.
struct Arena {
    start: usize,
    used: usize,
}

impl Arena {
    fn near(address: usize) -> Option<Self> {
        let base = address & !(ARENA_BYTES - 1);
        let distances = || (ARENA_BYTES..REACH - ARENA_BYTES).step_by(ARENA_BYTES * 4);
        // The stack grows into the room above the libraries.
        let below = distances().filter_map(|distance| base.checked_sub(distance));
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED_NOREPLACE;
        let start = below.chain(distances().map(|distance| base + distance)).find(|&start| {
            // SAFETY: it replaces no mapping.
            unsafe {
                libc::mmap(
                    start as *mut _,
                    ARENA_BYTES,
                    libc::PROT_READ | libc::PROT_WRITE,
                    flags,
                    -1,
                    0,
                ) as usize
                    == start
            }
        })?;
        Some(Self { start, used: 0 })
    }
}

/// Eight bytes of a function, without and with the jump.
struct Patch {
    at: usize,
    words: [u64; 2],
}

#[derive(Default)]
pub struct Glvnd {
    /// Those that are still writable.
    arenas: Vec<Arena>,
    patches: Vec<Patch>,
}

fn protect(start: usize, len: usize, access: i32) -> Result<(), String> {
    // SAFETY: the callers keep code executable that may be running.
    match unsafe { libc::mprotect(start as *mut _, len, access) } {
        0 => Ok(()),
        _ => Err(format!("its code may not be changed: {}", std::io::Error::last_os_error())),
    }
}

impl Glvnd {
    fn cell_near(&mut self, address: usize) -> Option<usize> {
        let fits =
            |arena: &Arena| arena.used < ARENA_BYTES && arena.start.abs_diff(address) < REACH;
        if !self.arenas.iter().any(fits) {
            self.arenas.push(Arena::near(address)?);
        }
        let arena = self.arenas.iter_mut().rfind(|arena| fits(arena))?;
        arena.used += CELL_BYTES;
        Some(arena.start + arena.used - CELL_BYTES)
    }

    /// Gives each patched place its word with or without the jump.
    fn write(&self, with_jump: bool) -> Result<(), String> {
        let [old, new] = [usize::from(!with_jump), usize::from(with_jump)];
        let mut is_whole = true;
        for patches in self.patches.chunk_by(|a, b| b.at / PAGE - a.at / PAGE <= 1) {
            let page = patches[0].at & !(PAGE - 1);
            let len = patches[patches.len() - 1].at + 8 - page;
            protect(page, len, READ_EXECUTE | libc::PROT_WRITE)?;
            for patch in patches {
                let found: u64;
                // SAFETY: the page is writable, and the word lies within a cache line, so no thread sees
                // a part of it. Code that somebody else has changed since is left alone.
                unsafe {
                    std::arch::asm!("lock cmpxchg [{}], {}", in(reg) patch.at, in(reg) patch.words[new], inout("rax") patch.words[old] => found, options(nostack));
                }
                is_whole &= patch.words.contains(&found);
            }
            protect(page, len, READ_EXECUTE)?;
        }
        is_whole
            .then_some(())
            .ok_or_else(|| "something else has changed the code of its GL functions".to_owned())
    }
}

impl Engine for Glvnd {
    unsafe fn divert(&mut self, function: usize, replacement: usize) -> Result<usize, String> {
        const ADVICE: &str = "gltape built with the feature `frida` hooks any code";
        let cell = self.cell_near(function).ok_or("there is no free memory near it")?;
        // SAFETY: only the function's own instructions are read, one byte at a time.
        let byte = |address: usize| unsafe { *(address as *const u8) };
        let at = prologue::first_instruction(function, byte);
        let moved = prologue::relocate(at, cell + RELAY_BYTES, byte).filter(|_| at % 64 <= 56);
        let moved = moved
            .ok_or_else(|| format!("it does not start as libglvnd's functions do; {ADVICE}"))?;
        let original: [u8; 8] = std::array::from_fn(|n| byte(at + n));
        let mut patched = original;
        patched[..JUMP_BYTES]
            .copy_from_slice(&prologue::jump(at, cell).ok_or("it is out of reach")?);
        // jmp [rip + 2]
        let code = [&[0xff, 0x25, 2, 0, 0, 0, 0xcc, 0xcc][..], &replacement.to_le_bytes(), &moved]
            .concat();
        // SAFETY: the cell is ours and writable, and what is moved is shorter than the rest of it.
        unsafe {
            std::slice::from_raw_parts_mut(cell as *mut u8, CELL_BYTES)[..code.len()]
                .copy_from_slice(&code)
        };
        self.patches.push(Patch { at, words: [original, patched].map(u64::from_le_bytes) });
        Ok(cell + RELAY_BYTES)
    }

    fn engage(&mut self) -> Result<(), String> {
        while let Some(arena) = self.arenas.last() {
            protect(arena.start, ARENA_BYTES, READ_EXECUTE)?;
            self.arenas.pop();
        }
        self.patches.sort_unstable_by_key(|patch| patch.at);
        self.write(true)
    }

    fn release(&mut self) {
        self.patches.sort_unstable_by_key(|patch| patch.at);
        // A hook that stays only passes its calls on.
        let _ = self.write(false);
    }
}

#[test]
fn a_function_is_diverted_and_given_back() {
    type Function = extern "C" fn(u64) -> u64;
    // push rbx; mov rbx, rdi; lea rax, [rbx + rbx]; pop rbx; ret
    const DOUBLED: [u8; 10] = [0x53, 0x48, 0x89, 0xfb, 0x48, 0x8d, 0x04, 0x1b, 0x5b, 0xc3];
    extern "C" fn squared(value: u64) -> u64 {
        value * value
    }
    let (mut engine, squared) = (Glvnd::default(), squared as Function as usize);
    let place = Arena::near(squared).unwrap().start;
    // SAFETY: the arena is fresh, and the three functions have one signature.
    unsafe {
        (place as *mut [u8; 10]).write(DOUBLED);
        protect(place, PAGE, READ_EXECUTE).unwrap();
        let addresses = [place, engine.divert(place, squared).unwrap()];
        let [doubled, original] = addresses.map(|at| std::mem::transmute::<usize, Function>(at));
        for _ in 0..2 {
            assert_eq!(doubled(7), 14);
            engine.engage().unwrap();
            assert_eq!((doubled(7), original(7)), (49, 14));
            engine.release();
        }
    }
}

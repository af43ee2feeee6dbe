//! Calls a function whose signature is known only at run time (System V, x86-64).
//!
//! That convention passes the first six integers and the first eight floats in registers, each
//! kind in its own order, and the rest on the stack in the order of the parameters. So one function
//! type with all registers and enough stack words can stand for every GL function.

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
compile_error!("recording and host replay are written for Linux on x86-64");

use gltape_api::{Function, MAX_PARAMS};

pub const INTEGER_REGISTERS: usize = 6;
/// The integer registers, then the floating-point ones.
pub const REGISTERS: usize = INTEGER_REGISTERS + 8;
const STACK_WORDS: usize = MAX_PARAMS - INTEGER_REGISTERS;

/// Both result registers.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Returned {
    pub integer: u64,
    pub float: f64,
}

impl Returned {
    /// The word of `function`'s result.
    #[inline]
    pub fn word(self, function: &Function) -> u64 {
        function.result.as_ref().map_or(0, |result| {
            result.word(if result.ty.is_float() { self.float.to_bits() } else { self.integer })
        })
    }
}

/// A structure of this size is passed on the stack, just as that many single words would be.
#[repr(C)]
struct Stack([u64; STACK_WORDS]);

type Integers = unsafe extern "C" fn(u64, u64, u64, u64, u64, u64) -> Returned;
#[rustfmt::skip]
type InRegisters = unsafe extern "C" fn(
    u64, u64, u64, u64, u64, u64, f64, f64, f64, f64, f64, f64, f64, f64,
) -> Returned;
#[rustfmt::skip]
type WithStack = unsafe extern "C" fn(
    u64, u64, u64, u64, u64, u64, f64, f64, f64, f64, f64, f64, f64, f64, Stack,
) -> Returned;

/// Where each argument travels: a register below [`REGISTERS`], and from there on a stack word.
#[inline]
pub fn slots(function: &Function) -> impl Iterator<Item = usize> {
    let (mut integers, mut floats) = (0..INTEGER_REGISTERS, INTEGER_REGISTERS..REGISTERS);
    let mut stack = REGISTERS..;
    function.params.iter().filter_map(move |param| {
        let registers = if param.passed_as().is_float() { &mut floats } else { &mut integers };
        registers.next().or_else(|| stack.next())
    })
}

/// Calls `address` with arguments that are already in their slots.
///
/// # Safety
/// `address` is a C function for which these arguments are sound.
#[inline]
pub unsafe fn call(address: usize, registers: &[u64; REGISTERS], stack: &[u64]) -> Returned {
    let [a, b, c, d, e, f, floats @ ..] = *registers;
    let [g, h, i, j, k, l, m, n] = floats.map(f64::from_bits);
    if stack.is_empty() {
        // SAFETY: the caller's promise; registers that the function does not take are ignored.
        return unsafe {
            std::mem::transmute::<usize, InRegisters>(address)(
                a, b, c, d, e, f, g, h, i, j, k, l, m, n,
            )
        };
    }
    let mut words = Stack([0; STACK_WORDS]);
    words.0[..stack.len()].copy_from_slice(stack);
    // SAFETY: as above; the caller owns the stack arguments, so spare ones do no harm.
    unsafe {
        std::mem::transmute::<usize, WithStack>(address)(
            a, b, c, d, e, f, g, h, i, j, k, l, m, n, words,
        )
    }
}

/// Calls `address` with a word for each parameter of `function`, and gives the result's word.
///
/// # Safety
/// `address` is that function, and the arguments are sound for it.
#[inline(always)]
pub unsafe fn invoke(address: usize, function: &Function, words: &[u64]) -> u64 {
    if function.floats > 0 || function.params.len() > INTEGER_REGISTERS {
        // SAFETY: the caller's promise.
        return unsafe { invoke_mixed(address, function, words) };
    }
    let word = |at: usize| words.get(at).copied().unwrap_or(0);
    // SAFETY: the caller's promise; registers that the function does not take are ignored.
    let returned = unsafe {
        std::mem::transmute::<usize, Integers>(address)(
            word(0),
            word(1),
            word(2),
            word(3),
            word(4),
            word(5),
        )
    };
    returned.word(function)
}

#[inline(never)]
unsafe fn invoke_mixed(address: usize, function: &Function, words: &[u64]) -> u64 {
    let (mut registers, mut stack, mut depth) = ([0; REGISTERS], [0; STACK_WORDS], 0);
    for (slot, &word) in slots(function).zip(words) {
        match registers.get_mut(slot) {
            Some(register) => *register = word,
            None => (stack[depth], depth) = (word, depth + 1),
        }
    }
    // SAFETY: the caller's promise.
    unsafe { call(address, &registers, &stack[..depth]) }.word(function)
}

#[test]
fn integers_and_floats_past_the_registers_keep_their_order() {
    use gltape_api::Id;
    use std::sync::Mutex;

    static SEEN: Mutex<Vec<f64>> = Mutex::new(Vec::new());
    // The signature of glDrawTextureNV: two integers and nine floats.
    #[rustfmt::skip]
    extern "C" fn floats(a: u32, b: u32, c: f32, d: f32, e: f32, f: f32, g: f32, h: f32, i: f32, j: f32, k: f32) {
        *SEEN.lock().unwrap() = [a as f32, b as f32, c, d, e, f, g, h, i, j, k].map(f64::from).into();
    }
    // The signature of glCopyTexSubImage2D.
    extern "C" fn integers(a: u32, b: i32, c: i32, d: i32, e: i32, f: i32, g: i32, h: i32) {
        *SEEN.lock().unwrap() = [a as i32, b, c, d, e, f, g, h].map(f64::from).into();
    }
    let cases =
        [(Id::glDrawTextureNV, floats as *const ()), (Id::glCopyTexSubImage2D, integers as _)];
    for (id, address) in cases {
        let numbers: Vec<f64> = (1..=id.function().params.len()).map(|n| n as f64).collect();
        let args = numbers.iter().map(|&number| number.into()).collect();
        let call = gltape_event::OwnedCall::new(id, args);
        // SAFETY: the functions above have these signatures.
        unsafe { invoke(address as usize, id.function(), call.as_call().words) };
        assert_eq!(*SEEN.lock().unwrap(), numbers);
    }
}

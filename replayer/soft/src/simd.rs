//! The core's own loops in AVX2, where the processor has it. They give the same bits without.

use gltape_shade::Backend;

/// Whether they are used. `GLTAPE_SHADERS=interpreter` turns them off with the compiled shaders.
#[inline]
pub fn has_avx2() -> bool {
    Backend::fastest() != Backend::Interpreter
}

/// Runs `work`, which must be marked `#[inline(always)]` to be compiled for AVX2 as well.
#[inline(always)]
pub fn widest<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if has_avx2() {
        #[target_feature(enable = "avx2")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[allow(unsafe_code)]
        // SAFETY: each compiled back end needs AVX2, and is chosen only if the processor has it.
        return unsafe { with_avx2(work) };
    }
    work()
}

/// Starts to fetch a value's first cache line.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: every x86-64 has SSE, and a prefetch changes nothing.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast());
    }
    let _ = value;
}

/// Starts to take some cache lines that a list will soon grow into from whichever core read them last.
#[inline(always)]
pub fn claim_ahead<T>(list: &[T], lines: usize) {
    let ahead = list.as_ptr_range().end.cast::<u8>().wrapping_add(2048);
    for line in (0..lines).map(|line| ahead.wrapping_add(64 * line)) {
        #[cfg(target_arch = "x86_64")]
        #[allow(unsafe_code)]
        // SAFETY: a prefetch changes nothing, and does not fault on any address.
        unsafe {
            std::arch::asm!("prefetchw [{}]", in(reg) line, options(nostack, readonly, preserves_flags));
        }
        let _ = line;
    }
}

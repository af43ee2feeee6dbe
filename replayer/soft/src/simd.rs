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

/// Makes `to` start with `from`, with stores that pass the caches by. Ordinary stores to lines that
/// another core has read wait for it to give each one up, which takes up to seven times as long.
pub fn publish<T: bytemuck::Pod>(from: &[T], to: &mut Vec<T>) {
    if to.len() < from.len() {
        to.resize(from.len(), T::zeroed());
    }
    let (from, to): (&[u8], &mut [u8]) =
        (bytemuck::cast_slice(from), bytemuck::cast_slice_mut(&mut to[..from.len()]));
    #[cfg(not(target_arch = "x86_64"))]
    to.copy_from_slice(from);
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{__m128i, _mm_sfence, _mm_stream_si128};
        let (before, middle, after) = bytemuck::pod_align_to_mut::<u8, __m128i>(to);
        before.copy_from_slice(&from[..before.len()]);
        after.copy_from_slice(&from[from.len() - after.len()..]);
        #[allow(unsafe_code)]
        // SAFETY: every x86-64 has SSE2, each store goes through an aligned reference, and the fence
        // comes before any other access.
        unsafe {
            for (to, from) in middle.iter_mut().zip(from[before.len()..].as_chunks::<16>().0) {
                _mm_stream_si128(to, bytemuck::must_cast(*from));
            }
            _mm_sfence();
        }
    }
}

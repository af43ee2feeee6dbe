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

//! A replay on the software core.
#![no_main]

use gltape_engine::{BackendKind, Replay};
use std::num::NonZeroUsize;

libfuzzer_sys::fuzz_target!(|plain: &[u8]| {
    let Some(trace) = gltape_fuzz::open(&gltape_fuzz::pack(plain)) else { return };
    let how = Replay {
        backend: BackendKind::Soft { threads: Some(NonZeroUsize::MIN) },
        frames: None,
        snapshots: None,
        each_draw: false,
        shaders: Default::default(),
        check: None,
    };
    let _ = gltape_engine::replay(&trace, how, Some(&mut |_, _| true), &mut |_| {});
});

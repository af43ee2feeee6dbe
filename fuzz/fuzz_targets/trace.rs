//! The trace reader, and the model, the checker and the inspector's readers behind it.
#![no_main]

use gltape_engine::CheckOptions;
use gltape_engine::inspect::{Filter, Seeker, Wanted};
use std::sync::Arc;

libfuzzer_sys::fuzz_target!(|plain: &[u8]| {
    // A real file is taken as it is, which reaches the index and zstd.
    let file = if plain.ends_with(b"END") { plain.to_vec() } else { gltape_fuzz::pack(plain) };
    let Some(trace) = gltape_fuzz::open(&file).map(Arc::new) else { return };
    let options = CheckOptions { portable: true, ..CheckOptions::default() };
    let _ = trace.summary();
    let _ = gltape_engine::check(&trace, options.clone(), &mut |_| {});
    let (call, survey) = (plain.len() as u64 % trace.calls().max(1), Default::default());
    let mut seeker = Seeker::new(trace, Default::default());
    let _ = seeker.rows(call, &Filter::default(), &survey, &mut |_| true, &mut |_| {});
    let _ = seeker.moment(
        Wanted { call, mark: Some(call / 2), object: None },
        &options,
        &survey,
        &mut |_| true,
    );
});

//! The GLSL front end and linker. Form feeds part the vertex, fragment and geometry shaders.
#![no_main]

use gltape_glsl::{Driver, LinkOptions, StageKind, compile_accepted, link};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let driver = Driver { es: bytes.len() % 4 == 0, half_precision: bytes.len() % 8 == 0 };
    let first = if text.contains("local_size") { StageKind::Compute } else { StageKind::Vertex };
    let sources =
        [first, StageKind::Fragment, StageKind::Geometry].into_iter().zip(text.split('\x0c'));
    let shaders: Vec<_> =
        sources.filter_map(|(kind, source)| compile_accepted(kind, source, driver).ok()).collect();
    if let Ok(program) = link(&shaders.iter().collect::<Vec<_>>(), &LinkOptions::default()) {
        program.reflection();
    }
});

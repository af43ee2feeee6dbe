//! The JSON Lines reader. Whatever it takes must come back the same from the writer.
#![no_main]

use gltape_event::Stamp;
use gltape_trace::json::{JsonReader, write_event};

fn rewritten(text: &[u8]) -> Option<String> {
    let (mut reader, mut lines) = (JsonReader::new(text).ok()?, String::new());
    let mut write = |(thread, context), event: gltape_event::Event| {
        write_event(&mut lines, Stamp { thread, context, ..Stamp::default() }, event);
        lines.push('\n');
    };
    while let Ok(Some(())) = reader.next(&mut write) {}
    Some(lines)
}

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    if let Some(lines) = rewritten(text) {
        assert_eq!(rewritten(lines.as_bytes()), Some(lines));
    }
});

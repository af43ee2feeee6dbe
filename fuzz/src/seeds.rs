//! `seeds unpack IN OUT` makes a seed of a trace or an apitrace file. `seeds pack IN OUT` turns an
//! input of the `trace` or `soft` target back into a trace.

// `cargo fuzz` instruments this program too, and libFuzzer has the functions that that calls.
use libfuzzer_sys as _;

fn unsnap(mut blocks: &[u8]) -> Vec<u8> {
    let mut stream = vec![0];
    while let Some((len, rest)) = blocks.split_first_chunk() {
        let (block, rest) = rest.split_at(u32::from_le_bytes(*len) as usize);
        stream.extend(snap::raw::Decoder::new().decompress_vec(block).expect("a good block"));
        blocks = rest;
    }
    stream
}

fn main() -> std::io::Result<()> {
    let [_, verb, from, to] = <[String; 4]>::try_from(std::env::args().collect::<Vec<_>>())
        .map_err(|_| std::io::Error::other("usage: seeds pack|unpack IN OUT"))?;
    let bytes = std::fs::read(from)?;
    let made = match (verb.as_str(), bytes.strip_prefix(b"at")) {
        ("pack", _) => gltape_fuzz::pack(&bytes),
        (_, Some(blocks)) => unsnap(blocks),
        (_, None) => gltape_fuzz::unpack(&bytes),
    };
    std::fs::write(to, made)
}

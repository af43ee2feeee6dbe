//! Runs shaders and random IR on every back end.

mod agreement;
mod control_flow;
mod functions;
mod harness;
mod language;
mod memory;
mod random;

/// How many random cases a test tries, unless `GLTAPE_SEEDS` says.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("GLTAPE_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

//! Recording real games.

use crate::measure::{Bench, geometric_mean};

const ROUNDS: usize = 3;

#[derive(Clone, Copy, Default)]
struct Run {
    /// Frames a second, start-up included.
    rate: f64,
    /// Bytes a frame.
    size: f64,
}

/// `count` prints the number of frames in `trace`.
fn record(bench: &Bench, workload: &str, [wrapper, trace, count]: [&str; 3]) -> Run {
    bench.output(&format!("workloads run {workload} /usr/bin/time -f %e -o seconds {wrapper}"));
    let frames: f64 = bench.output(count).trim().parse().expect("a number of frames");
    Run { rate: frames / bench.number("seconds"), size: bench.bytes(trace) / frames }
}

pub fn recording(bench: &Bench, workloads: &[&str]) {
    bench.output(&format!("workloads install {}", workloads.join(" ")));
    println!(
        "| Workload | Frames a second | With apitrace | Ratio | Bytes a frame | With apitrace | Ratio | Recorder's memory |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let (mut speeds, mut sizes) = (Vec::new(), Vec::new());
    for workload in workloads {
        let api = if workload.contains("es2") { "egl" } else { "gl" };
        let tracer = format!("apitrace trace -a {api} -o g.trace");
        let tools = [
            [
                "gltape record -o g.gltape -- parent-peak",
                "g.gltape",
                "gltape dump g.gltape | grep -c '^[0-9]* [a-zX]*SwapBuffers'",
            ],
            [&tracer, "g.trace", "apitrace dump --grep=SwapBuffers g.trace | grep -c SwapBuffers"],
        ];
        // Noise only ever slows a run, so each tool's best one counts.
        let (mut best, mut peak) = ([Run::default(); 2], 0f64);
        for _ in 0..ROUNDS {
            for (best, tool) in best.iter_mut().zip(tools) {
                let run = record(bench, workload, tool);
                *best = if run.rate > best.rate { run } else { *best };
            }
            peak = peak.max(bench.number("peak"));
        }
        let [Run { rate, size }, Run { rate: their_rate, size: their_size }] = best;
        println!(
            "| {workload} | {rate:.1} | {their_rate:.1} | {:.2} | {size:.0} | {their_size:.0} | 1/{:.1} | {:.0} MB |",
            rate / their_rate,
            their_size / size,
            peak / 1024.0
        );
        speeds.push(rate / their_rate);
        sizes.push(their_size / size);
    }
    println!(
        "| Geometric mean | | | {:.2} | | | 1/{:.1} | |",
        geometric_mean(&speeds),
        geometric_mean(&sizes)
    );
}

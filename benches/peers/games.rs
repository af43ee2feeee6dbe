//! Recording real games.

use crate::measure::{Bench, geometric_mean};

/// The frames in a workload's trace and the seconds that recording it took, start-up included.
fn record(bench: &Bench, workload: &str, wrapper: &str, count: &str) -> (f64, f64) {
    bench.output(&format!("workloads run {workload} /usr/bin/time -f %e -o seconds {wrapper}"));
    (bench.output(count).trim().parse().expect("a number of frames"), bench.number("seconds"))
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
        let own = record(
            bench,
            workload,
            "gltape record -o g.gltape -- parent-peak",
            "gltape dump g.gltape | grep -c '^[0-9]* [a-zX]*SwapBuffers'",
        );
        let tracer = format!("apitrace trace -a {api} -o g.trace");
        let theirs = record(
            bench,
            workload,
            &tracer,
            "apitrace dump --grep=SwapBuffers g.trace | grep -c SwapBuffers",
        );
        let (rate, their_rate) = (own.0 / own.1, theirs.0 / theirs.1);
        let (size, their_size) =
            (bench.bytes("g.gltape") / own.0, bench.bytes("g.trace") / theirs.0);
        println!(
            "| {workload} | {rate:.1} | {their_rate:.1} | {:.2} | {size:.0} | {their_size:.0} | 1/{:.1} | {:.0} MB |",
            rate / their_rate,
            their_size / size,
            bench.number("peak") / 1024.0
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

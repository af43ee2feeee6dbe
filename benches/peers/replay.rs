//! Replaying on the software core, beside llvmpipe with as many threads.

use crate::measure::{Bench, Cost, geometric_mean};

/// How long a workload is recorded for, unless it ends sooner. Games spend some of it loading.
fn seconds(workload: &str) -> u32 {
    match workload {
        "glxgears" | "es2gears" => 2,
        "glmark2" | "glmark2-es2" | "supertuxkart" => 14,
        "openarena-gl1" => 8,
        "openarena-gl2" => 11,
        _ => 5,
    }
}

/// What one workload's replays cost.
struct Row {
    frames: u64,
    soft: Cost,
    warm: Cost,
    cold: Cost,
    one_thread: Cost,
    checked: Cost,
    /// Up to the end of frame 0, on the software core and on llvmpipe with a cold cache.
    first: [f64; 2],
}

fn measure(bench: &Bench, workload: &str, threads: usize) -> Row {
    let seconds = seconds(workload);
    bench.output(&format!(
        "RUN_SECONDS={seconds} workloads run {workload} gltape record -o r.gltape -- >/dev/null"
    ));
    let frames = bench.output("gltape info r.gltape --json | jq .frames");
    let frames: u64 = frames.trim().parse().expect("a number of frames");
    // The recording is cut in the middle of a frame, which is left out.
    let all = format!("--frames 0-{}", frames.saturating_sub(1));
    let unchecked = format!("--no-check {all}");
    let soft = |threads: usize, flags: &str| {
        format!("gltape replay r.gltape --backend soft --threads {threads} {flags}")
    };
    let llvmpipe = |flags: &str| {
        format!(
            "env LIBGL_ALWAYS_SOFTWARE=1 GALLIUM_DRIVER=llvmpipe LP_NUM_THREADS={threads} \
             MESA_SHADER_CACHE_DIR=$PWD/cache gltape replay r.gltape --backend host --no-check {flags}"
        )
    };
    let cold = |flags: &str| {
        bench.output("rm -rf cache");
        bench.cost(&llvmpipe(flags))
    };
    let first = [bench.cost(&soft(threads, "--no-check --frames 0")), cold("--frames 0")];
    // The cold run fills the cache for the warm ones.
    let cold = cold(&all);
    let [warm] = bench.median_costs(if cold.seconds < 4.0 { 3 } else { 1 }, [&llvmpipe(&all)]);
    let [soft, one_thread, checked] = bench
        .median_costs(5, [&soft(threads, &unchecked), &soft(1, &unchecked), &soft(threads, &all)]);
    Row { frames, soft, warm, cold, one_thread, checked, first: first.map(|cost| cost.seconds) }
}

pub fn speed(bench: &Bench, workloads: &[&str]) {
    bench.output(&format!("install-packages jq && workloads install {}", workloads.join(" ")));
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    println!(
        "| Workload | Frames | Software core | llvmpipe | Ratio | llvmpipe, cold | Ratio | Processor time, ratio \
         | {threads} threads over 1 | With checks | Memory | llvmpipe's | First frame | llvmpipe's, cold |"
    );
    println!("|---|{}", "--:|".repeat(13));
    let mut ratios = Vec::new();
    for workload in workloads {
        let Row { frames, soft, warm, cold, one_thread, checked, first } =
            measure(bench, workload, threads);
        let [speed, cold_speed, scaling, checks] =
            [warm, cold, one_thread, checked].map(|other| other.seconds / soft.seconds);
        let work = warm.processor_seconds / soft.processor_seconds;
        println!(
            "| {workload} | {frames} | {:.2} s | {:.2} s | {speed:.2} | {:.2} s | {cold_speed:.2} | {work:.2} \
             | {scaling:.2} | {:+.0}% | {:.0} MB | {:.0} MB | {:.0} ms | {:.0} ms |",
            soft.seconds,
            warm.seconds,
            cold.seconds,
            100.0 * (checks - 1.0),
            soft.megabytes,
            warm.megabytes,
            1000.0 * first[0],
            1000.0 * first[1],
        );
        ratios.push([speed, cold_speed, work, scaling, checks]);
    }
    let [speed, cold_speed, work, scaling, checks] = std::array::from_fn(|at| {
        geometric_mean(&ratios.iter().map(|row| row[at]).collect::<Vec<_>>())
    });
    println!(
        "| Geometric mean | | | | {speed:.2} | | {cold_speed:.2} | {work:.2} | {scaling:.2} | {:+.0}% | | | | |",
        100.0 * (checks - 1.0)
    );
}

//! What waiting for a trigger costs, and what a large coherent map does.

use crate::measure::{Bench, geometric_mean};

const ROUNDS: usize = 2;
/// Mesa writes the frame rate of each half second to a file, and shows nothing.
const METER: &str = "env GALLIUM_HUD=fps GALLIUM_HUD_VISIBLE=false GALLIUM_HUD_DUMP_DIR=$PWD";
const DRAWS: f64 = 4000.0;

/// Measures each way in turn, several times over, and gives the best of each: noise only ever slows a run.
fn best<const N: usize>(ways: [&str; N], cost: impl Fn(&str) -> f64) -> [f64; N] {
    (0..ROUNDS)
        .fold([f64::INFINITY; N], |best, _| std::array::from_fn(|at| best[at].min(cost(ways[at]))))
}

fn number(text: &str) -> f64 {
    text.trim().parse().expect("a number")
}

pub fn armed(bench: &Bench, workloads: &[&str]) {
    const ARMED: &str = "gltape record --armed -o a.gltape --";
    bench.output(&format!("workloads install {}", workloads.join(" ")));
    bench.output(crate::calls::BUILD);
    let [bare, waiting] =
        best(["", ARMED], |wrapper| bench.cost(&format!("{wrapper} ./call_storm 2000")).seconds);
    println!("Waiting armed adds {:.1} ns to a call.\n", (waiting - bare) * 1e9 / 2e7);
    println!("| Workload | Frames a second | Armed | Ratio |\n|---|--:|--:|--:|");
    let mut ratios = Vec::new();
    for workload in workloads {
        if workload.starts_with("glmark2") {
            println!("| {workload} | | | Its contexts end too soon for the counter |");
            continue;
        }
        let [bare, waiting] = best(["", ARMED], |wrapper| {
            bench.output(&format!(
                "rm -f fps; RUN_SECONDS=8 workloads run {workload} {wrapper} {METER}"
            ));
            number(&bench.output("awk '{ sum += $1 } END { print NR / sum }' fps"))
        });
        println!(
            "| {workload} | {:.1} | {:.1} | {:.3} |",
            1.0 / bare,
            1.0 / waiting,
            bare / waiting
        );
        ratios.push(bare / waiting);
    }
    println!("| Geometric mean | | | {:.3} |", geometric_mean(&ratios));
}

pub fn coherent_map(bench: &Bench) {
    bench.output("cc -O2 \"$ROOT/tests/programs/big_map.c\" -o big_map -lEGL -lOpenGL");
    println!(
        "| Coherent map | Changed and drawn | A draw | Recording adds | Trace, a draw | Trace with no draw |"
    );
    println!("|--:|--:|--:|--:|--:|--:|");
    for (megabytes, kilobytes) in [(4, 4), (64, 4), (256, 4), (64, 16), (64, 64)] {
        let run = |wrapper: &str, draws: f64| {
            number(&bench.output(&format!("{wrapper} ./big_map {megabytes} {kilobytes} {draws}")))
        };
        let record = "gltape record -o m.gltape --";
        run(record, 0.0);
        let empty = bench.bytes("m.gltape");
        let [bare, recorded] = best(["", record], |wrapper| run(wrapper, DRAWS) * 1e6 / DRAWS);
        let each = (bench.bytes("m.gltape") - empty) / DRAWS;
        println!(
            "| {megabytes} MB | {kilobytes} KB | {bare:.1} µs | {:.1} µs | {each:.0} bytes | {:.0} KB |",
            recorded - bare,
            empty / 1024.0
        );
    }
}

//! The cost of a cheap call, on `tests/programs/call_storm.c`.

use crate::measure::{Bench, Display};

const CALLS: f64 = 5e6;
pub const BUILD: &str = "cc -O2 \"$ROOT/tests/programs/call_storm.c\" -o call_storm -lEGL -lOpenGL";

pub fn speed(bench: &Bench) {
    bench.output(BUILD);
    let display = Display::start();
    let retrace = format!("env DISPLAY={} eglretrace", display.1);
    let [bare, record, trace] = bench.medians(
        9,
        [
            "./call_storm",
            "gltape record -o s.gltape -- ./call_storm",
            "apitrace trace -a egl -o s.trace ./call_storm",
        ],
    );
    let [replay, check, benchmark] = bench.medians(
        5,
        [
            "gltape replay --backend host s.gltape",
            "gltape check s.gltape",
            &format!("{retrace} -b s.trace"),
        ],
    );
    let [dump, their_dump] = bench.medians(3, ["gltape dump s.gltape", "apitrace dump s.trace"]);
    bench.output("gltape record -o long.gltape -- ./call_storm 5000");
    let [state, late_state, their_state] = bench.medians(
        3,
        [
            "gltape state s.gltape --call 5000000",
            "gltape state long.gltape --call 50000000",
            &format!("{retrace} -D 5000000 s.trace"),
        ],
    );

    println!("| 5,000,000 binding calls | gltape | apitrace | Ratio |\n|---|--:|--:|--:|");
    let [own, theirs] = [record, trace].map(|seconds| (seconds - bare) * 1e9 / CALLS);
    println!(
        "| Recording adds, a call (the program alone takes {bare:.2} s) | {own:.0} ns | {theirs:.0} ns | 1/{:.1} |",
        theirs / own
    );
    for (name, own, theirs) in [
        ("`replay --backend host`, beside `eglretrace -b`", replay, benchmark),
        ("`check`, beside `eglretrace -b`", check, benchmark),
        ("`dump`, beside `apitrace dump`", dump, their_dump),
        ("`state --call 5000000`, beside `eglretrace -D`", state, their_state),
        (
            "`state` at the end of a trace ten times as long, beside the same",
            late_state,
            their_state,
        ),
    ] {
        println!("| {name} | {own:.3} s | {theirs:.2} s | 1/{:.1} |", theirs / own);
    }
    let (own, theirs) = (bench.bytes("s.gltape") / 1e6, bench.bytes("s.trace") / 1e6);
    println!("| The trace | {own:.1} MB | {theirs:.1} MB | 1/{:.1} |", theirs / own);
}

pub fn memory(bench: &Bench) {
    bench.output(BUILD);
    println!(
        "| Peak memory | The program | `record` | `replay --backend host` | `check` |\n|---|--:|--:|--:|--:|"
    );
    for frames in [500, 5000] {
        let bare = bench.cost(&format!("./call_storm {frames}")).megabytes;
        bench.output(&format!("gltape record -o m.gltape -- parent-peak ./call_storm {frames}"));
        let record = bench.number("peak") / 1024.0;
        let [replay, check] = ["replay --backend host", "check"]
            .map(|job| bench.cost(&format!("gltape {job} m.gltape")).megabytes);
        println!(
            "| {} million calls | {bare:.0} MB | {record:.0} MB | {replay:.0} MB | {check:.0} MB |",
            frames / 100
        );
    }
}

//! Measures gltape beside apitrace and llvmpipe in one run, and prints Markdown tables.
//!
//! `cargo bench -- [PART...] [WORKLOAD...]`: `docs/performance.md` names the parts. With no part
//! named all are run, and with no workload all of `scripts/workloads list`.

mod calls;
mod games;
mod measure;
mod midrun;
mod replay;
mod viewer;

use measure::Bench;

/// A name, and what measures it on some workloads.
type Part<'a> = (&'a str, &'a dyn Fn(&[&str]));

fn main() {
    let words: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let bench = Bench::new();
    let known = bench.output("workloads list");
    let named = |name: &str| words.iter().any(|word| word == name);
    let parts: [Part; 7] = [
        ("calls", &|_| calls::speed(&bench)),
        ("memory", &|_| calls::memory(&bench)),
        ("games", &|workloads| games::recording(&bench, workloads)),
        ("armed", &|workloads| midrun::armed(&bench, workloads)),
        ("map", &|_| midrun::coherent_map(&bench)),
        ("replay", &|workloads| replay::speed(&bench, workloads)),
        ("view", &|_| viewer::inspector(&bench)),
    ];
    let is_known = |word: &String| {
        parts.iter().any(|(part, _)| part == word) || known.lines().any(|name| name == word)
    };
    if let Some(word) = words.iter().find(|word| !is_known(word)) {
        eprintln!("{word} is neither a part of the benchmark nor a workload");
        std::process::exit(2);
    }
    let all_workloads = !known.lines().any(named);
    let workloads: Vec<&str> = known.lines().filter(|name| all_workloads || named(name)).collect();
    let all_parts = !parts.iter().any(|(part, _)| named(part));
    for (_, run) in parts.iter().filter(|(part, _)| all_parts || named(part)) {
        run(&workloads);
        println!();
    }
}

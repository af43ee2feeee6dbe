//! The traces that are kept in `tests/traces`, whole and damaged.

use crate::support::*;
use std::path::{Path, PathBuf};

pub fn kept(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/traces").join(name)
}

/// A recording of `tests/programs/format.c`, which has every kind of chunk and record.
#[test]
fn format_version_1_opens_whole() {
    const CALLS: u64 = 130_061;
    const FRAMES: u64 = 3;
    const READS: u64 = 4;
    let (scratch, trace) = (Scratch::new(), kept("format-1.gltape"));
    let run = |command: &str| {
        json(&expect(scratch.gltape(&format!("{command} {} --json", trace.display())), 0))
    };
    let info = run("info");
    assert_eq!((&info["format_version"], &info["complete"]), (&1.into(), &true.into()));
    assert_eq!(
        (&info["calls"], &info["frames"], &info["snapshots"]),
        (&CALLS.into(), &FRAMES.into(), &1.into())
    );
    let verified = run("verify");
    assert_eq!(
        (&verified["frames"]["compared"], &verified["readbacks"]["compared"]),
        (&FRAMES.into(), &READS.into())
    );
    assert_eq!(run(&format!("state --call {}", CALLS - 1))["frame"], FRAMES);
}

/// Traces that ask for too much of something, and whatever a fuzzer has found.
#[test]
fn hostile_input_gets_an_answer_or_a_message() {
    let scratch = Scratch::new();
    for entry in std::fs::read_dir(kept("hostile")).unwrap() {
        let path = entry.unwrap().path();
        ["check", "replay", "state --call 0"]
            .iter()
            .for_each(|command| survives(&scratch, command, &path));
    }
}

#[track_caller]
fn survives(scratch: &Scratch, command: &str, file: &Path) {
    let (verb, rest) = command.split_once(' ').unwrap_or((command, ""));
    let script = format!("ulimit -v 2097152; exec timeout 60 \"$0\" {verb} \"$1\" {rest}");
    let output = scratch.command("sh").args(["-c", &script, GLTAPE]).arg(file).output().unwrap();
    let said = stderr(&output);
    let is_clear = match output.status.code() {
        Some(0 | 1) => true,
        Some(2) => said.starts_with("gltape: "),
        _ => false,
    };
    assert!(
        is_clear && !said.contains("panicked"),
        "{command} {}: {}\n{said}",
        file.display(),
        output.status
    );
}

/// `GLTAPE_DAMAGED` says how many are tried.
#[test]
fn cut_and_bit_flipped_traces_get_an_answer_or_a_message() {
    let (scratch, own) = (Scratch::new(), kept("black_screen.gltape"));
    expect(scratch.gltape(&format!("convert {} t.jsonl", own.display())), 0);
    let mut tracer = scratch.command("apitrace");
    tracer.args(["trace", "-a", "egl", "-o", "t.trace"]).arg(program("variations")).arg("losers");
    expect(tracer.output().unwrap(), 0);
    let files = [own, scratch.path("t.trace"), scratch.path("t.jsonl")]
        .map(|path| std::fs::read(path).unwrap());
    let mut seed = 1_u64;
    let mut random = |below: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % below
    };
    for round in 0..std::env::var("GLTAPE_DAMAGED").map_or(90, |count| count.parse().unwrap()) {
        let mut bytes = files[round % 3].clone();
        let len = bytes.len();
        match random(3) {
            0 => bytes.truncate(random(len)),
            _ => (0..=random(3)).for_each(|_| bytes[random(len)] ^= 1 << random(8)),
        }
        let path = scratch.path(&format!("damaged-{round}"));
        std::fs::write(&path, bytes).unwrap();
        let commands = [
            "replay --threads 2",
            "replay --threads 2",
            "check",
            "dump",
            "info",
            "state --call 40",
            "profile --threads 2",
            "pixel 9 9",
        ];
        survives(&scratch, commands[random(commands.len())], &path);
    }
}

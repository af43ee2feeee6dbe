//! Several processes, and sudden deaths of the program or the recorder.

use crate::support::*;
use std::os::unix::fs::FileExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

/// The `endless` program, which shares its call count, its process id and a stop flag with us.
pub struct Endless {
    pub recorder: Child,
    counter: std::fs::File,
}

impl Endless {
    pub fn start(scratch: &Scratch, output: &str) -> Self {
        std::fs::write(scratch.path("counter"), [0; 24]).unwrap();
        let counter =
            std::fs::File::options().read(true).write(true).open(scratch.path("counter")).unwrap();
        let mut command = scratch.command(GLTAPE);
        command
            .args(["record", "-o", output, "--"])
            .arg(program("process"))
            .arg("endless")
            .env("COUNTER", "counter");
        Self {
            recorder: command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap(),
            counter,
        }
    }

    fn word(&self, at: u64) -> u64 {
        let mut bytes = [0; 8];
        self.counter.read_exact_at(&mut bytes, at * 8).unwrap();
        u64::from_le_bytes(bytes)
    }

    pub fn wait_for_calls(&self, calls: u64) {
        let start = Instant::now();
        while self.word(0) < calls {
            assert!(
                start.elapsed() < Duration::from_secs(60),
                "the program is stuck at call {}",
                self.word(0)
            );
            std::thread::sleep(Duration::from_micros(200));
        }
    }

    pub fn stop(self) -> std::process::Output {
        self.counter.write_all_at(&[1], 16).unwrap();
        self.recorder.wait_with_output().unwrap()
    }
}

#[test]
fn every_call_that_returned_survives_a_kill_of_the_program() {
    let scratch = Scratch::new();
    for round in 0..100u64 {
        let mut endless = Endless::start(&scratch, "t.gltape");
        endless.wait_for_calls(1 + round * 7919 % 100 * 3000);
        signal(endless.word(1) as u32, "KILL");
        assert_eq!(endless.recorder.wait().unwrap().signal(), Some(9));
        let info = json(&expect(scratch.gltape("info t.gltape --json"), 0));
        assert_eq!(info["complete"], true);
        let tail = expect(
            scratch
                .gltape(&format!("dump t.gltape --calls {}-", info["calls"].as_u64().unwrap() - 3)),
            0,
        );
        let last_returned = format!("glLoadName({})", endless.word(0) - 1);
        assert!(
            stdout(&tail).contains(&last_returned),
            "{last_returned} is not in {}",
            stdout(&tail)
        );
    }
}

#[test]
fn the_program_runs_on_when_the_recorder_is_killed_and_the_trace_opens() {
    let scratch = Scratch::new();
    let mut endless = Endless::start(&scratch, "t.gltape");
    endless.wait_for_calls(4_000_000);
    endless.recorder.kill().unwrap();
    // More than the ring holds.
    endless.wait_for_calls(endless.word(0) + 3_000_000);
    assert_eq!(stdout(&endless.stop()), "survived\n");
    let info = expect(scratch.gltape("info t.gltape --json"), 0);
    assert!(stderr(&info).contains("incomplete"));
    assert!(json(&info)["calls"].as_u64() > Some(1_000_000));
}

#[test]
fn a_signal_to_the_recorder_reaches_the_program() {
    let scratch = Scratch::new();
    let mut endless = Endless::start(&scratch, "t.gltape");
    endless.wait_for_calls(1);
    signal(endless.recorder.id(), "TERM");
    assert_eq!(endless.recorder.wait().unwrap().signal(), Some(15));
    assert_eq!(json(&scratch.gltape("info t.gltape --json"))["complete"], true);
}

#[test]
fn the_first_process_to_draw_gets_the_name_and_the_others_their_id() {
    let scratch = Scratch::new();
    let report = json(&expect(
        scratch.gltape_on("record --json -o t.gltape", &program("process"), "probe_then_exec"),
        0,
    ));
    let [game, probe] = &report["traces"].as_array().unwrap()[..] else { panic!("{report}") };
    assert_eq!((&game["file"], &game["frames"]), (&"t.gltape".into(), &2.into()));
    assert_eq!(
        (&probe["file"], &probe["frames"]),
        (&format!("t.{}.gltape", probe["pid"]).into(), &0.into())
    );
}

#[test]
fn ten_million_calls_in_one_frame() {
    let scratch = Scratch::new();
    let recorded =
        expect(scratch.gltape_on("record -o t.gltape", &program("process"), "big_frame"), 0);
    assert_eq!(scratch.replayed_frames("t.gltape", "host"), drawn_frames(&recorded));
    assert!(json(&scratch.gltape("info t.gltape --json"))["snapshots"].as_u64() > Some(10));
}

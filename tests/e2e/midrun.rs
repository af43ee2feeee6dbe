//! Traces that start in the middle of a run: `record --frames`, `record --armed` and `trim`.

use crate::support::*;
use std::path::Path;
use std::process::{Child, Command, Stdio};

/// Requires a trace to replay alone with these pictures, and its rebuilt start to raise no finding.
#[track_caller]
pub fn shows(scratch: &Scratch, trace: &str, frames: &[String]) {
    for backend in BACKENDS {
        assert_eq!(scratch.replayed_frames(trace, backend), frames, "{trace} on {backend}");
    }
    let report = json(&expect(scratch.gltape(&format!("check {trace} --json")), 0));
    assert_eq!(report["not_captured"], serde_json::json!([]));
}

fn logged_frames(scratch: &Scratch) -> Vec<String> {
    std::fs::read_to_string(scratch.path("frames.log"))
        .unwrap()
        .lines()
        .map(str::to_owned)
        .collect()
}

/// A case of `tests/programs/game.c` that runs until it is told to stop.
pub struct Game<'a> {
    scratch: &'a Scratch,
    pub child: Child,
}

impl<'a> Game<'a> {
    /// `wrapper` is the arguments of a `gltape` to run it with, if any.
    pub fn start(scratch: &'a Scratch, wrapper: &str, case: &str) -> Self {
        let mut command =
            scratch.command(if wrapper.is_empty() { program("game") } else { GLTAPE.into() });
        if !wrapper.is_empty() {
            command.args(wrapper.split_whitespace()).arg("--").arg(program("game"));
        }
        Self::spawn(scratch, command.arg(case))
    }

    pub fn spawn(scratch: &'a Scratch, command: &mut Command) -> Self {
        let log = std::fs::File::create(scratch.path("frames.log")).unwrap();
        let game = Self {
            scratch,
            child: command
                .stdin(Stdio::piped())
                .stdout(log)
                .stderr(Stdio::piped())
                .spawn()
                .unwrap(),
        };
        wait_until("it drew", || !game.frames().is_empty());
        game
    }

    pub fn frames(&self) -> Vec<String> {
        logged_frames(self.scratch)
    }

    /// Requires it to be drawing still.
    pub fn draws(&self, frames: usize) {
        let wanted = self.frames().len() + frames;
        wait_until("it drew on", || self.frames().len() >= wanted);
    }

    /// Requires all of its own checks to have held, and gives the frames that it drew.
    pub fn stop(self) -> Vec<String> {
        let Self { scratch, child } = self;
        expect(child.wait_with_output().unwrap(), 0);
        logged_frames(scratch)
    }
}

/// The `count` frames of a run that start with a trace's first.
#[track_caller]
pub fn run_of<'a>(
    scratch: &Scratch,
    trace: &str,
    drawn: &'a [String],
    count: usize,
) -> &'a [String] {
    let first = scratch.replayed_frames(trace, "host").remove(0);
    let at = drawn
        .iter()
        .position(|frame| *frame == first)
        .expect("the game drew the trace's first frame");
    &drawn[at..at + count]
}

/// Frames from `first` on, by `--frames` and by `trim`.
#[track_caller]
fn starts_late(scratch: &Scratch, program: &Path, case: &str, first: usize) {
    let whole = expect(scratch.gltape_on("record -o whole.gltape", program, case), 0);
    let late = expect(
        scratch.gltape_on(&format!("record --frames {first}- -o late.gltape"), program, case),
        0,
    );
    assert_eq!(stdout(&late), stdout(&whole));
    expect(scratch.gltape(&format!("trim whole.gltape --frames {first}- -o trimmed.gltape")), 0);
    for trace in ["late.gltape", "trimmed.gltape"] {
        shows(scratch, trace, &drawn_frames(&whole)[first..]);
    }
}

macro_rules! late {
    ($module:ident, $scratch:expr, $program:literal, $rest:literal, $first:literal; $($case:ident),*) => {
        mod $module {
            use super::*;
            $(#[test]
            fn $case() {
                starts_late(&$scratch, &program($program), concat!(stringify!($case), $rest), $first);
            })*
        }
    };
}

late!(game, Scratch::new(), "game", " 103", 100; fixed, late_error, lists, modern, detached, es, loader);
late!(window, Scratch::new().with_display(), "game", " 5", 3; routes);
late!(resizing, Scratch::new().with_display(), "windows", "", 1; resized, single_buffered, both_systems);
late!(mapped, Scratch::new(), "mapped", "", 1; ordinary, coherent, barrier_or_flush);
late!(threads, Scratch::new(), "threads", "", 1; unshared);

#[test]
fn a_texture_view_still_shares_its_pixels() {
    let scratch = Scratch::new();
    let whole = expect(scratch.gltape_on("record -o whole.gltape", &program("game"), "views 5"), 0);
    expect(scratch.gltape_on("record --frames 2- -o late.gltape", &program("game"), "views 5"), 0);
    expect(scratch.gltape("trim whole.gltape --frames 2- -o trimmed.gltape"), 0);
    // The software core has no views.
    for trace in ["late.gltape", "trimmed.gltape"] {
        assert_eq!(scratch.replayed_frames(trace, "host"), drawn_frames(&whole)[2..]);
    }
}

#[test]
fn binding_a_name_that_was_deleted_earlier_stays_a_mistake() {
    let scratch = Scratch::new();
    expect(scratch.gltape_on("record -o whole.gltape", &program("game"), "stale_name 5"), 0);
    expect(
        scratch.gltape_on("record --frames 3- -o late.gltape", &program("game"), "stale_name 5"),
        0,
    );
    expect(scratch.gltape("trim whole.gltape --frames 3- -o trimmed.gltape"), 0);
    for trace in ["late.gltape", "trimmed.gltape"] {
        let finding =
            &json(&expect(scratch.gltape(&format!("check {trace} --json")), 1))["findings"][0];
        assert!(finding["function"] == "glBindBuffer" && finding["count"] == 2, "{finding}");
    }
}

#[test]
fn a_range_has_both_of_its_ends_and_the_program_runs_on() {
    let scratch = Scratch::new();
    for (range, frames) in [("0-1", 0..2), ("4-6", 4..7), ("8-20", 8..10)] {
        let recorded = expect(
            scratch.gltape_on(
                &format!("record --frames {range} -o t.gltape"),
                &program("game"),
                "fixed 10",
            ),
            0,
        );
        assert_eq!(scratch.replayed_frames("t.gltape", "host"), drawn_frames(&recorded)[frames]);
        assert_eq!(drawn_frames(&recorded).len(), 10);
    }
    let never = expect(
        scratch.gltape_on("record --frames 50 -o never.gltape", &program("game"), "fixed 10"),
        2,
    );
    assert!(
        stderr(&never).contains("drew only 10 frames, so frame 50 never came"),
        "{}",
        stderr(&never)
    );
    assert!(!scratch.path("never.gltape").exists());
}

#[test]
fn a_trace_can_start_while_two_threads_draw() {
    let scratch = Scratch::new();
    expect(
        scratch.gltape_on(
            "record --audit --frames 6-15 -o t.gltape",
            &program("threads"),
            "at_once",
        ),
        0,
    );
    let verified = json(&expect(scratch.gltape("verify t.gltape --backend host --json"), 0));
    assert_eq!(verified["frames"]["compared"], 10);
}

#[test]
fn trimming_keeps_only_what_the_frames_use_and_can_be_repeated() {
    let scratch = Scratch::new();
    let whole = expect(
        scratch.gltape_on("record --backtrace -o whole.gltape", &program("game"), "modern 9"),
        0,
    );
    expect(
        scratch.gltape_on("record --frames 4-7 -o late.gltape", &program("game"), "modern 9"),
        0,
    );
    expect(scratch.gltape("trim whole.gltape --frames 4-7 -o t.gltape"), 0);
    let unused_textures = |trace: &str| {
        stdout(&scratch.gltape(&format!("dump {trace} --grep glTexImage2D")))
            .matches(", 7, 7, ")
            .count()
    };
    assert_eq!(["late.gltape", "t.gltape"].map(unused_textures), [8, 0]);
    expect(scratch.gltape("trim t.gltape --frames 1-2 -o t.gltape"), 0);
    shows(&scratch, "t.gltape", &drawn_frames(&whole)[5..7]);

    let refused = expect(scratch.gltape("trim whole.gltape --frames 9 -o t.gltape"), 2);
    assert!(stderr(&refused).contains("there is no frame 9"), "{}", stderr(&refused));
    assert_eq!(json(&scratch.gltape("info t.gltape --json"))["frames"], 2);
}

#[test]
fn each_trigger_makes_a_trace_and_nothing_is_written_between() {
    let scratch = Scratch::new();
    let game = Game::start(&scratch, "record --armed -o t.gltape", "modern");
    game.draws(20);
    assert_eq!(
        std::fs::read_dir(scratch.path("")).unwrap().count(),
        1,
        "only the game's log is there"
    );
    let recorder = game.child.id();
    let first = json(&expect(scratch.gltape(&format!("trigger {recorder} --json")), 0));
    game.draws(5);
    let second =
        json(&expect(scratch.gltape(&format!("trigger {} --count 3 --json", first["pid"])), 0));
    assert!(second["file"].as_str().unwrap().ends_with("/t-2.gltape"), "{second}");
    let refused = expect(scratch.gltape(&format!("attach {}", first["pid"])), 2);
    assert!(stderr(&refused).contains("already being recorded"), "{}", stderr(&refused));
    let drawn = game.stop();
    shows(&scratch, "t.gltape", run_of(&scratch, "t.gltape", &drawn, 1));
    shows(&scratch, "t-2.gltape", run_of(&scratch, "t-2.gltape", &drawn, 3));
}

#[test]
fn waiting_keeps_nothing_of_what_the_program_has_deleted() {
    let scratch = Scratch::new();
    let recorded =
        expect(scratch.gltape_on("record --armed -o t.gltape", &program("game"), "churn 600"), 0);
    assert!(stderr(&recorded).contains("no trigger came"), "{}", stderr(&recorded));
}

#[test]
fn a_trigger_says_why_it_cannot_work() {
    let scratch = Scratch::new();
    for (wrapper, why) in
        [("", "not started by `gltape record --armed`"), ("record -o t.gltape", "without --armed")]
    {
        let game = Game::start(&scratch, wrapper, "fixed");
        let refused = expect(scratch.gltape(&format!("trigger {}", game.child.id())), 2);
        assert!(stderr(&refused).contains(why), "{}", stderr(&refused));
        game.stop();
    }
    assert!(stderr(&expect(scratch.gltape("trigger 2147483647"), 2)).contains("no such process"));
}

#[test]
fn a_large_coherent_map_costs_what_is_used_of_it() {
    let scratch = Scratch::new();
    expect(scratch.gltape_on("record -o t.gltape", &program("big_map"), "64 4 200"), 0);
    let bytes = std::fs::metadata(scratch.path("t.gltape")).unwrap().len();
    assert!((200 * 4096..200 * 5000).contains(&bytes), "{bytes}");
}

#[test]
fn a_view_from_level_0_that_becomes_a_copy_is_named() {
    let scratch = Scratch::new();
    scratch.write_trace(
        r#"{"function":"glGenTextures","args":{"n":2,"textures":[1,2]}}
        {"function":"glBindTexture","args":{"target":"GL_TEXTURE_2D","texture":1}}
        {"function":"glTexStorage2D","args":{"target":"GL_TEXTURE_2D","levels":2,"internalformat":"GL_RGBA8","width":2,"height":2}}
        {"function":"glTextureView","args":{"texture":2,"target":"GL_TEXTURE_2D","origtexture":1,"internalformat":"GL_RGBA8","minlevel":0,"numlevels":1,"minlayer":0,"numlayers":1}}
        {"function":"glBindTexture","args":{"target":"GL_TEXTURE_2D","texture":2}}
        {"function":"glDeleteTextures","args":{"n":1,"textures":[1]}}
        {"note":{"FrameEnd":1}}
        {"function":"glFlush","args":{}}
        {"note":{"FrameEnd":1}}"#,
    );
    let said = stderr(&expect(scratch.gltape("trim t.jsonl --frames 1 -o t.gltape"), 2));
    assert!(said.contains("not captured: a texture view"), "{said}");
}

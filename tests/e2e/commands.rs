//! What each command prints, on the example program.

use crate::support::*;
use serde_json::{Value, json};
use std::process::Stdio;

fn recorded() -> Scratch {
    let scratch = Scratch::new();
    let said = stderr(&expect(scratch.gltape_on("record -o t.gltape", &example(), ""), 0));
    assert!(
        ["wrote t.gltape: 3 frames", "gltape check t.gltape", "gltape view t.gltape"]
            .iter()
            .all(|text| said.contains(text)),
        "{said}"
    );
    scratch
}

fn dumped(scratch: &Scratch, arguments: &str) -> Vec<Value> {
    let output = expect(scratch.gltape(&format!("dump t.gltape --json {arguments}")), 0);
    stdout(&output).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn info_and_dump_agree_on_calls_and_frames() {
    let scratch = recorded();
    let info = json(&expect(scratch.gltape("info t.gltape --json"), 0));
    let calls = dumped(&scratch, "");
    assert_eq!(
        (&info["frames"], &info["calls"], &info["complete"]),
        (&json!(3), &json!(calls.len()), &json!(true))
    );
    assert_eq!(
        (&info["surfaces"][0]["width"], &info["surfaces"][0]["height"]),
        (&json!(320), &json!(240))
    );
    let names: Vec<Value> =
        dumped(&scratch, "--frames 1").iter().map(|call| call["function"].clone()).collect();
    assert_eq!(
        (names.len(), &names[0], &names[13]),
        (14, &json!("glClear"), &json!("eglSwapBuffers"))
    );
    assert_eq!(dumped(&scratch, "--calls 4-6"), calls[4..=6]);
    let [bind] = &dumped(&scratch, "--grep ^glBindBufferR.*32.$")[..] else { panic!() };
    assert_eq!(
        bind["args"],
        json!({"target": "GL_UNIFORM_BUFFER", "index": 2, "buffer": 3, "offset": 256, "size": 32})
    );
    let text = stdout(&scratch.gltape("dump t.gltape --grep 256,.32"));
    assert_eq!(
        text,
        format!("{} glBindBufferRange(GL_UNIFORM_BUFFER, 2, 3, 256, 32)\n", bind["call"])
    );
}

#[test]
fn check_runs_a_program_and_points_into_its_source() {
    let scratch = Scratch::new();
    let report = json(&expect(scratch.gltape_on("check --json --backtrace", &example(), ""), 1));
    let finding = &report["findings"][0];
    assert_eq!(
        (&finding["function"], &finding["gl_error"]),
        (&json!("glBindBufferBase"), &json!("GL_INVALID_OPERATION"))
    );
    let line = include_str!("../../examples/black_screen.c")
        .lines()
        .position(|line| line.contains("glBindBufferBase"))
        .unwrap()
        + 1;
    let text = stdout(&scratch.gltape_on("check --backtrace", &example(), ""));
    assert!(
        text.contains("in light_lamp at ") && text.contains(&format!("black_screen.c:{line}\n")),
        "{text}"
    );
    assert_eq!(
        stdout(&expect(scratch.gltape_on("check", &example(), "fixed"), 0)),
        "no findings\n"
    );
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 0);
}

#[test]
fn replay_reports_what_check_does_and_names_pictures_by_frame() {
    let scratch = recorded();
    let checked = json(&expect(scratch.gltape("check t.gltape --json"), 1));
    for backend in BACKENDS {
        let replayed = json(&expect(
            scratch.gltape(&format!("replay t.gltape --json --backend {backend}")),
            1,
        ));
        assert_eq!(replayed["findings"][0], checked["findings"][0]);
        assert_eq!((&replayed["frames"], &replayed["unsupported"]), (&json!(3), &json!([])));
    }
    expect(scratch.gltape("replay t.gltape --no-check --frames 1-1 --snapshot out/frames"), 0);
    let files: Vec<_> = std::fs::read_dir(scratch.path("out/frames"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name())
        .collect();
    assert_eq!(files, ["000001.png"]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let scratch = Scratch::new();
    expect(scratch.gltape_on("record -o t.gltape", &program("threads"), "at_once"), 0);
    let mut dump = scratch
        .command(GLTAPE)
        .args(["dump", "t.gltape"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(dump.stdout.take());
    assert_eq!(stderr(&expect(dump.wait_with_output().unwrap(), 0)), "");
}

#[test]
fn every_command_has_examples() {
    let scratch = Scratch::new();
    let help = stdout(&expect(scratch.gltape("--help"), 0));
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = listed.filter(|name| *name != "help").collect();
    assert!(commands.len() >= 7);
    for command in commands {
        assert!(
            stdout(&scratch.gltape(&format!("{command} --help")))
                .contains(&format!("  gltape {command} ")),
            "{command}"
        );
    }
}

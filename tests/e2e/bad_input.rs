//! Bad input gets one clear message and exit status 2, and nothing is lost.

use crate::processes::Endless;
use crate::support::*;
use std::process::Output;

#[track_caller]
fn is_refused(output: Output, cause: &str) {
    let message = stderr(&expect(output, 2));
    assert!(message.contains(cause) && message.lines().count() == 1, "{message}");
}

const READERS: [&str; 6] = ["info", "dump", "state --call 0", "check", "replay", "verify"];

#[test]
fn a_failed_recording_leaves_the_old_trace_and_nothing_else() {
    let scratch = Scratch::new();
    std::fs::write(scratch.path("t.gltape"), "precious").unwrap();
    is_refused(
        scratch.gltape("record -o t.gltape -- ./no-such-game"),
        "cannot run ./no-such-game: No such file",
    );
    is_refused(scratch.gltape("record -o t.gltape -- true"), "true made no GL call");
    is_refused(
        scratch.gltape_on("record -o t.gltape", &program("process"), "no_context"),
        "1 call to GLX or EGL",
    );
    is_refused(
        scratch.gltape("record -o missing/t.gltape -- touch ran"),
        "cannot write missing/t.gltape",
    );
    assert_eq!(std::fs::read_to_string(scratch.path("t.gltape")).unwrap(), "precious");
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 1);
}

#[test]
fn a_32_bit_program_is_refused_by_name() {
    let scratch = Scratch::new();
    std::fs::write(scratch.path("old-game"), b"\x7fELF\x01\x01\x01").unwrap();
    is_refused(scratch.gltape("record -- ./old-game"), "32-bit");
}

#[test]
fn on_a_full_disk_the_program_runs_on() {
    let scratch = Scratch::new();
    let endless = Endless::start(&scratch, "/dev/full");
    endless.wait_for_calls(5_000_000);
    let output = endless.stop();
    assert_eq!(stdout(&output), "survived\n");
    is_refused(output, "No space left on device");
}

#[test]
fn other_files_and_newer_traces_are_refused_by_every_command() {
    let scratch = Scratch::new();
    std::fs::write(scratch.path("text"), "hello, world\n").unwrap();
    std::fs::write(scratch.path("newer"), b"\x89GLTAPE\n\x63\0\0\0").unwrap();
    for command in READERS {
        is_refused(scratch.gltape(&format!("{command} text")), "text: not a gltape trace");
        is_refused(scratch.gltape(&format!("{command} newer")), "format version 99");
        is_refused(scratch.gltape(&format!("{command} absent")), "absent: No such file");
        is_refused(scratch.gltape(&format!("{command} .")), "it is a folder");
    }
}

#[test]
fn a_machine_without_egl_can_check_but_not_replay_on_the_host() {
    let scratch = Scratch::new();
    expect(scratch.gltape_on("record -o t.gltape", &program("process"), "plain"), 0);
    std::fs::write(scratch.path("libEGL.so.1"), "").unwrap();
    let no_library = Scratch::new().with("LD_LIBRARY_PATH", scratch.path("").to_str().unwrap());
    let no_driver = Scratch::new().with("__EGL_VENDOR_LIBRARY_FILENAMES", "/dev/null");
    let trace = scratch.path("t.gltape");
    for (machine, cause) in [(no_library, "needs EGL"), (no_driver, "EGL has no display")] {
        is_refused(machine.gltape(&format!("replay --backend host {}", trace.display())), cause);
        expect(machine.gltape(&format!("check {}", trace.display())), 0);
    }
}

#[test]
fn a_cut_trace_opens_and_says_so() {
    let scratch = Scratch::new();
    expect(scratch.gltape_on("record --audit -o t.gltape", &program("process"), "plain"), 0);
    let whole = std::fs::read(scratch.path("t.gltape")).unwrap();
    std::fs::write(scratch.path("t.gltape"), &whole[..whole.len() - 20]).unwrap();
    for command in READERS {
        assert!(
            stderr(&expect(scratch.gltape(&format!("{command} t.gltape")), 0))
                .contains("incomplete"),
            "{command}"
        );
    }
    let info = json(&scratch.gltape("info t.gltape --json"));
    assert_eq!((&info["complete"], &info["frames"]), (&false.into(), &2.into()));
}

#[test]
fn calls_and_frames_that_the_trace_lacks_are_refused() {
    let scratch = Scratch::new();
    expect(scratch.gltape_on("record -o t.gltape", &program("process"), "plain"), 0);
    is_refused(scratch.gltape("state t.gltape --call 1000"), "there is no call 1000");
    is_refused(scratch.gltape("dump t.gltape --frames 9"), "there is no frame 9");
    is_refused(scratch.gltape("replay t.gltape --frames 2-3"), "the trace has 2 frames");
    is_refused(scratch.gltape("verify t.gltape"), "--audit");
    is_refused(scratch.gltape("check t.gltape --allow no-such-rule"), "no-such-rule");
}

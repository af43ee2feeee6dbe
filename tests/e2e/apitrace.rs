//! apitrace's own recordings of the test programs.

use crate::support::*;

/// Gives the frames that the program drew.
#[track_caller]
fn trace(scratch: &Scratch, name: &str, case: &str) -> Vec<String> {
    let mut command = scratch.command("apitrace");
    command.args(["trace", "-a", "egl", "-o", "t.trace"]).arg(program(name)).arg(case);
    drawn_frames(&expect(command.output().expect("apitrace is installed"), 0))
}

#[test]
fn each_replays_with_the_pixels_that_were_drawn_and_no_finding() {
    let cases = [
        ("client", "saved_pointers"),
        ("client", "multi"),
        ("client", "es1"),
        ("mapped", "ordinary"),
        ("mapped", "every_use"),
        ("objects", "from_source"),
        ("threads", "loader"),
        ("variations", "renamed"),
    ];
    for (name, case) in cases {
        let scratch = Scratch::new();
        let drawn = trace(&scratch, name, case);
        for backend in BACKENDS {
            assert_eq!(
                scratch.replayed_frames("t.trace", backend),
                drawn,
                "{name} {case} on {backend}"
            );
        }
        let findings = json(&scratch.gltape("check t.trace --json"))["findings"].clone();
        let grave = findings.as_array().unwrap().iter().find(|finding| finding["level"] != "hint");
        assert_eq!(grave, None, "{name} {case}");
    }
}

#[test]
fn its_repacks_convert_to_the_same_trace() {
    let scratch = Scratch::new();
    trace(&scratch, "variations", "plain");
    expect(scratch.gltape("convert t.trace t.gltape"), 0);
    for container in ["--zlib", "--brotli"] {
        expect(
            scratch
                .command("apitrace")
                .args(["repack", container, "t.trace", "r"])
                .output()
                .unwrap(),
            0,
        );
        expect(scratch.gltape("convert r r.gltape"), 0);
        assert!(
            std::fs::read(scratch.path("r.gltape")).unwrap()
                == std::fs::read(scratch.path("t.gltape")).unwrap()
        );
    }
    assert!(
        stdout(&scratch.gltape("dump t.trace --grep VertexAttribPointer"))
            .contains("added by the tracer")
    );
    // The tracer leaves the program's own pointer call out.
    let own = expect(scratch.gltape_on("record -o own.gltape", &program("variations"), "plain"), 0);
    let compared = json(&scratch.gltape("diff own.gltape t.trace --json"));
    assert_eq!(compared["pictures"]["compared"], drawn_frames(&own).len());
    assert_eq!(compared["pictures"]["different"], 0);
}

#[test]
fn a_limit_is_broken_only_if_it_is_known() {
    let scratch = Scratch::new();
    trace(&scratch, "variations", "plain");
    expect(scratch.gltape("check t.trace"), 0);
    let found = json(&expect(
        scratch.gltape("check t.trace --json --limit GL_MAX_UNIFORM_BUFFER_BINDINGS=3"),
        1,
    ));
    assert_eq!(found["findings"][0]["gl_error"], "GL_INVALID_VALUE");
    assert!(
        stderr(&expect(scratch.gltape("check t.trace --limit GL_RED=1"), 2)).contains("no limit")
    );
}

#[test]
fn a_short_range_is_found_with_our_own_reflection() {
    let scratch = Scratch::new();
    expect(
        scratch
            .command("apitrace")
            .args(["trace", "-a", "egl", "-o", "t.trace"])
            .arg(example())
            .output()
            .unwrap(),
        0,
    );
    assert!(stdout(&expect(scratch.gltape("check t.trace"), 1)).contains("needs 48 bytes"));
}

/// The tracer's stand-in for an integer array is a float one.
#[test]
fn no_finding_blames_the_program_for_what_the_tracer_added() {
    let scratch = Scratch::new();
    trace(&scratch, "client", "instanced");
    assert_eq!(stdout(&expect(scratch.gltape("check t.trace"), 0)), "no findings\n");
    assert!(stdout(&scratch.gltape("dump t.trace")).contains("glVertexAttribIPointer(1,"));
}

/// In GL ES, apitrace cannot read the indices that say how long an array is.
#[test]
fn an_array_that_the_tracer_lost_is_named() {
    let scratch = Scratch::new();
    trace(&scratch, "client", "es2");
    let said = |backend| {
        stderr(&expect(scratch.gltape(&format!("replay t.trace --backend {backend}")), 2))
    };
    assert!(said("host").contains("stored none of a client array"));
    assert!(said("soft").contains("vertices or indices that the trace does not hold"));
}

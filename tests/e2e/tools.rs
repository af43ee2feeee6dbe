//! `convert`, `diff`, `profile`, `pixel`, and the extras of `replay`.

use crate::support::*;
use serde_json::{Value, json as j};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

#[track_caller]
fn record(scratch: &Scratch, case: &str) {
    expect(scratch.gltape_on(&format!("record -o {case}.gltape"), &program("variations"), case), 0);
}

fn calls(scratch: &Scratch, trace: &str, pattern: &str) -> Vec<u64> {
    let lines = stdout(&scratch.gltape(&format!("dump {trace} --grep {pattern}")));
    lines.lines().map(|line| line.split(' ').next().unwrap().parse().unwrap()).collect()
}

fn each(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

#[test]
fn json_lines_keep_every_event_and_can_be_edited() {
    let scratch = Scratch::new();
    let read = |name: &str| std::fs::read_to_string(scratch.path(name)).unwrap();
    expect(
        scratch.gltape_on(
            "record --audit --backtrace -o a.gltape",
            &program("mapped"),
            "every_use",
        ),
        0,
    );
    for step in ["a.gltape a.jsonl", "a.jsonl b.gltape", "b.gltape b.jsonl"] {
        expect(scratch.gltape(&format!("convert {step}")), 0);
    }
    assert!(read("a.jsonl") == read("b.jsonl"));
    assert_eq!(
        json(&expect(scratch.gltape("verify a.jsonl --backend host --json"), 0)),
        json(&scratch.gltape("verify a.gltape --backend host --json"))
    );

    ["plain", "other_color"].iter().for_each(|case| record(&scratch, case));
    expect(scratch.gltape("convert plain.gltape p.jsonl"), 0);
    let edited = read("p.jsonl").replace(r#""v1":1.0,"v2":0.0"#, r#""v1":0,"v2":1"#);
    std::fs::write(scratch.path("p.jsonl"), &edited).unwrap();
    assert_eq!(
        scratch.replayed_frames("p.jsonl", "soft"),
        scratch.replayed_frames("other_color.gltape", "soft")
    );

    std::fs::write(scratch.path("p.jsonl"), edited.clone() + "{\"function\": 7}").unwrap();
    let said = stderr(&expect(scratch.gltape("convert p.jsonl b.gltape"), 2));
    assert!(said.contains(&format!("p.jsonl: line {}:", edited.lines().count() + 1)), "{said}");
    expect(scratch.gltape("verify b.gltape --backend host"), 0);
}

#[test]
fn diff_is_unmoved_by_names_and_addresses() {
    let scratch = Scratch::new();
    ["plain", "renamed"].iter().for_each(|case| record(&scratch, case));
    std::fs::rename(scratch.path("plain.gltape"), scratch.path("first.gltape")).unwrap();
    record(&scratch, "plain");
    let draw = calls(&scratch, "plain.gltape", "glDraw")[1];
    expect(scratch.gltape(&format!("diff first.gltape plain.gltape --call {draw}")), 0);

    let found = json(&expect(
        scratch.gltape(&format!("diff plain.gltape renamed.gltape --json --call {draw}")),
        1,
    ));
    // Only the calls that take the names differ, and the objects that they make.
    assert_eq!(found["calls"]["different"], 6, "{found:#}");
    assert_eq!(found["state"]["calls"], j!([draw, draw + 5]));
    assert_eq!(found["state"]["different"], 5, "{found:#}");
    assert_eq!(found["pictures"]["different"], 0);
}

#[test]
fn diff_finds_other_objects_arguments_state_and_pixels() {
    let scratch = Scratch::new();
    ["plain", "renamed", "other_buffer", "other_color"]
        .iter()
        .for_each(|case| record(&scratch, case));
    let found = json(&expect(
        scratch.gltape("diff renamed.gltape other_buffer.gltape --json --no-pictures"),
        1,
    ));
    assert_eq!(each(&found["calls"]["first"], "change"), j!(["object"]));

    let draw = calls(&scratch, "plain.gltape", "glDraw")[1];
    let found = json(&expect(
        scratch.gltape(&format!(
            "diff plain.gltape other_color.gltape --json --call {draw} --snapshot d"
        )),
        1,
    ));
    assert_eq!(each(&found["calls"]["first"], "change"), j!(["arguments"]));
    assert_eq!(
        each(&found["state"]["first"], "values"),
        j!([[[0.0, 1.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0]]])
    );
    assert_eq!(each(&found["pictures"]["first"], "image"), j!(["d/000001.png"]));
    assert!(frame_line(&scratch.path("d/000001.png")).starts_with("frame 96x32"));
}

#[test]
fn diff_of_one_trace_finds_the_draw_where_the_back_ends_part() {
    let scratch = Scratch::new();
    ["plain", "noise"].iter().for_each(|case| record(&scratch, case));
    assert_eq!(
        json(&expect(scratch.gltape("diff plain.gltape --json"), 0))["pictures"]["compared"],
        2
    );
    let found = json(&expect(scratch.gltape("diff noise.gltape --json"), 1));
    assert_eq!(found["draw"]["call"], calls(&scratch, "noise.gltape", "glDraw")[2]);
}

#[test]
fn profile_counts_what_is_uploaded_wasted_and_left() {
    let scratch = Scratch::new();
    record(&scratch, "wasteful");
    for backend in ["soft", "host"] {
        let found = json(&expect(
            scratch.gltape(&format!(
                "profile wasteful.gltape --json --chrome c.json --backend {backend}"
            )),
            0,
        ));
        assert_eq!(
            (&found["uploaded"]["buffers"], &found["uploaded"]["client_arrays"]),
            (&j!(1032), &j!(24))
        );
        assert_eq!(
            each(&found["redundant_binds"], "function"),
            j!(["glUseProgram", "glBindBuffer"])
        );
        assert_eq!(each(&found["redundant_binds"], "redundant"), j!([2, 1]));
        assert_eq!(each(&found["never_deleted"], "bytes"), j!([1000, 0]));
        let program = found["programs"]
            .as_array()
            .unwrap()
            .iter()
            .find(|it| it["program"] == "program 1")
            .unwrap();
        assert!(
            program["draws"] == 1
                && program["seconds"].as_f64() <= found["frames"][0]["seconds"].as_f64()
        );
        let chrome: Value =
            serde_json::from_slice(&std::fs::read(scratch.path("c.json")).unwrap()).unwrap();
        let names = each(&chrome["traceEvents"], "name").to_string();
        assert!(
            ["frame 0", "glDrawArrays", "pass "].iter().all(|name| names.contains(name)),
            "{names}"
        );
    }
    let table = stdout(&expect(scratch.gltape("profile wasteful.gltape"), 0));
    assert!(table.contains("Never deleted: 2 objects") && !table.contains('\u{1b}'), "{table}");
}

#[test]
fn pixel_says_why_each_fragment_lost() {
    for scratch in [Scratch::new(), Scratch::new().with("SAMPLES", "4")] {
        record(&scratch, "losers");
        let draws = calls(&scratch, "losers.gltape", "glDrawArrays");
        let found = json(&expect(
            scratch.gltape(&format!("pixel losers.gltape 16 16 --json --call {}", draws[8])),
            0,
        ));
        let touches = &found["draws"].as_array().unwrap()[1..];
        assert_eq!(each(&touches.into(), "call"), j!(draws));
        let reasons: Value =
            touches.iter().map(|touch| touch["lost"][0]["reason"].clone()).collect();
        assert_eq!(
            reasons,
            j!([
                null,
                "culled",
                "scissor",
                "discard",
                "alpha",
                "stencil",
                "rasterizer discard",
                "depth",
                null
            ])
        );
        assert_eq!(
            touches[2]["lost"][0]["set_by"],
            calls(&scratch, "losers.gltape", "glScissor")[0]
        );
        assert_eq!(
            (&touches[8]["before"], &touches[8]["after"]),
            (&j!([1.0, 0.0, 0.0, 1.0]), &j!([0.0, 1.0, 0.0, 1.0]))
        );

        let window =
            json(&expect(scratch.gltape("pixel losers.gltape 16 15 --from-top --json"), 0));
        assert_eq!(
            (&window["y"], each(&window["draws"], "call")),
            (
                &j!(16),
                j!([
                    calls(&scratch, "losers.gltape", "glClear")[0],
                    calls(&scratch, "losers.gltape", "glBlit")[0]
                ])
            )
        );
        assert!(
            stderr(&expect(scratch.gltape("pixel losers.gltape 32 0"), 2)).contains("32 by 32")
        );
    }
}

#[test]
fn each_draw_gets_a_picture_of_its_target_on_both_back_ends() {
    for scratch in [Scratch::new(), Scratch::new().with("SAMPLES", "4")] {
        record(&scratch, "losers");
        let draws = calls(&scratch, "losers.gltape", "glDrawArrays");
        for backend in ["soft", "host"] {
            expect(
                scratch.gltape(&format!(
                    "replay losers.gltape --no-check --backend {backend} --snapshot d --each-draw"
                )),
                0,
            );
            let after = |draw: usize| {
                frame_line(&scratch.path(&format!("d/000000-{:010}.png", draws[draw])))
            };
            assert!(after(0) == after(1) && after(7) != after(8));
            assert_eq!(after(8), frame_line(&scratch.path("d/000000.png")));
            assert_eq!(scratch.replayed_frames("losers.gltape", backend), [after(8)]);
        }
    }
}

#[test]
fn a_shader_can_be_replaced_from_a_file() {
    let scratch = Scratch::new();
    ["plain", "other_color"].iter().for_each(|case| record(&scratch, case));
    let source = "\u{feff}#version 150\r\nuniform vec4 tint; out vec4 color; void main() { color = tint.rbga; }";
    std::fs::write(scratch.path("s.frag"), source).unwrap();
    let call = calls(&scratch, "plain.gltape", "glShaderSource")[1];
    for backend in ["soft", "host"] {
        let replaced =
            scratch.replayed_frames(&format!("plain.gltape --shader {call}=s.frag"), backend);
        assert_eq!(replaced, scratch.replayed_frames("other_color.gltape", backend));
    }
    assert!(
        stderr(&expect(scratch.gltape("replay plain.gltape --shader 0=s.frag"), 2))
            .contains("no glShaderSource")
    );
}

#[test]
fn a_window_shows_the_frames_round_after_round() {
    let scratch = Scratch::new().with_display();
    record(&scratch, "plain");
    assert_eq!(
        json(&expect(scratch.gltape("replay plain.gltape --window --loop=3 --json"), 0))["frames"],
        6
    );
    let mut replay = scratch
        .command(GLTAPE)
        .args("replay plain.gltape --window --loop --frames 1".split(' '))
        .spawn()
        .unwrap();
    let is_green = || {
        let dump = scratch
            .command("xwd")
            .args(["-root", "-silent"])
            .output()
            .expect("xwd is installed")
            .stdout;
        dump.windows(3).filter(|pixel| *pixel == [0, 255, 0]).count() > 300
    };
    let seen = (0..600).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(50));
        is_green()
    });
    replay.kill().and_then(|()| replay.wait()).unwrap();
    assert!(seen);
    let trace = scratch.path("plain.gltape");
    assert!(
        stderr(&expect(Scratch::new().gltape(&format!("replay {} --window", trace.display())), 2))
            .contains("DISPLAY")
    );
}

#[test]
fn completions_and_man_pages_cover_the_commands() {
    let scratch = Scratch::new();
    std::fs::write(scratch.path("c"), expect(scratch.gltape("completions bash"), 0).stdout)
        .unwrap();
    let script = r#"source c; COMP_WORDS=(gltape replay --each); COMP_CWORD=2; _gltape gltape --each replay; echo "${COMPREPLY[@]}""#;
    assert_eq!(
        stdout(&scratch.command("bash").args(["-c", script]).output().unwrap()),
        "--each-draw\n"
    );
    expect(scratch.gltape("man -o pages"), 0);
    let page = std::fs::read_to_string(scratch.path("pages/gltape-diff.1")).unwrap();
    assert!(page.contains(r"\-\-no\-pictures") && page.contains(".SH \"EXAMPLES\""), "{page}");
}

#[test]
fn an_output_may_have_a_name_that_is_not_utf_8() {
    let scratch = Scratch::new();
    ["plain", "other_color"].iter().for_each(|case| record(&scratch, case));
    for (arguments, code) in [
        ("diff plain.gltape other_color.gltape --json --snapshot", 1),
        ("convert plain.gltape --to jsonl --json", 0),
    ] {
        let mut command = scratch.command(GLTAPE);
        command.args(arguments.split(' ')).arg(OsStr::from_bytes(&[0xff, b'0' + code]));
        json(&expect(command.output().unwrap(), code.into()));
    }
}

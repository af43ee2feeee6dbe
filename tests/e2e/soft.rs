//! The software core, against the driver's own pixels for the scenes in `tests/programs/scenes.c`.

use crate::support::*;
use serde_json::Value;

fn recorded(case: &str) -> Scratch {
    let scratch = Scratch::new();
    expect(scratch.gltape_on("record --audit -o t.gltape", &program("scenes"), case), 0);
    scratch
}

macro_rules! like_the_driver {
    ($($case:ident),*) => {$(
        #[test]
        fn $case() {
            let verified = json(&expect(recorded(stringify!($case)).gltape("verify t.gltape --json"), 0));
            assert!(verified["frames"]["compared"].as_u64() >= Some(1));
        }
    )*};
}

like_the_driver!(
    primitives,
    lighting,
    environments,
    fragments,
    rectangles,
    formats,
    sampling,
    targets,
    arrays,
    stages,
    crowd,
    overdraw,
    classics,
    precision
);

#[test]
fn accumulation() {
    let scratch = Scratch::new().with_display();
    expect(scratch.gltape_on("record --audit -o t.gltape", &program("scenes"), "accumulation"), 0);
    let verified = json(&expect(scratch.gltape("verify t.gltape --json"), 0));
    assert_eq!(verified["readbacks"]["compared"], 1);
}

#[test]
fn a_frame_that_differs_is_written_beside_the_drivers() {
    let scratch = recorded("tessellated");
    expect(scratch.gltape("verify t.gltape --snapshot differences"), 2);
    let file = std::fs::File::open(scratch.path("differences/000000.png")).unwrap();
    let reader = png::Decoder::new(std::io::BufReader::new(file)).read_info().unwrap();
    assert_eq!(reader.info().size(), (3 * 120, 100));
}

#[test]
fn pictures_depend_neither_on_threads_nor_on_the_executor() {
    for case in ["crowd", "overdraw", "sampling"] {
        let scratch = recorded(case);
        let frames = |scratch: &Scratch, threads: u32| {
            scratch.replayed_frames("t.gltape", &format!("soft --threads {threads}"))
        };
        let first = frames(&scratch, 1);
        for threads in [2, 8, 8] {
            assert_eq!(frames(&scratch, threads), first, "{case} with {threads} threads");
        }
        assert_eq!(frames(&scratch.with("GLTAPE_SHADERS", "interpreter"), 2), first, "{case}");
    }
}

#[test]
fn no_gl_library_is_loaded() {
    let scratch = recorded("primitives").with("LD_DEBUG", "files");
    let loads_gl = |backend: &str| {
        let log = stderr(&expect(scratch.gltape(&format!("replay t.gltape {backend}")), 0));
        ["libGL", "libEGL", "libOpenGL", "_dri.so", "libX11"].iter().any(|name| log.contains(name))
    };
    assert!(!loads_gl(""));
    assert!(loads_gl("--backend host"));
}

fn finding<'a>(replayed: &'a Value, rule: &str) -> &'a Value {
    let mut findings = replayed["findings"].as_array().unwrap().iter();
    findings.find(|finding| finding["rule"] == rule).unwrap_or_else(|| panic!("{replayed}"))
}

#[test]
fn an_access_past_a_range_is_found_with_its_line_and_its_bind() {
    let scratch = recorded("out_of_range");
    let replayed = json(&expect(scratch.gltape("replay t.gltape --json"), 1));
    let found = finding(&replayed, "shader-out-of-range");
    assert_eq!(
        found["message"],
        "line 5 of the compute shader writes outside the 28 bytes that are bound for storage block Sums"
    );
    assert_eq!(found["count"], 2);
    assert_eq!(found["text"], "glDispatchCompute(1, 1, 1)");
    assert_eq!(found["related"][0].as_u64().map(|bind| bind + 1), found["call"].as_u64());
    expect(scratch.gltape("replay t.gltape --allow shader-out-of-range"), 0);
}

/// The one thing that is unsupported, after checking that the rest of the trace was replayed.
fn unsupported(scratch: &Scratch) -> Value {
    let verified = json(&expect(scratch.gltape("verify t.gltape --json"), 2));
    assert_eq!(
        (&verified["frames"]["compared"], &verified["frames"]["different"]),
        (&1.into(), &0.into())
    );
    assert_eq!(verified["unsupported"].as_array().unwrap().len(), 1);
    verified["unsupported"][0].clone()
}

#[test]
fn a_shader_that_never_ends_is_stopped_and_reported() {
    let scratch = recorded("endless");
    assert_eq!(unsupported(&scratch)["count"], 3);
    let replayed = json(&expect(scratch.gltape("replay t.gltape --json"), 2));
    assert_eq!(finding(&replayed, "shader-endless")["function"], "glDrawArrays");
}

#[test]
fn what_is_unsupported_is_named_and_counted() {
    let gap = unsupported(&recorded("tessellation"));
    assert_eq!(
        (&gap["function"], &gap["reason"], &gap["count"]),
        (&"glDrawArrays".into(), &"tessellation".into(), &2.into())
    );
}

//! Each program must behave as it does unrecorded, and its replay must show the pixels that it drew.

use crate::support::*;
use std::path::Path;

#[track_caller]
fn is_faithful(scratch: &Scratch, program: &Path, case: &str) {
    let sorted = |output: &std::process::Output| {
        let mut lines: Vec<String> = stdout(output).lines().map(str::to_owned).collect();
        lines.sort();
        lines
    };
    let bare = scratch.command(program).args(case.split_whitespace()).output().unwrap();
    assert!(!drawn_frames(&bare).is_empty() && bare.status.code() != Some(70), "{}", stderr(&bare));
    for flags in ["", "--audit"] {
        let recorded = scratch.gltape_on(&format!("record -o t.gltape {flags}"), program, case);
        assert_eq!(
            recorded.status.to_string().replace(" (core dumped)", ""),
            bare.status.to_string().replace(" (core dumped)", ""),
            "{}",
            stderr(&recorded)
        );
        assert_eq!(sorted(&recorded), sorted(&bare));
        assert!(!stderr(&recorded).contains("not captured"), "{}", stderr(&recorded));
        for backend in BACKENDS {
            if flags.is_empty() {
                assert_eq!(
                    scratch.replayed_frames("t.gltape", backend),
                    drawn_frames(&recorded),
                    "{backend}"
                );
            } else {
                let verified = json(&expect(
                    scratch.gltape(&format!("verify t.gltape --json --backend {backend}")),
                    0,
                ));
                assert!(verified["readbacks"]["compared"].as_u64() >= Some(1));
            }
        }
    }
}

macro_rules! faithful {
    ($module:ident, $scratch:expr, $program:expr; $($case:ident),*) => {
        mod $module {
            use super::*;
            $(#[test]
            fn $case() {
                is_faithful(&$scratch, &$program, stringify!($case));
            })*
        }
    };
}

fn loading() -> std::path::PathBuf {
    build(
        "tests/programs/loading.c",
        "libloading.so",
        &["-DPLUGIN", "-shared", "-fPIC", "-lEGL", "-lOpenGL"],
    );
    build("tests/programs/loading.c", "loading", &["-Wl,--enable-new-dtags,-rpath,$ORIGIN"])
}

faithful!(mapped, Scratch::new(), program("mapped");
    ordinary, coherent, barrier_or_flush, deleted, gpu_written, every_use);
faithful!(client, Scratch::new(), program("client");
    ranged, multi, instanced, elements_and_lists, saved_pointers, es1, es2, pixel_store, refused_unread);
faithful!(threads, Scratch::new(), program("threads"); loader, heir, unshared, at_once);
faithful!(loaded, Scratch::new(), loading(); every_library, reloaded, probing, plugin);
faithful!(process, Scratch::new(), program("process");
    spawned, probe_then_exec, daemonized, forking, closing, own_handler, late_errors,
    by_exit, by_system_call, by_abort, by_kill, by_fault);
faithful!(windows, Scratch::new().with_display(), program("windows");
    resized, single_buffered, front_buffer, swap_with_no_context, with_damage, both_systems);
faithful!(objects, Scratch::new(), program("objects"); from_source);

#[test]
fn calls_bound_at_load_time_with_no_plt() {
    let flags = ["-fno-plt", "-Wl,-z,now", "-lEGL", "-lOpenGL"];
    is_faithful(
        &Scratch::new(),
        &build("tests/programs/process.c", "process-now", &flags),
        "plain",
    );
}

#[test]
fn on_wayland() {
    let flags = ["-lEGL", "-lGLESv2", "-lwayland-client", "-lwayland-egl"];
    is_faithful(
        &Scratch::new().with_wayland(),
        &build("tests/programs/wayland.c", "wayland", &flags),
        "",
    );
}

#[test]
fn beside_a_preloaded_overlay() {
    let overlay =
        build("tests/programs/overlay.c", "liboverlay.so", &["-shared", "-fPIC", "-lEGL", "-lGL"]);
    let command =
        format!("LD_PRELOAD={} {} plain", overlay.display(), program("process").display());
    is_faithful(&Scratch::new(), Path::new("env"), &command);
}

#[test]
fn behind_a_launcher_script_and_with_no_cache_folder() {
    let scratch = Scratch::new().with("XDG_CACHE_HOME", "/dev/null");
    let script = format!("cd / && LD_PRELOAD= {} plain; exit 7", program("process").display());
    std::fs::write(scratch.path("launch.sh"), script).unwrap();
    is_faithful(&scratch, Path::new("sh"), "launch.sh");
}

#[test]
fn a_function_that_the_registries_lack_is_named() {
    let scratch = Scratch::new();
    let recorded = expect(scratch.gltape_on("record -o t.gltape", &loading(), "unlisted"), 0);
    assert!(
        stderr(&recorded).contains("not captured: glFromTheFutureXYZ"),
        "{}",
        stderr(&recorded)
    );
    let replayed = json(&expect(scratch.gltape("replay t.gltape --json"), 2));
    assert_eq!(replayed["unsupported"][0]["function"], "glFromTheFutureXYZ");
}

//! `gltape attach`, on processes that the tests start.

use crate::midrun::{Game, run_of, shows};
use crate::support::*;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::{Child, Output, Stdio};
use std::time::Duration;

fn attach(scratch: &Scratch, game: &Game, flags: &str) -> Output {
    scratch.gltape(&format!("attach {} -o t.gltape {flags}", game.child.id()))
}

fn spawn_attach(scratch: &Scratch, game: &Game) -> Child {
    let arguments = format!("attach {} -o long.gltape --count 1000000", game.child.id());
    scratch.command(GLTAPE).args(arguments.split(' ')).stderr(Stdio::null()).spawn().unwrap()
}

#[track_caller]
fn is_refused(output: Output, why: &str) {
    assert!(stderr(&expect(output.clone(), 2)).contains(why), "{}", stderr(&output));
}

#[track_caller]
fn is_captured(scratch: &Scratch, case: &str) {
    let game = Game::start(scratch, "", case);
    expect(attach(scratch, &game, "--count 3"), 0);
    game.draws(2);
    shows(scratch, "t.gltape", run_of(scratch, "t.gltape", &game.stop(), 3));
}

#[test]
fn fixed_function_state_is_read_back() {
    is_captured(&Scratch::new(), "fixed");
}

#[test]
fn what_was_rendered_computed_and_mapped_is_read_back() {
    is_captured(&Scratch::new(), "modern");
}

#[test]
fn textures_are_read_back_from_gl_es() {
    is_captured(&Scratch::new(), "es");
}

#[test]
fn share_groups_are_told_apart() {
    is_captured(&Scratch::new(), "loader");
}

#[test]
fn addresses_that_were_cached_from_every_library_are_caught() {
    is_captured(&Scratch::new().with_display(), "routes");
}

#[test]
fn an_error_that_is_waiting_stays_the_programs() {
    is_captured(&Scratch::new(), "late_error");
}

#[test]
fn display_lists_are_named_as_lost() {
    let scratch = Scratch::new();
    let game = Game::start(&scratch, "", "lists");
    let attached = expect(attach(&scratch, &game, ""), 0);
    assert!(
        stderr(&attached).contains("display list from before gltape attached"),
        "{}",
        stderr(&attached)
    );
    game.stop();
    for backend in BACKENDS {
        is_refused(scratch.gltape(&format!("replay t.gltape --backend {backend}")), "display list");
    }
}

#[test]
fn a_program_whose_shaders_are_gone_comes_as_a_binary_or_is_named() {
    let scratch = Scratch::new();
    let game = Game::start(&scratch, "", "detached");
    expect(attach(&scratch, &game, "--count 2"), 0);
    assert_eq!(
        scratch.replayed_frames("t.gltape", "host"),
        run_of(&scratch, "t.gltape", &game.stop(), 2)
    );
    is_refused(scratch.gltape("replay t.gltape --backend soft"), "binary");

    // Mesa then has no binary format.
    let scratch = Scratch::new().with("MESA_SHADER_CACHE_DISABLE", "true");
    let game = Game::start(&scratch, "", "detached");
    assert!(stderr(&attach(&scratch, &game, "")).contains("its shaders are gone"));
    game.stop();
}

fn proc_file(game: &Game, name: &str) -> String {
    std::fs::read_to_string(format!("/proc/{}/{name}", game.child.id())).unwrap()
}

#[test]
fn fifty_attaches_leave_a_busy_program_running_and_nothing_behind() {
    let scratch = Scratch::new();
    let game = Game::start(&scratch, "", "busy");
    let descriptors =
        || std::fs::read_dir(format!("/proc/{}/fd", game.child.id())).unwrap().count();
    let before = descriptors();
    for _ in 0..50 {
        assert_eq!(json(&expect(attach(&scratch, &game, "--json"), 0))["frames"], 1);
    }
    game.draws(2);
    assert_eq!(descriptors(), before);
    assert!(!proc_file(&game, "maps").contains("gltape-link"));
    shows(&scratch, "t.gltape", run_of(&scratch, "t.gltape", &game.stop(), 1));
}

#[test]
fn the_program_outlives_a_kill_of_gltape_at_any_moment() {
    let scratch = Scratch::new();
    let game = Game::start(&scratch, "", "fixed");
    for round in 0..30 {
        let mut gltape = spawn_attach(&scratch, &game);
        // Most of the moments fall within the short time for which it is the tracer.
        while round > 0
            && proc_file(&game, "status").contains("TracerPid:\t0")
            && !proc_file(&game, "maps").contains("gltape-link")
        {
            assert!(gltape.try_wait().unwrap().is_none());
        }
        std::thread::sleep(Duration::from_micros(round * round * round * 4));
        gltape.kill().and_then(|()| gltape.wait()).unwrap();
        game.draws(3);
    }
    expect(attach(&scratch, &game, ""), 0);
    shows(&scratch, "t.gltape", run_of(&scratch, "t.gltape", &game.stop(), 1));
}

#[test]
fn a_second_attach_is_refused_and_an_interrupt_keeps_the_first_ones_frames() {
    let scratch = Scratch::new();
    let game = Game::start(&scratch, "", "fixed");
    let mut first = spawn_attach(&scratch, &game);
    wait_until("the trace began", || scratch.path("long.gltape").exists());
    is_refused(attach(&scratch, &game, ""), "already being recorded");
    let mut files = std::fs::read_dir(format!("/proc/{}/fd", first.id()))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let link = files.find(|path| {
        path.read_link().is_ok_and(|target| target.to_string_lossy().contains("gltape-link"))
    });
    assert_eq!(link.unwrap().metadata().unwrap().mode() & 0o777, 0o600);
    game.draws(3);
    signal(first.id(), "TERM");
    assert_eq!(first.wait().unwrap().code(), Some(2));
    let info = json(&scratch.gltape("info long.gltape --json"));
    assert!(info["complete"] == true && info["frames"].as_u64() >= Some(2), "{info}");
    game.stop();
}

#[test]
fn a_program_that_draws_nothing_is_let_go() {
    let scratch = Scratch::new();
    let game = Game::start(&scratch, "", "idle");
    is_refused(attach(&scratch, &game, "--timeout 1"), "finished no frame");
    assert!(!scratch.path("t.gltape").exists());
    game.stop();
}

#[test]
fn a_process_that_cannot_be_recorded_is_told_apart_and_runs_on() {
    let scratch = Scratch::new();
    is_refused(scratch.gltape("attach 2147483647"), "no such process");

    let game = Game::spawn(&scratch, scratch.command("sh").args(["-c", "echo started; cat"]));
    is_refused(attach(&scratch, &game, ""), "no GL library");
    game.stop();

    let old = build(
        "tests/programs/thirty_two.c",
        "thirty_two",
        &["-m32", "-static", "-nostdlib", "-fno-pie", "-fno-stack-protector"],
    );
    let game = Game::spawn(&scratch, &mut scratch.command(old));
    is_refused(attach(&scratch, &game, ""), "32-bit");
    game.stop();

    let game = Game::start(&scratch, "", "fixed");
    signal(game.child.id(), "STOP");
    wait_until("it stopped", || proc_file(&game, "status").contains("(stopped)"));
    is_refused(attach(&scratch, &game, ""), "it is stopped");
    signal(game.child.id(), "CONT");
    game.stop();
}

#[test]
fn a_lack_of_permission_is_explained() {
    const NOBODY: u32 = 65534;
    let scratch = Scratch::new();
    let game = Game::start(&scratch, "", "private");
    let mut command = scratch.command(GLTAPE);
    let is_root = scratch.path("").metadata().unwrap().uid() == 0;
    if is_root {
        // Another user may not be able to reach the build folder.
        std::fs::set_permissions(scratch.path(""), std::fs::Permissions::from_mode(0o777)).unwrap();
        expect(scratch.command("cp").args([GLTAPE, "gltape"]).output().unwrap(), 0);
        command = scratch.command(scratch.path("gltape"));
        command.uid(NOBODY).gid(NOBODY);
    }
    let refused = command.args(["attach", &game.child.id().to_string()]).output().unwrap();
    is_refused(
        refused,
        if is_root { "it belongs to user 0 and gltape runs as user 65534" } else { "ptrace_scope" },
    );
    game.draws(2);
    game.stop();
}

//! Builds the shim, so that the executable can carry it: `cargo install` copies nothing else.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The crates that go into the shim.
const SOURCES: [&str; 6] =
    ["layer/shim", "layer/link", "layer/driver", "layer/rebuild", "formats/api", "formats/event"];

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("cargo did not set {name}"))
}

fn main() {
    let root = Path::new(&variable("CARGO_MANIFEST_DIR")).join("../..");
    for source in SOURCES.iter().chain(&["Cargo.toml", "Cargo.lock"]) {
        println!("cargo::rerun-if-changed={}", root.join(source).display());
    }
    // One build serves every profile and tool. `OUT_DIR` is TARGET/PROFILE/build/PACKAGE/out.
    let out = PathBuf::from(variable("OUT_DIR"));
    let folder = out.ancestors().nth(4).unwrap_or(&out).join("embedded");
    let target = variable("TARGET");
    // `DOCS_RS` says that there is no devkit to link with, and that nothing will be run.
    let has_frida =
        env::var_os("CARGO_FEATURE_FRIDA").is_some() && env::var_os("DOCS_RS").is_none();
    println!("cargo::rerun-if-env-changed=DOCS_RS");
    let status = Command::new(variable("CARGO"))
        .args([
            "build",
            "--quiet",
            "--package",
            "gltape-shim",
            "--profile",
            "shim",
            "--target",
            &target,
        ])
        .args(has_frida.then_some("--features=frida"))
        .arg("--target-dir")
        .arg(&folder)
        .current_dir(&root)
        // Linters, sanitizers and coverage are for the outer build, not for code that runs in a game.
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .env_remove("RUSTFLAGS")
        .status()
        .expect("cargo runs");
    assert!(status.success(), "the shim did not build");
    std::fs::copy(folder.join(target).join("shim/libgltape_shim.so"), out.join("shim.so"))
        .expect("the shim is there");
}

//! Builds the C programs, and runs them and `gltape`.

use serde_json::Value;
use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};
use tempfile::TempDir;

pub const GLTAPE: &str = env!("CARGO_BIN_EXE_gltape");
/// The back ends that must give each program's own pixels.
pub const BACKENDS: [&str; 2] = ["host", "soft"];

/// Compiles a C file of the repository, once for each `output` name.
pub fn build(source: &str, output: &str, flags: &[&str]) -> PathBuf {
    static BUILT: Mutex<Option<HashMap<String, PathBuf>>> = Mutex::new(None);
    let mut built = BUILT.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let compile = || {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
        // Another test process may be running the old file.
        let fresh = folder.join(format!("{output}.{}", std::process::id()));
        let mut cc = Command::new("cc");
        cc.args(["-g", "-O1", "-Wall", "-Wno-unused-variable", "-Werror", "-pthread", "-o"])
            .arg(&fresh);
        let result = cc
            .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join(source))
            .args(flags)
            .output()
            .expect("cc is installed");
        assert!(result.status.success(), "{}", stderr(&result));
        std::fs::rename(fresh, folder.join(output)).unwrap();
        folder.join(output)
    };
    built.get_or_insert_default().entry(output.to_owned()).or_insert_with(compile).clone()
}

/// `tests/programs/NAME.c`, linked to GL, EGL and X11.
pub fn program(name: &str) -> PathBuf {
    build(&format!("tests/programs/{name}.c"), name, &["-Wl,--as-needed", "-lEGL", "-lGL", "-lX11"])
}

pub fn example() -> PathBuf {
    build("examples/black_screen.c", "black_screen", &["-O0", "-lEGL", "-lOpenGL"])
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never came about that {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn stdout(output: &Output) -> String {
    String::from_utf8_lossy(&output.stdout).into_owned()
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
pub fn expect(output: Output, code: i32) -> Output {
    assert_eq!(
        output.status.code(),
        Some(code),
        "{}\n{}{}",
        output.status,
        stdout(&output),
        stderr(&output)
    );
    output
}

#[track_caller]
pub fn json(output: &Output) -> Value {
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|error| panic!("{error}: {}", stderr(output)))
}

/// The JSON Lines that make a context current on a surface of its own, both with this number.
pub fn new_context(id: u32) -> String {
    let format = serde_json::json!({
        "color": [8, 8, 8, 8], "depth": 0, "stencil": 0, "accum": 0, "samples": 0,
        "double_buffered": false, "srgb": false,
    });
    let notes = serde_json::json!([
        {"ContextCreated": {"context": id, "group": id}},
        {"ContextDescribed": {
            "api": "Compatibility", "version": 45, "flags": 0, "vendor": "", "renderer": "",
            "version_text": "4.5", "shading_language": "4.50", "extensions": [], "limits": [], "format": format,
        }},
        {"Surface": {"id": id, "width": 16, "height": 16, "format": format}},
        {"Current": {"draw": id, "read": id}},
    ]);
    let line = |note| format!("{}\n", serde_json::json!({"context": id, "note": note}));
    notes.as_array().unwrap().iter().map(line).collect()
}

/// A scratch folder to run commands in, with an environment of its own.
pub struct Scratch {
    folder: TempDir,
    variables: Vec<(String, String)>,
    servers: Vec<Child>,
}

impl Scratch {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), variables: Vec::new(), servers: Vec::new() }
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.variables.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Starts an X server that lasts as long as this does.
    pub fn with_display(mut self) -> Self {
        let arguments =
            ["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "640x480x24"];
        let server = Command::new("Xvfb")
            .args(arguments)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn();
        self.servers.push(server.expect("Xvfb is installed"));
        let mut number = String::new();
        BufReader::new(self.servers.last_mut().unwrap().stdout.take().unwrap())
            .read_line(&mut number)
            .unwrap();
        self.with("DISPLAY", &format!(":{}", number.trim()))
    }

    /// Starts a Wayland compositor that lasts as long as this does.
    pub fn with_wayland(self) -> Self {
        let folder = self.path("").to_string_lossy().into_owned();
        let mut scratch = self.with("XDG_RUNTIME_DIR", &folder);
        let mut weston = scratch.command("weston");
        weston.args([
            "--backend=headless-backend.so",
            "--shell=kiosk-shell.so",
            "--no-config",
            "--socket=wayland",
        ]);
        scratch.servers.push(weston.stderr(Stdio::null()).spawn().expect("weston is installed"));
        wait_until("weston listened", || scratch.path("wayland").exists());
        scratch.with("WAYLAND_DISPLAY", "wayland")
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(self.folder.path()).env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
        command.env("XDG_CACHE_HOME", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"));
        command.env("LIBGL_ALWAYS_SOFTWARE", "1").envs(self.variables.iter().cloned());
        command
    }

    /// Writes `t.jsonl`: a compatibility context that is current on a surface, and then these lines.
    pub fn write_trace(&self, lines: &str) {
        std::fs::write(self.path("t.jsonl"), new_context(1) + lines).unwrap();
    }

    /// Runs `gltape` with arguments that are split at spaces.
    pub fn gltape(&self, arguments: &str) -> Output {
        self.command(GLTAPE).args(arguments.split_whitespace()).output().unwrap()
    }

    /// Runs `gltape ARGUMENTS -- PROGRAM CASE`.
    pub fn gltape_on(&self, arguments: &str, program: &Path, case: &str) -> Output {
        let mut command = self.command(GLTAPE);
        command
            .args(arguments.split_whitespace())
            .arg("--")
            .arg(program)
            .args(case.split_whitespace())
            .output()
            .unwrap()
    }

    /// The lines that `report_picture` would print for the frames of a replay.
    #[track_caller]
    pub fn replayed_frames(&self, trace: &str, backend: &str) -> Vec<String> {
        let folder = TempDir::new_in(self.folder.path()).unwrap();
        expect(
            self.gltape(&format!(
                "replay {trace} --no-check --backend {backend} --snapshot {}",
                folder.path().display()
            )),
            0,
        );
        let mut files: Vec<_> =
            std::fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        files.iter().map(|file| frame_line(file)).collect()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        for server in &mut self.servers {
            signal(server.id(), "TERM");
            server.wait().unwrap();
        }
    }
}

pub fn signal(pid: u32, name: &str) {
    assert!(
        Command::new("sh")
            .arg("-c")
            .arg(format!("kill -s {name} {pid}"))
            .status()
            .unwrap()
            .success()
    );
}

pub fn frame_line(file: &Path) -> String {
    let mut reader =
        png::Decoder::new(BufReader::new(std::fs::File::open(file).unwrap())).read_info().unwrap();
    let mut rgb = vec![0; reader.output_buffer_size().unwrap()];
    let info = reader.next_frame(&mut rgb).unwrap();
    let bottom_up = rgb.chunks(info.line_size).rev().flatten();
    let hash = bottom_up.fold(0u32, |hash, &byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
    format!("frame {}x{} {hash:08x}", info.width, info.height)
}

/// The lines in which a program reported its own pictures.
pub fn drawn_frames(output: &Output) -> Vec<String> {
    stdout(output).lines().filter(|line| line.starts_with("frame ")).map(str::to_owned).collect()
}

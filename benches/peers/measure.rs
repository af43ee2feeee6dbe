//! Runs shell commands in a scratch folder, and times them as whole processes.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;
use tempfile::TempDir;

/// Wraps a program so that its parent's peak memory is written to a file when it ends.
const PARENT_PEAK: &str = "#!/bin/sh\n\"$@\"\nstatus=$?\nawk '/VmHWM/ { print $2 }' /proc/$PPID/status > \"$PEAK\"\nexit $status\n";

pub struct Bench {
    folder: TempDir,
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    /// Of all its threads, in user and in system mode.
    pub processor_seconds: f64,
    pub megabytes: f64,
}

impl Bench {
    pub fn new() -> Self {
        let bench = Self { folder: TempDir::new().expect("a scratch folder") };
        std::fs::write(bench.folder.path().join("parent-peak"), PARENT_PEAK)
            .expect("a writable scratch folder");
        bench.output("chmod +x parent-peak");
        bench.output("install-packages apitrace apitrace-tracers time xvfb xauth build-essential libegl-dev libgl-dev libopengl-dev libgl1-mesa-dri");
        bench
    }

    fn shell(&self, script: &str) -> Command {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let built = Path::new(env!("CARGO_BIN_EXE_gltape")).with_file_name("");
        let inherited = std::env::var("PATH").unwrap_or_default();
        let path = format!(
            "{}:{}/scripts:{}:{inherited}",
            built.display(),
            root.display(),
            self.folder.path().display()
        );
        let mut command = Command::new("bash");
        command.args(["-c", script]).current_dir(self.folder.path()).stdin(Stdio::null());
        command.env("PATH", path).env("ROOT", root).env("PEAK", self.folder.path().join("peak"));
        command
    }

    /// The standard output of a script, which must end with status 0, or 1 for findings.
    pub fn output(&self, script: &str) -> String {
        let output = self.shell(script).output().expect("bash runs");
        let said = String::from_utf8_lossy(&output.stderr);
        let accepted = if script.contains("gltape") { 0..=1 } else { 0..=0 };
        assert!(
            output.status.code().is_some_and(|code| accepted.contains(&code)),
            "{script}: {}\n{said}",
            output.status
        );
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// A number that a script left in a file of the scratch folder.
    pub fn number(&self, file: &str) -> f64 {
        self.numbers::<1>(file)[0]
    }

    /// The same, for the file's last `N` lines.
    fn numbers<const N: usize>(&self, file: &str) -> [f64; N] {
        let text = std::fs::read_to_string(self.folder.path().join(file)).unwrap_or_default();
        std::array::from_fn(|at| {
            let line = text.lines().nth_back(N - 1 - at);
            line.and_then(|line| line.trim().parse().ok()).unwrap_or(f64::NAN)
        })
    }

    pub fn bytes(&self, file: &str) -> f64 {
        std::fs::metadata(self.folder.path().join(file)).expect("the file was written").len() as f64
    }

    /// The wall time and the peak resident memory of one command.
    pub fn cost(&self, command: &str) -> Cost {
        let start = Instant::now();
        self.output(&format!("exec /usr/bin/time -f '%U\\n%S\\n%M' -o cost {command} >/dev/null"));
        let seconds = start.elapsed().as_secs_f64();
        let [user, system, kilobytes] = self.numbers("cost");
        Cost { seconds, processor_seconds: user + system, megabytes: kilobytes / 1024.0 }
    }

    /// Runs the commands in turn, `rounds` times, and gives the run of each that took the median time.
    pub fn median_costs<const N: usize>(&self, rounds: usize, commands: [&str; N]) -> [Cost; N] {
        let runs: Vec<[Cost; N]> =
            (0..rounds).map(|_| commands.map(|command| self.cost(command))).collect();
        std::array::from_fn(|at| {
            let mut costs: Vec<Cost> = runs.iter().map(|run| run[at]).collect();
            costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            costs[rounds / 2]
        })
    }

    pub fn medians<const N: usize>(&self, rounds: usize, commands: [&str; N]) -> [f64; N] {
        self.median_costs(rounds, commands).map(|cost| cost.seconds)
    }
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// An X server that lasts as long as this does.
pub struct Display(std::process::Child, pub String);

impl Display {
    pub fn start() -> Self {
        let mut command = Command::new("Xvfb");
        command
            .args(["-displayfd", "1", "-nolisten", "tcp", "-noreset"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut server = command.spawn().expect("Xvfb runs");
        let mut number = String::new();
        let mut said = std::io::BufReader::new(server.stdout.take().expect("a pipe"));
        std::io::BufRead::read_line(&mut said, &mut number).expect("a display number");
        Self(server, format!(":{}", number.trim()))
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

//! The inspector in tmux, on very long traces. Times include tmux's own few milliseconds.

use crate::measure::Bench;
use std::time::Instant;

struct Terminal<'a>(&'a Bench);

impl<'a> Terminal<'a> {
    /// With the seconds up to its first screen.
    fn open(bench: &'a Bench, trace: &str, first_call: &str) -> (Self, f64) {
        bench.output("tmux -S socket -f /dev/null new-session -d -x 200 -y 60 sh");
        let terminal = Self(bench);
        let seconds = terminal.press(&format!("'exec gltape view {trace}' Enter"), first_call);
        (terminal, seconds)
    }

    /// The seconds from some keys to a screen that shows a text.
    fn press(&self, keys: &str, shown: &str) -> f64 {
        let start = Instant::now();
        self.0.output(&format!(
            "tmux -S socket send-keys {keys}
             until tmux -S socket capture-pane -p | grep -qF -- '{shown}'; do ((SECONDS < 300)) || exit 3; done"
        ));
        start.elapsed().as_secs_f64()
    }

    /// Goes to a call, and gives the time for that and the longest for a page down from there.
    fn browse(&self, call: u64) -> [f64; 2] {
        let jump = self.press(&format!(": {call} Enter"), &format!("{call} f"));
        let pages = (1..=20).map(|page| self.press("NPage", &format!("{} f", call + page * 56)));
        [jump, pages.fold(0.0, f64::max)]
    }

    fn peak_megabytes(&self) -> f64 {
        let status = "/proc/$(tmux -S socket display -p '#{pane_pid}')/status";
        self.0.output(&format!("awk '/VmHWM/ {{ print $2 }}' {status} > peak"));
        self.0.number("peak") / 1024.0
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        self.0.output("tmux -S socket kill-server; rm socket");
    }
}

pub fn inspector(bench: &Bench) {
    bench.output("install-packages tmux");
    bench.output(crate::calls::BUILD);
    println!(
        "| 50,000,000 calls | First screen | Slowest jump | Slowest page down | Peak memory | A key during a replay |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    for (frames, name) in [(5000, "In frames of 10,000"), (5, "In frames of 10,000,000")] {
        bench.output(&format!(
            "gltape record -o v.gltape -- ./call_storm {frames} {}",
            50_000_000 / frames
        ));
        let (terminal, first) = Terminal::open(bench, "v.gltape", "eglInitialize");
        terminal.press("1 Tab", "[1 State]");
        let times = [49_000_000, 3_000_000, 25_000_000, 12_345_678, 37_000_000]
            .map(|call| terminal.browse(call));
        let [jump, page] = [0, 1].map(|at| times.iter().map(|it| it[at] * 1e3).fold(0.0, f64::max));
        terminal.press("5", "No findings");
        let peak = terminal.peak_megabytes();
        terminal.press("4", "replaying");
        let key = terminal.press(": 45000000 Enter", "45000000 f") * 1e3;
        println!(
            "| {name} | {:.0} ms | {jump:.0} ms | {page:.0} ms | {peak:.0} MB | {key:.0} ms |",
            first * 1e3
        );
    }
}

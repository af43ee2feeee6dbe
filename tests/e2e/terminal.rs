//! The inspector in a real terminal, which tmux provides.

use crate::support::*;
use crate::traces::kept;
use std::time::{Duration, Instant};

/// A tmux server of its own, with a shell in it.
struct Terminal(Scratch);

impl Terminal {
    fn new() -> Self {
        let terminal = Self(Scratch::new().with("LC_ALL", "C.UTF-8").with("PS1", "ready> "));
        terminal.tmux(&["-f", "/dev/null", "new-session", "-d", "-x", "80", "-y", "24", "sh"]);
        terminal
    }

    fn tmux(&self, words: &[&str]) -> String {
        let mut command = self.0.command("tmux");
        stdout(&expect(
            command
                .env_remove("TMUX")
                .args(["-S", "socket"])
                .args(words)
                .output()
                .expect("tmux is installed"),
            0,
        ))
    }

    fn keys(&self, keys: &[&str]) {
        self.tmux(&[&["send-keys"], keys].concat());
    }

    fn start(&self, prefix: &str) {
        let view = format!(
            "{prefix} sh -c 'echo $$ > pid; exec {GLTAPE} view {}'",
            kept("black_screen.gltape").display()
        );
        self.keys(&[&format!("stty -g > before; {view}; echo \"status $?\"; stty -g | cmp - before && echo 'as it' was"), "Enter"]);
        self.shows("block-range-too-small");
    }

    #[track_caller]
    fn shows(&self, text: &str) -> String {
        let start = Instant::now();
        loop {
            let screen = self.tmux(&["capture-pane", "-p"]);
            if screen.contains(text) {
                return screen;
            }
            assert!(start.elapsed() < Duration::from_secs(60), "no {text:?} in\n{screen}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    #[track_caller]
    fn is_restored(&self, status: &str) {
        assert!(self.shows("as it was").contains(status));
        assert_eq!(
            self.tmux(&["display", "-p", "#{alternate_on}#{mouse_any_flag}#{cursor_flag}"]),
            "001\n"
        );
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.tmux(&["kill-server"]);
    }
}

#[test]
fn from_the_finding_to_its_bind_then_a_picture_a_resize_and_out() {
    let terminal = Terminal::new();
    let bind = stdout(
        &terminal
            .0
            .gltape(&format!("dump {} --grep 256,.32", kept("black_screen.gltape").display())),
    );
    terminal.start("");
    terminal.keys(&["G", "Left", "Enter"]);
    terminal.shows("block Lights");
    terminal.keys(&["Enter"]);
    terminal.shows(&format!("call {} of", bind.split(' ').next().unwrap()));
    terminal.keys(&["b", "4"]);
    terminal.shows("▀");
    assert!(terminal.tmux(&["capture-pane", "-p", "-e"]).contains("48;2;89;12"));
    terminal.tmux(&["resize-window", "-x", "200", "-y", "60"]);
    terminal.shows("thread 0  context 1");
    // A click on the first tab.
    terminal.keys(&["-l", "\u{1b}[<0;96;3M"]);
    terminal.shows("[1 State]");
    terminal.keys(&["q"]);
    terminal.is_restored("status 0");
}

#[test]
fn without_colour_and_after_a_signal() {
    let terminal = Terminal::new();
    terminal.start("NO_COLOR=1");
    terminal.keys(&["d", "4"]);
    terminal.shows("====");
    let colored = regex::Regex::new(r"\x1b\[[0-9;]*\b[349][0-8]\b").unwrap();
    assert!(!colored.is_match(&terminal.tmux(&["capture-pane", "-p", "-e"])));
    signal(
        std::fs::read_to_string(terminal.0.path("pid")).unwrap().trim().parse().unwrap(),
        "TERM",
    );
    terminal.is_restored("status 143");
}

#[test]
fn it_ends_when_its_terminal_goes_away() {
    let terminal = Terminal::new();
    terminal.start("");
    let pid = std::fs::read_to_string(terminal.0.path("pid")).unwrap();
    terminal.tmux(&["new-window", "sh"]);
    terminal.tmux(&["kill-window", "-t", ":0"]);
    // A process that has ended has no command line, even before it is waited for.
    wait_until("it ended", || {
        std::fs::read(format!("/proc/{}/cmdline", pid.trim())).unwrap_or_default().is_empty()
    });
}

#[test]
fn with_no_terminal_it_says_so() {
    let said = stderr(&expect(
        Scratch::new().gltape(&format!("view {}", kept("black_screen.gltape").display())),
        2,
    ));
    assert!(said.contains("needs a terminal"), "{said}");
}

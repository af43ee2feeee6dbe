//! Standard output for results, and standard error for messages and progress.

use anyhow::{Result, anyhow};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

/// Work that is over sooner than this shows no progress bar.
const QUIET: Duration = Duration::from_millis(300);

/// Text that may come from a trace, with no control character left but line ends.
pub fn printable(text: &str) -> String {
    let escape = |c: char| {
        if c.is_control() && c != '\n' { c.escape_unicode().to_string() } else { c.to_string() }
    };
    text.chars().map(escape).collect()
}

/// Tells the user something, on standard error.
pub fn say(message: &str) {
    // With standard error gone, there is nobody to tell.
    let _ = writeln!(io::stderr(), "gltape: {}", printable(message));
}

/// Writes results. False if nobody reads them any more.
pub fn print(text: &str) -> Result<bool> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(anyhow!("cannot write to standard output: {error}")),
    }
}

pub fn print_json(value: &serde_json::Value) -> Result<()> {
    // serde_json leaves the control characters above ASCII as they are.
    let escape = |c: char| {
        if c.is_control() && c != '\n' { format!("\\u{:04x}", c as u32) } else { c.to_string() }
    };
    print(&format!("{value:#}\n").chars().map(escape).collect::<String>()).map(drop)
}

/// Whether results may be in colour.
pub fn has_color() -> bool {
    let variable = |name: &str| std::env::var_os(name).unwrap_or_default();
    io::stdout().is_terminal() && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}

/// Runs `work`, which reports how many of `calls` it has done, under a progress bar on a terminal.
pub fn with_progress<T>(
    verb: &'static str,
    calls: u64,
    work: impl FnOnce(&mut dyn FnMut(u64)) -> T,
) -> T {
    with_bar(verb, "{human_pos}/{human_len} calls", calls, work)
}

/// The same for work that is counted in bytes.
pub fn with_byte_progress<T>(
    verb: &'static str,
    bytes: u64,
    work: impl FnOnce(&mut dyn FnMut(u64)) -> T,
) -> T {
    with_bar(verb, "{decimal_bytes}/{decimal_total_bytes}", bytes, work)
}

fn with_bar<T>(
    verb: &'static str,
    counter: &str,
    total: u64,
    work: impl FnOnce(&mut dyn FnMut(u64)) -> T,
) -> T {
    let start = Instant::now();
    let mut bar: Option<ProgressBar> = None;
    let result = work(&mut |done: u64| {
        if bar.is_none() && start.elapsed() >= QUIET {
            let style = ProgressStyle::with_template(&format!(
                "{{msg}} [{{wide_bar}}] {counter}, {{eta}} left"
            ));
            let style =
                style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
            bar = Some(ProgressBar::new(total).with_style(style).with_message(verb));
        }
        bar.iter().for_each(|bar| bar.set_position(done));
    });
    bar.iter().for_each(ProgressBar::finish_and_clear);
    result
}

/// As in "1 frame" and "12,000 calls".
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(number), if number == 1 { "" } else { "s" })
}

/// A word as a shell would need it.
pub fn quoted(word: &str) -> String {
    let plain =
        !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "_-+=.,/:@%".contains(c));
    if plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// Indented columns, of which the first `numeric` are aligned to the right.
pub fn table<const N: usize>(
    titles: [&str; N],
    numeric: usize,
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let rows: Vec<[String; N]> = std::iter::once(titles.map(str::to_owned)).chain(rows).collect();
    if rows.len() == 1 {
        return "  none\n".to_owned();
    }
    let widths: [usize; N] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    // A width in a format string may not pass 65,535, and a label from a trace may.
    let cell = |(at, text): (usize, &String)| {
        let padding = " ".repeat(widths[at] - text.chars().count());
        if at < numeric { format!("  {padding}{text}") } else { format!("  {text}{padding}") }
    };
    let line = |row: &[String; N]| {
        row.iter().enumerate().map(cell).collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

#[test]
fn a_table_takes_cells_of_any_length() {
    let long = "x".repeat(70_000);
    let rows = [["100".to_owned(), long.clone()]];
    assert!(table(["ms", "draw"], 1, rows.into_iter()) == format!("   ms  draw\n  100  {long}\n"));
}

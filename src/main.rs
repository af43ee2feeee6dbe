//! The `gltape` command: arguments and printing only.
#![forbid(unsafe_code)]

mod commands;
mod input;
mod options;
mod report;
mod terminal;
mod window;

use clap::{CommandFactory, Parser, Subcommand};
use std::process::ExitCode;

/// The software core frees on one thread what it allocated on another, which in glibc takes a lock.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Records a program's OpenGL calls, replays them, and explains what went wrong.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  gltape check -- ./game                  run a program and report its GL mistakes
  gltape record -o game.gltape -- ./game  keep a trace
  gltape view game.gltape                 look into it, call by call

Exit status:
  0  all is well (hints allowed)
  1  errors, undefined behaviour or differences were found
  2  the job could not be done, or only in part";

#[derive(Subcommand)]
enum Command {
    Record(commands::record::Record),
    Trigger(commands::trigger::Trigger),
    Attach(commands::attach::Attach),
    Info(commands::info::Info),
    Dump(commands::dump::Dump),
    State(commands::state::State),
    Check(commands::check::Check),
    Replay(commands::replay::Replay),
    Verify(commands::verify::Verify),
    Trim(commands::trim::Trim),
    View(commands::view::View),
    Pixel(commands::pixel::Pixel),
    Diff(commands::diff::Diff),
    Profile(commands::profile::Profile),
    Convert(commands::convert::Convert),
    Completions(commands::manual::Completions),
    Man(commands::manual::Manual),
}

/// How a command ended. A later one outweighs an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Fine = 0,
    Found = 1,
    Failed = 2,
}

fn main() -> ExitCode {
    let status = match Arguments::parse().command {
        Command::Record(command) => command.run(),
        Command::Trigger(command) => command.run(),
        Command::Attach(command) => command.run(),
        Command::Info(command) => command.run(),
        Command::Dump(command) => command.run(),
        Command::State(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Replay(command) => command.run(),
        Command::Verify(command) => command.run(),
        Command::Trim(command) => command.run(),
        Command::View(command) => command.run(),
        Command::Pixel(command) => command.run(),
        Command::Diff(command) => command.run(),
        Command::Profile(command) => command.run(),
        Command::Convert(command) => command.run(),
        Command::Completions(command) => command.run(Arguments::command()),
        Command::Man(command) => command.run(Arguments::command()),
    };
    ExitCode::from(status.unwrap_or_else(|error| {
        terminal::say(&error.to_string());
        Status::Failed
    }) as u8)
}

//! Runs the `gltape` command on small real GL programs, which are in `tests/programs`.

mod bad_input;
mod capture;
mod commands;
mod host;
mod processes;
mod support;

//! Runs the `gltape` command on small real GL programs, which are in `tests/programs`.

mod apitrace;
mod architecture;
mod attach;
mod bad_input;
mod binding_rules;
mod capture;
mod commands;
mod host;
mod midrun;
mod processes;
mod random_calls;
mod rule_pairs;
mod soft;
mod state;
mod support;
mod terminal;
mod tools;
mod traces;

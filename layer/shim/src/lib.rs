//! The library inside the recorded program. It encodes each GL call for the recorder and passes it on.
//!
//! It is loaded through `LD_AUDIT`, exports no GL name, and replaces none of `dlopen`, `dlsym` and
//! their kin. When the loader maps a GL library, [`loader`] rewrites that library's symbol table,
//! so each way to a function leads to one of the [`stubs`], and from there to [`intercept`]. What
//! the program can find, and where the loader looks for it, stay as they were.
//!
//! An auditor has a C library of its own, so the program's `errno` and heap are left alone. It starts
//! no thread, handles no signal and keeps no descriptor.
//!
//! In a program that is already running it is loaded by `dlopen` instead: see [`attach`].

mod attach;
mod audit;
mod backtrace;
mod client;
mod intercept;
mod loader;
mod maps;
mod memory;
mod midrun;
mod outlet;
mod plan;
mod pointers;
mod probes;
mod process;
mod spin;
mod stubs;
mod surface;
mod window;

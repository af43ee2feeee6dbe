//! The terminal inspector. It holds no GL logic: all that it shows comes from `gltape_engine::inspect`.
//!
//! No key waits for anything. Each pane works out what it needs after every event, and asks a worker
//! thread for it unless it has asked already; until the answer comes, it shows what it had.
#![forbid(unsafe_code)]

mod app;
mod calls;
mod help;
mod keys;
mod layout;
mod objects;
mod picture;
mod prompt;
mod terminal;
mod text;
mod theme;
mod timeline;
mod tree;
mod worker;

pub use app::{App, Options};
pub use picture::{Graphics, GraphicsChoice};
pub use terminal::run;

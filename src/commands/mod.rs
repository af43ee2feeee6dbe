//! One module for each command: its arguments, and how its results are printed.

pub mod attach;
pub mod check;
pub mod convert;
pub mod diff;
pub mod dump;
pub mod info;
pub mod manual;
pub mod pixel;
pub mod profile;
pub mod record;
pub mod replay;
pub mod state;
pub mod trigger;
pub mod trim;
pub mod verify;
pub mod view;

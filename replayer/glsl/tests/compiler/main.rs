//! What the compiler accepts, what it says about programs, and what it withstands.

mod limits;
mod linking;
mod verdicts;

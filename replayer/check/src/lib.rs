//! Finds where a program breaks the GL specification, and names the calls that set the mistake up.
//!
//! GL errors come from the state model, which has to know them to stay right. This crate adds the
//! mistakes that raise no error, and turns both into [`Finding`]s. It never looks at what the driver
//! said about errors, so a trace gives the same findings with and without `--audit`.
#![forbid(unsafe_code)]

mod bindings;
mod checker;
mod finding;
mod rules;
mod sections;
mod silent;

pub use bindings::{BlockBinding, DrawBindings, Indices, Input, SamplerBinding};
pub use checker::{Checker, Options, ShaderFault, Unmodelled};
pub use finding::Finding;
pub use rules::{Level, RuleInfo, rule_named, rules, rules_markdown};

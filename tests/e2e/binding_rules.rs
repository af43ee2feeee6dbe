//! On a real driver, each rule of the five calls gives the error that `glGetError` gives, and its
//! legal neighbour gives nothing.

use crate::support::*;
use gltape_api::{EnumName, Id};
use gltape_check::{Checker, Finding, Options};
use gltape_event::Event;
use gltape_state::State;
use gltape_trace::{Position, Trace};
use std::ops::ControlFlow;
use std::path::Path;

/// The findings after each call to `marker`. Each case has a
/// checker of its own, so that no repeat is folded into an earlier case.
pub fn findings_by_case(trace: &Path, marker: Id, options: &Options) -> Vec<Vec<Finding>> {
    let trace = Trace::open(trace).unwrap();
    let (mut state, mut checkers) = (State::default(), vec![Checker::default()]);
    let read = trace.read(Position::default(), |stamp, event| {
        match event {
            Event::Call(call) if call.function.id == marker => {
                checkers.push(Checker::new(options.clone()))
            }
            _ => checkers.last_mut().unwrap().step(&mut state, stamp, event, &trace),
        }
        ControlFlow::<()>::Continue(())
    });
    read.unwrap();
    checkers[1..].iter().map(Checker::findings).collect()
}

fn agrees_with_the_driver(scratch: Scratch, api: &str, least_cases: usize) {
    let printed =
        stdout(&expect(scratch.gltape_on("record -o t.gltape", &program("binding_rules"), api), 0));
    let found = findings_by_case(&scratch.path("t.gltape"), Id::glIsTexture, &Options::default());
    assert!(
        found.len() == printed.lines().count() && found.len() >= least_cases,
        "{} cases",
        found.len()
    );
    for (line, found) in printed.lines().zip(found) {
        let words: Vec<&str> = line.split(' ').collect();
        let error = u32::from_str_radix(words[1], 16).unwrap();
        assert_eq!(error != 0, words[2] == "broken", "the driver: {line}");
        let expected: Vec<String> =
            (error != 0).then(|| EnumName(error).to_string()).into_iter().collect();
        let found: Vec<_> = found.into_iter().filter_map(|it| it.gl_error).collect();
        assert_eq!(found, expected, "{line}");
    }
    expect(scratch.gltape("check t.gltape"), 1);
}

#[test]
fn core() {
    agrees_with_the_driver(Scratch::new(), "core", 60);
}

#[test]
fn compatibility() {
    agrees_with_the_driver(Scratch::new(), "compatibility", 58);
}

#[test]
fn es_3_2() {
    agrees_with_the_driver(Scratch::new(), "es", 35);
}

#[test]
fn es_3_0() {
    agrees_with_the_driver(Scratch::new().with("MESA_GLES_VERSION_OVERRIDE", "3.0"), "es", 18);
}

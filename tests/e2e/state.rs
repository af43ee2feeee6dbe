//! `gltape state`, and the snapshots that it starts from.

use crate::support::*;
use gltape_event::Event;
use gltape_state::{MODEL_REVISION, State};
use gltape_trace::{Position, Trace};
use std::ops::ControlFlow;

#[test]
fn a_snapshot_leads_to_the_state_of_a_full_pass() {
    let scratch = Scratch::new();
    expect(
        scratch.gltape_on("record -o t.gltape", &program("random_calls"), "compatibility 7 150000"),
        0,
    );
    let trace = Trace::open(&scratch.path("t.gltape")).unwrap();
    let last = trace.calls() - 1;
    let (_, snapshot) = trace.snapshot_before(last, MODEL_REVISION).unwrap().expect("a snapshot");
    State::restore(&snapshot).unwrap();

    let mut full = State::default();
    let read = trace.read(Position::default(), |stamp, event| {
        full.apply(stamp, event);
        match event {
            Event::Call(_) if stamp.call == last => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    });
    read.unwrap();
    let shown =
        json(&expect(scratch.gltape(&format!("state t.gltape --call {last} --all --json")), 0));
    let expected = serde_json::to_string(&full.describe()).unwrap();
    let mut nodes = shown["state"].as_array().unwrap().clone();
    nodes.retain(|node| node["name"] != "this call reads");
    assert!(nodes == serde_json::from_str::<Vec<serde_json::Value>>(&expected).unwrap());
}

#[test]
fn a_draw_shows_what_it_reads() {
    let scratch = Scratch::new();
    let checked = json(&expect(scratch.gltape_on("check --json -o t.gltape", &example(), ""), 1));
    let mut findings = checked["findings"].as_array().unwrap().iter();
    let finding = findings.find(|it| it["rule"] == "block-range-too-small").unwrap();
    let shown =
        stdout(&expect(scratch.gltape(&format!("state t.gltape --call {}", finding["call"])), 0));
    let held = format!("bytes held = 32  (call {})", finding["related"][0]);
    for line in
        ["buffer = buffer 2 \"corners\"", "bytes fetched = 0 to 95", &held, "bytes needed = 48"]
    {
        assert!(shown.contains(line), "{line}: {shown}");
    }
}

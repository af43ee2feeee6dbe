//! Random binding calls go to a real context, and the model's errors and state are compared with the
//! driver's after each. `GLTAPE_RANDOM_CALLS` and `GLTAPE_RANDOM_SEED` make a longer or another run.

use crate::support::*;

fn model_and_driver_agree(api: &str) {
    let setting = |name: &str, default: u64| {
        std::env::var(name).map_or(default, |text| text.parse().unwrap())
    };
    let (calls, seed) = (setting("GLTAPE_RANDOM_CALLS", 30_000), setting("GLTAPE_RANDOM_SEED", 1));
    let scratch = Scratch::new();
    expect(
        scratch.gltape_on(
            "record --audit -o t.gltape",
            &program("random_calls"),
            &format!("{api} {seed} {calls}"),
        ),
        0,
    );
    let verified = json(&scratch.gltape("verify t.gltape --backend host --json"));
    for kind in ["errors", "state"] {
        assert_eq!(verified[kind]["different"], 0, "{}", verified[kind]);
        assert!(verified[kind]["compared"].as_u64() > Some(calls / 2), "{verified}");
    }
    let findings = json(&scratch.gltape("check t.gltape --json"));
    let failed: u64 = findings["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|finding| finding["count"].as_u64().unwrap())
        .sum();
    assert!((calls / 10..calls * 9 / 10).contains(&failed), "{failed} of {calls} calls failed");
}

#[test]
fn core() {
    model_and_driver_agree("core");
}

#[test]
fn compatibility() {
    model_and_driver_agree("compatibility");
}

#[test]
fn es() {
    model_and_driver_agree("es");
}

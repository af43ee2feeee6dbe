//! Each rule fires on a real program that breaks it, and nothing fires on the nearest that does not.

use crate::binding_rules::findings_by_case;
use crate::support::*;
use gltape_api::{EnumName, Id};
use gltape_check::{Options, rules, rules_markdown};
use std::collections::BTreeSet;

/// These need a shader to run, and have their pairs among the software core's tests.
const SEEN_WHEN_RUN: [&str; 2] = ["shader-out-of-range", "shader-endless"];

#[test]
fn each_rule_fires_and_its_neighbour_does_not() {
    let scratch = Scratch::new();
    let printed =
        stdout(&expect(scratch.gltape_on("record -o t.gltape", &program("rule_pairs"), ""), 0));
    let options = Options { portable: true, ..Options::default() };
    let found = findings_by_case(&scratch.path("t.gltape"), Id::glIsList, &options);
    assert_eq!(found.len(), printed.lines().count());
    let (mut paired, mut wrong) = (BTreeSet::from(SEEN_WHEN_RUN), Vec::new());
    for (line, found) in printed.lines().zip(&found) {
        let [names, broken, error, _] = line.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let expected: BTreeSet<_> = names.split('+').filter(|_| broken == "1").collect();
        let error = u32::from_str_radix(error, 16).unwrap();
        let mut errors = found.iter().filter_map(|it| it.gl_error.clone());
        let agrees = match error {
            0 => errors.next().is_none(),
            _ => errors.any(|it| it == EnumName(error).to_string()),
        };
        if !agrees || found.iter().map(|it| it.rule).collect::<BTreeSet<_>>() != expected {
            wrong.push(format!(
                "{line}\n{}",
                found.iter().map(|it| it.render(|_| None)).collect::<String>()
            ));
        }
        paired.extend(names.split('+').next());
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    let unpaired: Vec<_> =
        rules().map(|rule| rule.name).filter(|it| !paired.contains(it)).collect();
    assert!(unpaired.is_empty(), "tests/programs/rule_pairs.c lacks {unpaired:?}");
}

#[test]
fn rules_page_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/rules.md");
    if std::env::var_os("UPDATE_RULES").is_some() {
        std::fs::write(path, rules_markdown()).unwrap();
    }
    let stale = std::fs::read_to_string(path).unwrap() != rules_markdown();
    assert!(!stale, "run `UPDATE_RULES=1 cargo test --test e2e rules_page`");
}

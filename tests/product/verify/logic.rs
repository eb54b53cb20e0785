//! Models without time: the logics, fairness, and the limits.

use faultrig::{Verdict, Verifier};
use serde_json::json;

use super::{assert_verdicts, verified_by};
use crate::harness::Folder;

/// From `a` it goes to `b` and back as often as it likes, or to `end`, where nothing more can happen.
const LOOP: &str = "[controller.n]
    kind = 'nces'
    firing = 'single'
    places = { a = 1, b = 0, end = 0, unused = 0 }
    transition = { go = { from = 'a', to = 'b' }, back = { from = 'b', to = 'a' }, quit = { from = 'a', to = 'end' }, never = { from = 'unused' } }";

#[test]
fn a_deadlock_has_no_successor_for_ctl_and_lasts_for_ever_for_ltl() {
    let table = "pass AG (n.end -> AX false)
        fail EF (n.end and EX true)
        pass EF EG n.end
        fail always (n.end -> next false)
        pass always (n.end -> next n.end)
        pass AG EF n.end
        fail AF n.end
        pass EG not n.end
        fail AG EF n.a
        pass E(not n.b until n.end)
        fail A(n.a until n.b)
        pass AG n.a + n.b + n.end == 1 or EF n.unused
        pass always (n.b -> once n.a and next n.a)
        fail always eventually n.a
        fail eventually always n.end
        pass always (deadlock -> n.end)
        untested A (eventually EG n.a until n.b until n.end)
        untested once eventually n.a
        untested P=? [eventually n.end]";
    assert_verdicts(LOOP, table);
    // Another part keeps the search for lone nets out of it.
    assert_verdicts(&format!("plant.idle.kind = 'cylinder'\n{LOOP}"), table);
}

#[test]
fn weak_fairness_forces_only_what_stays_enabled() {
    let model = "[controller.n]
        kind = 'nces'
        firing = 'single'
        places = { a = 1, b = 0, waiting = 1, lucky = 0 }
        transition = { go = { from = 'a', to = 'b' }, back = { from = 'b', to = 'a' }, serve = { from = 'waiting' }, catch = { from = 'a', to = 'lucky' } }";
    assert_verdicts(
        model,
        "fail eventually not n.waiting\npass fair eventually not n.waiting\nfail fair eventually n.lucky\nuntested fair AG EF n.lucky",
    );
}

#[test]
fn a_counterexample_is_a_shortest_one_and_a_witness_passes_when_it_is_run() {
    let folder = Folder::new();
    let text = "format = 1
        [controller.n]
        kind = 'nces'
        firing = 'single'
        places = { left = 9, sum = 0 }
        transition = { one = { from = 'left', to = 'sum' }, three = { from = 'left', to = { sum = 3 } } }
        [property]
        never.assert = 'AG n.sum != 7'
        reach.assert = 'EF n.sum == 8'
        stuck.assert = 'AG EF n.sum == 9'";
    folder.write("s.toml", text);
    let json = folder.faultrig(&["verify", "s.toml", "--json", "--out", "o"]).json();
    let run = |index: usize, file: &str| {
        folder
            .faultrig(&["run", json["properties"][index][file].as_str().unwrap(), "--json"])
            .json()
    };
    // 3 + 3 + 1
    assert_eq!(
        (&run(0, "replay")["steps"], &run(0, "replay")["properties"][0]["verdict"]),
        (&json!(3), &json!("fail"))
    );
    assert_eq!(run(1, "witness")["properties"][1]["verdict"], "pass");
    // The first sum past 9 takes four steps; with 9 tokens, any smaller one can still be made up.
    assert_eq!(run(2, "witness")["steps"], 4);
}

#[test]
fn it_reports_bounds_and_dead_and_mortal_transitions() {
    let folder = Folder::new();
    folder
        .write("s.toml", format!("format = 1\n{}", LOOP.replace("to = 'end'", "to = { end = 3 }")));
    let json = folder.faultrig(&["verify", "s.toml", "--json", "--liveness"]).json();
    assert_eq!(json["bounds"], json!({ "n.a": 1, "n.b": 1, "n.end": 3, "n.unused": 0 }));
    assert_eq!(
        (&json["dead_transitions"], json["not_live"].as_array().unwrap().len()),
        (&json!(["n.never"]), 4)
    );
    let json = folder
        .faultrig(&[
            "verify",
            "s.toml",
            "--json",
            "--liveness",
            "--set",
            "controller.n.transition.quit.to=b",
        ])
        .json();
    assert_eq!(json["not_live"], json!(["n.never"]));
}

const UNBOUNDED: &str = "[controller.n]
    kind = 'nces'
    firing = 'single'
    places = { source = 1, heap = 0 }
    transition.add = { from = 'source', to = ['source', 'heap'] }
    [property]
    holds.assert = 'always n.source'
    breaks.assert = 'always n.heap < 50'
    live.assert = 'always eventually n.source'
    nested.assert = 'AG EF n.source'";

#[test]
fn an_unbounded_net_ends_at_a_limit_and_nothing_passes() {
    let folder = Folder::new();
    for other_part in ["", "plant.idle.kind = 'cylinder'\n"] {
        folder.write("s.toml", format!("format = 1\n{other_part}{UNBOUNDED}"));
        for (option, limit) in
            [("--max-states=1000", "limit of 1000 states"), ("--max-memory=2MiB", "limit of 2 MiB")]
        {
            let ran = folder.faultrig(&["verify", "s.toml", "--json", option]);
            ran.assert_ends(3, &[limit, "the place `n.heap` had grown the most"]);
            let json = ran.json();
            let verdicts: Vec<_> = json["properties"]
                .as_array()
                .unwrap()
                .iter()
                .map(|property| property["verdict"].as_str().unwrap())
                .collect();
            assert_eq!(verdicts, ["fail", "inconclusive", "inconclusive", "inconclusive"]);
            assert_eq!((&json["complete"], json.get("states")), (&json!(false), None));
        }
    }
}

#[test]
fn a_limit_that_the_model_just_fits_is_enough() {
    let text = format!("{LOOP}\n[property.p]\nassert = 'always (n.b -> next n.a)'");
    assert_eq!(verified_by(Verifier::new().max_states(3), &text).verdict("p"), Some(Verdict::Pass));
    assert_eq!(
        verified_by(Verifier::new().max_states(2), &text).verdict("p"),
        Some(Verdict::Inconclusive)
    );
}

#[test]
fn a_token_count_never_wraps() {
    let folder = Folder::new();
    for other_part in ["", "plant.idle.kind = 'cylinder'\n"] {
        folder.write(
            "s.toml",
            format!(
                "format = 1\n{other_part}{}",
                UNBOUNDED.replace("['source', 'heap']", "{ source = 1, heap = 2000000000 }")
            ),
        );
        let ran = folder.faultrig(&["verify", "s.toml", "--json"]);
        ran.assert_ends(3, &["heap` is past the limit of 4294967295 tokens"]);
        folder
            .faultrig(&["run", ran.json()["halt_replay"].as_str().unwrap()])
            .assert_ends(3, &["4294967295 tokens"]);
    }
}

#[test]
fn a_step_that_never_settles_under_some_fault_is_an_error() {
    let folder = Folder::new();
    folder.write(
        "s.toml",
        "format = 1
        controller.n = { kind = 'nces', inputs.x = 'condition', places.p = 1, transition.spin = { if = ['p', 'x'] } }
        fault.f = { target = 'n.x', kind = 'inverted' }
        explore.faults = ['f']
        property.p.assert = 'always n.p'",
    );
    let ran = folder.faultrig(&["verify", "s.toml", "--json"]);
    ran.assert_ends(2, &["never settles", "replay: faultrig-out"]);
    assert_eq!(ran.json()["properties"][0]["verdict"], "inconclusive");
}

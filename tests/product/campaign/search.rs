//! What a campaign finds, and the examples that it hands back.

use std::fs;

use faultrig::{Campaign, CampaignOutcome, Loader, Verdict};
use serde_json::{Value, json};

use crate::harness::{Folder, KNOWN_BAD, known_bad, load, project};

fn property(outcome: &CampaignOutcome, name: &str) -> Value {
    let json = outcome.to_json();
    json["properties"]
        .as_array()
        .unwrap()
        .iter()
        .find(|found| found["name"] == name)
        .unwrap()
        .clone()
}

#[test]
fn every_known_bad_controller_is_caught_for_ten_seeds_and_its_example_replays() {
    for (name, property) in KNOWN_BAD {
        let scenario = known_bad(name);
        let folder = Folder::new();
        for seed in 1..=10 {
            let mut outcomes = [250, 2_500, 100_000].into_iter().map(|runs| {
                Campaign::new().seed(seed).runs(runs).out(folder.path()).run(&scenario).unwrap()
            });
            let outcome = outcomes.find(|outcome| outcome.verdict(property) == Some(Verdict::Fail));
            let outcome = outcome.unwrap_or_else(|| panic!("{name}, seed {seed}"));
            let replay = Loader::new().load(outcome.replay(property).unwrap()).unwrap();
            assert_eq!(
                replay.run(seed + 99).unwrap().verdict(property),
                Some(Verdict::Fail),
                "{outcome}"
            );
        }
    }
}

#[test]
fn a_sound_controller_raises_no_alarm() {
    let outcome = Campaign::new().runs(2_000).run(&known_bad("press")).unwrap();
    assert!(outcome.ok() && outcome.failing_runs() == 0, "{outcome}");
}

#[test]
fn the_race_of_the_published_protocol_shrinks_to_its_two_requests() {
    for seed in 0..5 {
        let outcome =
            Campaign::new().seed(seed).runs(2_000).run(&known_bad("crossing-requests")).unwrap();
        let failure = property(&outcome, "composition-is-allowed");
        let mut asked: Vec<&str> = failure["injections"]
            .as_array()
            .unwrap()
            .iter()
            .map(|text| &text.as_str().unwrap()[..5])
            .collect();
        asked.sort_unstable();
        assert_eq!(asked, ["enas.", "festo"], "{outcome}");
        // Two or three messages of at most 10 ms, one after the other.
        assert!(failure["at_ns"].as_u64().unwrap() <= 40_000_000, "{outcome}");
    }
}

#[test]
fn the_safe_protocol_keeps_the_invariants_of_the_line() {
    let scenario = Loader::new().load(project("scenarios/festo-enas/campaign.toml")).unwrap();
    let outcome = Campaign::new().runs(500).run(&scenario).unwrap();
    assert!(outcome.ok() && outcome.failing_runs() == 0, "{outcome}");
    let coverage = &outcome.to_json()["coverage"];
    assert_eq!(
        (&coverage["faults"]["reached"], &coverage["modes"]["reached"]),
        (&json!(9), &json!(7))
    );
}

#[test]
fn a_drill_that_dies_at_the_last_instant_of_a_hole_has_not_finished_it() {
    for order in ["['fault.down', 'd']", "['d', 'fault.down']"] {
        let outcome = load(&format!(
            "plant.f = {{ kind = 'feeder', push_time = '0s' }}
            plant.d = {{ kind = 'drill', at = 'f.out', drill_time = '6s' }}
            wire = {{ 'f.push' = true, 'd.feed' = 'f.out.occupied' }}
            fault.down = {{ target = 'd', kind = 'down', at = '6s' }}
            replay.order = [{{ at = '6s', steps = {order} }}]
            property.shown.assert = 'always (d.done -> d.at_end)'"
        ));
        let expected = if order.starts_with("['d") { Verdict::Pass } else { Verdict::Untested };
        assert_eq!(outcome.run(0).unwrap().verdict("shown"), Some(expected));
    }
}

const DOOR: &str = "format = 1
duration = '1min'
plant.door = { kind = 'cylinder', acting = 'spring-return', stroke = '1s..2s' }
stimulus = [{ at = '7s', set = { 'door.extend' = true } }]
property.opens.assert = 'always (rose(door.extend) -> eventually[0s, 3s] door.at_end)'
property.stays.assert = 'always (door.at_end -> always door.at_end)'
";

#[test]
fn each_property_gets_a_file_of_its_own_that_replays_from_any_folder() {
    let folder = Folder::new();
    folder.write("a/door.toml", DOOR.to_owned() + "fault.jam = { target = 'door', kind = 'jam' }\nfault.off = { target = 'door', kind = 'down' }");
    let ran = folder.faultrig(&["campaign", "a/door.toml", "--runs", "300", "--json"]);
    ran.assert_ends(1, &[]);
    let json = ran.json();
    assert_eq!((&json["runs"], &json["ok"]), (&json!(300), &json!(false)));
    // The door needs 1 s at least, so power that fails at 8 s is the earliest that finds it open.
    assert_eq!(json["properties"][1]["injections"], json!(["off at 8s"]));
    assert!(json["properties"][0]["injections"][0].as_str().unwrap().ends_with(" at 0s"));
    for (index, property) in json["properties"].as_array().unwrap().iter().enumerate() {
        let replay = folder.path().join(property["replay"].as_str().unwrap());
        assert!(fs::read_to_string(&replay).unwrap().lines().count() <= 12);
        let replayed = Folder::new().faultrig(&["run", replay.to_str().unwrap(), "--json"]).json();
        assert_eq!(replayed["properties"][index]["at_ns"], property["at_ns"]);
    }
}

#[test]
fn all_faults_needs_no_fault_to_be_declared() {
    let folder = Folder::new();
    folder.write("door.toml", DOOR);
    folder.faultrig(&["campaign", "door.toml", "--runs", "100"]).assert_ends(0, &[]);
    assert!(!folder.path().join("faultrig-out").exists());
    let json = folder
        .faultrig(&["campaign", "door.toml", "--runs", "500", "--all-faults", "--json"])
        .json();
    // Five conditions with stuck twice, inverted, delayed and chatter; `ok` too; down, jam and slow twice.
    assert_eq!(json["coverage"]["faults"]["total"], 6 * 5 + 4);
    let door = Loader::new().load(folder.path().join("door.toml")).unwrap();
    let by_library = Campaign::new().all_faults().runs(500).run(&door).unwrap().to_json();
    assert_eq!(by_library["coverage"], json["coverage"]);
    let replayed = folder
        .faultrig(&["run", json["properties"][0]["replay"].as_str().unwrap(), "--json"])
        .json();
    assert_eq!(replayed["properties"][0]["verdict"], "fail");
}

#[test]
fn explore_bounds_what_is_added_and_coverage_names_what_was_never_reached() {
    let scenario = load(
        "duration = '10s'
        controller.n = { kind = 'nces', inputs = { go = 'event', x = 'condition' }, places = { a = 1, b = 0 }, transition = { t = { on = 'go' }, never = { from = 'b' } } }
        fault = { one = { target = 'n.x', kind = 'inverted' }, two = { target = 'n.x', kind = 'inverted' }, other = { target = 'n', kind = 'crash' } }
        explore = { faults = ['one', 't*'], max_faults = 1, requests = ['n.go'], max_requests = 2 }
        [property]
        alone.assert = 'always not (active(one) and active(two) or active(other))'
        twice.assert = 'always count(n.t) <= 2'
        once = { assert = 'always count(n.t) <= 1', expect = 'fail' }
        vacuous.assert = 'always (n.b -> false)'",
    );
    let outcome = Campaign::new().runs(500).run(&scenario).unwrap();
    assert!(outcome.ok(), "{outcome}");
    assert_eq!(outcome.verdict("vacuous"), Some(Verdict::Untested));
    assert_eq!(property(&outcome, "once")["injections"], json!(["n.go at 0s", "n.go at 0s"]));
    let coverage = &outcome.to_json()["coverage"];
    assert_eq!(coverage["transitions"]["missed"], json!(["n.never"]));
    assert_eq!(coverage["triggers"]["missed"], json!(["vacuous"]));
    assert_eq!(
        (&coverage["faults"]["reached"], &coverage["fault_pairs"]["total"]),
        (&json!(2), &json!(0))
    );
}

#[test]
fn one_inconclusive_run_is_no_pass() {
    let scenario = load(
        "duration = '10s'
        plant.c = { kind = 'cylinder' }
        wire.'c.extend' = true
        stimulus = { at = '1s', every = '1s', set = { 'c.retract' = false } }
        fault.jam = { target = 'c', kind = 'jam' }
        property.arrives.assert = 'eventually c.at_end'",
    );
    let outcome = Campaign::new().runs(250).run(&scenario).unwrap();
    assert_eq!((outcome.verdict("arrives"), outcome.ok()), (Some(Verdict::Inconclusive), false));
}

#[test]
fn a_fault_that_keeps_a_step_from_settling_is_an_error_with_a_replay() {
    let folder = Folder::new();
    folder.write(
        "s.toml",
        "format = 1\nduration = '1s'
        controller.n = { kind = 'nces', inputs.x = 'condition', places.p = 1, transition.spin = { if = ['p', 'x'] } }
        fault.f = { target = 'n.x', kind = 'inverted' }
        property.p.assert = 'always n.p'",
    );
    let ran = folder.faultrig(&["campaign", "s.toml", "--runs", "4", "--json"]);
    ran.assert_ends(2, &["never settles", "it takes f at 0s"]);
    folder
        .faultrig(&["run", ran.json()["halt_replay"].as_str().unwrap()])
        .assert_ends(2, &["never settles"]);
}

#[test]
fn bad_requests_are_refused_before_the_first_run() {
    let folder = Folder::new();
    folder.write("door.toml", DOOR);
    folder.write("file", "");
    for (options, cause) in [
        (&["--set", "explore.faults=['dr*']"][..], "`dr*` matches no fault"),
        (&["--set", "explore.requests=['door.at_end']"], "is not an input"),
        (&["--set", "explore.requests={'door.extend'='open'}"], "type mismatch"),
        (&["--shard", "0/4"], "I from 1 to N"),
        (&["--shard", "5/4"], "I from 1 to N"),
        (&["--shard", "3"], "as in 3/16"),
        (&["--jobs", "0"], "--jobs"),
        (&["--out", "file/out"], "cannot write `file/out`"),
    ] {
        // So many runs would never end.
        let arguments = [&["campaign", "door.toml", "--runs", "1000000000000"], options].concat();
        folder.faultrig(&arguments).assert_ends(2, &[cause]);
    }
}

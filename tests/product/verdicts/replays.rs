//! A replay runs on past its violation, so that a repair which only delays the failure is no repair.

use std::fs;

use super::{faultrig, folder_with, gaps, property, verdicts};
use crate::harness::{Folder, project};

/// Once the sensor has failed, the heater goes on for `delay` and then overheats.
fn heater(delay: &str) -> String {
    format!(
        "duration = '1min'
        fault.sensor-fails = {{ target = 'n.cold', kind = 'stuck', value = true }}
        explore = {{}}
        property.stays-cool.assert = 'always not n.hot'
        [controller.n]
        kind = 'nces'
        inputs.cold = 'condition'
        places = {{ fine = 1, hot = 0 }}
        transition.overheat = {{ from = 'fine', to = 'hot', if = 'cold', after = '{delay}' }}"
    )
}

const SEARCHES: [&str; 2] = ["verify s.toml --out out", "campaign s.toml --runs 50 --out out"];
const REPLAY: &str = "run out/s.stays-cool.replay.toml";

#[test]
fn a_repair_that_only_delays_the_failure_still_fails_the_replay() {
    for search in SEARCHES {
        let folder = folder_with(&heater("1s"));
        assert_eq!(faultrig(&folder, search).status, 1);
        folder.write("s.toml", format!("format = 1\n{}", heater("20s")));
        let replayed = faultrig(&folder, REPLAY).json();
        assert_eq!(verdicts(&replayed), ["fail"], "{search}");
        assert_eq!(replayed["replay_of"], serde_json::json!(["stays-cool"]));
        folder.write("s.toml", format!("format = 1\n{}", heater("2min")));
        assert_eq!(verdicts(&faultrig(&folder, REPLAY).json()), ["pass"], "{search}");
    }
}

#[test]
fn a_replay_follows_its_scenario_to_a_longer_duration() {
    let folder = folder_with(&heater("1s"));
    faultrig(&folder, SEARCHES[0]);
    folder.write("s.toml", format!("format = 1\n{}", heater("2min").replace("1min", "3min")));
    assert_eq!(verdicts(&faultrig(&folder, REPLAY).json()), ["fail"]);
}

#[test]
fn a_violation_after_the_duration_is_still_replayed() {
    let folder = folder_with(&heater("2min"));
    faultrig(&folder, SEARCHES[0]);
    let replayed = property(&faultrig(&folder, REPLAY).json(), "stays-cool");
    assert_eq!(replayed["verdict"], "fail");
    assert!(replayed["at_ns"].as_u64().unwrap() >= 120_000_000_000);
}

#[test]
fn a_replay_whose_property_is_gone_has_a_gap() {
    let folder = folder_with(&heater("1s"));
    faultrig(&folder, SEARCHES[0]);
    let renamed = heater("2min").replace("stays-cool", "cool");
    folder.write("s.toml", format!("format = 1\n{renamed}"));
    assert_eq!(gaps(&faultrig(&folder, REPLAY).json()), ["property-untested: stays-cool"]);
}

/// `expected.json` has what release 1 printed for each file.
#[test]
fn the_replays_and_recordings_of_release_1_keep_their_verdicts_and_traces() {
    let stored = project("tests/stored/replays-1");
    let expected = fs::read_to_string(format!("{stored}/expected.json")).unwrap();
    let expected: serde_json::Map<_, _> = serde_json::from_str(&expected).unwrap();
    assert_eq!(expected.len(), 4);
    for (file, then) in expected {
        let now = Folder::new().faultrig(&["run", &format!("{stored}/{file}"), "--json"]).json();
        assert_eq!(serde_json::json!(verdicts(&now)), then["verdicts"], "{file}");
        assert_eq!((&now["trace_hash"], &now["end_ns"]), (&then["trace_hash"], &then["end_ns"]));
    }
}

//! Faults that come again: `times`, `repeat` and a list `at`.

use super::{faultrig, folder_with, gaps, verdicts};
use crate::harness::{assert_refused, changes_within, load, load_with};

/// A net that counts how often its input has come on, and a fault of that input.
fn loose_contact(keys: &str) -> String {
    format!(
        "duration = '10s'
        [controller.n]
        kind = 'nces'
        inputs.x = 'condition'
        places = {{ off = 1, on = 0, seen = 0 }}
        transition.rise = {{ from = 'off', to = ['on', 'seen'], if = 'x' }}
        transition.fall = {{ from = 'on', to = 'off', unless = 'x' }}
        [fault.loose]
        target = 'n.x'
        kind = 'inverted'
        {keys}\n"
    )
}

#[test]
fn a_scheduled_fault_comes_again_from_one_beginning_to_the_next() {
    for (keys, expected) in [
        ("at = '1s'\nrepeat = '4s'", "1s=true 1.5s=false 5s=true 5.5s=false 9s=true 9.5s=false"),
        ("at = '1s'\nrepeat = '4s'\ntimes = 2", "1s=true 1.5s=false 5s=true 5.5s=false"),
        ("at = ['1s', '2s', '7s']", "1s=true 1.5s=false 2s=true 2.5s=false 7s=true 7.5s=false"),
        ("at = '1s'", "1s=true 1.5s=false"),
    ] {
        let scenario = load(&loose_contact(&format!("for = '500ms'\n{keys}")));
        assert_eq!(changes_within(10, &scenario, 0, "n.x"), expected, "{keys}");
    }
}

#[test]
fn a_search_begins_a_fault_as_often_as_times_and_max_faults_allow() {
    let properties = "[property]
        a.assert = 'always n.seen < 2'
        b.assert = 'always n.seen < 3'
        c.assert = 'always n.seen < 4'";
    for (times, explore, expected) in [
        (1, "", ["pass", "pass", "pass"]),
        (3, "", ["fail", "fail", "pass"]),
        (3, "max_faults = 2", ["fail", "pass", "pass"]),
    ] {
        let keys = format!("for = '10ms..20ms'\ntimes = {times}\n[explore]\n{explore}");
        let folder = folder_with(&(loose_contact(&keys) + properties));
        for command in ["verify s.toml --out out", "campaign s.toml --runs 400 --out out"] {
            let result = faultrig(&folder, command).json();
            assert_eq!(verdicts(&result), expected, "{command} with {keys}");
            assert!(gaps(&result).is_empty(), "{result}");
            if expected[1] == "fail" {
                let replayed = faultrig(&folder, "run out/s.b.replay.toml").json();
                assert_eq!(verdicts(&replayed), expected, "the replay of {command}");
            }
        }
    }
}

#[test]
fn verify_follows_a_fault_that_repeats() {
    let keys = "for = '1s'\nat = '1s'\nrepeat = '2s..3s'\ntimes = 3
        [property]
        a.assert = 'eventually[0s, 7s] n.seen == 3'
        b.assert = 'eventually[0s, 6.9s] n.seen == 3'
        c.assert = 'always n.seen <= 3'";
    let proof = faultrig(&folder_with(&loose_contact(keys)), "verify s.toml").json();
    assert_eq!(verdicts(&proof), ["pass", "fail", "pass"]);
}

#[test]
fn a_recurrence_that_cannot_be_meant_is_refused() {
    for (keys, words) in [
        ("times = 2", "lasts for good"),
        ("at = '1s'\nrepeat = '2s'", "lasts for good"),
        ("at = '1s'\nfor = '2s'\nrepeat = '2s'", "must be longer than the 2s"),
        ("at = ['2s', '1s']\nfor = '1ms'", "must be in order"),
        ("at = ['1s', '2s']\nfor = '1ms'\nrepeat = '2s'", "not both"),
        ("for = '1ms'\ntimes = 0", "10000"),
        ("for = '1ms'\ntimes = 10001", "10000"),
    ] {
        assert_refused(load_with(&[], &loose_contact(keys)), &[words, "test.toml:"]);
    }
}

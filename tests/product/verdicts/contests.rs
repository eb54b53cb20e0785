//! Whichever of two parts wins a contest within a round, its name is not the reason.

use std::collections::BTreeSet;

use super::{faultrig, folder_with, verdicts};
use crate::harness::{load, number, project};
use crate::verify::assert_verdicts;

/// Two arms reach for the only piece in the same step.
fn two_arms(first: &str, second: &str) -> String {
    format!(
        "duration = '10s'
        [plant]
        stack = {{ kind = 'feeder', pieces = 1 }}
        {first} = {{ kind = 'converter', from = 'stack.out', to = 'left.inlet' }}
        {second} = {{ kind = 'converter', from = 'stack.out', to = 'right.inlet' }}
        left.kind = 'storage'
        right.kind = 'storage'
        [wire]
        'stack.push' = true
        '{first}.carry' = 'stack.at_end'
        '{second}.carry' = 'stack.at_end'\n"
    )
}

#[test]
fn verify_lets_each_arm_have_the_piece_under_any_names() {
    for (first, second) in [("a", "z"), ("z", "a")] {
        assert_verdicts(
            &two_arms(first, second),
            "fail always left.pieces == 0
            fail always right.pieces == 0
            pass always left.pieces + right.pieces <= 1
            pass eventually left.pieces + right.pieces == 1",
        );
    }
}

#[test]
fn each_of_three_arms_can_win() {
    let third = "[plant]
        m = { kind = 'converter', from = 'stack.out', to = 'middle.inlet' }
        middle.kind = 'storage'";
    let model = two_arms("a", "z").replace("[plant]", third) + "'m.carry' = 'stack.at_end'";
    assert_verdicts(
        &model,
        "pass EF left.pieces == 1\npass EF middle.pieces == 1\npass EF right.pieces == 1",
    );
}

#[test]
fn the_seed_of_a_run_decides_who_wins() {
    let scenario = load(&two_arms("a", "z"));
    let left: BTreeSet<u64> =
        (0..20).map(|seed| number(&scenario.run(seed).unwrap(), "left.pieces")).collect();
    assert_eq!(left, BTreeSet::from([0, 1]));
}

#[test]
fn a_campaign_finds_each_winner_and_its_replay_has_the_same_under_any_seed() {
    let properties = "[property]
        left.assert = 'always left.pieces == 0'
        right.assert = 'always right.pieces == 0'";
    let folder = folder_with(&(two_arms("a", "z") + properties));
    let campaign = faultrig(&folder, "campaign s.toml --runs 50 --out out").json();
    assert_eq!(verdicts(&campaign), ["fail", "fail"]);
    for (name, expected) in [("left", ["fail", "pass"]), ("right", ["pass", "fail"])] {
        for seed in 0..4 {
            let replayed =
                faultrig(&folder, &format!("run out/s.{name}.replay.toml --seed {seed}"));
            assert_eq!(verdicts(&replayed.json()), expected);
        }
    }
}

#[test]
fn a_replay_that_lists_no_contests_goes_by_name_as_when_it_was_stored() {
    let scenario = load(&(two_arms("a", "z") + "[replay]\nrest = 'seed'"));
    for seed in 0..10 {
        assert_eq!(number(&scenario.run(seed).unwrap(), "left.pieces"), 1);
    }
}

#[test]
fn a_fault_that_may_lose_one_of_two_messages_of_one_round_may_lose_either() {
    let agent = project("scenarios/proofs/machine.toml");
    // `a` asks both of the others at once, and the link loses the first message that it is given.
    let model = format!(
        "plant.network = {{ kind = 'link', latency = '2ms' }}
        controller = {{ a.file = '{agent}', b.file = '{agent}', c.file = '{agent}' }}
        stimulus = [{{ at = '1s', set = {{ 'a.wanted' = 'Fast' }} }}]
        fault.lossy = {{ target = 'network', kind = 'drop', at_most = 1, at = '0s' }}"
    );
    assert_verdicts(
        &model,
        "fail always[0s, 1003ms] not b.negotiating\nfail always[0s, 1003ms] not c.negotiating",
    );
}

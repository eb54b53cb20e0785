//! Paths on which time stands still: fairness excludes those alone, and they prove nothing.

use serde_json::json;

use super::{faultrig, folder_with, property, verdicts};
use crate::verify::assert_verdicts;

/// A transition that can fire for ever in no time, beside a cylinder that needs time.
const SPINS: &str = "duration = '2s'
    plant.ram.kind = 'cylinder'
    wire.'ram.extend' = true
    controller.n = { kind = 'nces', firing = 'single', places.p = 1, transition.spin = { from = 'p', to = 'p' } }\n";

#[test]
fn fairness_keeps_a_path_on_which_an_interrupted_stroke_never_ends() {
    // The net turns the slide round before it can arrive anywhere, for ever.
    let hunts = "plant.slide = { kind = 'cylinder', stroke = '2s' }
        wire = { 'slide.extend' = 'n.out', 'slide.retract' = 'n.home' }
        [controller.n]
        kind = 'nces'
        outputs = { out = ['start', 'right'], home = 'left' }
        places = { start = 1, left = 0, right = 0 }
        transition.a = { from = 'start', to = 'left', after = '1s' }
        transition.b = { from = 'left', to = 'right', after = '200ms..201ms' }
        transition.c = { from = 'right', to = 'left', after = '200ms..201ms' }
        [property.stops]
        assert = 'eventually not slide.moving'";
    let proof = faultrig(&folder_with(hunts), "verify s.toml --fair").json();
    assert_ne!(verdicts(&proof), ["pass"], "{proof}");
}

#[test]
fn fairness_keeps_a_path_on_which_a_timer_from_zero_is_started_again_and_again() {
    // `give_up` may take up to 3 s, and loses its token after each second.
    let model = "[controller.n]
        kind = 'nces'
        places = { p = 1, q = 0, done = 0 }
        transition.away = { from = 'p', to = 'q', after = '1s' }
        transition.back = { from = 'q', to = 'p', after = '1s' }
        transition.give_up = { from = 'p', to = 'done', after = '0s..3s' }";
    assert_verdicts(model, "fail fair eventually n.done\nfail fair AF n.done");
}

#[test]
fn fairness_excludes_a_path_on_which_time_stands_still() {
    let model = "[controller.n]
        kind = 'nces'
        firing = 'single'
        places = { p = 1, done = 0 }
        transition.spin = { from = 'p', to = 'p' }
        transition.leave = { from = 'p', to = 'done' }";
    assert_verdicts(model, "fail eventually n.done\npass fair eventually n.done");
}

#[test]
fn what_does_not_fail_while_time_stands_still_is_inconclusive_and_names_the_loop() {
    let properties = "[property]
        a.assert = 'always not ram.at_end'
        b.assert = 'AG EF n.p'
        c.assert = 'always (n.p -> always[0s, 1s] not ram.at_end)'
        d.assert = 'always not n.spin'";
    let folder = folder_with(&(SPINS.to_owned() + properties));
    for options in ["", "--fair", "--horizon 1s"] {
        let ran = faultrig(&folder, &format!("verify s.toml {options}"));
        let proof = ran.json();
        assert_eq!(verdicts(&proof), ["inconclusive", "inconclusive", "inconclusive", "fail"]);
        assert!(property(&proof, "a")["reason"].as_str().unwrap().contains("n.spin"), "{proof}");
        assert_eq!(ran.status, 1);
    }
}

#[test]
fn time_may_stand_still_only_after_a_while() {
    let model = "plant.ram = { kind = 'cylinder', stroke = '2s' }
        wire.'ram.extend' = true
        [controller.n]
        kind = 'nces'
        firing = 'single'
        places = { p = 1, q = 0 }
        transition.go = { from = 'p', to = 'q', after = '1s' }
        transition.spin = { from = 'q', to = 'q' }";
    assert_verdicts(model, "inconclusive always not ram.at_end");
}

#[test]
fn time_stands_still_in_a_loop_that_stops_a_timer_and_starts_it_again() {
    for first in ["a = 1, b = 0", "a = 0, b = 1"] {
        let model = format!(
            "[controller.n]
            kind = 'nces'
            firing = 'single'
            places = {{ {first}, late = 0 }}
            transition.there = {{ from = 'a', to = 'b' }}
            transition.back = {{ from = 'b', to = 'a' }}
            transition.waits = {{ from = 'a', to = 'late', after = '1s' }}"
        );
        assert_verdicts(&model, "inconclusive always not n.late");
        let can_leave = model + "\ntransition.leave = { from = 'b' }";
        assert_verdicts(&can_leave, "pass always not n.late");
    }
}

#[test]
fn a_model_without_timers_needs_no_time() {
    let untimed = SPINS.replace("wire.'ram.extend' = true", "");
    assert_verdicts(&untimed, "pass always n.p\npass always not ram.at_end");
}

#[test]
fn a_counterexample_through_a_range_that_starts_at_zero_replays() {
    // `assert_verdicts` runs the replay of each failure.
    let model = "duration = '1s'
        [controller.n]
        kind = 'nces'
        places = { p = 1, q = 0, never = 0 }
        transition.there = { from = 'p', to = 'q', after = '0s..20ms' }
        transition.back = { from = 'q', to = 'p', after = '0s..10ms' }";
    let outcome = assert_verdicts(
        model,
        "fail always (n.there -> eventually[0s, 45ms] n.never)
        fail eventually[0s, 100ms] n.never
        fail always (n.back -> once[0s, 5ms] n.there)",
    );
    let has_replay = ["p00", "p01", "p02"].map(|name| outcome.replay(name).is_some());
    assert_eq!(json!(has_replay), json!([true, true, true]));
}

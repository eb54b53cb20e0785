//! Dense time: ranges, windows, faults at any moment, and what a state class hides.

use std::fs;

use faultrig::{Duration, Loader, Verdict, Verifier};
use serde_json::json;

use super::{assert_verdicts, verified, verified_by};
use crate::harness::{KNOWN_BAD, RACE, known_bad, project};

/// It starts at 1 s, and each of its two strokes takes 400 to 450 ms.
fn pusher() -> String {
    let text = fs::read_to_string(project("scenarios/pusher.toml")).unwrap();
    text[text.find("[plant").unwrap()..text.find("[fault").unwrap()].into()
}

#[test]
fn windows_are_exact_to_the_nanosecond() {
    assert_verdicts(
        &pusher(),
        "pass always (cycle.start -> eventually[0s, 900ms] cycle.done)
        fail always (cycle.start -> eventually[0s, 899999us] cycle.done)
        fail always (cycle.start -> eventually[0s, 899999999ns] cycle.done)
        pass always (cycle.start -> eventually[800ms, 900ms] cycle.done)
        fail always (cycle.start -> eventually[800000001ns, 900ms] cycle.done)
        pass always (cycle.start -> always[0s, 799999999ns] not cycle.done)
        fail always (cycle.start -> always[0s, 800ms] not cycle.done)
        pass always (cycle.done -> once[800ms, 900ms] cycle.start)
        fail always (cycle.done -> once[0s, 899ms] cycle.start)
        pass always (cycle.done -> historically[1ns, 800ms] not cycle.idle)
        fail always (cycle.done -> historically[1ns, 801ms] not cycle.idle)
        pass always (cycle.start -> cycle.pushing until[400ms, 450ms] cycle.returning)
        pass always (cycle.returning -> cycle.returning since[0s, 450ms] cycle.turn)
        fail always (cycle.returning -> cycle.returning since[0s, 449ms] cycle.turn)
        pass always (cycle.turn -> once[400ms, 450ms] cycle.start and eventually[400ms, 450ms] cycle.done)
        pass eventually[1.8s, 1.9s] cycle.done
        fail always[1.85s, 5s] cycle.idle
        pass always[1.9s, 5s] cycle.idle
        fail always (cycle.idle -> once[0s, 1h] cycle.start or eventually[0s, 1s] cycle.start)
        pass E (eventually[0s, 1.8s] cycle.done)
        fail E (eventually[0s, 1.799s] cycle.done)
        untested always (pusher.broken -> eventually[0s, 1s] cycle.done)
        untested always (cycle.start -> eventually[0s, 1s] always[0s, 1s] cycle.idle)",
    );
}

#[test]
fn a_total_strictly_inside_the_range_is_found_and_replays() {
    // The ends of the strokes give totals of 800, 850 and 900 ms.
    let outcome = assert_verdicts(
        &pusher(),
        "fail always (cycle.start -> always[820ms, 830ms] not cycle.done)",
    );
    assert_eq!(outcome.to_json()["properties"][0]["at_ns"], 1_820_000_000);
}

#[test]
fn simultaneous_timers_go_in_every_order() {
    assert_verdicts(RACE, "pass EF n.late\npass EG n.p\nfail always n.p\nfail eventually n.late");
}

#[test]
fn timers_of_one_net_fire_together_when_they_are_due_together() {
    let net = |first: &str| {
        format!(
            "controller.n = {{ kind = 'nces', places = {{ a = 1, b = 1 }}, transition = {{ s = {{ from = 'a', after = '{first}' }}, t = {{ from = 'b', after = '2s..3s' }} }} }}"
        )
    };
    assert_verdicts(
        &net("1s..2s"),
        "pass EF (n.s and n.t)\nfail EF (n.t and n.a)\npass always (n.s and n.b -> always[0s, 0s] n.b)",
    );
    assert_verdicts(&net("1s..1.9s"), "fail EF (n.s and n.t)");
}

#[test]
fn a_fault_may_come_at_any_moment_or_never() {
    let model =
        pusher() + "[fault.jam]\ntarget = 'pusher'\nkind = 'jam'\n[explore]\nfaults = ['jam']";
    assert_verdicts(
        &model,
        "fail eventually active(jam)
        fail fair eventually active(jam)
        fail always not (deadlock and not active(jam))
        pass EF (active(jam) and count(cycle.done) == 1)
        fail always (rose(active(jam)) -> not once[123ms, 124ms] cycle.turn)
        pass AG (cycle.done -> deadlock)
        fail always (cycle.done -> deadlock)
        pass always (cycle.start -> eventually[0s, 900ms] (cycle.done or active(jam)))",
    );
    // Without `[explore]` it stays dormant, and the summary says so.
    let outcome = assert_verdicts(
        &model.replace("[explore]\nfaults = ['jam']", ""),
        "pass eventually cycle.done",
    );
    assert!(
        outcome.to_string().contains("left out, as `[explore]` does not name them: jam"),
        "{outcome}"
    );
}

#[test]
fn nested_ctl_tells_apart_the_states_of_one_class() {
    // `tick` comes between 0 and 2 s, and `race` 1 s after it. That beats `limit` at 2.5 s only if the
    // tick came by 1.5 s. The one class after the tick has both successors.
    let model = "[controller]
        a = { kind = 'nces', places = { first = 1, second = 0 }, transition = { tick = { from = 'first', to = 'second', after = '0s..2s' }, race = { from = 'second', after = '1s' } } }
        b = { kind = 'nces', places.open = 1, transition.limit = { from = 'open', after = '2.5s' } }";
    let table = "fail AG (a.second and b.open -> EF (not a.second and b.open))
        pass EF (a.second and b.open and AX not b.open)
        pass EF (a.second and b.open and AX b.open)
        pass EF (a.second and EX b.open and EX not b.open)
        pass AG (a.first -> EF (not a.first and not a.second and b.open))
        pass AG (a.tick -> EX (a.race or b.limit))";
    assert_verdicts(model, table);
    assert_verdicts(
        &model.replace("0s..2s", "0s..1.5s"),
        "pass AG (a.second and b.open -> EF (not a.second and b.open))",
    );
}

#[test]
fn a_reversed_stroke_is_refined_and_never_gives_a_failure_that_is_none() {
    // It is out for 200 to 300 ms of a stroke of 1 s, and takes as long to come home.
    let model = "plant.c = { kind = 'cylinder', acting = 'spring-return', stroke = '1s' }
        controller.n = { kind = 'nces', outputs.out = 'p', places.p = 1, transition.drop = { from = 'p', after = '200ms..300ms' } }
        wire.'c.extend' = 'n.out'";
    let outcome = assert_verdicts(
        model,
        "pass always (n.drop -> eventually[0s, 1s] c.at_home)
        pass always (n.drop -> eventually[180ms, 320ms] c.at_home)
        fail always (n.drop -> eventually[0s, 280ms] c.at_home)
        inconclusive always (n.drop -> eventually[0s, 300ms] c.at_home)
        inconclusive AG EF c.at_home",
    );
    assert_eq!(outcome.to_json()["approximate"], true);
    let exact = assert_verdicts(
        &model.replace("200ms..300ms", "300ms"),
        "pass always (n.drop -> eventually[300ms, 300ms] c.at_home)\npass AG EF c.at_home",
    );
    assert_eq!(exact.to_json()["approximate"], false);
}

const SHUTTLE: &str = "plant.c = { kind = 'cylinder', stroke = '1s..2s' }
    plant.d = { kind = 'cylinder', stroke = '700ms' }
    [controller]
    m = { kind = 'nces', inputs = { home = 'condition', end = 'condition' }, outputs = { go = 'out', back = 'in' }, places = { out = 1, in = 0 }, transition = { turn = { from = 'out', to = 'in', if = 'end' }, again = { from = 'in', to = 'out', if = 'home' } } }
    n = { kind = 'nces', inputs = { home = 'condition', end = 'condition' }, outputs = { go = 'out', back = 'in' }, places = { out = 1, in = 0 }, transition = { turn = { from = 'out', to = 'in', if = 'end' }, again = { from = 'in', to = 'out', if = 'home' } } }
    [wire]
    c = { extend = 'm.go', retract = 'm.back' }
    d = { extend = 'n.go', retract = 'n.back' }
    m = { home = 'c.at_home', end = 'c.at_end' }
    n = { home = 'd.at_home', end = 'd.at_end' }";

#[test]
fn an_endless_failure_replays_as_a_loop_that_recurs() {
    let outcome = assert_verdicts(
        SHUTTLE,
        "fail eventually always m.out
        pass always eventually m.turn
        pass always eventually[0s, 4s] m.turn
        fail always eventually[0s, 3.9s] m.turn
        pass always count(m.turn) - count(m.again) <= 1
        fail always count(m.turn) < 5
        pass AG (m.out -> EF not m.out)",
    );
    let failure = &outcome.to_json()["properties"][0];
    let lap_ns = failure["at_ns"].as_u64().unwrap() - failure["loop_from_ns"].as_u64().unwrap();
    // The fixed shuttle is back where it was only after a multiple of 1.4 s.
    assert!(lap_ns > 0 && lap_ns.is_multiple_of(1_400_000_000), "{outcome}");
}

#[test]
fn a_loop_that_does_not_recur_proves_nothing() {
    let replay = |steps: u32| {
        let text = format!(
            "{SHUTTLE}\n[property.p]\nassert = 'eventually false'\n[replay]\nrest = 'shortest'\nloop_from = 0\nsteps = {steps}"
        );
        crate::harness::run(&text.replace("700ms", "1s")).verdict("p")
    };
    assert_eq!((replay(4), replay(3)), (Some(Verdict::Fail), Some(Verdict::Inconclusive)));
}

#[test]
fn a_window_in_which_time_stands_still_is_no_pass() {
    let model = "controller.n = { kind = 'nces', firing = 'single', places = { p = 1, q = 0 }, transition.spin = { from = 'p', to = 'p' } }";
    assert_verdicts(model, "inconclusive eventually[0s, 1s] n.q");
}

#[test]
fn a_horizon_bounds_what_a_pass_covers() {
    let text = format!(
        "{SHUTTLE}\n[property]\nfew.assert = 'always count(m.turn) < 5'\nlive.assert = 'always eventually m.turn'"
    );
    // The fifth turn comes after nine strokes, of 1 s at least.
    let within = |ms| verified_by(Verifier::new().horizon(Duration::from_millis(ms)), &text);
    assert_eq!(
        (within(8_999).verdict("few"), within(9_000).verdict("few")),
        (Some(Verdict::Pass), Some(Verdict::Fail))
    );
    assert_eq!(within(9_000).verdict("live"), Some(Verdict::Inconclusive));
    assert_eq!(within(9_000).to_json()["covers"]["horizon_ns"], 9_000_000_000_u64);
}

#[test]
fn nothing_passes_or_fails_for_what_lies_past_the_horizon() {
    let model = "controller.c = { kind = 'nces', places = { a = 1, b = 0 }, transition.t = { from = 'a', to = 'b', after = '5s' } }";
    for (formula, verdict) in [
        ("eventually[0s, 1s] c.b", Verdict::Fail),
        ("always[1s, 1s] c.b", Verdict::Fail),
        ("always c.a", Verdict::Pass),
        ("eventually[0s, 4s] c.b", Verdict::Inconclusive),
        ("always (c.a -> next false)", Verdict::Inconclusive),
        ("EF c.b or EF c.t", Verdict::Inconclusive),
    ] {
        let outcome = verified_by(
            Verifier::new().horizon(Duration::from_millis(1_000)),
            &format!("{model}\nproperty.p.assert = '{formula}'"),
        );
        assert_eq!(outcome.verdict("p"), Some(verdict), "{formula}");
    }
}

#[test]
fn a_window_of_no_length_takes_in_the_earlier_steps_of_its_instant() {
    let model = "controller.c = { kind = 'nces', firing = 'single', places = { a = 1, b = 0 }, transition = { t = { from = 'a', to = 'b', after = '1s' }, u = { from = 'b' } } }";
    assert_verdicts(
        model,
        "fail always (c.u -> not once[0s, 0s] c.t)
        pass always (c.u -> once[0s, 0s] c.t)
        fail always (c.u -> historically[0s, 0s] not c.t)
        pass (eventually count(c.t) > 0) -> eventually[0s, 1s] c.a",
    );
}

#[test]
fn fairness_lets_no_loop_pass_over_a_timer_that_is_due() {
    let model = "[controller]
        s = { kind = 'nces', firing = 'single', places = { w = 1, p = 0 }, transition = { go = { from = 'w', to = 'p', after = '1s' }, spin = { from = 'p', to = 'p' } } }
        c = { kind = 'nces', places = { a = 1, b = 0 }, transition.t = { from = 'a', to = 'b', after = '1s' } }";
    assert_verdicts(model, "fail eventually c.b\npass fair eventually c.b");
}

#[test]
fn the_counts_are_of_the_model_alone() {
    let counts = |properties: &str| {
        let json = verified(&format!("{}{properties}", pusher())).to_json();
        [&json["states"], &json["transitions"], &json["deadlocks"]].map(Clone::clone)
    };
    // Waiting, pushing, returning, finished.
    assert_eq!(counts(""), [json!(4), json!(3), json!(1)]);
    assert_eq!(
        counts(
            "[property.p]\nassert = 'always (count(cycle.done) < 9 -> eventually[0s, 1min] cycle.idle)'"
        ),
        counts("")
    );
}

#[test]
fn the_line_and_its_agents_are_proved() {
    for name in ["light1", "medium", "high", "two-faults", "two-agents", "three-agents"] {
        let scenario =
            Loader::new().load(project(&format!("scenarios/proofs/{name}.toml"))).unwrap();
        let outcome = Verifier::new().run(&scenario).unwrap();
        let json = outcome.to_json();
        assert!(
            outcome.ok()
                && json["properties"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .all(|property| property["verdict"] == "pass"),
            "{outcome}"
        );
    }
}

#[test]
fn the_published_protocol_has_its_race_with_three_agents_too() {
    let loader = ["a", "b", "c"].iter().fold(Loader::new(), |loader, agent| {
        loader.set(format!("controller.{agent}.protocol=published"))
    });
    let scenario = loader
        .set("fault.lossy.at_most=0")
        .load(project("scenarios/proofs/three-agents.toml"))
        .unwrap();
    assert_eq!(
        Verifier::new().run(&scenario).unwrap().verdict("composition-is-allowed"),
        Some(Verdict::Fail)
    );
}

#[test]
fn every_known_bad_controller_is_caught() {
    for (name, property) in KNOWN_BAD {
        assert_eq!(
            Verifier::new().run(&known_bad(name)).unwrap().verdict(property),
            Some(Verdict::Fail),
            "{name}"
        );
    }
    assert!(Verifier::new().run(&known_bad("press")).unwrap().ok());
}

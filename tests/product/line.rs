//! The FESTO and EnAS case study. The expected modes and messages are those of its paper.

use faultrig::{Loader, Outcome, Scenario, Verdict};
use serde_json::json;

use crate::harness::{Folder, load, number, project, sets};

const SEEDS: u64 = 200;
const FAULTS: [&str; 4] = ["dr1-Down", "dr2-Down", "jacks1-Down", "jacks2-Down"];
const COMPOSITIONS: [(&str, &str); 8] = [
    ("Light1", "Policy1"),
    ("Light1", "Policy2"),
    ("Light2", "Policy1"),
    ("Light2", "Policy2"),
    ("Medium", "Policy1"),
    ("Medium", "Policy2"),
    ("Medium", "Policy3"),
    ("High", "Policy3"),
];

fn shipped(name: &str) -> Scenario {
    Loader::new().load(project(&format!("scenarios/festo-enas/{name}.toml"))).unwrap()
}

/// The line with twelve pieces, until it comes to rest. Each fault comes anywhere in the first 40 s,
/// which is from before the first piece to several whole cycles of every mode.
fn line((festo, enas): (&str, &str), faults: &[&str], more: &str) -> Scenario {
    let faults: String =
        faults.iter().map(|fault| format!("fault.{fault}.at = '0s..40s'\n")).collect();
    load(&format!(
        "include = ['builtin:festo-enas']\nplant.feeder.pieces = 12\ncontroller.festo.initial = '{festo}'\ncontroller.enas.initial = '{enas}'\n{faults}{more}"
    ))
}

/// Runs every seed, and checks all invariants in each.
fn outcomes(scenario: &Scenario, seeds: u64) -> impl Iterator<Item = Outcome> + '_ {
    (0..seeds)
        .map(|seed| scenario.run(seed).unwrap())
        .inspect(|outcome| assert!(outcome.ok(), "{outcome}"))
}

fn modes(outcome: &Outcome) -> [String; 2] {
    ["festo.mode", "enas.mode"]
        .map(|signal| outcome.value(signal).unwrap().as_str().unwrap().to_owned())
}

/// Every piece is stored or was bad, but for one in the hand of a broken jack or waiting for a second.
fn assert_finished_the_stack(outcome: &Outcome) {
    let held = number(outcome, "j1.hand") + number(outcome, "j2.hand");
    let waiting = if modes(outcome)[1] == "Policy3" { number(outcome, "belt.j2") } else { 0 };
    assert!(held <= 1 && waiting <= 1, "{outcome}");
    assert_eq!(
        number(outcome, "storage.pieces") + number(outcome, "tester.rejected") + held + waiting,
        12,
        "{outcome}"
    );
}

#[test]
fn with_enas_preferring_policy2_a_broken_drill_1_gives_the_published_exchange() {
    for outcome in outcomes(
        &line(("Light1", "Policy1"), &["dr1-Down"], "controller.enas.prefer = ['Policy2']"),
        SEEDS,
    ) {
        assert_eq!(modes(&outcome), ["Light2", "Policy2"]);
        let text = outcome.to_string();
        let exchange = ["request(Light2)", "possible_reconfigure(Policy2)", "apply(Policy2)"]
            .map(|message| text.find(message).unwrap());
        assert!(exchange.is_sorted());
        assert_eq!(
            outcome.to_json()["messages"],
            json!({ "request": 1, "possible_reconfigure": 1, "apply": 1, "ack": 1 })
        );
        assert_finished_the_stack(&outcome);
    }
}

#[test]
fn without_a_preference_enas_accepts_and_stays() {
    for outcome in outcomes(&line(("Light1", "Policy1"), &["dr1-Down"], ""), SEEDS) {
        assert_eq!(modes(&outcome), ["Light2", "Policy1"]);
        assert_eq!(outcome.to_json()["messages"]["accept"], 1);
    }
}

#[test]
fn in_medium_a_broken_drill_2_leads_to_light1() {
    for policy in ["Policy1", "Policy2", "Policy3"] {
        for outcome in outcomes(&line(("Medium", policy), &["dr2-Down"], ""), SEEDS) {
            assert_eq!(modes(&outcome)[0], "Light1");
            assert_finished_the_stack(&outcome);
        }
    }
}

#[test]
fn a_broken_jack_1_leads_to_policy2_and_out_of_high() {
    for start in [("Light1", "Policy1"), ("Medium", "Policy3"), ("High", "Policy3")] {
        for outcome in outcomes(&line(start, &["jacks1-Down"], ""), SEEDS) {
            let [festo, enas] = modes(&outcome);
            assert!(festo != "High" && enas == "Policy2", "{outcome}");
            assert_finished_the_stack(&outcome);
        }
    }
}

#[test]
fn with_both_drills_or_both_jacks_down_production_stops() {
    for (faults, agent) in [(&FAULTS[..2], "festo"), (&FAULTS[2..], "enas")] {
        let stops = format!(
            "property.stops.assert = 'always (active({}) and active({}) -> always[20s, 1h] not storage.done)'",
            faults[0], faults[1]
        );
        for start in [("Light1", "Policy1"), ("High", "Policy3")] {
            for outcome in outcomes(&line(start, faults, &stops), SEEDS) {
                assert_eq!(outcome.verdict("stops"), Some(Verdict::Pass));
                assert_eq!(outcome.value(&format!("{agent}.running")).unwrap(), false);
                assert_eq!(outcome.to_json()["ended_by"], "deadlock");
            }
        }
    }
}

#[test]
fn production_goes_on_after_every_fault_that_leaves_a_usable_mode() {
    for start in COMPOSITIONS {
        for fault in FAULTS {
            // Light2 and Policy2 allow no change, so the loss of their own device leaves nothing.
            let is_final = (start.0, fault) == ("Light2", "dr2-Down")
                || (start.1, fault) == ("Policy2", "jacks2-Down");
            for outcome in outcomes(&line(start, &[fault], ""), 40) {
                assert_eq!(
                    outcome.value("festo.running").unwrap() == true
                        && outcome.value("enas.running").unwrap() == true,
                    !is_final,
                    "{outcome}"
                );
                if !is_final {
                    assert_finished_the_stack(&outcome);
                }
            }
        }
    }
}

#[test]
fn a_drill_and_a_jack_may_break_at_the_same_instant() {
    for outcome in outcomes(
        &line(("High", "Policy3"), &[], "fault.dr1-Down.at = '20s'\nfault.jacks1-Down.at = '20s'"),
        SEEDS,
    ) {
        assert_eq!(modes(&outcome), ["Light2", "Policy2"]);
        assert_finished_the_stack(&outcome);
    }
}

#[test]
fn operators_may_change_the_mode_at_any_point_of_the_cycle() {
    let requests = sets("festo.wanted", "0s..15s='Medium' 15s..30s='High' 45s..60s='Light1'")
        + &sets("enas.wanted", "30s..45s='Policy1' 60s..70s='Policy2'");
    for outcome in outcomes(&line(("Light1", "Policy1"), &[], &requests), SEEDS) {
        assert_eq!(modes(&outcome), ["Light1", "Policy2"]);
        assert_finished_the_stack(&outcome);
    }
}

#[test]
fn the_shipped_fault_strikes_in_the_middle_of_a_hole() {
    let mid_hole = "property.mid-hole.assert=always (rose(active(dr1-Down)) -> fell(dr1.cutting) and not dr1.done)";
    let scenario =
        Loader::new().set(mid_hole).load(project("scenarios/festo-enas/dr1-down.toml")).unwrap();
    assert_eq!(scenario.run(scenario.seed()).unwrap().verdict("mid-hole"), Some(Verdict::Pass));
}

#[test]
fn throughput_rises_from_light_to_medium_to_high() {
    // A piece takes 6 s drilling + 2 s cooling in Light, 6 s + 0.3 s lifting + 0.7 s turning in
    // Medium, and 3 s + 2 s in High. The first piece and the last cost about 15 s between them.
    for (name, cycle_s) in [("light1", 8.0), ("medium", 7.0), ("high", 5.0)] {
        for outcome in outcomes(&shipped(name), 10) {
            let share = number(&outcome, "storage.pieces") as f64 / (585.0 / cycle_s);
            assert!((0.94..1.03).contains(&share), "{share}: {outcome}");
            assert_eq!(outcome.value("feeder.empty").unwrap(), false);
        }
    }
}

#[test]
fn crossing_requests_end_in_a_forbidden_composition_only_under_the_published_protocol() {
    let brief = |name: &str| {
        Loader::new()
            .set("duration=45s")
            .load(project(&format!("scenarios/festo-enas/{name}.toml")))
            .unwrap()
    };
    for outcome in outcomes(&brief("crossing-published"), SEEDS) {
        assert_eq!(modes(&outcome), ["Light1", "Policy3"]);
        assert_eq!(outcome.verdict("composition-is-allowed"), Some(Verdict::Fail));
    }
    for outcome in outcomes(&brief("crossing-safe"), SEEDS) {
        let [festo, enas] = modes(&outcome);
        assert!(COMPOSITIONS.contains(&(&festo, &enas)));
    }
}

#[test]
fn each_wrong_controller_is_caught_with_every_seed() {
    for (name, property) in [
        ("caps-an-empty-tin", "stored-pieces-are-good"),
        ("drills-twice", "pieces-are-drilled-once"),
        ("drops-a-piece", "every-piece-is-in-one-place"),
        ("feeds-a-broken-drill", "broken-devices-get-no-work"),
        ("passes-bad-pieces", "stored-pieces-are-good"),
        ("skips-cooling", "drills-cool-down"),
        ("turns-under-the-drill", "nothing-moves-under-a-tool"),
    ] {
        let scenario = shipped(&format!("wrong-controllers/{name}"));
        for seed in 0..10 {
            assert_eq!(
                scenario.run(seed).unwrap().verdict(property),
                Some(Verdict::Fail),
                "{name}, seed {seed}"
            );
        }
    }
}

#[test]
fn every_shipped_scenario_is_as_expected_without_a_warning() {
    let ran = Folder::new().faultrig(&["run", &project("scenarios")]);
    // A run adds no fault, so it leaves untested what a proof says of one.
    let warnings = ran
        .stderr
        .lines()
        .filter(|line| !line.contains("proofs") && !line.contains("one run cannot judge"));
    assert_eq!((ran.status, warnings.count()), (0, 0), "{}{}", ran.stderr, ran.stdout);
}

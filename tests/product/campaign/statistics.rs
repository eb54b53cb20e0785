//! Estimates and histograms.

use faultrig::{Campaign, Verdict};
use serde_json::json;

use crate::harness::load;

#[test]
fn a_probability_comes_from_unsteered_runs_and_its_interval_holds_the_exact_value() {
    // A stroke that is uniform from 1 s to 2 s is over by 1.25 s in a quarter of all runs. Favouring
    // the ends of the range, or adding the jam, would shift that.
    let scenario = load(
        "duration = '5s'
        plant.c = { kind = 'cylinder', stroke = '1s..2s' }
        wire.'c.extend' = true
        fault.jam = { target = 'c', kind = 'jam' }
        [property]
        value.assert = 'P=? [eventually[0s, 1.25s] c.at_end]'
        vacuous.assert = 'P=? [always (c.broken -> false)]'
        above.assert = 'P>=0.2 [eventually[0s, 1.25s] c.at_end]'
        below.assert = 'P>=0.3 [eventually[0s, 1.25s] c.at_end]'
        close.assert = 'P>=0.25 [eventually[0s, 1.25s] c.at_end]'
        extreme.assert = 'Pmax=? [eventually c.at_end]'
        other.assert = 'always not c.broken'",
    );
    let outcome = Campaign::new().runs(8_000).run(&scenario).unwrap();
    let verdicts = ["value", "vacuous", "above", "below", "close", "extreme"]
        .map(|name| outcome.verdict(name).unwrap().name());
    assert_eq!(verdicts, ["pass", "pass", "pass", "fail", "inconclusive", "untested"]);
    let json = outcome.to_json();
    let [.., vacuous, value] = &json["properties"].as_array().unwrap()[..] else { panic!() };
    let [least, most] = [0, 1].map(|end| value["interval"][end].as_f64().unwrap());
    assert!(least < 0.25 && 0.25 < most && most - least < 0.04, "{value}");
    assert_eq!((&vacuous["value"], outcome.failing_runs()), (&json!(1.0), 0));
}

#[test]
fn runs_that_end_undecided_leave_only_bounds() {
    let scenario = load(
        "duration = '1.5s'
        plant.c = { kind = 'cylinder', stroke = '1s..2s' }
        wire.'c.extend' = true
        property.p.assert = 'P=? [eventually c.at_end]'",
    );
    let outcome = Campaign::new().runs(1_000).run(&scenario).unwrap();
    let property = &outcome.to_json()["properties"][0];
    assert_eq!(outcome.verdict("p"), Some(Verdict::Untested));
    assert_eq!((property.get("value"), &property["interval"][1]), (None, &json!(1.0)));
}

#[test]
fn histograms_hold_the_samples_of_all_runs() {
    // A piece every 2 s, the first at 1 s: five in a run, with four times between them.
    let scenario = load(
        "duration = '10s'
        plant.f = { kind = 'feeder', push_time = '1s', return_time = '1s' }
        plant.g = { kind = 'gripper', from = 'f.out', to = 's.inlet', carry_time = '1ms', return_time = '1ms' }
        plant.s = { kind = 'storage' }
        controller.n = { kind = 'nces', inputs = { home = 'condition', end = 'condition' }, outputs.push = 'out', places = { out = 1, back = 0 }, transition = { turn = { from = 'out', to = 'back', if = 'end' }, again = { from = 'back', to = 'out', if = 'home' } } }
        wire = { 'f.push' = 'n.push', 'n.home' = 'f.at_home', 'n.end' = 'f.at_end', 'g.carry' = 'f.out.occupied or g.hand.occupied' }",
    );
    let json = Campaign::new().runs(600).jobs(3).run(&scenario).unwrap().to_json();
    assert_eq!(json["throughput"]["runs"], json!({ "5": 600 }));
    let cycle = &json["latency"]["piece-cycle"];
    assert_eq!((&cycle["count"], &cycle["max_ns"]), (&json!(4 * 600), &json!(2_000_000_000)));
    assert_eq!(json["simulated_ns"], 600 * 10_000_000_000_u64);
}

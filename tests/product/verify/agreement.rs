//! `verify` against runs, on random small timed models.

use faultrig::{Campaign, Verdict};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::random::{formula, model, with_properties};
use super::verified;
use crate::harness::{Tally, for_each_case, load};

/// `verified` has run each counterexample.
#[test]
fn no_run_fails_what_is_proved_and_every_counterexample_replays() {
    let passes = Tally::default();
    let failures = Tally::default();
    let cases = for_each_case(40, (model(), vec(formula(), 6)), |(model, formulas)| {
        let text = with_properties(&model, &formulas);
        let proof = verified(&text);
        let runs = Campaign::new().runs(250).jobs(1).run(&load(&text)).unwrap();
        let json = proof.to_json();
        for (index, formula) in formulas.iter().enumerate() {
            let name = format!("p{index}");
            match proof.verdict(&name).unwrap() {
                Verdict::Fail => {
                    prop_assert!(proof.replay(&name).is_some());
                    failures.add(1);
                }
                Verdict::Inconclusive => {
                    let reason = json["properties"][index]["reason"].as_str().unwrap();
                    let has_cause = json["approximate"] == true || reason.contains("endless path");
                    prop_assert!(has_cause, "{formula}\n{proof}");
                }
                verdict => {
                    let has_failed = runs.verdict(&name) == Some(Verdict::Fail);
                    prop_assert!(!has_failed, "{formula}\n{proof}\n{runs}");
                    passes.add((verdict == Verdict::Pass).into());
                }
            }
        }
        Ok(())
    });
    passes.assert_at_least(cases);
    failures.assert_at_least(cases);
}

#[test]
fn every_state_that_a_run_reaches_is_in_the_graph() {
    let found = Tally::default();
    let ends = vec((0..20_000_u32, any::<u64>()), 8);
    let cases = for_each_case(40, (model(), ends), |(model, ends)| {
        let reached = |&(ms, seed): &(u32, u64)| {
            let outcome = load(&model.replace("25s", &format!("{ms}ms"))).run(seed).unwrap();
            let json = outcome.to_json();
            let values = json["final"].as_object().unwrap().iter();
            let state: Vec<String> = values
                .filter(|(name, _)| !name.ends_with("lost_events"))
                .map(|(name, value)| format!("{name} == {value}").replace('"', ""))
                .collect();
            // And it is there at that time.
            format!("E (eventually[{ms}ms, {ms}ms] ({}))", state.join(" and "))
        };
        let formulas: Vec<String> = ends.iter().map(reached).collect();
        let outcome = verified(&with_properties(&model, &formulas));
        let json = outcome.to_json();
        for property in json["properties"].as_array().unwrap() {
            let is_found = property["verdict"] == "pass";
            let is_excused = property["verdict"] == "inconclusive" && json["approximate"] == true;
            prop_assert!(is_found || is_excused, "{outcome}");
            found.add(is_found.into());
        }
        Ok(())
    });
    found.assert_at_least(6 * cases);
}

/// `EF true` within a formula keeps it from being taken as linear.
#[test]
fn the_two_checkers_agree_where_both_apply() {
    let agreed = Tally::default();
    let first = select(&["a.p0", "a.p1", "b.p1", "not b.p0", "b.p2"][..]);
    let second = select(&["a.p0", "a.p2", "b.p0", "not a.p1"][..]);
    let cases = for_each_case(40, (model(), first, second), |(model, p, q)| {
        let forms = [
            format!("AG ({p} -> AF {q} @)"),
            format!("A({p} until ({q} @))"),
            format!("EG ({p} or {q} @)"),
            format!("E({p} until ({q} @))"),
        ];
        let both =
            forms.iter().flat_map(|form| [form.replace('@', ""), form.replace('@', "and EF true")]);
        let outcome = verified(&with_properties(&model, &both.collect::<Vec<_>>()));
        for pair in 0..forms.len() {
            let [linear, branching] = [2 * pair, 2 * pair + 1]
                .map(|index| outcome.verdict(&format!("p{index}")).unwrap());
            let is_excused =
                linear == Verdict::Inconclusive || outcome.to_json()["approximate"] == true;
            prop_assert!(linear == branching || is_excused, "{outcome}");
            agreed.add((linear == branching && linear != Verdict::Inconclusive).into());
        }
        Ok(())
    });
    agreed.assert_at_least(3 * cases);
}

//! The general laws, on seeded random models. Each needs enough decided cases to be a test.

use faultrig::{Campaign, Verdict};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::{faultrig, folder_with, verdicts};
use crate::harness::{Tally, for_each_case, load};
use crate::verify::random::{formula, model, with_properties};
use crate::verify::verified;

/// Arms that reach for the pieces of one feeder, often at the same instant. They are `@0` and so on.
fn arms() -> impl Strategy<Value = String> {
    let arm = (
        select(&["1s", "1s", "1s..2s", "2s"][..]),
        select(&["stack.at_end", "stack.out.occupied"][..]),
    );
    (vec(arm, 2..4), 1..3_u32).prop_map(|(arms, pieces)| {
        let mut text = format!("plant.stack = {{ kind = 'feeder', pieces = {pieces} }}\n");
        text += "wire.'stack.push' = 'not stack.out.occupied'\n";
        for (index, (stroke, trigger)) in arms.into_iter().enumerate() {
            text += &format!(
                "plant.@{index} = {{ kind = 'converter', from = 'stack.out', to = '@{index}bin.inlet', carry_time = '{stroke}' }}
                plant.@{index}bin.kind = 'storage'
                wire.'@{index}.carry' = '{trigger}'\n"
            );
        }
        text
    })
}

/// What `verify` says of each property, and how many it has decided.
fn proved(text: &str, properties: usize) -> (Vec<Verdict>, usize) {
    let outcome = verified(text);
    let verdicts: Vec<Verdict> =
        (0..properties).map(|index| outcome.verdict(&format!("p{index}")).unwrap()).collect();
    let decided = verdicts.iter().filter(|it| matches!(it, Verdict::Pass | Verdict::Fail)).count();
    (verdicts, decided)
}

#[test]
fn renaming_parts_that_contend_changes_no_verdict_of_verify() {
    let formulas = [
        "always @0bin.pieces == 0",
        "always @1bin.pieces == 0",
        "eventually @0bin.pieces > 0",
        "always @0bin.pieces >= @1bin.pieces",
        "EF @1bin.pieces == 2",
        "always @0bin.pieces + @1bin.pieces <= 2",
    ]
    .map(String::from);
    let names = Just(vec!["a", "m", "z"]).prop_shuffle();
    let decided = Tally::default();
    let cases = for_each_case(16, (arms(), names), |(model, names)| {
        let text = with_properties(&model, &formulas);
        let named = |names: &[&str]| {
            text.replace("@0", names[0]).replace("@1", names[1]).replace("@2", names[2])
        };
        let (verdicts, count) = proved(&named(&names), formulas.len());
        let reversed: Vec<&str> = names.iter().rev().copied().collect();
        prop_assert_eq!(verdicts, proved(&named(&reversed), formulas.len()).0);
        decided.add(count);
        Ok(())
    });
    decided.assert_at_least(4 * cases);
}

#[test]
fn renaming_nets_changes_no_verdict_of_verify() {
    let decided = Tally::default();
    let cases = for_each_case(25, (model(), vec(formula(), 6)), |(model, formulas)| {
        let text = with_properties(&model, &formulas);
        // The first by name becomes the last.
        let renamed = (text.replace("controller.a]", "controller.z]").replace("'a'", "'z'"))
            .replace("'a.", "'z.")
            .replace("(a.", "(z.")
            .replace(" a.", " z.");
        let (verdicts, count) = proved(&text, formulas.len());
        prop_assert_eq!(verdicts, proved(&renamed, formulas.len()).0);
        decided.add(count);
        Ok(())
    });
    decided.assert_at_least(4 * cases);
}

#[test]
fn fairness_passes_nothing_that_a_run_fails() {
    let passes = Tally::default();
    let failures = Tally::default();
    let cases = for_each_case(40, (model(), vec(formula(), 6)), |(model, formulas)| {
        let text = with_properties(&model, &formulas);
        let fair = text.replace("\nassert =", "\nfair = true\nassert =");
        let (fairly, _) = proved(&fair, formulas.len());
        let (plainly, _) = proved(&text, formulas.len());
        let runs = Campaign::new().runs(150).jobs(1).run(&load(&text)).unwrap();
        for (index, formula) in formulas.iter().enumerate() {
            let has_failed = runs.verdict(&format!("p{index}")) == Some(Verdict::Fail);
            let has_passed = fairly[index] == Verdict::Pass;
            prop_assert!(!(has_passed && has_failed), "{formula}\n{runs}");
            // Every timer of these nets takes time, so no endless path is unfair.
            let is_timed = !model.contains("poke' }") && !model.contains("'0s..");
            prop_assert!(!(has_passed && is_timed && plainly[index] == Verdict::Fail), "{formula}");
            passes.add(has_passed.into());
            failures.add(has_failed.into());
        }
        Ok(())
    });
    passes.assert_at_least(cases);
    failures.assert_at_least(cases);
}

#[test]
fn a_horizon_passes_nothing_that_a_run_of_that_length_fails() {
    let passes = Tally::default();
    let failures = Tally::default();
    let strategy = (model(), vec(formula(), 6), 1..12_u32);
    let cases = for_each_case(40, strategy, |(model, formulas, seconds)| {
        let folder = folder_with(&with_properties(&model, &formulas));
        let proof = faultrig(&folder, &format!("verify s.toml --horizon {seconds}s")).json();
        let campaign = format!("campaign s.toml --runs 150 --jobs 1 --set duration={seconds}s");
        let runs = faultrig(&folder, &campaign).json();
        for (proved, ran) in verdicts(&proof).into_iter().zip(verdicts(&runs)) {
            prop_assert!((proved, ran) != ("pass", "fail"), "{proof}\n{runs}");
            passes.add((proved == "pass").into());
            failures.add((ran == "fail").into());
        }
        Ok(())
    });
    passes.assert_at_least(cases / 2);
    failures.assert_at_least(cases);
}

const PROGRAM: &str = "PROGRAM P
    VAR_INPUT x : BOOL; END_VAR
    VAR_OUTPUT p0, p1, p2, t1 : BOOL; END_VAR
    VAR delay : TON; END_VAR
    delay(IN := x, PT := T#1s);
    t1 := x AND NOT p1;
    p1 := x; p2 := delay.Q; p0 := NOT x;
    END_PROGRAM";

/// The model with a PLC in place of its second net, whose scans fall on the steps of the first.
fn with_a_plc(model: &str, scan: &str) -> String {
    let (before, net) = model.split_once("[controller.b]").unwrap();
    let after = &net[net.find("\n[").unwrap()..];
    let after = after.replace("'b.poke' = 'a.went'", "").replace("'b.y'", "'b.p2'");
    format!("{before}[controller.b]\nkind = 'st'\nfile = 'p.st'\nscan = '{scan}'{after}")
}

#[test]
fn check_on_the_trace_of_a_run_gives_its_verdicts_in_each_format() {
    let decided = Tally::default();
    let scan = proptest::option::weighted(0.7, select(&["100ms", "500ms", "1s"][..]));
    let strategy = (model(), vec(formula(), 8), scan, 0..100_u32);
    let cases = for_each_case(60, strategy, |(model, formulas, scan, seed)| {
        let model = scan.map_or(model.clone(), |scan| with_a_plc(&model, scan));
        let folder = folder_with(&with_properties(&model, &formulas));
        folder.write("p.st", PROGRAM);
        let run = faultrig(&folder, &format!("run s.toml --seed {seed} --out out")).json();
        for format in ["jsonl", "vcd", "csv"] {
            let command = format!("check out/s.trace.{format} --properties s.toml");
            let checked = faultrig(&folder, &command).json();
            prop_assert_eq!(verdicts(&checked), verdicts(&run), "{}\n{}\n{}", format, run, checked);
        }
        decided.add(verdicts(&run).iter().filter(|it| ["pass", "fail"].contains(it)).count());
        Ok(())
    });
    decided.assert_at_least(4 * cases);
}

//! PLC programs.

mod arithmetic;
mod language;
mod scans;

use faultrig::{Campaign, Loader, Outcome, Scenario, Verdict, Verifier};
use proptest::prelude::*;
use serde_json::Value;

use crate::harness::{Folder, cases, load_with, mutants, project};

/// A program as the part `p`, with more lines of the scenario.
fn plc(program: &str, more: &str) -> Result<Scenario, String> {
    load_with(
        &[("p.st", program)],
        &format!("controller.p.kind = 'st'\ncontroller.p.file = 'p.st'\n{more}"),
    )
}

/// The outcome of one scan.
fn scanned(program: &str) -> Outcome {
    plc(program, "duration = '1ms'").unwrap_or_else(|error| panic!("{error}")).run(0).unwrap()
}

fn value(outcome: &Outcome, variable: &str) -> Value {
    outcome.value(&format!("p.{variable}")).unwrap_or_else(|| panic!("there is no `{variable}`"))
}

#[test]
fn the_station_drills_all_its_pieces_and_sounds_the_horn_when_the_drill_jams() {
    let path = project("scenarios/plc/station.toml");
    let sound = Loader::new().load(&path).unwrap().run(0).unwrap();
    assert_eq!(
        (sound.value("bin.pieces"), sound.value("plc.totals.pieces")),
        (Some(5.into()), Some(5.into()))
    );
    let jammed = Loader::new().inject("drill-jams@2s").load(&path).unwrap().run(0).unwrap();
    let at_the_end = ["plc.Step", "plc.Horn", "plc.Totals.Alarms.3", "clamp.position"]
        .map(|signal| jammed.value(signal).unwrap());
    assert_eq!(at_the_end, [Value::from("Alarm"), true.into(), 1.into(), "end".into()]);
}

#[test]
fn a_campaign_finds_the_planted_bug_and_no_other() {
    for (name, verdict) in [("station", Verdict::Pass), ("station-with-a-bug", Verdict::Fail)] {
        let scenario = Loader::new().load(project(&format!("scenarios/plc/{name}.toml"))).unwrap();
        let outcome = Campaign::new().runs(300).run(&scenario).unwrap();
        assert_eq!(
            (outcome.verdict("drills-only-when-clamped"), outcome.ok()),
            (Some(verdict), verdict == Verdict::Pass)
        );
    }
}

#[test]
fn verify_finds_the_stroke_at_which_a_ton_is_too_tight() {
    // The first scan starts the timer and the stroke. The scan at 500 ms may come just before a stroke of 500 ms ends.
    for (stroke, verdict) in [("400ms..499ms", Verdict::Pass), ("400ms..500ms", Verdict::Fail)] {
        let scenario = Loader::new()
            .set(format!("plant.pusher.stroke={stroke}"))
            .load(project("scenarios/plc/watchdog.toml"))
            .unwrap();
        let folder = Folder::new();
        let outcome = Verifier::new().out(folder.path()).run(&scenario).unwrap();
        assert_eq!(
            (outcome.verdict("no-false-alarm"), outcome.verdict("arrives-or-says-so")),
            (Some(verdict), Some(Verdict::Pass))
        );
        let replayed = outcome.replay("no-false-alarm").map(|path| {
            Loader::new().load(path).unwrap().run(3).unwrap().verdict("no-false-alarm").unwrap()
        });
        assert_eq!(replayed, Some(verdict).filter(|&verdict| verdict == Verdict::Fail));
    }
}

proptest! {
    #![proptest_config(cases(1_500))]

    #[test]
    fn a_mutant_program_runs_or_is_refused_at_some_line(program in mutants(include_str!("../../scenarios/plc/station.st"))) {
        if let Err(error) = plc(&program, "duration = '50ms'").and_then(|scenario| scenario.run(0).map_err(|error| error.to_string())) {
            prop_assert!(error.contains("p.st:") || error.contains("test.toml:"), "{error}");
        }
    }
}

#[test]
fn a_global_variable_of_the_program_is_the_one_that_its_functions_see() {
    let outcome = scanned(
        "FUNCTION Twice : INT VAR_EXTERNAL g : INT; END_VAR Twice := 2 * g; END_FUNCTION
         PROGRAM P VAR_GLOBAL g : INT; END_VAR VAR r : INT; END_VAR g := 21; r := Twice(); END_PROGRAM",
    );
    assert_eq!([value(&outcome, "g"), value(&outcome, "r")], [21, 42]);
}

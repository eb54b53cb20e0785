//! Gaps, in every command that judges. Those of `hil` are tested with the hardware.

use super::{faultrig, folder_with, gaps, verdicts};
use crate::harness::{Folder, project};

/// A gate that a net opens after a second. It has no gap until a test adds one.
const GATE: &str = "duration = '10s'
    plant.gate = { kind = 'cylinder', stroke = '500ms' }
    controller.lamp = { kind = 'nces', transition.blink.after = '1s' }
    controller.n.kind = 'nces'
    controller.n.places = { shut = 1, open = 0 }
    controller.n.outputs.open = 'open'
    controller.n.transition.go = { from = 'shut', to = 'open', after = '1s' }
    wire.'gate.extend' = 'n.open'
    property.opens.assert = 'always (n.go -> eventually[0s, 1s] gate.at_end)'\n";

const JAMS: &str = "fault.jams = { target = 'gate', kind = 'jam' }\n";
const SPARES: &str = "controller.n.inputs = { spare1 = 'condition', spare2 = 'event' }\n";
const COMMANDS: [&str; 3] = ["run s.toml", "campaign s.toml --runs 100", "verify s.toml"];

fn gate(more: &str) -> Folder {
    folder_with(&(GATE.to_owned() + more))
}

/// Checks the gaps under `run`, `campaign` and `verify`, and that only `--deny-gaps` minds them.
#[track_caller]
fn assert_gaps(more: &str, expected: [&[&str]; 3]) {
    let folder = gate(more);
    for (command, expected) in COMMANDS.into_iter().zip(expected) {
        let ran = faultrig(&folder, command);
        assert_eq!(gaps(&ran.json()), expected, "{command}");
        assert_eq!(ran.status, 0, "{command}: {ran:?}");
        let denied = faultrig(&folder, &format!("{command} --deny-gaps"));
        assert_eq!(denied.status, i32::from(!expected.is_empty()), "{command} --deny-gaps");
        assert_eq!(denied.json()["ok"], expected.is_empty());
    }
}

#[test]
fn a_sound_scenario_has_none() {
    assert_gaps("", [&[]; 3]);
}

#[test]
fn a_fault_that_a_search_did_not_try() {
    let not_tried: &[&str] = &["fault-not-tried: jams"];
    // Without `[explore]` a campaign draws on every dormant fault, and `verify` on none.
    let of_lamp = "fault.jams = { target = 'lamp', kind = 'crash' }";
    assert_gaps(of_lamp, [&[], &[], not_tried]);
    let other = "fault.dark = { target = 'lamp', kind = 'crash' }\nexplore.faults = ['dark']";
    assert_gaps(&(JAMS.to_owned() + other), [&[], not_tried, not_tried]);
    assert_gaps(&(JAMS.to_owned() + "explore.max_faults = 0"), [&[], not_tried, not_tried]);
}

#[test]
fn a_scheduled_fault_that_never_began() {
    let never: &[&str] = &["fault-never-began: late"];
    let fault = |onset: &str| format!("fault.late = {{ target = 'gate', kind = 'jam', {onset} }}");
    assert_gaps(&fault("when = 'gate.broken'"), [never; 3]);
    // `verify` goes on past the duration.
    assert_gaps(&fault("at = '1min'"), [never, never, &[]]);
    assert_gaps(&fault("at = '9s'"), [&[]; 3]);
}

#[test]
fn an_input_that_nothing_can_drive() {
    assert_gaps(SPARES, [&["input-not-driven: n.spare1 n.spare2"]; 3]);
    let read = "property.q.assert = 'always not gate.retract'";
    assert_gaps(read, [&["input-not-driven: gate.retract"]; 3]);
    let driven = "stimulus = [{ at = '1s', fire = 'n.spare2' }]
        fault.f = { target = 'n.spare1', kind = 'inverted', at = '1s' }";
    assert_gaps(&(SPARES.to_owned() + driven), [&[]; 3]);
}

#[test]
fn a_property_that_is_untested_without_expecting_it() {
    let hollow = "property.q.assert = 'always (gate.broken -> n.shut)'\n";
    assert_gaps(hollow, [&["property-untested: q"]; 3]);
    assert_gaps(&(hollow.to_owned() + "property.q.expect = 'untested'"), [&[]; 3]);
    assert_gaps("property.q.assert = 'AG EF n.open'", [&[]; 3]);
}

#[test]
fn a_max_faults_that_cannot_be_reached() {
    let more = "fault.dark = { target = 'lamp', kind = 'crash' }\nexplore.max_faults = 2";
    let unreachable: &[&str] = &["max-faults-unreachable: max_faults"];
    assert_gaps(more, [&[], unreachable, unreachable]);
}

#[test]
fn a_window_that_no_run_was_long_enough_to_fail() {
    let lax = "property.q.assert = 'always (n.go -> eventually[0s, 1min] gate.at_end)'";
    assert_gaps(lax, [&["window-too-long: q"], &["window-too-long: q"], &[]]);
}

#[test]
fn a_window_that_was_left_open_for_long() {
    // Each blink is answered within a second, until the echo stops at 4.5 s.
    let more = "controller.echo = { kind = 'nces', transition.beat.after = '500ms' }
        fault.dies = { target = 'echo', kind = 'crash', at = '4.7s' }
        property.q.assert = 'always (lamp.blink -> eventually[1ms, 8s] echo.beat)'";
    let folder = gate(more);
    faultrig(&folder, "run s.toml --out out");
    for command in [COMMANDS[0], COMMANDS[1], "check out/s.trace.csv --properties s.toml"] {
        let result = faultrig(&folder, command).json();
        assert_eq!(verdicts(&result), ["pass", "pass"], "{command}");
        assert_eq!(gaps(&result), ["window-left-open: q"], "{command}");
    }
}

#[test]
fn a_window_that_the_end_cuts_short_is_a_gap_however_its_formula_is_put() {
    // The gate is told to open at 1 s, and is never broken.
    for formula in [
        "always (n.shut -> always (n.go -> eventually[0s, 9500ms] gate.broken))",
        "n.shut -> always (n.go -> eventually[0s, 9500ms] gate.broken)",
        "(always (n.go -> eventually[0s, 9500ms] gate.broken)) or (always n.shut)",
        "always not (n.go and always[0s, 9500ms] not gate.broken)",
        "not eventually (n.go and eventually[0s, 9500ms] gate.broken)",
        "always (not n.go or always[0s, 9500ms] not gate.broken)",
        "always (n.go or n.shut -> eventually[0s, 9500ms] gate.broken or n.shut)",
    ] {
        let folder = gate(&format!("property.q.assert = '{formula}'"));
        for command in [COMMANDS[0], COMMANDS[1], "verify s.toml --horizon 10s"] {
            let result = faultrig(&folder, command).json();
            let has_gap = gaps(&result).iter().any(|gap| gap.ends_with(": q"));
            assert!(has_gap, "{command}: {formula}: {result}");
        }
    }
}

#[test]
fn agents_that_go_by_their_names_say_so_in_a_search() {
    let agents = project("scenarios/proofs/three-agents.toml");
    let result = Folder::new().faultrig(&["campaign", &agents, "--runs", "20", "--json"]).json();
    assert!(gaps(&result).contains(&"left-out: a".into()), "{result}");
}

#[test]
fn a_symbol_that_a_checked_trace_never_has() {
    let properties = "property.p.assert = 'always state != Faulted'\n";
    let folder = folder_with(properties);
    folder.write("log.csv", "time,state\n0,Idle\n1,Fault\n");
    let ran = faultrig(&folder, "check log.csv --properties s.toml --deny-gaps");
    assert_eq!((gaps(&ran.json()), ran.status), (vec!["symbol-never-seen: Faulted".into()], 1));
    folder.write("s.toml", format!("format = 1\n{properties}accept.Faulted = 'a good day'"));
    assert_eq!(faultrig(&folder, "check log.csv --properties s.toml --deny-gaps").status, 0);
}

#[test]
fn accept_takes_names_and_patterns_and_leaves_the_other_gaps() {
    let accept = |table: &str| format!("{SPARES}[accept]\n{table}");
    assert_gaps(&accept("'n.spare*' = 'not fitted'"), [&[]; 3]);
    assert_gaps(&accept("n.spare1 = 'not fitted'"), [&["input-not-driven: n.spare2"]; 3]);
    let run = faultrig(&gate(&accept("'n.spare?' = 'not fitted'")), COMMANDS[0]).json();
    assert_eq!(run["accepted_gaps"][0]["reason"], "not fitted");
    faultrig(&gate(&accept("'n.spare1' = ''")), COMMANDS[0]).assert_ends(2, &["say in quotes why"]);
}

#[test]
fn gaps_stand_above_the_last_line_in_junit_and_in_the_report() {
    let folder = gate(SPARES);
    for command in COMMANDS {
        for (option, element) in
            [("", "<system-out>gap input-not-driven"), ("--deny-gaps", "<failure")]
        {
            let line = format!("{command} --junit j.xml --out out {option}");
            let ran = folder.faultrig(&line.split_whitespace().collect::<Vec<_>>());
            let lines: Vec<&str> = ran.stdout.lines().filter(|it| !it.is_empty()).collect();
            let verdict = lines.iter().rposition(|it| !it.contains("out/")).unwrap();
            assert!(lines[verdict - 1].starts_with("  gap  nothing can drive"), "{}", ran.stdout);
            let junit = folder.read("j.xml");
            assert!(junit.contains(element) && junit.contains("n.spare1"), "{junit}");
            assert!(folder.read("out/s.report.html").contains("nothing can drive"), "{line}");
        }
    }
}

#[test]
fn a_folder_of_scenarios_fails_on_the_gap_of_any() {
    let folder = gate("");
    folder.write("t.toml", format!("format = 1\n{GATE}{SPARES}"));
    assert_eq!(folder.faultrig(&["run", "."]).status, 0);
    let denied = folder.faultrig(&["run", ".", "--deny-gaps"]);
    assert!(denied.status == 1 && denied.stdout.contains("nothing can drive"), "{denied:?}");
}

#[test]
fn merged_shards_have_the_gaps_of_the_whole_campaign() {
    let lax = "property.q.assert = 'always (n.go -> eventually[0s, 1min] gate.at_end)'";
    let folder = gate(&format!("{JAMS}{SPARES}explore.faults = []\n{lax}"));
    for shard in ["1/2", "2/2"] {
        faultrig(&folder, &format!("campaign s.toml --runs 100 --shard {shard} --out out"));
    }
    let shards = "out/s.shard-1-of-2.campaign.json out/s.shard-2-of-2.campaign.json";
    let merged = faultrig(&folder, &format!("merge {shards} --deny-gaps"));
    let expected =
        ["fault-not-tried: jams", "input-not-driven: n.spare1 n.spare2", "window-too-long: q"];
    assert_eq!((gaps(&merged.json()), merged.status), (expected.map(String::from).to_vec(), 1));
}

#[test]
fn a_new_project_has_none() {
    let folder = Folder::new();
    folder.faultrig(&["new", "press"]);
    for command in ["run", "campaign --runs 500", "verify"] {
        let ran = faultrig(&folder, &format!("{command} press/scenario.toml --deny-gaps"));
        assert_eq!((gaps(&ran.json()), ran.status), (Vec::new(), 0), "{command}");
    }
}

//! The scan cycle and the standard blocks.

use faultrig::Scenario;
use proptest::collection::vec;
use proptest::prelude::*;

use super::plc;
use crate::harness::{Folder, cases, changes, sets};

fn driven(declarations: &str, statements: &str, plan: &str) -> Scenario {
    let program = format!(
        "PROGRAM P VAR_INPUT x : BOOL; END_VAR VAR {declarations} END_VAR {statements} END_PROGRAM"
    );
    plc(&program, &sets("p.X", plan)).unwrap()
}

#[test]
fn timers_follow_the_timing_diagrams_of_the_standard() {
    // The scans see x from 100 to 130 ms, and from 200 to 300 ms.
    let plan = "95ms=true 125ms=false 195ms=true 295ms=false";
    let scenario = driven(
        "on : TON; off : TOF; pulse : TP;",
        "on(IN := x, PT := T#50ms); off(IN := x, PT := T#50ms); pulse(IN := x, PT := T#45ms);",
        plan,
    );
    assert_eq!(changes(&scenario, 0, "p.on.Q"), "250ms=true 300ms=false");
    assert_eq!(changes(&scenario, 0, "p.off.Q"), "100ms=true 180ms=false 200ms=true 350ms=false");
    assert_eq!(changes(&scenario, 0, "p.pulse.Q"), "100ms=true 150ms=false 200ms=true 250ms=false");
    let scenario = driven(
        "on : TON; t : TIME;",
        "on(IN := x, PT := T#25ms); t := on.ET;",
        "95ms=true 195ms=false",
    );
    assert_eq!(changes(&scenario, 0, "p.t"), "110ms=10 120ms=20 130ms=25 200ms=0");
}

#[test]
fn triggers_counters_and_latches_count_edges() {
    let scenario = driven(
        "r : R_TRIG; f : F_TRIG; up : CTU; down : CTD; both : CTUD; set : SR; reset : RS; loaded : BOOL;",
        "r(CLK := x); f(CLK := x); up(CU := x, PV := 2); down(CD := x, LD := NOT loaded, PV := 2); both(CU := x, CD := f.Q); loaded := TRUE;
         set(S1 := x, R := TRUE); reset(S := TRUE, R1 := x);",
        "15ms=true 45ms=false 52ms=true 58ms=false 75ms=true",
    );
    // The pulse between two scans is missed.
    for (signal, expected) in [
        ("r.Q", "20ms=true 30ms=false 80ms=true 90ms=false"),
        ("f.Q", "50ms=true 60ms=false"),
        ("up.Q", "80ms=true"),
        ("down.CV", "0s=2 20ms=1 80ms=0"),
        ("both.CV", "20ms=1 50ms=0 80ms=1"),
        ("set.Q1", "20ms=true 50ms=false 80ms=true"),
        ("reset.Q1", "0s=true 20ms=false 50ms=true 80ms=false"),
    ] {
        assert_eq!(changes(&scenario, 0, &format!("p.{signal}")), expected, "{signal}");
    }
}

#[test]
fn a_crash_restarts_the_program_cold() {
    let program = "PROGRAM P VAR_OUTPUT n : INT := 1; END_VAR n := MIN(n + 1, 3); END_PROGRAM";
    let scenario =
        plc(program, "fault.f = { target = 'p', kind = 'crash', at = '55ms', for = '1s' }")
            .unwrap();
    assert_eq!(changes(&scenario, 0, "p.n"), "0s=2 10ms=3 55ms=0 1.055s=1 1.055s=2 1.065s=3");
}

fn statement() -> impl Strategy<Value = String> {
    let term = || {
        prop::sample::select(vec![
            "x",
            "y",
            "NOT y",
            "a.Q",
            "NOT a.Q",
            "b.Q",
            "NOT c.Q",
            "m",
            "NOT m",
            "x AND NOT b.Q",
            "n < 3",
        ])
    };
    prop_oneof![
        4 => (prop::sample::select(vec!["a", "b", "c"]), term(), 0..400_u32).prop_map(|(timer, term, ms)| format!("{timer}(IN := {term}, PT := T#{ms}ms);")),
        1 => (term(), term()).prop_map(|(when, term)| format!("IF {when} THEN a(IN := {term}, PT := T#70ms * (n + 1)); END_IF;")),
        3 => (prop::sample::select(vec!["m", "out"]), term()).prop_map(|(variable, term)| format!("{variable} := {term};")),
        1 => term().prop_map(|term| format!("IF {term} THEN n := (n + 1) MOD 5; END_IF;")),
        1 => Just("m := a.ET > T#35ms;".to_owned()),
    ]
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn skipping_idle_scans_changes_no_trace(statements in vec(statement(), 1..7), edges in vec(0..400_u32, 0..6), seed in 0..100_u32) {
        let folder = Folder::new();
        folder.write("p.st", format!("PROGRAM P VAR_INPUT x, y : BOOL; END_VAR VAR_OUTPUT out : BOOL; END_VAR VAR a : TON; b : TOF; c : TP; m : BOOL; n : INT; END_VAR {} END_PROGRAM", statements.concat()));
        // Every other edge falls on a scan, so that their order is drawn.
        let plan: String = edges.iter().enumerate().map(|(index, at)| format!("{}ms={} ", at * 5, index % 2 == 0)).collect();
        folder.write("s.toml", format!(
            "format = 1\nseed = {seed}\nduration = '3s'\ncontroller.p = {{ kind = 'st', file = 'p.st' }}\nplant.c = {{ kind = 'cylinder', acting = 'spring-return', stroke = '100ms..200ms' }}
            wire = {{ 'c.extend' = 'p.out', 'p.y' = 'c.at_end' }}\n{}",
            sets("p.x", &plan)
        ));
        let [skipping, plain] = [true, false].map(|skips| {
            let json = folder.faultrig(&["run", "s.toml", "--json", "--out", "out", "--set", &format!("controller.p.skip_idle={skips}")]).json();
            (folder.read("out/s.trace.jsonl"), json["trace_hash"].clone(), json["steps"].clone(), json["final"].clone())
        });
        prop_assert_eq!(skipping, plain);
    }
}

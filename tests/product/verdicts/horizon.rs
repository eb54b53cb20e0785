//! `verify --horizon` judges the windows that fit, as a run of that length does.

use super::{faultrig, folder_with, gaps, property, verdicts};

/// The gate is told to open at 2 s and takes 500 ms. The lamp keeps the model from coming to rest.
const GATE: &str = "duration = '1min'
    plant.gate = { kind = 'cylinder', stroke = '500ms' }
    controller.lamp = { kind = 'nces', transition.blink.after = '1s' }
    stimulus = [{ at = '2s', set = { 'gate.extend' = true } }]\n";

fn with_formula(model: &str, formula: &str) -> crate::harness::Folder {
    folder_with(&format!("{model}property.p.assert = '{formula}'"))
}

#[test]
fn a_horizon_gives_the_verdict_of_a_run_that_ends_there() {
    for (formula, horizon, verdict, cut_short) in [
        ("always (rose(gate.extend) -> eventually[0s, 2s] gate.broken)", "3s", "untested", 1),
        ("always (rose(gate.extend) -> eventually[0s, 2s] gate.broken)", "5s", "fail", 0),
        ("always (rose(gate.extend) -> eventually[0s, 2s] gate.at_end)", "2.2s", "untested", 1),
        ("always (rose(gate.extend) -> eventually[0s, 2s] gate.at_end)", "3s", "pass", 0),
        ("always (rose(gate.extend) -> eventually[0s, 1s] gate.at_end)", "1.5s", "untested", 0),
        ("always (rose(gate.extend) -> always[0s, 2s] not gate.broken)", "3s", "untested", 1),
        ("always (lamp.blink -> eventually[1ms, 1s] lamp.blink)", "3.5s", "pass", 1),
    ] {
        let folder = with_formula(GATE, formula);
        for command in ["verify s.toml --horizon ", "run s.toml --set duration="] {
            let found = property(&faultrig(&folder, &format!("{command}{horizon}")).json(), "p");
            let counted = found["cut_short"].as_u64().unwrap_or(0);
            assert_eq!(
                (found["verdict"].as_str().unwrap(), counted),
                (verdict, cut_short),
                "{command}{horizon}: {formula}"
            );
        }
    }
}

#[test]
fn a_window_with_no_trigger_that_reaches_past_the_horizon_is_no_pass() {
    let folder = with_formula(GATE, "eventually[0s, 9s] gate.broken");
    assert_ne!(verdicts(&faultrig(&folder, "verify s.toml --horizon 3s").json()), ["pass"]);
}

#[test]
fn a_model_that_is_at_rest_before_the_horizon_has_its_windows_judged_past_it() {
    let at_rest = GATE.replace("controller.lamp", "# ");
    let folder =
        with_formula(&at_rest, "always (rose(gate.extend) -> eventually[0s, 2s] gate.broken)");
    for command in ["verify s.toml --horizon 3s", "run s.toml --set duration=3s"] {
        assert_eq!(verdicts(&faultrig(&folder, command).json()), ["fail"], "{command}");
    }
}

#[test]
fn a_horizon_that_no_window_can_fail_within_is_a_gap() {
    let jams = format!("{GATE}fault.jams = {{ target = 'gate', kind = 'jam' }}\nexplore = {{}}\n");
    let folder =
        with_formula(&jams, "always (rose(gate.extend) -> eventually[0s, 4s] gate.at_end)");
    let proof = faultrig(&folder, "verify s.toml --horizon 5s").json();
    assert_eq!(verdicts(&proof), ["pass"]);
    assert_eq!(gaps(&proof), ["window-left-open: p", "window-too-long: p"]);
    assert_eq!(verdicts(&faultrig(&folder, "verify s.toml --horizon 12s").json()), ["fail"]);
}

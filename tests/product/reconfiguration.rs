//! GR-TNCES, reconfigurable function blocks, the translation between them, and BROS.

mod blocks;
mod bros;

use crate::harness::{assert_refused, changes, fires, load, load_with, sets};
use crate::verify::assert_verdicts;

/// A token goes round by `fast` until `worn`, and from then on by `slow` and `detour`.
const LOOP: &str = "[controller.n]
    kind = 'gr-tnces'
    energy = 5
    memory = 4
    inputs = { worn = 'condition', mended = 'event' }
    places = { ready = 1, detour = 0 }
    transition.fast = { from = 'ready', to = 'ready', after = '1s' }
    transition.slow = { from = 'detour', to = 'detour', after = '3s' }
    configuration = 'normal'
    absent = ['detour', 'slow']
    reconfiguration.degrade = { to = 'degraded', if = 'worn', energy = 2, memory = 3, add = ['detour', 'slow'], remove = ['ready', 'fast'], move.ready = 'detour' }
    reconfiguration.recover = { from = 'degraded', to = 'normal', on = 'mended', memory = -3, add = ['ready', 'fast'], remove = ['detour', 'slow'], mark.ready = 1 }
";

#[test]
fn a_function_changes_the_net_for_as_long_as_the_budgets_cover_it() {
    let stimuli = sets("n.worn", "1.5s=true 2s=false 6.5s=true 7s=false 8.5s=true")
        + &fires("n.mended", "5s 8s");
    let outcome = load(&format!("duration = '10s'\n{LOOP}{stimuli}")).run(0).unwrap();
    // `fast` at 1, 6, 9 and 10 s, and `slow` at 4.5 s. The third time, 1 of energy is too little.
    let values = [
        "fast",
        "slow",
        "degrade",
        "recover",
        "energy",
        "memory",
        "ready",
        "detour",
        "lost_events",
    ]
    .map(|name| outcome.value(&format!("n.{name}")).unwrap());
    assert_eq!(values, [4, 1, 2, 2, 1, 4, 1, 0, 0]);
    assert_eq!(outcome.value("n.configuration").unwrap(), "normal");
}

#[test]
fn functions_with_one_condition_share_one_draw_and_an_arc_can_be_added() {
    let net = "[controller.n]
        kind = 'gr-tnces'
        places = { p = 1, q = 0, late = 0 }
        transition.t = { from = 'p', to = ['q', 'late'], after = '1s' }
        absent = ['t -> q']
        reconfiguration.a = { to = 'A', if = 'p', probability = 0.25, add = 't -> q' }
        reconfiguration.b = { to = 'B', if = 'p', probability = 0.5 }
        ";
    assert_verdicts(
        net,
        "0.25 P=? [eventually n.q]\n 0.5 P=? [eventually n.b]\n 0.25 P=? [always n.configuration == initial]\n pass eventually n.late",
    );
}

#[test]
fn every_function_that_is_due_goes_before_the_net() {
    let net =
        "stimulus = [{ at = '1s', fire = ['n.e', 'n.e', 'n.f'] }, { at = '2s', set.'n.w' = true }]
        [controller.n]
        kind = 'gr-tnces'
        inputs = { e = 'event', f = 'event', w = 'condition' }
        places.p = 1
        transition.t = { from = 'p', if = 'w' }
        reconfiguration.a = { to = 'initial', on = 'e', probability = 0.5 }
        reconfiguration.b = { to = 'initial', on = 'f' }
        reconfiguration.first = { to = 'B', if = 'w' }
        reconfiguration.second = { from = 'B', to = 'C', if = 'w', remove = 't' }
        ";
    assert_verdicts(net, "0.75 P=? [eventually n.a]\n pass eventually n.b\n pass always not n.t");
}

#[test]
fn a_timed_arc_is_open_for_its_interval_after_each_change_of_its_place() {
    let net = "[controller.n]
        kind = 'nces'
        inputs = { add = 'event', try = 'event' }
        places.p = 1
        transition.more = { to = 'p', on = 'add' }
        transition.t = { if = 'p', within.p = '2s..3s', on = 'try' }
        ";
    let scenario = load(&format!(
        "{net}{}{}",
        fires("n.try", "1s 2s 2.9s 3.1s 5.5s 6s"),
        fires("n.add", "4s")
    ));
    for seed in 0..8 {
        assert_eq!(changes(&scenario, seed, "n.t"), "2s=1 2.9s=2 6s=3");
    }
    assert_verdicts(
        &format!("explore.requests = ['n.try']\n{net}"),
        "pass always[0s, 1999ms] not n.t\n fail always[0s, 2s] not n.t\n fail always[3s, 9s] not n.t\n pass always[3001ms, 9s] not n.t",
    );
}

#[test]
fn a_net_reads_and_shows_symbols() {
    let net = "[controller.n]
        kind = 'nces'
        inputs.mode = ['Off', 'On']
        outputs.lamp = { Dark = 'p', Lit = 'q' }
        places = { p = 1, q = 0 }
        transition.t = { from = 'p', to = 'q', if = 'mode.On' }
        transition.u = { from = 'q', if = 'mode.Off' }
        ";
    assert_eq!(
        changes(&load(&format!("{net}{}", sets("n.mode", "1s='On' 2s='Off'"))), 0, "n.lamp"),
        "1s=Lit 2s=none"
    );
}

#[test]
fn mistakes_in_branches_and_functions_are_named() {
    for (from, to, words) in [
        (
            "after = '1s'",
            "branch = { a.probability = 0.5, b.probability = 0.4 }",
            "sum to 0.9, not to 1",
        ),
        ("after = '1s'", "within.detour = '1s'", "`detour` is no place of this module under"),
        (
            "energy = 5",
            "reconfiguration.other = { to = 'x', if = 'worn', probability = 0.5 }\nenergy = 5",
            "sum to 1.5, which is more than 1",
        ),
        ("from = 'degraded'", "from = 'degradd'", "did you mean `degraded`?"),
        (
            "remove = ['ready', 'fast']",
            "remove = ['ready']",
            "`fast` and its arc are there, but not the place `ready`",
        ),
        (
            "add = ['ready', 'fast']",
            "add = ['ready']",
            "another net than the configuration `normal`",
        ),
        (
            "add = ['detour', 'slow']",
            "add = ['detour', 'slow', 'ready -> slow']",
            "no place, transition or arc `ready -> slow`",
        ),
        ("energy = 5", "", "the net has no `energy`"),
    ] {
        assert_refused(load_with(&[], &LOOP.replacen(from, to, 1)), &[words]);
    }
}

//! Faults on signals, crashes, and the ways a fault starts.

use crate::harness::{changes, fires, load, sets};

/// `n.x` is true from 1 s to 2 s and from 3 s on. `n.e` fires at 1 s, 2 s and 3 s, and `m.e` is wired to its echo.
fn with(fault: &str, signal: &str) -> String {
    let parts = "[controller.n]\nkind = 'nces'\ninputs = { x = 'condition', e = 'event' }\noutputs = { echo = 't' }\ntransition.t.on = 'e'
        [controller.m]\nkind = 'nces'\ninputs = { x = 'condition', e = 'event' }\n[wire]\n'm.e' = 'n.echo'\n'm.x' = 'n.x'\n";
    changes(
        &load(&format!(
            "{parts}{}{}[fault.f]\n{fault}",
            sets("n.x", "1s=true 2s=false 3s=true"),
            fires("n.e", "1s 2s 3s")
        )),
        0,
        signal,
    )
}

#[test]
fn a_stuck_signal_shows_its_true_value_again_when_the_fault_ends() {
    assert_eq!(
        with("target = 'n.x'\nkind = 'stuck'\nvalue = false\nat = '1.5s'\nfor = '2s'", "m.x"),
        "1s=true 1.5s=false 3.5s=true"
    );
    assert_eq!(
        with("target = 'n.echo'\nkind = 'stuck'\nat = '1.5s'\nfor = '1s'", "m.e"),
        "1s=1 3s=2"
    );
}

#[test]
fn a_fault_on_an_input_leaves_its_source_alone() {
    let fault = "target = 'm.x'\nkind = 'inverted'\nat = '1.5s'\nfor = '1s'";
    assert_eq!(with(fault, "m.x"), "1s=true 1.5s=false 2s=true 2.5s=false 3s=true");
    assert_eq!(with(fault, "n.x"), "1s=true 2s=false 3s=true");
}

#[test]
fn a_delayed_signal_keeps_every_change_and_catches_up_when_the_fault_ends() {
    assert_eq!(
        with("target = 'n.x'\nkind = 'delayed'\nby = '1.5s'\nat = '0s'", "m.x"),
        "2.5s=true 3.5s=false 4.5s=true"
    );
    assert_eq!(
        with("target = 'n.x'\nkind = 'delayed'\nby = '1.5s'\nat = '0s'\nfor = '2.7s'", "m.x"),
        "2.5s=true 2.7s=false 3s=true"
    );
    assert_eq!(
        with("target = 'n.echo'\nkind = 'delayed'\nby = '5s'\nat = '0s'\nfor = '2.5s'", "m.e"),
        "2.5s=2 3s=3"
    );
}

#[test]
fn chatter_flips_a_condition_and_repeats_an_event() {
    let chatter = "kind = 'chatter'\nevery = '100ms'\nat = '1.2s'\nfor = '250ms'";
    assert_eq!(
        with(&format!("target = 'n.x'\n{chatter}"), "m.x"),
        "1s=true 1.2s=false 1.3s=true 1.4s=false 1.45s=true 2s=false 3s=true"
    );
    assert_eq!(
        with(&format!("target = 'm.e'\n{chatter}"), "m.e"),
        "1s=1 1.2s=2 1.3s=3 1.4s=4 2s=5 3s=6"
    );
}

#[test]
fn faults_on_one_signal_act_in_the_order_of_their_names() {
    let both = "target = 'n.x'\nkind = 'stuck'\nvalue = true\nat = '500ms'\n[fault.g]\ntarget = 'n.x'\nkind = 'inverted'\nat = '1.5s'";
    assert_eq!(with(both, "m.x"), "500ms=true 1.5s=false");
}

#[test]
fn a_fault_with_a_condition_starts_once_after_its_delay() {
    let active = |onset: &str| {
        with(&format!("target = 'm.x'\nkind = 'inverted'\nfor = '100ms'\n{onset}"), "active(f)")
    };
    assert_eq!(active("when = 'n.x'\nafter = '200ms'"), "1.2s=true 1.3s=false");
    assert_eq!(active("when = 'count(n.e) == 2'"), "2s=true 2.1s=false");
    assert_eq!(active("when = 'fell(n.x)'"), "2s=true 2.1s=false");
    assert_eq!(active(""), "");
}

#[test]
fn a_crashed_controller_is_silent_and_restarts_cold() {
    let net = "[controller.n]\nkind = 'nces'\ninputs = { e = 'event' }\noutputs = { ready = 'a' }\nplaces = { a = 2, b = 0 }
        transition.t = { from = 'a', to = 'b', on = 'e' }\ntransition.late = { from = 'b', after = '1s' }
        [fault.f]\ntarget = 'n'\nkind = 'crash'\nat = '1.5s'\nfor = '1s'\n";
    let scenario = load(&(net.to_owned() + &fires("n.e", "1s 2s 3s")));
    assert_eq!(changes(&scenario, 0, "n.ready"), "1.5s=false 2.5s=true");
    assert_eq!(changes(&scenario, 0, "n.a"), "1s=1 1.5s=0 2.5s=2 3s=1");
    assert_eq!(changes(&scenario, 0, "n.late"), "4s=1");
}

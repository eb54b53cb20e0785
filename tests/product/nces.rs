//! Timing, modules and events of nets. `nces_reference` covers the firing rules.

use faultrig::Verdict;

use crate::harness::{Folder, changes, fires, load, number, run, sets};

const NET: &str = "[controller.n]\nkind = 'nces'\ninputs = { x = 'condition', e = 'event' }\n";

#[test]
fn after_counts_only_unbroken_time_and_starts_anew_after_firing() {
    let net = format!(
        "{NET}places = {{ p = 2 }}\ntransition.t = {{ from = 'p', if = 'x', after = '1s' }}\n"
    );
    assert_eq!(
        changes(&load(&(net + &sets("n.x", "1s=true 1.9s=false 3s=true"))), 0, "n.t"),
        "4s=1 5s=2"
    );
}

#[test]
fn a_timed_forced_transition_loses_the_events_that_come_too_early() {
    let net = format!("{NET}transition.t = {{ on = 'e', after = '1s' }}\n")
        + &fires("n.e", "500ms 1.5s 2s 3s");
    assert_eq!(changes(&load(&net), 0, "n.t"), "1.5s=1 3s=2");
    assert_eq!(number(&run(&net), "n.lost_events"), 2);
}

#[test]
fn a_source_fires_even_if_its_target_cannot_follow() {
    let outcome = run(&format!(
        "{NET}places = {{ p = 1, q = 0 }}\ntransition.s.from = 'p'\ntransition.t = {{ from = 'q', on = 's' }}"
    ));
    assert_eq!(["n.s", "n.t", "n.lost_events"].map(|signal| number(&outcome, signal)), [1, 0, 1]);
}

#[test]
fn a_reactive_net_is_quiet_after_one_step_of_the_rig_and_the_others_take_one_each() {
    let steps = |firing: &str| {
        run(&format!("{NET}firing = '{firing}'\nplaces = {{ p = 3, q = 3 }}\ntransition.s.from = 'p'\ntransition.t.from = 'q'")).to_json()["steps"].clone()
    };
    assert_eq!([steps("reactive"), steps("maximal"), steps("single")], [1, 3, 6]);
}

#[test]
fn the_initial_marking_is_visible_and_every_firing_is_counted() {
    let outcome = run(&format!(
        "{NET}places = {{ p = 3 }}\ntransition.t.from = 'p'\n[property.p]\nassert = 'n.p == 3 and enabled(n.t) and next (count(n.t) == 3 and deadlock)'"
    ));
    assert_eq!(outcome.verdict("p"), Some(Verdict::Pass));
}

#[test]
fn events_reach_another_net_in_the_order_in_which_they_happened() {
    let nets = "[controller.a]\nkind = 'nces'\nplaces = { p = 1, q = 0 }\ntransition = { one = { from = 'p', to = 'q' }, two = { from = 'q' } }
        [controller.b]\nkind = 'nces'\ninputs = { one = 'event', two = 'event' }\nplaces = { p = 1, q = 0, r = 0 }
        transition = { s = { from = 'p', to = 'q', on = 'one' }, t = { from = 'q', to = 'r', on = 'two' } }
        [wire]\n'b.one' = 'a.one'\n'b.two' = 'a.two'";
    assert_eq!(changes(&load(nets), 0, "b.r"), "0s=1");
}

#[test]
fn in_a_round_every_part_reads_the_values_from_before_it() {
    let net = |name| {
        format!(
            "[controller.{name}]\nkind = 'nces'\ninputs = {{ other = 'condition' }}\nplaces = {{ p = 1, q = 0 }}\ntransition.t = {{ from = 'p', to = 'q', unless = 'other' }}\n"
        )
    };
    let outcome = run(&(net("a") + &net("b") + "[wire]\n'a.other' = 'b.q'\n'b.other' = 'a.q'"));
    assert_eq!([number(&outcome, "a.q"), number(&outcome, "b.q")], [1, 1]);
}

#[test]
fn a_computed_wire_has_no_glitch() {
    // `n.e` would fire if it saw the new `n.x` before `m.x` had followed it.
    let parts = format!(
        "{NET}[controller.m]\nkind = 'nces'\ninputs = {{ x = 'condition' }}\n[wire]\n'm.x' = 'not not n.x'\n'n.e' = 'rose(n.x and not m.x)'\n"
    );
    assert_eq!(changes(&load(&(parts + &sets("n.x", "1s=true"))), 0, "n.e"), "");
}

#[test]
fn modules_nest_and_each_instance_has_its_own_state() {
    let folder = Folder::new();
    folder.write("nets/toggle.toml", "inputs = { flip = 'event' }\noutputs = { carry = 'down' }\nplaces = { off = 1, on = 0 }
        transition.up = { from = 'off', to = 'on', on = 'flip' }\ntransition.down = { from = 'on', to = 'off', on = 'flip' }");
    folder.write("nets/pair.toml", "inputs = { flip = 'event' }\noutputs = { carry = 'high.carry' }\nmodule.low.file = 'toggle.toml'
        module.high.file = 'toggle.toml'\nwire = { low.flip = 'flip', 'high.flip' = 'low.carry' }");
    let counter = "format = 1\n[controller.n]\nkind = 'nces'\nmodule.a.file = 'nets/pair.toml'\nmodule.b.file = 'nets/pair.toml'\nwire.'b.flip' = 'a.carry'
        [property.p]\nassert = 'always count(n.a.low.flip) == n.a.low.on + 2 * n.a.high.on + 4 * n.b.low.on + 8 * n.b.high.on'\n";
    folder.write(
        "s.toml",
        counter.to_owned() + &fires("n.a.flip", "1s 2s 3s 4s 5s 6s 7s 8s 9s 10s 11s"),
    );
    let json = folder.faultrig(&["run", "s.toml", "--json"]).json();
    assert_eq!((&json["ok"], &json["final"]["n.b.high.on"]), (&true.into(), &1.into()));
}

#[test]
fn only_a_reactive_net_warns_of_a_conflict() {
    let folder = Folder::new();
    folder.write("s.toml", format!("format = 1\n{NET}places = {{ p = 1 }}\ntransition.s.from = 'p'\ntransition.t.from = 'p'"));
    folder
        .faultrig(&["run", "s.toml"])
        .assert_ends(0, &["`n`: the transitions `s`, `t` are in conflict"]);
    assert!(
        !folder
            .faultrig(&["run", "s.toml", "--set", "controller.n.firing=maximal"])
            .stderr
            .contains("conflict")
    );
}

#[test]
fn many_separate_conflicts_are_decided_one_by_one() {
    let pairs: String = (0..40)
        .map(|i| {
            format!(
                "places.p{i} = 1\ntransition.s{i}.from = 'p{i}'\ntransition.t{i}.from = 'p{i}'\n"
            )
        })
        .collect();
    let outcome = run(&format!("{NET}firing = 'maximal'\n{pairs}"));
    assert!(
        (0..40)
            .all(|i| number(&outcome, &format!("n.s{i}")) + number(&outcome, &format!("n.t{i}"))
                == 1)
    );
}

#[test]
fn transitions_whose_times_end_together_fire_together() {
    let net = format!("{NET}firing = 'maximal'\nplaces = {{ p = 1, q = 1 }}\n[controller.n.transition]
        s = {{ from = 'p', after = '1s' }}\nt = {{ from = 'q', after = '1s' }}\nboth = {{ on = ['s', 't'], mode = 'all' }}");
    assert_eq!(changes(&load(&net), 0, "n.both"), "1s=1");
}

#[test]
fn a_net_that_is_not_reactive_takes_one_step_however_often_it_is_woken() {
    let nets = format!("{NET}firing = 'single'\nplaces = {{ p = 1, q = 0, r = 0 }}
        transition = {{ s = {{ from = 'p', to = 'q' }}, t = {{ from = 'q', to = 'r' }}, heard.on = 'e' }}\n[wire]\n'n.e' = 'n.s'");
    assert_eq!(changes(&load(&nets), 0, "n.q"), "0s=1 0s=0");
    assert_eq!(changes(&load(&nets), 0, "n.heard"), "0s=1");
}

#[test]
fn an_event_wire_carries_every_occurrence_and_no_edge_at_time_0() {
    let with = |wire: &str| {
        let source = "[controller.a]\nkind = 'nces'\ninputs = { e = 'event', f = 'event' }\ntransition.t.on = 'e'
            [[stimulus]]\nat = '1s'\nfire = ['a.e', 'a.e', 'a.f']\n";
        number(&run(&format!("{NET}{source}[wire]\n'n.e' = '{wire}'")), "n.e")
    };
    assert_eq!(
        ["a.e", "a.e or a.f", "a.e and a.f", "a.e and not n.x", "rose(enabled(a.t))"].map(with),
        [2, 3, 1, 2, 0]
    );
}

#[test]
fn a_fault_that_could_not_reach_the_arcs_of_a_module_output_is_refused() {
    let with = |target: &str| {
        let fault = format!("fault.f={{ target = '{target}', kind = 'inverted' }}");
        Folder::new().faultrig(&[
            "run",
            "builtin:festo-enas",
            "--set",
            "duration=1s",
            "--set",
            &fault,
        ])
    };
    with("feeding.stroke.idle").assert_ends(2, &["inside its part"]);
    with("feeding.stroke.broken").assert_ends(2, &["no fault can come between"]);
    with("feeding.stroke.drive").assert_ends(0, &[]);
}

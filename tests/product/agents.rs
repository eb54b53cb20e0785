//! Agents and links, without a plant.

use faultrig::Verdict;
use proptest::prelude::*;
use serde_json::json;

use crate::harness::{cases, changes, load, number, run, sets};

/// Agents `a0`, `a1`, ... with the modes Off, Low and High, of which at most one may be High. Low
/// needs a pump; High needs a pump and a motor.
fn agents(count: usize, settings: &str) -> String {
    let row = |high: usize| {
        (0..count)
            .map(|a| format!("a{a} = {}", if a == high { "'any'" } else { "['Off', 'Low']" }))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let allowed =
        (0..count).map(|high| format!("{{ {} }}", row(high))).collect::<Vec<_>>().join(", ");
    let agent = |a| {
        format!(
            "[controller.a{a}]\nkind = 'agent'\nlink = 'net'\ninitial = 'Low'\nallowed = [{allowed}]\n{settings}
             modes.Off = {{ changes_to = ['Low'] }}
             modes.Low = {{ needs = ['pump'], changes_to = ['High', 'Off'], fallback = ['Off'] }}
             modes.High = {{ needs = ['pump', 'motor'], changes_to = ['Low', 'Off'] }}\n"
        )
    };
    let busy = (0..count).map(|a| format!("a{a}.negotiating")).collect::<Vec<_>>().join(" or ");
    let clashes = (0..count)
        .flat_map(|a| (0..a).map(move |b| format!("a{a}.mode == High and a{b}.mode == High")))
        .collect::<Vec<_>>()
        .join(" or ");
    format!(
        "[plant.net]\nkind = 'link'\nlatency = '10ms'\n{}[property.allowed]\nassert = 'always ({busy} or net.in_flight or not ({clashes}))'
         [property.ends]\nassert = 'eventually (deadlock and not ({busy}))'\n",
        (0..count).map(agent).collect::<String>()
    )
}

const PUBLISHED: &str = "protocol = 'published'";

fn link_fault(settings: &str) -> String {
    format!("[fault.f]\ntarget = 'net'\n{settings}\n")
}

#[test]
fn the_requester_asks_every_peer_and_applies_only_to_those_who_must_change() {
    let requests = sets("a0.wanted", "1s='High'") + &sets("a1.wanted", "2s='High'");
    let outcome = run(&(agents(4, PUBLISHED) + &requests));
    // Two rounds of three requests. Only a0, in the second, cannot stay.
    assert_eq!(
        outcome.to_json()["messages"],
        json!({ "request": 6, "accept": 5, "possible_reconfigure": 1, "apply": 1 })
    );
    let scenario = load(&(agents(4, "") + &requests));
    assert_eq!(changes(&scenario, 0, "a0.mode"), "1.02s=High 2.03s=Low");
    assert_eq!(changes(&scenario, 0, "a1.mode"), "2.02s=High");
}

#[test]
fn one_rejection_refuses_those_who_offered_to_change() {
    let text = agents(3, PUBLISHED)
        .replace("modes.Off = { changes_to = ['Low'] }", "modes.Off = { needs = ['pump'] }");
    let outcome = run(&(text
        + &sets("a0.wanted", "1s='High'")
        + &sets("a2.pump_down", "2s=true")
        + &sets("a1.wanted", "3s='High'")));
    assert_eq!(
        outcome.to_json()["messages"],
        json!({ "request": 4, "accept": 2, "possible_reconfigure": 1, "reject": 1, "refuse": 1 })
    );
    assert_eq!(
        (outcome.value("a0.mode").unwrap(), number(&outcome, "a1.refused")),
        (json!("High"), 1)
    );
}

#[test]
fn a_request_is_refused_at_once_if_it_is_no_allowed_change_or_its_equipment_is_down() {
    let requests =
        sets("a0.motor_down", "1s=true") + &sets("a0.wanted", "2s='High' 3s='Off' 4s='High'");
    let scenario = load(&(agents(2, "") + &requests));
    assert_eq!(changes(&scenario, 0, "a0.refused"), "2s=1 4s=2");
    assert_eq!(changes(&scenario, 0, "a0.mode"), "3.02s=Off");
}

#[test]
fn preferring_any_mode_is_a_choice() {
    let scenario = load(&(agents(2, "prefer = 'any'") + &sets("a0.wanted", "1s='High'")));
    let modes: std::collections::BTreeSet<_> = (0..40)
        .map(|seed| scenario.run(seed).unwrap().value("a1.mode").unwrap().to_string())
        .collect();
    assert_eq!(Vec::from_iter(modes), ["\"Low\"", "\"Off\""]);
}

#[test]
fn a_peer_that_was_rejected_recovers_when_the_rejector_is_repaired() {
    let text = agents(2, "")
        .replace("modes.Off = { changes_to = ['Low'] }", "modes.Off = { needs = ['brake'] }");
    let breakdowns = sets("a0.pump_down", "1s=true 5s=false")
        + &sets("a0.brake_down", "500ms=true")
        + &sets("a1.pump_down", "2s=true");
    assert_eq!(changes(&load(&(text + &breakdowns)), 0, "a1.running"), "2s=false 5.03s=true");
}

#[test]
fn a_restarted_agent_negotiates_its_initial_mode() {
    let text = agents(2, "").replacen("initial = 'Low'", "initial = 'High'", 1)
        + &sets("a1.wanted", "1s='High'");
    let scenario =
        load(&(text + "[fault.f]\ntarget = 'a0'\nkind = 'crash'\nat = '2s'\nfor = '1s'"));
    assert_eq!(changes(&scenario, 0, "a0.mode"), "1.03s=Low 2s=none 3.02s=High");
    assert_eq!(changes(&scenario, 0, "a1.mode"), "1.02s=High 3.03s=Low");
}

#[test]
fn each_link_fault_does_what_it_says() {
    let mode_changes = |fault: &str| {
        changes(
            &load(&(agents(2, "") + &sets("a0.wanted", "1s='High'") + &link_fault(fault))),
            0,
            "a0.mode",
        )
    };
    assert_eq!(mode_changes("kind = 'drop'"), "1.02s=High");
    // The request is repeated every 100 ms.
    assert_eq!(mode_changes("kind = 'drop'\nat = '0s'\nfor = '1.15s'"), "1.22s=High");
    assert_eq!(
        mode_changes("kind = 'drop'\nat = '0s'\nfor = '1.15s'\nmessages = ['apply']"),
        "1.02s=High"
    );
    assert_eq!(mode_changes("kind = 'delay'\nby = '30ms'\nat = '0s'\nfrom = 'a1'"), "1.05s=High");
    assert_eq!(mode_changes("kind = 'partition'\nat = '1.005s'\nfor = '1ms'"), "1.12s=High");
    assert_eq!(
        mode_changes("kind = 'partition'\nat = '1.005s'\nfor = '1ms'\nisolate = ['a0', 'a1']"),
        "1.02s=High"
    );

    let doubled = run(&(agents(2, PUBLISHED)
        + &sets("a0.wanted", "1s='High'")
        + &link_fault("kind = 'duplicate'\nat = '0s'\nto = 'a1'")));
    assert_eq!(doubled.to_json()["messages"], json!({ "request": 1, "accept": 2 }));
}

#[test]
fn a_delayed_message_holds_up_later_ones_and_a_reordered_one_does_not() {
    // a1 asks at 1 s. At 1.02 s it answers the request of a0, behind its own slow request.
    let requests = sets("a1.wanted", "1s='Off'") + &sets("a0.wanted", "1.01s='Off'");
    let answered = |kind: &str| {
        let fault = link_fault(&format!(
            "kind = '{kind}'\nby = '500ms'\nat = '0s'\nfrom = 'a1'\nmessages = 'request'"
        ));
        changes(&load(&(agents(2, PUBLISHED) + &requests + &fault)), 0, "a0.mode")
    };
    assert_eq!(answered("delay"), "1.51s=Off");
    assert_eq!(answered("reorder"), "1.03s=Off");
}

#[test]
fn a_lost_message_leaves_the_published_protocol_waiting_for_ever() {
    let outcome = run(&(agents(2, PUBLISHED)
        + &sets("a0.wanted", "1s='High'")
        + &link_fault("kind = 'drop'\nat = '0s'\nfor = '2s'")));
    assert_eq!(outcome.verdict("ends"), Some(Verdict::Fail));
}

#[test]
fn an_answer_from_before_a_crash_is_no_promise() {
    // The first `accept` to a0 is held back until it has crashed and asks for High again.
    let text = agents(2, "").replacen("initial = 'Low'", "initial = 'High'", 1)
        + &sets("a0.wanted", "1s='Low'")
        + &sets("a1.wanted", "2s='High'");
    let faults =
        link_fault("kind = 'reorder'\nby = '3005ms'\nmessages = 'accept'\nat = '1s'\nfor = '50ms'")
            + "[fault.g]\ntarget = 'a0'\nkind = 'crash'\nat = '3s'\nfor = '1.02s'";
    let outcome = run(&(text + &faults));
    assert!(outcome.ok() && outcome.value("a1.mode").unwrap() == "Low", "{outcome}");
}

/// Requests, breakdowns, crashes and link faults, all within 300 ms.
fn turmoil(count: usize) -> impl Strategy<Value = Vec<String>> {
    let at = || (0..300).prop_map(|ms| format!("{ms}ms"));
    let mode = prop::sample::select(vec!["High", "High", "Low", "Off"]);
    let on_link = prop::sample::select(vec![
        "'drop'\nprobability = 0.5",
        "'duplicate'",
        "'reorder'\nby = '0s..400ms'",
        "'delay'",
        "'partition'\nisolate = 'a0'",
    ]);
    let one = prop_oneof![
        6 => (0..count, at(), mode).prop_map(|(a, at, mode)| sets(&format!("a{a}.wanted"), &format!("{at}='{mode}'"))),
        1 => (0..count, at(), any::<bool>()).prop_map(|(a, at, down)| sets(&format!("a{a}.motor_down"), &format!("{at}={down}"))),
        3 => (0..count, at()).prop_map(|(a, at)| format!("[fault.NAME]\ntarget = 'a{a}'\nkind = 'crash'\nat = '{at}'\nfor = '1ms..200ms'\n")),
        3 => (on_link, at()).prop_map(|(kind, at)| format!("[fault.NAME]\ntarget = 'net'\nkind = {kind}\nat = '{at}'\nfor = '1ms..1s'\n")),
    ];
    prop::collection::vec(one, 2..14)
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn the_safe_protocol_ends_in_an_allowed_composition_whatever_happens((count, events) in (2..5_usize).prop_flat_map(|n| (Just(n), turmoil(n)))) {
        let events: String = events.iter().enumerate().map(|(index, event)| event.replace("NAME", &format!("f{index}"))).collect();
        let scenario = load(&format!("duration = '1min'\n{}{events}", agents(count, "prefer = 'any'").replace("'10ms'", "'1ms..30ms'")));
        for seed in 0..10 {
            let outcome = scenario.run(seed).unwrap();
            prop_assert!(outcome.ok(), "{outcome}");
        }
    }
}

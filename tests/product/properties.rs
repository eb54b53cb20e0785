//! The property language, on one run whose signals are known.

use faultrig::Verdict::{self, Fail, Inconclusive, Pass, Untested};

use crate::harness::{Folder, fires, run, sets};

/// `n.a` holds from 1 s to 3 s, `n.b` from 2 s on, `n.e` fires at 1 s and 4 s, and `n.p` counts it.
/// With a duration a stimulus is still to come, so the run is cut short.
fn judge(duration: Option<&str>, formula: &str) -> serde_json::Value {
    let cut = duration.map(|duration| format!("duration = '{duration}'\n")).unwrap_or_default();
    let parts = "[controller.n]\nkind = 'nces'\ninputs = { a = 'condition', b = 'condition', e = 'event' }\nplaces = { p = 0, 't2.4' = 7 }
        transition.t = { on = 'e', to = 'p' }
        [controller.g]\nkind = 'agent'\ninitial = 'A'\nmodes = { A = {}, B = {} }\n[fault.my-fault]\ntarget = 'g'\nkind = 'crash'\n";
    let stimuli = sets("n.a", "1s=true 3s=false")
        + &sets("n.b", "2s=true")
        + &fires("n.e", if duration.is_some() { "1s 4s 1h" } else { "1s 4s" });
    run(&format!("{cut}{parts}{stimuli}[property.p]\nassert = '{formula}'")).to_json()["properties"]
        [0]
    .clone()
}

#[track_caller]
fn assert_verdicts(duration: Option<&str>, table: &[(&str, Verdict)]) {
    for (formula, verdict) in table {
        assert_eq!(judge(duration, formula)["verdict"], verdict.name(), "{formula}");
    }
}

#[test]
fn every_spelling_and_precedence_means_what_the_manual_says() {
    assert_verdicts(
        None,
        &[
            ("G (n.a -> F[0s, 1s] n.b)", Pass),
            ("[] (n.a -> <>[0s, 999ms] n.b)", Fail),
            ("ALWAYS NOT (n.a AND n.p == 2) && !n.b U n.a & X true", Pass),
            ("always[T#2s, 2.5 s] (n.a | FALSE)", Pass),
            ("true or false and false", Pass),
            ("not true or true", Pass),
            ("true -> false -> false", Pass),
            ("1 + 2 * 3 - 4 - -1 == 4 and 2 * 0.5 >= 1 and 1e3 > 999", Pass),
            ("n.`t2.4` in [1, 6, 7] and not n.p in [1]", Pass),
            ("A == g.mode and g.mode != B and g.mode in [A, B] and g.wanted == none", Pass),
            ("always (n.e -> count(n.e) == n.p and n.t) and always not active(my-fault)", Pass),
            ("always (fell(n.a) -> n.b) and always (rose(n.a or n.b) -> n.a)", Pass),
            ("always (deadlock -> n.p == 2)", Pass),
        ],
    );
}

#[test]
fn time_is_continuous_and_windows_are_closed() {
    assert_verdicts(
        None,
        &[
            ("eventually[2.5s, 2.6s] n.a", Pass),
            ("eventually[0s, 2s] n.b", Pass),
            ("eventually[0s, 1999999999ns] n.b", Fail),
            ("always[1s, 2s] (n.a -> once[0s, 1s] n.e)", Pass),
            ("always[1s, 2000000001ns] (n.a -> once[0s, 1s] n.e)", Fail),
            ("always (rose(n.a) -> n.a until[2s, 2s] not n.a)", Pass),
            ("always (rose(n.a) -> n.a until[0s, 5s] n.p == 2)", Fail),
            (
                "always (fell(n.a) -> historically[0s, 1s] n.b and n.b since[1s, 1s] rose(n.b))",
                Pass,
            ),
        ],
    );
}

#[test]
fn when_nothing_more_can_happen_the_last_state_lasts_for_ever() {
    assert_verdicts(
        None,
        &[
            ("always (n.e -> eventually n.a)", Fail),
            ("always (n.e -> eventually[1h, 2h] n.b)", Pass),
            ("eventually always n.b", Pass),
            ("always eventually n.e", Fail),
        ],
    );
    let missed = judge(None, "always (n.e -> eventually[0s, 10s] n.a)");
    assert_eq!(
        (&missed["triggered_ns"], &missed["at_ns"]),
        (&4_000_000_000_u64.into(), &14_000_000_000_u64.into())
    );
}

#[test]
fn a_run_that_is_cut_short_passes_only_what_it_judged() {
    assert_verdicts(
        Some("5s"),
        &[
            ("always (n.e -> eventually[0s, 10s] n.a)", Pass),
            ("always (n.e -> eventually[0s, 1s] n.a)", Fail),
            ("always (n.e -> eventually n.a)", Inconclusive),
            ("always (n.e -> always[0s, 10s] n.p > 0)", Untested),
            ("always (n.e -> always n.p > 0)", Pass),
            ("always (n.e -> always eventually[0s, 3s] n.e)", Pass),
            ("eventually n.p == 3", Inconclusive),
            ("eventually always not n.e", Inconclusive),
            ("not always eventually n.e", Inconclusive),
            ("always (n.e -> eventually always n.b)", Inconclusive),
            ("always (n.e -> always eventually n.a)", Inconclusive),
            ("always (n.e -> eventually[0s, 1s] always n.b)", Pass),
            ("eventually always[0s, 10s] n.b", Inconclusive),
            ("eventually always eventually[0s, 1s] n.p == 3", Inconclusive),
            ("eventually[0s, 10s] n.p == 3", Untested),
            ("always[0s, 10s] n.p < 3", Untested),
            ("always[0s, 10s] n.p < 2", Fail),
            ("(always n.p < 3) and (eventually n.p == 3)", Inconclusive),
        ],
    );
    assert_eq!(judge(Some("5s"), "always (n.e -> eventually[0s, 10s] n.a)")["cut_short"], 1);
}

#[test]
fn what_was_never_triggered_or_needs_more_than_a_run_is_untested() {
    assert_verdicts(
        None,
        &[
            ("always (n.p == 3 -> false)", Untested),
            ("always n.a -> false", Untested),
            (
                "AG (n.a -> EF n.b) and A(true until n.b) and E((not n.b) U n.a) and AX EX AF EG true",
                Untested,
            ),
            ("P=? [eventually n.a]", Untested),
            ("P>=0.9 [not n.b until[0s, 1s] n.a]", Untested),
            ("Pmax=? [F n.a]", Untested),
        ],
    );
}

#[test]
fn a_signal_that_counts_only_at_time_0_gets_a_warning() {
    let warns = |formula: &str| {
        let set = format!("property.p.assert={formula}");
        Folder::new()
            .faultrig(&["run", "builtin:festo-enas", "--set", "duration=1s", "--set", &set])
            .stderr
            .contains("at time 0 only")
    };
    assert!(
        warns("always dr1.ok and dr2.ok")
            && warns("not dr1.broken")
            && !warns("always (dr1.ok and dr2.ok)")
    );
}

//! Recursive nets.

use std::collections::BTreeSet;

use faultrig::{Campaign, Loader, Verdict, Verifier, VerifierOutcome};

use crate::harness::{Folder, number, project, run};
use crate::verify::{assert_verdicts, verified};

const NET: &str = "[controller.n]\nkind = 'recursive-net'\n";

fn shipped(name: &str, loader: Loader) -> faultrig::Scenario {
    loader.load(project(&format!("scenarios/festo-recursive/{name}.toml"))).unwrap()
}

fn counts(outcome: &VerifierOutcome) -> [u64; 3] {
    ["states", "transitions", "deadlocks"].map(|key| outcome.to_json()[key].as_u64().unwrap())
}

/// Examples 1 and 2 of the paper on reconfigurable recursive nets, as far as its text tells.
#[test]
fn a_thread_ends_by_its_cut_step_or_by_preemption() {
    let net = "places = { p0 = 1, p1 = 1, p2 = 0, p3 = 0, p4 = 0, p5 = 0, p6 = 0 }
        transition.t0 = { from = 'p0', to = 'p2', preempts.t1 = '1' }
        transition.t1 = { from = 'p1', starts = 'p5', ends = { 0 = 'p3', 1 = 'p4' } }
        transition.t3 = { from = 'p5', to = 'p6' }
        cut.0.if = 'p6'";
    let outcome = assert_verdicts(
        &format!("{NET}{net}"),
        "pass EX (n.t1 and n.p5 and n.threads == 1 and EX (n.t3 and n.p6 and EX (n.`0` and n.p3 and n.threads == 0)))
         pass EX EX (n.p6 and EX (n.t0 and n.p4 and n.p2 and not n.p6 and n.threads == 0))
         pass eventually always n.p3 + n.p4 == 1",
    );
    // Four stages of t1 before t0, the same four after it, and the preempted one. Three moves along each four, and t0 from each of the first.
    assert_eq!(counts(&outcome), [9, 10, 2]);
}

/// Example 1 of the paper on RECATNets.
#[test]
fn each_request_comes_back_with_its_own_data() {
    let net = "sorts = { Rq = ['Rq1', 'Rq2', 'Rq3'], Answer = ['Ok', 'NotOk'] }
        places = { EnsRequest = { sort = 'Rq', tokens = ['Rq1', 'Rq2', 'Rq3'] }, Request.sort = 'Rq', RqReceived.sort = 'Rq', EndRequest.sort = 'Answer', ResultOk.sort = 'Rq', ResultNotOk.sort = 'Rq' }
        transition.SendRq = { from.EnsRequest = '?rq', starts.Request = '?rq', ends = { 0.ResultOk = '?rq', 1.ResultNotOk = '?rq' } }
        transition.ReceivReq = { from.Request = '?rq', to.RqReceived = '?rq' }
        transition.RequestOk = { from = 'RqReceived', to.EndRequest = 'Ok' }
        transition.RequestNotOk = { from = 'RqReceived', to.EndRequest = 'NotOk' }
        cut = { 0.exactly.EndRequest = 'Ok', 1.exactly.EndRequest = 'NotOk' }";
    let outcome = assert_verdicts(
        &format!("{NET}{net}"),
        "pass eventually always (n.ResultOk.Rq2 + n.ResultNotOk.Rq2 == 1 and n.ResultOk + n.ResultNotOk == 3)
         pass EF n.SendRq.threads == 3",
    );
    // Each request is in one of 7 stages, with 6 moves among them and 2 ends, whatever the other two do.
    assert_eq!(counts(&outcome), [7 * 7 * 7, 3 * 6 * 7 * 7, 2 * 2 * 2]);
}

#[test]
fn the_order_of_siblings_is_no_part_of_the_state() {
    let net = "places = { jobs = 3, a = 0, b = 0 }\ntransition = { fork = { from = 'jobs', starts = 'a' }, work = { from = 'a', to = 'b' } }";
    // The ways to share 3 among jobs, a and b. `fork` can fire in 6 of them, and so can `work`.
    assert_eq!(counts(&verified(&format!("{NET}{net}"))), [10, 12, 1]);
}

#[test]
fn recursion_hands_results_up() {
    let net = "places = { n = { sort = 'integer', tokens = [10] }, result.sort = 'integer', root = 1 }
        transition.call = { from.n = '?n', guard = '?n > 0', starts.n = '?n - 1', ends.done.result = '?n * ?r' }
        transition.base = { from.n = '0', to.result = '1' }
        cut.done = { if.result = '?r', unless = 'root' }";
    for firing in ["single", "reactive"] {
        assert_eq!(
            number(&run(&format!("{NET}firing = '{firing}'\n{net}")), "n.result.value"),
            3_628_800
        );
    }
}

#[test]
fn a_preemption_reaches_any_depth_and_gives_to_each_parent() {
    let net = "places = { a = 2, b = 0, c = 0, saved = 0, home = 0, stop = 1, d = 0 }
        transition.outer = { from = 'a', starts = 'b', ends.back = 'home' }
        transition.inner = { from = 'b', starts = 'c', ends.hit = 'saved' }
        transition.innermost = { from = 'c', starts = 'd' }
        transition.abort = { from = 'stop', preempts.inner = 'hit' }
        cut.back.if = 'saved'";
    assert_verdicts(
        &format!("{NET}{net}"),
        "pass always (n.abort -> n.inner.threads + n.innermost.threads + n.c + n.d == 0)
         pass EF (n.threads == 6 and EX (n.threads == 2 and n.saved == 2 and EF n.home == 2))",
    );
}

#[test]
fn arcs_keep_apart_what_is_present_absent_alone_and_consumed() {
    let places = "sorts.S = ['A', 'B', 'C']\nfeatures = { On = true, Off = false }
        places = { p = { sort = 'S', tokens = ['A', 'A', 'B'], capacity = 4 }, q = { sort = '(S, [integer])', tokens = ['(A, [1, 2, 3])'] }, two = 2, none = 0 }";
    let cases = [
        ("from.p = ['?x', '?x']", true),
        ("from.p = ['B', 'B']", false),
        ("from.p = 'B', if.p = 'B'", true),
        ("if.p = ['?x', '?y', '?z'], guard = '?x != ?y and ?y != ?z and ?x != ?z'", false),
        ("if.p = '?x', unless.q = '(?x, _)'", true),
        ("if.q = '(?x, _)', unless.p = '?x'", false),
        ("unless.p = ['C', 'B']", false),
        ("unless.q = '(?any, [])'", true),
        ("exactly.p = ['A', 'B']", false),
        ("exactly.p = ['A', 'B', '_']", true),
        ("exactly.two = 2, empty = 'none'", true),
        ("empty = 'p'", false),
        ("unless.two = 3", true),
        ("from.two = 3", false),
        ("to.p = 'C'", true),
        ("to.p = ['C', 'C']", false),
        ("from = 'p', to.p = ['C', 'C']", true),
        (
            "if.q = '(_, [?a, ..?m, ?z])', guard = '?m == [2] and ?z - ?a * 2 == 1 and len(?m) == 1 and -?a in [..?m, -1]'",
            true,
        ),
        ("if.q = '(_, [_, _])'", false),
        ("if.q = '(_, [1, 2, 3, .._])'", true),
        ("when = 'On and not Off'", true),
        ("when = 'Off or not On'", false),
    ];
    for (arcs, is_enabled) in cases {
        let outcome = run(&format!(
            "duration = '0s'\n{NET}{places}\ninputs.go = 'event'\ntransition.t = {{ on = 'go', {arcs} }}\n[property.p]\nassert = 'enabled(n.t)'"
        ));
        assert_eq!(outcome.verdict("p") == Some(Verdict::Pass), is_enabled, "{arcs}");
    }
}

#[test]
fn ports_carry_symbols_and_a_reactive_net_warns_only_of_a_real_choice() {
    let net = "firing = 'reactive'\nsorts.S = ['A', 'B']\ninputs = { wanted = 'S', go = 'event' }\noutputs = { mode = 'p.value', both = ['x', 'y'] }
        places = { p = { sort = 'S', tokens = ['A'] }, a = 1, b = 1 }
        transition = { take = { from = 'p', to.p = 'wanted', on = 'go' }, x.from = 'a', y.from = 'b' }
        [[stimulus]]\nat = '1s'\nfire = 'n.go'\n[[stimulus]]\nat = '2s'\nset = { 'n.wanted' = 'B' }\n[[stimulus]]\nat = '3s'\nfire = 'n.go'";
    let folder = Folder::new();
    folder.write("s.toml", format!("format = 1\n{NET}{net}"));
    let ran = folder.faultrig(&["run", "s.toml", "--json"]);
    let json = ran.json();
    // The first `go` is lost, since `wanted` has no value yet.
    assert_eq!(
        (&json["final"]["n.mode"], &json["final"]["n.lost_events"], &json["events"]["n.both"]),
        (&"B".into(), &1.into(), &2.into())
    );
    assert!(!ran.stderr.contains("choice"), "{}", ran.stderr);
    folder
        .faultrig(&["run", "s.toml", "--set", "controller.n.transition.y.from=a"])
        .assert_ends(0, &["a choice in firing `x`, `y`"]);
}

#[test]
fn the_adaptor_gives_the_verdicts_of_the_paper() {
    let folder = Folder::new();
    let outcome =
        Verifier::new().out(folder.path()).run(&shipped("adaptor", Loader::new())).unwrap();
    assert_eq!(
        ["leads-to-light2", "leads-to-high"].map(|name| outcome.verdict(name).unwrap()),
        [Verdict::Pass, Verdict::Fail]
    );
    let replayed =
        Loader::new().load(outcome.replay("leads-to-high").unwrap()).unwrap().run(5).unwrap();
    assert_eq!(replayed.verdict("leads-to-high"), Some(Verdict::Fail));
    for (name, property) in [
        ("hundred-pieces", "all-finish"),
        ("agents-dr1-down", "reaches-light2-policy2"),
        ("agents-dr2-down", "falls-back-to-light1"),
    ] {
        assert_eq!(
            Verifier::new().run(&shipped(name, Loader::new())).unwrap().verdict(property),
            Some(Verdict::Pass),
            "{name}"
        );
    }
}

#[test]
fn a_preempted_piece_is_drilled_again_whenever_the_drill_breaks() {
    let outcome = shipped("closed-loop", Loader::new()).run(0).unwrap();
    assert_eq!(
        ["dr1.done", "dr2.done", "cell.drill_light1", "storage.pieces"]
            .map(|signal| number(&outcome, signal)),
        [1, 2, 2, 3]
    );
    let any_time = shipped("closed-loop", Loader::new().set("fault.dr1-Down.at=0s..30s"));
    let proof = Verifier::new().run(&any_time).unwrap();
    let runs = Campaign::new().runs(300).run(&any_time).unwrap();
    for property in
        ["a-preempted-piece-is-drilled-again", "each-piece-has-one-hole", "all-are-stored"]
    {
        assert_eq!(
            [proof.verdict(property), runs.verdict(property)],
            [Some(Verdict::Pass); 2],
            "{proof}{runs}"
        );
    }
}

#[test]
fn the_agents_as_a_net_come_to_the_same_compositions_as_the_agent_kind() {
    let festo = ["Light1", "Light2", "Medium", "High"];
    let enas = ["Policy1", "Policy2", "Policy3"];
    let all: Vec<[&str; 2]> = festo.iter().flat_map(|&f| enas.map(|e| [f, e])).collect();
    // Table 2 of the paper.
    let is_allowed = |&&[f, e]: &&[&str; 2]| f == "Medium" || (f == "High") == (e == "Policy3");
    let ends = |model: String, form: &str| -> BTreeSet<[&str; 2]> {
        let properties = all.iter().map(|[f, e]| {
            format!(
                "property.{f}{e}.assert = 'EF (deadlock and {})'\n",
                form.replace('@', f).replace('#', e)
            )
        });
        let outcome = verified(&(properties.collect::<String>() + &model));
        all.iter()
            .copied()
            .filter(|[f, e]| outcome.verdict(&format!("{f}{e}")) == Some(Verdict::Pass))
            .collect()
    };
    let net = project("scenarios/festo-recursive/nets/agents.toml");
    let mut reached = BTreeSet::new();
    for [f, e] in all.iter().filter(is_allowed) {
        for (agent, goal) in
            festo.map(|goal| ("festo", goal)).into_iter().chain(enas.map(|goal| ("enas", goal)))
        {
            let places = format!(
                "{{ festo.tokens = ['{f}'], enas.tokens = ['{e}'], wishes.tokens = ['{goal}'] }}"
            );
            let by_net = ends(
                format!("controller.n = {{ file = '{net}', places = {places} }}"),
                "n.festo.@ and n.enas.#",
            );
            let agents = format!(
                "include = 'builtin:festo-enas-agents'\nstimulus = [{{ at = '1s', set = {{ '{agent}.wanted' = '{goal}' }} }}]
                controller = {{ festo = {{ initial = '{f}', prefer = 'any' }}, enas = {{ initial = '{e}', prefer = 'any' }} }}"
            );
            assert_eq!(
                by_net,
                ends(agents, "festo.mode == @ and enas.mode == #"),
                "from {f} and {e}, asking for {goal}"
            );
            reached.extend(by_net);
        }
    }
    assert_eq!(reached, all.iter().filter(is_allowed).copied().collect());
}

#[test]
fn a_mistake_in_a_net_is_named() {
    let places = "sorts.S = ['A', 'B']\nfeatures.F = true\nplaces = { p = 1, s = { sort = 'S', tokens = ['A'] }, l = { sort = '[integer]', tokens = ['[1]'] } }\n";
    let deep = format!("transition.t = {{ from = 'p', guard = '{}true' }}", "not ".repeat(100_000));
    for (text, status, cause) in [
        (
            "transition.t = { from = 'p', starts = 'p' }",
            2,
            "the recursion through `t` may be unbounded: it is past the limit of 500 levels of thread depth",
        ),
        (
            "firing = 'reactive'\ntransition.t = { from = 'p', to = 'p' }",
            2,
            "never settles, or in too many orders: firing `t`",
        ),
        (
            "transition.t = { from.l = '?l', to.l = '[..?l, ..?l]' }",
            3,
            "in `t`, a token is past the limit of 10000 values",
        ),
        (
            "transition.t = { from.l = '[?n]', to.l = '[?n * 2]' }",
            3,
            "a number is past the limit of 64 bits",
        ),
        ("transition.t = { from = 'p', to.s = '?x' }", 2, "the variable `?x` is unbound"),
        (
            "transition.t = { unless.s = '?x', guard = '?x == A' }",
            2,
            "the variable `?x` is unbound",
        ),
        (
            "transition.t = { from.s = '?x', to.l = '[?x]' }",
            2,
            "this is of the sort `S`, but `integer` is needed",
        ),
        ("transition.t.from.s = 'a'", 2, "did you mean `A`"),
        ("transition.t.from.l = '[?n + 1]'", 2, "a pattern cannot calculate"),
        ("transition.t.from.l = '[1, 2'", 2, "expected `,` or `]`"),
        ("transition.t.from.l = 2", 2, "an arc has no weight"),
        ("transition.t = { from = 'p', to = 's' }", 2, "so say which"),
        (
            "transition.t = { from = 'p', update = 'F of' }",
            2,
            "expected a feature with `on` or `off`",
        ),
        ("transition.t = { from = 'p', starts = [], to = 'p' }", 2, "has its outputs in `ends`"),
        (
            "transition.t = { from = 'p', starts = [], ends.don = 'p' }\ncut.done.if = 's'",
            2,
            "did you mean `done`",
        ),
        (
            "transition = { t = { from = 'p', starts = [], ends.c.s = '?x' }, u.preempts.t = 'c' }\ncut.c.if.s = '?x'",
            2,
            "a preemption leaves unbound",
        ),
        (&deep, 2, "nested past the limit of 100 levels"),
    ] {
        let folder = Folder::new();
        folder.write("s.toml", format!("format = 1\n{NET}{places}{text}"));
        for command in ["run", "verify"] {
            folder.faultrig(&[command, "s.toml"]).assert_ends(status, &[cause, "s.toml:"]);
        }
    }
}

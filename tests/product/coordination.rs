//! Agents under a coordinator.

use faultrig::{Campaign, Loader, Outcome, Verdict, Verifier};

use crate::harness::{Folder, project};

fn scenario(name: &str) -> String {
    project(&format!("scenarios/coordination/{name}.toml"))
}

fn messages(outcome: &Outcome) -> u64 {
    outcome.to_json()["messages"]
        .as_object()
        .unwrap()
        .values()
        .map(|count| count.as_u64().unwrap())
        .sum()
}

#[test]
fn twenty_one_agents_send_as_many_messages_as_the_paper_says() {
    for (name, count) in [
        ("coordinator", 102),
        ("coordinator-delegating", 702),
        ("broadcast", 860),
        ("broadcast-delegating", 1_060),
    ] {
        let outcome = Loader::new().load(scenario(name)).unwrap().run(0).unwrap();
        assert_eq!((messages(&outcome), outcome.ok()), (count, true), "{name}");
    }
}

#[test]
fn the_counts_follow_their_formulas_for_any_size_and_timing() {
    let folder = Folder::new();
    let text = std::fs::read_to_string(scenario("coordinator-delegating")).unwrap();
    folder.write("agent.toml", std::fs::read(scenario("agent")).unwrap());
    for (n, d) in [(2, 0), (2, 1), (3, 1), (7, 0), (7, 6), (12, 5), (30, 3)] {
        let text = text[..text.find("[property").unwrap()]
            .replace("each = 21", &format!("each = {n}"))
            .replace("[2, 11]", &format!("[2, {}]", d + 1))
            .replace("[12, 21]", &format!("[{}, {n}]", d + 2))
            .replace("\"5ms\"\nbatch = true", "\"2ms..10ms\"");
        let path = folder.write("s.toml", text);
        for (protocol, expected) in [
            ("coordinator", 5 * n - 3 + 3 * d * (n - 1)),
            ("broadcast", 2 * n * n - n - 1 + d * (n - 1)),
        ] {
            let outcome = Loader::new()
                .set(format!("controller.coordinator.protocol={protocol}"))
                .load(&path)
                .unwrap()
                .run(n)
                .unwrap();
            let changed = (1..=n)
                .filter(|agent| outcome.value(&format!("a{agent}.mode")).unwrap() == "Own")
                .count();
            assert_eq!(
                (messages(&outcome), changed as u64),
                (expected, 1 + d),
                "{protocol}, {n} agents, {d} delegated"
            );
        }
    }
}

#[test]
fn conflicting_matrices_are_never_both_applied() {
    for (name, protocol) in
        [("conflict", "coordinator"), ("three-agents", "coordinator"), ("conflict", "broadcast")]
    {
        let loader = Loader::new().set(format!("controller.coordinator.protocol={protocol}"));
        let loader = ["left", "right"].iter().fold(loader, |loader, matrix| {
            loader.set(format!("property.{matrix}-can-win.assert=EF a2.matrix == {matrix}"))
        });
        let json = Verifier::new().run(&loader.load(scenario(name)).unwrap()).unwrap().to_json();
        for property in json["properties"].as_array().unwrap() {
            // In `conflict`, the two are asked for within one window, so the lower priority cannot win.
            let loses = name == "conflict" && property["name"] == "right-can-win";
            assert!(loses || property["verdict"] == "pass", "{name}, {protocol}: {property}");
        }
    }
}

#[test]
fn a_configuration_has_its_levels_and_a_request_for_the_same_matrix_is_no_refusal() {
    let loader = Loader::new()
        .set("stimulus=[{ at = '1s', set = { 'a1.wanted' = 'Lead', 'a2.wanted' = 'Own' } }]");
    let outcome = loader.load(scenario("three-agents")).unwrap().run(0).unwrap();
    let values = [
        "a1.architecture",
        "a1.structure",
        "a2.architecture",
        "a2.structure",
        "coordinator.rejected",
        "a2.refused",
    ];
    assert_eq!(values.map(|signal| outcome.value(signal).unwrap()), [2, 1, 1, 2, 1, 0]);
}

#[test]
fn the_line_keeps_its_invariants_under_a_coordinator() {
    let loader =
        Loader::new().set("duration=1min").set("explore.requests=['festo.wanted', 'enas.wanted']");
    let outcome = Campaign::new()
        .runs(500)
        .run(&loader.load("builtin:festo-enas-coordinated").unwrap())
        .unwrap();
    assert!(
        outcome.ok() && outcome.to_json()["coverage"]["modes"]["reached"].as_u64().unwrap() > 20,
        "{outcome}"
    );
    let loader = Loader::new().set("plant.feeder.pieces=1").set("explore.max_faults=1");
    let proof =
        Verifier::new().run(&loader.load("builtin:festo-enas-coordinated").unwrap()).unwrap();
    assert_eq!(
        (proof.ok(), proof.verdict("composition-is-allowed")),
        (true, Some(Verdict::Pass)),
        "{proof}"
    );
}

#[test]
fn a_wrong_matrix_is_named() {
    for (change, cause) in [
        (
            "coordinator.matrix.left.rows=[[2, 1, 1, 1], [1, 2, 1, 1]]",
            "has 2 rows, but the coordinator has 3 agents",
        ),
        ("coordinator.matrix.left.rows=[[2, 1, 1], [1, 2, 1, 1], [0, 0, 0, 0]]", "has 4 indices"),
        (
            "coordinator.matrix.left.rows=[[2, 1, 1, 9], [1, 2, 1, 1], [0, 0, 0, 0]]",
            "no mode of `a1` has the configuration [2, 1, 1, 9]",
        ),
        ("coordinator.matrix.more.rows={ a4 = 'Own' }", "unknown agent of this coordinator `a4`"),
        ("coordinator.matrix.left.conditions.a3=x", "`a3` is idle in this matrix"),
        ("a1.coordinator=coordinater", "did you mean `coordinator`"),
        ("a1.protocol=safe", "has no `protocol` of its own"),
        ("'b{i}'.each=4000000000", "past the limit of 5000000 values"),
    ] {
        Folder::new()
            .faultrig(&["run", &scenario("three-agents"), "--set", &format!("controller.{change}")])
            .assert_ends(2, &[cause]);
    }
}

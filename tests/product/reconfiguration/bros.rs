//! The surgical platform.

use faultrig::{Campaign, Loader, Verifier};
use serde_json::{Value, json};

use crate::harness::{Folder, changes, load, number, project, sets};

fn property<'j>(json: &'j Value, name: &str) -> &'j Value {
    json["properties"].as_array().unwrap().iter().find(|property| property["name"] == name).unwrap()
}

#[test]
fn every_mode_completes_for_every_fracture_and_the_translation_agrees() {
    let folder = Folder::new();
    let translation = folder.write(
        "nets.toml",
        folder.faultrig(&["export", "builtin:bros", "--to", "gr-tnces"]).stdout,
    );
    // Each mode with how many of reducing, blocking, pinning and unblocking the surgeon does.
    for (mode, manual) in [("AM", 0), ("SAM", 1), ("DMP", 3), ("DMB", 2), ("BM", 4)] {
        for (fracture, pins) in [("IIA", "Two"), ("IIB", "One"), ("IIC", "One"), ("III", "Two")] {
            let loader = Loader::new()
                .set(format!("wire.mode.wanted={mode}"))
                .set(format!("wire.pinner.fracture={fracture}"));
            let [blocks, nets] =
                [loader.load("builtin:bros"), loader.load(&translation)].map(|scenario| {
                    let (scenario, proof) = (
                        scenario.as_ref().unwrap(),
                        Verifier::new().run(scenario.as_ref().unwrap()).unwrap(),
                    );
                    let run = scenario.run(0).unwrap();
                    assert_eq!(
                        [run.value("blocker.over"), run.value("pinner.pins")],
                        [Some(json!(true)), Some(json!(pins))],
                        "{mode} {fracture}"
                    );
                    assert_eq!(number(&run, "surgeon.confirmed"), manual, "{mode}");
                    proof.to_json()
                });
            assert_eq!(blocks["properties"], nets["properties"]);
            assert!(
                blocks["properties"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .all(|property| property["verdict"] == "pass"),
                "{blocks}"
            );
            assert_eq!(property(&blocks, "never-pins-while-unblocking")["value"], 0.0);
            // In AM, f = 0.2 (0.45 + 0.5 f).
            assert_eq!(
                property(&blocks, "falls-back-to-manual")["value"],
                if mode == "AM" { 0.1 } else { 0.0 }
            );
        }
    }
}

#[test]
fn a_reduction_that_never_succeeds_falls_back_with_0_9_and_the_estimate_contains_that() {
    let scenario = Loader::new().load(project("scenarios/bros/never-reduced.toml")).unwrap();
    assert_eq!(
        property(&Verifier::new().run(&scenario).unwrap().to_json(), "falls-back-to-manual")["value"],
        0.9
    );
    let estimated = Campaign::new().runs(4_000).run(&scenario).unwrap().to_json();
    let [least, most] = [0, 1]
        .map(|end| property(&estimated, "falls-back-to-manual")["interval"][end].as_f64().unwrap());
    assert!(least < 0.9 && 0.9 < most && most - least < 0.05, "{least} {most}");
}

#[test]
fn unblocking_too_early_is_caught() {
    let scenario = Loader::new()
        .set("wire.blocker.unblock=rose(p_bros.at == FirstPin)")
        .load("builtin:bros")
        .unwrap();
    let json = Verifier::new().run(&scenario).unwrap().to_json();
    let found = property(&json, "never-pins-while-unblocking");
    assert_eq!((&found["verdict"], &found["value"]), (&json!("fail"), &json!(1.0)));
}

#[test]
fn an_arm_arrives_with_its_slowest_joint_and_finishes_a_move_before_the_next() {
    let arm = "plant.r = { kind = 'robot-arm', joints = { a = '8s', b = '2s' }, poses = { P = { a = 0.25, b = 0.5 }, Q = { a = 0.25, b = 1 } } }
        fault.f = { target = 'r', kind = 'jam', at = '11s', for = '3s' }\n";
    let scenario = load(&format!("{arm}{}", sets("r.target", "1s='P' 2s='Q' 10s='Home'")));
    // To P takes 2 s, on to Q 1 s, and home 2 s with 3 s of jam.
    assert_eq!(changes(&scenario, 0, "r.at"), "1s=none 4s=Q 10s=none 15s=Home");
    assert_eq!(changes(&scenario, 0, "r.arrived"), "4s=1 15s=2");
}

//! `verify`, PNML and `export`.

mod agreement;
mod files;
mod logic;
mod probability;
mod time;

use faultrig::{Loader, Verifier, VerifierOutcome};

use crate::harness::Folder;

/// Verifies a scenario that is given without its `format`, and runs the replay of each failure.
fn verified_by(verifier: Verifier, text: &str) -> VerifierOutcome {
    let folder = Folder::new();
    let scenario =
        Loader::new().load(folder.write("s.toml", format!("format = 1\n{text}"))).unwrap();
    let outcome = verifier.out(folder.path()).run(&scenario).unwrap();
    for property in outcome.to_json()["properties"].as_array().unwrap() {
        let name = property["name"].as_str().unwrap();
        if let Some(replay) = outcome.replay(name) {
            let replayed = Loader::new().load(replay).unwrap().run(7).unwrap().to_json();
            let same = replayed["properties"]
                .as_array()
                .unwrap()
                .iter()
                .find(|same| same["name"] == name)
                .unwrap();
            assert_eq!(
                (&same["verdict"], &same["at_ns"]),
                (&"fail".into(), &property["at_ns"]),
                "{outcome}"
            );
        }
    }
    outcome
}

pub(crate) fn verified(text: &str) -> VerifierOutcome {
    verified_by(Verifier::new(), text)
}

/// Checks lines of a verdict, or the value of a probability, and a formula against a model.
#[track_caller]
pub(crate) fn assert_verdicts(model: &str, table: &str) -> VerifierOutcome {
    let row = |(index, line): (usize, &str)| {
        let (verdict, formula) = line.trim().split_once(' ').unwrap();
        let verdict = if verdict.parse::<f64>().is_ok() { "pass" } else { verdict };
        let (is_fair, formula) = formula
            .trim()
            .strip_prefix("fair ")
            .map_or((false, formula), |formula| (true, formula));
        format!(
            "\n[property.p{index:02}]\nassert = '{formula}'\nexpect = '{verdict}'\nfair = {is_fair}"
        )
    };
    let outcome = verified(
        &(model.to_owned() + &table.trim().lines().enumerate().map(row).collect::<String>()),
    );
    assert!(outcome.ok(), "{outcome}");
    for (line, found) in
        table.trim().lines().zip(outcome.to_json()["properties"].as_array().unwrap())
    {
        if let Ok(value) = line.split_whitespace().next().unwrap().parse::<f64>() {
            assert!((found["value"].as_f64().unwrap() - value).abs() < 1e-9, "{line}: {found}");
        }
    }
    outcome
}

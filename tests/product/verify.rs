//! `verify`, PNML and `export`.

mod agreement;
mod files;
mod logic;
mod probability;
pub(crate) mod random;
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

const TOGGLE: &str = "[controller.n]
kind = 'nces'
firing = 'single'
places = { p = 1, q = 0 }
transition = { go = { from = 'p', to = 'q' }, back = { from = 'q', to = 'p' } }";

#[test]
fn untils_within_untils_cost_no_more_than_their_number() {
    let nested = |core| format!("{}{core}{}", "A(n.p until ".repeat(25), ")".repeat(25));
    assert_verdicts(TOGGLE, &format!("pass {}\nfail {}", nested("n.q"), nested("(n.p and n.q)")));
}

#[test]
fn a_search_that_runs_out_of_memory_is_not_complete() {
    assert!(verified(TOGGLE).is_complete());
    assert!(!verified_by(Verifier::new().max_memory(1), TOGGLE).is_complete());
}

#[test]
fn dormant_faults_that_were_not_tried_get_a_warning() {
    let folder = Folder::new();
    let warning = "no dormant fault was tried";
    let text = format!("format = 1\nfault.f = {{ target = 'n', kind = 'crash' }}\n{TOGGLE}");
    folder.write("s.toml", &text);
    folder.faultrig(&["verify", "s.toml"]).assert_ends(0, &[warning]);
    folder.write("s.toml", text + "\n[explore]");
    assert!(!folder.faultrig(&["verify", "s.toml"]).stderr.contains(warning));
}

//! A constant takes the precision of the signal beside it, and so does the printing.

use super::{faultrig, folder_with, property, verdicts};
use crate::harness::Folder;

const PROGRAM: &str = "PROGRAM P
    VAR_INPUT Given : REAL; END_VAR
    VAR_OUTPUT Single : REAL; Double : LREAL; Widened : LREAL; END_VAR
    Single := 0.3; Double := 0.3; Widened := Single;
    END_PROGRAM";

/// 0.3 in single precision is 0.300000011920929, and 0.1 + 0.2 rounds to the same.
const FORMULAS: [(&str, &str); 9] = [
    ("pass", "always p.Single <= 0.3"),
    ("fail", "always p.Single != 0.3"),
    ("fail", "always 0.3 < p.Single"),
    ("pass", "eventually p.Single == 0.1 + 0.2"),
    ("fail", "always p.Single < 0.29999998"),
    ("pass", "eventually p.Double == 0.3"),
    ("fail", "always p.Widened <= 0.3"),
    ("pass", "always p.Given == 0.7"),
    ("pass", "always not lamp.extend"),
];

fn folder() -> Folder {
    let mut scenario = "duration = '50ms'
        controller.p = { kind = 'st', file = 'p.st' }
        plant.lamp.kind = 'cylinder'
        wire = { 'p.Given' = 0.7, 'lamp.extend' = 'p.Single > 0.3' }\n"
        .to_owned();
    for (index, (_, formula)) in FORMULAS.iter().enumerate() {
        scenario += &format!("property.p{index}.assert = '{formula}'\n");
    }
    let folder = folder_with(&scenario);
    folder.write("p.st", PROGRAM);
    folder
}

#[test]
fn every_command_compares_a_real_as_the_plc_does() {
    let folder = folder();
    for command in [
        "run s.toml --out out",
        "campaign s.toml --runs 3",
        "verify s.toml",
        "check out/s.trace.jsonl --properties s.toml",
        "check out/s.trace.vcd --properties s.toml",
        "check out/s.trace.csv --properties s.toml",
    ] {
        let result = faultrig(&folder, command).json();
        assert_eq!(verdicts(&result), FORMULAS.map(|(verdict, _)| verdict), "{command}");
    }
}

#[test]
fn a_real_is_printed_with_the_digits_that_it_has() {
    let folder = folder();
    let run = faultrig(&folder, "run s.toml --out out").json();
    assert_eq!(run["final"]["p.Single"], 0.3);
    assert_eq!(run["final"]["p.Widened"], f64::from(0.3_f32));
    assert_eq!(property(&run, "p1")["signals"][0]["when_violated"], 0.3);
    assert!(folder.read("out/s.trace.jsonl").contains("\"p.Single\":0.3,"));
}

#[test]
fn a_real_that_is_huge_infinite_or_no_number_is_the_same_in_every_trace() {
    let folder = folder_with(
        "duration = '20ms'
        controller.p = { kind = 'st', file = 'p.st' }
        [property]
        a.assert = 'always p.Huge < 1e37'
        b.assert = 'always p.Endless < 1e37'
        c.assert = 'always p.Undefined == p.Undefined'",
    );
    folder.write(
        "p.st",
        "PROGRAM P VAR_OUTPUT Huge, Endless, Undefined : REAL; END_VAR
        Huge := 3.0E38; Endless := Huge * Huge; Undefined := Endless - Endless; END_PROGRAM",
    );
    let run = faultrig(&folder, "run s.toml --out out").json();
    assert_eq!(verdicts(&run)[..2], ["fail", "fail"]);
    for format in ["jsonl", "vcd", "csv"] {
        let command = format!("check out/s.trace.{format} --properties s.toml --unknown-as-zero");
        assert_eq!(verdicts(&faultrig(&folder, &command).json()), verdicts(&run), "{format}");
    }
    // Release 1 wrote `null`.
    folder.write("old", folder.read("out/s.trace.jsonl").replace("\"inf\"", "null"));
    let old = faultrig(&folder, "check old --properties s.toml --unknown-as-zero");
    old.assert_ends(2, &["`p.Endless` is infinite or no number"]);
}

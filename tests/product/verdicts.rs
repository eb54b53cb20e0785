//! What a `pass` must rest on: one module for each way in which it could rest on less.
//!
//! Those of hardware runs are in `hardware`.

mod contests;
mod gaps;
mod horizon;
mod laws;
mod precision;
mod recurring;
mod replays;
mod standstill;
mod traces;

use serde_json::Value;

use crate::harness::{Folder, Ran};

/// A folder with a scenario, `s.toml`, that is given without its `format`.
fn folder_with(scenario: &str) -> Folder {
    let folder = Folder::new();
    folder.write("s.toml", format!("format = 1\n{scenario}"));
    folder
}

/// Runs a command line, whose words have no spaces, with `--json`.
fn faultrig(folder: &Folder, line: &str) -> Ran {
    let words: Vec<&str> = line.split_whitespace().chain(["--json"]).collect();
    folder.faultrig(&words)
}

/// The entry of a property in a result.
#[track_caller]
fn property(result: &Value, name: &str) -> Value {
    let mut properties = result["properties"].as_array().unwrap().iter();
    properties.find(|it| it["name"] == name).unwrap_or_else(|| panic!("no `{name}`")).clone()
}

/// The verdicts of a result, in the order of the names of its properties.
fn verdicts(result: &Value) -> Vec<&str> {
    let properties = result["properties"].as_array().unwrap_or_else(|| panic!("{result}"));
    properties.iter().map(|it| it["verdict"].as_str().unwrap()).collect()
}

/// Each gap of a result as its kind and its names.
fn gaps(result: &Value) -> Vec<String> {
    let describe = |gap: &Value| {
        let names = gap["names"].as_array().unwrap().iter().map(|name| name.as_str().unwrap());
        format!("{}: {}", gap["kind"].as_str().unwrap(), names.collect::<Vec<_>>().join(" "))
    };
    result["gaps"].as_array().unwrap_or_else(|| panic!("{result}")).iter().map(describe).collect()
}

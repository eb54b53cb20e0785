//! Writes a replay: the scenario by reference, then what makes this run of it.

use std::path::Path;

use faultrig_sim::config::{Data, Node};
use faultrig_sim::model::Model;
use toml_edit::{Array, DocumentMut, InlineTable, Item, Table, Value, value};

use super::{Answer, Choices, Script};
use crate::error::Error;
use crate::output::write_whole;
use crate::scenario::{FORMAT, Origin, Scenario};

/// The start of a file at `path` that repeats a run: the scenario, the options and the seed.
fn rerun(path: &Path, what: &str, scenario: &Scenario, seed: u64) -> DocumentMut {
    let folder = path.with_file_name("");
    let mut document = DocumentMut::new();
    document["format"] = value(FORMAT);
    document["name"] = value(format!("{what} of: {}", scenario.name));
    document["include"] = value(Array::from_iter([path_from(&folder, &scenario.origin)]));
    for (key, node) in &scenario.overrides {
        document[key] = to_item(key, node, &folder);
    }
    document["seed"] = i64::try_from(seed).map_or_else(|_| value(seed.to_string()), value);
    document
}

/// Writes what came in from hardware. The seed stands for the choices of the simulated parts.
pub(crate) fn write_recording(path: &Path, scenario: &Scenario, seed: u64) -> Result<(), Error> {
    let mut document = rerun(path, "Recording", scenario, seed);
    document["duration"] = value(scenario.duration.unwrap_or_default().to_string());
    document["recording"] = scenario.tape.to_toml(&scenario.model);
    write_whole(path, document.to_string().as_bytes())
}

/// Writes the replay of a run. Without its choices, the seed alone stands for them.
pub(crate) fn write_replay(
    path: &Path,
    scenario: &Scenario,
    seed: u64,
    choices: Option<&Choices>,
) -> Result<(), Error> {
    let mut document = rerun(path, "Replay", scenario, seed);
    if let Some(Choices { script, onsets }) = choices {
        for (actor, fault) in scenario.model.faults() {
            if let Some(began) = onsets.get(&actor) {
                let table = table_in(table_in(document.as_table_mut(), "fault"), &fault.name);
                table.retain(|key, _| key != "when" && key != "after");
                table["at"] = value(began.to_string());
            }
        }
        add_script(table_in(document.as_table_mut(), "replay"), script, &scenario.model);
    }
    write_whole(path, document.to_string().as_bytes())
}

fn table_in<'a>(parent: &'a mut Table, key: &str) -> &'a mut Table {
    if !parent.contains_table(key) {
        parent[key] = Item::Table(implicit_table());
    }
    parent[key].as_table_mut().expect("it has just been made a table")
}

/// A table that gets no heading unless it has values of its own.
fn implicit_table() -> Table {
    let mut table = Table::new();
    table.set_implicit(true);
    table
}

/// How a file in `folder` names the origin.
fn path_from(folder: &Path, origin: &Origin) -> String {
    let Origin::File(path) = origin.identity() else { return origin.to_string() };
    let relative = Path::new(".")
        .join(folder)
        .canonicalize()
        .ok()
        .and_then(|folder| pathdiff::diff_paths(&path, folder));
    relative.unwrap_or(path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

fn to_item(key: &str, node: &Node, folder: &Path) -> Item {
    match &node.data {
        // On the command line a path counts from the working folder.
        Data::Text(path) if key == "file" && Path::new(path).is_file() => {
            value(path_from(folder, &Origin::File(path.into())))
        }
        Data::Text(text) => value(text),
        Data::Integer(number) => value(*number),
        Data::Real(number) => value(*number),
        Data::Bool(truth) => value(*truth),
        Data::List(items) => value(
            items
                .iter()
                .filter_map(|item| to_item(key, item, folder).into_value().ok())
                .collect::<Array>(),
        ),
        Data::Table(entries) => {
            let mut table = implicit_table();
            table.extend(entries.iter().map(|(key, node)| (key, to_item(key, node, folder))));
            Item::Table(table)
        }
    }
}

/// A list with so many items to a line.
pub(crate) fn wrapped(items: Vec<Value>, to_a_line: usize) -> Item {
    let is_long = items.len() > to_a_line;
    let mut array: Array = items.into_iter().collect();
    if is_long {
        array.iter_mut().step_by(to_a_line).for_each(|item| item.decor_mut().set_prefix("\n    "));
        array.set_trailing_comma(true);
        array.set_trailing("\n");
    }
    value(array)
}

fn add_script(table: &mut Table, script: &Script, model: &Model) {
    let instants = script.order.iter().map(|(time, steps)| {
        let steps =
            steps.iter().map(|&(actor, timer)| match (model.actor_name(actor), timer.number()) {
                (name, 0) if !name.contains('#') => name.to_owned(),
                (name, number) => format!("{name}#{number}"),
            });
        Value::from(InlineTable::from_iter([
            ("at", Value::from(time.to_string())),
            ("steps", steps.collect()),
        ]))
    });
    if !script.order.is_empty() {
        table["order"] = wrapped(instants.collect(), 1);
    }
    for (&actor, answers) in script.answers.iter().filter(|(_, answers)| !answers.is_empty()) {
        let answers = answers.iter().map(|answer| match *answer {
            Answer::Duration(duration) => Value::from(duration.to_string()),
            Answer::Alternative(index) => Value::from(index as i64),
        });
        table_in(table, "choices")[model.actor_name(actor)] = wrapped(answers.collect(), 8);
    }
}

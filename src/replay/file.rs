//! Writes a replay: the scenario by reference, then what makes this run of it.

use std::path::{Component, Path, PathBuf};

use faultrig_sim::Duration;
use faultrig_sim::config::{Data, Node};
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::Model;
use faultrig_sim::model::explore::Injection;
use faultrig_sim::signal::{self, SignalId};
use serde::{Deserialize, Serialize};
use toml_edit::{Array, DocumentMut, InlineTable, Item, Table, Value, value};

use super::Choices;
use crate::error::Error;
use crate::output::{folder_of, write_whole};
use crate::scenario::script::{Answer, Rest, Script};
use crate::scenario::{FILE_KEY, FORMAT, KeyPath, Origin, Scenario};

/// A scenario that includes another. Until it is moved into a folder, its paths are absolute.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub(crate) struct ReplayFile {
    document: DocumentMut,
    /// Where it has paths that kinds of part ask for. `include` and every `file` are paths too.
    path_keys: Vec<KeyPath>,
}

/// A replay within the results of a campaign.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Stored {
    Text(String),
    WithPaths { text: String, path_keys: Vec<KeyPath> },
}

impl ReplayFile {
    /// The scenario with the changes of the command line.
    pub(crate) fn new(what: &str, scenario: &Scenario) -> Self {
        let mut document = DocumentMut::new();
        document["format"] = value(FORMAT);
        document["name"] = value(format!("{what} of: {}", scenario.name));
        document["include"] = value(Array::from_iter([scenario.origin.identity().to_string()]));
        for (key, node) in &scenario.overrides {
            document[key] = to_item(node);
        }
        let mut file = Self { document, path_keys: scenario.path_keys.to_vec() };
        file.path_keys.retain(|keys| has_keys(file.document.as_item(), keys));
        // On the command line a path counts from the working folder.
        file.change_paths(&|path| match Origin::File(path.into()).identity() {
            Origin::File(absolute) => absolute,
            _ => path.into(),
        });
        file
    }

    pub(crate) fn set_seed(&mut self, seed: u64) {
        self.document["seed"] = i64::try_from(seed).map_or_else(|_| value(seed.to_string()), value);
    }

    pub(crate) fn set_duration(&mut self, duration: Duration) {
        self.document["duration"] = value(duration.to_string());
    }

    /// Lets it run for as long as its scenario does, now and after any change to that.
    pub(crate) fn take_duration_from(&mut self, scenario: &Scenario) {
        self.document.remove("duration");
        if let Some(given) = scenario.overrides.get("duration") {
            self.document["duration"] = to_item(given);
        }
    }

    pub(crate) fn fault(&mut self, name: &str) -> &mut Table {
        table_in(table_in(&mut self.document, "fault"), name)
    }

    /// Schedules dormant faults, and makes a stimulus of each request.
    pub(crate) fn add_injections(&mut self, searched: &Scenario, injections: &[Injection]) {
        let model = &*searched.model;
        let mut requests = 0..;
        for &Injection { actor, at, lasts } in injections {
            if let Some(fault) = model.fault(actor) {
                let table = self.fault(&fault.name);
                if let Some(added) = searched.added_faults.get(&fault.name) {
                    table.clone_from(added);
                }
                let of_fault = injections.iter().filter(|injection| injection.actor == actor);
                let times: Vec<Value> = of_fault.map(|it| it.at.to_string().into()).collect();
                table["at"] =
                    if times.len() == 1 { value(at.to_string()) } else { wrapped(times, 8) };
                if let Some(lasts) = lasts {
                    table["for"] = value(lasts.to_string());
                }
            } else if let Some((input, given)) = model.request(actor) {
                let name = request_name(model, requests.next().unwrap_or(0));
                let mut table = Table::from_iter([("name", name), ("at", at.to_string())]);
                let input_name = &model.signals()[input].name;
                match given {
                    Some(bare) => {
                        table["set"] = value(InlineTable::from_iter([(
                            input_name,
                            constant(model, input, bare),
                        )]))
                    }
                    None => table["fire"] = value(input_name),
                }
                self.add_stimulus(table);
            }
        }
    }

    fn add_stimulus(&mut self, table: Table) {
        let mut stimuli = match self.document.remove("stimulus") {
            Some(Item::Table(single)) => [single].into_iter().collect(),
            listed => {
                listed.and_then(|listed| listed.into_array_of_tables().ok()).unwrap_or_default()
            }
        };
        stimuli.push(table);
        self.document["stimulus"] = Item::ArrayOfTables(stimuli);
    }

    /// Gives each fault that has happened its time.
    pub(crate) fn add_onsets(&mut self, model: &Model, choices: &Choices) {
        for (actor, fault) in model.faults() {
            let has_one_time = fault.recurrence.intervals.is_empty();
            if let Some(began) = choices.onsets.get(&actor).filter(|_| has_one_time) {
                let table = self.fault(&fault.name);
                if table.get("at").is_some_and(Item::is_array) {
                    continue;
                }
                table.retain(|key, _| key != "when" && key != "after");
                table["at"] = value(began.to_string());
            }
        }
    }

    pub(crate) fn set_script(&mut self, model: &Model, script: &Script) {
        self.document.remove("replay");
        let table = table_in(&mut self.document, "replay");
        match &script.properties[..] {
            [] => {}
            [only] => table["property"] = value(only),
            several => table["property"] = wrapped(several.iter().map(Value::from).collect(), 4),
        }
        if let Some((name, _)) = Rest::NAMES.iter().find(|&&(_, rest)| rest == script.rest) {
            table["rest"] = value(*name);
        }
        table.extend(script.until.map(|until| ("until", value(until.to_string()))));
        table.extend(script.follows.iter().map(|name| ("follows", value(name))));
        let counts = [("steps", script.steps), ("loop_from", script.loop_from)];
        table.extend(
            counts.into_iter().filter_map(|(key, count)| Some((key, value(count? as i64)))),
        );
        let instants = script.order.iter().map(|(time, steps)| {
            let steps = steps.iter().map(|&(actor, timer)| step_name(model, actor, timer.number()));
            Value::from(InlineTable::from_iter([
                ("at", Value::from(time.to_string())),
                ("steps", steps.collect()),
            ]))
        });
        // Where the list ends, the first by name wins anyway.
        let winners =
            script.contests.iter().rposition(|&winner| winner != 0).map_or(0, |last| last + 1);
        if script.draws_contests {
            table["contests"] = value(Script::DRAWN);
        } else if winners > 0 {
            let winners =
                script.contests[..winners].iter().map(|&winner| Value::from(winner as i64));
            table["contests"] = wrapped(winners.collect(), 24);
        }
        if !script.order.is_empty() {
            table["order"] = wrapped(instants.collect(), 1);
        }
        for (&actor, answers) in script.answers.iter().filter(|(_, answers)| !answers.is_empty()) {
            let answers = answers.iter().map_while(|answer| match *answer {
                Answer::Duration(duration) => Some(Value::from(duration.to_string())),
                Answer::Alternative(index) => Some(Value::from(index as i64)),
                Answer::Rest => None,
            });
            table_in(table, "choices")[model.actor_name(actor)] = wrapped(answers.collect(), 8);
        }
    }

    /// Makes its paths count from a folder, which must exist.
    pub(crate) fn move_into(&mut self, folder: &Path) {
        let Ok(folder) = folder.canonicalize() else { return };
        self.change_paths(&|path| {
            pathdiff::diff_paths(path, &folder).unwrap_or_else(|| path.into())
        });
    }

    /// Makes paths that count from a folder absolute.
    pub(crate) fn move_out_of(&mut self, folder: &Path) {
        let Ok(folder) = folder.canonicalize() else { return };
        self.change_paths(&|path| {
            let mut absolute = folder.clone();
            for component in path.components() {
                if component == Component::ParentDir {
                    absolute.pop();
                } else {
                    absolute.push(component);
                }
            }
            absolute
        });
    }

    fn change_paths(&mut self, change: &impl Fn(&Path) -> PathBuf) {
        let is_path = |keys: &KeyPath| {
            *keys == ["include"]
                || keys.last().is_some_and(|key| key == FILE_KEY)
                || self.path_keys.contains(keys)
        };
        visit_values(self.document.as_item_mut(), &mut Vec::new(), &mut |keys, text| {
            if !is_path(keys) {
                return;
            }
            if let Some(Origin::File(path)) = text.as_str().map(|text| Origin::of(Path::new(text)))
            {
                *text =
                    change(&path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/").into();
            }
        });
    }

    pub(crate) fn write(&self, path: &Path) -> Result<(), Error> {
        // If the folder cannot be made, writing will say so.
        let _ = std::fs::create_dir_all(folder_of(path));
        let mut moved = self.clone();
        moved.move_into(folder_of(path));
        write_whole(path, moved.to_string().as_bytes())
    }
}

impl std::fmt::Display for ReplayFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.document.fmt(f)
    }
}

impl From<ReplayFile> for Stored {
    fn from(file: ReplayFile) -> Self {
        let text = file.to_string();
        match file.path_keys {
            none if none.is_empty() => Self::Text(text),
            path_keys => Self::WithPaths { text, path_keys },
        }
    }
}

impl TryFrom<Stored> for ReplayFile {
    type Error = toml_edit::TomlError;

    fn try_from(stored: Stored) -> Result<Self, Self::Error> {
        match stored {
            Stored::WithPaths { text, path_keys } => {
                Ok(Self { document: text.parse()?, path_keys })
            }
            Stored::Text(text) => {
                let mut document: DocumentMut = text.parse()?;
                // Release 1 listed no paths, and took every `types` for one.
                let mut path_keys = Vec::new();
                visit_values(document.as_item_mut(), &mut Vec::new(), &mut |keys, _| {
                    if keys.last().is_some_and(|key| key == "types") {
                        path_keys.push(keys.clone());
                    }
                });
                Ok(Self { document, path_keys })
            }
        }
    }
}

fn has_keys(item: &Item, keys: &[String]) -> bool {
    keys.iter().try_fold(item, |item, key| item.get(key)).is_some()
}

/// Shows `visit` each value, or each item of a list, with the keys that lead to it.
fn visit_values(item: &mut Item, keys: &mut KeyPath, visit: &mut impl FnMut(&KeyPath, &mut Value)) {
    match item {
        Item::Value(Value::Array(values)) => {
            for value in values.iter_mut() {
                visit(keys, value);
            }
        }
        Item::Value(value) => visit(keys, value),
        Item::Table(table) => {
            for (key, inner) in table.iter_mut() {
                keys.push(key.get().into());
                visit_values(inner, keys, visit);
                keys.pop();
            }
        }
        Item::ArrayOfTables(_) | Item::None => {}
    }
}

/// Writes what came in from hardware. The seed stands for the choices of the simulated parts.
pub(crate) fn write_recording(path: &Path, scenario: &Scenario, seed: u64) -> Result<(), Error> {
    let mut file = ReplayFile::new("Recording", scenario);
    file.set_seed(seed);
    file.set_duration(scenario.duration.unwrap_or_default());
    file.document["recording"] = scenario.tape.to_toml(&scenario.model);
    file.write(path)
}

/// Writes the replay of a run in which these properties have failed. Without its choices, the seed
/// stands for them.
pub(crate) fn write_replay(
    path: &Path,
    scenario: &Scenario,
    seed: u64,
    choices: Option<&Choices>,
    failed: Vec<String>,
) -> Result<(), Error> {
    let mut file = ReplayFile::new("Replay", scenario);
    file.set_seed(seed);
    let mut script = match scenario.script.as_deref() {
        Some(listed) => listed.clone(),
        None => Script { draws_contests: true, ..Script::default() },
    };
    script.properties = failed;
    if let Some(choices) = choices {
        file.add_onsets(&scenario.model, choices);
        let Script { answers, order, contests, .. } = choices.script.clone();
        script = Script { answers, order, contests, draws_contests: false, ..script };
    }
    file.set_script(&scenario.model, &script);
    file.write(path)
}

/// The name of the stimulus for the request at this position, unlike any that the model has.
fn request_name(model: &Model, position: u32) -> String {
    let taken = model
        .actors()
        .filter_map(|(_, name)| name.strip_prefix("stimulus.request-")?.parse::<u32>().ok());
    format!("request-{}", u64::from(taken.max().unwrap_or(0)) + u64::from(position) + 1)
}

fn step_name(model: &Model, actor: ActorId, timer: u32) -> String {
    match model.actor_name(actor) {
        _ if model.request(actor).is_some() => format!("stimulus.{}", request_name(model, timer)),
        name if timer == 0 && !name.contains('#') => name.into(),
        name => format!("{name}#{timer}"),
    }
}

/// A value of a signal as a scenario gives it.
pub(crate) fn constant(model: &Model, signal: SignalId, bare: i64) -> Value {
    match model.signals().value(signal, bare) {
        signal::Value::Bool(truth) => truth.into(),
        signal::Value::Integer(number) => number.into(),
        // With every digit, so that it gives the same run.
        signal::Value::Real(_) => f64::from_bits(bare as u64).into(),
        signal::Value::Symbol(name) => name.into(),
    }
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

fn to_item(node: &Node) -> Item {
    match &node.data {
        Data::Text(text) => value(text),
        Data::Integer(number) => value(*number),
        Data::Real(number) => value(*number),
        Data::Bool(truth) => value(*truth),
        Data::List(items) => value(
            items.iter().filter_map(|item| to_item(item).into_value().ok()).collect::<Array>(),
        ),
        Data::Table(entries) => {
            let mut table = implicit_table();
            table.extend(entries.iter().map(|(key, node)| (key, to_item(node))));
            Item::Table(table)
        }
    }
}

/// A list with so many items to a line.
pub(crate) fn wrapped(items: Vec<Value>, to_a_line: usize) -> Item {
    let is_long = items.len() > to_a_line;
    let mut array: Array = items.into_iter().collect();
    if is_long {
        for item in array.iter_mut().step_by(to_a_line) {
            item.decor_mut().set_prefix("\n    ");
        }
        array.set_trailing_comma(true);
        array.set_trailing("\n");
    }
    value(array)
}

//! Reads a module and those within it into one flat net.

use std::cell::Cell;
use std::collections::BTreeMap;

use faultrig_sim::signal::SignalId;
use faultrig_sim::{Entry, Fields, Setup};

use super::net::{Guard, Net, Place, Transition};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sort {
    Condition,
    Event,
}

impl Sort {
    fn examples(self) -> &'static str {
        match self {
            Self::Condition => "a place or a condition",
            Self::Event => "a transition or an event",
        }
    }
}

/// What a name stands for in the flat net.
#[derive(Clone, Debug)]
struct Meaning {
    sort: Sort,
    /// Cells for a condition, origins for an event. Any one of them will do.
    sources: Vec<usize>,
    signal: SignalId,
    /// Whether the module that has this name reads it.
    is_read: Cell<bool>,
}

/// A module whose places, transitions and outputs exist, and whose arcs are yet to be read.
struct Module<'a> {
    prefix: String,
    /// Its places, transitions and inputs, and the outputs of its modules as `module.output`.
    names: BTreeMap<String, Meaning>,
    places: BTreeMap<&'a str, usize>,
    outputs: Vec<(&'a str, Meaning)>,
    inputs: Vec<(&'a str, Entry<'a>)>,
    transitions: Vec<(usize, Entry<'a>)>,
    wires: Vec<(&'a str, Entry<'a>)>,
    shown: Vec<Entry<'a>>,
    modules: Vec<(&'a str, Module<'a>)>,
}

/// The tables of one module.
struct Tables<'a> {
    inputs: Vec<(&'a str, Entry<'a>)>,
    outputs: Vec<(&'a str, Entry<'a>)>,
    places: Vec<(&'a str, Entry<'a>)>,
    transitions: Vec<(&'a str, Entry<'a>)>,
    modules: Vec<(&'a str, Entry<'a>)>,
    wires: Vec<(&'a str, Entry<'a>)>,
    shown: Vec<Entry<'a>>,
}

impl<'a> Tables<'a> {
    fn of(fields: &mut Fields<'a>) -> Self {
        Self {
            inputs: fields.entries("inputs"),
            outputs: fields.entries("outputs"),
            places: fields.entries("places"),
            transitions: fields.entries("transition"),
            modules: fields.entries("module"),
            wires: fields.entries("wire"),
            shown: fields.items("show"),
        }
    }
}

pub(super) fn read(setup: &mut Setup<'_, '_>) -> Net {
    let tables = Tables::of(setup.fields());
    let mut reader = Reader { setup, net: Net::default() };
    let module = reader.declare(String::new(), tables);
    reader.connect(module, BTreeMap::new());
    let mut net = reader.net;
    net.followers = vec![Vec::new(); net.transitions.len() + net.event_inputs.len()];
    for (index, transition) in net.transitions.iter().enumerate() {
        transition.causes.iter().flatten().for_each(|&origin| net.followers[origin].push(index));
    }
    net
}

impl Module<'_> {
    fn define(&mut self, name: &str, entry: Entry<'_>, meaning: impl FnOnce(&str) -> Meaning) {
        if self.names.contains_key(name) {
            return entry.reject_key(format!(
                "`{name}` is already the name of a place, a transition or a port of this module"
            ));
        }
        self.names.insert(name.into(), meaning(&format!("{}{name}", self.prefix)));
    }

    /// The meaning of a name that is written at `entry`, or as its key.
    fn lookup(
        &self,
        name: &str,
        place: faultrig_sim::problem::Place,
        entry: Entry<'_>,
        sort: Option<Sort>,
    ) -> Option<&Meaning> {
        let fits = |meaning: &Meaning| sort.is_none_or(|sort| sort == meaning.sort);
        match (self.names.get(name), sort) {
            (Some(meaning), Some(sort)) if !fits(meaning) => {
                let message = format!(
                    "type mismatch: `{name}` is {}, but {} is needed here",
                    meaning.sort.examples(),
                    sort.examples()
                );
                entry.problems().error(place, message);
                None
            }
            (None, _) => {
                let known = self
                    .names
                    .iter()
                    .filter(|(_, meaning)| fits(meaning))
                    .map(|(name, _)| name.as_str());
                let what = match sort {
                    Some(Sort::Condition) => "place or condition",
                    Some(Sort::Event) => "transition or event",
                    None => "place or transition",
                };
                entry.problems().unknown(place, what, name, known);
                None
            }
            (found, _) => found.inspect(|meaning| meaning.is_read.set(true)),
        }
    }

    fn resolve(&self, entry: Entry<'_>, sort: Option<Sort>) -> Option<&Meaning> {
        self.lookup(entry.text()?, entry.node().place, entry, sort)
    }

    fn flow_arcs(&self, entry: Option<Entry<'_>>) -> Vec<(usize, u32)> {
        let mut weights = BTreeMap::new();
        for (name, place, entry, weight) in arcs(entry) {
            match self.places.get(name) {
                Some(&index) => *weights.entry(index).or_insert(0_u64) += u64::from(weight),
                None => entry.problems().unknown(place, "place", name, self.places.keys().copied()),
            }
        }
        // Only a list can name a place twice, and no list has 2^32 items.
        weights.into_iter().map(|(place, weight)| (place, weight as u32)).collect()
    }
}

/// Arcs written as a name, a list of names or a table of weights.
fn arcs(entry: Option<Entry<'_>>) -> Vec<(&str, faultrig_sim::problem::Place, Entry<'_>, u32)> {
    let Some(entry) = entry else { return Vec::new() };
    if entry.node().as_table().is_none() {
        return entry
            .items()
            .into_iter()
            .filter_map(|item| Some((item.text()?, item.node().place, item, 1)))
            .collect();
    }
    let weighted = entry.entries().into_iter();
    weighted
        .filter_map(|(name, weight)| {
            Some((
                name,
                weight.node().key_place,
                weight,
                weight.integer(1, u32::MAX.into())? as u32,
            ))
        })
        .collect()
}

struct Reader<'r, 's, 'a> {
    setup: &'r mut Setup<'s, 'a>,
    net: Net,
}

impl<'a> Reader<'_, '_, 'a> {
    /// Creates the places, transitions and outputs of a module and of those within it.
    fn declare(&mut self, prefix: String, tables: Tables<'a>) -> Module<'a> {
        let Tables { inputs, outputs, places, transitions, modules, wires, shown } = tables;
        let (names, empty) = (BTreeMap::new(), BTreeMap::new());
        let mut module = Module {
            prefix,
            names,
            places: empty,
            outputs: Vec::new(),
            inputs,
            transitions: Vec::new(),
            wires,
            shown,
            modules: Vec::new(),
        };
        // With `outputs = { busy = "busy" }`, the place is itself the output.
        let is_output = |name: &str| {
            outputs
                .iter()
                .any(|(output, entry)| *output == name && entry.node().as_text() == Some(name))
        };
        for (name, entry) in places {
            module.places.insert(name, self.net.places.len());
            module.define(name, entry, |path| self.add_place(path, entry, is_output(name)));
        }
        for (name, entry) in transitions {
            let index = self.net.transitions.len();
            module.define(name, entry, |path| self.add_transition(path, is_output(name)));
            module
                .transitions
                .extend((index < self.net.transitions.len()).then_some((index, entry)));
        }
        for (name, entry) in modules {
            let mut fields = entry.fields();
            fields.optional("kind").and_then(|kind| kind.one_of("kind of module", &[("nces", ())]));
            let inner = self.declare(format!("{}{name}.", module.prefix), Tables::of(&mut fields));
            for (output, meaning) in &inner.outputs {
                module.define(&format!("{name}.{output}"), entry, |_| Meaning {
                    is_read: Cell::default(),
                    ..meaning.clone()
                });
            }
            module.modules.push((name, inner));
        }
        for &(name, entry) in &outputs {
            let meaning = if is_output(name) {
                module.resolve(entry, None).cloned()
            } else {
                self.add_output(&module, name, entry)
            };
            module.outputs.extend(meaning.map(|meaning| (name, meaning)));
        }
        module
    }

    fn add_place(&mut self, path: &str, entry: Entry<'_>, is_output: bool) -> Meaning {
        let initial = entry.integer(0, u32::MAX.into()).unwrap_or(0) as u32;
        let signal = if is_output {
            self.setup.output(path, initial, "")
        } else {
            self.setup.internal(path, initial, "")
        };
        self.net.places.push(Place { name: path.into(), initial, signal });
        Meaning {
            sort: Sort::Condition,
            sources: vec![self.net.places.len() - 1],
            signal: signal.into(),
            is_read: Cell::default(),
        }
    }

    fn add_transition(&mut self, path: &str, is_output: bool) -> Meaning {
        let signal = if is_output {
            self.setup.event_output(path, "")
        } else {
            self.setup.internal_event(path, "")
        };
        self.net.transitions.push(Transition::new(path, signal, self.setup));
        Meaning {
            sort: Sort::Event,
            sources: vec![self.net.transitions.len() - 1],
            signal: signal.into(),
            is_read: Cell::default(),
        }
    }

    fn add_output(&mut self, module: &Module<'_>, name: &str, entry: Entry<'_>) -> Option<Meaning> {
        if module.names.contains_key(name) {
            entry.reject_key(format!(
                "`{name}` is already the name of a place or a transition of this module"
            ));
            return None;
        }
        let (mut sort, mut sources) = (None, Vec::new());
        for item in entry.items() {
            if let Some(meaning) = module.resolve(item, sort) {
                sort = Some(meaning.sort);
                sources.extend(&meaning.sources);
            }
        }
        let path = format!("{}{name}", module.prefix);
        let Some(sort) = sort else {
            if entry.items().is_empty() {
                entry.reject("an output needs a place or a transition");
            }
            self.setup.excuse(&path);
            return None;
        };
        let signal = match sort {
            Sort::Condition => {
                let output = self.setup.output(
                    &path,
                    sources.iter().any(|&place: &usize| self.net.places[place].initial > 0),
                    "",
                );
                self.net.condition_outputs.push((output, sources.clone()));
                output.into()
            }
            Sort::Event => {
                let output = self.setup.event_output(&path, "");
                self.net.event_outputs.push((output, sources.clone()));
                output.into()
            }
        };
        Some(Meaning { sort, sources, signal, is_read: Cell::default() })
    }

    /// Gives a module its inputs, from `bound` or else as inputs of the part, and reads its arcs.
    fn connect(&mut self, mut module: Module<'a>, mut bound: BTreeMap<&str, Meaning>) {
        for (name, entry) in std::mem::take(&mut module.inputs) {
            module.define(name, entry, |path| match bound.remove(name) {
                Some(meaning) => {
                    self.setup.alias(path, meaning.signal);
                    meaning
                }
                None => self.add_input(path, input_sort(entry)),
            });
        }
        for &(index, entry) in &module.transitions {
            self.read_arcs(&module, index, entry);
        }
        for meaning in module.shown.iter().filter_map(|&entry| module.resolve(entry, None)) {
            self.setup.headline(meaning.signal);
        }
        let inner_inputs = module.modules.iter().enumerate().flat_map(|(index, (name, inner))| {
            inner
                .inputs
                .iter()
                .map(move |&(input, entry)| (format!("{name}.{input}"), (index, input, entry)))
        });
        let inner_inputs: BTreeMap<String, _> = inner_inputs.collect();
        let mut bindings = vec![BTreeMap::new(); module.modules.len()];
        for &(name, source) in &module.wires {
            match inner_inputs.get(name) {
                Some(&(index, input, entry)) => {
                    bindings[index].extend(
                        module
                            .resolve(source, Some(input_sort(entry)))
                            .map(|meaning| (input, meaning.clone())),
                    );
                }
                None => source.problems().unknown(
                    source.node().key_place,
                    "input of a module",
                    name,
                    inner_inputs.keys().map(String::as_str),
                ),
            }
        }
        // Within the part an arc reads the place itself, so a fault on the signal would not reach it.
        for (name, inner) in &module.modules {
            let outputs = inner
                .outputs
                .iter()
                .filter_map(|(output, _)| module.names.get(&format!("{name}.{output}")));
            outputs
                .filter(|output| output.is_read.get())
                .for_each(|output| self.setup.make_internal(output.signal));
        }
        for ((_, inner), bound) in module.modules.into_iter().zip(bindings) {
            self.connect(inner, bound);
        }
    }

    fn add_input(&mut self, path: &str, sort: Sort) -> Meaning {
        let (source, signal) = match sort {
            Sort::Condition => {
                let input = self.setup.input(path, "");
                self.net.condition_inputs.push(input);
                (self.net.places.len() + self.net.condition_inputs.len() - 1, input.into())
            }
            Sort::Event => {
                let input = self.setup.event_input(path, "");
                self.net.event_inputs.push(input);
                (self.net.transitions.len() + self.net.event_inputs.len() - 1, input.into())
            }
        };
        Meaning { sort, sources: vec![source], signal, is_read: Cell::default() }
    }

    fn read_arcs(&mut self, module: &Module<'_>, index: usize, entry: Entry<'_>) {
        let mut fields = entry.fields();
        let transition = &mut self.net.transitions[index];
        transition.takes = module.flow_arcs(fields.optional("from"));
        transition.gives = module.flow_arcs(fields.optional("to"));
        for (key, inhibits) in [("if", false), ("unless", true)] {
            for (name, place, entry, weight) in arcs(fields.optional(key)) {
                if weight > 1
                    && module.names.contains_key(name)
                    && !module.places.contains_key(name)
                {
                    entry.reject(format!(
                        "`{name}` is no place of this module, so an arc from it has no weight"
                    ));
                }
                let meaning = module.lookup(name, place, entry, Some(Sort::Condition));
                transition.guards.extend(meaning.map(|meaning| Guard {
                    cells: meaning.sources.clone(),
                    weight,
                    inhibits,
                }));
            }
        }
        let causes = fields.items("on");
        transition.causes = causes
            .iter()
            .filter_map(|&cause| Some(module.resolve(cause, Some(Sort::Event))?.sources.clone()))
            .collect();
        match fields.optional("mode") {
            Some(mode) => transition.needs_all_causes = mode.one_of("mode", &[("any", false), ("all", true)]).unwrap_or(false),
            None if causes.len() > 1 => entry.reject_key("with two or more event arcs, `mode` must say whether \"any\" or \"all\" of them are needed"),
            None => {}
        }
        self.net
            .timed
            .extend(fields.optional("after").and_then(Entry::range).map(|after| (index, after)));
    }
}

fn input_sort(entry: Entry<'_>) -> Sort {
    entry
        .one_of("type of input", &[("condition", Sort::Condition), ("event", Sort::Event)])
        .unwrap_or(Sort::Condition)
}

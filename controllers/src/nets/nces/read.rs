//! Reads a module and those within it into one flat net.

use std::cell::Cell;
use std::collections::BTreeMap;

use faultrig_sim::config::Data;
use faultrig_sim::{Entry, Fields, Setup, Symbol};

use super::module::{Meaning, Module, Sort};
use super::net::{
    Branch, Guard, Net, Place, Reading, SymbolOutput, Transition, Window, marked_symbol,
};
use crate::chance;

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

/// The net, and its outermost module.
pub(super) fn read<'a>(setup: &mut Setup<'_, 'a>) -> (Net, Module<'a>) {
    let tables = Tables::of(setup.fields());
    let mut reader = Reader { setup, net: Net::default() };
    let mut module = reader.declare(String::new(), tables);
    reader.connect(&mut module, BTreeMap::new());
    reader.net.find_followers();
    (reader.net, module)
}

struct Reader<'r, 's, 'a> {
    setup: &'r mut Setup<'s, 'a>,
    net: Net,
}

impl<'a> Reader<'_, '_, 'a> {
    /// Creates the places, transitions and outputs of a module and of those within it.
    fn declare(&mut self, prefix: String, tables: Tables<'a>) -> Module<'a> {
        let Tables { inputs, outputs, places, transitions, modules, wires, shown } = tables;
        let names = BTreeMap::new();
        let empty = BTreeMap::new();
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
        if entry.node().as_table().is_some() {
            self.add_symbol_output(module, name, entry);
            return None;
        }
        let mut sort = None;
        let mut sources = Vec::new();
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
    fn connect(&mut self, module: &mut Module<'a>, mut bound: BTreeMap<&str, Meaning>) {
        for (name, entry) in std::mem::take(&mut module.inputs) {
            if matches!(entry.node().data, Data::List(_)) {
                self.add_symbol_input(module, name, entry);
                continue;
            }
            module.define(name, entry, |path| match bound.remove(name) {
                Some(meaning) => {
                    self.setup.alias(path, meaning.signal);
                    meaning
                }
                None => self.add_input(path, input_sort(entry)),
            });
        }
        for &(index, entry) in &module.transitions {
            self.read_arcs(module, index, entry);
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
                    source.node().key_span,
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
            for output in outputs.filter(|output| output.is_read.get()) {
                self.setup.make_internal(output.signal);
            }
        }
        for ((_, inner), bound) in module.modules.iter_mut().zip(bindings) {
            self.connect(inner, bound);
        }
    }

    fn add_symbol_output(&mut self, module: &Module<'_>, name: &str, entry: Entry<'_>) {
        let mut symbols = Vec::new();
        for (symbol, places) in entry.entries() {
            let places = places
                .items()
                .into_iter()
                .filter_map(|place| module.resolve(place, Some(Sort::Condition)));
            symbols.push((
                self.setup.symbol(symbol),
                places.flat_map(|meaning| meaning.sources.clone()).collect(),
            ));
        }
        let domain: Vec<Symbol> = symbols.iter().map(|&(symbol, _)| symbol).collect();
        let initial = marked_symbol(&symbols, |place| self.net.places[place].initial);
        let output =
            self.setup.symbol_output(&format!("{}{name}", module.prefix), initial, &domain, "");
        self.net.symbol_outputs.push(SymbolOutput(output, symbols));
    }

    /// Gives its cell.
    fn add_reading(&mut self, reading: Reading) -> usize {
        self.net.condition_inputs.push(reading);
        self.net.places.len() + self.net.condition_inputs.len() - 1
    }

    fn add_symbol_input(&mut self, module: &mut Module<'_>, name: &str, entry: Entry<'_>) {
        let names: Vec<&str> = entry.items().into_iter().filter_map(Entry::text).collect();
        let domain: Vec<Symbol> = names.iter().map(|name| self.setup.symbol(name)).collect();
        let Some(&first) = domain.first() else { return entry.reject("this input has no symbols") };
        let input = self.setup.preset_input(&format!("{}{name}", module.prefix), first, &domain);
        for (symbol_name, symbol) in names.into_iter().zip(domain) {
            let sources = vec![self.add_reading(Reading::Is(input, symbol))];
            module.define(&format!("{name}.{symbol_name}"), entry, |_| Meaning {
                sort: Sort::Condition,
                sources,
                signal: input.into(),
                is_read: Cell::default(),
            });
        }
    }

    fn add_input(&mut self, path: &str, sort: Sort) -> Meaning {
        let (source, signal) = match sort {
            Sort::Condition => {
                let input = self.setup.input(path, "");
                (self.add_reading(Reading::Input(input)), input.into())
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
        transition.guards = module.guards(&mut fields);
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
        for (place, range) in fields.entries("within") {
            self.read_window(module, index, place, range);
        }
        if let Some(branches) = fields.optional("branch") {
            self.read_branches(module, index, branches);
        }
    }

    fn read_window(&mut self, module: &Module<'_>, index: usize, name: &str, entry: Entry<'_>) {
        let Transition { takes, guards, .. } = &self.net.transitions[index];
        let has_arc = |place: &&usize| {
            takes.iter().any(|(from, _)| from == *place)
                || guards.iter().any(|guard| !guard.inhibits && guard.cells == [**place])
        };
        let Some(&place) = module.places.get(name).filter(has_arc) else {
            return entry.reject_key(format!(
                "`{name}` is no place of this module under the transition's `from` or `if`"
            ));
        };
        let cell = self.add_reading(Reading::Window(place));
        self.net.windows.push(Window { place, range: entry.range().unwrap_or_default(), cell });
        self.net.transitions[index].guards.push(Guard {
            cells: vec![cell],
            weight: 1,
            inhibits: false,
        });
        self.net.is_extended = true;
    }

    fn read_branches(&mut self, module: &Module<'_>, index: usize, entry: Entry<'_>) {
        let transition = &mut self.net.transitions[index];
        let mut probabilities = Vec::new();
        for (name, branch) in entry.entries() {
            let mut fields = branch.fields();
            probabilities.push(fields.required("probability"));
            let signal = self.setup.internal_event(&format!("{}.{name}", transition.name), "");
            transition
                .branches
                .push(Branch { signal, gives: module.flow_arcs(fields.optional("to")) });
        }
        transition.probabilities = chance::distribution(entry, probabilities);
        self.net.is_extended = true;
    }
}

fn input_sort(entry: Entry<'_>) -> Sort {
    entry
        .one_of("type of input", &[("condition", Sort::Condition), ("event", Sort::Event)])
        .unwrap_or(Sort::Condition)
}

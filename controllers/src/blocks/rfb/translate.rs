//! From a reconfigurable function block to GR-TNCES modules with the same signals.
//!
//! Each event becomes a module (rule 1), and so does each variable, with a place for each value; event
//! arcs from the one to the other stand for `With` (rule 2). The controller (rule 3) and each slave
//! (rule 4) are a module in which one token tells how far an event has been handled. A guard or an algorithm
//! is tried on all values of its variables, and becomes a transition for each case that differs.
//!
//! The names of a block have no `-`, so those that are made from them here cannot clash.

mod cases;

use std::collections::{BTreeMap, BTreeSet};

use faultrig_sim::Entry;
use faultrig_sim::config::Node;
use faultrig_source::problem::Problems;

use super::target::{Link, Target, Transition, link, list, table, text};
use super::{Block, Slave, Variable, read};
use crate::blocks::chart::Action;
use crate::st::scalar::Scalar;
use crate::st::syntax::Section;
use crate::st::types::Type;

const CONTROLLER: &str = "ecc-controller";
const ACTIVE: &str = "active-slave";
const BUSY: &str = "is-busy";

/// The table of a part of the kind `gr-tnces` that behaves like this one of the kind `rfb`, which has
/// been checked. Reports what keeps it from being translated.
pub fn to_gr_tnces(part: Entry<'_>) -> Option<Node> {
    let mut fields = part.fields();
    fields.optional("kind");
    let block = read::block(&mut fields);
    let problems = part.problems();
    let values = |Variable { name, ty, .. }: &Variable| match ty {
        Type::Enumeration(enumeration) => Some(
            enumeration.values.iter().map(|(name, value)| (name.text.clone(), *value)).collect(),
        ),
        _ if ty.is(Scalar::Bool) => Some(vec![("FALSE".into(), 0), ("TRUE".into(), 1)]),
        _ => {
            problems.error(
                name.place,
                format!(
                    "`{}` is `{ty}`, but only `BOOL` and enumerations can be translated",
                    name.text
                ),
            );
            None
        }
    };
    let values = block
        .variables
        .iter()
        .map(values)
        .collect::<Vec<_>>()
        .into_iter()
        .collect::<Option<_>>()?;
    let mut translator = Translator {
        block: &block,
        problems,
        values,
        target: Target::default(),
        senders: BTreeMap::new(),
        writers: BTreeMap::new(),
    };
    let finishes =
        block.slaves.iter().map(|slave| translator.slave(slave)).collect::<Option<Vec<_>>>()?;
    translator.controller(finishes)?;
    translator.events();
    for variable in 0..block.variables.len() {
        translator.variable(variable);
    }
    Some(translator.target.finish())
}

struct Translator<'a> {
    block: &'a Block,
    problems: &'a Problems,
    /// For each variable, the names and the cells of its values.
    values: Vec<Vec<(String, i64)>>,
    target: Target,
    /// For each event output, the transitions that send it.
    senders: BTreeMap<usize, Vec<Link>>,
    /// For each variable and value, the transitions that write it.
    writers: BTreeMap<(usize, i64), Vec<Link>>,
}

fn flow(from: &str, to: &str) -> Transition {
    Transition { from: Some(from.into()), to: Some(to.into()), ..Transition::default() }
}

fn activation(slave: &Slave) -> Link {
    link(CONTROLLER, format!("activate-{}", slave.name.text))
}

/// Of one of several cases.
fn numbered(name: String, index: usize, cases: usize) -> String {
    if cases > 1 { format!("{name}-{}", index + 1) } else { name }
}

impl Translator<'_> {
    fn take(&self, event: usize) -> Link {
        link(&format!("ie-{}", self.block.event_inputs[event].0.text), "take")
    }

    fn module_of(&self, variable: usize) -> String {
        let Variable { name, section, .. } = &self.block.variables[variable];
        let prefix = match section {
            Section::Input => "id",
            Section::Output => "od",
            _ => "var",
        };
        format!("{prefix}-{}", name.text)
    }

    fn span_of(&self, variable: usize, value: usize) -> Link {
        link(&self.module_of(variable), format!("is-{}", self.values[variable][value].0))
    }

    /// Sends events one after another, and then marks `last`. Gives the place at which that begins.
    fn send(
        &mut self,
        module: &str,
        owner: &str,
        events: &[usize],
        last: Option<String>,
    ) -> Option<String> {
        events.iter().enumerate().rev().fold(last, |to, (index, &event)| {
            let from = format!("{owner}-sending-{}", index + 1);
            let name =
                format!("{owner}-sends-{}-{}", index + 1, self.block.event_outputs[event].text);
            let sender = self.target.add(
                module,
                name,
                Transition { from: Some(from.clone()), to, ..Transition::default() },
            );
            self.senders.entry(event).or_default().push(sender);
            Some(from)
        })
    }

    /// Gives a module the output that tells when it is in the middle of an event.
    fn show_busy(&mut self, module: &str) {
        let module = self.target.module(module);
        let passing: Vec<String> =
            module.places.keys().filter(|place| !place.ends_with("-rests")).cloned().collect();
        if !passing.is_empty() {
            module.outputs.insert(BUSY.into(), list(passing));
        }
    }

    /// Rule 4. Gives the transitions with which the slave finishes.
    fn slave(&mut self, slave: &Slave) -> Option<Vec<Link>> {
        let module = &*slave.name.text;
        let mut finishes = Vec::new();
        let name = |state: usize| &*slave.states[state].name.text;
        let run = |state| format!("{}-run", name(state));
        let at = |state| format!("{}-rests", name(state));
        self.target.add(
            module,
            "on-activation",
            Transition {
                to: Some(run(slave.initial)),
                on: vec![activation(slave)],
                ..Transition::default()
            },
        );
        for (index, (state, of_chart)) in slave.states.iter().zip(&slave.chart.states).enumerate() {
            let own = name(index);
            let finished = format!("{}-finished", name(index));
            let emitted: Vec<usize> = of_chart
                .actions
                .iter()
                .filter_map(
                    |action| if let Action::Emit(event) = *action { Some(event) } else { None },
                )
                .collect();
            let after_algorithm = self.send(module, own, &emitted, Some(finished.clone()))?;
            let results = self.cases(&state.mentions, state.name.place, |machine| {
                of_chart.actions.iter().try_for_each(|action| {
                    if let Action::Run(steps) = action { machine.run(steps) } else { Ok(()) }
                })?;
                Ok(state
                    .writes
                    .iter()
                    .map(|&variable| {
                        (variable, machine.memory[self.block.variables[variable].cell])
                    })
                    .collect::<Vec<_>>())
            })?;
            for (case, (conditions, writes)) in results.iter().cloned().enumerate() {
                let writer = self.target.add(
                    module,
                    numbered(format!("{own}-runs"), case, results.len()),
                    Transition {
                        from: Some(run(index)),
                        to: Some(after_algorithm.clone()),
                        ..conditions
                    },
                );
                for write in writes {
                    self.writers.entry(write).or_default().push(writer.clone());
                }
            }
            let heard = (0..self.block.event_inputs.len())
                .filter(|&event| !self.block.is_reconfiguration(event));
            for event in std::iter::once(None).chain(heard.map(Some)) {
                let targets = self.cases(&state.tests, state.name.place, |machine| {
                    machine.memory[slave.chart.cell] = index as i64;
                    Ok(slave.chart.next_arrow(event, machine)?.map(|arrow| arrow.to))
                })?;
                let mut from = finished.clone();
                if let Some(event) = event {
                    if targets.iter().all(|(_, to)| to.is_none()) {
                        continue;
                    }
                    from = format!("{own}-got-{}", self.block.event_inputs[event].0.text);
                    self.target.add(
                        module,
                        format!("{own}-on-{}", self.block.event_inputs[event].0.text),
                        Transition { on: vec![self.take(event)], ..flow(&at(index), &from) },
                    );
                }
                for (case, (conditions, to)) in targets.iter().cloned().enumerate() {
                    let label = numbered(
                        to.map_or(format!("{from}-stays"), |to| format!("{from}-to-{}", name(to))),
                        case,
                        targets.len(),
                    );
                    let added = self.target.add(
                        module,
                        label,
                        Transition {
                            from: Some(from.clone()),
                            to: Some(to.map_or(at(index), run)),
                            ..conditions
                        },
                    );
                    finishes.extend(of_chart.arrows.is_empty().then_some(added));
                }
            }
            self.target.add(
                module,
                format!("{own}-deactivated"),
                Transition {
                    from: Some(at(index)),
                    on: self.block.slaves.iter().map(activation).collect(),
                    ..Transition::default()
                },
            );
            self.target.module(module).places.insert(
                at(index),
                (self.block.code.initial[slave.chart.cell] == index as i64).into(),
            );
        }
        self.target.module(module).outputs.insert(
            "state".into(),
            table((0..slave.states.len()).map(|state| (name(state), text(at(state))))),
        );
        self.show_busy(module);
        Some(finishes)
    }

    /// Rule 3.
    fn controller(&mut self, finishes: Vec<Vec<Link>>) -> Option<()> {
        let block = self.block;
        let chosen = |slave: usize| format!("{}-chosen", block.slaves[slave].name.text);
        for (event, (name, _)) in block.event_inputs.iter().enumerate() {
            let own = || block.selections.iter().filter(|selection| selection.event == event);
            let (Some(first), from) = (own().next(), format!("got-{}", name.text)) else {
                continue;
            };
            self.target.add(
                CONTROLLER,
                format!("on-{}", name.text),
                Transition {
                    to: Some(from.clone()),
                    on: vec![self.take(event)],
                    ..Transition::default()
                },
            );
            let reads: BTreeSet<usize> =
                own().flat_map(|selection| selection.reads.clone()).collect();
            let cases = self.cases(&Vec::from_iter(reads), first.place, |machine| {
                block.select(event, machine)
            })?;
            for (case, (conditions, selection)) in cases.iter().cloned().enumerate() {
                let mut transition = Transition { from: Some(from.clone()), ..conditions };
                match selection.map(|selection| {
                    (
                        &block.selections[selection].slaves[..],
                        &block.selections[selection].probabilities,
                    )
                }) {
                    None => {}
                    Some((&[only], _)) => transition.to = Some(chosen(only)),
                    Some((slaves, probabilities)) => {
                        transition.branches = slaves
                            .iter()
                            .zip(probabilities)
                            .map(|(&slave, &probability)| {
                                (block.slaves[slave].name.text.clone(), probability, chosen(slave))
                            })
                            .collect()
                    }
                }
                self.target.add(
                    CONTROLLER,
                    numbered(format!("{}-selects", name.text), case, cases.len()),
                    transition,
                );
            }
        }
        let mut setters = Vec::new();
        for (index, (slave, finishes)) in block.slaves.iter().zip(finishes).enumerate() {
            let name = &slave.name.text;
            let activates = self.target.add(
                CONTROLLER,
                activation(slave).1,
                Transition { from: Some(chosen(index)), ..Transition::default() },
            );
            setters
                .push((name.clone(), Transition { on: vec![activates], ..Transition::default() }));
            if !finishes.is_empty()
                && let Some(first) = self.send(CONTROLLER, name, &slave.then, None)
            {
                self.target.add(
                    CONTROLLER,
                    format!("{name}-has-finished"),
                    Transition { to: Some(first), on: finishes, ..Transition::default() },
                );
            }
        }
        self.show_busy(CONTROLLER);
        self.store(ACTIVE, setters, usize::try_from(block.code.initial[block.active]).ok());
        self.show_symbol(
            "slave",
            ACTIVE,
            block.slaves.iter().map(|slave| slave.name.text.clone()).collect(),
        );
        Some(())
    }

    /// Rule 1. An event waits until those before it have been handled.
    fn events(&mut self) {
        let modules = self.block.slaves.iter().map(|slave| &*slave.name.text).chain([CONTROLLER]);
        let mut before: Vec<Link> = modules
            .filter(|module| self.target.module(module).outputs.contains_key(BUSY))
            .map(|module| link(module, BUSY))
            .collect();
        for (event, (name, _)) in self.block.event_inputs.iter().enumerate() {
            let (module, take) = self.take(event);
            self.target.module("").inputs.insert(name.text.clone(), text("event"));
            self.target.add(
                &module,
                "arrive",
                Transition {
                    to: Some("pending".into()),
                    on: vec![link("", &name.text)],
                    ..Transition::default()
                },
            );
            self.target.add(
                &module,
                take,
                Transition {
                    from: Some("pending".into()),
                    unless: before.clone(),
                    ..Transition::default()
                },
            );
            before.push(link(&module, "pending"));
        }
        for (event, name) in self.block.event_outputs.iter().enumerate() {
            // With no sender it needs a place that is never marked, or it would fire by itself.
            let on = self.senders.remove(&event).unwrap_or_default();
            let send = self.target.add(
                &format!("oe-{}", name.text),
                "send",
                Transition {
                    from: on.is_empty().then(|| "never".into()),
                    on,
                    ..Transition::default()
                },
            );
            let source = self.target.export(&send);
            self.target.module("").outputs.insert(name.text.clone(), text(source));
        }
    }

    /// A module with a place for each value. Whatever sets one empties the place of the value before.
    fn store(&mut self, module: &str, values: Vec<(String, Transition)>, initial: Option<usize>) {
        let mut setters = Vec::new();
        for (index, (value, way)) in values.iter().enumerate() {
            self.target
                .module(module)
                .places
                .insert(format!("is-{value}"), (initial == Some(index)).into());
            if !way.on.is_empty() {
                setters.push(self.target.add(
                    module,
                    format!("set-{value}"),
                    Transition { to: Some(format!("is-{value}")), ..way.clone() },
                ));
            }
        }
        for (value, _) in values.iter().filter(|_| !setters.is_empty()) {
            self.target.add(
                module,
                format!("leave-{value}"),
                Transition {
                    from: Some(format!("is-{value}")),
                    on: setters.clone(),
                    ..Transition::default()
                },
            );
        }
    }

    fn show_symbol(&mut self, name: &str, module: &str, values: Vec<String>) {
        let places: Vec<_> = values
            .into_iter()
            .map(|value| (text(self.target.export(&link(module, format!("is-{value}")))), value))
            .collect();
        self.target
            .module("")
            .outputs
            .insert(name.into(), table(places.into_iter().map(|(place, value)| (value, place))));
    }

    /// Rule 2. A symbol input that is `none` counts as the first value.
    fn variable(&mut self, index: usize) {
        let Variable { name, section, ty, cell } = &self.block.variables[index];
        let module = self.module_of(index);
        let values = self.values[index].clone();
        let is_bool = ty.is(Scalar::Bool);
        let names = values.iter().map(|(name, _)| name.clone()).collect::<Vec<_>>();
        let reading = |value: &String| {
            link("", if is_bool { name.text.clone() } else { format!("{}.{value}", name.text) })
        };
        let samplers: Vec<Link> = (0..self.block.event_inputs.len())
            .filter(|&event| self.block.event_inputs[event].1.contains(&index))
            .map(|event| self.take(event))
            .collect();
        let way = |position: usize| match (section, position) {
            (Section::Input, 0) => Transition {
                on: samplers.clone(),
                unless: names[1..].iter().map(reading).collect(),
                ..Transition::default()
            },
            (Section::Input, _) => Transition {
                on: samplers.clone(),
                when: vec![reading(&names[position])],
                ..Transition::default()
            },
            _ => Transition {
                on: self.writers.get(&(index, values[position].1)).cloned().unwrap_or_default(),
                ..Transition::default()
            },
        };
        let ways = names
            .iter()
            .enumerate()
            .map(|(position, name)| (name.clone(), way(position)))
            .collect();
        self.store(
            &module,
            ways,
            values.iter().position(|&(_, value)| value == self.block.code.initial[*cell]),
        );
        match (section, is_bool) {
            (Section::Input, _) => {
                _ = self.target.module("").inputs.insert(
                    name.text.clone(),
                    if is_bool { text("condition") } else { list(names) },
                )
            }
            (_, true) => {
                let source = self.target.export(&self.span_of(index, 1));
                self.target.module("").outputs.insert(name.text.clone(), text(source));
            }
            (_, false) => self.show_symbol(&name.text, &module, names),
        }
    }
}

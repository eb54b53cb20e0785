//! The signals of a recursive net: what it reads, and what it shows of its state.

use std::collections::BTreeMap;

use faultrig_sim::model::shape::{NetShape, TransitionShape};
use faultrig_sim::signal::SignalId;
use faultrig_sim::{Entry, EventInput, EventOutput, Input, Io, Output, Setup, Symbol};

use super::check::Sort;
use super::net::{Deed, Need, Net, Tokens};
use super::rule::Declarations;
use super::term::Value;
use super::thread::State;

/// An input that terms can read.
pub(super) enum Source {
    Condition(Input),
    Integer(Input<i64>),
    /// With the symbols of its sort.
    Symbol(Input<Symbol>, Vec<Symbol>),
}

/// Something about the whole tree of threads, as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Reading {
    Tokens(u32),
    /// Of one symbol.
    TokensOf(u32, i64),
    /// That of the only token in a place.
    Value(u32),
    Feature(usize),
    /// Those that one transition has started, or any.
    Threads(Option<usize>),
}

/// The readings of one state. One that is missing is zero, or `none`.
struct Census(BTreeMap<Reading, i64>);

impl Census {
    fn of(state: &State) -> Self {
        let mut readings: BTreeMap<Reading, i64> = state
            .features
            .iter()
            .enumerate()
            .map(|(index, &is_on)| (Reading::Feature(index), is_on.into()))
            .collect();
        let mut add = |reading, amount: i64| {
            let sum = readings.entry(reading).or_default();
            *sum = sum.saturating_add(amount);
        };
        if let Some(root) = &state.root {
            root.walk(0, &mut |thread, _| {
                for rule in thread.origin.iter().flat_map(|(rule, _)| [Some(*rule), None]) {
                    add(Reading::Threads(rule), 1);
                }
                for (place, token, count) in thread.marking.iter() {
                    add(Reading::Tokens(place), count.into());
                    if let Value::Number(number) = *token {
                        add(Reading::TokensOf(place, number), count.into());
                        add(Reading::Value(place), number);
                    }
                }
            });
        }
        Self(readings)
    }

    fn get(&self, reading: Reading) -> Option<i64> {
        let is_defined = !matches!(reading, Reading::Value(place) if self.get(Reading::Tokens(place)) != Some(1));
        self.0.get(&reading).copied().filter(|_| is_defined)
    }

    fn count(&self, reading: Reading) -> u32 {
        self.get(reading).map_or(0, |count| u32::try_from(count).unwrap_or(u32::MAX))
    }

    fn any(&self, readings: &[Reading]) -> bool {
        readings.iter().any(|&reading| self.count(reading) > 0)
    }

    fn symbol(&self, reading: Reading, symbols: &[Symbol]) -> Symbol {
        self.get(reading)
            .and_then(|index| symbols.get(index as usize).copied())
            .unwrap_or(Symbol::NONE)
    }
}

enum Gauge {
    Count(Output<u32>, Reading),
    /// Whether any of them is above zero.
    Condition(Output, Vec<Reading>),
    Integer(Output<i64>, Reading),
    Symbol(Output<Symbol>, Reading, Vec<Symbol>),
}

#[derive(Default)]
pub(super) struct Ports {
    sources: Vec<Source>,
    events: Vec<EventInput>,
    gauges: Vec<Gauge>,
    /// For each rule its own event, and then the outputs that it fires.
    announcements: Vec<Vec<EventOutput>>,
    enabled: Vec<Output>,
    /// The count of each place.
    places: Vec<SignalId>,
}

impl Ports {
    /// A symbol input that is `none` equals no symbol.
    pub(super) fn read(&self, io: &Io<'_>) -> Vec<i64> {
        let read = |source: &Source| match source {
            Source::Condition(input) => io.get(*input).into(),
            Source::Integer(input) => io.get(*input),
            Source::Symbol(input, symbols) => symbols
                .iter()
                .position(|&symbol| symbol == io.get(*input))
                .map_or(-1, |index| index as i64),
        };
        self.sources.iter().map(read).collect()
    }

    pub(super) fn arrivals(&self, io: &Io<'_>) -> Vec<usize> {
        self.events
            .iter()
            .enumerate()
            .flat_map(|(index, &event)| std::iter::repeat_n(index, io.received(event) as usize))
            .collect()
    }

    pub(super) fn announce(&self, rule: usize, io: &mut Io<'_>) {
        for &event in &self.announcements[rule] {
            io.fire(event);
        }
    }

    pub(super) fn show(&self, state: &State, io: &mut Io<'_>) {
        let census = Census::of(state);
        for gauge in &self.gauges {
            match gauge {
                Gauge::Count(_, reading) if census.get(*reading) > Some(u32::MAX.into()) => {
                    io.halt_at_limit(format!(
                        "a place is past the limit of {} tokens in all threads together",
                        u32::MAX
                    ));
                }
                Gauge::Count(output, reading) => io.set(*output, census.count(*reading)),
                Gauge::Condition(output, readings) => io.set(*output, census.any(readings)),
                Gauge::Integer(output, reading) => {
                    io.set(*output, census.get(*reading).unwrap_or(0))
                }
                Gauge::Symbol(output, reading, symbols) => {
                    io.set(*output, census.symbol(*reading, symbols))
                }
            }
        }
    }

    pub(super) fn show_enabled(&self, rules: impl Iterator<Item = usize>, io: &mut Io<'_>) {
        let mut is_enabled = vec![false; self.enabled.len()];
        for rule in rules {
            is_enabled[rule] = true;
        }
        for (&probe, is_enabled) in self.enabled.iter().zip(is_enabled) {
            io.set(probe, is_enabled);
        }
    }

    pub(super) fn shape(&self, net: &Net) -> NetShape {
        let weights = |arcs: Vec<&Tokens>| {
            let mut weights = BTreeMap::new();
            for tokens in arcs {
                let weight = weights.entry(tokens.place as usize).or_insert(0_u32);
                *weight = weight.saturating_add(tokens.count);
            }
            weights.into_iter().collect()
        };
        let transitions = net.rules.iter().enumerate().map(|(index, rule)| TransitionShape {
            signal: self.announcements[index][0].into(),
            enabled: self.enabled[index].into(),
            takes: weights(
                rule.needs
                    .iter()
                    .filter(|(need, _)| *need == Need::Consumed || matches!(rule.deed, Deed::Cut))
                    .map(|(_, tokens)| tokens)
                    .collect(),
            ),
            gives: weights(match &rule.deed {
                Deed::Elementary { gives, .. } => gives.iter().collect(),
                _ => rule.endings().iter().flat_map(|ending| &ending.gives).collect(),
            }),
            guards: Vec::new(),
            causes: rule.cause.iter().map(|&event| self.events[event].into()).collect(),
            after: None,
        });
        let census = Census::of(&net.initial);
        let places = (0..)
            .zip(&self.places)
            .map(|(place, &signal)| (signal, census.count(Reading::Tokens(place))))
            .collect();
        NetShape {
            places,
            transitions: transitions.collect(),
            is_recursive: true,
            is_extended: false,
            ..NetShape::default()
        }
    }
}

/// What a name in `outputs` or `show` stands for.
#[derive(Clone)]
enum Meaning {
    Count(Reading),
    Feature(Reading),
    Integer(Reading),
    Symbol(Reading, Vec<Symbol>),
    Rule(usize),
}

/// Declares the signals.
pub(super) struct Publisher<'p, 's, 'a> {
    setup: &'p mut Setup<'s, 'a>,
    net: &'p Net,
    initial: Census,
    outputs: Vec<(&'a str, Entry<'a>)>,
    names: BTreeMap<String, (Meaning, SignalId)>,
    ports: Ports,
}

impl<'p, 's, 'a> Publisher<'p, 's, 'a> {
    pub(super) fn new(
        setup: &'p mut Setup<'s, 'a>,
        net: &'p Net,
        outputs: Vec<(&'a str, Entry<'a>)>,
    ) -> Self {
        let ports = Ports { announcements: vec![Vec::new(); net.rules.len()], ..Ports::default() };
        Self {
            setup,
            net,
            initial: Census::of(&net.initial),
            outputs,
            names: BTreeMap::new(),
            ports,
        }
    }

    pub(super) fn publish(
        mut self,
        declared: &Declarations<'a>,
        shown: &[Entry<'_>],
        (sources, events): (Vec<Source>, Vec<EventInput>),
    ) -> Ports {
        self.internal("threads", Meaning::Count(Reading::Threads(None)));
        for &(name, index) in &declared.features {
            _ = self.internal(name, Meaning::Feature(Reading::Feature(index)))
        }
        for (name, (place, sort)) in &declared.places {
            let signal = self.internal(name, Meaning::Count(Reading::Tokens(*place)));
            self.ports.places.push(signal);
            if let Some(Sort::Symbols(sort)) = sort {
                let symbols = &declared.vocabulary.sorts[sort];
                for (index, symbol) in (0..).zip(symbols) {
                    _ = self.internal(
                        &format!("{name}.{symbol}"),
                        Meaning::Count(Reading::TokensOf(*place, index)),
                    )
                }
                let symbols = symbols.iter().map(|symbol| self.setup.symbol(symbol)).collect();
                self.internal(
                    &format!("{name}.value"),
                    Meaning::Symbol(Reading::Value(*place), symbols),
                );
            } else if *sort == Some(Sort::Integer) {
                self.internal(&format!("{name}.value"), Meaning::Integer(Reading::Value(*place)));
            }
        }
        for (index, rule) in self.net.rules.iter().enumerate() {
            self.internal(&rule.name, Meaning::Rule(index));
            self.ports.enabled.push(self.setup.probe("enabled", &rule.name));
            if let Deed::Abstract { .. } = rule.deed {
                self.internal(
                    &format!("{}.threads", rule.name),
                    Meaning::Count(Reading::Threads(Some(index))),
                );
            }
        }
        for (name, entry) in std::mem::take(&mut self.outputs) {
            if self.output(name, entry).is_none() {
                self.setup.excuse(name);
            }
        }
        for &entry in shown {
            if let Some((_, signal)) = self.resolve(entry) {
                self.setup.headline(signal);
            }
        }
        Ports { sources, events, ..self.ports }
    }

    fn resolve(&self, entry: Entry<'_>) -> Option<(Meaning, SignalId)> {
        let name = entry.text()?;
        self.names.get(name).cloned().or_else(|| {
            entry.unknown(
                "place, transition, cut step or feature",
                name,
                self.names.keys().map(String::as_str),
            );
            None
        })
    }

    /// With `outputs = { busy = "busy" }`, the signal is itself the output.
    fn internal(&mut self, name: &str, meaning: Meaning) -> SignalId {
        let is_output = self
            .outputs
            .extract_if(.., |(output, entry)| {
                *output == name && entry.node().as_text() == Some(name)
            })
            .count()
            > 0;
        let signal = self.declare(name, meaning.clone());
        if !is_output {
            self.setup.make_internal(signal);
        }
        self.names.insert(name.into(), (meaning, signal));
        signal
    }

    fn declare(&mut self, name: &str, meaning: Meaning) -> SignalId {
        let (signal, gauge) = match meaning {
            Meaning::Feature(reading) => return self.condition(name, vec![reading]),
            Meaning::Rule(rule) => return self.event(name, &[rule]),
            Meaning::Count(reading) => {
                let output = self.setup.output(name, self.initial.count(reading), "");
                (output.into(), Gauge::Count(output, reading))
            }
            Meaning::Integer(reading) => {
                let output = self.setup.output(name, self.initial.get(reading).unwrap_or(0), "");
                (output.into(), Gauge::Integer(output, reading))
            }
            Meaning::Symbol(reading, symbols) => {
                let output = self.setup.symbol_output(
                    name,
                    self.initial.symbol(reading, &symbols),
                    &symbols,
                    "",
                );
                (output.into(), Gauge::Symbol(output, reading, symbols))
            }
        };
        self.ports.gauges.push(gauge);
        signal
    }

    fn condition(&mut self, name: &str, readings: Vec<Reading>) -> SignalId {
        let output = self.setup.output(name, self.initial.any(&readings), "");
        self.ports.gauges.push(Gauge::Condition(output, readings));
        output.into()
    }

    fn event(&mut self, name: &str, rules: &[usize]) -> SignalId {
        let output = self.setup.event_output(name, "");
        for &rule in rules {
            self.ports.announcements[rule].push(output);
        }
        output.into()
    }

    fn output(&mut self, name: &str, entry: Entry<'_>) -> Option<SignalId> {
        let meanings: Vec<Option<Meaning>> =
            entry.items().into_iter().map(|item| Some(self.resolve(item)?.0)).collect();
        let meanings: Vec<Meaning> = meanings.into_iter().collect::<Option<_>>()?;
        let mut readings = Vec::new();
        let mut rules = Vec::new();
        for meaning in &meanings {
            match *meaning {
                Meaning::Count(reading) | Meaning::Feature(reading) => readings.push(reading),
                Meaning::Rule(rule) => rules.push(rule),
                _ => {}
            }
        }
        let signal = match &meanings[..] {
            [value @ (Meaning::Integer(_) | Meaning::Symbol(..))] => {
                self.declare(name, value.clone())
            }
            [_, ..] if readings.len() == meanings.len() => self.condition(name, readings),
            [_, ..] if rules.len() == meanings.len() => self.event(name, &rules),
            _ => {
                entry.reject("an output takes places and features, or transitions and cut steps, or one `value`");
                return None;
            }
        };
        self.names.insert(name.into(), (meanings[0].clone(), signal));
        Some(signal)
    }
}

//! Reads the functions, and works out every configuration that they lead to as a net of its own.

use faultrig_sim::{Entry, EventOutput, Setup, Symbol};

use super::{Draw, Function, Reconfigurable, Trigger};
use crate::chance;
use crate::nets::nces::Nces;
use crate::nets::nces::module::{Module, Sort};
use crate::nets::nces::net::{Net, Origin};
use crate::nets::nces::structure::{Absent, Element};

const BUDGETS: [(&str, &str); 2] = [
    ("energy", "The energy that reconfigurations may use. A signal shows what is left."),
    ("memory", "The same for memory."),
];

/// The configurations that have been found so far, with what each lacks.
type Found<'a> = Vec<(&'a str, Absent, Entry<'a>)>;

impl Reconfigurable {
    pub(crate) fn new<'a>(setup: &mut Setup<'_, 'a>) -> Self {
        setup.summary("A net of the kind `nces` with reconfiguration functions, which add and remove its places, transitions and arcs.");
        let (mut whole, module) = Nces::read(setup);
        let named = setup.optional(
            "configuration",
            "initial",
            "The name of the configuration that it starts in. A signal shows the active one.",
        );
        let absent = setup.optional(
            "absent",
            "nothing",
            "The places, transitions and arcs that this configuration lacks.",
        );
        let budgets = BUDGETS.map(|(key, doc)| {
            let amount = setup.optional(key, "no limit", doc)?.integer(0, i32::MAX.into())?;
            Some((setup.internal(key, amount, ""), amount))
        });
        let mut waiting = setup
            .optional("reconfiguration", "none", "The functions, by name.")
            .map(Entry::entries)
            .unwrap_or_default();
        whole.net.is_extended |= !waiting.is_empty();
        let lacking =
            absent.map(Entry::items).unwrap_or_default().into_iter().filter_map(|entry| {
                let element = whole.net.element(&module, entry)?;
                if matches!(element, Element::Place(place) if whole.net.places[place].initial > 0) {
                    entry.reject("a place that is absent can have no tokens");
                }
                Some(element)
            });
        let first = named.and_then(Entry::text).unwrap_or("initial");
        let mut found: Found<'a> =
            vec![(first, lacking.collect(), absent.unwrap_or(setup.fields().entry()))];
        let mut draws = Vec::new();
        let mut next = 0;
        while let Some(&(name, ..)) = found.get(next) {
            let starts_here = |(_, entry): &mut (_, Entry<'_>)| {
                entry.node().get("from").and_then(|from| from.as_text()).unwrap_or(first) == name
            };
            for (name, entry) in waiting.extract_if(.., starts_here) {
                let signal = setup.internal_event(name, "");
                Reader { net: &whole.net, module: &module, found: &mut found, draws: &mut draws }
                    .function(next, signal, entry, budgets.map(|budget| budget.is_some()));
            }
            next += 1;
        }
        for (_, entry) in waiting {
            if let Some(from) = entry.node().get("from") {
                entry.with(from).unknown(
                    "configuration",
                    from.as_text().unwrap_or_default(),
                    found.iter().map(|&(name, ..)| name),
                )
            }
            setup.excuse_all();
        }
        whole.net.triggers =
            draws.iter().flat_map(|draw: &Draw| draw.trigger.events.clone()).collect();
        let whole = whole.declared(setup);
        let mut configuration = |(name, absent, entry): &(&str, Absent, Entry<'_>)| {
            let net = whole
                .net
                .without(absent)
                .map_err(|why| entry.reject_key(format!("in the configuration `{name}`, {why}")));
            (
                setup.symbol(name),
                Nces::of(
                    net.unwrap_or_else(|()| whole.net.clone()),
                    whole.firing,
                    whole.lost_events,
                ),
            )
        };
        let configurations: Vec<(Symbol, Nces)> = found.iter().map(&mut configuration).collect();
        let symbols: Vec<Symbol> = configurations.iter().map(|&(symbol, _)| symbol).collect();
        let configuration = setup.internal_symbol(
            "configuration",
            symbols[0],
            &symbols,
            "The active configuration.",
        );
        setup.headline(configuration);
        Self { configurations, draws, configuration, budgets }
    }
}

struct Reader<'r, 'a> {
    net: &'r Net,
    module: &'r Module<'a>,
    found: &'r mut Found<'a>,
    draws: &'r mut Vec<Draw>,
}

impl<'a> Reader<'_, 'a> {
    fn function(
        &mut self,
        from: usize,
        signal: EventOutput,
        entry: Entry<'a>,
        has_budgets: [bool; 2],
    ) {
        let mut fields = entry.fields();
        fields.optional("from").and_then(Entry::text);
        let mut absent = self.found[from].1.clone();
        for (key, adds) in [("add", true), ("remove", false)] {
            for (element, item) in fields
                .items(key)
                .into_iter()
                .filter_map(|item| Some((self.net.element(self.module, item)?, item)))
            {
                if !(if adds { absent.remove(&element) } else { absent.insert(element) }) {
                    item.reject(format!(
                        "the configuration `{}` {}",
                        self.found[from].0,
                        if adds { "has this already" } else { "does not have this" }
                    ));
                }
            }
        }
        let place = |name: &str, entry: Entry<'_>, must_stay: bool| {
            let found = self
                .net
                .place_named(name)
                .filter(|&place| !must_stay || !absent.contains(&Element::Place(place)));
            found.or_else(|| {
                entry.reject(format!(
                    "`{name}` is no place of the {} configuration",
                    if must_stay { "new" } else { "old" }
                ));
                None
            })
        };
        let moves = fields
            .entries("move")
            .into_iter()
            .filter_map(|(name, to)| Some([place(name, to, false)?, place(to.text()?, to, true)?]))
            .collect();
        let marks = fields.entries("mark").into_iter().filter_map(|(name, tokens)| {
            Some((place(name, tokens, true)?, tokens.integer(0, u32::MAX.into())? as u32))
        });
        let marks = marks
            .chain(absent.iter().filter_map(|&element| {
                if let Element::Place(place) = element { Some((place, 0)) } else { None }
            }))
            .collect();
        let costs = [0, 1].map(|budget| {
            let key = BUDGETS[budget].0;
            let given = fields.optional(BUDGETS[budget].0);
            if let Some(given) = given.filter(|_| !has_budgets[budget]) {
                given.reject_key(format!("the net has no `{key}` to take this from"))
            }
            given
                .and_then(|given| {
                    given.integer(if budget == 0 { 0 } else { i32::MIN.into() }, i32::MAX.into())
                })
                .unwrap_or(0)
        });
        let to = fields
            .required("to")
            .and_then(Entry::text)
            .map_or(from, |name| self.configuration(name, absent, entry));
        let mut trigger = Trigger {
            configuration: from,
            guards: self.module.guards(&mut fields),
            events: fields
                .items("on")
                .into_iter()
                .filter_map(|event| self.event_input(event))
                .collect(),
        };
        trigger.guards.sort();
        trigger.events.sort_unstable();
        let probability =
            fields.optional("probability").and_then(|given| given.number(0.0, 1.0)).unwrap_or(1.0);
        self.add(trigger, Function { signal, to, costs, moves, marks }, probability, entry);
    }

    fn event_input(&self, entry: Entry<'_>) -> Option<Origin> {
        match self.module.resolve(entry, Some(Sort::Event))?.sources[..] {
            [origin] if origin >= self.net.transitions.len() => return Some(origin),
            _ => entry.reject("only an event input can set off a reconfiguration; for a transition, name a place that it marks under `if`"),
        }
        None
    }

    fn configuration(&mut self, name: &'a str, absent: Absent, function: Entry<'a>) -> usize {
        let known = self.found.iter().position(|&(known, ..)| known == name);
        match known {
            Some(known) if self.found[known].1 != absent => function.reject_key(format!(
                "this leaves another net than the configuration `{name}` has otherwise"
            )),
            Some(_) => {}
            None => self.found.push((name, absent, function)),
        }
        known.unwrap_or(self.found.len() - 1)
    }

    fn add(&mut self, trigger: Trigger, function: Function, probability: f64, entry: Entry<'_>) {
        let index =
            self.draws.iter().position(|draw| draw.trigger == trigger).unwrap_or_else(|| {
                self.draws.push(Draw { trigger, functions: Vec::new(), probabilities: Vec::new() });
                self.draws.len() - 1
            });
        let Draw { functions, probabilities, .. } = &mut self.draws[index];
        probabilities.truncate(functions.len());
        functions.push(function);
        probabilities.push(probability);
        let sum: f64 = probabilities.iter().sum();
        if sum > 1.0 + chance::SLACK {
            entry.reject_key(format!("the probabilities of the functions with this condition sum to {}, which is more than 1", chance::shown(sum)));
        }
        probabilities.push(if sum < 1.0 - chance::SLACK { 1.0 - sum } else { 0.0 });
    }
}

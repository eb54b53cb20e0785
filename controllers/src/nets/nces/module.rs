//! What the names within one module of a net stand for.

use std::cell::Cell;
use std::collections::BTreeMap;

use faultrig_sim::signal::SignalId;
use faultrig_sim::{Entry, Fields};
use faultrig_source::span::Span;

use super::net::Guard;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sort {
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
pub(super) struct Meaning {
    pub(super) sort: Sort,
    /// Cells for a condition, origins for an event. Any one of them will do.
    pub(super) sources: Vec<usize>,
    pub(super) signal: SignalId,
    /// Whether the module that has this name reads it.
    pub(super) is_read: Cell<bool>,
}

/// A module whose places, transitions and outputs exist, and whose arcs are yet to be read.
pub(super) struct Module<'a> {
    pub(super) prefix: String,
    /// Its places, transitions and inputs, and the outputs of its modules as `module.output`.
    pub(super) names: BTreeMap<String, Meaning>,
    pub(super) places: BTreeMap<&'a str, usize>,
    pub(super) outputs: Vec<(&'a str, Meaning)>,
    pub(super) inputs: Vec<(&'a str, Entry<'a>)>,
    pub(super) transitions: Vec<(usize, Entry<'a>)>,
    pub(super) wires: Vec<(&'a str, Entry<'a>)>,
    pub(super) shown: Vec<Entry<'a>>,
    pub(super) modules: Vec<(&'a str, Module<'a>)>,
}

impl Module<'_> {
    pub(super) fn define(
        &mut self,
        name: &str,
        entry: Entry<'_>,
        meaning: impl FnOnce(&str) -> Meaning,
    ) {
        if self.names.contains_key(name) {
            return entry.reject_key(format!(
                "`{name}` is already the name of a place, a transition or a port of this module"
            ));
        }
        self.names.insert(name.into(), meaning(&format!("{}{name}", self.prefix)));
    }

    /// The meaning of a name that is written at `entry`, or as its key.
    pub(super) fn lookup(
        &self,
        name: &str,
        place: Span,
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

    pub(super) fn resolve(&self, entry: Entry<'_>, sort: Option<Sort>) -> Option<&Meaning> {
        self.lookup(entry.text()?, entry.node().span, entry, sort)
    }

    /// The arcs under `if` and `unless`.
    pub(super) fn guards(&self, fields: &mut Fields<'_>) -> Vec<Guard> {
        let mut guards = Vec::new();
        for (key, inhibits) in [("if", false), ("unless", true)] {
            for (name, place, entry, weight) in arcs(fields.optional(key)) {
                if weight > 1 && self.names.contains_key(name) && !self.places.contains_key(name) {
                    entry.reject(format!(
                        "`{name}` is no place of this module, so an arc from it has no weight"
                    ));
                }
                let meaning = self.lookup(name, place, entry, Some(Sort::Condition));
                guards.extend(meaning.map(|meaning| Guard {
                    cells: meaning.sources.clone(),
                    weight,
                    inhibits,
                }));
            }
        }
        guards
    }

    pub(super) fn flow_arcs(&self, entry: Option<Entry<'_>>) -> Vec<(usize, u32)> {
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
fn arcs(entry: Option<Entry<'_>>) -> Vec<(&str, Span, Entry<'_>, u32)> {
    let Some(entry) = entry else { return Vec::new() };
    if entry.node().as_table().is_none() {
        return entry
            .items()
            .into_iter()
            .filter_map(|item| Some((item.text()?, item.node().span, item, 1)))
            .collect();
    }
    let weighted = entry.entries().into_iter();
    weighted
        .filter_map(|(name, weight)| {
            Some((name, weight.node().key_span, weight, weight.integer(1, u32::MAX.into())? as u32))
        })
        .collect()
}

//! The state of a recursive net: an extended marking and a feature selection.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::term::{Bindings, Value};

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct State {
    /// None once a cut step has ended the root.
    pub(super) root: Option<Thread>,
    pub(super) features: Vec<bool>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Thread {
    /// The abstract transition that started it, with the variables that its endings read.
    pub(super) origin: Option<(usize, Bindings)>,
    pub(super) marking: Marking,
    /// Sorted, so that the order in which they began is no part of the state.
    pub(super) children: Vec<Thread>,
}

impl Thread {
    /// Visits it and all below it, each with its depth below it.
    pub(super) fn walk<'t>(&'t self, depth: usize, visit: &mut impl FnMut(&'t Self, usize)) {
        visit(self, depth);
        for child in &self.children {
            child.walk(depth + 1, visit);
        }
    }
}

/// How often each token is in each place. No count is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Marking(BTreeMap<(u32, Value), u32>);

impl Marking {
    pub(super) fn iter(&self) -> impl Iterator<Item = (u32, &Value, u32)> {
        self.0.iter().map(|((place, token), &count)| (*place, token, count))
    }

    pub(super) fn tokens(&self, place: u32) -> impl Iterator<Item = (&Value, u32)> {
        let least = |place| (place, Value::Number(i64::MIN));
        self.0.range(least(place)..least(place + 1)).map(|((_, token), &count)| (token, count))
    }

    pub(super) fn total(&self, place: u32) -> u64 {
        self.tokens(place).map(|(_, count)| u64::from(count)).sum()
    }

    /// None if there would be too many to count.
    pub(super) fn add(&mut self, place: u32, token: Value, count: u32) -> Option<()> {
        if count > 0 {
            let held = self.0.entry((place, token)).or_default();
            *held = held.checked_add(count)?;
        }
        Some(())
    }

    pub(super) fn remove(&mut self, place: u32, token: &Value, count: u32) {
        let key = (place, token.clone());
        if let Some(held) = self.0.remove(&key).filter(|&held| held > count) {
            self.0.insert(key, held - count);
        }
    }
}

//! The `[[stimulus]]` tables.

use super::Builder;
use super::wires::Wired;
use crate::config::Entry;
use crate::model::{Actor, Stimulus};
use crate::signal::{SignalId, Type};

impl<'a> Builder<'a> {
    pub(super) fn add_stimuli(&mut self, entries: Vec<Entry<'a>>, wired: &Wired<'_>) {
        let mut read: Vec<(String, Stimulus, Entry<'a>)> = Vec::new();
        for entry in entries {
            let (name, stimulus) = self.read_stimulus(entry, wired);
            let targets = stimulus.fires.iter().chain(stimulus.sets.iter().map(|(input, _)| input));
            let first = targets.map(|&input| self.model.signals[input].name.as_str()).min();
            read.push((
                format!("stimulus.{}", name.or(first).unwrap_or_default()),
                stimulus,
                entry,
            ));
        }
        // Its content gives a stimulus its place in the order, and a name if it has none.
        read.sort_by(|a, b| (&a.0, &a.1).cmp(&(&b.0, &b.1)));
        let mut previous = (String::new(), 0);
        for (name, stimulus, entry) in read {
            previous = if previous.0 == name { (name, previous.1 + 1) } else { (name, 1) };
            let name = if previous.1 == 1 {
                previous.0.clone()
            } else {
                format!("{}.{}", previous.0, previous.1)
            };
            self.model.actors.push(Actor { name, span: entry.node().span });
            self.model.stimuli.push(stimulus);
        }
    }

    fn read_stimulus(&self, entry: Entry<'a>, wired: &Wired<'_>) -> (Option<&'a str>, Stimulus) {
        let mut fields = entry.fields();
        let name = fields.optional("name").and_then(Entry::text);
        let at = fields.required("at").and_then(Entry::range).unwrap_or_default();
        let every = fields.optional("every").and_then(Entry::period);
        let fires = fields.items("fire");
        let sets = fields.entries("set");
        if fires.is_empty() && sets.is_empty() {
            entry.reject_key("a stimulus must `fire` an event or `set` an input");
        }
        let stimulus = Stimulus {
            at: Some(at),
            every,
            fires: fires.into_iter().filter_map(|entry| self.read_fire(entry)).collect(),
            sets: sets
                .into_iter()
                .filter_map(|(name, value)| self.read_set(name, value, wired))
                .collect(),
        };
        (name, stimulus)
    }

    fn read_fire(&self, entry: Entry<'_>) -> Option<SignalId> {
        let name = entry.text()?;
        let input = self.resolve_input(name, entry.node().span)?;
        let ty = self.model.signals[input].ty;
        if ty != Type::Event {
            entry.reject(format!(
                "type mismatch: `{name}` is {}, which a stimulus must `set`",
                ty.a()
            ));
            return None;
        }
        Some(input)
    }

    fn read_set(&self, name: &str, value: Entry<'_>, wired: &Wired<'_>) -> Option<(SignalId, i64)> {
        let input = self.resolve_input(name, value.node().key_span)?;
        if self.model.signals[input].ty == Type::Event {
            value.reject_key(format!(
                "type mismatch: `{name}` is an event, which a stimulus must `fire`"
            ));
            return None;
        }
        if wired.contains_key(&input) {
            value.reject_key(format!("`{name}` has two sources: a wire and this stimulus"));
            return None;
        }
        Some((input, self.model.signals.constant(input, value)?))
    }
}

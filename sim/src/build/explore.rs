//! The `[explore]` table.

use faultrig_source::problem::suggest;
use faultrig_source::span::Span;
use wildmatch::WildMatch;

use super::Builder;
use super::wires::Wired;
use crate::config::{Entry, Fields};
use crate::ids::ActorId;
use crate::model::explore::Explore;
use crate::model::{Actor, Stimulus};
use crate::signal::{SignalId, Type};

/// An input with the value to give it; none for an event.
type Request = (SignalId, Option<i64>);

impl<'a> Builder<'a> {
    /// `faults` has the name of every fault, whether or not it could be built.
    pub(super) fn add_explore(&mut self, entry: Entry<'a>, faults: &[&str], wired: &Wired<'_>) {
        let mut fields = entry.fields();
        let patterns = fields.optional("faults").map(|list| read_patterns(list, faults));
        let is_listed = |name: &str| {
            patterns.as_ref().is_none_or(|patterns| patterns.iter().any(|glob| glob.matches(name)))
        };
        let faults = self.model.dormant_faults().filter(|(_, fault)| is_listed(&fault.name));
        let mut explore = Explore {
            faults: faults.map(|(actor, _)| actor).collect(),
            max_faults: read_most(&mut fields, "max_faults"),
            requests: Vec::new(),
            max_requests: read_most(&mut fields, "max_requests").unwrap_or(Explore::MAX_REQUESTS),
        };
        let mut requests = fields
            .optional("requests")
            .map(|requests| self.read_requests(requests, wired))
            .unwrap_or_default();
        requests.sort_unstable();
        requests.dedup();
        for (input, value) in requests {
            let actor = ActorId(self.model.actors.len() as u32);
            self.model.stimuli.push(Stimulus {
                at: None,
                every: None,
                fires: value.is_none().then_some(input).into_iter().collect(),
                sets: value.map(|value| (input, value)).into_iter().collect(),
            });
            let name =
                format!("request {}", self.model.describe_stimulus(actor).unwrap_or_default());
            self.model.actors.push(Actor { name, span: entry.node().key_span });
            explore.requests.push(actor);
        }
        self.model.explore = Some(explore);
    }

    /// A list of inputs, or a table that gives each input its values.
    fn read_requests(&self, entry: Entry<'_>, wired: &Wired<'_>) -> Vec<Request> {
        let mut requests = Vec::new();
        if entry.node().as_table().is_none() {
            for item in entry.items() {
                let input =
                    item.text().and_then(|name| self.free_input(name, item.node().span, wired));
                requests
                    .extend(input.into_iter().flat_map(|input| self.every_request(input, item)));
            }
            return requests;
        }
        for (name, values) in entry.entries() {
            let Some(input) = self.free_input(name, values.node().key_span, wired) else {
                continue;
            };
            if values.node().as_text() == Some("any") {
                requests.extend(self.every_request(input, values));
            } else if self.model.signals[input].ty == Type::Event {
                values.reject(format!("`{name}` is an event, which has no values; write \"any\""));
            } else {
                let read = |value| Some((input, Some(self.model.signals.constant(input, value)?)));
                requests.extend(values.items().into_iter().filter_map(read));
            }
        }
        requests
    }

    /// An input that a stimulus could fire or set.
    fn free_input(&self, name: &str, span: Span, wired: &Wired<'_>) -> Option<SignalId> {
        let input = self.resolve_input(name, span)?;
        if self.model.signals[input].ty != Type::Event && wired.contains_key(&input) {
            let message = format!("`{name}` has two sources: a wire and these requests");
            self.directory.problems.error(span, message);
            return None;
        }
        Some(input)
    }

    fn every_request(&self, input: SignalId, entry: Entry<'_>) -> Vec<Request> {
        let signal = &self.model.signals[input];
        let values = match signal.ty {
            Type::Event => vec![None],
            Type::Bool => vec![Some(0), Some(1)],
            Type::Symbol => signal.domain.iter().map(|symbol| Some(symbol.0.into())).collect(),
            Type::Integer | Type::Count | Type::Real => {
                let name = &signal.name;
                entry.reject(format!(
                    "`{name}` is a number, so list its values: requests = {{ \"{name}\" = [1, 2] }}"
                ));
                Vec::new()
            }
        };
        values.into_iter().map(|value| (input, value)).collect()
    }
}

fn read_most(fields: &mut Fields<'_>, key: &'static str) -> Option<u32> {
    fields.optional(key)?.integer(0, u32::MAX.into()).map(|most| most as u32)
}

fn read_patterns(list: Entry<'_>, faults: &[&str]) -> Vec<WildMatch> {
    let read = |item: Entry<'_>| {
        let text = item.text()?;
        let pattern = WildMatch::new(text);
        if !faults.iter().any(|name| pattern.matches(name)) {
            let message = format!("`{text}` matches no fault");
            let help = suggest(text, faults.iter().copied());
            item.problems().error_with_help(item.node().span, message, help);
        }
        Some(pattern)
    };
    list.items().into_iter().filter_map(read).collect()
}

//! Runs a scenario again, to pack its steps and its plant for the page.

use std::collections::BTreeSet;

use faultrig_sim::Time;
use faultrig_sim::boundary::Target;
use faultrig_sim::ids::ActorId;
use faultrig_sim::message::Fate;
use faultrig_sim::model::Model;
use faultrig_sim::signal::SignalId;
use serde_json::{Value, json};

use crate::outcome::finding::Finding;
use crate::outcome::packed_trace::{PackedTrace, TracePacker};
use crate::scenario::Scenario;

impl PackedTrace {
    /// A run that halts is shown up to there.
    pub(crate) fn of_run(
        scenario: &Scenario,
        seed: u64,
        findings: &[Finding],
        packed_traces: usize,
    ) -> Self {
        let model = &*scenario.model;
        let mut packer = TracePacker::new(model.signals(), findings, packed_traces);
        let mut flows = BTreeSet::new();
        let mut latest = Time::ZERO;
        let end = scenario.rerun(seed, |step| {
            latest = step.time;
            flows.extend(
                step.movements.iter().filter_map(|movement| movement.from.zip(movement.to)),
            );
            if !step.is_idle(model) {
                packer.observe(step);
            }
        });
        let Self(mut packed) = packer.finish(
            model.signals(),
            |id| model.is_computed(id),
            &scenario.properties,
            end.unwrap_or(latest),
        );
        let message = |(step, fate, message): &(u64, Fate, faultrig_sim::message::Message)| {
            json!([step, fate, message.from.index(), message.to.index(), message.text(model)])
        };
        let count_of = |spot: faultrig_sim::material::Spot| {
            model.signals().find(spot.name(model)).map(SignalId::index)
        };
        packed["messages"] = packer.messages.iter().map(message).collect();
        packed["flows"] =
            flows.into_iter().map(|(from, to)| json!([count_of(from), count_of(to)])).collect();
        packed["plant"] = plant(scenario);
        Self(packed)
    }
}

/// What the schematic is drawn from. Parts and signals go by their indices.
fn plant(scenario: &Scenario) -> Value {
    let model: &Model = &scenario.model;
    let owner = |id: SignalId| model.owner(id).map(ActorId::index);
    let wires = model.wiring().flat_map(|(input, sources)| {
        sources.into_iter().filter_map(move |source| owner(source).zip(owner(input)))
    });
    let wires: BTreeSet<_> = wires
        .chain(model.talkers().iter().map(|(part, link)| (part.index(), link.index())))
        .collect();
    let fault = |(_, fault): (_, &faultrig_sim::model::FaultSpec)| {
        let part = fault.target().and_then(|target| match target {
            Target::Part(part) => Some(part.index()),
            Target::Signal(signal) => owner(signal),
        });
        json!({ "name": fault.name, "active": fault.active.index(), "part": part })
    };
    json!({
        "actors": model.actors().map(|(_, name)| name).collect::<Vec<_>>(),
        "parts": model.parts().map(|(part, name)| json!({ "kind": model.kind(part), "controls": scenario.controllers.binary_search_by(|own| own.as_str().cmp(name)).is_ok() })).collect::<Value>(),
        "owners": model.signals().iter().map(|(id, _)| owner(id)).collect::<Vec<_>>(),
        "spots": model.spots().map(|(count, users)| json!({ "count": count.index(), "users": users.iter().map(|user| user.index()).collect::<Vec<_>>() })).collect::<Value>(),
        "places": model.nets().flat_map(|(_, net)| &net.places).map(|(place, _)| place.index()).collect::<Vec<_>>(),
        "faults": model.faults().map(fault).collect::<Value>(),
        "wires": wires,
    })
}

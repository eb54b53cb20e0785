//! The objects that `--json` prints.

use faultrig_sim::signal::Type;
use serde_json::{Map, Value, json};

use crate::error::Error;
use crate::run::{Finding, Outcome};
use crate::scenario::Property;

/// The version of these objects.
const FORMAT: u32 = 1;

/// The object without the fields that do not apply.
fn present(mut object: Value) -> Value {
    if let Value::Object(fields) = &mut object {
        fields.retain(|_, value| !value.is_null());
    }
    object
}

pub(crate) fn property(property: &Property, finding: &Finding, is_strict: bool) -> Value {
    let Finding { judgement, readings, replay } = finding;
    present(json!({
        "name": property.name,
        "verdict": judgement.verdict,
        "ok": property.accepts(judgement.verdict, is_strict),
        "expect": property.expect,
        "at_ns": judgement.failure.map(|failure| failure.at.time().as_nanos()),
        "triggered_ns": judgement.failure.map(|failure| failure.triggered.time().as_nanos()),
        "signals": judgement.failure.map(|_| readings),
        "reason": judgement.reason,
        "cut_short": judgement.cut_short,
        "replay": replay.as_ref().map(|path| path.to_string_lossy()),
    }))
}

pub(crate) fn outcome(outcome: &Outcome) -> Value {
    let model = &outcome.scenario.model;
    let (mut values, mut events) = (Map::new(), Map::new());
    for (id, signal) in model.signals().iter().filter(|&(id, _)| model.is_computed(id)) {
        let group = if signal.ty == Type::Event { &mut events } else { &mut values };
        group.insert(
            signal.name.clone(),
            json!(model.signals().value(id, outcome.values[id.index()])),
        );
    }
    present(json!({
        "format": FORMAT,
        "scenario": outcome.scenario.origin.to_string(),
        "name": outcome.scenario.name,
        "ok": outcome.ok(),
        "properties": outcome.properties().map(|(known, finding)| property(known, finding, outcome.is_strict)).collect::<Value>(),
        "seed": outcome.seed,
        "end_ns": outcome.end.as_nanos(),
        "ended_by": outcome.ending,
        "steps": outcome.steps,
        "trace_hash": outcome.trace_hash.to_string(),
        "trace": outcome.trace.as_ref().map(|path| path.to_string_lossy()),
        "final": values,
        "events": events,
        "messages": outcome.messages,
    }))
}

/// For a scenario that could not be loaded or finished.
pub(crate) fn error(scenario: &str, error: &Error) -> Value {
    let errors: Vec<_> =
        error.diagnostics.iter().filter(|diagnostic| !diagnostic.is_warning).collect();
    json!({ "format": FORMAT, "scenario": scenario, "ok": false, "properties": [], "errors": errors })
}

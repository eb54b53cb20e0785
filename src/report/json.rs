//! The objects that `--json` prints.

use faultrig_sim::Duration;
use faultrig_sim::histogram::{FIGURES, Histogram};
use faultrig_sim::signal::Type;
use serde_json::{Map, Value, json};

use crate::error::Error;
use crate::hardware::HardwareReport;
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

fn property(property: &Property, finding: &Finding, is_strict: bool) -> Value {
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

fn figures(histogram: &Histogram) -> Value {
    let figures = FIGURES.map(|(name, share)| {
        (
            format!("{}_ns", name.replace('.', "")),
            histogram.quantile(share).map(Duration::as_nanos).into(),
        )
    });
    Value::Object(figures.into_iter().chain([("count".into(), histogram.count().into())]).collect())
}

fn hardware(HardwareReport { closed, budgets, .. }: &HardwareReport) -> Value {
    let links = closed.links.iter().map(|link| {
        let missed: Map<_, _> =
            link.missed.iter().map(|(signal, count)| (signal.clone(), (*count).into())).collect();
        (
            link.name.clone(),
            present(
                json!({ "errors": link.errors, "last_error": link.last_error, "missed": missed }),
            ),
        )
    });
    let budgets = budgets.iter().map(|budget| {
        present(json!({
            "latency": budget.latency,
            "figure": budget.figure,
            "limit_ns": budget.limit.as_nanos(),
            "measured_ns": budget.measured.map(Duration::as_nanos),
            "ok": budget.is_kept(),
        }))
    });
    json!({
        "cycles": closed.lateness.count(),
        "overruns": closed.overruns,
        "uncertainty_ns": closed.uncertainty.as_nanos(),
        "links": links.collect::<Map<_, _>>(),
        "budgets": budgets.collect::<Value>(),
    })
}

pub(crate) fn outcome(outcome: &Outcome) -> Value {
    let model = &outcome.scenario.model;
    let errors: Vec<_> =
        outcome.troubles().map(|trouble| json!({ "message": trouble.message })).collect();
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
        "latency": outcome.latencies.iter().map(|(name, histogram)| (name.clone(), figures(histogram))).collect::<Map<_, _>>(),
        "hardware": outcome.hardware.as_ref().map(hardware),
        "recording": outcome.hardware.as_ref().and_then(|hardware| hardware.recording.as_ref()).map(|path| path.to_string_lossy()),
        "errors": (!errors.is_empty()).then_some(errors),
    }))
}

/// For a scenario that could not be loaded or finished.
pub(crate) fn error(scenario: &str, error: &Error) -> Value {
    let errors: Vec<_> =
        error.diagnostics.iter().filter(|diagnostic| !diagnostic.is_warning).collect();
    json!({ "format": FORMAT, "scenario": scenario, "ok": false, "properties": [], "errors": errors })
}

//! What the objects that `--json` prints have in common.

use faultrig_sim::histogram::{FIGURES, Histogram};
use faultrig_sim::{Duration, Time};
use faultrig_source::diagnostic::Diagnostic;
use serde_json::{Map, Value, json};

use super::Report;
use crate::error::Error;
use crate::outcome::finding::Finding;
use crate::outcome::latency::Latencies;

/// The version of these objects.
pub(crate) const FORMAT: u32 = 1;

/// The object without the fields that do not apply.
pub(crate) fn present(mut object: Value) -> Value {
    if let Value::Object(fields) = &mut object {
        fields.retain(|_, value| !value.is_null());
    }
    object
}

fn property(finding: &Finding) -> Value {
    let Finding { judgement, readings, replay, estimate, injections, .. } = finding;
    present(json!({
        "name": finding.name,
        "verdict": judgement.verdict,
        "ok": finding.is_as_expected(),
        "expect": finding.expect,
        "value": estimate.and_then(|estimate| estimate.value),
        "interval": estimate.map(|estimate| estimate.interval),
        "injections": (!injections.is_empty()).then_some(injections),
        "at_ns": judgement.failure.map(|failure| failure.at.time().as_nanos()),
        "triggered_ns": judgement.failure.map(|failure| failure.triggered.time().as_nanos()),
        "signals": judgement.failure.map(|_| readings),
        "reason": judgement.reason,
        "cut_short": judgement.cut_short,
        "witness": finding.witness.as_ref().map(|path| path.to_string_lossy()),
        "loop_from_ns": judgement.failure.and_then(|failure| failure.repeats_from).map(Time::as_nanos),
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

pub(crate) fn latencies(latencies: &Latencies) -> Map<String, Value> {
    latencies.iter().map(|(name, histogram)| (name.clone(), figures(histogram))).collect()
}

fn messages(errors: &[Error]) -> Vec<&Diagnostic> {
    errors
        .iter()
        .flat_map(|error| &error.diagnostics)
        .filter(|diagnostic| !diagnostic.is_warning)
        .collect()
}

/// The fields that every command gives, and those of `own` that apply.
pub(crate) fn object(report: &impl Report, name: &str, own: Value) -> Value {
    let mut object = own;
    let errors = report.errors();
    object["format"] = FORMAT.into();
    object["scenario"] = report.scenario().into();
    object["name"] = name.into();
    object["ok"] = report.is_ok().into();
    object["properties"] = report.findings().iter().map(property).collect();
    object["gaps"] = json!(report.gaps().open);
    object["accepted_gaps"] = json!(Some(&report.gaps().accepted).filter(|it| !it.is_empty()));
    object["errors"] = json!((!errors.is_empty()).then(|| messages(&errors)));
    present(object)
}

/// For a scenario that could not be loaded or finished.
pub(crate) fn error(scenario: &str, error: &Error) -> Value {
    let errors = messages(std::slice::from_ref(error));
    json!({ "format": FORMAT, "scenario": scenario, "ok": false, "properties": [], "errors": errors })
}

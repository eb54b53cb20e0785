//! What the signals of a formula were when it failed.
//!
//! A monitor finds a violation some time after it arose, and keeps no history. Runs are
//! deterministic, so the values come from running again.

use faultrig_sim::expr::{Expr, View};
use faultrig_sim::signal::{SignalId, Signals, Type};
use faultrig_sim::step::Step;
use faultrig_verify::{Failure, Formula, Moment};

use super::finding::{Finding, Reading};
use crate::scenario::Property;

/// Watches a run for the failures that an earlier one has shown.
#[derive(Debug)]
pub(crate) struct FailureWatch {
    /// By property.
    all: Vec<Option<Witness>>,
    previous: Option<Moment>,
}

impl FailureWatch {
    pub(crate) fn new(signals: &Signals, properties: &[Property], findings: &[Finding]) -> Self {
        let witness = |(property, finding): (&Property, &Finding)| {
            Some(Witness::new(signals, &property.formula, finding.judgement.failure?))
        };
        Self { all: properties.iter().zip(findings).map(witness).collect(), previous: None }
    }

    /// Takes in a step, and gives its position.
    pub(crate) fn observe(&mut self, signals: &Signals, step: &Step<'_>) -> Moment {
        let now = *self.previous.insert(Moment::of_step(self.previous, step.time));
        for witness in self.all.iter_mut().flatten() {
            witness.observe(signals, step, now);
        }
        now
    }

    pub(crate) fn add_readings(self, findings: &mut [Finding]) {
        for (finding, witness) in findings.iter_mut().zip(self.all) {
            finding.readings = witness.map(|witness| witness.readings).unwrap_or_default();
        }
    }
}

/// Watches a run for the two moments of one failure.
#[derive(Debug)]
struct Witness {
    failure: Failure,
    /// `Signal` and `Occurred`, each once, in the order of the formula.
    leaves: Vec<(SignalId, Expr)>,
    readings: Vec<Reading>,
}

impl Witness {
    fn new(signals: &Signals, formula: &Formula, failure: Failure) -> Self {
        let mut leaves = Vec::new();
        let mut readings = Vec::new();
        let mut seen = std::collections::BTreeSet::new();
        formula.walk_expressions(&mut |expr| {
            let (Expr::Signal(id) | Expr::Occurred(id)) = *expr else { return };
            let signal = &signals[id];
            let is_count = signal.ty == Type::Event && matches!(expr, Expr::Signal(_));
            if seen.insert((id, is_count)) {
                leaves.push((id, expr.clone()));
                let signal =
                    if is_count { format!("count({})", signal.name) } else { signal.name.clone() };
                readings.push(Reading {
                    signal,
                    when_triggered: ().into(),
                    when_violated: ().into(),
                    is_trigger: false,
                });
            }
        });
        Self { failure, leaves, readings }
    }

    /// Takes the values from the latest step at or before each moment.
    fn observe(&mut self, signals: &Signals, step: &Step<'_>, now: Moment) {
        if now > self.failure.at {
            return;
        }
        let view_for =
            |moment: Moment| if moment == now { step.view } else { View::at_rest(step.view.now) };
        for ((id, leaf), reading) in self.leaves.iter().zip(&mut self.readings) {
            let value = |moment: Moment| match leaf {
                Expr::Occurred(_) => leaf.holds(view_for(moment)).into(),
                _ => serde_json::to_value(signals.value(*id, step.view.now[id.index()]))
                    .unwrap_or_default(),
            };
            reading.when_violated = value(self.failure.at);
            if now <= self.failure.triggered {
                reading.when_triggered = value(self.failure.triggered);
                reading.is_trigger = now == self.failure.triggered
                    && step.view.now[id.index()] != step.view.before[id.index()];
            }
        }
    }
}

//! The verdicts of a run as it was measured.

use faultrig_sim::Time;
use faultrig_sim::model::Model;
use faultrig_sim::step::Step;
use faultrig_sim::trace::Ending;
use faultrig_verify::{Judgement, Lasso, Monitors};

use crate::scenario::Property;

#[derive(Debug)]
pub(super) struct Judges<'a> {
    model: &'a Model,
    monitors: Monitors,
    /// For each property, if the run may end in a loop.
    lassos: Vec<Option<Lasso<'a>>>,
}

impl<'a> Judges<'a> {
    pub(super) fn new(
        model: &'a Model,
        properties: &'a [Property],
        loop_from: Option<u64>,
    ) -> Self {
        let formulas = properties.iter().map(|property| &property.formula);
        let lassos = match loop_from {
            Some(from) => formulas.clone().map(|formula| Lasso::new(formula, from)).collect(),
            None => Vec::new(),
        };
        Self { model, lassos, monitors: Monitors::new(formulas, model.signals().count()) }
    }

    #[inline(always)]
    pub(super) fn observe(&mut self, step: &Step<'_>) {
        self.monitors.observe(step.time, step.view, step.changes);
        for lasso in self.lassos.iter_mut().filter_map(Option::as_mut) {
            lasso.observe(step, |id| self.model.is_statistic(id));
        }
    }

    pub(super) fn finish(self, end: Time, ending: Ending) -> Vec<Judgement> {
        let mut lassos = self.lassos.into_iter();
        let judge = |monitored| match lassos.next().flatten() {
            Some(lasso) if ending == Ending::Loop => lasso.judge(monitored),
            _ => monitored,
        };
        self.monitors.finish(end, ending).into_iter().map(judge).collect()
    }
}

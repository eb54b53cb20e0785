//! The verdicts of a run, with what hardware leaves in doubt taken off.
//!
//! How far the timing of a hardware run was off is known only at its end. So each property with a
//! window is also monitored with its windows narrowed and widened by a ladder of amounts, and at the
//! end the lowest rung that covers the uncertainty says whether the verdict stands.

use faultrig_sim::model::Model;
use faultrig_sim::rig::Step;
use faultrig_sim::trace::Ending;
use faultrig_sim::{Duration, Time};
use faultrig_verify::{Formula, Judgement, Lasso, Monitors, Verdict};

use crate::recording::Doubt;
use crate::scenario::Property;

/// From a thousandth of the shortest window up to all of it.
const RUNGS: u32 = 11;

fn ladder(model: &Model, formula: &Formula) -> impl Iterator<Item = Duration> + use<> {
    let shortest = formula.shortest_window().filter(|_| model.is_open());
    shortest.into_iter().flat_map(|window| {
        (0..RUNGS).rev().map(move |halvings| Duration::from_nanos(window.as_nanos() >> halvings))
    })
}

#[derive(Debug)]
pub(super) struct Judges<'a> {
    model: &'a Model,
    properties: &'a [Property],
    /// Each property as it is, and then for each rung strictly and loosely.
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
        let variants = |Property { formula, .. }: &Property| {
            let rungs = ladder(model, formula).flat_map(|slack| {
                [true, false].map(|is_strict| formula.allowing_for(slack, is_strict))
            });
            std::iter::once(formula.clone()).chain(rungs).collect::<Vec<_>>()
        };
        let formulas: Vec<Formula> = properties.iter().flat_map(variants).collect();
        let lassos = loop_from
            .iter()
            .flat_map(|&from| {
                properties.iter().map(move |property| Lasso::new(&property.formula, from))
            })
            .collect();
        Self {
            model,
            properties,
            lassos,
            monitors: Monitors::new(&formulas, model.signals().count()),
        }
    }

    #[inline(always)]
    pub(super) fn observe(&mut self, step: &Step<'_>) {
        self.monitors.observe(step.time, step.view, step.changes);
        for lasso in self.lassos.iter_mut().filter_map(Option::as_mut) {
            lasso.observe(step, |id| self.model.is_statistic(id));
        }
    }

    pub(super) fn finish(self, end: Time, ending: Ending, doubt: &Doubt) -> Vec<Judgement> {
        let (model, mut all) = (self.model, self.monitors.finish(end, ending).into_iter());
        let mut next = || all.next().expect("each formula has a judgement");
        let mut lassos = self.lassos.into_iter();
        let judge = |Property { formula, .. }: &Property| {
            let judgement = match lassos.next().flatten() {
                Some(lasso) if ending == Ending::Loop => lasso.judge(next()),
                _ => next(),
            };
            let rungs: Vec<_> = ladder(model, formula)
                .map(|slack| (slack, next().verdict, next().verdict))
                .collect();
            let blind = formula
                .signals()
                .into_iter()
                .find_map(|id| Some((&model.signals()[id].name, model.blind_spot(id)?)));
            let is_robust = match (
                rungs.iter().find(|(slack, ..)| *slack >= doubt.uncertainty),
                judgement.verdict,
            ) {
                (Some((_, strictly, _)), Verdict::Pass) => *strictly < Verdict::Inconclusive,
                (Some((_, _, loosely)), Verdict::Fail) => *loosely == Verdict::Fail,
                (None, Verdict::Pass | Verdict::Fail) => rungs.is_empty(),
                _ => true,
            };
            match (blind, &doubt.unfinished) {
                (Some((signal, why)), _) => {
                    Judgement::with_reason(Verdict::Untested, format!("`{signal}` {why}"))
                }
                (_, Some(why)) if judgement.verdict == Verdict::Pass => Judgement::with_reason(
                    Verdict::Inconclusive,
                    format!("the run did not finish: {why}"),
                ),
                _ if is_robust => judgement,
                _ => {
                    let reason = format!(
                        "the timing was too poor to judge its window: it may be off by {}; as measured it would {}",
                        doubt.uncertainty, judgement.verdict
                    );
                    Judgement::with_reason(Verdict::Inconclusive, reason)
                }
            }
        };
        self.properties.iter().map(judge).collect()
    }
}

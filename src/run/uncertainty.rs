//! What stands of the verdicts of a run against hardware.
//!
//! What the rig has missed is known only at the end of a run. So the run is then made again from
//! what came in, and judged with that knowledge.

use faultrig_sim::step::Step;
use faultrig_sim::trace::Ending;
use faultrig_sim::{Duration, Time};
use faultrig_verify::{Doubts, Formula, Judgement, Monitors, Verdict};

use super::drive::drive;
use super::outside::Outside;
use crate::error::Error;
use crate::replay::Player;
use crate::scenario::Scenario;
use crate::scenario::tape::TimingUncertainty;

/// A run of an open model that has come to its end.
pub(super) struct Measured<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) seed: u64,
    pub(super) end: Time,
    pub(super) ending: Ending,
    pub(super) timing: &'a TimingUncertainty,
}

impl Measured<'_> {
    /// Takes from each verdict what was not seen.
    pub(super) fn settle(
        &self,
        measured: Vec<Judgement>,
        outside: &mut impl Outside,
    ) -> Result<Vec<Judgement>, Error> {
        let model = &self.scenario.model;
        let formulas: Vec<&Formula> =
            self.scenario.properties.iter().map(|it| &it.formula).collect();
        let timed = match &self.timing.evidence {
            Some(evidence) => {
                let mut doubts = Doubts::new(&formulas, model.signals(), evidence);
                self.run_again(outside, |step| doubts.observe(step))?;
                doubts.settle(measured.clone(), self.end, self.ending)
            }
            None => self.settle_by_one_figure(&formulas, &measured, outside)?,
        };
        let settle = |((formula, measured), timed): ((&Formula, Judgement), Judgement)| {
            let blind =
                formula.signals().into_iter().find_map(|id| Some((id, model.blind_spot(id)?)));
            match (blind, &self.timing.unfinished) {
                (Some((id, why)), _) => {
                    let reason = format!("`{}` {why}", model.signals()[id].name);
                    Judgement::with_reason(Verdict::Untested, reason)
                }
                (_, Some(why)) if measured.verdict == Verdict::Pass => {
                    let reason = format!("the run did not finish: {why}");
                    Judgement::with_reason(Verdict::Inconclusive, reason)
                }
                _ => timed,
            }
        };
        Ok(formulas.into_iter().zip(measured).zip(timed).map(settle).collect())
    }

    fn run_again(
        &self,
        outside: &mut impl Outside,
        mut visit: impl FnMut(&Step<'_>),
    ) -> Result<(), Error> {
        let mut scenario = self.scenario.clone();
        scenario.duration = Some(self.end - Time::ZERO);
        let mut player = Player::new(&scenario, self.seed);
        let mut again = outside.again()?;
        drive(&scenario, &mut player, &mut again, |step, _| {
            visit(step);
            Ok(())
        })?;
        again.finish(self.end).map(drop)
    }

    /// For a recording that has only an `uncertainty`, which then holds for every window.
    fn settle_by_one_figure(
        &self,
        formulas: &[&Formula],
        measured: &[Judgement],
        outside: &mut impl Outside,
    ) -> Result<Vec<Judgement>, Error> {
        let uncertainty = self.timing.uncertainty;
        let moved = formulas.iter().zip(measured).map(|(formula, measured)| {
            let slack = rounded_up(uncertainty, formula).unwrap_or_default();
            formula.allowing_for(slack, measured.verdict == Verdict::Pass)
        });
        let moved: Vec<Formula> = moved.collect();
        let mut monitors = Monitors::new(&moved, self.scenario.model.signals().count());
        self.run_again(outside, |step| monitors.observe(step.time, step.view, step.changes))?;
        let settle = |((formula, measured), moved): ((&&Formula, &Judgement), Judgement)| {
            let is_covered = rounded_up(uncertainty, formula).is_some();
            let stands = match measured.verdict {
                Verdict::Pass => is_covered && moved.verdict < Verdict::Inconclusive,
                Verdict::Fail => is_covered && moved.verdict == Verdict::Fail,
                _ => true,
            };
            if stands {
                return measured.clone();
            }
            let reason = format!(
                "the timing was too poor to judge its window: it may be off by {uncertainty}; as measured it would {}",
                measured.verdict
            );
            Judgement::with_reason(Verdict::Inconclusive, reason)
        };
        let moved = monitors.finish(self.end, self.ending);
        Ok(formulas.iter().zip(measured).zip(moved).map(settle).collect())
    }
}

/// The shortest window of the formula, halved as often as still covers the uncertainty. Such a
/// recording got its verdicts with this slack. None if even the whole window is less.
fn rounded_up(uncertainty: Duration, formula: &Formula) -> Option<Duration> {
    const MOST_HALVINGS: u32 = 10;
    let Some(window) = formula.shortest_window() else { return Some(Duration::ZERO) };
    let halved = |halvings| Duration::from_nanos(window.as_nanos() >> halvings);
    (0..=MOST_HALVINGS).rev().map(halved).find(|&slack| slack >= uncertainty)
}

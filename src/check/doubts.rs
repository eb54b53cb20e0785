//! What stands of the verdicts on a trace, given what the trace does not tell.

use faultrig_sim::Duration;
use faultrig_sim::trace::Ending;
use faultrig_traces::read::options::Options;
use faultrig_traces::read::playback::{Playback, Played, Source};
use faultrig_traces::read::text::Text;
use faultrig_verify::{Doubts, Formula, Judgement, Monitors, Verdict};

use super::idle_scans;
use crate::error::Error;
use crate::scenario::Property;

/// A trace that has been judged once.
pub(super) struct Judged<'a> {
    pub(super) text: &'a Text,
    pub(super) source: &'a dyn Source,
    pub(super) options: &'a Options,
    pub(super) properties: &'a [Property],
    pub(super) played: &'a Played,
}

impl Judged<'_> {
    /// Takes from each verdict what the trace cannot show.
    pub(super) fn settle(
        &self,
        mut judgements: Vec<Judgement>,
        playback: &mut Playback<'_>,
    ) -> Result<Vec<Judgement>, Error> {
        let Played { end, ending, ref notes, .. } = *self.played;
        let formulas: Vec<&Formula> = self.properties.iter().map(|it| &it.formula).collect();
        if let Some(row) = notes.first_rounded.filter(|_| !self.options.round_time) {
            self.require_no_rounding_matters(row, &judgements, playback)?;
        }
        idle_scans::allow_for(&mut judgements, &formulas, playback, self.source, notes)?;
        if let Some(evidence) = &notes.evidence {
            let mut doubts = Doubts::new(&formulas, playback.signals(), evidence);
            playback.play(false, &mut |_, step, _| doubts.observe(step))?;
            judgements = doubts.settle(judgements, end, ending);
        }
        let settle = |(judgement, formula): (Judgement, &Formula)| {
            if let Some(missing) = formula.signals().into_iter().find(|&id| !playback.has(id)) {
                let reason =
                    format!("the trace does not have `{}`", playback.signals()[missing].name);
                return Judgement::with_reason(Verdict::Untested, reason);
            }
            let reason = match (judgement.verdict, ending) {
                (Verdict::Pass, Ending::Error) => {
                    "nothing is violated, but the trace is of a run that did not finish"
                }
                (Verdict::Pass, Ending::Loop) if may_fail_on_a_later_lap(formula) => {
                    "nothing is violated, but the trace has only one lap of a loop; run the replay"
                }
                _ => return judgement,
            };
            Judgement::with_reason(Verdict::Inconclusive, reason)
        };
        Ok(judgements.into_iter().zip(formulas).map(settle).collect())
    }

    /// Refuses the trace if a nanosecond more or less could change a verdict.
    fn require_no_rounding_matters(
        &self,
        row: u64,
        judgements: &[Judgement],
        playback: &mut Playback<'_>,
    ) -> Result<(), Error> {
        let against_verdict = |(property, judgement): (&Property, &Judgement)| {
            property
                .formula
                .allowing_for(Duration::from_nanos(1), judgement.verdict != Verdict::Fail)
        };
        let moved: Vec<Formula> =
            self.properties.iter().zip(judgements).map(against_verdict).collect();
        let mut monitors = Monitors::new(&moved, playback.signals().count());
        playback
            .play(false, &mut |_, step, _| monitors.observe(step.time, step.view, step.changes))?;
        let moved = monitors.finish(self.played.end, self.played.ending);
        // Rounding can put two rows at one instant, which a window of no length tells at once.
        let has_no_length = |part: &Formula| matches!(part, Formula::Until(Some(it), _) | Formula::Since(Some(it), _) if it.to == Duration::ZERO);
        for ((property, judgement), moved) in self.properties.iter().zip(judgements).zip(moved) {
            if (judgement.verdict == Verdict::Fail) != (moved.verdict == Verdict::Fail)
                || property.formula.contains(&has_no_length)
            {
                let message = format!(
                    "the times are finer than a nanosecond, and that can decide `{}`",
                    property.name
                );
                let help = "faultrig counts whole nanoseconds; `--round-time` accepts that";
                return Err(self
                    .text
                    .error_at((self.source.row_word(), row), message, Some(help))
                    .into());
            }
        }
        Ok(())
    }
}

/// Whether a formula that one lap has not violated can tell the next lap from it.
fn may_fail_on_a_later_lap(formula: &Formula) -> bool {
    formula.contains(&|part| matches!(part, Formula::Next(_) | Formula::Since(None, _)))
}

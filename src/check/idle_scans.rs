//! The scans of a PLC that changed nothing, and that a trace of faultrig's may have left out.
//!
//! The run's monitors saw them. `next` counts them, and one at the instant of another step shows the
//! values from before or after that step at that instant too. A trace has those that are beside
//! steps, and says so in its preface. One with no such preface has none of them.

use faultrig_sim::expr::View;
use faultrig_sim::step::Step;
use faultrig_sim::trace::Ending;
use faultrig_sim::{Duration, Time};
use faultrig_traces::format::{AT_REST, IdleScans};
use faultrig_traces::read::playback::{Notes, Playback, Row, Source};
use faultrig_verify::{Formula, Judgement, Monitors, Verdict};

use crate::error::Error;

/// Which idle scans a trace lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Lacking {
    None,
    BetweenSteps,
    All,
}

fn lacking(source: &dyn Source, notes: &Notes) -> Lacking {
    let Some(preface) = source.preface() else { return Lacking::None };
    let has_scanner = source.columns().iter().any(|column| column.name.ends_with(AT_REST));
    match preface.idle_scans {
        Some(IdleScans::All) => Lacking::None,
        Some(IdleScans::BesideSteps) => Lacking::BetweenSteps,
        // Without a preface it has either all or none.
        None if has_scanner && !notes.has_idle_scan => Lacking::All,
        None => Lacking::None,
    }
}

/// The run as it was if an idle scan came just before each step, or just after it, or both.
struct Guess {
    has_scan_before: bool,
    has_scan_after: bool,
    monitors: Monitors,
}

impl Guess {
    fn observe(&mut self, previous: Option<Time>, step: &Step<'_>, row: Row) {
        if let Some(previous) = previous.filter(|_| !row.follows_directly) {
            let idle = View::at_rest(step.view.before);
            if self.has_scan_after {
                self.monitors.observe(previous, idle, &[]);
            }
            if self.has_scan_before {
                self.monitors.observe(step.time, idle, &[]);
            }
        }
        self.monitors.observe(step.time, step.view, step.changes);
    }
}

/// Leaves untested what the idle scans that the trace lacks could have decided otherwise.
pub(super) fn allow_for(
    judgements: &mut [Judgement],
    formulas: &[&Formula],
    playback: &mut Playback<'_>,
    source: &dyn Source,
    notes: &Notes,
) -> Result<(), Error> {
    let lacking = lacking(source, notes);
    let mut is_in_doubt: Vec<bool> = (formulas.iter())
        .map(|formula| {
            lacking != Lacking::None && formula.contains(&|it| matches!(it, Formula::Next(_)))
        })
        .collect();
    if lacking == Lacking::All {
        for guessed in guesses(formulas, judgements, playback)? {
            for (index, guess) in guessed.iter().enumerate() {
                let property = index % formulas.len();
                let has_failed = judgements[property].verdict == Verdict::Fail;
                is_in_doubt[property] |= (guess.verdict == Verdict::Fail) != has_failed;
            }
        }
    }
    for (judgement, _) in
        judgements.iter_mut().zip(is_in_doubt).filter(|&(_, is_in_doubt)| is_in_doubt)
    {
        let reason = "it depends on scans that changed nothing, which the trace leaves out; run the scenario with this property";
        *judgement = Judgement::with_reason(Verdict::Untested, reason);
    }
    Ok(())
}

/// For each guess, the judgement of each formula and then of each again. Scans may have come before
/// some steps and after others, which tells only on a window that opens later. So the second time,
/// such a formula has its windows moved by a nanosecond, against its verdict.
fn guesses(
    formulas: &[&Formula],
    judgements: &[Judgement],
    playback: &mut Playback<'_>,
) -> Result<Vec<Vec<Judgement>>, Error> {
    let opens_later = |part: &Formula| matches!(part, Formula::Until(Some(it), _) | Formula::Since(Some(it), _) if it.from > Duration::ZERO);
    let moved = formulas.iter().zip(judgements).map(|(formula, judgement)| {
        let is_nested = formula.as_always().is_none_or(|(_, body)| body.contains(&opens_later));
        let slack =
            Duration::from_nanos(if is_nested && formula.contains(&opens_later) { 1 } else { 0 });
        formula.allowing_for(slack, judgement.verdict != Verdict::Fail)
    });
    let moved: Vec<Formula> = moved.collect();
    let monitors =
        Monitors::new(formulas.iter().copied().chain(&moved), playback.signals().count());
    let mut guesses =
        [(true, false), (false, true), (true, true)].map(|(has_scan_before, has_scan_after)| {
            Guess { has_scan_before, has_scan_after, monitors: monitors.clone() }
        });
    let mut previous = None;
    let played = playback.play(false, &mut |_, step, row| {
        for guess in &mut guesses {
            guess.observe(previous, step, row);
        }
        previous = Some(step.time);
    })?;
    let finish = |mut guess: Guess| {
        // A run that nothing more can happen in ends with its last step.
        if let Some(last) =
            previous.filter(|_| guess.has_scan_after && played.ending != Ending::Deadlock)
        {
            guess.monitors.observe(last, View::at_rest(&[]), &[]);
        }
        guess.monitors.finish(played.end, played.ending)
    };
    Ok(guesses.into_iter().map(finish).collect())
}

//! Runs of one scenario in quick succession, on one rig that is reset in place.

use faultrig_sim::choice::Chooser;
use faultrig_sim::model::explore::Injection;
use faultrig_sim::rig::Rig;
use faultrig_sim::step::{Halt, Step};
use faultrig_sim::trace::Ending;
use faultrig_sim::{Duration, Time};
use faultrig_verify::{Formula, Judgement, Monitors, Verdict};

use crate::scenario::Scenario;

/// How a run ended.
#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) end: Time,
    pub(crate) ending: Ending,
    pub(crate) steps: u64,
    /// One for each formula, unless the rig could not go on.
    pub(crate) judgements: Result<Vec<Judgement>, Halt>,
}

#[derive(Debug)]
pub(crate) struct Trials {
    rig: Rig,
    monitors: Monitors,
    /// The step with which a run ends, if not by its duration.
    steps: Option<u64>,
    counts_steps: bool,
}

impl Trials {
    pub(crate) fn new<'a>(
        scenario: &Scenario,
        formulas: impl IntoIterator<Item = &'a Formula>,
    ) -> Self {
        let monitors = Monitors::new(formulas, scenario.model.signals().count());
        Self {
            rig: Rig::unstarted(scenario.model.clone()),
            monitors,
            steps: None,
            counts_steps: scenario.counts_steps(),
        }
    }

    /// For a chooser that knows every step. A run ends with the last of `steps`, if that is given.
    pub(crate) fn step_by_step(self, steps: Option<u64>) -> Self {
        Self { steps, counts_steps: true, ..self }
    }

    /// The last step of the latest run.
    pub(crate) fn last_step(&self) -> Step<'_> {
        self.rig.last_step()
    }

    /// Runs once, and shows `visit` every step.
    pub(crate) fn run<C: Chooser>(
        &mut self,
        injections: &[Injection],
        duration: Duration,
        chooser: &mut C,
        mut visit: impl FnMut(&Step<'_>, &mut C),
    ) -> Ran {
        let rig = &mut self.rig;
        let mut monitors = self.monitors.clone();
        let horizon = Time::ZERO + duration;
        let ended = rig.restart(injections, chooser).and_then(|()| {
            if !self.counts_steps {
                rig.skip_idle_steps(horizon);
            }
            loop {
                let next = rig.next_time();
                let step = rig.last_step();
                monitors.observe(step.time, step.view, step.changes);
                visit(&step, chooser);
                match next {
                    None => return Ok((step.time, Ending::Deadlock)),
                    Some(_) if Some(step.number) == self.steps => {
                        return Ok((step.time, Ending::Duration));
                    }
                    Some(next) if next > horizon => return Ok((horizon, Ending::Duration)),
                    Some(_) => rig.step(chooser)?,
                };
            }
        });
        let Step { time, number: steps, .. } = rig.last_step();
        let (end, ending) = *ended.as_ref().unwrap_or(&(time, Ending::Error));
        Ran { end, ending, steps, judgements: ended.map(|_| monitors.finish(end, ending)) }
    }
}

/// What an example is to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Symptom {
    /// The property with this index has this verdict.
    Verdict(usize, Verdict),
    /// The rig cannot go on.
    Halt,
    /// Nothing that a run could tell.
    None,
}

/// Tells whether variations of a run still have a symptom, for a bounded amount of work.
#[derive(Debug)]
pub(crate) struct Oracle {
    trials: Trials,
    symptom: Symptom,
    /// Counted in steps and not by the clock, so that the result is the same on every machine.
    credit: u64,
}

impl Oracle {
    const STEPS: u64 = 1_000_000;
    /// What starting a run is charged.
    const STEPS_TO_START: u64 = 20;
    /// Runs that are granted however long they are, unless they end in a halt.
    const RUNS: u64 = 200;

    pub(crate) fn new(scenario: &Scenario, symptom: Symptom) -> Self {
        let formula = match symptom {
            Symptom::Verdict(property, _) => Some(&scenario.properties[property].formula),
            Symptom::Halt | Symptom::None => None,
        };
        Self { trials: Trials::new(scenario, formula), symptom, credit: Self::STEPS }
    }

    /// Grants the whole amount of work again.
    pub(crate) fn renew(&mut self) {
        self.credit = Self::STEPS;
    }

    /// If the run has the symptom, for how long it must go on to show it.
    pub(crate) fn shows(
        &mut self,
        injections: &[Injection],
        duration: Duration,
        chooser: &mut impl Chooser,
    ) -> Option<Duration> {
        if self.credit == 0 {
            return None;
        }
        let ran = self.trials.run(injections, duration, chooser, |_, _| {});
        // A halt takes all the rounds or steps that a limit allows.
        let cost = if ran.judgements.is_err() {
            Self::STEPS / 40
        } else {
            (ran.steps + Self::STEPS_TO_START).min(Self::STEPS / Self::RUNS)
        };
        self.credit = self.credit.saturating_sub(cost);
        let needed = match (self.symptom, ran.judgements) {
            (Symptom::Halt, Err(_)) => ran.end,
            (Symptom::Verdict(_, verdict), Ok(judgements)) if judgements[0].verdict == verdict => {
                judgements[0].failure.map_or(ran.end, |failure| failure.at.time())
            }
            _ => return None,
        };
        Some((needed - Time::ZERO).min(duration))
    }
}

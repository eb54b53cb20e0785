//! Notes the choices of a run.

use std::collections::BTreeMap;

use faultrig_sim::choice::{Alternatives, Chooser};
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::{Model, Onset};
use faultrig_sim::step::{Cause, Step};
use faultrig_sim::{Duration, DurationRange, Time, Timer, limits};

use crate::scenario::script::{Answer, Script};

/// All that a replay has to state.
#[derive(Debug, Default)]
pub(crate) struct Choices {
    pub(crate) script: Script,
    /// When each fault first began.
    pub(super) onsets: BTreeMap<ActorId, Time>,
}

/// Passes questions on to another chooser and keeps the answers.
#[derive(Debug)]
pub(crate) struct Recorder<C> {
    inner: C,
    choices: Choices,
    noted: usize,
    /// The steps of the latest instant.
    instant: (Time, Vec<(ActorId, Timer)>),
    /// Whether one of them went before another timer, which it may then have stopped.
    had_tie: bool,
}

impl<C> Recorder<C> {
    pub(crate) fn new(inner: C) -> Self {
        Self {
            inner,
            choices: Choices::default(),
            noted: 0,
            instant: Default::default(),
            had_tie: false,
        }
    }

    fn has_room(&mut self, more: usize) -> bool {
        self.noted += more;
        self.noted <= limits::REPLAY_CHOICES
    }

    fn note(&mut self, who: ActorId, answer: Answer) {
        if self.has_room(1) {
            self.choices.script.answers.entry(who).or_default().push(answer);
        }
    }

    pub(crate) fn note_step(&mut self, step: &Step<'_>) {
        let Cause::Timer(actor, timer) = step.cause else { return };
        if step.time != self.instant.0 {
            self.end_instant();
        }
        self.instant.0 = step.time;
        self.had_tie |= step.was_tie;
        self.instant.1.push((actor, timer));
        self.choices.onsets.entry(actor).or_insert(step.time);
    }

    fn end_instant(&mut self) {
        let (time, steps) = std::mem::take(&mut self.instant);
        if (std::mem::take(&mut self.had_tie) || steps.iter().any(|step| *step != steps[0]))
            && self.has_room(steps.len())
        {
            self.choices.script.order.insert(time, steps);
        }
    }

    /// The choices, unless the run had too many choices to list.
    pub(crate) fn finish(mut self, model: &Model) -> Option<Choices> {
        self.end_instant();
        let Choices { script, onsets } = &mut self.choices;
        let first_steps = std::mem::take(onsets);
        for (actor, fault) in model.faults() {
            let Some(&began) = first_steps.get(&actor) else { continue };
            onsets.insert(actor, began);
            // The replay gives the time itself, so the fault will not ask for it.
            if matches!(fault.onset, Onset::At(range) | Onset::When(_, range) if range.min() != range.max())
            {
                script.answers.get_mut(&actor).map(|answers| answers.remove(0));
            }
        }
        self.has_room(0).then_some(self.choices)
    }
}

impl<C: Chooser> Chooser for Recorder<C> {
    fn duration(&mut self, who: ActorId, range: DurationRange) -> Duration {
        let duration = self.inner.duration(who, range);
        self.note(who, Answer::Duration(duration));
        duration
    }

    fn pick(&mut self, who: ActorId, alternatives: Alternatives<'_>) -> usize {
        let index = self.inner.pick(who, alternatives);
        self.note(who, Answer::Alternative(index));
        index
    }

    fn contest(&mut self, who: ActorId, contenders: usize) -> usize {
        let winner = self.inner.contest(who, contenders);
        if self.has_room(1) {
            self.choices.script.contests.push(winner);
        }
        winner
    }

    fn rank(&mut self, who: ActorId) -> u64 {
        self.inner.rank(who)
    }

    fn overrule(&mut self, now: Time) -> Option<(ActorId, Timer)> {
        self.inner.overrule(now)
    }
}

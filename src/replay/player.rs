//! The answers of a run: from the replay where it lists them, and otherwise from the seed.

use std::sync::Arc;

use faultrig_sim::choice::{Alternatives, Chooser, Seeded};
use faultrig_sim::model::ActorId;
use faultrig_sim::{Duration, DurationRange, Time, Timer};

use super::{Answer, Script};
use crate::scenario::Scenario;

#[derive(Clone, Debug)]
pub(crate) struct Player {
    seeded: Seeded,
    script: Option<Arc<Script>>,
    /// How many questions each actor has asked.
    asked: Vec<usize>,
    /// The latest instant, and how many steps it has had.
    instant: (Time, usize),
    /// The first actor whose listed answer did not fit its question.
    pub(crate) misfit: Option<ActorId>,
}

impl Player {
    pub(crate) fn new(scenario: &Scenario, seed: u64) -> Self {
        let asked = vec![0; scenario.model.actors().count()];
        Self {
            seeded: Seeded::new(&scenario.model, seed),
            script: scenario.script.clone(),
            asked,
            instant: (Time::ZERO, 0),
            misfit: None,
        }
    }

    /// The next listed answer, if `fit` takes it.
    fn listed<T>(&mut self, who: ActorId, fit: impl FnOnce(Answer) -> Option<T>) -> Option<T> {
        let answer = *self.script.as_ref()?.answers.get(&who)?.get(self.asked[who.index()])?;
        self.asked[who.index()] += 1;
        let fitted = fit(answer);
        if fitted.is_none() {
            self.misfit.get_or_insert(who);
        }
        fitted
    }
}

impl Chooser for Player {
    fn duration(&mut self, who: ActorId, range: DurationRange) -> Duration {
        let listed = self.listed(who, |answer| match answer {
            Answer::Duration(duration) if range.contains(duration) => Some(duration),
            _ => None,
        });
        listed.unwrap_or_else(|| self.seeded.duration(who, range))
    }

    fn pick(&mut self, who: ActorId, alternatives: Alternatives<'_>) -> usize {
        let listed = self.listed(who, |answer| match answer {
            Answer::Alternative(index) if alternatives.allow(index) => Some(index),
            _ => None,
        });
        listed.unwrap_or_else(|| self.seeded.pick(who, alternatives))
    }

    fn rank(&mut self, who: ActorId) -> u64 {
        self.seeded.rank(who)
    }

    fn overrule(&mut self, now: Time) -> Option<(ActorId, Timer)> {
        let steps = self.script.as_ref()?.order.get(&now)?;
        self.instant = (now, if self.instant.0 == now { self.instant.1 + 1 } else { 1 });
        steps.get(self.instant.1 - 1).copied()
    }
}

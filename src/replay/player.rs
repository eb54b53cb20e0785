//! The answers of a run: from the replay where it lists them, and otherwise as its `rest` says.

use std::sync::Arc;

use faultrig_sim::choice::{Alternatives, Chooser, Seeded};
use faultrig_sim::footprint::Footprint;
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::Model;
use faultrig_sim::{Duration, DurationRange, Time, Timer};

use crate::scenario::Scenario;
use crate::scenario::script::{Answer, Rest, Script};

#[derive(Clone, Debug)]
pub(crate) struct Player {
    seed: u64,
    seeded: Seeded,
    rest: Rest,
    script: Option<Arc<Script>>,
    /// How many questions each actor has asked.
    asked: Vec<usize>,
    /// How many contests there have been.
    contests: usize,
    /// Whether `rest` answers those that are not listed, and not the order of names.
    draws_contests: bool,
    /// The latest instant, and how many steps it has had.
    instant: (Time, usize),
    /// The first actor whose listed answer did not fit its question.
    pub(crate) misfit: Option<ActorId>,
}

impl Player {
    pub(crate) fn new(scenario: &Scenario, seed: u64) -> Self {
        let mut player =
            Self::unscripted(&scenario.model, seed, Rest::Seed).following(scenario.script.clone());
        player.draws_contests &= !scenario.tape.has_contests_by_name;
        player
    }

    pub(crate) fn unscripted(model: &Model, seed: u64, rest: Rest) -> Self {
        Self {
            seed,
            seeded: Seeded::new(model, seed),
            rest,
            script: None,
            asked: vec![0; model.actors().count()],
            contests: 0,
            draws_contests: true,
            instant: (Time::ZERO, 0),
            misfit: None,
        }
    }

    /// For a script that leaves nothing to the seed.
    pub(crate) fn of_script(model: &Model, script: Script) -> Self {
        Self::unscripted(model, 0, Rest::Seed).following(Some(script.into()))
    }

    fn following(self, script: Option<Arc<Script>>) -> Self {
        let Some(script) = script else { return self };
        Self {
            rest: script.rest,
            draws_contests: script.draws_contests,
            script: Some(script),
            ..self
        }
    }

    pub(crate) fn seed(&self) -> u64 {
        self.seed
    }

    pub(crate) fn rest(&self) -> Rest {
        self.rest
    }

    /// The next listed answer, if `fit` takes it.
    #[inline]
    fn listed<T>(&mut self, who: ActorId, fit: impl FnOnce(Answer) -> Option<T>) -> Option<T> {
        let answer = *self.script.as_ref()?.answers.get(&who)?.get(self.asked[who.index()])?;
        self.asked[who.index()] += 1;
        let fitted = fit(answer);
        if fitted.is_none() && answer != Answer::Rest {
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
        listed.unwrap_or_else(|| match self.rest {
            Rest::Seed => self.seeded.duration(who, range),
            Rest::Ends => match self.seeded.pick(who, Alternatives::Any(3)) {
                0 => range.min(),
                1 => range.max(),
                _ => self.seeded.duration(who, range),
            },
            Rest::OneEnd if self.seeded.coin(who) => range.min(),
            Rest::Shortest => range.min(),
            Rest::OneEnd | Rest::Longest => range.max(),
        })
    }

    fn pick(&mut self, who: ActorId, alternatives: Alternatives<'_>) -> usize {
        let listed = self.listed(who, |answer| match answer {
            Answer::Alternative(index) if alternatives.allow(index) => Some(index),
            _ => None,
        });
        listed.unwrap_or_else(|| match self.rest {
            Rest::Seed | Rest::OneEnd => self.seeded.pick(who, alternatives),
            Rest::Ends => {
                let position =
                    self.seeded.pick(who, Alternatives::Any(alternatives.possible().count()));
                alternatives.possible().nth(position).unwrap_or(0)
            }
            Rest::Shortest | Rest::Longest => alternatives.likeliest(),
        })
    }

    fn contest(&mut self, who: ActorId, contenders: usize) -> usize {
        let listed = self.script.as_ref().and_then(|script| script.contests.get(self.contests));
        self.contests += 1;
        match listed {
            Some(&winner) if winner < contenders => return winner,
            Some(_) => _ = self.misfit.get_or_insert(who),
            None => {}
        }
        let is_drawn = self.draws_contests && !matches!(self.rest, Rest::Shortest | Rest::Longest);
        if is_drawn { self.seeded.contest(who, contenders) } else { 0 }
    }

    fn rank(&mut self, who: ActorId) -> u64 {
        if matches!(self.rest, Rest::Shortest | Rest::Longest) { 0 } else { self.seeded.rank(who) }
    }

    fn footprint(&self, who: ActorId, footprint: &mut Footprint) {
        self.seeded.footprint(who, footprint);
    }

    fn overrule(&mut self, now: Time) -> Option<(ActorId, Timer)> {
        let steps = self.script.as_ref()?.order.get(&now)?;
        self.instant = (now, if self.instant.0 == now { self.instant.1 + 1 } else { 1 });
        steps.get(self.instant.1 - 1).copied()
    }
}

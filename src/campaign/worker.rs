//! One thread's share of a campaign: whole blocks of runs.
//!
//! A block depends on the seed and its index alone, and all that is kept of it adds up in any
//! order. So it does not matter which thread or machine takes it.

use std::ops::Range;

use faultrig_sim::Duration;
use faultrig_sim::signal::SignalId;
use faultrig_verify::Verdict;

use super::coverage::Surveyor;
use super::generate::{Generator, Plan};
use super::moments::{Moments, Watch};
use super::results::{Rank, Totals};
use super::space::Space;
use crate::outcome::gap::{WindowUse, WindowWatch};
use crate::outcome::latency::Timekeeper;
use crate::replay::trial::{Ran, Symptom, Trials};

/// The runs that a block keeps for later ones to start from.
const PARENTS: usize = 48;
/// Of every five steered runs, how many start from nothing.
const FRESH_IN_FIVE: u64 = 2;

/// A run that is worth an example.
#[derive(Clone, Debug)]
pub(super) struct Case {
    pub(super) rank: Rank,
    pub(super) symptom: Symptom,
    pub(super) plan: Plan,
}

/// What a worker has found.
#[derive(Debug)]
pub(super) struct Harvest {
    pub(super) totals: Totals,
    /// The best case for each property, and last the one for a halt.
    pub(super) cases: Vec<Option<Case>>,
}

impl Harvest {
    fn offer(&mut self, slot: usize, rank: Rank, case: impl FnOnce() -> Case) {
        if self.cases[slot].as_ref().is_none_or(|best| rank < best.rank) {
            self.cases[slot] = Some(case());
        }
    }

    pub(super) fn absorb(&mut self, other: Self) {
        self.totals.absorb(&other.totals);
        for (slot, case) in other.cases.into_iter().enumerate() {
            if let Some(case) = case {
                self.offer(slot, case.rank, || case);
            }
        }
    }
}

pub(super) struct Worker<'a> {
    space: &'a Space,
    is_uniform: bool,
    trials: Trials,
    surveyor: Surveyor,
    watch: Watch,
    timekeeper: Timekeeper,
    windows: WindowWatch,
    products: Vec<SignalId>,
    harvest: Harvest,
}

impl<'a> Worker<'a> {
    pub(super) fn new(space: &'a Space, is_uniform: bool) -> Self {
        let scenario = &space.scenario;
        let model = &*space.scenario.model;
        let properties = scenario.properties.len();
        let products = model.signals().iter().filter(|(_, signal)| signal.is_product);
        Self {
            space,
            is_uniform,
            trials: Trials::new(scenario, space.formulas.iter().map(|(formula, _)| formula)),
            surveyor: Surveyor::new(space),
            watch: Watch::new(model.actors().count()),
            timekeeper: Timekeeper::new(model, &scenario.properties, &[]),
            windows: WindowWatch::new(&scenario.properties),
            products: products.map(|(id, _)| id).collect(),
            harvest: Harvest { totals: Totals::new(properties), cases: vec![None; properties + 1] },
        }
    }

    /// Makes the runs with these numbers, for as long as `go_on` says so. That is told after each
    /// run whether it failed.
    pub(super) fn block(
        &mut self,
        seed: u64,
        block: u64,
        runs: Range<u64>,
        mut go_on: impl FnMut(bool) -> bool,
    ) {
        let mut generator = Generator::new(self.space, seed, block);
        let period = self.space.plain_period();
        let mut parents: Vec<(Plan, Moments)> = Vec::new();
        self.surveyor.begin_block();
        for run in runs {
            let is_plain = run.is_multiple_of(period);
            let plan = match generator.number() {
                _ if is_plain => generator.plain(),
                _ if self.is_uniform => generator.uniform(),
                number if parents.is_empty() || number % 5 < FRESH_IN_FIVE => generator.fresh(),
                number => {
                    let (parent, moments) = &parents[(number / 5 % parents.len() as u64) as usize];
                    generator.vary(parent, moments)
                }
            };
            let (ran, is_novel) = self.run(&plan);
            let has_failed = self.count(run, &plan, is_plain, ran);
            let moments = self.watch.take();
            if is_novel {
                if parents.len() == PARENTS {
                    parents.swap_remove((generator.number() % PARENTS as u64) as usize);
                }
                parents.push((plan, moments));
            }
            if !go_on(has_failed) {
                return;
            }
        }
    }

    fn run(&mut self, plan: &Plan) -> (Ran, bool) {
        let Self { space, trials, surveyor, watch, timekeeper, windows, harvest, .. } = self;
        let model = &*space.scenario.model;
        timekeeper.restart();
        let ran =
            trials.run(&plan.injections, space.duration, &mut plan.player(space), |step, _| {
                surveyor.observe(model, step);
                if !step.is_idle(model) {
                    watch.observe(step);
                }
                timekeeper.observe(model, step);
                windows.observe(step);
            });
        for (verdicts, uses) in
            harvest.totals.properties.iter_mut().zip(windows.finish(ran.end, ran.ending))
        {
            WindowUse::absorb(&mut verdicts.windows, &uses);
        }
        let is_novel =
            surveyor.end_run(&trials.last_step(), ran.judgements.as_deref().unwrap_or_default());
        // Variations of a run that halts would mostly halt too, which takes long.
        let is_novel = is_novel && ran.judgements.is_ok();
        (ran, is_novel)
    }

    /// Enters a run into the totals, and tells whether it failed.
    fn count(&mut self, run: u64, plan: &Plan, is_plain: bool, ran: Ran) -> bool {
        let harvest = &mut self.harvest;
        harvest.totals.runs += 1;
        harvest.totals.steps += ran.steps;
        harvest.totals.simulated_ns += u128::from(ran.end.as_nanos());
        if !self.products.is_empty() {
            let values = self.trials.last_step().view.now;
            let pieces = self.products.iter().map(|id| values[id.index()] as u64).sum();
            *harvest.totals.pieces.entry(pieces).or_default() += 1;
        }
        let offer = |harvest: &mut Harvest, slot, symptom, at: faultrig_sim::Time| {
            let is_mild = matches!(symptom, Symptom::Verdict(_, Verdict::Inconclusive));
            let at = Duration::from_nanos(at.as_nanos());
            let rank = Rank { is_mild, injections: plan.injections.len(), at, run };
            harvest.offer(slot, rank, || Case { rank, symptom, plan: plan.clone() });
        };
        let Ok(judgements) = ran.judgements else {
            harvest.totals.halted_runs += 1;
            offer(harvest, self.space.formulas.len(), Symptom::Halt, ran.end);
            return true;
        };
        let mut has_failed = false;
        for (property, (judgement, (_, query))) in
            judgements.iter().zip(&self.space.formulas).enumerate()
        {
            if query.is_none() || is_plain {
                harvest.totals.properties[property].add(run, judgement);
            }
            if query.is_none() && judgement.verdict >= Verdict::Inconclusive {
                has_failed |= judgement.verdict == Verdict::Fail;
                let at = judgement.failure.map_or(ran.end, |failure| failure.at.time());
                offer(harvest, property, Symptom::Verdict(property, judgement.verdict), at);
            }
        }
        if has_failed {
            harvest.totals.failing_runs += 1;
            harvest.totals.first_failing_run.get_or_insert(run);
        }
        has_failed
    }

    pub(super) fn finish(mut self) -> Harvest {
        self.harvest.totals.coverage = self.surveyor.coverage;
        self.harvest.totals.latencies = self.timekeeper.finish();
        self.harvest
    }
}

//! A search through random runs of a scenario for ones that break a property.

mod all_faults;
mod coverage;
mod estimate;
mod generate;
mod moments;
mod outcome;
mod results;
mod shard;
mod shrink;
mod space;
mod worker;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

use faultrig_sim::model::Onset;
use faultrig_source::diagnostic::Diagnostic;
use faultrig_verify::{Judgement, Verdict};
use rayon::prelude::*;

pub(crate) use self::coverage::Counts;
pub(crate) use self::estimate::CONFIDENCE;
pub use self::outcome::CampaignOutcome;
pub(crate) use self::results::Totals;
use self::results::{Asked, Exhibit, Heading, Results, Scope};
pub(crate) use self::shard::Shard;
use self::space::Space;
use self::worker::{Case, Harvest, Worker};
use crate::error::{Error, Status};
use crate::outcome::gap::Gaps;
use crate::output::OutFolder;
use crate::replay::counterexample::{Counterexample, Found};
use crate::replay::trial::Symptom;
use crate::scenario::Scenario;

/// The runs that one seed steers together. Changing it changes every result.
const BLOCK: u64 = 250;

/// Searches random faults, requests, durations and orders for a run that breaks a property, and
/// shrinks it.
///
/// ```
/// use faultrig::{Campaign, Loader};
///
/// let scenario = Loader::new().set("duration=1min").load("builtin:festo-enas")?;
/// let outcome = Campaign::new().runs(100).run(&scenario)?;
/// assert!(outcome.ok(), "{outcome}");
/// # Ok::<(), faultrig::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Campaign {
    /// None to go on until the time is up.
    pub(crate) runs: Option<u64>,
    pub(crate) time: Option<std::time::Duration>,
    pub(crate) seed: Option<u64>,
    pub(crate) jobs: Option<NonZeroUsize>,
    pub(crate) has_all_faults: bool,
    pub(crate) is_uniform: bool,
    pub(crate) shard: Option<Shard>,
    pub(crate) out: Option<PathBuf>,
}

/// What a campaign shares with whoever watches it.
#[derive(Debug, Default)]
pub(crate) struct Pulse {
    pub(crate) runs: AtomicU64,
    pub(crate) failing_runs: AtomicU64,
    pub(crate) is_shrinking: AtomicBool,
    pub(crate) is_interrupted: Arc<AtomicBool>,
}

impl Default for Campaign {
    fn default() -> Self {
        Self::new()
    }
}

impl Campaign {
    pub(crate) const RUNS: u64 = 10_000;

    /// 10,000 runs from the scenario's seed, on all cores, with no file written.
    pub fn new() -> Self {
        Self {
            runs: Some(Self::RUNS),
            time: None,
            seed: None,
            jobs: None,
            has_all_faults: false,
            is_uniform: false,
            shard: None,
            out: None,
        }
    }

    /// Makes this many runs.
    #[must_use]
    pub fn runs(self, runs: u64) -> Self {
        Self { runs: Some(runs), ..self }
    }

    /// Uses this seed instead of the scenario's.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Uses this many threads, or for 0 all cores. That changes no result.
    #[must_use]
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs: NonZeroUsize::new(jobs), ..self }
    }

    /// Draws on every fault that the parts, signals and links support, declared or not.
    #[must_use]
    pub fn all_faults(self) -> Self {
        Self { has_all_faults: true, ..self }
    }

    /// Draws every time and duration uniformly, and learns nothing from earlier runs.
    #[must_use]
    pub fn uniform(self) -> Self {
        Self { is_uniform: true, ..self }
    }

    /// Writes the results, and a replay for each property that fails, into this folder.
    #[must_use]
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// Searches a scenario.
    pub fn run(&self, scenario: &Scenario) -> Result<CampaignOutcome, Error> {
        if self.out.is_some() {
            scenario.require_saved()?;
        }
        let folder = self.out.as_deref().map(OutFolder::prepare).transpose()?;
        let mut outcome = self.search(scenario, &Pulse::default())?;
        if let Some(mut folder) = folder {
            outcome.write(&folder.files_for(&scenario.origin.stem()))?;
        }
        Ok(outcome)
    }

    /// How many runs fall to its shard, if that is known.
    pub(crate) fn own_runs(&self) -> Option<u64> {
        let runs = self.runs?;
        let Shard { index, count } = self.shard.unwrap_or(Shard::WHOLE);
        let round = BLOCK * count;
        Some(runs / round * BLOCK + (runs % round).saturating_sub((index - 1) * BLOCK).min(BLOCK))
    }

    pub(crate) fn search(
        &self,
        scenario: &Scenario,
        pulse: &Pulse,
    ) -> Result<CampaignOutcome, Error> {
        let space = Space::new(scenario, self.has_all_faults)?;
        let seed = self.seed.unwrap_or(scenario.seed);
        let jobs =
            self.jobs.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        let blocks = self.own_runs().map_or(u64::MAX, |runs| runs.div_ceil(BLOCK).max(1));
        let jobs = jobs.min(blocks.try_into().unwrap_or(usize::MAX));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).build().map_err(|cause| {
            Error::new(
                Status::Unfinished,
                Diagnostic::error(format!("cannot start {jobs} threads: {cause}")),
            )
        })?;

        let taken = AtomicU64::new(0);
        let started = Instant::now();
        let harvests = pool.broadcast(|_| self.work(&space, seed, &taken, started, pulse));
        let Harvest { totals, cases } = (harvests.into_iter())
            .reduce(|mut all, harvest| {
                all.absorb(harvest);
                all
            })
            .expect("a pool has a thread");
        let complete = !pulse.is_interrupted.load(Relaxed) || Some(totals.runs) == self.own_runs();
        pulse.is_shrinking.store(true, Relaxed);
        let exhibits = pool.install(|| {
            cases.into_par_iter().map(|case| Some(exhibit(scenario, &space, case?))).collect()
        });

        let headings =
            scenario.properties.iter().zip(&space.formulas).map(|(property, (judged, query))| {
                Heading {
                    is_for_verify: !judged.is_linear(),
                    name: property.name.clone(),
                    formula: property.text.clone(),
                    expect: property.expect,
                    probability: query.map(|query| {
                        query.bound.map_or(Asked::Value, |(how, bound)| Asked::Bound(how, bound))
                    }),
                }
            });
        let results = Results {
            format: Results::FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            scenario: scenario.origin.to_string(),
            name: scenario.name.clone(),
            fingerprint: scenario
                .fingerprint(&[self.has_all_faults.into(), self.is_uniform.into()]),
            seed,
            planned_runs: self.runs,
            shard: self.shard,
            complete,
            headings: headings.collect(),
            scope: Some(scope(scenario, &space)),
            totals,
            exhibits,
        };
        Ok(CampaignOutcome::new(results, [scenario.warnings.clone(), space.warnings].concat()))
    }

    /// Takes blocks of its shard until none is left or it is told to stop.
    fn work(
        &self,
        space: &Space,
        seed: u64,
        taken: &AtomicU64,
        started: Instant,
        pulse: &Pulse,
    ) -> Harvest {
        let Shard { index, count } = self.shard.unwrap_or(Shard::WHOLE);
        let runs = self.runs.unwrap_or(u64::MAX);
        let mut worker = Worker::new(space, self.is_uniform);
        let mut goes_on = true;
        while goes_on {
            let block = taken.fetch_add(1, Relaxed) * count + index - 1;
            let numbers = block * BLOCK..runs.min((block + 1) * BLOCK);
            if numbers.is_empty() {
                break;
            }
            worker.block(seed, block, numbers, |has_failed| {
                pulse.runs.fetch_add(1, Relaxed);
                if has_failed {
                    pulse.failing_runs.fetch_add(1, Relaxed);
                }
                goes_on = !pulse.is_interrupted.load(Relaxed)
                    && self.time.is_none_or(|time| started.elapsed() < time);
                goes_on
            });
        }
        worker.finish()
    }
}

fn scope(scenario: &Scenario, space: &Space) -> Scope {
    let mut scope = Scope { gaps: Gaps::of_scenario(scenario), ..Scope::default() };
    scope.gaps.add_of_search(&scenario.model, &space.scenario.model, Some(&space.explore));
    for (_, fault) in scenario.model.faults() {
        match fault.onset {
            Onset::Dormant => scope.dormant_faults.insert(fault.name.clone()),
            Onset::At(_) | Onset::When(..) => scope.scheduled_faults.insert(fault.name.clone()),
        };
    }
    scope
}

/// Shrinks a case, and has it replayed.
fn exhibit(scenario: &Scenario, space: &Space, Case { rank, symptom, plan }: Case) -> Exhibit {
    let example = |(plan, duration): (generate::Plan, _)| {
        let searched = &space.scenario;
        let player = plan.player(space);
        Counterexample::of_run(
            Found { scenario, searched, injections: &plan.injections, duration, symptom },
            player,
        )
    };
    let verdict =
        if let Symptom::Verdict(_, verdict) = symptom { verdict } else { Verdict::Inconclusive };
    let mut exhibit = Exhibit {
        rank,
        replay: None,
        injections: Vec::new(),
        judgement: Judgement::with_reason(
            verdict,
            format!(
                "run {} did not do the same again, so some part is not deterministic",
                rank.run
            ),
        ),
        readings: Vec::new(),
        is_limit: false,
    };
    let shrunk = example(shrink::shrink(space, plan.clone(), symptom));
    if let Some(Counterexample { file, injections, result }) =
        shrunk.or_else(|| example((plan, space.duration)))
    {
        exhibit.replay = Some(file);
        exhibit.injections = injections;
        match result {
            Ok(judged) => (exhibit.judgement, exhibit.readings) = judged,
            Err(error) => {
                exhibit.is_limit = error.status == Status::Unfinished;
                exhibit.judgement.reason = Some(error.first_message().into());
            }
        }
    }
    exhibit
}

/// Puts the files of all shards of a campaign together. A folder stands for the shards in it.
pub(crate) fn merge(paths: &[PathBuf]) -> Result<CampaignOutcome, Error> {
    Ok(CampaignOutcome::new(shard::merge(paths)?, Vec::new()))
}

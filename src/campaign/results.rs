//! All that a campaign has found, in the form in which a shard stores it.
//!
//! It stands by itself, so that shards can be merged where the scenario is not, and by a later
//! release. A field may be added here only with a default.

use std::collections::{BTreeMap, BTreeSet};

use faultrig_sim::Duration;
use faultrig_sim::expr::Comparison;
use faultrig_verify::{Judgement, Verdict};
use serde::{Deserialize, Serialize};

use super::coverage::Coverage;
use super::shard::Shard;
use crate::outcome::finding::Reading;
use crate::outcome::gap::{Gaps, WindowUse};
use crate::outcome::latency::Latencies;
use crate::replay::ReplayFile;

/// How often a property had each verdict.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Verdicts {
    pub(crate) pass: u64,
    pub(crate) fail: u64,
    pub(crate) inconclusive: u64,
    pub(crate) untested: u64,
    pub(crate) cut_short: u64,
    /// The first run that left it untested, and why.
    pub(super) first_untested: Option<(u64, String)>,
    /// One for each of its deadlines.
    #[serde(default)]
    pub(super) windows: Vec<WindowUse>,
}

impl Verdicts {
    pub(crate) fn runs(&self) -> u64 {
        [self.pass, self.fail, self.inconclusive, self.untested]
            .into_iter()
            .fold(0, u64::saturating_add)
    }

    pub(super) fn add(&mut self, run: u64, judgement: &Judgement) {
        self.cut_short += judgement.cut_short;
        match judgement.verdict {
            Verdict::Pass => self.pass += 1,
            Verdict::Fail => self.fail += 1,
            Verdict::Untested => {
                self.untested += 1;
                self.first_untested
                    .get_or_insert_with(|| (run, judgement.reason.clone().unwrap_or_default()));
            }
            _ => self.inconclusive += 1,
        }
    }

    fn absorb(&mut self, other: &Self) {
        add(&mut self.pass, other.pass);
        add(&mut self.fail, other.fail);
        add(&mut self.inconclusive, other.inconclusive);
        add(&mut self.untested, other.untested);
        add(&mut self.cut_short, other.cut_short);
        WindowUse::absorb(&mut self.windows, &other.windows);
        self.first_untested =
            self.first_untested.take().into_iter().chain(other.first_untested.clone()).min();
    }
}

fn add(sum: &mut u64, more: u64) {
    *sum = sum.saturating_add(more);
}

/// What adds up over runs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub(crate) runs: u64,
    /// The runs in which a property failed.
    pub(crate) failing_runs: u64,
    /// The number of the first of them, counted from 0.
    pub(crate) first_failing_run: Option<u64>,
    /// The runs in which the rig could not go on.
    pub(crate) halted_runs: u64,
    pub(crate) steps: u64,
    pub(crate) simulated_ns: u128,
    pub(crate) properties: Vec<Verdicts>,
    pub(crate) coverage: Coverage,
    pub(crate) latencies: Latencies,
    /// For each number of finished pieces, the runs that made so many.
    pub(crate) pieces: BTreeMap<u64, u64>,
}

impl Totals {
    pub(super) fn new(properties: usize) -> Self {
        Self { properties: vec![Verdicts::default(); properties], ..Self::default() }
    }

    pub(super) fn absorb(&mut self, other: &Self) {
        add(&mut self.runs, other.runs);
        add(&mut self.failing_runs, other.failing_runs);
        self.first_failing_run =
            self.first_failing_run.into_iter().chain(other.first_failing_run).min();
        add(&mut self.halted_runs, other.halted_runs);
        add(&mut self.steps, other.steps);
        self.simulated_ns = self.simulated_ns.saturating_add(other.simulated_ns);
        for (own, other) in self.properties.iter_mut().zip(&other.properties) {
            own.absorb(other);
        }
        self.coverage.absorb(&other.coverage);
        for (name, histogram) in &other.latencies {
            self.latencies.entry(name.clone()).or_default().absorb(histogram);
        }
        for (&pieces, &runs) in &other.pieces {
            add(self.pieces.entry(pieces).or_default(), runs);
        }
    }

    /// The number of pieces that this share of the runs does not exceed.
    pub(crate) fn pieces_at(&self, share: f64) -> Option<u64> {
        let mut left = share * self.pieces.values().map(|&runs| runs as f64).sum::<f64>();
        let reached = self.pieces.iter().find(|&(_, &runs)| {
            left -= runs as f64;
            left <= 0.0
        });
        reached.or(self.pieces.last_key_value()).map(|(&pieces, _)| pieces)
    }
}

/// Orders the runs that could serve as an example, the best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Rank {
    /// Whether it is only inconclusive.
    pub(super) is_mild: bool,
    pub(super) injections: usize,
    #[serde(rename = "at_ns")]
    pub(super) at: Duration,
    pub(super) run: u64,
}

/// The best run with some symptom, shrunk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Exhibit {
    /// Of the run before it was shrunk.
    pub(super) rank: Rank,
    /// None if the run did not do the same again.
    pub(super) replay: Option<ReplayFile>,
    pub(super) injections: Vec<String>,
    /// For a halt, only its `reason` counts.
    pub(super) judgement: Judgement,
    pub(super) readings: Vec<Reading>,
    /// Whether the halt was at a limit.
    pub(super) is_limit: bool,
}

/// What a property asks about a probability.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Asked {
    Value,
    Bound(Comparison, f64),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Heading {
    pub(super) name: String,
    pub(super) formula: String,
    pub(super) expect: Option<Verdict>,
    pub(super) probability: Option<Asked>,
    /// Whether only `verify` can judge its kind of formula.
    #[serde(default)]
    pub(super) is_for_verify: bool,
}

/// What a campaign set out to cover.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Scope {
    /// Those that are known before the first run.
    pub(super) gaps: Gaps,
    /// The scenario's own faults, by whether they begin by themselves.
    pub(super) dormant_faults: BTreeSet<String>,
    pub(super) scheduled_faults: BTreeSet<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Results {
    pub(super) format: u32,
    /// The release that made the runs.
    pub(super) version: String,
    /// The path as it was given.
    pub(crate) scenario: String,
    pub(crate) name: String,
    /// A hash of the scenario's texts and of the options that change the runs.
    pub(super) fingerprint: String,
    pub(crate) seed: u64,
    /// Of all shards together; none if only a time was set.
    pub(super) planned_runs: Option<u64>,
    pub(crate) shard: Option<Shard>,
    /// False if it was interrupted.
    pub(crate) complete: bool,
    pub(super) headings: Vec<Heading>,
    /// None in results that were stored without it.
    pub(super) scope: Option<Scope>,
    pub(crate) totals: Totals,
    /// One for each heading, and last the one for a halt.
    pub(super) exhibits: Vec<Option<Exhibit>>,
}

impl Results {
    pub(super) const FORMAT: u32 = 1;

    pub(super) fn absorb(&mut self, other: Self) {
        self.totals.absorb(&other.totals);
        self.complete &= other.complete;
        for (own, other) in self.exhibits.iter_mut().zip(other.exhibits) {
            *own = own.take().into_iter().chain(other).min_by_key(|exhibit| exhibit.rank);
        }
    }
}

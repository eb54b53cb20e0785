//! The summary and the JSON object of a campaign.

use faultrig_source::diagnostic::Diagnostic;
use serde_json::{Map, Value, json};

use super::json::{latencies, object, present};
use super::page::Exhibits;
use super::text::{self, BAD, BOLD, DIM, columns, listed, plain};
use super::{Report, timing};
use crate::campaign::{CONFIDENCE, CampaignOutcome, Counts, Totals};
use crate::error::Error;
use crate::outcome::finding::Finding;
use crate::outcome::gap::Gaps;
use crate::scenario::Loader;
use crate::wording::{counted, grouped};

impl Report for CampaignOutcome {
    fn scenario(&self) -> String {
        self.results.scenario.clone()
    }

    fn findings(&self) -> &[Finding] {
        &self.findings
    }

    fn findings_mut(&mut self) -> &mut [Finding] {
        &mut self.findings
    }

    fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    fn gaps_mut(&mut self) -> &mut Gaps {
        &mut self.gaps
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        self.warnings.clone()
    }

    fn errors(&self) -> Vec<Error> {
        self.halt().into_iter().chain(self.interruption()).collect()
    }

    fn json(&self) -> Value {
        json(self)
    }

    fn summary(&self) -> String {
        summary(self)
    }

    fn exhibits(&self, loader: &Loader) -> Exhibits<'_> {
        Exhibits::of_replays(&self.findings, loader, Some(&self.results.totals.latencies))
    }
}

/// The figures of the throughput, each with its share of the runs.
const PIECES: [(&str, f64); 5] =
    [("min", 0.0), ("p10", 0.1), ("p50", 0.5), ("p90", 0.9), ("max", 1.0)];

/// One sort of coverage: how much there is, and what was never reached.
struct Sort {
    name: &'static str,
    all: u64,
    reached: u64,
    /// The first of them.
    missed: Vec<String>,
}

impl Sort {
    const MOST_MISSED: usize = 1_000;

    fn of<T>(
        name: &'static str,
        items: impl Iterator<Item = (T, bool)>,
        text: impl Fn(T) -> String,
    ) -> Self {
        let mut sort = Self { name, all: 0, reached: 0, missed: Vec::new() };
        for (item, is_reached) in items {
            sort.all += 1;
            sort.reached += u64::from(is_reached);
            if !is_reached && sort.missed.len() < Self::MOST_MISSED {
                sort.missed.push(text(item));
            }
        }
        sort
    }
}

fn sorts(totals: &Totals) -> Vec<(Sort, Option<&Counts>)> {
    let mut sorts: Vec<_> = (totals.coverage.sorts().into_iter())
        .map(|(name, counts)| {
            (
                Sort::of(name, counts.iter().map(|(item, runs)| (item, *runs > 0)), String::clone),
                Some(counts),
            )
        })
        .collect();
    sorts.insert(
        1,
        (Sort::of("fault_pairs", totals.coverage.pairs(), |pair| pair.join(" + ")), None),
    );
    sorts
}

fn json(outcome: &CampaignOutcome) -> Value {
    let results = &outcome.results;
    let totals = &outcome.results.totals;
    let coverage =
        sorts(totals).into_iter().map(|(Sort { name, all, reached, missed }, counts)| {
            let runs = counts.map(|counts| {
                counts
                    .iter()
                    .map(|(item, runs)| (item.clone(), (*runs).into()))
                    .collect::<Map<_, _>>()
            });
            (
                name.into(),
                present(
                    json!({ "total": all, "reached": reached, "missed": missed, "runs": runs }),
                ),
            )
        });
    let throughput = (!totals.pieces.is_empty()).then(|| {
        let figures = PIECES.map(|(name, share)| (name.to_owned(), totals.pieces_at(share).into()));
        figures.into_iter().chain([("runs".into(), json!(totals.pieces))]).collect::<Map<_, _>>()
    });
    let own = json!({
        "seed": results.seed,
        "shard": results.shard.map(|shard| shard.to_string()),
        "complete": results.complete,
        "runs": totals.runs,
        "failing_runs": totals.failing_runs,
        "first_failing_run": totals.first_failing_run,
        "halted_runs": totals.halted_runs,
        "steps": totals.steps,
        "simulated_ns": u64::try_from(totals.simulated_ns).map_or(json!(totals.simulated_ns as f64), Value::from),
        "coverage": coverage.collect::<Map<_, _>>(),
        "latency": latencies(&totals.latencies),
        "throughput": throughput,
        "halt_replay": outcome.halt_replay.as_ref().map(|path| path.to_string_lossy()),
        "results": outcome.file.as_ref().map(|path| path.to_string_lossy()),
    });
    let mut object = object(outcome, &results.name, own);
    let properties = object["properties"].as_array_mut().into_iter().flatten();
    for ((property, counts), finding) in properties.zip(&totals.properties).zip(&outcome.findings) {
        property["runs"] = json!({ "pass": counts.pass, "fail": counts.fail, "inconclusive": counts.inconclusive, "untested": counts.untested });
        if finding.estimate.is_some() {
            property["confidence"] = CONFIDENCE.into();
        }
    }
    object
}

/// A long time, roughly.
fn roughly(ns: u128) -> String {
    let seconds = ns as f64 / 1e9;
    let units = [("days", 86_400.0), ("hours", 3_600.0), ("minutes", 60.0)];
    let (unit, size) =
        units.into_iter().find(|(_, size)| seconds >= 2.0 * size).unwrap_or(("seconds", 1.0));
    format!("{:.1} {unit}", seconds / size)
}

fn coverage(totals: &Totals) -> Vec<String> {
    const MOST: usize = 3;
    let rows = sorts(totals).into_iter().filter(|(sort, _)| sort.all > 0).map(|(sort, _)| {
        let never = (!sort.missed.is_empty())
            .then(|| format!("never: {}", listed(&sort.missed, sort.all - sort.reached, MOST)));
        let share = format!("{} of {}", grouped(sort.reached), grouped(sort.all));
        vec![sort.name.replace('_', " "), share, plain(&never.unwrap_or_default())]
    });
    let figures: Vec<String> = PIECES
        .iter()
        .filter_map(|&(name, share)| Some(format!("{name} {}", totals.pieces_at(share)?)))
        .collect();
    let mut lines = columns(&rows.collect::<Vec<_>>());
    lines.extend((!figures.is_empty()).then(|| format!("pieces in a run: {}", figures.join(", "))));
    lines
}

fn summary(outcome: &CampaignOutcome) -> String {
    let results = &outcome.results;
    let totals = &outcome.results.totals;
    let shard = results.shard.map(|shard| format!(", shard {shard}")).unwrap_or_default();
    let title = format!(
        "{BOLD}{}{BOLD:#}\n{DIM}{}, seed {}{shard}: {}, {} failing, {} simulated{DIM:#}",
        plain(&results.name),
        plain(&results.scenario),
        results.seed,
        counted(totals.runs, "run"),
        grouped(totals.failing_runs),
        roughly(totals.simulated_ns)
    );
    let file =
        outcome.file.iter().map(|path| format!("results: {}", plain(&path.to_string_lossy())));
    let conclusion = match (results.complete, totals.halted_runs) {
        (false, _) => format!("{BAD}UNFINISHED{BAD:#}: these are the results so far"),
        (true, 0) => text::conclusion(outcome),
        (true, runs) => {
            format!("{BAD}UNFINISHED{BAD:#}: the rig could not go on in {}", counted(runs, "run"))
        }
    };
    let sections = [
        coverage(totals),
        timing::latencies(&totals.latencies),
        text::verdicts(&outcome.findings),
        file.collect(),
        text::gaps(&outcome.gaps),
    ];
    text::page(title, sections, conclusion)
}

//! The verdicts of a campaign, and its files.

use std::path::{Path, PathBuf};

use faultrig_source::diagnostic::Diagnostic;
use faultrig_verify::{Judgement, Verdict};

use super::estimate::estimate;
use super::results::{Exhibit, Heading, Results, Verdicts};
use super::shard::ENDING;
use crate::error::{Error, Status};
use crate::outcome::finding::{Finding, Violation, find};
use crate::outcome::gap::{Gap, GapKind, Gaps};
use crate::outcome::latency::write_latencies;
use crate::output::OutFiles;
use crate::wording::{counted, grouped};

/// The result of a campaign. It displays as the summary that the command line prints.
#[derive(Clone, Debug)]
pub struct CampaignOutcome {
    pub(crate) results: Results,
    pub(crate) findings: Vec<Finding>,
    pub(crate) gaps: Gaps,
    pub(crate) warnings: Vec<Diagnostic>,
    /// The replay of a run in which the rig could not go on.
    pub(crate) halt_replay: Option<PathBuf>,
    /// Where the results are stored.
    pub(crate) file: Option<PathBuf>,
}

fn finding(heading: &Heading, counts: &Verdicts, exhibit: Option<&Exhibit>) -> Finding {
    let new =
        |judgement| Finding::named(&heading.name, &heading.formula, heading.expect, judgement);
    if let Some(asked) = heading.probability {
        let (judgement, estimate) = estimate(counts, asked);
        let remark = format!("from {}", counted(counts.runs(), "unsteered run"));
        return Finding { estimate: Some(estimate), remark: Some(remark), ..new(judgement) };
    }
    let of_all = |runs| Some(format!("in {} of {}", grouped(runs), counted(counts.runs(), "run")));
    match exhibit {
        Some(Exhibit { judgement, readings, injections, .. }) => Finding {
            readings: readings.clone(),
            injections: injections.clone(),
            remark: of_all(if counts.fail > 0 { counts.fail } else { counts.inconclusive }),
            ..new(judgement.clone())
        },
        None if counts.fail + counts.inconclusive > 0 => {
            new(Judgement::with_reason(Verdict::Inconclusive, "the results have lost its example"))
        }
        None if counts.pass > 0 => Finding {
            remark: of_all(counts.pass)
                .filter(|_| counts.untested > 0)
                .map(|share| format!("tested {share}")),
            ..new(Judgement { cut_short: counts.cut_short, ..Judgement::PASS })
        },
        None => {
            let reason =
                counts.first_untested.as_ref().map_or("no run was judged", |(_, reason)| reason);
            new(Judgement::with_reason(Verdict::Untested, reason))
        }
    }
}

fn gaps(results: &Results, findings: &[Finding]) -> Gaps {
    let mut gaps = Gaps::default();
    if let Some(scope) = &results.scope {
        gaps = scope.gaps.clone();
        let faults = results.totals.coverage.faults.iter();
        let missed = faults.filter(|&&(_, runs)| runs == 0).map(|(name, _)| name.as_str());
        let dormant = missed.clone().filter(|&name| scope.dormant_faults.contains(name));
        gaps.add(GapKind::FaultNotTried, dormant, |names| {
            format!("no run had {names}; make more runs")
        });
        gaps.add_never_begun(missed.filter(|&name| scope.scheduled_faults.contains(name)));
    } else {
        gaps.add(GapKind::LeftOut, [&results.scenario], |name| {
            format!("the results of {name} do not say what the campaign left out; run it again to learn that")
        });
    }
    let of_runs =
        results.headings.iter().zip(findings).filter(|(heading, _)| !heading.is_for_verify);
    gaps.add_untested(of_runs.map(|(_, finding)| finding));
    for (finding, verdicts) in findings.iter().zip(&results.totals.properties) {
        gaps.add_windows(finding, &verdicts.windows);
    }
    gaps
}

impl CampaignOutcome {
    pub(crate) fn new(results: Results, warnings: Vec<Diagnostic>) -> Self {
        let findings: Vec<Finding> =
            (results.headings.iter().zip(&results.totals.properties).zip(&results.exhibits))
                .map(|((heading, counts), exhibit)| finding(heading, counts, exhibit.as_ref()))
                .collect();
        Self {
            gaps: gaps(&results, &findings),
            results,
            findings,
            warnings,
            halt_replay: None,
            file: None,
        }
    }

    /// The verdict of the property of this name, over all runs.
    pub fn verdict(&self, property: &str) -> Option<Verdict> {
        find(&self.findings, property).map(Finding::verdict)
    }

    /// The file that replays the smallest failure of the property of this name, if it failed and
    /// the campaign was given a folder.
    pub fn replay(&self, property: &str) -> Option<&Path> {
        find(&self.findings, property)?.replay.as_deref()
    }

    /// How many runs were made.
    pub fn runs(&self) -> u64 {
        self.results.totals.runs
    }

    /// In how many of them some property failed.
    pub fn failing_runs(&self) -> u64 {
        self.results.totals.failing_runs
    }

    /// When the smallest failing run violates the property of this name, if it failed.
    pub fn violation(&self, property: &str) -> Option<Violation> {
        find(&self.findings, property)?.violation()
    }

    /// What its verdicts do not cover, but for what the scenario accepts.
    pub fn gaps(&self) -> &[Gap] {
        &self.gaps.open
    }

    /// Why the rig could not go on in some runs.
    pub(crate) fn halt(&self) -> Option<Error> {
        let Results { totals, exhibits, .. } = &self.results;
        exhibits.last()?.as_ref().map(|halt| {
            let message = format!(
                "the rig could not go on in {}: {}",
                counted(totals.halted_runs, "run"),
                halt.judgement.reason.as_deref().unwrap_or_default()
            );
            let with = (!halt.injections.is_empty())
                .then(|| format!("it takes {}", halt.injections.join(", ")));
            let replay =
                self.halt_replay.as_ref().map(|path| format!("replay: {}", path.display()));
            let help = with.into_iter().chain(replay).reduce(|a, b| format!("{a}; {b}"));
            let status = if halt.is_limit { Status::Unfinished } else { Status::BadInput };
            Error::new(status, Diagnostic::error(message).with_help(help))
        })
    }

    pub(crate) fn interruption(&self) -> Option<Error> {
        (!self.results.complete).then(|| {
            let message = format!("interrupted after {}", counted(self.runs(), "run"));
            Error::new(Status::Unfinished, Diagnostic::error(message))
        })
    }

    /// Those of a shard are named after it.
    pub(crate) fn own_files(&self, files: &OutFiles) -> OutFiles {
        self.results.shard.map_or(files.clone(), |shard| {
            files.within(&format!("shard-{}-of-{}", shard.index, shard.count))
        })
    }

    /// Writes the replays, and unless the folder was only a default, the results and the latencies.
    pub(crate) fn write(&mut self, files: &OutFiles) -> Result<(), Error> {
        let mut files = self.own_files(files);
        let names = self
            .findings
            .iter()
            .map(|finding| finding.name.clone())
            .chain(["halt".into()])
            .collect::<Vec<_>>();
        let slots = self
            .findings
            .iter_mut()
            .map(|finding| &mut finding.replay)
            .chain([&mut self.halt_replay]);
        for ((slot, name), exhibit) in slots.zip(names).zip(&self.results.exhibits) {
            if let Some(replay) = exhibit.as_ref().and_then(|exhibit| exhibit.replay.as_ref()) {
                replay.write(slot.insert(files.replay_of(&name)))?;
            }
        }
        if files.is_asked_for() || self.results.shard.is_some() {
            self.results.write(self.file.insert(files.path(ENDING)))?;
        }
        let totals = &self.results.totals;
        let length =
            faultrig_sim::Duration::from_nanos(totals.simulated_ns.try_into().unwrap_or(u64::MAX));
        write_latencies(&totals.latencies, length, &files)
    }
}

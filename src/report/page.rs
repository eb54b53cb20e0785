//! The HTML report: one file with its data, its style and its scripts.
//!
//! All that comes from a user is in one block of JSON, and the scripts only ever make text of it.

mod rerun;

use anstream::adapter::strip_str;
use faultrig_sim::limits;
use serde_json::{Value, json};

use super::Report;
use super::text::{details, expectation, remarks};
use crate::outcome::finding::Finding;
use crate::outcome::latency::Latencies;
use crate::outcome::packed_trace::PackedTrace;
use crate::scenario::Loader;

const SCRIPTS: [&str; 7] = [
    include_str!("page/elements.js"),
    include_str!("page/film.js"),
    include_str!("page/timeline.js"),
    include_str!("page/schematic.js"),
    include_str!("page/steps.js"),
    include_str!("page/statistics.js"),
    include_str!("page/main.js"),
];

pub(crate) struct Exhibits<'a> {
    packed_traces: Vec<PackedTrace>,
    /// For each property, the packed trace that shows it.
    shown_in: Vec<Option<usize>>,
    latencies: Option<&'a Latencies>,
}

impl<'a> Exhibits<'a> {
    pub(crate) fn of_one_run(
        packed: Option<PackedTrace>,
        findings: &[Finding],
        latencies: Option<&'a Latencies>,
    ) -> Self {
        Self {
            shown_in: vec![packed.is_some().then_some(0); findings.len()],
            packed_traces: packed.into_iter().collect(),
            latencies,
        }
    }

    /// Runs the files that have just been written. One that no longer loads, as on a machine that only merges, is left out.
    pub(crate) fn of_replays(
        findings: &[Finding],
        loader: &Loader,
        latencies: Option<&'a Latencies>,
    ) -> Self {
        let mut wanted: Vec<_> = findings
            .iter()
            .enumerate()
            .filter_map(|(index, finding)| {
                Some((index, finding.replay.as_ref().or(finding.witness.as_ref())?))
            })
            .collect();
        wanted.sort_by_key(|&(index, _)| findings[index].is_as_expected());
        wanted.truncate(limits::REPORT_REPLAYS);
        let mut exhibits = Self::of_one_run(None, findings, latencies);
        for &(index, path) in &wanted {
            let Ok(replay) = loader.load(path) else { continue };
            exhibits.shown_in[index] = Some(exhibits.packed_traces.len());
            exhibits.packed_traces.push(PackedTrace::of_run(
                &replay,
                replay.seed,
                &findings[index..=index],
                wanted.len(),
            ));
        }
        exhibits
    }
}

fn property((finding, packed): (&Finding, Option<usize>)) -> Value {
    let failure = finding.judgement.failure;
    // The page shows the formula of every property by itself.
    let details = details(finding)
        .into_iter()
        .skip(usize::from(finding.verdict() == faultrig_verify::Verdict::Fail));
    json!({
        "name": finding.name,
        "verdict": finding.verdict(),
        "tone": if !finding.is_as_expected() { "bad" } else if finding.is_doubtful() { "doubtful" } else { "good" },
        "formula": finding.formula,
        "remark": expectation(finding) + &remarks(finding),
        "details": details.collect::<Vec<_>>(),
        "at": failure.map(|failure| failure.at),
        "triggered": failure.map(|failure| failure.triggered),
        "film": packed,
    })
}

/// Each latency at shares that close in on 1 by equal factors, as far as its samples tell.
fn curves(latencies: &Latencies) -> Value {
    let curve = |histogram: &faultrig_sim::histogram::Histogram| -> Value {
        let nines = (0..)
            .map(|step| f64::from(step) / 16.0)
            .take_while(|nines| *nines <= (histogram.count() as f64).log10() + 0.2);
        nines
            .filter_map(|nines| {
                Some(json!([nines, histogram.quantile(1.0 - 0.1_f64.powf(nines))?.as_nanos()]))
            })
            .collect()
    };
    latencies.iter().map(|(name, histogram)| (name.clone(), curve(histogram))).collect()
}

pub(crate) fn page(report: &impl Report, loader: &Loader) -> String {
    let Exhibits { packed_traces, shown_in, latencies } = report.exhibits(loader);
    let warnings = report.warnings();
    let errors = report.errors();
    let notes = errors.iter().flat_map(|error| &error.diagnostics).chain(&warnings);
    let data = json!({
        "summary": strip_str(&report.summary()).to_string(),
        "notes": notes.map(|note| &note.message).collect::<Vec<_>>(),
        "properties": report.findings().iter().zip(shown_in).map(property).collect::<Value>(),
        "denies_gaps": report.gaps().are_denied,
        "result": report.json(),
        "curves": latencies.map(curves),
        "films": packed_traces,
    });
    // Only a `<` could end the block early, and JSON has one only within a string.
    let data = data.to_string().replace('<', "\\u003c");
    format!(
        include_str!("page/page.html"),
        style = include_str!("page/page.css"),
        data = data,
        script = SCRIPTS.concat()
    )
}

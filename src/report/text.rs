//! What the summaries on the terminal are made of. The output stream removes unwanted colour codes.

use anstyle::{AnsiColor, Style};
use faultrig_verify::{Failure, Verdict};

use super::Report;
use crate::outcome::finding::{Estimate, Finding, Reading};
use crate::outcome::gap::Gaps;
use crate::wording::{counted, grouped};

pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();

/// A user's text with nothing in it that a terminal would obey.
pub(crate) fn plain(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() })
        .collect()
}

/// The first few of `all` items, and how many more there are.
pub(crate) fn listed(items: &[String], all: u64, most: usize) -> String {
    let shown = &items[..most.min(items.len())];
    match all - shown.len() as u64 {
        0 => shown.join(", "),
        more => format!("{} and {} more", shown.join(", "), grouped(more)),
    }
}

/// Rows with each column as wide as its widest cell.
pub(crate) fn columns(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        row.iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell}{}  ", " ".repeat(width - cell.chars().count())))
            .collect::<String>()
    };
    rows.iter().map(|row| line(row).trim_end().into()).collect()
}

/// A title, those of the sections that are not empty, and a conclusion.
pub(crate) fn page(
    title: String,
    sections: impl IntoIterator<Item = Vec<String>>,
    conclusion: String,
) -> String {
    let mut lines = vec![title];
    for section in sections.into_iter().filter(|section| !section.is_empty()) {
        lines.push(String::new());
        lines.extend(section.into_iter().map(|line| format!("  {line}")));
    }
    lines.extend([String::new(), conclusion]);
    lines.join("\n")
}

/// A line for each property, with the details under those that need them.
pub(crate) fn verdicts(findings: &[Finding]) -> Vec<String> {
    let width = findings.iter().map(|finding| finding.verdict().name().len()).max().unwrap_or(0);
    let mut lines = Vec::new();
    for finding in findings {
        let style = match finding.is_as_expected() {
            false => BAD,
            true if finding.is_doubtful() => DOUBTFUL,
            true => GOOD,
        };
        lines.push(format!(
            "{style}{:width$}{style:#}  {}{}{DIM}{}{DIM:#}",
            finding.verdict(),
            plain(&finding.name),
            expectation(finding),
            remarks(finding)
        ));
        lines.extend(
            details(finding).into_iter().map(|line| format!("{:width$}    {}", "", plain(&line))),
        );
    }
    lines
}

/// The remark and how many windows went unjudged, in brackets; nothing if there is neither.
pub(crate) fn remarks(finding: &Finding) -> String {
    let cut_short = Some(finding.judgement.cut_short).filter(|&count| count > 0);
    let cut_short = cut_short
        .map(|count| format!("{} cut short by the end of the run", counted(count, "window")));
    let remarks =
        finding.remark.clone().into_iter().chain(cut_short).reduce(|a, b| format!("{a}; {b}"));
    remarks.map(|remarks| format!(" ({remarks})")).unwrap_or_default()
}

pub(crate) fn expectation(finding: &Finding) -> String {
    match finding.expect {
        Some(expected) if expected != finding.verdict() => format!(" (expected {expected})"),
        Some(Verdict::Pass) | None => String::new(),
        Some(_) => " (as expected)".into(),
    }
}

/// The verdict and its main ground, on one line.
pub(crate) fn verdict_in_words(finding: &Finding) -> String {
    let Finding { judgement, readings, .. } = finding;
    let ground = judgement
        .failure
        .map(|failure| when(failure, readings))
        .or_else(|| judgement.reason.clone());
    let ground = ground.map(|ground| format!(": {ground}")).unwrap_or_default();
    format!("{}{}{ground}", judgement.verdict, expectation(finding))
}

fn when(failure: Failure, readings: &[Reading]) -> String {
    let at = failure.at.time();
    let triggered = failure.triggered.time();
    let causes: Vec<&str> = readings
        .iter()
        .filter(|reading| reading.is_trigger)
        .map(|reading| reading.signal.as_str())
        .take(4)
        .collect();
    let by = if causes.is_empty() { String::new() } else { format!(" by {}", causes.join(", ")) };
    if let Some(from) = failure.repeats_from {
        format!(
            "triggered at {triggered}{by}, and never met: the steps from {from} to {at} repeat for ever"
        )
    } else if failure.is_for_ever {
        format!("triggered at {triggered}{by}, and never met: nothing more can happen after {at}")
    } else if failure.at == failure.triggered {
        format!("violated at {at}{by}")
    } else {
        format!("triggered at {triggered}{by}, violated at {at}")
    }
}

/// Why a property did not pass, or what its value is.
pub(crate) fn details(finding: &Finding) -> Vec<String> {
    const MOST_CHARS: usize = 160;
    let Finding { formula, judgement, readings, estimate, injections, replay, .. } = finding;
    let mut lines = Vec::new();
    if judgement.verdict == Verdict::Fail {
        let end = formula.char_indices().nth(MOST_CHARS).map(|(end, _)| end);
        lines.push(end.map_or(formula.clone(), |end| format!("{} ...", &formula[..end])));
    }
    lines.extend(estimate.map(|Estimate { value, interval: [least, most] }| {
        let shown = |value: f64| {
            if value > 0.0 && value < 1e-3 { format!("{value:.3e}") } else { format!("{value:.4}") }
        };
        match value {
            Some(value) if least == most && (value == 0.0 || value >= 1e-6) => {
                format!("probability {value}")
            }
            Some(value) if least == most => format!("probability {value:e}"),
            Some(value) => format!(
                "probability {}, between {} and {}",
                shown(value),
                shown(least),
                shown(most)
            ),
            None => format!("probability between {} and {}", shown(least), shown(most)),
        }
    }));
    lines.extend(injections.iter().map(|injection| format!("with {injection}")));
    lines.extend(judgement.reason.clone());
    lines.extend(judgement.failure.into_iter().flat_map(|failure| evidence(failure, readings)));
    lines.extend(replay.iter().map(|path| format!("replay: {}", path.display())));
    lines.extend(finding.witness.iter().map(|path| format!("witness: {}", path.display())));
    lines
}

/// When a property failed, and what its signals were.
fn evidence(failure: Failure, readings: &[Reading]) -> Vec<String> {
    const MOST_SIGNALS: usize = 24;
    let mut lines = vec![when(failure, readings)];
    let shown =
        |value: &serde_json::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let rows = readings.iter().take(MOST_SIGNALS).map(|reading| {
        let before = shown(&reading.when_triggered);
        let after = shown(&reading.when_violated);
        let values =
            if failure.at == failure.triggered { vec![after] } else { vec![before, after] };
        std::iter::once(reading.signal.clone()).chain(values).collect()
    });
    let heading = (failure.at != failure.triggered).then(|| {
        vec![
            String::new(),
            format!("at {}", failure.triggered.time()),
            format!("at {}", failure.at.time()),
        ]
    });
    lines.extend(
        columns(&heading.into_iter().chain(rows).collect::<Vec<_>>())
            .into_iter()
            .map(|row| format!("  {row}")),
    );
    lines.extend(
        (readings.len() > MOST_SIGNALS)
            .then(|| format!("  and {} more; --json has all", readings.len() - MOST_SIGNALS)),
    );
    lines
}

/// A line for each gap that the scenario does not accept.
pub(crate) fn gaps(gaps: &Gaps) -> Vec<String> {
    let style = if gaps.are_denied { BAD } else { DOUBTFUL };
    gaps.open.iter().map(|gap| format!("{style}gap{style:#}  {}", plain(&gap.message))).collect()
}

/// Whether all properties are as expected, in a few words.
pub(crate) fn conclusion(report: &impl Report) -> String {
    let findings = report.findings();
    let count =
        |test: fn(&Finding) -> bool| findings.iter().filter(|finding| test(finding)).count();
    let all = findings.len();
    let noun = if all == 1 { "property" } else { "properties" };
    match (all - count(Finding::is_as_expected), count(Finding::is_doubtful)) {
        (0, _) if report.gaps().is_failure() => {
            let gaps = counted(report.gaps().open.len() as u64, "gap");
            format!("{BAD}FAILED{BAD:#}: {gaps}; close each, or give its reason in `[accept]`")
        }
        _ if all == 0 => format!("{DOUBTFUL}ok{DOUBTFUL:#}: no properties"),
        (0, 0) => format!("{GOOD}ok{GOOD:#}: {all} {noun} as expected"),
        (0, untested) => format!("{DOUBTFUL}ok{DOUBTFUL:#}: {untested} of {all} {noun} untested"),
        (wrong, _) => format!("{BAD}FAILED{BAD:#}: {wrong} of {all} {noun} not as expected"),
    }
}

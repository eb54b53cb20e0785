//! The summary on the terminal. It has colour codes, which the output stream removes when unwanted.

use anstyle::{AnsiColor, Style};
use faultrig_sim::Time;
use faultrig_sim::signal::Role;
use faultrig_sim::trace::Ending;
use faultrig_verify::{Failure, Verdict};

use super::timing;
use crate::run::{Finding, Line, Outcome, Reading};
use crate::scenario::Property;

pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();

/// A user's text with nothing in it that a terminal would obey.
pub(crate) fn plain(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() })
        .collect()
}

/// `1 step`, `2 steps`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Seconds to the millisecond, which line up in a column.
fn clock(time: Time) -> String {
    let ms = time.as_nanos() / 1_000_000;
    format!("{}.{:03}s", ms / 1000, ms % 1000)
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

pub(crate) fn summary(outcome: &Outcome) -> String {
    let how =
        if outcome.ending == Ending::Deadlock { ", then nothing more can happen" } else { "" };
    let mut lines = vec![
        format!("{BOLD}{}{BOLD:#}", plain(&outcome.scenario.name)),
        format!(
            "{DIM}{}, seed {}: {} in {}{how}{DIM:#}",
            plain(&outcome.scenario.origin.to_string()),
            outcome.seed,
            counted(outcome.steps, "step"),
            outcome.end
        ),
    ];
    let recording = outcome.hardware.as_ref().and_then(|hardware| hardware.recording.as_ref());
    let files = [("trace", outcome.trace.as_ref()), ("recording", recording)];
    let files = files
        .into_iter()
        .filter_map(|(what, path)| Some(format!("{what}: {}", plain(&path?.to_string_lossy()))));
    for section in [
        story(outcome),
        totals(outcome),
        timing::latencies(outcome),
        timing::hardware(outcome),
        verdicts(outcome),
        files.collect(),
    ] {
        if !section.is_empty() {
            lines.push(String::new());
            lines.extend(section.into_iter().map(|line| format!("  {line}")));
        }
    }
    lines.push(String::new());
    lines.push(conclusion(outcome));
    lines.join("\n")
}

fn story(outcome: &Outcome) -> Vec<String> {
    let story = &outcome.story;
    let width = story.last.back().or(story.first.last()).map_or(0, |line| clock(line.time).len());
    let line = |Line { time, topic, text }: &Line| {
        let style = if ["fault", "lost", "event"].contains(topic) { DOUBTFUL } else { DIM };
        format!("{:>width$}  {style}{topic:8}{style:#}  {}", clock(*time), plain(text))
    };
    let gap = (story.left_out > 0).then(|| {
        format!(
            "{DIM}{:>width$}  {} more; --out writes the whole trace{DIM:#}",
            "...", story.left_out
        )
    });
    story.first.iter().map(line).chain(gap).chain(story.last.iter().map(line)).collect()
}

/// The modes at the end, the statistics and the messages.
fn totals(outcome: &Outcome) -> Vec<String> {
    const MOST: usize = 8;
    let signals = outcome.scenario.model.signals();
    let listed = |is_wanted: &dyn Fn(&faultrig_sim::signal::Signal, i64) -> bool| -> Vec<String> {
        let wanted = signals.iter().filter(|(id, signal)| {
            outcome.scenario.model.is_computed(*id) && is_wanted(signal, outcome.values[id.index()])
        });
        wanted
            .map(|(id, signal)| {
                plain(&format!(
                    "{} = {}",
                    signal.name,
                    signals.value(id, outcome.values[id.index()])
                ))
            })
            .collect()
    };
    let groups = [
        ("modes", listed(&|signal, _| signal.is_headline && !signal.domain.is_empty())),
        (
            "totals",
            listed(&|signal, value| {
                signal.role == Role::Tally && (signal.is_headline || value != 0)
            }),
        ),
        (
            "messages",
            outcome.messages.iter().map(|(kind, count)| format!("{count} {kind}")).collect(),
        ),
    ];
    let rows =
        groups.into_iter().filter(|(_, items)| !items.is_empty()).map(|(title, mut items)| {
            if items.len() > MOST {
                let more = format!("and {} more", items.len() - MOST);
                items.splice(MOST.., [more]);
            }
            vec![title.to_owned(), items.join(", ")]
        });
    columns(&rows.collect::<Vec<_>>())
}

/// A line for each property, with the details under those that need them.
fn verdicts(outcome: &Outcome) -> Vec<String> {
    let (findings, is_strict) = (Vec::from_iter(outcome.properties()), outcome.is_strict);
    let width = findings
        .iter()
        .map(|(_, finding)| finding.judgement.verdict.name().len())
        .max()
        .unwrap_or(0);
    let mut lines = Vec::new();
    for (property, finding) in findings {
        let verdict = finding.judgement.verdict;
        let style = match property.accepts(verdict, is_strict) {
            false => BAD,
            true if verdict == Verdict::Untested && property.expect.is_none() => DOUBTFUL,
            true => GOOD,
        };
        let cut_short = cut_short(finding);
        lines.push(format!(
            "{style}{verdict:width$}{style:#}  {}{}{DIM}{cut_short}{DIM:#}",
            plain(&property.name),
            expectation(property, verdict)
        ));
        lines.extend(
            details(property, finding)
                .into_iter()
                .map(|line| format!("{:width$}    {}", "", plain(&line))),
        );
    }
    lines
}

/// How many windows went unjudged, in brackets; nothing if none did.
pub(crate) fn cut_short(finding: &Finding) -> String {
    match finding.judgement.cut_short {
        0 => String::new(),
        count => format!(" ({} cut short by the end of the run)", counted(count, "window")),
    }
}

fn expectation(property: &Property, verdict: Verdict) -> String {
    match property.expect {
        Some(expected) if expected != verdict => format!(" (expected {expected})"),
        Some(Verdict::Pass) | None => String::new(),
        Some(_) => " (as expected)".into(),
    }
}

/// The verdict and its main ground, on one line.
pub(crate) fn verdict_in_words(property: &Property, finding: &Finding) -> String {
    let Finding { judgement, readings, .. } = finding;
    let ground = judgement
        .failure
        .map(|failure| when(failure, readings))
        .or_else(|| judgement.reason.clone());
    format!(
        "{}{}{}",
        judgement.verdict,
        expectation(property, judgement.verdict),
        ground.map(|ground| format!(": {ground}")).unwrap_or_default()
    )
}

fn when(failure: Failure, readings: &[Reading]) -> String {
    let (at, triggered) = (failure.at.time(), failure.triggered.time());
    let causes: Vec<&str> = readings
        .iter()
        .filter(|reading| reading.is_trigger)
        .map(|reading| reading.signal.as_str())
        .take(4)
        .collect();
    let by = if causes.is_empty() { String::new() } else { format!(" by {}", causes.join(", ")) };
    if failure.is_for_ever {
        format!("triggered at {triggered}{by}, and never met: nothing more can happen after {at}")
    } else if failure.at == failure.triggered {
        format!("violated at {at}{by}")
    } else {
        format!("triggered at {triggered}{by}, violated at {at}")
    }
}

/// Why a property did not pass.
pub(crate) fn details(property: &Property, finding: &Finding) -> Vec<String> {
    const MOST_CHARS: usize = 160;
    const MOST_SIGNALS: usize = 24;
    let Finding { judgement, readings, replay } = finding;
    let Some(failure) = judgement.failure else {
        return judgement.reason.iter().cloned().collect();
    };
    let formula = property
        .text
        .char_indices()
        .nth(MOST_CHARS)
        .map_or(property.text.clone(), |(end, _)| format!("{} ...", &property.text[..end]));
    let mut lines = vec![formula, when(failure, readings)];

    let shown =
        |value: &serde_json::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let rows = readings.iter().take(MOST_SIGNALS).map(|reading| {
        let (before, after) = (shown(&reading.when_triggered), shown(&reading.when_violated));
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
    lines.extend(replay.iter().map(|path| format!("replay: {}", path.display())));
    lines
}

/// Whether all is as expected, in a few words.
pub(crate) fn conclusion(outcome: &Outcome) -> String {
    let (findings, is_strict) = (outcome.properties(), outcome.is_strict);
    let (mut all, mut wrong, mut untested) = (0, 0, 0);
    for (property, finding) in findings {
        all += 1;
        wrong += u32::from(!property.accepts(finding.judgement.verdict, is_strict));
        untested +=
            u32::from(finding.judgement.verdict == Verdict::Untested && property.expect.is_none());
    }
    let noun = if all == 1 { "property" } else { "properties" };
    match (wrong, untested) {
        _ if outcome.troubles().next().is_some() => {
            format!("{BAD}UNFINISHED{BAD:#}: the rig could not go on")
        }
        (0, _) if !outcome.ok() => {
            format!("{BAD}FAILED{BAD:#}: a latency is not within its budget")
        }
        _ if all == 0 => format!("{DOUBTFUL}ok{DOUBTFUL:#}: no properties"),
        (0, 0) => format!("{GOOD}ok{GOOD:#}: {all} {noun} as expected"),
        (0, _) => format!("{DOUBTFUL}ok{DOUBTFUL:#}: {untested} of {all} {noun} untested"),
        _ => format!("{BAD}FAILED{BAD:#}: {wrong} of {all} {noun} not as expected"),
    }
}

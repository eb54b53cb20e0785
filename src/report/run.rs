//! The summary and the JSON object of a run.

use faultrig_sim::signal::{Role, Type};
use faultrig_sim::trace::Ending;
use faultrig_sim::{Duration, Time};
use faultrig_source::diagnostic::Diagnostic;
use faultrig_source::problem::quoted;
use serde_json::{Map, Value, json};

use super::json::{latencies, object, present};
use super::page::Exhibits;
use super::text::{self, BAD, BOLD, DIM, DOUBTFUL, columns, plain};
use super::{Report, timing};
use crate::error::Error;
use crate::outcome::budget::Budget;
use crate::outcome::finding::Finding;
use crate::outcome::gap::Gaps;
use crate::outcome::packed_trace::PackedTrace;
use crate::outcome::story::Line;
use crate::outcome::{HardwareReport, Outcome};
use crate::scenario::Loader;
use crate::wording::counted;

impl Outcome {
    /// The properties that its scenario is a replay for, if it names any.
    fn replayed_properties(&self) -> Option<&[String]> {
        Some(&self.scenario.script.as_ref()?.properties[..]).filter(|names| !names.is_empty())
    }
}

impl Report for Outcome {
    fn scenario(&self) -> String {
        self.scenario.origin.to_string()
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
        let of_run = self.warnings.iter().map(|warning| {
            Diagnostic::warning(format!("{}: {}", self.scenario(), warning.message))
        });
        self.scenario.warnings.iter().cloned().chain(of_run).collect()
    }

    fn errors(&self) -> Vec<Error> {
        self.hardware
            .iter()
            .flat_map(|hardware| &hardware.closed.troubles)
            .cloned()
            .map(Error::from)
            .collect()
    }

    fn exhibits(&self, _: &Loader) -> Exhibits<'_> {
        let can_rerun = self.hardware.is_none() || self.recording().is_some();
        let packed =
            can_rerun.then(|| PackedTrace::of_run(&self.scenario, self.seed, &self.findings, 1));
        Exhibits::of_one_run(packed, &self.findings, Some(&self.latencies))
    }

    fn budgets(&self) -> &[Budget] {
        self.hardware.as_ref().map_or(&[], |hardware| &hardware.budgets)
    }

    fn json(&self) -> Value {
        let model = &self.scenario.model;
        let mut values = Map::new();
        let mut events = Map::new();
        for (id, signal) in model.signals().iter().filter(|&(id, _)| model.is_computed(id)) {
            let group = if signal.ty == Type::Event { &mut events } else { &mut values };
            group.insert(
                signal.name.clone(),
                json!(model.signals().value(id, self.values[id.index()])),
            );
        }
        let own = json!({
            "seed": self.seed,
            "end_ns": self.end.as_nanos(),
            "ended_by": self.ending,
            "steps": self.steps,
            "trace_hash": self.trace_hash.to_string(),
            "trace": self.trace.as_ref().map(|path| path.to_string_lossy()),
            "final": values,
            "events": events,
            "messages": self.messages,
            "latency": latencies(&self.latencies),
            "hardware": self.hardware.as_ref().map(hardware),
            "replay_of": self.replayed_properties(),
            "recording": self.recording().map(|path| path.to_string_lossy()),
        });
        object(self, &self.scenario.name, own)
    }

    fn summary(&self) -> String {
        let how = match self.ending {
            Ending::Deadlock => ", then nothing more can happen",
            Ending::Loop => ", then round its loop for ever",
            Ending::Duration | Ending::Error => "",
        };
        let title = format!(
            "{BOLD}{}{BOLD:#}\n{DIM}{}, seed {}: {} in {}{how}{DIM:#}",
            plain(&self.scenario.name),
            plain(&self.scenario()),
            self.seed,
            counted(self.steps, "step"),
            self.end
        );
        let files = [("trace", self.trace.as_deref()), ("recording", self.recording())];
        let files = files.into_iter().filter_map(|(what, path)| {
            Some(format!("{what}: {}", plain(&path?.to_string_lossy())))
        });
        let replayed = self.replayed_properties().map(|names| {
            plain(&format!("This is a replay for {}.", quoted(names.iter().map(String::as_str))))
        });
        let sections = [
            Vec::from_iter(replayed),
            story(self),
            totals(self),
            timing::latencies(&self.latencies),
            timing::hardware(self),
            text::verdicts(&self.findings),
            files.collect(),
            text::gaps(&self.gaps),
        ];
        let conclusion = if !self.errors().is_empty() {
            format!("{BAD}UNFINISHED{BAD:#}: the rig could not go on")
        } else if !self.budgets().iter().all(Budget::is_kept)
            && self.findings.iter().all(Finding::is_as_expected)
        {
            format!("{BAD}FAILED{BAD:#}: a latency is not within its budget")
        } else {
            text::conclusion(self)
        };
        text::page(title, sections, conclusion)
    }
}

fn hardware(HardwareReport { closed, budgets, .. }: &HardwareReport) -> Value {
    let links = closed.links.iter().map(|link| {
        let counts = |counts: &[(String, u64)]| -> Map<_, _> {
            counts.iter().map(|(signal, count)| (signal.clone(), (*count).into())).collect()
        };
        (
            link.name.clone(),
            present(
                json!({ "errors": link.errors, "last_error": link.last_error, "missed": counts(&link.missed), "resets": counts(&link.resets) }),
            ),
        )
    });
    let budgets = budgets.iter().map(|budget| {
        present(json!({
            "latency": budget.latency,
            "figure": budget.figure,
            "limit_ns": budget.limit.as_nanos(),
            "measured_ns": budget.measured.map(Duration::as_nanos),
            "ok": budget.is_kept(),
        }))
    });
    json!({
        "cycles": closed.lateness.count(),
        "overruns": closed.overruns,
        "uncertainty_ns": closed.uncertainty.as_nanos(),
        "links": links.collect::<Map<_, _>>(),
        "budgets": budgets.collect::<Value>(),
    })
}

/// Seconds to the millisecond, which line up in a column.
fn clock(time: Time) -> String {
    let ms = time.as_nanos() / 1_000_000;
    format!("{}.{:03}s", ms / 1000, ms % 1000)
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
    let rows = groups.into_iter().filter(|(_, items)| !items.is_empty());
    let rows = rows
        .map(|(title, items)| vec![title.into(), text::listed(&items, items.len() as u64, MOST)]);
    columns(&rows.collect::<Vec<_>>())
}

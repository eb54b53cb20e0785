//! Properties on a trace that was recorded anywhere.
//!
//! A trace is read several times and never held: for the types of its columns, for the verdicts, and for
//! the values at each failure.

mod doubts;
mod idle_scans;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use faultrig_sim::expr::Expr;
use faultrig_sim::signal::{Role, Signal, SignalId, Signals, Type};
use faultrig_sim::trace::Ending;
use faultrig_sim::{Fields, Time};
use faultrig_source::diagnostic::Diagnostic;
use faultrig_traces::read;
use faultrig_traces::read::options::Options;
use faultrig_traces::read::playback::{Playback, Played, Source};
use faultrig_traces::read::text::Text;
use faultrig_verify::Monitors;

use crate::error::Error;
use crate::outcome::finding::Finding;
use crate::outcome::gap::{GapKind, Gaps, WindowWatch};
use crate::outcome::packed_trace::{PackedTrace, TracePacker};
use crate::outcome::witness::FailureWatch;
use crate::scenario::accept::Accept;
use crate::scenario::{Loader, Property, read_file};

#[derive(Debug)]
pub(crate) struct Checked {
    pub(crate) trace: PathBuf,
    pub(crate) properties: PathBuf,
    pub(crate) steps: u64,
    pub(crate) end: Time,
    pub(crate) ending: Ending,
    pub(crate) findings: Vec<Finding>,
    /// For each failure, the last row or line of the file that it takes.
    pub(crate) rows: Vec<Option<u64>>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) gaps: Gaps,
    pub(crate) packed: Option<PackedTrace>,
}

/// What a trace is judged by.
struct Rules {
    signals: Signals,
    properties: Vec<Property>,
    accept: Accept,
    /// Whether the signals are a scenario's, so that their symbols are all known.
    is_of_scenario: bool,
    warnings: Vec<Diagnostic>,
}

/// Reads a file that has only properties, for which the columns are the signals. None for a scenario.
fn of_columns(root: &mut Fields<'_>, source: &dyn Source) -> Option<Rules> {
    if root.optional("plant").or(root.optional("controller")).is_some() {
        root.abandon();
        return None;
    }
    root.optional("name");
    let mut signals = Signals::default();
    let entries = root.entries("property");
    // Any name in a formula may be a value of any column of texts.
    let formulas = entries.iter().filter_map(|(_, entry)| entry.node().get("assert")?.as_text());
    let words = formulas.flat_map(|formula| {
        formula.split('`').chain(formula.split(|c: char| !c.is_alphanumeric() && c != '_'))
    });
    let domain: Vec<_> =
        words.collect::<BTreeSet<_>>().into_iter().map(|word| signals.intern(word)).collect();
    for column in source.columns().iter().filter(|column| column.name != "deadlock") {
        let id = signals.add(Signal::new(column.name.clone(), column.ty, Role::Output));
        signals[id].domain = if column.ty == Type::Symbol { domain.clone() } else { Vec::new() };
    }
    for column in source.columns() {
        for (id, alias) in signals.find(&column.name).into_iter().zip(column.alias.clone()) {
            signals.alias(alias, id);
        }
    }
    for name in source.preface().iter().flat_map(|preface| &preface.single) {
        if let Some(id) = signals.find(name) {
            signals[id].is_single = true;
        }
    }
    let properties = entries
        .into_iter()
        .filter_map(|(name, entry)| Property::read(name, entry, &signals))
        .collect();
    Some(Rules {
        signals,
        properties,
        accept: Accept::read(root),
        is_of_scenario: false,
        warnings: Vec::new(),
    })
}

impl Rules {
    fn read(path: &Path, source: &dyn Source, loader: &Loader) -> Result<Self, Error> {
        if let (Some(rules), warnings) = read_file(path, |root| of_columns(root, source))? {
            return Ok(Self { warnings, ..rules });
        }
        let scenario = loader.load(path)?;
        Ok(Self {
            signals: scenario.model.signals().clone(),
            properties: scenario.properties,
            accept: scenario.accept,
            is_of_scenario: true,
            warnings: scenario.warnings,
        })
    }

    /// A comparison that is most likely meant for a text of the trace, and can never match it.
    fn confusion(&self, signals: &Signals, seen: &BTreeSet<(SignalId, i64)>) -> Option<String> {
        let mut found = None;
        let texts = |id| {
            seen.range((id, 0)..=(id, i64::MAX))
                .map(|&(id, text)| signals.value(id, text).to_string())
        };
        let mut note = |column: SignalId, other: &Expr| {
            let name = &signals[column].name;
            found = found.take().or_else(|| match *other {
                Expr::Signal(other) => {
                    texts(column).find(|text| *text == signals[other].name).map(|text| {
                        format!(
                            "`{text}` is a column and also a text of `{name}`; rename the column"
                        )
                    })
                }
                Expr::Constant(value)
                    if signals[column].ty == Type::Symbol && !seen.contains(&(column, value)) =>
                {
                    let meant = signals.value(column, value).to_string();
                    let text =
                        texts(column).find(|text| text.to_lowercase() == meant.to_lowercase())?;
                    Some(format!("`{name}` is `{text}` here, which a formula writes as `{meant}`"))
                }
                _ => None,
            });
        };
        for property in self.properties.iter().filter(|_| !self.is_of_scenario) {
            property.formula.walk_expressions(&mut |expr| {
                let Expr::Compare(_, pair) = expr else { return };
                for (one, other) in [(&pair[0], &pair[1]), (&pair[1], &pair[0])] {
                    if let Expr::Signal(column) = *one {
                        note(column, other);
                    }
                }
            });
        }
        found
    }

    /// Each symbol that a formula compares a column with, and that the column never has.
    fn unseen_symbols(
        &self,
        seen: &BTreeSet<(SignalId, i64)>,
        playback: &Playback<'_>,
    ) -> BTreeSet<(String, String)> {
        let mut unseen = BTreeSet::new();
        for property in &self.properties {
            property.formula.walk_expressions(&mut |expr| {
                if let Expr::Compare(_, pair) = expr
                    && let [Expr::Signal(id), Expr::Constant(value)] = **pair
                    && self.signals[id].ty == Type::Symbol
                    && playback.has(id)
                    && !seen.contains(&(id, value))
                {
                    unseen.insert((
                        self.signals[id].name.clone(),
                        self.signals.value(id, value).to_string(),
                    ));
                }
            });
        }
        unseen
    }
}

pub(crate) fn check(
    trace: &Path,
    properties: &Path,
    options: &Options,
    loader: &Loader,
    wants_packed_trace: bool,
) -> Result<Checked, Error> {
    let text = Text::open(trace)?;
    let source = read::open(&text, options)?;
    let rules = Rules::read(properties, &*source, loader)?;
    let read: BTreeSet<SignalId> =
        rules.properties.iter().flat_map(|property| property.formula.signals()).collect();
    let mut playback = Playback::new(
        &text,
        &*source,
        rules.signals.clone(),
        &read,
        rules.is_of_scenario,
        options,
    )?;

    let mut monitors = Monitors::new(
        rules.properties.iter().map(|property| &property.formula),
        rules.signals.count(),
    );
    let mut seen = BTreeSet::new();
    let mut windows = WindowWatch::new(&rules.properties);
    let played = playback.play(false, &mut |signals, step, _| {
        monitors.observe(step.time, step.view, step.changes);
        windows.observe(step);
        let symbols = step.changes.iter().filter(|&&id| signals[id].ty == Type::Symbol);
        seen.extend(symbols.map(|&id| (id, step.view.now[id.index()])));
    })?;
    if let Some(confusion) = rules.confusion(playback.signals(), &seen) {
        return Err(text.error(confusion, None).into());
    }
    let Played { steps, end, ending, .. } = played;
    let judged = doubts::Judged {
        text: &text,
        source: &*source,
        options,
        properties: &rules.properties,
        played: &played,
    };
    let judgements = judged.settle(monitors.finish(end, ending), &mut playback)?;
    let mut findings: Vec<Finding> = rules
        .properties
        .iter()
        .zip(judgements)
        .map(|(property, it)| Finding::new(property, it))
        .collect();

    let mut rows = vec![None; findings.len()];
    let mut packed = None;
    if wants_packed_trace || findings.iter().any(|finding| finding.judgement.failure.is_some()) {
        let mut watch = FailureWatch::new(&rules.signals, &rules.properties, &findings);
        let mut packer = wants_packed_trace.then(|| TracePacker::new(&rules.signals, &findings, 1));
        playback.play(wants_packed_trace, &mut |signals, step, row| {
            let now = watch.observe(signals, step);
            let is_ahead = |finding: &Finding| {
                finding.judgement.failure.is_some_and(|failure| now <= failure.at)
            };
            for (last, _) in rows.iter_mut().zip(&findings).filter(|(_, finding)| is_ahead(finding))
            {
                *last = Some(row.number);
            }
            if let Some(packer) = &mut packer {
                packer.observe(step);
            }
        })?;
        watch.add_readings(&mut findings);
        packed = packer.map(|packer| {
            packer.finish(playback.signals(), |id| playback.has(id), &rules.properties, end)
        });
    }
    for (finding, row) in findings.iter_mut().zip(&rows) {
        finding.remark = row.map(|row| format!("at {} {row}", source.row_word()));
    }
    let mut gaps = Gaps::new(rules.accept.clone());
    gaps.add_of_one_run(&rules.properties, &findings, &windows.finish(end, ending));
    let mut warnings = Vec::new();
    for (column, symbol) in rules.unseen_symbols(&seen, &playback) {
        // With no scenario to list the symbols, a misspelt one would just never be equal.
        if !rules.is_of_scenario {
            warnings
                .push(Diagnostic::warning(format!("`{column}` is never `{symbol}` in this trace")));
        }
        gaps.add(GapKind::SymbolNeverSeen, [symbol], |symbol| {
            format!("`{column}` is never {symbol} in this trace; check its spelling, or record a trace that has it")
        });
    }
    warnings.extend(rules.warnings);
    Ok(Checked {
        trace: trace.into(),
        properties: properties.into(),
        steps,
        end,
        ending,
        findings,
        rows,
        warnings,
        gaps,
        packed,
    })
}

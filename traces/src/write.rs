//! Writes the steps of a run as they come.

pub(crate) mod csv;
pub mod jsonl;
pub(crate) mod vcd;

use std::fs::File;
use std::io::{self, BufWriter};

use faultrig_sim::Time;
use faultrig_sim::evidence::Evidence;
use faultrig_sim::model::Model;
use faultrig_sim::signal::{SignalId, Type};
use faultrig_sim::step::{Cause, Step};
use faultrig_sim::trace::Ending;

use self::jsonl::TraceWriter;
use crate::format::{Format, Preface};

type Out = BufWriter<File>;

/// A trace in one format, whose beginning has been written.
pub trait Writer {
    /// Writes one step. Step 0 gives every value, and the others what has changed.
    fn step(&mut self, model: &Model, step: &Step<'_>) -> io::Result<()>;
    /// Writes how the run ended. A run against hardware has evidence.
    fn end(&mut self, time: Time, ending: Ending, evidence: Option<&Evidence>) -> io::Result<()>;
}

impl Writer for TraceWriter<Out> {
    fn step(&mut self, model: &Model, step: &Step<'_>) -> io::Result<()> {
        self.step(model, step)
    }

    fn end(&mut self, time: Time, ending: Ending, evidence: Option<&Evidence>) -> io::Result<()> {
        self.end(time, ending, evidence)
    }
}

fn name_of(ending: Ending) -> &'static str {
    Ending::NAMES.iter().find(|&&(_, known)| known == ending).map_or("", |&(name, _)| name)
}

/// What a step has to tell: each signal with its value, or each event with its occurrences.
fn news<'s>(model: &'s Model, step: &'s Step<'s>) -> impl Iterator<Item = (SignalId, i64)> {
    let is_initial = step.cause == Cause::Initial;
    let all = model.signals().iter().take_while(move |_| is_initial).map(|(id, _)| id);
    let ids = all
        .chain(step.changes.iter().copied().filter(move |_| !is_initial))
        .filter(|&id| model.is_computed(id));
    ids.filter_map(|id| match (model.signals()[id].ty, step.view.now[id.index()]) {
        (Type::Event, now) => Some((id, now - step.view.before[id.index()]))
            .filter(|&(_, occurrences)| occurrences > 0),
        (_, now) => Some((id, now)),
    })
}

/// Begins a trace of a run of this model.
pub fn begin(
    format: Format,
    out: Out,
    model: &Model,
    preface: &Preface,
) -> io::Result<Box<dyn Writer>> {
    Ok(match format {
        Format::Jsonl => Box::new(TraceWriter::new(out, model, preface)?),
        Format::Vcd => Box::new(vcd::Dump::new(out, model, preface)?),
        Format::Csv => Box::new(csv::Table::new(out, model, preface)?),
    })
}

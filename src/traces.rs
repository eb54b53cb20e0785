//! The trace files of a run.

pub(crate) mod csv;
pub(crate) mod vcd;

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::PathBuf;

use faultrig_sim::Time;
use faultrig_sim::evidence::Evidence;
use faultrig_sim::expr::View;
use faultrig_sim::model::Model;
use faultrig_sim::signal::{SignalId, Type};
use faultrig_sim::step::{Cause, Step};
use faultrig_sim::trace::{Ending, IdleScans, Preface, TraceWriter};

use crate::error::Error;
use crate::output::{OutFiles, Stream};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// JSON Lines, which also has the messages and the workpieces
    Jsonl,
    /// A value change dump, for GTKWave
    Vcd,
    /// A column for each signal
    Csv,
}

impl Format {
    /// Each with the extension of its files.
    pub(crate) const ALL: [(Self, &str); 3] =
        [(Self::Jsonl, "jsonl"), (Self::Vcd, "vcd"), (Self::Csv, "csv")];
}

type Out = BufWriter<File>;

trait Writer {
    fn step(&mut self, model: &Model, step: &Step<'_>) -> io::Result<()>;
    /// A run against hardware has evidence.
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

pub(crate) struct Traces {
    writers: Vec<(Stream, Box<dyn Writer>)>,
    idle_scans: IdleScans,
    /// The time of the latest step that was written.
    written: Time,
    /// The idle scans of the latest instant, if it has had no other step so far.
    held_back: Vec<HeldBack>,
}

struct HeldBack {
    number: u64,
    time: Time,
    cause: Cause,
}

impl Traces {
    pub(crate) fn create(
        files: &OutFiles,
        model: &Model,
        idle_scans: IdleScans,
    ) -> Result<Self, Error> {
        let preface = &Preface::of(model, idle_scans);
        let create = |(format, extension)| {
            let (stream, out) = Stream::create(files, "trace", extension)?;
            let writer: io::Result<Box<dyn Writer>> = match format {
                Format::Jsonl => TraceWriter::with_preface(out, model, preface)
                    .map(|writer| Box::new(writer) as _),
                Format::Vcd => {
                    vcd::Dump::new(out, model, preface).map(|writer| Box::new(writer) as _)
                }
                Format::Csv => {
                    csv::Table::new(out, model, preface).map(|writer| Box::new(writer) as _)
                }
            };
            let writer = writer.map_err(|cause| stream.error(&cause))?;
            Ok((stream, writer))
        };
        let formats = Format::ALL.into_iter().filter(|(format, _)| files.traces.contains(format));
        let writers = formats.map(create).collect::<Result<_, Error>>()?;
        Ok(Self { writers, idle_scans, written: Time::ZERO, held_back: Vec::new() })
    }

    /// Writes a step, unless it is an idle scan that no formula without `next` can tell from none.
    /// One beside another step can be told: it shows the old values at that instant too.
    pub(crate) fn step(&mut self, model: &Model, step: &Step<'_>) -> Result<(), Error> {
        self.held_back.retain(|idle| idle.time == step.time);
        if self.idle_scans == IdleScans::BesideSteps
            && step.is_idle(model)
            && step.time != self.written
        {
            self.held_back.push(HeldBack {
                number: step.number,
                time: step.time,
                cause: step.cause,
            });
            return Ok(());
        }
        for HeldBack { number, time, cause } in std::mem::take(&mut self.held_back) {
            let view = View::at_rest(step.view.before);
            let idle = Step {
                number,
                time,
                cause,
                was_tie: true,
                view,
                changes: &[],
                traffic: &[],
                movements: &[],
            };
            self.write(model, &idle)?;
        }
        self.write(model, step)
    }

    fn write(&mut self, model: &Model, step: &Step<'_>) -> Result<(), Error> {
        self.written = step.time;
        self.writers.iter_mut().try_for_each(|(stream, writer)| {
            writer.step(model, step).map_err(|cause| stream.error(&cause))
        })
    }

    /// None takes the place of an earlier file unless all are whole. Gives the path of the first.
    pub(crate) fn end(
        self,
        time: Time,
        ending: Ending,
        evidence: Option<&Evidence>,
    ) -> Result<Option<PathBuf>, Error> {
        let ended = self.writers.into_iter().map(|(stream, mut writer)| {
            writer
                .end(time, ending, evidence)
                .map_err(|cause| stream.error(&cause))
                .map(|()| stream)
        });
        let paths = ended
            .collect::<Result<Vec<_>, _>>()?
            .into_iter()
            .map(Stream::complete)
            .collect::<Result<Vec<_>, _>>()?;
        Ok(paths.into_iter().next())
    }
}

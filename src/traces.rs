//! The trace files of a run.

pub(crate) mod csv;
pub(crate) mod vcd;

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::PathBuf;

use faultrig_sim::Time;
use faultrig_sim::model::Model;
use faultrig_sim::rig::{Cause, Step};
use faultrig_sim::signal::{SignalId, Type};
use faultrig_sim::trace::{Ending, TraceWriter};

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
    fn end(&mut self, time: Time, ending: Ending) -> io::Result<()>;
}

impl Writer for TraceWriter<Out> {
    fn step(&mut self, model: &Model, step: &Step<'_>) -> io::Result<()> {
        self.step(model, step)
    }

    fn end(&mut self, time: Time, ending: Ending) -> io::Result<()> {
        self.end(time, ending)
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

pub(crate) struct Traces(Vec<(Stream, Box<dyn Writer>)>);

impl Traces {
    pub(crate) fn create(files: &OutFiles, model: &Model) -> Result<Self, Error> {
        let create = |(format, extension)| {
            let (stream, out) = Stream::create(files, "trace", extension)?;
            let writer: io::Result<Box<dyn Writer>> = match format {
                Format::Jsonl => TraceWriter::new(out, model).map(|writer| Box::new(writer) as _),
                Format::Vcd => vcd::Dump::new(out, model).map(|writer| Box::new(writer) as _),
                Format::Csv => csv::Table::new(out, model).map(|writer| Box::new(writer) as _),
            };
            let writer = writer.map_err(|cause| stream.error(&cause))?;
            Ok((stream, writer))
        };
        Format::ALL
            .into_iter()
            .filter(|(format, _)| files.traces.contains(format))
            .map(create)
            .collect::<Result<_, _>>()
            .map(Self)
    }

    pub(crate) fn step(&mut self, model: &Model, step: &Step<'_>) -> Result<(), Error> {
        self.0.iter_mut().try_for_each(|(stream, writer)| {
            writer.step(model, step).map_err(|cause| stream.error(&cause))
        })
    }

    /// None takes the place of an earlier file unless all are whole. Gives the path of the first.
    pub(crate) fn end(self, time: Time, ending: Ending) -> Result<Option<PathBuf>, Error> {
        let ended = self.0.into_iter().map(|(stream, mut writer)| {
            writer.end(time, ending).map_err(|cause| stream.error(&cause)).map(|()| stream)
        });
        let paths = ended
            .collect::<Result<Vec<_>, _>>()?
            .into_iter()
            .map(Stream::complete)
            .collect::<Result<Vec<_>, _>>()?;
        Ok(paths.into_iter().next())
    }
}

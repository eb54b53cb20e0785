//! The trace files of a run.

use std::path::PathBuf;

use faultrig_sim::Time;
use faultrig_sim::evidence::Evidence;
use faultrig_sim::expr::View;
use faultrig_sim::model::Model;
use faultrig_sim::step::{Cause, Step};
use faultrig_sim::trace::Ending;
use faultrig_traces::format::{Format, IdleScans, Preface};
use faultrig_traces::write::{self, Writer};

use crate::error::Error;
use crate::output::{OutFiles, Stream};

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
            let writer = write::begin(format, out, model, preface);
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
        for (stream, writer) in &mut self.writers {
            writer.step(model, step).map_err(|cause| stream.error(&cause))?;
        }
        Ok(())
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

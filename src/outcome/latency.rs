//! How long things take in a run.

use std::collections::{BTreeMap, VecDeque};

use faultrig_sim::expr::{Expr, View};
use faultrig_sim::histogram::Histogram;
use faultrig_sim::model::Model;
use faultrig_sim::signal::{SignalId, Type};
use faultrig_sim::signal_set::SignalSet;
use faultrig_sim::step::{Cause, Step};
use faultrig_sim::{Duration, Time, limits};
use faultrig_verify::Formula;
use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::{IntervalLogWriterBuilder, Tag};

use crate::error::Error;
use crate::output::{OutFiles, write_whole};
use crate::scenario::Property;

/// Histograms by name.
pub(crate) type Latencies = BTreeMap<String, Histogram>;

pub(crate) const RECONFIGURATION: &str = "reconfiguration";
pub(crate) const PIECE_CYCLE: &str = "piece-cycle";

/// Times each start of one condition until another holds.
#[derive(Clone, Debug)]
pub(crate) struct Stopwatch {
    pub(crate) name: String,
    from: Expr,
    to: Expr,
    /// Simulated seconds for each second that is recorded.
    speed: f64,
    was_on: bool,
    starts: VecDeque<Time>,
    histogram: Histogram,
}

impl Stopwatch {
    pub(crate) fn new(name: String, from: Expr, to: Expr, speed: f64) -> Self {
        Self {
            name,
            from,
            to,
            speed,
            was_on: false,
            starts: VecDeque::new(),
            histogram: Histogram::default(),
        }
    }

    /// The one for a property of the form `always (a -> eventually[l, h] b)`, or with `until`.
    pub(crate) fn of(model: &Model, property: &Property) -> Option<Self> {
        let (_, Formula::Implies(pair)) = property.formula.as_always()? else { return None };
        let Formula::Until(Some(_), operands) = &pair[1] else { return None };
        let is_known =
            property.formula.signals().into_iter().all(|signal| model.is_computed(signal));
        Some(Self::new(
            format!("response.{}", property.name),
            pair[0].as_condition()?,
            operands[1].as_condition()?,
            1.0,
        ))
        .filter(|_| is_known)
    }

    #[inline(never)]
    fn observe(&mut self, step: &Step<'_>) {
        let is_on = self.from.holds(step.view);
        let at_rest = View::at_rest(step.view.now);
        if is_on && !self.was_on && self.starts.len() < limits::UNANSWERED {
            self.starts.push_back(step.time);
        }
        self.was_on = is_on && self.from.holds(at_rest);
        if !self.starts.is_empty() && (self.to.holds(step.view) || self.to.holds(at_rest)) {
            for start in self.starts.drain(..) {
                self.histogram.record(Duration::from_nanos(
                    ((step.time - start).as_nanos() as f64 / self.speed) as u64,
                ));
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Mark {
    Fault,
    Mode,
    Product,
}

/// All that is timed in one run.
#[derive(Debug)]
pub(crate) struct Timekeeper {
    stopwatches: Vec<Stopwatch>,
    /// By signal.
    marks: Vec<Option<Mark>>,
    marked: SignalSet,
    /// The latest fault that no change of mode and no stimulus has followed.
    fault: Option<Time>,
    reconfiguration: Histogram,
    last_piece: BTreeMap<SignalId, Time>,
    piece_cycle: Histogram,
}

impl Timekeeper {
    pub(crate) fn new(model: &Model, properties: &[Property], more: &[Stopwatch]) -> Self {
        let mark = |signal: &faultrig_sim::signal::Signal| match signal.ty {
            Type::Symbol if signal.is_headline => Some(Mark::Mode),
            _ => signal.is_product.then_some(Mark::Product),
        };
        let mut marks: Vec<_> = model.signals().iter().map(|(_, signal)| mark(signal)).collect();
        for (_, fault) in model.faults() {
            marks[fault.active.index()] = Some(Mark::Fault);
        }
        let stopwatches = properties
            .iter()
            .filter_map(|property| Stopwatch::of(model, property))
            .chain(more.iter().cloned())
            .collect();
        let signals = model.signals().iter().map(|(id, _)| id);
        Self {
            stopwatches,
            marked: signals.filter(|id| marks[id.index()].is_some()).collect(),
            marks,
            fault: None,
            reconfiguration: Histogram::default(),
            last_piece: BTreeMap::new(),
            piece_cycle: Histogram::default(),
        }
    }

    /// Begins another run, whose samples add to those so far.
    pub(crate) fn restart(&mut self) {
        for stopwatch in &mut self.stopwatches {
            stopwatch.was_on = false;
            stopwatch.starts.clear();
        }
        self.fault = None;
        self.last_piece.clear();
    }

    #[inline]
    pub(crate) fn observe(&mut self, model: &Model, step: &Step<'_>) {
        for stopwatch in &mut self.stopwatches {
            stopwatch.observe(step);
        }
        if matches!(step.cause, Cause::Timer(actor, _) if self.fault.is_some() && model.is_stimulus(actor))
        {
            self.fault = None;
        }
        if self.marked.contains_any(step.changes) {
            self.note_marks(step);
        }
    }

    #[inline(never)]
    fn note_marks(&mut self, step: &Step<'_>) {
        for (&id, mark) in step.changes.iter().filter_map(|id| Some((id, self.marks[id.index()]?)))
        {
            let now = step.view.now[id.index()];
            let before = step.view.before[id.index()];
            match mark {
                Mark::Fault if now != 0 => self.fault = Some(step.time),
                Mark::Mode if now != 0 => self
                    .fault
                    .take()
                    .into_iter()
                    .for_each(|fault| self.reconfiguration.record(step.time - fault)),
                // Pieces that are finished together share the time since the ones before.
                Mark::Product if now > before => {
                    if let Some(last) = self.last_piece.insert(id, step.time) {
                        self.piece_cycle.record(Duration::from_nanos(
                            (step.time - last).as_nanos() / (now - before) as u64,
                        ));
                    }
                }
                _ => {}
            }
        }
    }

    /// The histograms that have a sample.
    pub(crate) fn finish(self) -> Latencies {
        let timed =
            self.stopwatches.into_iter().map(|stopwatch| (stopwatch.name, stopwatch.histogram));
        let all = timed.chain([
            (RECONFIGURATION.into(), self.reconfiguration),
            (PIECE_CYCLE.into(), self.piece_cycle),
        ]);
        all.filter(|(_, histogram)| histogram.count() > 0).collect()
    }
}

/// Writes the histograms, if there are any and the user has named a folder.
pub(crate) fn write_latencies(
    latencies: &Latencies,
    length: Duration,
    files: &OutFiles,
) -> Result<(), Error> {
    if latencies.is_empty() || !files.is_asked_for() {
        return Ok(());
    }
    write_whole(&files.path("latency.hlog"), &interval_log(latencies, length))
}

/// An HdrHistogram interval log, with one tagged interval for each histogram, in nanoseconds.
fn interval_log(latencies: &Latencies, length: Duration) -> Vec<u8> {
    const IN_MEMORY: &str = "writing to memory cannot fail";
    let mut bytes = Vec::new();
    let mut serializer = V2DeflateSerializer::new();
    let mut builder = IntervalLogWriterBuilder::new();
    builder.add_comment("[Histogram log format version 1.3]").with_max_value_divisor(1e6);
    let mut writer = builder.begin_log_with(&mut bytes, &mut serializer).expect(IN_MEMORY);
    for (name, counts) in
        latencies.iter().filter_map(|(name, histogram)| Some((name, histogram.counts()?)))
    {
        let tag = name.replace(|c: char| c == ',' || c.is_whitespace() || c.is_control(), "_");
        writer
            .write_histogram(counts, std::time::Duration::ZERO, length.into(), Tag::new(&tag))
            .expect(IN_MEMORY);
    }
    bytes
}

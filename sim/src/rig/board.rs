//! The values of all signals, and which of them changed in this round and this step.

use super::snapshot::{Reader, Snapshot, put, take};
use crate::expr::View;
use crate::model::Model;
use crate::signal::SignalId;

/// What is kept of one signal besides its values.
#[derive(Clone, Copy, Debug)]
struct Line {
    /// What its source gives, before any fault. For an event, the occurrences that are not yet
    /// published.
    driven: i64,
    is_event: bool,
    /// Whether no part, wire or fault takes any notice of it, as of most places and transitions.
    is_unheard: bool,
    is_in_round: bool,
    is_in_step: bool,
}

/// The values from before some point, and the signals that have been changed since.
#[derive(Debug)]
struct Since {
    before: Vec<i64>,
    touched: Vec<SignalId>,
}

#[derive(Debug)]
pub(crate) struct Board {
    lines: Vec<Line>,
    /// What everyone sees.
    values: Vec<i64>,
    /// The signals that were driven in this round and are not yet published.
    pub(super) written: Vec<SignalId>,
    /// It leaves out the signals that are unheard.
    round: Since,
    step: Since,
}

impl Board {
    pub(super) fn new(model: &Model) -> Self {
        let values: Vec<i64> = model.signals.iter().map(|(_, signal)| signal.initial).collect();
        let lines = model.routes.iter().zip(&values).map(|(route, &driven)| Line {
            driven,
            is_event: route.is_event,
            is_unheard: route.reader.is_none()
                && route.taps.is_empty()
                && route.copies.is_empty()
                && route.wires.is_empty(),
            is_in_round: false,
            is_in_step: false,
        });
        let since = || Since { before: values.clone(), touched: Vec::new() };
        Self { lines: lines.collect(), written: Vec::new(), round: since(), step: since(), values }
    }

    #[inline]
    pub(crate) fn value(&self, id: SignalId) -> i64 {
        self.values[id.index()]
    }

    #[inline]
    pub(crate) fn occurrences_in_round(&self, id: SignalId) -> u32 {
        (self.value(id) - self.round.before[id.index()]) as u32
    }

    /// Drives a signal. Nobody sees the value before the end of the round.
    #[inline]
    pub(crate) fn write(&mut self, id: SignalId, value: i64) {
        if self.lines[id.index()].driven != value {
            self.change(id, value);
        }
    }

    fn change(&mut self, id: SignalId, value: i64) {
        let line = &mut self.lines[id.index()];
        line.driven = value;
        if line.is_unheard {
            // Nobody can tell that this does not wait.
            let shown = &mut self.values[id.index()];
            *shown = if line.is_event { *shown + std::mem::take(&mut line.driven) } else { value };
            if !std::mem::replace(&mut line.is_in_step, true) {
                self.step.touched.push(id);
            }
        } else {
            self.written.push(id);
        }
    }

    #[inline]
    pub(crate) fn add(&mut self, id: SignalId, amount: i64) {
        self.write(id, self.lines[id.index()].driven + amount);
    }

    /// Notes what the source gives, and tells whether that is news. Of an event it always is.
    #[inline]
    pub(super) fn drive(&mut self, id: SignalId, value: i64) -> bool {
        let line = &mut self.lines[id.index()];
        line.is_event || std::mem::replace(&mut line.driven, value) != value
    }

    /// What there is to publish: a value, or a number of occurrences.
    #[inline]
    pub(super) fn take_driven(&mut self, id: SignalId) -> i64 {
        let line = &mut self.lines[id.index()];
        if line.is_event { std::mem::take(&mut line.driven) } else { line.driven }
    }

    /// Makes a value or a number of occurrences visible, and tells whether that changed anything.
    #[inline]
    pub(super) fn show(&mut self, id: SignalId, carried: i64) -> bool {
        let (line, shown) = (&mut self.lines[id.index()], &mut self.values[id.index()]);
        let value = if line.is_event { *shown + carried } else { carried };
        if std::mem::replace(shown, value) == value {
            return false;
        }
        if !std::mem::replace(&mut line.is_in_round, true) {
            self.round.touched.push(id);
        }
        if !std::mem::replace(&mut line.is_in_step, true) {
            self.step.touched.push(id);
        }
        true
    }

    #[inline]
    pub(super) fn begin_round(&mut self) {
        let count = self.values.len();
        let (lines, before) = (&mut self.lines[..count], &mut self.round.before[..count]);
        for id in &self.round.touched {
            before[id.index()] = self.values[id.index()];
            lines[id.index()].is_in_round = false;
        }
        self.round.touched.clear();
    }

    pub(super) fn begin_step(&mut self) {
        self.begin_round();
        for id in &self.step.touched {
            self.step.before[id.index()] = self.values[id.index()];
        }
        self.step.touched.clear();
    }

    /// Forgets the signals that went back to their old value within the step.
    pub(super) fn end_step(&mut self) {
        let count = self.values.len();
        let (lines, before) = (&mut self.lines[..count], &self.step.before[..count]);
        self.step.touched.retain(|id| {
            lines[id.index()].is_in_step = false;
            before[id.index()] != self.values[id.index()]
        });
    }

    pub(super) fn driven(&self, id: SignalId) -> i64 {
        self.lines[id.index()].driven
    }

    pub(super) fn force_driven(&mut self, id: SignalId, driven: i64) {
        self.lines[id.index()].driven = driven;
    }

    /// Changes the value that the latest step has left.
    pub(super) fn overwrite(&mut self, id: SignalId, value: i64) {
        self.values[id.index()] = value;
    }

    /// Gives a signal a value between steps, with no edge. What drives a signal that has faults is
    /// left as it is.
    pub(super) fn force(&mut self, model: &Model, id: SignalId, value: i64) {
        let (index, route) = (id.index(), &model.routes[id.index()]);
        (self.values[index], self.round.before[index], self.step.before[index]) =
            (value, value, value);
        if !route.is_event && route.taps.is_empty() {
            self.force_driven(id, value);
        }
    }

    /// Makes the present values the ones that there always were, so that none of them is an edge.
    pub(super) fn forget_edges(&mut self, model: &Model) {
        for (index, route) in model.routes.iter().enumerate() {
            if !route.is_event {
                self.step.before[index] = self.values[index];
            }
        }
    }

    pub(super) fn round_view(&self) -> View<'_> {
        View { now: &self.values, before: &self.round.before }
    }

    pub(super) fn step_view(&self) -> View<'_> {
        View { now: &self.values, before: &self.step.before }
    }

    pub(super) fn round_changes(&self) -> &[SignalId] {
        &self.round.touched
    }

    pub(super) fn changes(&self) -> &[SignalId] {
        &self.step.touched
    }

    pub(super) fn save(&self, model: &Model, snapshot: &mut Snapshot) {
        for (index, route) in model.routes.iter().enumerate() {
            let bytes = if route.steers { &mut snapshot.state } else { &mut snapshot.history };
            put(bytes, &self.values[index]);
            if !route.taps.is_empty() {
                put(bytes, &self.lines[index].driven);
            }
        }
    }

    pub(super) fn restore(&mut self, model: &Model, reader: &mut Reader<'_>) {
        self.written.clear();
        self.end_step();
        self.begin_step();
        for (index, route) in model.routes.iter().enumerate() {
            let bytes = if route.steers { &mut reader.state } else { &mut reader.history };
            self.values[index] = take(bytes);
            self.lines[index].driven = match (route.taps.is_empty(), route.is_event) {
                (false, _) => take(bytes),
                (true, true) => 0,
                (true, false) => self.values[index],
            };
        }
        self.round.before.copy_from_slice(&self.values);
        self.step.before.copy_from_slice(&self.values);
    }
}

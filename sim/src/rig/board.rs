//! The values of all signals, and which of them changed in this round and this step.

use super::snapshot::{Reader, Snapshot, put, take};
use crate::expr::View;
use crate::model::Model;
use crate::signal::SignalId;

/// The values from before some point, and the signals that have been changed since.
#[derive(Debug)]
struct Since {
    before: Vec<i64>,
    touched: Vec<SignalId>,
    is_touched: Vec<bool>,
}

impl Since {
    fn new(values: &[i64]) -> Self {
        Self { before: values.to_vec(), touched: Vec::new(), is_touched: vec![false; values.len()] }
    }

    #[inline]
    fn touch(&mut self, id: SignalId) {
        if !std::mem::replace(&mut self.is_touched[id.index()], true) {
            self.touched.push(id);
        }
    }

    fn catch_up(&mut self, values: &[i64]) {
        for id in self.touched.drain(..) {
            self.before[id.index()] = values[id.index()];
            self.is_touched[id.index()] = false;
        }
    }
}

#[derive(Debug)]
pub(crate) struct Board {
    /// What the source of each signal gives, before any fault. For an event, the occurrences
    /// that are not yet published.
    driven: Vec<i64>,
    /// What everyone sees.
    values: Vec<i64>,
    /// The signals that were driven in this round and are not yet published.
    pub(super) written: Vec<SignalId>,
    round: Since,
    step: Since,
}

impl Board {
    pub(super) fn new(model: &Model) -> Self {
        let values: Vec<i64> = model.signals.iter().map(|(_, signal)| signal.initial).collect();
        Self {
            driven: values.clone(),
            written: Vec::new(),
            round: Since::new(&values),
            step: Since::new(&values),
            values,
        }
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
        if self.drive(id, value) {
            self.written.push(id);
        }
    }

    #[inline]
    pub(crate) fn add(&mut self, id: SignalId, amount: i64) {
        self.write(id, self.driven[id.index()] + amount);
    }

    /// Notes what the source gives, and tells whether that is news.
    #[inline]
    pub(super) fn drive(&mut self, id: SignalId, value: i64) -> bool {
        std::mem::replace(&mut self.driven[id.index()], value) != value
    }

    /// What there is to publish: a value, or a number of occurrences.
    #[inline]
    pub(super) fn take_driven(&mut self, id: SignalId, is_event: bool) -> i64 {
        let driven = &mut self.driven[id.index()];
        if is_event { std::mem::take(driven) } else { *driven }
    }

    /// Makes a value visible, and tells whether that changed anything.
    #[inline]
    pub(super) fn show(&mut self, id: SignalId, value: i64) -> bool {
        let is_change = std::mem::replace(&mut self.values[id.index()], value) != value;
        if is_change {
            self.round.touch(id);
            self.step.touch(id);
        }
        is_change
    }

    pub(super) fn begin_round(&mut self) {
        self.round.catch_up(&self.values);
    }

    pub(super) fn begin_step(&mut self) {
        self.begin_round();
        self.step.catch_up(&self.values);
    }

    /// Forgets the signals that went back to their old value within the step.
    pub(super) fn end_step(&mut self) {
        let Since { before, touched, is_touched } = &mut self.step;
        touched.retain(|id| {
            is_touched[id.index()] = before[id.index()] != self.values[id.index()];
            is_touched[id.index()]
        });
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
                put(bytes, &self.driven[index]);
            }
        }
    }

    pub(super) fn restore(&mut self, model: &Model, reader: &mut Reader<'_>) {
        self.written.clear();
        self.begin_step();
        for (index, route) in model.routes.iter().enumerate() {
            let bytes = if route.steers { &mut reader.state } else { &mut reader.history };
            self.values[index] = take(bytes);
            self.driven[index] = match (route.taps.is_empty(), route.is_event) {
                (false, _) => take(bytes),
                (true, true) => 0,
                (true, false) => self.values[index],
            };
        }
        self.round.before.copy_from_slice(&self.values);
        self.step.before.copy_from_slice(&self.values);
    }
}

//! The values of all signals, and which of them changed in this round and this step.

use std::ops::Range;

use super::ready_set::ReadySet;
use crate::codec::{Reader, Snapshot, put, take};
use crate::expr::View;
use crate::footprint::Footprint;
use crate::ids::ActorId;
use crate::model::{Model, Route};
use crate::signal::SignalId;

/// How much a change of a signal sets off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Reach {
    /// No part, wire or fault takes any notice of it, as of most places and transitions.
    Unheard,
    /// It is a value that is only copied to plain inputs. Their [`Line`]s tell all.
    Copied,
    /// It is a value that only its own part reads.
    PlainInput,
    /// It takes its [`Route`], and what it was before the round is kept.
    Routed,
}

/// In place of the index of a part or a signal.
const NONE: u32 = u32::MAX;

/// What is kept of one signal besides its values.
#[derive(Clone, Copy, Debug)]
struct Line {
    /// What its source gives, before any fault. For an event, the occurrences that are not yet
    /// published.
    driven: i64,
    reader: u32,
    /// A copied signal begins a chain of the inputs that are wired to it.
    next_copy: u32,
    reach: Reach,
    is_event: bool,
    ignores_falls: bool,
    is_in_round: bool,
    is_in_step: bool,
}

fn lines(model: &Model, values: &[i64]) -> Vec<Line> {
    let is_bare = |route: &Route| route.taps.is_empty() && route.wires.is_empty();
    let line = |(route, &driven): (&Route, _)| {
        let reach = if is_bare(route) && route.reader.is_none() && route.copies.is_empty() {
            Reach::Unheard
        } else if !is_bare(route) || route.is_event {
            Reach::Routed
        } else if route.reader.is_some() {
            Reach::PlainInput
        } else if route.copies.iter().all(|copy| is_bare(&model.routes[copy.index()])) {
            Reach::Copied
        } else {
            Reach::Routed
        };
        Line {
            driven,
            reader: route.reader.map_or(NONE, |part| part.0),
            next_copy: NONE,
            reach,
            is_event: route.is_event,
            ignores_falls: route.ignores_falls,
            is_in_round: false,
            is_in_step: false,
        }
    };
    let mut lines: Vec<Line> = model.routes.iter().zip(values).map(line).collect();
    for (mut index, route) in model.routes.iter().enumerate() {
        for copy in route.copies.iter().filter(|_| !route.is_event) {
            lines[index].next_copy = copy.0;
            index = copy.index();
        }
    }
    lines
}

/// The values from before some point, and the signals that have been changed since.
#[derive(Debug)]
struct Since {
    before: Vec<i64>,
    touched: Vec<SignalId>,
}

#[derive(Debug)]
pub(crate) struct SignalStore {
    lines: Vec<Line>,
    /// What everyone sees.
    values: Vec<i64>,
    /// The signals that were driven in this round and are not yet published.
    pub(crate) written: Vec<SignalId>,
    /// The copied signals whose copies are yet to follow them.
    copied: Vec<SignalId>,
    /// It knows only the routed signals.
    round: Since,
    step: Since,
}

impl SignalStore {
    pub(crate) fn new(model: &Model) -> Self {
        let values: Vec<i64> = model.signals.iter().map(|(_, signal)| signal.initial).collect();
        let since = || Since { before: values.clone(), touched: Vec::new() };
        Self {
            lines: lines(model, &values),
            written: Vec::new(),
            copied: Vec::new(),
            round: since(),
            step: since(),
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
    #[inline(always)]
    pub(crate) fn write(&mut self, id: SignalId, value: i64) {
        let line = &mut self.lines[id.index()];
        if line.driven == value {
            return;
        }
        line.driven = value;
        if matches!(line.reach, Reach::PlainInput | Reach::Routed) {
            return self.written.push(id);
        }
        // Parts read only the copies, so nobody can tell that this does not wait.
        self.values[id.index()] = value;
        if !std::mem::replace(&mut line.is_in_step, true) {
            self.step.touched.push(id);
        }
        if line.reach == Reach::Copied {
            self.copied.push(id);
        }
    }

    /// Adds to the occurrences of an event, or to a statistic.
    #[inline]
    pub(crate) fn add(&mut self, id: SignalId, amount: i64) {
        let line = self.lines[id.index()];
        if !(line.is_event && line.reach == Reach::Unheard) {
            return self.write(id, line.driven + amount);
        }
        self.values[id.index()] += amount;
        if !std::mem::replace(&mut self.lines[id.index()].is_in_step, true) {
            self.step.touched.push(id);
        }
    }

    /// Lets the copies follow their sources, and wakes those who read them.
    #[inline(always)]
    pub(crate) fn publish_copies(&mut self, ready_set: &mut ReadySet) {
        while let Some(source) = self.copied.pop() {
            let Line { driven: value, next_copy: mut id, .. } = self.lines[source.index()];
            while let Some(line) = self.lines.get_mut(id as usize) {
                let input = SignalId(std::mem::replace(&mut id, line.next_copy));
                if std::mem::replace(&mut line.driven, value) == value {
                    continue;
                }
                self.values[input.index()] = value;
                if !std::mem::replace(&mut line.is_in_step, true) {
                    self.step.touched.push(input);
                }
                if line.reader != NONE && (value != 0 || !line.ignores_falls) {
                    ready_set.wake(ActorId(line.reader));
                }
            }
        }
    }

    /// Notes what the source gives, and tells whether that is news. Of an event it always is.
    #[inline]
    pub(crate) fn drive(&mut self, id: SignalId, value: i64) -> bool {
        let line = &mut self.lines[id.index()];
        line.is_event || std::mem::replace(&mut line.driven, value) != value
    }

    /// What there is to publish: a value, or a number of occurrences.
    #[inline]
    pub(crate) fn take_driven(&mut self, id: SignalId) -> i64 {
        let line = &mut self.lines[id.index()];
        if line.is_event { std::mem::take(&mut line.driven) } else { line.driven }
    }

    /// Makes a value or a number of occurrences visible, and tells whether that changed anything.
    #[inline]
    pub(crate) fn show(&mut self, id: SignalId, carried: i64) -> bool {
        let line = &mut self.lines[id.index()];
        let shown = &mut self.values[id.index()];
        let value = if line.is_event { *shown + carried } else { carried };
        if std::mem::replace(shown, value) == value {
            return false;
        }
        if line.reach == Reach::Routed && !std::mem::replace(&mut line.is_in_round, true) {
            self.round.touched.push(id);
        }
        if !std::mem::replace(&mut line.is_in_step, true) {
            self.step.touched.push(id);
        }
        true
    }

    #[inline]
    pub(crate) fn begin_round(&mut self) {
        while let Some(id) = self.round.touched.pop() {
            self.round.before[id.index()] = self.values[id.index()];
            self.lines[id.index()].is_in_round = false;
        }
    }

    #[inline(always)]
    pub(crate) fn begin_step(&mut self) {
        self.begin_round();
        let values = &self.values[..];
        let before = &mut self.step.before[..values.len()];
        for id in &self.step.touched {
            before[id.index()] = values[id.index()];
        }
        self.step.touched.clear();
    }

    /// Forgets the signals that went back to their old value within the step.
    #[inline(always)]
    pub(crate) fn end_step(&mut self) {
        let values = &self.values[..];
        let touched = &mut self.step.touched[..];
        let mut kept = 0;
        let lines = &mut self.lines[..values.len()];
        let before = &self.step.before[..values.len()];
        for position in 0..touched.len() {
            let id = touched[position];
            lines[id.index()].is_in_step = false;
            touched[kept] = id;
            kept += usize::from(before[id.index()] != values[id.index()]);
        }
        self.step.touched.truncate(kept);
    }

    pub(crate) fn footprint(&self, signals: Range<usize>, footprint: &mut Footprint) {
        footprint.add(&self.lines[signals.clone()]);
        footprint.add(&self.values[signals.clone()]);
        footprint.add(&self.step.before[signals]);
    }

    /// The parts that the outputs among these signals are wired straight to.
    pub(crate) fn readers(&self, signals: Range<usize>) -> impl Iterator<Item = ActorId> {
        let outputs = self.lines[signals].iter().filter(|line| line.reader == NONE);
        let copies = outputs.filter_map(|line| self.lines.get(line.next_copy as usize));
        copies.filter(|copy| copy.reader != NONE).map(|copy| ActorId(copy.reader))
    }

    pub(crate) fn driven(&self, id: SignalId) -> i64 {
        self.lines[id.index()].driven
    }

    pub(crate) fn force_driven(&mut self, id: SignalId, driven: i64) {
        self.lines[id.index()].driven = driven;
    }

    /// Changes the value that the latest step has left.
    pub(crate) fn overwrite(&mut self, id: SignalId, value: i64) {
        self.values[id.index()] = value;
    }

    /// Gives a signal a value between steps, with no edge. What drives a signal that has faults is
    /// left as it is.
    pub(crate) fn force(&mut self, model: &Model, id: SignalId, value: i64) {
        let index = id.index();
        let route = &model.routes[id.index()];
        self.values[index] = value;
        self.round.before[index] = value;
        self.step.before[index] = value;
        if !route.is_event && route.taps.is_empty() {
            self.force_driven(id, value);
        }
    }

    /// Makes the present values the ones that there always were, so that none of them is an edge.
    pub(crate) fn forget_edges(&mut self, model: &Model) {
        for (index, route) in model.routes.iter().enumerate() {
            if !route.is_event {
                self.step.before[index] = self.values[index];
            }
        }
    }

    pub(crate) fn round_view(&self) -> View<'_> {
        View { now: &self.values, before: &self.round.before }
    }

    #[inline]
    pub(crate) fn step_view(&self) -> View<'_> {
        View { now: &self.values, before: &self.step.before }
    }

    #[inline]
    pub(crate) fn changes(&self) -> &[SignalId] {
        &self.step.touched
    }

    pub(crate) fn save(&self, model: &Model, snapshot: &mut Snapshot) {
        for (index, route) in model.routes.iter().enumerate() {
            let bytes = if route.steers { &mut snapshot.state } else { &mut snapshot.history };
            put(bytes, &self.values[index]);
            if !route.taps.is_empty() {
                put(bytes, &self.lines[index].driven);
            }
        }
    }

    pub(crate) fn restore(&mut self, model: &Model, reader: &mut Reader<'_>) {
        self.written.clear();
        self.copied.clear();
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

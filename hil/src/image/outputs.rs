//! What the rig shows the peer.
//!
//! The changes of each step of the simulation wait in one queue, and are shown together and in
//! order. The step at the front waits until showing it would neither take a held value from the
//! peer too soon, nor let the peer have it before an earlier change. So whatever the peer has is a
//! combination that the simulation really had.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use faultrig_sim::limits;

use crate::bench::point::Point;
use crate::format::Raw;
use crate::lags::{LagLog, Spell, Tolerance};

/// The outputs that one step has changed.
#[derive(Debug)]
pub(crate) struct Changes {
    /// When the step was due by the wall clock.
    pub(crate) due: Instant,
    /// Bare values, each with the index of its point.
    pub(crate) values: Vec<(usize, i64)>,
}

#[derive(Clone, Copy, Debug)]
enum Change {
    Value(Raw),
    Pulses(usize),
}

#[derive(Debug)]
struct WaitingStep {
    due: Instant,
    changes: Vec<(usize, Change)>,
}

/// The latest time that the peer got a value.
#[derive(Clone, Copy, Debug)]
struct Delivery {
    raw: Raw,
    at: Instant,
    /// Equal for the points that travel in one request.
    request: usize,
}

#[derive(Debug)]
struct Outlet {
    raw: Raw,
    /// When the oldest change that the peer has yet to get was due.
    unread_since: Option<Instant>,
    /// When the peer first got the value.
    shown_since: Option<Instant>,
    delivered: Option<Delivery>,
    /// The value after all that waits in the queue; of a pulse, the count of its event.
    newest: i64,
    /// How many of its changes wait in the queue.
    queued: usize,
    /// When each pulse that has yet to be made was due.
    pulses: VecDeque<Instant>,
    missed: u64,
    /// From when each change was due until the peer got it, with how long it had then read nothing.
    waits: LagLog,
    /// The words of the value that the peer has read by themselves, as bits.
    pieces: u8,
    /// Whether it has read such a word since it last had a whole value.
    is_torn: bool,
    /// The latest connection that has read it, and the latest other one.
    readers: [Option<u64>; 2],
    /// Whether connections take turns to read it.
    is_shared: bool,
}

impl Outlet {
    fn new(tolerance: Tolerance) -> Self {
        Self {
            raw: 0,
            unread_since: None,
            shown_since: None,
            delivered: None,
            newest: 0,
            queued: 0,
            pulses: VecDeque::new(),
            missed: 0,
            waits: LagLog::new(tolerance),
            pieces: 0,
            is_torn: false,
            readers: [None; 2],
            is_shared: false,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Outputs {
    points: Arc<[Point]>,
    /// By point. Those of inputs are not used.
    outlets: Vec<Outlet>,
    queue: VecDeque<WaitingStep>,
    /// How long a pulse or a held value stays after the peer has got it.
    dwell: Duration,
    /// Whether any output is held.
    pub(crate) has_holds: bool,
    /// Whether the simulation has given its outputs. Until then none may reach the peer.
    pub(crate) is_live: bool,
    /// Whether the peer has been round its whole poll, so that what it has not read it never will.
    pub(super) knows_the_poll: bool,
    lags: LagLog,
}

impl Outputs {
    pub(super) fn new(points: Arc<[Point]>, dwell: Duration, tolerance: Tolerance) -> Self {
        Self {
            outlets: points.iter().map(|_| Outlet::new(tolerance)).collect(),
            has_holds: points.iter().any(Point::is_held),
            points,
            queue: VecDeque::new(),
            dwell,
            is_live: false,
            knows_the_poll: false,
            lags: LagLog::new(tolerance),
        }
    }

    /// Takes in a step. The first has every output.
    pub(super) fn enqueue(&mut self, step: Changes) -> Result<(), String> {
        let is_first = !std::mem::replace(&mut self.is_live, true);
        let mut changes = Vec::new();
        for (index, bare) in step.values {
            let point = &self.points[index];
            let outlet = &mut self.outlets[index];
            let news = if point.is_pulse() { bare } else { point.encode(bare)?.into() };
            let before = std::mem::replace(&mut outlet.newest, news);
            let change = match point.is_pulse() {
                _ if news == before => continue,
                true => Change::Pulses(usize::try_from(news - before).unwrap_or(0)),
                false if is_first => {
                    outlet.raw = news as Raw;
                    continue;
                }
                false => Change::Value(news as Raw),
            };
            outlet.queued += change.length();
            let waiting = outlet.queued + 2 * outlet.pulses.len();
            if (point.is_held() || point.is_pulse()) && waiting > limits::HELD_CHANGES {
                return Err(format!(
                    "more than the limit of {} changes of `{}` wait to be read",
                    limits::HELD_CHANGES,
                    point.name
                ));
            }
            changes.push((index, change));
        }
        if self.queue.len() == limits::HELD_STEPS {
            return Err(format!(
                "more than the limit of {} steps wait behind held changes",
                limits::HELD_STEPS
            ));
        }
        if !changes.is_empty() {
            self.queue.push_back(WaitingStep { due: step.due, changes });
        }
        Ok(())
    }

    /// Shows all that may be shown by now.
    pub(crate) fn advance(&mut self, now: Instant) {
        self.advance_pulses(now);
        while self.has_news(now)
            && let Some(step) = self.queue.pop_front()
        {
            for (index, change) in step.changes {
                self.show(index, change, step.due);
            }
            if self.has_holds {
                self.advance_pulses(now);
            }
        }
        self.advance_pulses(now);
    }

    fn show(&mut self, index: usize, change: Change, due: Instant) {
        let outlet = &mut self.outlets[index];
        outlet.queued -= change.length();
        match change {
            Change::Pulses(count) => outlet.pulses.extend(std::iter::repeat_n(due, count)),
            Change::Value(raw) => {
                // A counter loses nothing when it is read late.
                if outlet.unread_since.is_some() && !self.points[index].is_counter() {
                    outlet.missed += 1;
                }
                outlet.raw = raw;
                outlet.pieces = 0;
                outlet.unread_since.get_or_insert(due);
            }
        }
    }

    /// Ends each pulse that the peer has had for long enough, and begins the next likewise.
    fn advance_pulses(&mut self, now: Instant) {
        for index in 0..self.points.len() {
            if !self.points[index].is_pulse() || self.must_stay(index, now) {
                continue;
            }
            let outlet = &mut self.outlets[index];
            if outlet.raw != 0 {
                outlet.raw = 0;
                outlet.unread_since = Some(now);
            } else if let Some(due) = outlet.pulses.pop_front() {
                outlet.raw = 1;
                outlet.unread_since = Some(due);
            }
        }
    }

    /// Whether the peer has yet to get the value, or has not had it for long enough.
    fn must_stay(&self, index: usize, now: Instant) -> bool {
        let outlet = &self.outlets[index];
        outlet.unread_since.is_some()
            || outlet.shown_since.is_some_and(|since| now < since + self.dwell)
    }

    /// An output that the peer never reads must not hold up the others.
    fn is_awaited(&self, index: usize) -> bool {
        self.outlets[index].delivered.is_some() || !self.knows_the_poll
    }

    /// Whether the step at the front of the queue may be shown.
    pub(crate) fn has_news(&self, now: Instant) -> bool {
        let Some(step) = self.queue.front() else { return false };
        if !self.has_holds {
            return true;
        }
        let changed = || step.changes.iter().map(|&(index, _)| index);
        let is_held = |index: usize| self.points[index].is_held() && self.is_awaited(index);
        if changed().any(|index| is_held(index) && self.must_stay(index, now)) {
            return false;
        }
        self.outlets.iter().enumerate().all(|(earlier, outlet)| {
            if self.points[earlier].is_pulse() {
                // The values that go with an event stay for as long as its pulse does.
                return !is_held(earlier) || (outlet.raw == 0 && outlet.pulses.is_empty());
            }
            let may_overtake = |later: usize| {
                (is_held(earlier) || is_held(later)) && self.travel_apart(earlier, later)
            };
            outlet.unread_since.is_none() || !changed().any(may_overtake)
        })
    }

    fn travel_apart(&self, one: usize, other: usize) -> bool {
        let request = |index: usize| self.outlets[index].delivered.map(|it| it.request);
        request(one).zip(request(other)).is_some_and(|(one, other)| one != other)
    }

    /// The value to give the peer.
    pub(crate) fn value(&self, index: usize) -> Raw {
        self.outlets[index].raw
    }

    /// Notes that the peer has got the value, in a request that other points may share.
    pub(crate) fn deliver(&mut self, index: usize, request: usize, now: Instant) {
        let outlet = &mut self.outlets[index];
        outlet.is_torn = false;
        let previous = outlet.delivered.replace(Delivery { raw: outlet.raw, at: now, request });
        let Some(due) = outlet.unread_since.take() else { return };
        outlet.shown_since = Some(now);
        // The change could have come anywhere in this poll, so the whole poll counts.
        let from = previous.map_or(due, |previous| previous.at.min(due)).min(now);
        self.lags.add(Spell::new(from, now, now - from));
        let last_read = previous.map_or(from, |previous| previous.at);
        outlet.waits.add(Spell::new(due.min(now), now, now.saturating_duration_since(last_read)));
    }

    /// Notes that the peer has read one word of a value, and tells whether it now has them all.
    pub(crate) fn deliver_piece(&mut self, index: usize, word: u16) -> bool {
        let outlet = &mut self.outlets[index];
        outlet.pieces |= 1 << word;
        outlet.is_torn = true;
        let has_all = outlet.pieces.count_ones() == u32::from(self.points[index].span());
        if has_all {
            outlet.pieces = 0;
        }
        has_all
    }

    /// Notes which connection has read a point. A peer that connects anew never has the old again.
    pub(crate) fn note_reader(&mut self, index: usize, connection: u64) {
        let outlet = &mut self.outlets[index];
        let [latest, other] = outlet.readers;
        if latest != Some(connection) {
            outlet.is_shared |= other == Some(connection);
            outlet.readers = [Some(connection), latest];
        }
    }

    /// The signals that several connections read, so that any of them may have missed a change.
    pub(crate) fn shared(&self) -> Vec<String> {
        let outlets = self.points.iter().zip(&self.outlets);
        outlets.filter(|(_, it)| it.is_shared).map(|(point, _)| point.name.clone()).collect()
    }

    /// The spells in which a change of a point waited while the peer did not read it for longer
    /// than `blind`.
    pub(crate) fn unheard(&self, index: usize, blind: Duration, now: Instant) -> Vec<Spell> {
        let outlet = &self.outlets[index];
        let mut spells = outlet.waits.spells().to_vec();
        let queued = self.queue.iter().find(|step| step.changes.iter().any(|it| it.0 == index));
        let waiting =
            [outlet.unread_since, outlet.pulses.front().copied(), queued.map(|it| it.due)];
        if let Some(due) = waiting.into_iter().flatten().min().filter(|&due| due < now) {
            let last_read = outlet.delivered.map_or(due, |delivery| delivery.at);
            spells.push(Spell::new(due, now, now.saturating_duration_since(last_read)));
        }
        spells.retain(|spell| spell.longest > blind);
        spells
    }

    /// How late changes have reached the peer. One that still waits is late by all the time so far.
    pub(crate) fn lags(&self, now: Instant) -> LagLog {
        let read = self.outlets.iter().filter(|outlet| outlet.delivered.is_some());
        let shown = read.flat_map(|outlet| outlet.unread_since.iter().chain(outlet.pulses.front()));
        let oldest = shown.chain(self.queue.front().map(|step| &step.due)).min();
        let mut lags = self.lags.clone();
        if let Some(&due) = oldest.filter(|&&due| due < now) {
            lags.add(Spell::new(due, now, now - due));
        }
        lags
    }

    /// Puts every output at its safe value, and counts what the peer will now never get. A change
    /// that has waited for less than `patience` has only come too near the end.
    pub(super) fn go_safe(&mut self, now: Instant, patience: Duration) {
        self.advance(now);
        for (index, change) in self.queue.drain(..).flat_map(|step| step.changes) {
            self.outlets[index].missed += match change {
                Change::Pulses(count) => count as u64,
                Change::Value(_) => 1,
            };
        }
        for (point, outlet) in self.points.iter().zip(&mut self.outlets) {
            outlet.missed += outlet.pulses.drain(..).count() as u64;
            let is_overdue = |due: Instant| outlet.delivered.is_none() || due + patience < now;
            if outlet.unread_since.take().is_some_and(is_overdue) {
                outlet.missed += 1;
            }
            if let Some(safe) = point.safe.filter(|_| !point.comes_in) {
                outlet.raw = safe;
                outlet.pieces = 0;
            }
        }
    }

    /// The outputs for which the last value that the peer got is not the safe one. A peer that has
    /// never got a value has 0.
    pub(crate) fn unsafe_at_peer(&self) -> Vec<usize> {
        let is_unsafe = |&index: &usize| {
            let outlet = &self.outlets[index];
            let at_peer = outlet.delivered.map_or(0, |delivery| delivery.raw);
            let has_only_a_piece = outlet.is_torn && outlet.delivered.is_none();
            let point = &self.points[index];
            !point.comes_in && point.safe.is_some_and(|safe| safe != at_peer || has_only_a_piece)
        };
        (0..self.points.len()).filter(is_unsafe).collect()
    }

    /// The signals with changes that the peer never read, and how many.
    pub(crate) fn missed(&self) -> Vec<(String, u64)> {
        let outlets = self.points.iter().zip(&self.outlets);
        outlets
            .filter(|(_, outlet)| outlet.missed > 0)
            .map(|(point, outlet)| (point.name.clone(), outlet.missed))
            .collect()
    }
}

impl Change {
    /// How many changes of the wire it takes.
    fn length(self) -> usize {
        match self {
            Self::Value(_) => 1,
            Self::Pulses(count) => count.saturating_mul(2),
        }
    }
}

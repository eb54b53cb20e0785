//! The timers that run.

use std::ops::Range;

use super::queue::{Entry, Queue};
use crate::codec::{Reader, Snapshot, put, take};
use crate::footprint::Footprint;
use crate::ids::ActorId;
use crate::port::Timer;
use crate::progress::Progress;
use crate::time::{Duration, DurationRange, Time};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Running {
    pub(crate) due: Time,
    length: Duration,
    pub(crate) range: DurationRange,
    pub(crate) rank: u64,
}

impl Running {
    pub(crate) fn progress(self, now: Time) -> Progress {
        let elapsed_ns = self.length.as_nanos().saturating_sub((self.due - now).as_nanos());
        Progress::of(Duration::from_nanos(elapsed_ns), self.length)
    }
}

/// Where the slots of an actor are, which go by the numbers of its timers.
#[derive(Clone, Copy, Debug, Default)]
struct SlotRange {
    start: u32,
    length: u32,
}

impl SlotRange {
    fn slots(self) -> Range<usize> {
        self.start as usize..(self.start + self.length) as usize
    }
}

#[derive(Debug)]
pub(crate) struct Timers {
    /// By actor.
    slot_ranges: Vec<SlotRange>,
    slots: Vec<Option<Running>>,
    /// A stopped timer may leave its entry behind. An entry counts only while it matches its slot,
    /// as the first always does.
    pub(crate) queue: Queue,
    running: usize,
}

impl Timers {
    pub(crate) fn new(actors: usize) -> Self {
        let slot_ranges = vec![SlotRange::default(); actors];
        Self { slot_ranges, slots: Vec::new(), queue: Queue::default(), running: 0 }
    }

    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.running
    }

    #[inline]
    fn slot(&self, actor: ActorId, timer: Timer) -> Option<usize> {
        let SlotRange { start, length } = self.slot_ranges[actor.index()];
        (timer.0 < length).then(|| (start + timer.0) as usize)
    }

    /// Moves the slots of an actor to where there is room for one more.
    #[cold]
    fn add_slot(&mut self, actor: ActorId, timer: Timer) -> usize {
        let start = self.slots.len();
        let length = (timer.0 + 1).next_power_of_two();
        let range_of_actor = SlotRange { start: start as u32, length };
        let old = std::mem::replace(&mut self.slot_ranges[actor.index()], range_of_actor).slots();
        self.slots.extend_from_within(old.clone());
        self.slots[old].fill(None);
        self.slots.resize(range_of_actor.slots().end, None);
        start + timer.0 as usize
    }

    #[inline]
    pub(crate) fn get(&self, actor: ActorId, timer: Timer) -> Option<Running> {
        self.slots[self.slot(actor, timer)?]
    }

    pub(crate) fn footprint(&self, actor: ActorId, footprint: &mut Footprint) {
        let range_of_actor = &self.slot_ranges[actor.index()];
        footprint.add(range_of_actor);
        for slot in self.slots[range_of_actor.slots()].iter().take(2) {
            footprint.add(slot);
        }
    }

    #[inline]
    pub(crate) fn start(
        &mut self,
        actor: ActorId,
        timer: Timer,
        now: Time,
        range: DurationRange,
        length: Duration,
        rank: u64,
    ) {
        self.insert(actor, timer, Running { due: now + length, length, range, rank });
    }

    #[inline]
    fn insert(&mut self, actor: ActorId, timer: Timer, running: Running) {
        let slot = self.slot(actor, timer).unwrap_or_else(|| self.add_slot(actor, timer));
        if self.slots[slot].replace(running).is_none() {
            self.running += 1;
        }
        self.queue.push(Entry { due: running.due, rank: running.rank, actor, timer });
        if self.queue.len() > self.running {
            self.tidy();
        }
    }

    #[inline(always)]
    pub(crate) fn stop(&mut self, actor: ActorId, timer: Timer) {
        if self.slot(actor, timer).and_then(|slot| self.slots[slot].take()).is_none() {
            return;
        }
        self.running -= 1;
        if self.queue.first().is_some_and(|first| (first.actor, first.timer) == (actor, timer)) {
            self.queue.pop();
        }
        if self.queue.len() > self.running {
            self.tidy();
        }
    }

    pub(crate) fn stop_all(&mut self, actor: ActorId) {
        let slots = &mut self.slots[self.slot_ranges[actor.index()].slots()];
        self.running -= slots.iter_mut().filter_map(Option::take).count();
        self.tidy();
    }

    fn is_live(&self, &Entry { due, rank, actor, timer }: &Entry) -> bool {
        self.get(actor, timer).is_some_and(|running| (running.due, running.rank) == (due, rank))
    }

    /// Drops the dead entries that come first.
    #[inline(never)]
    fn tidy(&mut self) {
        // A long watchdog that is restarted often would otherwise fill the queue with dead entries.
        if self.queue.len() > 2 * self.running + 32 {
            let mut live: Vec<Entry> = self.queue.drain().collect();
            live.retain(|entry| self.is_live(entry));
            live.sort_unstable();
            // A timer that was started anew for the same instant and rank stands twice.
            live.dedup();
            for entry in live {
                self.queue.push(entry);
            }
        }
        while self.queue.first().is_some_and(|first| !self.is_live(first)) {
            self.queue.pop();
        }
    }

    /// The timer that is due first, and of those the one with the lowest rank.
    #[inline]
    pub(crate) fn first(&self) -> Option<(Time, ActorId, Timer)> {
        self.queue.first().map(|first| (first.due, first.actor, first.timer))
    }

    /// Saves the time that each timer has left, since the state knows no absolute time.
    pub(crate) fn save(&self, now: Time, snapshot: &mut Snapshot) {
        put(&mut snapshot.state, &self.running);
        for (actor, timer, running) in self.all() {
            put(&mut snapshot.state, &(actor, timer, running.due - now, running.length));
            put(&mut snapshot.history, &running.rank);
        }
    }

    /// Those that run, by actor and number.
    pub(crate) fn all(&self) -> impl Iterator<Item = (ActorId, Timer, Running)> {
        (0..).map(ActorId).zip(&self.slot_ranges).flat_map(|(actor, range_of_actor)| {
            (0..)
                .map(Timer)
                .zip(&self.slots[range_of_actor.slots()])
                .filter_map(move |(timer, slot)| Some((actor, timer, (*slot)?)))
        })
    }

    pub(crate) fn clear(&mut self) {
        self.slots.fill(None);
        self.queue.drain().for_each(drop);
        self.running = 0;
    }

    pub(crate) fn restore(&mut self, now: Time, reader: &mut Reader<'_>) {
        self.clear();
        for _ in 0..take::<usize>(&mut reader.state) {
            let (actor, timer, left, length): (_, _, Duration, Duration) = take(&mut reader.state);
            self.insert(
                actor,
                timer,
                Running {
                    due: now + left,
                    length,
                    range: length.into(),
                    rank: take(&mut reader.history),
                },
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn start(timers: &mut Timers, actor: u32, timer: u32, after_ms: u64) {
        let length = Duration::from_millis(after_ms);
        timers.start(ActorId(actor), Timer(timer), Time::ZERO, length.into(), length, 0);
    }

    /// Lets all run out, and gives the actor, the number and the milliseconds of each.
    fn run_out(mut timers: Timers) -> Vec<(u32, u32, u64)> {
        let mut order = Vec::new();
        while let Some((due, actor, timer)) = timers.first() {
            order.push((actor.0, timer.0, due.as_nanos() / 1_000_000));
            timers.stop(actor, timer);
        }
        assert_eq!(timers.count(), 0);
        order
    }

    #[test]
    fn a_timer_that_is_started_anew_or_stopped_never_runs_out_at_its_old_time() {
        let mut timers = Timers::new(3);
        start(&mut timers, 0, 0, 10);
        start(&mut timers, 1, 0, 20);
        start(&mut timers, 2, 0, 30);
        start(&mut timers, 0, 0, 40);
        timers.stop(ActorId(2), Timer(0));
        assert_eq!(run_out(timers), [(1, 0, 20), (0, 0, 40)]);
    }

    #[test]
    fn an_actor_keeps_its_timers_when_its_slots_move_and_a_crash_stops_only_its_own() {
        let mut timers = Timers::new(2);
        start(&mut timers, 0, 0, 30);
        start(&mut timers, 1, 0, 5);
        start(&mut timers, 1, 1, 6);
        start(&mut timers, 0, 9, 20);
        timers.stop_all(ActorId(1));
        assert_eq!(run_out(timers), [(0, 9, 20), (0, 0, 30)]);
    }
}

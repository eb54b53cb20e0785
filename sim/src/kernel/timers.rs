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
struct Shelf {
    start: u32,
    length: u32,
}

impl Shelf {
    fn slots(self) -> Range<usize> {
        self.start as usize..(self.start + self.length) as usize
    }
}

#[derive(Debug)]
pub(crate) struct Timers {
    /// By actor.
    shelves: Vec<Shelf>,
    slots: Vec<Option<Running>>,
    /// A stopped timer may leave its entry behind. An entry counts only while it matches its slot,
    /// as the first always does.
    pub(crate) queue: Queue,
    running: usize,
}

impl Timers {
    pub(crate) fn new(actors: usize) -> Self {
        let shelves = vec![Shelf::default(); actors];
        Self { shelves, slots: Vec::new(), queue: Queue::default(), running: 0 }
    }

    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.running
    }

    #[inline]
    fn slot(&self, actor: ActorId, timer: Timer) -> Option<usize> {
        let Shelf { start, length } = self.shelves[actor.index()];
        (timer.0 < length).then(|| (start + timer.0) as usize)
    }

    /// Moves the slots of an actor to where there is room for one more.
    #[cold]
    fn add_slot(&mut self, actor: ActorId, timer: Timer) -> usize {
        let start = self.slots.len();
        let length = (timer.0 + 1).next_power_of_two();
        let shelf = Shelf { start: start as u32, length };
        let old = std::mem::replace(&mut self.shelves[actor.index()], shelf).slots();
        self.slots.extend_from_within(old.clone());
        self.slots[old].fill(None);
        self.slots.resize(shelf.slots().end, None);
        start + timer.0 as usize
    }

    #[inline]
    pub(crate) fn get(&self, actor: ActorId, timer: Timer) -> Option<Running> {
        self.slots[self.slot(actor, timer)?]
    }

    pub(crate) fn footprint(&self, actor: ActorId, footprint: &mut Footprint) {
        let shelf = &self.shelves[actor.index()];
        footprint.add(shelf);
        for slot in self.slots[shelf.slots()].iter().take(2) {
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
        self.running += usize::from(self.slots[slot].replace(running).is_none());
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
        let slots = &mut self.slots[self.shelves[actor.index()].slots()];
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
        (0..).map(ActorId).zip(&self.shelves).flat_map(|(actor, shelf)| {
            (0..)
                .map(Timer)
                .zip(&self.slots[shelf.slots()])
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

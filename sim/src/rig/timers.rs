//! The queue of running timers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::snapshot::{Reader, Snapshot, put, take};
use crate::model::ActorId;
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

/// A stopped timer leaves its entry behind. An entry counts only while it matches its slot.
type Entry = Reverse<(Time, u64, ActorId, Timer)>;

#[derive(Debug)]
pub(crate) struct Timers {
    /// By actor and timer number.
    slots: Vec<Vec<Option<Running>>>,
    queue: BinaryHeap<Entry>,
    running: usize,
}

impl Timers {
    pub(crate) fn new(actors: usize) -> Self {
        Self { slots: vec![Vec::new(); actors], queue: BinaryHeap::new(), running: 0 }
    }

    pub(crate) fn count(&self) -> usize {
        self.running
    }

    #[inline]
    pub(crate) fn get(&self, actor: ActorId, timer: Timer) -> Option<Running> {
        *self.slots[actor.index()].get(timer.0 as usize)?
    }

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
        // A long watchdog that is restarted often would otherwise fill the queue with dead entries.
        if self.queue.len() > 2 * self.running + 32 {
            let mut queue = std::mem::take(&mut self.queue);
            queue.retain(|entry| self.is_live(entry));
            self.queue = queue;
        }
    }

    fn insert(&mut self, actor: ActorId, timer: Timer, running: Running) {
        let slots = &mut self.slots[actor.index()];
        let number = timer.0 as usize;
        if slots.len() <= number {
            slots.resize(number + 1, None);
        }
        self.running += usize::from(slots[number].replace(running).is_none());
        self.queue.push(Reverse((running.due, running.rank, actor, timer)));
    }

    #[inline]
    pub(crate) fn stop(&mut self, actor: ActorId, timer: Timer) -> Option<Running> {
        let stopped = self.slots[actor.index()].get_mut(timer.0 as usize)?.take()?;
        self.running -= 1;
        Some(stopped)
    }

    pub(crate) fn stop_all(&mut self, actor: ActorId) {
        self.running -= self.slots[actor.index()].drain(..).flatten().count();
    }

    fn is_live(&self, &Reverse((due, rank, actor, timer)): &Entry) -> bool {
        self.get(actor, timer).is_some_and(|running| (running.due, running.rank) == (due, rank))
    }

    /// The timer that is due first, and of those the one with the lowest rank.
    #[inline]
    pub(crate) fn first(&mut self) -> Option<(Time, ActorId, Timer)> {
        while !self.is_live(self.queue.peek()?) {
            self.queue.pop();
        }
        self.queue.peek().map(|&Reverse((due, _, actor, timer))| (due, actor, timer))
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
        (0..).map(ActorId).zip(&self.slots).flat_map(|(actor, slots)| {
            (0..)
                .map(Timer)
                .zip(slots)
                .filter_map(move |(timer, slot)| Some((actor, timer, (*slot)?)))
        })
    }

    pub(crate) fn clear(&mut self) {
        self.slots.iter_mut().for_each(Vec::clear);
        self.queue.clear();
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

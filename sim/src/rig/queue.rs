//! A priority queue that knows ahead what comes next.
//!
//! While it is short it is one binary heap. A long one would miss the cache on every level of that,
//! so it keeps its later entries unsorted, sorts the earliest share of them when their turn comes,
//! and moves those to the heap a few at a time.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::model::ActorId;
use crate::port::Timer;
use crate::time::Time;

/// The most entries of a short queue.
const SHORT: usize = 512;
/// How many entries move to the heap together.
const BATCH: usize = 32;

/// When a timer is due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    pub(super) due: Time,
    pub(super) rank: u64,
    pub(super) actor: ActorId,
    pub(super) timer: Timer,
}

/// The greatest goes first.
impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |entry: &Self| (entry.due, entry.rank, entry.actor, entry.timer);
        key(other).cmp(&key(self))
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    /// The heap asks this. Put so, it has no branch that the processor would guess wrong.
    #[inline]
    fn le(&self, other: &Self) -> bool {
        if self.due == other.due {
            std::hint::cold_path();
            return self.cmp(other).is_le();
        }
        self.due > other.due
    }
}

#[derive(Debug, Default)]
pub(super) struct Queue {
    /// It has the first entry.
    heap: BinaryHeap<Entry>,
    /// Sorted, with the earliest last.
    soon: Vec<Entry>,
    /// None of them comes before the `boundary`, and no other entry comes after it.
    later: Vec<Entry>,
    boundary: Option<Entry>,
    length: usize,
    /// Whose entries were the last to move to the heap.
    pub(super) upcoming: Vec<ActorId>,
}

impl Queue {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.length
    }

    #[inline]
    pub(super) fn first(&self) -> Option<&Entry> {
        self.heap.peek()
    }

    #[inline]
    pub(super) fn push(&mut self, entry: Entry) {
        self.length += 1;
        match &self.boundary {
            Some(boundary) if entry.le(boundary) => self.later.push(entry),
            Some(_) => self.heap.push(entry),
            None => {
                self.heap.push(entry);
                if self.length > SHORT {
                    self.later.extend(self.heap.drain());
                    self.refill();
                }
            }
        }
    }

    /// Takes away the first entry.
    #[inline]
    pub(super) fn pop(&mut self) {
        self.length -= usize::from(self.heap.pop().is_some());
        if self.boundary.is_some() && (self.heap.is_empty() || self.heap.peek() < self.soon.last())
        {
            self.refill();
        }
    }

    #[inline(never)]
    fn refill(&mut self) {
        if self.soon.is_empty() && self.later.len() <= SHORT / 2 {
            self.boundary = None;
            return self.heap.extend(self.later.drain(..));
        }
        if self.soon.is_empty() {
            let staying = self.later.len() * 3 / 4;
            self.boundary = Some(*self.later.select_nth_unstable(staying).1);
            self.soon.extend(self.later.drain(staying..));
            self.soon.sort_unstable();
        }
        self.upcoming.clear();
        for entry in self.soon.drain(self.soon.len().saturating_sub(BATCH)..).rev() {
            self.upcoming.push(entry.actor);
            self.heap.push(entry);
        }
    }

    /// Takes away every entry, in no order.
    pub(super) fn drain(&mut self) -> impl Iterator<Item = Entry> {
        (self.length, self.boundary) = (0, None);
        self.heap.drain().chain(self.soon.drain(..)).chain(self.later.drain(..))
    }
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::SplitMix64;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn it_agrees_with_a_sorted_list_as_it_grows_and_shrinks() {
        for (seed, spread_ns) in [1, 50, 1_000_000].into_iter().enumerate() {
            let mut random = SplitMix64::seed_from_u64(seed as u64);
            let (mut queue, mut list, mut now_ns) = (Queue::default(), Vec::new(), 0);
            for step in 0..40_000 {
                let pushes_in_ten = if step / 5_000 % 2 == 0 { 7 } else { 3 };
                if random.next_u64() % 10 < pushes_in_ten {
                    let due_ns = now_ns + ((random.next_u64() % spread_ns) >> (step % 3 * 8));
                    let key = (due_ns, random.next_u64() % 3, random.next_u32() % 50);
                    list.insert(list.partition_point(|other| *other > key), key);
                    let (due, actor) = (Time::from_nanos(due_ns), ActorId(key.2));
                    queue.push(Entry { due, rank: key.1, actor, timer: Timer(0) });
                } else {
                    now_ns = list.pop().map_or(now_ns, |(due_ns, ..)| due_ns);
                    queue.pop();
                }
                let first = queue.first().map(|it| (it.due.as_nanos(), it.rank, it.actor.0));
                assert_eq!((first.as_ref(), queue.len()), (list.last(), list.len()));
            }
        }
    }
}

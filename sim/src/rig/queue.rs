//! A priority queue that knows ahead what comes next.
//!
//! Its first entries are in a sorted list, and a small model has no others. An entry that would have
//! to pass many of them waits in a binary heap. A long heap would miss the cache on every level, so
//! a long queue keeps its later entries unsorted, and sorts the earliest share of them in its turn.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::model::ActorId;
use crate::port::Timer;
use crate::time::Time;

/// The most entries of a short queue.
const SHORT: usize = 512;
/// The most entries that a new one passes in the sorted list.
const FEW: usize = 16;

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
    /// Sorted, with the first entry of all last.
    soon: Vec<Entry>,
    heap: BinaryHeap<Entry>,
    /// None of them comes before the `boundary`, and no other entry comes after it.
    later: Vec<Entry>,
    boundary: Option<Entry>,
    length: usize,
}

impl Queue {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.length
    }

    #[inline]
    pub(super) fn is_long(&self) -> bool {
        self.boundary.is_some()
    }

    #[inline]
    pub(super) fn first(&self) -> Option<&Entry> {
        self.soon.last()
    }

    /// The entries that are likely to come next, with the first last.
    #[inline]
    pub(super) fn next<const COUNT: usize>(&self) -> Option<&[Entry; COUNT]> {
        self.soon.last_chunk()
    }

    #[inline]
    pub(super) fn push(&mut self, entry: Entry) {
        self.length += 1;
        if self.boundary.as_ref().is_some_and(|boundary| entry.le(boundary)) {
            return self.later.push(entry);
        }
        if self.next::<FEW>().is_some_and(|few| entry.le(&few[0])) {
            return self.push_to_heap(entry);
        }
        self.soon.push(entry);
        let mut ahead = &mut self.soon[..];
        while let [.., next, place] = ahead {
            if !entry.le(next) {
                break;
            }
            *place = *next;
            let rest = ahead.len() - 1;
            ahead = &mut ahead[..rest];
        }
        if let Some(place) = ahead.last_mut() {
            *place = entry;
        }
    }

    #[inline(never)]
    fn push_to_heap(&mut self, entry: Entry) {
        self.heap.push(entry);
        if self.length > SHORT && !self.is_long() {
            self.later.extend(self.heap.drain().chain(self.soon.drain(..)));
            self.sort_some();
        }
    }

    /// Takes away the first entry.
    #[inline]
    pub(super) fn pop(&mut self) {
        self.length -= usize::from(self.soon.pop().is_some());
        if !self.heap.is_empty() || self.soon.is_empty() {
            self.find_first();
        }
    }

    #[inline(never)]
    fn find_first(&mut self) {
        if self.heap.peek() > self.soon.last() {
            self.soon.extend(self.heap.pop());
        } else if self.soon.is_empty() {
            self.sort_some();
        }
    }

    /// When all entries are among the later ones.
    fn sort_some(&mut self) {
        let staying = if self.later.len() > SHORT / 2 { self.later.len() * 3 / 4 } else { 0 };
        self.boundary = (staying > 0).then(|| *self.later.select_nth_unstable(staying).1);
        self.soon.extend(self.later.drain(staying..));
        self.soon.sort_unstable();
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

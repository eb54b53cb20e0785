//! A priority queue that knows ahead what comes next.
//!
//! Its first entries are in a sorted list, and a small model has no others. A new entry goes in from
//! the late end, and one that would have to pass many waits in a binary heap. A long heap would miss
//! the cache on every level, so a long queue keeps its later entries unsorted, and sorts the earliest
//! share of them in its turn.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use crate::ids::ActorId;
use crate::port::Timer;
use crate::time::Time;

/// The most entries of a short queue.
const SHORT: usize = 512;
/// The most entries that a new one passes in the sorted list.
const FEW: usize = 16;

/// When a timer is due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) due: Time,
    pub(crate) rank: u64,
    pub(crate) actor: ActorId,
    pub(crate) timer: Timer,
}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |entry: &Self| (entry.due, entry.rank, entry.actor, entry.timer);
        key(self).cmp(&key(other))
    }
}

/// Sorting asks `lt` and the heap `le`. Put so, they have no branch that the processor would guess wrong.
impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    #[inline]
    fn lt(&self, other: &Self) -> bool {
        if self.due == other.due {
            std::hint::cold_path();
            return self.cmp(other).is_lt();
        }
        self.due < other.due
    }

    #[inline]
    fn le(&self, other: &Self) -> bool {
        !other.lt(self)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Queue {
    /// Sorted. The first entry of all comes after those that are `gone`.
    soon: Vec<Entry>,
    gone: usize,
    heap: BinaryHeap<Reverse<Entry>>,
    /// None of them comes before the `boundary`, and no other entry comes after it.
    later: Vec<Entry>,
    boundary: Option<Entry>,
    length: usize,
}

impl Queue {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.length
    }

    #[inline]
    pub(crate) fn is_long(&self) -> bool {
        self.boundary.is_some()
    }

    #[inline]
    pub(crate) fn first(&self) -> Option<&Entry> {
        self.soon.get(self.gone)
    }

    /// The first entry, and those that are likely to follow it.
    #[inline]
    pub(crate) fn upcoming(&self) -> &[Entry] {
        &self.soon[self.gone..]
    }

    #[inline]
    pub(crate) fn push(&mut self, entry: Entry) {
        self.length += 1;
        if self.boundary.is_some_and(|boundary| boundary <= entry) {
            return self.later.push(entry);
        }
        if self.upcoming().last_chunk::<FEW>().is_some_and(|few| entry < few[0]) {
            return self.push_to_heap(entry);
        }
        if self.soon.len() == self.soon.capacity() {
            self.make_room();
        }
        self.soon.push(entry);
        let upcoming = &mut self.soon[self.gone..];
        let mut place = upcoming.len() - 1;
        while place > 0 && entry < upcoming[place - 1] {
            upcoming[place] = upcoming[place - 1];
            place -= 1;
        }
        upcoming[place] = entry;
    }

    #[cold]
    fn make_room(&mut self) {
        self.soon.drain(..std::mem::take(&mut self.gone));
        self.soon.reserve(self.soon.len().max(4 * FEW));
    }

    #[inline(never)]
    fn push_to_heap(&mut self, mut entry: Entry) {
        if entry < self.soon[self.gone] {
            std::mem::swap(&mut entry, &mut self.soon[self.gone]);
        }
        self.heap.push(Reverse(entry));
        if self.length > SHORT && !self.is_long() {
            self.later.extend(self.heap.drain().map(|Reverse(entry)| entry));
            self.later.extend_from_slice(&self.soon[self.gone..]);
            self.sort_some();
        }
    }

    /// Takes away the first entry, which must be there.
    #[inline]
    pub(crate) fn pop(&mut self) {
        self.length -= 1;
        self.gone += 1;
        if !self.heap.is_empty() || self.first().is_none() {
            self.find_first();
        }
    }

    /// When one has just gone, and so has left a place.
    #[inline(never)]
    fn find_first(&mut self) {
        match (self.heap.peek(), self.first()) {
            (Some(&Reverse(waiting)), first) if first.is_none_or(|&first| waiting < first) => {
                self.heap.pop();
                self.gone -= 1;
                self.soon[self.gone] = waiting;
            }
            (_, None) => self.sort_some(),
            _ => {}
        }
    }

    /// When all entries are among the later ones.
    fn sort_some(&mut self) {
        let count = self.later.len();
        let taken = if count > SHORT / 2 { count / 4 } else { count };
        self.boundary = (taken < count).then(|| *self.later.select_nth_unstable(taken).1);
        self.soon.clear();
        self.gone = 0;
        self.soon.extend(self.later.drain(..taken));
        self.soon.sort_unstable();
    }

    /// Takes away every entry, in no order.
    pub(crate) fn drain(&mut self) -> impl Iterator<Item = Entry> {
        self.length = 0;
        self.boundary = None;
        let soon = self.soon.drain(..).skip(std::mem::take(&mut self.gone));
        self.heap.drain().map(|Reverse(entry)| entry).chain(soon).chain(self.later.drain(..))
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
            let mut queue = Queue::default();
            let mut list = Vec::new();
            let mut now_ns = 0;
            for step in 0..40_000 {
                let pushes_in_ten = if step / 5_000 % 2 == 0 { 7 } else { 3 };
                if random.next_u64() % 10 < pushes_in_ten {
                    let due_ns = now_ns + ((random.next_u64() % spread_ns) >> (step % 3 * 8));
                    let key = (due_ns, random.next_u64() % 3, random.next_u32() % 50);
                    list.insert(list.partition_point(|other| *other > key), key);
                    let due = Time::from_nanos(due_ns);
                    let actor = ActorId(key.2);
                    queue.push(Entry { due, rank: key.1, actor, timer: Timer(0) });
                } else if let Some((due_ns, ..)) = list.pop() {
                    now_ns = due_ns;
                    queue.pop();
                }
                let first = queue.first().map(|it| (it.due.as_nanos(), it.rank, it.actor.0));
                assert_eq!((first.as_ref(), queue.len()), (list.last(), list.len()));
            }
        }
    }
}

//! Fetches into the cache what the next steps of a large model will need.
//!
//! Such a model does not fit the cache, and a step waits for one piece of memory after another.
//! Here the same piece is asked for on behalf of many parts in a row, so that those waits overlap.
//! It changes no state.

use std::ops::Range;

use super::{Rig, Seat};
use crate::choice::Chooser;
use crate::model::ActorId;

const CACHE_LINE_BYTES: usize = 64;
/// Of a part with more signals, only the first are fetched.
const MOST_SIGNALS: u32 = 32;
/// Likewise of the parts that it wakes.
const MOST_READERS: usize = 2;

/// Asks for a value to be brought into the cache, and does not wait for it.
#[inline(always)]
pub(crate) fn fetch<T: ?Sized>(value: &T) {
    let (start, size) = (std::ptr::from_ref(value).cast::<u8>(), size_of_val(value));
    let mut line = start.map_addr(|address| address & !(CACHE_LINE_BYTES - 1));
    while line < start.wrapping_add(size) {
        branches::prefetch_read_data::<u8, 1>(line);
        line = line.wrapping_add(CACHE_LINE_BYTES);
    }
}

impl Seat {
    fn first_signals(&self) -> Range<usize> {
        let (start, end) = self.signals;
        start as usize..end.min(start + MOST_SIGNALS) as usize
    }
}

impl Rig {
    #[inline(never)]
    pub(super) fn look_ahead(&mut self, chooser: &dyn Chooser) {
        let mut parts = std::mem::take(&mut self.kernel.timers.queue.upcoming);
        parts.retain(|actor| actor.index() < self.parts.len());
        let due = parts.len();
        self.fetch_signals(&parts);
        for &part in &parts {
            self.kernel.timers.fetch(part);
            chooser.expect(part);
        }
        for position in 0..due {
            let (mut latest, seat) = (None, &self.parts[parts[position].index()]);
            let readers = self.kernel.board.readers(seat.first_signals());
            parts.extend(readers.filter(|&it| latest.replace(it) != Some(it)).take(MOST_READERS));
        }
        self.fetch_signals(&parts[due..]);
        for is_indirect in [false, true] {
            for Seat { entity, dispatcher, .. } in parts.iter().map(|it| self.parts[it.index()]) {
                self.dispatchers[dispatcher as usize].fetch(&self.world, entity, is_indirect);
            }
        }
        parts.clear();
        self.kernel.timers.queue.upcoming = parts;
    }

    fn fetch_signals(&self, parts: &[ActorId]) {
        for part in parts {
            fetch(&self.parts[part.index()]);
            fetch(&self.kernel.roster.parts[part.index()]);
        }
        for seat in parts.iter().map(|part| &self.parts[part.index()]) {
            self.kernel.board.fetch(seat.first_signals());
        }
        // Reading where the entities are has that in the cache for the queries.
        let places = self.world.entities();
        let is_there = |part: &&ActorId| places.contains_spawned(self.parts[part.index()].entity);
        std::hint::black_box(parts.iter().filter(is_there).count());
    }
}

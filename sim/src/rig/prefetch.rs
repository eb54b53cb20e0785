//! Fetches into the cache what the next steps of a large model will need.
//!
//! Such a model does not fit the cache, and a step would wait for one piece of memory after another.
//! The queue knows whose timers come next, so their memory is asked for while earlier steps run.
//! It changes no state.

use std::ops::Range;

use super::Rig;
use crate::choice::Chooser;
use crate::footprint::{Footprint, fetch};
use crate::ids::ActorId;
use crate::model::Model;

/// Of a part with more signals, only the first are fetched.
const MOST_SIGNALS: u32 = 32;
/// Likewise of the parts that it wakes.
const MOST_READERS: usize = 2;
/// How many steps it takes for memory to arrive.
const LEAD: usize = 2;

/// What a step needs that a timer of one part sets off.
#[derive(Clone, Debug, Default)]
pub(super) struct StepFootprint {
    footprint: Footprint,
    /// How often it has been used. It is made anew now and then, since memory moves as it grows.
    uses: u8,
}

fn first_signals(model: &Model, part: ActorId) -> Range<usize> {
    let (start, end) = model.parts[part.index()].signals;
    start as usize..end.min(start + MOST_SIGNALS) as usize
}

impl Rig {
    /// A footprint is itself reached through memory, so it comes in three stages.
    #[inline(never)]
    pub(super) fn prefetch(&mut self, chooser: &dyn Chooser) {
        let Some(next) = self.kernel.timers.queue.upcoming().get(..=3 * LEAD) else { return };
        let [near, middle, far] = [1, 2, 3].map(|stage| next[stage * LEAD].actor);
        if self.footprints.is_empty() {
            self.footprints.resize(self.model.parts.len(), StepFootprint::default());
        }
        if let Some(expected) = self.footprints.get(far.index()) {
            fetch(expected);
        }
        if let Some(expected) = self.footprints.get(middle.index()) {
            expected.footprint.fetch_addresses();
        }
        let Some(expected) = self.footprints.get_mut(near.index()) else { return };
        self.kernel.prefetcher.begin(&expected.footprint);
        expected.uses = expected.uses.wrapping_add(1);
        // By the fourth use the parts have been through their usual reactions.
        if matches!(expected.uses, 1 | 4) {
            self.make_footprint(near, chooser);
        }
    }

    #[cold]
    fn make_footprint(&mut self, part: ActorId, chooser: &dyn Chooser) {
        let Self { model, kernel, parts, footprints, .. } = self;
        let footprint = &mut footprints[part.index()].footprint;
        footprint.clear();
        kernel.timers.footprint(part, footprint);
        chooser.footprint(part, footprint);
        let mut latest = None;
        let readers = kernel.store.readers(first_signals(model, part));
        let readers = readers.filter(|&reader| latest.replace(reader) != Some(reader));
        for part in std::iter::once(part).chain(readers.take(MOST_READERS)) {
            let signals = first_signals(model, part);
            footprint.add(&kernel.ready_set.parts[part.index()]);
            parts.footprint(part, footprint);
            kernel.store.footprint(signals.clone(), footprint);
            if let Some(keys) = model.hash_keys.get() {
                keys.footprint(signals, footprint);
            }
        }
    }
}

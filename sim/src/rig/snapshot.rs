//! Saving and restoring a whole rig.

use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

use super::roster::Roster;
use super::{Cause, Rig};
use crate::model::{Effect, FaultId};

/// A rig between two steps, as bytes. It fits only rigs of the model that it came from.
///
/// Two snapshots are equal when the rigs will behave alike, whatever the time and the statistics.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    /// All that can influence what happens next.
    pub(crate) state: Vec<u8>,
    /// The rest: the time, statistics, the numbers of pieces, the ranks of timers.
    pub(crate) history: Vec<u8>,
}

impl Snapshot {
    /// A hash of the state that is the same on every machine.
    pub fn state_hash(&self) -> u64 {
        xxh3_64(&self.state)
    }
}

impl PartialEq for Snapshot {
    fn eq(&self, other: &Self) -> bool {
        self.state == other.state
    }
}

impl Eq for Snapshot {}

impl std::hash::Hash for Snapshot {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        self.state.hash(hasher);
    }
}

/// What is left to read of a snapshot.
pub(crate) struct Reader<'a> {
    pub(crate) state: &'a [u8],
    pub(crate) history: &'a [u8],
}

pub(crate) fn put<T: Serialize>(bytes: &mut Vec<u8>, value: &T) {
    *bytes = postcard::to_extend(value, std::mem::take(bytes))
        .expect("the state of a part is plain data");
}

pub(crate) fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> T {
    let (value, rest) =
        postcard::take_from_bytes(bytes).expect("a snapshot fits the model that it came from");
    *bytes = rest;
    value
}

impl Rig {
    /// The rig as it is now.
    pub fn save(&self) -> Snapshot {
        let mut snapshot = Snapshot::default();
        let kernel = &self.kernel;
        put(
            &mut snapshot.history,
            &(kernel.now, kernel.steps, kernel.skipped_steps, self.steps_at_instant),
        );
        put(&mut snapshot.state, &(&kernel.starters, &kernel.faults, &kernel.restarts));
        kernel.board.save(&self.model, &mut snapshot);
        kernel.timers.save(kernel.now, &mut snapshot);
        kernel.material.save(&self.world, &mut snapshot);
        self.parts.iter().for_each(|part| part.save(&mut snapshot.state));
        snapshot
    }

    /// Puts the rig back as it was, in place, even after a step that failed.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        let mut reader = Reader { state: &snapshot.state, history: &snapshot.history };
        let kernel = &mut self.kernel;
        kernel.roster = Roster::new(&self.model);
        kernel.inboxes.iter_mut().for_each(Vec::clear);
        kernel.traffic.clear();
        kernel.cause = Cause::Initial;
        (kernel.now, kernel.steps, kernel.skipped_steps, self.steps_at_instant) =
            take(&mut reader.history);
        (kernel.starters, kernel.faults, kernel.restarts) = take(&mut reader.state);
        kernel.board.restore(&self.model, &mut reader);
        kernel.timers.restore(kernel.now, &mut reader);
        kernel.material.restore(&mut self.world, &mut reader);
        self.parts.iter_mut().for_each(|part| part.restore(&mut reader.state));
        for index in 0..self.model.faults.len() {
            let (effect, is_active) =
                (self.model.faults[index].effect, self.kernel.faults[index].is_active);
            if let Effect::Part(part) | Effect::Crash(part) = effect {
                self.parts[part.index()].list_fault(FaultId(index as u32), is_active);
                self.kernel.roster.parts[part.index()].crashes +=
                    u32::from(is_active && matches!(effect, Effect::Crash(_)));
            }
        }
    }
}

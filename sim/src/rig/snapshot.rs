//! Saving and restoring a whole rig.

use super::Rig;
use crate::codec::{Reader, Snapshot, put, take};
use crate::ids::FaultId;
use crate::kernel::ready_set::ReadySet;
use crate::model::Effect;
use crate::step::Cause;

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
        kernel.store.save(&self.model, &mut snapshot);
        kernel.timers.save(kernel.now, &mut snapshot);
        kernel.material.save(&mut snapshot);
        for part in self.parts.iter() {
            part.save(&mut snapshot.state);
        }
        snapshot
    }

    /// Puts the rig back as it was, in place, even after a step that failed.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        let mut reader = Reader { state: &snapshot.state, history: &snapshot.history };
        let kernel = &mut self.kernel;
        kernel.ready_set = ReadySet::new(&self.model);
        kernel.inboxes.iter_mut().for_each(Vec::clear);
        kernel.traffic.clear();
        kernel.cause = Cause::Initial;
        (kernel.now, kernel.steps, kernel.skipped_steps, self.steps_at_instant) =
            take(&mut reader.history);
        (kernel.starters, kernel.faults, kernel.restarts) = take(&mut reader.state);
        kernel.store.restore(&self.model, &mut reader);
        kernel.timers.restore(kernel.now, &mut reader);
        kernel.material.restore(&self.model, &mut reader);
        for part in self.parts.iter_mut() {
            part.restore(&mut reader.state);
        }
        for index in 0..self.model.faults.len() {
            let effect = self.model.faults[index].effect;
            let is_active = self.kernel.faults[index].is_active;
            if let Effect::Part(part) | Effect::Crash(part) = effect {
                self.parts[part].list_fault(FaultId(index as u32), is_active);
                self.kernel.ready_set.parts[part.index()].crashes +=
                    u32::from(is_active && matches!(effect, Effect::Crash(_)));
            }
        }
    }
}

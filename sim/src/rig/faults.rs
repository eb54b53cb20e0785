//! A fault begins or ends, and the part that it acts on learns of it.

use super::Rig;
use crate::choice::Chooser;
use crate::ids::{ActorId, FaultId};
use crate::kernel::faults::{BEGIN, END};
use crate::model::Effect;
use crate::port::Timer;

impl Rig {
    #[inline(never)]
    pub(super) fn advance_fault(&mut self, id: FaultId, timer: Timer, chooser: &mut dyn Chooser) {
        let model = &*self.model;
        let kernel = &mut self.kernel;
        let fault = &model.faults[id.index()];
        let begins = timer == BEGIN;
        if begins {
            if let Some(interval) = kernel.faults[id.index()].next_interval(fault) {
                kernel.io(model, chooser, model.fault_actor(id)).start(BEGIN, interval);
            }
            // To begin anew would make it last longer than its `for` allows.
            if kernel.faults[id.index()].is_active {
                return;
            }
        }
        if begins || timer == END {
            kernel.faults[id.index()].is_active = begins;
            kernel.store.write(fault.active, begins.into());
        }
        let mut io = kernel.io(model, chooser, model.fault_actor(id));
        if let Some(lasts) = fault.lasts.filter(|_| begins && !io.is_running(END)) {
            io.start(END, lasts);
        }
        match fault.effect {
            Effect::Tap(signal, tap) => kernel.disturb(model, chooser, id, signal, tap),
            Effect::Outside => {}
            Effect::Part(part) => {
                kernel.ready_set.wake(part);
                self.parts[part].list_fault(id, begins);
            }
            Effect::Crash(part) => {
                self.parts[part].list_fault(id, begins);
                self.crash(part, begins);
            }
        }
        self.kernel.commit(&self.model, chooser);
    }

    /// Takes every fault out of the component of its part.
    pub(super) fn end_all_faults(&mut self) {
        for index in 0..self.model.faults.len() {
            if self.kernel.faults[index].is_active
                && let Effect::Part(part) | Effect::Crash(part) = self.model.faults[index].effect
            {
                self.parts[part].list_fault(FaultId(index as u32), false);
            }
        }
    }

    fn crash(&mut self, part: ActorId, begins: bool) {
        let model = &*self.model;
        let kernel = &mut self.kernel;
        let crashes = &mut kernel.ready_set.parts[part.index()].crashes;
        *crashes = if begins { *crashes + 1 } else { *crashes - 1 };
        let is_down = *crashes > 0;
        self.parts[part].reset();
        kernel.timers.stop_all(part);
        kernel.ready_set.parts[part.index()].has_reacted = true;
        for &output in &model.parts[part.index()].outputs {
            kernel.store.write(output, if is_down { 0 } else { model.signals[output].initial });
        }
        if !is_down {
            kernel.restarts[part.index()] += 1;
            kernel.restarted = Some(part);
            kernel.ready_set.wake(part);
        }
    }
}

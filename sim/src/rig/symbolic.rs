//! A rig for a search that keeps time by itself.
//!
//! Its clock stands still. The search says which timers run and which of them runs out, and its
//! [`Chooser`] answers the questions about time. The rest of the state comes in components, so that
//! a step costs only as much as it touches.

use std::sync::Arc;

use super::Rig;
use crate::choice::Chooser;
use crate::codec::{put, take};
use crate::ids::{ActorId, FaultId};
use crate::model::{Effect, Model, Who};
use crate::port::Timer;
use crate::signal::{Role, SignalId, Signals};
use crate::step::{Cause, Halt, Step};
use crate::time::DurationRange;

/// A timer that runs.
#[derive(Clone, Copy, Debug)]
pub struct Pending {
    /// Whose it is.
    pub actor: ActorId,
    /// Which of that actor's.
    pub timer: Timer,
    /// What it was started with.
    pub range: DurationRange,
    /// What [`Chooser::rank`] gave it, by which the chooser is asked about it.
    pub rank: u64,
}

/// The components are the parts, then the faults, and last the workpieces with the rest.
#[derive(Debug)]
pub struct SymbolicRig {
    rig: Rig,
    /// For each part, the signals whose values go with it.
    signals: Vec<Vec<SignalId>>,
}

impl SymbolicRig {
    /// A rig that has yet to take the step [`Cause::Initial`].
    pub fn new(model: Arc<Model>) -> Self {
        let mut signals = vec![Vec::new(); model.parts.len()];
        for (id, signal) in model.signals.iter() {
            let route = &model.routes[id.index()];
            if let Some(owner) = route
                .owner
                .filter(|_| route.steers || (signal.role == Role::Probe && route.is_watched))
            {
                signals[owner.index()].push(id);
            }
        }
        Self { rig: Rig::unstarted(model), signals }
    }

    /// How many components there are.
    pub fn components(&self) -> usize {
        self.rig.model.parts.len() + self.rig.model.faults.len() + 1
    }

    /// The part or the fault that a component is, unless it is the last.
    pub fn owner(&self, component: usize) -> Option<ActorId> {
        (component + 1 < self.components()).then_some(ActorId(component as u32))
    }

    /// Appends the bytes of a component.
    pub fn save(&self, component: usize, bytes: &mut Vec<u8>) {
        let Rig { model, kernel, parts, .. } = &self.rig;
        match self.owner(component).map(|actor| model.who(actor)) {
            Some(Who::Fault(id)) => {
                put(bytes, &kernel.faults[id.index()]);
                if let Effect::Tap(signal, _) = model.faults[id.index()].effect {
                    put(bytes, &kernel.store.driven(signal));
                }
            }
            Some(_) => {
                for &id in &self.signals[component] {
                    put(bytes, &kernel.store.value(id));
                }
                put(bytes, &kernel.restarts[component]);
                parts[ActorId(component as u32)].save(bytes);
            }
            None => {
                put(bytes, &kernel.starters);
                kernel.material.save_state(bytes);
            }
        }
    }

    /// Puts a component back as it was saved.
    pub fn restore(&mut self, component: usize, mut bytes: &[u8]) {
        let who = self.owner(component).map(|actor| self.rig.model.who(actor));
        let Rig { model, kernel, parts, .. } = &mut self.rig;
        match who {
            Some(Who::Fault(id)) => self.restore_fault(id, bytes),
            Some(_) => {
                for &id in &self.signals[component] {
                    kernel.store.force(model, id, take(&mut bytes));
                }
                kernel.restarts[component] = take(&mut bytes);
                parts[ActorId(component as u32)].restore(&mut bytes);
            }
            None => {
                kernel.starters = take(&mut bytes);
                kernel.material.restore_state(model, &mut bytes);
            }
        }
    }

    fn restore_fault(&mut self, id: FaultId, mut bytes: &[u8]) {
        let Rig { model, kernel, .. } = &mut self.rig;
        let fault = &model.faults[id.index()];
        let was_active = kernel.faults[id.index()].is_active;
        kernel.faults[id.index()] = take(&mut bytes);
        let is_active = kernel.faults[id.index()].is_active;
        kernel.store.force(model, fault.active, is_active.into());
        match fault.effect {
            Effect::Tap(signal, _) => kernel.store.force_driven(signal, take(&mut bytes)),
            effect @ (Effect::Part(part) | Effect::Crash(part)) if is_active != was_active => {
                if let Effect::Crash(_) = effect {
                    let crashes = &mut kernel.ready_set.parts[part.index()].crashes;
                    *crashes = if is_active { *crashes + 1 } else { *crashes - 1 };
                }
                self.rig.parts[part].list_fault(id, is_active);
            }
            _ => {}
        }
    }

    /// Gives a value to a signal that is in no component, as if it had always had it.
    pub fn force(&mut self, signal: SignalId, value: i64) {
        self.rig.kernel.store.force(&self.rig.model, signal, value);
    }

    /// Says whether the latest step has ended in a deadlock, which only the search can know.
    pub fn set_deadlock(&mut self, is_deadlock: bool) {
        self.rig.kernel.store.overwrite(Signals::DEADLOCK, is_deadlock.into());
    }

    /// The timers that run, by actor and number.
    pub fn pending(&self) -> impl Iterator<Item = Pending> {
        let running = self.rig.kernel.timers.all();
        running.map(|(actor, timer, running)| Pending {
            actor,
            timer,
            range: running.range,
            rank: running.rank,
        })
    }

    /// Whether the next step must be [`Cause::Start`].
    pub fn is_starting(&self) -> bool {
        !self.rig.kernel.starters.is_empty()
    }

    /// Whether no step can change anything, unless a fault or a request comes.
    pub fn is_quiet(&self) -> bool {
        self.rig.kernel.is_quiet(&self.rig.model)
    }

    /// Takes a step with these timers running. Timer 0 of a dormant fault or a request need not be
    /// among them to run out. After a halt the rig is of no more use.
    pub fn step(
        &mut self,
        cause: Cause,
        pending: impl Iterator<Item = Pending>,
        chooser: &mut dyn Chooser,
    ) -> Result<(), Halt> {
        let rig = &mut self.rig;
        if cause == Cause::Initial {
            return rig.restart(&[], chooser);
        }
        rig.kernel.timers.clear();
        for Pending { actor, timer, range, rank } in pending {
            rig.kernel.timers.start(actor, timer, rig.kernel.now, range, range.min(), rank);
        }
        for part in &mut rig.kernel.ready_set.parts {
            part.has_reacted = false;
        }
        rig.kernel.material.has_changed = false;
        rig.take_step(cause, chooser)
    }

    /// What happened in the latest step.
    pub fn last_step(&self) -> Step<'_> {
        self.rig.last_step()
    }

    /// Marks the components that the latest step may have changed.
    pub fn touched(&self, is_touched: &mut Vec<bool>) {
        let Rig { model, kernel, .. } = &self.rig;
        is_touched.clear();
        is_touched.extend(kernel.ready_set.parts.iter().map(|part| part.has_reacted));
        for owner in kernel.store.changes().iter().filter_map(|&id| model.owner(id)) {
            is_touched[owner.index()] = true;
        }
        is_touched.resize(self.components() - 1, true);
        is_touched.push(kernel.material.has_changed || kernel.cause == Cause::Start);
        if kernel.cause == Cause::Initial {
            is_touched.fill(true);
        }
    }
}
